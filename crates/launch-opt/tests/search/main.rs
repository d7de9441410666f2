//! The searches, against the paper's figures, exact optima and dense linear algebra.

mod control;
mod descents;
mod fiducials;

use stokes_core::{LaunchSet, random};

/// N² − 1 random states, with no references.
fn random_set(modes: usize, seed: u64) -> LaunchSet {
    LaunchSet::new(random::states(modes, modes * modes - 1, &mut random::seeded(seed, 0)).unwrap()).unwrap()
}
