//! The explicit inverse of the normal matrix.

use std::sync::Arc;

use ndarray::{Array2, Axis};
use stokes_core::{LaunchSet, jones_to_stokes_batch, limits, linalg};

use super::System;
use crate::{Error, Result};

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
    pub(super) fn new(system: &System, coefficients: Arc<Array2<f64>>) -> Result<Self> {
        const SINGULAR_COST: f64 = 1e12;
        let mut rows = (*coefficients).clone();
        if system.is_centered {
            let mean = linalg::product(system.weights.view().insert_axis(Axis(0)), &rows)? / system.total_weight;
            rows -= &mean;
        }
        rows *= &system.weights.sqrt().insert_axis(Axis(1));
        let mut inverse = linalg::gram(rows.t())?;
        drop(rows);
        let mean_eigenvalue = system.total_weight / system.dimension as f64;
        match linalg::invert_positive_definite(&mut inverse).map(|_| inverse.diag().sum() * mean_eigenvalue) {
            Ok(cost) if cost < SINGULAR_COST => Ok(Self { coefficients, inverse, cost }),
            Ok(_) | Err(stokes_core::Error::SingularMatrix { .. }) => {
                Err(Error::RankDeficient { states: system.states_read() })
            }
            Err(other) => Err(other.into()),
        }
    }

    pub(super) fn is_well_conditioned(&self) -> bool {
        self.cost < 1.5 * self.inverse.nrows() as f64
    }
}
