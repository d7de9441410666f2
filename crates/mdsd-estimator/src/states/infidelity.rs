//! What the scatter of one observable says of the infidelity.

use ndarray::Array1;

use super::direction::Pattern;
use super::launch::{SIGNIFICANT, SURE_OF_BIAS};
use super::scatter::{Known, MeanSquare};
use super::{Bounds, Given, IndependentFit, LossShare};
use crate::Result;
use crate::uncertainty::Squares;

pub(super) struct Variation<'a> {
    pub of: &'a IndependentFit,
    pub pattern: &'a Pattern,
    pub fitted: MeanSquare,
    checks: MeanSquare,
    /// How many times too large the given σ is, if the readings prove that it is.
    pub overstatement: Option<f64>,
    /// The share of the fitted operator's square that the scatter does not explain.
    signal_share: f64,
    /// The variance that a back-to-back run leaves in a check state.
    calibration_in_checks: f64,
}

impl<'a> Variation<'a> {
    /// `calibration` is a further variance of each state that is known.
    pub fn new(
        of: &'a IndependentFit,
        pattern: &'a Pattern,
        calibration: &Array1<f64>,
        given: &Given<'_>,
    ) -> Result<Self> {
        let (means, level, is_separate) = (&of.values.means, of.noise(), of.is_noise_separate());
        let ([own, others], known) = (of.variances(), calibration + of.rounding().powi(2));
        let noises = &known + &own * level.map_or(0.0, |level| level.shown()) + others;
        // Under a turn the repeats hold more than noise.
        let least_noises = match means.is_sigma_given {
            true => (known + own + &of.values.of_energies) * means.squares.possible_share(),
            false if is_separate && !given.has_turn => noises.clone(),
            false => known,
        };
        let with_noise = |square: MeanSquare| {
            let value = if is_separate { square.shares.dot(&noises) } else { square.observed };
            let freedom =
                level.filter(|_| is_separate).map_or(f64::INFINITY, |level| level.confidence.degrees_of_freedom);
            MeanSquare {
                noise: Known { value, scale: value, freedom },
                least_noise: square.shares.dot(&least_noises),
                ..square
            }
        };
        let mut is_check = Array1::zeros(noises.len());
        let checks = given.design.partition.checks.iter().filter(|&&state| state < given.design.independent);
        checks.for_each(|&state| is_check[state] = f64::from(means.is_read(state)));
        let mut fitted = with_noise(of.scatter.clone());
        let mut checks = with_noise(MeanSquare::new(&of.fit.residuals, &is_check, &is_check, is_check.sum()));
        // The value that is predicted for a check state errs too, by at most as much as a fitted state does.
        checks.noise.value += fitted.observed;

        let overstatement = overstatement(of, &fitted, given.false_alarms);
        if overstatement.is_some() {
            // All of the scatter may then be the launch's.
            [fitted.least_noise, checks.least_noise] = [0.0; 2];
        }
        let signal_share = if fitted.freedom > 0.0 { LossShare::new(&of.fit, fitted.observed)?.value } else { 1.0 };
        Ok(Self {
            calibration_in_checks: checks.shares.dot(calibration),
            of,
            pattern,
            fitted,
            checks,
            overstatement,
            signal_share,
        })
    }

    /// Whether its states show their own errors apart from the noise.
    pub fn shows_own_errors(&self) -> bool {
        self.fitted.freedom > 0.0 && self.of.is_noise_separate()
    }

    /// The infidelity at which the pattern of the operator as it was fitted makes up the excess.
    pub fn matching_infidelity(&self) -> f64 {
        self.pattern.infidelity_for(self.fitted.excess(), &self.fitted.shares)
    }

    /// The true operator is smaller than the fitted one, which holds the errors too, and so takes a larger infidelity.
    fn infidelity_for(&self, excess: f64, among: &MeanSquare) -> f64 {
        self.pattern.infidelity_for(excess / self.signal_share.max(f64::EPSILON), &among.shares)
    }

    /// The scatter within groups may hold a turn or an error that stays in them, and that of the checks a coupling. So the checks
    /// count where they prove the infidelity to be less. To take whichever is less by chance would understate it.
    fn among(&self, with_checks: bool) -> &MeanSquare {
        let [fitted, checks] = [&self.fitted, &self.checks].map(|among| self.bounds_among(among, SIGNIFICANT));
        let are_less = checks.greatest < self.infidelity_for(self.fitted.excess(), &self.fitted)
            || (fitted.least == 0.0 && checks.greatest < fitted.greatest);
        if with_checks && self.checks.freedom > 0.0 && are_less { &self.checks } else { &self.fitted }
    }

    pub fn infidelity(&self) -> f64 {
        let among = self.among(true);
        self.infidelity_for(among.excess(), among)
    }

    /// Those of the infidelity, if all of the excess is of direction. The checks alone prove none, since they feel the efficiencies too.
    pub fn bounds(&self, sure: f64, with_checks: bool) -> Bounds {
        let [own, fitted] = [self.among(with_checks), &self.fitted].map(|among| self.bounds_among(among, sure));
        Bounds { least: own.least.min(fitted.least), ..own }
    }

    fn bounds_among(&self, among: &MeanSquare, sure: f64) -> Bounds {
        // Equal readings have no scatter and no pattern but their rounding, and bound nothing.
        let Bounds { least, greatest } = among.bounds(sure);
        Bounds { least, greatest: greatest + self.of.rounding().powi(2) }
            .map(|excess| self.infidelity_for(excess, among))
    }

    /// Whether the states scatter by more than directions with this infidelity would make them.
    pub fn refutes(&self, infidelity: f64) -> bool {
        self.fitted.bounds(SIGNIFICANT).least > self.fitted.shares.dot(&self.pattern.at(infidelity))
    }

    /// The variance that the launch gives to a check state's residual.
    pub fn in_checks(&self, infidelity: Bounds) -> Bounds {
        /// An efficiency or a calibration's noise is in the state's own reading, and about as much in the value that the others predict.
        const OWN_AND_PREDICTED: f64 = 2.0;
        let Self { fitted, checks, .. } = self;
        let direction = infidelity.map(|infidelity| checks.shares.dot(&self.pattern.at(infidelity)));
        let others = if fitted.freedom > 0.0 { fitted.bounds(SURE_OF_BIAS).greatest + fitted.other.value } else { 0.0 };
        Bounds {
            least: direction.least + self.calibration_in_checks,
            greatest: direction.greatest + OWN_AND_PREDICTED * (others + self.calibration_in_checks),
        }
    }
}

/// The given σ over the true one, if the repeats or the distinct states scatter too little for it.
fn overstatement(fit: &IndependentFit, states: &MeanSquare, level: f64) -> Option<f64> {
    if !fit.values.means.is_sigma_given || states.observed <= fit.rounding().powi(2) {
        return None;
    }
    let of_states = Squares { sum: states.freedom * states.observed / states.least_noise, freedom: states.freedom };
    let is_too_small =
        |squares: &Squares| squares.freedom > 0.0 && squares.sum > 0.0 && 1.0 - squares.chance() < 0.5 * level;
    [fit.values.means.squares, of_states]
        .into_iter()
        .filter(is_too_small)
        .map(|squares| squares.mean().powf(-0.5))
        .reduce(f64::max)
}
