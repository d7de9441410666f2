//! Segments of equal length that follow each other in a file.

use std::io::Read;
use std::ops::Range;

use super::bytes::Calibration;
use super::checked_trace;
use crate::{Recording, Result};

/// What a header says of one channel's segments.
pub(super) struct Sequence {
    /// The channel's name and remarks, with no segments.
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

    pub(super) fn bytes(&self, segments: usize) -> u64 {
        segments as u64 * self.length * self.calibration.width()
    }
}
