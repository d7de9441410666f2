//! One quantity's scans on a common grid, by Lagrange's polynomials through the nearest samples.
//!
//! The scans' differences of the next order show what those polynomials miss. That part is taken to be unrelated from one
//! sample to the next, which is the worst case: for a smooth curve it overstates the error several times.

use ndarray::{Array2, Axis};

use crate::arrays::{median, span};
use crate::slope::stencil::{difference_weights, nearest};
use crate::uncertainty::{FALSE_ALARMS, InterpolationError, MEDIAN_SQUARE, chi_squared_tail};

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
    /// The usual distance between two samples.
    step: f64,
    /// For each scan, whether it is far rougher than the others, as a glitch or a jump makes it.
    are_broken: Vec<bool>,
}

impl Interpolated {
    /// The `passes` over the states may share their error. A scan is extrapolated to the carriers within `reach` of its ends, or if it
    /// is too short for a polynomial, gives its samples to those.
    pub fn new(scans: &[Samples], passes: f64, grid: &[f64], reach: f64) -> Self {
        let roughness = Roughness::of(scans);
        let mut values = Array2::from_elem((scans.len(), grid.len()), f64::NAN);
        let mut variances = values.clone();
        let [mut count, mut gains, mut noises, mut errors] = [0.0; 4];
        for ((scan, carrier), value) in values.indexed_iter_mut() {
            let (samples, frequency) = (&scans[scan], grid[carrier]);
            let own = &samples.frequencies;
            let closest = own.get(nearest(own, frequency, 1).start);
            let is_within_reach =
                |node: &f64| (node - frequency).abs() <= reach && nearest(grid, *node, 1).start == carrier;
            let is_long = own.len() >= roughness.nodes.min(FEWEST_SAMPLES);
            let spans = is_long && (own[0]..=own[own.len() - 1]).contains(&frequency);
            if !spans && !closest.is_some_and(is_within_reach) {
                continue;
            }
            let window = nearest(own, frequency, if is_long { roughness.nodes.min(own.len()) } else { 1 });
            let nodes = &own[window.clone()];
            let weights = lagrange_weights(nodes, frequency);
            let terms = || weights.iter().zip(window.clone());
            let gain: f64 = weights.iter().map(|weight| weight * weight).sum();
            let noise = samples
                .sigmas
                .as_ref()
                .map_or(0.0, |sigmas| terms().map(|(weight, at)| (weight * sigmas[at]).powi(2)).sum());
            let error = if is_long { roughness.error(nodes, frequency) } else { 0.0 };
            // Between its samples, such a scan says next to nothing.
            let is_broken = roughness.are_broken[scan] && !nodes.contains(&frequency);
            let doubt = if is_broken { gain * span(samples.values.iter().copied()).powi(2) } else { 0.0 };
            *value = terms().map(|(weight, at)| weight * samples.values[at]).sum();
            variances[[scan, carrier]] = noise + error * passes + doubt;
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
        let are_broken = are_broken(scans, nodes);
        let whole = || scans.iter().zip(&are_broken).filter(|own| !own.1).map(|own| own.0);
        let square = excess(whole(), nodes);
        Self { nodes, square, share: square / excess(whole(), 2).max(square).max(f64::MIN_POSITIVE), step, are_broken }
    }

    /// The variance of the error at a frequency.
    fn error(&self, nodes: &[f64], frequency: f64) -> f64 {
        /// Midway, an unrelated part errs by its own size, and by at most as much again through the nodes.
        const MIDWAY_GAIN: f64 = 2.0;
        let middle = ((nodes.len() - 1) / 2) as f64 + 0.5;
        let midway: f64 = (0..nodes.len()).map(|node| (node as f64 - middle).abs() * self.step).product();
        let distances: f64 = nodes.iter().map(|node| (node - frequency).abs()).product();
        if distances == 0.0 { 0.0 } else { MIDWAY_GAIN * self.square * (distances / midway).max(self.share).powi(2) }
    }
}

/// The square of each difference of an order, with weights of unit length, and what the noise gives to that.
fn differences(samples: &Samples, order: usize) -> impl Iterator<Item = [f64; 2]> {
    samples.frequencies.windows(order + 1).enumerate().map(|(start, nodes)| {
        let weights = difference_weights(nodes);
        let terms = || weights.iter().zip(start..);
        let difference: f64 = terms().map(|(weight, at)| weight * (samples.values[at] - samples.values[start])).sum();
        let noise = samples
            .sigmas
            .as_ref()
            .map_or(0.0, |sigmas| terms().map(|(weight, at)| (weight * sigmas[at]).powi(2)).sum());
        [difference * difference, noise]
            .map(|square| square / weights.iter().map(|weight| weight * weight).sum::<f64>())
    })
}

/// The mean square of the differences less what the noise gives, unless that may give all of it.
fn excess<'a>(scans: impl Iterator<Item = &'a Samples>, order: usize) -> f64 {
    let all = Vec::from_iter(scans.flat_map(|samples| differences(samples, order)));
    let [squares, noises] = [0, 1].map(|part| all.iter().map(|own| own[part]).sum::<f64>());
    // Neighboring differences share their samples, so that √order of them count as one.
    let freedom = (all.len() as f64 / (order as f64).sqrt()).ceil();
    let is_clear =
        squares > noises && chi_squared_tail((squares / noises).min(1e100) * freedom, freedom as usize) < FALSE_ALARMS;
    if is_clear { (squares - noises) / all.len() as f64 } else { 0.0 }
}

/// Whether each scan has a difference that is an outlier among all of them, of as high an order as it has.
fn are_broken(scans: &[Samples], highest: usize) -> Vec<bool> {
    /// Ten standard deviations, since some states' curves do bend more than others.
    const OVER_THE_MEDIAN: f64 = 100.0 / MEDIAN_SQUARE;
    let limit = |order| {
        OVER_THE_MEDIAN * median(scans.iter().flat_map(|own| differences(own, order)).map(|own| own[0]).collect())
    };
    let limits = Vec::from_iter((2..=highest).map(limit));
    let is_broken = |samples: &Samples| {
        let order = samples.values.len().saturating_sub(1).clamp(2, highest);
        differences(samples, order).any(|[square, noise]| square > limits[order - 2].max(OVER_THE_MEDIAN * noise))
    };
    scans.iter().map(|samples| samples.sigmas.is_some() && is_broken(samples)).collect()
}

fn lagrange_weights(nodes: &[f64], at: f64) -> Vec<f64> {
    let weight =
        |own: &f64| nodes.iter().filter(|other| *other != own).map(|other| (at - other) / (own - other)).product();
    nodes.iter().map(weight).collect()
}
