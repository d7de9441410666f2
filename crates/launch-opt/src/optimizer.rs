//! One descent from one start.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use stokes_core::{LaunchSet, random};

use crate::chart::Chart;
use crate::descent::Descent;
use crate::error::check_not_negative;
use crate::{Cancellation, Error, Objective, Outcome, Progress, Result, StopReason, starts};

/// The curvature pairs that L-BFGS keeps.
const MEMORY: usize = 10;
/// How far, in radians, each free state moves in a step that knows no curvature.
const FIRST_STEP_PER_STATE: f64 = 0.02;
/// The perturbations that a singular start gets in turn; the last all but replaces its free states.
const RESCUES: [f64; 3] = [0.1, 1.0, 10.0];
/// The hyperspherical descent takes steps of fixed length while the penalty is above this. They can
/// circle for ever where the constraints keep the cost high, so their number has a limit too.
const FIXED_STEPS_ABOVE_DB: f64 = 10.0;
const MOST_FIXED_STEPS: usize = 1000;

/// The descent algorithm.
///
/// This is a search's method. An estimator's is
/// [`mdsd_estimator::Method`](https://docs.rs/mdsd-estimator/0.2/mdsd_estimator/enum.Method.html).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// Riemannian L-BFGS on ln ξ, with 10 curvature pairs and an exact line search in its first step.
    #[default]
    Lbfgs,
    /// The paper's projected gradient descent: a backtracking step along the tangent gradient, then
    /// each state is normalized.
    Projected,
    /// The paper's descent in [hyperspherical](crate::hyperspherical) coordinates: steps of fixed
    /// length along the normalized gradient while the penalty is above 10 dB, then backtracking.
    /// The angles are measured in a fixed generic basis, so that sparse states are not at poles.
    Hyperspherical,
}

/// Minimizes a launch set's cost from a given start. Each step takes O(N⁶) time.
///
/// ```
/// use launch_opt::{LaunchSet, Optimizer, StopReason, stokes_core::random};
///
/// // Twelve states of three modes, for a converter that sets only phases.
/// let start = LaunchSet::new(random::states(3, 12, &mut random::seeded(1, 0))?)?;
/// let outcome = Optimizer::new().phase_only(true).run(&start)?;
/// assert_eq!(outcome.stop_reason(), StopReason::Converged);
/// assert!(outcome.set().states().iter().all(|z| (z.norm_sqr() - 1.0 / 3.0).abs() < 1e-12));
/// # Ok::<(), launch_opt::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Optimizer {
    method: Method,
    objective: Option<Objective>,
    max_iterations: usize,
    gradient_tolerance: f64,
    time_budget: Option<Duration>,
    pub(crate) cancellation: Cancellation,
    pub(crate) fixed: Vec<usize>,
    phase_only: bool,
}

impl Default for Optimizer {
    fn default() -> Self {
        Self {
            method: Method::default(),
            objective: None,
            max_iterations: 10_000,
            gradient_tolerance: 1e-5,
            time_budget: None,
            cancellation: Cancellation::new(),
            fixed: Vec::new(),
            phase_only: false,
        }
    }
}

impl Optimizer {
    /// L-BFGS for at most 10 000 iterations, to a gradient tolerance of 1e-5, with no constraints.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the algorithm.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the cost. The default is [`Objective::Jones`] for N² − 1 unconstrained states, and
    /// otherwise [`Objective::LeastSquares`].
    pub fn objective(self, objective: Objective) -> Self {
        Self { objective: Some(objective), ..self }
    }

    /// Sets the largest number of steps.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Stops once √K |∇ξ| / ξ is at most this, for K launch states.
    pub fn gradient_tolerance(self, gradient_tolerance: f64) -> Self {
        Self { gradient_tolerance, ..self }
    }

    /// Takes no further step once a run has lasted this long.
    pub fn time_budget(self, budget: Duration) -> Self {
        Self { time_budget: Some(budget), ..self }
    }

    /// Stops once this flag is raised.
    pub fn cancellation(self, cancellation: Cancellation) -> Self {
        Self { cancellation, ..self }
    }

    /// Keeps the launch states at these indices exactly as they are.
    pub fn fixed(self, indices: impl IntoIterator<Item = usize>) -> Self {
        Self { fixed: indices.into_iter().collect(), ..self }
    }

    /// Gives the free states equal amplitudes and optimizes only their phases.
    ///
    /// Such states do not see the operator's diagonal, so the references must. A start without
    /// references gets the eigenmodes.
    pub fn phase_only(self, phase_only: bool) -> Self {
        Self { phase_only, ..self }
    }

    /// Descends from `start`. A singular start is first perturbed, reproducibly. From a start with no
    /// slope the first step is random, since it may be a saddle, as mutually unbiased bases are.
    ///
    /// # Errors
    /// [`Error::SingularStart`] if that does not help; [`Error::StateCount`] if there are too few
    /// states; [`Error::Parameter`] for a bad tolerance or fixed index; [`Error::Core`] if the
    /// matrices do not fit in memory.
    pub fn run(&self, start: &LaunchSet) -> Result<Outcome> {
        self.run_observed(start, |_| ControlFlow::Continue(()))
    }

    /// As [`run`](Self::run), calling `observer` before each step. It may stop the run.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_observed(
        &self,
        start: &LaunchSet,
        observer: impl FnMut(&Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Outcome> {
        self.go_on(start, 0, observer)
    }

    /// Descends from a set that took `earlier_iterations` to reach.
    pub(crate) fn go_on(
        &self,
        start: &LaunchSet,
        earlier_iterations: usize,
        mut observer: impl FnMut(&Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Outcome> {
        let began = Instant::now();
        let free = self.free_rows(start)?;
        let (objective, start) = self.objective_and_start(start)?;
        let first_step = FIRST_STEP_PER_STATE * (free.len() as f64).sqrt();
        let mut chart = Chart::new(&start, objective, self.method, self.phase_only, free)?;
        let mut rescues = 0;
        let mut point = chart.coordinates(start.states())?;
        let mut descent = loop {
            if let Some(descent) = Descent::new(&mut chart, point, first_step) {
                break descent;
            }
            let &size = RESCUES.get(rescues).ok_or(Error::SingularStart)?;
            rescues += 1;
            let moved = starts::perturbed(&start, size, &mut random::seeded(0, rescues as u64))?;
            point = chart.coordinates(moved.states())?;
        };

        // Steps of fixed length may go uphill, so the last point need not be the best.
        let mut best_cost = descent.problem.cost_of(descent.value);
        let mut best_point = descent.point.clone();
        let mut history = vec![best_cost];
        let mut iteration = earlier_iterations;
        let mut takes_fixed_steps = self.method == Method::Hyperspherical;
        let stop_reason = loop {
            let chart = &*descent.problem;
            let progress = Progress { iteration, cost: best_cost, point: &best_point, chart, start: &start, objective };
            let slope = chart.relative_slope(descent.value, descent.gradient_norm());
            let is_flat = slope * (start.launch_count() as f64).sqrt() <= self.gradient_tolerance;
            // A flat start may be a saddle, so it gets one random step if any state is free.
            if is_flat && (iteration > 0 || descent.point.is_empty()) {
                break StopReason::Converged;
            } else if iteration >= self.max_iterations {
                break StopReason::MaxIterations;
            } else if observer(&progress).is_break() || self.cancellation.is_cancelled() {
                break StopReason::Cancelled;
            } else if self.time_budget.is_some_and(|budget| began.elapsed() >= budget) {
                break StopReason::TimeBudget;
            }
            takes_fixed_steps &= progress.penalty_db() > FIXED_STEPS_ABOVE_DB && iteration < MOST_FIXED_STEPS;
            let moved = match self.method {
                _ if is_flat => descent.random_step(first_step, &mut random::seeded(0, 0)),
                Method::Lbfgs if iteration == earlier_iterations => descent.opening_step(MEMORY),
                Method::Lbfgs => descent.lbfgs_step(MEMORY),
                Method::Projected | Method::Hyperspherical => {
                    (takes_fixed_steps && descent.normalized_step(first_step)) || descent.gradient_step()
                }
            };
            if !moved {
                break StopReason::LineSearchFailed;
            }
            iteration += 1;
            let cost = descent.problem.cost_of(descent.value);
            history.push(cost);
            if cost < best_cost {
                best_cost = cost;
                best_point.clone_from(&descent.point);
            }
        };
        let best = Progress { iteration, cost: best_cost, point: &best_point, chart: &chart, start: &start, objective };
        Ok(Outcome {
            set: best.set()?,
            cost: best_cost,
            objective,
            stop_reason,
            iterations: iteration,
            history,
            start_was_singular: rescues > 0,
        })
    }

    /// Checks the parameters, and returns the rows that are not fixed.
    pub(crate) fn free_rows(&self, start: &LaunchSet) -> Result<Vec<usize>> {
        check_not_negative("the gradient tolerance", self.gradient_tolerance)?;
        let mut is_free = vec![true; start.launch_count()];
        for &row in &self.fixed {
            let refusal = Error::Parameter {
                name: "a fixed index",
                value: row as f64,
                requirement: "below the number of launch states",
            };
            *is_free.get_mut(row).ok_or(refusal)? = false;
        }
        Ok((0..is_free.len()).filter(|&row| is_free[row]).collect())
    }

    fn objective_and_start(&self, start: &LaunchSet) -> Result<(Objective, LaunchSet)> {
        let is_papers = start.launch_count() == start.dimension() && self.fixed.is_empty() && !self.phase_only;
        let objective = self.objective.unwrap_or(if is_papers { Objective::Jones } else { Objective::LeastSquares });
        let needs_references =
            start.references().is_empty() && (self.phase_only || start.launch_count() <= start.dimension());
        if objective == Objective::LeastSquares && needs_references {
            return Ok((objective, start.clone().with_eigenmode_references()?));
        }
        Ok((objective, start.clone()))
    }
}
