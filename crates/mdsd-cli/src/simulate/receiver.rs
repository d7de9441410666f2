//! The receiver's options, and readings taken from whole traces.

use std::path::PathBuf;

use anyhow::Result;
use fiber_sim::{Bench, Channel, GaussianPulse, Receiver, Trace};
use mdsd_estimator::ReceiverNoise;
use mdsd_estimator::planning::ReceiverWarning;
use mdsd_estimator::pulse::TimingMethod;
use mdsd_io::{Readings, TraceReadings};

use super::shots::Shots;
use super::trace_files::{Destinations, Writer};
use crate::output::Output;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    Moment,
    Template,
}

#[derive(clap::Args)]
#[group(
    id = "receiver",
    multiple = true,
    conflicts_with_all = ["noise_ps", "noise_mw", "relative_noise", "modulation_ghz"]
)]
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
    /// The pulse's chirp C, which makes its spectrum √(1 + C²) times as wide
    #[arg(long, default_value_t = 0.0, allow_negative_numbers = true)]
    chirp: f64,
    /// The ADC's bits, over −0.1 to 1.25 times the highest peak
    #[arg(long)]
    adc_bits: Option<u32>,
    /// Add the photocurrent's shot noise, at 1 A/W
    #[arg(long)]
    shot_noise: bool,
    /// Filter the signal and the noise by a fourth-order Bessel low-pass with this 3 dB bandwidth
    #[arg(long)]
    bandwidth_ghz: Option<f64>,
    /// How the traces are timed for the readings, as in `mdsd delay`
    #[arg(long, value_enum, default_value = "moment")]
    method: Method,
    /// Write each trace to this folder, numbered by its step or its row of the readings
    #[arg(long, value_name = "FOLDER")]
    traces: Option<PathBuf>,
    /// Write all the traces to this .npy, .npz or .mat, as one (trace, sample) array for each channel
    #[arg(long, value_name = "FILE")]
    trace_array: Option<PathBuf>,
}

impl Arguments {
    pub fn pulse(&self) -> Result<GaussianPulse> {
        Ok(GaussianPulse::new(self.peak_mw * 1e-3, self.pulse_ns * 1e-9)?.with_chirp(self.chirp)?)
    }

    fn equip(&self, bench: Bench) -> Result<Bench> {
        let mut receiver = Receiver::new()
            .noise_equivalent_power(self.nep_pw * 1e-12)
            .window_s(self.window_ns * 1e-9)
            .sample_rate_hz(self.sample_rate_ghz * 1e9)
            .shot_noise(self.shot_noise);
        if let Some(bandwidth) = self.bandwidth_ghz {
            receiver = receiver.bandwidth_hz(bandwidth * 1e9);
        }
        let bench = bench.receiver(receiver).pulse(self.pulse()?);
        Ok(if let Some(bits) = self.adc_bits { bench.adc_bits(bits) } else { bench })
    }

    pub fn destinations(&self) -> Destinations<'_> {
        Destinations { folder: self.traces.as_deref(), array: self.trace_array.as_deref() }
    }

    /// Records every shot and times it. The traces of a run with `destinations` are described, and saved to any of those.
    pub fn measure(
        &self,
        bench: Bench,
        channel: &dyn Channel,
        shots: &Shots<'_>,
        destinations: Option<Destinations<'_>>,
        output: &mut Output,
    ) -> Result<Readings> {
        let bench = self.equip(bench)?;
        let chain = bench.signal_chain();
        let mut files =
            Writer::new(destinations.unwrap_or_default(), chain.reference_tap.is_some(), shots, output.saver())?;
        let traces = bench.traces(channel, shots.launch.set())?;
        files.prepare(output)?;
        self.warn_of_a_short_window(output)?;
        let method = match self.method {
            Method::Moment => TimingMethod::Moment,
            Method::Template => TimingMethod::Template,
        };
        let mut timed = TraceReadings::new(&bench, method).of_set(shots.launch.set());
        for trace in traces {
            let trace = trace?;
            if trace.shot().step() == 0 && destinations.is_some() {
                describe(&trace, output);
            }
            files.add(&trace)?;
            timed.push(trace)?;
        }
        let (readings, doubts) = timed.finish(shots.rows()?)?;
        files.finish()?;
        output.explain(doubts);
        if chain.has_jitter && chain.reference_tap.is_none() {
            output.warn(
                "no trace shows the trigger's jitter, so σ has only what repeats show of it: add --reference-tap",
            );
        }
        Ok(readings)
    }

    /// Cut traces need not show it, since their baseline is then taken on the pulse.
    fn warn_of_a_short_window(&self, output: &mut Output) -> Result<()> {
        let budget = ReceiverNoise::new(self.nep_pw * 1e-12)
            .window_s(self.window_ns * 1e-9)
            .pulse(self.peak_mw * 1e-3, self.pulse_ns * 1e-9)
            .first_moment()?;
        if budget.warnings().iter().any(|warning| matches!(warning, ReceiverWarning::CutByWindow { .. })) {
            output
                .warn("the window cuts the pulse, so the readings are wrong: make it 10 times the pulse's half-width");
        }
        Ok(())
    }
}

/// What `mdsd delay` cannot find in an array, or in any file.
fn describe(trace: &Trace, output: &mut Output) {
    output.field("start_ns", trace.start_s() * 1e9);
    output.field("interval_ns", trace.interval_s() * 1e9);
    if trace.reference_a().is_some() {
        output.field("reference_delay_ps", trace.reference_delay_ps());
    }
}
