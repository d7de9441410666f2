//! The estimate from delays.

use std::f64::consts::TAU;
use std::fmt;

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use stokes_core::linalg;

use super::fit::{Fit, or_error};
use crate::error::Range;
use crate::spectrum::{DelayProblem, TableErrors};
use crate::{PrincipalModes, Result};

/// The Hermitian group-delay operator T = τ₀ I + τ·Λ/(2C), in the unit of the delays.
#[derive(Debug, Clone)]
pub struct DelayFit {
    fit: Fit,
}

impl DelayFit {
    pub(super) fn new(fit: Fit) -> Self {
        Self { fit }
    }

    /// The mean delay τ₀.
    pub fn mean_delay(&self) -> f64 {
        self.fit.operator().mean() + self.fit.solved().values.means.offset
    }

    /// [`PrincipalModes::md_vector`], without the work for the modes.
    pub fn md_vector(&self) -> Array1<f64> {
        stokes_core::operator::to_stokes(&self.fit.operator().dense()).expect("a fit is Hermitian").1
    }

    /// The operator T. Under a large τ₀ its diagonal is rounded; see
    /// [`differential_operator`](Self::differential_operator).
    pub fn operator(&self) -> Array2<Complex64> {
        self.fit.operator().traceless().plus(self.mean_delay()).dense()
    }

    /// The traceless operator T − τ₀ I.
    pub fn differential_operator(&self) -> Array2<Complex64> {
        self.fit.operator().traceless().dense()
    }

    /// The first-order step of the transfer matrix: U(f + δf) = U(f) · exp(−2πi δf (T − τ₀ I)), up
    /// to the common phase e^{−2πi δf τ₀}. δf is in THz if the delays are in ps.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) if δf is not finite.
    pub fn extrapolation(&self, frequency_step: f64) -> Result<Array2<Complex64>> {
        let step = TAU * Range::Finite.check("the frequency step", frequency_step)?;
        let (delays, modes) = linalg::hermitian_eigen(&self.differential_operator())?;
        Ok(linalg::compose(&modes, delays.mapv(|delay| Complex64::cis(-step * delay)))?)
    }

    /// The principal modes and DMGDs: the eigenvectors and eigenvalues of T − τ₀ I.
    ///
    /// # Errors
    /// [`Core`](crate::Error::Core) if the eigensolver fails.
    pub fn principal_modes(&self) -> Result<PrincipalModes> {
        PrincipalModes::new(DelayProblem {
            solution: self.fit.solution.clone(),
            table: TableErrors::default(),
            loss: None,
        })
    }

    /// The residuals, the noise and the covariance.
    pub fn fit(&self) -> &Fit {
        &self.fit
    }
}

/// The table of its principal modes.
impl fmt::Display for DelayFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        or_error(self.principal_modes(), f)
    }
}
