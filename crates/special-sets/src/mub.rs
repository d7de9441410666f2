//! Complete sets of mutually unbiased bases, after Wootters and Fields.

use std::f64::consts::TAU;

use ndarray::{Array2, Array3};
use num_complex::Complex64;
use stokes_core::{LaunchSet, limits};

use crate::finite_field::{digits, prime_power, trace_forms};
use crate::formulas::zero_states;
use crate::{Error, Result};

/// The N + 1 mutually unbiased bases of a prime power N = pⁿ, indexed by (basis, state, mode).
///
/// Basis 0 is the eigenmodes. The others are ω^{xᵀAx + b·x}/√N over the digit vectors x, with
/// ω = e^{2πi/p} and A a trace form of GF(N). For p = 2 the quadratic term is i^{xᵀAx}.
///
/// # Errors
/// [`Error::NotPrimePower`] with the nearest sizes that work; [`Error::Core`] for a bad number of
/// modes, or bases that do not fit in memory.
pub fn mutually_unbiased_bases(modes: usize) -> Result<Array3<Complex64>> {
    Ok(leading_states(modes, modes)?.into_shape_with_order((modes + 1, modes, modes)).expect("(N + 1) N states"))
}

/// The paper's MUB set: N − 1 states of each basis, with the eigenmodes as references.
///
/// Its penalty is 2(N − 1)/N.
///
/// # Errors
/// As [`mutually_unbiased_bases`].
pub fn mub(modes: usize) -> Result<LaunchSet> {
    Ok(LaunchSet::new(leading_states(modes, modes.saturating_sub(1))?)?.with_eigenmode_references()?)
}

/// The first `kept` states of each basis.
fn leading_states(modes: usize, kept: usize) -> Result<Array2<Complex64>> {
    limits::check_modes(modes)?;
    let (prime, degree) = prime_power(modes).ok_or_else(|| {
        let works = |size: &usize| prime_power(*size).is_some();
        Error::NotPrimePower {
            modes,
            below: (2..modes).rfind(works).unwrap_or(2),
            above: (modes..).find(works).unwrap_or(modes),
        }
    })?;
    let (order, linear_step) = if prime == 2 { (4, 2) } else { (prime, 1) };
    let amplitude = (modes as f64).sqrt().recip();
    let roots: Vec<_> = (0..order).map(|k| Complex64::from_polar(amplitude, TAU * k as f64 / order as f64)).collect();
    let points: Vec<_> = (0..modes).map(|x| digits(x, prime, degree)).collect();
    let dot = |a: &[usize], b: &[usize]| a.iter().zip(b).map(|(a, b)| a * b).sum::<usize>();
    let linear = Array2::from_shape_fn((kept, modes), |(b, x)| linear_step * dot(&points[b], &points[x]));

    let mut states = zero_states((modes + 1) * kept, modes)?;
    (0..kept).for_each(|k| states[[k, k]] = Complex64::ONE);
    for (basis, hankel) in (1..).zip(trace_forms(prime, degree)) {
        let quadratic: Vec<usize> = points
            .iter()
            .map(|x| x.iter().enumerate().map(|(row, digit)| digit * dot(&hankel[row..], x)).sum())
            .collect();
        for ((b, x), term) in linear.indexed_iter() {
            states[[basis * kept + b, x]] = roots[(quadratic[x] + term) % order];
        }
    }
    Ok(states)
}
