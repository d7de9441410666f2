//! Why traces could not be timed.

use stokes_core::marks::is_mark;
use stokes_core::message::{Explain, Message};

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why traces could not be timed.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what its fields are")]
pub enum Error {
    /// An input has the wrong length.
    #[error("got {found} {what}, expected {expected}")]
    #[non_exhaustive]
    Length { what: &'static str, expected: usize, found: usize },
    /// One sample is outside its range.
    #[error("the {what} at index {index} is {value:?}, but must be {requirement}")]
    #[non_exhaustive]
    Value { what: &'static str, index: usize, value: f64, requirement: &'static str },
    /// A parameter is outside its range.
    #[error("{name} is {value:?}, but must be {requirement}")]
    #[non_exhaustive]
    Parameter { name: &'static str, value: f64, requirement: &'static str },
    /// There are too few traces or samples.
    #[error("got {found} {what}, and at least {needed} are needed")]
    #[non_exhaustive]
    TooShort { what: &'static str, found: usize, needed: usize },
    /// A trace has no area above or below its baseline, so it has no first moment.
    #[error("the trace has no area over its baseline, so it has no delay")]
    NoPulse,
    /// The traces, or the pulse that was given, are flat or have too few samples for a template.
    #[error("there is no pulse to make a template of, or there are fewer than nine samples around it")]
    NoTemplate,
}

impl Explain for Error {
    fn message(&self) -> Message {
        Message::new(self.to_string())
    }
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}

/// The numbers from some least one to 1e100, whose squares stay finite in any sum.
#[derive(Clone, Copy)]
pub(crate) struct Range(f64, &'static str);

impl Range {
    pub const FINITE: Self = Self(-1e100, "a number within ±1e100");
    pub const NOT_NEGATIVE: Self = Self(0.0, "a number from 0 to 1e100");
    pub const POSITIVE: Self = Self(1e-100, "a positive number, from 1e-100 to 1e100");

    pub fn check(self, name: &'static str, value: f64) -> Result<f64> {
        if (self.0..=1e100).contains(&value) {
            Ok(value)
        } else {
            Err(Error::Parameter { name, value, requirement: self.1 })
        }
    }
}

pub(crate) fn check_samples(samples: &[f64]) -> Result<()> {
    let fault = |(index, &value): (usize, &f64)| {
        let requirement = match is_mark(value) {
            true => "a measured value, and not an instrument's mark for over range or a failed reading",
            false => Range::FINITE.check("", value).err().map(|_| Range::FINITE.1)?,
        };
        Some(Error::Value { what: "sample", index, value, requirement })
    };
    samples.iter().enumerate().find_map(fault).map_or(Ok(()), Err)
}
