//! Gaussian pulses through a channel, by Fourier synthesis of the output field.

mod envelope;
mod response;

use std::f64::consts::{PI, SQRT_2, TAU};

use ndarray::{Array1, AsArray, Axis};
use num_complex::Complex64;

pub(crate) use self::envelope::Envelopes;
pub(crate) use self::response::{PulseResponse, transfer_without_delay};
use crate::error::check_range;
use crate::{Channel, Receiver, Result};

pub(crate) const PS_PER_S: f64 = 1e12;

/// A pulse of power P exp(−t²/T₀²), centered on t = 0 at the fiber's input. It has no chirp unless it is given one.
///
/// ```
/// let pulse = fiber_sim::GaussianPulse::new(10e-3, 10e-9)?;
/// assert_eq!(pulse.power_w(10e-9), 10e-3 * (-1.0_f64).exp());
/// # Ok::<(), fiber_sim::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct GaussianPulse {
    peak_power_w: f64,
    half_width_s: f64,
    chirp: f64,
}

impl GaussianPulse {
    /// A pulse with peak power P, in W, and half-width T₀ at 1/e of the power, in s.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) unless both are positive and finite.
    pub fn new(peak_power_w: f64, half_width_s: f64) -> Result<Self> {
        Ok(Self {
            peak_power_w: check_range("the peak power in W", peak_power_w, 1e-30, 1e9)?,
            half_width_s: check_range("the pulse's half-width in s", half_width_s, 1e-15, 1.0)?,
            chirp: 0.0,
        })
    }

    /// With the field exp(−(1 + iC)t²/2T₀²), whose spectrum is √(1 + C²) times as wide.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) unless C is within ±100.
    pub fn with_chirp(self, chirp: f64) -> Result<Self> {
        Ok(Self { chirp: check_range("the pulse's chirp", chirp, -100.0, 100.0)?, ..self })
    }

    fn broadening(&self) -> f64 {
        self.chirp.hypot(1.0)
    }

    /// The paper's spectrally averaged MD vector, in ps: the mean of a channel's over this pulse's power spectrum. Without loss, first moments
    /// of this pulse measure it in place of the vector at the carrier.
    ///
    /// # Errors
    /// As [`Channel::truth`].
    pub fn averaged_md_vector(&self, channel: &(impl Channel + ?Sized), carrier_thz: f64) -> Result<Array1<f64>> {
        /// In rms widths of the spectrum.
        const REACH: f64 = 6.0;
        let spectrum = self.broadening() / (SQRT_2 * self.half_width_ps());
        let longest_ps = response::half_period_ps(channel, carrier_thz, *self)?;
        let last = (REACH * spectrum * longest_ps / PI).ceil() as i32;
        let (mut sum, mut total) = (Array1::zeros(1), 0.0);
        for offset in (-last..=last).map(|line| REACH * f64::from(line) / f64::from(last)) {
            let (truth, weight) =
                (channel.truth(carrier_thz + offset * spectrum / TAU)?, (-0.5 * offset * offset).exp());
            sum = stokes_core::operator::to_stokes(&stokes_core::linalg::hermitian_part(truth.operator())?)?.1 * weight
                + sum;
            total += weight;
        }
        Ok(sum / total)
    }

    /// The input power at a time in s, in W.
    pub fn power_w(&self, time_s: f64) -> f64 {
        self.peak_power_w * (-(time_s / self.half_width_s).powi(2)).exp()
    }

    /// The peak power E/(√π T₀), in W, of a pulse of this shape that has the energy E, in J.
    pub fn peak_for_energy_w(&self, energy_j: f64) -> f64 {
        energy_j / (PI.sqrt() * self.half_width_s)
    }

    /// How far to either side of its carrier this pulse needs a channel: about 1.5/T₀ without a chirp.
    pub fn reach_thz(&self) -> f64 {
        response::reach_thz(self.half_width_ps() / self.broadening())
    }

    pub(crate) fn half_width_ps(&self) -> f64 {
        self.half_width_s * PS_PER_S
    }
}

/// The paper's pulse: 10 mW and T₀ = 10 ns.
impl Default for GaussianPulse {
    fn default() -> Self {
        Self { peak_power_w: 10e-3, half_width_s: 10e-9, chirp: 0.0 }
    }
}

/// One pulse, channel, carrier and time grid, planned once for many launch states.
///
/// For a whole measurement, [`Bench::traces`](crate::Bench::traces) is faster.
///
/// ```
/// use fiber_sim::{Fiber, GaussianPulse, Propagation, Receiver, stokes_core::Complex64};
///
/// let fiber = Fiber::single_mode().build()?;
/// let propagation = Propagation::new(&fiber, 193.4, GaussianPulse::default(), &Receiver::new())?;
/// let powers_w = propagation.output_power(&[Complex64::ONE, Complex64::ZERO])?;
/// assert!((powers_w[125] - 10e-3).abs() < 1e-8);
/// # Ok::<(), fiber_sim::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Propagation {
    response: PulseResponse,
    receiver: Receiver,
}

impl Propagation {
    /// Samples the channel across the pulse's spectrum, for the receiver's time grid.
    ///
    /// # Errors
    /// As [`Channel::truth`]; [`Parameter`](crate::Error::Parameter) for a bad receiver setting,
    /// or if a DMGD is over 1250 half-widths of the pulse; [`Core`](crate::Error::Core) if memory runs out.
    pub fn new(
        channel: &(impl Channel + ?Sized),
        carrier_thz: f64,
        pulse: GaussianPulse,
        receiver: &Receiver,
    ) -> Result<Self> {
        receiver.check()?;
        Ok(Self { response: PulseResponse::new(channel, carrier_thz, pulse)?, receiver: *receiver })
    }

    /// The optical power, in W and summed over the output modes, at each of the receiver's samples.
    ///
    /// # Errors
    /// [`Length`](crate::Error::Length) for another number of modes;
    /// [`Parameter`](crate::Error::Parameter) for an amplitude that is not finite.
    pub fn output_power<'a>(&self, state: impl AsArray<'a, Complex64>) -> Result<Vec<f64>> {
        let envelopes = self.response.envelopes(state.into().insert_axis(Axis(0)))?;
        Ok(envelopes.sample(0, 0.0, &self.receiver))
    }
}
