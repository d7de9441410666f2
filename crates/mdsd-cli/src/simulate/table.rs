//! The rows and columns of the readings file.

use std::iter::repeat_n;

use anyhow::{Result, ensure};
use fiber_sim::{PowerRecord, Record};
use mdsd_io::limits::MAX_READINGS;
use mdsd_io::{LabelledSet, Quantity, Readings, Schedule};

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
}

/// The columns.
#[derive(Default)]
pub struct Table(Vec<(Quantity, Vec<f64>)>);

impl Table {
    pub fn of_powers(powers: &PowerRecord) -> Self {
        let mut table = Self::default();
        table.add(Quantity::PowerMw, powers.output_mw().to_vec());
        table.add_sigmas(Quantity::SigmaMw, powers.sigmas_mw().to_vec());
        if let Some(launched) = powers.launched_mw() {
            table.add(Quantity::LaunchedMw, launched.to_vec());
        }
        table
    }

    pub fn of_record(record: &Record) -> Self {
        let mut table = Self::of_powers(record.powers());
        match record.phases_rad() {
            Some(phases) => table.add(Quantity::PhaseRad, phases.to_vec()),
            None => table.add(Quantity::DelayPs, record.delays_ps().to_vec()),
        }
        table.add_sigmas(Quantity::SigmaPs, repeat_n(record.sigma_ps(), record.shots().len()));
        table
    }

    pub fn add(&mut self, quantity: Quantity, values: impl IntoIterator<Item = f64>) {
        self.0.push((quantity, values.into_iter().collect()));
    }

    /// Readings without noise have no column for it.
    pub fn add_sigmas(&mut self, quantity: Quantity, sigmas: impl IntoIterator<Item = f64>) {
        let sigmas: Vec<f64> = sigmas.into_iter().collect();
        if sigmas.iter().all(|&sigma| sigma > 0.0) {
            self.add(quantity, sigmas);
        }
    }

    pub fn into_readings(self, shots: &Shots<'_>) -> Result<Readings> {
        let mut readings = Readings::new((0..shots.carriers).flat_map(|_| shots.schedule.states()))?;
        for (quantity, values) in self.0 {
            readings = readings.with(quantity, values)?;
        }
        Ok(readings.for_set(shots.launch)?)
    }
}
