//! The estimate from delays.

use std::f64::consts::TAU;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1};
use num_complex::Complex64;
use stokes_core::linalg;

use crate::error::Range;
use crate::noise::drift::Timeline;
use crate::noise::launch::LaunchErrors;
use crate::{Fit, Result};

/// The Hermitian group-delay operator T = τ₀ I + τ·Λ/(2C), in the unit of the delays.
#[derive(Debug, Clone)]
pub struct DelayFit {
    fit: Fit,
}

impl DelayFit {
    pub(crate) fn new(fit: Fit) -> Self {
        Self { fit }
    }

    pub(crate) fn without_drift(self, timeline: &Timeline) -> Result<Self> {
        Ok(Self::new(self.fit.without_drift(timeline, Array1::ones(timeline.times.len()).view())?))
    }

    pub(crate) fn behind(self, gain: f64, launch: Arc<LaunchErrors>) -> Self {
        Self::new(self.fit.behind(gain, launch))
    }

    /// The mean delay τ₀.
    pub fn mean_delay(&self) -> f64 {
        self.fit.mean
    }

    /// The MD vector τ.
    pub fn md_vector(&self) -> ArrayView1<'_, f64> {
        self.fit.vector.view()
    }

    /// The operator T. Under a large τ₀ its diagonal is rounded; see
    /// [`differential_operator`](Self::differential_operator).
    pub fn operator(&self) -> Array2<Complex64> {
        self.fit.operator_with_mean(self.fit.mean)
    }

    /// The traceless operator T − τ₀ I.
    pub fn differential_operator(&self) -> Array2<Complex64> {
        self.fit.operator_with_mean(0.0)
    }

    /// The first-order step of the transfer matrix: U(f + δf) = U(f) · exp(−2πi δf (T − τ₀ I)), up
    /// to the common phase e^{−2πi δf τ₀}. δf is in THz if the delays are in ps.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) if δf is not finite.
    pub fn extrapolation(&self, frequency_step: f64) -> Result<Array2<Complex64>> {
        let step = TAU * Range::Finite.check("the frequency step", frequency_step)?;
        let (delays, modes) = linalg::hermitian_eigen(&self.differential_operator())?;
        Ok(linalg::compose(&modes, delays.mapv(|delay| Complex64::cis(-step * delay)))?)
    }

    /// The residuals, noise, covariance and goodness of fit.
    pub fn fit(&self) -> &Fit {
        &self.fit
    }
}
