//! The largest eigenvalue of a symmetric matrix too large to diagonalize.

use ndarray::{Array1, Array2};

use crate::random;

/// Even a dense cluster at the top of the spectrum is resolved in far fewer.
const MOST_STEPS: usize = 600;
/// The estimate is final once this many steps have raised it by less than …
const STEPS_TO_SETTLE: usize = 10;
/// … this share of itself.
const SETTLED: f64 = 1e-12;
/// A new direction this short, against the eigenvalue, is rounding: the basis spans an invariant subspace.
const EXHAUSTED: f64 = 1e-13;
/// A few more than the bits of a double.
const BISECTIONS: usize = 60;

/// One row of a symmetric tridiagonal matrix.
struct Row {
    diagonal: f64,
    left: f64,
}

/// Lanczos iteration with full reorthogonalization, for a positive semidefinite matrix (Golub and
/// Van Loan, *Matrix Computations*).
pub(crate) fn largest_eigenvalue(matrix: &Array2<f64>) -> f64 {
    let order = matrix.nrows();
    let mut rng = random::seeded(0, 0);
    let mut next = Array1::from_shape_simple_fn(order, || random::normal(&mut rng));
    let mut length = next.dot(&next).sqrt();
    let mut basis: Vec<Array1<f64>> = Vec::new();
    let mut tridiagonal = Vec::new();
    let mut estimates = Vec::new();
    let mut estimate = 0.0;
    for step in 0..order.min(MOST_STEPS) {
        let vector = next / length;
        next = ndarray::Zip::from(matrix.rows()).par_map_collect(|row| row.dot(&vector));
        tridiagonal.push(Row { diagonal: vector.dot(&next), left: if step == 0 { 0.0 } else { length } });
        basis.push(vector);
        // The second pass removes what rounding left of the first.
        for earlier in basis.iter().chain(&basis) {
            let overlap = earlier.dot(&next);
            next.scaled_add(-overlap, earlier);
        }
        length = next.dot(&next).sqrt();
        estimate = top_of_tridiagonal(&tridiagonal);
        estimates.push(estimate);
        let settled = step.checked_sub(STEPS_TO_SETTLE).is_some_and(|k| estimate - estimates[k] < SETTLED * estimate);
        if settled || length <= EXHAUSTED * estimate {
            break;
        }
    }
    estimate
}

/// The largest eigenvalue, by bisection on the Sturm sequence.
fn top_of_tridiagonal(rows: &[Row]) -> f64 {
    let mut low = 0.0;
    // Gershgorin's bound: a row has three entries.
    let mut high = 3.0 * rows.iter().map(|row| row.diagonal.max(row.left)).fold(0.0, f64::max);
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        if is_above_spectrum(middle, rows) { high = middle } else { low = middle }
    }
    high
}

/// Whether x·I less the matrix is positive definite, so that all its pivots are positive.
fn is_above_spectrum(x: f64, rows: &[Row]) -> bool {
    let mut pivot = 1.0;
    rows.iter().all(|row| {
        pivot = x - row.diagonal - row.left * row.left / pivot;
        pivot > 0.0
    })
}
