//! The launch's errors in later states, at the strengths that the first set showed.
//!
//! Later states do not measure those strengths: they were chosen from the first readings, so their residuals hold more
//! than errors. They can only [refute](crate::noise::agreement) them.

use ndarray::{Array1, Axis, Zip};
use stokes_core::linalg;

use super::direction::shrinkage;
use super::patterns::{Patterns, Strength};
use super::{Bounds, Infidelity, LaunchEstimate, WORST_INFIDELITY};
use crate::estimator::plan::Plan;
use crate::noise::agreement::Agreement;
use crate::noise::confidence::Confidence;
use crate::{Observable, Result};

/// How sure to be of the bound on an infidelity that only a disagreement shows. It adds to the other errors as a bias does.
const SURE_OF_BOUND: f64 = 0.9;
/// States that share more of their power are nearly the same. A mode shares half with a mixture of two.
const LOOKALIKE: f64 = 0.9;
/// Few enough that their overlaps with all the others stay small.
const STATES_AT_ONCE: usize = 256;

impl LaunchEstimate {
    /// Spreads the errors over the states of a plan with later ones.
    pub fn spread_over(&mut self, patterns: &Patterns) {
        self.errors.states = patterns.errors(&self.strengths);
    }

    /// Adds what holds for the later states alone. `lookalikes` is [that of the plan](lookalikes).
    ///
    /// The operator that gave the patterns has errors of `entry_variance`. So a state that seems to be its eigenvector
    /// is not quite the true one's, and feels an error of direction to first order after all.
    pub fn widen_for_later_states(&mut self, lookalikes: &Array1<f64>, entry_variance: f64) {
        let blur = 2.0 * self.strengths.in_delays.value * entry_variance;
        let only_to_direction = [blur].into_iter().chain(std::iter::repeat(0.0));
        for (errors, added) in self.errors.states.iter_mut().zip(only_to_direction) {
            for (part, added) in [(&mut errors.delays, added), (&mut errors.powers, 0.0)] {
                let Some(part) = part else { continue };
                Zip::from(&mut part.variances).and(lookalikes).for_each(|variance, &count| {
                    if count > 0.0 {
                        *variance = (*variance + added) * count;
                    }
                });
            }
        }
    }

    /// Gives every state the further variance that the later ones' disagreement calls for. Its cause may be the launch or
    /// a change of the fiber, so the intervals allow for the launch's shrinkage, and the values are not corrected for it.
    pub fn explain(&mut self, observable: Observable, agreement: &Agreement, patterns: &Patterns) {
        let strengths = &mut self.strengths;
        let own = if observable == Observable::Delay {
            &mut strengths.unexplained_delay
        } else {
            &mut strengths.unexplained_power
        };
        let squared_energy = patterns.squared_energies.mean().unwrap_or(1.0);
        *own = Strength { value: own.value + agreement.lacking / squared_energy, freedom: agreement.freedom };
        let Some(pattern) = patterns.delays.as_ref().filter(|_| observable == Observable::Delay) else { return };
        let count = patterns.squared_energies.len();
        let shares = Array1::from_elem(count, 1.0 / count as f64);
        let bound = own.value * squared_energy * Confidence::estimated(own.freedom).variance_factor(SURE_OF_BOUND);
        let greatest = pattern.infidelity_for(shares.dot(&pattern.at(strengths.in_delays.value)) + bound, &shares);
        let factor = (self.gain * shrinkage(pattern.modes(), greatest.min(WORST_INFIDELITY))).recip();
        strengths.factors.greatest = strengths.factors.greatest.max(factor);
        if self.infidelity.as_ref().is_none_or(|known| known.value.is_none()) {
            let interval = Bounds { least: 0.0, greatest };
            self.infidelity =
                Some(Infidelity { value: None, interval, is_past_the_model: false, sigma_overstatement: None });
        }
    }
}

/// For each later distinct state, how many later ones are nearly the same, itself included. Zero for the others.
///
/// A mode hardly changes from one round to the next, and a real converter then makes nearly the same error. So each of
/// its versions is given that many times the variance, and their mean is no surer than one of them.
pub(crate) fn lookalikes(plan: &Plan) -> Result<Array1<f64>> {
    let rows = &plan.distinct().rows;
    let later: Vec<usize> = rows.iter().copied().filter(|&row| plan.is_later(row)).collect();
    let states = plan.set.all_states().select(Axis(0), &later);
    let adjoint = linalg::adjoint(&states);
    let mut counts = vec![0.0; rows.len() - later.len()];
    for batch in states.axis_chunks_iter(Axis(0), STATES_AT_ONCE) {
        let overlaps = linalg::complex_product(batch, &adjoint)?;
        counts.extend(overlaps.outer_iter().map(|row| row.iter().filter(|z| z.norm_sqr() > LOOKALIKE).count() as f64));
    }
    Ok(counts.into())
}
