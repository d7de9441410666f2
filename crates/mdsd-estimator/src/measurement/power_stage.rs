//! One carrier's powers: their fit, what it offers to the sweep's slope, and its results.

use std::sync::Arc;

use super::shared_drift::SteadyFit;
use ndarray::Array1;

use super::carrier_readings::CarrierReadings;
use super::selection::Values;
use super::standing::Candidate;
use super::{Loss, Warning, WarningKind};
use crate::noise::launch::allowance::Allowance;
use crate::noise::launch::{LaunchErrors, LaunchEstimate};
use crate::slope::Sample;
use crate::{LossFit, Observable, Result};

#[derive(Debug, Clone)]
pub(super) struct PowerResults {
    pub loss: Loss,
    /// `None` if the point's rows are not those of the powers.
    pub residuals: Option<Array1<f64>>,
    /// That of a reading, in the mean.
    pub variance: f64,
}

/// A fit, and the powers that it was made from.
pub(super) struct PowerFit {
    pub fit: LossFit,
    pub powers: Values,
}

impl CarrierReadings<'_> {
    /// `None` if no powers are used.
    pub fn fit_powers(&self) -> Result<Option<LossFit>> {
        let Some(powers) = self.powers() else { return Ok(None) };
        let fit = match &powers.sigmas {
            Some(sigmas) => self.estimator.with_power_sigmas(sigmas)?.powers(&powers.readings)?,
            None => self.estimator.powers(&powers.readings)?,
        };
        Ok(Some(match self.timeline() {
            Some(timeline) => fit.without_drift(&timeline, powers.readings.view())?,
            None => fit,
        }))
    }

    pub fn steady_powers(&self) -> Result<Option<SteadyFit>> {
        let fit = self.steady().fit_powers()?.zip(self.powers());
        Ok(fit.map(|(fit, powers)| (fit.fit().clone(), powers.readings / &*self.estimator.launched_powers)))
    }

    /// `None` unless there is a sweep with delays, which needs W's slope.
    pub fn slope_candidate(&self, fit: &LossFit) -> Result<Option<Candidate>> {
        let is_one_of_several = self.tests() > 1.0;
        let is_needed = is_one_of_several && self.measurement.timing_column().is_some() && fit.mean_attenuation() > 0.0;
        let Some(frequency) = self.frequency_thz().filter(|_| is_needed) else { return Ok(None) };
        Ok(Some(Candidate {
            sample: Sample::of_loss(frequency, fit)?,
            is_doubtful: !fit.is_positive_definite() || self.residual_test(fit.fit()).is_misfit()?,
        }))
    }

    pub fn behind_the_launch(
        &self,
        PowerFit { fit, powers }: PowerFit,
        estimate: Option<&LaunchEstimate>,
        allowance: Allowance,
    ) -> PowerFit {
        let (gain, mut errors) = estimate.map_or((1.0, LaunchErrors::default()), |own| (own.gain, own.errors.clone()));
        if estimate.is_some() {
            errors.calibration = self.calibration.error(self.frequency_thz(), None);
        }
        errors.interpolation = self.measurement.regridding.error(Observable::Power);
        errors.allowance = allowance;
        PowerFit { fit: fit.behind(gain, Arc::new(errors)), powers }
    }

    pub fn power_results(&self, PowerFit { fit, powers }: &PowerFit) -> Result<(PowerResults, Vec<Warning>)> {
        let errors = fit.errors()?;
        let loss = Loss::new(fit, errors.as_ref(), self.measurement.fits_positive_loss)?;
        let past_noise = WarningKind::LossPastNoise { mdl_interval_db: loss.mdl_interval_db() };
        let mut warnings = Vec::from_iter((!loss.is_bounded()).then(|| self.warning(past_noise)));
        if errors.is_none() {
            warnings.push(WarningKind::NoErrorBars { observable: Observable::Power }.everywhere());
        }
        let test = self.residual_test(fit.fit());
        // Without a σ, the powers' noise is taken to be equal, and beside delays its outliers are seldom real.
        if !self.selection.has_delays || powers.sigmas.is_some() {
            warnings.extend(test.warnings(powers.readings.view())?);
        }
        warnings.extend(test.coupling_warning(errors.and_then(|errors| errors.coupling)));
        let variance = fit.fit().mean_variance()?;
        Ok((PowerResults { loss, residuals: Some(fit.fit().residuals().to_owned()), variance }, warnings))
    }
}
