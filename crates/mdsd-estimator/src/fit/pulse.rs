//! The estimate from each pulse's delay and energy together.

use ndarray::{Array1, Array2, AsArray, Axis};
use num_complex::Complex64;
use stokes_core::linalg;

use crate::error::{Range, check_length};
use crate::modes::complex::Inputs;
use crate::{Estimator, Fit, LossFit, PrincipalModes, Result};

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
        let (delays, energies) = (delays.into(), energies.into());
        check_length("delays", self.reading_count(), delays.len())?;
        Range::Finite.check_all("delay", delays)?;
        let loss = self.powers(energies)?;
        let energies = &energies / &*self.launched_powers;
        let offset = delays[0] + (&delays - delays[0]).sum() / delays.len() as f64;
        let relative_delays = &delays - offset;
        let moments = &energies * &relative_delays;
        Range::Finite.check_all("product of energy and delay", &moments)?;

        let given_sigmas = self.sigmas.as_ref().map(|sigmas| &**sigmas * &energies);
        let estimator = match &given_sigmas {
            None => self.clone(),
            Some(given) => {
                Range::Positive.check_all("energy", &energies)?;
                let from_energy = loss.fit().sigmas()?.unwrap_or_else(|| Array1::zeros(given.len())) * &relative_delays;
                self.with_sigmas(&(given.pow2() + from_energy.pow2()).sqrt())?
            }
        };
        let moment = estimator.fits(moments.view().insert_axis(Axis(0)))?.remove(0);
        Ok(PulseFit { loss, moment, offset, relative_delays, given_sigmas })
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

    /// The modes of W⁻¹K, which is all that one frequency gives. They are exact without MDL, and
    /// otherwise lack the term (i/2) W⁻¹W_ω.
    ///
    /// # Errors
    /// [`NotPositiveDefinite`](crate::Error::NotPositiveDefinite).
    pub fn approximate_modes(&self) -> Result<PrincipalModes> {
        self.modes_with_slope(&Array2::zeros(self.loss.basis.dim()), 0.0, Vec::new())
    }

    pub(crate) fn modes_with_slope(
        &self,
        slope: &Array2<Complex64>,
        own: f64,
        neighbors: Vec<(f64, Fit)>,
    ) -> Result<PrincipalModes> {
        let numerator = self.moment.operator_with_mean(self.moment.mean) + slope * (0.5 * Complex64::I);
        let operator = linalg::complex_product(&self.loss.power(-1.0)?, &numerator)?;
        PrincipalModes::of_operator(operator, self.offset, Inputs::OnePass { pulses: self.clone(), own, neighbors })
    }

    /// The noise of energy × delay that comes from the delay alone.
    pub(crate) fn moment_sigmas(&self) -> Result<Option<Array1<f64>>> {
        if self.given_sigmas.is_some() {
            return Ok(self.given_sigmas.clone());
        }
        let Some(total) = self.moment.sigmas()? else { return Ok(None) };
        let from_energy = self.loss.fit().sigmas()?.and_then(|sigmas| (sigmas * &self.relative_delays).pow2().mean());
        Ok(Some(total.mapv(|sigma| (sigma * sigma - from_energy.unwrap_or(0.0)).max(0.0).sqrt())))
    }
}
