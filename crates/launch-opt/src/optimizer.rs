//! One descent from one start.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ndarray::{Array2, AsArray, Ix2};
use stokes_core::{LaunchSet, random};

use crate::chart::Chart;
use crate::descent::Descent;
use crate::error::check_not_negative;
use crate::{
    Cancellation, Cost, CostFunction, Error, Objective, Outcome, Progress, Result, StopReason, starts, support,
};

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
    own_cost: Option<Arc<dyn Cost>>,
    support: Option<Array2<bool>>,
    max_iterations: usize,
    gradient_tolerance: f64,
    time_budget: Option<Duration>,
    pub(crate) cancellation: Cancellation,
    fixed: Vec<usize>,
    phase_only: bool,
}

impl Default for Optimizer {
    fn default() -> Self {
        Self {
            method: Method::default(),
            objective: None,
            own_cost: None,
            support: None,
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

    /// Sets the cost. The default is the paper's, [`Objective::Jones`], for N² − 1 states. It is
    /// [`Objective::LeastSquares`] for any other number, and where the paper's is infinite: for phases alone, or by groups.
    pub fn objective(self, objective: Objective) -> Self {
        Self { objective: Some(objective), own_cost: None, ..self }
    }

    /// Minimizes a cost of your own, in place of any objective.
    pub fn cost(self, cost: impl Cost + 'static) -> Self {
        Self { own_cost: Some(Arc::new(cost)), ..self }
    }

    /// Says which modes each launch state may light, with a row for each state. The start is cut down to them.
    ///
    /// By default a state may light all the modes. In a set by [groups](LaunchSet::mode_groups) it keeps to its
    /// group, and the check states do not move. See [`support_of`](crate::support_of) and [`two_mode_support`](crate::two_mode_support).
    pub fn support<'a>(self, support: impl AsArray<'a, bool, Ix2>) -> Self {
        Self { support: Some(support.into().to_owned()), ..self }
    }

    /// Sets the largest number of steps.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Stops once √K |∇ξ| / ξ is at most this, for K launch states. A [cost](Self::cost) of your own counts as 1 or more.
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
        let (free, support) = self.freedom(start)?;
        let (objective, start) = self.objective_and_start(&self.constrained(start, start)?, support.is_some())?;
        let cost = match (objective, &self.own_cost) {
            (None, Some(own)) => CostFunction::own(own.clone(), &start)?,
            _ => CostFunction::new(objective.unwrap_or(Objective::Jones), &start)?,
        };
        let matches_references = support.is_none() && matches!(objective, Some(Objective::Jones | Objective::Stokes));
        let first_step = FIRST_STEP_PER_STATE * (free.len() as f64).sqrt();
        let mut chart = Chart::new(&start, cost, self.method, self.phase_only, free, support.as_ref())?;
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
            let progress =
                Progress { iteration, cost: best_cost, point: &best_point, chart, start: &start, matches_references };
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
            takes_fixed_steps &= progress.cost_db() > FIXED_STEPS_ABOVE_DB && iteration < MOST_FIXED_STEPS;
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
        let best = Progress {
            iteration,
            cost: best_cost,
            point: &best_point,
            chart: &chart,
            start: &start,
            matches_references,
        };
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

    /// Checks the parameters. Returns the rows that move, and the modes that each state may light if those are not all.
    fn freedom(&self, start: &LaunchSet) -> Result<(Vec<usize>, Option<Array2<bool>>)> {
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
        let support = self.support.clone().or_else(|| support::of_groups(start));
        let problem = match (&self.support, &support) {
            (Some(given), _) if given.dim() != start.states().dim() => {
                Some("the support needs a row for each launch state, and a column for each mode")
            }
            (Some(given), _) if !given.outer_iter().all(support::is_any) => Some("a state may light no mode"),
            (_, Some(_)) if self.method == Method::Hyperspherical => {
                Some("the hyperspherical descent moves every amplitude")
            }
            _ => None,
        };
        problem.map_or(Ok(()), |problem| Err(Error::Support { problem }))?;
        let moves =
            |&row: &usize| is_free[row] && support.as_ref().is_none_or(|support| support::is_any(support.row(row)));
        Ok(((0..is_free.len()).filter(moves).collect(), support))
    }

    /// `moved` within the support of `base`, and with that set's references and its states that do not move.
    pub(crate) fn constrained(&self, moved: &LaunchSet, base: &LaunchSet) -> Result<LaunchSet> {
        let (free, support) = self.freedom(base)?;
        let moved = support.map_or_else(|| Ok(moved.clone()), |support| support::confined(moved, &support))?;
        let mut states = base.states().to_owned();
        free.into_iter().for_each(|row| states.row_mut(row).assign(&moved.states().row(row)));
        Ok(LaunchSet::new(states)?.with_references(base.references())?)
    }

    /// A cost of the user's own is no objective.
    fn objective_and_start(&self, start: &LaunchSet, has_support: bool) -> Result<(Option<Objective>, LaunchSet)> {
        if self.own_cost.is_some() {
            return Ok((None, start.clone()));
        }
        let is_whole = start.mode_groups().is_none();
        let is_papers = start.launch_count() == start.dimension() && is_whole && !self.phase_only;
        let objective = self.objective.unwrap_or(if is_papers { Objective::Jones } else { Objective::LeastSquares });
        let needs_eigenmodes = match objective {
            Objective::LeastSquares => {
                start.references().is_empty()
                    && (self.phase_only || (is_whole && start.launch_count() <= start.dimension()))
            }
            // References that are matched to the states would light every mode.
            _ => has_support,
        };
        Ok((Some(objective), if needs_eigenmodes { start.clone().with_eigenmode_references()? } else { start.clone() }))
    }
}
