//! Principal modes with their delays and errors, with or without MDL.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};
use num_complex::Complex64;

use super::delay_errors::clusters;
use super::vectors::{Eigenvectors, Linearized, VectorErrors};
use super::{DelayProblem, Eigensystem, Entries, ErrorBars, Errors, Intervals, Subspace};
use crate::cache::cached;
use crate::solver::Operator;
use crate::{Error, Result};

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
    /// `None` once it has served for the errors, unless it is kept for a covariance.
    problem: Option<Arc<DelayProblem>>,
    errors: OnceLock<Option<Box<Errors>>>,
    vector_errors: OnceLock<Option<VectorErrors>>,
    /// The A of a `system` that has become that of A⁻¹GA.
    converter: Option<Operator>,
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
    fn of(system: Eigensystem, problem: Option<Arc<DelayProblem>>) -> Self {
        Self { system, problem, errors: OnceLock::new(), vector_errors: OnceLock::new(), converter: None, period: None }
    }

    pub(crate) fn with_known_errors(
        system: Eigensystem,
        errors: Option<(Errors, Entries)>,
        period: Option<f64>,
    ) -> Result<Self> {
        let (errors, entries) = errors.unzip();
        let modes = Self { errors: errors.map(Box::new).into(), period, ..Self::of(system, None) };
        let clusters = modes.clusters()?;
        let errors = entries.map(|entries| VectorErrors::of_entries(entries, &modes.eigenvectors(&clusters)));
        Ok(Self { vector_errors: errors.transpose()?.into(), ..modes })
    }

    pub(crate) fn new(problem: DelayProblem) -> Result<Self> {
        // With later states the eigenvalues need a correction, which comes with their errors.
        let has_later_states = problem.solution.later.is_some();
        let mut modes = Self::of(problem.solve()?, Some(Arc::new(problem)));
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

    /// The group-delay operator less χ₀ I.
    pub fn differential_operator(&self) -> Array2<Complex64> {
        self.system.operator.dense()
    }

    /// The MD vector τ, which has N² − 1 components. Under loss it is the real part of the
    /// [complex one](Self::complex_md_vector). A fit by groups leaves the components between the groups zero.
    pub fn md_vector(&self) -> Array1<f64> {
        self.complex_md_vector().mapv(|z| z.re)
    }

    /// The complex MD vector χ of i H⁻¹H_ω = χ₀ I + χ·Λ/(2C). Only loss gives it an imaginary part.
    pub fn complex_md_vector(&self) -> Array1<Complex64> {
        stokes_core::operator::to_complex_stokes(&self.differential_operator()).expect("a finite square operator").1
    }

    /// The standard error of each component of the MD vector, from every source of error. `None` if the
    /// [noise](crate::estimator::Fit::noise) is unknown.
    ///
    /// Up to 12 modes, they are the roots of the [covariance](Self::md_vector_covariance)'s diagonal if that can be had.
    /// Otherwise they come from a closed form, which takes the set to have no preferred state, as a SIC has none.
    ///
    /// # Errors
    /// As [`error_bars`](Self::error_bars).
    pub fn md_vector_std(&self) -> Result<Option<Array1<f64>>> {
        Ok(self.vector_errors()?.map(|errors| errors.stds(0, &self.md_vector())))
    }

    /// The same for the imaginary parts of the complex MD vector. `None` also if no powers were read.
    ///
    /// # Errors
    /// As [`error_bars`](Self::error_bars).
    pub fn md_vector_imaginary_std(&self) -> Result<Option<Array1<f64>>> {
        let errors = self.vector_errors()?.filter(|_| self.system.is_complex);
        Ok(errors.map(|errors| errors.stds(1, &self.complex_md_vector().mapv(|z| z.im))))
    }

    /// The covariance of the MD vector, from every source of error, to first order.
    ///
    /// # Errors
    /// [`Error::UnknownNoise`]; [`Error::CovarianceSize`] past [40 modes](crate::results::MOST_COVARIANCE_MODES);
    /// [`Error::NoCovariance`] for transfer matrices, or for a sweep that did not [keep them](crate::Measurement::keep_covariances).
    pub fn md_vector_covariance(&self) -> Result<Array2<f64>> {
        let count = self.system.operator.modes().pow(2) - 1;
        Ok(self.complex_md_vector_covariance()?.slice(s![..count, ..count]).to_owned())
    }

    /// The same for the real parts of the complex MD vector, followed by the imaginary ones if powers were read.
    ///
    /// # Errors
    /// As [`md_vector_covariance`](Self::md_vector_covariance).
    pub fn complex_md_vector_covariance(&self) -> Result<Array2<f64>> {
        super::check_covariance_size(self.system.operator.modes())?;
        self.errors()?.ok_or(Error::UnknownNoise)?;
        self.linearized()?.ok_or(Error::NoCovariance)?.covariance()
    }

    /// For each mode, a 95 % lower bound on its overlap |⟨estimate|truth⟩|². For one that is not resolved, it bounds the share
    /// of its power that lies in the true [subspace](Self::subspaces). `None` if the [noise](crate::estimator::Fit::noise) is unknown.
    ///
    /// # Errors
    /// As [`error_bars`](Self::error_bars).
    pub fn overlap_bounds(&self) -> Result<Option<ArrayView1<'_, f64>>> {
        Ok(self.vector_errors()?.map(|errors| errors.overlaps.view()))
    }

    /// The standard errors, computed on the first call by about N solves. `None` if the
    /// [noise](crate::estimator::Fit::noise) is unknown.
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
    /// [noise](crate::estimator::Fit::noise) counts as none, so any noise then splits it.
    ///
    /// # Errors
    /// As [`error_bars`](Self::error_bars).
    pub fn subspaces(&self) -> Result<Vec<Subspace>> {
        self.clusters()?.into_iter().map(|indices| Subspace::new(&self.system, indices)).collect()
    }

    /// The indices of the [`subspaces`](Self::subspaces).
    pub(crate) fn clusters(&self) -> Result<Vec<Range<usize>>> {
        Ok(clusters(&self.system.delays, self.system.rounding(), self.error_bars()?.map(ErrorBars::delays)))
    }

    pub(crate) fn errors(&self) -> Result<Option<&Errors>> {
        let of = |problem: &DelayProblem| Ok(problem.errors(&self.system)?.map(Box::new));
        Ok(cached(&self.errors, || self.problem.as_deref().map_or(Result::Ok(None), of))?.as_deref())
    }

    fn eigenvectors<'a>(&'a self, clusters: &'a [Range<usize>]) -> Eigenvectors<'a> {
        Eigenvectors { values: self.system.eigenvalues.clone(), basis: &self.system.basis, clusters }
    }

    fn linearized(&self) -> Result<Option<Linearized<'_>>> {
        let known = self.problem.as_deref().zip(self.errors()?);
        known
            .map(|(problem, errors)| Linearized::of_delays(problem, &self.system, errors, self.converter.as_ref()))
            .transpose()
    }

    fn vector_errors(&self) -> Result<Option<&VectorErrors>> {
        Ok(cached(&self.vector_errors, || self.computed_vector_errors(false))?.as_ref())
    }

    fn computed_vector_errors(&self, in_haste: bool) -> Result<Option<VectorErrors>> {
        let clusters = self.clusters()?;
        self.linearized()?.map(|own| VectorErrors::new(&own, &self.eigenvectors(&clusters), in_haste)).transpose()
    }

    /// With their errors computed, and as the states that a `converter` turns into them. The fits are dropped, unless they are `kept`.
    pub(crate) fn finished(mut self, converter: Option<&Operator>, kept: bool) -> Result<Self> {
        self.errors()?;
        if let Some(matrix) = converter {
            self.system.before(matrix)?;
        }
        self.converter = converter.cloned();
        if !kept {
            self.vector_errors = self.computed_vector_errors(true)?.into();
            (self.problem, self.converter) = (None, None);
        }
        self.system.basis.forget_duals();
        Ok(self)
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
