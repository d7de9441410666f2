//! Oscilloscope exports, recognized by their structure.

mod columns;
mod preamble;
mod rows;
mod segments;
mod timebase;

use std::io::{Read, Write};

use crate::Result;
use crate::error::malformed;
use crate::text::{self, Row, Text};
use rows::{Part, Rows};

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
    /// [`TooLarge`](crate::Error::TooLarge) past the [`limits`](crate::limits).
    pub fn read(&self, input: impl Read) -> Result<Recording> {
        let text = Text::new(input)?;
        let (layout, mut columns) = columns::recognize(&text.head(), self)?;
        let parse = |part: &mut Part, row: &Row<'_>| {
            let time = columns.time.map(|column| row.number(column)).transpose()?;
            let value = row.optional_number(columns.value)?.unwrap_or(f64::NAN);
            if text::is_over_range(value) {
                return Err(row.refuse(columns.value, text::OVER_RANGE));
            }
            part.push(row.line, time, value);
            Ok(())
        };
        let mut rows = Rows::default();
        text.rows_then(&layout, parse, Part::finish, |part| rows.append(&part))?;
        let segments = segments::split(rows, &mut columns)?;
        Ok(Recording { channel: columns.channel, segments, warnings: columns.warnings })
    }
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
