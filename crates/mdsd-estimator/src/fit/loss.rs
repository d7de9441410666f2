//! The estimate from powers.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;
use stokes_core::{LaunchSet, linalg};

use super::loss_errors::noise_reach;
use crate::blockwise;
use crate::noise::drift::Timeline;
use crate::noise::launch::LaunchErrors;
use crate::{Error, Fit, Interval, Result};

/// A transmission under this share of the largest is zero but for rounding.
pub(crate) const POSITIVE: f64 = 1e-13;

/// The operator W = H†H = α₀ (I + Γ·Λ/(2C)), in the unit of the powers.
///
/// Noise can push a small eigenvalue of W below zero. The estimate is then kept as it is and
/// [flagged](Self::is_positive_definite), and what needs its logarithm or root is an error. The MDL
/// then still has a [lower bound](Self::mdl_interval_db).
#[derive(Debug, Clone)]
pub struct LossFit {
    fit: Fit,
    transmissions: Array1<f64>,
    /// Eigenvectors as columns.
    pub(crate) basis: Array2<Complex64>,
}

impl LossFit {
    pub(crate) fn new(fit: Fit) -> Result<Self> {
        let (transmissions, basis) = blockwise::hermitian_eigen(&fit.operator_with_mean(fit.mean))?;
        Ok(Self { fit, transmissions, basis })
    }

    /// The mean attenuation α₀ = Tr W / N: the mean output power.
    pub fn mean_attenuation(&self) -> f64 {
        self.fit.mean
    }

    /// The dimensionless MDL vector Γ.
    ///
    /// # Errors
    /// [`Error::NotPositiveDefinite`] if α₀ is not positive.
    pub fn mdl_vector(&self) -> Result<Array1<f64>> {
        if self.fit.mean > 0.0 { Ok(&self.fit.vector / self.fit.mean) } else { Err(self.not_positive()) }
    }

    /// The operator W.
    pub fn operator(&self) -> Array2<Complex64> {
        self.fit.operator_with_mean(self.fit.mean)
    }

    /// The eigenvalues of W, ascending: the output power of each principal attenuation mode.
    pub fn transmissions(&self) -> ArrayView1<'_, f64> {
        self.transmissions.view()
    }

    /// The principal attenuation modes, one in each row, in the order of the transmissions.
    pub fn attenuation_modes(&self) -> ArrayView2<'_, Complex64> {
        self.basis.t()
    }

    /// Whether every transmission is positive by more than rounding, as a fiber's are.
    pub fn is_positive_definite(&self) -> bool {
        let (smallest, largest) = self.extremes();
        smallest > POSITIVE * largest.abs()
    }

    /// The MDL: 10 log₁₀ of the largest transmission over the smallest.
    ///
    /// # Errors
    /// [`Error::NotPositiveDefinite`].
    pub fn mdl_db(&self) -> Result<f64> {
        self.check_positive()?;
        let (smallest, largest) = self.extremes();
        Ok(10.0 * (largest / smallest).log10())
    }

    /// The standard error of [`mdl_db`](Self::mdl_db), always propagated exactly to first order.
    /// `None` if the [noise](Fit::noise) is unknown.
    ///
    /// # Errors
    /// [`Error::NotPositiveDefinite`], or [`Error::Core`] if memory runs out.
    pub fn mdl_std_db(&self) -> Result<Option<f64>> {
        self.check_positive()?;
        Ok(self.errors()?.and_then(|errors| errors.mdl_std_db))
    }

    /// The 95 % interval of the MDL, in dB. `None` if the [noise](Fit::noise) is unknown.
    ///
    /// Noise spreads equal transmissions apart, so [`mdl_db`](Self::mdl_db) overstates a small MDL, and may lie above
    /// this interval. If the least transmission may be zero, there is no upper bound. W need not be positive definite.
    ///
    /// # Errors
    /// [`Error::Core`] if memory runs out.
    pub fn mdl_interval_db(&self) -> Result<Option<Interval>> {
        Ok(self.errors()?.map(|errors| errors.mdl_interval_db))
    }

    /// How many transmissions are greater than noise could make them if they were zero.
    ///
    /// # Errors
    /// [`Error::Core`] if memory runs out.
    pub fn lit_count(&self) -> Result<usize> {
        let (smallest, largest) = self.extremes();
        // If the noise is unknown, what it did below zero shows its reach.
        let floor =
            self.errors()?.map_or(-2.0 * smallest, |errors| noise_reach(self.transmissions.len(), errors.typical));
        Ok(self.transmissions.iter().filter(|&&value| value > floor.max(POSITIVE * largest.abs())).count())
    }

    /// The positive factor P = √W of the polar decomposition H = U P.
    ///
    /// # Errors
    /// [`Error::NotPositiveDefinite`].
    pub fn polar_factor(&self) -> Result<Array2<Complex64>> {
        self.power(0.5)
    }

    /// The equalizer P⁻¹, which cancels the MDL when it comes before the fiber.
    ///
    /// # Errors
    /// [`Error::NotPositiveDefinite`].
    pub fn equalizer(&self) -> Result<Array2<Complex64>> {
        self.power(-0.5)
    }

    /// The states P⁻¹s to launch in the paper's second phase, normalized.
    ///
    /// Estimate their delays with the *original* `set`, and pass the fits to
    /// [`Sweep::two_phase`](crate::Sweep::two_phase).
    ///
    /// # Errors
    /// [`Error::NotPositiveDefinite`], or [`Error::Core`] if the set has another number of modes.
    pub fn equalized_states(&self, set: &LaunchSet) -> Result<LaunchSet> {
        Ok(set.transformed(&self.equalizer()?)?)
    }

    /// The residuals, noise, covariance (of α₀Γ) and goodness of fit.
    pub fn fit(&self) -> &Fit {
        &self.fit
    }

    /// W raised to a power.
    fn power(&self, exponent: f64) -> Result<Array2<Complex64>> {
        self.check_positive()?;
        Ok(linalg::compose(&self.basis, self.transmissions.powf(exponent))?)
    }

    /// The fit once a drifting factor is taken out of `powers`, which this fit was made from.
    pub(crate) fn without_drift(self, timeline: &Timeline, powers: ArrayView1<'_, f64>) -> Result<Self> {
        let per_launched = &powers / &*self.fit.estimator.launched_powers;
        Self::new(self.fit.without_drift(timeline, per_launched.view())?)
    }

    /// As [`Fit::behind`].
    pub(crate) fn behind(self, gain: f64, launch: Arc<LaunchErrors>) -> Self {
        let Self { fit, transmissions, basis } = self.with_contrast(gain);
        Self { fit: Fit { gain, launch, ..fit }, transmissions, basis }
    }

    /// With W less its mean scaled by this factor.
    pub(super) fn with_contrast(mut self, factor: f64) -> Self {
        if factor != 1.0 {
            self.fit.vector *= factor;
            self.transmissions = (self.transmissions - self.fit.mean) * factor + self.fit.mean;
        }
        self
    }

    fn extremes(&self) -> (f64, f64) {
        (self.transmissions[0], self.transmissions[self.transmissions.len() - 1])
    }

    pub(crate) fn check_positive(&self) -> Result<()> {
        if self.is_positive_definite() { Ok(()) } else { Err(self.not_positive()) }
    }

    fn not_positive(&self) -> Error {
        let (smallest, largest) = self.extremes();
        Error::NotPositiveDefinite { smallest, largest }
    }
}
