//! Property-tests Stokes identities as a downstream crate would, with the `proptest` and `approx`
//! features of `stokes-core`. The same strategies work inside the `proptest!` macro.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use stokes_core::strategies::{jones_vector, modes, unitary};
use stokes_core::{jones_to_stokes, stokes_rotation, stokes_to_jones};

fn runner() -> TestRunner {
    TestRunner::new(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let rotations = modes(8).prop_flat_map(|n| (unitary(n), jones_vector(n)));
    runner().run(&rotations, |(unitary, state)| {
        let rotated = stokes_rotation(&unitary)?.dot(&jones_to_stokes(&state)?);
        prop_assert!(approx::abs_diff_eq!(rotated, jones_to_stokes(&unitary.dot(&state))?, epsilon = 1e-12));
        Ok(())
    })?;
    println!("A unitary in Jones space is a rotation in Stokes space: holds.");

    // True on the Poincaré sphere alone, so it fails and shrinks to the simplest case with N = 3.
    let refutation = runner().run(&modes(8).prop_flat_map(jones_vector), |state| {
        prop_assert!(stokes_to_jones(&-jones_to_stokes(&state)?).is_ok());
        Ok(())
    });
    match refutation {
        Err(proptest::test_runner::TestError::Fail(_, state)) => {
            println!("The antipode of a state is a state: fails for {state}.")
        }
        other => return Err(format!("the false identity gave {other:?}").into()),
    }
    Ok(())
}
