//! Signs that a pulse is clipped, or cut by its window.

use std::cmp::Ordering;

use super::record::reduce_over;

/// The highest samples of a pulse, as heights over its baseline.
#[derive(Clone, Copy, Default)]
pub(super) struct Top {
    peak: f64,
    samples_at_peak: usize,
    next_highest: f64,
}

impl Top {
    pub fn of(samples: &[f64], height: impl Fn(f64) -> f64 + Sync) -> Self {
        let single = |index: usize| Self { peak: height(samples[index]), samples_at_peak: 1, next_highest: 0.0 };
        reduce_over(0..samples.len(), Self::default(), single, Self::merge)
    }

    #[inline]
    fn merge(self, other: Self) -> Self {
        if other.peak < self.next_highest {
            return self;
        }
        match self.peak.partial_cmp(&other.peak) {
            Some(Ordering::Greater) => Self { next_highest: other.peak, ..self },
            Some(Ordering::Less) => Self { next_highest: self.peak.max(other.next_highest), ..other },
            _ => Self {
                peak: self.peak,
                samples_at_peak: self.samples_at_peak + other.samples_at_peak,
                next_highest: self.next_highest.max(other.next_highest),
            },
        }
    }

    /// Whether more samples share the peak than rounding explains. The area is in heights times samples.
    pub fn is_clipped(&self, area: f64) -> bool {
        /// Noise alone often gives a few equal samples.
        const LEAST_SAMPLES: usize = 4;
        /// Leaves room for tops that are flatter than a Gaussian's.
        const MARGIN: f64 = 1.5;
        // A Gaussian of this area stays within one step of its peak for this many samples.
        let step = (self.peak - self.next_highest) / self.peak;
        let natural = std::f64::consts::FRAC_2_SQRT_PI * area / self.peak * step.sqrt();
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
