//! What every estimate has: a Hermitian operator, residuals and a noise level.

mod delay;
mod drift;
mod excess;
mod goodness;
mod loss;
mod loss_errors;
mod outliers;
mod positive;
mod probes;
mod pulse;
mod readings;
mod repeats;
mod rms_mdl;

use std::borrow::Cow;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use num_complex::Complex64;
use stokes_core::operator;

use crate::estimator::plan::{Plan, Quantities};
use crate::estimator::solver::FULL_ACCURACY;
use crate::noise::confidence::{Confidence, chi_squared_tail};
use crate::noise::coupling::Coupling;
use crate::noise::drift::FittedDrift;
use crate::noise::launch::LaunchErrors;
use crate::noise::readings::{ReadingErrors, ReadingNoise};
use crate::noise::sensitivity::Sensitivity;
use crate::{Error, Estimator, Method, Observable, Result};
pub use delay::DelayFit;
pub(crate) use excess::Curvature;
pub use goodness::GoodnessOfFit;
pub(crate) use goodness::{FALSE_OUTLIERS, OutlierTest};
pub use loss::LossFit;
pub(crate) use loss::POSITIVE;
pub(crate) use loss_errors::{DECIBELS, Ends, LossErrors};
pub use positive::PositiveLoss;
pub use pulse::PulseFit;
pub(crate) use rms_mdl::Scale;

/// How often noise alone fails the χ² test of a given σ.
pub(crate) const FALSE_MISFITS: f64 = 1e-3;

/// Where a fit's σ comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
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
/// [`DelayFit`], [`LossFit`] or [`PulseFit`].
#[derive(Debug, Clone)]
pub struct Fit {
    pub(crate) estimator: Estimator,
    pub(crate) observable: Observable,
    pub(crate) mean: f64,
    pub(crate) vector: Array1<f64>,
    residuals: Array1<f64>,
    pub(crate) drift: Option<Arc<FittedDrift>>,
    /// The factor in `vector` that undoes what the launch's errors shrank. The residuals are those without it.
    pub(crate) gain: f64,
    pub(crate) launch: Arc<LaunchErrors>,
}

impl Fit {
    pub(crate) fn new(
        estimator: &Estimator,
        observable: Observable,
        mean: f64,
        vector: Array1<f64>,
        residuals: Array1<f64>,
    ) -> Self {
        Self {
            estimator: estimator.clone(),
            observable,
            mean,
            vector,
            residuals,
            drift: None,
            gain: 1.0,
            launch: Arc::default(),
        }
    }

    /// Each reading less the value that the estimate predicts for it.
    pub fn residuals(&self) -> ArrayView1<'_, f64> {
        self.residuals.view()
    }

    /// The number of readings less the unknowns, which are N² unless the fit is by groups.
    pub fn degrees_of_freedom(&self) -> usize {
        let by_repeats = self.is_judged_by_repeats();
        let spare = if by_repeats { self.plan().distinct().repeats } else { self.plan().spare_readings() };
        let drift = self.drift.as_ref().filter(|drift| spare > 0 && (drift.is_from_repeats || !by_repeats));
        drift.map_or(spare, |drift| spare.saturating_sub(drift.parameters.round() as usize).max(1))
    }

    /// The fit behind a launch with these errors, whose shrinkage `gain` undoes.
    pub(crate) fn behind(self, gain: f64, launch: Arc<LaunchErrors>) -> Self {
        Self { vector: self.vector * gain, gain, launch, ..self }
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
            let residuals = self.least_squares()?.fitted_residuals();
            let sigma = (residuals.dot(&residuals) / degrees_of_freedom as f64).sqrt();
            Noise::FromResiduals { sigma, degrees_of_freedom }
        })
    }

    /// The covariance of the vector v, in the square of the unit of the fitted readings; see [`Estimator::covariance`].
    ///
    /// # Errors
    /// [`Error::UnknownNoise`], or [`Error::Core`] if it does not fit in memory.
    pub fn covariance(&self) -> Result<Array2<f64>> {
        self.plan().covariance(self.sigmas()?.ok_or(Error::UnknownNoise)?.view())
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.estimator.plan
    }

    /// The standard deviation of each reading.
    pub(crate) fn sigmas(&self) -> Result<Option<Array1<f64>>> {
        if let Noise::FromResiduals { sigma, .. } = self.noise()? {
            return Ok(Some(Array1::from_elem(self.residuals.len(), sigma)));
        }
        let steadied = |sigmas: &Array1<f64>| match &self.drift {
            Some(drift) => sigmas * &drift.sigma_factors,
            None => sigmas.clone(),
        };
        Ok(self.estimator.sigmas.as_deref().map(steadied))
    }

    /// That of each reading, with the error of any drift that was removed. Unknown noise counts as none.
    pub(crate) fn variances(&self) -> Result<Array1<f64>> {
        Ok(self.reading_errors()?.map_or_else(|| Array1::zeros(self.residuals.len()), |errors| errors.variances()))
    }

    pub(crate) fn mean_variance(&self) -> Result<f64> {
        Ok(self.variances()?.mean().unwrap_or(0.0))
    }

    /// `None` if the noise is unknown.
    pub(crate) fn reading_errors(&self) -> Result<Option<ReadingErrors>> {
        let Some(sigmas) = self.sigmas()? else { return Ok(None) };
        let freedom = self.degrees_of_freedom();
        let mut confidence = Confidence::estimated(freedom as f64);
        if self.estimator.sigmas.is_some() {
            let chi_squared = (self.least_squares()?.fitted_residuals() / &sigmas).pow2().sum();
            if chi_squared_tail(chi_squared, freedom) < FALSE_MISFITS {
                // The residuals refute the given σ, so the intervals go by them.
                confidence.inflation = chi_squared / freedom as f64;
            } else {
                confidence = Confidence::EXACT;
            }
        }
        let noise = ReadingNoise { observable: self.observable, sigmas, confidence };
        Ok(Some(ReadingErrors::new(noise, self.drift.clone())))
    }

    /// That of results whose derivatives by the readings are the rows of `influence`.
    pub(crate) fn sensitivity(&self, mut influence: Array2<f64>) -> Sensitivity<'_> {
        if self.gain != 1.0 {
            influence *= self.gain;
        }
        self.pass_back_through_levels(&mut influence);
        Sensitivity::new(self.observable, self.plan(), influence)
    }

    /// That of linear functions of the fitted operator.
    pub(crate) fn sensitivity_of(&self, quantities: Quantities) -> Result<Sensitivity<'_>> {
        if self.drift.is_none() && self.launch.is_exact() {
            return Sensitivity::probed_if_quicker(self.observable, self.plan(), quantities);
        }
        Ok(self.sensitivity(self.plan().influence(&quantities)?))
    }

    /// The residuals by which σ is judged, with zero for the readings of check states, which are not fitted.
    fn fitted_residuals(&self) -> Array1<f64> {
        if self.is_judged_by_repeats() {
            return self.deviations();
        }
        let fitted = |(reading, &residual): (usize, &f64)| if self.plan().is_check(reading) { 0.0 } else { residual };
        self.residuals.iter().enumerate().map(fitted).collect()
    }

    /// The size of a residual that rounding alone can leave.
    pub(crate) fn rounding(&self) -> f64 {
        1e-12 * self.vector.dot(&self.vector).sqrt() + 4.0 * f64::EPSILON * self.mean.abs()
    }

    /// A fit with the least-squares residuals, the only ones whose squares are χ²-distributed.
    pub(crate) fn least_squares(&self) -> Result<Cow<'_, Self>> {
        if self.plan().method == Method::LeastSquares {
            return Ok(Cow::Borrowed(self));
        }
        let mut estimator = self.estimator.least_squares()?;
        if let Some(sigmas) = &self.estimator.sigmas {
            estimator = estimator.with_sigmas(&**sigmas)?;
        }
        Ok(Cow::Owned(self.refitted(estimator, self.residuals.view())?))
    }

    /// The fit by `estimator` of the readings that this fit predicts, plus `residuals`.
    fn refitted(&self, estimator: Estimator, residuals: ArrayView1<'_, f64>) -> Result<Self> {
        let change = estimator.plan.estimate(residuals.insert_axis(Axis(0)), FULL_ACCURACY)?;
        Ok(Self {
            estimator,
            observable: self.observable,
            mean: self.mean + change.means[0],
            vector: &self.vector + &change.vectors.row(0),
            residuals: change.residuals.row(0).to_owned(),
            drift: self.drift.clone(),
            gain: self.gain,
            launch: self.launch.clone(),
        })
    }

    /// What the check states of a fit by groups say. `None` without any, or if the noise is unknown.
    pub(crate) fn coupling(&self) -> Result<Option<Coupling>> {
        if self.plan().groups().len() == 1 {
            return Ok(None);
        }
        let Some(errors) = self.reading_errors()? else { return Ok(None) };
        Coupling::measure(self, &errors)
    }

    /// The share of each column's power in each group, with one row for each group.
    pub(crate) fn group_shares(&self, vectors: ArrayView2<'_, Complex64>) -> Array2<f64> {
        let groups = self.plan().group_ranges();
        let share = |(group, column): (usize, usize)| {
            vectors.slice(s![groups[group].clone(), column]).iter().map(Complex64::norm_sqr).sum()
        };
        Array2::from_shape_fn((groups.len(), vectors.ncols()), share)
    }

    /// For each column, the group that has most of its power.
    pub(crate) fn groups_of(&self, vectors: ArrayView2<'_, Complex64>) -> Vec<usize> {
        let largest = |shares: ArrayView1<'_, f64>| {
            (0..shares.len()).max_by(|&a, &b| shares[a].total_cmp(&shares[b])).unwrap_or(0)
        };
        self.group_shares(vectors).columns().into_iter().map(largest).collect()
    }

    pub(crate) fn operator_with_mean(&self, mean: f64) -> Array2<Complex64> {
        operator::from_stokes(mean, &self.vector).expect("bounded readings give a finite estimate")
    }
}
