//! What the Stokes algebra needs of matrices, with no back end.

use ndarray::{Array2, ArrayView2, AsArray, Ix2};
use num_complex::{Complex64, ComplexFloat};

use crate::error::{check_finite, check_size};
use crate::limits::check_memory;
#[cfg(feature = "linalg")]
pub(crate) use crate::linalg::complex_product;
use crate::{Error, Result};

/// How far a "Hermitian" matrix may be from its adjoint, relative to its largest entry.
const HERMITIAN_TOLERANCE: f64 = 1e-9;

/// A real matrix of zeros, on huge pages if it is large and the system has them.
///
/// # Errors
/// [`Error::OutOfMemory`].
pub fn zeros(rows: usize, columns: usize) -> Result<Array2<f64>> {
    check_memory::<f64>("a dense matrix", &[rows.max(1), columns.max(1)])?;
    Ok(Array2::from_shape_vec((rows, columns), crate::platform::memory::zeros(rows * columns))
        .expect("that many entries"))
}

/// The conjugate transpose A†.
pub fn adjoint<'a>(matrix: impl AsArray<'a, Complex64, Ix2>) -> Array2<Complex64> {
    matrix.into().t().mapv(|z| z.conj())
}

/// The Hermitian part (A + A†) / 2.
///
/// # Errors
/// [`Error::Shape`] unless the matrix is square.
pub fn hermitian_part<'a>(matrix: impl AsArray<'a, Complex64, Ix2>) -> Result<Array2<Complex64>> {
    let matrix = matrix.into();
    check_square(matrix)?;
    Ok(Array2::from_shape_fn(matrix.dim(), |(j, k)| 0.5 * (matrix[[j, k]] + matrix[[k, j]].conj())))
}

pub(crate) fn check_hermitian(matrix: ArrayView2<'_, Complex64>) -> Result<()> {
    check_square(matrix)?;
    check_finite("the matrix", matrix)?;
    let asymmetry =
        ndarray::Zip::from(matrix).and(matrix.t()).fold(0.0, |worst, a, b| larger(worst, (a - b.conj()).l1_norm()));
    let deviation = asymmetry / largest_entry(matrix);
    if deviation > HERMITIAN_TOLERANCE { Err(Error::NotHermitian { deviation }) } else { Ok(()) }
}

/// The largest |re| + |im|, which needs no square root and cannot underflow.
pub(crate) fn largest_entry<T: ComplexFloat<Real = f64>>(matrix: ArrayView2<'_, T>) -> f64 {
    matrix.fold(0.0, |largest, z| larger(largest, z.l1_norm()))
}

/// As `f64::max` for a `known` that is a number, in one instruction.
fn larger(known: f64, next: f64) -> f64 {
    if next > known { next } else { known }
}

pub(crate) fn check_square<T>(matrix: ArrayView2<'_, T>) -> Result<usize> {
    check_size("the matrix's number of rows", matrix.nrows().max(1), matrix.nrows())?;
    check_size("the square matrix's number of columns", matrix.nrows(), matrix.ncols())?;
    Ok(matrix.nrows())
}

#[cfg(not(feature = "linalg"))]
pub(crate) fn complex_product<'a, 'b>(
    a: impl AsArray<'a, Complex64, Ix2>,
    b: impl AsArray<'b, Complex64, Ix2>,
) -> Result<Array2<Complex64>> {
    let (a, b) = (a.into(), b.into());
    check_size("the second factor's number of rows", a.ncols(), b.nrows())?;
    Ok(a.dot(&b))
}
