//! One carrier's delays: their fit, alone or with the powers, and the principal modes.

use std::mem::discriminant;
use std::sync::Arc;

use super::shared_drift::SteadyFit;
use ndarray::Array1;

use super::carrier_readings::CarrierReadings;
use super::power_stage::PowerFit;
use super::selection::Values;
use super::standing::Role;
use super::{Loss, Warning, WarningKind, phases};
use crate::noise::launch::LaunchEstimate;
use crate::noise::launch::allowance::Allowance;
use crate::noise::unread_loss::UnreadLoss;
use crate::slope::Slope;
use crate::{DelayFit, Error, Fit, LossFit, Noise, Observable, PrincipalModes, PulseFit, Result};

/// Below this MDL, the delays from one frequency are as good as exact.
const NEGLIGIBLE_MDL_DB: f64 = 0.1;

#[derive(Debug, Clone)]
pub(super) struct DelayResults {
    /// Both with their errors computed.
    pub modes: Option<PrincipalModes>,
    pub lit_modes: Option<PrincipalModes>,
    pub noise: Noise,
    pub residuals: Array1<f64>,
    /// That of a delay, in the mean.
    pub variance: f64,
}

/// The delays as they were fitted, before the launch's errors are known.
pub(super) enum DelayFits {
    /// The estimate takes the fiber to have no MDL.
    Alone(DelayFit),
    WithPowers(Box<PulseFit>),
}

impl DelayFits {
    pub fn fit(&self) -> &Fit {
        match self {
            Self::Alone(delays) => delays.fit(),
            Self::WithPowers(pulses) => pulses.fit(),
        }
    }

    /// The fit's readings are the delays times these.
    pub fn gains(&self) -> Array1<f64> {
        self.pulses().map_or_else(|| Array1::ones(self.fit().residuals().len()), |pulses| pulses.energies.clone())
    }

    pub fn pulses(&self) -> Option<&PulseFit> {
        if let Self::WithPowers(pulses) = self { Some(pulses) } else { None }
    }
}

/// A fit, and the modes that it gives, whose errors are still to compute.
pub(super) struct DelaySolution {
    fit: Fit,
    /// The fit's readings are the delays times these.
    gains: Array1<f64>,
    modes: Option<PrincipalModes>,
    lit_modes: Option<PrincipalModes>,
    /// Whether there is MDL, and no slope of W.
    is_approximate: bool,
}

impl CarrierReadings<'_> {
    pub fn fit_delays(&self, mut delays: Values, powers: Option<&PowerFit>) -> Result<DelayFits> {
        if let Some(added) = self.calibration.added_delays(&self.estimator, powers.map(|powers| &powers.fit))? {
            delays.readings -= &added;
        }
        if let Some(powers) = powers {
            return Ok(DelayFits::WithPowers(Box::new(self.fit_pulses(&delays, powers)?)));
        }
        let fit = match &delays.sigmas {
            Some(sigmas) => self.estimator.with_sigmas(sigmas)?.delays(&delays.readings)?,
            None => self.estimator.delays(&delays.readings)?,
        };
        Ok(DelayFits::Alone(match self.timeline() {
            Some(timeline) => fit.without_drift(&timeline)?,
            None => fit,
        }))
    }

    /// It is none where powers are read.
    pub fn unread_loss(&self) -> UnreadLoss {
        UnreadLoss::up_to(if self.selection.has_powers { 0.0 } else { self.measurement.most_mdl_db })
    }

    /// `loss` is the fit of any powers.
    pub fn steady_delays(&self, loss: Option<&LossFit>) -> Result<Option<SteadyFit>> {
        let powers = loss.cloned().zip(self.powers()).map(|(fit, powers)| PowerFit { fit, powers });
        let fits = self.delays().map(|delays| self.steady().fit_delays(delays, powers.as_ref())).transpose()?;
        Ok(fits.map(|fits| (fits.fit().clone(), fits.gains())))
    }

    /// `loss` is what any powers gave.
    pub fn solve_delays(
        &self,
        fits: DelayFits,
        launch: Option<&LaunchEstimate>,
        allowance: Allowance,
        loss: Option<&Loss>,
        role: &Role<'_>,
    ) -> Result<DelaySolution> {
        let gain = launch.map_or(1.0, |launch| launch.gain);
        let (contrast, mut errors) = launch.map(LaunchEstimate::for_delays).unwrap_or_default();
        errors.calibration = self.calibration.error(self.frequency_thz(), loss);
        errors.interpolation = self.measurement.regridding.error(Observable::Delay);
        errors.allowance = allowance.in_delays();
        errors.unread_loss = self.unread_loss();
        let errors = Arc::new(errors);
        let pulses = match fits {
            DelayFits::WithPowers(pulses) => {
                contrast.into_iter().try_fold(*pulses, PulseFit::with_contrast)?.behind(gain, errors)
            }
            DelayFits::Alone(delays) => {
                let delays = delays.behind(gain, errors);
                let fit = delays.fit().clone();
                let gains = Array1::ones(fit.residuals().len());
                let modes = Some(delays.principal_modes()?);
                return Ok(DelaySolution { fit, gains, modes, lit_modes: None, is_approximate: false });
            }
        };
        let slope = self.slope(&pulses, role)?;
        let least_mdl_db =
            loss.and_then(|loss| loss.mdl_interval_db().map(|interval| interval.low()).or(loss.mdl_db()));
        let is_approximate = slope.is_none() && least_mdl_db.is_none_or(|mdl| mdl > NEGLIGIBLE_MDL_DB);

        let is_lit =
            loss.is_some_and(Loss::is_bounded) || (contrast.is_some() && Loss::of(pulses.loss())?.is_bounded());
        let lit = if is_lit { 0 } else { pulses.loss().lit_count()? };
        let dark = self.measurement.set.modes() - lit;
        let lit_modes = (lit > 0 && dark > 0).then(|| pulses.modes(slope.clone(), dark)).transpose()?;
        let modes = pulses.loss().is_positive_definite().then(|| pulses.modes(slope, 0)).transpose()?;
        Ok(DelaySolution { fit: pulses.moment, gains: pulses.energies, modes, lit_modes, is_approximate })
    }

    fn slope(&self, pulses: &PulseFit, role: &Role<'_>) -> Result<Option<Slope>> {
        let place_in_grid = role.grid.zip(self.frequency_thz()).filter(|_| pulses.loss().mean_attenuation() > 0.0);
        let Some((grid, frequency)) = place_in_grid else { return Ok(None) };
        let mut slope = grid.slope(frequency, role.noise, &pulses.rough_md_vector());
        if role.change > 0.0 {
            slope.allow_for_change(role.change, role.noise);
        }
        slope.neighbors_noise *= 1.0 + self.measurement.regridding.correlation;
        // The grid has each W as it was fitted.
        slope.of_vector *= pulses.fit().gain;
        self.calibration.added_slope(pulses.loss())?.iter().for_each(|added| slope.of_vector += added);
        Ok(Some(slope))
    }

    fn fit_pulses(&self, delays: &Values, PowerFit { fit, powers }: &PowerFit) -> Result<PulseFit> {
        if let Some(dark) = powers.readings.iter().position(|&power| power == 0.0).filter(|_| delays.sigmas.is_some()) {
            let cause =
                Error::Parameter { name: "the power", value: 0.0, requirement: "positive beside a delay and its σ" };
            return Err(cause.at(self.measurement.place_of_row(self.selection.carrier.rows[dark])));
        }
        let (sigmas, timeline) = (delays.sigmas.as_ref(), self.timeline());
        self.estimator.pulses_with(
            fit.clone(),
            delays.readings.view(),
            sigmas,
            powers.readings.view(),
            timeline.as_ref(),
        )
    }

    pub fn delay_results(&self, solution: DelaySolution) -> Result<(DelayResults, Vec<Warning>)> {
        let DelaySolution { fit, gains, modes, lit_modes, is_approximate } = solution;
        let noise = fit.noise()?;
        let about_sigma = match noise {
            Noise::FromResiduals { degrees_of_freedom, .. } => {
                Some(WarningKind::SigmaFromResiduals { degrees_of_freedom })
            }
            Noise::Unknown => Some(WarningKind::NoErrorBars { observable: Observable::Delay }),
            Noise::Given => None,
        };
        let mut warnings = Vec::from_iter(about_sigma.map(WarningKind::everywhere));
        warnings.extend(self.residual_test(&fit).warnings(gains.view())?);
        warnings.extend(is_approximate.then(|| WarningKind::ApproximateDelays.everywhere()));
        let mdl_db = self.measurement.most_mdl_db;
        warnings.extend(
            (!self.selection.has_powers && mdl_db > 0.0).then(|| WarningKind::UnreadLoss { mdl_db }.everywhere()),
        );
        for modes in lit_modes.iter().chain(&modes) {
            for doubt in self.doubts_of_modes(modes, &fit)? {
                if !warnings.iter().any(|earlier| discriminant(earlier.kind()) == discriminant(doubt.kind())) {
                    warnings.push(doubt);
                }
            }
        }
        let finished = |modes: Option<PrincipalModes>| {
            let mut modes = modes.filter(|_| !self.withholds_delays()).map(PrincipalModes::with_errors).transpose()?;
            modes.iter_mut().for_each(|modes| modes.period = self.measurement.modulation_thz.map(f64::recip));
            Result::Ok(modes)
        };
        let results = DelayResults {
            modes: finished(modes)?,
            lit_modes: finished(lit_modes)?,
            noise,
            variance: fit.mean_variance()? / gains.pow2().mean().unwrap_or(1.0),
            residuals: &fit.residuals() / gains,
        };
        Ok((results, warnings))
    }

    fn has_wrapped_groups(&self) -> bool {
        self.measurement.modulation_thz.is_some() && !self.estimator.plan.partition.is_whole()
    }

    fn withholds_delays(&self) -> bool {
        self.has_wrapped_groups() && !self.measurement.allows_wrapped_groups
    }

    fn doubts_of_modes(&self, modes: &PrincipalModes, fit: &Fit) -> Result<Vec<Warning>> {
        let coarse_step = modes.coarse_phase_step()?.map(|phase_step| WarningKind::CoarseStep { phase_step });
        let mut doubts = Vec::from_iter(coarse_step.map(|kind| self.warning(kind)));
        let errors = modes.errors()?;
        doubts.extend(self.residual_test(fit).coupling_warning(errors.and_then(|errors| errors.coupling)));
        if let Some(modulation) = self.measurement.modulation_thz {
            let period_ps = modulation.recip();
            doubts.push(WarningKind::MeanDelayWraps { period_ps }.everywhere());
            let wrap = WarningKind::GroupDelaysWrap { period_ps, is_withheld: self.withholds_delays() };
            doubts.extend(self.has_wrapped_groups().then(|| wrap.everywhere()));
            let typical = errors.and_then(|errors| errors.bars.delays().mean());
            doubts.extend(phases::doubt(modes, typical, modulation).map(|kind| self.warning(kind)));
        }
        Ok(doubts)
    }
}
