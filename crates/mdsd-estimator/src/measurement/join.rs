//! Two measurements of one fiber, in different states, as one.

use ndarray::Axis;

use super::Measurement;
use super::columns::{Columns, Sigma};
use crate::error::check_length;
use crate::{Error, Result};

impl Measurement {
    /// Adds the rows of a later measurement of the same fiber in other states, such as its principal modes.
    ///
    /// Those states follow this set's references, and their labels get a `+` in front. The choices for the analysis
    /// stay this measurement's. If this one has [times](Self::times), the later rows are taken to follow them, and the
    /// fit of the drift gives those their own offset of the delay and their own power scale. Otherwise both must share
    /// one trigger and one scale.
    ///
    /// # Errors
    /// Those of [`analyze`](Self::analyze) for either's columns; [`Error::Length`] for another number of modes;
    /// [`Error::Columns`] if only one of them has some column.
    pub fn join(mut self, mut later: Self) -> Result<Self> {
        later.modulation_thz = later.modulation_thz.or(self.modulation_thz);
        self.check()?;
        later.check()?;
        check_length("modes in the later measurement", self.set.modes(), later.set.modes())?;
        let shots = self.set.shots();
        let own_labels = (0..shots).map(|state| self.label_of(state));
        let later_labels = (0..later.set.shots()).map(|state| format!("+{}", later.label_of(state)));
        self.state_labels = Some(own_labels.chain(later_labels).collect());
        self.groups = Some(self.group_sizes());
        let references = ndarray::concatenate![Axis(0), self.set.references(), later.set.all_states()];
        self.set = self.set.with_references(&references)?;
        later.columns.states.iter_mut().for_each(|state| *state += shots);
        self.columns = self.columns.followed_by(later.columns)?;
        self.has_blanks |= later.has_blanks;
        self.notes.append(&mut later.notes);
        Ok(self)
    }
}

impl Columns {
    fn followed_by(self, later: Self) -> Result<Self> {
        let delay_sigmas = [&self, &later].map(|columns| columns.each(&columns.delay_sigma, &None));
        let power_sigmas = [&self, &later]
            .map(|columns| columns.powers.as_ref().and_then(|_| columns.each(&columns.power_sigma, &columns.powers)));
        let times = self.times.map(|times| continued(times, later.times, later.states.len()));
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
    let pace = (last - earliest(&times)) / times.len() as f64;
    let later = later.unwrap_or_else(|| (1..=rows).map(|row| last + pace * row as f64).collect());
    let shift = if earliest(&later) > last { 0.0 } else { last + pace - earliest(&later) };
    times.extend(later.iter().map(|time| time + shift));
    times
}
