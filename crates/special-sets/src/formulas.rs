//! The sets that exist for every N.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use ndarray::Array2;
use num_complex::Complex64;
use stokes_core::{LaunchSet, limits, stokes_dimension};

use crate::Result;
use crate::finite_field::prime_power;

pub(crate) fn zero_states(count: usize, modes: usize) -> Result<Array2<Complex64>> {
    limits::check_memory::<Complex64>("the set", &[count, modes])?;
    Ok(Array2::zeros((count, modes)))
}

/// Yang and Nolan's set, with the eigenmodes as references. Its penalty tends to 6 dB.
///
/// The order is the first N − 1 eigenmodes, then (|j⟩ + |k⟩)/√2 for each j < k, then
/// (|j⟩ + i|k⟩)/√2 for each j < k.
///
/// # Errors
/// [`Core`](crate::Error::Core) for a bad number of modes, or a set that does not fit in memory.
pub fn yang_nolan(modes: usize) -> Result<LaunchSet> {
    let mut states = zero_states(stokes_dimension(modes)?, modes)?;
    (0..modes - 1).for_each(|k| states[[k, k]] = Complex64::ONE);
    let pairs = |phase| (0..modes).flat_map(move |j| (j + 1..modes).map(move |k| (j, k, phase)));
    let superpositions = [Complex64::ONE, Complex64::I].into_iter().flat_map(pairs);
    for (mut state, (j, k, phase)) in states.outer_iter_mut().skip(modes - 1).zip(superpositions) {
        (state[j], state[k]) = (FRAC_1_SQRT_2.into(), phase * FRAC_1_SQRT_2);
    }
    Ok(LaunchSet::new(states)?.with_eigenmode_references()?)
}

/// The N eigenmodes and the p² chirps e^{2πi(ak² + bk)/p}/√N, with p the smallest odd prime ≥ N.
///
/// It needs no search and no references, and is within a fraction of a dB of ideal per shot. It
/// takes N + p² shots. Chirp (a, b) is row N + ap + b.
///
/// # Errors
/// As [`yang_nolan`].
pub fn chirp(modes: usize) -> Result<LaunchSet> {
    limits::check_modes(modes)?;
    let prime = chirp_prime(modes);
    let amplitude = (modes as f64).sqrt().recip();
    let roots: Vec<_> = (0..prime).map(|k| Complex64::from_polar(amplitude, TAU * k as f64 / prime as f64)).collect();
    let mut states = zero_states(modes + prime * prime, modes)?;
    (0..modes).for_each(|k| states[[k, k]] = Complex64::ONE);
    for (index, mut state) in states.outer_iter_mut().skip(modes).enumerate() {
        let (a, b) = (index / prime, index % prime);
        state.iter_mut().enumerate().for_each(|(k, z)| *z = roots[(a * k + b) * k % prime]);
    }
    Ok(LaunchSet::new(states)?)
}

pub(crate) fn chirp_prime(modes: usize) -> usize {
    (modes.max(3)..).find(|&p| prime_power(p) == Some((p, 1))).expect("there is always another prime")
}

/// N² − 1 Haar-random states, with the eigenmodes as references. Such sets are nearly singular.
///
/// # Errors
/// As [`yang_nolan`].
pub fn random(modes: usize, seed: u64) -> Result<LaunchSet> {
    let states =
        stokes_core::random::states(modes, stokes_dimension(modes)?, &mut stokes_core::random::seeded(seed, 0))?;
    Ok(LaunchSet::new(states)?.with_eigenmode_references()?)
}
