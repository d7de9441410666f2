//! The head and the tail of a record, which hold no pulse.

use std::ops::Range as Span;

use super::sums::{in_pieces, scatter, sum_of};

/// Where a record's baseline is read.
pub(super) struct Quiet {
    pub head: Span<usize>,
    pub tail: Span<usize>,
}

impl Quiet {
    /// All that is outside the window, or the first and the last tenth if that is more.
    pub fn new(samples: usize, window: &Span<usize>) -> Self {
        let tenth = samples.div_ceil(10);
        if samples - window.len() >= 2 * tenth {
            Self { head: 0..window.start, tail: window.end..samples }
        } else {
            Self { head: 0..tenth, tail: samples - tenth..samples }
        }
    }

    pub fn count(&self) -> usize {
        self.head.len() + self.tail.len()
    }

    pub fn spans(&self) -> [Span<usize>; 2] {
        [self.head.clone(), self.tail.clone()]
    }

    pub fn mean(&self, samples: &[f64]) -> f64 {
        // Counting from a sample makes the mean of a flat record exact.
        let [head, tail] = self.spans().map(|span| sum_of(&samples[span], |sample| sample - samples[0]));
        samples[0] + (head + tail) / self.count() as f64
    }

    /// A sample's standard deviation if the noise is white: a second difference has six times its variance.
    pub fn white_noise(&self, samples: &[f64]) -> f64 {
        let mut spans = self.spans();
        if spans.iter().all(|span| span.len() < 3) {
            // A short record's quiet spans hold no second difference, and then its ends must do.
            spans = [0..samples.len().min(3), samples.len().saturating_sub(3)..samples.len()];
        }
        let mut sum = 0.0;
        let mut count = 0;
        for span in spans {
            let firsts = &samples[span.start..span.end.saturating_sub(2).max(span.start)];
            let of_piece = |first: usize, piece: &[f64]| -> f64 {
                let threes = samples[span.start + first..].windows(3).take(piece.len());
                threes.map(|three| (three[0] - 2.0 * three[1] + three[2]).powi(2)).sum()
            };
            count += firsts.len();
            sum += in_pieces(firsts, of_piece, |a, b| a + b);
        }
        (sum / (6 * count.max(1)) as f64).sqrt()
    }

    /// The tail's level less the head's, if neither noise of any color nor a pulse's wings explain it.
    pub fn step(&self, samples: &[f64]) -> Option<f64> {
        /// Fewer samples do not show their own scatter.
        const LEAST_SAMPLES: usize = 4;
        /// Noise and wings scatter the samples within a span by about as much as they move its mean.
        const SCATTERS: f64 = 8.0;
        if self.head.len().min(self.tail.len()) < LEAST_SAMPLES {
            return None;
        }
        let spans = self.spans().map(|span| &samples[span]);
        let [before, after] = spans.map(|span| span[0] + sum_of(span, |sample| sample - span[0]) / span.len() as f64);
        let scatter = ((scatter(spans[0]) + scatter(spans[1])) / (self.count() - 2) as f64).sqrt();
        Some(after - before).filter(|step| step.abs() > SCATTERS * scatter)
    }
}
