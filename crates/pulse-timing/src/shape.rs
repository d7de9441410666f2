//! Signs that a pulse is clipped, or cut by its window.

use super::sums::{fold, sum_of};

/// The highest samples of a pulse, as heights over its baseline.
pub(super) struct Top {
    peak: f64,
    samples_at_peak: usize,
    next_highest: f64,
}

impl Top {
    pub fn of(samples: &[f64], height: impl Fn(f64) -> f64 + Sync) -> Self {
        let higher = |a: f64, b: f64| if b > a { b } else { a };
        let peak = fold(samples, &height, higher);
        Self {
            peak,
            samples_at_peak: sum_of(samples, |sample| f64::from(height(sample) == peak)) as usize,
            next_highest: fold(samples, |sample| if height(sample) < peak { height(sample) } else { 0.0 }, higher),
        }
    }

    /// Whether more samples share the peak than rounding explains. The area is in heights times samples.
    pub fn is_clipped(&self, area: f64) -> bool {
        self.is_clipped_at_width(area / self.peak)
    }

    /// The same for a pulse that is so many samples wide.
    pub fn is_clipped_at_width(&self, width: f64) -> bool {
        /// Noise alone often gives a few equal samples.
        const LEAST_SAMPLES: usize = 4;
        /// Leaves room for tops that are flatter than a Gaussian's.
        const MARGIN: f64 = 1.5;
        // A Gaussian of this width stays within one step of its peak for this many samples.
        let step = (self.peak - self.next_highest) / self.peak;
        let natural = std::f64::consts::FRAC_2_SQRT_PI * width * step.sqrt();
        self.samples_at_peak >= LEAST_SAMPLES && self.samples_at_peak as f64 > MARGIN * natural + 1.0
    }

    /// Whether the first or the last hundredth of the samples is still within the pulse.
    pub fn is_cut(&self, samples: &[f64], height: impl Fn(f64) -> f64, noise: f64) -> bool {
        const SHARE_OF_PEAK: f64 = 0.01;
        const SIGMAS: f64 = 4.0;
        let edge = samples.len().div_ceil(100);
        let limit = SHARE_OF_PEAK * self.peak + SIGMAS * noise / (edge as f64).sqrt();
        let ends = [&samples[..edge], &samples[samples.len() - edge..]];
        ends.iter().any(|end| end.iter().map(|&sample| height(sample)).sum::<f64>() / edge as f64 > limit)
    }
}

#[cfg(test)]
mod tests {
    use super::Top;

    #[test]
    fn the_top_is_that_of_the_sorted_heights() {
        // The longer records have several pieces, with the two highest values in some of them only.
        for count in [3, 8, 21, 70_000, 200_003] {
            for sign in [1.0, -1.0] {
                let sample = |index: usize| (40.0 * (7.0 * index as f64 / count as f64).sin()).round();
                let samples: Vec<f64> = (0..count).map(sample).collect();
                let height = |sample: f64| sign * (sample - 0.5);
                let mut heights: Vec<f64> = samples.iter().map(|&sample| height(sample)).chain([0.0]).collect();
                heights.sort_by(|a, b| b.total_cmp(a));
                let at_peak = heights.iter().take_while(|&&height| height == heights[0]).count();
                let top = Top::of(&samples, height);
                assert_eq!((top.peak, top.samples_at_peak, top.next_highest), (heights[0], at_peak, heights[at_peak]));
            }
        }
    }
}
