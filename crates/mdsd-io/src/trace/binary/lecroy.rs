//! LeCroy's `.trc`: one channel, as one trace or a sequence.
//!
//! The offsets are those of the waveform template LECROY_2_3, which the instruments print for the
//! query `TEMPLATE?`. The descriptor is followed by a text, the trigger times and the samples.

use std::io::Read;

use super::bytes::{Calibration, Header, skip};
use super::sequence::Sequence;
use super::{check_size, check_units};
use crate::array::numbers::{ByteOrder, Encoding, Scalar};
use crate::error::malformed;
use crate::remark::Remarks;
use crate::trace::timebase::EVEN;
use crate::{Recording, Result};

const DESCRIPTOR_BYTES: usize = 346;
const TEMPLATE_NAME: usize = 16;
const COMM_TYPE: usize = 32;
const COMM_ORDER: usize = 34;
const WAVE_DESCRIPTOR: usize = 36;
const USER_TEXT: usize = 40;
const RES_DESC1: usize = 44;
const TRIGTIME_ARRAY: usize = 48;
const RIS_TIME_ARRAY: usize = 52;
const RES_ARRAY1: usize = 56;
const WAVE_ARRAY_1: usize = 60;
const WAVE_ARRAY_COUNT: usize = 116;
const FIRST_VALID_PNT: usize = 124;
const LAST_VALID_PNT: usize = 128;
const FIRST_POINT: usize = 132;
const SPARSING_FACTOR: usize = 136;
const SEGMENT_INDEX: usize = 140;
const SUBARRAY_COUNT: usize = 144;
const VERTICAL_GAIN: usize = 156;
const VERTICAL_OFFSET: usize = 160;
const HORIZ_INTERVAL: usize = 176;
const HORIZ_OFFSET: usize = 180;
const VERTUNIT: usize = 196;
const HORUNIT: usize = 244;
const RECORD_TYPE: usize = 316;
const WAVE_SOURCE: usize = 344;

const NAME_BYTES: usize = 16;
const UNIT_BYTES: usize = 48;
/// A segment's entry holds the time of its trigger, and then that of its first sample from the trigger.
const TRIGGER_BYTES: usize = 16;
const TRIGGER_OFFSET: usize = 8;
/// Each sweep of an interleaved record has the time of its first sample.
const RIS_OFFSET_BYTES: usize = 8;
/// The record types that are a signal against time: single sweep, interleaved, sequence and centered RIS.
const WAVEFORM_TYPES: [u16; 4] = [0, 1, 7, 8];
/// Sources below this code are the inputs, from 0.
const UNKNOWN_SOURCE: u16 = 9;

type Descriptor = Header<DESCRIPTOR_BYTES>;

/// Where the descriptor begins: a block's length, such as `#9000020746`, may come first.
pub(super) fn descriptor_start(start: &[u8]) -> Option<usize> {
    memchr::memmem::find(start, b"WAVEDESC\0")
}

pub(super) fn read(start: &[u8], input: &mut dyn Read) -> Result<Recording> {
    let sequence = read_header(start, input)?;
    sequence.read(input, 0..sequence.starts_s.len())
}

/// Reads up to the first valid sample.
pub(super) fn read_header(start: &[u8], input: &mut dyn Read) -> Result<Sequence> {
    skip(input, descriptor_start(start).unwrap_or(0) as u64)?;
    let mut descriptor = Descriptor::read(input, ByteOrder::Little)?;
    if descriptor.code(COMM_ORDER) == 0 {
        descriptor.order = ByteOrder::Big;
    }
    check_kind(&descriptor)?;
    let encoding = encoding(&descriptor)?;
    let points = descriptor.count(WAVE_ARRAY_COUNT);
    let segments = descriptor.count(SUBARRAY_COUNT).max(1);
    check_size(segments, points)?;
    if points * encoding.width() != descriptor.count(WAVE_ARRAY_1) || !points.is_multiple_of(segments) {
        let bytes = descriptor.count(WAVE_ARRAY_1);
        return Err(malformed(format!(
            "the header is damaged: it has {points} samples in {segments} segments and {bytes} bytes"
        )));
    }
    let starts = read_starts(&descriptor, segments, input)?;
    let interval_s = as_written(descriptor.number(HORIZ_INTERVAL));

    // The instrument pads a record to the width of its screen.
    let valid = descriptor.count(FIRST_VALID_PNT)..points.min(descriptor.count(LAST_VALID_PNT) + 1);
    if valid.is_empty() || (segments > 1 && valid != (0..points)) {
        return Err(malformed("the header marks the samples as not valid: was the acquisition complete?"));
    }
    skip(input, valid.start * encoding.width())?;
    let source = descriptor.code(WAVE_SOURCE);
    let name = if source < UNKNOWN_SOURCE { format!("C{}", source + 1) } else { String::new() };
    Ok(Sequence {
        heading: Recording::new(name, Vec::new(), Remarks::default()),
        calibration: encoding,
        length: (valid.end - valid.start) / segments,
        starts_s: starts.iter().map(|start_s| start_s + valid.start as f64 * interval_s).collect(),
        interval_s,
    })
}

fn check_kind(descriptor: &Descriptor) -> Result<()> {
    let template = descriptor.text(TEMPLATE_NAME, NAME_BYTES);
    if !template.starts_with("LECROY_2_") {
        return Err(malformed(format!("the LeCroy template {template:?} is not read: export the trace as CSV")));
    }
    if !WAVEFORM_TYPES.contains(&descriptor.code(RECORD_TYPE)) {
        return Err(malformed("the record is a histogram, a spectrum or an envelope: save a plain waveform"));
    }
    if descriptor.count(FIRST_POINT) > 0 || descriptor.count(SPARSING_FACTOR) > 1 {
        return Err(malformed("the file has only some of the record's samples: save all of them"));
    }
    check_units(&descriptor.text(HORUNIT, UNIT_BYTES), &descriptor.text(VERTUNIT, UNIT_BYTES))
}

fn encoding(descriptor: &Descriptor) -> Result<Calibration> {
    let sample = match descriptor.code(COMM_TYPE) {
        0 => Scalar::I8,
        1 => Scalar::I16,
        other => return Err(malformed(format!("the header is damaged: its type of sample is {other}"))),
    };
    let gain: f32 = descriptor.number(VERTICAL_GAIN);
    let offset: f32 = descriptor.number(VERTICAL_OFFSET);
    Ok(Calibration {
        encoding: Encoding { scalar: sample, order: descriptor.order },
        gain: gain.into(),
        offset: (-offset).into(),
    })
}

/// Reads from the descriptor's end to the samples, and returns the time of each segment's first one.
fn read_starts(descriptor: &Descriptor, segments: u64, input: &mut dyn Read) -> Result<Vec<f64>> {
    let unread = descriptor.count(WAVE_DESCRIPTOR).checked_sub(DESCRIPTOR_BYTES as u64);
    let unread = unread.ok_or_else(|| malformed("the header is damaged: its descriptor is too short"))?;
    skip(input, unread + descriptor.count(USER_TEXT) + descriptor.count(RES_DESC1))?;
    let mut trigger_bytes = descriptor.count(TRIGTIME_ARRAY);
    let mut starts = Vec::new();
    if segments == 1 {
        if descriptor.count(SEGMENT_INDEX) > 0 && trigger_bytes > 0 {
            return Err(malformed(
                "the file is one segment of a sequence, whose start is in doubt: save the sequence whole",
            ));
        }

        starts.push(descriptor.number(HORIZ_OFFSET));
    } else {
        let rest = trigger_bytes.checked_sub(segments * TRIGGER_BYTES as u64);
        trigger_bytes =
            rest.ok_or_else(|| malformed("the sequence lacks its segments' trigger times: save it whole"))?;
        for _ in 0..segments {
            starts.push(Header::<TRIGGER_BYTES>::read(input, descriptor.order)?.number(TRIGGER_OFFSET));
        }
    }
    skip(input, trigger_bytes)?;
    check_interleaving(descriptor, input)?;
    skip(input, descriptor.count(RES_ARRAY1))?;
    Ok(starts)
}

/// Random interleaved sampling joins sweeps that each have a time of their own, so its samples are not evenly spaced.
fn check_interleaving(descriptor: &Descriptor, input: &mut dyn Read) -> Result<()> {
    let interval_s = as_written(descriptor.number(HORIZ_INTERVAL));
    let bytes = descriptor.count(RIS_TIME_ARRAY);
    for sweep in 0..bytes / RIS_OFFSET_BYTES as u64 {
        let offset_s: f64 = Header::<RIS_OFFSET_BYTES>::read(input, descriptor.order)?.number(0);
        let even_s = descriptor.number::<f64, 8>(HORIZ_OFFSET) + sweep as f64 * interval_s;
        if (offset_s - even_s).abs() > EVEN * interval_s {
            return Err(malformed(
                "the record is interleaved (RIS), so its samples are not evenly spaced: record it in real time",
            ));
        }
    }
    skip(input, bytes % RIS_OFFSET_BYTES as u64)
}

/// The shortest decimal that rounds to `value`: 1 ns, where widening gives 0.99999997 ns.
fn as_written(value: f32) -> f64 {
    zmij::Buffer::new().format(value).parse().unwrap_or(value.into())
}
