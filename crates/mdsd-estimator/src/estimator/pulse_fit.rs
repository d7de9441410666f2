//! The estimate from each pulse's delay and energy together.

use std::fmt;

use ndarray::{Array2, AsArray, Axis};
use num_complex::Complex64;

use super::fit::{Fit, or_error};
use super::{Estimator, LossFit};
use crate::error::{Range, check_length};
use crate::observable::Observable;
use crate::slope::Slope;
use crate::spectrum::{DelayProblem, TableErrors, UnderLoss};
use crate::states::IndependentFit;
use crate::{PrincipalModes, Result};

/// The operators W and K at one frequency: a pulse arrives with energy ⟨s|W|s⟩ and with
/// energy × delay ⟨s|K|s⟩, where W = H†H and K is the Hermitian part of i H†H_ω.
///
/// [`Sweep::one_pass`](crate::Sweep::one_pass) turns these into exact principal modes.
#[derive(Debug, Clone)]
pub struct PulseFit {
    loss: LossFit,
    /// K less the delays' average times W, which a large common delay does not round.
    moment: Fit,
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
        Range::MeasuredPower.check_all("power", energies)?;
        let with_loss =
            |first: IndependentFit, misses| Ok((LossFit::new(Fit::new(self, [None, Some(&first)], misses)?)?, first));
        let (loss, of_powers) = self.fits(Observable::Power, energies.insert_axis(Axis(0)), with_loss)?.remove(0);
        let (values, misses) = self.values(Observable::Delay, delays, Some((energies, &of_powers)))?;
        Range::Finite.check_all("product of energy and delay", &values.products())?;
        let of_delays = IndependentFit::of(&self.design, values, false)?;
        Ok(PulseFit { loss, moment: Fit::new(self, [Some(&of_delays), Some(&of_powers)], misses)? })
    }
}

impl PulseFit {
    /// The fit of W.
    pub fn powers(&self) -> &LossFit {
        &self.loss
    }

    /// The operator K, in the unit of energy × delay.
    pub fn moment_operator(&self) -> Array2<Complex64> {
        self.moment.operator().dense() + self.loss.operator() * self.moment.solved().values.means.offset
    }

    /// The residuals and the noise of the fit to energy × (delay − the delays' average).
    pub fn fit(&self) -> &Fit {
        &self.moment
    }

    /// The modes of W⁻¹K, which is all that one frequency gives. They are exact without MDL, and
    /// otherwise lack the term (i/2) W⁻¹W_ω. Their intervals allow for that term's usual size at this MDL.
    ///
    /// # Errors
    /// [`NotPositiveDefinite`](crate::Error::NotPositiveDefinite).
    pub fn approximate_modes(&self) -> Result<PrincipalModes> {
        self.modes(None, 0)
    }

    /// The approximate modes within the span of the attenuation modes that [carry light](crate::LossFit::lit_count).
    /// There are as many as of those, and `None` if there is none. W need not be positive definite.
    ///
    /// # Errors
    /// [`Core`](crate::Error::Core) if the eigensolver fails.
    pub fn lit_modes(&self) -> Result<Option<PrincipalModes>> {
        let lit = self.loss.lit_count()?;
        (lit > 0).then(|| self.modes(None, self.loss.transmissions().len() - lit)).transpose()
    }

    pub(super) fn modes(&self, slope: Option<Slope>, dark: usize) -> Result<PrincipalModes> {
        let loss = Some(UnderLoss::new(&self.loss.spectrum, dark, slope, None)?);
        PrincipalModes::new(DelayProblem {
            solution: self.moment.solution.clone(),
            table: TableErrors::default(),
            loss,
        })
    }
}

/// Its MDL, and the table of its approximate modes.
impl fmt::Display for PulseFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.loss)?;
        or_error(self.approximate_modes(), f)
    }
}
