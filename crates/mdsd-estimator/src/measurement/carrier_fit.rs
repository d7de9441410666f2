//! One carrier's way from its fitted powers to a point: the launch, the powers' results, the delays' and the rest.

use ndarray::Array1;

use super::carrier_readings::CarrierReadings;
use super::delay_stage::{DelayFits, DelayResults};
use super::drift::Movement;
use super::later_stage::LaterFindings;
use super::power_stage::{PowerFit, PowerResults};
use super::standing::{Role, Standing};
use super::{Drift, DriftStatus, ModeGroup, Point, Warning, WarningKind};
use crate::fit::FALSE_MISFITS;
use crate::noise::launch::LaunchEstimate;
use crate::noise::launch::allowance::Allowance;
use crate::noise::launch::turn::TurnSigns;
use crate::{Fit, LossFit, Result};

/// A carrier's fits, and what they show of the launch.
pub(super) struct CarrierFits {
    pub powers: Option<PowerFit>,
    pub delays: Option<DelayFits>,
    /// `None` if the launch is exact.
    pub launch: Option<LaunchEstimate>,
    pub has_turn: bool,
    pub shows_launch_errors: bool,
    /// `None` without later states.
    pub later: Option<LaterFindings>,
}

impl CarrierFits {
    /// That of the delays, and that of the powers.
    pub fn both(&self) -> [Option<&Fit>; 2] {
        [self.delays.as_ref().map(DelayFits::fit), self.powers.as_ref().map(|powers| powers.fit.fit())]
    }
}

impl CarrierReadings<'_> {
    /// `loss` is the [fit of its powers](Self::fit_powers), which came first since its neighbors need it.
    /// `turn` is what the powers of all the carriers show.
    pub fn point(self, loss: Option<LossFit>, role: &Role<'_>, turn: TurnSigns) -> Result<Point> {
        let fits = self.fits(loss, role.standing, turn)?;
        // A turn between carriers passes for the slope of W. One that is too small to name is allowed for.
        let change = if fits.launch.is_some() { turn.variance } else { 0.0 };
        let role = Role { grid: role.grid.filter(|_| !fits.has_turn), change, ..*role };
        if self.selection.later_rows.is_empty() {
            return self.results(fits, &role);
        }
        let (whole, fits) = self.with_later_states(fits)?;
        whole.results(fits, &role)
    }

    fn fits(&self, loss: Option<LossFit>, standing: Standing, turn: TurnSigns) -> Result<CarrierFits> {
        let powers = loss.zip(self.powers()).map(|(fit, powers)| PowerFit { fit, powers });
        let delays = self.delays().filter(|_| standing != Standing::Stray);
        let delays = delays.map(|delays| self.fit_delays(delays, powers.as_ref())).transpose()?;
        let has_turn = turn.chance < FALSE_MISFITS || delays.as_ref().is_some_and(|fits| self.delays_show_turn(fits));
        let launch = self.estimate_launch(delays.as_ref(), powers.as_ref().map(|powers| powers.fit.fit()), has_turn)?;
        let mut fits = CarrierFits { powers, delays, launch, has_turn, shows_launch_errors: false, later: None };
        let shown = fits.both().into_iter().flatten().map(|fit| self.residual_test(fit).shows_launch_errors());
        fits.shows_launch_errors = shown.collect::<Result<Vec<_>>>()?.contains(&true);
        Ok(fits)
    }

    fn results(self, fits: CarrierFits, role: &Role<'_>) -> Result<Point> {
        let [of_delays, of_powers] = fits.both();
        let drift = self.drift(of_delays, of_powers);
        let prospect = self.prospect(&fits);
        let unmeasured = self.unmeasured(fits.launch.as_ref());
        let allowance =
            Allowance::new(&self.launch_problem(fits.delays.as_ref(), of_powers, fits.has_turn), unmeasured)?;
        let CarrierFits {
            powers: power_fit,
            delays: delay_fits,
            launch: estimate,
            has_turn,
            shows_launch_errors,
            later,
        } = fits;
        let (mut launch, launch_warnings) = self.launch_results(estimate.as_ref(), unmeasured);

        let power_fit = power_fit.map(|fit| self.behind_the_launch(fit, estimate.as_ref(), allowance.clone()));
        let loss = power_fit.as_ref().map(|powers| &powers.fit);
        let (mut powers, power_warnings) = power_fit.as_ref().map(|fit| self.power_results(fit)).transpose()?.unzip();

        let solve = |fits| {
            self.solve_delays(fits, estimate.as_ref(), allowance, powers.as_ref().map(|powers| &powers.loss), role)
        };
        let solution = delay_fits.map(solve).transpose()?;
        let (mut delays, delay_warnings) = solution.map(|solution| self.delay_results(solution)).transpose()?.unzip();
        self.in_the_converters_coordinates(delays.as_mut(), powers.as_mut())?;

        let plan = &self.estimator.plan;
        let groups = ModeGroup::all(plan, delays.as_ref().and_then(|delays| delays.modes.as_ref()), loss)?;
        let is_unchecked = !groups.is_empty() && !(0..plan.schedule.len()).any(|reading| plan.is_check(reading));

        let mut warnings = self.doubts_of_rows(role.standing);
        warnings.extend(power_warnings.into_iter().chain(delay_warnings).flatten().chain(launch_warnings));
        let of_later = later.into_iter().flat_map(|later| later.warnings).filter(|own| !warnings.contains(own));
        warnings.extend(of_later.collect::<Vec<_>>());
        warnings.extend(has_turn.then(|| WarningKind::ModesTurned.everywhere()));
        let modes = delays.as_ref().and_then(|delays| delays.modes.as_ref().or(delays.lit_modes.as_ref()));
        launch.note_the_allowance(modes, powers.as_ref().map(|powers| &powers.loss))?;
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
            launch,
            shows_launch_errors,
            prospect: Some(prospect),
            insertion_loss_db: None,
            warnings,
            notes: Vec::new(),
        })
    }

    /// A back-to-back run's matrix is no more than a stand-in, so the modes are given as the states to launch.
    fn in_the_converters_coordinates(
        &self,
        delays: Option<&mut DelayResults>,
        powers: Option<&mut PowerResults>,
    ) -> Result<()> {
        let Some(matrix) = self.calibration.matrix.as_ref().filter(|_| self.calibration.run.is_some()) else {
            return Ok(());
        };
        let mut all_modes = delays.into_iter().flat_map(|delays| delays.modes.iter_mut().chain(&mut delays.lit_modes));
        all_modes.try_for_each(|modes| modes.before(matrix))?;
        powers.map_or(Ok(()), |powers| powers.loss.before(matrix))
    }

    fn doubts_of_rows(&self, standing: Standing) -> Vec<Warning> {
        let mut doubts = self.selection.warnings.clone();
        let total = self.estimator.set().shots();
        let labels = self.measurement.unread(&self.selection.carrier, total);
        if !labels.is_empty() {
            doubts.push(self.warning(WarningKind::UnreadStates { labels, total }));
        }
        if standing != Standing::Good {
            doubts.push(self.warning(WarningKind::CarrierLeftOut { is_stray: standing == Standing::Stray }));
        }
        doubts
    }

    /// Its status is that of the delays, if there are any.
    fn drift(&self, delays: Option<&Fit>, powers: Option<&Fit>) -> Drift {
        let fitted = |fit: Option<&Fit>| Some(fit?.drift.as_ref()?.values.clone());
        let is_removed = delays.or(powers).and_then(|fit| fit.drift.as_ref()).is_some_and(|drift| !drift.is_hidden);
        let status = if is_removed {
            DriftStatus::Removed
        } else if !self.measurement.fits_drift {
            DriftStatus::NotSought
        } else if self.measurement.columns.times.is_some() || self.estimator.plan.spare_readings() == 0 {
            DriftStatus::Hidden
        } else {
            DriftStatus::NoTimes
        };
        let timeline = self.timeline();
        let delays_ps = fitted(delays);
        let power_factors = fitted(powers).map(|shares| (1.0 - shares).recip());
        let range = |values: &Option<Array1<f64>>| Some(timeline.as_ref()?.widest_range(values.as_ref()?));
        let movement = Movement {
            delay_ps: range(&delays_ps),
            power_share: range(&power_factors),
            has_steps: timeline.as_ref().is_some_and(|timeline| timeline.stretches.len() > 1),
        };
        let times = timeline.filter(|_| fitted(delays.or(powers)).is_some()).map(|timeline| timeline.times.into());
        Drift { status, times, delays_ps, power_factors, movement }
    }
}
