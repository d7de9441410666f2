//! The error to expect before anything is measured.

use ndarray::{Array1, Array2, ArrayView1};
use stokes_core::{LaunchSet, linalg};

use crate::error::Range;
use crate::estimator::groups::Group;
use crate::estimator::plan::{Plan, Probes, Quantities};
use crate::estimator::propagation::variances_of;
use crate::estimator::solver::two_c_squared;
use crate::{Error, ErrorBarMethod, Estimator, Result};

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
    method: ErrorBarMethod,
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
        let sigmas = self.sigmas.as_deref().ok_or(Error::UnknownNoise)?;
        let plan = &self.plan;
        let blocks = if plan.groups().len() == 1 {
            vec![BlockErrors::of_whole(plan, sigmas.view())?]
        } else {
            let of_group = |group| BlockErrors::of_group(plan, group, sigmas.view());
            plan.partition.groups.iter().map(of_group).collect::<Result<_>>()?
        };

        // The groups' means err independently, and only their errors against the overall mean count.
        let n = self.set().modes() as f64;
        let between: f64 = blocks.iter().map(|block| block.modes * (1.0 - block.modes / n) * block.mean_variance).sum();
        let within: f64 = blocks.iter().map(|block| block.traceless).sum();
        // A random unit vector p of g modes has E⟨p|X|p⟩² = ‖X‖²/(g(g + 1)) for a traceless X.
        let along_modes: f64 = blocks.iter().map(|block| block.traceless / (block.modes + 1.0)).sum();

        let probed = blocks.iter().map(|block| block.method).find(|method| matches!(method, ErrorBarMethod::Probes(_)));
        let sigma = (sigmas.dot(sigmas) / sigmas.len() as f64).sqrt();
        Ok(Budget {
            mean_squared_error: two_c_squared(self.set().modes())? * (between + within),
            dmgd_variance: (between + along_modes) / n,
            ideal: paper_variance(self.set(), sigma)? * self.set().dimension() as f64,
            method: probed.unwrap_or(plan.exact_method()),
        })
    }
}

impl BlockErrors {
    fn of_whole(plan: &Plan, sigmas: ArrayView1<'_, f64>) -> Result<Self> {
        let set = &plan.set;
        let variances =
            |quantities| Result::Ok(variances_of(&plan.influence_to(&quantities, BUDGET_ACCURACY)?, sigmas));
        let is_exact = plan.exact_method() == ErrorBarMethod::Factorization || set.modes() <= EXACT_MODES;
        let (vector_error, method) = if is_exact {
            (variances(Quantities::components(set.dimension())?)?.sum(), plan.exact_method())
        } else {
            let squares: f64 = plan.probe(sigmas)?.iter().map(|noise| noise.vectors.pow2().sum()).sum();
            (squares / plan.probes.count as f64, ErrorBarMethod::Probes(plan.probes.count))
        };
        let mean = Quantities { on_mean: Array1::ones(1), on_vector: Array2::zeros((1, set.dimension())) };
        Ok(Self {
            modes: set.modes() as f64,
            traceless: vector_error / two_c_squared(set.modes())?,
            mean_variance: variances(mean)?[0],
            method,
        })
    }

    /// A group's block has the errors of an estimator on that group's readings alone.
    fn of_group(plan: &Plan, group: &Group, sigmas: ArrayView1<'_, f64>) -> Result<Self> {
        let own = |(state, &sigma)| Some((group.states.binary_search(state).ok()?, sigma));
        let (schedule, sigmas): (Vec<usize>, Vec<f64>) = plan.schedule.iter().zip(sigmas).filter_map(own).unzip();
        if group.modes.len() == 1 {
            let mean_variance = sigmas.iter().map(|sigma| sigma.powi(-2)).sum::<f64>().recip();
            return Ok(Self { modes: 1.0, traceless: 0.0, mean_variance, method: ErrorBarMethod::Factorization });
        }
        let Probes { count, seed } = plan.probes;
        let builder = Estimator::builder(&group.subset(&plan.set)?).schedule(schedule).probes(count, seed);
        Self::of_whole(&builder.build()?.with_sigmas(&sigmas)?.plan, ArrayView1::from(&sigmas))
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

pub(super) fn repeats(error: f64, target: f64) -> Result<u64> {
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
