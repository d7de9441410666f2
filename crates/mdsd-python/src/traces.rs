//! Traces, as arrays or as files, → readings.

use std::path::PathBuf;

use mdsd_estimator::pulse::{Analyzer, Timer, TimingMethod};
use mdsd_io::{FileTimer, MatchRule, Matching, Segments, TraceReader};
use ndarray::Ix2;
use pyo3::prelude::*;
use stokes_core::message::Explain;

use crate::arguments::{Any, array, choice, column, if_given};
use crate::error::{Result, invalid, warn};
use crate::launch::LaunchSet;
use crate::readings::Readings;
use crate::schedule;
use crate::threads::Compute;

const NS_PER_S: f64 = 1e9;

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
    let set = launch.get().set();
    let timing = launch.py().compute(|| {
        let mut timing = match references {
            Some(references) => timer.time_with_reference(traces, references, start_s, interval_s)?,
            None => timer.time(traces, start_s, interval_s)?,
        };
        if let Some(groups) = set.groups_of_states() {
            timing = timing.in_gates(&set.group_sizes(), shots.iter().map(|&state| groups[state]))?;
        }
        timing.with_repeats(&shots)
    })?;
    // A flat trace has no reading, and gets no row.
    let timed = Vec::from_iter(timing.traces().iter().filter(|trace| trace.reading().is_some()));
    if timed.is_empty() {
        return Err(invalid("no trace has a pulse"));
    }
    let states = timed.iter().map(|trace| shots[trace.part()]).collect();
    let fill = |table: mdsd_io::Readings| {
        let table = table.with_traces(timed.iter().copied())?.with_impulse_response(timing.impulse_response(), 1.0)?;
        if schedule.is_some() { schedule::with_steps(table, timed.iter().map(|trace| trace.part())) } else { Ok(table) }
    };
    Readings::of_columns(launch, states, fill, &timing.messages())
}

/// The readings of an oscilloscope's files, as `mdsd delay` gives them.
///
/// `paths` is a file or a folder, or several of them. Their names must prove their order, which is that of the
/// `schedule` or else of the states; or a `pattern` such as "state{state}_rep{repeat}" reads the names. `channel` and
/// `reference_channel` name the fiber's channel and the tap of the launched pulse. `interval_ns` and `start_ns` are for
/// files without times. `method` and the windows are those of `time_traces`.
///
/// The rest are for what the files do not show themselves, and a message names the one that is needed.
///
/// match: "order" takes the files in natural order, "number" by the number in their names, and "name" as labels.
/// segments: "repeats" takes a file's segments for repeats of its state, and "states" each for the next state.
/// time_unit: that of times for which a file states none, from "fs" to "s".
/// first_line, delimiter: where the samples of a text file begin, from 1, and the character between its cells.
/// time_column, value_column: the columns of the times and the samples, from 1; "none" if there are no times.
/// segment_samples: the samples in each segment of a text file whose time does not start over.
#[pyfunction]
#[pyo3(signature = (
    launch, paths, *, schedule=None, pattern=None, channel=None, reference_channel=None, interval_ns=None,
    start_ns=None, method="moment", window_ns=None, reference_window_ns=None, r#match="auto", segments="repeats",
    time_unit=None, first_line=None, delimiter=None, time_column=None, value_column=None, segment_samples=None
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
    r#match: &str,
    segments: &str,
    time_unit: Option<&str>,
    first_line: Option<u64>,
    delimiter: Option<char>,
    time_column: Option<Any<'py>>,
    value_column: Option<usize>,
    segment_samples: Option<usize>,
) -> Result<Readings> {
    if reference_window_ns.is_some() && reference_channel.is_none() {
        return Err(invalid("reference_window_ns needs reference_channel"));
    }
    let paths: Vec<PathBuf> = match paths.extract() {
        Ok(path) => vec![path],
        Err(_) => paths.try_iter()?.map(|path| path?.extract()).collect::<PyResult<_>>()?,
    };
    let time_column = time_column.map(|column| match column.extract::<&str>() {
        Ok(word) => choice("time_column", word, [("none", None)]),
        Err(_) => Ok(Some(column.extract::<usize>()?)),
    });
    let reader = TraceReader::new();
    let reader = if_given(reader, channel, TraceReader::channel);
    let reader = if_given(reader, reference_channel, TraceReader::reference_channel);
    let reader = if_given(reader, interval_ns.map(|time| time / NS_PER_S), TraceReader::interval_s);
    let reader = if_given(reader, start_ns.map(|time| time / NS_PER_S), TraceReader::start_s);
    let reader = if_given(reader, time_unit, TraceReader::time_unit);
    let reader = if_given(reader, first_line, TraceReader::first_line);
    let reader = if_given(reader, delimiter, TraceReader::delimiter);
    let reader = if_given(reader, time_column.transpose()?, TraceReader::time_column);
    let reader = if_given(reader, value_column, TraceReader::value_column);
    let reader = if_given(reader, segment_samples, TraceReader::segment_samples);

    let segments = choice("segments", segments, [("repeats", Segments::Repeats), ("states", Segments::States)])?;
    let matching = matching(r#match, pattern)?.segments(segments);
    let timer = timer(method, window_ns, reference_window_ns)?;
    let mut files = FileTimer::new().reader(reader).matching(matching).timer(timer).launch(&launch.get().labelled);
    if let Some(schedule) = schedule {
        files = files.schedule(&schedule::labelled(launch.get(), &schedule)?);
    }
    let timed = launch.py().compute(|| files.time(paths))?;
    let remarks = Vec::from_iter(timed.warnings().iter().chain(timed.notes()).map(Explain::message));
    warn(launch.py(), &remarks)?;
    let table = launch.py().compute(|| timed.readings())?;
    Ok(Readings::of_files(launch, table, &remarks)?)
}

/// The keywords `match` and `pattern`.
pub fn matching(rule: &str, pattern: Option<impl Into<String>>) -> Result<Matching> {
    let rules = [
        ("auto", MatchRule::Auto),
        ("order", MatchRule::Order),
        ("number", MatchRule::Number),
        ("name", MatchRule::Name),
    ];
    Ok(if_given(Matching::new().rule(choice("match", rule, rules)?), pattern, Matching::pattern))
}
