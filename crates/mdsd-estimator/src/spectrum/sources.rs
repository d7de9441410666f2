//! The sources of error that the delays and the transmissions have alike, taken through the eigenvalues' Jacobians.

use ndarray::{Array1, Array2, Axis};
use stokes_core::linalg;

use crate::Result;
use crate::arrays::reciprocals;
use crate::observable::Observable;
use crate::solve::{Solution, StateNoise};
use crate::solver::Jacobian;
use crate::states::{Bounds, StateErrors};
use crate::uncertainty::{
    Averaging, BiasBound, CalibrationError, Confidence, Covariance, ErrorSource, InterpolationError, Misses,
    Uncertainty, UnreadLoss,
};

/// The errors that come with the table of readings, and are known only by their size. The default is none.
#[derive(Debug, Clone, Default)]
pub(crate) struct TableErrors {
    pub calibration: CalibrationError,
    pub interpolation: InterpolationError,
    pub unread_loss: UnreadLoss,
    pub misses: Misses,
    pub averaging: Averaging,
    /// The share by which the scale of the delays may be off.
    pub time_base: f64,
    /// The sizes of mode groups whose figures are wanted of a fit of the whole fiber.
    pub groups_within: Option<Vec<usize>>,
}

/// How some eigenvalues move with the states' values. If they are delays, the results are the DMGDs and then their mean.
pub(super) struct Derivatives<'a> {
    pub solution: &'a Solution,
    pub count: usize,
    pub by_delays: Option<Jacobian<'a>>,
    pub by_powers: Option<Jacobian<'a>>,
    /// By the noise of this carrier's powers, if that differs. An error that all the carriers share cancels in W's slope.
    pub by_power_noise: Option<Jacobian<'a>>,
    /// If the delays were timed in gates, each one's distance from its group's mean.
    pub within_gates: Option<Array1<f64>>,
}

impl Derivatives<'_> {
    fn are_delays(&self) -> bool {
        self.by_delays.is_some()
    }

    /// That of the results, from that of the eigenvalues before the launch's shrinkage was undone.
    pub fn covariance(&self, matrix: Array2<f64>, confidence: Confidence) -> Covariance {
        let factor = self.solution.gain().powi(2);
        Covariance::new(if self.are_delays() { centered(&matrix, factor) } else { matrix * factor }, confidence)
    }

    /// What the readings and the launch give. Later states leave this `share` of what errors of W do to the delays.
    pub fn uncertainty(&self, table: &TableErrors, share: f64) -> Result<Uncertainty> {
        let mut uncertainty = Uncertainty::new(self.count + usize::from(self.are_delays()), self.count);
        let by_power_noise = self.by_power_noise.as_ref().or(self.by_powers.as_ref());
        for (name, observable, jacobian, solved) in [
            (ErrorSource::DelayNoise, Observable::Delay, self.by_delays.as_ref(), &self.solution.delays),
            (ErrorSource::PowerNoise, Observable::Power, by_power_noise, &self.solution.powers),
        ] {
            let Some((jacobian, noise)) = jacobian.zip(solved.as_ref().and_then(|own| own.noise.as_ref())) else {
                continue;
            };
            uncertainty.shared_noises.extend(noise.holds_own_errors.then_some(name));
            for (name, matrix) in
                [(name, Some(jacobian.covariance(&noise.variances)?)), (ErrorSource::Drift, of_drift(jacobian, noise)?)]
            {
                let Some(matrix) = matrix else { continue };
                uncertainty
                    .add(name, Covariance { scaled_by: Some(observable), ..self.covariance(matrix, noise.confidence) });
            }
        }
        self.add_state_errors(&self.solution.launch.errors, share, &mut uncertainty)?;
        uncertainty.add_bias(ErrorSource::Interpolation, table.interpolation.bias(self.count));
        let greatest = table.misses.greatest_factor(self.solution.gain());
        uncertainty.add_bias(ErrorSource::KnownRun, BiasBound::scaled([1.0, greatest], self.count));
        Ok(uncertainty)
    }

    /// Adds the errors that may be absent. Returns whether there are any.
    pub fn add_allowance(&self, uncertainty: &mut Uncertainty) -> Result<bool> {
        self.add_state_errors(self.solution.launch.allowance.as_slice(), 1.0, uncertainty)?;
        Ok(self.solution.launch.allowance.is_some())
    }

    /// What is timed in gates does not shrink toward the other groups. Within its own it shrinks by less than was undone.
    fn scaling(&self, factors: [f64; 2]) -> BiasBound {
        let Some(distances) = &self.within_gates else { return BiasBound::scaled(factors, self.count) };
        let weight = self.solution.launch.gate_weight;
        let most = (factors[1] - 1.0).max(if factors[0] < 1.0 { 1.0 - factors[0] / self.solution.gain() } else { 0.0 });
        BiasBound {
            margins: distances * (weight * most),
            ..BiasBound::scaled(factors.map(|own| weight + (1.0 - weight) * own), 0)
        }
    }

    /// What these errors give to the results. `None` if they have no part that moves those.
    fn of_state_errors(&self, errors: &StateErrors) -> Result<Option<Covariance>> {
        let delays = self.by_delays.as_ref().zip(errors.delays.as_ref());
        let powers = self.by_powers.as_ref().zip(errors.powers.as_ref());
        let share_of_powers = if self.are_delays() { errors.share_in_delays } else { 1.0 };
        let (matrix, freedom) = match (delays, powers) {
            (None, None) => return Ok(None),
            (Some((by_delays, part)), None) => (by_delays.covariance(&part.variances)?, part.freedom),
            (None, Some((by_powers, part))) => {
                (by_powers.covariance(&(&part.variances * share_of_powers))?, part.freedom)
            }
            (Some((by_delays, of_delays)), Some((by_powers, of_powers))) => {
                let variances = [&of_delays.variances, &(&of_powers.variances * share_of_powers)];
                (of_both([by_delays, by_powers], variances, errors.covariances.as_ref())?, of_delays.freedom)
            }
        };
        Ok(Some(self.covariance(matrix, Confidence::estimated(freedom))))
    }

    fn add_state_errors(&self, all: &[StateErrors], share: f64, uncertainty: &mut Uncertainty) -> Result<()> {
        for errors in all {
            if let Some(covariance) = self.of_state_errors(errors)? {
                uncertainty.add(errors.name, covariance);
            }
            let Bounds { least, greatest } =
                if self.are_delays() { errors.factors_of_delays(share) } else { errors.factors };
            uncertainty.add_bias(errors.name, self.scaling([least, greatest]));
        }
        Ok(())
    }
}

/// The covariance from an error in each state's delay and one in its power, which may have these `covariances`.
fn of_both(
    [by_delays, by_powers]: [&Jacobian<'_>; 2],
    [of_delays, of_powers]: [&Array1<f64>; 2],
    covariances: Option<&Array1<f64>>,
) -> Result<Array2<f64>> {
    let Some(covariances) = covariances else {
        return Ok(by_delays.covariance(of_delays)? + by_powers.covariance(of_powers)?);
    };
    // What of a power's error goes with its delay's is counted with that, and the rest is independent.
    let slopes = covariances * reciprocals(of_delays);
    let rest = (of_powers - &slopes * covariances).mapv(|own| own.max(0.0));
    let together = by_powers.times(&slopes).plus(1.0, by_delays);
    Ok(together.covariance(of_delays)? + by_powers.covariance(&rest)?)
}

/// The covariance from what is not known of a drift that was removed, and from readings in doubt. `None` without either.
pub(super) fn of_drift(jacobian: &Jacobian<'_>, noise: &StateNoise) -> Result<Option<Array2<f64>>> {
    let mut sum = (noise.doubts.sum() > 0.0).then(|| jacobian.covariance(&noise.doubts)).transpose()?;
    for error in &noise.shared {
        let responses = jacobian.responses(&error.effects)?;
        let own = linalg::product(&linalg::product(&responses, &error.covariance)?, responses.t())?;
        sum = Some(sum.into_iter().fold(own, |own, sum| own + sum));
    }
    Ok(sum)
}

/// From the covariance of some values, `factor` times that of each less their mean, and then of that mean.
fn centered(matrix: &Array2<f64>, factor: f64) -> Array2<f64> {
    let count = matrix.nrows();
    let with_mean = (matrix.sum_axis(Axis(0)) * (factor / count as f64)).to_vec();
    let of_mean = with_mean.iter().sum::<f64>() / count as f64;
    let mut entries = Vec::with_capacity((count + 1).pow(2));
    for (row, own) in matrix.as_slice().expect("standard layout").chunks(count).zip(&with_mean) {
        entries.extend(row.iter().zip(&with_mean).map(|(entry, other)| factor * entry + (of_mean - own) - other));
        entries.push(own - of_mean);
    }
    entries.extend(with_mean.iter().map(|own| own - of_mean).chain([of_mean]));
    Array2::from_shape_vec([count + 1; 2], entries).expect("one more row and column")
}
