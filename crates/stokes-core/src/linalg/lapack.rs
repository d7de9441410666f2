//! The LAPACK back end.
//!
//! `ndarray-linalg` mistakes a C-order complex matrix for its transpose in several routines, so
//! every factorization here gets a Fortran-order copy.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, LinalgScalar, ShapeBuilder};
use ndarray_linalg::{Eig, EighInto, FactorizeCInto, InverseCInto, InverseInto, Lapack, SVDInto, Scalar, UPLO};
use num_complex::Complex64;

pub(super) const NAME: &str = "lapack";

/// What products can be taken of.
pub(crate) trait Element: LinalgScalar {}
impl<T: LinalgScalar> Element for T {}

fn fortran<T: Copy>(matrix: ArrayView2<'_, T>) -> Array2<T> {
    Array2::from_shape_fn(matrix.dim().f(), |index| matrix[index])
}

pub(super) fn multiply<T: Element>(mut out: ArrayViewMut2<'_, T>, a: ArrayView2<'_, T>, b: ArrayView2<'_, T>) {
    general_mat_mul(T::one(), &a, &b, T::zero(), &mut out);
}

pub(super) fn gram(out: &mut Array2<f64>, a: ArrayView2<'_, f64>) {
    multiply(out.view_mut(), a, a.t());
}

/// `ndarray-linalg` has no triangular inverse, so this step leaves the whole inverse in `work`.
pub(super) fn factorize(matrix: &mut Array2<f64>, work: &mut Array2<f64>) -> Option<(f64, f64)> {
    // The transpose of the C-order upper triangle is a Fortran-order lower one.
    let factorized = matrix.clone().reversed_axes().factorizec_into(UPLO::Lower).ok()?;
    let log_determinant = factorized.factor.diag().iter().map(|pivot| 2.0 * pivot.ln()).sum();
    *work = factorized.invc_into().ok()?;
    Some((work.diag().sum(), log_determinant))
}

pub(super) fn write_inverse(work: &Array2<f64>, out: &mut Array2<f64>) {
    out.assign(&work.t());
}

pub(super) fn inverse<T: Scalar + Lapack + Send + Sync>(matrix: ArrayView2<'_, T>) -> Option<Array2<T>> {
    // OpenBLAS's threaded LU, which it uses on larger matrices, overflows a 2 MB thread stack.
    const LARGEST_IN_PLACE: usize = 64;
    const STACK_BYTES: usize = 32 << 20;
    let invert = || fortran(matrix).inv_into().ok();
    if matrix.nrows() <= LARGEST_IN_PLACE {
        return invert();
    }
    std::thread::scope(|scope| match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, invert) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => invert(),
    })
}

pub(super) fn hermitian_eigen(matrix: ArrayView2<'_, Complex64>) -> Option<(Array1<f64>, Array2<Complex64>)> {
    fortran(matrix).eigh_into(UPLO::Lower).ok()
}

pub(super) fn complex_eigen(matrix: ArrayView2<'_, Complex64>) -> Option<(Array1<Complex64>, Array2<Complex64>)> {
    fortran(matrix).eig().ok()
}

pub(super) fn singular_values<T: Scalar<Real = f64> + Lapack>(matrix: ArrayView2<'_, T>) -> Option<Array1<f64>> {
    fortran(matrix).svd_into(false, false).ok().map(|(_, values, _)| values)
}

pub(super) fn complex_inverse(matrix: ArrayView2<'_, Complex64>) -> Option<Array2<Complex64>> {
    inverse(matrix)
}
