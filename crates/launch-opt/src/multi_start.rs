//! Many descents in parallel, of which the best wins.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use rayon::prelude::*;
use stokes_core::{LaunchSet, random};

use crate::error::check_not_negative;
use crate::{Error, Optimizer, Outcome, Progress, Result, Shard, starts};

/// Follows a [`MultiStart`], from whichever threads run its starts.
pub trait StartObserver: Sync {
    /// Called before each step of a start.
    fn step(&self, _start: u64, _progress: &Progress<'_>) {}
    /// Called when a start has stopped, for any reason.
    fn finished(&self, _start: u64, _outcome: &Outcome) {}
}

/// Observes nothing.
impl StartObserver for () {}

/// Runs an [`Optimizer`] from many starts. Start k depends only on the seed and k.
///
/// ```
/// use launch_opt::{LaunchSet, MultiStart, Optimizer, stokes_core::random};
///
/// let template = LaunchSet::new(random::states(4, 15, &mut random::seeded(0, 0))?)?;
/// let search = MultiStart::random(Optimizer::new(), &template).starts(12);
/// let (_start, best) = search.run()?.expect("12 starts ran");
/// assert!((best.penalty_db() - 0.517).abs() < 1e-3);
/// # Ok::<(), launch_opt::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct MultiStart {
    optimizer: Optimizer,
    base: LaunchSet,
    /// `None` draws the free states afresh.
    perturbation: Option<f64>,
    seed: u64,
    starts: u64,
    shard: Shard,
    skipped: BTreeSet<u64>,
    resumed: BTreeMap<u64, Checkpoint>,
}

/// Where an earlier run left a start.
#[derive(Debug, Clone)]
struct Checkpoint {
    set: LaunchSet,
    iterations: usize,
}

impl MultiStart {
    /// A perturbation for [`around`](Self::around) that leaves a saddle point and keeps the set's outline.
    pub const USUAL_PERTURBATION: f64 = 0.1;

    /// Start 0 is `base`, and the others are `base` with its free states
    /// [`perturbed`](crate::perturbed) by `perturbation`. There is one start until
    /// [`starts`](Self::starts) is set, and the seed is 0.
    pub fn around(optimizer: Optimizer, base: &LaunchSet, perturbation: f64) -> Self {
        Self { perturbation: Some(perturbation), ..Self::random(optimizer, base) }
    }

    /// Every start has Haar-random free states. `template` gives the size, the fixed states and the
    /// references.
    pub fn random(optimizer: Optimizer, template: &LaunchSet) -> Self {
        Self {
            optimizer,
            base: template.clone(),
            perturbation: None,
            seed: 0,
            starts: 1,
            shard: Shard::default(),
            skipped: BTreeSet::new(),
            resumed: BTreeMap::new(),
        }
    }

    /// Sets the seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the number of starts, over all the shards.
    pub fn starts(self, starts: u64) -> Self {
        Self { starts, ..self }
    }

    /// Runs only this shard's starts.
    pub fn shard(self, shard: Shard) -> Self {
        Self { shard, ..self }
    }

    /// Leaves out these starts, for example those that an earlier run finished.
    pub fn skip(self, starts: impl IntoIterator<Item = u64>) -> Self {
        Self { skipped: starts.into_iter().collect(), ..self }
    }

    /// Goes on with start `index` from the `set` that an earlier run reached in this many `iterations`,
    /// as its [`Progress`] or [`Outcome`] gave them. They count toward the limit.
    ///
    /// The descent learns the curvature anew, so it may end in another minimum than an unbroken one.
    pub fn resume(mut self, index: u64, set: &LaunchSet, iterations: usize) -> Self {
        self.resumed.insert(index, Checkpoint { set: set.clone(), iterations });
        self
    }

    /// The set from which start `index` begins, or [goes on](Self::resume).
    ///
    /// # Errors
    /// [`Error::Parameter`] for a bad perturbation or fixed index; [`Error::StateCount`] for a resumed set
    /// of another size.
    pub fn start(&self, index: u64) -> Result<LaunchSet> {
        let mut rng = random::seeded(self.seed, index);
        let moved = if let Some(checkpoint) = self.resumed.get(&index) {
            checkpoint.set.clone()
        } else if let Some(size) = self.perturbation {
            check_not_negative("the perturbation", size)?;
            starts::perturbed(&self.base, if index == 0 { 0.0 } else { size }, &mut rng)?
        } else {
            LaunchSet::new(random::states(self.base.modes(), self.base.launch_count(), &mut rng)?)?
        };
        if moved.states().dim() != self.base.states().dim() {
            let requirement = "a resumed start needs the search's modes and its";
            return Err(Error::StateCount {
                states: moved.launch_count(),
                requirement,
                needed: self.base.launch_count(),
            });
        }
        self.optimizer.constrained(&moved, &self.base)
    }

    /// Runs the starts on the current `rayon` pool, and returns the one of lowest cost with its
    /// index; the lower index wins a tie. `None` means that no start ran.
    ///
    /// # Errors
    /// As [`Optimizer::run`].
    pub fn run(&self) -> Result<Option<(u64, Outcome)>> {
        self.run_observed(&())
    }

    /// As [`run`](Self::run), with an observer.
    ///
    /// # Errors
    /// As [`Optimizer::run`].
    pub fn run_observed(&self, observer: &impl StartObserver) -> Result<Option<(u64, Outcome)>> {
        let run_start = |index: u64| {
            let earlier_iterations = self.resumed.get(&index).map_or(0, |checkpoint| checkpoint.iterations);
            let outcome = self.optimizer.go_on(&self.start(index)?, earlier_iterations, |progress| {
                observer.step(index, progress);
                ControlFlow::Continue(())
            })?;
            observer.finished(index, &outcome);
            Ok((index, outcome))
        };
        let rank = |(index, outcome): &(u64, Outcome)| (outcome.cost, *index);
        let better = |a, b| Ok(if rank(&a) < rank(&b) { a } else { b });
        self.shard
            .starts(0..self.starts)
            .filter(|index| !self.skipped.contains(index))
            .take_while(|_| !self.optimizer.cancellation.is_cancelled())
            .par_bridge()
            .map(run_start)
            .try_reduce_with(better)
            .transpose()
    }
}
