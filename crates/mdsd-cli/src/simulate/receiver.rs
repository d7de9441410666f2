//! The receiver's options, and readings taken from whole traces.

use std::path::PathBuf;

use anyhow::{Context, Result};
use fiber_sim::{Bench, GaussianPulse, Receiver, Trace};
use mdsd_estimator::pulse::{Analyzer, Pulse, Record, Shot, Timer, TimingMethod};
use mdsd_estimator::{ReceiverNoise, ReceiverWarning};
use mdsd_io::Quantity;

use super::table::{Shots, Table};
use super::{Sweep, bench, trace_files};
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
    /// The ADC's bits, over −0.1 to 1.25 times the highest peak
    #[arg(long)]
    adc_bits: Option<u32>,
    /// Add the photocurrent's shot noise, at 1 A/W
    #[arg(long)]
    shot_noise: bool,
    /// Filter the signal and the noise by a fourth-order Bessel low-pass with this 3 dB bandwidth
    #[arg(long)]
    bandwidth_ghz: Option<f64>,
    /// How the traces are timed for the readings, as in `mdsd delay` [default: moment]
    #[arg(long, value_enum)]
    method: Option<Method>,
    /// Write each trace to this folder, numbered by its step or its row of the readings
    #[arg(long, value_name = "FOLDER")]
    pub traces: Option<PathBuf>,
    /// Write all the traces to this .npy, .npz or .mat, as one (trace, sample) array for each channel
    #[arg(long, value_name = "FILE")]
    pub trace_array: Option<PathBuf>,
}

/// What one shot's traces say, in s and A·s.
struct Timed {
    delay: f64,
    delay_std: f64,
    area: f64,
    area_std: f64,
    launched_area: Option<f64>,
}

impl Arguments {
    pub fn pulse(&self) -> Result<GaussianPulse> {
        Ok(GaussianPulse::new(self.peak_mw * 1e-3, self.pulse_ns * 1e-9)?)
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

    /// Records every shot, saves its traces if asked to, and times them.
    pub fn measure(
        &self,
        bench: Bench,
        options: &bench::Arguments,
        sweep: &Sweep,
        shots: &Shots<'_>,
        output: &mut Output,
    ) -> Result<Table> {
        let mut files = trace_files::Writer::new(self, options.reference_tap.is_some(), shots)?;
        let traces = self.equip(bench)?.traces(&*sweep.channel, shots.launch.set())?;
        files.prepare(output)?;
        self.warn_of_a_short_window(output)?;
        // One trace shows white noise. Any other kind is learned from all the traces of a carrier.
        let is_pooled = self.shot_noise
            || self.bandwidth_ghz.is_some()
            || self.method.is_some()
            || options.reference_tap.is_some()
            || options.has_jitter();
        let mut held = Vec::new();
        let mut timed = Vec::new();
        for trace in traces {
            let trace = trace?;
            if trace.shot().step() == 0 {
                describe(&trace, output);
                let held_traces = if is_pooled { 2 * shots.at_a_carrier() } else { 0 };
                stokes_core::limits::check_memory::<f64>("the traces", &[held_traces, trace.currents_a().len()])?;
            }
            files.add(&trace)?;
            if is_pooled {
                held.push(trace);
            } else {
                timed.push(time_alone(&trace, output)?);
            }
            if held.len() == shots.at_a_carrier() {
                timed.extend(self.time_together(&std::mem::take(&mut held), output)?);
            }
        }
        files.finish()?;
        if options.has_jitter() && options.reference_tap.is_none() {
            output.warn(
                "no trace shows the trigger's jitter, so σ has only what repeats show of it: add --reference-tap",
            );
        }
        self.table(&timed, options.reference_tap)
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

    fn time_together(&self, traces: &[Trace], output: &mut Output) -> Result<Vec<Timed>> {
        let method = match self.method {
            Some(Method::Template) => TimingMethod::Template,
            Some(Method::Moment) | None => TimingMethod::Moment,
        };
        let read = |index: usize| -> mdsd_estimator::Result<Vec<Shot>> {
            let trace = &traces[index];
            let record = |samples: &[f64], start_s| Record::new(samples.iter().copied(), start_s, trace.interval_s());
            let mut shot = Shot::new(record(trace.currents_a(), trace.start_s())?);
            if let Some(reference) = trace.reference_a() {
                // Timed from before its delay line, the reference leaves the fiber its whole delay.
                shot = shot.reference(record(reference, trace.start_s() - trace.reference_delay_ps() * 1e-12)?);
            }
            Ok(vec![shot])
        };
        let timing = Timer::new().method(method).time_source(traces.len(), read)?;
        let timing = timing.with_repeats(traces.iter().map(|trace| trace.shot().state()))?;
        timing.warnings().iter().for_each(|warning| output.warn(warning.to_string()));
        let mut timed = Vec::new();
        for trace in timing.traces() {
            trace.signal().into_iter().chain(trace.reference()).for_each(|pulse| warn_of(pulse, output));
            let reading = trace.reading().context("a trace has no pulse")?;
            timed.push(Timed {
                delay: reading.delay,
                delay_std: reading.delay_std,
                area: reading.area,
                area_std: reading.area_std,
                launched_area: reading.launched,
            });
        }
        Ok(timed)
    }

    /// A power is the peak of a pulse with the trace's area.
    fn table(&self, timed: &[Timed], tap: Option<f64>) -> Result<Table> {
        let pulse = self.pulse()?;
        let peak_mw = |area: f64| 1e3 * pulse.peak_for_energy_w(area);
        let mut table = Table::default();
        table.add(Quantity::DelayPs, timed.iter().map(|shot| shot.delay * 1e12));
        table.add(Quantity::PowerMw, timed.iter().map(|shot| peak_mw(shot.area)));
        if self.nep_pw > 0.0 || self.shot_noise {
            table.add_sigmas(Quantity::SigmaPs, timed.iter().map(|shot| shot.delay_std * 1e12));
            table.add_sigmas(Quantity::SigmaMw, timed.iter().map(|shot| peak_mw(shot.area_std)));
        }
        if let Some(tap) = tap {
            let areas = timed.iter().filter_map(|shot| shot.launched_area);
            table.add(Quantity::LaunchedMw, areas.map(|area| peak_mw(area) / tap));
        }
        Ok(table)
    }
}

fn time_alone(trace: &Trace, output: &mut Output) -> Result<Timed> {
    let pulse = Analyzer::new().analyze(trace.currents_a(), trace.start_s(), trace.interval_s())?;
    warn_of(&pulse, output);
    Ok(Timed {
        delay: pulse.delay(),
        delay_std: pulse.delay_std(),
        area: pulse.area(),
        area_std: pulse.area_std(),
        launched_area: None,
    })
}

fn warn_of(pulse: &Pulse, output: &mut Output) {
    pulse.warnings().iter().for_each(|warning| output.warn(format!("in some traces, {warning}")));
}

/// What `mdsd delay` cannot find in an array, or in any file.
fn describe(trace: &Trace, output: &mut Output) {
    output.field("start_ns", trace.start_s() * 1e9);
    output.field("interval_ns", trace.interval_s() * 1e9);
    if trace.reference_a().is_some() {
        output.field("reference_delay_ps", trace.reference_delay_ps());
    }
}
