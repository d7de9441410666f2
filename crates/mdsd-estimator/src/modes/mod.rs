//! Principal modes with their delays and errors, with or without MDL.

pub(crate) mod complex;
mod eigensystem;
mod errors;
mod figures;
mod hermitian;
mod intervals;
mod parts;
mod slope_errors;
mod subspace;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::{Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;

use crate::cache::cached;
use crate::slope::Slope;
use crate::{DelayFit, Fit, PulseFit, Result};
pub use complex::Equalizer;
use complex::{LossyInputs, Readings};
pub(crate) use eigensystem::{Eigensystem, states_to_launch};
pub(crate) use errors::{Errors, RESOLVED};
pub(crate) use figures::{FigureErrors, GroupReach};
pub use intervals::{ErrorBars, Intervals, Unresolved};
pub(crate) use parts::ErrorParts;
pub use subspace::Subspace;

/// A fiber's input principal modes and differential mode group delays (DMGDs) at one frequency.
///
/// Without MDL they are the orthonormal eigenvectors and real eigenvalues of the group-delay
/// operator. With MDL the operator is i H⁻¹H_ω: its modes are not orthogonal, and the DMGDs are
/// the real parts of its eigenvalues.
///
/// It displays as a table of the DMGDs. To display or serialize it computes the errors, if that was not done.
#[derive(Debug, Clone)]
pub struct PrincipalModes {
    system: Eigensystem,
    /// `None` once it has served for the errors.
    origin: Option<Origin>,
    errors: OnceLock<Option<Errors>>,
    pub(crate) period: Option<f64>,
}

#[derive(Debug, Clone)]
enum Origin {
    Hermitian(Fit),
    Lossy(Arc<LossyInputs>),
}

impl DelayFit {
    /// The principal modes and DMGDs: the eigenvectors and eigenvalues of T − τ₀ I.
    ///
    /// # Errors
    /// [`Core`](crate::Error::Core) if the eigensolver fails.
    pub fn principal_modes(&self) -> Result<PrincipalModes> {
        let system = Eigensystem::hermitian(self.differential_operator(), self.mean_delay())?;
        PrincipalModes::new(system, Origin::Hermitian(self.fit().clone()), self.fit().plan().has_later_states())
    }
}

impl PulseFit {
    /// The modes of W⁻¹K, which is all that one frequency gives. They are exact without MDL, and
    /// otherwise lack the term (i/2) W⁻¹W_ω. Their intervals allow for that term's usual size at this MDL.
    ///
    /// # Errors
    /// [`NotPositiveDefinite`](crate::Error::NotPositiveDefinite).
    pub fn approximate_modes(&self) -> Result<PrincipalModes> {
        self.modes(None, 0)
    }

    /// The approximate modes within the span of the attenuation modes that [carry light](crate::LossFit::lit_count).
    /// There are as many as of those, and `None` if there is none. W need not be positive definite.
    ///
    /// # Errors
    /// [`Core`](crate::Error::Core) if the eigensolver fails.
    pub fn lit_modes(&self) -> Result<Option<PrincipalModes>> {
        let lit = self.loss().lit_count()?;
        (lit > 0).then(|| self.modes(None, self.loss().transmissions().len() - lit)).transpose()
    }

    pub(crate) fn modes(&self, slope: Option<Slope>, dark_modes: usize) -> Result<PrincipalModes> {
        PrincipalModes::under_loss(LossyInputs { readings: Readings::OnePass(self.clone()), slope, dark_modes })
    }
}

impl PrincipalModes {
    pub(crate) fn under_loss(inputs: LossyInputs) -> Result<Self> {
        let has_later_states = inputs.loss().fit().plan().has_later_states();
        Self::new(inputs.solve()?, Origin::Lossy(Arc::new(inputs)), has_later_states)
    }

    pub(crate) fn with_known_errors(mut system: Eigensystem, errors: Option<Errors>, period: Option<f64>) -> Self {
        system.compact();
        Self { system, origin: None, errors: errors.into(), period }
    }

    /// With later states the eigenvalues need a correction, which comes with their errors.
    fn new(system: Eigensystem, origin: Origin, has_later_states: bool) -> Result<Self> {
        let mut modes = Self { system, origin: Some(origin), errors: OnceLock::new(), period: None };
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
        self.system.basis.t()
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
        self.system.operator()
    }

    /// The standard errors, computed on the first call by about N solves. `None` if the
    /// [noise](Fit::noise) is unknown.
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
    /// [noise](Fit::noise) counts as none, so any noise then splits it.
    ///
    /// # Errors
    /// As [`error_bars`](Self::error_bars).
    pub fn subspaces(&self) -> Result<Vec<Subspace>> {
        self.clusters()?.into_iter().map(|indices| Subspace::new(&self.system, indices)).collect()
    }

    /// The indices of the [`subspaces`](Self::subspaces).
    pub(crate) fn clusters(&self) -> Result<Vec<Range<usize>>> {
        Ok(errors::clusters(&self.system, self.error_bars()?))
    }

    pub(crate) fn errors(&self) -> Result<Option<&Errors>> {
        let compute = || match &self.origin {
            Some(Origin::Hermitian(fit)) => hermitian::errors(fit, &self.system),
            Some(Origin::Lossy(inputs)) => inputs.errors(&self.system),
            None => Ok(None),
        };
        Ok(cached(&self.errors, compute)?.as_ref())
    }

    /// The same modes with their errors computed, and without the fits that only those need.
    pub(crate) fn with_errors(mut self) -> Result<Self> {
        self.errors()?;
        self.origin = None;
        self.system.compact();
        Ok(self)
    }

    /// The same modes as the states that a converter with this matrix turns into them. It comes after the errors.
    pub(crate) fn before(&mut self, converter: &Array2<Complex64>) -> Result<()> {
        self.system.before(converter)
    }

    /// 2π × the step × the delay spread, if the step is too coarse for W_ω.
    pub(crate) fn coarse_phase_step(&self) -> Result<Option<f64>> {
        /// The share of the delay spread that the finite difference's standard error may reach.
        const TOLERATED: f64 = 0.01;
        let Some(Origin::Lossy(inputs)) = &self.origin else { return Ok(None) };
        let Some(slope) = &inputs.slope else { return Ok(None) };
        let is_coarse =
            slope.is_limited_by_step && inputs.truncation_error(&self.system)? > TOLERATED * self.delay_spread();
        Ok((is_coarse || !slope.is_resolved).then(|| slope.step * self.delay_spread()))
    }
}
