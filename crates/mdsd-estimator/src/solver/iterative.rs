//! Conjugate gradients on the normal equations (Hestenes and Stiefel, J. Res. NBS 49, 409, 1952).

use ndarray::{Array1, ArrayView1};
use stokes_core::{CoefficientMap, Structure, random};

use super::ERROR_BAR_ACCURACY;
use super::normal::NormalMatrix;
use crate::{Error, Result};

const MOST_ITERATIONS: usize = 20_000;
/// The trial run gets fewer, so that the solves after it have room to spare.
const MOST_TRIAL_ITERATIONS: usize = MOST_ITERATIONS / 4;
/// After this many steps on matrix products, a dense factorization is the quicker way.
const IMPATIENT_ITERATIONS: usize = 300;

/// Products gain from single precision above this dimension, which is 32 modes.
const SINGLE_PRECISION_DIMENSION: usize = 1024;
/// The fall of the squared residual, four digits of its length, that single precision is trusted with.
const SINGLE_PRECISION_FALL: f64 = 1e-8;
/// Single precision has drifted if its residual is wrong by this share of the true one.
const DRIFTED: f64 = 0.3;

/// The trial's vector has a unit Gaussian component along any blind direction, which stays as error.
const RECOVERED: f64 = 1e-5;
/// A relative residual below this is rounding.
const EXHAUSTED: f64 = 1e-13;
/// Error bars want three digits overall, and one even along the worst direction.
const ROUGH_RELATIVE_ERROR: f64 = 1e-3;
const ROUGH_ERROR: f64 = 0.1;
/// One step may take the residual well below where the error became small enough.
const STEP_OVERSHOOT: f64 = 3.0;

/// Conjugate gradients on a matrix that is known to have full rank.
#[derive(Clone, Copy)]
pub(super) struct ConjugateGradients {
    /// The largest relative residual at which every component is roughly right.
    pub(super) safe_accuracy: f64,
}

impl ConjugateGradients {
    pub(super) const WELL_CONDITIONED: Self = Self { safe_accuracy: ERROR_BAR_ACCURACY };

    /// The method is silent on a singular matrix, so this first recovers a known random vector.
    ///
    /// Unless `is_patient`, it gives up once a dense factorization would have been the quicker way.
    pub(super) fn tested(matrix: &NormalMatrix, is_patient: bool) -> Result<Self> {
        let is_fast = matrix.map.structure() != Structure::General;
        let iterations = if is_patient || is_fast { MOST_TRIAL_ITERATIONS } else { IMPATIENT_ITERATIONS };
        let mut rng = random::seeded(0, 0);
        let known = Array1::from_shape_simple_fn(matrix.set.dimension(), || random::normal(&mut rng));
        let rough_error = ROUGH_ERROR.min(ROUGH_RELATIVE_ERROR * norm(&known));
        let mut rough_residual = None;
        let right_side = multiply(matrix, &matrix.map, &known)?;
        let recovered = iterate(matrix, right_side.view(), iterations, |solution, residual| {
            let error = norm(&(solution - &known));
            if error < rough_error {
                rough_residual.get_or_insert(residual);
            }
            error < RECOVERED || residual < EXHAUSTED
        })?;
        if norm(&(recovered - known)) < RECOVERED {
            let residual = rough_residual.unwrap_or(ERROR_BAR_ACCURACY);
            Ok(Self { safe_accuracy: (STEP_OVERSHOOT * residual).clamp(EXHAUSTED, ERROR_BAR_ACCURACY) })
        } else {
            Err(Error::RankDeficient { states: matrix.states_read() })
        }
    }

    pub(super) fn solve(
        self,
        matrix: &NormalMatrix,
        right_side: ArrayView1<'_, f64>,
        accuracy: f64,
    ) -> Result<Array1<f64>> {
        let accuracy = accuracy.min(self.safe_accuracy);
        // Unit scale, so that squares neither overflow nor vanish whatever the readings' unit.
        let scale = right_side.fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
        Ok(iterate(matrix, (&right_side / scale).view(), MOST_ITERATIONS, |_, residual| residual <= accuracy)? * scale)
    }
}

fn multiply(matrix: &NormalMatrix, map: &CoefficientMap, vector: &Array1<f64>) -> Result<Array1<f64>> {
    let mut values = map.apply(vector)?;
    matrix.weigh(values.view_mut());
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
    matrix: &NormalMatrix,
    right_side: ArrayView1<'_, f64>,
    iterations: usize,
    mut is_done: impl FnMut(&Array1<f64>, f64) -> bool,
) -> Result<Array1<f64>> {
    let mut solution = Array1::zeros(right_side.len());
    let mut residual = right_side.to_owned();
    let mut direction = residual.clone();
    let initial = residual.dot(&residual);
    let mut squared = initial;
    let mut at_refresh = initial;
    let is_costly = matrix.map.structure() == Structure::General && right_side.len() > SINGLE_PRECISION_DIMENSION;
    let mut rough = is_costly.then(|| matrix.map.in_single_precision());
    for _ in 0..iterations {
        if squared == 0.0 || is_done(&solution, (squared / initial).sqrt()) {
            return Ok(solution);
        }
        let image = multiply(matrix, rough.as_ref().unwrap_or(&matrix.map), &direction)?;
        let step = squared / direction.dot(&image);
        let is_sound = step > 0.0 && step.is_finite();
        if is_sound {
            solution.scaled_add(step, &direction);
            residual.scaled_add(-step, &image);
        } else if rough.is_none() {
            return Err(Error::RankDeficient { states: matrix.states_read() });
        }
        if rough.is_some() && (!is_sound || residual.dot(&residual) < SINGLE_PRECISION_FALL * at_refresh) {
            let exact = &right_side - multiply(matrix, &matrix.map, &solution)?;
            if !is_sound || norm(&(&exact - &residual)) > DRIFTED * norm(&exact) {
                rough = None;
                direction.fill(0.0);
            }
            at_refresh = exact.dot(&exact);
            residual = exact;
        }
        let previous = std::mem::replace(&mut squared, residual.dot(&residual));
        let ratio = squared / previous;
        direction.zip_mut_with(&residual, |d, r| *d = r + ratio * *d);
    }
    Err(Error::NoConvergence { iterations })
}
