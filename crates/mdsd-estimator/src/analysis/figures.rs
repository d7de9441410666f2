//! One carrier's way through stage 5, to its point.

use super::carrier::Estimated;
use super::slopes::Slopes;
use crate::calibration::Remaining;
use crate::observable::Observable;
use crate::results::{ConverterStatus, DelayResults, Launch, LaunchStatus, Prospect};
use crate::slope::Slope;
use crate::solve::Solved;
use crate::solver::{Operator, groups};
use crate::spectrum::{
    DelayProblem, LossErrors, LossSource, ModeGroup, PositiveLoss, PowerSpectrum, TableErrors, UnderLoss,
    coupled_delay_difference, delays_within_whole,
};
use crate::table::{Shape, most_chosen_states};
use crate::uncertainty::{Averaging, CalibrationError, NORMAL_QUANTILE};
use crate::{Interval, Loss, Point, PrincipalModes, Result};

/// What the powers give.
pub(super) struct Powers {
    pub spectrum: PowerSpectrum,
    pub loss: Loss,
}

/// What the delays give.
#[derive(Default)]
pub(super) struct Delays {
    pub modes: Option<PrincipalModes>,
    pub lit_modes: Option<PrincipalModes>,
    pub has_slope: bool,
}

impl Estimated<'_> {
    pub fn point(&self, slopes: &Slopes) -> Result<Point> {
        let (carrier, solution) = (&self.carrier, &self.solution);
        let (pulses, averaging) = self.pulses()?;
        let powers = solution.powers.as_deref().map(|solved| self.powers(solved, averaging)).transpose()?;
        let delays = solution
            .delays
            .as_deref()
            .map(|solved| self.delays(solved, powers.as_ref(), slopes, averaging))
            .transpose()?
            .unwrap_or_default();
        let rows = self.rows();
        let warnings = self.doubts(&rows, powers.as_ref(), &delays, slopes.standing(carrier.index))?;
        let launch = self.launch(delays.modes.as_ref().or(delays.lit_modes.as_ref()), powers.as_ref())?;

        // A back-to-back run's matrix is no more than a stand-in, so the modes are given as the states to launch.
        let stand_in = carrier.calibration.matrix.as_ref().filter(|_| carrier.calibration.run.is_some());
        let stand_in = stand_in.map(|matrix| Operator::within(matrix, &carrier.design.partition.sizes));
        // A sweep's fits would take several times the memory of its results.
        let kept = carrier.measurement.keeps_covariances || carrier.analysis.table.carriers.len() == 1;
        let finished = |modes: Option<PrincipalModes>| {
            let with_period = |mut modes: PrincipalModes| {
                modes.period = carrier.measurement.modulation_thz.map(f64::recip);
                modes.finished(stand_in.as_ref(), kept)
            };
            modes.filter(|_| !self.withholds_delays()).map(with_period).transpose()
        };
        let groups = self.groups(delays.modes.as_ref().filter(|_| !self.withholds_delays()), powers.as_ref())?;
        let (modes, lit_modes) = (finished(delays.modes)?, finished(delays.lit_modes)?);
        let loss = powers.map(|powers| powers.loss.finished(stand_in.as_ref(), kept)).transpose()?;
        let [delay_residuals, power_residuals] = rows.residuals;
        Ok(Point {
            frequency_thz: carrier.frequency_thz,
            mode_names: carrier.measurement.mode_names.clone(),
            delays: solution.delays.as_ref().map(|solved| DelayResults { modes, lit_modes, noise: solved.sigma }),
            pulses,
            prospect: (carrier.measurement.remaining.is_none() && carrier.gate_weight() == 0.0)
                .then(|| self.prospect()),
            rows: rows.used,
            drift: rows.drift,
            spare_readings: rows.spare,
            tracks: None,
            insertion_loss_db: None,
            length_km: None,
            notes: Vec::new(),
            delay_residuals,
            power_residuals,
            loss,
            groups,
            launch,
            warnings,
        })
    }

    fn table_errors(
        &self,
        observable: Observable,
        mut calibration: CalibrationError,
        averaging: Averaging,
    ) -> TableErrors {
        if let Some(Remaining { stretch, turn, .. }) = self.carrier.measurement.remaining.as_deref() {
            // The matrix I + E that calibrated states share passes for a loss 2E, unless powers were read back to back. It moves
            // no delay, as long as the powers show that loss.
            let is_removed = self.carrier.calibration.run.is_some() && self.carrier.calibration.matrix.is_some();
            let of_loss = if is_removed { 0.0 } else { 4.0 * stretch };
            calibration.transmission += of_loss;
            calibration.relative += if self.solution.powers.is_some() { 0.0 } else { of_loss };
            calibration.frame = stretch + turn;
        }
        let interpolation = self.carrier.measurement.regridding.error(observable);
        TableErrors {
            calibration,
            interpolation,
            unread_loss: self.carrier.unread_loss(),
            misses: self.carrier.analysis.misses,
            averaging,
            time_base: self
                .carrier
                .measurement
                .time_base_error
                .filter(|_| observable == Observable::Delay)
                .unwrap_or(0.0),
            groups_within: self.carrier.measurement.groups_within.clone(),
        }
    }

    fn powers(&self, solved: &Solved, averaging: Averaging) -> Result<Powers> {
        let spectrum = PowerSpectrum::of(&self.solution.unshrunk(solved))?;
        let table = self.table_errors(
            Observable::Power,
            self.carrier.calibration.error_of_loss(self.carrier.frequency_thz),
            averaging,
        );
        let errors = LossErrors::new(&self.solution, &spectrum, &table)?;
        let mut loss =
            Loss::new(spectrum.transmissions.clone(), spectrum.basis.clone(), spectrum.is_positive_definite(), errors);
        loss.source = Some(LossSource { solution: self.solution.clone(), table });
        loss.positive = self
            .carrier
            .measurement
            .fits_positive_loss
            .then(|| PositiveLoss::new(solved, self.solution.gain()))
            .transpose()?;
        Ok(Powers { spectrum, loss })
    }

    fn delays(
        &self,
        solved: &Solved,
        powers: Option<&Powers>,
        slopes: &Slopes,
        averaging: Averaging,
    ) -> Result<Delays> {
        let typical = powers.and_then(|powers| Some(powers.loss.errors.as_ref()?.typical));
        let (contrast, entry_error) = powers
            .filter(|powers| powers.spectrum.mean > 0.0)
            .map_or((0.0, 0.0), |powers| (powers.spectrum.contrast(), typical.unwrap_or(0.0) / powers.spectrum.mean));
        let measured = self.solution.launch.infidelity.as_ref();
        let infidelity =
            measured.map(|own| own.value.filter(|_| own.interval.least > 0.0).unwrap_or(own.interval.greatest));
        let calibration =
            self.carrier.calibration.error_of_delays(self.carrier.frequency_thz, contrast, entry_error, infidelity);
        let calibration = CalibrationError { margin: self.margin_of_gates(), ..calibration };
        let table = self.table_errors(Observable::Delay, calibration, averaging);
        let modes =
            |loss| PrincipalModes::new(DelayProblem { solution: self.solution.clone(), table: table.clone(), loss });
        let Some((powers, of_powers)) = powers.zip(self.solution.powers.as_deref()) else {
            return Ok(Delays { modes: Some(modes(None)?), ..Delays::default() });
        };

        let kept = self.solution.contrast;
        let (power, typical) = (powers.spectrum.clone().stretched(kept), typical.map(|error| error * kept.sqrt()));
        let slope = self.slope(solved, of_powers.fit.operator.clone().stretched(kept), slopes)?;
        let is_lit =
            powers.loss.is_bounded() || (kept < 1.0 && power.extremes()[0] > NORMAL_QUANTILE * typical.unwrap_or(0.0));
        let dark = if is_lit { 0 } else { power.transmissions.len() - power.lit_count(typical) };
        let without = |dark| modes(Some(UnderLoss::new(&power, dark, slope.clone(), None)?));
        Ok(Delays {
            modes: power.is_positive_definite().then(|| without(0)).transpose()?,
            lit_modes: (1..power.transmissions.len()).contains(&dark).then(|| without(dark)).transpose()?,
            has_slope: slope.is_some(),
        })
    }

    /// A short run's groups overlap, so its delays hold the skew of the stray light that gates keep out of the fiber's.
    fn margin_of_gates(&self) -> f64 {
        /// Two modes' skews differ by up to this many times their rms.
        const WIDEST: f64 = 3.0;
        let carrier = &self.carrier;
        if carrier.calibration.run.is_none() {
            return 0.0;
        }
        let in_other_gates = carrier.measurement.shape_of(Shape::InOtherGates, carrier.rows).mean().unwrap_or(0.0);
        carrier.gate_weight() * in_other_gates.max(0.0) * WIDEST * carrier.calibration.skew_rms()
    }

    /// `power` is the W that the delays' energies come from.
    fn slope(&self, delays: &Solved, power: Operator, slopes: &Slopes) -> Result<Option<Slope>> {
        let (carrier, mean, gain) = (&self.carrier, power.mean(), self.solution.gain());
        let Some(frequency) = carrier.frequency_thz.filter(|_| mean > 0.0 && !carrier.has_turn()) else {
            return Ok(None);
        };
        // A turn between carriers passes for the slope of W. One that is too small to name is allowed for.
        let change = if self.has_own_errors() { carrier.analysis.turn.variance } else { 0.0 };
        let rate = gain * coupled_delay_difference(&delays.fit.operator, Some(&power));
        let Some(mut slope) = slopes.at(carrier.index, frequency, rate, change, power.modes()) else { return Ok(None) };
        slope.neighbors_noise *= 1.0 + carrier.measurement.regridding.correlation;
        // The grid has each W as it was fitted.
        slope.of_vector *= gain;
        carrier
            .calibration
            .added_slope(&power.stretched(gain))?
            .iter()
            .for_each(|added| slope.of_vector.scaled_add(mean.recip(), &added.components()));
        Ok(Some(slope))
    }

    fn has_own_errors(&self) -> bool {
        self.fits.iter().flatten().any(|fit| fit.has_own_errors)
    }

    pub fn has_wrapped_groups(&self) -> bool {
        self.carrier.measurement.modulation_thz.is_some() && !self.carrier.design.partition.is_whole()
    }

    pub fn withholds_delays(&self) -> bool {
        self.has_wrapped_groups() && !self.carrier.measurement.allows_wrapped_groups
    }

    /// None if the fiber is one group.
    fn groups(&self, modes: Option<&PrincipalModes>, powers: Option<&Powers>) -> Result<Vec<ModeGroup>> {
        let sizes = self.carrier.measurement.groups_within.as_ref().unwrap_or(&self.carrier.design.partition.sizes);
        if sizes.len() < 2 {
            return Ok(Vec::new());
        }
        let of_powers = self.solution.powers.as_deref().map(|solved| self.solution.unshrunk(solved).diagonal());
        let of_delays = modes.map(|modes| modes.system.operator.diagonal());
        let within = modes
            .zip(self.carrier.measurement.groups_within.as_ref())
            .map(|(modes, sizes)| delays_within_whole(&modes.system, sizes));
        let errors = modes.map(PrincipalModes::errors).transpose()?.flatten();
        let group = |(index, modes)| {
            let error = powers.and_then(|powers| powers.loss.errors.as_ref()?.groups.get(index).copied());
            let mut group = ModeGroup::new(modes, of_powers.as_ref(), error);
            if let Some(diagonal) = &of_delays {
                group.set_delay(index, within.as_ref().map_or(group.mean_of(diagonal), |all| all[index]), errors);
            }
            group
        };
        Ok(groups::ranges(sizes).into_iter().enumerate().map(group).collect())
    }

    fn launch(&self, modes: Option<&PrincipalModes>, powers: Option<&Powers>) -> Result<Launch> {
        let (estimate, calibration) = (&self.solution.launch, self.carrier.calibration);
        let converter = match (&calibration.matrix, &calibration.skew) {
            (None, None) => ConverterStatus::Included,
            (Some(_), None) => ConverterStatus::SkewIncluded,
            (None, Some(_)) => ConverterStatus::LossIncluded,
            (Some(_), Some(_)) => ConverterStatus::Removed,
        };
        let is_calibrated = self.carrier.measurement.remaining.is_some();
        let exact =
            Launch { converter, is_calibrated, efficiency_scatter: estimate.efficiency_scatter, ..Launch::EXACT };
        Ok(match (&estimate.infidelity, self.carrier.measurement.stated_fidelity) {
            (Some(measured), _) => Launch {
                status: LaunchStatus::Measured,
                fidelity: measured.value.map(|value| 1.0 - value),
                fidelity_interval: Some(Interval::new(1.0 - measured.interval.greatest, 1.0 - measured.interval.least)),
                ..exact
            },
            (None, Some(stated)) => Launch { status: LaunchStatus::Stated, fidelity: Some(stated), ..exact },
            (None, None) => {
                let errors = modes.map(PrincipalModes::errors).transpose()?.flatten();
                Launch {
                    unseen_error_ps: errors
                        .and_then(|errors| errors.parts.as_ref()?.of_allowance.mean())
                        .map(f64::sqrt),
                    unseen_error_db: powers.and_then(|powers| powers.loss.errors.as_ref()?.mdl_allowance_db),
                    ..exact
                }
            }
        })
    }

    fn prospect(&self) -> Prospect {
        let (carrier, launch, later) = (&self.carrier, &self.solution.launch, self.solution.later.as_ref());
        let (table, run) = (carrier.analysis.table, carrier.calibration.run.as_ref());
        let states = Vec::from_iter(
            carrier.rows.iter().map(|&row| table.state_of(row)).filter(|&state| state < carrier.design.independent),
        );
        // The rows are in the order of their states.
        let reciprocals =
            ndarray::Array1::from_iter(states.chunk_by(|a, b| a == b).map(|repeats| 1.0 / repeats.len() as f64));
        let has_changed = carrier.has_turn() || later.is_some_and(|later| !later.disagreements.is_empty());
        let is_imperfect = launch.corrected > 0.0 || (has_changed && !launch.errors.is_empty());
        Prospect {
            first_set: carrier.analysis.first_set.clone(),
            converter: carrier.calibration.matrix.clone().filter(|_| run.is_none()),
            passes: reciprocals.mean().unwrap_or(1.0).recip(),
            first_entries: later.map(|later| later.first_entries),
            most_new_states: most_chosen_states(&carrier.design.partition.sizes),
            small_runs: carrier.measurement.columns.small_runs(),
            shot_variance: self.solution.either().reading_variance(),
            new_state_variance: run.map_or(0.0, |run| run.new_state_variance),
            infidelity: launch.in_delays,
            unexplained: later.map_or(0.0, |later| later.unexplained),
            has_own_errors: is_imperfect || launch.kept_contrast.is_some() || run.is_some(),
            is_imperfect,
            has_changed,
        }
    }
}
