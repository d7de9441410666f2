//! The planned estimator.

mod builder;
mod components;
pub(crate) mod distinct;
pub(crate) mod groups;
pub(crate) mod pairs;
pub(crate) mod plan;
pub(crate) mod propagation;
pub(crate) mod solver;

pub use builder::{EstimatorBuilder, Method, Solver};
pub use propagation::ErrorBarMethod;

use std::sync::{Arc, OnceLock};

use ndarray::{Array1, AsArray};
use stokes_core::LaunchSet;

use crate::Result;
use crate::cache::cached;
use crate::error::{Range, check_length};
use crate::estimator::plan::{Plan, Probes};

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
/// let loss = estimator.powers(&[1.0, 0.55, 0.55, 1.0, 0.1])?;
/// assert!((loss.mdl_db()? - 10.0).abs() < 1e-12);
/// # Ok::<(), mdsd_estimator::Error>(())
/// ```
#[derive(Clone)]
pub struct Estimator {
    pub(crate) plan: Arc<Plan>,
    /// The standard deviation of each reading, if it is known.
    pub(crate) sigmas: Option<Arc<Array1<f64>>>,
    /// The estimator for powers, if their σ is known.
    for_powers: Option<Arc<Estimator>>,
    /// The power that the mode converter delivers for each reading.
    pub(crate) launched_powers: Arc<Array1<f64>>,
    /// The plan under equal weights.
    unweighted: Arc<Plan>,
    /// Least squares on the same readings, planned once a two-step fit needs it to judge its noise.
    companion: Arc<OnceLock<Estimator>>,
}

impl Estimator {
    /// Least squares on one reading of each state, in the order of [`LaunchSet::all_states`].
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

    pub(crate) fn from_plan(plan: Plan, launched_powers: Array1<f64>) -> Self {
        let plan = Arc::new(plan);
        Self {
            unweighted: plan.clone(),
            plan,
            sigmas: None,
            for_powers: None,
            launched_powers: Arc::new(launched_powers),
            companion: Arc::default(),
        }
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
        let sigmas = sigmas.into();
        check_length("values of σ", self.reading_count(), sigmas.len())?;
        Range::Positive.check_all("σ", sigmas)?;
        let smallest = sigmas.fold(f64::INFINITY, |smallest, &sigma| smallest.min(sigma));
        let plan = if sigmas.iter().all(|&sigma| sigma <= smallest * (1.0 + 1e-12)) {
            self.unweighted.clone()
        } else {
            Arc::new(self.unweighted.reweighted(sigmas.mapv(|sigma| (smallest / sigma).powi(2).max(1e-100)).view())?)
        };
        Ok(Self { plan, sigmas: Some(Arc::new(sigmas.to_owned())), ..self.clone() })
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
        let sigmas = sigmas.into();
        check_length("values of σ", self.reading_count(), sigmas.len())?;
        let for_powers = self.without_sigmas().with_sigmas(&(&sigmas / &*self.launched_powers))?;
        Ok(Self { for_powers: Some(Arc::new(for_powers)), ..self.clone() })
    }

    /// As [`Plan::with_state_weights`], and with no σ.
    pub(crate) fn with_state_weights(&self, weights: Array1<f64>) -> Result<Self> {
        Ok(Self::from_plan(self.unweighted.with_state_weights(weights)?, (*self.launched_powers).clone()))
    }

    /// As [`Plan::with_lost_states`].
    pub(crate) fn with_lost_states(&self, schedule: Vec<usize>) -> Result<Option<Self>> {
        let launched_powers = self.launched_powers.select(ndarray::Axis(0), &schedule);
        Ok(self.plan.with_lost_states(schedule)?.map(|plan| Self::from_plan(plan, launched_powers)))
    }

    fn without_sigmas(&self) -> Self {
        Self { plan: self.unweighted.clone(), sigmas: None, for_powers: None, ..self.clone() }
    }

    pub(crate) fn least_squares(&self) -> Result<Self> {
        let Probes { count, seed } = self.plan.probes;
        let build = || {
            let builder = Self::builder(self.set()).schedule(self.plan.schedule.iter().copied());
            builder.probes(count, seed).own_errors(self.plan.has_own_errors()).build()
        };
        cached(&self.companion, build).cloned()
    }

    /// The states that reach the fiber.
    pub fn set(&self) -> &LaunchSet {
        &self.plan.set
    }

    /// The number of readings that each estimate takes.
    pub fn reading_count(&self) -> usize {
        self.plan.schedule.len()
    }

    /// The estimator with the powers' σ in place of the delays'.
    pub(crate) fn of_powers(&self) -> Self {
        self.for_powers.as_deref().cloned().unwrap_or_else(|| self.without_sigmas())
    }
}

impl std::fmt::Debug for Estimator {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Estimator");
        fields
            .field("modes", &self.set().modes())
            .field("readings", &self.reading_count())
            .field("method", &self.plan.method);
        fields.finish_non_exhaustive()
    }
}
