//! What traces are matched to: a schedule's steps, a set's states, or bare numbers.

use std::collections::{HashMap, HashSet};

use stokes_core::message::Remedy;

use super::names::whole_number;
use crate::error::{malformed, some_of, unsettled};
use crate::{Remark, Result, settings};

/// A trace's state, and its step if there is a schedule.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) state: String,
    pub(super) step: Option<u64>,
}

/// The places in the order of launch, or none if neither a set nor a schedule is known.
#[derive(Debug, Clone, Default)]
pub(super) struct Targets {
    pub(super) places: Vec<Place>,
}

impl Targets {
    /// A schedule is followed once, and a set any number of times.
    pub(super) fn is_schedule(&self) -> bool {
        self.places.first().is_some_and(|place| place.step.is_some())
    }

    /// `5 states` or `12 steps`.
    pub(super) fn size(&self) -> String {
        format!("{} {}s", self.places.len(), self.noun())
    }

    pub(super) fn noun(&self) -> &'static str {
        if self.is_schedule() { "step" } else { "state" }
    }

    /// The indices from 0 of the shots with these numbers. They count from 0 if 0 is among them, and
    /// otherwise they are a schedule's own steps, or count from 1.
    pub(super) fn indices(&self, numbers: &[u64]) -> Vec<u64> {
        let steps: HashMap<u64, u64> =
            self.places.iter().zip(0..).filter_map(|(place, index)| Some((place.step?, index))).collect();
        let first = u64::from(!numbers.contains(&0));
        let as_steps: Option<Vec<u64>> = numbers.iter().map(|number| steps.get(number).copied()).collect();
        as_steps.unwrap_or_else(|| numbers.iter().map(|number| number - first).collect())
    }

    /// The place of the shot with this index, from 0.
    pub(super) fn at(&self, index: u64) -> Place {
        match index.checked_rem(self.places.len() as u64) {
            Some(position) => self.places[position as usize].clone(),
            None => Place { state: index.saturating_add(1).to_string(), step: None },
        }
    }

    /// The places of `count` shots in order, which must be the whole schedule or whole passes.
    pub(super) fn in_order(&self, count: usize, noun: &str, otherwise: Remedy) -> Result<Vec<Place>> {
        let size = self.places.len();
        if size == 0 || count == size || (count.is_multiple_of(size) && !self.is_schedule()) {
            return Ok((0..count as u64).map(|index| self.at(index)).collect());
        }
        let whole = Remedy::new(if self.is_schedule() { "give one for each step" } else { "give whole passes" });
        Err(unsettled(format!("there are {count} {noun} for {}", self.size()), whole.or_else(otherwise)))
    }

    /// The places that are not among `found`, if there are any.
    pub(super) fn missing(&self, found: &[Place]) -> Option<Remark> {
        let found: HashSet<_> = found.iter().map(|place| (&place.state, place.step)).collect();
        let name = |place: &Place| match place.step {
            Some(step) => format!("{step} (state {:?})", place.state),
            None => format!("{:?}", place.state),
        };
        let missing = self.places.iter().filter(|place| !found.contains(&(&place.state, place.step)));
        let names: Vec<String> = missing.map(name).collect();
        (!names.is_empty()).then(|| Remark::MissingTraces { noun: self.noun(), names })
    }

    pub(super) fn labels(&self) -> HashSet<&str> {
        self.places.iter().map(|place| place.state.as_str()).collect()
    }

    /// The places of shots with these labels. A state's k-th shot has its k-th step in a schedule.
    pub(super) fn of_labels(&self, labels: Vec<String>) -> Result<Vec<Place>> {
        let known = self.labels();
        if let Some(unknown) = labels.iter().find(|label| !known.is_empty() && !known.contains(label.as_str())) {
            let states = some_of(self.places.iter().map(|place| format!("{:?}", place.state)));
            return Err(malformed(format!("a name gives the state {unknown:?}, but the states are {states}")));
        }
        let mut places: Vec<Place> = labels.into_iter().map(|state| Place { state, step: None }).collect();
        if !self.is_schedule() {
            return Ok(places);
        }
        // Each state's steps, last first, so that they pop in order.
        let mut steps = HashMap::<&str, Vec<u64>>::new();
        for place in self.places.iter().rev() {
            steps.entry(&place.state).or_default().extend(place.step);
        }
        for place in &mut places {
            place.step = steps.get_mut(place.state.as_str()).and_then(Vec::pop);
        }
        let is_uneven = |place: &&Place| {
            place.step.is_none() || steps.get(place.state.as_str()).is_some_and(|left| !left.is_empty())
        };
        match places.iter().find(is_uneven) {
            Some(place) => Err(unsettled(
                format!(
                    "the state {:?} has not as many traces as the schedule has steps for it, so their steps are unknown",
                    place.state
                ),
                Remedy::new("name the files by step, with {} and {step}").with(settings::PATTERN),
            )),
            None => Ok(places),
        }
    }

    /// Whether the states' labels are these numbers, but in another order.
    pub(super) fn has_shuffled(&self, numbers: &[u64]) -> bool {
        let labels = self.places.iter().map(|place| whole_number(&place.state)).collect::<Option<Vec<u64>>>();
        labels.is_some_and(|labels| {
            let mut sorted = labels.clone();
            sorted.sort_unstable();
            !self.is_schedule() && sorted != labels && sorted == numbers
        })
    }
}
