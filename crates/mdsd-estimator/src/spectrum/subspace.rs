//! The span of modes that are not resolved.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, s};
use num_complex::Complex64;

use super::eigensystem::{Eigensystem, orthonormalize};
use crate::Result;

/// Principal modes whose delays are equal within their error. Only their span is determined.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Subspace {
    indices: Range<usize>,
    delay: f64,
    basis: Array2<Complex64>,
}

impl Subspace {
    pub(super) fn new(system: &Eigensystem, indices: Range<usize>) -> Result<Self> {
        let mut basis = system.basis.dense().t().slice(s![indices.clone(), ..]).as_standard_layout().into_owned();
        // Under MDL the modes are not orthogonal.
        orthonormalize(basis.view_mut())?;
        let delay = system.delays.slice(s![indices.clone()]).sum() / indices.len() as f64;
        Ok(Self { indices, delay, basis })
    }

    /// The positions of its modes among the ascending DMGDs.
    pub fn indices(&self) -> Range<usize> {
        self.indices.clone()
    }

    /// The mean of their DMGDs. [`Intervals::unresolved`](crate::Intervals::unresolved) has its error.
    pub fn delay(&self) -> f64 {
        self.delay
    }

    /// An orthonormal basis of their span, one vector in each row.
    pub fn basis(&self) -> ArrayView2<'_, Complex64> {
        self.basis.view()
    }
}
