//! What an optimizer reports while it runs and when it stops.

use stokes_core::LaunchSet;

use crate::chart::Chart;
use crate::{Objective, Result};

/// Why an optimizer stopped. In every case the [`Outcome`] holds the best set so far.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The gradient fell below the tolerance.
    Converged,
    /// The line search found no lower cost, usually because the cost is flat to rounding.
    LineSearchFailed,
    /// The iterations ran out.
    MaxIterations,
    /// The time budget ran out.
    TimeBudget,
    /// The [`Cancellation`](crate::Cancellation) was raised, or the observer asked to stop.
    Cancelled,
}

impl std::fmt::Display for StopReason {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Converged => "converged",
            Self::LineSearchFailed => "line search failed",
            Self::MaxIterations => "iteration limit",
            Self::TimeBudget => "time budget",
            Self::Cancelled => "cancelled",
        })
    }
}

/// The state of a run, given to its observer before each step.
pub struct Progress<'a> {
    pub(crate) iteration: usize,
    pub(crate) cost: f64,
    pub(crate) point: &'a [f64],
    pub(crate) chart: &'a Chart,
    pub(crate) start: &'a LaunchSet,
    pub(crate) matches_references: bool,
}

impl Progress<'_> {
    /// The number of steps taken, with any before a [resumption](crate::MultiStart::resume).
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// The lowest cost so far.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// That cost over N² − 1, in dB.
    pub fn cost_db(&self) -> f64 {
        in_db(self.cost, self.start)
    }

    /// The set with that cost, with references as in [`Outcome::set`]. It is built on demand.
    ///
    /// # Errors
    /// [`Core`](crate::Error::Core) if memory runs out.
    pub fn set(&self) -> Result<LaunchSet> {
        let set = LaunchSet::normalized(self.chart.states_at(self.point))?;
        if self.matches_references {
            crate::starts::with_matched_references(set)
        } else {
            Ok(set.with_references(self.start.references())?)
        }
    }
}

impl std::fmt::Debug for Progress<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Progress")
            .field("iteration", &self.iteration)
            .field("cost", &self.cost)
            .finish_non_exhaustive()
    }
}

/// The result of one run.
#[derive(Debug, Clone, PartialEq)]
pub struct Outcome {
    pub(crate) set: LaunchSet,
    pub(crate) cost: f64,
    pub(crate) objective: Option<Objective>,
    pub(crate) stop_reason: StopReason,
    pub(crate) iterations: usize,
    pub(crate) history: Vec<f64>,
    pub(crate) start_was_singular: bool,
}

impl Outcome {
    /// The best set found.
    ///
    /// Under the paper's cost it gets the reference basis that best sees the one operator to which its launch
    /// states are blind, or the eigenmodes if they have a [support](crate::Optimizer::support). Otherwise it keeps the start's.
    pub fn set(&self) -> &LaunchSet {
        &self.set
    }

    /// The cost of that set, under the [`objective`](Self::objective).
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// That cost over N² − 1, in dB.
    pub fn cost_db(&self) -> f64 {
        in_db(self.cost, &self.set)
    }

    /// The paper's [penalty](LaunchSet::penalty_db) of the launch states, whatever was minimized. It is infinite if they
    /// do not determine the MD vector by themselves.
    pub fn penalty_db(&self) -> f64 {
        match self.objective {
            Some(Objective::Jones | Objective::Stokes) => self.cost_db(),
            _ => self.set.penalty_db().unwrap_or(f64::INFINITY),
        }
    }

    /// The [penalty of least squares](LaunchSet::least_squares_penalty_db) on all the states, likewise.
    pub fn least_squares_penalty_db(&self) -> f64 {
        match self.objective {
            Some(Objective::LeastSquares) => self.cost_db(),
            _ => self.set.least_squares_penalty_db().unwrap_or(f64::INFINITY),
        }
    }

    /// The cost that was minimized, unless it was [your own](crate::Optimizer::cost).
    pub fn objective(&self) -> Option<Objective> {
        self.objective
    }

    /// Why the run stopped.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }

    /// The number of steps taken, with any before a [resumption](crate::MultiStart::resume).
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The cost where this run began, and after each of its steps.
    pub fn history(&self) -> &[f64] {
        &self.history
    }

    /// Whether the start was singular, so that the run began from a perturbed copy of it.
    pub fn start_was_singular(&self) -> bool {
        self.start_was_singular
    }
}

fn in_db(cost: f64, set: &LaunchSet) -> f64 {
    10.0 * (cost / set.dimension() as f64).log10()
}
