//! The error to expect before anything is measured.

use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use stokes_core::{LaunchSet, linalg};

use super::Estimator;
use crate::error::Range;
use crate::observable::Observable;
use crate::solver::{
    ERROR_BAR_ACCURACY, ErrorBarMethod, Operator, PROBES, Plan, random_signs, stokes_axis, two_c_squared,
};
use crate::{Error, Result, parallel};

/// Up to this many modes, a solve for each of the N² − 1 components takes well under a second.
const EXACT_MODES: usize = 32;
/// Enough for every digit that anyone reads of an expected error.
const BUDGET_ACCURACY: f64 = 1e-10;

/// The expected error of one pass over an estimator's readings, in the unit of its σ.
///
/// ```
/// use mdsd_estimator::Estimator;
///
/// // With a good set, a DMGD is about as uncertain as one reading.
/// let budget = Estimator::new(&special_sets::full_sic(12)?)?.with_sigma(0.13)?.budget()?;
/// assert!((budget.dmgd_error() - 0.13).abs() < 1e-3);
/// assert_eq!(budget.repeats_for_dmgd_error(0.05)?, 7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Budget {
    mean_squared_error: f64,
    dmgd_variance: f64,
    /// The mean squared error for an orthonormal set and an exact mean, 4C⁴σ²(N² − 1).
    ideal: f64,
    method: ErrorBarMethod,
}

/// The errors of one diagonal block of the operator, which may be all of it.
struct BlockErrors {
    modes: f64,
    /// E‖δT‖² of its traceless part, in the Frobenius norm.
    traceless: f64,
    mean_variance: f64,
}

impl Estimator {
    /// The expected error for this set, method, schedule, groups and σ.
    ///
    /// It is exact up to 32 modes in a group or with the dense solver, and otherwise averaged over probes.
    /// Being a sum over N² − 1 components, it is then far more accurate than one probed error bar.
    ///
    /// # Errors
    /// [`Error::UnknownNoise`] unless the delays' σ was given; [`Error::Core`] if memory runs out.
    pub fn budget(&self) -> Result<Budget> {
        let sigmas = self.sigmas[0].as_deref().ok_or(Error::UnknownNoise)?;
        let ((plan, variances), sizes) = (self.plan(Observable::Delay)?, &self.design.partition.sizes);
        let is_exact =
            plan.error_bar_method() == ErrorBarMethod::Factorization || sizes.iter().all(|&size| size <= EXACT_MODES);
        let probed = (!is_exact).then(|| probed_squares(&plan, &variances)).transpose()?;
        let of_group =
            |group: usize| BlockErrors::new(&plan, group, &variances, probed.as_ref().map(|squares| squares[group]));
        let blocks = (0..sizes.len()).map(of_group).collect::<Result<Vec<_>>>()?;

        // The groups' means err independently, and only their errors against the overall mean count.
        let n = self.set().modes() as f64;
        let between: f64 = blocks.iter().map(|block| block.modes * (1.0 - block.modes / n) * block.mean_variance).sum();
        let within: f64 = blocks.iter().map(|block| block.traceless).sum();
        // A random unit vector p of g modes has E⟨p|X|p⟩² = ‖X‖²/(g(g + 1)) for a traceless X.
        let along_modes: f64 = blocks.iter().map(|block| block.traceless / (block.modes + 1.0)).sum();

        let sigma = (sigmas.dot(sigmas) / sigmas.len() as f64).sqrt();
        Ok(Budget {
            mean_squared_error: two_c_squared(self.set().modes())? * (between + within),
            dmgd_variance: (between + along_modes) / n,
            ideal: paper_variance(self.set(), sigma)? * self.set().dimension() as f64,
            method: if is_exact { plan.error_bar_method() } else { ErrorBarMethod::Probes(PROBES) },
        })
    }
}

impl BlockErrors {
    fn new(plan: &Plan, group: usize, variances: &Array1<f64>, probed: Option<f64>) -> Result<Self> {
        let own = &plan.design.partition.groups[group];
        let (modes, variances) = (own.modes.len(), variances.select(Axis(0), &own.states));
        let summed = |count: usize, matrix: &(dyn Fn(usize) -> Result<Array2<Complex64>> + Sync)| {
            let influence = plan.influence(group, count, matrix, BUDGET_ACCURACY)?;
            Result::Ok(influence.outer_iter().map(|row| row.pow2().dot(&variances)).sum::<f64>())
        };
        let traceless = match probed {
            None if modes > 1 => summed(modes * modes - 1, &|axis| stokes_axis(modes, axis))? / two_c_squared(modes)?,
            probed => probed.unwrap_or(0.0),
        };
        let mean_variance = summed(1, &|_| Ok(Array2::eye(modes)))? / (modes * modes) as f64;
        Ok(Self { modes: modes as f64, traceless, mean_variance })
    }
}

/// For each block, the mean sum of the squared entries that seeded noise gives to its traceless part.
fn probed_squares(plan: &Plan, variances: &Array1<f64>) -> Result<Array1<f64>> {
    let noise = random_signs((PROBES, variances.len()), 0) * variances.sqrt();
    let of_rows = |rows| {
        let blocks = |error: Operator| {
            Array1::from_iter(error.blocks.into_iter().map(|block| Operator { blocks: vec![block] }.squares()))
        };
        Result::Ok(Vec::from_iter(plan.estimates(rows, ERROR_BAR_ACCURACY)?.0.into_iter().map(blocks)))
    };
    let squares = parallel::try_map(noise.axis_chunks_iter(Axis(0), plan.rows_at_once()), of_rows)?.concat();
    Ok(squares.into_iter().reduce(|sum, own| sum + own).expect("there is a probe") / PROBES as f64)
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
    ///
    /// With [groups](crate::EstimatorBuilder::groups), each principal mode is random within its group.
    pub fn dmgd_error(&self) -> f64 {
        self.dmgd_variance.sqrt()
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

    /// How the error was computed.
    pub fn method(&self) -> ErrorBarMethod {
        self.method
    }
}

pub(crate) fn repeats(error: f64, target: f64) -> Result<u64> {
    let passes = (error / Range::Positive.check("the target error", target)?).powi(2).ceil().max(1.0);
    if passes < u64::MAX as f64 {
        Ok(passes as u64)
    } else {
        Err(Error::Parameter { name: "the target error", value: target, requirement: "within reach of 2⁶⁴ passes" })
    }
}

/// The paper's variance 4C⁴σ² of one scaled reading.
fn paper_variance(set: &LaunchSet, sigma: f64) -> Result<f64> {
    Ok((two_c_squared(set.modes())? * Range::NotNegative.check("σ", sigma)?).powi(2))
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
