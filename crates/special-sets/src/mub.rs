//! Complete sets of mutually unbiased bases, after Wootters and Fields, *Optimal state-determination
//! by mutually unbiased measurements*, Ann. Phys. 191, 363 (1989).

use ndarray::{Array2, Array3};
use num_complex::Complex64;
use stokes_core::{LaunchSet, limits};

use crate::finite_field::{Field, dot};
use crate::formulas::{flat_amplitudes, zero_states};
use crate::{Error, Result};

/// The N + 1 mutually unbiased bases of a prime power N = pⁿ, indexed by (basis, state, mode).
///
/// Basis 0 is the eigenmodes. The others are ω^{xᵀAx + b·x}/√N over the digit vectors x, with
/// ω = e^{2πi/p} and A a trace form of GF(N). For p = 2 the quadratic term is i^{xᵀAx}.
///
/// ```
/// use special_sets::stokes_core::{jones, ndarray::s};
///
/// let bases = special_sets::mutually_unbiased_bases(4)?;
/// let overlap = jones::inner(bases.slice(s![1, 0, ..]), bases.slice(s![3, 2, ..]))?;
/// assert!((overlap.norm_sqr() - 0.25).abs() < 1e-15);
/// # Ok::<(), special_sets::Error>(())
/// ```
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

/// The field whose elements number the modes.
pub(crate) fn field_of(modes: usize) -> Result<Field> {
    limits::check_modes(modes)?;
    let works = |size: &usize| Field::of_size(*size).is_some();
    Field::of_size(modes).ok_or_else(|| Error::NotPrimePower {
        modes,
        below: (2..modes).rfind(works).unwrap_or(2),
        above: (modes..).find(works).unwrap_or(modes),
    })
}

/// The first `kept` states of each basis.
fn leading_states(modes: usize, kept: usize) -> Result<Array2<Complex64>> {
    let field = field_of(modes)?;
    // Phases are counted in turns of 1/order. For p = 2 the quadratic term needs quarter turns, of
    // which the linear term's sign takes two.
    let order = if field.prime == 2 { 4 } else { field.prime };
    let linear_step = order / field.prime;
    let amplitudes = flat_amplitudes(modes, order);
    let points: Vec<_> = (0..modes).map(|x| field.digits(x)).collect();
    let linear = Array2::from_shape_fn((kept, modes), |(b, x)| linear_step * dot(&points[b], &points[x]));

    let mut states = zero_states((modes + 1) * kept, modes)?;
    states.diag_mut().iter_mut().take(kept).for_each(|z| *z = Complex64::ONE);
    for (basis, hankel) in (1..).zip(field.trace_forms()) {
        let quadratic: Vec<usize> = points.iter().map(|x| quadratic_form(&hankel, x)).collect();
        for ((b, x), term) in linear.indexed_iter() {
            states[[basis * kept + b, x]] = amplitudes[(quadratic[x] + term) % order];
        }
    }
    Ok(states)
}

/// xᵀAx for the Hankel matrix A whose row r is `hankel` from term r on.
fn quadratic_form(hankel: &[usize], x: &[usize]) -> usize {
    x.iter().enumerate().map(|(row, digit)| digit * dot(&hankel[row..], x)).sum()
}
