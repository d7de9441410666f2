//! A long sequence is read trace by trace, as a folder is. That spreads it over the threads, bounds the memory, and lets the
//! timer learn from the same traces in every format.

use std::path::Path;
use std::sync::Arc;

use super::channels::NamedFile;
use crate::trace::StoredSequence;
use crate::{Recording, Result, TraceReader};

/// A smaller file is not worth a look at its header.
const LEAST_BYTES_TO_SPLIT: u64 = 1 << 20;

/// A file, or one of its segments.
pub(crate) struct Part {
    /// The file's number.
    pub(crate) file: usize,
    segment: Option<(Arc<Channels>, usize)>,
}

struct Channels {
    signal: StoredSequence,
    reference: Option<StoredSequence>,
}

impl Channels {
    fn find(file: &NamedFile, reader: &TraceReader) -> Option<Self> {
        let find = |path: &Path| {
            // A pipe has no length, and could not be opened twice.
            path.metadata().ok().filter(|metadata| metadata.len() >= LEAST_BYTES_TO_SPLIT)?;
            StoredSequence::find(crate::open(path).ok()?, reader)
        };
        let signal = find(&file.path)?;
        let reference = match &file.reference {
            Some(path) => Some(find(path).filter(|reference| reference.segments() == signal.segments())?),
            None => None,
        };
        Some(Self { signal, reference })
    }
}

impl Part {
    pub(super) fn whole(file: usize) -> Self {
        Self { file, segment: None }
    }

    /// The parts of the file with this number, in order.
    pub(super) fn split(number: usize, file: &NamedFile, reader: &TraceReader) -> Vec<Self> {
        let Some(channels) = Channels::find(file, reader).map(Arc::new) else { return vec![Self::whole(number)] };
        (0..channels.signal.segments())
            .map(|index| Self { file: number, segment: Some((Arc::clone(&channels), index)) })
            .collect()
    }

    pub(super) fn read(&self, file: &NamedFile, reader: &TraceReader) -> Result<Recording> {
        let read = |path: &Path, sequence: fn(&Channels) -> Option<&StoredSequence>| {
            let stored = self.segment.as_ref().and_then(|(channels, index)| Some((sequence(channels)?, *index)));
            let recording = crate::open(path).and_then(|input| match stored {
                Some((sequence, index)) => sequence.read(input, index),
                None => reader.read(input),
            });
            recording.map_err(|error| error.in_file(path))
        };
        let recording = read(&file.path, |channels| Some(&channels.signal))?;
        let Some(path) = &file.reference else { return Ok(recording) };
        let reference = read(path, |channels| channels.reference.as_ref())?;
        recording.with_reference(reference).map_err(|error| error.in_file(path))
    }
}
