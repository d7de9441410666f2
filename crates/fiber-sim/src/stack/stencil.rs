//! Lagrange's interpolating polynomial and its derivative, on a grid of any spacing.

use std::f64::consts::TAU;

use ndarray::{Array2, Array3, Axis};
use num_complex::Complex64;

/// A value, and its derivative by ω.
pub(super) struct Interpolated<T> {
    pub(super) value: T,
    pub(super) slope: T,
}

/// The weights of the grid's points around one frequency.
pub(super) struct Stencil {
    first: usize,
    weights: Vec<Interpolated<f64>>,
}

impl Stencil {
    /// Takes `width` points, or the whole grid if it has fewer. Near an end they lie more to one side.
    pub(super) fn new(grid_thz: &[f64], frequency_thz: f64, width: usize) -> Self {
        let width = width.min(grid_thz.len());
        let points_below = grid_thz.partition_point(|&point| point < frequency_thz);
        let first = points_below.saturating_sub(width / 2).min(grid_thz.len() - width);
        let points = &grid_thz[first..first + width];
        let weight_of = |&own: &f64| {
            // The product of (f − other)/(own − other), differentiated one factor at a time.
            let mut weight = Interpolated { value: 1.0, slope: 0.0 };
            for &other in points.iter().filter(|&&other| other != own) {
                let factor = (frequency_thz - other) / (own - other);
                weight.slope = weight.slope * factor + weight.value / (TAU * (own - other));
                weight.value *= factor;
            }
            weight
        };
        Self { first, weights: points.iter().map(weight_of).collect() }
    }

    pub(super) fn of_numbers(&self, numbers: &[f64]) -> Interpolated<f64> {
        // Counting from the first point keeps a large offset from costing digits.
        let origin = numbers[self.first];
        let mut sum = Interpolated { value: origin, slope: 0.0 };
        for (weight, number) in self.weights.iter().zip(&numbers[self.first..]) {
            sum.value += weight.value * (number - origin);
            sum.slope += weight.slope * (number - origin);
        }
        sum
    }

    pub(super) fn of_matrices(&self, matrices: &Array3<Complex64>) -> Interpolated<Array2<Complex64>> {
        let (_, outputs, inputs) = matrices.dim();
        let mut value = Array2::zeros((outputs, inputs));
        let mut slope = Array2::zeros((outputs, inputs));
        for (index, weight) in (self.first..).zip(&self.weights) {
            let matrix = matrices.index_axis(Axis(0), index);
            value.scaled_add(weight.value.into(), &matrix);
            slope.scaled_add(weight.slope.into(), &matrix);
        }
        Interpolated { value, slope }
    }
}
