//! Oscilloscope exports, recognized by their structure.

mod columns;
mod order;
mod preamble;
mod timebase;

use std::io::{Read, Write};

use crate::error::{at_line, malformed};
use crate::text::names::scaled;
use crate::text::{self, Row, Text};
use crate::{Result, limits};
use columns::{Clock, Columns};
pub use order::{natural_order, numbers_in_names};

/// Evenly spaced samples of one channel.
#[derive(Debug, Clone, PartialEq)]
pub struct Trace {
    start_s: f64,
    interval_s: f64,
    samples: Vec<f64>,
}

impl Trace {
    /// The time of the first sample, in s.
    pub fn start_s(&self) -> f64 {
        self.start_s
    }

    /// The time between samples, in s.
    pub fn interval_s(&self) -> f64 {
        self.interval_s
    }

    /// The samples, without the prefix of their unit: in V if the file has mV.
    pub fn samples(&self) -> &[f64] {
        &self.samples
    }
}

/// One channel of one file.
#[derive(Debug, Clone, PartialEq)]
pub struct Recording {
    channel: String,
    segments: Vec<Trace>,
    warnings: Vec<String>,
}

impl Recording {
    /// The channel's name in the file.
    pub fn channel(&self) -> &str {
        &self.channel
    }

    /// One trace or more: a new one begins wherever the time starts over.
    pub fn segments(&self) -> &[Trace] {
        &self.segments
    }

    /// What was assumed or left out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// Reads the CSV exports of oscilloscopes: Tektronix, Keysight, Rigol, LeCroy, Siglent,
/// Rohde & Schwarz, PicoScope, and others of the same structure.
///
/// ```
/// let export = "Time,Channel A\n(ns),(mV)\n\n0,1\n2,5\n4,1\n";
/// let recording = mdsd_io::TraceReader::new().read(export.as_bytes())?;
/// assert_eq!(recording.segments()[0].interval_s(), 2e-9);
/// assert_eq!(recording.segments()[0].samples(), [0.001, 0.005, 0.001]);
/// # Ok::<(), mdsd_io::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct TraceReader {
    channel: Option<String>,
    time_unit: Option<String>,
    interval_s: Option<f64>,
}

/// Times and values, with NaN for a blank value.
#[derive(Default)]
struct Rows {
    times: Vec<f64>,
    values: Vec<f64>,
    /// (row, its line), for each row that is not on the line after the previous row.
    jumps: Vec<(usize, u64)>,
}

impl Rows {
    fn line(&self, row: usize) -> u64 {
        let jump = self.jumps[self.jumps.partition_point(|jump| jump.0 <= row) - 1];
        jump.1 + (row - jump.0) as u64
    }
}

impl TraceReader {
    /// Reads the first channel, and takes times with no stated unit as seconds, as instruments do.
    pub fn new() -> Self {
        Self::default()
    }

    /// Picks a channel by its name (`CH2`) or the end of its name (`2`, `B`). If no name ends in a
    /// number, a number is the channel's position, from 1.
    pub fn channel(self, channel: impl Into<String>) -> Self {
        Self { channel: Some(channel.into()), ..self }
    }

    /// Sets the unit of time, from `fs` to `s`, for a file that states none.
    pub fn time_unit(self, unit: impl Into<String>) -> Self {
        Self { time_unit: Some(unit.into()), ..self }
    }

    /// Sets the time between samples, in s, for a file that has neither times nor an increment.
    pub fn interval_s(self, interval_s: f64) -> Self {
        Self { interval_s: Some(interval_s), ..self }
    }

    /// Reads one file. Where time stamps are rounded, the start and interval come from a fit.
    ///
    /// # Errors
    /// [`Line`](crate::Error::Line) for an unknown channel or unit, a bad number, a gap or uneven
    /// sampling; [`Format`](crate::Error::Format) if there are no samples;
    /// [`TooLarge`](crate::Error::TooLarge) past the [`limits`].
    pub fn read(&self, input: impl Read) -> Result<Recording> {
        let text = Text::new(input)?;
        let (layout, mut columns) = columns::recognize(&text.head(), self)?;
        let parse = |rows: &mut Rows, row: &Row<'_>| {
            let count = rows.values.len();
            if rows.jumps.last().is_none_or(|&(first, line)| line + (count - first) as u64 != row.line) {
                rows.jumps.push((count, row.line));
            }
            if let Some(column) = columns.time {
                rows.times.push(row.number(column)?);
            }
            let value = row.optional_number(columns.value)?;
            rows.values.push(value.map_or(f64::NAN, |value| scaled(value, columns.value_exponent)));
            Ok(())
        };
        let mut rows = Rows::default();
        text.rows(&layout, parse, |part| {
            let before = rows.values.len();
            limits::check("samples", (before + part.values.len()) as u64, limits::MAX_SAMPLES)?;
            part.jumps.iter().try_for_each(|&(row, line)| limits::append(&mut rows.jumps, &[(before + row, line)]))?;
            limits::append(&mut rows.times, &part.times)?;
            limits::append(&mut rows.values, &part.values)
        })?;
        let segments = segments(rows, &mut columns)?;
        Ok(Recording { channel: columns.channel, segments, warnings: columns.warnings })
    }
}

fn segments(mut rows: Rows, columns: &mut Columns) -> Result<Vec<Trace>> {
    let count = rows.values.len();
    if count < 2 {
        return Err(malformed("the file has fewer than two samples"));
    }
    let restarts = || (1..rows.times.len()).filter(|&row| rows.times[row] < rows.times[row - 1]);
    let length = restarts().next().unwrap_or(count);
    if length < count && (length < 2 || count % length != 0 || !restarts().eq((length..count).step_by(length))) {
        let cause = "the time goes back, but not to begin segments of equal length: are the rows out of order?";
        return Err(at_line(rows.line(length), cause));
    }
    let mut segments = Vec::new();
    for first in (0..count).step_by(length) {
        // Some instruments leave a channel blank before and after its record.
        let values = &rows.values[first..first + length];
        let skipped = values.iter().take_while(|value| value.is_nan()).count();
        let kept = values[skipped..].iter().rposition(|value| !value.is_nan()).map_or(0, |last| last + 1);
        let span = first + skipped..first + skipped + kept;
        if kept < 2 {
            return Err(at_line(rows.line(first), "the channel has fewer than two samples: pick another"));
        }
        if let Some(row) = span.clone().find(|&row| rows.values[row].is_nan()) {
            return Err(at_line(rows.line(row), "the sample is blank or NaN, so the trace has a gap"));
        }
        let fit = |stated| {
            timebase::fit(&rows.times[span.clone()], stated)
                .map_err(|(at, cause)| at_line(rows.line(span.start + at), cause))
        };
        let (start_s, interval_s) = match columns.clock {
            Clock::Counted { start_s, interval_s } => {
                if columns.time.is_some() && fit(None)?.interval != 1.0 {
                    return Err(at_line(rows.line(span.start), "the sample numbers do not count by one"));
                }
                (start_s + skipped as f64 * interval_s, interval_s)
            }
            Clock::Stamped { exponent, stated_interval, is_assumed } => {
                let line = fit(stated_interval)?;
                let interval_s = scaled(line.interval, exponent);
                if line.has_repeats {
                    columns.warn("some time stamps repeat, so the samples were spaced evenly by a fit");
                }
                if is_assumed && interval_s >= 1e-5 {
                    columns.warn("the times have no unit, and as seconds they are far apart: give their unit");
                }
                (scaled(line.start, exponent), interval_s)
            }
        };
        if !(start_s.is_finite() && interval_s.is_finite() && interval_s > 0.0) {
            return Err(at_line(rows.line(span.start), "the start or the sample interval is out of range"));
        }
        let samples = if kept == count { std::mem::take(&mut rows.values) } else { rows.values[span].to_vec() };
        segments.push(Trace { start_s, interval_s, samples });
    }
    Ok(segments)
}

/// Writes a sampled photocurrent under the header `time_s,current_a`. The start and the currents
/// read back exactly, and the interval to the rounding of the last time stamp.
///
/// # Errors
/// [`Format`](crate::Error::Format) unless all the numbers are finite and the interval is positive;
/// those of `output`.
pub fn write_trace(mut output: impl Write, start_s: f64, interval_s: f64, currents_a: &[f64]) -> Result<()> {
    let time = |index: usize| start_s + index as f64 * interval_s;
    if !(interval_s > 0.0 && currents_a.iter().chain([&time(currents_a.len())]).all(|value| value.is_finite())) {
        return Err(malformed("a trace needs finite numbers and a positive interval"));
    }
    writeln!(output, "time_s,current_a")?;
    text::write_rows(output, currents_a.len(), 2, |index, row| {
        text::push_number(row, time(index));
        row.push(b',');
        text::push_number(row, currents_a[index]);
    })
}
