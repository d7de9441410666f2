//! What a reader skipped, changed or assumed.

use std::fmt;
use std::path::PathBuf;

use stokes_core::message::{Explain, Message, Remedy};

use crate::error::some_of;
use crate::settings;

/// What a reader skipped, changed or assumed. It displays as its [message](Explain::message), which is a
/// [note](Message::is_note) if a sound file may get it, and otherwise a warning.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's comment says what its fields are")]
pub enum Remark {
    /// This many states of a launch set were not of unit length, and were normalized.
    #[non_exhaustive]
    Rescaled { count: usize },
    /// A column of readings that an estimate can do without has this fault, and was left out.
    #[non_exhaustive]
    FaultyColumn { name: String, fault: Message },
    /// Two such columns hold the same thing, as the fault says, and both were left out.
    #[non_exhaustive]
    RepeatedColumn { fault: Message },
    /// A column may hold a quantity, and would have been used under a name like the example.
    #[non_exhaustive]
    UnknownColumn { name: String, example: &'static str },
    /// A header that was to be [read as another](crate::Matching::column) is not in the file.
    #[non_exhaustive]
    NoSuchColumn { name: String },
    /// A column has no values.
    #[non_exhaustive]
    EmptyColumn { name: String },
    /// The times of readings without delays span so little that they may be the delays.
    #[non_exhaustive]
    ShortRun { span_s: f64 },
    /// The rows on these lines, of these states, were dropped for a blank.
    #[non_exhaustive]
    BlankRows { lines: Vec<u64>, states: Vec<String> },
    /// An array that is named like a stack's frequencies has this fault, and was left out.
    #[non_exhaustive]
    FaultyFrequencies { name: String, fault: Message },
    /// A `.mat` was read as `count` matrices of `outputs` rows, and may be `outputs` square ones in NumPy's order.
    #[non_exhaustive]
    StackOrder { count: usize, outputs: usize },
    /// No channel was chosen among these, so the first was read, or the first that is not the reference.
    #[non_exhaustive]
    FirstChannel { channels: Vec<String>, has_reference: bool },
    /// The header's sample interval was used, and differs from the given one.
    #[non_exhaustive]
    GivenIntervalUnused { interval_s: f64 },
    /// The time stamps were used, and differ from the header's sample interval.
    StatedIntervalUnused,
    /// Some time stamps repeat, so the samples were spaced evenly.
    RepeatedStamps,
    /// A channel without times only rises, so it may be the times.
    OnlyRising,
    /// The samples were cut into as many segments as the header states.
    #[non_exhaustive]
    CutIntoSegments { segments: usize },
    /// A trace has another number of samples than the header states.
    #[non_exhaustive]
    SampleCount { stated: usize, found: usize },
    /// The file has another number of segments than the header states.
    #[non_exhaustive]
    SegmentCount { stated: usize, found: usize },
    /// The time runs on through the segments, so each was given the first one's start.
    TimeRunsOn,
    /// An array has more traces than samples in each, so it may be transposed.
    #[non_exhaustive]
    MaybeTransposed { traces: usize, samples: usize },
    /// A remark on the reference channel alone.
    #[non_exhaustive]
    InReference { remark: Box<Remark> },
    /// These files of a folder are not among its traces.
    #[non_exhaustive]
    NotTraces { folder: PathBuf, names: Vec<String> },
    /// These files do not fit the pattern.
    #[non_exhaustive]
    NotOfPattern { names: Vec<String> },
    /// The numbers in the files' names skip, so they were taken for the states.
    #[non_exhaustive]
    NumbersSkip { from: u64, to: u64 },
    /// The file with this number was taken for the first `noun`, which is `state` or `step`.
    #[non_exhaustive]
    FirstNumber { number: u64, noun: &'static str },
    /// This number is past the set's states, so it and those above it were taken for further passes.
    #[non_exhaustive]
    FurtherPasses { number: u64, states: usize },
    /// The files' names count the states from 0.
    CountFromZero,
    /// These states or steps, as `noun` says, have no trace.
    #[non_exhaustive]
    MissingTraces { noun: &'static str, names: Vec<String> },
    /// These lines look like readings, and were skipped since they are comments or stand above the header.
    #[non_exhaustive]
    SkippedRows { lines: Vec<u64> },
    /// These rows of a workbook are hidden, and were read like the others.
    #[non_exhaustive]
    HiddenRows { lines: Vec<u64> },
    /// The file's own start was used, and differs from the given one.
    GivenStartUnused,
    /// The given start was used, and differs from this one in the header.
    #[non_exhaustive]
    StatedStartUnused { start_s: f64 },
    /// The file's own unit of time was used, and differs from the given one.
    GivenUnitUnused,
    /// An array that is named like the traces' times has this fault, and was left out.
    #[non_exhaustive]
    FaultyTimes { name: String, fault: Message },
}

impl Explain for Remark {
    fn message(&self) -> Message {
        let see = |setting| Remedy::new("see {}").with(setting);
        match self {
            Self::Rescaled { count } => {
                Message::new(format!("{count} states were not of unit length, and were normalized")).into_note()
            }
            Self::FaultyColumn { name, fault } => {
                fault.clone().after(format_args!("the column {name:?} was ignored: "))
            }
            Self::RepeatedColumn { fault } => fault.clone().after("two columns were ignored: "),
            Self::UnknownColumn { name, example } => Message::new(format!("the column {name:?} was ignored"))
                .with_remedy(
                    Remedy::new("to have it used, name it like {}, in the file or with {}")
                        .with_text(example)
                        .with(settings::COLUMN),
                ),
            Self::NoSuchColumn { name } => Message::new(format!("there is no column {name:?} to read as another")),
            Self::EmptyColumn { name } => Message::new(format!("the column {name:?} is empty")).into_note(),
            Self::ShortRun { span_s } => Message::new(format!("the times span only {span_s:.1e} s"))
                .with_remedy("if they are delays, name the column delay_s"),
            Self::BlankRows { lines, states } => {
                let rows = lines.iter().zip(states).map(|(line, state)| format!("line {line} (state {state:?})"));
                Message::new(format!("dropped for a blank or NaN reading: {}", some_of(rows)))
            }
            Self::FaultyFrequencies { name, fault } | Self::FaultyTimes { name, fault } => {
                fault.clone().after(format_args!("the array {name:?} was ignored: "))
            }
            Self::StackOrder { count, outputs } => {
                Message::new(format!("read as {count} matrices of {outputs} × {count}. If it is {outputs} square ones"))
                    .with_remedy("save its frequencies beside it, or apply permute(H, [2 3 1])")
            }
            Self::FirstChannel { channels, has_reference } => {
                let all = some_of(channels.iter().map(|channel| format!("{channel:?}")));
                let but = if *has_reference { " that is not the reference" } else { "" };
                Message::new(format!("no channel was chosen, so the first of {all}{but} was read"))
            }
            Self::GivenIntervalUnused { interval_s } => {
                Message::new(format!("the header's sample interval, {interval_s:e} s, was used and not the given one"))
                    .with_remedy(see(settings::TIME_COLUMN))
            }
            Self::GivenStartUnused => Message::new("the file's own start was used, and not the given one"),
            Self::StatedStartUnused { start_s } => {
                Message::new(format!("the given start was used, and not the header's {start_s:e} s"))
            }
            Self::GivenUnitUnused => Message::new("the file's own unit of time was used, and not the given one"),
            Self::SkippedRows { lines } => Message::new(format!(
                "skipped what looks like readings, in comments or above the header: line {}",
                some_of(lines)
            ))
            .with_remedy("to have a row used, put it below the header, with no #, % or // before it"),
            Self::HiddenRows { lines } => {
                Message::new(format!("hidden rows were read like the others: row {}", some_of(lines)))
                    .with_remedy("to leave a row out, delete it")
            }
            Self::StatedIntervalUnused => {
                Message::new("the header states another sample interval than the time stamps, which were used")
            }
            Self::RepeatedStamps => {
                Message::new("some time stamps repeat, so the samples were spaced evenly by a fit").into_note()
            }
            Self::OnlyRising => Message::new("the samples only rise")
                .with_remedy(Remedy::new("if they are times, see {}").with(settings::TIME_COLUMN)),
            Self::CutIntoSegments { segments } => {
                Message::new(format!("the samples were cut into the {segments} segments that the header states"))
                    .with_remedy(see(settings::SEGMENT_SAMPLES))
                    .into_note()
            }
            Self::SampleCount { stated, found } => {
                let remedy = if found < stated {
                    Remedy::new("was the export cut off?")
                } else {
                    Remedy::new("if they are segments, see {}").with(settings::SEGMENT_SAMPLES)
                };
                Message::new(format!("the header states {stated} samples, but a trace has {found}")).with_remedy(remedy)
            }
            Self::SegmentCount { stated, found } => {
                Message::new(format!("the header states {stated} segments, but the file has {found}"))
                    .with_remedy(see(settings::SEGMENT_SAMPLES))
            }
            Self::TimeRunsOn => {
                Message::new("the time runs on through the segments, so each was given the first one's start")
                    .into_note()
            }
            Self::MaybeTransposed { traces, samples } => {
                Message::new(format!("the array was read as {traces} traces of {samples} samples"))
                    .with_remedy("if it is (sample, trace), transpose it")
            }
            Self::InReference { remark } => remark.message().after("in the reference channel, "),
            Self::NotTraces { folder, names } => {
                Message::new(format!("{}: skipped what is not one of its traces: {}", folder.display(), some_of(names)))
                    .into_note()
            }
            Self::NotOfPattern { names } => {
                Message::new(format!("skipped what does not fit the pattern: {}", some_of(names))).into_note()
            }
            Self::NumbersSkip { from, to } => Message::new(format!(
                "the numbers in the names skip from {from} to {to}, so they are taken for the states"
            ))
            .with_remedy(see(settings::MATCH)),
            Self::FirstNumber { number, noun } => {
                Message::new(format!("the file numbered {number} is taken for the first {noun}"))
                    .with_remedy(see(settings::MATCH))
            }
            Self::FurtherPasses { number, states } => Message::new(format!(
                "the number {number} is past the {states} states, so it and those above it are taken for further passes"
            )),
            Self::CountFromZero => Message::new("the names count the states from 0, so 0 is taken for state 1"),
            Self::MissingTraces { noun, names } => {
                let plural = if names.len() > 1 { "s" } else { "" };
                Message::new(format!("there is no trace of the {noun}{plural} {}", some_of(names)))
            }
        }
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(formatter)
    }
}

/// What a file gives. A remark that its reader could not make comes afterwards.
pub(crate) trait Loaded {
    #[cfg_attr(not(feature = "xlsx"), expect(dead_code))]
    fn remark(&mut self, _: Remark) {}
}

impl Loaded for crate::Schedule {}
impl Loaded for Vec<crate::Complex64> {}

/// Remarks, each once.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Remarks(Vec<Remark>);

impl Remarks {
    pub(crate) fn push(&mut self, remark: Remark) {
        if !self.0.contains(&remark) {
            self.0.push(remark);
        }
    }

    pub(crate) fn as_slice(&self) -> &[Remark] {
        &self.0
    }
}

impl Extend<Remark> for Remarks {
    fn extend<I: IntoIterator<Item = Remark>>(&mut self, remarks: I) {
        remarks.into_iter().for_each(|remark| self.push(remark));
    }
}
