//! The explicit inverse of the normal matrix.

use std::sync::Arc;

use ndarray::{Array2, Axis};
use stokes_core::{LaunchSet, jones_to_stokes_batch, limits, linalg};

use super::Method;
use super::normal::NormalMatrix;
use crate::{Error, Result};

/// Past this cost, rounding decides the inverse's fourth digit.
const SINGULAR_COST: f64 = 1e12;
/// A cost within this factor of the best leaves nothing for refinement to gain.
const GOOD_PENALTY: f64 = 1.5;

pub(super) struct Dense {
    pub(super) coefficients: Arc<Array2<f64>>,
    pub(super) inverse: Array2<f64>,
    /// The inverse's trace times the mean eigenvalue: N² − 1 at best, and at least the ratio of the
    /// mean eigenvalue to the smallest.
    cost: f64,
}

pub(super) fn coefficient_matrix(set: &LaunchSet) -> Result<Array2<f64>> {
    limits::check_memory::<f64>("the dense solver", &[3, set.shots(), set.dimension()])?;
    Ok(jones_to_stokes_batch(set.all_states())?)
}

impl Dense {
    pub(super) fn new(matrix: &NormalMatrix, coefficients: Arc<Array2<f64>>) -> Result<Self> {
        let mut rows = (*coefficients).clone();
        if matrix.method == Method::LeastSquares {
            let mean = linalg::product(matrix.weights.view().insert_axis(Axis(0)), &rows)? / matrix.total_weight;
            rows -= &mean;
        }
        rows *= &matrix.weights.sqrt().insert_axis(Axis(1));
        let mut inverse = linalg::gram(rows.t())?;
        drop(rows);
        let mean_eigenvalue = matrix.total_weight / matrix.set.dimension() as f64;
        match linalg::invert_positive_definite(&mut inverse).map(|_| inverse.diag().sum() * mean_eigenvalue) {
            Ok(cost) if cost < SINGULAR_COST => Ok(Self { coefficients, inverse, cost }),
            Ok(_) | Err(stokes_core::Error::SingularMatrix { .. }) => {
                Err(Error::RankDeficient { states: matrix.states_read() })
            }
            Err(other) => Err(other.into()),
        }
    }

    pub(super) fn is_well_conditioned(&self) -> bool {
        self.cost < GOOD_PENALTY * self.inverse.nrows() as f64
    }
}
