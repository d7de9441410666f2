//! The Hermitian eigenproblem of a small matrix.
//!
//! Householder reflections make it tridiagonal, and shifted QR steps make that diagonal (Golub and
//! Van Loan, *Matrix Computations*, on the symmetric QR algorithm).

use ndarray::{Array1, Array2, ArrayView2};
use num_complex::Complex64;

use super::{MOST_STEPS_PER_ROW, NEGLIGIBLE, Row, UNCOUPLED};
use crate::platform::simd::vectorized;

/// A real tridiagonal matrix, and the phases of the basis vectors that made it real.
struct Tridiagonal<const P: usize> {
    diagonal: [f64; P],
    beside: [f64; P],
    phases: [Complex64; P],
}

pub(super) fn eigen<const P: usize>(matrix: ArrayView2<'_, Complex64>) -> Option<(Array1<f64>, Array2<Complex64>)> {
    let order = matrix.nrows();
    let mut rows = Row::<P>::all_of(matrix);
    vectorized(
        #[inline(always)]
        || {
            let Tridiagonal { mut diagonal, mut beside, phases } = tridiagonalize(&mut rows[..order]);
            let rotated = diagonalize::<P>(&mut diagonal[..order], &mut beside)?;
            let mut ranks: [usize; P] = std::array::from_fn(|k| k);
            ranks[..order].sort_unstable_by(|&j, &k| diagonal[j].total_cmp(&diagonal[k]));
            // Sort the eigenvectors, undo the phases, and then undo the reflections from the last to the first.
            let mut vectors = [Row::<P>::ZERO; P];
            for j in 0..order {
                for k in 0..order {
                    vectors[j].set(k, phases[j] * rotated[ranks[k]][j]);
                }
            }
            for (first, normal) in (1..order).zip(&rows).rev() {
                normal.reflect(&mut vectors[..order], first);
            }
            let values = ranks[..order].iter().map(|&k| diagonal[k]).collect();
            Some((values, Row::matrix(&vectors[..order])))
        },
    )
}

/// Leaves row k holding the conjugate of the u of its reflection I − |u⟩⟨u|.
#[inline(always)]
fn tridiagonalize<const P: usize>(rows: &mut [Row<P>]) -> Tridiagonal<P> {
    let order = rows.len();
    let mut diagonal = [0.0; P];
    let mut beside = [0.0; P];
    let mut phases = [Complex64::ONE; P];
    for next in 1..order {
        diagonal[next - 1] = rows[next - 1].re[next - 1];
        let (normal, length, phase) = rows[next - 1].reflection(next);
        rows[next - 1] = normal;
        beside[next - 1] = length;
        phases[next] = -phases[next - 1] * phase.conj();

        // A ← A − |u⟩⟨w| − |w⟩⟨u|, with w = A u − ½⟨u|A|u⟩ u; `image` is the conjugate of w.
        let mut image = Row::ZERO;
        for j in next..order {
            image.add(normal.get(j), &rows[j]);
        }
        let along: f64 = (next..order).map(|k| normal.re[k] * image.re[k] + normal.im[k] * image.im[k]).sum();
        image.add((-0.5 * along).into(), &normal);
        for j in next..order {
            rows[j].add(-normal.get(j).conj(), &image);
            rows[j].add(-image.get(j).conj(), &normal);
        }
    }
    diagonal[order - 1] = rows[order - 1].re[order - 1];
    Tridiagonal { diagonal, beside, phases }
}

/// Leaves the eigenvalues in `diagonal`, and returns the eigenvectors as rows.
#[inline(always)]
fn diagonalize<const P: usize>(diagonal: &mut [f64], beside: &mut [f64; P]) -> Option<[[f64; P]; P]> {
    let mut vectors = [[0.0; P]; P];
    for k in 0..P {
        vectors[k][k] = 1.0;
    }
    let mut last = diagonal.len() - 1;
    for _ in 0..MOST_STEPS_PER_ROW * P {
        let is_coupled =
            |k: usize| beside[k].abs() > 0.5 * f64::EPSILON * (diagonal[k].abs() + diagonal[k + 1].abs()) + UNCOUPLED;
        // Work on the last block whose rows are all coupled, from `first` to `last`.
        let Some(coupled) = (0..last).rfind(|&k| is_coupled(k)) else { return Some(vectors) };
        last = coupled + 1;
        let first = (0..coupled).rfind(|&k| !is_coupled(k)).map_or(0, |k| k + 1);
        // Wilkinson's shift: the eigenvalue of the last 2 × 2 block that is nearer to its corner.
        let gap = 0.5 * (diagonal[coupled] - diagonal[last]);
        let square = beside[coupled].powi(2);
        let shift = diagonal[last] - square / (gap + (gap * gap + square).sqrt().copysign(gap));
        // Each rotation removes the bulge outside the band, and makes a new one a row further down.
        let mut kept = diagonal[first] - shift;
        let mut bulge = beside[first];
        for k in first..last {
            let length = (kept * kept + bulge * bulge).sqrt();
            let (cosine, sine) = if length > NEGLIGIBLE { (kept / length, bulge / length) } else { (1.0, 0.0) };
            if k > first {
                beside[k - 1] = length;
            }
            let transfer = sine * (diagonal[k + 1] - diagonal[k]) + 2.0 * cosine * beside[k];
            diagonal[k] += sine * transfer;
            diagonal[k + 1] -= sine * transfer;
            beside[k] = cosine * transfer - beside[k];
            kept = beside[k];
            bulge = sine * beside[k + 1];
            beside[k + 1] *= if k + 1 < last { cosine } else { 0.0 };
            let upper = vectors[k];
            let lower = vectors[k + 1];
            for j in 0..P {
                vectors[k][j] = cosine * upper[j] + sine * lower[j];
            }
            for j in 0..P {
                vectors[k + 1][j] = cosine * lower[j] - sine * upper[j];
            }
        }
    }
    None
}
