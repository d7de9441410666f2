//! A sequence in its file, of which any segment can be read alone.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use std::time::SystemTime;

use super::sequence::Sequence;
use super::{Format, SIGNATURE_BYTES, array, lecroy};
use crate::error::malformed;
use crate::trace::channel;
use crate::{Recording, Result, TraceReader};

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
                sequence.heading.remarks.extend(reader.contradictions(sequence.starts_s[0], sequence.interval_s));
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

    /// Reads a segment from the file in which the sequence was found.
    pub(crate) fn read(&self, mut file: File, segment: usize) -> Result<Recording> {
        if file.metadata()?.modified().ok() != self.modified {
            return Err(malformed("the file changed while it was read: wait until it is saved"));
        }
        file.seek(SeekFrom::Start(self.offset + self.sequence.bytes(segment)))?;
        self.sequence.read(&mut file, segment..segment + 1)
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
        assert_eq!(stored.read(file.reopen().unwrap(), 5).unwrap().segments()[0].samples()[5], 1.0);
        file.as_file().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        assert!(stored.read(file.reopen().unwrap(), 5).unwrap_err().to_string().contains("changed"));
    }
}
