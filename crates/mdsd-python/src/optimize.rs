//! The search for a launch set, which Ctrl-C stops.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use launch_opt::{Cancellation, Method, MultiStart, Optimizer, StopReason};
use pyo3::prelude::*;
use stokes_core::message::Message;

use crate::arguments::choice;
use crate::error::{Result, invalid, warn};
use crate::launch::LaunchSet;
use crate::threads::{self, Compute};

/// Too short for a person to notice.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// The best set that a descent finds from `start`, as `mdsd optimize` does from a launch file. Ctrl-C stops it.
///
/// The `starts` after the first perturb it, by the `seed`. `add` appends that many free states, `keep` holds that many
/// of the first states fixed, and `phase_only` gives the free ones equal amplitudes. `method` is "lbfgs", "projected"
/// or "hyperspherical". `two_modes` lights only two modes in each state, and `keep_dark` only those that it lights in
/// `start`. A set by groups keeps its groups. A step takes O(N⁶) time.
#[pyfunction]
#[pyo3(signature = (start, *, method="lbfgs", starts=1, max_iterations=10000, add=0, keep=0, phase_only=false, seed=0, two_modes=false, keep_dark=false))]
pub fn optimize(
    py: Python<'_>,
    start: &LaunchSet,
    method: &str,
    starts: u64,
    max_iterations: usize,
    add: usize,
    keep: usize,
    phase_only: bool,
    seed: u64,
    two_modes: bool,
    keep_dark: bool,
) -> Result<LaunchSet> {
    let methods =
        [("lbfgs", Method::Lbfgs), ("projected", Method::Projected), ("hyperspherical", Method::Hyperspherical)];
    let method = choice("method", method, methods)?;
    let base = py.compute(|| launch_opt::extended_by_seed(start.set(), add, seed))?;
    if keep > base.launch_count() {
        return Err(invalid(format!("keep is above the start's {} states", base.launch_count())));
    }
    let cancellation = Cancellation::new();
    let optimizer = Optimizer::new()
        .method(method)
        .max_iterations(max_iterations)
        .fixed(0..keep)
        .phase_only(phase_only)
        .cancellation(cancellation.clone());
    let optimizer = match (two_modes, keep_dark) {
        (true, true) => return Err(invalid("give two_modes or keep_dark, and not both")),
        (true, _) => optimizer.support(&launch_opt::two_mode_support(&base)),
        (_, true) => optimizer.support(&launch_opt::support_of(&base)),
        _ => optimizer,
    };
    let search = MultiStart::around(optimizer, &base, MultiStart::USUAL_PERTURBATION).seed(seed).starts(starts);
    let pool = threads::pool(py);
    let best = py.detach(|| interruptible(&cancellation, || pool.install(|| search.run())))??;
    let (_, outcome) = best.ok_or_else(|| invalid("starts must be at least 1"))?;
    if outcome.stop_reason() == StopReason::MaxIterations {
        warn(
            py,
            [Message::new(format!("the search has not converged in {max_iterations} steps"))
                .with_remedy("raise max_iterations")],
        )?;
    }
    LaunchSet::with_mode_names(outcome.set().clone(), start.labelled.mode_names())
}

/// Python runs its signal handlers only on the main thread. So the work gets a thread of its own, and this one watches.
fn interruptible<T: Send>(cancellation: &Cancellation, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    let (sender, receiver) = channel::<()>();
    std::thread::scope(|scope| {
        let worker = std::thread::Builder::new().spawn_scoped(scope, || {
            // Dropped at the end of the work, which wakes the watcher.
            let _sender = sender;
            work()
        })?;
        while receiver.recv_timeout(SIGNAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            Python::attach(|py| py.check_signals()).inspect_err(|_| cancellation.cancel())?;
        }
        Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
