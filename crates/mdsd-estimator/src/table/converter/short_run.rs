//! What one carrier of a back-to-back run shows of each state.

use std::f64::consts::{SQRT_2, TAU};

use ndarray::Array1;

/// Up to this phase across the converter's delays, its loss is that of the run's carrier.
const NEGLIGIBLE_PHASE: f64 = 0.3;

/// One carrier of the run. Each array has an entry for each state of the table.
#[derive(Debug)]
pub(crate) struct ShortRun {
    pub frequency_thz: Option<f64>,
    pub modes: f64,
    /// Each state's delay less the mean delay, and the mean delay to take from the fiber's.
    pub delays: Array1<f64>,
    pub mean_delay: f64,
    pub efficiencies: Array1<f64>,
    /// The variance that it leaves in each state's delay, and in its relative power.
    pub delay_variances: Array1<f64>,
    pub power_variances: Array1<f64>,
    /// The variance to expect of it in the delay of a new state. If it has read later rounds, it will read the next too.
    pub new_state_variance: f64,
    /// The rms of the fitted W₀ − I, and the variance of an entry of the part that is kept, for a mean of 1.
    pub contrast: f64,
    pub entry_variance: f64,
    /// The rms of that part.
    pub kept_contrast: f64,
}

impl ShortRun {
    pub fn distance_thz(&self, frequency_thz: Option<f64>) -> f64 {
        self.frequency_thz.zip(frequency_thz).map_or(0.0, |(own, other)| (own - other).abs())
    }

    /// The rms phase between two of the converter's paths, from the run's carrier to this one.
    fn phase(&self, frequency_thz: Option<f64>, skew_rms: f64) -> f64 {
        TAU * self.distance_thz(frequency_thz) * SQRT_2 * skew_rms
    }

    /// The variance of an entry of W₀ at another carrier, to which the skew may have turned it.
    pub(super) fn mismatch_variance(&self, frequency_thz: Option<f64>, skew_rms: f64) -> f64 {
        // Unrelated matrices differ by √2 times their size.
        (self.kept_contrast * self.phase(frequency_thz, skew_rms).min(SQRT_2)).powi(2) / self.modes
    }

    pub fn is_elsewhere(&self, frequency_thz: Option<f64>, skew_rms: f64) -> bool {
        self.kept_contrast > 0.0 && self.phase(frequency_thz, skew_rms) > NEGLIGIBLE_PHASE
    }
}
