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

/// The least [`least_squares_cost`](crate::LaunchSet::least_squares_cost) that any K `shots` can have:
/// M²/K, with M = N² − 1.
///
/// K unit Stokes vectors, less their mean, give a normal matrix of order M whose trace is at most K.
/// The mean of its inverse eigenvalues is at least the inverse of their mean, so its inverse has a
/// trace of at least M²/K. The full SIC meets this, with the fewest shots that determine the operator.
///
/// # Errors
/// [`Core`](crate::Error::Core) for a bad number of modes or of shots.
pub fn least_squares_limit(modes: usize, shots: usize) -> Result<f64> {
    limits::check_states(shots)?;
    Ok((stokes_core::stokes_dimension(modes)? as f64).powi(2) / shots as f64)
}

/// The least-squares cost of [`Fiducial::filtered`](crate::Fiducial::filtered) with its references.
pub(crate) fn filtered_sic_least_squares_cost(modes: usize, b: f64) -> f64 {
    let n = modes as f64;
    let m = n * n - 1.0;
    // The launch states' eigenvalues, as in `GramSpectrum::filtered_sic`.
    let bulk = n * n / m * ((n + 1.0) / (n + b)).powi(2);
    let along_fiducial = m * ((n * b - n - b) / ((n + b) * (n - 1.0))).powi(2);
    // The references add this along the fiducial's Stokes vector, and along N − 2 of the bulk's axes.
    let basis = n / (n - 1.0);
    // The mean of all M + N vectors lies along the fiducial's, and takes M/(M + N) of that eigenvalue.
    let centered = along_fiducial * n / (m + n) + basis;
    (n - 1.0) * (n - 2.0) / bulk + (n - 2.0) / (bulk + basis) + 2.0 * (n - 1.0) / (b * bulk) + 1.0 / centered
}

/// The least-squares cost of [`mub`](crate::mub()) with its references.
///
/// For A = SᵀS and the sum u of all K Stokes vectors, the Sherman–Morrison formula makes it
/// Tr A⁻¹ + |A⁻¹u|² / (K − uᵀA⁻¹u). Each basis has a subspace of its own, where u is minus the vector
/// of the state that was left out.
pub(crate) fn mub_least_squares_cost(modes: usize) -> f64 {
    let n = modes as f64;
    let shots = n * n - 1.0 + n;
    // A⁻¹ along the state left out: in each of N bases, and in the eigenmodes', which the references repeat.
    let left_out = n - 1.0;
    let left_out_eigenmode = (n - 1.0) / (n + 1.0);
    let along_u = n * left_out + left_out_eigenmode;
    // A⁻¹ is (N − 1)/N on the other N − 2 axes of each basis, and half of that for the eigenmodes.
    let across_u = (n + 0.5) * (n - 2.0) * (n - 1.0) / n;
    across_u + along_u + (n * left_out.powi(2) + left_out_eigenmode.powi(2)) / (shots - along_u)
}

/// The least-squares cost of [`yang_nolan`](crate::yang_nolan) with its references.
///
/// It is (N − 1)/N of the summed variances of the traceless operator's entries, for σ = 1.
pub(crate) fn yang_nolan_least_squares_cost(modes: usize) -> f64 {
    let n = modes as f64;
    // Every eigenmode but the last is read twice.
    let diagonal = (n - 1.0) / 2.0 + 1.0;
    let traceless_diagonal = diagonal * (n - 1.0) / n;
    // Each part of Tⱼₖ is one reading less (Tⱼⱼ + Tₖₖ)/2.
    let off_diagonal = 2.0 * n * (n - 1.0) + (n - 1.0) * diagonal;
    (n - 1.0) / n * (traceless_diagonal + off_diagonal)
}
