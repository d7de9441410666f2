//! The two sources of error in a fit's readings: their own noise, and what is left of a drift.

use std::sync::Arc;

use ndarray::{Array1, Array2};

use super::confidence::Confidence;
use super::drift::FittedDrift;
use super::error_budget::ErrorSource;
use super::sensitivity::Sensitivity;
use super::source::{Covariance, Source};
use crate::{ErrorBarMethod, Observable, Result};

#[derive(Debug, Clone)]
pub(crate) struct ReadingErrors {
    pub noise: ReadingNoise,
    drift: Option<DriftError>,
}

/// Independent in each reading.
#[derive(Debug, Clone)]
pub(crate) struct ReadingNoise {
    pub observable: Observable,
    pub sigmas: Array1<f64>,
    pub confidence: Confidence,
}

/// The error of a drift that was removed, which the readings share. It is known as well as their σ is.
#[derive(Debug, Clone)]
struct DriftError {
    observable: Observable,
    fitted: Arc<FittedDrift>,
    confidence: Confidence,
}

impl ReadingErrors {
    pub fn new(noise: ReadingNoise, drift: Option<Arc<FittedDrift>>) -> Self {
        let ReadingNoise { observable, confidence, .. } = noise;
        Self { noise, drift: drift.map(|fitted| DriftError { observable, fitted, confidence }) }
    }

    pub fn sources(&self) -> Vec<&dyn Source> {
        let drift = self.drift.iter().map(|drift| drift as &dyn Source);
        [&self.noise as &dyn Source].into_iter().chain(drift).collect()
    }

    /// What both give to each reading, as far as the residuals show.
    pub fn variances(&self) -> Array1<f64> {
        let of_noise = self.noise.sigmas.pow2() * self.noise.confidence.inflation;
        match &self.drift {
            Some(drift) => of_noise + drift.fitted.mean_square_errors(),
            None => of_noise,
        }
    }

    /// The share of those that is the noise's.
    pub fn noise_share(&self) -> f64 {
        let of_drift = self.drift.as_ref().map_or(0.0, |drift| drift.fitted.mean_square_errors().sum());
        if of_drift > 0.0 { 1.0 - of_drift / self.variances().sum() } else { 1.0 }
    }

    /// What both give to each of the results that have this influence of the readings.
    pub fn variances_through(&self, influence: &Array2<f64>) -> Result<Array1<f64>> {
        let of_noise = influence.pow2().dot(&self.noise.sigmas.pow2());
        let Some(drift) = &self.drift else { return Ok(of_noise) };
        Ok(of_noise + drift.fitted.covariance_through(influence)?.diag())
    }

    /// What both give to results that depend on these readings alone.
    pub fn covariance(&self, sensitivity: Sensitivity<'_>) -> Result<Covariance> {
        Covariance::of(&self.sources(), &[sensitivity])
    }
}

impl Source for ReadingNoise {
    fn name(&self) -> ErrorSource {
        match self.observable {
            Observable::Delay => ErrorSource::DelayNoise,
            Observable::Power => ErrorSource::PowerNoise,
        }
    }

    fn covariance(&self, sensitivities: &[Sensitivity<'_>]) -> Result<Option<Covariance>> {
        let sensitivity = Sensitivity::to(self.observable, sensitivities);
        let method = sensitivity.method();
        let mut confidence = self.confidence;
        if let ErrorBarMethod::Probes(probes) = method {
            confidence.degrees_of_freedom = (confidence.degrees_of_freedom.recip() + 1.0 / probes as f64).recip();
        }
        let matrix = sensitivity.covariance(&self.sigmas)?;
        Ok(Some(Covariance { matrix, confidence, scaled_by: Some(self.observable), method: Some(method) }))
    }
}

impl Source for DriftError {
    fn name(&self) -> ErrorSource {
        ErrorSource::Drift
    }

    fn covariance(&self, sensitivities: &[Sensitivity<'_>]) -> Result<Option<Covariance>> {
        let matrix = self.fitted.covariance_through(&*Sensitivity::to(self.observable, sensitivities).influence()?)?;
        Ok(Some(Covariance { matrix, confidence: self.confidence, scaled_by: Some(self.observable), method: None }))
    }
}
