//! What can go wrong, and the checks of parameters.

use num_complex::Complex64;
use stokes_core::message::{Explain, Message, Remedy};

use crate::{FiberKind, settings};

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a simulation could not be set up or run.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{}", self.message())]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message, below, says what its fields are")]
pub enum Error {
    /// A state, a size or a matrix was refused.
    #[error(transparent)]
    Core(#[from] stokes_core::Error),
    /// A parameter is outside its range.
    #[non_exhaustive]
    Parameter { name: &'static str, value: f64, min: f64, max: f64 },
    /// An input has the wrong size.
    #[non_exhaustive]
    Length { what: &'static str, expected: usize, found: usize },
    /// A stack's frequencies do not strictly ascend.
    #[non_exhaustive]
    Unordered { index: usize },
    /// No light leaves the fiber for some state, so it has no delay.
    #[non_exhaustive]
    Dark { index: usize },
    /// A [`Channel`](crate::Channel) of your own failed, for the reason that it gives here.
    Channel(String),
    /// A schedule names a state that the set does not have.
    #[non_exhaustive]
    UnknownState { step: usize, state: usize, states: usize },
    /// The groups' delays, losses or coupling were set for a kind of fiber that has no mode groups.
    #[non_exhaustive]
    NoGroups { kind: FiberKind },
    /// A kind of fiber does not come with this number of modes.
    #[non_exhaustive]
    ModesOfKind { kind: FiberKind, modes: usize, possible: usize },
}

impl Explain for Error {
    fn message(&self) -> Message {
        match self {
            Self::Core(cause) => cause.message(),
            Self::Parameter { name, value, min, max } => {
                Message::new(format!("{name} is {value:?}, but must be from {min:e} to {max:e}"))
            }
            Self::Length { what, expected, found } => Message::new(format!("got {found} {what}, expected {expected}")),
            Self::Unordered { index } => {
                Message::new(format!("the frequency at index {index} is not above the one before it"))
            }
            Self::Dark { index } => {
                Message::new(format!("the state at index {index} is not transmitted, so it has no delay"))
            }
            Self::Channel(cause) => Message::new(cause),
            Self::UnknownState { step, state, states } => Message::new(format!(
                "step {step} of the schedule has the state at index {state}, but the set has {states} states"
            )),
            Self::NoGroups { kind } => Message::new(format!("a {kind} fiber has no mode groups"))
                .with_remedy(Remedy::new("use {}").with(settings::GRADED_INDEX)),
            Self::ModesOfKind { kind, modes, possible } => {
                Message::new(format!("a {kind} fiber cannot have {modes} modes, but can have {possible}"))
                    .with_remedy(Remedy::new("use {}").with(settings::COUPLED_CORE))
            }
        }
    }
}

pub(crate) fn check_range(name: &'static str, value: f64, min: f64, max: f64) -> Result<f64> {
    if (min..=max).contains(&value) { Ok(value) } else { Err(Error::Parameter { name, value, min, max }) }
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}

/// Products of a few numbers of this size, summed over any matrix, stay finite.
pub(crate) const LARGEST_VALUE: f64 = 1e50;

pub(crate) fn check_all(name: &'static str, values: impl IntoIterator<Item = f64>, min: f64, max: f64) -> Result<()> {
    for value in values {
        check_range(name, value, min, max)?;
    }
    Ok(())
}

pub(crate) fn check_entries<'a>(name: &'static str, entries: impl IntoIterator<Item = &'a Complex64>) -> Result<()> {
    check_all(name, entries.into_iter().map(Complex64::l1_norm), 0.0, LARGEST_VALUE)
}

/// An array with no entries takes no memory whatever its other extents, so those cannot be trusted.
pub(crate) fn check_not_empty(outputs: usize, inputs: usize) -> Result<()> {
    const MOST_MODES: f64 = 1e9;
    check_range("the number of output modes (rows) of a transfer matrix", outputs as f64, 1.0, MOST_MODES)?;
    check_range("the number of input modes (columns) of a transfer matrix", inputs as f64, 1.0, MOST_MODES)?;
    Ok(())
}
