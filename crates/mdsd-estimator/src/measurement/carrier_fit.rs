//! One carrier's way from readings to a point. Its powers come first, since its neighbors need them.

use ndarray::{Array1, s};

use super::misfit::Judged;
use super::selection::{Selection, Values};
use super::{Drift, DriftStatus, Loss, Measurement, ModeGroup, Observable, Place, Point, WarningKind, phases};
use crate::sweep::shape::Shape;
use crate::sweep::slope::Grid;
use crate::{Error, Estimator, Fit, Interval, LossFit, Noise, PrincipalModes, Result};

/// Below this MDL, the delays from one frequency are as good as exact.
const NEGLIGIBLE_MDL_DB: f64 = 0.1;
/// A standard error misleads once the 95 % interval reaches this many of them from the value, in place of 1.96.
const MISLEADING_REACH: f64 = 3.0;
/// An interval this small, against the delay spread or in dB, is rounding and misleads nobody.
const ROUNDING: f64 = 1e-6;

pub(super) struct CarrierFit<'a> {
    measurement: &'a Measurement,
    selection: Selection,
    estimator: Estimator,
    loss: Option<LossFit>,
    /// What it has for a sweep's slopes, until the grid takes it; and that shape's noise.
    pub shape: Option<Shape>,
    shape_noise: f64,
    /// Whether its W is not positive definite, or its powers do not fit their σ.
    pub is_doubtful: bool,
    /// Whether its W does not fit between its neighbors'.
    pub is_stray: bool,
    /// Whether the slopes do without it.
    pub is_left_out: bool,
}

impl<'a> CarrierFit<'a> {
    pub fn new(measurement: &'a Measurement, selection: Selection, estimator: Estimator) -> Result<Self> {
        let mut fit = Self {
            measurement,
            selection,
            estimator,
            loss: None,
            shape: None,
            shape_noise: 0.0,
            is_doubtful: false,
            is_stray: false,
            is_left_out: false,
        };
        let Some(powers) = measurement.power_values(&fit.selection) else { return Ok(fit) };
        let mut loss = match &powers.sigmas {
            Some(sigmas) => fit.estimator.with_power_sigmas(sigmas)?.powers(&powers.readings)?,
            None => fit.estimator.powers(&powers.readings)?,
        };
        let carrier = &fit.selection.carrier;
        if let Some(timeline) = measurement.timeline(carrier) {
            loss = loss.without_drift(&timeline, powers.readings.view())?;
        }
        let is_swept = carrier.rows.len() < measurement.columns.states.len() && measurement.timing_column().is_some();
        if let Some(frequency) = carrier.frequency_thz.filter(|_| is_swept && loss.mean_attenuation() > 0.0) {
            let shape = Shape::new(frequency, &loss)?;
            fit.is_doubtful = !loss.is_positive_definite() || fit.judged(loss.fit(), Observable::Power).is_misfit()?;
            fit.shape_noise = shape.noise;
            fit.shape = Some(shape);
        }
        fit.loss = Some(loss);
        Ok(fit)
    }

    pub fn place(&self) -> Place {
        self.selection.carrier.place()
    }

    fn judged<'b>(&'b self, fit: &'b Fit, observable: Observable) -> Judged<'b> {
        Judged { measurement: self.measurement, carrier: &self.selection.carrier, fit, observable }
    }

    pub fn finish(mut self, grid: Option<&Grid>) -> Result<Point> {
        let measurement = self.measurement;
        let mut point = Point::new(self.selection.carrier.frequency_thz, measurement.mode_names.clone());
        point.warnings = std::mem::take(&mut self.selection.warnings);
        let labels = measurement.unread(&self.selection.carrier);
        if !labels.is_empty() {
            point.warn(WarningKind::UnreadStates { labels, total: measurement.set.shots() });
        }
        if self.is_left_out {
            point.warn(WarningKind::CarrierLeftOut { is_stray: self.is_stray });
        }
        let powers = measurement.power_values(&self.selection);
        let loss = self.loss.take();
        if let (Some(loss), Some(powers)) = (&loss, &powers) {
            self.add_loss(&mut point, loss, powers)?;
        }
        if let Some(delays) = measurement.delay_values(&self.selection).filter(|_| !self.is_stray) {
            match loss.clone().zip(powers) {
                Some((loss, powers)) => self.add_pulses(&mut point, &delays, loss, &powers, grid)?,
                None => self.add_delays(&mut point, &delays)?,
            }
        }
        self.add_groups(&mut point, loss.as_ref())?;
        self.add_drift_status(&mut point);
        point.rows = self.selection.carrier.rows;
        Ok(point)
    }

    fn add_loss(&self, point: &mut Point, fit: &LossFit, powers: &Values) -> Result<()> {
        let errors = fit.errors()?;
        let loss = Loss::new(fit, errors.as_ref(), self.measurement.fits_positive_loss)?;
        let mdl_interval_db = loss.mdl_interval_db();
        if !loss.is_bounded() {
            point.warn(WarningKind::LossPastNoise { mdl_interval_db });
        } else if let (Some(mdl_db), Some(std), Some(interval)) = (loss.mdl_db(), loss.mdl_std_db(), mdl_interval_db)
            && misleads(mdl_db, std, interval, 1.0)
        {
            point.warn(WarningKind::MisleadingMdl { mdl_db, interval });
        }
        if errors.is_none() {
            point.warnings.push(WarningKind::NoErrorBars { observable: Observable::Power }.everywhere());
        }
        let judged = self.judged(fit.fit(), Observable::Power);
        // Without a σ, the powers' noise is taken to be equal, and beside delays its outliers are seldom real.
        if !self.selection.has_delays || powers.sigmas.is_some() {
            point.warnings.extend(judged.warnings(powers.readings.view())?);
        }
        point.warnings.extend(judged.coupling_warning(errors.and_then(|errors| errors.coupling)));
        point.loss = Some(loss);
        point.power_residuals = Some(fit.fit().residuals().to_owned());
        point.drift.power_factors = fit.fit().drift.as_ref().map(|drift| (1.0 - &drift.values).recip());
        point.spare_readings = fit.fit().plan().spare_readings();
        Ok(())
    }

    fn add_delays(&self, point: &mut Point, delays: &Values) -> Result<()> {
        let mut fit = match &delays.sigmas {
            Some(sigmas) => self.estimator.with_sigmas(sigmas)?.delays(&delays.readings)?,
            None => self.estimator.delays(&delays.readings)?,
        };
        if let Some(timeline) = self.measurement.timeline(&self.selection.carrier) {
            fit = fit.without_drift(&timeline)?;
        }
        self.add_delay_fit(point, fit.fit(), &Array1::ones(delays.readings.len()))?;
        point.modes = Some(self.settle(point, fit.principal_modes()?, fit.fit())?);
        Ok(())
    }

    fn add_pulses(
        &self,
        point: &mut Point,
        delays: &Values,
        loss: LossFit,
        powers: &Values,
        grid: Option<&Grid>,
    ) -> Result<()> {
        let carrier = &self.selection.carrier;
        if let Some(dark) = powers.readings.iter().position(|&power| power == 0.0).filter(|_| delays.sigmas.is_some()) {
            let cause =
                Error::Parameter { name: "the power", value: 0.0, requirement: "positive beside a delay and its σ" };
            return Err(cause.at(self.measurement.place_of_row(carrier.rows[dark])));
        }
        let mut pulses =
            self.estimator.pulses_with(loss, delays.readings.view(), delays.sigmas.as_ref(), powers.readings.view())?;
        if let Some(timeline) = self.measurement.timeline(carrier) {
            pulses = pulses.without_delay_drift(&timeline)?;
        }
        self.add_delay_fit(point, pulses.fit(), &pulses.energies)?;
        let Some(summary) = &point.loss else { return Ok(()) };
        let is_bounded = summary.is_bounded();
        let least_mdl_db = summary.mdl_interval_db().map(|interval| interval.low()).or(summary.mdl_db());

        let place_in_grid = grid.zip(carrier.frequency_thz).filter(|_| pulses.loss().mean_attenuation() > 0.0);
        let slope =
            place_in_grid.map(|(grid, frequency)| grid.slope(frequency, self.shape_noise, &pulses.rough_md_vector()));
        if slope.is_none() && least_mdl_db.is_none_or(|mdl| mdl > NEGLIGIBLE_MDL_DB) {
            point.warnings.push(WarningKind::ApproximateDelays.everywhere());
        }
        if !is_bounded {
            let lit = pulses.loss().lit_count()?;
            if lit > 0 {
                let modes = pulses.modes(slope.clone(), self.measurement.set.modes() - lit)?;
                point.lit_modes = Some(self.settle(point, modes, pulses.fit())?);
            }
        }
        if pulses.loss().is_positive_definite() {
            point.modes = Some(self.settle(point, pulses.modes(slope, 0)?, pulses.fit())?);
        }
        Ok(())
    }

    /// The fit's readings are the delays times `gains`.
    fn add_delay_fit(&self, point: &mut Point, fit: &Fit, gains: &Array1<f64>) -> Result<()> {
        let noise = fit.noise()?;
        let remark = match noise {
            Noise::FromResiduals { degrees_of_freedom, .. } => {
                Some(WarningKind::SigmaFromResiduals { degrees_of_freedom })
            }
            Noise::Unknown => Some(WarningKind::NoErrorBars { observable: Observable::Delay }),
            Noise::Given => None,
        };
        point.warnings.extend(remark.map(WarningKind::everywhere));
        point.warnings.extend(self.judged(fit, Observable::Delay).warnings(gains.view())?);
        point.delay_noise = Some(noise);
        point.delay_residuals = Some(&fit.residuals() / gains);
        point.drift.delays_ps = fit.drift.as_ref().map(|drift| drift.values.clone());
        point.spare_readings = fit.plan().spare_readings();
        Ok(())
    }

    /// Computes the modes' errors, and warns of what they show.
    fn settle(&self, point: &mut Point, modes: PrincipalModes, fit: &Fit) -> Result<PrincipalModes> {
        if let Some(phase_step) = modes.coarse_phase_step()? {
            point.warn(WarningKind::CoarseStep { phase_step });
        }
        let modes = modes.settled()?;
        let errors = modes.errors()?;
        if let Some(errors) = errors {
            let delays = modes.delays();
            let stds = errors.bars.delays();
            let is_misled =
                |&k: &usize| misleads(delays[k], stds[k], errors.intervals.delays()[k], modes.delay_spread());
            let count = (0..delays.len()).filter(is_misled).count();
            if count > 0 {
                point.warn(WarningKind::MisleadingDelays { count });
            }
            point.warnings.extend(self.judged(fit, Observable::Delay).coupling_warning(errors.coupling));
        }
        if let Some(modulation) = self.measurement.modulation_thz {
            point.warnings.push(WarningKind::MeanDelayWraps { period_ps: modulation.recip() }.everywhere());
            let typical = errors.and_then(|errors| errors.bars.delays().mean());
            if let Some(doubt) = phases::doubt(&modes, typical, modulation) {
                point.warn(doubt);
            }
        }
        Ok(modes)
    }

    fn add_groups(&self, point: &mut Point, loss: Option<&LossFit>) -> Result<()> {
        let plan = &self.estimator.plan;
        if plan.groups().len() == 1 {
            return Ok(());
        }
        if !(0..plan.schedule.len()).any(|reading| plan.is_check(reading)) {
            point.warnings.push(WarningKind::CouplingUnchecked.everywhere());
        }
        let losses = loss.map(LossFit::group_losses).transpose()?;
        let operator = point.modes().map(PrincipalModes::differential_operator);
        let stds =
            point.modes().map(PrincipalModes::errors).transpose()?.flatten().map(|errors| errors.group_stds.clone());
        for (index, modes) in plan.group_ranges().into_iter().enumerate() {
            let loss = losses.as_ref().map(|losses| &losses[index]).filter(|loss| loss.db.is_finite());
            point.groups.push(ModeGroup {
                delay_ps: operator
                    .as_ref()
                    .map(|operator| operator.diag().slice(s![modes.clone()]).sum().re / modes.len() as f64),
                delay_std_ps: stds.as_ref().map(|stds| stds[index]),
                loss_db: loss.map(|loss| loss.db),
                loss_std_db: loss.and_then(|loss| loss.std_db),
                modes,
            });
        }
        Ok(())
    }

    fn add_drift_status(&self, point: &mut Point) {
        let Drift { delays_ps, power_factors, .. } = &point.drift;
        let is_removed = if point.delay_noise.is_some() { delays_ps.is_some() } else { power_factors.is_some() };
        point.drift.status = if is_removed {
            point.drift.times =
                self.measurement.timeline(&self.selection.carrier).map(|timeline| timeline.times.into());
            DriftStatus::Removed
        } else if !self.measurement.fits_drift {
            DriftStatus::NotSought
        } else if self.measurement.columns.times.is_some() || point.spare_readings == 0 {
            point.warnings.push(WarningKind::DriftHidden.everywhere());
            DriftStatus::Hidden
        } else {
            DriftStatus::NoTimes
        };
    }
}

fn misleads(value: f64, std: f64, interval: Interval, scale: f64) -> bool {
    interval.reach_from(value) > MISLEADING_REACH * std + ROUNDING * scale
}
