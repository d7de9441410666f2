//! The estimate from powers.

use std::fmt;

use ndarray::{Array1, Array2, ArrayView1};
use num_complex::Complex64;
use stokes_core::LaunchSet;

use super::fit::{Fit, or_error};
use crate::slope::Sample;
use crate::spectrum::{LossErrors, LossSource, PositiveLoss, PowerSpectrum, TableErrors, power_sample};
use crate::uncertainty::Noise;
use crate::{Loss, Result};

/// The fit of the operator W = H†H to powers. Its [`loss`](Self::loss) has the MDL, the MDL vector and their errors.
///
/// Noise can push a small eigenvalue of W below zero. The estimate is then kept as it is, and what needs its root is an error.
#[derive(Debug, Clone)]
pub struct LossFit {
    fit: Fit,
    pub(super) spectrum: PowerSpectrum,
}

impl LossFit {
    pub(super) fn new(fit: Fit) -> Result<Self> {
        Ok(Self { spectrum: PowerSpectrum::of(fit.operator())?, fit })
    }

    /// The figures of the estimate with their errors, as a [`Point`](crate::Point::loss) has them.
    ///
    /// # Errors
    /// [`Core`](crate::Error::Core) if memory runs out.
    pub fn loss(&self) -> Result<Loss> {
        let mut loss = self.with_errors(self.errors()?);
        loss.source = Some(LossSource { solution: self.fit.solution.clone(), table: TableErrors::default() });
        Ok(loss)
    }

    /// [`Loss::mdl_vector`], without the work for the errors.
    ///
    /// # Errors
    /// As that.
    pub fn mdl_vector(&self) -> Result<Array1<f64>> {
        self.with_errors(None).mdl_vector()
    }

    /// [`Loss::transmissions`], likewise.
    pub fn transmissions(&self) -> ArrayView1<'_, f64> {
        self.spectrum.transmissions.view()
    }

    /// The operator W.
    pub fn operator(&self) -> Array2<Complex64> {
        self.fit.operator().dense()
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
    /// noise", so take the MDL from [`Loss::mdl_interval_db`].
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

    fn with_errors(&self, errors: Option<LossErrors>) -> Loss {
        let PowerSpectrum { transmissions, basis, .. } = self.spectrum.clone();
        Loss::new(transmissions, basis, self.spectrum.is_positive_definite(), errors)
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
        or_error(self.loss(), f)
    }
}
