//! Each state's mean at one carrier, and its errors.

use std::sync::Arc;

use ndarray::Array1;

use super::FittedDrift;
use crate::observable::Observable;
use crate::uncertainty::Squares;

/// Each array has an entry for each state.
#[derive(Clone)]
pub(crate) struct Means {
    pub observable: Observable,
    /// What was taken from all the delays, so that a large common one rounds nothing.
    pub offset: f64,
    pub values: Array1<f64>,
    /// Those of the noise, and zero for a state that was not read. Without a σ they hold only up to a factor.
    pub variances: Array1<f64>,
    /// That of a typical reading, up to the same factor.
    pub typical_variance: f64,
    pub is_sigma_given: bool,
    /// The readings beyond one of each state, and their squares.
    pub repeats: usize,
    pub squares: Squares,
    /// For a few states, a further variance in the drift's unit: their readings disagree, or lie next to a jump.
    pub doubts: Vec<(usize, f64)>,
    /// The variance of the level that all the values share. It is the level before any jump, whose step has an error.
    pub level_variance: f64,
    pub drift: Option<Arc<FittedDrift>>,
}

impl Means {
    pub fn is_read(&self, state: usize) -> bool {
        self.variances[state] > 0.0
    }

    /// How far a unit of drift moves each value. A power's drift is that of its logarithm.
    pub fn drift_gains(&self) -> Array1<f64> {
        if self.observable == Observable::Power { self.values.clone() } else { Array1::ones(self.values.len()) }
    }

    /// The variance that the doubts give to each value.
    pub fn doubted_variances(&self) -> Array1<f64> {
        let mut variances = Array1::zeros(self.values.len());
        self.doubts.iter().for_each(|&(state, variance)| variances[state] += variance);
        if self.doubts.is_empty() { variances } else { variances * self.drift_gains().pow2() }
    }

    /// That, and about what the drift's error gives.
    pub fn drift_variances(&self) -> Array1<f64> {
        let of_walks = |drift: &Arc<FittedDrift>| drift.state_variances() * self.drift_gains().pow2();
        self.drift.iter().map(of_walks).fold(self.doubted_variances(), |sum, part| sum + part)
    }

    /// With each value and its noise over a factor of its own.
    pub fn over(mut self, factors: &Array1<f64>) -> Self {
        self.values /= factors;
        self.variances /= &factors.pow2();
        self.typical_variance *= factors.powi(-2).mean().unwrap_or(1.0);
        self
    }
}
