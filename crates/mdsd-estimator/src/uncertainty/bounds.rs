//! The errors that come with the table of readings, and are known only by their size.

use std::f64::consts::SQRT_2;

use ndarray::{Array1, ArrayView1};

use super::{BiasBound, NORMAL_QUANTILE};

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
    /// That of an entry of the matrix which takes the modes to their true coordinates. It moves no eigenvalue.
    pub frame: f64,
    /// How far whole groups of delays may be off. This one is a bound, and no variance.
    pub margin: f64,
}

impl CalibrationError {
    /// For the DMGDs and then the mean delay, from each DMGD less its group's mean. The mean moves too, so even a DMGD of zero has an error.
    pub fn of_delays(self, dmgds: impl Iterator<Item = f64>) -> Array1<f64> {
        let squares = Array1::from_iter(dmgds).pow2();
        let of_mean = squares.sum() / (squares.len() as f64).powi(2);
        let of_each = squares.iter().map(|square| self.relative * (square + of_mean) + self.delay);
        of_each.chain([self.relative * of_mean + self.delay / squares.len() as f64]).collect()
    }

    /// For transmissions that lie this far from their `mean`.
    pub fn of_transmissions(self, distances: impl Iterator<Item = f64>, mean: f64) -> Array1<f64> {
        distances.map(|distance| self.relative * distance * distance + self.transmission * mean * mean).collect()
    }
}

/// What runs with a known answer miss by. The default is nothing.
///
/// The MDL in dB and its rms are subadditive, and so are the DMGDs by Weyl's inequality. So a null run's bound what its fault adds.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Misses {
    pub mdl_db: f64,
    pub rms_mdl_db: f64,
    /// The null run's DMGD that is farthest from zero.
    pub delay_ps: f64,
    /// The share by which impure states shrink an operator's entries between two modes.
    pub shrinkage: f64,
}

impl Misses {
    /// The most that this shrinkage calls for, once the eigenvalues have this `gain` for the launch's.
    pub fn greatest_factor(self, gain: f64) -> f64 {
        ((1.0 - self.shrinkage) * gain).recip().max(1.0)
    }

    /// For these eigenvalues. The diagonal of their operator does not shrink, and gives each about √2/(N + 1) of their rms.
    pub fn margin_of_diagonal(self, values: ArrayView1<'_, f64>) -> f64 {
        (self.greatest_factor(1.0) - 1.0) * NORMAL_QUANTILE * SQRT_2 * values.std(0.0) / (values.len() + 1) as f64
    }
}
