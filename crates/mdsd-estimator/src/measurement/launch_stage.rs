//! One carrier's launch: measured from its fits, stated, or taken as exact.

use super::carrier_readings::CarrierReadings;
use super::delay_stage::DelayFits;
use super::{Launch, LaunchStatus, Measurement, MisfitCause, Verdict, Warning, WarningKind};
use crate::estimator::groups::{Partition, unknowns};
use crate::fit::FALSE_MISFITS;
use crate::noise::launch::allowance::Unmeasured;
use crate::noise::launch::turn::{self, TurnSigns};
use crate::noise::launch::{LaunchEstimate, LaunchProblem, spare_states_that_suffice};
use crate::{Fit, Interval, Loss, LossFit, Observable, PrincipalModes, Result};

/// A σ that is less than this many times too large hides too little of the launch's error for a warning.
const NOTABLE_OVERSTATEMENT: f64 = 1.5;

impl Measurement {
    pub(super) fn has_states_to_measure_the_launch(&self) -> Result<bool> {
        let set = self.first_set();
        let sizes = self.group_sizes();
        let unknowns = unknowns(&sizes);
        let needed = unknowns.saturating_add(spare_states_that_suffice(unknowns));
        if set.shots() < needed {
            return Ok(false);
        }
        let partition = Partition::new(set, sizes)?;
        let firsts = set.first_occurrences();
        let mut is_read = vec![false; set.shots()];
        self.columns.states.iter().filter_map(|&state| firsts.get(state)).for_each(|&first| is_read[first] = true);
        Ok((0..is_read.len()).filter(|&state| is_read[state] && !partition.is_check(state)).count() >= needed)
    }
}

impl CarrierReadings<'_> {
    /// `None` without several monitors.
    pub fn turn_in_powers(&self, loss: &LossFit) -> Option<TurnSigns> {
        let times = self.timeline()?.without_pauses();
        turn::signs(loss.fit(), &times, (self.powers()?.readings / &*self.estimator.launched_powers).view())
    }

    pub fn delays_show_turn(&self, delays: &DelayFits) -> bool {
        let Some(timeline) = self.timeline() else { return false };
        let gains = delays.gains();
        let level = FALSE_MISFITS / self.tests();
        turn::signs(delays.fit(), &timeline.without_pauses(), gains.view()).is_some_and(|signs| signs.chance < level)
    }

    /// `None` if the states have no errors of their own.
    pub fn estimate_launch(
        &self,
        delays: Option<&DelayFits>,
        powers: Option<&Fit>,
        has_turn: bool,
    ) -> Result<Option<LaunchEstimate>> {
        let plan = &self.estimator.plan;
        plan.has_own_errors().then(|| self.launch_problem(delays, powers, has_turn).solve()).transpose()
    }

    pub fn launch_problem<'b>(
        &'b self,
        delays: Option<&'b DelayFits>,
        powers: Option<&'b Fit>,
        has_turn: bool,
    ) -> LaunchProblem<'b> {
        let assumed = (!self.measures_launch || self.estimator.plan.distinct().spare == 0).then_some(1.0);
        LaunchProblem {
            delays: delays.map(DelayFits::fit),
            powers,
            pulses: delays.and_then(DelayFits::pulses),
            stated_infidelity: self.measurement.stated_fidelity.or(assumed).map(|fidelity| 1.0 - fidelity),
            apparent_infidelity: self
                .estimator
                .plan
                .groups()
                .iter()
                .map(|&size| self.unread_loss().apparent_infidelity(size))
                .fold(0.0, f64::max),
            calibration: self.calibration.run.as_ref().map(|run| &run.noise),
            has_turn,
            false_alarms: FALSE_MISFITS / self.tests(),
        }
    }

    /// What neither the readings nor the user have shown. A stated fidelity of 1 speaks for the efficiencies too.
    pub fn unmeasured(&self, estimate: Option<&LaunchEstimate>) -> Unmeasured {
        let stated = self.measurement.stated_fidelity;
        if stated == Some(1.0) || estimate.is_some_and(|estimate| estimate.infidelity.is_some()) {
            return Unmeasured::default();
        }
        let is_scatter_known = estimate.is_some_and(|estimate| estimate.efficiency_scatter.is_some());
        Unmeasured { fidelity: stated.is_none(), efficiencies: self.selection.has_powers && !is_scatter_known }
    }

    pub fn launch_results(&self, estimate: Option<&LaunchEstimate>, unmeasured: Unmeasured) -> (Launch, Vec<Warning>) {
        let stated = self.measurement.stated_fidelity;
        let mut launch = Launch {
            status: if stated.is_some() { LaunchStatus::Stated } else { LaunchStatus::TakenAsExact },
            converter: self.calibration.status(),
            fidelity: stated,
            efficiency_scatter: estimate.and_then(|estimate| estimate.efficiency_scatter),
            loss_share: estimate.and_then(|estimate| estimate.loss_share),
            ..Launch::EXACT
        };
        let mut kinds = Vec::new();
        if let Some(infidelity) = estimate.and_then(|estimate| estimate.infidelity.as_ref()) {
            launch.status = LaunchStatus::Measured;
            launch.fidelity = infidelity.value.map(|value| 1.0 - value);
            launch.fidelity_interval =
                Some(Interval::new(1.0 - infidelity.interval.greatest, 1.0 - infidelity.interval.least));
            kinds.extend(stated.map(|stated| WarningKind::FidelityRefuted { stated }));
            let misfit = WarningKind::Misfit { observable: Observable::Delay, cause: MisfitCause::WrongStates };
            kinds.extend(infidelity.is_past_the_model.then_some(misfit));
            // An interpolation adds its worst case to σ on purpose.
            let is_notable =
                |factor: &f64| *factor > NOTABLE_OVERSTATEMENT && self.measurement.regridding.origins.is_none();
            let factor = infidelity.sigma_overstatement.filter(is_notable);
            kinds.extend(factor.map(|factor| WarningKind::SigmaTooLarge { factor }));
        }
        let Unmeasured { fidelity, efficiencies } = unmeasured;
        let allowed = WarningKind::LaunchNotMeasured { fidelity, efficiencies };
        let mut warnings = Vec::from_iter((fidelity || efficiencies).then(|| allowed.everywhere()));
        let run = self
            .calibration
            .run
            .as_ref()
            .filter(|run| run.is_elsewhere(self.frequency_thz(), self.calibration.skew_rms()));
        kinds.extend(run.map(|run| WarningKind::BackToBackElsewhere {
            distance_ghz: 1e3 * run.distance_thz(self.frequency_thz()),
        }));

        warnings.extend(kinds.into_iter().map(|kind| self.warning(kind)));
        for outlier in estimate.iter().flat_map(|estimate| &estimate.outliers) {
            let place = self.measurement.place_of_row(self.selection.carrier.rows[outlier.reading]);
            // A state's repeats have their own test, and a few spare states cannot say which of the others is wrong.
            let states = &self.estimator.plan.distinct().readings.of_reading;
            let is_alone = states.iter().filter(|&&state| state == states[outlier.reading]).count() == 1;
            let verdict = if is_alone && self.measures_launch { Verdict::Kept } else { Verdict::Disputed };
            warnings
                .push(WarningKind::Outlier { observable: outlier.observable, score: outlier.score, verdict }.at(place));
        }
        (launch, warnings)
    }
}

impl Launch {
    /// For a launch that was taken as exact, takes from the results what the allowance gave to their errors.
    pub(super) fn note_the_allowance(&mut self, modes: Option<&PrincipalModes>, loss: Option<&Loss>) -> Result<()> {
        if self.status == LaunchStatus::TakenAsExact {
            let errors = modes.map(PrincipalModes::errors).transpose()?.flatten();
            self.unseen_error_ps = errors.and_then(|errors| errors.parts.as_ref()?.of_allowance.mean()).map(f64::sqrt);
            self.unseen_error_db = loss.and_then(|loss| loss.mdl_allowance_db);
        }
        Ok(())
    }
}
