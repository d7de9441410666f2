//! Jones vectors: the complex amplitudes of the N modes.
//!
//! ```
//! use stokes_core::{Complex64, jones};
//!
//! let right = jones::normalize(&[Complex64::ONE, Complex64::I])?;
//! let left = right.mapv(|z| z.conj());
//! assert!(jones::inner(&right, &left)?.norm() < 1e-15);
//! # Ok::<(), stokes_core::Error>(())
//! ```

use ndarray::{Array1, Array2, ArrayView1, ArrayViewMut1, AsArray};
use num_complex::Complex64;

use crate::error::check_size;
use crate::limits::check_modes;
use crate::{Error, Result};

/// How far from 1 the norm of a "unit" vector may be.
pub const UNIT_TOLERANCE: f64 = 1e-9;

/// A norm this close to 1 is 1 but for rounding.
pub(crate) const ROUNDING: f64 = 1e-14;
/// Powers this close, relatively, are a tie for the largest component.
const TIED_POWERS: f64 = 2e-9;
/// The squares that give a norm in this range neither overflow nor vanish.
const SAFE_NORMS: std::ops::Range<f64> = 1e-100..1e100;

/// The Euclidean norm √⟨s|s⟩.
pub fn norm<'a>(state: impl AsArray<'a, Complex64>) -> f64 {
    state.into().iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}

/// The inner product ⟨a|b⟩, conjugate-linear in `a`.
///
/// # Errors
/// [`Error::Shape`] if the lengths differ.
pub fn inner<'a, 'b>(a: impl AsArray<'a, Complex64>, b: impl AsArray<'b, Complex64>) -> Result<Complex64> {
    let a = a.into();
    let b = b.into();
    check_size("the second vector's length", a.len(), b.len())?;
    Ok(dot(a, b))
}

/// The unit vector along `state`, which may have any scale.
///
/// # Errors
/// [`Error::ZeroVector`] or [`Error::NotFinite`].
pub fn normalize<'a>(state: impl AsArray<'a, Complex64>) -> Result<Array1<Complex64>> {
    let mut unit = state.into().to_owned();
    normalize_in_place(0, unit.view_mut())?;
    Ok(unit)
}

/// The projector |s⟩⟨s| = I/N + ŝ·Λ/(2C) of a unit vector.
///
/// # Errors
/// [`Error::ModeCount`], [`Error::NotUnit`] or [`Error::NotFinite`].
pub fn projector<'a>(state: impl AsArray<'a, Complex64>) -> Result<Array2<Complex64>> {
    let state = state.into();
    check_modes(state.len())?;
    check_unit(0, state)?;
    Ok(Array2::from_shape_fn((state.len(), state.len()), |(j, k)| state[j] * state[k].conj()))
}

/// Fixes the global phase: the largest component becomes real and positive.
///
/// Among components equal in size to 1e-9, the first is taken, so rounding does not decide.
pub fn fix_phase(mut state: ArrayViewMut1<'_, Complex64>) {
    let largest = state.iter().map(Complex64::norm_sqr).fold(0.0, f64::max);
    let pivot = state.iter().position(|z| z.norm_sqr() > largest * (1.0 - TIED_POWERS));
    if let Some(pivot) = pivot {
        let size = state[pivot].norm_sqr().sqrt();
        let rotation = state[pivot].conj() / size;
        state.mapv_inplace(|z| z * rotation);
        state[pivot] = size.into();
    }
}

pub(crate) fn dot(a: ArrayView1<'_, Complex64>, b: ArrayView1<'_, Complex64>) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

/// The distance of a unit vector from the line through another.
pub(crate) fn distance_up_to_phase(expected: ArrayView1<'_, Complex64>, state: ArrayView1<'_, Complex64>) -> f64 {
    let overlap = dot(expected, state);
    ndarray::Zip::from(expected).and(state).fold(0.0, |sum, e, s| sum + (e * overlap - s).norm_sqr()).sqrt()
}

/// Returns the norm of a state that is unit within the tolerance.
pub(crate) fn check_unit(index: usize, state: ArrayView1<'_, Complex64>) -> Result<f64> {
    let norm = norm(state);
    if (norm - 1.0).abs() <= UNIT_TOLERANCE {
        return Ok(norm);
    }
    crate::error::check_finite("a Jones vector", state)?;
    Err(if state.iter().all(|&z| z == Complex64::ZERO) {
        Error::ZeroVector { index }
    } else {
        Error::NotUnit { index, norm }
    })
}

/// Leaves a vector that is unit to rounding untouched, so that files round-trip bit for bit.
pub(crate) fn normalize_in_place(index: usize, mut state: ArrayViewMut1<'_, Complex64>) -> Result<()> {
    let mut length = norm(&state);
    if (length - 1.0).abs() < ROUNDING {
        return Ok(());
    }
    if !SAFE_NORMS.contains(&length) {
        crate::error::check_finite("a Jones vector", &state)?;
        let largest = state.iter().map(|z| z.re.abs().max(z.im.abs())).fold(0.0, f64::max);
        if largest == 0.0 {
            return Err(Error::ZeroVector { index });
        }
        state.mapv_inplace(|z| z / largest);
        length = norm(&state);
    }
    state.mapv_inplace(|z| z / length);
    Ok(())
}
