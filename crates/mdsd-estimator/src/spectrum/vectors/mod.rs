//! The errors of a whole operator: those of its Stokes vector, and how far its eigenvectors may be turned.
//!
//! To first order an operator errs by a sum of [`terms`] A E B, each with its own Hermitian E. The states' errors give some
//! of those, through the [`draws`], and the others are known only by their size. The [`covariance`] takes every error
//! through that sum. That is too slow for each carrier of a sweep, so the [`entries`] have a closed form too.

mod covariance;
mod draws;
mod entries;
mod terms;

use std::ops::Range;

use ndarray::{Array1, Array2};

use super::Basis;
use crate::{Error, Result};
pub(crate) use entries::{BlockErrors, Entries};
pub(super) use terms::Linearized;

/// The most modes for which a vector's covariance is given. It takes O(N⁶) time: a few seconds at this size.
pub const MOST_COVARIANCE_MODES: usize = 40;
/// Up to this many modes a covariance takes so little time that the standard errors come from it, if it can be had.
const EXACT_MODES: usize = 12;

pub(crate) fn check_covariance_size(modes: usize) -> Result<()> {
    if modes <= MOST_COVARIANCE_MODES {
        Ok(())
    } else {
        Err(Error::CovarianceSize { modes, limit: MOST_COVARIANCE_MODES })
    }
}

#[derive(Debug, Clone)]
pub(crate) struct VectorErrors {
    /// Each eigenvector's 95 % lower bound on its overlap with the true one, or with the true span of its cluster.
    pub overlaps: Array1<f64>,
    variances: Variances,
}

#[derive(Debug, Clone)]
enum Variances {
    /// Of the vector's real parts, and then of any imaginary ones.
    Exact(Array1<f64>),
    /// By groups most components lie between the blocks, so they are listed only for whoever asks.
    OfEntries(Entries),
}

/// An operator's eigenvalues and eigenvectors, and the runs of them that are not resolved from each other.
pub(crate) struct Eigenvectors<'a> {
    pub values: Array1<num_complex::Complex64>,
    pub basis: &'a Basis,
    pub clusters: &'a [Range<usize>],
}

impl VectorErrors {
    pub fn of_entries(mut entries: Entries, modes: &Eigenvectors<'_>) -> Result<Self> {
        let overlaps = entries.overlap_bounds(modes)?;
        entries.blocks.iter_mut().for_each(|block| block.between_modes = Array2::default((0, 0)));
        Ok(Self { overlaps, variances: Variances::OfEntries(entries) })
    }

    /// A sweep that is `in_haste` does without the covariance.
    pub(super) fn new(linearized: &Linearized<'_>, modes: &Eigenvectors<'_>, in_haste: bool) -> Result<Self> {
        let mut errors = Self::of_entries(linearized.entries(modes.basis)?, modes)?;
        if !in_haste && linearized.operator.modes() <= EXACT_MODES {
            errors.variances = Variances::Exact(linearized.covariance()?.diag().to_owned());
        }
        Ok(errors)
    }

    /// Those of a `part` of the vector, which has these `components`: 0 is the real part, and 1 the imaginary one.
    pub fn stds(&self, part: usize, components: &Array1<f64>) -> Array1<f64> {
        match &self.variances {
            Variances::Exact(all) => all.iter().skip(part * components.len()).take(components.len()).copied().collect(),
            Variances::OfEntries(entries) => entries.of_components(part, components),
        }
        .mapv_into(|variance| variance.max(0.0).sqrt())
    }
}
