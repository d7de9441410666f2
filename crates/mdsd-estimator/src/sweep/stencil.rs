//! Finite-difference weights on an uneven grid.

/// The weights that give the derivative at `grid[at]` from up to five points around it.
///
/// They differentiate the polynomial through those points. Returns (index, weight) pairs.
pub(crate) fn derivative_weights(grid: &[f64], at: usize) -> Vec<(usize, f64)> {
    let width = grid.len().min(5);
    let first = at.saturating_sub(width / 2).min(grid.len() - width);
    let others = || (first..first + width).filter(move |&k| k != at);
    let mut weights: Vec<(usize, f64)> = others()
        .map(|j| {
            let basis: f64 = others().filter(|&k| k != j).map(|k| (grid[at] - grid[k]) / (grid[j] - grid[k])).product();
            (j, basis / (grid[j] - grid[at]))
        })
        .collect();
    weights.push((at, -weights.iter().map(|(_, weight)| weight).sum::<f64>()));
    weights
}

/// The relative error of those weights on e^{i·rate·x}, from the interpolation remainder.
pub(crate) fn truncation_error(grid: &[f64], at: usize, rate: f64) -> f64 {
    let neighbors = derivative_weights(grid, at).into_iter().filter(|&(k, _)| k != at);
    neighbors.zip(2..).map(|((k, _), order)| rate * (grid[k] - grid[at]).abs() / f64::from(order)).product()
}
