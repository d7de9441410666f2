//! The sizes and the scale that tie N modes to their Stokes space.

use crate::limits::check_modes;
use crate::{Error, Result};

/// The dimension M = N² − 1 of Stokes space.
///
/// # Errors
/// [`Error::ModeCount`].
pub fn stokes_dimension(modes: usize) -> Result<usize> {
    check_modes(modes)?;
    Ok(modes * modes - 1)
}

/// The number of modes N of a Stokes space of dimension N² − 1.
///
/// # Errors
/// [`Error::StokesLength`] if there is no such N, [`Error::ModeCount`] if it is too large.
pub fn modes_of_dimension(dimension: usize) -> Result<usize> {
    let modes = dimension.saturating_add(1).isqrt();
    if modes < 2 || modes * modes - 1 != dimension {
        return Err(Error::StokesLength { length: dimension });
    }
    check_modes(modes)?;
    Ok(modes)
}

/// The constant C = √(N / (2(N − 1))) that gives pure states unit Stokes vectors.
///
/// # Errors
/// [`Error::ModeCount`].
pub fn normalization(modes: usize) -> Result<f64> {
    check_modes(modes)?;
    Ok(c_squared(modes).sqrt())
}

/// C², for a number of modes that is known to be valid.
pub(crate) fn c_squared(modes: usize) -> f64 {
    modes as f64 / (2 * (modes - 1)) as f64
}
