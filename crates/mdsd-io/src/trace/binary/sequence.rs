//! Segments of equal length that follow each other in a file, so that any run of them can be read alone.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::time::SystemTime;

use super::bytes::Calibration;
use super::{Format, SIGNATURE_BYTES, array, checked_trace, lecroy};
use crate::error::malformed;
use crate::trace::channel;
use crate::{Recording, Result, TraceReader};

/// What a header says of one channel's segments.
pub(super) struct Sequence {
    /// The channel's name and warnings, with no segments.
    pub(super) heading: Recording,
    pub(super) calibration: Calibration,
    /// The samples in each segment.
    pub(super) length: u64,
    pub(super) starts_s: Vec<f64>,
    pub(super) interval_s: f64,
}

impl Sequence {
    /// `input` stands at the first of these segments.
    pub(super) fn read(&self, input: &mut dyn Read, segments: Range<usize>) -> Result<Recording> {
        let mut recording = self.heading.clone();
        for &start_s in &self.starts_s[segments] {
            let samples = self.calibration.read(input, self.length)?;
            recording.segments.push(checked_trace(start_s, self.interval_s, samples)?);
        }
        Ok(recording)
    }

    fn bytes(&self, segments: usize) -> u64 {
        segments as u64 * self.length * self.calibration.width()
    }
}

/// A sequence, and where its samples begin in its file.
pub(crate) struct StoredSequence {
    sequence: Sequence,
    offset: u64,
    /// An instrument may save its next acquisition under the same name, with another gain.
    modified: Option<SystemTime>,
}

impl StoredSequence {
    /// Reads a file's header. `None` for any other layout, and for any fault or doubt, which reading
    /// the whole file then names.
    pub(crate) fn find(file: File, reader: &TraceReader) -> Option<Self> {
        let metadata = file.metadata().ok()?;
        let mut input = BufReader::new(file);
        let mut start = [0; SIGNATURE_BYTES];
        input.read_exact(&mut start).and_then(|()| input.rewind()).ok()?;
        let format = Format::of(&start)?;
        let sequence = match format {
            Format::Array => array::read_header(&mut input, reader)?,
            Format::LeCroy => {
                let mut sequence = lecroy::read_header(&start, &mut input).ok()?;
                let name = &mut sequence.heading.channel;
                channel::choose(std::slice::from_ref(name), None, reader).ok()?;
                *name = channel::shown(name, 0);
                sequence
            }
            Format::Keysight | Format::Tektronix => return None,
        };
        let offset = input.stream_position().ok()?;
        let spare_bytes = metadata.len().checked_sub(offset + sequence.bytes(sequence.starts_s.len()))?;
        // An instrument may end its file with a line feed.
        (spare_bytes == 0 || format == Format::LeCroy).then_some(Self {
            sequence,
            offset,
            modified: metadata.modified().ok(),
        })
    }

    pub(crate) fn segments(&self) -> usize {
        self.sequence.starts_s.len()
    }

    pub(crate) fn samples_in_a_segment(&self) -> u64 {
        self.sequence.length
    }

    /// Reads some of the segments from the file in which the sequence was found.
    pub(crate) fn read(&self, mut file: File, segments: Range<usize>) -> Result<Recording> {
        /// More than this at once would save no time, and fall out of the cache.
        const MOST_BUFFERED: u64 = 1 << 18;
        if file.metadata()?.modified().ok() != self.modified {
            return Err(malformed("the file changed while it was read: wait until it is saved"));
        }
        file.seek(SeekFrom::Start(self.offset + self.sequence.bytes(segments.start)))?;
        let buffered = self.sequence.bytes(segments.len()).min(MOST_BUFFERED);
        self.sequence.read(&mut BufReader::with_capacity(buffered as usize, file), segments)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_is_saved_again_is_refused() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        crate::ArrayWriter::new().npy(&mut file, ndarray::Array2::<f64>::eye(9).view()).unwrap();
        let stored = StoredSequence::find(file.reopen().unwrap(), &TraceReader::new().interval_s(1.0)).unwrap();
        assert_eq!(stored.read(file.reopen().unwrap(), 4..6).unwrap().segments()[1].samples()[5], 1.0);
        file.as_file().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        assert!(stored.read(file.reopen().unwrap(), 4..6).unwrap_err().to_string().contains("changed"));
    }
}
