//! The launch's errors in later states, at the strengths that the first set showed.
//!
//! Later states do not measure those strengths: they were chosen from the first readings, so their residuals hold more
//! than errors. They can only [refute](crate::noise::agreement) them.

use ndarray::{Array1, Zip};

use super::direction::shrinkage;
use super::patterns::{Patterns, Strength};
use super::{Bounds, Infidelity, LaunchEstimate, with_anisotropy};
use crate::estimator::plan::Plan;
use crate::noise::agreement::Agreement;
use crate::noise::confidence::Confidence;
use crate::{ErrorSource, Observable};

/// Nearly any disagreement is explained by this infidelity, at which two modes have shrunk to a tenth.
const MOST_INFIDELITY: f64 = 0.45;
/// How sure to be of the bound on an infidelity that only a disagreement shows.
const SURE_OF_BOUND: f64 = 0.975;

impl LaunchEstimate {
    /// Spreads the errors over the states of a plan with later ones.
    pub fn spread_over(&mut self, patterns: &Patterns) {
        self.errors.states = patterns.errors(&self.strengths);
    }

    /// The operator that gave the patterns has errors of this variance in each entry. So a later state that seems to be
    /// its eigenvector is not quite the true one's, and feels an error of direction to first order after all.
    pub fn blur(&mut self, plan: &Plan, entry_variance: f64) {
        let added = 2.0 * self.strengths.in_delays.value * entry_variance;
        let direction = self.errors.states.iter_mut().filter(|errors| errors.name == ErrorSource::Launch);
        for part in direction.filter_map(|errors| errors.delays.as_mut()) {
            Zip::from(&mut part.variances).and(&plan.distinct().rows).for_each(|variance, &row| {
                if plan.is_later(row) {
                    *variance += added;
                }
            });
        }
    }

    /// Raises the infidelity, or for powers γ², so that a state with this `variance` would miss as the later ones do. The
    /// cause may as well be a change of the fiber, so no shrinkage is corrected for it.
    pub fn explain(&mut self, observable: Observable, agreement: &Agreement, variance: f64, patterns: &Patterns) {
        let lacking = (agreement.ratio - 1.0) * variance;
        let freedom = agreement.freedom;
        let strengths = &mut self.strengths;
        let Some(pattern) = patterns.delays.as_ref().filter(|_| observable == Observable::Delay) else {
            let value = strengths.efficiency.value + lacking / patterns.squared_energies.mean().unwrap_or(1.0);
            strengths.efficiency = Strength { value, freedom };
            return;
        };
        let count = patterns.squared_energies.len();
        let shares = Array1::from_elem(count, 1.0 / count as f64);
        let wanted = shares.dot(&pattern.at(strengths.in_delays.value)) + lacking;
        let value = pattern.infidelity_for(wanted, &shares).min(MOST_INFIDELITY);
        let greatest = (value * Confidence::estimated(freedom).variance_factor(SURE_OF_BOUND)).min(MOST_INFIDELITY);
        strengths.in_delays = Strength { value, freedom };
        let factor = (self.gain * shrinkage(pattern.modes(), greatest)).recip();
        let Bounds { least, greatest: most } = with_anisotropy(Bounds::at(factor), value);
        strengths.factors =
            Bounds { least: least.min(strengths.factors.least), greatest: most.max(strengths.factors.greatest) };
        if self.infidelity.as_ref().is_none_or(|known| known.value.is_none()) {
            let interval = Bounds { least: 0.0, greatest };
            self.infidelity =
                Some(Infidelity { value: None, interval, is_past_the_model: value > super::WORST_INFIDELITY });
        }
    }
}
