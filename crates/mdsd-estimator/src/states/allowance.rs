//! What the intervals allow for where the launch was neither measured nor stated: anything from an exact launch to
//! ordinary holograms. These errors may be absent, so they widen an interval and never move an estimate.

use super::errors::Part;
use super::launch::with_anisotropy;
use super::{Bounds, Given, Patterns, StateErrors, Strength, shrinkage};
use crate::settings::{ORDINARY_FIDELITY, ORDINARY_SCATTER};
use crate::uncertainty::ErrorSource::UnmeasuredLaunch;
use crate::uncertainty::NORMAL_QUANTILE;

/// What nothing has shown of the launch.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Unmeasured {
    pub fidelity: bool,
    pub efficiencies: bool,
}

impl Unmeasured {
    pub(super) fn allowance(self, given: &Given<'_>, patterns: &Patterns) -> Option<StateErrors> {
        if self == Self::default() {
            return None;
        }
        let modes = given.design.set.modes();
        let infidelity = if self.fidelity { 1.0 - ORDINARY_FIDELITY } else { 0.0 };
        let scatter = if self.efficiencies { ORDINARY_SCATTER } else { 0.0 };
        // A back-to-back run with no spare state takes the efficiencies for the converter's matrix. That divides out most
        // of them, and leaves each eigenvalue an error in proportion to its distance from the mean.
        let (in_readings, in_matrix) = if given.calibration.run.is_some() { (0.0, scatter) } else { (scatter, 0.0) };
        let unshrunk = Bounds { least: 1.0, greatest: shrinkage(modes, infidelity).recip() };
        // Nothing was corrected, so no error of direction can have stretched the estimate.
        let factors =
            Bounds { least: 1.0, ..with_anisotropy(unshrunk, infidelity) }.stretched(1.0 + NORMAL_QUANTILE * in_matrix);
        let of_direction = patterns.of_direction([Strength::exactly(infidelity); 2], factors);
        let of_efficiencies = &patterns.squared_energies * (in_readings * in_readings);
        let of_powers = of_direction.powers.iter().fold(of_efficiencies, |sum, own| sum + &own.variances);
        Some(StateErrors {
            name: UnmeasuredLaunch,
            powers: Part::new(of_powers, f64::INFINITY),
            // Each entry of W errs as a state's reading does.
            mean_square: scatter * scatter * given.design.partition.unknowns() as f64 / modes as f64,
            ..of_direction
        })
    }
}
