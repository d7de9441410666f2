//! The weights of the slope at a carrier, over as many of its neighbors as the noise calls for.
//!
//! A polynomial is fitted to the nearest carriers. More of them and a lower degree let less noise through, and follow
//! the function less closely. The [`Roughness`] of the data gives each choice's error by Taylor's theorem, and the best is taken.

use std::f64::consts::TAU;
use std::ops::Range;

use super::roughness::{ORDERS, Rate, Roughness};
use super::sample::Sample;
use super::stencil::{nearest, slope_weights};

/// The numbers of carriers that are tried. Each lets about 0.6 times the noise of the one before it through.
const WIDTHS: [usize; 13] = [2, 3, 4, 5, 7, 9, 13, 19, 27, 41, 61, 91, 137];
const HIGHEST_DEGREE: usize = ORDERS - 2;

pub(crate) struct Choice<'a> {
    pub window: &'a [Sample],
    /// They give the slope against ω.
    pub weights: Vec<f64>,
    /// The rms lengths of that slope's two errors.
    pub noise: f64,
    pub truncation: f64,
    /// The square of the second over the first, for the polynomial that follows the samples best.
    pub least_truncation_ratio: f64,
    /// The distance in ω to the nearest other carrier.
    pub step: f64,
    pub(super) roughness: Roughness,
}

/// Its errors are squares, in units of the step.
struct Stencil {
    window: Range<usize>,
    weights: Vec<f64>,
    noise: f64,
    truncation: f64,
}

impl<'a> Choice<'a> {
    /// There must be two samples or more, at these ascending `frequencies`. `noise_share` is
    /// how much of the noise's square counts against the truncation's.
    pub fn at(frequency: f64, samples: &'a [Sample], frequencies: &[f64], rate: Rate, noise_share: f64) -> Self {
        let reach = nearest(frequencies, frequency, 2 * WIDTHS[WIDTHS.len() - 1]);
        let (samples, frequencies) = (&samples[reach.clone()], &frequencies[reach]);
        let distances = frequencies.iter().map(|other| (other - frequency).abs());
        let step = TAU * distances.filter(|&distance| distance > 0.0).fold(f64::INFINITY, f64::min);
        // In units of the step, high powers of the offsets neither overflow nor vanish.
        let offsets: Vec<f64> = frequencies.iter().map(|other| TAU * (other - frequency) / step).collect();
        let center = nearest(&offsets, 0.0, 1).start;
        let roughness = Roughness::near(samples, &offsets, center, rate, step);
        let stencils = stencils(samples, &offsets, &roughness);
        let [best, closest] = [noise_share, 0.0].map(|share| {
            let error = |stencil: &Stencil| share * stencil.noise + stencil.truncation;
            stencils.iter().min_by(|a, b| error(a).total_cmp(&error(b))).expect("a grid has two carriers")
        });
        Self {
            window: &samples[best.window.clone()],
            weights: best.weights.iter().map(|weight| weight / step).collect(),
            noise: best.noise.sqrt() / step,
            truncation: best.truncation.sqrt() / step,
            least_truncation_ratio: closest.truncation / closest.noise,
            step,
            roughness,
        }
    }

    /// The slope of a number that each sample has.
    pub fn slope_of(&self, value: fn(&Sample) -> f64) -> f64 {
        let first = value(&self.window[0]);
        self.window.iter().zip(&self.weights).map(|(sample, weight)| weight * (value(sample) - first)).sum()
    }
}

fn stencils(samples: &[Sample], offsets: &[f64], roughness: &Roughness) -> Vec<Stencil> {
    let mut stencils = Vec::new();
    let mut widths: Vec<usize> = WIDTHS.iter().map(|&width| width.min(samples.len())).collect();
    widths.dedup();
    for width in widths {
        let window = nearest(offsets, 0.0, width);
        let offsets = &offsets[window.clone()];
        for (weights, degree) in slope_weights(offsets, HIGHEST_DEGREE.min(width - 1)).into_iter().zip(1..) {
            // What the weights make of the term of this order in Taylor's series.
            let taylor_error = |order: usize| {
                let moment: f64 = weights.iter().zip(offsets).map(|(weight, x)| weight * x.powi(order as i32)).sum();
                moment * roughness.sizes[order] / (1..=order).product::<usize>() as f64
            };
            stencils.push(Stencil {
                noise: weights.iter().zip(&samples[window.clone()]).map(|(w, sample)| w * w * sample.noise).sum(),
                truncation: taylor_error(degree + 1).powi(2) + taylor_error(degree + 2).powi(2),
                window: window.clone(),
                weights,
            });
        }
    }
    stencils
}
