//! Principal modes with their delays and errors, with or without MDL.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::{Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;

use super::delay_errors::clusters;
use super::{DelayProblem, Eigensystem, ErrorBars, Errors, Intervals, Subspace};
use crate::Result;
use crate::cache::cached;
use crate::solver::Operator;

/// A fiber's input principal modes and differential mode group delays (DMGDs) at one frequency.
///
/// Without MDL they are the orthonormal eigenvectors and real eigenvalues of the group-delay
/// operator. With MDL the operator is i H⁻¹H_ω: its modes are not orthogonal, and the DMGDs are
/// the real parts of its eigenvalues.
///
/// It displays as a table of the DMGDs. To display or serialize it computes the errors, if that was not done.
#[derive(Clone)]
pub struct PrincipalModes {
    pub(crate) system: Eigensystem,
    /// `None` once it has served for the errors.
    problem: Option<Arc<DelayProblem>>,
    errors: OnceLock<Option<Errors>>,
    pub(crate) period: Option<f64>,
}

impl fmt::Debug for PrincipalModes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("PrincipalModes")
            .field("system", &self.system)
            .field("errors", &self.errors)
            .finish_non_exhaustive()
    }
}

impl PrincipalModes {
    pub(crate) fn with_known_errors(system: Eigensystem, errors: Option<Errors>, period: Option<f64>) -> Self {
        Self { system, problem: None, errors: errors.into(), period }
    }

    pub(crate) fn new(problem: DelayProblem) -> Result<Self> {
        // With later states the eigenvalues need a correction, which comes with their errors.
        let has_later_states = problem.solution.later.is_some();
        let mut modes =
            Self { system: problem.solve()?, problem: Some(Arc::new(problem)), errors: OnceLock::new(), period: None };
        if has_later_states && let Some(correction) = modes.errors()?.and_then(|errors| errors.correction.as_ref()) {
            modes.system = modes.system.moved_by(correction)?;
        }
        Ok(modes)
    }

    /// The DMGDs, which ascend and sum to zero.
    pub fn delays(&self) -> ArrayView1<'_, f64> {
        self.system.delays.view()
    }

    /// The mean delay.
    pub fn mean_delay(&self) -> f64 {
        self.system.mean.re
    }

    /// If the delays come from phases or from transfer matrices, the period modulo which the mean delay is known.
    pub fn mean_delay_period(&self) -> Option<f64> {
        self.period
    }

    /// The largest DMGD less the smallest.
    pub fn delay_spread(&self) -> f64 {
        self.system.spread()
    }

    /// The unit Jones vectors, one in each row, in the order of the delays. The largest component
    /// of each is real and positive.
    pub fn vectors(&self) -> ArrayView2<'_, Complex64> {
        self.system.basis.dense().t()
    }

    /// The eigenvalues χᵢ less their mean. The imaginary parts, which only MDL gives, are the
    /// modes' differential slopes of log amplitude with ω.
    pub fn complex_delays(&self) -> ArrayView1<'_, Complex64> {
        self.system.eigenvalues.view()
    }

    /// The complex mean χ₀ of the eigenvalues. Its imaginary part is the fiber's only if the powers at all the
    /// frequencies share one scale; nothing else depends on that.
    pub fn complex_mean_delay(&self) -> Complex64 {
        self.system.mean
    }

    /// The group-delay operator less χ₀ I. [`stokes_core::operator::to_complex_stokes`] gives its
    /// complex MD vector.
    pub fn differential_operator(&self) -> Array2<Complex64> {
        self.system.operator.dense()
    }

    /// The standard errors, computed on the first call by about N solves. `None` if the
    /// [noise](crate::Fit::noise) is unknown.
    ///
    /// # Errors
    /// [`Core`](crate::Error::Core) if memory runs out, or if the modes are linearly dependent.
    pub fn error_bars(&self) -> Result<Option<&ErrorBars>> {
        Ok(self.errors()?.map(|errors| &errors.bars))
    }

    /// The 95 % intervals, which are computed with the [standard errors](Self::error_bars).
    ///
    /// # Errors
    /// As [`error_bars`](Self::error_bars).
    pub fn intervals(&self) -> Result<Option<&Intervals>> {
        Ok(self.errors()?.map(|errors| &errors.intervals))
    }

    /// All the modes, grouped wherever neighboring delays are equal within their error.
    ///
    /// That means a gap under 4√(σᵢ² + σⱼ²), or at rounding level. Noise makes equal eigenvalues repel
    /// each other, and this splits a truly degenerate pair about once in a thousand times. Unknown
    /// [noise](crate::Fit::noise) counts as none, so any noise then splits it.
    ///
    /// # Errors
    /// As [`error_bars`](Self::error_bars).
    pub fn subspaces(&self) -> Result<Vec<Subspace>> {
        self.clusters()?.into_iter().map(|indices| Subspace::new(&self.system, indices)).collect()
    }

    /// The indices of the [`subspaces`](Self::subspaces).
    pub(crate) fn clusters(&self) -> Result<Vec<Range<usize>>> {
        Ok(clusters(&self.system, self.error_bars()?))
    }

    pub(crate) fn errors(&self) -> Result<Option<&Errors>> {
        let compute = || self.problem.as_ref().map_or(Ok(None), |problem| problem.errors(&self.system));
        Ok(cached(&self.errors, compute)?.as_ref())
    }

    /// The same modes with their errors computed, and without the fits that only those need.
    pub(crate) fn with_errors(mut self) -> Result<Self> {
        self.errors()?;
        self.problem = None;
        Ok(self)
    }

    /// The same modes as the states that a converter with this matrix turns into them. It comes after the errors.
    pub(crate) fn before(&mut self, converter: &Operator) -> Result<()> {
        self.system.before(converter)
    }

    /// 2π × the step × the delay spread, if the step is too coarse for W_ω.
    pub(crate) fn coarse_phase_step(&self) -> Result<Option<f64>> {
        /// The share of the delay spread that the finite difference's standard error may reach.
        const TOLERATED: f64 = 0.01;
        let Some(loss) = self.problem.as_ref().and_then(|problem| problem.loss.as_ref()) else { return Ok(None) };
        let Some(slope) = &loss.slope else { return Ok(None) };
        let is_coarse = slope.is_limited_by_step && {
            let covariance = loss.truncation(&loss.pairs(&self.system, -1.0)?.0)?;
            covariance
                .diag()
                .iter()
                .take(self.delays().len())
                .any(|variance| variance.sqrt() > TOLERATED * self.delay_spread())
        };
        Ok((is_coarse || !slope.is_resolved).then(|| slope.step * self.delay_spread()))
    }
}
