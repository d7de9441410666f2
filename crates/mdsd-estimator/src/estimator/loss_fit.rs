//! The estimate from powers.

use std::fmt;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;
use stokes_core::LaunchSet;

use super::fit::{Fit, or_error};
use crate::slope::Sample;
use crate::spectrum::{LossErrors, PowerSpectrum, TableErrors, power_sample};
use crate::{Interval, Loss, Noise, PositiveLoss, Result};

/// The operator W = H†H = α₀ (I + Γ·Λ/(2C)), in the unit of the powers.
///
/// Noise can push a small eigenvalue of W below zero. The estimate is then kept as it is and
/// [flagged](Self::is_positive_definite), and what needs its logarithm or root is an error. The MDL
/// then still has a [lower bound](Self::mdl_interval_db).
#[derive(Debug, Clone)]
pub struct LossFit {
    fit: Fit,
    pub(super) spectrum: PowerSpectrum,
}

impl LossFit {
    pub(super) fn new(fit: Fit) -> Result<Self> {
        Ok(Self { spectrum: PowerSpectrum::of(fit.operator())?, fit })
    }

    /// The mean attenuation α₀ = Tr W / N: the mean output power.
    pub fn mean_attenuation(&self) -> f64 {
        self.spectrum.mean
    }

    /// The dimensionless MDL vector Γ.
    ///
    /// # Errors
    /// [`NotPositiveDefinite`](crate::Error::NotPositiveDefinite) if α₀ is not positive.
    pub fn mdl_vector(&self) -> Result<Array1<f64>> {
        if self.spectrum.mean > 0.0 {
            Ok(self.fit.vector()? / self.spectrum.mean)
        } else {
            Err(self.spectrum.not_positive())
        }
    }

    /// The operator W.
    pub fn operator(&self) -> Array2<Complex64> {
        self.fit.operator().dense()
    }

    /// The eigenvalues of W, ascending: the output power of each principal attenuation mode.
    pub fn transmissions(&self) -> ArrayView1<'_, f64> {
        self.spectrum.transmissions.view()
    }

    /// The principal attenuation modes, one in each row, in the order of the transmissions.
    pub fn attenuation_modes(&self) -> ArrayView2<'_, Complex64> {
        self.spectrum.basis.dense().t()
    }

    /// Whether every transmission is positive by more than rounding, as a fiber's are.
    pub fn is_positive_definite(&self) -> bool {
        self.spectrum.is_positive_definite()
    }

    /// The MDL: 10 log₁₀ of the largest transmission over the smallest.
    ///
    /// # Errors
    /// [`NotPositiveDefinite`](crate::Error::NotPositiveDefinite).
    pub fn mdl_db(&self) -> Result<f64> {
        self.spectrum.check_positive()?;
        let [smallest, largest] = self.spectrum.extremes();
        Ok(10.0 * (largest / smallest).log10())
    }

    /// The standard error of [`mdl_db`](Self::mdl_db), always propagated exactly to first order.
    /// `None` if the [noise](Fit::noise) is unknown.
    ///
    /// # Errors
    /// [`NotPositiveDefinite`](crate::Error::NotPositiveDefinite), or [`Core`](crate::Error::Core) if memory runs out.
    pub fn mdl_std_db(&self) -> Result<Option<f64>> {
        self.spectrum.check_positive()?;
        Ok(self.errors()?.and_then(|errors| errors.mdl_std_db))
    }

    /// The 95 % interval of the MDL, in dB. `None` if the [noise](Fit::noise) is unknown.
    ///
    /// Noise spreads equal transmissions apart, so [`mdl_db`](Self::mdl_db) overstates a small MDL, and may lie above
    /// this interval. If the least transmission may be zero, there is no upper bound. W need not be positive definite.
    ///
    /// # Errors
    /// [`Core`](crate::Error::Core) if memory runs out.
    pub fn mdl_interval_db(&self) -> Result<Option<Interval>> {
        Ok(self.errors()?.map(|errors| errors.mdl_interval_db))
    }

    /// How many transmissions are greater than noise could make them if they were zero.
    ///
    /// # Errors
    /// [`Core`](crate::Error::Core) if memory runs out.
    pub fn lit_count(&self) -> Result<usize> {
        Ok(self.spectrum.lit_count(self.errors()?.map(|errors| errors.typical)))
    }

    /// The positive factor P = √W of the polar decomposition H = U P.
    ///
    /// # Errors
    /// [`NotPositiveDefinite`](crate::Error::NotPositiveDefinite).
    pub fn polar_factor(&self) -> Result<Array2<Complex64>> {
        Ok(self.spectrum.power(0.5)?.dense())
    }

    /// The equalizer P⁻¹, which cancels the MDL when it comes before the fiber.
    ///
    /// # Errors
    /// [`NotPositiveDefinite`](crate::Error::NotPositiveDefinite).
    pub fn equalizer(&self) -> Result<Array2<Complex64>> {
        Ok(self.spectrum.power(-0.5)?.dense())
    }

    /// The states P⁻¹s to launch in the paper's second phase, normalized.
    ///
    /// Estimate their delays with the *original* `set`, and pass the fits to
    /// [`Sweep::two_phase`](crate::Sweep::two_phase).
    ///
    /// # Errors
    /// [`NotPositiveDefinite`](crate::Error::NotPositiveDefinite), or [`Core`](crate::Error::Core) if the set has another number of modes.
    pub fn equalized_states(&self, set: &LaunchSet) -> Result<LaunchSet> {
        Ok(set.transformed(&self.equalizer()?)?)
    }

    /// The least-squares fit constrained to W ≥ 0, as a fiber's W is.
    ///
    /// Use it where a physical operator is needed. It is biased, and a zero among its transmissions means "below the
    /// noise", so take the MDL from [`mdl_interval_db`](Self::mdl_interval_db).
    ///
    /// # Errors
    /// [`NoConvergence`](crate::Error::NoConvergence) for a set that is nearly singular; [`Core`](crate::Error::Core) if the eigensolver fails.
    pub fn positive(&self) -> Result<PositiveLoss> {
        PositiveLoss::new(self.fit.solved(), 1.0)
    }

    /// The residuals, the noise and the covariance of α₀Γ.
    pub fn fit(&self) -> &Fit {
        &self.fit
    }

    fn errors(&self) -> Result<Option<LossErrors>> {
        LossErrors::new(&self.fit.solution, &self.spectrum, &TableErrors::default())
    }

    /// What it gives to the slope of W.
    pub(super) fn sample(&self, frequency: f64) -> Result<Sample> {
        self.spectrum.check_positive()?;
        let solved = self.fit.solved();
        power_sample(
            frequency,
            &solved.fit,
            &solved.weights,
            &solved.noises(),
            matches!(solved.sigma, Noise::FromResiduals { .. }),
        )
    }
}

impl fmt::Display for LossFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let PowerSpectrum { transmissions, basis, .. } = self.spectrum.clone();
        or_error(
            self.errors().map(|errors| Loss::new(transmissions, basis, self.is_positive_definite(), errors.as_ref())),
            f,
        )
    }
}
