//! FFT plans, for the crates of this family alone.
//!
//! RustFFT's planner is generic, so each crate that names it compiles every one of its kernels again.
//! These two functions compile them once.

use std::sync::Arc;

use rustfft::{Fft, FftDirection};

/// The transform with the phases e^{−2πijk/length}.
pub fn forward(length: usize) -> Arc<dyn Fft<f64>> {
    plan(length, FftDirection::Forward)
}

/// The transform with the phases e^{2πijk/length}, and no division by the length.
pub fn inverse(length: usize) -> Arc<dyn Fft<f64>> {
    plan(length, FftDirection::Inverse)
}

/// Leaves out the SSE kernels, which are slow to compile and serve only processors without AVX.
#[cfg(target_arch = "x86_64")]
#[inline(never)]
fn plan(length: usize, direction: FftDirection) -> Arc<dyn Fft<f64>> {
    match rustfft::FftPlannerAvx::new() {
        Ok(mut planner) => planner.plan_fft(length, direction),
        Err(()) => rustfft::FftPlannerScalar::new().plan_fft(length, direction),
    }
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(never)]
fn plan(length: usize, direction: FftDirection) -> Arc<dyn Fft<f64>> {
    rustfft::FftPlanner::new().plan_fft(length, direction)
}
