//! Stage 3: each state's mean → the launch's errors.
//!
//! The independent states are fitted by themselves. Their residuals hold what no repeat shows: the error that the mode
//! converter makes in each state. They name the [`outliers`], and their [`scatter`] gives the [`launch`]'s infidelity and
//! the scatter of its efficiencies. What they cannot show gets an [`allowance`].

mod allowance;
mod direction;
mod errors;
mod independent;
mod infidelity;
mod launch;
mod outliers;
mod patterns;
mod remaining;
mod scatter;
mod values;

use std::sync::Arc;

use crate::Result;
use crate::calibration::Remaining;
use crate::repeats::Means;
use crate::solver::Design;
use crate::table::converter::Calibration;
pub(crate) use allowance::Unmeasured;
pub(crate) use direction::{shrinkage, typical_error};
pub(crate) use errors::{Bounds, StateErrors};
pub(crate) use independent::IndependentFit;
pub(crate) use launch::{Infidelity, LaunchEstimate, UNSEEN_INFIDELITY, WORST_INFIDELITY};
pub(crate) use patterns::{Patterns, Strength};
pub(crate) use scatter::{LossShare, felt_variance, leverages};
pub(crate) use values::{Values, evened};

/// What is known of one carrier's launch before its states are fitted.
#[derive(Clone, Copy)]
pub(crate) struct Given<'a> {
    pub design: &'a Arc<Design>,
    pub calibration: &'a Calibration,
    pub remaining: Option<&'a Remaining>,
    /// The share of the light in other groups that gates keep out of the delays.
    pub gate_weight: f64,
    pub stated_infidelity: Option<f64>,
    /// The most that may pass for an infidelity, and is loss that delays alone do not show.
    pub apparent_infidelity: f64,
    pub has_turn: bool,
    pub keeps_outliers: bool,
    /// How often noise alone may fail a test at this carrier.
    pub false_alarms: f64,
}

impl Given<'_> {
    pub fn fit_powers(&self, means: &Means) -> Result<IndependentFit> {
        IndependentFit::screened(self, Values::of_powers(self.design, self.calibration, means.clone()))
    }

    pub fn fit_delays(&self, means: &Means, powers: Option<&IndependentFit>) -> Result<IndependentFit> {
        IndependentFit::screened(self, Values::of_delays(self.design, self.calibration, means.clone(), powers)?)
    }

    /// From the fits of the delays and of the powers, of which there is at least one.
    pub fn launch(&self, fits: &mut [Option<IndependentFit>; 2]) -> Result<LaunchEstimate> {
        // What one observable shows of the launch holds for the other too.
        let has_own_errors = fits.iter().flatten().any(|fit| fit.has_own_errors);
        fits.iter_mut().flatten().for_each(|fit| fit.has_own_errors = has_own_errors);
        LaunchEstimate::new(self, fits[0].as_ref(), fits[1].as_ref())
    }
}
