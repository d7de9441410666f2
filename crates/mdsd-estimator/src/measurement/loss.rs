//! What the powers say at one carrier.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;
use stokes_core::linalg;

use crate::fit::LossErrors;
use crate::{ErrorBudget, Interval, LossFit, PositiveLoss, Result};

/// The spectrum of W = H†H, in the unit of the powers, and the mode-dependent loss.
#[derive(Debug, Clone, PartialEq)]
pub struct Loss {
    transmissions: Array1<f64>,
    attenuation_modes: Array2<Complex64>,
    mdl_db: Option<f64>,
    mdl_std_db: Option<f64>,
    mdl_interval_db: Option<Interval>,
    error_budget: Option<ErrorBudget>,
    positive: Option<PositiveLoss>,
}

impl Loss {
    pub(crate) fn of(fit: &LossFit) -> Result<Self> {
        Self::new(fit, fit.errors()?.as_ref(), false)
    }

    pub(super) fn new(fit: &LossFit, errors: Option<&LossErrors>, with_positive: bool) -> Result<Self> {
        Ok(Self {
            transmissions: fit.transmissions().to_owned(),
            attenuation_modes: fit.attenuation_modes().to_owned(),
            mdl_db: fit.mdl_db().ok(),
            mdl_std_db: errors.and_then(|errors| errors.mdl_std_db),
            mdl_interval_db: errors.map(|errors| errors.mdl_interval_db),
            error_budget: errors.and_then(|errors| errors.budget.clone()),
            positive: with_positive.then(|| fit.positive()).transpose()?,
        })
    }

    /// The eigenvalues of W, ascending. Noise can push the least of them below zero.
    pub fn transmissions(&self) -> ArrayView1<'_, f64> {
        self.transmissions.view()
    }

    /// The principal attenuation modes, one in each row, in the order of the transmissions.
    pub fn attenuation_modes(&self) -> ArrayView2<'_, Complex64> {
        self.attenuation_modes.view()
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
