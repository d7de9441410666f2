//! A mode converter that does not launch what it is asked to: how far off it is.
//!
//! Each distinct state has an error of [direction](super::direction), set by the infidelity ε, and an efficiency that
//! scatters by γ. Both show in the scatter of the spare states. An efficiency moves no delay, so the delays give ε, and
//! what that leaves of the powers' scatter gives γ. Powers and check states also bound ε from above.

use ndarray::Array1;

use super::infidelity::Variation;
use super::scatter::Known;
use super::{Bounds, Given, IndependentFit, LossShare, Patterns, StateErrors, Strength, Unmeasured, shrinkage};
use crate::Result;
use crate::observable::Observable;
use crate::uncertainty::{Confidence, ErrorSource, NORMAL_QUANTILE};

/// In standard deviations of a normal distribution: what noise alone passes once in a thousand times, and the 90 %
/// bound of a bias, which adds to the other errors' 95 % as it is.
pub(super) const SIGNIFICANT: f64 = 3.09;
pub(super) const SURE_OF_BIAS: f64 = 1.28;
/// Past this infidelity the states are taken for other ones, and no more shrinkage is corrected.
pub(crate) const WORST_INFIDELITY: f64 = 0.3;
/// What is allowed for if the readings neither show an infidelity nor rule it out: that of a poor hologram.
pub(crate) const UNSEEN_INFIDELITY: f64 = 0.15;
/// An infidelity that is not significant is given as a value only under a bound this tight.
const CLOSE_TO_EXACT: f64 = 0.01;
/// Real errors are not isotropic, so an eigenvalue may shrink by these shares of ε less or more. Part of a hologram's error is
/// alike in all the states: it shrinks the delays, and shows in no scatter.
const ANISOTROPY: [f64; 2] = [0.25, 1.0];
/// ε and γ each hardly move the other, so these many rounds settle both.
const ROUNDS: usize = 4;

/// The default is an exact launch.
#[derive(Default)]
pub(crate) struct LaunchEstimate {
    /// `None` unless it was measured: a stated one that the readings refute is.
    pub infidelity: Option<Infidelity>,
    /// The infidelity whose shrinkage is undone, and the one whose errors the delays have.
    pub corrected: f64,
    pub in_delays: f64,
    /// The share by which the delays have shrunk if the estimated infidelity is right, and that is not undone.
    pub uncorrected: f64,
    /// That share of the shrinkage does not act on the distances between the groups.
    pub gate_weight: f64,
    pub efficiency_scatter: Option<f64>,
    /// If the efficiencies are seen to scatter, the share of W − I that the delays keep. They spread a fitted W by far
    /// more than they move any one state, and the delays would take that to second order. The shrinkage of James and
    /// Stein, Proc. 4th Berkeley Symp. 1, 361 (1961), leaves a W that is nearer to the truth.
    pub kept_contrast: Option<f64>,
    /// Those of direction come first.
    pub errors: Vec<StateErrors>,
    /// The variance that it may give to the residual of a check state, in the delays and in the powers.
    pub in_checks: [Bounds; 2],
    pub unmeasured: Unmeasured,
    /// For what is unmeasured. These errors may be absent.
    pub allowance: Option<StateErrors>,
    /// `None` if nothing needs them.
    pub patterns: Option<Patterns>,
}

pub(crate) struct Infidelity {
    /// `None` if the readings only bound it.
    pub value: Option<f64>,
    pub interval: Bounds,
    /// Whether the readings may as well be of other states.
    pub is_past_the_model: bool,
    /// How many times too large the delays' σ is, if the readings prove that it is.
    pub sigma_overstatement: Option<f64>,
}

impl LaunchEstimate {
    pub(super) fn new(
        given: &Given<'_>,
        delays: Option<&IndependentFit>,
        powers: Option<&IndependentFit>,
    ) -> Result<Self> {
        let has_own_errors = delays.or(powers).is_some_and(|fit| fit.has_own_errors);
        // A stated fidelity of 1 speaks for the efficiencies too.
        let is_exact = given.stated_infidelity == Some(0.0);
        if is_exact && !has_own_errors && given.design.independent == given.design.states() {
            return Ok(Self::default());
        }
        let patterns = Patterns::new(given, delays, powers)?;
        let mut launch = match has_own_errors {
            true => Variations::new(given, delays, powers, &patterns)?.estimate(given)?,
            false => Self::default(),
        };
        if !is_exact && launch.infidelity.is_none() {
            let efficiencies = powers.is_some() && launch.efficiency_scatter.is_none();
            launch.unmeasured = Unmeasured { fidelity: given.stated_infidelity.is_none(), efficiencies };
            launch.allowance = launch.unmeasured.allowance(given, &patterns);
        }
        launch
            .errors
            .extend(given.remaining.map(|own| super::remaining::errors(own, [delays, powers], &patterns)).transpose()?);
        Ok(Self { patterns: Some(patterns), gate_weight: given.gate_weight, ..launch })
    }

    /// Its errors, and then those that are only allowed for.
    pub fn all_errors(&self) -> impl Iterator<Item = &StateErrors> {
        self.errors.iter().chain(&self.allowance)
    }

    /// The factor that undoes the shrinkage of an operator of this many modes.
    pub fn gain(&self, modes: usize) -> f64 {
        shrinkage(modes, self.corrected).recip()
    }

    /// What its errors give to each of so many states. For a delay that is at a fixed energy.
    pub fn variances(&self, observable: Observable, states: usize) -> Array1<f64> {
        let parts = self.errors.iter().filter_map(|errors| errors.part(observable));
        parts.fold(Array1::zeros(states), |sum, part| sum + &part.variances)
    }

    /// How well those variances are known.
    pub fn confidence(&self, observable: Observable) -> Confidence {
        let parts = self.errors.iter().filter_map(|errors| errors.part(observable));
        Confidence::of_sum(&Vec::from_iter(
            parts.map(|part| (part.variances.sum(), Confidence::estimated(part.freedom))),
        ))
    }
}

/// Those of both observables.
struct Variations<'a> {
    delays: Option<Variation<'a>>,
    powers: Option<Variation<'a>>,
    patterns: &'a Patterns,
}

impl<'a> Variations<'a> {
    fn new(
        given: &Given<'_>,
        delays: Option<&'a IndependentFit>,
        powers: Option<&'a IndependentFit>,
        patterns: &'a Patterns,
    ) -> Result<Self> {
        let [in_delays, in_powers] = &patterns.of_calibration;

        let delays = delays
            .zip(patterns.products.as_ref())
            .map(|(fit, own)| Variation::new(fit, own, &(in_delays + in_powers * fit.values.levers.pow2()), given));
        let powers = powers.zip(patterns.powers.as_ref()).map(|(fit, own)| Variation::new(fit, own, in_powers, given));
        Ok(Self { delays: delays.transpose()?, powers: powers.transpose()?, patterns })
    }

    fn estimate(mut self, given: &Given<'_>) -> Result<LaunchEstimate> {
        let matching = self.matching_infidelity();
        let is_measured = self.delays.iter().chain(&self.powers).any(|own| own.of.measures_launch);
        let is_refuted =
            |stated: f64| self.delays.as_ref().is_some_and(|own| own.refutes(stated + given.apparent_infidelity));
        let stated = given.stated_infidelity.or((!is_measured).then_some(0.0)).filter(|&stated| !is_refuted(stated));
        let is_significant = self.bounds(SIGNIFICANT, true).least > 0.0;
        let most = if is_significant || given.has_turn { WORST_INFIDELITY } else { UNSEEN_INFIDELITY };
        let allowed = |sure, with_checks| {
            stated.map_or_else(|| self.bounds(sure, with_checks).map(|bound| bound.min(most)), Bounds::at)
        };

        let interval = self.bounds(NORMAL_QUANTILE, true);
        let measured = self.delays.as_ref().filter(|delays| delays.of.is_noise_separate());
        let measured = measured.map(|delays| delays.infidelity().max(interval.least).min(interval.greatest));
        let corrected = stated.or(measured.filter(|_| is_significant).map(|value| value.min(most))).unwrap_or(0.0);
        let modes = given.design.set.modes();
        let factors = allowed(SURE_OF_BIAS, true).map(|bound| shrinkage(modes, corrected) / shrinkage(modes, bound));
        let strengths = [&self.delays, &self.powers].map(|own| strength_of_direction(own.as_ref(), stated, matching));

        // The least infidelity in its interval bounds a coupling. The greatest must also keep a warning from being false.
        let in_checks = Bounds { least: allowed(NORMAL_QUANTILE, false).least, ..allowed(SIGNIFICANT, false) };

        let mut launch = LaunchEstimate {
            infidelity: stated.is_none().then(|| Infidelity {
                value: measured.filter(|_| is_significant || interval.greatest < CLOSE_TO_EXACT),
                is_past_the_model: is_significant && measured.is_some_and(|value| value > WORST_INFIDELITY),
                sigma_overstatement: self.delays.as_ref().and_then(|delays| delays.overstatement),
                interval: Bounds {
                    least: (interval.least - given.apparent_infidelity).clamp(0.0, WORST_INFIDELITY),
                    ..interval
                },
            }),
            corrected,
            in_delays: strengths[0].value,
            uncorrected: measured
                .filter(|_| stated.is_none())
                .map_or(0.0, |value| shrinkage(modes, corrected) / shrinkage(modes, value.min(most)) - 1.0),
            errors: vec![
                self.patterns.of_direction(strengths, with_anisotropy(factors, corrected)),
                self.patterns.of_calibration(),
            ],
            in_checks: [&self.delays, &self.powers]
                .map(|own| own.as_ref().map(|own| own.in_checks(in_checks)).unwrap_or_default()),
            ..LaunchEstimate::default()
        };
        self.add_efficiencies(&mut launch, stated.unwrap_or(matching))?;
        Ok(launch)
    }

    fn add_efficiencies(&self, launch: &mut LaunchEstimate, infidelity: f64) -> Result<()> {
        let Some(powers) = self.powers.as_ref().filter(|powers| powers.shows_own_errors()) else { return Ok(()) };
        let value = self.efficiency_variance(infidelity);
        let in_a_state = value * powers.fitted.shares.dot(&self.patterns.squared_energies);
        let strength = Strength { value, freedom: powers.fitted.freedom_of(in_a_state) };
        let share = LossShare::new(&powers.of.fit, in_a_state)?;
        launch.efficiency_scatter = Some(value.sqrt());
        launch.kept_contrast = powers.refutes(infidelity).then_some(share.value);
        let left = launch.kept_contrast.map_or(1.0, |_| share.greatest);
        launch.errors.push(StateErrors {
            share_in_delays: left,
            mean_square: left * share.mean_square,
            ..self.patterns.even(ErrorSource::Efficiency, [Strength::default(), strength])
        });
        Ok(())
    }

    /// γ², if the directions have this infidelity.
    fn efficiency_variance(&self, infidelity: f64) -> f64 {
        let Some(Variation { fitted, pattern, .. }) = &self.powers else { return 0.0 };
        let left = fitted.excess() - fitted.shares.dot(&pattern.at(infidelity));
        if left > 0.0 { left / fitted.shares.dot(&self.patterns.squared_energies) } else { 0.0 }
    }

    /// The infidelity whose variance makes up the delays' excess, once that of the efficiencies is taken from it.
    fn matching_infidelity(&mut self) -> f64 {
        let squared_energies = &self.patterns.squared_energies;
        let Some(levers) = self.delays.as_ref().map(|delays| squared_energies * delays.of.values.levers.pow2()) else {
            return 0.0;
        };
        let mut infidelity = 0.0;
        for _ in 0..ROUNDS {
            let efficiency_variance = self.efficiency_variance(infidelity);
            let Some(delays) = &mut self.delays else { break };
            if let Some(Variation { fitted, .. }) = self.powers.as_ref().filter(|powers| powers.shows_own_errors()) {
                let lever = delays.fitted.shares.dot(&levers);
                let scale = lever * fitted.observed / fitted.shares.dot(squared_energies).max(f64::MIN_POSITIVE);
                delays.fitted.other = Known { value: lever * efficiency_variance, scale, freedom: fitted.freedom };
            }
            infidelity = delays.matching_infidelity();
        }
        infidelity
    }

    /// Those of the infidelity. Unless the delays show one, the powers bound it too. They cannot overrule the delays, since
    /// a loss that is the converter's own scatters no power, whatever the errors of direction.
    fn bounds(&self, sure: f64, with_checks: bool) -> Bounds {
        let is_shown = self.delays.as_ref().is_some_and(|delays| delays.bounds(SIGNIFICANT, true).least > 0.0);
        let most =
            self.powers.as_ref().filter(|_| !is_shown).map_or(1.0, |powers| powers.bounds(sure, with_checks).greatest);
        let of_delays = self
            .delays
            .as_ref()
            .map_or(Bounds { least: 0.0, greatest: 1.0 }, |delays| delays.bounds(sure, with_checks));
        Bounds {
            least: if of_delays.least < most { of_delays.least } else { 0.0 },
            greatest: of_delays.greatest.min(most),
        }
    }
}

/// With a measured infidelity, each observable's errors are no larger than its own scatter.
fn strength_of_direction(variation: Option<&Variation<'_>>, stated: Option<f64>, matching: f64) -> Strength {
    let Some(own) = variation else { return Strength::default() };
    match stated {
        Some(_) if !own.of.is_noise_separate() => Strength::default(),
        Some(value) => Strength::exactly(value),
        None => {
            let value = matching.min(own.matching_infidelity());
            Strength { value, freedom: own.fitted.freedom_of(own.fitted.shares.dot(&own.pattern.at(value))) }
        }
    }
}

/// A range of factors that also holds 1, and each eigenvalue's own shrinkage at this infidelity.
pub(super) fn with_anisotropy(factors: Bounds, infidelity: f64) -> Bounds {
    let [less, more] = ANISOTROPY;
    Bounds {
        // To shrink less is chance, and independent of the error of ε. To shrink more is what holograms do.
        least: 1.0 - (1.0 - factors.least.min(1.0)).hypot(less * infidelity),
        greatest: factors.greatest.max(1.0) * (1.0 + more * infidelity),
    }
}
