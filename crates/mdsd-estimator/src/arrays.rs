//! Small operations that `ndarray` lacks.

use ndarray::{Array1, Array2, ArrayRef1, ArrayView1, Axis};
use num_complex::Complex64;

/// The greatest value less the least.
pub(crate) fn span(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().fold(f64::NEG_INFINITY, f64::max) - values.fold(f64::INFINITY, f64::min)
}

/// The matrix v vᵀ.
pub(crate) fn outer_square(values: ArrayView1<'_, f64>) -> Array2<f64> {
    &values.insert_axis(Axis(1)) * &values
}

/// The real part of Tr A†B.
pub(crate) fn real_inner(a: &Array2<Complex64>, b: &Array2<Complex64>) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.re * b.re + a.im * b.im).sum()
}

/// One over each value, and zero for zero.
pub(crate) fn reciprocals(values: &ArrayRef1<f64>) -> Array1<f64> {
    values.mapv(|value| if value > 0.0 { value.recip() } else { 0.0 })
}

pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// The index of the greatest value, or 0 if there is none.
pub(crate) fn largest(values: &ArrayRef1<f64>) -> usize {
    (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}
