//! What one fit, of delays or of powers, says about the launch.

use ndarray::Array1;

use super::direction::Pattern;
use super::scatter::{MeanSquare, Scatter};
use super::{Bounds, LaunchProblem, Outlier, SIGNIFICANT, SURE_OF_BIAS, spare_states_that_suffice};
use crate::{Fit, Result};

pub(super) struct Witness<'a> {
    fit: &'a Fit,
    pub pattern: Pattern,
    pub scatter: Scatter,
    /// E‖δv‖² of the fitted vector, for unit variance in each state.
    vector_variance: f64,
    /// The variance that a back-to-back run leaves in a check state.
    calibration_in_checks: f64,
}

/// How much of the fitted W − I passes what the efficiencies' scatter alone would give.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct LossShare {
    pub value: f64,
    /// An upper bound. It is also the share of the scatter's variance that is left once W − I is scaled by `value`.
    pub greatest: f64,
    /// Whether the efficiencies are seen to scatter at all.
    pub is_significant: bool,
    /// What they give to the variance of one entry of W, and to the mean square of its eigenvalues, for a mean of 1.
    pub entry_variance: f64,
    pub mean_square: f64,
}

impl<'a> Witness<'a> {
    pub fn new(fit: &'a Fit, pattern: Pattern, calibration: &Array1<f64>, problem: &LaunchProblem<'_>) -> Result<Self> {
        let states = fit.plan().distinct();
        let scatter = Scatter::new(fit, calibration, problem.has_turn, problem.false_alarms)?;
        Ok(Self {
            fit,
            pattern,
            calibration_in_checks: scatter.checks.shares.dot(calibration),
            scatter,
            vector_variance: if states.spare > 0 { states.vector_errors(fit.plan())?.variance } else { 0.0 },
        })
    }

    pub fn has_spare(&self) -> bool {
        self.scatter.fitted.freedom > 0.0
    }

    /// The share of the fitted vector's square that errors with this variance in each state do not explain.
    fn signal_share(&self, variance: f64) -> f64 {
        (1.0 - self.vector_variance * variance / self.fit.vector.dot(&self.fit.vector)).max(0.0)
    }

    /// The infidelity at which the pattern of the operator as it was fitted makes up the excess.
    pub fn matching_infidelity(&self) -> f64 {
        let fitted = &self.scatter.fitted;
        self.pattern.infidelity_for(fitted.excess(), &fitted.shares)
    }

    /// The true operator is smaller than the fitted one, which holds the errors too, and so takes a larger infidelity.
    fn infidelity_for(&self, excess: f64, among: &MeanSquare) -> f64 {
        let share = self.signal_share(self.scatter.fitted.observed).max(f64::EPSILON);
        self.pattern.infidelity_for(excess / share, &among.shares)
    }

    /// The lesser of what the fitted states and any check states say.
    pub fn infidelity(&self) -> f64 {
        let Scatter { fitted, checks, .. } = &self.scatter;
        let of_checks = if checks.freedom > 0.0 { self.infidelity_for(checks.excess(), checks) } else { 1.0 };
        self.infidelity_for(fitted.excess(), fitted).min(of_checks)
    }

    /// Those of the infidelity, if all of this excess is of direction.
    pub fn bounds(&self, among: &MeanSquare, sure: f64) -> Bounds {
        // Equal readings have no scatter and no pattern but their rounding, and bound nothing.
        let Bounds { least, greatest } = among.bounds(sure);
        Bounds { least, greatest: greatest + self.fit.rounding().powi(2) }
            .map(|excess| self.infidelity_for(excess, among))
    }

    /// Whether the states scatter by more than directions with this infidelity would make them.
    pub fn refutes(&self, infidelity: f64) -> bool {
        let fitted = &self.scatter.fitted;
        fitted.bounds(SIGNIFICANT).least > fitted.shares.dot(&self.pattern.at(infidelity))
    }

    /// The degrees of freedom of a part of the excess, given for each state.
    pub fn freedom_of(&self, variances: &Array1<f64>) -> f64 {
        self.scatter.fitted.freedom_of(self.scatter.fitted.shares.dot(variances))
    }

    /// The variance that the launch gives to a check state's residual.
    pub fn in_checks(&self, infidelity: Bounds) -> Bounds {
        /// An efficiency or a calibration's noise is in the state's own reading, and about as much in the value that the others predict.
        const OWN_AND_PREDICTED: f64 = 2.0;
        let Scatter { fitted, checks, .. } = &self.scatter;
        let direction = infidelity.map(|infidelity| checks.shares.dot(&self.pattern.at(infidelity)));
        let others = if self.has_spare() { fitted.bounds(SURE_OF_BIAS).greatest + fitted.other.value } else { 0.0 };
        Bounds {
            least: direction.least + self.calibration_in_checks,
            greatest: direction.greatest + OWN_AND_PREDICTED * (others + self.calibration_in_checks),
        }
    }

    /// For the powers' witness. `efficiencies` are the variances that those give to the states.
    pub fn loss_share(&self, efficiencies: &Array1<f64>, infidelity: f64) -> LossShare {
        let plan = self.fit.plan();
        let modes = plan.set.modes() as f64;
        let components = (plan.partition.unknowns() - 1) as f64;
        let variance = self.scatter.fitted.shares.dot(efficiencies);
        let value = self.signal_share(variance);
        // Two standard deviations of a square with that many components.
        let doubt = (2.0 * (2.0 / components).sqrt()).min(1.0);
        let squares =
            self.vector_variance * variance * (modes - 1.0) / modes / self.fit.mean.powi(2).max(f64::MIN_POSITIVE);
        LossShare {
            value,
            greatest: value + (1.0 - value) * doubt,
            is_significant: self.refutes(infidelity),
            entry_variance: squares / components,
            mean_square: squares / modes,
        }
    }

    pub fn outliers(&self, infidelity: f64, efficiencies: Array1<f64>, level: f64) -> Vec<Outlier> {
        let plan = self.fit.plan();
        // With few spare states, a few of the residuals hold all the scatter.
        if plan.distinct().spare < spare_states_that_suffice(plan.partition.unknowns()) {
            return Vec::new();
        }
        let first_readings = &plan.distinct().first_readings;
        let outliers = self.scatter.outliers(&(efficiencies + self.pattern.at(infidelity)), self.fit.rounding(), level);
        let outlier = |(state, score): (usize, f64)| Outlier {
            observable: self.fit.observable,
            reading: first_readings[state],
            score,
        };
        outliers.into_iter().map(outlier).collect()
    }
}
