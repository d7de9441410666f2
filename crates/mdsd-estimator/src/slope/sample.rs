//! One carrier's value of a function whose slope is needed.

use ndarray::Array1;
use stokes_core::simd::vectorized;

use super::stencil::difference_weights;

/// The variance that rounding gives to each component.
const ROUNDING: f64 = 1e-30;

/// W or H without its scale, which may differ from carrier to carrier for reasons that are not the fiber's.
#[derive(Debug, Clone)]
pub(crate) struct Sample {
    pub frequency: f64,
    /// The MDL vector Γ, or the real and imaginary parts of H over its norm.
    pub vector: Array1<f64>,
    pub log_scale: f64,
    /// E‖δ‖². Noise that is unknown counts as none, and so passes for roughness.
    pub noise: f64,
    pub is_noise_estimated: bool,
}

impl Sample {
    pub fn exact(frequency: f64, vector: Array1<f64>, log_scale: f64) -> Self {
        Self { frequency, noise: ROUNDING * vector.len() as f64, vector, log_scale, is_noise_estimated: false }
    }
}

/// A weighted sum of samples' vectors, and the E‖δ‖² that their noise gives it.
pub(crate) struct Combination {
    pub vector: Array1<f64>,
    pub noise: f64,
}

impl Combination {
    pub fn of<'a>(samples: impl IntoIterator<Item = &'a Sample>, weights: &[f64]) -> Self {
        let mut sum = Self { vector: Array1::zeros(0), noise: 0.0 };
        for (sample, &weight) in samples.into_iter().zip(weights) {
            if sum.vector.is_empty() {
                sum.vector = Array1::zeros(sample.vector.len());
            }
            let terms = sample.vector.as_slice().expect("contiguous");
            let sums = sum.vector.as_slice_mut().expect("contiguous").iter_mut().zip(terms);
            vectorized(
                #[inline(always)]
                || {
                    for (sum, term) in sums {
                        *sum += weight * term;
                    }
                },
            );
            sum.noise += weight * weight * sample.noise;
        }
        sum
    }

    /// The part of these samples that no polynomial through fewer explains. It has as much noise as one of them.
    pub fn unexplained<'a>(samples: impl IntoIterator<Item = &'a Sample, IntoIter: Clone>) -> Self {
        let samples = samples.into_iter();
        let mut points = Vec::from_iter(samples.clone().map(|sample| sample.frequency));
        let (first, span) = (points[0], points[points.len() - 1] - points[0]);
        points.iter_mut().for_each(|point| *point = (*point - first) / span);
        let mut weights = difference_weights(&points);
        let length = weights.iter().map(|weight| weight * weight).sum::<f64>().sqrt();
        weights.iter_mut().for_each(|weight| *weight /= length);
        Self::of(samples, &weights)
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
