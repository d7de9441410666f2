//! The crate against explicit matrices and independent implementations.

mod algebra;
mod copies;
mod launch_sets;
mod linalg;
mod maps;
mod random_stream;

use ndarray::{Array2, ArrayView2, Axis};
use proptest::test_runner::{Config, RngSeed};
use stokes_core::rand::seq::SliceRandom;
use stokes_core::{Complex64, LaunchSet, random};

fn seeded_cases(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The set after `change` of its launch states and of its references.
fn changed(set: &LaunchSet, mut change: impl FnMut(ArrayView2<'_, Complex64>) -> Array2<Complex64>) -> LaunchSet {
    let launched = LaunchSet::normalized(change(set.states())).unwrap();
    if set.references().is_empty() {
        return launched;
    }
    launched.with_references(LaunchSet::normalized(change(set.references())).unwrap().states()).unwrap()
}

/// The same states in another order, each with another phase.
fn shuffled(set: &LaunchSet, seed: u64) -> LaunchSet {
    let mut rng = random::seeded(seed, 0);
    changed(set, |states| {
        let mut order: Vec<usize> = (0..states.nrows()).collect();
        order.shuffle(&mut rng);
        let mut states = states.select(Axis(0), &order);
        for mut state in states.outer_iter_mut() {
            state *= Complex64::cis(random::normal(&mut rng));
        }
        states
    })
}

fn rounded(set: &LaunchSet, decimals: i32) -> LaunchSet {
    let round = |x: f64| (x * 10.0_f64.powi(decimals)).round();
    changed(set, |states| states.mapv(|z| Complex64::new(round(z.re), round(z.im))))
}
