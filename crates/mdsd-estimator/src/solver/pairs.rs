//! The left and right eigenvectors of one block, which say how an error moves its eigenvalues.

use std::sync::OnceLock;

use ndarray::{Array2, Axis};
use num_complex::Complex64;
use stokes_core::linalg;

use crate::Result;

/// Eigenvalue k moves by row k of `lefts`, times a perturbation, times column k of `rights`.
///
/// All the plans that one value is used with must be of one design.
pub(crate) struct Pairs {
    /// The position of each among the eigenvalues of all the blocks.
    pub indices: Vec<usize>,
    pub lefts: Array2<Complex64>,
    pub rights: Array2<Complex64>,
    /// The derivative of each l T r by each value of the set's SIC, which all weights and factors share.
    pub(super) on_sic: OnceLock<Array2<Complex64>>,
    /// The same for a tight frame, in one part or copy by copy.
    pub(super) on_copies: OnceLock<Vec<Array2<Complex64>>>,
    /// The same pairs for A†TA, which the nominal set measures behind a converter A.
    pub(super) nominal: OnceLock<Box<Pairs>>,
}

impl Pairs {
    pub fn new(indices: Vec<usize>, lefts: Array2<Complex64>, rights: Array2<Complex64>) -> Self {
        Self { indices, lefts, rights, on_sic: OnceLock::new(), on_copies: OnceLock::new(), nominal: OnceLock::new() }
    }

    /// A perturbation's entries between the eigenvectors.
    pub fn entries(&self, perturbation: &Array2<Complex64>) -> Result<Array2<Complex64>> {
        Ok(linalg::complex_product(&linalg::complex_product(&self.lefts, perturbation)?, &self.rights)?)
    }

    /// `factor` |r⟩⟨l| of one pair, whose trace with T is `factor` l T r.
    pub(super) fn dyad(&self, pair: usize, factor: Complex64) -> Array2<Complex64> {
        &self.rights.column(pair).insert_axis(Axis(1)) * &(&self.lefts.row(pair) * factor)
    }
}
