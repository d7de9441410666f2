//! Weights that differentiate samples on an uneven grid.

use std::ops::Range;

/// The `width` points of an ascending grid that are nearest to `at`.
pub(crate) fn nearest(grid: &[f64], at: f64, width: usize) -> Range<usize> {
    let start = grid.partition_point(|&x| x < at);
    let mut window = start..start;
    while window.len() < width.min(grid.len()) {
        if window.end == grid.len() || (window.start > 0 && at - grid[window.start - 1] <= grid[window.end] - at) {
            window.start -= 1;
        } else {
            window.end += 1;
        }
    }
    window
}

/// For each degree from 1 to `degrees`, the weights that give the slope at zero of the least-squares polynomial
/// through samples at `offsets`, as Savitzky and Golay's do on an even grid. There must be more offsets than degrees.
///
/// They are sums over the polynomials that are orthonormal on the offsets, by the three-term recurrence of
/// Forsythe, J. Soc. Indust. Appl. Math. 5, 74 (1957).
pub(crate) fn slope_weights(offsets: &[f64], degrees: usize) -> Vec<Vec<f64>> {
    /// A polynomial's values at the offsets, and its value and slope at zero.
    struct Polynomial {
        values: Vec<f64>,
        at_zero: f64,
        slope: f64,
    }
    let constant = |value: f64| Polynomial { values: vec![value; offsets.len()], at_zero: value, slope: 0.0 };
    let mut previous = constant(0.0);
    let mut current = constant((offsets.len() as f64).sqrt().recip());
    let mut norm = 0.0;
    let mut weights = vec![0.0; offsets.len()];
    let mut by_degree = Vec::new();
    for _ in 0..degrees {
        let center: f64 = offsets.iter().zip(&current.values).map(|(x, q)| x * q * q).sum();
        let raised = |k: usize| (offsets[k] - center) * current.values[k] - norm * previous.values[k];
        let values: Vec<f64> = (0..offsets.len()).map(raised).collect();
        let next_norm = values.iter().map(|q| q * q).sum::<f64>().sqrt();
        let next = Polynomial {
            values: values.iter().map(|q| q / next_norm).collect(),
            at_zero: (-center * current.at_zero - norm * previous.at_zero) / next_norm,
            slope: (current.at_zero - center * current.slope - norm * previous.slope) / next_norm,
        };
        weights.iter_mut().zip(&next.values).for_each(|(weight, q)| *weight += next.slope * q);
        by_degree.push(weights.clone());
        norm = next_norm;
        previous = std::mem::replace(&mut current, next);
    }
    by_degree
}

/// The weights that give the derivative of the highest order that samples at these points determine.
pub(crate) fn difference_weights(points: &[f64]) -> Vec<f64> {
    let factorial: f64 = (1..points.len()).map(|k| k as f64).product();
    let distances = |j: usize| (0..points.len()).filter(move |&k| k != j).map(move |k| points[j] - points[k]);
    (0..points.len()).map(|j| factorial / distances(j).product::<f64>()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(found: &[f64], expected: [f64; 5], divisor: f64) {
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b / divisor).abs() < 1e-13), "{found:?}");
    }

    #[test]
    fn even_grids_give_the_textbook_weights() {
        let grid = [-2.0, -1.0, 0.0, 1.0, 2.0];
        assert_close(&slope_weights(&grid, 4)[0], [-2.0, -1.0, 0.0, 1.0, 2.0], 10.0);
        assert_close(&slope_weights(&grid, 4)[3], [1.0, -8.0, 0.0, 8.0, -1.0], 12.0);
        assert_close(&slope_weights(&grid.map(|x| x + 2.0), 4)[3], [-25.0, 48.0, -36.0, 16.0, -3.0], 12.0);
        assert_close(&difference_weights(&grid), [1.0, -4.0, 6.0, -4.0, 1.0], 1.0);
    }

    #[test]
    fn a_window_does_not_reach_across_a_gap() {
        assert_eq!(nearest(&[0.0, 1.0, 2.0, 50.0, 51.0], 2.0, 3), 0..3);
        assert_eq!(nearest(&[0.0, 1.0, 3.0, 4.0], 2.0, 2), 1..3);
    }
}
