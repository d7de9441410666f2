//! What the powers say at one carrier.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;

use super::{Basis, DECIBELS, LossErrors, PositiveLoss};
use crate::solver::Operator;
use crate::uncertainty::Reach;
use crate::uncertainty::mean_square::{MeanSquare, Rms};
use crate::{ErrorBudget, Interval, Result};

/// The spectrum of W = H†H, in the unit of the powers, and the mode-dependent loss.
#[derive(Debug, Clone, PartialEq)]
pub struct Loss {
    transmissions: Array1<f64>,
    basis: Basis,
    mdl_db: Option<f64>,
    mdl_std_db: Option<f64>,
    mdl_interval_db: Option<Interval>,
    error_budget: Option<ErrorBudget>,
    pub(crate) positive: Option<PositiveLoss>,
    /// The states to launch for the attenuation modes, if those are not the modes themselves.
    to_launch: Option<Basis>,
    pub(crate) mdl_reach_db: Reach,
    mean_square_db: Option<MeanSquare>,
}

impl Loss {
    /// From W's ascending eigenvalues and its eigenvectors. It has an MDL if they are all `is_lit`.
    pub(crate) fn new(transmissions: Array1<f64>, basis: Basis, is_lit: bool, errors: Option<&LossErrors>) -> Self {
        Self {
            mdl_db: is_lit.then(|| 10.0 * (transmissions[transmissions.len() - 1] / transmissions[0]).log10()),
            transmissions,
            basis,
            mdl_std_db: errors.and_then(|errors| errors.mdl_std_db),

            mdl_interval_db: errors.map(|errors| errors.mdl_interval_db),
            error_budget: errors.and_then(|errors| errors.budget.clone()),
            positive: None,
            to_launch: None,

            mdl_reach_db: errors.map(|errors| errors.mdl_reach_db).unwrap_or_default(),
            mean_square_db: errors.and_then(|errors| errors.mean_square_db.clone()),
        }
    }

    pub(crate) fn rms_db(&self) -> Rms {
        let raw = || Rms::Raw(self.mdl_db.map(|_| DECIBELS * self.transmissions.ln().std(0.0)));
        self.mean_square_db.clone().map_or_else(raw, Rms::WithErrors)
    }

    /// Gives the modes as the states that a converter with this matrix turns into them.
    pub(crate) fn before(&mut self, converter: &Operator) -> Result<()> {
        let inverse = converter.inverse()?;
        self.to_launch = Some(self.basis.to_launch(&inverse)?);
        if let Some(positive) = &mut self.positive {
            positive.to_launch = Some(positive.basis.to_launch(&inverse)?);
        }
        Ok(())
    }

    /// The eigenvalues of W, ascending. Noise can push the least of them below zero.
    pub fn transmissions(&self) -> ArrayView1<'_, f64> {
        self.transmissions.view()
    }

    /// The principal attenuation modes, one in each row, in the order of the transmissions. After a
    /// [back-to-back run](crate::Measurement::back_to_back) they are the states to launch, and not quite orthogonal.
    pub fn attenuation_modes(&self) -> ArrayView2<'_, Complex64> {
        self.to_launch.as_ref().unwrap_or(&self.basis).dense().t()
    }

    /// The operator W.
    pub fn operator(&self) -> Array2<Complex64> {
        self.basis.compose(&self.transmissions).dense()
    }

    /// The MDL of the estimate, unless its least transmission is not positive.
    pub fn mdl_db(&self) -> Option<f64> {
        self.mdl_db
    }

    /// Its first-order standard error.
    pub fn mdl_std_db(&self) -> Option<f64> {
        self.mdl_std_db
    }

    /// Where the true MDL lies, if the noise is known; see [`LossFit::mdl_interval_db`](crate::LossFit::mdl_interval_db).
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
    pub(crate) fn is_bounded(&self) -> bool {
        self.mdl_db.is_some() && self.mdl_interval_db.is_none_or(|interval| interval.high().is_finite())
    }
}
