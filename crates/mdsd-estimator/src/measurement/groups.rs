//! The figures of each mode group, in a fit by groups.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, s};
use num_complex::Complex64;

use crate::estimator::plan::Plan;
use crate::modes::Errors;
use crate::noise::confidence::Confidence;
use crate::{Interval, LossFit, PrincipalModes, Result};

/// The figures of one mode group that a fiber's data sheet gives.
#[derive(Debug, Clone, PartialEq)]
pub struct ModeGroup {
    modes: Range<usize>,
    delay_ps: Option<f64>,
    delay_std_ps: Option<f64>,
    delay_interval_ps: Option<Interval>,
    loss_db: Option<f64>,
    loss_std_db: Option<f64>,
    loss_interval_db: Option<Interval>,
    pub(super) crosstalk: Option<Crosstalk>,
}

/// Where the power that is launched into one group arrives.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Crosstalk {
    /// In each group, over what stays in this one; and the same in dB.
    pub ratios: Array1<f64>,
    pub to_each_db: Array1<f64>,
    pub total_db: f64,
}

impl Crosstalk {
    pub fn new(powers: Array1<f64>, group: usize) -> Option<Self> {
        let ratios = &powers / Some(powers[group]).filter(|&kept| kept > 0.0)?;
        let leaked: f64 = ratios.indexed_iter().filter(|&(other, _)| other != group).map(|(_, ratio)| ratio).sum();
        Some(Self { to_each_db: 10.0 * ratios.log10(), total_db: 10.0 * leaked.log10(), ratios })
    }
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
            let mut group = Self::new(
                modes,
                loss.map(|loss| loss.db),
                loss.and_then(|loss| loss.std_db),
                loss.and_then(|loss| loss.interval_db),
            );
            operator.iter().for_each(|operator| group.set_delay(index, operator, errors));
            group
        };
        Ok(plan.group_ranges().into_iter().enumerate().map(group).collect())
    }

    fn new(
        modes: Range<usize>,
        loss_db: Option<f64>,
        loss_std_db: Option<f64>,
        loss_interval_db: Option<Interval>,
    ) -> Self {
        Self {
            modes,
            loss_db,
            loss_std_db,
            loss_interval_db,
            delay_ps: None,
            delay_std_ps: None,
            delay_interval_ps: None,
            crosstalk: None,
        }
    }

    /// From the diagonal of W, and the loss's standard error if that is known.
    pub(super) fn of_loss(
        modes: Range<usize>,
        diagonal: ArrayView1<'_, f64>,
        error: Option<(f64, Confidence)>,
    ) -> Self {
        let ratio = diagonal.mean().zip(diagonal.slice(s![modes.clone()]).mean()).map(|(all, own)| all / own);
        let loss = ratio.map(|ratio| 10.0 * ratio.log10()).filter(|loss| loss.is_finite());
        let interval =
            loss.zip(error).map(|(loss, (std, confidence))| Interval::around(loss, confidence.multiplier() * std));
        Self::new(modes, loss, loss.and(error).map(|(std, _)| std), interval)
    }

    /// From the delay operator less its mean, for the group of this index.
    pub(super) fn set_delay(&mut self, index: usize, operator: &Array2<Complex64>, errors: Option<&Errors>) {
        let delay = operator.diag().slice(s![self.modes()]).sum().re / self.modes.len() as f64;
        self.delay_ps = Some(delay);
        self.delay_std_ps = errors.map(|errors| errors.group_stds[index]);
        self.delay_interval_ps =
            errors.map(|errors| Interval::around(delay, errors.figures.groups[index].relative.total()));
    }

    pub(super) fn take_loss_of(&mut self, other: &Self) {
        (self.loss_db, self.loss_std_db, self.loss_interval_db) =
            (other.loss_db, other.loss_std_db, other.loss_interval_db);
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

    /// Its 95 % interval.
    pub fn delay_interval_ps(&self) -> Option<Interval> {
        self.delay_interval_ps
    }

    /// 10 log₁₀ of the whole fiber's mean transmission over this group's.
    pub fn loss_db(&self) -> Option<f64> {
        self.loss_db
    }

    /// The standard error of that loss.
    pub fn loss_std_db(&self) -> Option<f64> {
        self.loss_std_db
    }

    /// Its 95 % interval.
    pub fn loss_interval_db(&self) -> Option<Interval> {
        self.loss_interval_db
    }

    /// From square [transfer matrices](crate::MatrixMeasurement), the power that leaves this group over the power that stays
    /// in it, when all its modes are lit alike. It is −∞ if none leaves.
    pub fn crosstalk_db(&self) -> Option<f64> {
        Some(self.crosstalk.as_ref()?.total_db)
    }

    /// The same for the power that arrives in each group, so its own entry is 0.
    pub fn crosstalk_to_db(&self) -> Option<ArrayView1<'_, f64>> {
        Some(self.crosstalk.as_ref()?.to_each_db.view())
    }
}
