//! One quantity's scans on a common grid, by Lagrange's polynomials through the nearest samples.
//!
//! The scans' differences of the next order show what those polynomials miss. That part is taken to be unrelated from one
//! sample to the next, which is the worst case: for a smooth curve it overstates the error several times.

use crate::noise::launch::InterpolationError;
use ndarray::{Array2, Axis};

use crate::slope::stencil::{difference_weights, nearest};

/// A line through two samples, and a third to judge it by.
pub(super) const FEWEST_SAMPLES: usize = 3;
/// A quintic. A higher degree would amplify the noise at a scan's ends.
const MOST_NODES: usize = 6;

/// One scan, by ascending frequency.
pub(super) struct Samples {
    pub frequencies: Vec<f64>,
    pub values: Vec<f64>,
    pub sigmas: Option<Vec<f64>>,
}

/// The arrays are indexed by (scan, carrier), and a value is NaN where the scan does not reach.
pub(super) struct Interpolated {
    pub values: Array2<f64>,
    /// With the interpolation's own error.
    pub sigmas: Option<Array2<f64>>,
    pub error: InterpolationError,
    /// The mean of neighboring carriers has no less noise than that of the samples, though each carrier has this many times less.
    pub correlation: f64,
}

/// What the polynomials miss.
struct Roughness {
    nodes: usize,
    /// The mean square of that part.
    square: f64,
    /// Its share of all that bends. Near 1, the samples do not follow the curve, and even a small offset has the full error.
    share: f64,
    /// The product of the distances to the nodes, midway between two samples of the usual step.
    midway: f64,
}

impl Interpolated {
    /// The `passes` over the states may share their error. A scan that is too short for a polynomial gives its samples to the
    /// carriers within `reach`.
    pub fn new(scans: &[Samples], passes: f64, grid: &[f64], reach: f64) -> Self {
        let roughness = Roughness::of(scans);
        let mut values = Array2::from_elem((scans.len(), grid.len()), f64::NAN);
        let mut variances = values.clone();
        let [mut count, mut gains, mut noises, mut errors] = [0.0; 4];
        for ((scan, carrier), value) in values.indexed_iter_mut() {
            let (samples, frequency) = (&scans[scan], grid[carrier]);
            let own = &samples.frequencies;
            let spans = own.len() >= roughness.nodes && (own[0]..=own[own.len() - 1]).contains(&frequency);
            let window = nearest(own, frequency, if spans { roughness.nodes } else { 1 });
            let is_within_reach =
                |node: &f64| (node - frequency).abs() <= reach && nearest(grid, *node, 1).start == carrier;
            let nodes = &own[window.clone()];
            if !spans && !nodes.first().is_some_and(is_within_reach) {
                continue;
            }
            let weights = lagrange_weights(nodes, frequency);
            let terms = || weights.iter().zip(window.clone());
            let gain: f64 = weights.iter().map(|weight| weight * weight).sum();
            let noise = samples
                .sigmas
                .as_ref()
                .map_or(0.0, |sigmas| terms().map(|(weight, at)| (weight * sigmas[at]).powi(2)).sum());
            let error = if spans { roughness.error(nodes, frequency) } else { 0.0 };
            *value = terms().map(|(weight, at)| weight * samples.values[at]).sum();
            variances[[scan, carrier]] = noise + error * passes;
            [count, gains, noises, errors] = [count + 1.0, gains + gain, noises + noise, errors + error];
        }
        let among_scans = values.axis_iter(Axis(1)).map(|at_carrier| {
            let read = ndarray::Array1::from_iter(at_carrier.iter().copied().filter(|value| !value.is_nan()));
            if read.is_empty() { 0.0 } else { read.var(0.0) * read.len() as f64 }
        });
        let has_sigmas = scans.iter().all(|samples| samples.sigmas.is_some());
        Self {
            error: InterpolationError {
                relative: (errors / among_scans.sum::<f64>().max(errors).max(f64::MIN_POSITIVE)).sqrt(),
                share_of_variance: if has_sigmas && errors > 0.0 { errors / (errors + noises / passes) } else { 0.0 },
            },
            correlation: (count / gains).max(1.0),
            sigmas: has_sigmas.then(|| variances.sqrt()),
            values,
        }
    }
}

impl Roughness {
    fn of(scans: &[Samples]) -> Self {
        let long = || scans.iter().filter(|samples| samples.values.len() >= FEWEST_SAMPLES);
        let length = median(long().map(|samples| samples.values.len() as f64).collect()) as usize;
        let nodes = length.clamp(FEWEST_SAMPLES, MOST_NODES + 1) - 1;
        let step =
            median(long().flat_map(|samples| samples.frequencies.windows(2).map(|pair| pair[1] - pair[0])).collect());
        let middle = ((nodes - 1) / 2) as f64 + 0.5;
        let square = mean_square_of_differences(scans, nodes);
        Self {
            nodes,
            square,
            share: square / mean_square_of_differences(scans, 2).max(square).max(f64::MIN_POSITIVE),
            midway: (0..nodes).map(|node| (node as f64 - middle).abs() * step).product(),
        }
    }

    /// The variance of the error at a frequency.
    fn error(&self, nodes: &[f64], frequency: f64) -> f64 {
        /// Midway, an unrelated part errs by its own size, and by at most as much again through the nodes.
        const MIDWAY_GAIN: f64 = 2.0;
        let distances: f64 = nodes.iter().map(|node| (node - frequency).abs()).product();
        if distances == 0.0 {
            0.0
        } else {
            MIDWAY_GAIN * self.square * (distances / self.midway).max(self.share).powi(2)
        }
    }
}

/// That of all the differences of an order, each with weights of unit length, less what the noise gives.
fn mean_square_of_differences(scans: &[Samples], order: usize) -> f64 {
    let [mut sum, mut count] = [0.0; 2];
    for samples in scans {
        for (start, nodes) in samples.frequencies.windows(order + 1).enumerate() {
            let weights = difference_weights(nodes);
            let terms = || weights.iter().zip(start..);
            let difference: f64 =
                terms().map(|(weight, at)| weight * (samples.values[at] - samples.values[start])).sum();
            let noise = samples
                .sigmas
                .as_ref()
                .map_or(0.0, |sigmas| terms().map(|(weight, at)| (weight * sigmas[at]).powi(2)).sum());
            sum += (difference * difference - noise) / weights.iter().map(|weight| weight * weight).sum::<f64>();
            count += 1.0;
        }
    }
    (sum / f64::max(count, 1.0)).max(0.0)
}

fn lagrange_weights(nodes: &[f64], at: f64) -> Vec<f64> {
    let weight =
        |own: &f64| nodes.iter().filter(|other| *other != own).map(|other| (at - other) / (own - other)).product();
    nodes.iter().map(weight).collect()
}

pub(super) fn median(mut values: Vec<f64>) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}
