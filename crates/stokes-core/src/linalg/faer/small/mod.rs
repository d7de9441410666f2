//! The factorizations of small complex matrices, of which a sweep has thousands.
//!
//! Rows are padded with zeros to a constant length `P`, with real and imaginary parts apart, so that every inner loop unrolls
//! into vector instructions.

#![allow(clippy::needless_range_loop, reason = "the constant bounds are what lets the loops unroll")]

mod general;
mod hermitian;

use ndarray::{Array1, Array2, ArrayView2, ShapeBuilder};
use num_complex::Complex64;

/// The largest padded length.
pub(super) const LARGEST_ORDER: usize = 32;

/// Against entries of unit size this is nothing, and its square is still far from underflow.
const NEGLIGIBLE: f64 = 1e-100;
/// An entry below this has too few digits in its square to have a phase.
const PHASELESS: f64 = 1e-130;
/// A coupling below this is rounding, even between two zeros on the diagonal.
const UNCOUPLED: f64 = 1e-20;
/// An eigenvalue takes two or three steps.
const MOST_STEPS_PER_ROW: usize = 40;

/// Each padded length is compiled on its own.
macro_rules! padded {
    ($module:ident::$function:ident($matrix:expr)) => {
        match $matrix.nrows() {
            ..=4 => $module::$function::<4>($matrix),
            5..=8 => $module::$function::<8>($matrix),
            9..=12 => $module::$function::<12>($matrix),
            13..=20 => $module::$function::<20>($matrix),
            _ => $module::$function::<LARGEST_ORDER>($matrix),
        }
    };
}

/// The entries must be of about unit size at most.
pub(super) fn hermitian_eigen(matrix: ArrayView2<'_, Complex64>) -> Option<(Array1<f64>, Array2<Complex64>)> {
    padded!(hermitian::eigen(matrix))
}

/// The largest entry must be of about unit size.
pub(super) fn complex_eigen(matrix: ArrayView2<'_, Complex64>) -> Option<(Array1<Complex64>, Array2<Complex64>)> {
    padded!(general::eigen(matrix))
}

/// Likewise. A singular matrix gives entries that are not finite.
pub(super) fn inverse(matrix: ArrayView2<'_, Complex64>) -> Array2<Complex64> {
    padded!(general::inverse(matrix))
}

#[derive(Clone, Copy)]
struct Row<const P: usize> {
    re: [f64; P],
    im: [f64; P],
}

impl<const P: usize> Row<P> {
    const ZERO: Self = Self { re: [0.0; P], im: [0.0; P] };

    fn all_of(matrix: ArrayView2<'_, Complex64>) -> [Self; P] {
        let mut rows = [Self::ZERO; P];
        for (row, entries) in rows.iter_mut().zip(matrix.rows()) {
            entries.iter().enumerate().for_each(|(k, &z)| row.set(k, z));
        }
        rows
    }

    fn identity() -> [Self; P] {
        let mut rows = [Self::ZERO; P];
        for k in 0..P {
            rows[k].re[k] = 1.0;
        }
        rows
    }

    fn matrix(rows: &[Self]) -> Array2<Complex64> {
        Array2::from_shape_fn((rows.len(), rows.len()).f(), |(j, k)| rows[j].get(k))
    }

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

    #[inline(always)]
    fn times(&self, factor: f64) -> Self {
        let mut row = *self;
        for k in 0..P {
            (row.re[k], row.im[k]) = (factor * self.re[k], factor * self.im[k]);
        }
        row
    }

    /// The u for which I − |u⟩⟨u| leaves, of the entries from `first` on, only that one. It becomes minus the returned length
    /// times the returned phase.
    #[inline(always)]
    fn reflection(mut self, first: usize) -> (Self, f64, Complex64) {
        for k in 0..first {
            self.set(k, Complex64::ZERO);
        }
        let length = (first..P).map(|k| self.get(k).norm_sqr()).sum::<f64>().sqrt();
        let lead = self.get(first).norm_sqr().sqrt();
        let phase = if lead > PHASELESS { self.get(first) / lead } else { Complex64::ONE };
        self.set(first, phase * (lead + length));
        (self.times(if length > NEGLIGIBLE { (length * (lead + length)).sqrt().recip() } else { 0.0 }), length, phase)
    }

    /// Reflects a matrix from the left by I − |u⟩⟨u|, where this is the conjugate of u and is zero before `first`.
    #[inline(always)]
    fn reflect(&self, rows: &mut [Self], first: usize) {
        let mut overlaps = Self::ZERO;
        for j in first..rows.len() {
            overlaps.add(self.get(j), &rows[j]);
        }
        for j in first..rows.len() {
            rows[j].add(-self.get(j).conj(), &overlaps);
        }
    }
}
