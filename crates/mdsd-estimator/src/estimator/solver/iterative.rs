//! Conjugate gradients on the normal equations.

use ndarray::{Array1, ArrayView1};
use stokes_core::{CoefficientMap, Structure, random};

use super::{ERROR_BAR_ACCURACY, System};
use crate::{Error, Result};

const MOST_ITERATIONS: usize = 20_000;

fn multiply(system: &System, map: &CoefficientMap, vector: &Array1<f64>) -> Result<Array1<f64>> {
    let mut values = map.apply(vector)?;
    system.weigh(values.view_mut());
    Ok(map.apply_transpose(&values)?)
}

fn norm(vector: &Array1<f64>) -> f64 {
    vector.dot(vector).sqrt()
}

/// Iterates until `is_done(solution, relative residual)`.
///
/// Large matrix products start in single precision. Each time the residual has fallen by four digits
/// it is computed afresh in double precision, which takes over if the two have drifted apart.
fn iterate(
    system: &System,
    right_side: ArrayView1<'_, f64>,
    iterations: usize,
    mut is_done: impl FnMut(&Array1<f64>, f64) -> bool,
) -> Result<Array1<f64>> {
    let mut solution = Array1::zeros(right_side.len());
    let mut residual = right_side.to_owned();
    let mut direction = residual.clone();
    let initial = residual.dot(&residual);
    let (mut squared, mut at_refresh) = (initial, initial);
    let is_costly = system.map.structure() == Structure::General && system.dimension > 1024;
    let mut rough = is_costly.then(|| system.map.in_single_precision());
    for _ in 0..iterations {
        if squared == 0.0 || is_done(&solution, (squared / initial).sqrt()) {
            return Ok(solution);
        }
        let image = multiply(system, rough.as_ref().unwrap_or(&system.map), &direction)?;
        let step = squared / direction.dot(&image);
        let is_sound = step > 0.0 && step.is_finite();
        if is_sound {
            solution.scaled_add(step, &direction);
            residual.scaled_add(-step, &image);
        } else if rough.is_none() {
            return Err(Error::RankDeficient { states: system.states_read() });
        }
        if rough.is_some() && (!is_sound || residual.dot(&residual) < 1e-8 * at_refresh) {
            let exact = &right_side - multiply(system, &system.map, &solution)?;
            if !is_sound || norm(&(&exact - &residual)) > 0.3 * norm(&exact) {
                rough = None;
                direction.fill(0.0);
            }
            (at_refresh, residual) = (exact.dot(&exact), exact);
        }
        let previous = std::mem::replace(&mut squared, residual.dot(&residual));
        let ratio = squared / previous;
        direction.zip_mut_with(&residual, |d, r| *d = r + ratio * *d);
    }
    Err(Error::NoConvergence { iterations })
}

pub(super) fn solve(system: &System, right_side: ArrayView1<'_, f64>, accuracy: f64) -> Result<Array1<f64>> {
    // Unit scale, so that squares neither overflow nor vanish whatever the readings' unit.
    let scale = right_side.fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
    Ok(iterate(system, (&right_side / scale).view(), MOST_ITERATIONS, |_, residual| residual <= accuracy)? * scale)
}

/// Conjugate gradients is silent on a singular system, so recover a known random vector.
///
/// Returns an accuracy at which that recovery was good. Unless `is_patient`, it gives up once a
/// dense factorization would have been the quicker way.
pub(super) fn check_rank(system: &System, is_patient: bool) -> Result<f64> {
    // The vector has a unit Gaussian component along any blind direction, which stays as error.
    const RECOVERED: f64 = 1e-5;
    const EXHAUSTED: f64 = 1e-13;
    let is_fast = system.map.structure() != Structure::General;
    let iterations = if is_patient || is_fast { MOST_ITERATIONS / 4 } else { 300 };
    let mut rng = random::seeded(0, 0);
    let known = Array1::from_shape_simple_fn(system.dimension, || random::normal(&mut rng));
    let mut safe_accuracy = None;
    let recovered =
        iterate(system, multiply(system, &system.map, &known)?.view(), iterations, |solution, residual| {
            let error = norm(&(solution - &known));
            // Error bars want three digits, in every direction.
            if error < 1e-3 * norm(&known) && error < 0.1 {
                safe_accuracy.get_or_insert(residual);
            }
            error < RECOVERED || residual < EXHAUSTED
        })?;
    if norm(&(recovered - known)) < RECOVERED {
        Ok(safe_accuracy.map_or(ERROR_BAR_ACCURACY, |accuracy| (3.0 * accuracy).clamp(EXHAUSTED, ERROR_BAR_ACCURACY)))
    } else {
        Err(Error::RankDeficient { states: system.states_read() })
    }
}
