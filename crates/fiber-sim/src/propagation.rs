//! Gaussian pulses through a channel, by Fourier synthesis of the output field.

use std::f64::consts::{PI, TAU};

use ndarray::{Array2, AsArray};
use num_complex::Complex64;
use stokes_core::limits;
use stokes_core::linalg::complex_product;

use crate::error::{check_entries, check_length, check_range};
use crate::{Channel, Receiver, Result};

/// A transform-limited pulse of power P exp(−t²/T₀²), centered on t = 0 at the fiber's input.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct GaussianPulse {
    peak_power_w: f64,
    half_width_s: f64,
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
        })
    }

    /// The input power at a time in s, in W.
    pub fn power_w(&self, time_s: f64) -> f64 {
        self.peak_power_w * (-(time_s / self.half_width_s).powi(2)).exp()
    }
}

/// The paper's pulse: 10 mW and T₀ = 10 ns.
impl Default for GaussianPulse {
    fn default() -> Self {
        Self { peak_power_w: 10e-3, half_width_s: 10e-9 }
    }
}

/// One pulse, channel, carrier and time grid, planned once for many launch states.
#[derive(Debug, Clone)]
pub struct Propagation {
    /// H at every spectral line, stacked: (lines × outputs) × inputs.
    transfers: Array2<Complex64>,
    /// Each line's field at each sample time: samples × lines.
    synthesis: Array2<Complex64>,
}

impl Propagation {
    /// Samples the channel across the pulse's spectrum, for the receiver's time grid.
    ///
    /// # Errors
    /// As [`Channel::transfer`]; [`Parameter`](crate::Error::Parameter) for a bad receiver setting,
    /// or if the pulse is over 10⁴ half-widths from an end of the window;
    /// [`Core`](crate::Error::Core) if memory runs out.
    pub fn new(
        channel: &(impl Channel + ?Sized),
        carrier_thz: f64,
        pulse: GaussianPulse,
        receiver: &Receiver,
    ) -> Result<Self> {
        // The field's envelope and spectrum both fall to 3e-18 of their peaks at 9 widths.
        const REACH: f64 = 9.0;
        receiver.check()?;
        let width = pulse.half_width_s * 1e12;
        let (start, interval) = (receiver.start_s() * 1e12, receiver.interval_s() * 1e12);
        let middle = start + 0.5 * receiver.duration_s() * 1e12;

        // The synthesis is periodic, so keep the pulse's other images out of the window.
        let truth = channel.truth(carrier_thz)?;
        let spread = truth.dmgd_ps().fold(0.0, |largest, delay| delay.abs().max(largest));
        let extent = (truth.mean_delay_ps() - middle).abs() + (middle - start) + 8.0 * spread;
        let period = width
            * (REACH
                + check_range(
                    "the distance from the pulse to the window's far end, in half-widths",
                    extent / width,
                    0.0,
                    1e4,
                )?);
        let half_count = (REACH / width * period / TAU).ceil() as i32;
        let lines: Vec<f64> = (-half_count..=half_count).map(|line| f64::from(line) / period).collect();
        limits::check_memory::<Complex64>(
            "the pulse's spectrum",
            &[lines.len(), receiver.samples() + truth.operator().len()],
        )?;

        let mut transfers = Array2::zeros((0, truth.dmgd_ps().len()));
        for &offset in &lines {
            // The carrier rounds the offset, so step from the rounded frequency to the exact one.
            let frequency = carrier_thz + offset;
            let (mut transfer, slope) = crate::channel::checked_transfer(channel, frequency)?;
            let missed = TAU * (offset - (frequency - carrier_thz));
            let differential = slope + &transfer * Complex64::new(0.0, truth.mean_delay_ps());
            transfer.scaled_add(missed.into(), &differential);
            transfer *= Complex64::cis(-missed * truth.mean_delay_ps());
            check_length("input modes", transfers.ncols(), transfer.ncols())?;
            transfers.append(ndarray::Axis(0), transfer.view()).expect("equal widths");
        }
        let amplitude = pulse.peak_power_w.sqrt() * (2.0 * PI).sqrt() * width / period;
        let synthesis = Array2::from_shape_fn((receiver.samples(), lines.len()), |(sample, line)| {
            let omega = TAU * lines[line];
            Complex64::from_polar(
                amplitude * (-0.5 * (omega * width).powi(2)).exp(),
                omega * (start + sample as f64 * interval),
            )
        });
        Ok(Self { transfers, synthesis })
    }

    /// The optical power, in W and summed over the output modes, at each of the receiver's samples.
    ///
    /// # Errors
    /// [`Length`](crate::Error::Length) for another number of modes;
    /// [`Parameter`](crate::Error::Parameter) for an amplitude that is not finite.
    pub fn output_power<'a>(&self, state: impl AsArray<'a, Complex64>) -> Result<Vec<f64>> {
        let state = state.into();
        check_length("modes in the state", self.transfers.ncols(), state.len())?;
        check_entries("the size of an amplitude", state)?;
        let lines = self.synthesis.ncols();
        let spectrum = complex_product(&self.transfers, state.insert_axis(ndarray::Axis(1)))?;
        let spectrum = spectrum.to_shape((lines, self.transfers.nrows() / lines)).expect("whole matrices");
        let fields = complex_product(&self.synthesis, &spectrum)?;
        Ok(fields.outer_iter().map(|field| field.iter().map(Complex64::norm_sqr).sum()).collect())
    }
}
