//! Reads a trace file in the format that its first bytes show.

use std::io::{BufReader, Cursor, Read};
use std::path::Path;

use super::binary::{Format, SIGNATURE_BYTES};
use super::{Recording, TraceReader, export};
use crate::Result;
use crate::text::Text;

/// A short binary trace arrives in one call to the system.
const BUFFER_BYTES: usize = 1 << 14;

impl TraceReader {
    /// Reads one file. Where time stamps are rounded, the start and interval come from a fit.
    ///
    /// # Errors
    /// [`Line`](crate::Error::Line) for an unknown channel or unit, a bad number, a gap or uneven
    /// sampling in text; [`Format`](crate::Error::Format) if there are no samples, or for any fault of
    /// a binary file; [`TooLarge`](crate::Error::TooLarge) past the [`limits`](crate::limits), or past 2²⁰
    /// segments; [`Core`](crate::Error::Core) if the samples do not fit in memory.
    pub fn read(&self, input: impl Read) -> Result<Recording> {
        let mut input = BufReader::with_capacity(BUFFER_BYTES, input);
        let mut start = Vec::with_capacity(SIGNATURE_BYTES);
        input.by_ref().take(SIGNATURE_BYTES as u64).read_to_end(&mut start)?;
        let mut whole = Cursor::new(&start).chain(input);
        match Format::of(&start) {
            Some(format) => format.read(&start, &mut whole, self),
            None => export::read(whole, self),
        }
    }
}

/// Whether a file's start is that of a trace.
pub(crate) fn may_be_trace(path: &Path) -> bool {
    /// Enough for the longest preamble and some rows.
    const BYTES_TO_SEE: u64 = 1 << 20;
    let mut start = Vec::new();
    if std::fs::File::open(path).and_then(|file| file.take(BYTES_TO_SEE).read_to_end(&mut start)).is_err() {
        // Reading it will name the fault.
        return true;
    }
    if Format::of(&start[..start.len().min(SIGNATURE_BYTES)]).is_some() {
        return true;
    }
    match Text::new(&start[..]) {
        Ok(text) => export::has_samples(&text),
        // An empty or binary file with a number in its name is likely a trace that cannot be read.
        Err(_) => path.file_stem().is_some_and(|stem| stem.as_encoded_bytes().iter().any(u8::is_ascii_digit)),
    }
}
