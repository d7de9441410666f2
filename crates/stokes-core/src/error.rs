/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// What was wrong with an input, with the offending value.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what its fields are")]
pub enum Error {
    /// The number of modes is below 2 or above [`MAX_MODES`](crate::limits::MAX_MODES).
    #[error("{modes} modes: the number of modes must be from 2 to {}", crate::limits::MAX_MODES)]
    #[non_exhaustive]
    ModeCount { modes: usize },
    /// There are no states, or more than [`MAX_STATES`](crate::limits::MAX_STATES).
    #[error("{states} states: the number of states must be from 1 to {}", crate::limits::MAX_STATES)]
    #[non_exhaustive]
    StateCount { states: usize },
    /// An array has the wrong size.
    #[error("{what} is {found}, expected {expected}")]
    #[non_exhaustive]
    Shape { what: &'static str, expected: usize, found: usize },
    /// A Stokes vector's length is not N² − 1 for any N ≥ 2.
    #[error("a Stokes vector has N² − 1 components for some N ≥ 2, not {length}")]
    #[non_exhaustive]
    StokesLength { length: usize },
    /// An index is past the end.
    #[error("{what} {index} is out of range: there are {count}")]
    #[non_exhaustive]
    Index { what: &'static str, index: usize, count: usize },
    /// An input holds a NaN or an infinity.
    #[error("{what} holds a value that is not finite")]
    #[non_exhaustive]
    NotFinite { what: &'static str },
    /// A parameter is outside its range.
    #[error("{name} is {value:?}, but must be {requirement}")]
    #[non_exhaustive]
    Parameter { name: &'static str, value: f64, requirement: &'static str },
    /// A Jones vector is not of unit length.
    #[error("the state at index {index} has norm {norm}, not 1: normalize it")]
    #[non_exhaustive]
    NotUnit { index: usize, norm: f64 },
    /// A Jones vector is zero, so it has no direction.
    #[error("the state at index {index} is the zero vector")]
    #[non_exhaustive]
    ZeroVector { index: usize },
    /// A Stokes vector belongs to no Jones vector.
    #[error("the Stokes vector is no valid state: the nearest one is {distance:.3e} away")]
    #[non_exhaustive]
    NotAState { distance: f64 },
    /// A matrix differs from its adjoint.
    #[error("the matrix is not Hermitian: it differs from its adjoint by {deviation:.3e} of its largest entry")]
    #[non_exhaustive]
    NotHermitian { deviation: f64 },
    /// U†U differs from the identity.
    #[error("the matrix is not unitary: U†U differs from the identity by {deviation:.3e}")]
    #[non_exhaustive]
    NotUnitary { deviation: f64 },
    /// A matrix has no inverse in double precision, or is not positive definite where it must be.
    #[error("the matrix of order {order} is singular or not positive definite")]
    #[non_exhaustive]
    SingularMatrix { order: usize },
    /// The states do not span Stokes space.
    #[error("the set is singular: its {states} states do not span the {dimension} dimensions of Stokes space")]
    #[non_exhaustive]
    SingularSet { states: usize, dimension: usize },
    /// An eigenvalue or singular-value iteration failed.
    #[error("the {what} did not converge")]
    #[non_exhaustive]
    NoConvergence { what: &'static str },
    /// An operation was refused before it allocated.
    #[error("{what} needs {:.1} GB of memory, which is not available: use fewer modes or states", .bytes / 1e9)]
    #[non_exhaustive]
    OutOfMemory { what: &'static str, bytes: f64 },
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
