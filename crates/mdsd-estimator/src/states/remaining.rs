//! What a calibration leaves unknown of the states, as errors of their values.
//!
//! The states were fitted to readings like these, so much of their error leaves no residual. It is taken from the calibration's
//! draws instead: each observable gets the even variance that would move its operator as far as the draws do.

use ndarray::{Array1, Array2, Axis, Zip};
use num_complex::Complex64;
use stokes_core::linalg::complex_product;

use super::launch::with_anisotropy;
use super::{Bounds, IndependentFit, Patterns, StateErrors, Strength, shrinkage};
use crate::Result;
use crate::calibration::Remaining;
use crate::solver::Operator;
use crate::uncertainty::ErrorSource;

pub(super) fn errors(
    remaining: &Remaining,
    [delays, powers]: [Option<&IndependentFit>; 2],
    patterns: &Patterns,
) -> Result<StateErrors> {
    let states = delays.or(powers).expect("a carrier has delays or powers").fit.plan.design.set.all_states();
    let images = |fit: &IndependentFit| complex_product(states, fit.fit.operator.dense().t());
    let of_powers = powers.map_or_else(|| Ok(states.to_owned()), images)?;
    let strength = |fit: &IndependentFit, images: &Array2<Complex64>| {
        let mut changes = Array2::zeros((remaining.errors.dim().0, states.nrows()));
        for (mut changes, errors) in changes.outer_iter_mut().zip(remaining.errors.outer_iter()) {
            changes
                .assign(&Zip::from(images).and(errors).map_collect(|a, b| 2.0 * (a.conj() * b).re).sum_axis(Axis(1)));
        }
        let squares = Array1::from_iter(fit.fit.responses(&changes)?.0.iter().map(Operator::squares));
        let unit = fit.fit.plan.unit_errors()?.squares * patterns.squared_energies.mean().unwrap_or(1.0);
        let value = squares.mean().unwrap_or(0.0) / unit.max(f64::MIN_POSITIVE);
        // An error that few directions hold still has one for each mode.
        Result::Ok(Strength { value, freedom: (squares.len() * states.ncols()) as f64 })
    };
    // A delay feels K − τW, for its own τ.
    let of_delays = |fit: &IndependentFit| {
        strength(fit, &(images(fit)? - &of_powers * &fit.values.means.values.view().insert_axis(Axis(1))))
    };
    let strengths = [delays.map(of_delays).transpose()?, powers.map(|fit| strength(fit, &of_powers)).transpose()?];
    let unshrunk = Bounds { least: 1.0, greatest: shrinkage(states.ncols(), remaining.infidelity).recip() };
    Ok(StateErrors {
        factors: with_anisotropy(unshrunk, remaining.infidelity),
        ..patterns.even(ErrorSource::Calibration, strengths.map(Option::unwrap_or_default))
    })
}
