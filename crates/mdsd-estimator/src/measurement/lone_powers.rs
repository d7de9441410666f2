//! Powers whose rows have no delay.
//!
//! A delay is fitted with its pulse's energy, so that fit takes whole rows. The loss needs no delay, and takes every power.

use std::mem::discriminant;

use super::power_stage::PowerResults;
use super::{Measurement, Point, Warning, WarningKind};
use crate::Observable;

impl Measurement {
    fn has_lone_power(&self, row: usize) -> bool {
        let columns = self.timing_column().zip(self.columns.powers.as_ref());
        columns.is_some_and(|(timings, powers)| timings[row].is_nan() && !powers[row].is_nan())
    }

    /// The powers alone, if some have no delay.
    pub(super) fn of_all_powers(&self) -> Option<Self> {
        (0..self.columns.states.len()).any(|row| self.has_lone_power(row)).then(|| {
            let mut powers = Self { modulation_thz: None, ..self.clone() };
            (powers.columns.delays, powers.columns.phases, powers.columns.delay_sigma) = (None, None, None);
            powers
        })
    }

    /// Gives each point the loss of its carrier among `of_powers`, if that comes from powers that the point lacks.
    pub(super) fn complete_losses(&self, points: &mut [Point], of_powers: Vec<Point>) {
        for other in of_powers.into_iter().filter(|other| other.rows.iter().any(|&row| self.has_lone_power(row))) {
            let is_same_carrier = |point: &&mut Point| point.frequency_thz == other.frequency_thz;
            if let Some(point) = points.iter_mut().find(is_same_carrier).filter(|point| point.delays.is_some()) {
                point.take_loss_of(other);
            }
        }
    }
}

impl Point {
    fn take_loss_of(&mut self, other: Self) {
        use WarningKind::*;
        let Some(powers) = other.powers else { return };
        // The residuals are those of this point's rows.
        let own = self.powers.take();
        if own.is_none() {
            self.warnings.push(ApproximateDelays.everywhere());
        }
        self.powers = Some(PowerResults { residuals: own.and_then(|own| own.residuals), ..powers });
        self.groups.iter_mut().zip(&other.groups).for_each(|(own, other)| own.take_loss_of(other));

        self.warnings.retain(|warning| {
            !matches!(
                warning.kind(),
                LossPastNoise { .. }
                    | TooFew { observable: Observable::Power }
                    | NoErrorBars { observable: Observable::Power }
            )
        });
        let is_said = |warning: &Warning| match warning.kind() {
            BlankRow | Outlier { .. } | Misfit { .. } | NoErrorBars { .. } => self.warnings.contains(warning),
            kind => self.warnings.iter().any(|own| discriminant(own.kind()) == discriminant(kind)),
        };
        let new: Vec<Warning> = other.warnings.into_iter().filter(|warning| !is_said(warning)).collect();
        self.warnings.extend(new);
    }
}
