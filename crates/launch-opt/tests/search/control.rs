//! Stopping, resuming and splitting a search.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use approx::assert_relative_eq;
use launch_opt::{Cancellation, Error, Method, MultiStart, Optimizer, Shard, StopReason};

use crate::random_set;

#[test]
fn the_time_budget_stops_a_run_where_it_is() {
    let start = random_set(5, 1);
    let budget = Duration::from_millis(50);
    let began = Instant::now();
    // However slow the machine, the budget is spent by the end of this wait, and no sooner than stated.
    let wait_at_step_3 = |progress: &launch_opt::Progress<'_>| {
        if progress.iteration() == 3 {
            std::thread::sleep(budget);
        }
        ControlFlow::Continue(())
    };
    let stopped = Optimizer::new().time_budget(budget).run_observed(&start, wait_at_step_3).unwrap();
    assert!(began.elapsed() >= budget && stopped.iterations() <= 3);
    assert_eq!(stopped.stop_reason(), StopReason::TimeBudget);
    assert_eq!(stopped.set(), Optimizer::new().max_iterations(stopped.iterations()).run(&start).unwrap().set());

    assert_eq!(Optimizer::new().time_budget(Duration::ZERO).run(&start).unwrap().iterations(), 0);
    assert_eq!(Optimizer::new().time_budget(Duration::MAX).run(&start), Optimizer::new().run(&start));
}

#[test]
fn a_cancelled_run_keeps_its_best_set() {
    let cancellation = Cancellation::new();
    let cancel_at_step_5 = |progress: &launch_opt::Progress<'_>| {
        if progress.iteration() == 5 {
            cancellation.cancel();
        }
        ControlFlow::Continue(())
    };
    let optimizer = Optimizer::new().cancellation(cancellation.clone());
    let outcome = optimizer.run_observed(&random_set(4, 1), cancel_at_step_5).unwrap();
    assert_eq!((outcome.stop_reason(), outcome.iterations()), (StopReason::Cancelled, 5));
    assert_relative_eq!(outcome.set().cost().unwrap(), outcome.history()[5], max_relative = 1e-9);
}

#[test]
fn a_resumed_start_goes_on_from_its_set_and_its_count() {
    let template = random_set(5, 0);
    for method in [Method::Lbfgs, Method::Projected, Method::Hyperspherical] {
        for optimizer in [Optimizer::new(), Optimizer::new().fixed(0..3), Optimizer::new().phase_only(true)] {
            let search = |steps| MultiStart::random(optimizer.clone().method(method).max_iterations(steps), &template);
            let (_, first) = search(10).run().unwrap().unwrap();
            let (_, second) = search(25).resume(0, first.set(), first.iterations()).run().unwrap().unwrap();
            assert_eq!((second.iterations(), second.history().len()), (25, 16));
            assert_relative_eq!(second.history()[0], first.cost(), max_relative = 1e-9);
            assert!(second.cost() < first.cost(), "{method:?}");
        }
    }
    let misfit = MultiStart::random(Optimizer::new().fixed([20]), &template).resume(0, &random_set(4, 0), 1);
    assert!(matches!(misfit.run(), Err(Error::StateCount { .. })));
}

#[test]
fn the_best_shard_is_the_whole_run() {
    let search = MultiStart::around(Optimizer::new().max_iterations(5), &random_set(4, 0), 0.1).starts(9);
    let shards = (0..4).map(|index| search.clone().shard(Shard::new(index, 4).unwrap()).run().unwrap().unwrap());
    assert_eq!(shards.min_by(|(_, a), (_, b)| a.cost().total_cmp(&b.cost())), search.run().unwrap());
    assert_eq!(search.skip(0..9).run(), Ok(None));
}

#[test]
fn a_shard_has_its_own_starts() {
    for (index, count) in [(0, 1), (0, 3), (2, 3), (4, 5)] {
        for range in [0..0, 0..11, 4..5, 7..20, u64::MAX - 6..u64::MAX] {
            let expected: Vec<u64> = range.clone().filter(|start| start % count == index).collect();
            assert_eq!(Shard::new(index, count).unwrap().starts(range).collect::<Vec<_>>(), expected);
        }
    }
    assert!(matches!(Shard::new(3, 3), Err(Error::Shard { .. })));
}
