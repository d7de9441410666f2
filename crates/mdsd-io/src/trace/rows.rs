//! The samples of a file as they are read. Evenly spaced time stamps are not stored.

use super::timebase::{EVEN, Timebase, even_interval};
use crate::{Result, limits};

/// A row that is not on the line after the previous row.
#[derive(Clone, Copy)]
struct Jump {
    row: usize,
    line: u64,
}

/// The time stamp of the first or the last row of an evenly spaced block.
#[derive(Clone, Copy)]
struct Knot {
    row: usize,
    time: f64,
}

/// The rows of one block, with NaN for a blank value.
#[derive(Default)]
pub(super) struct Part {
    times: Vec<f64>,
    values: Vec<f64>,
    jumps: Vec<Jump>,
    next_line: u64,
    is_even: bool,
    has_blanks: bool,
}

impl Part {
    #[inline(always)]
    pub(super) fn push(&mut self, line: u64, time: Option<f64>, value: f64) {
        if line != self.next_line {
            self.jumps.push(Jump { row: self.values.len(), line });
        }
        self.next_line = line + 1;
        if let Some(time) = time {
            self.times.push(time);
        }
        self.values.push(value);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    pub(super) fn finish(&mut self) {
        self.is_even = even_interval(&self.times).is_some();
        self.has_blanks = self.values.iter().fold(false, |any, value| any | value.is_nan());
    }
}

#[derive(Default)]
pub(super) struct Rows {
    pub(super) values: Vec<f64>,
    pub(super) has_blanks: bool,
    /// Empty while `knots` stands for it.
    times: Vec<f64>,
    /// Two for each block, as long as every block is evenly spaced.
    knots: Vec<Knot>,
    jumps: Vec<Jump>,
}

impl Rows {
    pub(super) fn append(&mut self, part: &Part) -> Result<()> {
        let before = self.values.len();
        limits::check("samples", (before + part.values.len()) as u64, limits::MAX_SAMPLES)?;
        for jump in &part.jumps {
            limits::append(&mut self.jumps, &[Jump { row: before + jump.row, line: jump.line }])?;
        }
        if part.is_even && self.times.is_empty() {
            self.knots.extend([0, part.times.len() - 1].map(|row| Knot { row: before + row, time: part.times[row] }));
        } else if !part.times.is_empty() {
            self.list_times()?;
            limits::append(&mut self.times, &part.times)?;
        }
        self.has_blanks |= part.has_blanks;
        limits::append(&mut self.values, &part.values)
    }

    pub(super) fn line(&self, row: usize) -> u64 {
        let jump = self.jumps[self.jumps.partition_point(|jump| jump.row <= row) - 1];
        jump.line + (row - jump.row) as u64
    }

    /// The line through all the stamps, if they lie on one.
    pub(super) fn even_times(&self) -> Option<Timebase> {
        let start = self.knots.first()?.time;
        let last = self.knots.last()?;
        let interval = (last.time - start) / last.row as f64;
        let is_on_line = |knot: &Knot| (knot.time - start - knot.row as f64 * interval).abs() < EVEN * interval;
        self.knots.iter().all(is_on_line).then_some(Timebase { start, interval, has_repeats: false })
    }

    /// Stores every stamp from here on.
    pub(super) fn list_times(&mut self) -> Result<()> {
        for &[first, last] in std::mem::take(&mut self.knots).as_chunks().0 {
            let steps = last.row - first.row;
            let between = (0..steps).map(|step| first.time + (last.time - first.time) * (step as f64 / steps as f64));
            limits::append(&mut self.times, &between.chain([last.time]).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    pub(super) fn times(&self) -> &[f64] {
        &self.times
    }
}
