//! One carrier's way from its fitted powers to a point: the powers' results, the delays', the groups and the drift.

use ndarray::Array1;

use super::carrier_readings::CarrierReadings;
use super::power_stage::PowerFit;
use super::standing::{Role, Standing};
use super::{Drift, DriftStatus, ModeGroup, Point, Warning, WarningKind};
use crate::{Fit, LossFit, Result};

impl CarrierReadings<'_> {
    /// `loss` is the [fit of its powers](Self::fit_powers), which came first since its neighbors need it.
    pub fn point(self, loss: Option<LossFit>, role: &Role<'_>) -> Result<Point> {
        let power_fit = loss.zip(self.powers()).map(|(fit, powers)| PowerFit { fit, powers });
        let loss = power_fit.as_ref().map(|powers| &powers.fit);
        let (powers, power_warnings) = power_fit.as_ref().map(|fit| self.power_results(fit)).transpose()?.unzip();

        let solve = |delays| match power_fit.as_ref().zip(powers.as_ref()) {
            Some((fit, results)) => self.solve_pulses(&delays, fit, &results.loss, role),
            None => self.solve_delays_alone(&delays),
        };
        let solution = self.delays().filter(|_| role.standing != Standing::Stray).map(solve).transpose()?;
        let drift = self.drift(solution.as_ref().map(|solution| &solution.fit), loss.map(LossFit::fit));
        let (delays, delay_warnings) = solution.map(|solution| self.delay_results(solution)).transpose()?.unzip();

        let plan = &self.estimator.plan;
        let groups = ModeGroup::all(plan, delays.as_ref().and_then(|delays| delays.modes.as_ref()), loss)?;
        let is_unchecked = !groups.is_empty() && !(0..plan.schedule.len()).any(|reading| plan.is_check(reading));

        let mut warnings = self.doubts_of_rows(role.standing);
        warnings.extend(power_warnings.into_iter().chain(delay_warnings).flatten());
        warnings.extend(is_unchecked.then(|| WarningKind::CouplingUnchecked.everywhere()));
        warnings.extend((drift.status == DriftStatus::Hidden).then(|| WarningKind::DriftHidden.everywhere()));
        Ok(Point {
            frequency_thz: self.frequency_thz(),
            mode_names: self.measurement.mode_names.clone(),
            spare_readings: plan.spare_readings(),
            rows: self.selection.carrier.rows,
            delays,
            powers,
            tracks: None,
            groups,
            drift,
            warnings,
        })
    }

    fn doubts_of_rows(&self, standing: Standing) -> Vec<Warning> {
        let mut doubts = self.selection.warnings.clone();
        let labels = self.measurement.unread(&self.selection.carrier);
        if !labels.is_empty() {
            doubts.push(self.warning(WarningKind::UnreadStates { labels, total: self.measurement.set.shots() }));
        }
        if standing != Standing::Good {
            doubts.push(self.warning(WarningKind::CarrierLeftOut { is_stray: standing == Standing::Stray }));
        }
        doubts
    }

    /// Its status is that of the delays, if there are any.
    fn drift(&self, delays: Option<&Fit>, powers: Option<&Fit>) -> Drift {
        let fitted = |fit: Option<&Fit>| Some(fit?.drift.as_ref()?.values.clone());
        let is_removed = delays.or(powers).is_some_and(|fit| fit.drift.is_some());
        let status = if is_removed {
            DriftStatus::Removed
        } else if !self.measurement.fits_drift {
            DriftStatus::NotSought
        } else if self.measurement.columns.times.is_some() || self.estimator.plan.spare_readings() == 0 {
            DriftStatus::Hidden
        } else {
            DriftStatus::NoTimes
        };
        Drift {
            status,
            times: self.timeline().filter(|_| is_removed).map(|timeline| Array1::from(timeline.times)),
            delays_ps: fitted(delays),
            power_factors: fitted(powers).map(|shares| (1.0 - shares).recip()),
        }
    }
}
