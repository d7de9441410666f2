//! The eigenproblem and the inverse of any small matrix.
//!
//! Householder reflections bring it to Hessenberg form, and shifted QR steps make that triangular (Golub and Van Loan,
//! *Matrix Computations*, on the unsymmetric QR algorithm). The inverse is by Gauss and Jordan, with partial pivoting.

use ndarray::{Array1, Array2, ArrayView2};
use num_complex::Complex64;

use super::{MOST_STEPS_PER_ROW, NEGLIGIBLE, Row, UNCOUPLED};
use crate::platform::simd::vectorized;

/// `None` if the steps go round in a circle, or the matrix is so defective that its vectors overflow.
pub(super) fn eigen<const P: usize>(
    matrix: ArrayView2<'_, Complex64>,
) -> Option<(Array1<Complex64>, Array2<Complex64>)> {
    let order = matrix.nrows();
    let (mut rows, mut turn) = (Row::<P>::all_of(matrix), Row::<P>::identity());
    vectorized(
        #[inline(always)]
        || {
            // The rows stay those of Q A Q†, where Q is the `turn`.
            let (rows, turn) = (&mut rows[..order], &mut turn[..order]);
            to_hessenberg(rows, turn);
            triangularize(rows, turn)?;
            let of_triangle = triangle_vectors(rows);
            let mut vectors = [Row::<P>::ZERO; P];
            for j in 0..order {
                for k in 0..order {
                    vectors[j].add(turn[k].get(j).conj(), &of_triangle[k]);
                }
            }
            let vectors = Row::matrix(&vectors[..order]);
            let squares: f64 = vectors.iter().map(Complex64::norm_sqr).sum();
            squares.is_finite().then(|| ((0..order).map(|k| rows[k].get(k)).collect(), vectors))
        },
    )
}

#[inline(always)]
fn to_hessenberg<const P: usize>(rows: &mut [Row<P>], turn: &mut [Row<P>]) {
    for next in 1..rows.len().saturating_sub(1) {
        let mut column = Row::<P>::ZERO;
        for j in next..rows.len() {
            column.set(j, rows[j].get(next - 1).conj());
        }
        let (normal, ..) = column.reflection(next);
        normal.reflect(rows, next);
        normal.reflect(turn, next);
        for j in next + 1..rows.len() {
            rows[j].set(next - 1, Complex64::ZERO);
        }
        for row in &mut *rows {
            let overlap: Complex64 = (next..turn.len()).map(|k| row.get(k) * normal.get(k).conj()).sum();
            row.add(-overlap, &normal);
        }
    }
}

#[inline(always)]
fn triangularize<const P: usize>(rows: &mut [Row<P>], turn: &mut [Row<P>]) -> Option<()> {
    let mut last = rows.len() - 1;
    let mut rotations = [(1.0, Complex64::ZERO); P];
    for _ in 0..MOST_STEPS_PER_ROW * P {
        let size = |j: usize, k: usize| rows[j].get(k).l1_norm();
        let is_coupled = |k: usize| size(k + 1, k) > 0.5 * f64::EPSILON * (size(k, k) + size(k + 1, k + 1)) + UNCOUPLED;
        // Work on the last block whose rows are all coupled, from `first` to `last`.
        let Some(coupled) = (0..last).rfind(|&k| is_coupled(k)) else { return Some(()) };
        last = coupled + 1;
        let first = (0..coupled).rfind(|&k| !is_coupled(k)).map_or(0, |k| k + 1);
        // Wilkinson's shift: the eigenvalue of the last 2 × 2 block that is nearer to its corner.
        let half_gap = 0.5 * (rows[coupled].get(coupled) - rows[last].get(last));
        let root = square_root(half_gap * half_gap + rows[coupled].get(last) * rows[last].get(coupled));
        let shift = rows[last].get(last) + half_gap - if (half_gap.conj() * root).re < 0.0 { -root } else { root };

        for k in first..=last {
            rows[k].set(k, rows[k].get(k) - shift);
        }
        for k in first..last {
            rotations[k] = rotation(rows[k].get(k), rows[k + 1].get(k));
            rotate(rows, k, rotations[k]);
            rotate(turn, k, rotations[k]);
            rows[k + 1].set(k, Complex64::ZERO);
        }
        for k in first..last {
            let (cosine, sine) = rotations[k];
            for row in &mut rows[..=k + 1] {
                let (left, right) = (row.get(k), row.get(k + 1));
                row.set(k, cosine * left + sine.conj() * right);
                row.set(k + 1, cosine * right - sine * left);
            }
        }
        for k in first..=last {
            rows[k].set(k, rows[k].get(k) + shift);
        }
    }
    None
}

/// One of the two, without the trigonometry of `Complex64::sqrt`.
#[inline(always)]
fn square_root(z: Complex64) -> Complex64 {
    let larger = (0.5 * (z.norm_sqr().sqrt() + z.re.abs())).sqrt();
    let smaller = 0.5 * z.im / larger.max(NEGLIGIBLE);
    if z.re < 0.0 { Complex64::new(smaller, larger) } else { Complex64::new(larger, smaller) }
}

/// The c and s for which [[c, s], [−s̄, c]] takes the `lower` entry into the `upper` one.
#[inline(always)]
fn rotation(upper: Complex64, lower: Complex64) -> (f64, Complex64) {
    let upper = if upper.l1_norm() > NEGLIGIBLE { upper } else { NEGLIGIBLE.into() };
    let scale = (upper.norm_sqr() * (upper.norm_sqr() + lower.norm_sqr())).sqrt().recip();
    (upper.norm_sqr() * scale, upper * lower.conj() * scale)
}

#[inline(always)]
fn rotate<const P: usize>(rows: &mut [Row<P>], k: usize, (cosine, sine): (f64, Complex64)) {
    let [upper, lower] = &mut rows[k..k + 2] else { return };
    for j in 0..P {
        let (above, below) = (upper.get(j), lower.get(j));
        upper.set(j, cosine * above + sine * below);
        lower.set(j, cosine * below - sine.conj() * above);
    }
}

/// The eigenvectors of the upper triangle, as columns, by back substitution in all of them at once.
#[inline(always)]
fn triangle_vectors<const P: usize>(rows: &[Row<P>]) -> [Row<P>; P] {
    let mut vectors = Row::<P>::identity();
    for j in (0..rows.len()).rev() {
        let mut sum = Row::ZERO;
        for k in j + 1..rows.len() {
            sum.add(rows[j].get(k), &vectors[k]);
        }
        for k in j + 1..rows.len() {
            // Equal eigenvalues are taken to differ by their rounding.
            let gap = rows[k].get(k) - rows[j].get(j);
            vectors[j].set(k, sum.get(k) / if gap.l1_norm() > f64::EPSILON { gap } else { f64::EPSILON.into() });
        }
    }
    vectors
}

pub(super) fn inverse<const P: usize>(matrix: ArrayView2<'_, Complex64>) -> Array2<Complex64> {
    let order = matrix.nrows();
    let (mut rows, mut inverse) = (Row::<P>::all_of(matrix), Row::<P>::identity());
    vectorized(
        #[inline(always)]
        || {
            for k in 0..order {
                let size = |&j: &usize| rows[j].get(k).l1_norm();
                let pivot = (k..order).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(k);
                let factor = rows[pivot].get(k).inv();
                let mut factors = [Complex64::ZERO; P];
                rows.swap(k, pivot);
                inverse.swap(k, pivot);
                for j in 0..order {
                    factors[j] = -rows[j].get(k);
                }
                for all in [&mut rows, &mut inverse] {
                    let mut unit = Row::ZERO;
                    unit.add(factor, &all[k]);
                    for j in 0..order {
                        all[j].add(factors[j], &unit);
                    }
                    all[k] = unit;
                }
            }
        },
    );
    Row::matrix(&inverse[..order])
}
