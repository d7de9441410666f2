//! A long sequence of traces is read in runs, which spreads it over the threads and bounds the memory.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::channels::NamedFile;
use crate::trace::StoredSequence;
use crate::{Recording, Result, TraceReader};

/// A run has about this many samples, which stay in a core's cache until they are timed.
const SAMPLES_IN_A_RUN: u64 = 1 << 15;
/// A smaller file is not worth a look at its header.
const LEAST_BYTES_TO_SPLIT: u64 = 1 << 20;

/// A file, or a run of its segments.
pub(crate) struct Part {
    /// The file's number.
    pub(crate) file: usize,
    run: Option<Run>,
}

struct Run {
    channels: Arc<Channels>,
    segments: Range<usize>,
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
        Self { file, run: None }
    }

    /// The parts of the file with this number, in order.
    pub(super) fn split(number: usize, file: &NamedFile, reader: &TraceReader) -> Vec<Self> {
        let Some(channels) = Channels::find(file, reader).map(Arc::new) else { return vec![Self::whole(number)] };
        let count = channels.signal.segments();
        let length = SAMPLES_IN_A_RUN.div_ceil(channels.signal.samples_in_a_segment().max(1)) as usize;
        let run = |first: usize| Run { channels: Arc::clone(&channels), segments: first..count.min(first + length) };
        (0..count).step_by(length).map(|first| Self { file: number, run: Some(run(first)) }).collect()
    }

    pub(super) fn read(&self, file: &NamedFile, reader: &TraceReader) -> Result<Recording> {
        let read = |path: &Path, sequence: fn(&Channels) -> Option<&StoredSequence>| {
            let stored = self.run.as_ref().and_then(|run| sequence(&run.channels).zip(Some(run.segments.clone())));
            let recording = crate::open(path).and_then(|input| match stored {
                Some((sequence, segments)) => sequence.read(input, segments),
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
