//! Two errors that come with the table of readings, and are known only by their size.

use ndarray::Array1;

use super::BiasBound;

/// A bound on the error of an interpolation over frequency.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct InterpolationError {
    /// Over the differences among the states, which it may shrink or stretch by as much.
    pub relative: f64,
    /// What it makes of the readings' stated variance.
    pub share_of_variance: f64,
}

impl InterpolationError {
    pub fn bias(self, values: usize) -> BiasBound {
        BiasBound::scaled([1.0 - self.relative, 1.0 + self.relative], values)
    }
}

/// What is not known of the converter's matrix, as variances of each eigenvalue.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct CalibrationError {
    /// Over the square of its distance from the eigenvalues' mean.
    pub relative: f64,
    /// Of a delay, and of a transmission over the square of their mean.
    pub delay: f64,
    pub transmission: f64,
}

impl CalibrationError {
    /// For the DMGDs and then the mean delay.
    pub fn of_delays(self, dmgds: impl Iterator<Item = f64>) -> Array1<f64> {
        dmgds.map(|dmgd| self.relative * dmgd * dmgd + self.delay).chain([0.0]).collect()
    }

    /// For transmissions that lie this far from their `mean`.
    pub fn of_transmissions(self, distances: impl Iterator<Item = f64>, mean: f64) -> Array1<f64> {
        distances.map(|distance| self.relative * distance * distance + self.transmission * mean * mean).collect()
    }
}
