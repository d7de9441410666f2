//! One carrier's warnings and notes. They tell what the stages found, and change no result.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::carrier::Estimated;
use super::figures::{Delays, Powers};
use super::rows::Rows;
use super::slopes::Standing;
use crate::observable::Observable;
use crate::place::Place;
use crate::repeats::{Averaged, RemovedJump, Suspect};
use crate::results::DriftStatus;
use crate::spectrum::{Coupling, DECIBELS};
use crate::states::{IndependentFit, Unmeasured};
use crate::table::Shots;
use crate::uncertainty::{Noise, NoiseLevel};
use crate::warning::{MisfitCause, Verdict};
use crate::{PrincipalModes, Result, Warning, WarningKind};

/// Below this MDL, the delays from one frequency are as good as exact.
const NEGLIGIBLE_MDL_DB: f64 = 0.1;
/// A σ that is less than this many times too large hides too little of the launch's error for a warning.
const NOTABLE_OVERSTATEMENT: f64 = 1.5;
/// Readings of other states leave residuals of at least this many σ, and of this share of the readings' own scatter.
const WRONG_STATES_SIGMAS: f64 = 5.0;
const WRONG_STATES_SHARE: f64 = 0.1;

impl Estimated<'_> {
    pub fn doubts(
        &self,
        rows: &Rows,
        powers: Option<&Powers>,
        delays: &Delays,
        standing: Standing,
    ) -> Result<Vec<Warning>> {
        let carrier = &self.carrier;
        let mut doubts = self.of_rows(rows);
        let borrows_slope = standing == Standing::Doubtful && self.solution.delays.is_some();
        doubts.extend(borrows_slope.then(|| carrier.warning(WarningKind::CarrierLeftOut { is_stray: false })));
        for (averaged, fit) in carrier.averaged().into_iter().zip(&self.fits).rev() {
            let Some((averaged, fit)) = averaged.zip(fit.as_ref()) else { continue };
            doubts.extend(self.of_residuals(averaged, fit)?);
        }
        doubts.extend(powers.into_iter().flat_map(|powers| self.of_loss(powers)));
        doubts.extend(self.of_delays(delays, powers)?);
        doubts.extend(self.of_launch());
        let partition = &carrier.design.partition;
        let is_checked = partition.checks.iter().any(|&state| self.solution.either().values.means.is_read(state));
        let of_bench = [
            (carrier.has_turn(), WarningKind::ModesTurned),
            (!partition.is_whole() && !is_checked, WarningKind::CouplingUnchecked),
            (rows.drift.status == DriftStatus::Hidden, WarningKind::DriftHidden),
        ];
        doubts.extend(of_bench.into_iter().filter(|own| own.0).map(|own| own.1.everywhere()));
        Ok(doubts)
    }

    fn place_of_reading(&self, reading: usize) -> Place {
        self.carrier.measurement.place_of_row(self.carrier.rows[reading])
    }

    /// That of its first reading.
    fn place_of_state(&self, state: usize) -> Place {
        let table = self.carrier.analysis.table;
        self.place_of_reading(self.carrier.rows.iter().position(|&row| table.state_of(row) == state).unwrap_or(0))
    }

    /// The values that are missing.
    fn of_rows(&self, rows: &Rows) -> Vec<Warning> {
        let (carrier, measurement) = (&self.carrier, self.carrier.measurement);
        let columns = [measurement.timing_column(), measurement.columns.powers.as_deref()];
        let (mut doubts, mut used) = (Vec::new(), Vec::new());
        for ((column, averaged), observable) in
            columns.into_iter().zip(carrier.averaged()).zip([Observable::Delay, Observable::Power])
        {
            doubts.extend(
                (column.is_some() && averaged.is_none()).then(|| carrier.warning(WarningKind::TooFew { observable })),
            );
            used.extend(averaged.and(column));
        }
        let blanks = carrier.rows.iter().filter(|&&row| used.iter().any(|column| column[row].is_nan()));
        doubts.extend(blanks.map(|&row| WarningKind::BlankRow.at(measurement.place_of_row(row))));
        let mut is_read = vec![false; carrier.design.states()];
        rows.used.iter().for_each(|&row| is_read[carrier.analysis.table.state_of(row)] = true);
        // A later round is taken at one carrier, and the others do not miss it.
        let total = if self.solution.later.is_some() { is_read.len() } else { carrier.design.independent };
        let labels = carrier.labels(total, |state| !is_read[state]);
        doubts.extend((!labels.is_empty()).then(|| carrier.warning(WarningKind::UnreadStates { labels, total })));
        doubts
    }

    fn of_residuals(&self, averaged: &Averaged, fit: &IndependentFit) -> Result<Vec<Warning>> {
        let observable = fit.observable();
        let misfit = fit.noise().filter(|noise| noise.chance < self.carrier.analysis.false_alarms);
        let cause = misfit.map(|noise| self.cause_of_misfit(averaged, fit, noise)).transpose()?;
        let mut doubts =
            Vec::from_iter(cause.map(|cause| self.carrier.warning(WarningKind::Misfit { observable, cause })));
        let outlier = |&Suspect { score, verdict, .. }: &Suspect| WarningKind::Outlier { observable, score, verdict };
        doubts.extend(averaged.suspects.iter().map(|own| outlier(own).at(self.place_of_reading(own.index))));
        let state_of = |reading: usize| self.carrier.analysis.table.state_of(self.carrier.rows[reading]);
        let is_new = |own: &&Suspect| averaged.suspects.iter().all(|glitch| state_of(glitch.index) != own.index);
        doubts.extend(fit.suspects.iter().filter(is_new).map(|own| outlier(own).at(self.place_of_state(own.index))));
        let unit = if observable == Observable::Power { DECIBELS } else { 1.0 };
        let jump = |&RemovedJump { reading, step }: &RemovedJump| {
            WarningKind::Jump { observable, step: step * unit }.at(self.place_of_reading(reading))
        };
        doubts.extend(averaged.jumps.iter().map(jump));
        Ok(doubts)
    }

    fn cause_of_misfit(&self, averaged: &Averaged, fit: &IndependentFit, noise: NoiseLevel) -> Result<MisfitCause> {
        let (table, rows) = (self.carrier.analysis.table, self.carrier.rows);
        if averaged.means.drift.as_ref().is_none_or(|drift| drift.parameters == 0.0) {
            // Without times, the rows are taken to be in the order of their shots.
            let shots = table.shots(&table.carriers[self.carrier.index]);
            let timeline = Some(Arc::new(table.timeline(rows, &shots.states, |row| row as f64)));
            if averaged.means.squares.chance() < self.carrier.analysis.false_alarms
                && (Shots { timeline, ..shots }).fit_with_a_drift(fit.observable())?
            {
                return Ok(MisfitCause::Drift);
            }
        }
        // Repeats agree whichever state they are of. Over random states, ⟨s|T|s⟩ scatters by about ‖T‖/N.
        let scatter = fit.fit.operator.squares().sqrt() / fit.fit.operator.modes() as f64;
        let is_of_other_states = !fit.is_noise_separate()
            && noise.shown().sqrt() > WRONG_STATES_SIGMAS
            && fit.noises().mean().unwrap_or(0.0).sqrt() > WRONG_STATES_SHARE * scatter;
        Ok(if averaged.suspects.iter().chain(&fit.suspects).any(|suspect| suspect.verdict != Verdict::LeftOut) {
            MisfitCause::Outliers
        } else if is_of_other_states {
            MisfitCause::WrongStates
        } else {
            MisfitCause::Unknown
        })
    }

    fn of_coupling(&self, coupling: Option<&Coupling>, observable: Observable) -> Option<Warning> {
        let may_be_launch = self.solution.launch.unmeasured.fidelity;
        (coupling?.p_value < self.carrier.analysis.false_alarms)
            .then(|| self.carrier.warning(WarningKind::Coupling { observable, may_be_launch }))
    }

    fn of_loss(&self, Powers { loss, .. }: &Powers) -> impl Iterator<Item = Warning> {
        let errors = &loss.errors;
        let past_noise = WarningKind::LossPastNoise { mdl_interval_db: loss.mdl_interval_db() };
        [
            (!loss.is_bounded()).then(|| self.carrier.warning(past_noise)),
            errors.is_none().then(|| WarningKind::NoErrorBars { observable: Observable::Power }.everywhere()),
            self.of_coupling(errors.as_ref().and_then(|errors| errors.coupling.as_ref()), Observable::Power),
        ]
        .into_iter()
        .flatten()
    }

    fn of_delays(&self, delays: &Delays, powers: Option<&Powers>) -> Result<Vec<Warning>> {
        let (Some(solved), measurement) = (&self.solution.delays, self.carrier.measurement) else {
            return Ok(Vec::new());
        };
        let mut kinds = Vec::from_iter(match solved.sigma {
            Noise::FromResiduals { degrees_of_freedom, .. } => {
                Some(WarningKind::SigmaFromResiduals { degrees_of_freedom })
            }
            Noise::Unknown => Some(WarningKind::NoErrorBars { observable: Observable::Delay }),
            Noise::Given | Noise::Refuted { .. } => None,
        });
        let mdl_db = self.carrier.analysis.most_mdl_db;
        kinds.extend(match powers.map(|powers| &powers.loss) {
            Some(loss) => {
                let least_mdl_db = loss.mdl_interval_db().map(|interval| interval.low()).or(loss.mdl_db());
                (!delays.has_slope && least_mdl_db.is_none_or(|mdl| mdl > NEGLIGIBLE_MDL_DB))
                    .then_some(WarningKind::ApproximateDelays)
            }
            None => (mdl_db > 0.0).then_some(WarningKind::UnreadLoss { mdl_db }),
        });
        let mut doubts = Vec::from_iter(kinds.into_iter().map(WarningKind::everywhere));
        let Some(modes) = delays.lit_modes.as_ref().or(delays.modes.as_ref()) else { return Ok(doubts) };
        doubts.extend(
            modes.coarse_phase_step()?.map(|phase_step| self.carrier.warning(WarningKind::CoarseStep { phase_step })),
        );
        doubts.extend(self.of_coupling(modes.errors()?.and_then(|errors| errors.coupling.as_ref()), Observable::Delay));
        if let Some(modulation) = measurement.modulation_thz {
            let period_ps = modulation.recip();
            doubts.push(WarningKind::MeanDelayWraps { period_ps }.everywhere());
            let wrap = WarningKind::GroupDelaysWrap { period_ps, is_withheld: self.withholds_delays() };
            doubts.extend(self.has_wrapped_groups().then(|| wrap.everywhere()));
            doubts.extend(of_modulation(modes, modulation)?.map(|kind| self.carrier.warning(kind)));
        }
        Ok(doubts)
    }

    fn of_launch(&self) -> Vec<Warning> {
        let (carrier, launch) = (&self.carrier, &self.solution.launch);
        let mut kinds = Vec::new();
        if let Some(infidelity) = &launch.infidelity {
            kinds.extend(carrier.measurement.stated_fidelity.map(|stated| WarningKind::FidelityRefuted { stated }));
            kinds.extend(
                infidelity
                    .is_past_the_model
                    .then_some(WarningKind::Misfit { observable: Observable::Delay, cause: MisfitCause::WrongStates }),
            );
            // An interpolation adds its worst case to σ on purpose.
            let is_notable =
                |factor: &f64| *factor > NOTABLE_OVERSTATEMENT && carrier.measurement.regridding.origins.is_none();
            kinds.extend(
                infidelity.sigma_overstatement.filter(is_notable).map(|factor| WarningKind::SigmaTooLarge { factor }),
            );
        }
        let run = carrier
            .calibration
            .run
            .as_ref()
            .filter(|run| run.is_elsewhere(carrier.frequency_thz, carrier.calibration.skew_rms()));
        kinds.extend(run.map(|run| WarningKind::BackToBackElsewhere {
            distance_ghz: 1e3 * run.distance_thz(carrier.frequency_thz),
        }));
        let Unmeasured { fidelity, efficiencies } = launch.unmeasured;
        let allowed =
            (fidelity || efficiencies).then(|| WarningKind::LaunchNotMeasured { fidelity, efficiencies }.everywhere());
        let disagreements = self.solution.later.iter().flat_map(|later| &later.disagreements);
        let of_later = disagreements
            .map(|&(observable, state)| WarningKind::RoundsDisagree { observable }.at(self.place_of_state(state)));
        allowed.into_iter().chain(kinds.into_iter().map(|kind| carrier.warning(kind))).chain(of_later).collect()
    }
}

/// A warning if the modulation is too fast for this fiber: the phases are then biased, or even wrapped.
fn of_modulation(modes: &PrincipalModes, modulation: f64) -> Result<Option<WarningKind>> {
    /// A phase is off by Ω³κ₃/6 for the third cumulant κ₃ of the excited delays, which is at most Δ³/(6√3) for a spread Δ.
    const WORST_BIAS: f64 = 0.016;
    /// Where the noise is unknown, a bias of this share of the spread matters.
    const NOTICEABLE: f64 = 1e-3;
    let (spread, error) = (modes.delay_spread(), modes.error_bars()?.and_then(|bars| bars.delays().mean()));
    let bias_ps = WORST_BIAS * (TAU * modulation).powi(2) * spread.powi(3);
    // Wrapped phases pass for noise, so a large error is no excuse for them.
    let may_wrap = spread * modulation > 0.5;
    Ok((may_wrap || bias_ps > error.unwrap_or(NOTICEABLE * spread))
        .then_some(WarningKind::ModulationTooFast { bias_ps }))
}
