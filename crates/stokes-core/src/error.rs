use crate::message::{Explain, Message};

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// What was wrong with an input, with the offending value.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{}", self.message())]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message, below, says what its fields are")]
pub enum Error {
    /// The number of modes is below 2 or above [`MAX_MODES`](crate::limits::MAX_MODES).
    #[non_exhaustive]
    ModeCount { modes: usize },
    /// There are no states, or more than [`MAX_STATES`](crate::limits::MAX_STATES).
    #[non_exhaustive]
    StateCount { states: usize },
    /// An array has the wrong size.
    #[non_exhaustive]
    Shape { what: &'static str, expected: usize, found: usize },
    /// A Stokes vector's length is not N² − 1 for any N ≥ 2.
    #[non_exhaustive]
    StokesLength { length: usize },
    /// An index is past the end.
    #[non_exhaustive]
    Index { what: &'static str, index: usize, count: usize },
    /// An input holds a NaN or an infinity.
    #[non_exhaustive]
    NotFinite { what: &'static str },
    /// A parameter is outside its range.
    #[non_exhaustive]
    Parameter { name: &'static str, value: f64, requirement: &'static str },
    /// A Jones vector is not of unit length.
    #[non_exhaustive]
    NotUnit { index: usize, norm: f64 },
    /// A Jones vector is zero, so it has no direction.
    #[non_exhaustive]
    ZeroVector { index: usize },
    /// A Stokes vector belongs to no Jones vector.
    #[non_exhaustive]
    NotAState { distance: f64 },
    /// A matrix differs from its adjoint.
    #[non_exhaustive]
    NotHermitian { deviation: f64 },
    /// U†U differs from the identity.
    #[non_exhaustive]
    NotUnitary { deviation: f64 },
    /// A matrix has no inverse in double precision, or is not positive definite where it must be.
    #[non_exhaustive]
    SingularMatrix { order: usize },
    /// The states do not span Stokes space.
    #[non_exhaustive]
    SingularSet { states: usize, dimension: usize },
    /// An eigenvalue or singular-value iteration failed.
    #[non_exhaustive]
    NoConvergence { what: &'static str },
    /// An operation was refused before it allocated.
    #[non_exhaustive]
    OutOfMemory { what: &'static str, bytes: f64 },
}

impl Explain for Error {
    fn message(&self) -> Message {
        match self {
            Self::ModeCount { modes } => Message::new(format!(
                "{modes} modes: the number of modes must be from 2 to {}",
                crate::limits::MAX_MODES
            )),
            Self::StateCount { states } => Message::new(format!(
                "{states} states: the number of states must be from 1 to {}",
                crate::limits::MAX_STATES
            )),
            Self::Shape { what, expected, found } => Message::new(format!("{what} is {found}, expected {expected}")),
            Self::StokesLength { length } => {
                Message::new(format!("a Stokes vector has N² − 1 components for some N ≥ 2, not {length}"))
            }
            Self::Index { what, index, count } => {
                Message::new(format!("{what} {index} is out of range: there are {count}"))
            }
            Self::NotFinite { what } => Message::new(format!("{what} holds a value that is not finite")),
            Self::Parameter { name, value, requirement } => {
                Message::new(format!("{name} is {value:?}, but must be {requirement}"))
            }
            Self::NotUnit { index, norm } => {
                Message::new(format!("the state at index {index} has norm {norm}, not 1")).with_remedy("normalize it")
            }
            Self::ZeroVector { index } => Message::new(format!("the state at index {index} is the zero vector")),
            Self::NotAState { distance } => {
                Message::new(format!("the Stokes vector is no valid state: the nearest one is {distance:.3e} away"))
            }
            Self::NotHermitian { deviation } => Message::new(format!(
                "the matrix is not Hermitian: it differs from its adjoint by {deviation:.3e} of its largest entry"
            )),
            Self::NotUnitary { deviation } => {
                Message::new(format!("the matrix is not unitary: U†U differs from the identity by {deviation:.3e}"))
            }
            Self::SingularMatrix { order } => {
                Message::new(format!("the matrix of order {order} is singular or not positive definite"))
            }
            Self::SingularSet { states, dimension } => Message::new(format!(
                "the set is singular: its {states} states do not span the {dimension} dimensions of Stokes space"
            )),
            Self::NoConvergence { what } => Message::new(format!("the {what} did not converge")),
            Self::OutOfMemory { what, bytes } => {
                Message::new(format!("{what} needs {:.1} GB of memory, which is not available", bytes / 1e9))
                    .with_remedy("use fewer modes or states")
            }
        }
    }
}

pub(crate) fn check_size(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::Shape { what, expected, found }) }
}

pub(crate) fn check_finite<'a, T>(what: &'static str, values: impl IntoIterator<Item = &'a T>) -> Result<()>
where
    T: num_complex::ComplexFloat + 'a,
{
    // A fold has no early exit, so it vectorizes and takes ndarray's contiguous path.
    let finite = values.into_iter().fold(true, |all, value| all & value.is_finite());
    if finite { Ok(()) } else { Err(Error::NotFinite { what }) }
}
