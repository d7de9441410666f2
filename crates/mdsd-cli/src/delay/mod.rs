//! `mdsd delay`: oscilloscope traces → delays and a readings file.

mod layout;
mod matching;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use mdsd_estimator::pulse::{Analyzer, Baseline, Polarity, Pulse, PulseWarning, Quadrature};
use mdsd_io::{MatchedFiles, Quantity, Readings, TraceFiles};
use rayon::prelude::*;
use serde::Serialize;

use crate::files;
use crate::output::Output;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Rule {
    Trapezoid,
    Simpson,
    ThreeEighths,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// Trace files (text, .trc, .bin, .isf, .npy, .npz, .mat), or folders of them
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// Integrate only this part of each trace; a narrow window lets less noise in
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"], allow_negative_numbers = true)]
    window_ns: Option<Vec<f64>>,
    /// The level to subtract, in V or A [default: the mean of the quiet samples]
    #[arg(long, allow_negative_numbers = true)]
    baseline: Option<f64>,
    /// The integration rule
    #[arg(long, value_enum, default_value = "trapezoid")]
    quadrature: Rule,
    /// The readings file to write
    #[arg(short, long)]
    output: Option<PathBuf>,
    /// The carrier frequency to write in each row
    #[arg(long, requires = "output")]
    frequency_thz: Option<f64>,
    #[command(flatten)]
    layout: layout::Arguments,
    #[command(flatten)]
    matching: matching::Arguments,
}

/// All that is kept of a trace.
#[derive(Serialize)]
struct Summary {
    file: String,
    channel: String,
    segment: usize,
    state: String,
    samples: usize,
    start_s: f64,
    interval_s: f64,
    delay_s: Option<f64>,
    delay_std_s: Option<f64>,
    area: f64,
    polarity: Option<&'static str>,
    warnings: Vec<String>,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let listed = TraceFiles::list(&arguments.traces)?;
    files::check_outputs(&arguments.output, listed.paths().iter().chain(arguments.matching.inputs()))?;
    let matched = arguments.matching.files(&listed, &arguments.layout.reader(), arguments.output.is_some(), output)?;
    let paths: Vec<(usize, &Path)> = matched.paths().enumerate().collect();
    let analyzer = arguments.analyzer();
    let (bar, mut by_file) = (ProgressBar::new(paths.len() as u64), Vec::new());
    // One file for each thread at a time, so that memory does not grow with their number.
    for paths in paths.chunks(rayon::current_num_threads()) {
        let results: Vec<_> =
            paths.par_iter().map(|&(file, path)| summarize(&matched, file, path, &analyzer)).collect();
        by_file.extend(results.into_iter().collect::<Result<Vec<_>>>()?);
        bar.inc(paths.len() as u64);
    }
    bar.finish_and_clear();

    let segments: Vec<usize> = by_file.iter().map(Vec::len).collect();
    let mut traces: Vec<Summary> = by_file.into_iter().flatten().collect();
    traces.iter_mut().zip(matched.traces(&segments)?).for_each(|(trace, own)| trace.state = own.state().to_owned());
    warn(&traces, output);
    if let Some(path) = &arguments.output {
        let readings = readings(&traces, arguments.frequency_thz)?;
        files::write(path, |file| mdsd_io::write_readings(file, &readings))?;
    }
    output.line("state    samples     start, ns  interval, ns       delay, ps      ±, ps        area  file");
    for trace in &traces {
        let in_ps = |seconds: Option<f64>| seconds.map_or("-".to_owned(), |seconds| format!("{:.3}", seconds * 1e12));
        output.line(format!(
            "{:6} {:9} {:13.4} {:13.6} {:>15} {:>10} {:11.4e}  {}",
            trace.state.escape_debug().to_string(),
            trace.samples,
            trace.start_s * 1e9,
            trace.interval_s * 1e9,
            in_ps(trace.delay_s),
            in_ps(trace.delay_std_s),
            trace.area,
            trace.file
        ));
    }
    output.data("traces", traces);
    Ok(())
}

impl Arguments {
    fn analyzer(&self) -> Analyzer {
        let analyzer = Analyzer::new().baseline(self.baseline.map_or(Baseline::Automatic, Baseline::Level));
        let analyzer =
            self.window_ns.iter().fold(analyzer, |analyzer, ends| analyzer.window(ends[0] / 1e9, ends[1] / 1e9));
        analyzer.quadrature(match self.quadrature {
            Rule::Trapezoid => Quadrature::Trapezoid,
            Rule::Simpson => Quadrature::Simpson,
            Rule::ThreeEighths => Quadrature::SimpsonThreeEighths,
        })
    }
}

fn summarize(matched: &MatchedFiles, file: usize, path: &Path, analyzer: &Analyzer) -> Result<Vec<Summary>> {
    let recording = matched.read(file)?;
    let summary = |(trace, segment): (&mdsd_io::Trace, usize)| {
        let pulse = match analyzer.analyze(trace.samples(), trace.start_s(), trace.interval_s()) {
            Err(mdsd_estimator::Error::NoPulse) => None,
            result => Some(result.with_context(|| path.display().to_string())?),
        };
        let doubts = pulse.as_ref().map_or(&[PulseWarning::NoClearPulse][..], Pulse::warnings);
        Ok(Summary {
            file: path.display().to_string(),
            channel: recording.channel().to_owned(),
            segment,
            state: String::new(),
            samples: trace.samples().len(),
            start_s: trace.start_s(),
            interval_s: trace.interval_s(),
            delay_s: pulse.as_ref().map(Pulse::delay),
            delay_std_s: pulse.as_ref().map(Pulse::delay_std),
            area: pulse.as_ref().map_or(0.0, Pulse::area),
            polarity: pulse
                .as_ref()
                .map(|pulse| if pulse.polarity() == Polarity::Positive { "positive" } else { "negative" }),
            warnings: recording.warnings().iter().cloned().chain(doubts.iter().map(ToString::to_string)).collect(),
        })
    };
    recording.segments().iter().zip(1..).map(summary).collect()
}

/// One warning for each cause, however many traces share it.
fn warn(traces: &[Summary], output: &mut Output) {
    let mut causes = BTreeMap::<&str, Vec<&str>>::new();
    for trace in traces {
        trace.warnings.iter().for_each(|warning| causes.entry(warning).or_default().push(&trace.file));
    }
    for (cause, mut names) in causes {
        names.dedup();
        let rest = if names.len() > 5 { format!(" and {} more", names.len() - 5) } else { String::new() };
        output.warn(format!("{}{rest}: {cause}", names[..names.len().min(5)].join(", ")));
    }
}

/// A flat trace has no delay, and so no row.
fn readings(traces: &[Summary], frequency_thz: Option<f64>) -> Result<Readings> {
    let pulses = || traces.iter().filter_map(|trace| Some((trace, trace.delay_s?, trace.delay_std_s?)));
    let mut readings = Readings::new(pulses().map(|pulse| &pulse.0.state))?
        .with(Quantity::DelayPs, pulses().map(|pulse| pulse.1 * 1e12).collect())?
        .with(Quantity::PowerMw, pulses().map(|pulse| pulse.0.area * 1e9).collect())?;
    // Without noise in the quiet samples, as in a coarsely rounded or computed trace, σ is unknown.
    if pulses().all(|(trace, _, error)| error > 1e-9 * trace.interval_s) {
        readings = readings.with(Quantity::SigmaPs, pulses().map(|pulse| pulse.2 * 1e12).collect())?;
    }
    if let Some(frequency) = frequency_thz {
        readings = readings.with(Quantity::FrequencyThz, pulses().map(|_| frequency).collect())?;
    }
    Ok(readings)
}
