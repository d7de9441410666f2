//! The binary files of instruments, and arrays of traces.

mod array;
mod array_times;
mod bytes;
mod keysight;
mod lecroy;
mod sequence;
mod stored;
mod tektronix;

use std::io::Read;

use stokes_core::marks::is_mark;
use stokes_core::simd::vectorized;
pub(crate) use stored::StoredSequence;

use super::{Recording, Trace, TraceReader, channel};
use crate::error::malformed;
use crate::remark::Remarks;
use crate::{Result, limits};

/// How many of a file's first bytes tell its format.
pub(super) const SIGNATURE_BYTES: usize = 128;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    LeCroy,
    Keysight,
    Tektronix,
    Array,
}

impl Format {
    /// The format that a file's first bytes show, whatever its name.
    pub(super) fn of(start: &[u8]) -> Option<Self> {
        if lecroy::descriptor_start(start).is_some() {
            Some(Self::LeCroy)
        } else if keysight::has_signature(start) {
            Some(Self::Keysight)
        } else if tektronix::has_signature(start) {
            Some(Self::Tektronix)
        } else {
            array::has_signature(start).then_some(Self::Array)
        }
    }

    /// `input` is the whole file, and `start` a copy of its first bytes.
    pub(super) fn read(self, start: &[u8], input: &mut dyn Read, reader: &TraceReader) -> Result<Recording> {
        let mut channels = match self {
            Self::LeCroy => vec![lecroy::read(start, input)?],
            Self::Keysight => keysight::read(input)?,
            Self::Tektronix => tektronix::read(input)?,
            Self::Array => return array::read(input, reader),
        };
        let names: Vec<String> = channels.iter().map(|channel| channel.channel.clone()).collect();
        let choice = channel::choose(&names, None, reader).map_err(malformed)?;
        let mut take = |position: usize| {
            let segments = std::mem::take(&mut channels[position].segments);
            Recording::new(channel::shown(&names[position], position), segments, Remarks::default())
        };
        let mut recording = take(choice.signal);
        let first = &recording.segments[0];
        recording
            .remarks
            .extend(choice.remark.into_iter().chain(reader.contradictions(first.start_s, first.interval_s)));
        match choice.reference {
            Some(position) => recording.with_reference(take(position)),
            None => Ok(recording),
        }
    }
}

/// Checks the counts that a header states, before anything is allocated for them.
fn check_size(segments: u64, samples: u64) -> Result<()> {
    limits::check("segments", segments, super::MAX_SEGMENTS)?;
    limits::check("samples", samples, limits::MAX_SAMPLES)
}

/// A trace, if its numbers are usable.
fn checked_trace(start_s: f64, interval_s: f64, samples: Vec<f64>) -> Result<Trace> {
    if samples.len() < 2 {
        return Err(malformed("the file has fewer than two samples in a trace"));
    }
    super::check_time_base(start_s, interval_s, samples.len()).map_err(crate::Error::Format)?;
    // Without an early exit the test is vectorized.
    let is_usable = |sample: &f64| sample.is_finite() & !is_mark(*sample);
    let are_usable = vectorized(
        #[inline(always)]
        || samples.iter().fold(true, |all, sample| all & is_usable(sample)),
    );
    if !are_usable {
        let sample = samples.iter().take_while(|sample| is_usable(sample)).count() + 1;
        return Err(malformed(format!(
            "sample {sample} of a trace is NaN, infinite, or an instrument's mark for over range or a hole: measure it again"
        )));
    }
    Ok(Trace { start_s, interval_s, samples })
}

/// Adds a waveform to its channel, whose further waveforms are its further segments.
fn add_segment(channels: &mut Vec<Recording>, name: String, trace: Trace) -> Result<()> {
    const MOST_CHANNELS: u64 = 256;
    match channels.iter_mut().find(|channel| channel.channel == name) {
        Some(channel) => channel.segments.push(trace),
        None => channels.push(Recording::new(name, vec![trace], Remarks::default())),
    }
    limits::check("channels", channels.len() as u64, MOST_CHANNELS)
}

/// Refuses a waveform that is not a linear signal against time, such as a spectrum.
fn check_units(horizontal: &str, vertical: &str) -> Result<()> {
    if !["", "s"].contains(&horizontal.to_lowercase().as_str()) {
        return Err(malformed(format!("the horizontal axis is in {horizontal:?}: save a waveform against time")));
    }
    if vertical.to_lowercase().starts_with("db") {
        return Err(malformed(super::in_decibels()));
    }
    Ok(())
}
