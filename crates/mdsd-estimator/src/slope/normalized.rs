//! W over its mean at one carrier: a sample of the function whose slope a sweep needs.

use ndarray::{Array1, Array2};
use stokes_core::rand::RngExt;
use stokes_core::random;

use crate::estimator::solver::ERROR_BAR_ACCURACY;
use crate::{LossFit, Noise, Result};

/// The probes of a sample's noise have at least this many components in all, which gives its variance to 6 %.
const PROBED_COMPONENTS: usize = 512;
/// The variance that rounding gives to each component.
const ROUNDING: f64 = 1e-30;

/// W/α₀, which does not depend on the scale of a carrier's powers.
#[derive(Debug, Clone)]
pub(crate) struct NormalizedW {
    pub frequency: f64,
    /// The MDL vector Γ.
    pub vector: Array1<f64>,
    pub log_mean: f64,
    /// E‖δΓ‖². Noise that is unknown counts as none, and so passes for roughness.
    pub noise: f64,
    pub is_noise_estimated: bool,
}

impl NormalizedW {
    pub fn new(frequency: f64, loss: &LossFit) -> Result<Self> {
        let vector = loss.mdl_vector()?;
        let fit = loss.fit();
        let mut noise = ROUNDING * vector.len() as f64;
        if let Some(sigmas) = fit.sigmas()? {
            // The same signs at every carrier, so that carriers which were read alike get the same noise.
            let mut rng = random::seeded(fit.plan().probes.seed, 0);
            let shape = (PROBED_COMPONENTS.div_ceil(vector.len()), sigmas.len());
            let probes =
                Array2::from_shape_fn(shape, |(_, reading)| sigmas[reading].copysign(rng.random::<i32>().into()));
            let errors = fit.plan().estimate(probes.view(), ERROR_BAR_ACCURACY)?.vectors / fit.mean;
            noise += errors.pow2().sum() / errors.nrows() as f64;
        }
        let is_noise_estimated = matches!(fit.noise()?, Noise::FromResiduals { .. });
        Ok(Self { frequency, vector, log_mean: fit.mean.ln(), noise, is_noise_estimated })
    }
}

/// A weighted sum of samples' vectors, and the E‖δ‖² that their noise gives it.
pub(super) struct Combination {
    pub vector: Array1<f64>,
    pub noise: f64,
}

impl Combination {
    pub fn of<'a>(samples: impl IntoIterator<Item = &'a NormalizedW>, weights: &[f64]) -> Self {
        let mut sum = Self { vector: Array1::zeros(0), noise: 0.0 };
        for (sample, &weight) in samples.into_iter().zip(weights) {
            if sum.vector.is_empty() {
                sum.vector = Array1::zeros(sample.vector.len());
            }
            sum.vector.scaled_add(weight, &sample.vector);
            sum.noise += weight * weight * sample.noise;
        }
        sum
    }

    pub fn square(&self) -> f64 {
        self.vector.dot(&self.vector)
    }

    /// The square less the noise's share.
    pub fn signal(&self) -> f64 {
        (self.square() - self.noise).max(0.0)
    }

    /// That and three standard deviations of the noise's square.
    pub fn largest_signal(&self) -> f64 {
        self.signal() + 3.0 * self.noise * (2.0 / self.vector.len() as f64).sqrt()
    }

    /// The square that noise alone hardly ever reaches: twice its mean, and four standard deviations more.
    pub fn threshold(&self) -> f64 {
        self.noise * (2.0 + 4.0 * (2.0 / self.vector.len() as f64).sqrt())
    }
}
