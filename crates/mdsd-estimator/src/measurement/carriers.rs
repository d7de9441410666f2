//! Groups a measurement's rows by carrier frequency.

use super::{Measurement, Place};

pub(super) struct Carrier {
    pub frequency_thz: Option<f64>,
    /// In the order of their states, so that carriers which read the same states can share a plan.
    pub rows: Vec<usize>,
}

impl Carrier {
    pub fn place(&self) -> Place {
        Place::carrier(self.frequency_thz)
    }
}

impl Measurement {
    /// By ascending frequency.
    pub(super) fn carriers(&self) -> Vec<Carrier> {
        let states = &self.columns.states;
        let frequency = |row: usize| self.columns.frequencies.as_ref().map(|column| column[row]);
        let mut rows: Vec<usize> = (0..states.len()).collect();
        rows.sort_by_key(|&row| (frequency(row).map(f64::to_bits), states[row]));
        let groups = rows.chunk_by(|&a, &b| frequency(a) == frequency(b));
        groups.map(|rows| Carrier { frequency_thz: frequency(rows[0]), rows: rows.to_vec() }).collect()
    }
}
