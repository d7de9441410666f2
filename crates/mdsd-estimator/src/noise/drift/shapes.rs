//! The shapes that a walk is made of: a line, a parabola and cosines over the readings' times, each with zero mean.
//!
//! They are quick to make and large to keep, so they are made again for a few readings at a time.

use std::f64::consts::PI;
use std::ops::Range;

use ndarray::{Array1, Array2, Axis, Slice, Zip};

/// The number of shapes is 2√readings, within these bounds. Each costs one solve.
const FEWEST_SHAPES: usize = 48;
const MOST_SHAPES: usize = 256;
/// The shapes at this many readings stay in a processor's cache.
pub(crate) const READINGS_AT_ONCE: usize = 512;

#[derive(Debug)]
pub(super) struct Shapes {
    /// From 0 to 1, and the first cosine there.
    progress: Array1<f64>,
    fundamental: Array1<f64>,
    means: Array1<f64>,
    unit: f64,
}

impl Shapes {
    /// Each has the height `unit`. `None` if the times are all equal.
    pub fn new(times: &[f64], unit: f64) -> Option<Self> {
        let first = times.iter().copied().fold(f64::INFINITY, f64::min);
        let span = times.iter().copied().fold(f64::NEG_INFINITY, f64::max) - first;
        if span <= 0.0 {
            return None;
        }
        let progress: Array1<f64> = times.iter().map(|time| (time - first) / span).collect();
        let count = (2 * times.len().isqrt()).clamp(FEWEST_SHAPES, MOST_SHAPES).min(times.len());
        let raw =
            Self { fundamental: progress.mapv(|u| (PI * u).cos()), progress, means: Array1::zeros(count), unit: 1.0 };
        let sums = raw.blocks().fold(Array1::zeros(count), |sums, block| sums + raw.at(block).sum_axis(Axis(1)));
        Some(Self { means: sums / times.len() as f64, unit, ..raw })
    }

    pub fn count(&self) -> usize {
        self.means.len()
    }

    /// All the readings, a few at a time.
    pub fn blocks(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let readings = self.progress.len();
        (0..readings).step_by(READINGS_AT_ONCE).map(move |start| start..readings.min(start + READINGS_AT_ONCE))
    }

    /// A row for each shape, and a column for each of these readings.
    pub fn at(&self, readings: Range<usize>) -> Array2<f64> {
        self.of(readings.into())
    }

    /// The same for a block's worth of readings from all over. The shapes are smooth, so that gives their averages.
    pub fn sample(&self) -> Array2<f64> {
        self.of(Slice::from(..).step_by(self.progress.len().div_ceil(READINGS_AT_ONCE).cast_signed()))
    }

    fn of(&self, readings: Slice) -> Array2<f64> {
        let progress = self.progress.slice_axis(Axis(0), readings);
        let fundamental = self.fundamental.slice_axis(Axis(0), readings);
        let mut shapes = Array2::zeros((self.count(), progress.len()));
        let mut previous = Array1::ones(progress.len());
        let mut cosine = fundamental.to_owned();
        for (shape, (row, &mean)) in shapes.outer_iter_mut().zip(&self.means).enumerate() {
            let scaled = |value: f64| (value - mean) * self.unit;
            match shape {
                0 => Zip::from(row).and(progress).for_each(|out, &u| *out = scaled(u)),
                1 => Zip::from(row).and(progress).for_each(|out, &u| *out = scaled((2.0 * u - 1.0).powi(2))),
                // cos (k + 1)x = 2 cos x cos kx − cos (k − 1)x.
                _ => Zip::from(row).and(fundamental).and(&mut cosine).and(&mut previous).for_each(
                    |out, first, cosine, previous| {
                        *out = scaled(*cosine);
                        let next = 2.0 * first * *cosine - *previous;
                        *previous = std::mem::replace(cosine, next);
                    },
                ),
            }
        }
        shapes
    }
}
