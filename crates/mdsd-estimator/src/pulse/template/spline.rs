//! Least-squares splines of degree five on even knots.
//!
//! They take samples at any times, so traces need no resampling. Cubics would leave an error that
//! depends on the sampling phase and passes the noise for pulses a few samples wide. The small
//! difference penalty is that of Eilers and Marx, Statistical Science 11, 89 (1996).

use crate::pulse::cholesky::Banded;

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
pub(in crate::pulse) struct Extent {
    pub from: f64,
    pub to: f64,
}

/// A function and its first three derivatives at one point.
#[derive(Clone, Copy)]
pub(in crate::pulse) struct Jet {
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
    #[inline]
    fn place(&self, position: f64) -> (usize, f64) {
        let place = ((position - self.first) * self.per_unit).clamp(0.0, self.intervals as f64);
        let interval = (place as usize).min(self.intervals - 1);
        (interval, place - interval as f64)
    }
}

/// A spline, as one polynomial for each interval. Past its knots it keeps the values of its ends.
pub(in crate::pulse) struct Spline {
    knots: Knots,
    pieces: Vec<[f64; ORDER]>,
}

impl Spline {
    /// `None` if the points are too few to settle it.
    pub(super) fn fit(knots: Knots, points: impl Iterator<Item = Point>) -> Option<Self> {
        let count = knots.intervals + ORDER - 1;
        let mut normal = Banded::zeros(count, ORDER);
        let mut coefficients = vec![0.0; count];
        let mut total_weight = 0.0;
        points.for_each(|point| {
            let (interval, u) = knots.place(point.position);
            let basis: [f64; ORDER] =
                std::array::from_fn(|k| BASIS.iter().rev().fold(0.0, |sum, row| sum * u + row[k]) / 120.0);
            add_outer_product(&mut normal, interval, &basis, point.weight);
            for (coefficient, value) in coefficients[interval..].iter_mut().zip(basis) {
                *coefficient += point.weight * value * point.value;
            }
            total_weight += point.weight;
        });
        let last = count - THIRD_DIFFERENCE.len();
        for first in 0..=last {
            let is_loose = first.min(last - first) < END_DIFFERENCES && knots.per_unit * CLOSE_SPACING > 1.0;
            let weight = if is_loose { END_PENALTY } else { PENALTY } * total_weight / knots.intervals as f64;
            add_outer_product(&mut normal, first, &THIRD_DIFFERENCE, weight);
        }
        normal.factor()?.solve(&mut coefficients);
        let piece = |near: &[f64]| BASIS.map(|row| row.iter().zip(near).map(|(a, b)| a * b).sum::<f64>() / 120.0);
        Some(Self { knots, pieces: coefficients.windows(ORDER).map(piece).collect() })
    }

    #[inline]
    pub fn at(&self, position: f64) -> Jet {
        let (interval, u) = self.knots.place(position);
        let [c0, c1, c2, c3, c4, c5] = self.pieces[interval];
        let rate = self.knots.per_unit;
        Jet {
            value: c0 + u * (c1 + u * (c2 + u * (c3 + u * (c4 + u * c5)))),
            slope: rate * (c1 + u * (2.0 * c2 + u * (3.0 * c3 + u * (4.0 * c4 + u * 5.0 * c5)))),
            curvature: rate * rate * (2.0 * c2 + u * (6.0 * c3 + u * (12.0 * c4 + u * 20.0 * c5))),
            third: rate * rate * rate * (6.0 * c3 + u * (24.0 * c4 + u * 60.0 * c5)),
        }
    }

    /// Replaces the spline s by (s − `zero`) / `unit`.
    pub(super) fn rescale(&mut self, zero: f64, unit: f64) {
        for piece in &mut self.pieces {
            piece[0] -= zero;
            *piece = piece.map(|coefficient| coefficient / unit);
        }
    }
}

#[inline]
fn add_outer_product<const N: usize>(matrix: &mut Banded, first: usize, vector: &[f64; N], weight: f64) {
    for row in 0..N {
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
