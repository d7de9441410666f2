//! The whole chain: a plan, a simulated bench's traces, their delays, and the estimate.

use fiber_sim::Channel;
use figures::bench;
use ndarray::{Array2, Axis};
use rayon::prelude::*;

struct Outcome {
    /// The share of the true DMGDs that the intervals hold, and its standard error.
    held: f64,
    held_std: f64,
    /// The estimates' rms error, and the intervals' mean half-width.
    error: f64,
    half_width: f64,
}

fn judge(seeds: u64) -> Outcome {
    let trial = |seed| {
        let fiber = bench::fiber(seed).unwrap();
        let truth = fiber.truth(193.4).unwrap();
        let results = bench::trusted_procedure(&fiber, seed).unwrap();
        let point = &results.points()[0];
        let intervals = point.intervals().unwrap().delays().iter().zip(truth.dmgd_ps());
        let held = intervals.filter(|(interval, truth)| interval.contains(**truth)).count() as f64 / 12.0;
        let widths: f64 = point.intervals().unwrap().delays().iter().map(|ends| ends.high() - ends.low()).sum();
        [held, (&point.modes().unwrap().delays() - &truth.dmgd_ps()).pow2().mean().unwrap(), widths / 24.0]
    };
    let trials = Array2::from((0..seeds).into_par_iter().map(trial).collect::<Vec<_>>());
    let means = trials.mean_axis(Axis(0)).unwrap();
    let held_std = trials.column(0).std(1.0) / (seeds as f64).sqrt();
    Outcome { held: means[0], held_std, error: means[1].sqrt(), half_width: means[2] }
}

#[test]
fn the_chain_beats_the_jitter_and_the_drift() {
    let Outcome { held, error, .. } = judge(2);
    assert!(held > 0.8 && error < 0.5, "{held} {error}");
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn with_every_impairment_the_intervals_hold_the_true_delays() {
    let Outcome { held, held_std, error, half_width } = judge(100);
    println!("the whole chain holds {:.1} % of the DMGDs, with an error of {error:.3} ps", 100.0 * held);
    // Enough trials to tell 88 % from 93 %.
    assert!(held >= 0.93 && 0.88 + 3.0 * held_std < 0.93, "{held} ± {held_std}");
    assert!(half_width < 1.5 * 1.96 * error, "{half_width}");
}
