//! Traces, as arrays or as files, → readings.

use std::path::PathBuf;

use mdsd_estimator::pulse::{Analyzer, TimedTrace, Timer, Timing, TimingMethod};
use mdsd_io::{FileTimer, Matching, Quantity, TraceReader};
use ndarray::Ix2;
use pyo3::prelude::*;

use crate::arguments::{Any, array, choice, column};
use crate::error::{Result, invalid, warn};
use crate::launch::LaunchSet;
use crate::readings::{Column, Readings};
use crate::schedule;

const NS_PER_S: f64 = 1e9;
const PS_PER_S: f64 = 1e12;

/// Times are in seconds, as those of files are.
fn timer(method: &str, window_ns: Option<Any<'_>>, reference_window_ns: Option<Any<'_>>) -> Result<Timer> {
    let analyzer = |name: &str, window: Option<Any<'_>>| {
        let Some(window) = window else { return Ok(Analyzer::new()) };
        match column(name, &window)?[..] {
            [from, to] => Ok(Analyzer::new().window(from / NS_PER_S, to / NS_PER_S)),
            _ => Err(invalid(format!("{name} must be two times: from and to"))),
        }
    };
    Ok(Timer::new()
        .method(choice("method", method, [("moment", TimingMethod::Moment), ("template", TimingMethod::Template)])?)
        .analyzer(analyzer("window_ns", window_ns)?)
        .reference_analyzer(analyzer("reference_window_ns", reference_window_ns)?))
}

/// The readings of oscilloscope traces: each pulse's delay and area, with σ from the noise of them all.
///
/// `traces` has a row of samples for each step of the `schedule`, or without one for each state. The samples are taken
/// at `start_ns`, `start_ns + interval_ns`, …. `references` holds a tap of each launched pulse on the same time base,
/// which cancels the trigger's jitter and changes of the launched power.
///
/// `method` is "moment", which is exact for any delay spread, or "template", which has the least noise for a spread
/// well under the pulse's width. The windows, as (from, to), keep only that part of each channel. A flat trace gives a
/// warning and no row.
#[pyfunction]
#[pyo3(signature = (
    launch, traces, *, interval_ns, start_ns=0.0, schedule=None, references=None, method="moment", window_ns=None,
    reference_window_ns=None
))]
pub fn time_traces<'py>(
    launch: Bound<'py, LaunchSet>,
    traces: Any<'py>,
    interval_ns: f64,
    start_ns: f64,
    schedule: Option<Any<'py>>,
    references: Option<Any<'py>>,
    method: &str,
    window_ns: Option<Any<'py>>,
    reference_window_ns: Option<Any<'py>>,
) -> Result<Readings> {
    if reference_window_ns.is_some() && references.is_none() {
        return Err(invalid("reference_window_ns needs references"));
    }
    let timer = timer(method, window_ns, reference_window_ns)?;
    let shots = schedule::states(launch.get(), schedule.as_ref())?;
    let traces = array::<f64, Ix2>("traces", &traces)?;
    let traces = traces.as_array();
    if traces.nrows() != shots.len() {
        let source = if schedule.is_some() { "steps in the schedule" } else { "states, and there is no schedule" };
        return Err(invalid(format!("got {} traces for {} {source}", traces.nrows(), shots.len())));
    }
    let references = references.map(|references| array::<f64, Ix2>("references", &references)).transpose()?;
    let references = references.as_ref().map(|references| references.as_array());
    let start_s = start_ns / NS_PER_S;
    let interval_s = interval_ns / NS_PER_S;
    let timing = launch.py().detach(|| {
        let timing = match references {
            Some(references) => timer.time_with_reference(traces, references, start_s, interval_s)?,
            None => timer.time(traces, start_s, interval_s)?,
        };
        timing.with_repeats(&shots)
    })?;
    // A flat trace has no reading, and gets no row.
    let timed = Vec::from_iter(timing.traces().iter().filter(|trace| trace.reading().is_some()));
    if timed.is_empty() {
        return Err(invalid("no trace has a pulse"));
    }
    let states = timed.iter().map(|trace| shots[trace.part()]).collect();
    let steps = schedule.map(|_| schedule::steps(shots.len()));
    Readings::of_columns(launch, states, columns(&timed, steps.as_deref()), notes(&timing))
}

/// The columns that `mdsd_io::TimedFiles::readings` gives to files, for these shots.
fn columns(timed: &[&TimedTrace], steps: Option<&[f64]>) -> [Column; 6] {
    let column = |cell: &dyn Fn(&TimedTrace) -> Option<f64>| timed.iter().map(|trace| cell(trace)).collect();
    [
        (Quantity::DelayPs, column(&|trace| Some(trace.reading()?.delay * PS_PER_S))),
        (Quantity::PowerMw, column(&|trace| Some(trace.reading()?.area * NS_PER_S))),
        (Quantity::SigmaPs, column(&|trace| Some(trace.usable_delay_std()? * PS_PER_S))),
        (Quantity::SigmaMw, column(&|trace| Some(trace.usable_area_std()? * NS_PER_S))),
        (Quantity::Step, column(&|trace| Some(steps?[trace.part()]))),
        (Quantity::LaunchedMw, column(&|trace| Some(trace.reading()?.launched? * NS_PER_S))),
    ]
}

/// The timing's warnings, and one for each fault of single traces, with the first row that has it.
fn notes(timing: &Timing) -> Vec<String> {
    let mut notes = Vec::from_iter(timing.warnings().iter().map(ToString::to_string));
    let mut seen = Vec::new();
    for trace in timing.traces() {
        let pulses = trace.signal().into_iter().chain(trace.reference());
        let faults = pulses.flat_map(|pulse| pulse.warnings()).map(ToString::to_string);
        let flat = trace.reading().is_none().then(|| "a channel is flat, so there is no reading".to_owned());
        for fault in faults.chain(flat) {
            if !seen.contains(&fault) {
                notes.push(format!("in some traces, first at index {}, {fault}", trace.part()));
                seen.push(fault);
            }
        }
    }
    notes
}

/// The readings of an oscilloscope's files, as `mdsd delay` gives them.
///
/// `paths` is a file or a folder, or several of them. Their names must prove their order, which is that of the
/// `schedule` or else of the states; or a `pattern` such as "state{state}_rep{repeat}" reads the names. `channel` and
/// `reference_channel` name the fiber's channel and the tap of the launched pulse. `interval_ns` and `start_ns` are for
/// files without times. The other arguments are those of `time_traces`.
#[pyfunction]
#[pyo3(signature = (
    launch, paths, *, schedule=None, pattern=None, channel=None, reference_channel=None, interval_ns=None,
    start_ns=None, method="moment", window_ns=None, reference_window_ns=None
))]
pub fn time_files<'py>(
    launch: Bound<'py, LaunchSet>,
    paths: Any<'py>,
    schedule: Option<Any<'py>>,
    pattern: Option<&str>,
    channel: Option<&str>,
    reference_channel: Option<&str>,
    interval_ns: Option<f64>,
    start_ns: Option<f64>,
    method: &str,
    window_ns: Option<Any<'py>>,
    reference_window_ns: Option<Any<'py>>,
) -> Result<Readings> {
    if reference_window_ns.is_some() && reference_channel.is_none() {
        return Err(invalid("reference_window_ns needs reference_channel"));
    }
    let paths: Vec<PathBuf> = match paths.extract() {
        Ok(path) => vec![path],
        Err(_) => paths.try_iter()?.map(|path| path?.extract()).collect::<PyResult<_>>()?,
    };
    let mut reader = TraceReader::new();
    if let Some(channel) = channel {
        reader = reader.channel(channel);
    }
    if let Some(channel) = reference_channel {
        reader = reader.reference_channel(channel);
    }
    if let Some(interval) = interval_ns {
        reader = reader.interval_s(interval / NS_PER_S);
    }
    if let Some(start) = start_ns {
        reader = reader.start_s(start / NS_PER_S);
    }
    let timer = timer(method, window_ns, reference_window_ns)?;
    let mut files = FileTimer::new().reader(reader).timer(timer).launch(&launch.get().labelled);
    if let Some(pattern) = pattern {
        files = files.matching(Matching::new().pattern(pattern));
    }
    if let Some(schedule) = schedule {
        files = files.schedule(&schedule::labelled(launch.get(), &schedule)?);
    }
    let timed = launch.py().detach(|| files.time(paths))?;
    let notes = Vec::from_iter(timed.warnings().iter().map(ToString::to_string));
    warn(launch.py(), &notes)?;
    Ok(Readings::of_files(launch, timed.readings()?, notes)?)
}
