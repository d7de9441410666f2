//! Two measurements of one fiber, in different states, as one.

use ndarray::{ArrayView2, Axis, concatenate};
use num_complex::Complex64;

use super::columns::{Columns, Sigma};
use super::{Measurement, Shape};
use crate::error::check_length;
use crate::{Error, Result};

impl Measurement {
    /// Adds the rows of a later measurement of the same fiber, such as one of its principal modes or of a
    /// [`NextRound`](crate::NextRound).
    ///
    /// A state that this set has already counts as a repeat. The others follow this set's references, and their labels
    /// get a `+` in front. If they are too few to be a set of their own, the analysis allows for their having been chosen
    /// from these readings. The choices for the analysis stay this measurement's.
    ///
    /// The later rows get their own offset of the delay and their own power scale, and with [times](Self::times) their own
    /// drift.
    ///
    /// # Errors
    /// Those of [`analyze`](Self::analyze) for either's columns; [`Error::Length`] for another number of modes;
    /// [`Error::Columns`] if only one of them has some column, or if their modulations differ.
    pub fn join(mut self, mut later: Self) -> Result<Self> {
        later.modulation_thz = later.modulation_thz.or(self.modulation_thz);
        if self.modulation_thz.is_some() && later.modulation_thz != self.modulation_thz {
            return Err(Error::columns("two measurements have different modulation frequencies"));
        }
        // Runs that were joined before were checked then.
        if self.sets_of_runs.is_empty() {
            self.check()?;
            self.sets_of_runs.push(distinct(self.set.first_occurrences()));
        }
        later.check()?;
        check_length("modes in the later measurement", self.set.modes(), later.set.modes())?;
        self.groups = Some(self.group_sizes());
        let places = self.add_states(&later)?;
        later.columns.states.iter_mut().for_each(|state| *state = places[*state]);
        if later.sets_of_runs.is_empty() {
            later.sets_of_runs.push((0..places.len()).collect());
        }
        let own_states = |states: &Vec<usize>| distinct(states.iter().map(|&state| places[state]).collect());
        self.sets_of_runs.extend(later.sets_of_runs.iter().map(own_states));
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
        let new: Vec<usize> = (0..places.len()).filter(|&state| places[state] == shots + state).collect();
        if new.is_empty() {
            return Ok(places);
        }
        for place in places.iter_mut().filter(|place| **place >= shots) {
            *place = shots + new.partition_point(|&state| shots + state < *place);
        }
        let own_labels = (0..shots).map(|state| self.label_of(state));
        let labels = own_labels.chain(new.iter().map(|&state| format!("+{}", later.label_of(state)))).collect();
        self.set = extended(later.set.all_states().select(Axis(0), &new).view())?;
        self.state_labels = Some(labels);
        Ok(places)
    }
}

fn distinct(mut states: Vec<usize>) -> Vec<usize> {
    states.sort_unstable();
    states.dedup();
    states
}

impl Columns {
    fn followed_by(mut self, mut later: Self) -> Result<Self> {
        let ([of_delays, of_powers], [of_later_delays, of_later_powers]) = (self.take_sigmas(), later.take_sigmas());
        let (rows, later_rows) = (self.states.len(), later.states.len());
        let gated = [&self, &later].map(|own| own.shapes[Shape::GateWeight as usize].is_some());
        self.runs.resize(rows, 0);
        let first_later = self.runs.last().map_or(0, |last| last + 1);
        self.runs.extend((0..later_rows).map(|row| first_later + later.run_of(row)));
        // Rows with no times are all at one, and so show no drift.
        let own_times = self.times.or_else(|| later.times.as_ref().map(|_| vec![0.0; rows]));

        // They would differ by the infidelity times the gap between the groups.
        if gated[0] != gated[1] {
            return Err(Error::columns("only one of two measurements was timed in gates"));
        }
        let shapes = std::array::from_fn(|shape| match [self.shapes[shape].take(), later.shapes[shape].take()] {
            [None, None] => None,
            [own, other] => Some(appended(
                own.unwrap_or_else(|| vec![f64::NAN; rows]),
                other.unwrap_or_else(|| vec![f64::NAN; later_rows]),
            )),
        });
        Ok(Self {
            shapes,
            times: own_times.map(|times| continued(times, later.times, later_rows)),
            runs: self.runs,
            lines: self.lines.zip(later.lines).map(|(own, later)| appended(own, later)),
            states: appended(self.states, later.states),
            delays: both([self.delays, later.delays], "only one of two measurements has delays")?,
            phases: both([self.phases, later.phases], "only one of two measurements has phases")?,
            powers: both([self.powers, later.powers], "only one of two measurements has powers")?,
            launched: both([self.launched, later.launched], "only one of two measurements has launched powers")?,
            frequencies: both([self.frequencies, later.frequencies], "only one of two measurements has frequencies")?,
            delay_sigma: both([of_delays, of_later_delays], "only one of two measurements has the delays' σ")?
                .map(Sigma::Each),
            power_sigma: both([of_powers, of_later_powers], "only one of two measurements has the powers' σ")?
                .map(Sigma::Each),
        })
    }

    /// Each row's σ of the delay, and of the power.
    fn take_sigmas(&mut self) -> [Option<Vec<f64>>; 2] {
        let of_powers = self.power_sigma.take().filter(|_| self.powers.is_some());
        [self.delay_sigma.take(), of_powers].map(|sigma| match sigma? {
            Sigma::Each(sigmas) => Some(sigmas),
            sigma => {
                Some(sigma.of_rows(&Vec::from_iter(0..self.states.len()), self.powers.as_deref().unwrap_or_default()))
            }
        })
    }
}

fn appended<T>(mut own: Vec<T>, later: Vec<T>) -> Vec<T> {
    own.extend(later);
    own
}

fn both(columns: [Option<Vec<f64>>; 2], problem: &'static str) -> Result<Option<Vec<f64>>> {
    match columns {
        [Some(own), Some(later)] => Ok(Some(appended(own, later))),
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
