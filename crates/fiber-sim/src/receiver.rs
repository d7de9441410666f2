//! A photodiode with thermal noise, and an oscilloscope.

use stokes_core::rand::Rng;
use stokes_core::random;

use crate::Result;
use crate::error::check_range;

/// A direct-detection receiver. Its settings are checked when it is used.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Receiver {
    responsivity: f64,
    noise_equivalent_power: f64,
    sample_rate_hz: f64,
    window_s: f64,
    center_s: f64,
    /// The number of bits, and the lowest and highest current.
    adc: Option<(u32, f64, f64)>,
}

impl Default for Receiver {
    fn default() -> Self {
        Self {
            responsivity: 1.0,
            noise_equivalent_power: 10e-12,
            sample_rate_hz: 5e9,
            window_s: 50e-9,
            center_s: 0.0,
            adc: None,
        }
    }
}

impl Receiver {
    /// The paper's receiver: 10 pW/√Hz, 5 GSa/s and a 50 ns window around t = 0; with 1 A/W and no ADC.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the responsivity, in A/W.
    pub fn responsivity(self, responsivity: f64) -> Self {
        Self { responsivity, ..self }
    }

    /// Sets the noise-equivalent power, in W/√Hz; 0 turns the noise off.
    pub fn noise_equivalent_power(self, noise_equivalent_power: f64) -> Self {
        Self { noise_equivalent_power, ..self }
    }

    /// Sets the sample rate, in samples per second.
    pub fn sample_rate_hz(self, sample_rate_hz: f64) -> Self {
        Self { sample_rate_hz, ..self }
    }

    /// Sets the length of the record, in s.
    pub fn window_s(self, window_s: f64) -> Self {
        Self { window_s, ..self }
    }

    /// Sets the time at the middle of the record, in s: about the fiber's mean delay.
    pub fn center_s(self, center_s: f64) -> Self {
        Self { center_s, ..self }
    }

    /// Rounds the current to 2^`bits` levels from `lowest_a` to `highest_a`, and clips it there.
    pub fn adc(self, bits: u32, lowest_a: f64, highest_a: f64) -> Self {
        Self { adc: Some((bits, lowest_a, highest_a)), ..self }
    }

    /// The number of samples in a trace, both ends included.
    pub fn samples(&self) -> usize {
        ((self.window_s * self.sample_rate_hz).round() as usize).saturating_add(1)
    }

    /// The time between samples, in s.
    pub fn interval_s(&self) -> f64 {
        self.sample_rate_hz.recip()
    }

    /// The time of the first sample, in s.
    pub fn start_s(&self) -> f64 {
        self.center_s - 0.5 * self.duration_s()
    }

    /// The thermal noise of one sample, in A: R · NEP · √(rate/2).
    pub fn sample_noise_a(&self) -> f64 {
        self.responsivity * self.noise_equivalent_power * (0.5 * self.sample_rate_hz).sqrt()
    }

    /// The current, in A, that is recorded for these samples of optical power, in W.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) for a setting out of range, or a power that is not finite.
    pub fn detect(&self, powers_w: &[f64], rng: &mut impl Rng) -> Result<Vec<f64>> {
        self.check()?;
        powers_w.iter().try_for_each(|&power| check_range("a power in W", power, -1e50, 1e50).map(drop))?;
        let noise = self.sample_noise_a();
        let currents = powers_w.iter().map(|power| self.responsivity * power + noise * random::normal(rng));
        let Some((bits, lowest, highest)) = self.adc else { return Ok(currents.collect()) };
        let step = (highest - lowest) / (f64::from(bits).exp2() - 1.0);
        Ok(currents.map(|current| lowest + step * ((current.clamp(lowest, highest) - lowest) / step).round()).collect())
    }

    pub(crate) fn duration_s(&self) -> f64 {
        (self.samples() - 1) as f64 * self.interval_s()
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_range("the responsivity in A/W", self.responsivity, 1e-9, 1e9)?;
        check_range("the noise-equivalent power in W/√Hz", self.noise_equivalent_power, 0.0, 1.0)?;
        check_range("the sample rate in Hz", self.sample_rate_hz, 1.0, 1e16)?;
        check_range("the number of sample intervals in the window", self.window_s * self.sample_rate_hz, 1.0, 1e8)?;
        check_range("the middle of the window in s", self.center_s, -1e3, 1e3)?;
        if let Some((bits, lowest, highest)) = self.adc {
            check_range("the number of ADC bits", f64::from(bits), 1.0, 48.0)?;
            check_range("the ADC's range in A", highest - lowest, 1e-30, 1e30)?;
        }
        Ok(())
    }
}
