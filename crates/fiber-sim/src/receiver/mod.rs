//! A photodiode with its noise and bandwidth, and an oscilloscope.

mod bessel;

use stokes_core::rand::Rng;
use stokes_core::{limits, random};

use self::bessel::BesselFilter;
use crate::Result;
use crate::error::{LARGEST_VALUE, check_all, check_range};

/// The elementary charge, in C.
const ELECTRON_CHARGE: f64 = 1.602_176_634e-19;

/// A direct-detection receiver. Its settings are checked when it is used.
///
/// White noise is added to the photocurrent, and both then pass the filter and the ADC.
///
/// ```
/// use fiber_sim::{Receiver, stokes_core::random};
///
/// let receiver = Receiver::new().shot_noise(true).bandwidth_hz(1e9);
/// let currents_a = receiver.detect(&[1e-3; 100], &mut random::seeded(1, 0))?;
/// assert!(currents_a.iter().all(|current| (current - 1e-3).abs() < 5e-6));
/// # Ok::<(), fiber_sim::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Receiver {
    responsivity: f64,
    noise_equivalent_power: f64,
    sample_rate_hz: f64,
    window_s: f64,
    center_s: f64,
    has_shot_noise: bool,
    bandwidth_hz: Option<f64>,
    adc: Option<Adc>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Adc {
    bits: u32,
    lowest_a: f64,
    highest_a: f64,
}

impl Adc {
    fn quantize(&self, currents_a: &mut [f64]) {
        let step = (self.highest_a - self.lowest_a) / (f64::from(self.bits).exp2() - 1.0);
        for current in currents_a {
            let level = ((current.clamp(self.lowest_a, self.highest_a) - self.lowest_a) / step).round();
            *current = self.lowest_a + step * level;
        }
    }
}

impl Default for Receiver {
    fn default() -> Self {
        Self {
            responsivity: 1.0,
            noise_equivalent_power: 10e-12,
            sample_rate_hz: 5e9,
            window_s: 50e-9,
            center_s: 0.0,
            has_shot_noise: false,
            bandwidth_hz: None,
            adc: None,
        }
    }
}

impl Receiver {
    /// The paper's receiver: 10 pW/√Hz, 5 GSa/s and a 50 ns window around t = 0. It has 1 A/W, and no
    /// shot noise, filter or ADC.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the responsivity, in A/W.
    pub fn responsivity(self, responsivity: f64) -> Self {
        Self { responsivity, ..self }
    }

    /// Sets the noise-equivalent power, in W/√Hz; 0 turns the thermal noise off.
    pub fn noise_equivalent_power(self, noise_equivalent_power: f64) -> Self {
        Self { noise_equivalent_power, ..self }
    }

    /// Adds shot noise, of one-sided density 2qI. It is Gaussian, which needs many electrons in a sample.
    pub fn shot_noise(self, has_shot_noise: bool) -> Self {
        Self { has_shot_noise, ..self }
    }

    /// Filters the signal and the noise by a fourth-order Bessel low-pass that is 3 dB down at this
    /// frequency. The filter's own delay is taken out, as a calibration would.
    pub fn bandwidth_hz(self, bandwidth_hz: f64) -> Self {
        Self { bandwidth_hz: Some(bandwidth_hz), ..self }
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
        Self { adc: Some(Adc { bits, lowest_a, highest_a }), ..self }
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

    /// The thermal noise of one sample before any filter, in A: R · NEP · √(rate/2).
    pub fn sample_noise_a(&self) -> f64 {
        self.responsivity * self.noise_equivalent_power * (0.5 * self.sample_rate_hz).sqrt()
    }

    /// The current, in A, that is recorded for these samples of optical power, in W.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) for a setting out of range, or a power that is not finite.
    pub fn detect(&self, powers_w: &[f64], rng: &mut impl Rng) -> Result<Vec<f64>> {
        let detector = Detector::new(*self, powers_w.len())?;
        check_all("a power in W", powers_w.iter().copied(), -LARGEST_VALUE, LARGEST_VALUE)?;
        Ok(detector.detect(powers_w, rng))
    }

    /// The same receiver with its window later by this time.
    pub(crate) fn delayed_s(self, delay_s: f64) -> Self {
        self.center_s(self.center_s + delay_s)
    }

    /// The same receiver with an ADC that spans a pulse of this peak power, and room for noise around it.
    pub(crate) fn adc_for_peak(self, bits: u32, peak_power_w: f64) -> Self {
        const LOWEST: f64 = -0.1;
        const HIGHEST: f64 = 1.25;
        let peak_a = self.responsivity * peak_power_w;
        self.adc(bits, LOWEST * peak_a, HIGHEST * peak_a)
    }

    pub(crate) fn has_noise(&self) -> bool {
        self.noise_equivalent_power > 0.0 || self.has_shot_noise
    }

    fn duration_s(&self) -> f64 {
        (self.samples() - 1) as f64 * self.interval_s()
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_range("the responsivity in A/W", self.responsivity, 1e-9, 1e9)?;
        check_range("the noise-equivalent power in W/√Hz", self.noise_equivalent_power, 0.0, 1.0)?;
        check_range("the sample rate in Hz", self.sample_rate_hz, 1.0, 1e16)?;
        check_range("the number of sample intervals in the window", self.window_s * self.sample_rate_hz, 1.0, 1e8)?;
        check_range("the middle of the window in s", self.center_s, -1e3, 1e3)?;
        limits::check_memory::<f64>("a trace", &[2, self.samples()])?;
        if let Some(bandwidth) = self.bandwidth_hz {
            // A slower filter would need millions of samples to settle.
            check_range("the bandwidth in Hz", bandwidth, 1e-6 * self.sample_rate_hz, 1e18)?;
        }
        if let Some(adc) = self.adc {
            check_range("the number of ADC bits", f64::from(adc.bits), 1.0, 48.0)?;
            check_range("the ADC's range in A", adc.highest_a - adc.lowest_a, 1e-30, 1e30)?;
        }
        Ok(())
    }
}

/// A checked receiver, with its filter planned for traces of one length.
#[derive(Clone)]
pub(crate) struct Detector {
    receiver: Receiver,
    filter: Option<BesselFilter>,
}

impl Detector {
    pub(crate) fn new(receiver: Receiver, samples: usize) -> Result<Self> {
        receiver.check()?;
        let plan = |bandwidth_hz: f64| BesselFilter::new(bandwidth_hz / receiver.sample_rate_hz, samples);
        Ok(Self { receiver, filter: receiver.bandwidth_hz.map(plan).transpose()? })
    }

    pub(crate) fn detect(&self, powers_w: &[f64], rng: &mut impl Rng) -> Vec<f64> {
        let receiver = &self.receiver;
        let thermal_noise = receiver.sample_noise_a();
        let noisy_current = |power_w: f64| {
            let current = receiver.responsivity * power_w;
            let noise = if receiver.has_shot_noise {
                // 2qI over the band up to half the sample rate.
                (thermal_noise.powi(2) + ELECTRON_CHARGE * current.max(0.0) * receiver.sample_rate_hz).sqrt()
            } else {
                thermal_noise
            };
            current + noise * random::normal(rng)
        };
        let mut currents: Vec<f64> = match &self.filter {
            Some(filter) => filter.apply(filter.padded(powers_w).map(noisy_current)),
            None => powers_w.iter().copied().map(noisy_current).collect(),
        };
        if let Some(adc) = receiver.adc {
            adc.quantize(&mut currents);
        }
        currents
    }
}
