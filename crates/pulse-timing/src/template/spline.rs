//! Least-squares splines of degree five on even knots.
//!
//! They take samples at any times, so traces need no resampling. Cubics would leave an error that
//! depends on the sampling phase and passes the noise for pulses a few samples wide. The small
//! difference penalty is that of Eilers and Marx, Statistical Science 11, 89 (1996).

use crate::cholesky::Banded;

/// The B-splines that are not zero between two knots.
const ORDER: usize = 6;
/// 120 times the coefficient of uᵏ (row k) in each of them, for u from 0 to 1 between the knots.
const BASIS: [[f64; ORDER]; ORDER] = [
    [1.0, 26.0, 66.0, 26.0, 1.0, 0.0],
    [-5.0, -50.0, 0.0, 50.0, 5.0, 0.0],
    [10.0, 20.0, -60.0, 20.0, 10.0, 0.0],
    [-10.0, 20.0, 0.0, -20.0, 10.0, 0.0],
    [5.0, -20.0, 30.0, -20.0, 5.0, 0.0],
    [-1.0, 5.0, -10.0, 10.0, -5.0, 1.0],
];
/// The weight of the coefficients' third differences, against that of the samples between two knots.
/// It settles the coefficients that no sample does, and hardly moves the others.
const PENALTY: f64 = 1e-6;
/// Knots closer than this many samples leave the outermost coefficients to a few samples that barely
/// feel them, and their noise would make the ends swing. Those differences get a firm weight.
const CLOSE_SPACING: f64 = 3.0;
const END_DIFFERENCES: usize = 3;
const END_PENALTY: f64 = 0.1;
const THIRD_DIFFERENCE: [f64; 4] = [-1.0, 3.0, -3.0, 1.0];

/// A closed range of positions.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent {
    pub from: f64,
    pub to: f64,
}

/// A function and its first three derivatives at one point.
#[derive(Clone, Copy, Default)]
pub(crate) struct Jet {
    pub value: f64,
    pub slope: f64,
    pub curvature: f64,
    pub third: f64,
}

/// One sample to fit.
pub(super) struct Point {
    pub position: f64,
    pub value: f64,
    pub weight: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Knots {
    first: f64,
    per_unit: f64,
    intervals: usize,
}

impl Knots {
    /// Knots that cover an extent, with one of them at `anchor`.
    pub fn new(extent: Extent, spacing: f64, anchor: f64) -> Self {
        let first = anchor + ((extent.from - anchor) / spacing).floor() * spacing;
        Self { first, per_unit: spacing.recip(), intervals: (((extent.to - first) / spacing).ceil() as usize).max(1) }
    }

    /// The interval of a position, and the fraction of it that lies before the position.
    #[inline(always)]
    fn place(&self, position: f64) -> (usize, f64) {
        let place = ((position - self.first) * self.per_unit).clamp(0.0, self.intervals as f64);
        // Signed integers convert to and from floats in one instruction.
        let interval = (place as i32).min(self.intervals as i32 - 1);
        (interval as usize, place - f64::from(interval))
    }
}

/// What the normal equations need of the points in one interval: far fewer sums than they have entries.
#[derive(Clone, Default)]
struct PowerSums {
    /// Σ weight × uᵏ, up to the degree of a product of two B-splines.
    weights: [f64; 2 * ORDER],
    /// Σ weight × value × uᵏ
    values: [f64; ORDER],
}

impl PowerSums {
    #[inline(always)]
    fn add(&mut self, u: f64, point: &Point) {
        let square = u * u;
        let fourth = square * square;
        let sixth = fourth * square;
        for (k, power) in [1.0, u, square, square * u, fourth, fourth * u].into_iter().enumerate() {
            let weighted = point.weight * power;
            self.weights[k] += weighted;
            self.weights[k + ORDER] += weighted * sixth;
            self.values[k] += weighted * point.value;
        }
    }
}

/// The sum of one B-spline over some points, from their sums of each power of u.
#[inline(always)]
fn basis_sum(spline: usize, power_sums: &[f64]) -> f64 {
    BASIS.iter().zip(power_sums).map(|(row, sum)| row[spline] / 120.0 * sum).sum()
}

/// A spline, as one polynomial for each interval. Past its knots it keeps the values of its ends.
pub(crate) struct Spline {
    knots: Knots,
    /// For each power of u, its coefficients in the four parts of a jet, which so share vectors.
    pieces: Vec<[[f64; 4]; ORDER]>,
}

impl Spline {
    /// `None` if the points are too few to settle it.
    pub(super) fn fit(knots: Knots, points: impl Iterator<Item = Point>) -> Option<Self> {
        let count = knots.intervals + ORDER - 1;
        let mut normal = Banded::zeros(count, ORDER);
        let mut coefficients = vec![0.0; count];
        let mut total_weight = 0.0;
        let mut sums = vec![PowerSums::default(); knots.intervals];
        points.for_each(|point| {
            let (interval, u) = knots.place(point.position);
            sums[interval].add(u, &point);
        });
        for (interval, sums) in sums.iter().enumerate().filter(|(_, sums)| sums.weights[0] > 0.0) {
            for row in 0..ORDER {
                // The sums of this B-spline times each power of u.
                let with_powers: [f64; ORDER] = std::array::from_fn(|power| basis_sum(row, &sums.weights[power..]));
                for column in 0..=row {
                    *normal.at(interval + row, interval + column) += basis_sum(column, &with_powers);
                }
                coefficients[interval + row] += basis_sum(row, &sums.values);
            }
            total_weight += sums.weights[0];
        }
        let last = count - THIRD_DIFFERENCE.len();
        for first in 0..=last {
            let is_loose = first.min(last - first) < END_DIFFERENCES && knots.per_unit * CLOSE_SPACING > 1.0;
            let weight = if is_loose { END_PENALTY } else { PENALTY } * total_weight / knots.intervals as f64;
            add_outer_product(&mut normal, first, &THIRD_DIFFERENCE, weight);
        }
        normal.factor()?.solve(&mut coefficients);
        let piece = |near: &[f64]| BASIS.map(|row| row.iter().zip(near).map(|(a, b)| a * b).sum::<f64>() / 120.0);
        let pieces = coefficients.windows(ORDER).map(|near| with_derivatives(piece(near), knots.per_unit)).collect();
        Some(Self { knots, pieces })
    }

    #[inline(always)]
    pub fn at(&self, position: f64) -> Jet {
        let (interval, u) = self.knots.place(position);
        let [lower @ .., highest] = &self.pieces[interval];
        let horner = |sums: [f64; 4], terms: &[f64; 4]| std::array::from_fn(|part| sums[part] * u + terms[part]);
        let [value, slope, curvature, third] = lower.iter().rfold(*highest, horner);
        Jet { value, slope, curvature, third }
    }

    /// Replaces the spline s by (s − `zero`) / `unit`.
    pub(super) fn rescale(&mut self, zero: f64, unit: f64) {
        for piece in &mut self.pieces {
            piece[0][0] -= zero;
            piece.as_flattened_mut().iter_mut().for_each(|coefficient| *coefficient /= unit);
        }
    }
}

/// A polynomial in u beside its first three derivatives by the position, of which u grows at `rate`.
fn with_derivatives(polynomial: [f64; ORDER], rate: f64) -> [[f64; 4]; ORDER] {
    let mut piece = polynomial.map(|coefficient| [coefficient, 0.0, 0.0, 0.0]);
    for part in 1..4 {
        for power in 1..ORDER {
            piece[power - 1][part] = rate * power as f64 * piece[power][part - 1];
        }
    }
    piece
}

fn add_outer_product(matrix: &mut Banded, first: usize, vector: &[f64], weight: f64) {
    for row in 0..vector.len() {
        for column in 0..=row {
            *matrix.at(first + row, first + column) += weight * vector[row] * vector[column];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_comes_back_with_its_derivatives() {
        let knots = Knots::new(Extent { from: -100.0, to: 100.0 }, 4.0, 0.6);
        let positions = (-200..=200).map(|k| f64::from(k) / 2.0);
        let points = positions.map(|position| Point { position, value: (position / 20.0).sin(), weight: 1.0 });
        let jet = Spline::fit(knots, points).unwrap().at(0.77 * 20.0);
        let (sin, cos) = 0.77_f64.sin_cos();
        assert!((jet.value - sin).abs() < 1e-8 && (20.0 * jet.slope - cos).abs() < 1e-6);
        assert!((400.0 * jet.curvature + sin).abs() < 1e-5 && (8000.0 * jet.third + cos).abs() < 1e-3);
    }
}
