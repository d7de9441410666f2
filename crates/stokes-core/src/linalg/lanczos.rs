//! The largest eigenvalue of a symmetric matrix too large to diagonalize.

use ndarray::{Array1, Array2};

use crate::random;

/// Lanczos iteration with full reorthogonalization, for a positive semidefinite matrix.
pub(crate) fn largest_eigenvalue(matrix: &Array2<f64>) -> f64 {
    const MOST_STEPS: usize = 600;
    const STEPS_TO_SETTLE: usize = 10;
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
        tridiagonal.push((vector.dot(&next), if step == 0 { 0.0 } else { length }));
        basis.push(vector);
        for earlier in basis.iter().chain(&basis) {
            let overlap = earlier.dot(&next);
            next.scaled_add(-overlap, earlier);
        }
        length = next.dot(&next).sqrt();
        estimate = top_of_tridiagonal(&tridiagonal);
        estimates.push(estimate);
        let settled = step.checked_sub(STEPS_TO_SETTLE).is_some_and(|k| estimate - estimates[k] < 1e-12 * estimate);
        if settled || length <= 1e-13 * estimate {
            break;
        }
    }
    estimate
}

/// Bisection on the Sturm sequence. Each row is (diagonal entry, entry to its left).
fn top_of_tridiagonal(rows: &[(f64, f64)]) -> f64 {
    let is_above_all = |x: f64| {
        rows.iter()
            .try_fold(1.0, |pivot, &(diagonal, left)| Some(x - diagonal - left * left / pivot).filter(|&p| p > 0.0))
    };
    let (mut low, mut high) = (0.0, 3.0 * rows.iter().fold(0.0, |top, row| row.0.max(row.1).max(top)));
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        if is_above_all(middle).is_some() { high = middle } else { low = middle }
    }
    high
}
