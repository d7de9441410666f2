//! The spectrum of each set, and from it the cost, penalty and log volume, without building the set.
//!
//! These are formulas: they give values even for an N at which no such set is known.
//!
//! ```
//! use special_sets::{Branch, closed_form};
//! let penalty = closed_form::optimal(40, Branch::Best)?.penalty_db();
//! assert!((penalty - 0.038499).abs() < 1e-6);
//! # Ok::<(), special_sets::Error>(())
//! ```

use stokes_core::{GramSpectrum, limits};

use crate::formulas::chirp_prime;
use crate::{Branch, Result};

/// N² − 1 states of a SIC: ξ = 2(N² − 1)²/N².
///
/// # Errors
/// [`Core`](crate::Error::Core) for a bad number of modes.
pub fn sic(modes: usize) -> Result<GramSpectrum> {
    Ok(GramSpectrum::filtered_sic(modes, 1.0)?)
}

/// All N² states of a SIC: ξ = (N² − 1)²/N², which is 0 dB per shot.
///
/// # Errors
/// As [`sic`].
pub fn full_sic(modes: usize) -> Result<GramSpectrum> {
    let dimension = stokes_core::stokes_dimension(modes)?;
    Ok(GramSpectrum::new([(1.0 + 1.0 / dimension as f64, dimension)])?)
}

/// N − 1 states from each of N + 1 mutually unbiased bases: ξ = 2(N² − 1)(N − 1)/N.
///
/// # Errors
/// As [`sic`].
pub fn mub(modes: usize) -> Result<GramSpectrum> {
    limits::check_modes(modes)?;
    let small = 1.0 / (modes - 1) as f64;
    Ok(GramSpectrum::new([(1.0 + small, (modes - 2) * (modes + 1)), (small, modes + 1)])?)
}

/// The filtered SIC at a branch's minimum; see [`GramSpectrum::filtered_sic`].
///
/// # Errors
/// As [`sic`].
pub fn optimal(modes: usize, branch: Branch) -> Result<GramSpectrum> {
    Ok(GramSpectrum::filtered_sic(modes, branch.filter(modes)?)?)
}

/// The chirp set: ξ = (N − 1)/N · ((N² − N) N²/p² + N − 1).
///
/// # Errors
/// As [`sic`].
pub fn chirp(modes: usize) -> Result<GramSpectrum> {
    limits::check_modes(modes)?;
    Ok(GramSpectrum::chirp(modes, chirp_prime(modes))?)
}

/// The cost ξ = 2(N − 1)²(2N − 1)/N of Yang and Nolan's set, which the paper finds numerically.
///
/// # Errors
/// As [`sic`].
pub fn yang_nolan_cost(modes: usize) -> Result<f64> {
    limits::check_modes(modes)?;
    let n = modes as f64;
    Ok(2.0 * (n - 1.0).powi(2) * (2.0 * n - 1.0) / n)
}
