//! The threads on which the libraries run.
//!
//! A forked child has none of its parent's threads, and rayon's global pool cannot be started again. So every call that
//! may compute goes through [`Compute`], whose pool belongs to one process. The tests check that no call starts another.

use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// With the process that started it. It is locked only under the GIL, and so never during a fork.
static POOL: Mutex<Option<(u32, &'static ThreadPool)>> = Mutex::new(None);

pub fn pool(_: Python<'_>) -> &'static ThreadPool {
    let mut own = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    match *own {
        Some((process, pool)) if process == std::process::id() => pool,
        _ => {
            let pool = ThreadPoolBuilder::new().thread_name(|index| format!("mdsd-{index}")).build();
            // The parent's pool cannot be stopped either, so none is ever dropped.
            own.insert((std::process::id(), Box::leak(Box::new(pool.expect("the system starts threads"))))).1
        }
    }
}

pub trait Compute {
    /// Runs `work` on this process's pool, without the GIL.
    fn compute<T: Send>(self, work: impl FnOnce() -> T + Send) -> T;
}

impl Compute for Python<'_> {
    fn compute<T: Send>(self, work: impl FnOnce() -> T + Send) -> T {
        let pool = pool(self);
        self.detach(|| pool.install(work))
    }
}
