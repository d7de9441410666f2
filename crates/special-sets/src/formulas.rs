//! The sets that exist for every N.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use ndarray::Array2;
use num_complex::Complex64;
use stokes_core::{LaunchSet, limits, stokes_dimension};

use crate::Result;
use crate::finite_field::Field;

pub(crate) fn zero_states(count: usize, modes: usize) -> Result<Array2<Complex64>> {
    limits::check_memory::<Complex64>("the set", &[count, modes])?;
    Ok(Array2::zeros((count, modes)))
}

/// The amplitudes e^{2πik/`order`}/√N of a state that has equal power in all its modes.
pub(crate) fn flat_amplitudes(modes: usize, order: usize) -> Vec<Complex64> {
    let size = (modes as f64).sqrt().recip();
    (0..order).map(|k| Complex64::from_polar(size, TAU * k as f64 / order as f64)).collect()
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
    states.diag_mut().iter_mut().take(modes - 1).for_each(|z| *z = Complex64::ONE);
    let mut row = modes - 1;
    for phase in [Complex64::ONE, Complex64::I] {
        for j in 0..modes {
            for k in j + 1..modes {
                states[[row, j]] = FRAC_1_SQRT_2.into();
                states[[row, k]] = phase * FRAC_1_SQRT_2;
                row += 1;
            }
        }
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
    let amplitudes = flat_amplitudes(modes, prime);
    let mut states = zero_states(modes + prime * prime, modes)?;
    states.diag_mut().fill(Complex64::ONE);
    for (index, mut state) in states.outer_iter_mut().skip(modes).enumerate() {
        let a = index / prime;
        let b = index % prime;
        for (k, z) in state.iter_mut().enumerate() {
            *z = amplitudes[(a * k + b) * k % prime];
        }
    }
    Ok(LaunchSet::new(states)?)
}

/// The smallest odd prime ≥ N.
pub(crate) fn chirp_prime(modes: usize) -> usize {
    let is_prime = |size: &usize| Field::of_size(*size).is_some_and(|field| field.degree == 1);
    (modes.max(3)..).find(is_prime).expect("there is always another prime")
}

/// N² − 1 Haar-random states, with the eigenmodes as references. Such sets are nearly singular.
///
/// # Errors
/// As [`yang_nolan`].
pub fn random(modes: usize, seed: u64) -> Result<LaunchSet> {
    let mut rng = stokes_core::random::seeded(seed, 0);
    let states = stokes_core::random::states(modes, stokes_dimension(modes)?, &mut rng)?;
    Ok(LaunchSet::new(states)?.with_eigenmode_references()?)
}
