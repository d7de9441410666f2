//! Seeded random states, unitaries and operators.
//!
//! Each function takes any [`rand::Rng`]; [`seeded`] makes one.
//!
//! ```
//! use stokes_core::random;
//!
//! let unitary = random::unitary(4, &mut random::seeded(1, 0))?;
//! assert_eq!(unitary, random::unitary(4, &mut random::seeded(1, 0))?);
//! # Ok::<(), stokes_core::Error>(())
//! ```

use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::limits::{check_memory, check_modes, check_states};
use crate::{Result, jones, matrix};

/// A ChaCha8 generator that depends only on `seed` and `stream`.
///
/// Give each parallel task its own stream, and results do not depend on the threads.
pub fn seeded(seed: u64, stream: u64) -> impl Rng + Clone + std::fmt::Debug + Send + Sync + use<> {
    let mut generator = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream(stream);
    generator
}

/// A sample of the normal distribution with mean 0 and variance 1.
pub fn normal(rng: &mut impl Rng) -> f64 {
    rng.sample(StandardNormal)
}

/// A circular complex normal sample with E|z|² = 1.
pub fn complex_normal(rng: &mut impl Rng) -> Complex64 {
    Complex64::new(normal(rng), normal(rng)) * std::f64::consts::FRAC_1_SQRT_2
}

/// A unit Jones vector, uniform on the sphere (Haar-random).
///
/// # Errors
/// [`ModeCount`](crate::Error::ModeCount).
pub fn state(modes: usize, rng: &mut impl Rng) -> Result<Array1<Complex64>> {
    Ok(states(modes, 1, rng)?.index_axis_move(Axis(0), 0))
}

/// `count` independent Haar-random unit Jones vectors, one in each row.
///
/// # Errors
/// [`ModeCount`](crate::Error::ModeCount), [`StateCount`](crate::Error::StateCount) or
/// [`OutOfMemory`](crate::Error::OutOfMemory).
pub fn states(modes: usize, count: usize, rng: &mut impl Rng) -> Result<Array2<Complex64>> {
    check_modes(modes)?;
    check_states(count)?;
    check_memory::<Complex64>("the random set", &[count, modes])?;
    let mut states = Array2::from_shape_simple_fn((count, modes), || complex_normal(rng));
    for (index, state) in states.outer_iter_mut().enumerate() {
        jones::normalize_in_place(index, state)?;
    }
    Ok(states)
}

/// A Haar-random unitary: the Gram–Schmidt orthonormalization of random states.
///
/// # Errors
/// [`ModeCount`](crate::Error::ModeCount).
pub fn unitary(modes: usize, rng: &mut impl Rng) -> Result<Array2<Complex64>> {
    let mut rows = states(modes, modes, rng)?;
    for index in 1..modes {
        let (done, mut rest) = rows.view_mut().split_at(Axis(0), index);
        let mut row = rest.row_mut(0);
        // The second pass removes what rounding left of the first.
        for earlier in done.outer_iter().chain(done.outer_iter()) {
            let overlap = jones::dot(earlier, row.view());
            row.scaled_add(-overlap, &earlier);
        }
        jones::normalize_in_place(index, row)?;
    }
    Ok(rows)
}

/// A Hermitian matrix of the Gaussian unitary ensemble, with E|Tⱼₖ|² = 1.
///
/// # Errors
/// [`ModeCount`](crate::Error::ModeCount).
pub fn hermitian(modes: usize, rng: &mut impl Rng) -> Result<Array2<Complex64>> {
    check_modes(modes)?;
    let entry = || complex_normal(rng) * std::f64::consts::SQRT_2;
    matrix::hermitian_part(&Array2::from_shape_simple_fn((modes, modes), entry))
}
