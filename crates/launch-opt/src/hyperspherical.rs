//! The paper's 2N − 2 hyperspherical coordinates of a state:
//!
//! s = (cos φ₁, sin φ₁ cos φ₂ e^{iθ₁}, …, sin φ₁ ⋯ sin φ_{N−1} e^{iθ_{N−1}}).
//!
//! They are stored in pairs (φ₁, θ₁, φ₂, θ₂, …), in radians.
//!
//! ```
//! use launch_opt::hyperspherical;
//!
//! let state = hyperspherical::to_state(&[0.3, 1.0])?;
//! assert!((state[0].re - 0.3_f64.cos()).abs() < 1e-15);
//! assert!((hyperspherical::from_state(&state)?[1] - 1.0).abs() < 1e-15);
//! # Ok::<(), launch_opt::Error>(())
//! ```

use ndarray::{Array1, ArrayView1, ArrayViewMut1, AsArray};
use num_complex::Complex64;
use stokes_core::{jones, limits};

use crate::{Error, Result};

/// The coordinates of a state of any scale and global phase.
///
/// # Errors
/// [`Error::Core`] for a zero vector, a NaN or a bad number of modes.
pub fn from_state<'a>(state: impl AsArray<'a, Complex64>) -> Result<Vec<f64>> {
    let state = jones::normalize(state)?;
    limits::check_modes(state.len())?;
    let mut angles = vec![0.0; 2 * state.len() - 2];
    // The norm of the components after k.
    let mut tail = 0.0_f64;
    for (k, pair) in angles.chunks_exact_mut(2).enumerate().rev() {
        tail = tail.hypot(state[k + 1].norm());
        pair[0] = tail.atan2(state[k].norm());
        pair[1] = state[k + 1].arg() - state[0].arg();
    }
    Ok(angles)
}

/// The unit state with these coordinates.
///
/// # Errors
/// [`Error::Parameter`] for an odd number of angles or one that is not finite; [`Error::Core`] for
/// a bad number of modes.
pub fn to_state(angles: &[f64]) -> Result<Array1<Complex64>> {
    let mut state = Array1::zeros(checked_modes(angles)?);
    write_state(angles, state.view_mut());
    Ok(state)
}

/// The gradient with respect to the angles, from a gradient ∂/∂Re s + i ∂/∂Im s of the state.
///
/// # Errors
/// As [`to_state`], or [`Error::Parameter`] if the gradient is not finite or has another length.
pub fn pull_back<'a>(angles: &[f64], gradient: impl AsArray<'a, Complex64>) -> Result<Vec<f64>> {
    let gradient = gradient.into();
    if gradient.len() != checked_modes(angles)? {
        return Err(Error::Parameter {
            name: "the gradient's length",
            value: gradient.len() as f64,
            requirement: "the number of modes",
        });
    }
    if let Some(entry) = gradient.iter().find(|entry| !entry.is_finite()) {
        return Err(Error::Parameter {
            name: "an entry of the gradient",
            value: entry.l1_norm(),
            requirement: "finite",
        });
    }
    let mut slopes = vec![0.0; angles.len()];
    write_gradient(angles, gradient, &mut slopes);
    Ok(slopes)
}

fn checked_modes(angles: &[f64]) -> Result<usize> {
    if angles.len() % 2 == 1 {
        return Err(Error::Parameter { name: "the number of angles", value: angles.len() as f64, requirement: "even" });
    }
    if let Some(&value) = angles.iter().find(|angle| !angle.is_finite()) {
        return Err(Error::Parameter { name: "an angle", value, requirement: "finite" });
    }
    limits::check_modes(angles.len() / 2 + 1)?;
    Ok(angles.len() / 2 + 1)
}

pub(crate) fn write_state(angles: &[f64], mut state: ArrayViewMut1<'_, Complex64>) {
    // Component k has the sines of all earlier φ, and the θ of the pair before its own.
    let mut sines = 1.0;
    let mut phase = 0.0;
    for (k, pair) in angles.chunks_exact(2).enumerate() {
        state[k] = Complex64::from_polar(sines * pair[0].cos(), phase);
        sines *= pair[0].sin();
        phase = pair[1];
    }
    state[angles.len() / 2] = Complex64::from_polar(sines, phase);
}

/// Reverse-mode differentiation of `write_state`. It never divides by a sine, so poles are safe.
pub(crate) fn write_gradient(angles: &[f64], gradient: ArrayView1<'_, Complex64>, slopes: &mut [f64]) {
    let last = angles.len() / 2;
    // Without its component's phase, an entry's real part is the slope in size and its imaginary part in phase.
    let unphased = |k: usize| if k == 0 { gradient[0] } else { gradient[k] * Complex64::cis(-angles[2 * k - 1]) };
    // The slots of the φ slopes first hold the products of the earlier sines.
    let mut sines = 1.0;
    for k in 0..last {
        slopes[2 * k] = sines;
        sines *= angles[2 * k].sin();
    }
    slopes[2 * last - 1] = sines * unphased(last).im;
    // Going back, `tail` is the slope with respect to the joint size of the components after k.
    let mut tail = unphased(last).re;
    for k in (0..last).rev() {
        let (sine, cosine) = angles[2 * k].sin_cos();
        let sines = slopes[2 * k];
        let own = unphased(k);
        slopes[2 * k] = sines * (cosine * tail - sine * own.re);
        if k > 0 {
            slopes[2 * k - 1] = sines * cosine * own.im;
        }
        tail = cosine * own.re + sine * tail;
    }
}
