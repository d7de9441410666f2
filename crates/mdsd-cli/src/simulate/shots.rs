//! The rows of the readings file.

use anyhow::{Result, ensure};

use mdsd_io::limits::MAX_READINGS;
use mdsd_io::{LabelledSet, Readings, Schedule};

/// The rows: a schedule, followed at each carrier in turn.
pub struct Shots<'a> {
    pub launch: &'a LabelledSet,
    schedule: Schedule,
    carriers: usize,
}

impl<'a> Shots<'a> {
    pub fn new(launch: &'a LabelledSet, schedule: Schedule, carriers: usize) -> Result<Self> {
        let count = (schedule.len() as u64).saturating_mul(carriers as u64);
        ensure!(count <= MAX_READINGS, "the sweep has {count} readings, and the limit is {MAX_READINGS}");
        Ok(Self { launch, schedule, carriers })
    }

    pub fn at_a_carrier(&self) -> usize {
        self.schedule.len()
    }

    pub fn len(&self) -> usize {
        self.at_a_carrier() * self.carriers
    }

    /// The schedule's step for this row. At each later carrier the steps count on from the last one.
    pub fn step(&self, row: usize) -> u64 {
        let steps = self.schedule.steps();
        let span = steps[steps.len() - 1] - steps[0] + 1;
        steps[row % steps.len()].saturating_add(span.saturating_mul((row / steps.len()) as u64))
    }

    pub fn steps(&self) -> impl Iterator<Item = u64> {
        (0..self.len()).map(|row| self.step(row))
    }

    /// The rows with their states, and no column yet.
    pub fn rows(&self) -> Result<Readings> {
        Ok(Readings::new((0..self.carriers).flat_map(|_| self.schedule.states()))?)
    }
}
