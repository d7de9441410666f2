//! A (trace, sample) array in a NumPy or MATLAB file. Each array of a file is a channel.

use std::io::{Cursor, Read};

use ndarray::Axis;

use super::{check_size, checked_trace};
use crate::error::malformed;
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
    let no_time = || malformed("an array has no times: give the sample interval (--interval-ns)");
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

fn read_channel(bytes: &[u8], key: Option<&str>, start_s: f64, interval_s: f64) -> Result<Recording> {
    let array = crate::array::Container::open(Cursor::new(bytes))?.read_as::<f64>(key)?;
    let sample_axis = match *array.shape() {
        // MATLAB keeps a vector as one column.
        [_] | [_, 1] => Axis(0),
        [traces, _] if traces > 0 => Axis(1),
        _ => return Err(malformed(format!("the shape is {:?}: expected (trace, sample)", array.shape()))),
    };
    let length = array.len_of(sample_axis);
    let count = array.len() / length.max(1);
    check_size(count as u64, array.len() as u64)?;
    let mut traces = Vec::new();
    for row in array.lanes(sample_axis) {
        let mut samples = Vec::new();
        stokes_core::limits::reserve("the file", &mut samples, length)?;
        samples.extend(row.iter());
        traces.push(checked_trace(start_s, interval_s, samples)?);
    }
    let warning = (count > length).then(|| {
        format!("the array was read as {count} traces of {length} samples: if it is (sample, trace), transpose it")
    });
    Ok(Recording::new(key.unwrap_or_default().to_owned(), traces, warning.into_iter().collect()))
}
