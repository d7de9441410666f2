//! What can go wrong, and the checks of parameters.

use num_complex::Complex64;

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a simulation could not be set up or run.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what its fields are")]
pub enum Error {
    /// A state, a size or a matrix was refused.
    #[error(transparent)]
    Core(#[from] stokes_core::Error),
    /// A parameter is outside its range.
    #[error("{name} is {value:?}, but must be from {min:e} to {max:e}")]
    #[non_exhaustive]
    Parameter { name: &'static str, value: f64, min: f64, max: f64 },
    /// An input has the wrong size.
    #[error("got {found} {what}, expected {expected}")]
    #[non_exhaustive]
    Length { what: &'static str, expected: usize, found: usize },
    /// A stack's frequencies do not strictly ascend.
    #[error("the frequency at index {index} is not above the one before it")]
    #[non_exhaustive]
    Unordered { index: usize },
    /// No light leaves the fiber for some state, so it has no delay.
    #[error("the state at index {index} is not transmitted, so it has no delay")]
    #[non_exhaustive]
    Dark { index: usize },
    /// A [`Channel`](crate::Channel) of your own failed, for the reason that it gives here.
    #[error("{0}")]
    Channel(String),
    /// A schedule names a state that the set does not have.
    #[error("step {step} of the schedule has the state at index {state}, but the set has {states} states")]
    #[non_exhaustive]
    UnknownState { step: usize, state: usize, states: usize },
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
