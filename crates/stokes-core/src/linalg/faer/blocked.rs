//! Parallel products and the Cholesky inverse, as recursions over faer's sequential kernels.
//!
//! Where a block splits depends only on its shape, so every thread count rounds alike. Symmetric
//! and triangular matrices are held in their lower triangles.

use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::join;

use super::with_stack;
use BlockStructure::{Rectangular as Full, TriangularLower as Lower, TriangularUpper as Upper};

/// Blocks narrower than this lose more to packing than they gain from another thread.
const NARROWEST: usize = 192;
/// Multiplications below which a task is not worth handing to another thread.
const LEAST_WORK: usize = 1 << 22;

/// A multiple of the tile sizes of all the kernels.
const TILE: usize = 24;

/// About half, in whole tiles.
fn half(size: usize) -> usize {
    (size + TILE) / (2 * TILE) * TILE
}

/// out (+)= scale · a b
pub(super) fn multiply<T: ComplexField + Copy>(
    out: MatMut<'_, T>,
    accum: Accum,
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
    scale: T,
) {
    let (rows, columns) = out.shape();
    if rows.max(columns) < 2 * NARROWEST || rows * columns * a.ncols() < LEAST_WORK {
        faer::linalg::matmul::matmul(out, accum, a, b, scale, Par::Seq);
    } else if rows > columns {
        let (top, bottom) = out.split_at_row_mut(half(rows));
        let (a0, a1) = a.split_at_row(half(rows));
        join(|| multiply(top, accum, a0, b, scale), || multiply(bottom, accum, a1, b, scale));
    } else {
        let (left, right) = out.split_at_col_mut(half(columns));
        let (b0, b1) = b.split_at_col(half(columns));
        join(|| multiply(left, accum, a, b0, scale), || multiply(right, accum, a, b1, scale));
    }
}

/// out = scale · triangle · b
fn triangle_times(
    out: MatMut<'_, f64>,
    triangle: MatRef<'_, f64>,
    part: BlockStructure,
    b: MatRef<'_, f64>,
    scale: f64,
) {
    if out.ncols() < NARROWEST {
        return triangular::matmul(out, Full, Accum::Replace, triangle, part, b, Full, scale, Par::Seq);
    }
    let middle = half(out.ncols());
    let (left, right) = out.split_at_col_mut(middle);
    let (b0, b1) = b.split_at_col(middle);
    let run = |out, b| triangle_block(out, triangle, part, b, scale);
    join(|| run(left, b0), || run(right, b1));
}

/// As `triangle_times`, but splits further only while the halves stay wide.
fn triangle_block(
    out: MatMut<'_, f64>,
    triangle: MatRef<'_, f64>,
    part: BlockStructure,
    b: MatRef<'_, f64>,
    scale: f64,
) {
    if out.ncols() < 3 * NARROWEST {
        triangular::matmul(out, Full, Accum::Replace, triangle, part, b, Full, scale, Par::Seq);
    } else {
        triangle_times(out, triangle, part, b, scale);
    }
}

/// lower(out) (+)= scale · a aᵀ
pub(super) fn gram(out: MatMut<'_, f64>, accum: Accum, a: MatRef<'_, f64>, scale: f64) {
    let order = out.nrows();
    if order < 2 * NARROWEST {
        return triangular::matmul(out, Lower, accum, a, Full, a.transpose(), Full, scale, Par::Seq);
    }
    let (out00, _, out10, out11) = out.split_at_mut(half(order), half(order));
    let (a0, a1) = a.split_at_row(half(order));
    join(
        || join(|| gram(out00, accum, a0, scale), || gram(out11, accum, a1, scale)),
        || multiply(out10, accum, a1, a0.transpose(), scale),
    );
}

/// Writes W = L⁻¹ to `factor`, where `matrix` = L Lᵀ. Destroys `matrix`.
///
/// Building the inverse directly needs only products, which are faster than triangular solves.
pub(super) fn inverse_factor(mut matrix: MatMut<'_, f64>, factor: MatMut<'_, f64>) -> Option<()> {
    let order = matrix.nrows();
    if order < NARROWEST {
        let size = llt::cholesky_in_place_scratch::<f64>(order, Par::Seq, Default::default());
        with_stack(size, |stack| {
            llt::cholesky_in_place(matrix.rb_mut(), Default::default(), Par::Seq, stack, Default::default())
        })
        .ok()?;
        invert_lower_triangular(factor, matrix.rb(), Par::Seq);
        return Some(());
    }
    let (a00, _, mut a10, mut a11) = matrix.split_at_mut(half(order), half(order));
    let (mut w00, _, mut w10, mut w11) = factor.split_at_mut(half(order), half(order));
    inverse_factor(a00, w00.rb_mut())?;
    // w10 holds L10 = A10 W00ᵀ for now, and a10 then takes L10 W00.
    triangle_times(w10.rb_mut().transpose_mut(), w00.rb(), Lower, a10.rb().transpose(), 1.0);
    let (finished, ()) = join(
        || {
            gram(a11.rb_mut(), Accum::Add, w10.rb(), -1.0);
            inverse_factor(a11, w11.rb_mut())
        },
        || triangle_times(a10.rb_mut().transpose_mut(), w00.rb().transpose(), Upper, w10.rb().transpose(), 1.0),
    );
    finished?;
    triangle_times(w10, w11.rb(), Lower, a10.rb(), -1.0);
    Some(())
}

/// lower(out) = Wᵀ W for a lower triangular W.
pub(super) fn factor_gram(out: MatMut<'_, f64>, factor: MatRef<'_, f64>) {
    let order = out.nrows();
    if order < 2 * NARROWEST {
        return triangular::matmul(out, Lower, Accum::Replace, factor.transpose(), Upper, factor, Lower, 1.0, Par::Seq);
    }
    let (mut out00, _, out10, out11) = out.split_at_mut(half(order), half(order));
    let (w00, _, w10, w11) = factor.split_at(half(order), half(order));
    join(
        || {
            factor_gram(out00.rb_mut(), w00);
            gram(out00, Accum::Add, w10.transpose(), 1.0);
        },
        || join(|| triangle_times(out10, w11.transpose(), Upper, w10, 1.0), || factor_gram(out11, w11)),
    );
}

/// Copies the lower triangle to the upper one.
pub(super) fn mirror(mut matrix: MatMut<'_, f64>) {
    let order = matrix.nrows();
    if order < 2 * TILE {
        for column in 1..order {
            (0..column).for_each(|row| matrix[(row, column)] = matrix[(column, row)]);
        }
        return;
    }
    let (top, upper, lower, bottom) = matrix.split_at_mut(half(order), half(order));
    let corners = || [top, bottom].map(mirror);
    if order < 2 * NARROWEST {
        corners();
        transpose(upper, lower.rb());
    } else {
        join(corners, || transpose(upper, lower.rb()));
    }
}

fn transpose(mut out: MatMut<'_, f64>, source: MatRef<'_, f64>) {
    // Strips keep the source's cache lines alive while each is used eight times.
    const STRIP: usize = 64;
    for start in (0..out.nrows()).step_by(STRIP) {
        let height = STRIP.min(out.nrows() - start);
        out.rb_mut().subrows_mut(start, height).copy_from(source.subcols(start, height).transpose());
    }
}
