//! The sizes of W's derivatives near a carrier, from the sweep's own differences.

use ndarray::Array1;

use super::shape::{Combination, Shape};
use super::stencil::difference_weights;

/// The error of a quartic needs the two orders after it.
pub(super) const ORDERS: usize = 6;
/// The spacings of a difference's carriers that are tried. A wider one lets less noise in.
const STRIDES: [usize; 6] = [1, 2, 4, 8, 16, 32];

pub(super) struct Roughness {
    /// Entry k is the length of Γ's k-th derivative, for k from 1.
    pub sizes: [f64; ORDERS + 1],
    /// The highest derivative that stands out from the noise.
    pub highest: Option<Array1<f64>>,
    /// Whether the first does.
    pub is_varying: bool,
    /// The second difference over the first, if that stands out.
    pub bend: f64,
}

/// One order's differences, averaged over a few places.
struct Differences {
    square: f64,
    noise: f64,
    threshold: f64,
    central: Array1<f64>,
}

impl Roughness {
    /// `offsets` are the shapes' ω, in steps. An order that the data do not show is extrapolated from those below
    /// it, and `rate`, the rms difference of the modes' delays, says how fast W is expected to vary.
    pub fn near(shapes: &[Shape], offsets: &[f64], center: usize, rate: f64) -> Self {
        let mut roughness = Self { sizes: [0.0; ORDERS + 1], highest: None, is_varying: false, bend: 0.0 };
        let mut rate = rate;
        let mut first_stride = 0;
        let mut measured_ratio = 0.0;
        for order in 1..=ORDERS {
            // For a Gaussian spectrum of rates, each derivative is √(2k − 1) × their rms times the one before.
            let growth = ((2 * order - 1) as f64).sqrt();
            let mut size = if order == 1 { f64::INFINITY } else { roughness.sizes[order - 1] * rate * growth };
            let fitting = (first_stride..STRIDES.len()).take_while(|&index| order * STRIDES[index] < shapes.len());
            let mut widest = None;
            for index in fitting {
                let differences = Differences::around(shapes, offsets, center, order, STRIDES[index]);
                let is_clear = differences.square > differences.threshold;
                widest = Some(differences);
                // A higher order is noisier still, so it need not try the strides that failed for this one.
                first_stride = index;
                if is_clear {
                    break;
                }
            }
            match widest {
                Some(differences) if differences.square > differences.threshold => {
                    size = (differences.square - differences.noise).sqrt();
                    if order > 1 && roughness.sizes[order - 1] > 0.0 {
                        rate = size / (roughness.sizes[order - 1] * growth);
                        measured_ratio = rate * growth;
                    }
                    roughness.is_varying |= order == 1;
                    roughness.highest = Some(differences.central);
                }
                Some(differences) => size = size.min(differences.threshold.sqrt()),
                None => {}
            }
            roughness.sizes[order] = size;
        }
        roughness.bend = if roughness.is_varying { roughness.sizes[2] / roughness.sizes[1] } else { 0.0 };
        let shortfall = shortfall_of_a_difference(measured_ratio);
        roughness.sizes.iter_mut().zip(0..).for_each(|(size, order)| *size *= shortfall.powi(order));
        roughness
    }
}

/// On a wave that turns by θ in a step, a derivative multiplies by θ, and a difference by only `ratio` = 2 sin(θ/2).
fn shortfall_of_a_difference(ratio: f64) -> f64 {
    let sine = (0.5 * ratio).min(1.0);
    if sine > 0.0 { sine.asin() / sine } else { 1.0 }
}

impl Differences {
    /// Those centered on `center`, starting there and ending there, each moved inside the sweep.
    fn around(shapes: &[Shape], offsets: &[f64], center: usize, order: usize, stride: usize) -> Self {
        let span = order * stride;
        let mut starts = Vec::new();
        for before in [span / 2, 0, span] {
            let start = center.saturating_sub(before).min(shapes.len() - 1 - span);
            if !starts.contains(&start) {
                starts.push(start);
            }
        }
        let difference = |&start: &usize| {
            let members = || (start..=start + span).step_by(stride);
            let points: Vec<f64> = members().map(|member| offsets[member]).collect();
            Combination::of(members().map(|member| &shapes[member]), &difference_weights(&points))
        };
        let mut differences: Vec<Combination> = starts.iter().map(difference).collect();
        let mean = |of: fn(&Combination) -> f64| differences.iter().map(of).sum::<f64>() / starts.len() as f64;
        Self {
            square: mean(Combination::square),
            noise: mean(|difference| difference.noise),
            threshold: mean(Combination::threshold),
            central: differences.swap_remove(0).vector,
        }
    }
}
