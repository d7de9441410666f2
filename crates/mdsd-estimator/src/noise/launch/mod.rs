//! A mode converter that does not launch what it is asked to: how far off it is, and what that does to the results.
//!
//! Each distinct state has an error of [`direction`], set by the infidelity ε, and an efficiency that scatters
//! by γ. Both show in the [`scatter`] of the spare distinct states. An efficiency moves no delay, so the delays
//! give ε, and what that leaves of the powers' scatter gives γ. Powers and check states also bound ε from above.

pub(crate) mod allowance;
pub(crate) mod budget;
pub(crate) mod direction;
mod errors;
mod later;
mod patterns;
mod scatter;
pub(crate) mod turn;
mod witness;

use ndarray::Array1;

use crate::estimator::plan::Plan;
use crate::noise::confidence::NORMAL_QUANTILE;
use crate::{Fit, Observable, PulseFit, Result};
use direction::shrinkage;
pub(crate) use errors::{CalibrationError, InterpolationError, LaunchErrors};
pub(crate) use later::lookalikes;
pub(crate) use patterns::Patterns;
use patterns::{Strength, Strengths};
use scatter::Known;
pub(crate) use witness::LossShare;
use witness::Witness;

/// In standard deviations of a normal distribution: what noise alone passes once in a thousand times, and the 90 %
/// bound of a bias, which adds to the other errors' 95 % as it is.
const SIGNIFICANT: f64 = 3.09;
const SURE_OF_BIAS: f64 = 1.28;
/// Past this infidelity the states are taken for other ones, and no more shrinkage is corrected.
const WORST_INFIDELITY: f64 = 0.3;
/// What is allowed for if the readings neither show an infidelity nor rule it out: that of a poor hologram.
const UNSEEN_INFIDELITY: f64 = 0.15;
/// An infidelity that is not significant is given as a value only under a bound this tight.
const CLOSE_TO_EXACT: f64 = 0.01;
/// Real errors are not isotropic, so an eigenvalue's own shrinkage may be off by this share of ε.
const ANISOTROPY: f64 = 0.5;
/// ε and γ each hardly move the other, so these many rounds settle both.
const ROUNDS: usize = 4;

/// The spare distinct states that always measure the launch: half as many as the unknowns, and at least three. The few
/// references of a usual set would only make the intervals erratic, and serve once they show that they must.
pub(crate) fn spare_states_that_suffice(unknowns: usize) -> usize {
    unknowns.div_ceil(2).max(3)
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Bounds {
    pub least: f64,
    pub greatest: f64,
}

impl Bounds {
    fn at(value: f64) -> Self {
        Self { least: value, greatest: value }
    }

    fn map(self, rising: impl Fn(f64) -> f64) -> Self {
        Self { least: rising(self.least), greatest: rising(self.greatest) }
    }

    /// A range of factors, widened by this one at both ends.
    fn stretched(self, factor: f64) -> Self {
        Self { least: self.least / factor, greatest: self.greatest * factor }
    }
}

/// One carrier's fits, of which there is at least one.
#[derive(Clone, Copy)]
pub(crate) struct LaunchProblem<'a> {
    /// Of the delays, or of energy × delay if `pulses` has it.
    pub delays: Option<&'a Fit>,
    pub powers: Option<&'a Fit>,
    pub pulses: Option<&'a PulseFit>,
    pub stated_infidelity: Option<f64>,
    /// The most that may pass for an infidelity, and is loss that delays alone do not show.
    pub apparent_infidelity: f64,
    pub calibration: Option<&'a CalibrationNoise>,
    pub has_turn: bool,
    /// How often noise alone may name an outlier, or call σ too large.
    pub false_alarms: f64,
}

/// The variance that a back-to-back run leaves in each state of the set: of its delay, and of its relative power.
#[derive(Debug)]
pub(crate) struct CalibrationNoise {
    pub delays: Array1<f64>,
    pub powers: Array1<f64>,
}

/// The default is an exact launch.
pub(crate) struct LaunchEstimate {
    /// `None` unless it was measured: a stated one that the readings refute is.
    pub infidelity: Option<Infidelity>,
    pub efficiency_scatter: Option<f64>,
    /// The factor that undoes the shrinkage.
    pub gain: f64,
    pub strengths: Strengths,
    pub errors: LaunchErrors,
    pub loss_share: Option<LossShare>,
    pub outliers: Vec<Outlier>,
}

impl Default for LaunchEstimate {
    fn default() -> Self {
        Self {
            infidelity: None,
            efficiency_scatter: None,
            gain: 1.0,
            strengths: Strengths::default(),
            errors: LaunchErrors::default(),
            loss_share: None,
            outliers: Vec::new(),
        }
    }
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

pub(crate) struct Outlier {
    pub observable: Observable,
    /// The state's first.
    pub reading: usize,
    pub score: f64,
}

/// What the fits show.
struct Evidence<'a> {
    modes: usize,
    delays: Option<Witness<'a>>,
    powers: Option<Witness<'a>>,
    patterns: Patterns,
}

impl<'a> LaunchProblem<'a> {
    fn plan(&self) -> &'a Plan {
        self.delays.or(self.powers).expect("a carrier has delays or powers").plan()
    }

    pub fn solve(&self) -> Result<LaunchEstimate> {
        let mut evidence = Evidence::new(self)?;
        let matching = evidence.matching_infidelity();
        let is_refuted = |stated: f64| {
            evidence.delays.as_ref().is_some_and(|delays| delays.refutes(stated + self.apparent_infidelity))
        };
        let stated = self.stated_infidelity.filter(|&stated| !is_refuted(stated));
        let efficiency_variance = evidence.efficiency_variance(stated.unwrap_or(matching));

        let is_significant = evidence.bounds(SIGNIFICANT, true).least > 0.0;
        let most = if is_significant || self.has_turn { WORST_INFIDELITY } else { UNSEEN_INFIDELITY };
        let allowed = |sure, with_checks| {
            stated.map_or_else(|| evidence.bounds(sure, with_checks).map(|bound| bound.min(most)), Bounds::at)
        };
        let interval = evidence.bounds(NORMAL_QUANTILE, true);
        let measured = evidence.delays.as_ref().filter(|delays| delays.scatter.is_separate);
        let measured = measured.map(|delays| delays.infidelity().max(interval.least).min(interval.greatest));
        let corrected = stated.or(measured.filter(|_| is_significant).map(|value| value.min(most))).unwrap_or(0.0);
        let gain = shrinkage(evidence.modes, corrected).recip();

        let factors = allowed(SURE_OF_BIAS, true).map(|bound| (gain * shrinkage(evidence.modes, bound)).recip());

        let [in_checked_delays, in_checked_powers] = [&evidence.delays, &evidence.powers].map(|witness| {
            witness.as_ref().map(|witness| witness.in_checks(allowed(SIGNIFICANT, false))).unwrap_or_default()
        });
        let powers = evidence.powers.as_ref().filter(|powers| powers.has_spare() && powers.scatter.is_separate);
        let efficiencies = &evidence.patterns.squared_energies * efficiency_variance;
        let strengths = Strengths {
            in_delays: direction_strength(evidence.delays.as_ref(), stated, matching),
            in_powers: direction_strength(evidence.powers.as_ref(), stated, matching),
            efficiency: Strength {
                value: efficiency_variance,
                freedom: powers.map_or(0.0, |powers| powers.freedom_of(&efficiencies)),
            },
            factors: with_anisotropy(factors, corrected),
            ..Strengths::default()
        };
        let infidelity = stated.is_none().then(|| Infidelity {
            value: measured.filter(|_| is_significant || interval.greatest < CLOSE_TO_EXACT),
            is_past_the_model: is_significant && measured.is_some_and(|value| value > WORST_INFIDELITY),
            sigma_overstatement: evidence.delays.as_ref().and_then(|delays| delays.scatter.overstatement),
            interval: Bounds { least: (interval.least - self.apparent_infidelity).max(0.0), ..interval },
        });
        Ok(LaunchEstimate {
            infidelity,
            efficiency_scatter: powers.map(|_| efficiency_variance.sqrt()),
            gain,
            loss_share: powers.map(|powers| powers.loss_share(&efficiencies, stated.unwrap_or(matching))),
            outliers: evidence.outliers(stated.unwrap_or(matching), &efficiencies, self.false_alarms),
            errors: LaunchErrors {
                states: evidence.patterns.errors(&strengths),
                in_checked_delays,
                in_checked_powers,
                ..LaunchErrors::default()
            },
            strengths,
        })
    }
}

/// With a measured infidelity, each observable's errors are no larger than its own scatter.
fn direction_strength(witness: Option<&Witness<'_>>, stated: Option<f64>, matching: f64) -> Strength {
    let Some(witness) = witness else { return Strength::default() };
    match stated {
        Some(_) if !witness.scatter.is_separate => Strength::default(),
        Some(value) => Strength { value, freedom: f64::INFINITY },
        None => {
            let value = matching.min(witness.matching_infidelity());
            Strength { value, freedom: witness.freedom_of(&witness.pattern.at(value)) }
        }
    }
}

/// A range of factors that also holds 1, and each eigenvalue's own shrinkage at this infidelity.
fn with_anisotropy(factors: Bounds, infidelity: f64) -> Bounds {
    Bounds {
        least: factors.least.min(1.0) * (1.0 - ANISOTROPY * infidelity),
        greatest: factors.greatest.max(1.0) * (1.0 + ANISOTROPY * infidelity),
    }
}

impl LaunchEstimate {
    /// The share of W − I that the delays should keep, if it is less than all, and their errors then.
    ///
    /// Scattered efficiencies spread a fitted W by far more than they move any one state, and the delays would take
    /// that to second order. The shrinkage of James and Stein, Proc. 4th Berkeley Symp. 1, 361 (1961), leaves a W that
    /// is nearer to the truth.
    pub fn for_delays(&self) -> (Option<f64>, LaunchErrors) {
        let Some(loss) = self.loss_share else { return (None, self.errors.clone()) };
        let left = if loss.is_significant { loss.greatest } else { 1.0 };
        (loss.is_significant.then_some(loss.value), self.errors.in_delays(left, left * loss.mean_square))
    }
}

impl<'a> Evidence<'a> {
    fn new(problem: &LaunchProblem<'a>) -> Result<Self> {
        let plan = problem.plan();
        let patterns = Patterns::new(problem, plan)?;
        let witness = |fit: Option<&'a Fit>, pattern: &Option<_>, known: &Array1<f64>| {
            fit.zip(pattern.clone()).map(|(fit, pattern)| Witness::new(fit, pattern, known, problem)).transpose()
        };
        let in_delays = &patterns.calibration_of_delays + &patterns.calibration_of_powers * patterns.lateness.pow2();
        Ok(Self {
            modes: plan.set.modes(),
            delays: witness(problem.delays, &patterns.delays, &in_delays)?,
            powers: witness(problem.powers, &patterns.powers, &patterns.calibration_of_powers)?,
            patterns,
        })
    }

    /// γ², if the directions have this infidelity.
    fn efficiency_variance(&self, infidelity: f64) -> f64 {
        let Some(powers) = self.powers.as_ref().filter(|powers| powers.has_spare()) else { return 0.0 };
        let fitted = &powers.scatter.fitted;
        let left = fitted.excess() - fitted.shares.dot(&powers.pattern.at(infidelity));
        if left > 0.0 { left / fitted.shares.dot(&self.patterns.squared_energies) } else { 0.0 }
    }

    /// The infidelity whose variance makes up the delays' excess, once that of the efficiencies is taken from it.
    fn matching_infidelity(&mut self) -> f64 {
        let mut infidelity = 0.0;
        for _ in 0..ROUNDS {
            let efficiency_variance = self.efficiency_variance(infidelity);
            let Some(delays) = &mut self.delays else { break };
            if let Some(powers) = self.powers.as_ref().filter(|powers| powers.has_spare() && powers.scatter.is_separate)
            {
                let of_powers = &powers.scatter.fitted;
                let lever = delays
                    .scatter
                    .fitted
                    .shares
                    .dot(&(&self.patterns.squared_energies * self.patterns.lateness.pow2()));
                let scale = lever * of_powers.observed
                    / of_powers.shares.dot(&self.patterns.squared_energies).max(f64::MIN_POSITIVE);
                delays.scatter.fitted.other =
                    Known { value: lever * efficiency_variance, scale, freedom: of_powers.freedom };
            }
            infidelity = delays.matching_infidelity();
        }
        infidelity
    }

    /// Those of the infidelity. Each scatter may hold something else too: that within groups a turn or an error that
    /// stays in them, that of the checks a coupling, and that of the powers the efficiencies. So the least counts.
    fn bounds(&self, sure: f64, with_checks: bool) -> Bounds {
        let lesser =
            |a: Bounds, b: Bounds| Bounds { least: a.least.min(b.least), greatest: a.greatest.min(b.greatest) };
        let of_witness = |witness: &Witness<'_>| {
            let checks = Some(&witness.scatter.checks).filter(|checks| with_checks && checks.freedom > 0.0);
            checks
                .map(|checks| witness.bounds(checks, sure))
                .into_iter()
                .fold(witness.bounds(&witness.scatter.fitted, sure), lesser)
        };
        let of_delays = self.delays.as_ref().map_or(Bounds { least: 0.0, greatest: 1.0 }, of_witness);
        lesser(of_delays, Bounds::at(self.powers.as_ref().map_or(1.0, |powers| of_witness(powers).greatest)))
    }

    fn outliers(&self, infidelity: f64, efficiencies: &Array1<f64>, level: f64) -> Vec<Outlier> {
        let of_delays = self.delays.iter().map(|delays| (delays, efficiencies * self.patterns.lateness.pow2()));
        let witnesses = of_delays.chain(self.powers.iter().map(|powers| (powers, efficiencies.clone())));
        witnesses.flat_map(|(witness, efficiencies)| witness.outliers(infidelity, efficiencies, level)).collect()
    }
}
