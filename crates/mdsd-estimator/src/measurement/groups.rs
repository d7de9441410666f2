//! The figures of each mode group, in a fit by groups.

use std::ops::Range;

use ndarray::s;

use crate::estimator::plan::Plan;
use crate::{LossFit, PrincipalModes, Result};

/// The figures of one mode group that a fiber's data sheet gives.
#[derive(Debug, Clone, PartialEq)]
pub struct ModeGroup {
    modes: Range<usize>,
    delay_ps: Option<f64>,
    delay_std_ps: Option<f64>,
    loss_db: Option<f64>,
    loss_std_db: Option<f64>,
}

impl ModeGroup {
    /// None for a fit of the whole fiber.
    pub(super) fn all(plan: &Plan, modes: Option<&PrincipalModes>, loss: Option<&LossFit>) -> Result<Vec<Self>> {
        if plan.groups().len() == 1 {
            return Ok(Vec::new());
        }
        let losses = loss.map(LossFit::group_losses).transpose()?;
        let operator = modes.map(PrincipalModes::differential_operator);
        let errors = modes.map(PrincipalModes::errors).transpose()?.flatten();
        let group = |(index, modes): (usize, Range<usize>)| {
            let loss = losses.as_ref().map(|losses| &losses[index]).filter(|loss| loss.db.is_finite());
            let trace = operator.as_ref().map(|operator| operator.diag().slice(s![modes.clone()]).sum().re);
            Self {
                delay_ps: trace.map(|trace| trace / modes.len() as f64),
                delay_std_ps: errors.map(|errors| errors.group_stds[index]),
                loss_db: loss.map(|loss| loss.db),
                loss_std_db: loss.and_then(|loss| loss.std_db),
                modes,
            }
        };
        Ok(plan.group_ranges().into_iter().enumerate().map(group).collect())
    }

    /// Its modes, as components of a Jones vector.
    pub fn modes(&self) -> Range<usize> {
        self.modes.clone()
    }

    /// Its mean delay less the whole fiber's. Neither noise nor the neglected coupling biases it.
    pub fn delay_ps(&self) -> Option<f64> {
        self.delay_ps
    }

    /// The standard error of that delay.
    pub fn delay_std_ps(&self) -> Option<f64> {
        self.delay_std_ps
    }

    /// 10 log₁₀ of the whole fiber's mean transmission over this group's.
    pub fn loss_db(&self) -> Option<f64> {
        self.loss_db
    }

    /// The standard error of that loss.
    pub fn loss_std_db(&self) -> Option<f64> {
        self.loss_std_db
    }
}
