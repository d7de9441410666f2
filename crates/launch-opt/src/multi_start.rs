//! Many descents in parallel, of which the best wins.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use rayon::prelude::*;
use stokes_core::{LaunchSet, random};

use crate::{Optimizer, Outcome, Progress, Result, Shard, starts};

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
}

impl MultiStart {
    /// Start 0 is `base`, and the others are `base` with its free states
    /// [`perturbed`](crate::perturbed) by `perturbation`. There is one start until
    /// [`starts`](Self::starts) is set, and the seed is 0.
    pub fn around(optimizer: Optimizer, base: &LaunchSet, perturbation: f64) -> Self {
        Self { perturbation: Some(perturbation), ..Self::random(optimizer, base) }
    }

    /// Every start has Haar-random free states. `template` gives the size, the fixed states and the
    /// references.
    pub fn random(optimizer: Optimizer, template: &LaunchSet) -> Self {
        let (base, skipped) = (template.clone(), BTreeSet::new());
        Self { optimizer, base, perturbation: None, seed: 0, starts: 1, shard: Shard::default(), skipped }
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

    /// The set from which start `index` begins.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) for a bad perturbation or fixed index.
    pub fn start(&self, index: u64) -> Result<LaunchSet> {
        self.optimizer.free_rows(&self.base)?;
        let mut rng = random::seeded(self.seed, index);
        let moved = match self.perturbation {
            Some(size) => starts::perturbed(&self.base, if index == 0 { 0.0 * size } else { size }, &mut rng)?,
            None => LaunchSet::new(random::states(self.base.modes(), self.base.launch_count(), &mut rng)?)?,
        };
        starts::restore(&moved, &self.base, &self.optimizer.fixed)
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
            let outcome = self.optimizer.run_observed(&self.start(index)?, |progress| {
                observer.step(index, progress);
                ControlFlow::Continue(())
            })?;
            observer.finished(index, &outcome);
            Ok((index, outcome))
        };
        let better = |a: (u64, Outcome), b: (u64, Outcome)| Ok(if (a.1.cost, a.0) < (b.1.cost, b.0) { a } else { b });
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
