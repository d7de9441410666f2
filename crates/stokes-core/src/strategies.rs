//! `proptest` strategies for testing Stokes identities in your own code.
//!
//! Each is built from plain numbers, so a failing case shrinks toward something readable: fewer
//! modes, the first eigenmode, the identity, the zero operator. A number of modes outside
//! 2 … [`MAX_MODES`] is clamped to that range.
//!
//! ```
//! use proptest::prelude::*;
//! use stokes_core::jones_to_stokes;
//! use stokes_core::strategies::{jones_vector, modes};
//!
//! proptest!(|(state in modes(6).prop_flat_map(jones_vector))| {
//!     let stokes = jones_to_stokes(&state)?;
//!     prop_assert!((stokes.dot(&stokes) - 1.0).abs() < 1e-12);
//! });
//! ```

use std::f64::consts::PI;

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::gell_mann::pairs;
use crate::limits::MAX_MODES;
use crate::{jones, matrix};

fn supported(modes: usize) -> usize {
    modes.clamp(2, MAX_MODES)
}

/// A number in [−1, 1] on a fine grid, which unlike a float shrinks to exactly zero.
fn coordinate() -> impl Strategy<Value = f64> + Clone {
    const STEPS: i32 = 1_000_000;
    (-STEPS..=STEPS).prop_map(|step| f64::from(step) / f64::from(STEPS))
}

fn amplitudes(count: usize) -> impl Strategy<Value = Vec<Complex64>> + Clone {
    vec((coordinate(), coordinate()).prop_map(|(re, im)| Complex64::new(re, im)), count)
}

/// A number of modes from 2 to `largest`; shrinks toward 2.
pub fn modes(largest: usize) -> impl Strategy<Value = usize> + Clone {
    2..=supported(largest)
}

/// A unit Jones vector; shrinks toward the first eigenmode.
pub fn jones_vector(modes: usize) -> impl Strategy<Value = Array1<Complex64>> + Clone {
    amplitudes(supported(modes)).prop_map(|amplitudes| {
        jones::normalize(&amplitudes)
            .unwrap_or_else(|_| Array1::from_shape_fn(amplitudes.len(), |k| f64::from(k == 0).into()))
    })
}

/// Any unitary, as phases followed by rotations of each pair of modes; shrinks toward the identity.
pub fn unitary(modes: usize) -> impl Strategy<Value = Array2<Complex64>> + Clone {
    let modes = supported(modes);
    (vec(coordinate(), modes), amplitudes(modes * (modes - 1) / 2)).prop_map(move |(phases, angles)| {
        let mut unitary =
            Array2::from_diag(&phases.iter().map(|phase| Complex64::cis(PI * phase)).collect::<Array1<_>>());
        for ((j, k), angle) in pairs(modes).zip(angles) {
            let cosine = (PI * angle.re).cos();
            let sine = Complex64::from_polar((PI * angle.re).sin(), PI * angle.im);
            for mut row in unitary.outer_iter_mut() {
                (row[j], row[k]) = (row[j] * cosine + row[k] * sine, row[k] * cosine - row[j] * sine.conj());
            }
        }
        unitary
    })
}

/// A Hermitian operator whose entries have parts in [−1, 1]; shrinks toward zero.
pub fn hermitian(modes: usize) -> impl Strategy<Value = Array2<Complex64>> + Clone {
    let modes = supported(modes);
    amplitudes(modes * modes).prop_map(move |entries| {
        matrix::hermitian_part(&Array2::from_shape_fn((modes, modes), |(j, k)| entries[j * modes + k])).expect("square")
    })
}

/// N² − 1 + `extra` launch states with a penalty under 40 dB, and the eigenmodes as references.
///
/// Sets with a higher penalty are rejected, so that identities can be tested tightly; with
/// `extra` = 0 keep N at about 12 or below. Each state shrinks as [`jones_vector`] does.
#[cfg(feature = "linalg")]
pub fn launch_set(modes: usize, extra: usize) -> impl Strategy<Value = crate::LaunchSet> + Clone {
    let modes = supported(modes);
    vec(jones_vector(modes), modes * modes - 1 + extra).prop_filter_map("nearly singular set", move |states| {
        let set = crate::LaunchSet::new(Array2::from_shape_fn((states.len(), modes), |(j, k)| states[j][k])).ok()?;
        set.with_eigenmode_references().ok().filter(|set| set.penalty_db().is_ok_and(|penalty| penalty < 40.0))
    })
}
