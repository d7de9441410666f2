//! The maps for states of at most two modes each.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;

use super::MatrixKernel;

pub(super) struct SparseKernel {
    /// Each state's two (mode, amplitude) terms; a missing one has amplitude zero.
    terms: Vec<[(usize, Complex64); 2]>,
    modes: usize,
}

impl SparseKernel {
    pub(super) fn new(states: ArrayView2<'_, Complex64>) -> Self {
        let terms = states.outer_iter().map(|state| {
            let mut excited = state.into_iter().copied().enumerate().filter(|term| term.1 != Complex64::ZERO);
            [(); 2].map(|()| excited.next().unwrap_or_default())
        });
        Self { terms: terms.collect(), modes: states.ncols() }
    }
}

impl MatrixKernel for SparseKernel {
    fn shape(&self) -> (usize, usize) {
        (self.terms.len(), self.modes)
    }

    fn read_matrix(&self, operator: &Array2<Complex64>, readings: &mut [f64]) {
        for (reading, &[(j, a), (k, b)]) in readings.iter_mut().zip(&self.terms) {
            let populations = a.norm_sqr() * operator[[j, j]].re + b.norm_sqr() * operator[[k, k]].re;
            *reading = populations + 2.0 * (a.conj() * operator[[j, k]] * b).re;
        }
    }

    fn accumulate_matrix(&self, weights: &[f64], operator: &mut Array2<Complex64>) {
        for (weight, terms) in weights.iter().zip(&self.terms) {
            for &(j, a) in terms {
                terms.iter().for_each(|&(k, b)| operator[[j, k]] += a * b.conj() * weight);
            }
        }
    }
}
