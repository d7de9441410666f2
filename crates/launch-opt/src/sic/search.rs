//! Parallel seeded starts, of which the lowest-numbered success wins.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Mutex;

use ndarray::{Array1, ArrayView1};
use num_complex::Complex64;
use rayon::prelude::*;
use stokes_core::{limits, random};

use super::polish;
use super::potential::Potential;
use crate::descent::{Descent, vectorized};
use crate::{Cancellation, Error, Result, Shard};

// The catalog's recorded starts depend on each of these, and on every rounding in the descent.
const MEMORY: usize = 5;
const FIRST_STEP: f64 = 0.2;
const MOST_STEPS: usize = 2000;
/// The excess at which a descent stops, and the largest from which polishing is tried.
const SOLVED: f64 = 1e-16;
const POLISHABLE: f64 = 1e-9;
/// On the way to a solution |∇|² stays in proportion to the excess, while at a false minimum it
/// vanishes alone. This ratio gave the shortest time to a solution at N = 48 and 72.
const HOPELESS: f64 = 1e-2;
/// Below this excess a start is close to a solution, and is never given up.
const PROMISING: f64 = 1e-4;

/// A search for the SIC fiducial of one N.
///
/// Start k depends only on the seed and k, and the lowest k that succeeds is returned, so the
/// result does not depend on the number of threads. It can depend on the processor's vector
/// instructions, through the rounding of the FFT.
///
/// ```
/// use launch_opt::{Shard, sic::Search};
///
/// // One machine of two takes the odd starts.
/// let found = Search::new(12).shard(Shard::new(1, 2)?).run()?;
/// assert_eq!((found.fiducial().len(), found.start() % 2), (12, 1));
/// # Ok::<(), launch_opt::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Search {
    modes: usize,
    seed: u64,
    eigenspace: usize,
    starts: Range<u64>,
    shard: Shard,
    cancellation: Cancellation,
}

/// A polished fiducial, and the start that led to it.
#[derive(Debug, Clone, PartialEq)]
pub struct Found {
    fiducial: Array1<Complex64>,
    start: u64,
}

impl Found {
    /// The unit fiducial, whose overlap error is below 1e-13.
    pub fn fiducial(&self) -> ArrayView1<'_, Complex64> {
        self.fiducial.view()
    }

    /// The number of the successful start.
    pub fn start(&self) -> u64 {
        self.start
    }
}

/// What the threads share.
struct Queue<I> {
    waiting: I,
    running: BTreeSet<u64>,
    /// One past the last start handed out.
    issued: u64,
    found: Option<Found>,
}

impl<I> Queue<I> {
    fn first_unfinished(&self) -> u64 {
        self.running.first().copied().unwrap_or(self.issued)
    }
}

impl Search {
    /// A search with seed 0, in eigenspace 0, over starts 0 … 10⁷.
    pub fn new(modes: usize) -> Self {
        Self {
            modes,
            seed: 0,
            eigenspace: 0,
            starts: 0..10_000_000,
            shard: Shard::default(),
            cancellation: Cancellation::new(),
        }
    }

    /// Sets the seed of the random starts.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Searches where Zauner's unitary has eigenvalue e^{2πi·`eigenspace`/3}, for 0, 1 or 2.
    ///
    /// Eigenspace 0 is the largest, with dimension ⌊N/3⌋ + 1, and is conjectured to hold a fiducial
    /// for every N.
    pub fn eigenspace(self, eigenspace: usize) -> Self {
        Self { eigenspace, ..self }
    }

    /// Sets which starts to try. Begin later than 0 to resume a search or to repeat a known start.
    pub fn starts(self, starts: Range<u64>) -> Self {
        Self { starts, ..self }
    }

    /// Tries only this shard's starts.
    pub fn shard(self, shard: Shard) -> Self {
        Self { shard, ..self }
    }

    /// Stops taking new starts once this flag is raised.
    pub fn cancellation(self, cancellation: Cancellation) -> Self {
        Self { cancellation, ..self }
    }

    /// Runs the search on the current `rayon` pool.
    ///
    /// # Errors
    /// [`Error::SicNotFound`] if the starts run out or the search is cancelled;
    /// [`Error::Parameter`] for an eigenspace that is empty or above 2; [`Error::Core`] for a bad N.
    pub fn run(&self) -> Result<Found> {
        self.run_observed(|_| {})
    }

    /// As [`run`](Self::run). After each failed start, `observer` is given a start from which the
    /// search could resume: all before it have failed.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_observed(&self, observer: impl Fn(u64) + Sync) -> Result<Found> {
        limits::check_modes(self.modes)?;
        let potential = Potential::new(self.modes, self.eigenspace)?;
        if self.eigenspace > 2 || potential.is_empty() {
            let value = self.eigenspace as f64;
            return Err(Error::Parameter {
                name: "the eigenspace",
                value,
                requirement: "0, 1 or 2, and not empty at this N",
            });
        }
        let waiting = self.shard.starts(self.starts.clone());
        let queue = Mutex::new(Queue { waiting, running: BTreeSet::new(), issued: self.starts.start, found: None });
        let lock = || queue.lock().expect("no panic while locked");
        let take = || {
            let mut queue = lock();
            let is_wanted = queue.found.is_none() && !self.cancellation.is_cancelled();
            let start = queue.waiting.next().filter(|_| is_wanted)?;
            queue.running.insert(start);
            queue.issued = start + 1;
            Some(start)
        };
        (0..rayon::current_num_threads()).into_par_iter().with_max_len(1).for_each(|_| {
            let mut potential = potential.clone();
            while let Some(start) = take() {
                let fiducial = self.try_start(&mut potential, start);
                let mut queue = lock();
                // A success stays among the running starts, so that a resumed search repeats it.
                match fiducial {
                    Some(_) if queue.found.as_ref().is_some_and(|found| found.start < start) => {}
                    Some(fiducial) => queue.found = Some(Found { fiducial, start }),
                    None => {
                        queue.running.remove(&start);
                        let resume_from = queue.first_unfinished();
                        drop(queue);
                        observer(resume_from);
                    }
                }
            }
        });
        let mut queue = lock();
        queue.found.take().ok_or(Error::SicNotFound { modes: self.modes, next_start: queue.first_unfinished() })
    }

    fn try_start(&self, potential: &mut Potential, start: u64) -> Option<Array1<Complex64>> {
        let mut rng = random::seeded(self.seed, start);
        let gaussian: Vec<f64> = (0..2 * self.modes).map(|_| random::normal(&mut rng)).collect();
        let point = potential.coordinates(&gaussian);
        let mut descent = Descent::new(potential, point, FIRST_STEP)?;
        vectorized(
            #[inline(always)]
            || {
                for _ in 0..MOST_STEPS {
                    let is_hopeless =
                        descent.value > PROMISING && descent.gradient_norm().powi(2) < HOPELESS * descent.value;
                    if descent.value < SOLVED || is_hopeless || !descent.lbfgs_step(MEMORY) {
                        break;
                    }
                }
            },
        );
        let Descent { point, value, .. } = descent;
        if value < POLISHABLE { polish(&potential.fiducial(&point)).ok() } else { None }
    }
}
