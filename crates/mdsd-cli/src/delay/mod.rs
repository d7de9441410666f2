//! `mdsd delay`: oscilloscope traces → delays and a readings file.

mod layout;
mod matching;
mod table;
mod timing;

use std::path::PathBuf;

use anyhow::Result;
use indicatif::ProgressBar;
use mdsd_io::{FileKind, FileTimer, Quantity, TraceFiles};

use crate::output::Output;

#[derive(clap::Args)]
pub struct Arguments {
    /// Trace files (text, .trc, .bin, .isf, .npy, .npz, .mat), or folders of them
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// The readings file to write
    #[arg(short, long)]
    output: Option<PathBuf>,
    /// The carrier frequency to write in each row
    #[arg(long, requires = "output")]
    frequency_thz: Option<f64>,
    #[command(flatten)]
    timing: Box<timing::Arguments>,
    #[command(flatten)]
    layout: Box<layout::Arguments>,
    #[command(flatten)]
    matching: matching::Arguments,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let listed = TraceFiles::list(&arguments.traces)?;
    let inputs = listed.paths().iter().chain(arguments.matching.inputs()).chain(&arguments.timing.template);
    let saver = output.files().reads(inputs).writes(FileKind::Readings, &arguments.output).check()?;

    let reader = arguments.layout.reader();
    let mut timer = FileTimer::new().timer(arguments.timing.timer(&reader)?);
    let reader = arguments.timing.with_reference(reader);
    let launch = arguments.matching.launch(output)?;
    let matched = arguments.matching.files(&listed, &reader, launch.as_ref(), arguments.output.is_some(), output)?;
    if let Some(launch) = &launch {
        timer = timer.launch(launch);
    }

    let bar = ProgressBar::new(matched.paths().len() as u64);
    let timed = timer.time_matched(&matched, || bar.inc(1));
    bar.finish_and_clear();
    let timed = timed?;
    output.explain(timed.warnings().iter().chain(timed.notes()));
    if let Some(path) = &arguments.output {
        let mut readings = timed.readings()?;
        if let Some(frequency) = arguments.frequency_thz {
            let column = vec![frequency; readings.len()];
            readings = readings.with(Quantity::FrequencyThz, column)?;
        }
        saver.readings(path, &readings)?;
    }
    table::print(&timed, output);
    Ok(())
}
