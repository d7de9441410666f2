//! How the launch's errors are spread over a plan's distinct states, whatever their strengths.

use ndarray::{Array1, Axis};

use super::direction::{Pattern, Traceless};
use super::errors::{Part, StateErrors};
use super::{Bounds, LaunchProblem};
use crate::estimator::plan::Plan;
use crate::{ErrorSource, Result};

/// An infidelity or a variance, and the degrees of freedom of its estimate.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Strength {
    pub value: f64,
    pub freedom: f64,
}

/// The default is an exact launch.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Strengths {
    /// The infidelity, as far as each observable shows it.
    pub in_delays: Strength,
    pub in_powers: Strength,
    pub efficiency: Strength,
    /// The variance of each state's delay, and of its relative power, that it takes to explain a disagreement of later states.
    pub unexplained_delay: Strength,
    pub unexplained_power: Strength,
    /// The true differences of the eigenvalues over the estimated ones.
    pub factors: Bounds,
}

impl Default for Strengths {
    fn default() -> Self {
        let none = Strength::default();
        Self {
            in_delays: none,
            in_powers: none,
            efficiency: none,
            unexplained_delay: none,
            unexplained_power: none,
            factors: Bounds::at(1.0),
        }
    }
}

/// Each array has an entry for each distinct state.
pub(crate) struct Patterns {
    pub(super) delays: Option<Pattern>,
    pub(super) powers: Option<Pattern>,
    mixed: Option<Pattern>,
    /// Ones without powers.
    pub squared_energies: Array1<f64>,
    /// The delays from which energy × delay is formed. Zeros unless there are both.
    pub(super) lateness: Array1<f64>,
    /// The variances that a back-to-back run leaves.
    pub(super) calibration_of_delays: Array1<f64>,
    pub(super) calibration_of_powers: Array1<f64>,
}

impl Patterns {
    /// `plan` is that of the problem's fits, or has later states too.
    pub fn new(problem: &LaunchProblem<'_>, plan: &Plan) -> Result<Self> {
        let states = plan.distinct();
        let zeros = || Array1::zeros(states.count());
        let delays = problem.delays.map(|fit| Traceless::of(fit, plan)).transpose()?;
        let powers = problem.powers.map(|fit| Traceless::of(fit, plan)).transpose()?;
        let energies =
            problem.powers.zip(powers.as_ref()).map_or_else(|| zeros() + 1.0, |(fit, own)| &own.readings + fit.mean);
        let lateness = match problem.pulses.zip(delays.as_ref()) {
            Some((pulses, own)) if plan.has_later_states() => {
                (&own.readings + pulses.fit().mean)
                    * energies.mapv(|energy| if energy > 0.0 { energy.recip() } else { 0.0 })
            }
            Some((pulses, _)) => states.readings.means(pulses.steady_delays().view()),
            None => zeros(),
        };
        let squared_energies = energies.pow2();
        let [calibration_of_delays, calibration_of_powers] = match problem.calibration {
            Some(noise) => {
                [&noise.delays, &noise.powers].map(|own| own.select(Axis(0), &states.rows) * &squared_energies)
            }
            None => [zeros(), zeros()],
        };
        let between = |a: &Option<Traceless<'_>>, b: &Option<Traceless<'_>>| {
            a.as_ref().zip(b.as_ref()).map(|(a, b)| Pattern::between(a, b)).transpose()
        };
        Ok(Self {
            delays: between(&delays, &delays)?,
            powers: between(&powers, &powers)?,
            mixed: between(&delays, &powers)?,
            squared_energies,
            lateness,
            calibration_of_delays,
            calibration_of_powers,
        })
    }

    /// Those of direction come first.
    pub(super) fn errors(&self, strengths: &Strengths) -> Vec<StateErrors> {
        let Strengths { in_delays, in_powers, efficiency, unexplained_delay, unexplained_power, factors } = *strengths;
        let of_delays = self.of_delays(|pattern| pattern.at(in_delays.value));
        let mut direction = StateErrors::new(
            ErrorSource::Launch,
            of_delays.and_then(|variances| Part::new(variances, in_delays.freedom)),
            self.powers.as_ref().and_then(|powers| Part::new(powers.at(in_powers.value), in_powers.freedom)),
        );
        let shared = in_delays.value.min(in_powers.value);
        let with_power = |(mixed, powers): (&Pattern, &Pattern)| mixed.at(shared) - &self.lateness * powers.at(shared);
        direction.covariances = self.mixed.as_ref().zip(self.powers.as_ref()).map(with_power);
        direction.factors = factors;
        let even = |strength: Strength| Part::new(&self.squared_energies * strength.value, strength.freedom);
        let known = |variances: &Array1<f64>| Part::new(variances.clone(), f64::INFINITY);
        vec![
            direction,
            StateErrors::new(ErrorSource::Launch, even(unexplained_delay), even(unexplained_power)),
            StateErrors::new(ErrorSource::Efficiency, None, even(efficiency)),
            StateErrors::new(
                ErrorSource::Converter,
                known(&self.calibration_of_delays),
                known(&self.calibration_of_powers),
            ),
        ]
    }

    /// At a fixed energy, energy × delay errs as K − τW does, where τ is the state's own delay.
    fn of_delays(&self, term: impl Fn(&Pattern) -> Array1<f64>) -> Option<Array1<f64>> {
        let alone = term(self.delays.as_ref()?);
        let Some((mixed, powers)) = self.mixed.as_ref().zip(self.powers.as_ref()) else { return Some(alone) };
        Some(alone - &self.lateness * (2.0 * term(mixed) - &self.lateness * term(powers)))
    }

    /// The variance of the delays of the modes that each state lights.
    pub fn delay_spreads(&self) -> Option<Array1<f64>> {
        let spreads = self.of_delays(Pattern::within_states)? / (&self.squared_energies + f64::MIN_POSITIVE);
        Some(spreads.mapv(|spread| spread.max(0.0)))
    }
}
