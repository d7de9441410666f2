//! Measuring in rounds: what to launch next, and when to stop.

mod allocation;
mod next_round;
mod prospect;
mod search;

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use stokes_core::LaunchSet;

use super::schedule;
use crate::Result;
use allocation::{Allocation, FirstSet, Outlook, STATES_OF_A_PAIR};
pub use next_round::{FloorCause, NextRound, RoundStatus};

/// Above the target, a floor is approached until the rest of the variance is this share of it, which leaves the error
/// within an eighth of the floor. Under the target, the rest may always be the second share.
const SHARE_OF_HIGH_FLOOR: f64 = 0.25;
const SHARE_OF_LOW_FLOOR: f64 = 0.03;
/// A floor under this share of the target is not worth a mention.
const NEGLIGIBLE_FLOOR: f64 = 0.01;

/// The variances that no round lowers, for each mode. A bias counts as the error that would give as wide an interval.
struct Floors {
    pub by_cause: Vec<(FloorCause, Array1<f64>)>,
    /// The part that is in the standard errors and has nothing to do with the states.
    pub lasting: Array1<f64>,
}

/// Where a measurement stands at one carrier.
struct Standing<'a> {
    pub frequency_thz: Option<f64>,
    /// The DMGDs' standard errors, and their modes as the states to launch, one in each row.
    pub errors: Array1<f64>,
    pub vectors: Array2<Complex64>,
    pub first_set: &'a LaunchSet,
    pub floors: Floors,
    pub outlook: Outlook,
}

impl Floors {
    fn total(&self) -> Array1<f64> {
        self.by_cause.iter().fold(Array1::zeros(self.lasting.len()), |sum, (_, variances)| sum + variances)
    }

    /// The cause that gives the most to this mode's.
    fn cause(&self, mode: usize) -> FloorCause {
        let of =
            |cause: FloorCause| self.by_cause.iter().filter(|own| own.0 == cause).map(|own| own.1[mode]).sum::<f64>();
        let causes = self.by_cause.iter().map(|&(cause, _)| cause);
        causes.max_by(|&a, &b| of(a).total_cmp(&of(b))).unwrap_or(FloorCause::Launch)
    }
}

fn largest(values: &Array1<f64>) -> f64 {
    values.fold(0.0, |largest, &value| largest.max(value))
}

impl Standing<'_> {
    pub fn next_round(&self, target_ps: f64) -> Result<NextRound> {
        let floors = self.floors.total();
        let highest = (0..floors.len()).max_by(|&a, &b| floors[a].total_cmp(&floors[b])).unwrap_or(0);
        let floor = floors[highest].sqrt();
        let mut round = NextRound {
            status: RoundStatus::Reached,
            frequency_thz: self.frequency_thz,
            target_ps,
            error_ps: largest(&self.errors),
            floor: (floor > NEGLIGIBLE_FLOOR * target_ps).then(|| (floor, self.floors.cause(highest))),
            set: None,
            states: Vec::new(),
        };
        if round.error_ps.max(floor) <= target_ps {
            return Ok(round);
        }
        let aims = self.aims(target_ps, &floors);
        let variances = self.errors.pow2() - &self.floors.lasting;
        let is_short = largest(&(&variances / &aims)) > 1.0;
        match is_short.then(|| self.states(&self.outlook.next(&aims, &variances))).transpose()?.flatten() {
            Some((set, counts)) => {
                round.states = schedule::of_counts(&counts, self.outlook.shots_so_far as u64)?;
                Ok(NextRound { status: RoundStatus::Continue, set: Some(set), ..round })
            }
            None => Ok(NextRound { status: RoundStatus::AtFloor, ..round }),
        }
    }

    /// For each DMGD, the variance that the readings should leave.
    ///
    /// Near a floor the forecasts are too hopeful, since a state that is read again repeats its error. So each small
    /// round doubles the share of the floor that is left alone, which ends the rounds.
    fn aims(&self, target: f64, floors: &Array1<f64>) -> Array1<f64> {
        let share = if largest(floors) > target * target { SHARE_OF_HIGH_FLOOR } else { SHARE_OF_LOW_FLOOR };
        let share = share * f64::from(self.outlook.small_runs).exp2();
        // It is no use to know a few DMGDs far better than the usual one can be known.
        let usual = floors.mean().unwrap_or(0.0);
        let aim = |mode: usize| {
            let near_floor = self.outlook.least_variances[mode] + share * floors[mode].max(usual);
            near_floor.max(target * target - self.floors.lasting[mode])
        };
        (0..floors.len()).map(aim).collect()
    }

    /// The set to launch, and how often to read each of its states. `None` if there is none.
    fn states(&self, allocation: &Allocation) -> Result<Option<(LaunchSet, Vec<f64>)>> {
        let mut states = Array2::zeros((0, self.vectors.ncols()));
        let mut counts = Vec::new();
        let mut add = |state: Array1<Complex64>, count: f64| {
            if count > 0.0 {
                states.push_row(state.view()).expect("a component for each mode");
                counts.push(count);
            }
        };
        let mode = |mode: usize| self.vectors.index_axis(Axis(0), mode).to_owned();
        allocation.modes.indexed_iter().for_each(|(i, &count)| add(mode(i), count));
        for ((i, j), &count) in allocation.pairs.indexed_iter().filter(|&((i, j), &count)| i < j && count > 0.0) {
            for phase in (0..STATES_OF_A_PAIR).map(|step| TAU * step as f64 / STATES_OF_A_PAIR as f64) {
                add(mode(i) + mode(j) * Complex64::cis(phase), count);
            }
        }
        if allocation.passes > 0.0 {
            self.first_set.all_states().outer_iter().for_each(|state| add(state.to_owned(), allocation.passes));
        }
        if counts.is_empty() {
            return Ok(None);
        }
        Ok(Some((LaunchSet::normalized(states)?, counts)))
    }
}
