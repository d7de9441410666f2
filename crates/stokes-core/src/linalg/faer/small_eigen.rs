//! The Hermitian eigenproblem of a small matrix, of which a sweep has thousands.
//!
//! Householder reflections make it tridiagonal, and shifted QR steps make that diagonal (Golub and
//! Van Loan, *Matrix Computations*, on the symmetric QR algorithm).
//!
//! Rows are padded with zeros to a constant length `P`, with real and imaginary parts apart, so
//! that every inner loop unrolls into vector instructions. The entries must be of about unit size
//! at most.

#![allow(clippy::needless_range_loop, reason = "the constant bounds are what lets the loops unroll")]

use ndarray::{Array1, Array2, ArrayView2, ShapeBuilder};
use num_complex::Complex64;

use crate::platform::simd::vectorized;

/// The largest padded length. Each one is compiled on its own.
pub(super) const LARGEST_ORDER: usize = 32;

/// Against entries of unit size this is nothing, and its square is still far from underflow.
const NEGLIGIBLE: f64 = 1e-100;
/// An entry below this has too few digits in its square to have a phase.
const PHASELESS: f64 = 1e-130;
/// A coupling below this is rounding, even between two zeros on the diagonal.
const UNCOUPLED: f64 = 1e-20;
/// An eigenvalue takes two or three steps.
const MOST_STEPS_PER_ROW: usize = 40;

/// A real tridiagonal matrix, and the phases of the basis vectors that made it real.
struct Tridiagonal<const P: usize> {
    diagonal: [f64; P],
    beside: [f64; P],
    phases: [Complex64; P],
}

#[derive(Clone, Copy)]
struct Row<const P: usize> {
    re: [f64; P],
    im: [f64; P],
}

impl<const P: usize> Row<P> {
    const ZERO: Self = Self { re: [0.0; P], im: [0.0; P] };

    #[inline(always)]
    fn get(&self, k: usize) -> Complex64 {
        Complex64::new(self.re[k], self.im[k])
    }

    #[inline(always)]
    fn set(&mut self, k: usize, z: Complex64) {
        (self.re[k], self.im[k]) = (z.re, z.im);
    }

    #[inline(always)]
    fn add(&mut self, factor: Complex64, other: &Self) {
        for k in 0..P {
            self.re[k] += factor.re * other.re[k] - factor.im * other.im[k];
        }
        for k in 0..P {
            self.im[k] += factor.re * other.im[k] + factor.im * other.re[k];
        }
    }
}

pub(super) fn hermitian_eigen(matrix: ArrayView2<'_, Complex64>) -> Option<(Array1<f64>, Array2<Complex64>)> {
    match matrix.nrows() {
        ..=4 => solve::<4>(matrix),
        5..=8 => solve::<8>(matrix),
        9..=12 => solve::<12>(matrix),
        13..=20 => solve::<20>(matrix),
        _ => solve::<LARGEST_ORDER>(matrix),
    }
}

fn solve<const P: usize>(matrix: ArrayView2<'_, Complex64>) -> Option<(Array1<f64>, Array2<Complex64>)> {
    let order = matrix.nrows();
    let mut rows = [Row::<P>::ZERO; P];
    for (row, entries) in rows.iter_mut().zip(matrix.rows()) {
        entries.iter().enumerate().for_each(|(k, &z)| row.set(k, z));
    }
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
                (0..order).for_each(|k| vectors[j].set(k, phases[j] * rotated[ranks[k]][j]));
            }
            for (first, normal) in (1..order).zip(&rows).rev() {
                let mut overlaps = Row::ZERO;
                for j in first..order {
                    overlaps.add(normal.get(j), &vectors[j]);
                }
                for j in first..order {
                    vectors[j].add(-normal.get(j).conj(), &overlaps);
                }
            }
            let values = ranks[..order].iter().map(|&k| diagonal[k]).collect();
            Some((values, Array2::from_shape_fn((order, order).f(), |(j, k)| vectors[j].get(k))))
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
        let mut normal = rows[next - 1];
        diagonal[next - 1] = normal.re[next - 1];
        (0..next).for_each(|k| normal.set(k, Complex64::ZERO));
        let length = (next..order).map(|k| normal.get(k).norm_sqr()).sum::<f64>().sqrt();
        let lead = normal.get(next).norm_sqr().sqrt();
        let phase = if lead > PHASELESS { normal.get(next) / lead } else { Complex64::ONE };
        normal.set(next, phase * (lead + length));
        let scale = if length > NEGLIGIBLE { (length * (lead + length)).sqrt().recip() } else { 0.0 };
        normal = Row { re: normal.re.map(|x| x * scale), im: normal.im.map(|x| x * scale) };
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
    (0..P).for_each(|k| vectors[k][k] = 1.0);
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
