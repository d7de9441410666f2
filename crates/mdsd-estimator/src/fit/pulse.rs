//! The estimate from each pulse's delay and energy together.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, AsArray, Axis};
use num_complex::Complex64;

use crate::error::{Range, check_length};
use crate::noise::drift::Timeline;
use crate::noise::launch::LaunchErrors;
use crate::noise::readings::ReadingErrors;
use crate::{Estimator, Fit, LossFit, Observable, Result};

/// The operators W and K at one frequency: a pulse arrives with energy ⟨s|W|s⟩ and with
/// energy × delay ⟨s|K|s⟩, where W = H†H and K is the Hermitian part of i H†H_ω.
///
/// [`Sweep::one_pass`](crate::Sweep::one_pass) turns these into exact principal modes.
#[derive(Debug, Clone)]
pub struct PulseFit {
    pub(crate) loss: LossFit,
    /// K − `offset`·W, which a large common delay does not round.
    pub(crate) moment: Fit,
    pub(crate) offset: f64,
    pub(crate) relative_delays: Array1<f64>,
    /// For unit launched power, and free of drift.
    pub(crate) energies: Array1<f64>,
    /// Energy times the delay's σ, if that was given.
    given_sigmas: Option<Array1<f64>>,
}

impl Estimator {
    /// Estimates W and K from each pulse's delay and energy.
    ///
    /// Without [their own σ](Self::with_power_sigma), the energies' comes from their residuals. With no
    /// σ for the delays, energy × delay is taken to be equally noisy in every reading, as thermal noise makes it.
    ///
    /// # Errors
    /// As [`delays`](Self::delays) and [`powers`](Self::powers).
    pub fn pulses<'a, 'b>(&self, delays: impl AsArray<'a, f64>, energies: impl AsArray<'b, f64>) -> Result<PulseFit> {
        let delays = delays.into();
        let energies = energies.into();
        check_length("delays", self.reading_count(), delays.len())?;
        Range::Measured.check_all("delay", delays)?;
        self.pulses_with(self.powers(energies)?, delays, self.sigmas.as_deref(), energies, None)
    }

    /// `loss` is the fit of these energies. With a `timeline` the delays' drift is removed.
    pub(crate) fn pulses_with(
        &self,
        loss: LossFit,
        delays: ArrayView1<'_, f64>,
        delay_sigmas: Option<&Array1<f64>>,
        energies: ArrayView1<'_, f64>,
        timeline: Option<&Timeline>,
    ) -> Result<PulseFit> {
        let mut energies = &energies / &*self.launched_powers;
        if let Some(drift) = &loss.fit().drift {
            energies *= &(1.0 - &drift.values);
        }
        // Later stretches are about to be brought to the level of the first.
        let first = timeline.map_or_else(|| delays.to_owned(), |own| delays.select(Axis(0), &own.stretches[0]));
        let offset = first[0] + (&first - first[0]).sum() / first.len() as f64;
        let relative_delays = &delays - offset;
        let moments = &energies * &relative_delays;
        Range::Finite.check_all("product of energy and delay", &moments)?;

        let given_sigmas = delay_sigmas.map(|sigmas| sigmas * &energies);
        let estimator = match &given_sigmas {
            None => self.clone(),
            Some(given) => {
                Range::Positive.check_all("energy", &energies)?;

                let lateness = timeline.map_or_else(|| relative_delays.clone(), |own| own.centered(&relative_delays));
                let from_energy = loss.fit().sigmas()?.unwrap_or_else(|| Array1::zeros(given.len())) * lateness;
                self.with_sigmas(&(given.pow2() + from_energy.pow2()).sqrt())?
            }
        };
        let mut moment = estimator.fits(Observable::Delay, moments.view().insert_axis(Axis(0)))?.remove(0);
        if let Some(timeline) = timeline {
            moment = moment.without_drift(timeline, energies.view())?;
        }
        Ok(PulseFit { loss, moment, offset, relative_delays, energies, given_sigmas })
    }
}

impl PulseFit {
    /// The estimate of W, with the MDL.
    pub fn loss(&self) -> &LossFit {
        &self.loss
    }

    /// The operator K, in the unit of energy × delay.
    pub fn moment_operator(&self) -> Array2<Complex64> {
        self.moment.operator_with_mean(self.moment.mean) + self.loss.operator() * self.offset
    }

    /// The residuals, noise and goodness of the fit to energy × (delay − the delays' average).
    pub fn fit(&self) -> &Fit {
        &self.moment
    }

    /// The relative delays, less any drift.
    pub(crate) fn steady_delays(&self) -> Array1<f64> {
        match &self.moment.drift {
            Some(drift) => &self.relative_delays - &drift.values,
            None => self.relative_delays.clone(),
        }
    }

    /// The fit if W kept only this share of its contrast, and each energy were what that W predicts. It is this one
    /// if some energy would then not be positive.
    pub(crate) fn with_contrast(self, share: f64) -> Result<Self> {
        let power = self.loss.fit();
        let energies = (&self.energies - &power.residuals() - power.mean) * share + power.mean;
        if energies.iter().any(|&energy| energy <= 0.0) {
            return Ok(self);
        }
        let residuals = &self.moment.residuals() + (&energies - &self.energies) * self.steady_delays();
        let rescaled = |sigmas: &Array1<f64>| sigmas * &energies / &self.energies;
        let estimator = &self.moment.estimator;
        let estimator = estimator
            .sigmas
            .as_deref()
            .map_or(Ok(estimator.clone()), |sigmas| estimator.with_sigmas(&rescaled(sigmas)))?;
        let moment = self.moment.refitted(estimator, residuals.view())?;
        let given_sigmas = self.given_sigmas.as_ref().map(rescaled);
        Ok(Self { loss: self.loss.with_contrast(share), moment, energies, given_sigmas, ..self })
    }

    /// As [`Fit::behind`].
    pub(crate) fn behind(self, gain: f64, launch: Arc<LaunchErrors>) -> Self {
        Self { loss: self.loss.behind(gain, launch.clone()), moment: self.moment.behind(gain, launch), ..self }
    }

    /// The MD vector of (K − τ W)/α₀, where τ is the mean delay by energy. Without MDL it is the fiber's.
    pub(crate) fn rough_md_vector(&self) -> Array1<f64> {
        let power = self.loss.fit();
        (&self.moment.vector - &power.vector * (self.moment.mean / power.mean)) / power.mean
    }

    /// The errors of energy × delay that come from the delay alone.
    pub(crate) fn delay_errors(&self) -> Result<Option<ReadingErrors>> {
        let Some(mut errors) = self.moment.reading_errors()? else { return Ok(None) };
        let noise = &mut errors.noise;
        if let (Some(given), Some(whole)) = (&self.given_sigmas, &self.moment.estimator.sigmas) {
            // The fastest part of a drift is the delay's too.
            noise.sigmas = (given.pow2() + noise.sigmas.pow2() - whole.pow2()).mapv(|square| square.max(0.0).sqrt());
        } else if let Some(sigmas) = self.loss.fit().sigmas()? {
            let from_energy = (sigmas * self.steady_delays()).pow2().mean().unwrap_or(0.0);
            noise.sigmas.mapv_inplace(|sigma| (sigma * sigma - from_energy).max(0.0).sqrt());
        }
        Ok(Some(errors))
    }
}
