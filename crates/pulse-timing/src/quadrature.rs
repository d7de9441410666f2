//! Composite Newton–Cotes rules for any number of evenly spaced samples.

use std::ops::Range;

use stokes_core::simd::prefetch_past;

use super::sums::in_pieces;

/// Away from the ends every rule repeats after this many samples.
const PERIOD: usize = 6;

/// A rule for integrating a sampled trace.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Quadrature {
    /// The trapezoid rule. Its even weights let the least noise through, and on a whole, smooth
    /// pulse it is also the most accurate.
    #[default]
    Trapezoid,
    /// Simpson's rule; with an odd number of intervals, the last three take the 3/8 rule.
    Simpson,
    /// Simpson's 3/8 rule, as in the paper; the last two or four intervals may take Simpson's.
    SimpsonThreeEighths,
}

/// Σw, Σwt, Σw², Σw²t and Σw²t², for a rule's weights w at the times t.
#[derive(Default)]
pub(super) struct WeightSums {
    w: f64,
    wt: f64,
    ww: f64,
    wwt: f64,
    wwtt: f64,
}

impl WeightSums {
    /// Σ w (offset + slope t)
    pub fn linear(&self, offset: f64, slope: f64) -> f64 {
        offset * self.w + slope * self.wt
    }

    /// Σ w² (offset + slope t)²
    pub fn squared(&self, offset: f64, slope: f64) -> f64 {
        offset * offset * self.ww + 2.0 * offset * slope * self.wwt + slope * slope * self.wwtt
    }
}

impl Quadrature {
    /// The weight of each of `samples` samples, in units of their interval. Two samples always get
    /// the trapezoid rule; from three on, both Simpson rules are exact for cubics.
    pub fn weights(self, samples: usize) -> impl Iterator<Item = f64> {
        (0..samples).map(move |index| self.weight(index, samples))
    }

    #[inline(always)]
    fn weight(self, index: usize, samples: usize) -> f64 {
        let intervals = samples - 1;
        // The intervals that do not fill this rule's panels go to the other Simpson rule.
        let (tail, tail_intervals) = match self {
            Self::Simpson if intervals > 1 => (Self::SimpsonThreeEighths, 3 * (intervals % 2)),
            Self::SimpsonThreeEighths if intervals > 1 => (Self::Simpson, [0, 4, 2][intervals % 3]),
            _ => return Self::Trapezoid.composite(index, intervals),
        };
        let joint = intervals - tail_intervals;
        self.composite(index, joint)
            + index.checked_sub(joint).map_or(0.0, |index| tail.composite(index, tail_intervals))
    }

    /// Σwv, Σwvt and Σ|wv|, for the samples' heights v over a baseline, and t counted from their middle.
    pub(super) fn integrate(self, samples: &[f64], baseline: f64) -> [f64; 3] {
        let count = samples.len();
        let time = |index: usize| index as f64 - 0.5 * (count - 1) as f64;
        let weighted = |index: usize, sums: [f64; 3]| sums.map(|sum| self.weight(index, count) * sum);
        let single = |index: usize| {
            let height = samples[index] - baseline;
            weighted(index, [height, height * time(index), height.abs()])
        };
        let regular = regular_span(0..count, count);
        // Samples a period apart share their weight, so each phase has plain sums, side by side in vectors.
        let of_piece = |offset: usize, piece: &[f64]| {
            let first = regular.start + offset;
            let (periods, rest) = piece.as_chunks::<PERIOD>();
            let [mut heights, mut moments, mut sizes] = [[0.0; PERIOD]; 3];
            let mut times: [f64; PERIOD] = std::array::from_fn(|phase| time(first + phase));
            for period in periods {
                prefetch_past(period);
                for phase in 0..PERIOD {
                    let height = period[phase] - baseline;
                    heights[phase] += height;
                    moments[phase] += height * times[phase];
                    sizes[phase] += height.abs();
                    times[phase] += PERIOD as f64;
                }
            }
            let phases =
                (0..PERIOD).map(|phase| weighted(first + phase, [heights[phase], moments[phase], sizes[phase]]));
            let end = first + piece.len();
            phases.chain((end - rest.len()..end).map(single)).fold([0.0; 3], add)
        };
        let ends = (0..regular.start).chain(regular.end..count);
        ends.map(single).fold(in_pieces(&samples[regular.clone()], of_piece, add), add)
    }

    /// The sums over a span of the samples, with t counted from their middle.
    pub(super) fn sums(self, span: Range<usize>, samples: usize) -> WeightSums {
        // Each phase of the period has a closed form.
        let period = if self == Self::Trapezoid { 1 } else { PERIOD };
        let mut sums = WeightSums::default();
        // Adds `count` samples of equal weight, one period apart, by the mean and variance of their times.
        let mut add_run = |first: usize, count: usize| {
            let weight = self.weight(first, samples);
            let count = count as f64;
            let step = period as f64;
            let mean = first as f64 + 0.5 * (step * (count - 1.0) - (samples - 1) as f64);
            let mean_square = mean * mean + step * step * (count * count - 1.0) / 12.0;
            sums.w += count * weight;
            sums.wt += count * weight * mean;
            sums.ww += count * weight * weight;
            sums.wwt += count * weight * weight * mean;
            sums.wwtt += count * weight * weight * mean_square;
        };
        let regular = regular_span(span.clone(), samples);
        for first in regular.clone().take(period) {
            add_run(first, (regular.end - first).div_ceil(period));
        }
        for index in (span.start..regular.start).chain(regular.end..span.end) {
            add_run(index, 1);
        }
        sums
    }

    /// The weight in whole panels over `intervals` intervals, and zero past them.
    #[inline(always)]
    fn composite(self, index: usize, intervals: usize) -> f64 {
        let (end, within) = match self {
            Self::Trapezoid => (0.5, 1.0),
            Self::Simpson => (1.0 / 3.0, if index.is_multiple_of(2) { 2.0 / 3.0 } else { 4.0 / 3.0 }),
            Self::SimpsonThreeEighths => (0.375, if index.is_multiple_of(3) { 0.75 } else { 1.125 }),
        };
        match index {
            _ if index > intervals || intervals == 0 => 0.0,
            _ if index == 0 || index == intervals => end,
            _ => within,
        }
    }
}

fn add(sums: [f64; 3], terms: [f64; 3]) -> [f64; 3] {
    std::array::from_fn(|k| sums[k] + terms[k])
}

/// The part of a span in which the weights repeat.
fn regular_span(span: Range<usize>, samples: usize) -> Range<usize> {
    let start = span.start.max(1).min(span.end);
    start..span.end.min(samples.saturating_sub(PERIOD)).max(start)
}

#[cfg(test)]
mod tests {
    use super::Quadrature::*;

    #[test]
    fn integrals_by_phase_equal_the_plain_sums() {
        for rule in [Trapezoid, Simpson, SimpsonThreeEighths] {
            for count in (2..40).chain([65_543, 140_001]) {
                let samples: Vec<f64> = (0..count).map(|index| (0.7 * index as f64).sin()).collect();
                let mut plain = [0.0; 3];
                for (index, (weight, sample)) in rule.weights(count).zip(&samples).enumerate() {
                    let term = weight * (sample - 0.25);
                    plain = super::add(plain, [term, term * (index as f64 - 0.5 * (count - 1) as f64), term.abs()]);
                }
                let sizes = [count, count * count, count].map(|size| size as f64);
                for ((fast, plain), size) in rule.integrate(&samples, 0.25).into_iter().zip(plain).zip(sizes) {
                    assert!((fast - plain).abs() < 1e-13 * size, "{rule:?} {count}");
                }
            }
        }
    }

    #[test]
    fn the_closed_form_moments_equal_the_plain_sums() {
        for (rule, samples) in
            [Trapezoid, Simpson, SimpsonThreeEighths].into_iter().flat_map(|rule| (2..40).map(move |n| (rule, n)))
        {
            for span in [0..samples, 0..samples / 3, samples / 2..samples, 1..1, samples - 1..samples] {
                let terms = |(index, w): (usize, f64)| {
                    let t = index as f64 - 0.5 * (samples - 1) as f64;
                    [w, w * t, w * w, w * w * t, w * w * t * t]
                };
                let rows: Vec<_> =
                    rule.weights(samples).enumerate().filter(|row| span.contains(&row.0)).map(terms).collect();
                let sums = rule.sums(span.clone(), samples);
                for (k, moment) in [sums.w, sums.wt, sums.ww, sums.wwt, sums.wwtt].into_iter().enumerate() {
                    assert!(
                        (moment - rows.iter().map(|row| row[k]).sum::<f64>()).abs() < 1e-10,
                        "{rule:?} {samples} {span:?}"
                    );
                }
            }
        }
    }
}
