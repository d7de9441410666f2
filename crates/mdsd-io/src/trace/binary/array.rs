//! A (trace, sample) array in a NumPy or MATLAB file. Each array of a file is a channel.

use std::io::{Cursor, Read, Seek};

use ndarray::Axis;

use super::array_times::{OwnTimes, key_of_time};
use super::bytes::Calibration;
use super::sequence::Sequence;
use super::{check_size, checked_trace};
use crate::array::Container;
use crate::error::malformed;
use crate::remark::{Remark, Remarks};
use crate::{Recording, Result, TraceReader, limits};

/// Of an `.npy`.
const LONGEST_HEADER: u64 = 1 << 16;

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
    // The readers of archives seek, which a stream cannot. A header may show that there is too much to read.
    let mut bytes = Vec::new();
    input.take(LONGEST_HEADER).read_to_end(&mut bytes)?;
    crate::array::read_real_rows_header(&mut &bytes[..]).map(|(shape, _)| Shape::of(&shape)).transpose()?;
    input.take(limits::MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    limits::check("bytes in the file", bytes.len() as u64, limits::MAX_FILE_BYTES)?;
    let mut container = Container::open(Cursor::new(&bytes[..]))?;
    let key = reader.channel.clone().or_else(|| only_channel(&mut container));
    let times = OwnTimes::read(&mut container, key.as_deref(), reader)?;
    let mut read = |key| read_channel(&mut container, key, &times, reader);
    let recording = read(key.as_deref())?;
    match reader.reference_channel.as_deref() {
        Some(reference) if key.as_deref().is_none_or(|own| own == reference) => {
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
            [traces, samples] if traces > 0 && samples > 0 => Self { traces, samples, sample_axis: Axis(1) },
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

/// The key of the only array that is more than a number, and is not of the time base.
fn only_channel(container: &mut Container<impl Read + Seek>) -> Option<String> {
    let mut keys = container.keys();
    keys.retain(|key| {
        key_of_time(key).is_none()
            && container.shape(Some(key)).is_ok_and(|shape| shape.iter().any(|&extent| extent > 1))
    });
    keys.pop().filter(|_| keys.is_empty())
}

fn read_channel(
    container: &mut Container<impl Read + Seek>,
    key: Option<&str>,
    times: &OwnTimes,
    reader: &TraceReader,
) -> Result<Recording> {
    let mut shape = Shape::of(&container.shape(key)?)?;
    if shape.traces > shape.samples && times.run_along(shape.traces) {
        shape = Shape { traces: shape.samples, samples: shape.traces, sample_axis: Axis(0) };
    }
    let mut recording = heading(key, shape.traces, shape.samples);
    let times = times.of_traces(shape.traces, shape.samples, reader, &mut recording.remarks)?;
    for (row, (start_s, interval_s)) in container.read_as::<f64>(key)?.lanes(shape.sample_axis).into_iter().zip(times) {
        let mut samples = Vec::new();
        stokes_core::limits::reserve("the file", &mut samples, shape.samples)?;
        samples.extend(row.iter());
        recording.segments.push(checked_trace(start_s, interval_s, samples)?);
    }
    Ok(recording)
}
