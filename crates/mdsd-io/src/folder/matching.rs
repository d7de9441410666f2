//! The choices of how traces are matched to states.

use stokes_core::message::Remedy;

use super::channels::{self, NamedFile};
use super::pattern::{Captures, Pattern};
use super::rules::{Assignment, Rules};
use super::targets::{Place, Targets};
use super::{MatchedFiles, TraceFiles, names};
use crate::error::{malformed, some_of, unsettled};
use crate::readings::Renames;
use crate::remark::{Remark, Remarks};
use crate::settings;
use crate::{LabelledSet, Result, Schedule, TraceReader};

/// How files are matched to states.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatchRule {
    /// By the rule that the names prove: they count without a gap, or they are the states' labels.
    /// Other names are refused.
    #[default]
    Auto,
    /// The files, in natural order, follow the order of launch.
    Order,
    /// The one number that differs between the names counts the shots: from 0 if a name has 0, and
    /// otherwise from 1.
    Number,
    /// A file's name, without its extension, is its state's label.
    Name,
}

/// What the segments within a file are.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Segments {
    /// Repeats of the file's state.
    #[default]
    Repeats,
    /// Each is the next shot in the order of launch, through all the files in natural order.
    States,
}

/// Gives each trace its state, or each [scan of a sweep](Self::readings), and refuses to guess.
///
/// ```
/// use mdsd_io::{Matching, TraceFiles, TraceReader};
///
/// let files = TraceFiles::list(["state1_rep1.csv", "state1_rep2.csv", "state2_rep1.csv"])?;
/// assert!(Matching::new().files(&files, &TraceReader::new()).is_err());
///
/// let matched = Matching::new().pattern("state{state}_rep{repeat}").files(&files, &TraceReader::new())?;
/// // `matched.read(file)` gives a file's segments. Here each has one.
/// let traces = matched.traces(&[1, 1, 1])?;
/// assert_eq!(traces.iter().map(|trace| trace.state()).collect::<Vec<_>>(), ["1", "1", "2"]);
/// # Ok::<(), mdsd_io::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Matching {
    rule: MatchRule,
    segments: Segments,
    pattern: Option<String>,
    launch: Option<Targets>,
    schedule: Option<Targets>,
    pub(super) renames: Renames,
}

impl Matching {
    /// Matches by [`MatchRule::Auto`], to the states 1, 2, ….
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the rule, which applies unless a pattern has `{state}` or `{step}`.
    pub fn rule(self, rule: MatchRule) -> Self {
        Self { rule, ..self }
    }

    /// Sets what the segments within a file are.
    pub fn segments(self, segments: Segments) -> Self {
        Self { segments, ..self }
    }

    /// Reads the names by a pattern, and skips the files that do not fit it.
    ///
    /// `{state}` is a state's label, `{repeat}` numbers the shots of one state, `{step}` counts all
    /// shots, `{channel}` is the channel of a file that holds one, and `*` is any text. A `/`
    /// brings in the name of the folder.
    pub fn pattern(self, pattern: impl Into<String>) -> Self {
        Self { pattern: Some(pattern.into()), ..self }
    }

    /// Reads the column or array of [readings](Self::readings) that has this `header` as if it had the header `quantity`,
    /// such as `power_dbm`.
    pub fn column(mut self, header: impl Into<String>, quantity: impl Into<String>) -> Self {
        self.renames.0.push((header.into(), quantity.into()));
        self
    }

    /// Takes the labels from a set, and checks that each of its states has a trace. Without a
    /// schedule, the order of launch is that of [`LabelledSet::labels`], in one pass or more.
    pub fn launch(self, set: &LabelledSet) -> Self {
        let places = set.labels().iter().map(|label| Place { state: label.clone(), step: None }).collect();
        Self { launch: Some(Targets { places }), ..self }
    }

    /// Takes the order of launch from a schedule, and gives each trace its step.
    pub fn schedule(self, schedule: &Schedule) -> Self {
        let place = |(&step, state): (&u64, &str)| Place { state: state.to_owned(), step: Some(step) };
        let places = schedule.steps().iter().zip(schedule.states()).map(place).collect();
        Self { schedule: Some(Targets { places }), ..self }
    }

    /// Matches the files by their names, without opening them. Where each channel is a file of its
    /// own, `reader`'s channel and reference channel choose among the files.
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) or [`File`](crate::Error::File) if the names do not settle each
    /// file's state. The message names the choice that would.
    pub fn files(&self, files: &TraceFiles, reader: &TraceReader) -> Result<MatchedFiles> {
        let targets = self.targets()?;
        let mut remarks = Remarks::default();
        remarks.extend(files.remarks().iter().cloned());
        let mut files = self.named(files, &mut remarks)?;
        let mut reader = reader.clone();
        let may_be_channels =
            self.rule == MatchRule::Auto || reader.channel.is_some() || reader.reference_channel.is_some();
        if self.pattern.is_none() && may_be_channels {
            channels::recognize(&mut files);
        }
        if files[0].captures.channel.is_some() {
            files =
                channels::select(files, reader.channel.take().as_deref(), reader.reference_channel.take().as_deref())?;
        }
        let assignment = self.assign(Rules { files: &files, targets: &targets, remarks: &mut remarks })?;
        Ok(MatchedFiles::new(files, reader, targets, assignment, remarks))
    }

    pub(super) fn targets(&self) -> Result<Targets> {
        if let (Some(launch), Some(schedule)) = (&self.launch, &self.schedule) {
            let labels = launch.labels();
            if let Some(place) = schedule.places.iter().find(|place| !labels.contains(place.state.as_str())) {
                let state = &place.state;
                return Err(malformed(format!(
                    "the schedule's state {state:?} is not in the launch set: is it another set's?"
                )));
            }
        }
        Ok(self.schedule.as_ref().or(self.launch.as_ref()).cloned().unwrap_or_default())
    }

    /// One file or more, with what the pattern reads in their names.
    fn named(&self, files: &TraceFiles, remarks: &mut Remarks) -> Result<Vec<NamedFile>> {
        let pattern = self.pattern.as_deref().map(Pattern::parse).transpose()?;
        let mut named = Vec::new();
        let mut skipped = Vec::new();
        for path in files.paths() {
            match pattern.as_ref().map_or(Ok(Some(Captures::default())), |pattern| pattern.captures(path))? {
                Some(captures) => named.push(NamedFile { path: path.clone(), reference: None, captures }),
                None => skipped.push(names::file_name(path)),
            }
        }
        if named.is_empty() {
            return Err(malformed(format!("the pattern fits none of the names {}", some_of(skipped))));
        }
        if !skipped.is_empty() {
            remarks.push(Remark::NotOfPattern { names: skipped });
        }
        // A state's repeats must come in order, wherever their number stands in the name.
        if self.schedule.is_some() {
            named.sort_by_key(|file| file.captures.repeat);
        }
        Ok(named)
    }

    fn assign(&self, mut rules: Rules<'_>) -> Result<Assignment> {
        rules.check_distinct()?;
        let states: Option<Vec<String>> = rules.files.iter().map(|file| file.captures.state.clone()).collect();
        let steps: Option<Vec<u64>> = rules.files.iter().map(|file| file.captures.step).collect();
        if self.segments == Segments::States {
            if states.is_some() || steps.is_some() || matches!(self.rule, MatchRule::Number | MatchRule::Name) {
                return Err(malformed(
                    "a file cannot be one state by its name and several by its segments: choose one",
                ));
            }
            return Ok(Assignment::SegmentsInOrder);
        }
        if let Some(states) = states {
            return rules.by_captured_state(states);
        }
        if let Some(steps) = steps {
            return rules.by_number(&steps);
        }
        match self.rule {
            MatchRule::Auto => rules.proven(),
            MatchRule::Order => Ok(Assignment::FilesInOrder),
            MatchRule::Name => rules.by_name(),
            MatchRule::Number => {
                let remedy = Remedy::new("use {}, or {}").with(settings::MATCH_ORDER).with(settings::PATTERN);
                let numbers = rules
                    .counter()
                    .ok_or_else(|| unsettled("the names do not differ in exactly one number", remedy))?;
                rules.by_number(&numbers)
            }
        }
    }
}
