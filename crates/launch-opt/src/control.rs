//! Stopping a search from outside, and splitting one among machines.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Error, Result};

/// A flag that stops a search from another thread or a signal handler. Clones share it.
///
/// ```
/// use launch_opt::{Cancellation, Error, sic::Search};
///
/// let cancellation = Cancellation::new();
/// let search = Search::new(100).cancellation(cancellation.clone());
/// cancellation.cancel();
/// assert!(matches!(search.run(), Err(Error::SicNotFound { next_start: 0, .. })));
/// ```
#[derive(Debug, Clone, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// A flag that is not yet raised.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks every search that holds this flag to stop after its current step.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Shares a flag that other code raises, such as that of a signal handler.
impl From<Arc<AtomicBool>> for Cancellation {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}

/// One machine's share of the starts: those k with k mod `count` = `index`.
///
/// ```
/// let shard = launch_opt::Shard::new(1, 4)?;
/// assert_eq!(shard.starts(2..14).collect::<Vec<_>>(), [5, 9, 13]);
/// # Ok::<(), launch_opt::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    index: u64,
    count: u64,
}

impl Shard {
    /// Shard `index` of `count`, numbered from 0.
    ///
    /// # Errors
    /// [`Error::Shard`] unless `index` < `count`.
    pub fn new(index: u64, count: u64) -> Result<Self> {
        if index < count { Ok(Self { index, count }) } else { Err(Error::Shard { index, count }) }
    }

    /// This shard's number, from 0.
    pub fn index(self) -> u64 {
        self.index
    }

    /// The number of shards.
    pub fn count(self) -> u64 {
        self.count
    }

    /// This shard's starts within a range, ascending.
    pub fn starts(self, range: std::ops::Range<u64>) -> impl Iterator<Item = u64> + Send {
        // Count on from the last multiple of `count` that is not past the range's start.
        let first = (range.start / self.count * self.count).checked_add(self.index);
        std::iter::successors(first, move |start| start.checked_add(self.count))
            .skip_while(move |&start| start < range.start)
            .take_while(move |&start| start < range.end)
    }
}

/// The only shard: all the starts.
impl Default for Shard {
    fn default() -> Self {
        Self { index: 0, count: 1 }
    }
}
