//! The generalized Gell-Mann basis Λ₁ … Λ_M, M = N² − 1, with Tr ΛᵢΛⱼ = 2δᵢⱼ.
//!
//! The order is the N − 1 diagonal matrices, then for each pair j < k the symmetric and the
//! antisymmetric one. At N = 2 that is optics' (S1, S2, S3) = (σz, σx, σy). The maps between
//! Jones and Stokes space never build these matrices.
//!
//! ```
//! use stokes_core::{Complex64, gell_mann};
//!
//! let sigma_y = gell_mann::matrix(2, 2)?;
//! assert_eq!(sigma_y[[1, 0]], Complex64::I);
//! # Ok::<(), stokes_core::Error>(())
//! ```

use ndarray::{Array1, Array2, AsArray};
use num_complex::Complex64;

use super::dimension::{c_squared, modes_of_dimension, stokes_dimension};
use crate::limits::{check_memory, check_modes};
use crate::{Error, Result};

/// The matrix Λ at position `index`, counted from 0.
///
/// # Errors
/// [`Error::ModeCount`], or [`Error::Index`] if `index` ≥ N² − 1.
pub fn matrix(modes: usize, index: usize) -> Result<Array2<Complex64>> {
    let count = stokes_dimension(modes)?;
    let mut matrix = Array2::zeros((modes, modes));
    let Some(offset) = index.checked_sub(modes - 1) else {
        let level = index + 1;
        let scale = diagonal_scale(level);
        (0..level).for_each(|k| matrix[[k, k]] = scale.into());
        matrix[[level, level]] = (-scale * level as f64).into();
        return Ok(matrix);
    };
    let (j, k) = pairs(modes).nth(offset / 2).ok_or(Error::Index { what: "Gell-Mann matrix", index, count })?;
    matrix[[k, j]] = if offset % 2 == 0 { Complex64::ONE } else { Complex64::I };
    matrix[[j, k]] = matrix[[k, j]].conj();
    Ok(matrix)
}

/// All N² − 1 matrices, which take 16 N⁴ bytes.
///
/// # Errors
/// [`Error::ModeCount`] or [`Error::OutOfMemory`].
pub fn basis(modes: usize) -> Result<Vec<Array2<Complex64>>> {
    let count = stokes_dimension(modes)?;
    check_memory::<Complex64>("the Gell-Mann basis", &[count, modes, modes])?;
    (0..count).map(|index| matrix(modes, index)).collect()
}

/// Our index of each matrix of the physics order: (σx, σy, σz) at N = 2, λ₁ … λ₈ at N = 3.
///
/// # Errors
/// [`Error::ModeCount`].
pub fn physics_order(modes: usize) -> Result<Vec<usize>> {
    check_modes(modes)?;
    let mut order = Vec::new();
    for k in 1..modes {
        for j in 0..k {
            let symmetric = pair_index(modes, j, k);
            order.extend([symmetric, symmetric + 1]);
        }
        order.push(k - 1);
    }
    Ok(order)
}

/// Reorders a Stokes vector from our order to the physics order.
///
/// # Errors
/// [`Error::StokesLength`].
pub fn to_physics_order<'a, T: Copy + 'a>(vector: impl AsArray<'a, T>) -> Result<Array1<T>> {
    let vector = vector.into();
    let order = physics_order(modes_of_dimension(vector.len())?)?;
    Ok(order.iter().map(|&ours| vector[ours]).collect())
}

/// Reorders a Stokes vector from the physics order to ours.
///
/// # Errors
/// [`Error::StokesLength`].
pub fn from_physics_order<'a, T: Copy + 'a>(vector: impl AsArray<'a, T>) -> Result<Array1<T>> {
    let vector = vector.into();
    let order = physics_order(modes_of_dimension(vector.len())?)?;
    let mut reordered = vector.to_owned();
    order.iter().zip(vector).for_each(|(&ours, &value)| reordered[ours] = value);
    Ok(reordered)
}

/// The factor of diag(1, …, 1, −level, 0, …), which has `level` ones.
pub(crate) fn diagonal_scale(level: usize) -> f64 {
    (2.0 / (level * (level + 1)) as f64).sqrt()
}

/// The index of the symmetric matrix of the pair j < k. The antisymmetric one is next.
pub(crate) fn pair_index(modes: usize, j: usize, k: usize) -> usize {
    // After the diagonal matrices, each earlier row i has two for each of its N − 1 − i pairs.
    modes - 1 + j * (2 * modes - j - 1) + 2 * (k - j - 1)
}

/// The pairs j < k, in the order of the basis.
pub(crate) fn pairs(modes: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..modes).flat_map(move |j| (j + 1..modes).map(move |k| (j, k)))
}

/// Gives `write` each diagonal entry of `scale`·v·Λ, from the first N − 1 components of v.
#[inline(always)]
pub(crate) fn write_diagonal(components: &[f64], scale: f64, mut write: impl FnMut(usize, f64)) {
    let mut from_higher_levels = 0.0;
    for level in (1..=components.len()).rev() {
        let weight = scale * diagonal_scale(level) * components[level - 1];
        write(level, from_higher_levels - level as f64 * weight);
        from_higher_levels += weight;
    }
    write(0, from_higher_levels);
}

/// The map from a Hermitian matrix T to C·Tr(TΛ), with its constants computed once.
pub(crate) struct Projection {
    diagonal_scales: Vec<f64>,
    pub(crate) pair_scale: f64,
}

impl Projection {
    pub(crate) fn new(modes: usize) -> Self {
        let c = c_squared(modes).sqrt();
        let diagonal_scales = (1..modes).map(|level| c * diagonal_scale(level)).collect();
        Self { diagonal_scales, pair_scale: 2.0 * c }
    }

    /// Writes the first N − 1 components, and returns the trace.
    #[inline(always)]
    pub(crate) fn apply_to_diagonal(&self, entry: impl Fn(usize) -> f64, components: &mut [f64]) -> f64 {
        let mut sum = entry(0);
        let scales = &self.diagonal_scales[..components.len()];
        for (level, (out, scale)) in (1_u32..).zip(components.iter_mut().zip(scales)) {
            let own = entry(level as usize);
            *out = scale * (sum - f64::from(level) * own);
            sum += own;
        }
        sum
    }

    /// `entry(j, k)` is asked for j ≤ k only.
    #[inline]
    pub(crate) fn apply(&self, entry: impl Fn(usize, usize) -> Complex64, vector: &mut [f64]) {
        let modes = self.diagonal_scales.len() + 1;
        let (diagonal, mut rest) = vector.split_at_mut(modes - 1);
        self.apply_to_diagonal(|k| entry(k, k).re, diagonal);
        for j in 0..modes - 1 {
            let row;
            (row, rest) = rest.split_at_mut(2 * (modes - 1 - j));
            for (out, k) in row.chunks_exact_mut(2).zip(j + 1..) {
                let value = entry(j, k);
                out[0] = self.pair_scale * value.re;
                out[1] = -self.pair_scale * value.im;
            }
        }
    }

    /// For T = |s⟩⟨s|, in loops that vectorize. Returns ⟨s|s⟩.
    #[inline(always)]
    pub(crate) fn apply_to_state(&self, state: &[Complex64], vector: &mut [f64]) -> f64 {
        let (diagonal, rest) = vector.split_at_mut(state.len() - 1);
        let mut rest = rest.as_chunks_mut::<2>().0;
        for j in 1..state.len() {
            // The pairs of mode j − 1 with each later one come next in the vector.
            let row;
            (row, rest) = rest.split_at_mut(state.len() - j);
            let left = state[j - 1].conj() * self.pair_scale;
            row.iter_mut().zip(&state[j..]).for_each(|(out, right)| *out = [(left * right).re, (left * right).im]);
        }
        self.apply_to_diagonal(|k| state[k].norm_sqr(), diagonal)
    }
}
