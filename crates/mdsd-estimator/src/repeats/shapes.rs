//! The shapes that a walk is made of: a step for each jump, a line, a parabola and cosines, each with zero mean.
//!
//! They are quick to make and large to keep, so they are made again for a few readings at a time.

use std::f64::consts::PI;

use ndarray::{Array1, Array2, Axis, Zip};

use crate::arrays::span;

/// The number of smooth shapes is 2√readings, within these bounds.
const FEWEST_SHAPES: usize = 48;
const MOST_SHAPES: usize = 256;
/// The shapes at this many readings stay in a processor's cache.
pub(super) const READINGS_AT_ONCE: usize = 512;

pub(super) struct Shapes {
    start: f64,
    span: f64,
    /// The two times between which each jump lies.
    pub jumps: Vec<[f64; 2]>,
    /// What was taken from each.
    pub means: Array1<f64>,
    pub unit: f64,
    /// How many readings they are over.
    pub readings: usize,
}

impl Shapes {
    /// Each has the height `unit`. `None` if the times are all equal.
    pub fn new(times: &[f64], jumps: Vec<[f64; 2]>, unit: f64) -> Option<Self> {
        let start = times.iter().copied().fold(f64::INFINITY, f64::min);
        let span = Some(span(times.iter().copied())).filter(|&span| span > 0.0)?;
        let count = jumps.len() + (2 * times.len().isqrt()).clamp(FEWEST_SHAPES, MOST_SHAPES).min(times.len());
        let raw = Self { start, span, jumps, means: Array1::zeros(count), unit: 1.0, readings: times.len() };
        let sums = times
            .chunks(READINGS_AT_ONCE)
            .fold(Array1::zeros(count), |sums, times| sums + raw.at(times).sum_axis(Axis(1)));
        Some(Self { means: sums / times.len() as f64, unit, ..raw })
    }

    pub fn count(&self) -> usize {
        self.means.len()
    }

    /// A row for each shape, and a column for each of these times.
    pub fn at(&self, times: &[f64]) -> Array2<f64> {
        let progress: Array1<f64> = times.iter().map(|time| (time - self.start) / self.span).collect();
        let fundamental = progress.mapv(|u| (PI * u).cos());
        let mut shapes = Array2::zeros((self.count(), times.len()));
        let (mut previous, mut cosine) = (Array1::ones(times.len()), fundamental.clone());
        for (shape, (row, &mean)) in shapes.outer_iter_mut().zip(&self.means).enumerate() {
            let scaled = |value: f64| (value - mean) * self.unit;
            match shape.checked_sub(self.jumps.len()) {
                // A reading between a jump's two times may lie on either side of it.
                None => {
                    let [before, after] = self.jumps[shape];
                    Zip::from(row).and(times).for_each(|out, &time| {
                        *out = scaled(0.5 * (f64::from(time > before) + f64::from(time >= after)))
                    });
                }
                Some(0) => Zip::from(row).and(&progress).for_each(|out, &u| *out = scaled(u)),
                Some(1) => Zip::from(row).and(&progress).for_each(|out, &u| *out = scaled((2.0 * u - 1.0).powi(2))),
                // cos (k + 1)x = 2 cos x cos kx − cos (k − 1)x.
                Some(_) => Zip::from(row).and(&fundamental).and(&mut cosine).and(&mut previous).for_each(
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
