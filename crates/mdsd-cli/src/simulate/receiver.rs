//! The receiver's options, and readings taken from whole traces.

use std::path::PathBuf;

use anyhow::Result;
use fiber_sim::{Channel, GaussianPulse, Propagation, Receiver};
use mdsd_estimator::pulse::Analyzer;
use ndarray::ArrayView2;
use num_complex::Complex64;
use stokes_core::rand::Rng;

use super::Reading;
use crate::files;
use crate::output::Output;

#[derive(clap::Args)]
#[group(id = "receiver", multiple = true, conflicts_with_all = ["noise_ps", "noise_mw"])]
#[command(next_help_heading = "Receiver (any of these propagates pulses and analyzes their traces)")]
pub struct Arguments {
    /// The noise-equivalent power, in pW/√Hz
    #[arg(long, default_value_t = 10.0)]
    nep_pw: f64,
    /// The length of each trace
    #[arg(long, default_value_t = 100.0)]
    window_ns: f64,
    /// The sample rate, in GSa/s
    #[arg(long, default_value_t = 5.0)]
    sample_rate_ghz: f64,
    /// The launched pulse's peak power
    #[arg(long, default_value_t = 10.0)]
    peak_mw: f64,
    /// The pulse's half-width at 1/e of its power
    #[arg(long, default_value_t = 10.0)]
    pulse_ns: f64,
    /// The ADC's bits, over −0.1 to 1.25 times the highest peak
    #[arg(long)]
    adc_bits: Option<u32>,
    /// Write each trace to this folder, numbered as the rows of the readings
    #[arg(long, value_name = "FOLDER")]
    traces: Option<PathBuf>,
}

impl Arguments {
    /// The files that `measure` writes for this many readings.
    pub fn outputs(&self, readings: usize) -> impl Iterator<Item = PathBuf> {
        (1..=readings).map_while(|row| self.trace_path(row))
    }

    fn trace_path(&self, row: usize) -> Option<PathBuf> {
        self.traces.as_ref().map(|folder| folder.join(format!("trace_{row}.csv")))
    }

    /// Replaces each ideal reading, of which `rows_before` came earlier, by that of a trace.
    pub fn measure(
        &self,
        (channel, frequency_thz): (&dyn Channel, f64),
        states: ArrayView2<'_, Complex64>,
        (readings, rows_before): (&mut [Reading], usize),
        rng: &mut impl Rng,
        output: &mut Output,
    ) -> Result<()> {
        let (peak_w, width_s) = (self.peak_mw * 1e-3, self.pulse_ns * 1e-9);
        let mut receiver = Receiver::new().noise_equivalent_power(self.nep_pw * 1e-12).window_s(self.window_ns * 1e-9);
        receiver = receiver
            .sample_rate_hz(self.sample_rate_ghz * 1e9)
            .center_s(channel.truth(frequency_thz)?.mean_delay_ps() * 1e-12);
        if let Some(bits) = self.adc_bits {
            let highest = peak_w * readings.iter().map(|reading| reading.power_mw).fold(0.0, f64::max);
            receiver = receiver.adc(bits, -0.1 * highest, 1.25 * highest);
        }
        let propagation = Propagation::new(channel, frequency_thz, GaussianPulse::new(peak_w, width_s)?, &receiver)?;
        let (start, interval) = (receiver.start_s(), receiver.interval_s());
        for ((reading, state), row) in readings.iter_mut().zip(states.outer_iter()).zip(rows_before + 1..) {
            let trace = receiver.detect(&propagation.output_power(state)?, rng)?;
            if let Some((folder, path)) = self.traces.as_ref().zip(self.trace_path(row)) {
                std::fs::create_dir_all(folder)?;
                files::write(&path, |file| mdsd_io::write_trace(file, start, interval, &trace))?;
            }
            let pulse = Analyzer::new().analyze(&trace, start, interval)?;
            pulse.warnings().iter().for_each(|warning| output.warn(format!("in some traces, {warning}")));
            reading.delay_ps = Some(pulse.delay() * 1e12);
            reading.sigma_ps = (self.nep_pw > 0.0).then(|| pulse.delay_std() * 1e12);
            reading.power_mw = 1e3 * pulse.area() / (std::f64::consts::PI.sqrt() * width_s);
        }
        Ok(())
    }
}
