//! The level of each later stretch against the first, and a ramp for each stretch that shows no walk of its own.
//!
//! They have no prior, so their fit is a linear map of the readings. A result's influence is passed through that map,
//! and every source of error then reaches the result with the levels' own error in it.

use ndarray::{Array1, Array2, ArrayView1};
use stokes_core::linalg;

use super::Timeline;
use crate::{Result, parallel};

/// A shape that leaves a smaller share of its square in the residuals is not determined.
const LEAST_VISIBLE: f64 = 1e-9;

/// What a shape leaves in a fit.
pub(crate) struct Trace {
    /// The residuals that it would leave.
    pub residuals: Array1<f64>,
    /// Those times the readings' weights: its product with any other residuals is their inner product.
    pub weighted: Array1<f64>,
    /// Its own square under those weights.
    pub square: f64,
}

/// Each array has a row for each shape, and a column for each reading.
#[derive(Debug)]
pub(crate) struct Levels {
    /// Orthonormal in what they leave in the residuals.
    shapes: Array2<f64>,
    gains: Array1<f64>,
    /// The shapes' residuals, and the derivatives of their coefficients by the readings.
    residuals: Array2<f64>,
    derivatives: Array2<f64>,
}

impl Levels {
    /// None yet. Reading j moves by `gains[j]` times a level.
    pub fn new(gains: Array1<f64>) -> Self {
        let empty = || Array2::zeros((0, gains.len()));
        Self { shapes: empty(), residuals: empty(), derivatives: empty(), gains }
    }

    pub fn count(&self) -> usize {
        self.shapes.nrows()
    }

    /// Adds the step of each later stretch that the readings determine.
    pub fn add_steps(&mut self, timeline: &Timeline, trace: &impl Fn(Array1<f64>) -> Result<Trace>) -> Result<()> {
        for readings in &timeline.stretches[1..] {
            self.add(readings, &vec![1.0; readings.len()], f64::INFINITY, trace)?;
        }
        Ok(())
    }

    /// Adds a ramp over these readings, unless its error would put more than `most_variance` into the fit, summed over
    /// the readings and in units of their variance. Returns whether it did.
    pub fn add_ramp(
        &mut self,
        readings: &[usize],
        timeline: &Timeline,
        most_variance: f64,
        trace: &impl Fn(Array1<f64>) -> Result<Trace>,
    ) -> Result<bool> {
        let times = Array1::from(timeline.times_of(readings)) - timeline.times[readings[0]];
        self.add(readings, &(&times - times.mean().unwrap_or(0.0)).to_vec(), most_variance, trace)
    }

    /// One step of Gram and Schmidt.
    fn add(
        &mut self,
        readings: &[usize],
        values: &[f64],
        most_variance: f64,
        trace: &impl Fn(Array1<f64>) -> Result<Trace>,
    ) -> Result<bool> {
        let mut shape = Array1::zeros(self.gains.len());
        readings.iter().zip(values).for_each(|(&reading, &value)| shape[reading] = value);
        let Trace { mut residuals, mut weighted, square } = trace(&shape * &self.gains)?;
        let absorbed = square - weighted.dot(&residuals);
        let overlaps = self.derivatives.dot(&residuals);
        shape -= &overlaps.dot(&self.shapes);
        residuals -= &overlaps.dot(&self.residuals);
        weighted -= &overlaps.dot(&self.derivatives);
        let information = weighted.dot(&residuals);
        let is_determined = information > LEAST_VISIBLE * square && absorbed / information <= most_variance;
        if is_determined {
            for (rows, row) in
                [(&mut self.shapes, shape), (&mut self.residuals, residuals), (&mut self.derivatives, weighted)]
            {
                rows.push_row((row / information.sqrt()).view()).expect("an entry for each reading");
            }
        }
        Ok(is_determined)
    }

    /// The level at each reading that a fit's residuals show.
    pub fn values(&self, residuals: &Array1<f64>) -> Array1<f64> {
        self.derivatives.dot(residuals).dot(&self.shapes)
    }

    /// What the levels' fit leaves of each row of residuals.
    pub fn leftovers(&self, residuals: Array2<f64>) -> Result<Array2<f64>> {
        if self.count() == 0 {
            return Ok(residuals);
        }
        Ok(&residuals - linalg::product(&linalg::product(&residuals, self.derivatives.t())?, &self.residuals)?)
    }

    /// For each shape, the derivatives of its coefficient by the readings, and what it adds to the readings.
    pub fn steps(&self) -> impl Iterator<Item = (ArrayView1<'_, f64>, Array1<f64>)> {
        self.derivatives.outer_iter().zip(self.shapes.outer_iter().map(|shape| &shape * &self.gains))
    }

    /// Turns the influence of readings whose levels were removed into that of the raw ones.
    pub fn pass_back(&self, influence: &mut Array2<f64>) {
        let effects = &self.shapes * &self.gains;
        parallel::map(influence.outer_iter_mut(), |mut row| {
            for (slope, derivatives) in effects.dot(&row).into_iter().zip(self.derivatives.outer_iter()) {
                row.scaled_add(-slope, &derivatives);
            }
        });
    }
}
