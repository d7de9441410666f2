//! The noise of samples that state none, from their differences of high order.
//!
//! Each further order of differences takes a smooth function down by its turn in a step, and leaves white noise as it is.
//! So once they stop falling, they are the noise: Hall, Kay and Titterington, Biometrika 77, 521 (1990).

use std::ops::Range;

use super::sample::{Combination, Sample};
use crate::parallel;

/// A function that turns by 0.5 rad in a step leaves under −85 dB in differences of this order.
const HIGHEST_ORDER: usize = 8;
const LEAST_ORDER: usize = 3;
/// Differences that fall by less than this factor in power from one order to the next have stopped.
const LEAST_FALL: f64 = 2.0;
/// The noise may change over a band, so it is averaged over this many carriers on each side.
const POOLED: usize = 32;

/// The differences of a grid's samples, each of which has the noise of one sample.
pub(crate) struct Scatter<'a> {
    samples: &'a [Sample],
    order: usize,
    /// For each first sample, the square of the difference of that order, and of the one before it.
    squares: [Vec<f64>; 2],
}

impl<'a> Scatter<'a> {
    pub fn of(samples: &'a [Sample]) -> Self {
        // Two differences tell more of the noise than one of a higher order, where there is room for them.
        let order = HIGHEST_ORDER.min(samples.len().saturating_sub(2)).max(2);
        let squares = [order + 1, order]
            .map(|count| parallel::map(samples.windows(count), |window| Combination::unexplained(window).square()));
        Self { samples, order, squares }
    }

    /// The carriers whose noise is averaged with this one's, of `count`.
    pub fn pool(index: usize, count: usize) -> Range<usize> {
        let end = (index.max(POOLED) + POOLED + 1).min(count);
        end.saturating_sub(2 * POOLED + 1)..end
    }

    /// E‖δ‖² of this sample, if the differences show it.
    pub fn noise(&self, index: usize) -> Option<f64> {
        let [own, before] = self.squares.each_ref().map(|squares| {
            let pool = &squares[Self::pool(index, squares.len())];
            pool.iter().sum::<f64>() / pool.len() as f64
        });
        (self.order >= LEAST_ORDER && before < LEAST_FALL * own).then_some(own)
    }

    /// The degrees of freedom that each component gives to that. Differences that overlap count as fewer, by the sum
    /// of their squared correlations, which is about √(π × order/2).
    pub fn freedom(&self) -> f64 {
        let count = Self::pool(0, self.squares[0].len()).len() as f64;
        1.0 + (count - 1.0).max(0.0) / (std::f64::consts::FRAC_PI_2 * self.order as f64).sqrt()
    }

    /// The length of the largest difference. Two samples have none.
    pub fn largest(&self) -> f64 {
        self.squares[0].iter().copied().fold(0.0, f64::max).sqrt()
    }

    /// A difference that has as little of this sample's own noise as may be, in a grid that shows its noise.
    pub fn beside(&self, index: usize) -> Combination {
        let last = self.squares[0].len() - 1;
        let [after, before] = [index, index.saturating_sub(self.order)].map(|start| start.min(last));
        let off_center = |start: usize| (2 * index).abs_diff(2 * start + self.order);
        let start = if off_center(after) >= off_center(before) { after } else { before };
        Combination::unexplained(&self.samples[start..=start + self.order])
    }
}
