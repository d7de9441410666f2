//! What every estimate has: a Hermitian operator, residuals and a noise level.

mod delay;
mod goodness;
mod loss;
mod pulse;

pub use delay::DelayFit;
pub use goodness::GoodnessOfFit;
pub use loss::LossFit;
pub use pulse::PulseFit;

use ndarray::{Array1, Array2, ArrayView1};
use num_complex::Complex64;
use stokes_core::operator;

use crate::estimator::solver::FULL_ACCURACY;
use crate::{Error, Estimator, Method, Result};

/// Where a fit's σ comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// It was given with [`Estimator::with_sigma`], [`Estimator::with_power_sigma`] or their plurals.
    Given,
    /// It is the root mean square of the least-squares residuals, per degree of freedom. With few
    /// of those, errors over their error bars follow Student's t and not the normal distribution.
    #[non_exhaustive]
    FromResiduals {
        /// The standard deviation of one reading.
        sigma: f64,
        /// The number of readings less the N² unknowns.
        degrees_of_freedom: usize,
    },
    /// None was given and no reading is spare, so there are no error bars.
    Unknown,
}

/// A Hermitian operator mean·I + v·Λ/(2C) estimated from readings: the statistical part of a
/// [`DelayFit`](crate::DelayFit), [`LossFit`](crate::LossFit) or [`PulseFit`](crate::PulseFit).
#[derive(Debug, Clone)]
pub struct Fit {
    pub(crate) estimator: Estimator,
    pub(crate) mean: f64,
    pub(crate) vector: Array1<f64>,
    residuals: Array1<f64>,
}

impl Fit {
    pub(crate) fn new(estimator: &Estimator, mean: f64, vector: Array1<f64>, residuals: Array1<f64>) -> Self {
        Self { estimator: estimator.clone(), mean, vector, residuals }
    }

    /// Each reading less the value that the estimate predicts for it.
    pub fn residuals(&self) -> ArrayView1<'_, f64> {
        self.residuals.view()
    }

    /// The number of readings less the N² unknowns.
    pub fn degrees_of_freedom(&self) -> usize {
        self.estimator.plan.spare_readings()
    }

    /// Where the σ behind the error bars comes from.
    ///
    /// # Errors
    /// Only with the two-step method, which needs a least-squares fit for this: as
    /// [`EstimatorBuilder::build`](crate::EstimatorBuilder::build).
    pub fn noise(&self) -> Result<Noise> {
        let degrees_of_freedom = self.degrees_of_freedom();
        Ok(if self.estimator.sigmas.is_some() {
            Noise::Given
        } else if degrees_of_freedom == 0 {
            Noise::Unknown
        } else {
            let residuals = self.least_squares()?.residuals;
            Noise::FromResiduals {
                sigma: (residuals.dot(&residuals) / degrees_of_freedom as f64).sqrt(),
                degrees_of_freedom,
            }
        })
    }

    /// The covariance of the vector v, in the square of the unit of the fitted readings; see [`Estimator::covariance`].
    ///
    /// # Errors
    /// [`Error::UnknownNoise`], or [`Error::Core`] if it does not fit in memory.
    pub fn covariance(&self) -> Result<Array2<f64>> {
        self.estimator.plan.covariance(self.sigmas()?.ok_or(Error::UnknownNoise)?.view())
    }

    /// The standard deviation of each reading.
    pub(crate) fn sigmas(&self) -> Result<Option<Array1<f64>>> {
        Ok(match self.noise()? {
            Noise::FromResiduals { sigma, .. } => Some(Array1::from_elem(self.residuals.len(), sigma)),
            Noise::Given | Noise::Unknown => self.estimator.sigmas.as_deref().cloned(),
        })
    }

    /// A fit with the least-squares residuals, the only ones whose squares are χ²-distributed.
    pub(crate) fn least_squares(&self) -> Result<Self> {
        if self.estimator.plan.method == Method::LeastSquares {
            return Ok(self.clone());
        }
        let mut estimator = self.estimator.least_squares()?;
        if let Some(sigmas) = &self.estimator.sigmas {
            estimator = estimator.with_sigmas(&**sigmas)?;
        }
        let refit = estimator.plan.estimate(self.residuals.view().insert_axis(ndarray::Axis(0)), FULL_ACCURACY)?;
        let residuals = refit.residuals.row(0).to_owned();
        Ok(Self {
            estimator,
            residuals,
            mean: self.mean + refit.means[0],
            vector: &self.vector + &refit.vectors.row(0),
        })
    }

    pub(crate) fn operator_with_mean(&self, mean: f64) -> Array2<Complex64> {
        operator::from_stokes(mean, &self.vector).expect("bounded readings give a finite estimate")
    }
}
