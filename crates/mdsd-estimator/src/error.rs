use stokes_core::message::{Explain, Message, Remedy};

use crate::marks::is_mark;
use crate::place::Place;

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why an estimate could not be made.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{}", self.message())]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message, below, says what its fields are")]
pub enum Error {
    /// A state, a size or a matrix was refused.
    #[error(transparent)]
    Core(#[from] stokes_core::Error),
    /// An input has the wrong length.
    #[non_exhaustive]
    Length { what: &'static str, expected: usize, found: usize },
    /// One value of an input is outside its range.
    #[non_exhaustive]
    Value { what: &'static str, index: usize, value: f64, requirement: &'static str },
    /// A parameter is outside its range.
    #[non_exhaustive]
    Parameter { name: &'static str, value: f64, requirement: &'static str },
    /// Fewer states were read than there are unknowns.
    #[non_exhaustive]
    TooFewStates { states: usize, needed: usize },
    /// Enough states were read, but some operator gives zero for all of them.
    #[non_exhaustive]
    RankDeficient { states: usize },
    /// The two-step estimator has no orthonormal basis from which to take the mean.
    #[non_exhaustive]
    References { problem: &'static str },
    /// Conjugate gradients did not reach its tolerance.
    #[non_exhaustive]
    NoConvergence { iterations: usize },
    /// The estimate of W = H†H has an eigenvalue that is not positive.
    #[non_exhaustive]
    NotPositiveDefinite { smallest: f64, largest: f64 },
    /// No σ was given, and there are no spare readings from which to estimate it.
    UnknownNoise,
    /// There are too few frequencies or matrices.
    #[non_exhaustive]
    TooShort { what: &'static str, found: usize, needed: usize },
    /// Traces could not be timed.
    #[error(transparent)]
    Timing(#[from] pulse_timing::Error),
    /// A measurement's columns do not go together.
    #[non_exhaustive]
    Columns { problem: &'static str, remedy: Option<Remedy> },
    /// The mode groups cannot be fitted one at a time with the other choices that were made.
    #[non_exhaustive]
    Groups { problem: &'static str },
    /// The readings of one mode group, whose `index` counts from 0, do not give its block.
    #[non_exhaustive]
    InGroup { index: usize, cause: Box<Error> },

    /// The cause lies in one row or one carrier of a measurement.
    #[non_exhaustive]
    At { place: Box<Place>, cause: Box<Error> },
    /// The states with these labels, of `total` in the set, were not read, and the others are not enough.
    #[non_exhaustive]
    UnreadStates { labels: Vec<String>, total: usize, cause: Box<Error> },
    /// A covariance was asked for that is past the limit.
    #[non_exhaustive]
    CovarianceSize { modes: usize, limit: usize },
    /// A covariance was asked of results that cannot give it.
    NoCovariance,
    /// The cause lies in the back-to-back run.
    #[non_exhaustive]
    InBackToBack { cause: Box<Error> },
    /// The cause lies in a run with a known answer.
    #[non_exhaustive]
    InKnownRun { run: KnownRun, cause: Box<Error> },
}

impl Explain for Error {
    fn message(&self) -> Message {
        match self {
            Self::Core(cause) => cause.message(),
            Self::Length { what, expected, found } => Message::new(format!("got {found} {what}, expected {expected}")),
            Self::Value { what, index, value, requirement } => {
                Message::new(format!("the {what} at index {index} is {value:?}, but must be {requirement}"))
            }
            Self::Parameter { name, value, requirement } => {
                Message::new(format!("{name} is {value:?}, but must be {requirement}"))
            }
            Self::TooFewStates { states, needed } => Message::new(format!(
                "the readings do not determine the operator: they cover {states} states, and at least {needed} are needed"
            )),
            Self::RankDeficient { states } => Message::new(format!(
                "the readings do not determine the operator: their {states} states are linearly dependent, or nearly so"
            )),
            Self::References { problem } => Message::new(format!(
                "the two-step estimator needs N orthonormal reference states, each of them read: {problem}"
            ))
            .with_remedy("design the optimal set, in one copy"),
            Self::NoConvergence { iterations } => Message::new(format!(
                "conjugate gradients did not converge in {iterations} iterations, so the set is ill-conditioned"
            ))
            .with_remedy("use the dense solver"),
            Self::NotPositiveDefinite { smallest, largest } => Message::new(format!(
                "the power estimate is not positive definite (eigenvalues {smallest:.3e} to {largest:.3e}): the loss is beyond what this noise lets one measure"
            )),
            Self::UnknownNoise => Message::new("the noise is unknown")
                .with_remedy("give σ, or take more readings than there are unknowns"),
            Self::TooShort { what, found, needed } => {
                Message::new(format!("got {found} {what}, and at least {needed} are needed"))
            }
            Self::Timing(cause) => cause.message(),
            Self::Columns { problem, remedy } => {
                let message = Message::new(format!("the readings cannot be analyzed: {problem}"));
                remedy.iter().cloned().fold(message, Message::with_remedy)
            }
            Self::Groups { problem } => {
                Message::new(format!("the mode groups cannot be fitted one at a time: {problem}"))
            }
            Self::InGroup { index, cause } => cause.message().after(format_args!("in mode group {}, ", index + 1)),

            Self::CovarianceSize { modes, limit } => {
                Message::new(format!("a covariance is given for at most {limit} modes, and this fiber has {modes}"))
                    .with_remedy("use the components' standard errors")
            }
            Self::NoCovariance => Message::new("these results do not have what a covariance needs").with_remedy(
                Remedy::new("for a sweep of readings, ask with {} beforehand").with(crate::settings::COVARIANCE),
            ),
            Self::At { place, cause } => cause.message().after(place),
            Self::InBackToBack { cause } => cause.message().after(IN_BACK_TO_BACK),
            Self::InKnownRun { run, cause } => cause.message().after(run.inside()),
            Self::UnreadStates { labels, total, cause } => {
                cause.message().after(describe_unread(labels, *total) + ": ")
            }
        }
    }
}

/// A run whose answer is known.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum KnownRun {
    /// [`Measurement::null_run`](crate::Measurement::null_run).
    Null,
    /// [`Measurement::mode_filter`](crate::Measurement::mode_filter).
    ModeFilter,
}

impl KnownRun {
    pub(crate) fn inside(self) -> &'static str {
        if self == Self::Null { "in the null run: " } else { "behind the mode filter: " }
    }
}

pub(crate) const IN_BACK_TO_BACK: &str = "in the back-to-back run: ";

/// "3 of the 5 states have no reading", with the first of their labels.
pub(crate) fn describe_unread(labels: &[String], total: usize) -> String {
    const SHOWN: usize = 50;
    let shown: Vec<String> = labels.iter().take(SHOWN).map(|label| format!("{label:?}")).collect();
    let rest = if labels.len() > SHOWN { ", …" } else { "" };
    format!("{} of the {total} states have no reading ({}{rest})", labels.len(), shown.join(", "))
}

impl Error {
    pub(crate) fn columns(problem: &'static str) -> Self {
        Self::Columns { problem, remedy: None }
    }

    pub(crate) fn at(self, place: Place) -> Self {
        // The innermost place is the most exact.
        if self.place().is_some() { self } else { Self::At { place: Box::new(place), cause: Box::new(self) } }
    }

    /// The row or the carrier of a measurement in which the cause lies.
    pub fn place(&self) -> Option<&Place> {
        if let Self::At { place, .. } = self { Some(place) } else { None }
    }
}

/// At a half, a state of two modes would no longer depend on what was asked for.
pub(crate) fn check_fidelity(value: f64) -> Result<f64> {
    let error = Error::Parameter { name: "the launch's fidelity", value, requirement: "above 0.5 and at most 1" };
    if value > 0.5 && value <= 1.0 { Ok(value) } else { Err(error) }
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}

/// The indices of finite values, which must all differ, from the least on.
pub(crate) fn ascending_order(what: &'static str, values: &[f64]) -> Result<Vec<usize>> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    match order.windows(2).find(|pair| values[pair[0]] == values[pair[1]]) {
        Some(&[_, index]) => Err(Error::Value { what, index, value: values[index], requirement: "unlike the others" }),
        _ => Ok(order),
    }
}

/// A range of numbers. NaN is in none.
#[derive(Clone, Copy)]
pub(crate) enum Range {
    Finite,
    NotNegative,
    Positive,
    /// A relative error.
    Share,
    /// A finite number from an instrument, which is none of its marks.
    Measured,
    MeasuredPower,
    /// A measured frequency, or its offset from a carrier.
    Frequency,
}

impl Range {
    /// Squares of such numbers, summed over any set, stay finite.
    const LARGEST: f64 = 1e100;

    /// What the value would have to be, unless it is in the range.
    fn unmet_requirement(self, value: f64) -> Option<&'static str> {
        let (least, requirement) = match self {
            Self::Measured | Self::MeasuredPower | Self::Frequency if is_mark(value) => {
                return Some("a measured value, and not an instrument's mark for over range or a failed reading");
            }
            Self::Share => {
                return (!(0.0..0.5).contains(&value)).then_some("a share of the value, from 0 to under 0.5");
            }
            // A slope divides by the square of a step between two frequencies.
            Self::Frequency if value != 0.0 && value.abs() < 1e-30 => return Some("zero, or at least 1e-30 in size"),
            Self::Finite | Self::Measured | Self::Frequency => (-Self::LARGEST, "a number within ±1e100"),
            Self::NotNegative | Self::MeasuredPower => (0.0, "a number from 0 to 1e100"),
            Self::Positive => (1.0 / Self::LARGEST, "a positive number, from 1e-100 to 1e100"),
        };
        (!(least..=Self::LARGEST).contains(&value)).then_some(requirement)
    }

    pub(crate) fn check(self, name: &'static str, value: f64) -> Result<f64> {
        self.unmet_requirement(value)
            .map_or(Ok(value), |requirement| Err(Error::Parameter { name, value, requirement }))
    }

    pub(crate) fn check_all<'a>(self, what: &'static str, values: impl IntoIterator<Item = &'a f64>) -> Result<()> {
        let fault =
            |(index, &value)| Some(Error::Value { what, index, value, requirement: self.unmet_requirement(value)? });
        values.into_iter().enumerate().find_map(fault).map_or(Ok(()), Err)
    }
}
