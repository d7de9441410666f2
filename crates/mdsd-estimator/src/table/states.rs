//! The distinct states of a measurement, with the independent ones first.
//!
//! A run that adds enough states to be a set of its own is *independent*. The few that any other run adds may have been
//! chosen from earlier readings, as a fiber's modes are, and are the *later* states. The order of the runs plays no part.

use ndarray::Axis;
use stokes_core::LaunchSet;

use super::Measurement;
use crate::solver::groups::unknowns;
use crate::{Method, Result};

/// A run with more new states, as the paper's N² − 1 are, is a set of its own.
pub(crate) fn most_chosen_states(groups: &[usize]) -> usize {
    unknowns(groups).saturating_sub(2)
}

pub(crate) struct States {
    pub set: LaunchSet,
    /// How many of its first states are independent.
    pub independent: usize,
    /// For each state of the measurement's own set, the one here. States that are equal up to a phase are one.
    pub of_index: Vec<usize>,
    /// For each state here, its index in the measurement's own set.
    pub indices: Vec<usize>,
}

impl States {
    pub fn of(measurement: &Measurement) -> Result<Self> {
        let set = &measurement.set;
        let is_independent = measurement.independent_states();
        let mut indices = Vec::from_iter(0..set.shots());
        indices.sort_by_key(|&index| !is_independent[index]);
        let mut positions = vec![0; indices.len()];
        indices.iter().enumerate().for_each(|(position, &index)| positions[index] = position);
        // The two-step method reads a state in one role as a launch state, and in another as a reference.
        let firsts = match measurement.method {
            Method::LeastSquares => set.first_occurrences(),
            Method::TwoStep => (0..set.shots()).collect(),
        };
        Ok(Self {
            set: if indices.is_sorted() {
                set.clone()
            } else {
                LaunchSet::new(set.all_states().select(Axis(0), &indices))?
            },
            independent: is_independent.iter().filter(|&&is_independent| is_independent).count(),
            of_index: firsts.iter().map(|&first| positions[first]).collect(),
            indices,
        })
    }

    /// Whether this one stands for itself, and not for an earlier one that it equals.
    pub fn is_distinct(&self, state: usize) -> bool {
        self.of_index[self.indices[state]] == state
    }
}

impl Measurement {
    /// For each state of the set. If the independent ones that were read are too few, the others complete them.
    fn independent_states(&self) -> Vec<bool> {
        let sizes = self.group_sizes();
        let mut is_independent = vec![false; self.set.shots()];
        let mut sets = Vec::from_iter(&self.sets_of_runs);
        // A round that repeats a set and adds to it is larger than that set.
        sets.sort_by_key(|states| states.len());
        for states in sets {
            if states.iter().filter(|&&state| !is_independent[state]).count() > most_chosen_states(&sizes) {
                states.iter().for_each(|&state| is_independent[state] = true);
            }
        }
        let rows = (0..self.columns.states.len()).filter(|&row| is_independent[self.columns.states[row]]);
        if self.distinct_states(rows) < unknowns(&sizes) { vec![true; self.set.shots()] } else { is_independent }
    }
}
