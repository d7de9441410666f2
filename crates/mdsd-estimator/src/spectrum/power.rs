//! The eigenvalues and eigenvectors of W = H†H.

use ndarray::{Array1, Array2};
use num_complex::Complex64;

use super::Basis;
use crate::slope::Sample;
use crate::solver::{Fit, Operator, two_c_squared};
use crate::states::felt_variance;
use crate::{Error, Result};

/// A transmission under this share of the largest is zero but for rounding.
pub(crate) const POSITIVE: f64 = 1e-13;

#[derive(Debug, Clone)]
pub(crate) struct PowerSpectrum {
    pub mean: f64,
    /// They ascend.
    pub transmissions: Array1<f64>,
    pub basis: Basis,
}

impl PowerSpectrum {
    pub fn of(operator: &Operator) -> Result<Self> {
        let (transmissions, basis) = Basis::of_hermitian(operator)?;
        Ok(Self { mean: operator.mean(), transmissions, basis })
    }

    /// Whether this W is positive definite, which its blocks' squares mostly show without their eigenvalues.
    pub fn would_be_positive_definite(operator: &Operator) -> Result<bool> {
        let is_clear = |block: &Array2<Complex64>| {
            let (size, trace) = (block.nrows() as f64, block.diag().sum().re);
            trace > 0.0
                && trace * trace > (size - 1.0 + POSITIVE.sqrt()) * block.iter().map(Complex64::norm_sqr).sum::<f64>()
        };
        Ok(operator.blocks.iter().all(is_clear) || Self::of(operator)?.is_positive_definite())
    }

    /// With W less its mean scaled by this factor.
    pub fn stretched(self, factor: f64) -> Self {
        if factor == 1.0 {
            self
        } else {
            Self { transmissions: (self.transmissions - self.mean) * factor + self.mean, ..self }
        }
    }

    /// The least transmission and the greatest.
    pub fn extremes(&self) -> [f64; 2] {
        [self.transmissions[0], self.transmissions[self.transmissions.len() - 1]]
    }

    pub fn is_positive_definite(&self) -> bool {
        let [smallest, largest] = self.extremes();
        smallest > POSITIVE * largest.abs()
    }

    pub fn not_positive(&self) -> Error {
        let [smallest, largest] = self.extremes();
        Error::NotPositiveDefinite { smallest, largest }
    }

    pub fn check_positive(&self) -> Result<()> {
        if self.is_positive_definite() { Ok(()) } else { Err(self.not_positive()) }
    }

    /// W raised to a power.
    pub fn power(&self, exponent: f64) -> Result<Operator> {
        self.check_positive().map(|()| self.basis.compose(&self.transmissions.powf(exponent)))
    }

    /// How many transmissions are greater than errors of this size in each entry could make them if they were zero.
    pub fn lit_count(&self, entry_error: Option<f64>) -> usize {
        let [smallest, largest] = self.extremes();
        // If the noise is unknown, what it did below zero shows its reach.
        let floor = entry_error.map_or(-2.0 * smallest, |error| noise_reach(self.transmissions.len(), error));
        self.transmissions.iter().filter(|&&value| value > floor.max(POSITIVE * largest.abs())).count()
    }

    /// The standard deviation of the transmissions, over their mean.
    pub fn contrast(&self) -> f64 {
        if self.mean > 0.0 { self.transmissions.std(0.0) / self.mean } else { 0.0 }
    }
}

/// How far from zero errors of this size in each entry may take transmissions that are zero: they spread up to 2√N times
/// that, and twice more is rare.
pub(super) fn noise_reach(modes: usize, entry_error: f64) -> f64 {
    (2.0 * (modes as f64).sqrt() + 2.0) * entry_error
}

/// What a fit of the powers gives to the slope of W. Its states have these `weights` and these variances of their noise.
pub(crate) fn power_sample(
    frequency: f64,
    fit: &Fit,
    weights: &Array1<f64>,
    noises: &Array1<f64>,
    is_noise_estimated: bool,
) -> Result<Sample> {
    let mean = fit.operator.mean();
    let exact = Sample::exact(frequency, fit.operator.components() / mean, mean.ln());
    let squares = fit.plan.unit_errors()?.squares * felt_variance(noises, weights, fit.plan.spare());
    let noise = exact.noise + squares * two_c_squared(fit.operator.modes())? / (mean * mean);
    Ok(Sample { noise, is_noise_estimated, ..exact })
}
