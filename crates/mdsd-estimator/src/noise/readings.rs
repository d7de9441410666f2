//! The noise of a fit's readings, and its way into whatever is computed from them.

use std::sync::Arc;

use ndarray::{Array1, Array2, Axis};
use stokes_core::linalg;

use super::confidence::Confidence;
use super::drift::FittedDrift;
use crate::estimator::plan::{Plan, Quantities};
use crate::{ErrorBarMethod, Result};

#[derive(Debug, Clone)]
pub(crate) struct ReadingNoise {
    /// The independent part.
    pub sigmas: Array1<f64>,
    /// The error of a drift that was removed is shared among the readings.
    pub drift: Option<Arc<FittedDrift>>,
    pub confidence: Confidence,
}

/// The covariance of some quantities, and how it was found.
#[derive(Debug, Clone)]
pub(crate) struct Propagated {
    pub covariance: Array2<f64>,
    pub method: ErrorBarMethod,
    pub confidence: Confidence,
}

impl ReadingNoise {
    /// The covariance of quantities whose derivatives with respect to the readings are the rows of `influence`.
    pub fn through(&self, mut influence: Array2<f64>, plan: &Plan) -> Result<Propagated> {
        let from_drift = self.drift.as_ref().map(|drift| drift.covariance_through(&influence)).transpose()?;
        influence *= &self.sigmas;
        let mut covariance = linalg::gram(&influence)?;
        if let Some(from_drift) = from_drift {
            covariance += &from_drift;
        }
        Ok(Propagated { covariance, method: plan.exact_method(), confidence: self.confidence })
    }

    /// The covariance of `quantities`, from probes where exact propagation would take more and slow solves.
    pub fn propagate(&self, quantities: &Quantities, plan: &Plan) -> Result<Propagated> {
        let count = quantities.on_mean.len();
        let probes = plan.probes.count;
        if plan.exact_method() != ErrorBarMethod::Iterative || count <= probes || self.drift.is_some() {
            return self.through(plan.influence(quantities)?, plan);
        }
        let mut covariance = Array2::zeros((count, count));
        for noise in plan.probe(self.sigmas.view())? {
            let mut samples = linalg::product(&quantities.on_vector, noise.vectors.t())?;
            samples += &(&quantities.on_mean.view().insert_axis(Axis(1)) * &noise.means);
            covariance.scaled_add(1.0 / probes as f64, &linalg::gram(&samples)?);
        }
        let degrees_of_freedom = (self.confidence.degrees_of_freedom.recip() + 1.0 / probes as f64).recip();
        let confidence = Confidence { degrees_of_freedom, ..self.confidence };
        Ok(Propagated { covariance, method: ErrorBarMethod::Probes(probes), confidence })
    }
}

impl Propagated {
    /// Adds the covariance from an independent source.
    pub fn add(&mut self, covariance: &Array2<f64>, confidence: Confidence) {
        let parts = [(self.covariance.diag().sum(), self.confidence), (covariance.diag().sum(), confidence)];
        self.confidence = Confidence::of_sum(&parts);
        self.covariance += covariance;
    }

    /// The standard error of a weighted sum, given as (quantity, weight) terms.
    pub fn std_of_sum(&self, terms: &[(usize, f64)]) -> f64 {
        let with = |&(j, a): &(usize, f64)| terms.iter().map(|&(k, b)| a * b * self.covariance[[j, k]]).sum::<f64>();
        terms.iter().map(with).sum::<f64>().max(0.0).sqrt()
    }
}
