//! Small operations that `ndarray` lacks.

use ndarray::{Array2, ArrayView1, Axis};

/// The greatest value less the least.
pub(crate) fn span(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().fold(f64::NEG_INFINITY, f64::max) - values.fold(f64::INFINITY, f64::min)
}

/// The matrix v vᵀ.
pub(crate) fn outer_square(values: ArrayView1<'_, f64>) -> Array2<f64> {
    &values.insert_axis(Axis(1)) * &values
}
