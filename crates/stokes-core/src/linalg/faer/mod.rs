//! The `faer` back end. Every call passes `Par::Seq`: the threads come from `blocked`.

mod blocked;
mod small;

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::lu::partial_pivoting as lu;
use faer::linalg::svd::{self, ComputeSvdVectors};
use faer::traits::ComplexField;
use faer::{Mat, MatMut, MatRef, Par};
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, CowArray, Ix2, LinalgScalar, ShapeBuilder};
use num_complex::{Complex64, ComplexFloat};

pub(super) const NAME: &str = "faer";

/// What products can be taken of.
pub(crate) trait Element: ComplexField + Copy + Send + Sync {}
impl<T: ComplexField + Copy + Send + Sync> Element for T {}

/// What can be factorized.
pub(super) trait Scalar: ComplexField<Real = f64> + ComplexFloat<Real = f64> {}
impl Scalar for f64 {}
impl Scalar for Complex64 {}

/// Borrows C-order and Fortran-order input, and copies anything else.
fn contiguous<T: Clone>(matrix: ArrayView2<'_, T>) -> CowArray<'_, T, Ix2> {
    if matrix.is_standard_layout() || matrix.t().is_standard_layout() {
        matrix.into()
    } else {
        matrix.as_standard_layout().into_owned().into()
    }
}

fn borrow<'a, T>(matrix: &'a CowArray<'_, T, Ix2>) -> MatRef<'a, T> {
    let (rows, columns) = matrix.dim();
    let data = matrix.as_slice_memory_order().expect("contiguous");
    if matrix.is_standard_layout() {
        MatRef::from_row_major_slice(data, rows, columns)
    } else {
        MatRef::from_column_major_slice(data, rows, columns)
    }
}

/// The transpose of a C-order matrix, which is what faer's column-major kernels want.
fn transposed_mut<T>(matrix: &mut Array2<T>) -> MatMut<'_, T> {
    let (rows, columns) = matrix.dim();
    MatMut::from_column_major_slice_mut(matrix.as_slice_mut().expect("C order"), columns, rows)
}

fn to_array<T: Copy>(matrix: &Mat<T>) -> Array2<T> {
    Array2::from_shape_fn(matrix.shape().f(), |(j, k)| matrix[(j, k)])
}

fn with_stack<R>(size: StackReq, run: impl FnOnce(&mut MemStack) -> R) -> R {
    run(MemStack::new(&mut MemBuffer::new(size)))
}

pub(super) fn multiply<T: Element + LinalgScalar>(
    mut out: ArrayViewMut2<'_, T>,
    a: ArrayView2<'_, T>,
    b: ArrayView2<'_, T>,
) {
    let (rows, columns) = out.dim();
    let Some(data) = out.as_slice_mut() else {
        let mut product = Array2::zeros((rows, columns));
        multiply(product.view_mut(), a, b);
        return out.assign(&product);
    };
    let a = contiguous(a);
    let b = contiguous(b);
    // A C-order product is the column-major product of the transposes, in the other order.
    let transposed = MatMut::from_column_major_slice_mut(data, columns, rows);
    blocked::multiply(transposed, faer::Accum::Replace, borrow(&b).transpose(), borrow(&a).transpose(), T::one());
}

pub(super) fn gram(out: &mut Array2<f64>, a: ArrayView2<'_, f64>) {
    let a = contiguous(a);
    blocked::gram(transposed_mut(out), faer::Accum::Replace, borrow(&a), 1.0);
    blocked::mirror(transposed_mut(out));
}

/// Leaves W = L⁻¹ in the lower triangle of `work`'s transpose.
pub(super) fn factorize(matrix: &mut Array2<f64>, work: &mut Array2<f64>) -> Option<(f64, f64)> {
    blocked::inverse_factor(transposed_mut(matrix), transposed_mut(work))?;
    let squares =
        work.outer_iter().zip(0_usize..).map(|(row, k)| row.slice_move(ndarray::s![k..])).map(|row| row.dot(&row));
    Some((squares.sum(), work.diag().iter().map(|pivot| -2.0 * pivot.ln()).sum()))
}

pub(super) fn write_inverse(work: &Array2<f64>, out: &mut Array2<f64>) {
    blocked::factor_gram(transposed_mut(out), borrow(&work.view().into()).transpose());
    blocked::mirror(transposed_mut(out));
}

pub(super) fn inverse<T: Scalar>(matrix: ArrayView2<'_, T>) -> Option<Array2<T>> {
    let order = matrix.nrows();
    let mut factors = Mat::from_fn(order, order, |j, k| matrix[[j, k]]);
    let mut forward = vec![0_usize; order];
    let mut backward = vec![0_usize; order];
    let mut inverse = Mat::zeros(order, order);
    let size = lu::factor::lu_in_place_scratch::<usize, T>(order, order, Par::Seq, Default::default())
        .or(lu::inverse::inverse_scratch::<usize, T>(order, Par::Seq));
    with_stack(size, |stack| {
        let (_, rows) =
            lu::factor::lu_in_place(factors.as_mut(), &mut forward, &mut backward, Par::Seq, stack, Default::default());
        lu::inverse::inverse(inverse.as_mut(), factors.as_ref(), factors.as_ref(), rows, Par::Seq, stack);
    });
    Some(to_array(&inverse))
}

pub(super) fn complex_inverse(matrix: ArrayView2<'_, Complex64>) -> Option<Array2<Complex64>> {
    if matrix.nrows() > small::LARGEST_ORDER {
        return inverse(matrix);
    }
    let (scaled, scale) = super::rescale(matrix);
    Some(small::inverse(scaled.view()) * scale.recip())
}

pub(super) fn hermitian_eigen(matrix: ArrayView2<'_, Complex64>) -> Option<(Array1<f64>, Array2<Complex64>)> {
    let order = matrix.nrows();
    if order <= small::LARGEST_ORDER {
        return small::hermitian_eigen(matrix);
    }
    let mut values = Diag::zeros(order);
    let mut vectors = Mat::zeros(order, order);
    let size =
        evd::self_adjoint_evd_scratch::<Complex64>(order, ComputeEigenvectors::Yes, Par::Seq, Default::default());
    let matrix = contiguous(matrix);
    with_stack(size, |stack| {
        evd::self_adjoint_evd(
            borrow(&matrix),
            values.as_mut(),
            Some(vectors.as_mut()),
            Par::Seq,
            stack,
            Default::default(),
        )
    })
    .ok()?;
    Some(((0..order).map(|k| values[k].re).collect(), to_array(&vectors)))
}

pub(super) fn complex_eigen(matrix: ArrayView2<'_, Complex64>) -> Option<(Array1<Complex64>, Array2<Complex64>)> {
    let order = matrix.nrows();
    if let Some(solution) = (order <= small::LARGEST_ORDER).then(|| small::complex_eigen(matrix)).flatten() {
        return Some(solution);
    }
    let mut values = Diag::zeros(order);
    let mut vectors = Mat::zeros(order, order);
    let left = ComputeEigenvectors::No;
    let right = ComputeEigenvectors::Yes;
    let size = evd::evd_scratch::<Complex64>(order, left, right, Par::Seq, Default::default());
    let matrix = contiguous(matrix);
    with_stack(size, |stack| {
        evd::evd_cplx(
            borrow(&matrix),
            values.as_mut(),
            None,
            Some(vectors.as_mut()),
            Par::Seq,
            stack,
            Default::default(),
        )
    })
    .ok()?;
    Some(((0..order).map(|k| values[k]).collect(), to_array(&vectors)))
}

pub(super) fn singular_values<T: Scalar>(matrix: ArrayView2<'_, T>) -> Option<Array1<f64>> {
    let (rows, columns) = matrix.dim();
    let mut values = Diag::<T>::zeros(rows.min(columns));
    let none = ComputeSvdVectors::No;
    let size = svd::svd_scratch::<T>(rows, columns, none, none, Par::Seq, Default::default());
    let matrix = contiguous(matrix);
    with_stack(size, |stack| {
        svd::svd(borrow(&matrix), values.as_mut(), None, None, Par::Seq, stack, Default::default())
    })
    .ok()?;
    Some((0..rows.min(columns)).map(|k| values[k].re()).collect())
}
