//! One carrier's delays: their fit, alone or with the powers, and the principal modes.

use std::mem::discriminant;

use ndarray::Array1;

use super::carrier_readings::CarrierReadings;
use super::power_stage::PowerFit;
use super::selection::Values;
use super::standing::Role;
use super::{Loss, Warning, WarningKind, phases};
use crate::{Error, Fit, Noise, Observable, PrincipalModes, PulseFit, Result};

/// Below this MDL, the delays from one frequency are as good as exact.
const NEGLIGIBLE_MDL_DB: f64 = 0.1;

#[derive(Debug, Clone)]
pub(super) struct DelayResults {
    /// Both with their errors computed.
    pub modes: Option<PrincipalModes>,
    pub lit_modes: Option<PrincipalModes>,
    pub noise: Noise,
    pub residuals: Array1<f64>,
}

/// A fit, and the modes that it gives, whose errors are still to compute.
pub(super) struct DelaySolution {
    pub fit: Fit,
    /// The fit's readings are the delays times these.
    gains: Array1<f64>,
    modes: Option<PrincipalModes>,
    lit_modes: Option<PrincipalModes>,
    /// Whether there is MDL, and no slope of W.
    is_approximate: bool,
}

impl CarrierReadings<'_> {
    /// Takes the fiber to have no MDL.
    pub fn solve_delays_alone(&self, delays: &Values) -> Result<DelaySolution> {
        let mut fit = match &delays.sigmas {
            Some(sigmas) => self.estimator.with_sigmas(sigmas)?.delays(&delays.readings)?,
            None => self.estimator.delays(&delays.readings)?,
        };
        if let Some(timeline) = self.timeline() {
            fit = fit.without_drift(&timeline)?;
        }
        Ok(DelaySolution {
            modes: Some(fit.principal_modes()?),
            fit: fit.fit().clone(),
            gains: Array1::ones(delays.readings.len()),
            lit_modes: None,
            is_approximate: false,
        })
    }

    /// `loss` is what `powers` gave.
    pub fn solve_pulses(
        &self,
        delays: &Values,
        powers: &PowerFit,
        loss: &Loss,
        role: &Role<'_>,
    ) -> Result<DelaySolution> {
        let pulses = self.fit_pulses(delays, powers)?;
        let place_in_grid = role.grid.zip(self.frequency_thz()).filter(|_| powers.fit.mean_attenuation() > 0.0);
        let slope = place_in_grid.map(|(grid, frequency)| grid.slope(frequency, role.noise, &pulses.rough_md_vector()));
        let least_mdl_db = loss.mdl_interval_db().map(|interval| interval.low()).or(loss.mdl_db());
        let is_approximate = slope.is_none() && least_mdl_db.is_none_or(|mdl| mdl > NEGLIGIBLE_MDL_DB);

        let lit = if loss.is_bounded() { 0 } else { powers.fit.lit_count()? };
        let lit_modes =
            (lit > 0).then(|| pulses.modes(slope.clone(), self.measurement.set.modes() - lit)).transpose()?;
        let modes = powers.fit.is_positive_definite().then(|| pulses.modes(slope, 0)).transpose()?;
        Ok(DelaySolution { fit: pulses.moment, gains: pulses.energies, modes, lit_modes, is_approximate })
    }

    fn fit_pulses(&self, delays: &Values, PowerFit { fit, powers }: &PowerFit) -> Result<PulseFit> {
        if let Some(dark) = powers.readings.iter().position(|&power| power == 0.0).filter(|_| delays.sigmas.is_some()) {
            let cause =
                Error::Parameter { name: "the power", value: 0.0, requirement: "positive beside a delay and its σ" };
            return Err(cause.at(self.measurement.place_of_row(self.selection.carrier.rows[dark])));
        }
        let pulses = self.estimator.pulses_with(
            fit.clone(),
            delays.readings.view(),
            delays.sigmas.as_ref(),
            powers.readings.view(),
        )?;
        match self.timeline() {
            Some(timeline) => pulses.without_delay_drift(&timeline),
            None => Ok(pulses),
        }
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
        for modes in lit_modes.iter().chain(&modes) {
            for doubt in self.doubts_of_modes(modes, &fit)? {
                if !warnings.iter().any(|earlier| discriminant(earlier.kind()) == discriminant(doubt.kind())) {
                    warnings.push(doubt);
                }
            }
        }
        let results = DelayResults {
            modes: modes.map(PrincipalModes::with_errors).transpose()?,
            lit_modes: lit_modes.map(PrincipalModes::with_errors).transpose()?,
            noise,
            residuals: &fit.residuals() / gains,
        };
        Ok((results, warnings))
    }

    fn doubts_of_modes(&self, modes: &PrincipalModes, fit: &Fit) -> Result<Vec<Warning>> {
        let coarse_step = modes.coarse_phase_step()?.map(|phase_step| WarningKind::CoarseStep { phase_step });
        let mut doubts = Vec::from_iter(coarse_step.map(|kind| self.warning(kind)));
        let errors = modes.errors()?;
        if let Some(errors) = errors {
            let each = errors.intervals.delays().iter().zip(modes.delays()).zip(errors.bars.delays());
            let count =
                each.filter(|&((interval, &delay), &std)| interval.belies(delay, std, modes.delay_spread())).count();
            doubts.extend((count > 0).then(|| self.warning(WarningKind::MisleadingDelays { count })));
            doubts.extend(self.residual_test(fit).coupling_warning(errors.coupling));
        }
        if let Some(modulation) = self.measurement.modulation_thz {
            doubts.push(WarningKind::MeanDelayWraps { period_ps: modulation.recip() }.everywhere());
            let typical = errors.and_then(|errors| errors.bars.delays().mean());
            doubts.extend(phases::doubt(modes, typical, modulation).map(|kind| self.warning(kind)));
        }
        Ok(doubts)
    }
}
