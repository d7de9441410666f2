//! The sizes of a function's derivatives near a carrier, from the sweep's own differences.
//!
//! Each order is measured by a divided difference, over the closest carriers at which it stands out from the noise. An
//! order that never does is extrapolated from the one below it, as for a process with a Gaussian spectrum, whose
//! derivatives' variances are its spectral moments.

use ndarray::Array1;

use super::sample::{Combination, Sample};
use super::stencil::difference_weights;

/// The error of a quartic needs the two orders after it.
pub(super) const ORDERS: usize = 6;
/// The spacings of a difference's carriers that are tried. A wider one lets less noise in.
const STRIDES: [usize; 6] = [1, 2, 4, 8, 16, 32];

/// How fast samples are expected to vary, from which an order that the data do not show is extrapolated.
#[derive(Clone, Copy)]
pub(crate) enum Rate {
    /// The rms difference of the modes' delays, in ps.
    Delays(f64),
    /// Samples of unit length have it as their first derivative.
    Own,
    /// The lower orders say nothing of the higher, so it may be a radian in a step.
    Any,
}

pub(super) struct Roughness {
    /// Entry k is the length of the k-th derivative, for k from 1.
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
    /// An index into `STRIDES`.
    stride: usize,
}

impl Roughness {
    /// `offsets` are the samples' ω, in units of the `step`.
    pub fn near(samples: &[Sample], offsets: &[f64], center: usize, expected: Rate, step: f64) -> Self {
        let mut rate = match expected {
            Rate::Delays(delay) => Some(delay * step),
            Rate::Own => None,
            Rate::Any => Some(1.0),
        };
        let mut roughness = Self { sizes: [0.0; ORDERS + 1], highest: None, is_varying: false, bend: 0.0 };
        let mut first_stride = 0;
        let mut measured_ratio = 0.0;
        let mut strides = [1; ORDERS + 1];
        for order in 1..=ORDERS {
            // For a Gaussian spectrum of rates, each derivative is √(2k − 1) × their rms times the one before.
            let growth = ((2 * order - 1) as f64).sqrt();
            let below = roughness.sizes[order - 1];
            let extrapolated = if order == 1 { f64::INFINITY } else { below * *rate.get_or_insert(below) * growth };
            let Some(differences) = Differences::closest_clear(samples, offsets, center, order, first_stride) else {
                roughness.sizes[order] = extrapolated;
                continue;
            };
            // A higher order is noisier still, so it need not try the strides that failed for this one.
            first_stride = differences.stride;
            if !differences.is_clear() {
                roughness.sizes[order] = extrapolated.min(differences.threshold.sqrt());
                continue;
            }
            let measured = (differences.square - differences.noise).sqrt();
            if below > 0.0 && !matches!(expected, Rate::Any) {
                measured_ratio = measured / below;
                rate = Some(measured_ratio / growth);
            }
            roughness.sizes[order] = measured;
            strides[order..].fill(STRIDES[first_stride]);
            roughness.is_varying |= order == 1;
            roughness.highest = Some(differences.central);
        }
        roughness.bend = if roughness.is_varying { roughness.sizes[2] / roughness.sizes[1] } else { 0.0 };
        for ((size, stride), order) in roughness.sizes.iter_mut().zip(strides).zip(0..) {
            *size *= shortfall_of_a_difference(measured_ratio * stride as f64).powi(order);
        }
        roughness
    }
}

/// On a wave that turns by θ in a stride, a derivative multiplies by θ, and a difference by only `ratio` = 2 sin(θ/2).
fn shortfall_of_a_difference(ratio: f64) -> f64 {
    let sine = (0.5 * ratio).min(1.0);
    if sine > 0.0 { sine.asin() / sine } else { 1.0 }
}

impl Differences {
    /// Those of the first stride from `first_stride` on that are clear, or else of the widest that the sweep has room
    /// for. `None` if it has room for none.
    fn closest_clear(
        samples: &[Sample],
        offsets: &[f64],
        center: usize,
        order: usize,
        first_stride: usize,
    ) -> Option<Self> {
        let mut widest = None;
        for stride in (first_stride..STRIDES.len()).take_while(|&stride| order * STRIDES[stride] < samples.len()) {
            if widest.insert(Self::around(samples, offsets, center, order, stride)).is_clear() {
                break;
            }
        }
        widest
    }

    /// Whether they stand out from the noise.
    fn is_clear(&self) -> bool {
        self.square > self.threshold
    }

    /// Those centered on `center`, starting there and ending there, each moved inside the sweep.
    fn around(samples: &[Sample], offsets: &[f64], center: usize, order: usize, stride: usize) -> Self {
        let span = order * STRIDES[stride];
        let mut starts = Vec::new();
        for before in [span / 2, 0, span] {
            let start = center.saturating_sub(before).min(samples.len() - 1 - span);
            if !starts.contains(&start) {
                starts.push(start);
            }
        }
        let difference = |&start: &usize| {
            let members = || (start..=start + span).step_by(STRIDES[stride]);
            let points: Vec<f64> = members().map(|member| offsets[member]).collect();
            Combination::of(members().map(|member| &samples[member]), &difference_weights(&points))
        };
        let mut differences: Vec<Combination> = starts.iter().map(difference).collect();
        let mean = |of: fn(&Combination) -> f64| differences.iter().map(of).sum::<f64>() / starts.len() as f64;
        Self {
            square: mean(Combination::square),
            noise: mean(|difference| difference.noise),
            threshold: mean(Combination::threshold),
            central: differences.swap_remove(0).vector,
            stride,
        }
    }
}
