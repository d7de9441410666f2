//! The whole chain: a plan, a simulated bench's traces, their delays, and the estimate.

use fiber_sim::Channel;
use figures::bench;
use rayon::prelude::*;

/// The share of the true DMGDs that the intervals hold, and the estimates' rms error.
fn judge(seeds: u64) -> (f64, f64) {
    let trial = |seed| {
        let fiber = bench::fiber(seed).unwrap();
        let truth = fiber.truth(193.4).unwrap();
        let results = bench::trusted_procedure(&fiber, seed).unwrap();
        let point = &results.points()[0];
        let intervals = point.intervals().unwrap().delays().iter().zip(truth.dmgd_ps());
        let held = intervals.filter(|(interval, truth)| interval.contains(**truth)).count() as f64 / 12.0;
        (held, (&point.modes().unwrap().delays() - &truth.dmgd_ps()).pow2().mean().unwrap())
    };
    let (held, squares): (Vec<f64>, Vec<f64>) = (0..seeds).into_par_iter().map(trial).unzip();
    (held.iter().sum::<f64>() / seeds as f64, (squares.iter().sum::<f64>() / seeds as f64).sqrt())
}

#[test]
fn the_chain_beats_the_jitter_and_the_drift() {
    let (held, error) = judge(2);
    assert!(held > 0.8 && error < 0.5, "{held} {error}");
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn with_every_impairment_the_intervals_hold_the_true_delays() {
    let (held, error) = judge(100);
    println!("the whole chain holds {:.1} % of the DMGDs, with an error of {error:.3} ps", 100.0 * held);
    assert!(held >= 0.93, "{held}");
}
