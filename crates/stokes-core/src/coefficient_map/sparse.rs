//! The maps for states of at most two modes each.

use ndarray::{ArrayView1, ArrayView2};
use num_complex::Complex64;

use super::Kernel;
use crate::algebra::dimension::c_squared;
use crate::algebra::gell_mann::{Projection, pair_index, write_diagonal};

pub(super) struct SparseKernel {
    states: Vec<SparseState>,
    modes: usize,
    projection: Projection,
}

/// Beside its diagonal part, such a state's Stokes vector has only the two components of its pair of modes.
struct SparseState {
    /// Each of the two modes, with its share of the power.
    populations: [(usize, f64); 2],
    pair_index: usize,
    pair: [f64; 2],
}

impl SparseState {
    fn new(state: ArrayView1<'_, Complex64>, projection: &Projection) -> Self {
        let mut excited = state.into_iter().copied().enumerate().filter(|term| term.1 != Complex64::ZERO);
        let [(j, a), (k, b)] = [(); 2].map(|()| excited.next().unwrap_or_default());
        let pair = a.conj() * b * projection.pair_scale;
        // A state of one mode has no pair, and its zeros may go anywhere.
        let pair_index = if j < k { pair_index(state.len(), j, k) } else { 0 };
        Self { populations: [(j, a.norm_sqr()), (k, b.norm_sqr())], pair_index, pair: [pair.re, pair.im] }
    }
}

impl SparseKernel {
    pub(super) fn new(states: ArrayView2<'_, Complex64>) -> Self {
        let (modes, projection) = (states.ncols(), Projection::new(states.ncols()));
        let states = states.outer_iter().map(|state| SparseState::new(state, &projection)).collect();
        Self { states, modes, projection }
    }
}

impl Kernel for SparseKernel {
    fn read(&self, vector: &[f64]) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.modes];
        write_diagonal(&vector[..self.modes - 1], c_squared(self.modes).sqrt(), |mode, value| diagonal[mode] = value);
        let read = |&SparseState { populations: [(j, first), (k, second)], pair_index, pair }| {
            let components = &vector[pair_index..pair_index + 2];
            first * diagonal[j] + second * diagonal[k] + pair[0] * components[0] + pair[1] * components[1]
        };
        self.states.iter().map(read).collect()
    }

    fn accumulate(&self, weights: &[f64]) -> Vec<f64> {
        let (mut diagonal, mut vector) = (vec![0.0; self.modes], vec![0.0; self.modes * self.modes - 1]);
        for (weight, state) in weights.iter().zip(&self.states) {
            state.populations.iter().for_each(|&(mode, share)| diagonal[mode] += weight * share);
            let components = &mut vector[state.pair_index..state.pair_index + 2];
            components[0] += weight * state.pair[0];
            components[1] += weight * state.pair[1];
        }
        self.projection.apply_to_diagonal(|mode| diagonal[mode], &mut vector[..self.modes - 1]);
        vector
    }
}
