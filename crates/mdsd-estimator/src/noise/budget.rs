//! The error to expect before anything is measured.

use ndarray::Array2;
use stokes_core::{LaunchSet, linalg, normalization};

use crate::error::Range;
use crate::estimator::plan::Quantities;
use crate::estimator::propagation::variances_of;
use crate::{Error, ErrorBarMethod, Estimator, Result};

/// The expected error of one pass over an estimator's readings, in the unit of its σ.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Budget {
    modes: usize,
    mean_squared_error: f64,
    /// The same for an orthonormal set and an exact mean, 4C⁴σ²(N² − 1).
    ideal: f64,
    method: ErrorBarMethod,
}

impl Estimator {
    /// The expected error for this set, method, schedule and σ.
    ///
    /// It is exact up to N = 32 or with the dense solver, and otherwise averaged over probes. Being a sum over
    /// N² − 1 components, it is then far more accurate than one probed error bar.
    ///
    /// # Errors
    /// [`Error::UnknownNoise`] unless the delays' σ was given; [`Error::Core`] if memory runs out.
    pub fn budget(&self) -> Result<Budget> {
        let sigmas = self.sigmas.as_deref().ok_or(Error::UnknownNoise)?;
        let (plan, set) = (&self.plan, self.set());
        let (mean_squared_error, method) = if plan.exact_method() == ErrorBarMethod::Factorization || set.modes() <= 32
        {
            let quantities = Quantities::components(set.dimension())?;
            (variances_of(&plan.influence_to(&quantities, 1e-10)?, sigmas.view()).sum(), plan.exact_method())
        } else {
            (
                plan.probe(sigmas.view())?.iter().map(|noise| noise.vectors.pow2().sum()).sum::<f64>()
                    / plan.probes.0 as f64,
                ErrorBarMethod::Probes(plan.probes.0),
            )
        };
        let sigma = (sigmas.dot(sigmas) / sigmas.len() as f64).sqrt();
        Ok(Budget {
            modes: set.modes(),
            mean_squared_error,
            ideal: paper_variance(set, sigma)? * set.dimension() as f64,
            method,
        })
    }
}

impl Budget {
    /// E‖δτ‖², the trace of [`Estimator::covariance`].
    pub fn mean_squared_error(&self) -> f64 {
        self.mean_squared_error
    }

    /// The root mean square error √E‖δτ‖² of the MD vector.
    pub fn md_vector_error(&self) -> f64 {
        self.mean_squared_error.sqrt()
    }

    /// The root mean square error of one DMGD, over random principal modes: ‖δτ‖ √((N − 1)/(N²(N + 1))).
    pub fn dmgd_error(&self) -> f64 {
        let n = self.modes as f64;
        self.md_vector_error() * ((n - 1.0) / (n + 1.0)).sqrt() / n
    }

    /// The mean squared error over 4C⁴σ²(N² − 1), in dB. Spare readings can take it below zero.
    pub fn penalty_db(&self) -> f64 {
        10.0 * (self.mean_squared_error / self.ideal).log10()
    }

    /// The passes over all the readings that bring [`dmgd_error`](Self::dmgd_error) down to `target`.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless the target is positive and finite.
    pub fn repeats_for_dmgd_error(&self, target: f64) -> Result<u64> {
        repeats(self.dmgd_error(), target)
    }

    /// The passes that bring [`md_vector_error`](Self::md_vector_error) down to `target`.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless the target is positive and finite.
    pub fn repeats_for_md_vector_error(&self, target: f64) -> Result<u64> {
        repeats(self.md_vector_error(), target)
    }

    /// How the error was computed.
    pub fn method(&self) -> ErrorBarMethod {
        self.method
    }
}

fn repeats(error: f64, target: f64) -> Result<u64> {
    let passes = (error / Range::Positive.check("the target error", target)?).powi(2).ceil().max(1.0);
    if passes < u64::MAX as f64 {
        Ok(passes as u64)
    } else {
        Err(Error::Parameter { name: "the target error", value: target, requirement: "within reach of 2⁶⁴ passes" })
    }
}

/// The paper's variance 4C⁴σ² of one scaled reading.
fn paper_variance(set: &LaunchSet, sigma: f64) -> Result<f64> {
    Ok((2.0 * normalization(set.modes())?.powi(2) * Range::NotNegative.check("σ", sigma)?).powi(2))
}

/// The paper's covariance 4C⁴σ² AAᵀ of the MD vector, with A = S⁻¹.
///
/// It takes the mean delay as exact, so it is too small; [`Estimator::covariance`] is the true one.
///
/// # Errors
/// [`Error::Core`] for a singular set or too little memory; [`Error::Parameter`] for a bad σ.
pub fn paper_covariance(set: &LaunchSet, sigma: f64) -> Result<Array2<f64>> {
    let variance = paper_variance(set, sigma)?;
    set.cost()?;
    let mut normal = linalg::gram(set.coefficient_matrix()?.t())?;
    linalg::invert_positive_definite(&mut normal)?;
    Ok(normal * variance)
}

/// The trace 4C⁴σ²ξ of [`paper_covariance`], without forming it.
///
/// # Errors
/// As [`paper_covariance`].
pub fn paper_mean_squared_error(set: &LaunchSet, sigma: f64) -> Result<f64> {
    Ok(paper_variance(set, sigma)? * set.cost()?)
}
