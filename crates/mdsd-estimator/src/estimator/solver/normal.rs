//! Solves the normal equations of the weighted, and possibly centered, coefficient matrix.
//!
//! Vectors travel as the rows of a matrix, so that the dense solver can use matrix products.

mod dense;
mod iterative;

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut1};
use rayon::prelude::*;
use stokes_core::{CoefficientMap, LaunchSet, Structure, linalg};

use crate::{Error, Result, Solver};
use dense::Dense;

/// The relative residual for estimates, and the looser one that is enough for error bars.
pub(crate) const FULL_ACCURACY: f64 = 1e-14;
pub(crate) const ERROR_BAR_ACCURACY: f64 = 1e-4;

/// The matrix SᵀΩS. Ω is diag(weights), less the part along the weighted mean if `is_centered`.
pub(crate) struct System {
    map: CoefficientMap,
    dimension: usize,
    /// One for each state; zero leaves a state out.
    pub(crate) weights: Array1<f64>,
    total_weight: f64,
    is_centered: bool,
    /// Whether the unweighted system is known to be well conditioned.
    is_proven: bool,
    solver: Solver,
    dense: Option<Dense>,
    /// The least accuracy at which conjugate gradients gets every component roughly right.
    safe_accuracy: f64,
}

impl System {
    pub(crate) fn new(set: &LaunchSet, weights: Array1<f64>, is_centered: bool, solver: Solver) -> Result<Self> {
        let (map, dimension) = (CoefficientMap::new(set), set.dimension());
        let states = weights.iter().filter(|&&weight| weight > 0.0).count();
        let needed = dimension + usize::from(is_centered);
        if states < needed {
            return Err(Error::TooFewStates { states, needed });
        }
        // A closed-form spectrum proves the rank, if every state is read.
        let is_proven = states == set.shots() && set.spectrum().is_some_and(|known| known.condition_number() < 4.0);
        let (total_weight, safe_accuracy) = (weights.sum(), ERROR_BAR_ACCURACY);
        let system =
            Self { map, dimension, weights, total_weight, is_centered, is_proven, solver, dense: None, safe_accuracy };
        let largest_dense = if is_proven && system.map.structure() == Structure::WeylHeisenberg { 16 } else { 32 };
        system.planned(set.modes() > largest_dense, || Ok(Arc::new(dense::coefficient_matrix(set)?)))
    }

    /// The same states under other positive weights, which cannot change the rank.
    pub(crate) fn reweighted(&self, set: &LaunchSet, weights: Array1<f64>) -> Result<Self> {
        // A sweep has other weights at every frequency, and could not afford an inverse for each.
        const LARGEST_DENSE: usize = 6;
        let system = Self { map: self.map.clone(), total_weight: weights.sum(), weights, dense: None, ..*self };
        let Some(dense) = &self.dense else {
            return if system.has_even_weights() {
                Ok(system)
            } else {
                system.planned(true, || Ok(Arc::new(dense::coefficient_matrix(set)?)))
            };
        };
        let converges_quickly = self.map.structure() != Structure::General || dense.is_well_conditioned();
        system.planned(converges_quickly && set.modes() > LARGEST_DENSE, || Ok(dense.coefficients.clone()))
    }

    /// With the chosen solver. If that is automatic, conjugate gradients is tried first if `tries_iterative`.
    fn planned(
        mut self,
        tries_iterative: bool,
        coefficients: impl FnOnce() -> Result<Arc<Array2<f64>>>,
    ) -> Result<Self> {
        if self.solver == Solver::Iterative || (self.solver == Solver::Automatic && tries_iterative) {
            if self.is_proven && self.has_even_weights() {
                return Ok(self);
            }
            match iterative::check_rank(&self, self.solver == Solver::Iterative) {
                Ok(safe_accuracy) => return Ok(Self { safe_accuracy, ..self }),
                Err(Error::NoConvergence { .. }) if self.solver == Solver::Automatic => {}
                Err(error) => return Err(error),
            }
        }
        self.dense = Some(Dense::new(&self, coefficients()?)?);
        Ok(self)
    }

    fn has_even_weights(&self) -> bool {
        let largest = self.weights.fold(0.0_f64, |largest, &weight| largest.max(weight));
        self.weights.iter().all(|&weight| weight == 0.0 || weight > 0.1 * largest)
    }

    fn states_read(&self) -> usize {
        self.weights.iter().filter(|&&weight| weight > 0.0).count()
    }

    /// Enough rows for fast matrix products, or few enough that each solve's vectors stay in cache.
    pub(crate) fn rows_at_once(&self) -> usize {
        if self.dense.is_some() { 128 } else { (4096 / self.dimension).max(1) }
    }

    /// `None` for the dense solver.
    pub(crate) fn structure(&self) -> Option<Structure> {
        self.dense.is_none().then(|| self.map.structure())
    }

    /// Multiplies one value for each state by Ω.
    pub(crate) fn weigh(&self, mut values: ArrayViewMut1<'_, f64>) {
        let mean = if self.is_centered { values.dot(&self.weights) / self.total_weight } else { 0.0 };
        values.zip_mut_with(&self.weights, |value, weight| *value = (*value - mean) * weight);
    }

    /// S v for each row v.
    pub(crate) fn forward(&self, vectors: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        match &self.dense {
            Some(dense) => Ok(linalg::product(vectors, dense.coefficients.t())?),
            None => map_rows(vectors, self.weights.len(), |vector| Ok(self.map.apply(vector)?)),
        }
    }

    /// Sᵀ y for each row y.
    pub(crate) fn backward(&self, values: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        match &self.dense {
            Some(dense) => Ok(linalg::product(values, &*dense.coefficients)?),
            None => map_rows(values, self.dimension, |row| Ok(self.map.apply_transpose(row)?)),
        }
    }

    /// (SᵀΩS)⁻¹ r for each row r.
    pub(crate) fn solve(&self, right_sides: ArrayView2<'_, f64>, accuracy: f64) -> Result<Array2<f64>> {
        match &self.dense {
            Some(dense) => Ok(linalg::product(right_sides, &dense.inverse)?),
            None => map_rows(right_sides, self.dimension, |row| {
                iterative::solve(self, row, accuracy.min(self.safe_accuracy))
            }),
        }
    }

    /// The least-squares solution of S v = y for each row y.
    pub(crate) fn fit(&self, values: ArrayView2<'_, f64>, accuracy: f64) -> Result<Array2<f64>> {
        let step = |mut values: Array2<f64>| {
            values.outer_iter_mut().for_each(|row| self.weigh(row));
            self.solve(self.backward(values.view())?.view(), accuracy)
        };
        let mut vectors = step(values.to_owned())?;
        // The normal equations square the condition number, and refinement takes that back.
        let is_well_conditioned =
            self.dense.as_ref().map_or(self.safe_accuracy >= ERROR_BAR_ACCURACY, Dense::is_well_conditioned);
        if !is_well_conditioned && accuracy <= FULL_ACCURACY {
            for _ in 0..2 {
                vectors += &step(&values - self.forward(vectors.view())?)?;
            }
        }
        Ok(vectors)
    }
}

fn map_rows(
    rows: ArrayView2<'_, f64>,
    width: usize,
    map: impl Fn(ndarray::ArrayView1<'_, f64>) -> Result<Array1<f64>> + Sync,
) -> Result<Array2<f64>> {
    stokes_core::limits::check_memory::<f64>("a batch of estimates", &[4, rows.nrows(), width])?;
    let mut mapped = Array2::zeros((rows.nrows(), width));
    let pairs = mapped.outer_iter_mut().into_par_iter().zip(rows.outer_iter());
    pairs.try_for_each(|(mut out, row)| map(row).map(|result| out.assign(&result)))?;
    Ok(mapped)
}
