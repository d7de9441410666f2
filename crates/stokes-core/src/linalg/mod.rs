//! Dense linear algebra on `ndarray` matrices, which the crates of this family share with you.
//!
//! The back end is `faer`, or LAPACK with the `lapack` feature. Both take any memory layout and
//! give the same errors. With `faer`, large products run on the current `rayon` pool, split in a
//! way that depends only on their shape, so results do not depend on the number of threads.
//!
//! ```
//! use stokes_core::{linalg, random};
//!
//! let matrix = random::hermitian(5, &mut random::seeded(1, 0))?;
//! let (values, vectors) = linalg::hermitian_eigen(&matrix)?;
//! assert!((linalg::compose(&vectors, values)? - matrix).iter().all(|error| error.norm() < 1e-12));
//! # Ok::<(), stokes_core::Error>(())
//! ```

#[cfg_attr(not(feature = "lapack"), path = "faer/mod.rs")]
#[cfg_attr(feature = "lapack", path = "lapack.rs")]
mod backend;
mod cholesky;
mod lanczos;

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, AsArray, Axis, Ix2, NdFloat};
use num_complex::{Complex64, ComplexFloat};
use num_traits::{AsPrimitive, FromPrimitive};

use crate::error::{check_finite, check_size};
use crate::limits::check_memory;
use crate::matrix::check_square;
use crate::{Error, Result, jones};

pub use crate::matrix::{adjoint, hermitian_part, zeros};
pub(crate) use crate::matrix::{check_hermitian, largest_entry};
pub use cholesky::{Cholesky, invert_positive_definite};
pub(crate) use lanczos::largest_eigenvalue;

/// The back end in this build: `"faer"` or `"lapack"`.
pub const BACKEND: &str = backend::NAME;

/// Past this condition number, rounding decides the third digit of an inverse.
const LARGEST_CONDITION: f64 = 1e13;

/// The product A B of real matrices.
///
/// # Errors
/// [`Error::Shape`] or [`Error::OutOfMemory`].
pub fn product<'a, 'b>(a: impl AsArray<'a, f64, Ix2>, b: impl AsArray<'b, f64, Ix2>) -> Result<Array2<f64>> {
    let a = a.into();
    let b = b.into();
    let mut out = zeros(a.nrows(), b.ncols())?;
    product_into(out.view_mut(), a, b)?;
    Ok(out)
}

/// Writes the real product A B to `out`.
///
/// # Errors
/// [`Error::Shape`].
pub fn product_into(out: ArrayViewMut2<'_, f64>, a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>) -> Result<()> {
    check_product(out.dim(), a.dim(), b.dim())?;
    backend::multiply(out, a, b);
    Ok(())
}

/// The precisions in which real products can be taken.
pub(crate) trait Real: NdFloat + FromPrimitive + AsPrimitive<f64> + std::iter::Sum + backend::Element {}

impl Real for f32 {}
impl Real for f64 {}

/// Writes the product A B to `out`, in either precision. The shapes must match.
pub(crate) fn multiply<T: Real>(out: ArrayViewMut2<'_, T>, a: ArrayView2<'_, T>, b: ArrayView2<'_, T>) {
    backend::multiply(out, a, b);
}

/// The product A B of complex matrices.
///
/// # Errors
/// [`Error::Shape`] or [`Error::OutOfMemory`].
pub fn complex_product<'a, 'b>(
    a: impl AsArray<'a, Complex64, Ix2>,
    b: impl AsArray<'b, Complex64, Ix2>,
) -> Result<Array2<Complex64>> {
    let a = a.into();
    let b = b.into();
    check_memory::<Complex64>("a matrix product", &[a.nrows(), b.ncols()])?;
    let mut out = Array2::zeros((a.nrows(), b.ncols()));
    complex_product_into(out.view_mut(), a, b)?;
    Ok(out)
}

/// Writes the complex product A B to `out`.
///
/// # Errors
/// [`Error::Shape`].
pub fn complex_product_into(
    out: ArrayViewMut2<'_, Complex64>,
    a: ArrayView2<'_, Complex64>,
    b: ArrayView2<'_, Complex64>,
) -> Result<()> {
    check_product(out.dim(), a.dim(), b.dim())?;
    backend::multiply(out, a, b);
    Ok(())
}

/// The symmetric product A Aᵀ.
///
/// # Errors
/// [`Error::OutOfMemory`].
pub fn gram<'a>(a: impl AsArray<'a, f64, Ix2>) -> Result<Array2<f64>> {
    let a = a.into();
    let mut out = zeros(a.nrows(), a.nrows())?;
    gram_into(&mut out, a)?;
    Ok(out)
}

/// Writes A Aᵀ to `out`.
///
/// # Errors
/// [`Error::Shape`].
pub fn gram_into(out: &mut Array2<f64>, a: ArrayView2<'_, f64>) -> Result<()> {
    check_product(out.dim(), a.dim(), a.t().dim())?;
    make_standard(out);
    backend::gram(out, a);
    Ok(())
}

/// The inverse of a real matrix, by LU factorization.
///
/// # Errors
/// [`Error::SingularMatrix`] once the largest entries of the matrix and its inverse multiply to 1e13;
/// [`Error::Shape`], [`Error::NotFinite`] or [`Error::OutOfMemory`].
pub fn inverse<'a>(matrix: impl AsArray<'a, f64, Ix2>) -> Result<Array2<f64>> {
    checked_inverse(matrix.into(), real_inverse)
}

/// The inverse of a complex matrix, by LU factorization.
///
/// # Errors
/// As [`inverse`].
pub fn complex_inverse<'a>(matrix: impl AsArray<'a, Complex64, Ix2>) -> Result<Array2<Complex64>> {
    checked_inverse(matrix.into(), backend::complex_inverse)
}

/// The ascending eigenvalues of a Hermitian matrix, and its orthonormal eigenvectors as columns,
/// each with its phase fixed by [`jones::fix_phase`].
///
/// # Errors
/// [`Error::NotHermitian`] beyond 1e-9 of the largest entry; [`Error::Shape`],
/// [`Error::NotFinite`] or [`Error::NoConvergence`].
pub fn hermitian_eigen<'a>(matrix: impl AsArray<'a, Complex64, Ix2>) -> Result<(Array1<f64>, Array2<Complex64>)> {
    checked_hermitian_eigen(matrix.into())
}

fn checked_hermitian_eigen(matrix: ArrayView2<'_, Complex64>) -> Result<(Array1<f64>, Array2<Complex64>)> {
    check_hermitian(matrix)?;
    let (scaled, scale) = rescale(matrix);
    let (values, mut vectors) =
        backend::hermitian_eigen(scaled.view()).ok_or(Error::NoConvergence { what: "eigendecomposition" })?;
    vectors.columns_mut().into_iter().for_each(jones::fix_phase);
    Ok((values * scale, vectors))
}

/// The eigenvalues of a complex matrix by ascending real part, and its unit right eigenvectors as
/// columns, each with its phase fixed by [`jones::fix_phase`].
///
/// # Errors
/// [`Error::Shape`], [`Error::NotFinite`] or [`Error::NoConvergence`].
pub fn complex_eigen<'a>(matrix: impl AsArray<'a, Complex64, Ix2>) -> Result<(Array1<Complex64>, Array2<Complex64>)> {
    checked_complex_eigen(matrix.into())
}

fn checked_complex_eigen(matrix: ArrayView2<'_, Complex64>) -> Result<(Array1<Complex64>, Array2<Complex64>)> {
    let size = check_square(matrix)?;
    check_finite("the matrix", matrix)?;
    if matrix.iter().all(|&z| z == Complex64::ZERO) {
        return Ok((Array1::zeros(size), Array2::eye(size)));
    }
    let failure = || Error::NoConvergence { what: "eigendecomposition" };
    let (scaled, scale) = rescale(matrix);
    let (values, vectors) = backend::complex_eigen(scaled.view()).ok_or_else(failure)?;
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by(|&j, &k| values[j].re.total_cmp(&values[k].re));
    let mut vectors = vectors.select(Axis(1), &order);
    for mut vector in vectors.columns_mut() {
        jones::normalize_in_place(0, vector.view_mut()).map_err(|_| failure())?;
        jones::fix_phase(vector);
    }
    let values = values.select(Axis(0), &order);
    // faer 0.24 does not say when its QR iteration gives up.
    if are_eigenpairs(scaled.view(), &values, &vectors) { Ok((values * scale, vectors)) } else { Err(failure()) }
}

/// Whether A V = V Λ for unit vectors and entries of about 1. The vectors' sum shows a fault in any of them, in N² steps.
fn are_eigenpairs(matrix: ArrayView2<'_, Complex64>, values: &Array1<Complex64>, vectors: &Array2<Complex64>) -> bool {
    /// Rounding leaves under a thousandth of this at the largest order.
    const TOLERATED: f64 = 1e-7;
    let residual = matrix.dot(&vectors.sum_axis(Axis(1))) - vectors.dot(values);
    residual.iter().all(|entry| entry.l1_norm() < TOLERATED)
}

/// The descending singular values of a real matrix.
///
/// # Errors
/// [`Error::Shape`] if it is empty; [`Error::NotFinite`], [`Error::NoConvergence`] or
/// [`Error::OutOfMemory`].
pub fn singular_values<'a>(matrix: impl AsArray<'a, f64, Ix2>) -> Result<Array1<f64>> {
    checked_singular_values(matrix.into(), real_values)
}

/// The descending singular values of a complex matrix.
///
/// # Errors
/// As [`singular_values`].
pub fn complex_singular_values<'a>(matrix: impl AsArray<'a, Complex64, Ix2>) -> Result<Array1<f64>> {
    checked_singular_values(matrix.into(), complex_values)
}

/// The matrix V diag(values) V†, for example a function of a Hermitian matrix.
///
/// # Errors
/// [`Error::Shape`] unless there is one value for each column of V.
pub fn compose<'a>(
    vectors: impl AsArray<'a, Complex64, Ix2>,
    values: impl IntoIterator<Item = impl Into<Complex64>>,
) -> Result<Array2<Complex64>> {
    let vectors = vectors.into();
    let values: Array1<Complex64> = values.into_iter().map(Into::into).collect();
    check_size("the number of eigenvalues", vectors.ncols(), values.len())?;
    complex_product(&(&vectors * &values), &adjoint(vectors))
}

/// A power of two near `largest`, by which numbers can be brought to about 1 without rounding.
pub(crate) fn unit_of(largest: f64) -> f64 {
    largest.clamp(1e-300, 1e300).log2().round().exp2()
}

/// Scales the entries to about 1 by a power of two: delays in seconds are far from that.
fn rescale(matrix: ArrayView2<'_, Complex64>) -> (Array2<Complex64>, f64) {
    let scale = unit_of(largest_entry(matrix));
    (matrix.mapv(|z| z * scale.recip()), scale)
}

fn make_standard(matrix: &mut Array2<f64>) {
    if !matrix.is_standard_layout() {
        *matrix = matrix.as_standard_layout().into_owned();
    }
}

fn check_product(out: (usize, usize), a: (usize, usize), b: (usize, usize)) -> Result<()> {
    check_size("the second factor's number of rows", a.1, b.0)?;
    check_size("the product's number of rows", a.0, out.0)?;
    check_size("the product's number of columns", b.1, out.1)
}

// A public function is generic over its argument, so it is compiled in the caller's crate, with all the generic code that it
// reaches. These three end that chain, so that the back end's kernels are compiled once.

#[inline(never)]
fn real_inverse(matrix: ArrayView2<'_, f64>) -> Option<Array2<f64>> {
    backend::inverse(matrix)
}

#[inline(never)]
fn real_values(matrix: ArrayView2<'_, f64>) -> Option<Array1<f64>> {
    backend::singular_values(matrix)
}

#[inline(never)]
fn complex_values(matrix: ArrayView2<'_, Complex64>) -> Option<Array1<f64>> {
    backend::singular_values(matrix)
}

fn checked_inverse<T: ComplexFloat<Real = f64>>(
    matrix: ArrayView2<'_, T>,
    invert: impl Fn(ArrayView2<'_, T>) -> Option<Array2<T>>,
) -> Result<Array2<T>> {
    let order = check_square(matrix)?;
    check_finite("the matrix", matrix)?;
    check_memory::<T>("a matrix inverse", &[3, order, order])?;
    invert(matrix)
        .filter(|inverse| check_finite("", inverse).is_ok())
        .filter(|inverse| largest_entry(inverse.view()) * largest_entry(matrix) < LARGEST_CONDITION)
        .ok_or(Error::SingularMatrix { order })
}

fn checked_singular_values<T: ComplexFloat>(
    matrix: ArrayView2<'_, T>,
    decompose: impl Fn(ArrayView2<'_, T>) -> Option<Array1<f64>>,
) -> Result<Array1<f64>> {
    check_size("the matrix's number of entries", matrix.len().max(1), matrix.len())?;
    check_finite("the matrix", matrix)?;
    check_memory::<T>("a singular value decomposition", &[3, matrix.len()])?;
    decompose(matrix).ok_or(Error::NoConvergence { what: "singular value decomposition" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_eigenpair_that_has_not_converged_shows_in_the_residual() {
        let matrix = crate::random::unitary(6, &mut crate::random::seeded(1, 0)).unwrap();
        let (mut values, vectors) = complex_eigen(&matrix).unwrap();
        assert!(are_eigenpairs(matrix.view(), &values, &vectors));
        values[3] += 1e-5;
        assert!(!are_eigenpairs(matrix.view(), &values, &vectors));
    }
}
