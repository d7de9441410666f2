//! Principal modes with their delays and error bars, with or without MDL.

pub(crate) mod complex;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use num_complex::Complex64;
use stokes_core::{jones, linalg};

use crate::estimator::plan::Quantities;
use crate::modes::complex::Sensitivity;
use crate::{ErrorBarMethod, Fit, Result};

/// A fiber's input principal modes and differential mode group delays (DMGDs) at one frequency.
///
/// Without MDL they are the orthonormal eigenvectors and real eigenvalues of the group-delay
/// operator. With MDL the operator is i H⁻¹H_ω: its modes are not orthogonal, and the DMGDs are
/// the real parts of its eigenvalues.
#[derive(Debug, Clone)]
pub struct PrincipalModes {
    pub(crate) mean: Complex64,
    /// Less the mean.
    pub(crate) eigenvalues: Array1<Complex64>,
    pub(crate) delays: Array1<f64>,
    /// Eigenvectors as columns.
    pub(crate) basis: Array2<Complex64>,
    pub(crate) source: Source,
    pub(crate) error_bars: OnceLock<Option<ErrorBars>>,
}

#[derive(Debug, Clone)]
pub(crate) enum Source {
    Hermitian(Fit),
    Complex(Arc<Sensitivity>),
}

/// The standard errors of a [`PrincipalModes`], in the unit of its delays.
///
/// They are first order in the noise, so they hold for a delay that is well apart from its
/// neighbors: one that is alone in its [`Subspace`].
#[derive(Debug, Clone, PartialEq)]
pub struct ErrorBars {
    /// The N delays' and then the mean's.
    pub(crate) values: Array1<f64>,
    pub(crate) method: ErrorBarMethod,
}

impl ErrorBars {
    /// The standard error of each DMGD.
    pub fn delays(&self) -> ArrayView1<'_, f64> {
        self.values.slice(s![..-1])
    }

    /// The standard error of the mean delay.
    pub fn mean_delay(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    /// How they were computed.
    pub fn method(&self) -> ErrorBarMethod {
        self.method
    }
}

/// Principal modes whose delays are equal within their error. Only their span is determined.
#[derive(Debug, Clone, PartialEq)]
pub struct Subspace {
    indices: Range<usize>,
    delay: f64,
    basis: Array2<Complex64>,
}

impl Subspace {
    /// The positions of its modes among the ascending DMGDs.
    pub fn indices(&self) -> Range<usize> {
        self.indices.clone()
    }

    /// The mean of their DMGDs.
    pub fn delay(&self) -> f64 {
        self.delay
    }

    /// An orthonormal basis of their span, one vector in each row.
    pub fn basis(&self) -> ArrayView2<'_, Complex64> {
        self.basis.view()
    }
}

impl PrincipalModes {
    pub(crate) fn of_delays(fit: &Fit) -> Result<Self> {
        let (delays, basis) = linalg::hermitian_eigen(&fit.operator_with_mean(0.0))?;
        let (eigenvalues, source) = (delays.mapv(Complex64::from), Source::Hermitian(fit.clone()));
        Ok(Self { mean: fit.mean.into(), eigenvalues, delays, basis, source, error_bars: OnceLock::new() })
    }

    /// The DMGDs, which ascend and sum to zero.
    pub fn delays(&self) -> ArrayView1<'_, f64> {
        self.delays.view()
    }

    /// The mean delay.
    pub fn mean_delay(&self) -> f64 {
        self.mean.re
    }

    /// The largest DMGD less the smallest.
    pub fn delay_spread(&self) -> f64 {
        self.delays[self.delays.len() - 1] - self.delays[0]
    }

    /// The unit Jones vectors, one in each row, in the order of the delays. The largest component
    /// of each is real and positive.
    pub fn vectors(&self) -> ArrayView2<'_, Complex64> {
        self.basis.t()
    }

    /// The eigenvalues χᵢ less their mean. The imaginary parts, which only MDL gives, are the
    /// modes' differential slopes of log amplitude with ω.
    pub fn complex_delays(&self) -> ArrayView1<'_, Complex64> {
        self.eigenvalues.view()
    }

    /// The complex mean χ₀ of the eigenvalues.
    pub fn complex_mean_delay(&self) -> Complex64 {
        self.mean
    }

    /// The group-delay operator less χ₀ I. [`stokes_core::operator::to_complex_stokes`] gives its
    /// complex MD vector.
    pub fn differential_operator(&self) -> Array2<Complex64> {
        match &self.source {
            Source::Hermitian(fit) => fit.operator_with_mean(0.0),
            Source::Complex(sensitivity) => sensitivity.differential_operator.clone(),
        }
    }

    /// The standard errors, computed on the first call by about N solves. `None` if the
    /// [noise](Fit::noise) is unknown.
    ///
    /// # Errors
    /// [`Core`](crate::Error::Core) if memory runs out, or if the modes are linearly dependent.
    pub fn error_bars(&self) -> Result<Option<&ErrorBars>> {
        if let Some(known) = self.error_bars.get() {
            return Ok(known.as_ref());
        }
        let computed = match &self.source {
            Source::Hermitian(fit) => self.hermitian_error_bars(fit)?,
            Source::Complex(sensitivity) => sensitivity.error_bars(self)?,
        };
        Ok(self.error_bars.get_or_init(|| computed).as_ref())
    }

    fn hermitian_error_bars(&self, fit: &Fit) -> Result<Option<ErrorBars>> {
        let Some(sigmas) = fit.sigmas()? else { return Ok(None) };
        // A DMGD moves by ⟨p|δT|p⟩ less the mean's error.
        let mut quantities = Quantities::expectations(self.vectors())?;
        quantities.on_mean = (0..=self.delays.len()).map(|row| f64::from(row == self.delays.len())).collect();
        quantities.on_vector.push_row(Array1::zeros(fit.vector.len()).view()).expect("equal widths");
        let (values, method) = fit.estimator.plan.standard_errors(&quantities, sigmas.view())?;
        Ok(Some(ErrorBars { values, method }))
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
        let count = self.delays.len();
        let errors = self.error_bars()?.map_or_else(|| Array1::zeros(count), |bars| bars.delays().to_owned());
        let rounding = 1e-10 * self.delay_spread() + 16.0 * f64::EPSILON * self.mean.norm();
        let is_apart =
            |&k: &usize| self.delays[k] - self.delays[k - 1] > rounding + 4.0 * errors[k].hypot(errors[k - 1]);
        let edges: Vec<usize> = [0].into_iter().chain((1..count).filter(is_apart)).chain([count]).collect();
        edges.windows(2).map(|edge| self.subspace(edge[0]..edge[1])).collect()
    }

    fn subspace(&self, indices: Range<usize>) -> Result<Subspace> {
        let mut basis = self.vectors().slice(s![indices.clone(), ..]).to_owned();
        for row in 1..basis.nrows() {
            let mut vector = basis.row(row).to_owned();
            for earlier in basis.axis_iter(Axis(0)).take(row) {
                let overlap = jones::inner(earlier, &vector)?;
                vector.scaled_add(-overlap, &earlier);
            }
            basis.row_mut(row).assign(&jones::normalize(&vector)?);
            jones::fix_phase(basis.row_mut(row));
        }
        let delay = self.delays.slice(s![indices.clone()]).sum() / indices.len() as f64;
        Ok(Subspace { indices, delay, basis })
    }
}
