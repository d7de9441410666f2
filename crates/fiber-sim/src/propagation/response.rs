//! A pulse's spectral lines after a channel.

use std::f64::consts::{SQRT_2, TAU};

use ndarray::{Array2, ArrayView2, Axis};
use num_complex::Complex64;
use stokes_core::limits;
use stokes_core::linalg::complex_product;

use super::{Envelopes, GaussianPulse};
use crate::channel::checked_transfer;
use crate::error::{check_entries, check_length, check_range};
use crate::{Channel, Result};

/// At this many half-widths from its center, the pulse's power is 5e-19 of its peak.
const POWER_REACH: f64 = 6.5;

/// At this ω times the half-width, the field's spectrum is 3e-18 of its peak.
const SPECTRUM_REACH: f64 = 9.0;

/// A fiber's impulse response is wider than its DMGDs at one frequency: allow this many times the largest.
const DMGD_MARGIN: f64 = 8.0;

/// The spectra of a block of states take about this many entries: enough for a fast matrix product.
const BLOCK_ENTRIES: usize = 1 << 20;

/// The output field as a Fourier series around the mean delay, whose period just holds the pulse.
#[derive(Debug, Clone)]
pub(crate) struct PulseResponse {
    /// The pulse's amplitude times H at every line, stacked: (lines × outputs) × inputs.
    transfers: Array2<Complex64>,
    lines: usize,
    period_ps: f64,
    mean_delay_ps: f64,
}

impl PulseResponse {
    pub(crate) fn new(channel: &(impl Channel + ?Sized), carrier_thz: f64, pulse: GaussianPulse) -> Result<Self> {
        let width = pulse.half_width_ps();
        let (mean_delay_ps, period_ps) =
            (channel.truth(carrier_thz)?.mean_delay_ps(), 2.0 * half_period_ps(channel, carrier_thz, pulse)?);
        let last_line = (SPECTRUM_REACH * pulse.broadening() / width * period_ps / TAU).ceil() as i32;
        let lines = 2 * last_line as usize + 1;
        let (outputs, inputs) = checked_transfer(channel, carrier_thz)?.0.dim();
        limits::check_memory::<Complex64>("the pulse's spectrum", &[lines, outputs, inputs])?;

        let chirped = Complex64::new(1.0, pulse.chirp);
        let central_amplitude = (pulse.peak_power_w * TAU).sqrt() * width / period_ps / chirped.sqrt();
        let mut transfers = Array2::zeros((lines * outputs, inputs));
        for (line, mut block) in (-last_line..=last_line).zip(transfers.axis_chunks_iter_mut(Axis(0), outputs)) {
            let offset_thz = f64::from(line) / period_ps;
            let transfer = transfer_without_delay(channel, carrier_thz, offset_thz, mean_delay_ps)?;
            check_length("output modes", outputs, transfer.nrows())?;
            check_length("input modes", inputs, transfer.ncols())?;
            let amplitude = central_amplitude * (-0.5 * (TAU * offset_thz * width).powi(2) / chirped).exp();
            block.assign(&(transfer * amplitude));
        }
        Ok(Self { transfers, lines, period_ps, mean_delay_ps })
    }

    /// The output power against time, for each row of `states`.
    pub(crate) fn envelopes(&self, states: ArrayView2<'_, Complex64>) -> Result<Envelopes> {
        check_length("modes in the state", self.transfers.ncols(), states.ncols())?;
        check_entries("the size of an amplitude", states)?;
        let outputs = self.transfers.nrows() / self.lines;
        // The power's spectrum is √2 times as wide as the field's.
        let harmonic_count = (SQRT_2 * (self.lines / 2) as f64).ceil() as usize + 1;
        limits::check_memory::<Complex64>("the output pulses", &[states.nrows(), harmonic_count])?;
        let mut harmonics = Array2::zeros((states.nrows(), harmonic_count));

        // Squaring the field doubles its band, and this many times keep the result from aliasing.
        let times = (2 * self.lines).next_power_of_two();
        let to_time = stokes_core::fft::inverse(times);
        let to_frequency = stokes_core::fft::forward(times);
        let block_size = BLOCK_ENTRIES.div_ceil(self.transfers.nrows());
        let blocks = states.axis_chunks_iter(Axis(0), block_size);
        for (block, mut results) in blocks.zip(harmonics.axis_chunks_iter_mut(Axis(0), block_size)) {
            let spectra = complex_product(block, self.transfers.t())?;
            for (spectrum, mut result) in spectra.outer_iter().zip(results.outer_iter_mut()) {
                // Each output mode's lines start at bin 0: that shift in frequency leaves its power alone.
                let mut fields = vec![Complex64::ZERO; outputs * times];
                for (line, amplitudes) in spectrum.exact_chunks(outputs).into_iter().enumerate() {
                    for (output, &amplitude) in amplitudes.iter().enumerate() {
                        fields[output * times + line] = amplitude;
                    }
                }
                to_time.process(&mut fields);
                let mut powers = vec![Complex64::ZERO; times];
                for field in fields.chunks_exact(times) {
                    for (power, value) in powers.iter_mut().zip(field) {
                        power.re += value.norm_sqr();
                    }
                }
                to_frequency.process(&mut powers);
                for (harmonic, sum) in result.iter_mut().zip(powers) {
                    *harmonic = sum / times as f64;
                }
            }
        }
        Ok(Envelopes { harmonics, period_ps: self.period_ps, mean_delay_ps: self.mean_delay_ps })
    }
}

/// How far from the mean delay the pulse's light may arrive.
pub(super) fn half_period_ps(channel: &(impl Channel + ?Sized), carrier_thz: f64, pulse: GaussianPulse) -> Result<f64> {
    let (width, truth) = (pulse.half_width_ps(), channel.truth(carrier_thz)?);
    let largest_dmgd = truth.dmgd_ps().fold(0.0, |largest, delay| delay.abs().max(largest));
    let at_the_edge = channel.truth(carrier_thz + POWER_REACH * pulse.broadening() / (TAU * width))?;
    let dispersed = (at_the_edge.mean_delay_ps() - truth.mean_delay_ps()).abs();
    check_range("the largest DMGD in half-widths of the pulse", largest_dmgd / width, 0.0, 1250.0)?;
    check_range("the dispersion in half-widths of the pulse", dispersed / width, 0.0, 1e4)?;
    Ok(POWER_REACH * width + DMGD_MARGIN * largest_dmgd + dispersed)
}

/// A bound on the last line's offset, which is rounded up by less than the spacing of the lines.
pub(super) fn reach_thz(half_width_ps: f64) -> f64 {
    (SPECTRUM_REACH / TAU + 0.5 / POWER_REACH) / half_width_ps
}

/// H e^{iΩτ} at an offset Ω from the carrier, for the delay τ.
pub(crate) fn transfer_without_delay(
    channel: &(impl Channel + ?Sized),
    carrier_thz: f64,
    offset_thz: f64,
    delay_ps: f64,
) -> Result<Array2<Complex64>> {
    let frequency_thz = carrier_thz + offset_thz;
    let (mut transfer, slope) = checked_transfer(channel, frequency_thz)?;
    // Adding the carrier rounds the offset, so step from the rounded frequency to the exact one.
    let rounded_offset = frequency_thz - carrier_thz;
    let differential = slope + &transfer * Complex64::new(0.0, delay_ps);
    transfer.scaled_add((TAU * (offset_thz - rounded_offset)).into(), &differential);
    Ok(transfer * Complex64::cis(TAU * rounded_offset * delay_ps))
}
