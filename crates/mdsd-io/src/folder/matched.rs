//! Files whose states are settled, and their traces.

use std::path::Path;

use rayon::prelude::*;
use stokes_core::message::Remedy;

use super::channels::NamedFile;
use super::parts::Part;
use super::rules::Assignment;
use super::targets::{Place, Targets};
use crate::error::malformed;
use crate::remark::{Remark, Remarks};
use crate::{Recording, Result, TraceReader, settings};

/// The files to read for a measurement, from [`Matching::files`](crate::Matching::files). They are
/// numbered from 0, in the order of [`paths`](Self::paths).
#[derive(Debug, Clone)]
pub struct MatchedFiles {
    files: Vec<NamedFile>,
    reader: TraceReader,
    targets: Targets,
    assignment: Assignment,
    remarks: Remarks,
}

/// One segment of one file, with its state.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MatchedTrace {
    file: usize,
    segment: usize,
    place: Place,
}

impl MatchedTrace {
    /// The file's number, from 0.
    pub fn file(&self) -> usize {
        self.file
    }

    /// The segment's index in its file, from 0.
    pub fn segment(&self) -> usize {
        self.segment
    }

    /// The state's label.
    pub fn state(&self) -> &str {
        &self.place.state
    }

    /// The schedule's step, if there is a schedule. Segments that are repeats share their file's.
    pub fn step(&self) -> Option<u64> {
        self.place.step
    }
}

impl MatchedFiles {
    pub(super) fn new(
        files: Vec<NamedFile>,
        reader: TraceReader,
        targets: Targets,
        assignment: Assignment,
        remarks: Remarks,
    ) -> Self {
        Self { files, reader, targets, assignment, remarks }
    }

    /// The files of the fiber's channel: one or more.
    pub fn paths(&self) -> impl ExactSizeIterator<Item = &Path> {
        self.files.iter().map(|file| file.path.as_path())
    }

    /// What was skipped or assumed, in listing the files and in matching them.
    pub fn remarks(&self) -> &[Remark] {
        self.remarks.as_slice()
    }

    /// Reads one file. If the reader has a reference channel, the recording has its
    /// [`reference`](Recording::reference), whether from the same file or from another.
    ///
    /// # Errors
    /// [`File`](crate::Error::File), around those of [`TraceReader::read`];
    /// [`Format`](crate::Error::Format) if there is no such file.
    pub fn read(&self, file: usize) -> Result<Recording> {
        if file >= self.files.len() {
            return Err(malformed(format!("there is no file with the index {file}")));
        }
        self.read_part(&Part::whole(file))
    }

    /// All the files in order, with the long sequences among them in runs.
    pub(crate) fn parts(&self) -> Vec<Part> {
        let split = |(number, file)| Part::split(number, file, &self.reader);
        self.files.par_iter().enumerate().flat_map_iter(split).collect()
    }

    pub(crate) fn read_part(&self, part: &Part) -> Result<Recording> {
        part.read(&self.files[part.file], &self.reader)
    }

    /// Every trace, file by file and segment by segment, given each file's number of segments.
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) if traces that are matched by order are not one for each step of
    /// the schedule, or whole passes over the set; or if `segments` has not one count for each file.
    pub fn traces(&self, segments: &[usize]) -> Result<Vec<MatchedTrace>> {
        let files = self.files.len();
        if segments.len() != files {
            return Err(malformed(format!("there are {} counts of segments for {files} files", segments.len())));
        }
        let total = segments.iter().fold(0_usize, |total, &count| total.saturating_add(count));
        crate::limits::check("traces", total as u64, crate::limits::MAX_READINGS)?;
        let by_number = if total > files {
            Remedy::new("give {}, or {}").with(settings::SEGMENTS_ARE_STATES).with(settings::MATCH_NUMBER)
        } else {
            Remedy::new("give {}").with(settings::MATCH_NUMBER)
        };
        let as_repeats = Remedy::new("give {}").with(settings::SEGMENTS_ARE_REPEATS);
        let places = match &self.assignment {
            Assignment::ByName(places) => Ok(places.clone()),
            Assignment::FilesInOrder => self.targets.in_order(files, "traces", by_number),
            Assignment::SegmentsInOrder => self.targets.in_order(total, "traces", as_repeats),
        }?;
        let is_by_segment = matches!(self.assignment, Assignment::SegmentsInOrder);
        let mut traces = Vec::new();
        for (file, &count) in segments.iter().enumerate() {
            for segment in 0..count {
                let place = places[if is_by_segment { traces.len() } else { file }].clone();
                traces.push(MatchedTrace { file, segment, place });
            }
        }
        Ok(traces)
    }
}
