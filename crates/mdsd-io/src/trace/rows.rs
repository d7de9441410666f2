//! The samples of a file as they are read.

use crate::{Result, limits};

/// A row that is not on the line after the previous row.
#[derive(Clone, Copy)]
struct Jump {
    row: usize,
    line: u64,
}

#[derive(Default)]
pub(super) struct Rows {
    /// Empty if the file has none.
    pub(super) times: Vec<f64>,
    /// A blank is NaN.
    pub(super) values: Vec<f64>,
    jumps: Vec<Jump>,
    next_line: u64,
}

impl Rows {
    #[inline(always)]
    pub(super) fn push(&mut self, line: u64, time: Option<f64>, value: f64) {
        if line != self.next_line {
            self.jumps.push(Jump { row: self.values.len(), line });
        }
        self.next_line = line + 1;
        self.times.extend(time);
        self.values.push(value);
    }

    pub(super) fn append(&mut self, later: &Self) -> Result<()> {
        let before = self.values.len();
        limits::check("samples", (before + later.values.len()) as u64, limits::MAX_SAMPLES)?;
        for jump in &later.jumps {
            limits::append(&mut self.jumps, &[Jump { row: before + jump.row, line: jump.line }])?;
        }
        limits::append(&mut self.times, &later.times)?;
        limits::append(&mut self.values, &later.values)
    }

    pub(super) fn line(&self, row: usize) -> u64 {
        let jump = self.jumps[self.jumps.partition_point(|jump| jump.row <= row) - 1];
        jump.line + (row - jump.row) as u64
    }
}
