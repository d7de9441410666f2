//! The fourth-order Bessel low-pass, applied by FFT with its analog response up to half the sample rate.

use std::iter::repeat_n;
use std::sync::Arc;

use num_complex::Complex64;
use rustfft::Fft;
use stokes_core::limits;

use crate::Result;

/// The reverse Bessel polynomial θ₄, from s⁴ down. The filter θ₄(0)/θ₄(s) has unit delay.
const POLYNOMIAL: [f64; 5] = [1.0, 10.0, 45.0, 105.0, 105.0];

/// The angular frequency at which that filter passes half the power.
const HALF_POWER_FREQUENCY: f64 = 2.113_917_674_904_216;

/// After this many periods of the bandwidth, the slowest pole has decayed to 10⁻¹¹.
const SETTLING_PERIODS: f64 = 4.0;

/// A filter near or above half the sample rate rings for longer than its poles say.
const LEAST_PADDING: usize = 64;

/// The filter, planned for records of one length.
#[derive(Clone)]
pub(super) struct BesselFilter {
    samples: usize,
    /// The samples before the record, in which the filter settles.
    lead: usize,
    /// The response at each frequency of the padded record, over its length.
    response: Vec<Complex64>,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl BesselFilter {
    /// The bandwidth is in cycles per sample.
    pub(super) fn new(bandwidth: f64, samples: usize) -> Result<Self> {
        let lead = ((SETTLING_PERIODS / bandwidth).ceil() as usize).max(LEAST_PADDING);
        let length = (samples + 2 * lead).next_power_of_two();
        // The response, a record, and the two transforms' tables.
        limits::check_memory::<Complex64>("the receiver's filter", &[4, length])?;
        let response = (0..length).map(|bin| {
            // The upper half of the bins holds the negative frequencies.
            let cycles = if bin <= length / 2 { bin as f64 } else { bin as f64 - length as f64 };
            response_without_delay(cycles / length as f64 / bandwidth) / length as f64
        });
        Ok(Self {
            samples,
            lead,
            response: response.collect(),
            forward: stokes_core::fft::forward(length),
            inverse: stokes_core::fft::inverse(length),
        })
    }

    /// The record with its first and last values held on either side.
    pub(super) fn padded(&self, record: &[f64]) -> impl Iterator<Item = f64> {
        let before = repeat_n(record.first().copied().unwrap_or_default(), self.lead);
        let after = std::iter::repeat(record.last().copied().unwrap_or_default());
        before.chain(record.iter().copied()).chain(after).take(self.response.len())
    }

    /// Filters a padded record, and drops the padding.
    pub(super) fn apply(&self, padded: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut buffer: Vec<Complex64> = padded.map(Complex64::from).collect();
        self.forward.process(&mut buffer);
        for (bin, response) in buffer.iter_mut().zip(&self.response) {
            *bin *= response;
        }
        self.inverse.process(&mut buffer);
        buffer[self.lead..][..self.samples].iter().map(|value| value.re).collect()
    }
}

/// The frequency is in units of the bandwidth.
fn response_without_delay(frequency: f64) -> Complex64 {
    let s = Complex64::new(0.0, HALF_POWER_FREQUENCY * frequency);
    let denominator = POLYNOMIAL.iter().fold(Complex64::ZERO, |sum, coefficient| sum * s + coefficient);
    POLYNOMIAL[4] * s.exp() / denominator
}
