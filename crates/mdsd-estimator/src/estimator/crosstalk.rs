//! The error from launching states other than the intended ones.
//!
//! To remove it, give the mode converter's matrix to
//! [`EstimatorBuilder::converter`](crate::EstimatorBuilder::converter). These functions are dense,
//! and follow the paper in taking the mean delay as exact.

use ndarray::{Array1, Array2, AsArray, array};
use num_complex::Complex64;
use stokes_core::{LaunchSet, linalg};

use crate::error::{Range, check_length};
use crate::solver::two_c_squared;
use crate::{Error, Result};

/// The error δS = S′ − S of the coefficient matrix.
///
/// # Errors
/// [`Error::Length`] if the sets differ in size; [`Error::Core`] if memory runs out.
pub fn coefficient_error(intended: &LaunchSet, actual: &LaunchSet) -> Result<Array2<f64>> {
    check_length("modes in the actual set", intended.modes(), actual.modes())?;
    check_length("states in the actual set", intended.launch_count(), actual.launch_count())?;
    Ok(actual.coefficient_matrix()? - intended.coefficient_matrix()?)
}

/// The offset δτ = S⁻¹ δS τ of the estimated MD vector. For more than N² − 1 states, S⁻¹ is the
/// pseudoinverse.
///
/// # Errors
/// As [`coefficient_error`]; [`Error::Core`] for a singular set; [`Error::Length`] or
/// [`Error::Value`] for a bad vector.
pub fn md_vector_error<'a>(
    intended: &LaunchSet,
    actual: &LaunchSet,
    md_vector: impl AsArray<'a, f64>,
) -> Result<Array1<f64>> {
    let md_vector = md_vector.into();
    check_length("components of the MD vector", intended.dimension(), md_vector.len())?;
    Range::Finite.check_all("component of the MD vector", md_vector)?;
    let reading_errors = coefficient_error(intended, actual)?.dot(&md_vector);
    // At this σ the paper's covariance is (SᵀS)⁻¹.
    let unit_sigma = two_c_squared(intended.modes())?.recip();
    let normal_inverse = crate::paper_covariance(intended, unit_sigma)?;
    Ok(normal_inverse.dot(&intended.coefficient_matrix()?.t().dot(&reading_errors)))
}

/// The bound κ(S) ‖δS‖ / ‖S‖ on ‖δτ‖ / ‖τ‖, in spectral norms.
///
/// # Errors
/// As [`coefficient_error`]; [`Error::Core`] for a singular set.
pub fn relative_error_bound(intended: &LaunchSet, actual: &LaunchSet) -> Result<f64> {
    let error_norm = linalg::singular_values(&coefficient_error(intended, actual)?)?[0];
    Ok(intended.condition_number()? * error_norm / intended.singular_values()?[0])
}

/// The paper's N = 2 example: horizontal, 45° and right-circular light, each with the fraction ε of
/// its power in the orthogonal state. At ε = 0 it has S = I, and ‖δS‖ → 2√(2ε).
///
/// # Errors
/// [`Error::Parameter`] unless 0 ≤ ε ≤ 1.
pub fn polarization_example(epsilon: f64) -> Result<LaunchSet> {
    if !(0.0..=1.0).contains(&epsilon) {
        return Err(Error::Parameter { name: "the crosstalk ε", value: epsilon, requirement: "from 0 to 1" });
    }
    let kept = Complex64::from((1.0 - epsilon).sqrt());
    let leaked = Complex64::from(epsilon.sqrt());
    let states =
        array![[kept, leaked], [kept + leaked, kept - leaked], [kept + leaked, (kept - leaked) * Complex64::I]];
    Ok(LaunchSet::normalized(states)?.with_eigenmode_references()?)
}
