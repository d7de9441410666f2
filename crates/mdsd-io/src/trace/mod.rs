//! The traces of oscilloscopes, as text or in binary.

mod binary;
mod channel;
mod clock;
mod columns;
mod export;
mod numbered;
mod read;
mod reader;
mod rows;
mod sections;
mod segments;
mod settings;
mod timebase;

use std::io::Write;

pub(crate) use binary::StoredSequence;
pub use numbered::TraceFolder;
pub(crate) use read::may_be_trace;
pub use reader::TraceReader;

use stokes_core::marks::is_mark;
use stokes_core::message::Message;

use crate::error::{fault, malformed};
use crate::remark::{Remark, Remarks};
use crate::{Result, text};

/// More than an instrument's memory holds, and few enough that their list stays small.
const MAX_SEGMENTS: u64 = 1 << 20;

fn in_decibels() -> Message {
    fault("the channel is in decibels, and a delay needs a linear signal", "export it in V or W")
}

/// Refuses a time base on which the samples cannot be told apart.
fn check_time_base(start_s: f64, interval_s: f64, samples: usize) -> std::result::Result<(), Message> {
    /// A float holds a start of this many intervals to a ten-thousandth of one.
    const LATEST_START: f64 = 1e12;
    if !(interval_s > 0.0 && (start_s + interval_s * samples as f64).is_finite()) {
        return Err(format!("the start {start_s:e} s or the sample interval {interval_s:e} s is out of range").into());
    }
    if start_s.abs() > LATEST_START * interval_s {
        let cause = format!("the start {start_s:e} s swallows the sample interval of {interval_s:e} s");
        return Err(fault(cause, "count it from the trigger, or remove it if it is the time of day"));
    }
    Ok(())
}

/// Evenly spaced samples of one channel.
///
/// This is a trace from a file. A simulated bench's is
/// [`fiber_sim::Trace`](https://docs.rs/fiber-sim/0.2/fiber_sim/struct.Trace.html).
#[derive(Debug, Clone, PartialEq)]
pub struct Trace {
    start_s: f64,
    interval_s: f64,
    samples: Vec<f64>,
}

impl Trace {
    pub(crate) fn into_samples(self) -> Vec<f64> {
        self.samples
    }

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
    remarks: Remarks,
    reference: Option<Box<Recording>>,
}

impl Recording {
    fn new(channel: String, segments: Vec<Trace>, remarks: Remarks) -> Self {
        Self { channel, segments, remarks, reference: None }
    }

    /// Its segments, and those of its reference, which are as many or none.
    pub(crate) fn into_channels(self) -> [Vec<Trace>; 2] {
        [self.segments, self.reference.map_or_else(Vec::new, |reference| reference.segments)]
    }

    /// The reference's own remarks join this recording's.
    pub(crate) fn with_reference(mut self, reference: Self) -> Result<Self> {
        let own = self.segments.len();
        let other = reference.segments.len();
        if own != other {
            return Err(malformed(format!("the reference channel has {other} segments, but the signal has {own}")));
        }
        let own = reference.remarks().iter().filter(|remark| !self.remarks().contains(remark));
        let more: Vec<Remark> = own.map(|remark| Remark::InReference { remark: Box::new(remark.clone()) }).collect();
        self.remarks.extend(more);
        Ok(Self { reference: Some(Box::new(reference)), ..self })
    }

    /// The channel's name in the file.
    pub fn channel(&self) -> &str {
        &self.channel
    }

    /// One trace or more: those of a sequence, the rows of an array, or in text a new one wherever
    /// the time starts over.
    pub fn segments(&self) -> &[Trace] {
        &self.segments
    }

    /// What was assumed or left out.
    pub fn remarks(&self) -> &[Remark] {
        self.remarks.as_slice()
    }

    /// The [reference channel](TraceReader::reference_channel), with as many segments, if one was asked for.
    pub fn reference(&self) -> Option<&Self> {
        self.reference.as_deref()
    }
}

/// Writes a sampled photocurrent under the header `time_s,current_a`. The start and the currents
/// read back exactly, and the interval to the rounding of the last time stamp.
///
/// # Errors
/// [`Format`](crate::Error::Format) unless all the numbers are finite and the interval is positive;
/// those of `output`.
pub fn write_trace(output: impl Write, start_s: f64, interval_s: f64, currents_a: &[f64]) -> Result<()> {
    write_channels(output, start_s, interval_s, &[currents_a])
}

/// The signal, and the reference if there is one.
fn write_channels(mut output: impl Write, start_s: f64, interval_s: f64, channels: &[&[f64]]) -> Result<()> {
    let (samples, time) = (channels[0].len(), |index: usize| start_s + index as f64 * interval_s);
    let is_sound = |channel: &&[f64]| channel.len() == samples && channel.iter().all(|&x| x.is_finite() && !is_mark(x));
    if !(interval_s > 0.0 && time(samples).is_finite() && channels.iter().all(is_sound)) {
        let needs = "finite numbers, none of them an instrument's mark, a positive interval and channels of one length";
        return Err(malformed(format!("a trace needs {needs}")));
    }
    writeln!(output, "{}", ["time_s", "current_a", "reference_a"][..=channels.len()].join(","))?;
    text::write_rows(output, samples, 1 + channels.len(), |index, row| {
        text::push_number(row, time(index));
        for channel in channels {
            row.push(b',');
            text::push_number(row, channel[index]);
        }
    })
}
