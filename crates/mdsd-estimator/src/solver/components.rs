//! The components of Stokes vectors, written straight into the rows of a batch.
//!
//! A vector has N − 1 components for the diagonal of its operator, and then two for each entry right of
//! the diagonal, row by row. Unlike [`stokes_core::operator`], these maps neither allocate nor check.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut1, s};
use num_complex::Complex64;

use stokes_core::{normalization, operator};

use super::two_c_squared;
use crate::{Error, Result};

/// The A for which Tr(A T) is one component of the vector of T.
pub(crate) fn stokes_axis(modes: usize, component: usize) -> Result<Array2<Complex64>> {
    let mut vector = Array1::zeros(modes * modes - 1);
    vector[component] = two_c_squared(modes)?;
    Ok(operator::from_stokes(0.0, &vector)?)
}

/// The index of the first component that belongs to this row of the operator.
fn row_start(modes: usize, row: usize) -> usize {
    modes - 1 + row * (2 * modes - row - 1)
}

/// Writes `scale`·Re Tr(AΛ) of any square matrix A.
pub(super) fn write_traces(matrix: ArrayView2<'_, Complex64>, scale: f64, vector: &mut [f64]) {
    let modes = matrix.nrows();
    write_components(matrix.diag().split_complex().re, scale, vector.into());
    for row in 0..modes - 1 {
        let right = matrix.slice(s![row, row + 1..]);
        let below = matrix.slice(s![row + 1.., row]);
        let pairs = vector[row_start(modes, row)..row_start(modes, row + 1)].as_chunks_mut().0;
        ndarray::Zip::from(pairs).and(right).and(below).for_each(|pair, right, below| {
            *pair = [scale * (below.re + right.re), scale * (below.im - right.im)];
        });
    }
}

/// Re Tr(A T) is the returned multiple of the mean of T, plus the product of its vector with the one that is written.
pub(super) fn trace_weights(matrix: &Array2<Complex64>, on_vector: &mut [f64]) -> Result<f64> {
    if !on_vector.is_empty() {
        write_traces(matrix.view(), 0.5 / normalization(matrix.nrows())?, on_vector);
    }
    let on_mean = matrix.diag().sum().re;
    let value = on_mean + ArrayView1::from(&*on_vector).sum();
    let error = Error::Parameter { name: "a result's derivative", value, requirement: "finite" };
    if value.is_finite() { Ok(on_mean) } else { Err(error) }
}

/// The factor of the Gell-Mann matrix diag(1, …, 1, −level, 0, …), which has `level` ones.
fn level_scale(level: usize) -> f64 {
    (2.0 / (level * (level + 1)) as f64).sqrt()
}

/// Writes the diagonal of `scale`·v·Λ, which only the first components of v reach.
pub(super) fn write_diagonal(vector: ArrayView1<'_, f64>, scale: f64, mut entries: ArrayViewMut1<'_, f64>) {
    let mut from_higher_levels = 0.0;
    for level in (1..entries.len()).rev() {
        let weight = scale * level_scale(level) * vector[level - 1];
        entries[level] = from_higher_levels - level as f64 * weight;
        from_higher_levels += weight;
    }
    entries[0] = from_higher_levels;
}

/// The transpose of [`write_diagonal`]: writes `scale`·Tr(DΛ) of the diagonal matrix D with these entries.
pub(super) fn write_components(entries: ArrayView1<'_, f64>, scale: f64, mut vector: ArrayViewMut1<'_, f64>) {
    let mut sum = 0.0;
    for level in 1..entries.len() {
        sum += entries[level - 1];
        vector[level - 1] = scale * level_scale(level) * (sum - level as f64 * entries[level]);
    }
}
