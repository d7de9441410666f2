//! The part of a stack's outputs that holds its light.

use ndarray::{Array2, ArrayView1, ArrayView2, Axis, concatenate, s};
use num_complex::Complex64;
use stokes_core::linalg::{self, adjoint, complex_product};

use crate::Result;
use crate::spectrum::{DECIBELS, POSITIVE};

/// Noise this far down has under a fifth of the weakest mode's amplitude.
const LEAST_GAP_DB: f64 = 15.0;
/// The order of the eigenproblem that finds the space, which then takes about a second.
const LARGEST_ORDER: usize = 1024;

/// How many of these ascending powers lie above a plain gap, and its size in dB. It is plain if it is wider than all that
/// lies above it.
pub(super) fn plain_gap(powers: ArrayView1<'_, f64>) -> Option<(usize, f64)> {
    let greatest = *powers.last()?;
    let levels = powers.mapv(|power| DECIBELS * (power / greatest).max(POSITIVE).ln());
    let gaps = (1..levels.len()).map(|above| (above, levels[above] - levels[above - 1]));
    let plain = gaps.filter(|&(above, gap)| gap > LEAST_GAP_DB.max(-levels[above]));
    plain.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(above, gap)| (levels.len() - above, gap))
}

/// The output space that a stack's matrices share.
pub(super) struct OutputSpace {
    /// Its orthonormal basis, as conjugated rows.
    pub projection: Array2<Complex64>,
    /// It was found from every so many matrices.
    stride: usize,
    surplus: f64,
}

impl OutputSpace {
    /// That of the stated number of modes, or else the one above a plain gap. `None` if it leaves out no output.
    pub fn of(matrices: &[Array2<Complex64>], modes: Option<usize>) -> Result<Option<Self>> {
        let (outputs, inputs) = matrices[0].dim();
        if outputs <= modes.unwrap_or(inputs) {
            return Ok(None);
        }
        let stride = if outputs <= LARGEST_ORDER { 1 } else { matrices.len().div_ceil(LARGEST_ORDER / inputs) };
        let sampled: Vec<ArrayView2<'_, _>> = matrices.iter().step_by(stride).map(|matrix| matrix.view()).collect();
        let columns = concatenate(Axis(1), &sampled).expect("one shape");
        let rows = adjoint(&columns);
        let is_tall = outputs > columns.ncols();
        let gram = if is_tall { complex_product(&rows, &columns) } else { complex_product(&columns, &rows) };
        let (powers, vectors) = linalg::hermitian_eigen(&gram?)?;
        let above_gap = || plain_gap(powers.view()).map(|(rank, _)| rank).filter(|&rank| rank >= inputs);
        let Some(rank) = modes.or_else(above_gap) else { return Ok(None) };
        let first = powers.len() - rank;
        let mut projection = adjoint(vectors.slice(s![.., first..]));
        if is_tall {
            let lengths = powers.slice(s![first..]).mapv(|power| power.max(POSITIVE).sqrt());
            projection = complex_product(&projection, &rows)? / lengths.insert_axis(Axis(1));
        }
        Ok(Some(Self { projection, stride, surplus: (outputs - rank) as f64 / sampled.len() as f64 }))
    }

    /// What the space's own error adds to this matrix's transmissions, in noise variances of an entry. It leans toward
    /// the noise of the matrices that gave it, and so away from the others' light.
    pub fn surplus(&self, matrix: usize) -> f64 {
        if matrix.is_multiple_of(self.stride) { self.surplus } else { -self.surplus }
    }
}
