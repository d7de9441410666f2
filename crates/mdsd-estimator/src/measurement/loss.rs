//! What the powers say at one carrier.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;
use stokes_core::linalg;

use crate::fit::{DECIBELS, LossErrors};
use crate::modes::states_to_launch;
use crate::noise::mean_square::{MeanSquare, Rms};
use crate::noise::reach::Reach;
use crate::{ErrorBudget, Interval, LossFit, PositiveLoss, Result};

/// The spectrum of W = H†H, in the unit of the powers, and the mode-dependent loss.
#[derive(Debug, Clone, PartialEq)]
pub struct Loss {
    transmissions: Array1<f64>,
    attenuation_modes: Array2<Complex64>,
    mdl_db: Option<f64>,
    mdl_std_db: Option<f64>,
    pub(super) mdl_allowance_db: Option<f64>,
    mdl_interval_db: Option<Interval>,
    error_budget: Option<ErrorBudget>,
    positive: Option<PositiveLoss>,
    /// The states to launch for the attenuation modes, if those are not the modes themselves.
    to_launch: Option<Array2<Complex64>>,
    /// The standard error of a transmission, in the mean over the modes.
    typical_error: f64,
    pub(super) mdl_reach_db: Reach,
    mean_square_db: Option<MeanSquare>,
}

impl Loss {
    pub(crate) fn of(fit: &LossFit) -> Result<Self> {
        Self::new(fit, fit.errors()?.as_ref(), false)
    }

    pub(super) fn new(fit: &LossFit, errors: Option<&LossErrors>, with_positive: bool) -> Result<Self> {
        let loss = Self::of_spectrum(
            fit.transmissions().to_owned(),
            fit.attenuation_modes().to_owned(),
            fit.is_positive_definite(),
            errors,
        );
        Ok(Self { positive: with_positive.then(|| fit.positive()).transpose()?, ..loss })
    }

    /// From W's ascending eigenvalues and its eigenvectors as rows. It has an MDL if they are all `is_lit`.
    pub(super) fn of_spectrum(
        transmissions: Array1<f64>,
        attenuation_modes: Array2<Complex64>,
        is_lit: bool,
        errors: Option<&LossErrors>,
    ) -> Self {
        Self {
            mdl_db: is_lit.then(|| 10.0 * (transmissions[transmissions.len() - 1] / transmissions[0]).log10()),
            transmissions,
            attenuation_modes,
            mdl_std_db: errors.and_then(|errors| errors.mdl_std_db),
            mdl_allowance_db: errors.and_then(|errors| errors.mdl_allowance_db),
            mdl_interval_db: errors.map(|errors| errors.mdl_interval_db),
            error_budget: errors.and_then(|errors| errors.budget.clone()),
            positive: None,
            to_launch: None,
            typical_error: errors.map_or(0.0, |errors| errors.typical),
            mdl_reach_db: errors.map(|errors| errors.mdl_reach_db).unwrap_or_default(),
            mean_square_db: errors.and_then(|errors| errors.mean_square_db.clone()),
        }
    }

    pub(super) fn rms_db(&self) -> Rms {
        let raw = || Rms::Raw(self.mdl_db.map(|_| DECIBELS * self.transmissions.ln().std(0.0)));
        self.mean_square_db.clone().map_or_else(raw, Rms::WithErrors)
    }

    /// Gives the modes as the states that a converter with this matrix turns into them.
    pub(super) fn before(&mut self, converter: &Array2<Complex64>) -> Result<()> {
        let inverse = linalg::complex_inverse(converter)?;
        self.to_launch = Some(states_to_launch(self.attenuation_modes.view(), &inverse)?);
        if let Some(positive) = &mut self.positive {
            positive.to_launch = Some(states_to_launch(positive.attenuation_modes(), &inverse)?);
        }
        Ok(())
    }

    fn over_the_mean(&self, value: f64) -> f64 {
        self.transmissions.mean().filter(|&mean| mean > 0.0).map_or(0.0, |mean| value / mean)
    }

    /// The standard deviation of the transmissions, over their mean.
    pub(super) fn contrast(&self) -> f64 {
        self.over_the_mean(self.transmissions.std(0.0))
    }

    /// The standard error of an entry of W, over that mean.
    pub(super) fn entry_error(&self) -> f64 {
        self.over_the_mean(self.typical_error)
    }

    /// The eigenvalues of W, ascending. Noise can push the least of them below zero.
    pub fn transmissions(&self) -> ArrayView1<'_, f64> {
        self.transmissions.view()
    }

    /// The principal attenuation modes, one in each row, in the order of the transmissions. After a
    /// [back-to-back run](crate::Measurement::back_to_back) they are the states to launch, and not quite orthogonal.
    pub fn attenuation_modes(&self) -> ArrayView2<'_, Complex64> {
        self.to_launch.as_ref().unwrap_or(&self.attenuation_modes).view()
    }

    /// The operator W.
    pub fn operator(&self) -> Array2<Complex64> {
        linalg::compose(self.attenuation_modes.t(), self.transmissions.iter().copied()).expect("one for each mode")
    }

    /// The MDL of the estimate, unless its least transmission is not positive.
    pub fn mdl_db(&self) -> Option<f64> {
        self.mdl_db
    }

    /// Its first-order standard error.
    pub fn mdl_std_db(&self) -> Option<f64> {
        self.mdl_std_db
    }

    /// Where the true MDL lies, if the noise is known; see [`LossFit::mdl_interval_db`].
    pub fn mdl_interval_db(&self) -> Option<Interval> {
        self.mdl_interval_db
    }

    /// How much of that interval each source of error makes.
    pub fn error_budget(&self) -> Option<&ErrorBudget> {
        self.error_budget.as_ref()
    }

    /// The fit constrained to W ≥ 0, if it was [asked for](crate::Measurement::fit_positive_loss).
    pub fn positive(&self) -> Option<&PositiveLoss> {
        self.positive.as_ref()
    }

    /// Whether every mode is known to carry some light.
    pub(super) fn is_bounded(&self) -> bool {
        self.mdl_db.is_some() && self.mdl_interval_db.is_none_or(|interval| interval.high().is_finite())
    }
}
