use stokes_core::message::{Explain, Message};

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a search could not start or found nothing.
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
    Parameter { name: &'static str, value: f64, requirement: &'static str },
    /// The objective cannot be used with this many states.
    #[non_exhaustive]
    StateCount { states: usize, requirement: &'static str, needed: usize },
    /// The modes that the states may light cannot be used.
    #[non_exhaustive]
    Support { problem: &'static str },
    /// The cost is infinite at the given states.
    Singular,
    /// The start is singular, and stays so when its free states are moved.
    SingularStart,
    /// A shard's index is not below the number of shards.
    #[non_exhaustive]
    Shard { index: u64, count: u64 },
    /// The SIC search used up its starts, or was cancelled.
    #[non_exhaustive]
    SicNotFound { modes: usize, next_start: u64 },
    /// A vector is not close to a SIC fiducial.
    #[non_exhaustive]
    NotAFiducial { modes: usize, overlap_error: f64 },
}

impl Explain for Error {
    fn message(&self) -> Message {
        match self {
            Self::Core(cause) => cause.message(),
            Self::Parameter { name, value, requirement } => {
                Message::new(format!("{name} is {value:?}, but must be {requirement}"))
            }
            Self::StateCount { states, requirement, needed } => {
                Message::new(format!("the set has {states} states, but {requirement} {needed}"))
            }
            Self::Support { problem } => Message::new(format!("the states cannot be kept to their modes: {problem}")),
            Self::Singular => Message::new("the set is singular, so its cost is infinite"),
            Self::SingularStart => Message::new("the set stays singular wherever its free states are")
                .with_remedy("fix fewer states, or add states or references"),
            Self::Shard { index, count } => {
                Message::new(format!("there is no shard {index} among {count}: shards are numbered from 0"))
            }
            Self::SicNotFound { modes, next_start } => {
                Message::new(format!("no SIC fiducial for {modes} modes before start {next_start}"))
                    .with_remedy("search longer, or in another eigenspace")
            }
            Self::NotAFiducial { modes, overlap_error } => Message::new(format!(
                "not a SIC fiducial: the overlap error is {overlap_error:.2e}, against overlaps of 1/(N + 1) = {:.2e}",
                1.0 / (*modes as f64 + 1.0)
            )),
        }
    }
}

pub(crate) fn check_not_negative(name: &'static str, value: f64) -> Result<()> {
    if value >= 0.0 && value.is_finite() {
        Ok(())
    } else {
        Err(Error::Parameter { name, value, requirement: "finite and not negative" })
    }
}
