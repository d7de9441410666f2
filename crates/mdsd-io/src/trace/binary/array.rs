//! A (trace, sample) array in a NumPy or MATLAB file. Each array of a file is a channel.

use std::io::{Cursor, Read};

use ndarray::Axis;

use super::bytes::Calibration;
use super::sequence::Sequence;
use super::{check_size, checked_trace};
use crate::error::{malformed, unsettled};
use crate::remark::{Remark, Remarks};
use crate::trace::clock::give_the_interval;
use crate::{Recording, Result, TraceReader, limits};

pub(super) fn has_signature(start: &[u8]) -> bool {
    // An `.npz` is a zip archive, as a workbook is, but its first entry is an `.npy` and not XML.
    let is_workbook =
        || ["[Content_Types]", "_rels/", "xl/", "docProps/", "mimetype"].iter().any(|entry| has(start, entry));
    crate::array::is_npy_or_mat(start) || (start.starts_with(b"PK\x03\x04") && !is_workbook())
}

fn has(bytes: &[u8], text: &str) -> bool {
    memchr::memmem::find(bytes, text.as_bytes()).is_some()
}

pub(super) fn read(input: &mut dyn Read, reader: &TraceReader) -> Result<Recording> {
    let no_time = || unsettled("an array has no times", give_the_interval());
    let interval_s = reader.interval_s.ok_or_else(no_time)?;
    // The readers of archives seek, which a stream cannot.
    let mut bytes = Vec::new();
    input.take(limits::MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    limits::check("bytes in the file", bytes.len() as u64, limits::MAX_FILE_BYTES)?;
    let read = |key| read_channel(&bytes, key, reader.start_s.unwrap_or(0.0), interval_s);
    let recording = read(reader.channel.as_deref())?;
    match reader.reference_channel.as_deref() {
        Some(key) if reader.channel.as_deref().is_none_or(|own| own == key) => {
            Err(malformed("the reference channel is the signal's own: give the keys of two arrays"))
        }
        Some(key) => recording.with_reference(read(Some(key))?),
        None => Ok(recording),
    }
}

/// Reads up to the samples of an `.npy` that holds real traces row by row. `None` for any other file.
pub(super) fn read_header(mut input: &mut dyn Read, reader: &TraceReader) -> Option<Sequence> {
    let (shape, encoding) = crate::array::read_real_rows_header(&mut input)?;
    let Shape { traces, samples, .. } = Shape::of(&shape).ok()?;
    let has_keys = reader.channel.is_some() || reader.reference_channel.is_some();
    Some(Sequence {
        heading: heading(None, traces, samples),
        calibration: Calibration { encoding, gain: 1.0, offset: 0.0 },
        length: samples as u64,
        starts_s: vec![reader.start_s.unwrap_or(0.0); traces],
        interval_s: reader.interval_s.filter(|_| !has_keys)?,
    })
}

struct Shape {
    traces: usize,
    samples: usize,
    sample_axis: Axis,
}

impl Shape {
    fn of(extents: &[usize]) -> Result<Self> {
        let shape = match *extents {
            // MATLAB keeps a vector as one column.
            [samples] | [samples, 1] => Self { traces: 1, samples, sample_axis: Axis(0) },
            [traces, samples] if traces > 0 => Self { traces, samples, sample_axis: Axis(1) },
            _ => return Err(malformed(format!("the shape is {extents:?}: expected (trace, sample)"))),
        };
        check_size(shape.traces as u64, (shape.traces as u64).saturating_mul(shape.samples as u64))?;
        Ok(shape)
    }
}

/// A recording that still lacks its traces.
fn heading(key: Option<&str>, traces: usize, samples: usize) -> Recording {
    let mut recording = Recording::new(key.unwrap_or_default().to_owned(), Vec::new(), Remarks::default());
    if traces > samples {
        recording.remarks.push(Remark::MaybeTransposed { traces, samples });
    }
    recording
}

fn read_channel(bytes: &[u8], key: Option<&str>, start_s: f64, interval_s: f64) -> Result<Recording> {
    let array = crate::array::Container::open(Cursor::new(bytes))?.read_as::<f64>(key)?;
    let shape = Shape::of(array.shape())?;
    let mut recording = heading(key, shape.traces, shape.samples);
    for row in array.lanes(shape.sample_axis) {
        let mut samples = Vec::new();
        stokes_core::limits::reserve("the file", &mut samples, shape.samples)?;
        samples.extend(row.iter());
        recording.segments.push(checked_trace(start_s, interval_s, samples)?);
    }
    Ok(recording)
}
