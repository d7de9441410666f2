//! Single fits in any unit, for an exact launch and a steady bench. Start at [`Estimator`].

mod budget;
mod builder;
pub mod crosstalk;
mod delay_fit;
mod fit;
mod loss_fit;
mod pulse_fit;
mod readings;
mod sweep;

use std::sync::Arc;

use ndarray::{Array1, AsArray};
use stokes_core::LaunchSet;

use crate::error::{Range, check_length};
use crate::observable::Observable;
use crate::solver::Design;
use crate::{Method, Result};
pub(crate) use budget::repeats;
pub use budget::{Budget, paper_covariance, paper_mean_squared_error};
pub use builder::EstimatorBuilder;
pub use delay_fit::DelayFit;
pub use fit::Fit;
pub use loss_fit::LossFit;
pub use pulse_fit::PulseFit;
pub use sweep::Sweep;

pub use crate::solver::{ErrorBarMethod, Solver};
pub use crate::uncertainty::Noise;

/// Turns readings into operators. Plan once for a set, then apply to many readings.
///
/// Delays and powers may have any unit; results and σ have the same one. Clones share the plan.
/// For a whole measurement with its warnings, use [`Measurement`](crate::Measurement).
///
/// ```
/// use mdsd_estimator::{Estimator, crosstalk};
///
/// // Horizontal, 45° and right-circular light, then the two eigenmodes.
/// let set = crosstalk::polarization_example(0.0)?;
/// let estimator = Estimator::new(&set)?.with_sigma(0.01)?;
/// let modes = estimator.delays(&[11.0, 10.0, 10.0, 11.0, 9.0])?.principal_modes()?;
/// assert!((modes.delay_spread() - 2.0).abs() < 1e-12);
/// let loss = estimator.powers(&[1.0, 0.55, 0.55, 1.0, 0.1])?.loss()?;
/// assert!((loss.mdl_db().expect("W is positive") - 10.0).abs() < 1e-12);
/// # Ok::<(), mdsd_estimator::Error>(())
/// ```
#[derive(Clone)]
pub struct Estimator {
    design: Arc<Design>,
    /// The state of each reading.
    schedule: Arc<[usize]>,
    /// The standard deviation of each delay and of each power, where it is known.
    sigmas: [Option<Arc<Array1<f64>>>; 2],
}

impl Estimator {
    /// Least squares on one reading of each state, in the order of [`LaunchSet::all_states`]. A set that was made for
    /// [mode groups](LaunchSet::mode_groups) is fitted group by group.
    ///
    /// # Errors
    /// As [`EstimatorBuilder::build`].
    pub fn new(set: &LaunchSet) -> Result<Self> {
        Self::builder(set).build()
    }

    /// The paper's [two-step](Method::TwoStep) estimator on one reading of each state.
    ///
    /// # Errors
    /// As [`EstimatorBuilder::build`].
    pub fn two_step(set: &LaunchSet) -> Result<Self> {
        Self::builder(set).method(Method::TwoStep).build()
    }

    /// Starts a plan with other choices: repeated or missing readings, a measured mode converter.
    pub fn builder(set: &LaunchSet) -> EstimatorBuilder {
        EstimatorBuilder::new(set)
    }

    /// The estimator for delays that all have standard deviation `sigma`. This is cheap.
    ///
    /// Without a σ, fits take it from their residuals if there are spare readings.
    ///
    /// # Errors
    /// [`Value`](crate::Error::Value) unless `sigma` is positive and finite.
    pub fn with_sigma(&self, sigma: f64) -> Result<Self> {
        self.with_sigmas(&vec![sigma; self.reading_count()])
    }

    /// The estimator that weights each delay by 1/σ². Unequal weights are planned afresh.
    ///
    /// # Errors
    /// [`Length`](crate::Error::Length), or [`Value`](crate::Error::Value) unless each σ is positive
    /// and finite; [`RankDeficient`](crate::Error::RankDeficient) if they differ so much that some
    /// state that is needed counts for nothing, or with conjugate gradients
    /// [`NoConvergence`](crate::Error::NoConvergence).
    pub fn with_sigmas<'a>(&self, sigmas: impl AsArray<'a, f64>) -> Result<Self> {
        self.weighted(Observable::Delay, sigmas.into().to_owned())
    }

    /// The estimator for powers, or pulse energies, that all have standard deviation `sigma`.
    ///
    /// # Errors
    /// As [`with_sigma`](Self::with_sigma).
    pub fn with_power_sigma(&self, sigma: f64) -> Result<Self> {
        self.with_power_sigmas(&vec![sigma; self.reading_count()])
    }

    /// The estimator that weights each power, or pulse energy, by 1/σ².
    ///
    /// # Errors
    /// As [`with_sigmas`](Self::with_sigmas).
    pub fn with_power_sigmas<'a>(&self, sigmas: impl AsArray<'a, f64>) -> Result<Self> {
        self.weighted(Observable::Power, sigmas.into().to_owned())
    }

    fn weighted(&self, observable: Observable, sigmas: Array1<f64>) -> Result<Self> {
        check_length("values of σ", self.reading_count(), sigmas.len())?;
        Range::Positive.check_all("σ", &sigmas)?;
        let mut estimator = self.clone();
        estimator.sigmas[observable as usize] = Some(Arc::new(sigmas));
        estimator.plan(observable)?;
        Ok(estimator)
    }

    /// The states that reach the fiber.
    pub fn set(&self) -> &LaunchSet {
        &self.design.set
    }

    /// The number of readings that each estimate takes.
    pub fn reading_count(&self) -> usize {
        self.schedule.len()
    }
}

impl std::fmt::Debug for Estimator {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Estimator");
        fields
            .field("modes", &self.set().modes())
            .field("readings", &self.reading_count())
            .field("method", &self.design.method);
        fields.finish_non_exhaustive()
    }
}
