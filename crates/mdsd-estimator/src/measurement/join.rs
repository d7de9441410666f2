//! Two measurements of one fiber, in different states, as one.

use ndarray::{ArrayView2, Axis, concatenate};
use num_complex::Complex64;

use super::Measurement;
use super::columns::{Columns, Sigma};
use crate::error::check_length;
use crate::estimator::groups::unknowns;
use crate::{Error, Result};

impl Measurement {
    /// Adds the rows of a later measurement of the same fiber, such as one of its principal modes or of a
    /// [`NextRound`](crate::NextRound).
    ///
    /// A state that this set has already counts as a repeat. The others follow this set's references, and their labels
    /// get a `+` in front. If they are too few to be a set of their own, the analysis allows for their having been chosen
    /// from these readings. The choices for the analysis stay this measurement's.
    ///
    /// If either has [times](Self::times), the later rows are taken to follow these, and get their own drift, their own
    /// offset of the delay and their own power scale. Otherwise both must share one trigger and one scale.
    ///
    /// # Errors
    /// Those of [`analyze`](Self::analyze) for either's columns; [`Error::Length`] for another number of modes;
    /// [`Error::Columns`] if only one of them has some column.
    pub fn join(mut self, mut later: Self) -> Result<Self> {
        later.modulation_thz = later.modulation_thz.or(self.modulation_thz);
        self.check()?;
        later.check()?;
        check_length("modes in the later measurement", self.set.modes(), later.set.modes())?;
        self.groups = Some(self.group_sizes());
        let places = self.add_states(&later)?;
        later.columns.states.iter_mut().for_each(|state| *state = places[*state]);
        self.small_runs += i32::from(later.columns.states.len() < self.columns.states.len());
        self.columns = self.columns.followed_by(later.columns)?;
        self.has_blanks |= later.has_blanks;
        self.remarks.append(&mut later.remarks);
        Ok(self)
    }

    /// Returns where each of the later set's states now is.
    fn add_states(&mut self, later: &Self) -> Result<Vec<usize>> {
        let shots = self.set.shots();
        let extended = |states: ArrayView2<'_, Complex64>| {
            self.set.clone().with_references(&concatenate![Axis(0), self.set.references(), states])
        };
        let mut places = extended(later.set.all_states())?.first_occurrences().split_off(shots);
        let new: Vec<usize> = (0..places.len()).filter(|&state| places[state] >= shots).collect();
        if new.is_empty() {
            return Ok(places);
        }
        new.iter().zip(shots..).for_each(|(&state, place)| places[state] = place);
        let own_labels = (0..shots).map(|state| self.label_of(state));
        let labels = own_labels.chain(new.iter().map(|&state| format!("+{}", later.label_of(state)))).collect();
        let whole = extended(later.set.all_states().select(Axis(0), &new).view())?;
        let earlier = std::mem::replace(&mut self.set, whole);
        self.state_labels = Some(labels);
        if new.len() <= most_chosen_states(&self.group_sizes()) {
            self.first_set.get_or_insert(earlier);
        }
        Ok(places)
    }
}

/// A run with more new states, as the paper's N² − 1 are, is a set of its own.
pub(crate) fn most_chosen_states(groups: &[usize]) -> usize {
    unknowns(groups).saturating_sub(2)
}

impl Columns {
    fn followed_by(self, later: Self) -> Result<Self> {
        let delay_sigmas = [&self, &later].map(|columns| columns.each(&columns.delay_sigma, &None));
        let power_sigmas = [&self, &later]
            .map(|columns| columns.powers.as_ref().and_then(|_| columns.each(&columns.power_sigma, &columns.powers)));
        // Rows with no times are all at one, and so show no drift.
        let own_times = self.times.or_else(|| later.times.as_ref().map(|_| vec![0.0; self.states.len()]));
        let times = own_times.map(|times| continued(times, later.times, later.states.len()));
        let restart = times.as_ref().map(|times| earliest(&times[self.states.len()..]));
        Ok(Self {
            times,
            restarts: self.restarts.into_iter().chain(restart).collect(),
            lines: self.lines.zip(later.lines).map(|(own, later)| [own, later].concat()),
            states: [self.states, later.states].concat(),
            delays: both([self.delays, later.delays], "only one of two measurements has delays")?,
            phases: both([self.phases, later.phases], "only one of two measurements has phases")?,
            powers: both([self.powers, later.powers], "only one of two measurements has powers")?,
            launched: both([self.launched, later.launched], "only one of two measurements has launched powers")?,
            frequencies: both([self.frequencies, later.frequencies], "only one of two measurements has frequencies")?,
            delay_sigma: both(delay_sigmas, "only one of two measurements has the delays' σ")?.map(Sigma::Each),
            power_sigma: both(power_sigmas, "only one of two measurements has the powers' σ")?.map(Sigma::Each),
        })
    }

    /// A σ for each row.
    fn each(&self, sigma: &Option<Sigma>, values: &Option<Vec<f64>>) -> Option<Vec<f64>> {
        let rows: Vec<usize> = (0..self.states.len()).collect();
        Some(sigma.as_ref()?.of_rows(&rows, values.as_deref().unwrap_or_default()))
    }
}

fn both(columns: [Option<Vec<f64>>; 2], problem: &'static str) -> Result<Option<Vec<f64>>> {
    match columns {
        [Some(own), Some(later)] => Ok(Some([own, later].concat())),
        [None, None] => Ok(None),
        _ => Err(Error::columns(problem)),
    }
}

fn earliest(times: &[f64]) -> f64 {
    times.iter().copied().fold(f64::INFINITY, f64::min)
}

fn continued(mut times: Vec<f64>, later: Option<Vec<f64>>, rows: usize) -> Vec<f64> {
    let last = times.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let span = last - earliest(&times);
    let pace = if span > 0.0 { span / times.len() as f64 } else { 1.0 };
    let later = later.unwrap_or_else(|| (1..=rows).map(|row| last + pace * row as f64).collect());
    let shift = if earliest(&later) > last { 0.0 } else { last + pace - earliest(&later) };
    times.extend(later.iter().map(|time| time + shift));
    times
}
