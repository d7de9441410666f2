//! What every estimate has: a Hermitian operator, residuals and a noise level.

use std::fmt;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1};
use stokes_core::{limits, linalg};

use super::Estimator;
use crate::observable::Observable;
use crate::solve::{Solution, Solved};
use crate::solver::{FULL_ACCURACY, Operator, Plan, stokes_axis};
use crate::states::{IndependentFit, LaunchEstimate};
use crate::uncertainty::Noise;
use crate::{Error, Result};

/// A Hermitian operator mean·I + v·Λ/(2C) estimated from readings: the statistical part of a
/// [`DelayFit`](crate::DelayFit), [`LossFit`](crate::LossFit) or [`PulseFit`](crate::estimator::PulseFit).
#[derive(Clone)]
pub struct Fit {
    /// It is of the delays, if that has any.
    pub(super) solution: Arc<Solution>,
    residuals: Array1<f64>,
}

impl fmt::Debug for Fit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Fit").field("operator", self.operator()).finish_non_exhaustive()
    }
}

impl Fit {
    /// From the fits of the delays and of the powers, and each reading less its state's mean.
    pub(super) fn new(
        estimator: &Estimator,
        fits: [Option<&IndependentFit>; 2],
        mut misses: Array1<f64>,
    ) -> Result<Self> {
        let solution = Solution::new(fits, LaunchEstimate::default(), 0.0)?;
        let Solved { values, fit, .. } = solution.either();
        let launched = &estimator.design.launched_powers;
        for (miss, &state) in misses.iter_mut().zip(estimator.schedule.iter()) {
            let gain = if solution.delays.is_some() { values.energies[state] } else { launched[state].recip() };
            *miss = *miss * gain + fit.residuals[state];
        }
        Ok(Self { solution: Arc::new(solution), residuals: misses })
    }

    pub(super) fn solved(&self) -> &Solved {
        self.solution.either()
    }

    pub(super) fn operator(&self) -> &Operator {
        &self.solved().fit.operator
    }

    /// Each reading less the value that the estimate predicts for it.
    pub fn residuals(&self) -> ArrayView1<'_, f64> {
        self.residuals.view()
    }

    /// The number of readings less the unknowns, which are N² unless the fit is by groups. A check state's first does not count.
    pub fn degrees_of_freedom(&self) -> usize {
        self.solved().values.means.repeats + self.solved().fit.spare()
    }

    /// Where the σ behind the error bars comes from.
    pub fn noise(&self) -> Noise {
        self.solved().sigma
    }

    /// The covariance of the vector v, in the square of the unit of the fitted readings; see [`Estimator::covariance`].
    /// It takes the [noise](Self::noise) as the residuals show it. For Γ, or for the MD vector under loss, ask the results:
    /// [`Loss::mdl_vector_covariance`](crate::Loss::mdl_vector_covariance) and
    /// [`PrincipalModes::md_vector_covariance`](crate::PrincipalModes::md_vector_covariance).
    ///
    /// # Errors
    /// [`Error::UnknownNoise`], or [`Error::Core`] if it does not fit in memory.
    pub fn covariance(&self) -> Result<Array2<f64>> {
        self.solved().noise.as_ref().ok_or(Error::UnknownNoise)?;
        covariance(&self.solved().fit.plan, &self.solved().noises())
    }
}

impl Estimator {
    /// The exact covariance of the MD vector, (N² − 1) × (N² − 1), in the delay's unit squared.
    ///
    /// It includes the error of the mean delay, repeats and weights. For the two-step method with
    /// the references read k times it is 4C⁴σ² (AAᵀ + A 11ᵀAᵀ/(kN)), with A = S⁻¹.
    ///
    /// # Errors
    /// [`Error::UnknownNoise`] unless a σ was given; [`Error::Core`] if it does not fit in memory.
    pub fn covariance(&self) -> Result<Array2<f64>> {
        self.sigmas[0].as_ref().ok_or(Error::UnknownNoise)?;
        self.plan(Observable::Delay).and_then(|(plan, variances)| covariance(&plan, &variances))
    }
}

/// That of the Stokes vector, if the states' values have these variances.
fn covariance(plan: &Plan, variances: &Array1<f64>) -> Result<Array2<f64>> {
    let (set, partition) = (&plan.design.set, &plan.design.partition);
    limits::check_memory::<f64>("the covariance matrix", &[4, set.dimension(), set.dimension()])?;
    let mut covariance = Array2::zeros([set.dimension(); 2]);
    for (index, group) in partition.groups.iter().enumerate() {
        let own = ndarray::s![group.modes.clone(), group.modes.clone()];
        let block = |component: usize| Ok(stokes_axis(set.modes(), component)?.slice_move(own));
        let influence = plan.influence(index, set.dimension(), block, FULL_ACCURACY)?;
        covariance += &linalg::gram(&(influence * variances.select(ndarray::Axis(0), &group.states).sqrt()))?;
    }
    Ok(covariance)
}

/// A result that could not be computed displays as the reason.
pub(super) fn or_error(result: Result<impl fmt::Display>, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match result {
        Ok(value) => value.fmt(f),
        Err(error) => write!(f, "{error}"),
    }
}
