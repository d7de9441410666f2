//! The rules that give each file its state, and the proof that picks one.

use std::collections::{HashMap, HashSet};

use stokes_core::message::Remedy;

use super::channels::NamedFile;
use super::names::{self, whole_number};
use super::pattern;
use super::targets::{Place, Targets};
use crate::Result;
use crate::error::{malformed, unsettled};
use crate::remark::{Remark, Remarks};
use crate::settings::{MATCH_NAME, MATCH_NUMBER, MATCH_ORDER, PATTERN, SEGMENTS_ARE_STATES};

/// How the traces get their places.
#[derive(Debug, Clone)]
pub(super) enum Assignment {
    /// Each file's, known from its name.
    ByName(Vec<Place>),
    /// The files follow the order of launch.
    FilesInOrder,
    /// The segments of all files follow the order of launch.
    SegmentsInOrder,
}

pub(super) struct Rules<'a> {
    pub(super) files: &'a [NamedFile],
    pub(super) targets: &'a Targets,
    pub(super) remarks: &'a mut Remarks,
}

/// The first two neighbors that do not count up by one.
fn first_skip(numbers: &[u64]) -> Option<[u64; 2]> {
    numbers.windows(2).map(|pair| [pair[0], pair[1]]).find(|&[from, to]| from.checked_add(1) != Some(to))
}

impl Rules<'_> {
    fn stems(&self) -> Vec<String> {
        self.files.iter().map(|file| names::stem(&file.path)).collect()
    }

    /// The one number in which the files' names differ, or else their whole paths.
    pub(super) fn counter(&self) -> Option<Vec<u64>> {
        let paths = || self.files.iter().map(|file| file.path.to_string_lossy().into_owned()).collect::<Vec<_>>();
        names::counter(&self.stems()).or_else(|| names::counter(&paths()))
    }

    /// The rule that the names prove.
    pub(super) fn proven(&mut self) -> Result<Assignment> {
        let stems = self.stems();
        let labels = self.targets.labels();
        let are_labels = stems.iter().all(|stem| labels.contains(stem.as_str()));
        // Bare numbers are left to the counter's rules: they may count the shots.
        if are_labels && !stems.iter().all(|stem| whole_number(stem).is_some()) {
            let places = self.targets.of_labels(stems)?;
            return match self.targets.missing(&places) {
                Some(missing) => {
                    Err(unsettled(missing.to_string(), Remedy::new("record it, or go on with {}").with(MATCH_NAME)))
                }
                None => Ok(Assignment::ByName(places)),
            };
        }
        if self.files.len() == 1 {
            return Ok(Assignment::FilesInOrder);
        }
        match self.counter() {
            Some(numbers) if numbers.is_sorted_by(|a, b| a < b) => self.proven_by_counter(&numbers),
            Some(numbers) if self.has_a_pass_in_each_folder(&numbers) => {
                self.proven_by_counter(&numbers[..self.targets.places.len()])
            }
            _ => {
                let pattern = pattern::suggestion(&stems).unwrap_or_else(|| "state{state}_rep{repeat}".to_owned());
                let [first, last] = [0, self.files.len() - 1].map(|file| self.files[file].path.display());
                let remedy = Remedy::new("give {} \"{}\" or the like, or {}, or {}").with(PATTERN).with_text(pattern);
                Err(unsettled(
                    format!(
                        "the names from {first} to {last} are not one count, so they do not show each trace's state"
                    ),
                    remedy.with(MATCH_ORDER).with(MATCH_NAME),
                ))
            }
        }
    }

    /// As many folders as states could as well hold each state's repeats, so they prove nothing.
    fn has_a_pass_in_each_folder(&self, numbers: &[u64]) -> bool {
        let states = self.targets.places.len();
        let folders = || self.files.chunk_by(|a, b| a.path.parent() == b.path.parent());
        !self.targets.is_schedule()
            && folders().all(|files| files.len() == states)
            && folders().count() != states
            && numbers.chunks(states).all(|pass| pass == &numbers[..states])
            && first_skip(&numbers[..states]).is_none()
    }

    /// For ascending numbers.
    fn proven_by_counter(&mut self, numbers: &[u64]) -> Result<Assignment> {
        let size = self.targets.places.len() as u64;
        let noun = self.targets.noun();
        let first = numbers[0];

        let indices = self.targets.indices(numbers);
        if indices.iter().all(|&index| index < size) {
            let places: Vec<Place> = indices.iter().map(|&index| self.targets.at(index)).collect();
            if let Some(missing) = self.targets.missing(&places) {
                let remedy =
                    Remedy::new("record what is missing, or go on with {}, or give {} if each segment is the next {}");
                return Err(unsettled(
                    format!(
                        "there are {} traces for {}, and by the numbers in their names {missing}",
                        numbers.len(),
                        self.targets.size()
                    ),
                    remedy.with(MATCH_NUMBER).with(SEGMENTS_ARE_STATES).with_text(noun),
                ));
            }
        }
        match first_skip(numbers) {
            Some([from, to]) if size == 0 => {
                self.remarks.push(Remark::NumbersSkip { from, to });
                self.by_number(numbers)
            }
            Some([from, to]) => {
                let cause = format!(
                    "the numbers in the names skip from {from} to {to} and go past the {}, so they do not show each \
                     trace's {noun}",
                    self.targets.size()
                );
                let remedy = Remedy::new(
                    "give {} if the files are in the order of launch, or name each file for its {} and give {}",
                );
                Err(unsettled(cause, remedy.with(MATCH_ORDER).with_text(noun).with(MATCH_NUMBER)))
            }
            None if self.targets.has_shuffled(numbers) => Err(unsettled(
                "the numbers in the names may be the states' labels or their rows, which differ",
                Remedy::new("give {} with {state} for the labels, or {} for the rows").with(PATTERN).with(MATCH_ORDER),
            )),
            None if (1..size).contains(&indices[0]) => Err(unsettled(
                format!("the numbers in the names start at {first}, which may be the first {noun} or {noun} {first}"),
                Remedy::new("give {}, or {}").with(MATCH_ORDER).with(MATCH_NUMBER),
            )),
            None => {
                if indices[0] > 0 {
                    self.remarks.push(Remark::FirstNumber { number: first, noun });
                }
                Ok(Assignment::FilesInOrder)
            }
        }
    }

    /// Each number counts the shots, through further passes over a set.
    pub(super) fn by_number(&mut self, numbers: &[u64]) -> Result<Assignment> {
        let size = self.targets.places.len() as u64;
        let indices = self.targets.indices(numbers);
        let places: Vec<Place> = indices.iter().map(|&index| self.targets.at(index)).collect();
        let missing = self.targets.missing(&places);
        if let Some(file) = indices.iter().position(|&index| size > 0 && index >= size) {
            let number = numbers[file];
            // A retake under the next number looks like the start of a further pass.
            if self.targets.is_schedule() || missing.is_some() {
                let missing = missing.map_or(String::new(), |missing| format!(", and {missing}"));
                let cause = format!("the number {number} is past the {}{missing}", self.targets.size());
                let remedy = Remedy::new("name each file for its {}, or give {}").with_text(self.targets.noun());
                return Err(unsettled(cause, remedy.with(MATCH_ORDER)).in_file(&self.files[file].path));
            }
            self.remarks.push(Remark::FurtherPasses { number, states: self.targets.places.len() });
        }
        self.remarks.extend(missing);
        Ok(Assignment::ByName(places))
    }

    /// Each file's stem is a label.
    pub(super) fn by_name(&mut self) -> Result<Assignment> {
        self.by_label(self.stems())
    }

    /// Each text is a label, or a label's number however many zeros lead it.
    pub(super) fn by_captured_state(&mut self, texts: Vec<String>) -> Result<Assignment> {
        let labels = self.targets.labels();
        let numbers: Option<Vec<u64>> = texts.iter().map(|text| whole_number(text)).collect();
        let Some(numbers) = numbers.filter(|_| !texts.iter().all(|text| labels.contains(text.as_str()))) else {
            return self.by_label(texts);
        };
        let by_number: HashMap<u64, &str> =
            labels.iter().filter_map(|&label| Some((whole_number(label)?, label))).collect();
        let shift = u64::from(numbers.contains(&0) && !by_number.contains_key(&0));
        if shift > 0 {
            self.remarks.push(Remark::CountFromZero);
        }
        let label = |number: &u64| {
            let number = number.saturating_add(shift);
            by_number.get(&number).map_or_else(|| number.to_string(), |&label| label.to_owned())
        };
        self.by_label(numbers.iter().map(label).collect())
    }

    fn by_label(&mut self, labels: Vec<String>) -> Result<Assignment> {
        let places = self.targets.of_labels(labels)?;
        self.remarks.extend(self.targets.missing(&places));
        Ok(Assignment::ByName(places))
    }

    /// Refuses two files that a pattern reads as the same shot.
    pub(super) fn check_distinct(&self) -> Result<()> {
        let mut seen = HashSet::new();
        let is_numbered = |file: &&NamedFile| file.captures.step.or(file.captures.repeat).is_some();
        let mut numbered = self.files.iter().filter(is_numbered);
        match numbered.find(|file| !seen.insert((file.path.parent(), &file.captures))) {
            Some(file) => {
                let cause =
                    "the pattern reads another file as the same shot: keep one, or add {channel} to the pattern";
                Err(malformed(cause).in_file(&file.path))
            }
            None => Ok(()),
        }
    }
}
