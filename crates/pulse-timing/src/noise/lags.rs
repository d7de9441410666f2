//! Covariances at each lag, from rows of noise that have lost some directions to a fit.
//!
//! A fit takes out the very directions whose noise is wanted, so plain autocovariances of its
//! residuals fall far short at low frequencies. With the projector Π onto what is left, and the
//! covariance Σ θₘBₘ, the rows' scatter matrix G has the mean Σ θₘ ΠBₘΠ. Least squares on that gives
//! Σₙ tr(BₘΠBₙΠ) θₙ = tr(BₘG), which is unbiased: Rao's MINQUE, J. Multivariate Anal. 1, 257 (1971).

use std::ops::RangeInclusive;

use ndarray::{Array1, Array2, Axis, s};

use super::{LEAST_VARIANCE_SHARE, Noise, height_between, sides};
use crate::cholesky::{Banded, Factor};

/// Shorter rows have too little left after their lost directions.
pub(super) const LEAST_COLUMNS: usize = 12;
/// A row holds the longest lag once for each lost direction, and this many times more. The lost
/// directions would mimic a longer one.
const SPARE_DIRECTIONS: usize = 3;
/// This lag spans a pulse's width, since a width has no more blocks.
const LONGEST_LAG: usize = 32;
/// A correlation that the model lacks is real if it is this many standard errors.
const SIGMAS: f64 = 3.0;

/// Rows of noise, all with the same covariance.
pub(super) struct Rows {
    pub values: Array2<f64>,
    /// Their number, less what was fitted across them.
    pub independent: f64,
    /// The pulse's typical height in each column; all zero away from a pulse.
    pub heights: Vec<f64>,
    /// Directions in which a row is not noise.
    pub lost: Vec<Array1<f64>>,
}

#[derive(Clone, Copy)]
enum Kind {
    Steady = 0,
    Shot = 1,
}

/// Where the covariance of a kind at a lag is among the unknowns.
fn unknown(kind: Kind, lag: usize) -> usize {
    2 * lag + kind as usize
}

/// Orthonormal rows with the span of these directions, by Gram–Schmidt.
fn orthonormal(directions: impl Iterator<Item = Array1<f64>>, length: usize) -> Array2<f64> {
    /// A direction that keeps less of its length adds nothing but rounding error.
    const LEAST_SHARE: f64 = 1e-7;
    let mut basis: Vec<Array1<f64>> = Vec::new();
    for mut direction in directions {
        let before = direction.dot(&direction).sqrt();
        for earlier in &basis {
            let along = earlier.dot(&direction);
            direction.scaled_add(-along, earlier);
        }
        let after = direction.dot(&direction).sqrt();
        if after > LEAST_SHARE * before {
            basis.push(direction / after);
        }
    }
    Array2::from_shape_fn((basis.len(), length), |(row, column)| basis[row][column])
}

impl Rows {
    /// The model with the fewest lags that leaves no correlation unexplained.
    pub fn fit(self) -> Option<Noise> {
        let columns = self.values.ncols();
        let longest = (columns / (self.lost.len() + SPARE_DIRECTIONS)).min(LONGEST_LAG);
        let has_pulse = self.heights.iter().any(|&height| height > 0.0);
        if self.values.iter().all(|&value| value == 0.0) {
            return Some(Noise::white(0.0));
        }
        let equations = Equations::new(self, (2 * longest + 2).min(columns - 1));
        let mut lag = 0;
        loop {
            let steady = equations.solve(lag, false)?;
            let has_shot = has_pulse && [0, lag].iter().any(|&last| equations.lacks(&steady, Kind::Shot, 0..=last));
            let solution = if has_shot { equations.solve(lag, true)? } else { steady };
            let kinds = if has_pulse { &[Kind::Steady, Kind::Shot][..] } else { &[Kind::Steady] };
            // The next few lags show a steep tail, and many together a long, low one.
            let ends = [lag + 1 + lag / 2, 2 * lag + 2, 4 * lag + 8].map(|end| end.min(equations.last_lag));
            let is_resolved =
                !kinds.iter().any(|&kind| ends.iter().any(|&end| equations.lacks(&solution, kind, lag + 1..=end)));
            // Half as many again, which also takes in the tail that was too low to be seen.
            let next = (lag + lag.div_ceil(2)).min(longest);
            if is_resolved || lag == longest {
                return Some(equations.noise(&equations.solve(next, has_shot)?, is_resolved));
            }
            lag = next.max(1);
        }
    }

    /// The variance of each column as a line in its height, by reweighted least squares.
    fn variances(&self) -> Array1<f64> {
        const REWEIGHTINGS: usize = 4;
        let squares = self.values.pow2().sum_axis(Axis(0)) / self.independent;
        let heights = Array1::from(self.heights.clone());
        let mut variances = Array1::from_elem(squares.len(), squares.sum() / squares.len() as f64);
        for _ in 0..REWEIGHTINGS {
            let largest = variances.fold(0.0, |largest: f64, &variance| largest.max(variance));
            let weights = variances.mapv(|variance| (largest / variance).powi(2));
            let mean_height = weights.dot(&heights) / weights.sum();
            let centered = &heights - mean_height;
            let slope = (&weights * &centered).dot(&squares) / weights.dot(&centered.pow2());
            if !(slope.is_finite() && slope > 0.0) {
                break;
            }
            variances = weights.dot(&squares) / weights.sum() + slope * centered;
            let floor = LEAST_VARIANCE_SHARE * variances.fold(0.0, |largest: f64, &variance| largest.max(variance));
            variances.mapv_inplace(|variance| variance.max(floor));
        }
        variances
    }
}

/// The normal equations for all the unknowns, with each column scaled to a variance of about 1.
struct Equations {
    /// tr(BₘΠBₙΠ).
    normal: Array2<f64>,
    /// tr(BₘG).
    observed: Vec<f64>,

    /// The unit of each kind's unknowns, which keeps the entries of Bₘ near 1.
    units: [f64; 2],
    /// The scaled rows' correlation at each lag.
    correlations: Vec<f64>,
    last_lag: usize,
    independent_rows: f64,
    columns: f64,
    lost_directions: f64,
}

struct Solution {
    lag: usize,
    has_shot: bool,
    unknowns: Vec<usize>,
    values: Vec<f64>,
    factor: Factor,
}

impl Equations {
    fn new(rows: Rows, last_lag: usize) -> Self {
        let columns = rows.values.ncols();
        let variances = rows.variances();
        let scales = variances.mapv(|variance| variance.sqrt().recip());
        let lost = orthonormal(rows.lost.iter().map(|direction| direction * &scales), columns);
        let mut values = rows.values * &scales;
        values -= &values.dot(&lost.t()).dot(&lost);
        let steady_unit = variances.sum() / columns as f64;
        let peak = rows.heights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);

        let count = 2 * (last_lag + 1);
        let mut normal = Array2::zeros((count, count));
        let mut observed = vec![0.0; count];

        let mut correlations = Vec::new();
        // With Π = I − QᵀQ: tr(BₘΠBₙΠ) = tr(BₘBₙ) − 2 ⟨QBₘ, QBₙ⟩ + ⟨QBₘQᵀ, QBₙQᵀ⟩.
        let mut one_sided = Array2::zeros((count, lost.len()));
        let mut two_sided = Array2::zeros((count, lost.nrows().pow(2)));
        for lag in 0..=last_lag {
            let early = s![.., ..columns - lag];
            let late = s![.., lag..];
            let mut products = Array1::zeros(columns - lag);
            for (a, b) in values.slice(early).outer_iter().zip(values.slice(late).outer_iter()) {
                ndarray::azip!((sum in &mut products, &a in &a, &b in &b) *sum += a * b);
            }
            products /= rows.independent;
            correlations.push(products.sum());
            // Bₘ has entries on one diagonal and its mirror image.
            let steady = Array1::from_shape_fn(columns - lag, |k| steady_unit * scales[k] * scales[k + lag]);
            let shot =
                Array1::from_shape_fn(columns - lag, |k| steady[k] * height_between(&rows.heights, k, lag) / peak);
            let diagonals = [(unknown(Kind::Steady, lag), steady), (unknown(Kind::Shot, lag), shot)];
            for (index, diagonal) in &diagonals {
                observed[*index] = sides(lag) * diagonal.dot(&products);

                for (other_index, other) in &diagonals {
                    normal[[*index, *other_index]] = sides(lag) * diagonal.dot(other);
                }
                let mut image = Array2::zeros(lost.dim());
                image.slice_mut(early).assign(&(&lost.slice(late) * diagonal));
                if lag > 0 {
                    image.slice_mut(late).scaled_add(1.0, &(&lost.slice(early) * diagonal));
                }
                one_sided.row_mut(*index).assign(&image.flatten());
                two_sided.row_mut(*index).assign(&image.dot(&lost.t()).flatten());
            }
        }
        normal = normal - 2.0 * one_sided.dot(&one_sided.t()) + two_sided.dot(&two_sided.t());
        Self {
            normal,
            observed,
            units: [steady_unit, steady_unit / peak],
            correlations: correlations.iter().map(|product| product / correlations[0]).collect(),
            last_lag,
            independent_rows: rows.independent,
            columns: columns as f64,
            lost_directions: lost.nrows() as f64,
        }
    }

    fn solve(&self, lag: usize, has_shot: bool) -> Option<Solution> {
        let mut unknowns: Vec<usize> = (0..=lag).map(|lag| unknown(Kind::Steady, lag)).collect();
        if has_shot {
            unknowns.extend((0..=lag).map(|lag| unknown(Kind::Shot, lag)));
        }
        let factor =
            Banded::full(unknowns.len(), |row, column| self.normal[[unknowns[row], unknowns[column]]]).factor()?;
        let mut values: Vec<f64> = unknowns.iter().map(|&index| self.observed[index]).collect();
        factor.solve(&mut values);
        Some(Solution { lag, has_shot, unknowns, values, factor })
    }

    /// Whether the rows have a covariance at these lags that the solution lacks: a score test.
    fn lacks(&self, solution: &Solution, kind: Kind, lags: RangeInclusive<usize>) -> bool {
        let tested: Vec<usize> = lags.map(|lag| unknown(kind, lag)).collect();
        let coupling = |index: &usize| tested.iter().map(|&other| self.normal[[*index, other]]).sum::<f64>();
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let couplings: Vec<f64> = solution.unknowns.iter().map(coupling).collect();
        let score = tested.iter().map(|&index| self.observed[index]).sum::<f64>() - dot(&couplings, &solution.values);
        // What the fitted unknowns can mimic says nothing about the tested ones.
        let mut mimicked = couplings.clone();
        solution.factor.solve(&mut mimicked);
        let information = tested.iter().map(coupling).sum::<f64>() - dot(&couplings, &mimicked);

        // Correlated noise has fewer independent products, after Bartlett's formula.
        let over_lags = |power: i32| -> f64 {
            (0..=solution.lag).map(|lag| sides(lag) * self.correlations[lag].powi(power)).sum::<f64>().max(1.0)
        };
        let inflation = over_lags(1).powi(2).min(tested.len() as f64 * over_lags(2));
        let score_variance = 2.0 * information * inflation / self.independent_rows;
        score * score > SIGMAS * SIGMAS * score_variance
    }

    fn noise(&self, solution: &Solution, is_resolved: bool) -> Noise {
        let (steady, shot) = solution.values.split_at(solution.lag + 1);
        let in_unit =
            |values: &[f64], kind: Kind| values.iter().map(|value| value * self.units[kind as usize]).collect();
        // A density is a mean over a band, which holds one frequency for each 2 lag + 1 columns.
        let in_a_row = (self.columns / (2 * solution.lag + 1) as f64 - self.lost_directions).max(1.0);
        let kinds = if solution.has_shot { 2.0 } else { 1.0 };
        Noise {
            steady: in_unit(steady, Kind::Steady),
            shot: in_unit(shot, Kind::Shot),
            is_resolved,
            degrees_of_freedom: self.independent_rows * in_a_row / kinds,
        }
    }
}
