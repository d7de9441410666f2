//! A converter's measured matrices over frequency, and what lies between them.
//!
//! Between two neighbors A and B the matrix is (BA⁻¹)ᵗA, which is exact for paths with fixed delays and losses. Each
//! matrix may have any common phase, so the converter's mean delay stays in the fiber's.

use std::f64::consts::{FRAC_PI_2, TAU};

use ndarray::{Array2, Array3, Axis};
use num_complex::Complex64;
use stokes_core::linalg::{self, complex_inverse, complex_product};

use super::Calibration;
use crate::error::{Range, ascending_order, check_length};
use crate::table::Measurement;
use crate::{Error, Result};

/// A carrier this far past the stack's end, as a fraction of a step, is at the end but for rounding.
const OVERHANG: f64 = 0.01;
/// Past this phase between neighbors, a path's delay may as well be a whole period longer.
const LARGEST_PHASE: f64 = FRAC_PI_2;

#[derive(Debug, Clone)]
pub(crate) struct Stack {
    pub frequencies_thz: Vec<f64>,
    pub matrices: Array3<Complex64>,
}

impl Stack {
    pub fn checked(&self, measurement: &Measurement) -> Result<&Self> {
        let (count, rows, columns) = self.matrices.dim();
        check_length("frequencies of the converter", count, self.frequencies_thz.len())?;
        check_length("rows in the converter's matrices", measurement.set.modes(), rows)?;
        check_length("columns in the converter's matrices", measurement.set.modes(), columns)?;
        if count < 2 {
            return Err(Error::TooShort { what: "matrices of the converter", found: count, needed: 2 });
        }
        Range::Finite.check_all("converter's frequency", &self.frequencies_thz)?;
        self.order()?;
        Ok(self)
    }

    fn order(&self) -> Result<Vec<usize>> {
        ascending_order("converter's frequency", &self.frequencies_thz)
    }

    pub fn at(&self, frequency_thz: Option<f64>) -> Result<Calibration> {
        let frequency =
            frequency_thz.ok_or(Error::columns("the converter is a stack over frequency, and they have none"))?;
        let order = self.order()?;
        let above = order.partition_point(|&index| self.frequencies_thz[index] < frequency).clamp(1, order.len() - 1);
        let neighbors = [order[above - 1], order[above]];
        let [low, high] = neighbors.map(|index| self.frequencies_thz[index]);
        let progress = (frequency - low) / (high - low);
        if !(-OVERHANG..=1.0 + OVERHANG).contains(&progress) {
            return Err(Error::Parameter {
                name: "the frequency",
                value: frequency,
                requirement: "within the converter's stack",
            });
        }
        let [first, second] = neighbors.map(|index| self.matrices.index_axis(Axis(0), index));
        let (ratios, paths) = linalg::complex_eigen(&complex_product(second, &complex_inverse(first)?)?)?;
        let common = Complex64::cis(ratios.sum().arg());
        let mut logarithms = ratios.mapv(|ratio| (ratio / common).ln());
        let value = logarithms.fold(0.0, |largest: f64, logarithm| largest.max(logarithm.im.abs()));
        if value > LARGEST_PHASE {
            let name = "the largest phase between two of the converter's matrices";
            return Err(Error::Parameter { name, value, requirement: "under π/2, which takes a finer step" });
        }
        logarithms -= logarithms.sum() / logarithms.len() as f64;

        let inverse = complex_inverse(&paths)?;
        let function = |of: &dyn Fn(Complex64) -> Complex64| -> Result<Array2<Complex64>> {
            Ok(complex_product(&(&paths * &logarithms.mapv(of)), &inverse)?)
        };
        Ok(Calibration {
            matrix: Some(complex_product(&function(&|logarithm| (logarithm * progress).exp())?, first)?),
            skew: Some(function(&|logarithm| Complex64::I * logarithm / (TAU * (high - low)))?),
            ..Calibration::default()
        })
    }
}
