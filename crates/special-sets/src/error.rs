/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a set could not be built or was not what it should be.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what its fields are")]
pub enum Error {
    /// A state or a size was refused.
    #[error(transparent)]
    Core(#[from] stokes_core::Error),
    /// The catalog has no fiducial for this number of modes.
    #[error(
        "the catalog has no SIC fiducial for {modes} modes: search for one, supply a published one, or use the chirp set"
    )]
    #[non_exhaustive]
    NotInCatalog { modes: usize },
    /// A vector's overlaps are not those of a SIC fiducial.
    #[error(
        "not a SIC fiducial: the overlap error is {overlap_error:.2e}, above {tolerance:e}; if it is merely rounded, polish it"
    )]
    #[non_exhaustive]
    NotAFiducial { overlap_error: f64, tolerance: f64 },
    /// Complete mutually unbiased bases are known only for prime powers.
    #[error(
        "no complete mutually unbiased bases are known for {modes} modes, which is not a prime power: the nearest sizes that work are {below} and {above}"
    )]
    #[non_exhaustive]
    NotPrimePower { modes: usize, below: usize, above: usize },
    /// A set under test has the wrong number of states.
    #[error("{states} states cannot be {kind} in {modes} modes")]
    #[non_exhaustive]
    StateCount { states: usize, modes: usize, kind: &'static str },
    /// A mode group has a size of 0.
    #[error("group {} has no modes: each group needs at least one", .index + 1)]
    #[non_exhaustive]
    EmptyGroup { index: usize },
    /// The set for a mode group has another number of modes.
    #[error("group {} has {size} modes, but its set has {modes}", .index + 1)]
    #[non_exhaustive]
    GroupSize { index: usize, size: usize, modes: usize },
    /// A random set is too large for its figures to be computed at once.
    #[error(
        "a random set has no closed form, and is compared up to {most_modes} modes: for {modes}, build one and evaluate it"
    )]
    #[non_exhaustive]
    NoClosedForm { modes: usize, most_modes: usize },
}
