//! What the intervals allow for where the launch was neither measured nor stated: anything from an exact launch to
//! ordinary holograms. These errors may be absent, so they widen an interval and never move an estimate.

use super::direction::shrinkage;
use super::errors::{StateErrors, second_order_stretch};
use super::patterns::{Patterns, Strength, Strengths};
use super::{Bounds, LaunchProblem, with_anisotropy};
use crate::noise::confidence::NORMAL_QUANTILE;
use crate::noise::source::Source;
use crate::{ErrorSource, Result};

/// Those of phase-only holograms, as the Python example `holograms.py` computes them.
pub(crate) const ORDINARY_FIDELITY: f64 = 0.93;
pub(crate) const ORDINARY_SCATTER: f64 = 0.06;

/// What nothing has shown of the launch.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Unmeasured {
    pub fidelity: bool,
    pub efficiencies: bool,
}

/// The default allows for nothing.
#[derive(Debug, Clone, Default)]
pub(crate) struct Allowance {
    errors: Vec<StateErrors>,
    /// The mean square that the efficiencies may give to the eigenvalues of W, for a mean of 1.
    mean_square: f64,
}

impl Allowance {
    pub fn new(problem: &LaunchProblem<'_>, unmeasured: Unmeasured) -> Result<Self> {
        if unmeasured == Unmeasured::default() {
            return Ok(Self::default());
        }
        let plan = problem.plan();
        let modes = plan.set.modes();
        let infidelity = if unmeasured.fidelity { 1.0 - ORDINARY_FIDELITY } else { 0.0 };
        let scatter = if unmeasured.efficiencies { ORDINARY_SCATTER } else { 0.0 };
        // A back-to-back run with no spare state takes the efficiencies for the converter's matrix. That divides out most
        // of them, and leaves each eigenvalue an error in proportion to its distance from the mean.
        let (in_readings, in_matrix) = if problem.calibration.is_some() { (0.0, scatter) } else { (scatter, 0.0) };

        let exactly = |value| Strength { value, freedom: f64::INFINITY };
        let unshrunk = Bounds { least: 1.0, greatest: shrinkage(modes, infidelity).recip() };
        let strengths = Strengths {
            in_delays: exactly(infidelity),
            in_powers: exactly(infidelity),
            efficiency: exactly(in_readings * in_readings),
            factors: with_anisotropy(unshrunk, infidelity).stretched(1.0 + NORMAL_QUANTILE * in_matrix),
            ..Strengths::default()
        };
        let errors = Patterns::new(&LaunchProblem { calibration: None, ..*problem }, plan)?.errors(&strengths);
        Ok(Self {
            errors: errors.into_iter().map(|own| StateErrors { name: ErrorSource::UnmeasuredLaunch, ..own }).collect(),
            // Each entry of W errs as a state's reading does.
            mean_square: scatter * scatter * plan.partition.unknowns() as f64 / modes as f64,
        })
    }

    /// With what the errors of W do to the delays in second order.
    pub fn in_delays(mut self) -> Self {
        if let Some(first) = self.errors.first_mut() {
            first.factors = first.factors.stretched(second_order_stretch(self.mean_square));
        }
        self
    }

    pub fn is_empty(&self) -> bool {
        self.errors.is_empty()
    }

    pub fn sources(&self) -> Vec<&dyn Source> {
        self.errors.iter().map(|errors| errors as &dyn Source).collect()
    }

    pub(super) fn errors(&self) -> &[StateErrors] {
        &self.errors
    }
}
