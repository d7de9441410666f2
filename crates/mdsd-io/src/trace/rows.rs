//! The samples of a file as they are read. Evenly spaced time stamps are not stored.

use super::timebase::{EVEN, even_interval};
use crate::{Result, limits};

/// The rows of one block, with NaN for a blank value.
#[derive(Default)]
pub(super) struct Part {
    times: Vec<f64>,
    values: Vec<f64>,
    /// (row, its line), for each row that is not on the line after the previous row.
    jumps: Vec<(usize, u64)>,
    next_line: u64,
    is_even: bool,
    has_blanks: bool,
}

impl Part {
    #[inline(always)]
    pub(super) fn push(&mut self, line: u64, time: Option<f64>, value: f64) {
        if line != self.next_line {
            self.jumps.push((self.values.len(), line));
        }
        self.next_line = line + 1;
        if let Some(time) = time {
            self.times.push(time);
        }
        self.values.push(value);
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
    /// (row, time) at both ends of each block, as long as every block is evenly spaced.
    knots: Vec<(usize, f64)>,
    jumps: Vec<(usize, u64)>,
}

impl Rows {
    pub(super) fn append(&mut self, part: &Part) -> Result<()> {
        let before = self.values.len();
        limits::check("samples", (before + part.values.len()) as u64, limits::MAX_SAMPLES)?;
        part.jumps.iter().try_for_each(|&(row, line)| limits::append(&mut self.jumps, &[(before + row, line)]))?;
        if part.is_even && self.times.is_empty() {
            self.knots.extend([0, part.times.len() - 1].map(|row| (before + row, part.times[row])));
        } else if !part.times.is_empty() {
            self.list_times()?;
            limits::append(&mut self.times, &part.times)?;
        }
        self.has_blanks |= part.has_blanks;
        limits::append(&mut self.values, &part.values)
    }

    pub(super) fn line(&self, row: usize) -> u64 {
        let jump = self.jumps[self.jumps.partition_point(|jump| jump.0 <= row) - 1];
        jump.1 + (row - jump.0) as u64
    }

    /// The first time and the interval, if all the stamps lie on one line.
    pub(super) fn even_times(&self) -> Option<(f64, f64)> {
        let (&(_, first), &(steps, last)) = (self.knots.first()?, self.knots.last()?);
        let interval = (last - first) / steps as f64;
        let is_on_line = |&(row, time): &(usize, f64)| (time - first - row as f64 * interval).abs() < EVEN * interval;
        self.knots.iter().all(is_on_line).then_some((first, interval))
    }

    /// Stores every stamp from here on.
    pub(super) fn list_times(&mut self) -> Result<()> {
        for &[(from, first), (to, last)] in std::mem::take(&mut self.knots).as_chunks().0 {
            let between = (0..to - from).map(|row| first + (last - first) * (row as f64 / (to - from) as f64));
            limits::append(&mut self.times, &between.chain([last]).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    pub(super) fn times(&self) -> &[f64] {
        &self.times
    }
}
