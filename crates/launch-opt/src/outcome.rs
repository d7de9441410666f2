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
    pub(crate) objective: Objective,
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
    pub fn penalty_db(&self) -> f64 {
        penalty_db(self.cost, self.start)
    }

    /// The set with that cost, with references as in [`Outcome::set`]. It is built on demand.
    ///
    /// # Errors
    /// [`Core`](crate::Error::Core) if memory runs out.
    pub fn set(&self) -> Result<LaunchSet> {
        let set = LaunchSet::normalized(self.chart.states_at(self.point))?;
        if self.objective == Objective::LeastSquares {
            Ok(set.with_references(self.start.references())?)
        } else {
            crate::starts::with_matched_references(set)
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
    pub(crate) objective: Objective,
    pub(crate) stop_reason: StopReason,
    pub(crate) iterations: usize,
    pub(crate) history: Vec<f64>,
    pub(crate) start_was_singular: bool,
}

impl Outcome {
    /// The best set found.
    ///
    /// Under least squares it keeps the start's references. Under the paper's cost it gets the
    /// reference basis that best sees the one operator to which its launch states are blind.
    pub fn set(&self) -> &LaunchSet {
        &self.set
    }

    /// The cost of that set, under the [`objective`](Self::objective).
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The cost over N² − 1, in dB. Under [`Objective::LeastSquares`] the references count too, so it
    /// differs from the set's own [`penalty_db`](LaunchSet::penalty_db).
    pub fn penalty_db(&self) -> f64 {
        penalty_db(self.cost, &self.set)
    }

    /// The cost that was minimized.
    pub fn objective(&self) -> Objective {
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

fn penalty_db(cost: f64, set: &LaunchSet) -> f64 {
    10.0 * (cost / set.dimension() as f64).log10()
}
