use stokes_core::message::{Explain, Message, Remedy};

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a set could not be built or was not what it should be.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{}", self.message())]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message, below, says what its fields are")]
pub enum Error {
    /// A state or a size was refused.
    #[error(transparent)]
    Core(#[from] stokes_core::Error),
    /// The catalog has no fiducial for this number of modes.
    #[non_exhaustive]
    NotInCatalog { modes: usize },
    /// A vector's overlaps are not those of a SIC fiducial.
    #[non_exhaustive]
    NotAFiducial { overlap_error: f64, tolerance: f64 },
    /// Complete mutually unbiased bases are known only for prime powers.
    #[non_exhaustive]
    NotPrimePower { modes: usize, below: usize, above: usize },
    /// A set under test has the wrong number of states.
    #[non_exhaustive]
    StateCount { states: usize, modes: usize, kind: &'static str },
    /// A mode group has a size of 0.
    #[non_exhaustive]
    EmptyGroup { index: usize },
    /// The set for a mode group has another number of modes.
    #[non_exhaustive]
    GroupSize { index: usize, size: usize, modes: usize },
    /// A random set is too large for its figures to be computed at once.
    #[non_exhaustive]
    NoClosedForm { modes: usize, most_modes: usize },
}

impl Explain for Error {
    fn message(&self) -> Message {
        match self {
            Self::Core(cause) => cause.message(),
            Self::NotInCatalog { modes } => Message::new(format!("the catalog has no SIC fiducial for {modes} modes"))
                .with_remedy("search for one, supply a published one, or use the chirp set"),
            Self::NotAFiducial { overlap_error, tolerance } => Message::new(format!(
                "not a SIC fiducial: the overlap error is {overlap_error:.2e}, above {tolerance:e}"
            ))
            .with_remedy("if it is merely rounded, polish it"),
            Self::NotPrimePower { modes, below, above } => Message::new(format!(
                "no complete mutually unbiased bases are known for {modes} modes, which is not a prime power"
            ))
            .with_remedy(Remedy::new("the nearest sizes that work are {} and {}").with_text(below).with_text(above)),
            Self::StateCount { states, modes, kind } => {
                Message::new(format!("{states} states cannot be {kind} in {modes} modes"))
            }
            Self::EmptyGroup { index } => {
                Message::new(format!("group {} has no modes: each group needs at least one", index + 1))
            }
            Self::GroupSize { index, size, modes } => {
                Message::new(format!("group {} has {size} modes, but its set has {modes}", index + 1))
            }
            Self::NoClosedForm { modes, most_modes } => {
                Message::new(format!("a random set has no closed form, and is compared up to {most_modes} modes"))
                    .with_remedy(Remedy::new("for {}, build one and evaluate it").with_text(modes))
            }
        }
    }
}
