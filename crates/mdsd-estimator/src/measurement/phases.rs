//! Delays from the phases of a sinusoidal modulation.

use std::f64::consts::TAU;

use ndarray::Array1;
use num_complex::Complex64;

use super::WarningKind;
use crate::PrincipalModes;

/// A phase is off by Ω³κ₃/6 for the third cumulant κ₃ of the excited delays, which is at most Δ³/(6√3) for a spread Δ.
const WORST_BIAS: f64 = 0.016;
/// Where the noise is unknown, a bias of this share of the spread matters.
const NOTICEABLE: f64 = 1e-3;

/// Unwraps the phases around their circular mean. A NaN stays one.
pub(super) fn delays(phases: &[f64], modulation: f64) -> Array1<f64> {
    let center =
        phases.iter().filter(|phase| !phase.is_nan()).map(|&phase| Complex64::cis(phase)).sum::<Complex64>().arg();
    phases.iter().map(|phase| -(center + Complex64::cis(phase - center).arg()) / (TAU * modulation)).collect()
}

/// A warning if the modulation is too fast for this fiber: the phases are then biased, or even wrapped.
pub(super) fn doubt(modes: &PrincipalModes, delay_error: Option<f64>, modulation: f64) -> Option<WarningKind> {
    let spread = modes.delay_spread();
    let bias_ps = WORST_BIAS * (TAU * modulation).powi(2) * spread.powi(3);
    // Wrapped phases pass for noise, so a large error is no excuse for them.
    let may_wrap = spread * modulation > 0.5;
    (may_wrap || bias_ps > delay_error.unwrap_or(NOTICEABLE * spread))
        .then_some(WarningKind::ModulationTooFast { bias_ps })
}
