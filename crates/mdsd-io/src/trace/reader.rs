//! The choices of how a trace file is read.

use super::clock::SAME_INTERVAL;
use crate::Remark;

/// Reads the traces of oscilloscopes, digitizers and photon counters, in the format that a file's
/// contents show: text exports, LeCroy `.trc`, Keysight `.bin`, Tektronix `.isf`, or a (trace,
/// sample) array in `.npy`, `.npz` or `.mat`.
///
/// ```
/// let export = "Time,Channel A\n(ns),(mV)\n\n0,1\n2,5\n4,1\n";
/// let recording = mdsd_io::TraceReader::new().read(export.as_bytes())?;
/// assert_eq!(recording.segments()[0].interval_s(), 2e-9);
/// assert_eq!(recording.segments()[0].samples(), [0.001, 0.005, 0.001]);
/// # Ok::<(), mdsd_io::Error>(())
/// ```
///
/// A text file's layout is recognized. Where it is not, state it; an error's remedy names the choice to make.
///
/// ```
/// let export = "1 2 3\nsample 5 of 9\n7 0.5 0\n7 0.25 2\n";
/// let reader = mdsd_io::TraceReader::new().first_line(3).time_column(Some(3)).value_column(2).time_unit("ns");
/// assert_eq!(reader.read(export.as_bytes())?.segments()[0].samples(), [0.5, 0.25]);
/// # Ok::<(), mdsd_io::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct TraceReader {
    pub(crate) channel: Option<String>,
    pub(crate) reference_channel: Option<String>,
    pub(super) time_unit: Option<String>,
    pub(super) interval_s: Option<f64>,
    pub(super) start_s: Option<f64>,
    pub(super) first_line: Option<u64>,
    pub(super) delimiter: Option<char>,
    /// `Some(None)` states that there is none.
    pub(super) time_column: Option<Option<usize>>,
    pub(super) value_column: Option<usize>,
    pub(super) segment_length: Option<usize>,
}

impl TraceReader {
    /// Reads the first channel, and takes times with no stated unit as seconds, as instruments do.
    pub fn new() -> Self {
        Self::default()
    }

    /// Picks a channel by its name (`CH2`) or the end of its name (`2`, `B`). If no name ends in a
    /// number, a number is the channel's position, from 1. In a file of arrays, it is an array's key.
    pub fn channel(self, channel: impl Into<String>) -> Self {
        Self { channel: Some(channel.into()), ..self }
    }

    /// Reads a second channel too, named as for [`channel`](Self::channel), which becomes the
    /// recording's [`reference`](crate::Recording::reference).
    pub fn reference_channel(self, channel: impl Into<String>) -> Self {
        Self { reference_channel: Some(channel.into()), ..self }
    }

    /// Sets the unit of time, from `fs` to `s`, for a file that states none or an unknown one.
    pub fn time_unit(self, unit: impl Into<String>) -> Self {
        Self { time_unit: Some(unit.into()), ..self }
    }

    /// Sets the time between samples, in s, for a file that has neither times nor an increment.
    pub fn interval_s(self, interval_s: f64) -> Self {
        Self { interval_s: Some(interval_s), ..self }
    }

    /// Sets the time of the first sample, in s, for an array or text without times. It is
    /// otherwise the header's, or 0.
    pub fn start_s(self, start_s: f64) -> Self {
        Self { start_s: Some(start_s), ..self }
    }

    /// States the line of a text file, from 1, on which the samples begin.
    pub fn first_line(self, line: u64) -> Self {
        Self { first_line: Some(line), ..self }
    }

    /// States what separates the cells of a text file: `,`, `;`, a tab, or a space for any run of spaces.
    pub fn delimiter(self, delimiter: char) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// States the column of a text file, from 1, that holds the times, or that none does. With
    /// none, [`interval_s`](Self::interval_s) overrules the header's.
    pub fn time_column(self, column: Option<usize>) -> Self {
        Self { time_column: Some(column), ..self }
    }

    /// States the column of a text file, from 1, that holds the samples, in place of a channel.
    pub fn value_column(self, column: usize) -> Self {
        Self { value_column: Some(column), ..self }
    }

    /// States the samples in each segment of a text file whose time does not start over.
    pub fn segment_samples(self, samples: usize) -> Self {
        Self { segment_length: Some(samples), ..self }
    }

    /// What to say if a file has a time base of its own, and another was given.
    pub(super) fn contradictions(&self, start_s: f64, interval_s: f64) -> impl Iterator<Item = Remark> + use<> {
        let of_interval = self.interval_s.filter(|given| (given / interval_s - 1.0).abs() > SAME_INTERVAL);
        let of_start = self.start_s.filter(|given| (given - start_s).abs() > SAME_INTERVAL * interval_s);
        let of_interval = of_interval.map(|_| Remark::GivenIntervalUnused { interval_s });
        of_interval.into_iter().chain(of_start.map(|_| Remark::GivenStartUnused))
    }
}
