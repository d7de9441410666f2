//! Operators on Jones space ↔ a mean and a vector in Stokes space: T = mean·I + v·Λ / (2C).
//!
//! For the group-delay operator these are the mean delay τ₀ and the MD vector, in the unit of T.
//! A state s then reads ⟨s|T|s⟩ = mean + v·ŝ / (2C²). Every map is O(N²).
//!
//! ```
//! use stokes_core::ndarray::{Array2, array};
//! use stokes_core::{Complex64, operator};
//!
//! // Two polarizations with delays of 11 and 9 ps: a DGD of 2 ps along S1.
//! let delays = Array2::from_diag(&array![11.0, 9.0].mapv(Complex64::from));
//! assert_eq!(operator::to_stokes(&delays)?, (10.0, array![2.0, 0.0, 0.0]));
//! # Ok::<(), stokes_core::Error>(())
//! ```

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, AsArray, Ix2, Zip};
use num_complex::Complex64;

use super::dimension::{c_squared, modes_of_dimension};
use crate::error::{check_finite, check_size};
use crate::gell_mann::{Projection, pairs, write_diagonal};
use crate::limits::check_modes;
use crate::{Result, matrix};

/// The mean Tr T / N and the real vector v = C Tr(TΛ) of a Hermitian operator.
///
/// # Errors
/// [`NotHermitian`](crate::Error::NotHermitian), [`Shape`](crate::Error::Shape),
/// [`ModeCount`](crate::Error::ModeCount) or [`NotFinite`](crate::Error::NotFinite).
pub fn to_stokes<'a>(operator: impl AsArray<'a, Complex64, Ix2>) -> Result<(f64, Array1<f64>)> {
    let operator = operator.into();
    check_modes(operator.nrows())?;
    matrix::check_hermitian(operator)?;
    Ok(mean_and_vector(operator.nrows(), |j, k| operator[[j, k]]))
}

/// The Hermitian operator with this mean and vector.
///
/// # Errors
/// [`StokesLength`](crate::Error::StokesLength) or [`NotFinite`](crate::Error::NotFinite).
pub fn from_stokes<'a>(mean: f64, vector: impl AsArray<'a, f64>) -> Result<Array2<Complex64>> {
    let vector = vector.into();
    let modes = modes_of_dimension(vector.len())?;
    check_finite("the mean", [&mean])?;
    check_finite("the Stokes vector", vector)?;
    let mut operator = traceless(modes, vector);
    operator.diag_mut().mapv_inplace(|z| z + mean);
    Ok(operator)
}

/// The complex mean χ₀ and complex vector χ of any square operator, such as i H⁻¹H_ω.
///
/// # Errors
/// [`Shape`](crate::Error::Shape), [`ModeCount`](crate::Error::ModeCount) or
/// [`NotFinite`](crate::Error::NotFinite).
pub fn to_complex_stokes<'a>(operator: impl AsArray<'a, Complex64, Ix2>) -> Result<(Complex64, Array1<Complex64>)> {
    let operator = operator.into();
    check_size("the operator's number of columns", operator.nrows(), operator.ncols())?;
    let modes = operator.nrows();
    check_modes(modes)?;
    check_finite("the matrix", operator)?;
    let (mean_re, re) = mean_and_vector(modes, |j, k| 0.5 * operator[[j, k]] + 0.5 * operator[[k, j]].conj());
    let (mean_im, im) =
        mean_and_vector(modes, |j, k| (0.5 * operator[[k, j]].conj() - 0.5 * operator[[j, k]]) * Complex64::I);
    let vector = Zip::from(&re).and(&im).map_collect(|&re, &im| Complex64::new(re, im));
    Ok((Complex64::new(mean_re, mean_im), vector))
}

/// The operator with this complex mean and vector.
///
/// # Errors
/// [`StokesLength`](crate::Error::StokesLength) or [`NotFinite`](crate::Error::NotFinite).
pub fn from_complex_stokes<'a>(mean: Complex64, vector: impl AsArray<'a, Complex64>) -> Result<Array2<Complex64>> {
    let parts = vector.into().split_complex();
    Ok(from_stokes(mean.re, parts.re)? + from_stokes(mean.im, parts.im)? * Complex64::I)
}

/// The reading ⟨s|T|s⟩ of a Hermitian operator for each row s of `states`, as it is: the rows are
/// neither normalized nor checked for unit length.
///
/// # Errors
/// [`NotHermitian`](crate::Error::NotHermitian), [`Shape`](crate::Error::Shape) or
/// [`NotFinite`](crate::Error::NotFinite).
pub fn expectations<'a, 'b>(
    operator: impl AsArray<'a, Complex64, Ix2>,
    states: impl AsArray<'b, Complex64, Ix2>,
) -> Result<Array1<f64>> {
    let operator = operator.into();
    let states = states.into();
    matrix::check_hermitian(operator)?;
    check_finite("a state", states)?;
    let images = matrix::complex_product(states, operator.t())?;
    Ok(Zip::from(states.rows()).and(images.rows()).map_collect(|s, image| crate::jones::dot(s, image).re))
}

/// Those of the Hermitian operator with these entries.
fn mean_and_vector(modes: usize, entry: impl Fn(usize, usize) -> Complex64) -> (f64, Array1<f64>) {
    let mean = (0..modes).map(|k| entry(k, k).re).sum::<f64>() / modes as f64;
    // Taking the mean off first keeps a large one from rounding the differences away.
    (mean, project(modes, |j, k| if j == k { entry(j, j) - mean } else { entry(j, k) }))
}

/// C Tr(TΛ) for the Hermitian T with these entries.
fn project(modes: usize, entry: impl Fn(usize, usize) -> Complex64) -> Array1<f64> {
    let mut vector = vec![0.0; modes * modes - 1];
    Projection::new(modes).apply(entry, &mut vector);
    vector.into()
}

pub(crate) fn vector_of(operator: ArrayView2<'_, Complex64>) -> Array1<f64> {
    project(operator.nrows(), |j, k| operator[[j, k]])
}

/// The operator v·Λ/(2C).
pub(crate) fn traceless(modes: usize, vector: ArrayView1<'_, f64>) -> Array2<Complex64> {
    let scale = 0.5 / c_squared(modes).sqrt();
    let mut operator = Array2::zeros((modes, modes));
    let diagonal: Vec<f64> = vector.iter().take(modes - 1).copied().collect();
    write_diagonal(&diagonal, scale, |k, value| operator[[k, k]] = value.into());
    pairs(modes).enumerate().for_each(|(pair, (j, k))| {
        let index = modes - 1 + 2 * pair;
        let below = Complex64::new(vector[index], vector[index + 1]) * scale;
        operator[[k, j]] = below;
        operator[[j, k]] = below.conj();
    });
    operator
}
