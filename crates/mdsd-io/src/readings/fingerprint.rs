//! A number on each reading that tells which state it was read with.
//!
//! A hash would change with the last digit of the launch file. This is the state's overlaps |⟨p|s⟩|
//! with three fixed probes, compared within a tolerance. They ignore the state's phase, and move no
//! further than the state does. Each row has its own, so rows may be sorted, left out or joined.
//!
//! Files hold these numbers, so the probes and the encoding must never change.

use ndarray::{Array1, ArrayView1};
use num_complex::Complex64;
use stokes_core::message::Remedy;
use stokes_core::{LaunchSet, jones};

use crate::error::fault;
use crate::states::StateColumn;
use crate::text::Row;
use crate::{LabelledSet, Result};

pub(super) const HEADER: &str = "fingerprint";

const PROBES: usize = 3;

/// An overlap takes three digits, 001 to 999. A number that lost digits ends in zeros, and so shows it.
const BASE: u64 = 1000;
const STEPS: f64 = (BASE - 2) as f64;

/// How far the overlaps may be from those of the launch file.
#[derive(Clone, Copy)]
struct Tolerance {
    each: f64,
    rms: f64,
}

/// Rounding states to d decimals moves an overlap by 0.3 × 10⁻ᵈ rms, at any number of modes. This allows
/// seven times that for three decimals, which the readings' own launch file may have had.
const FOR_EXACT_FILE: Tolerance = Tolerance { each: 0.0025, rms: 0.0025 };

/// This allows two decimals, for a launch file whose norms show that it was rounded.
const FOR_ROUNDED_FILE: Tolerance = Tolerance { each: 0.02, rms: 0.006 };

/// The overlaps, each from 1 for none to 999 for all.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Fingerprint([u16; PROBES]);

impl Fingerprint {
    fn of(state: ArrayView1<'_, Complex64>, probes: &[Array1<Complex64>; PROBES]) -> Self {
        Self(probes.each_ref().map(|probe| 1 + (probe.dot(&state).norm() * STEPS).round() as u16))
    }

    /// A check digit from 1 to 9, and then the overlaps. Ten digits are a number to any program, and a
    /// spreadsheet shows and saves them all.
    pub(super) fn number(self) -> u64 {
        let overlaps = self.0.iter().fold(0, |number, &overlap| number * BASE + u64::from(overlap));
        (1 + overlaps % 9) * BASE.pow(PROBES as u32) + overlaps
    }

    fn from_number(number: f64) -> Option<Self> {
        let digits = |place: usize| (number as u64 / BASE.pow((PROBES - 1 - place) as u32) % BASE) as u16;
        let fingerprint = Self(std::array::from_fn(digits));
        (fingerprint.number() as f64 == number && !fingerprint.0.contains(&0)).then_some(fingerprint)
    }

    /// `None` for a blank.
    pub(super) fn read(row: &Row<'_>, column: usize) -> Result<Option<Self>> {
        let damaged = || row.refuse(column, "which is damaged, so the launch set cannot be checked");
        row.optional_number(column)?.map(|number| Self::from_number(number).ok_or_else(damaged)).transpose()
    }

    fn deviations(self, other: Self) -> [f64; PROBES] {
        std::array::from_fn(|probe| f64::from(self.0[probe].abs_diff(other.0[probe])) / STEPS)
    }
}

/// Unit vectors with no pattern that a launch set could share. They come from the SplitMix64 generator
/// (Steele, Lea and Flood, OOPSLA 2014), which is spelled out so that no dependency can change them.
fn probes(modes: usize) -> [Array1<Complex64>; PROBES] {
    let mut counter = modes as u64;
    let mut uniform = move || {
        counter = counter.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = (counter ^ (counter >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (bits ^ (bits >> 31)) as f64 / u64::MAX as f64 - 0.5
    };
    std::array::from_fn(|_| {
        let probe = Array1::from_shape_fn(modes, |_| Complex64::new(uniform(), uniform()));
        let length = jones::norm(&probe);
        probe / length
    })
}

/// The fingerprint of the state at each of `indices`.
pub(super) fn of_rows(set: &LaunchSet, indices: &[usize]) -> Vec<Option<Fingerprint>> {
    let probes = probes(set.modes());
    let states = set.all_states();
    let mut known = vec![None; set.shots()];
    let of_state =
        |&index: &usize| Some(*known[index].get_or_insert_with(|| Fingerprint::of(states.row(index), &probes)));
    indices.iter().map(of_state).collect()
}

/// Refuses rows whose `marked` fingerprints are not those of their states, at `indices` in `set`.
pub(super) fn check(
    marked: &[Option<Fingerprint>],
    set: &LabelledSet,
    indices: &[usize],
    states: &StateColumn,
) -> Result<()> {
    let tolerance = if set.was_rescaled() { FOR_ROUNDED_FILE } else { FOR_EXACT_FILE };
    let expected = of_rows(set.set(), indices);
    let mut sum_of_squares = 0.0;
    let mut count = 0.0;
    let mut worst_row = 0;
    let mut worst = 0.0;
    for (row, pair) in marked.iter().zip(&expected).enumerate() {
        let (Some(marked), Some(expected)) = pair else { continue };
        for deviation in marked.deviations(*expected) {
            sum_of_squares += deviation * deviation;
            count += 1.0;
            // The first row that is plainly wrong is the one to name.
            if deviation > worst && worst <= tolerance.each {
                worst = deviation;
                worst_row = row;
            }
        }
    }
    if worst <= tolerance.each && sum_of_squares <= count * tolerance.rms.powi(2) {
        return Ok(());
    }
    let label = states.label(worst_row);
    let cause =
        format!("these readings were taken with another launch set: their state {label:?} is not the launch file's");
    let remedy = Remedy::new(
        "give the launch file that was used or, if you changed its states on purpose, remove the column \"{}\"",
    );
    Err(states.error_in(worst_row, fault(cause, remedy.with_text(HEADER))))
}
