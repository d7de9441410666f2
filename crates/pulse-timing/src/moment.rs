//! One trace → the pulse's area and its first-moment delay ∫ t v dt / ∫ v dt.

use std::ops::Range as Span;

use num_traits::AsPrimitive;

use super::outcome::{Polarity, Pulse, PulseWarning};
use super::quadrature::{Quadrature, WeightSums};
use super::quiet::Quiet;
use super::record::{self, Record};
use super::shape::Top;
use crate::error::Range;
use crate::{Error, Result};

/// A pulse is clear if its area is this many times the area's noise.
pub(super) const CLEAR_SIGMAS: f64 = 5.0;
/// An area under this share of ∫|v| dt is rounding error.
const ROUNDING: f64 = 1e-12;
/// A step in the baseline matters if it adds this share of the area over the window.
const STEP_SHARE: f64 = 0.01;

/// The level that is subtracted from a trace.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Baseline {
    /// The mean of the quiet samples: the first and the last tenth of the record, and with a window
    /// that leaves out more than that, all the samples outside it.
    #[default]
    Automatic,
    /// A known level; 0 leaves the trace as it is.
    Level(f64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Window {
    from: f64,
    to: f64,
}

/// What a unit of noise in each block of a record adds to the results.
pub(super) struct Influence {
    pub delay: Vec<f64>,
    pub area: Vec<f64>,
}

/// Settings for turning traces into pulses. Use the same ones for all the traces of a measurement.
///
/// It looks at one trace at a time. A [`Timer`](super::Timer) measures the noise over many.
///
/// ```
/// use pulse_timing::Analyzer;
/// let trace: Vec<f64> = (0..201).map(|k| (-((k as f64 - 103.25) / 10.0).powi(2)).exp()).collect();
/// let pulse = Analyzer::new().analyze(&trace, 0.0, 1.0)?;
/// assert!((pulse.delay() - 103.25).abs() < 1e-9);
/// # Ok::<(), pulse_timing::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[must_use]
pub struct Analyzer {
    quadrature: Quadrature,
    baseline: Baseline,
    window: Option<Window>,
    pub(super) noise: Option<f64>,
}

impl Analyzer {
    /// The trapezoid rule over the whole record, with an automatic baseline and noise level.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the integration rule.
    pub fn quadrature(self, quadrature: Quadrature) -> Self {
        Self { quadrature, ..self }
    }

    /// Sets the baseline.
    pub fn baseline(self, baseline: Baseline) -> Self {
        Self { baseline, ..self }
    }

    /// Integrates only the samples from time `from` to `to`. The delay's noise grows as the window's
    /// length to the power 3/2, so keep it just wide enough for the pulse.
    pub fn window(self, from: f64, to: f64) -> Self {
        Self { window: Some(Window { from, to }), ..self }
    }

    /// Sets the standard deviation of one sample. Otherwise it comes from the second differences of
    /// the quiet samples, which understates noise that is correlated from sample to sample.
    pub fn noise(self, sample_std: f64) -> Self {
        Self { noise: Some(sample_std), ..self }
    }

    /// Analyzes samples taken at `start`, `start` + `interval`, ….
    ///
    /// # Errors
    /// [`Error::TooShort`] with under two samples in the window; [`Error::NoPulse`] if the area is
    /// zero; [`Error::Value`] or [`Error::Parameter`] for a number that is not finite or in range.
    pub fn analyze(&self, samples: &[f64], start: f64, interval: f64) -> Result<Pulse> {
        record::check(samples, start, interval)?;
        self.analyze_checked(samples, start, interval)
    }

    /// [`analyze`](Self::analyze) for samples of any float or integer type, as instruments give them.
    ///
    /// ```
    /// let counts: [u8; 10] = [3, 3, 3, 4, 9, 4, 3, 3, 3, 3];
    /// let pulse = pulse_timing::Analyzer::new().analyze_samples(&counts, 0.0, 1.0)?;
    /// assert_eq!((pulse.delay(), pulse.area()), (4.0, 8.0));
    /// # Ok::<(), pulse_timing::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`analyze`](Self::analyze).
    pub fn analyze_samples(&self, samples: &[impl AsPrimitive<f64>], start: f64, interval: f64) -> Result<Pulse> {
        let record = Record::new(samples.iter().copied(), start, interval)?;
        self.analyze_checked(&record.samples, start, interval)
    }

    pub(super) fn analyze_checked(&self, samples: &[f64], start: f64, interval: f64) -> Result<Pulse> {
        let window = self.window_span(samples.len(), start, interval)?;
        let quiet = Quiet::new(samples.len(), &window);
        let baseline = match self.baseline {
            Baseline::Level(level) => Range::FINITE.check("the baseline", level)?,
            Baseline::Automatic => quiet.mean(samples),
        };
        let noise = match self.noise {
            Some(noise) => Range::NOT_NEGATIVE.check("the noise", noise)?,
            None => quiet.white_noise(samples),
        };

        // Times count samples from the window's middle, so that a large start costs no digits.
        let middle = 0.5 * (window.start + window.end - 1) as f64;
        let count = window.len();
        let [area, moment, magnitude] = self.quadrature.integrate(&samples[window.clone()], baseline);
        if area.abs() <= ROUNDING * magnitude {
            return Err(Error::NoPulse);
        }
        let centroid = moment / area;
        let area_std = noise * self.white_gain(&window, &quiet, 1.0, 0.0);
        let moment_std = noise * self.white_gain(&window, &quiet, -centroid, 1.0);

        let polarity = Polarity::of(area);
        let area = area.abs();
        let signal_magnitude = magnitude - noise * (count - 1) as f64;
        let mut warnings = Vec::new();
        if area > CLEAR_SIGMAS * area_std && area > 0.5 * signal_magnitude {
            let height = |sample: f64| (sample - baseline) * polarity.sign();
            let top = Top::of(&samples[window.clone()], height);
            if top.is_clipped(area) {
                warnings.push(PulseWarning::Clipped);
            }
            if top.is_cut(&samples[window], height, noise) {
                warnings.push(PulseWarning::CutByWindow);
            }
        } else {
            warnings.push(PulseWarning::NoClearPulse);
        }
        if quiet.step(samples).is_some_and(|step| step.abs() * count as f64 > STEP_SHARE * area) {
            warnings.push(PulseWarning::BaselineDiffers);
        }
        Ok(Pulse {
            delay: start + (middle + centroid) * interval,
            delay_std: moment_std / area * interval,
            area: area * interval,
            area_std: area_std * interval,
            polarity,
            baseline,
            warnings,
        })
    }

    /// Each quiet sample's weight in the baseline.
    fn baseline_weight(&self, quiet: &Quiet) -> f64 {
        if self.baseline == Baseline::Automatic { 1.0 / quiet.count() as f64 } else { 0.0 }
    }

    /// The sums of the weights in the part of a span that is in the window, with t counted from the window's middle.
    fn sums_within(&self, window: &Span<usize>, span: Span<usize>) -> WeightSums {
        let from = span.start.clamp(window.start, window.end) - window.start;
        let to = span.end.clamp(window.start, window.end) - window.start;
        self.quadrature.sums(from..to, window.len())
    }

    /// The standard deviation of Σ w (offset + slope t)(v − baseline), for white noise of size 1.
    fn white_gain(&self, window: &Span<usize>, quiet: &Quiet, offset: f64, slope: f64) -> f64 {
        let sums_within = |span| self.sums_within(window, span);
        let all = sums_within(window.clone());
        let direct = all.squared(offset, slope);
        let total = all.linear(offset, slope);
        // Samples that are integrated and also set the baseline correlate the two.
        let overlap: f64 = quiet.spans().map(|span| sums_within(span).linear(offset, slope)).iter().sum();
        (direct + self.baseline_weight(quiet) * total * (total - 2.0 * overlap)).max(0.0).sqrt()
    }

    /// The first-order influence of each block of `size` samples on `pulse`.
    ///
    /// White noise also feels how the weights vary within a block, as Simpson's do. For it, a block
    /// gets the weight that has the same sum of squares.
    pub(super) fn influence(&self, record: &Record, pulse: &Pulse, size: usize, is_white: bool) -> Result<Influence> {
        let samples = record.samples.len();
        let window = self.span_of(record)?;
        let quiet = Quiet::new(samples, &window);
        let centroid = (pulse.delay - record.start) / record.interval;
        let middle = 0.5 * (window.start + window.end - 1) as f64;
        let all = self.sums_within(&window, window.clone());

        let mut influence = Influence { delay: Vec::new(), area: Vec::new() };
        for first in (0..samples).step_by(size) {
            let block = first..samples.min(first + size);
            let own = self.sums_within(&window, block.clone());
            let quiet_parts = quiet.spans().map(|span| span.start.max(block.start)..span.end.min(block.end));
            let quiet_parts =
                quiet_parts.map(|part| (!part.is_empty()).then(|| (part.len(), self.sums_within(&window, part))));
            // Of Σ w (offset + slope t)(v − baseline).
            let weight = |offset: f64, slope: f64| {
                let through_baseline = self.baseline_weight(&quiet) * all.linear(offset, slope);
                let mut sum = own.linear(offset, slope);
                let mut squares = own.squared(offset, slope);
                for (count, shared) in quiet_parts.iter().flatten() {
                    sum -= *count as f64 * through_baseline;
                    squares +=
                        through_baseline * (*count as f64 * through_baseline - 2.0 * shared.linear(offset, slope));
                }
                if is_white { (size as f64 * squares.max(0.0)).sqrt() } else { sum }
            };
            influence.area.push(weight(1.0, 0.0) * record.interval);
            influence.delay.push(weight(middle - centroid, 1.0) * record.interval.powi(2) / pulse.area);
        }
        Ok(influence)
    }

    /// The samples of a record that are in the window.
    pub(super) fn span_of(&self, record: &Record) -> Result<Span<usize>> {
        self.window_span(record.samples.len(), record.start, record.interval)
    }

    fn window_span(&self, samples: usize, start: f64, interval: f64) -> Result<Span<usize>> {
        /// Keeps a sample that lies on an end but for rounding; in samples.
        const SLACK: f64 = 1e-6;
        let mut span = 0..samples;
        if let Some(Window { from, to }) = self.window {
            let position =
                |time| Range::FINITE.check("an end of the window", time).map(|time| (time - start) / interval);
            span = (position(from)? - SLACK).ceil() as usize..((position(to)? + SLACK + 1.0) as usize).min(samples);
        }
        if span.len() < 2 {
            Err(Error::TooShort { what: "samples in the window", found: span.len(), needed: 2 })
        } else {
            Ok(span)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_influence_of_a_block_is_that_of_nudging_its_samples() {
        const NUDGE: f64 = 1e-7;
        let samples: Vec<f64> = (0..103).map(|index| (-((f64::from(index) - 47.3) / 9.0).powi(2)).exp()).collect();
        let record = Record::new(samples.iter().copied(), -3.0, 0.5).unwrap();
        let plain =
            [Analyzer::new(), Analyzer::new().window(5.0, 38.0), Analyzer::new().baseline(Baseline::Level(0.0))];
        let rules = [Quadrature::Trapezoid, Quadrature::Simpson, Quadrature::SimpsonThreeEighths];
        for analyzer in plain.into_iter().flat_map(|analyzer| rules.map(|rule| analyzer.quadrature(rule))) {
            let pulse = analyzer.analyze(&samples, -3.0, 0.5).unwrap();
            let slopes = |index: usize| {
                let mut nudged = samples.clone();
                nudged[index] += NUDGE;
                let moved = analyzer.analyze(&nudged, -3.0, 0.5).unwrap();
                [(moved.delay - pulse.delay) / NUDGE, (moved.area - pulse.area) / NUDGE]
            };
            let slopes: Vec<[f64; 2]> = (0..samples.len()).map(slopes).collect();
            for (size, is_white) in [(1, false), (8, false), (8, true), (32, true)] {
                let Influence { delay, area } = analyzer.influence(&record, &pulse, size, is_white).unwrap();
                for (result, found) in [delay, area].into_iter().enumerate() {
                    assert_eq!(found.len(), samples.len().div_ceil(size));
                    for (found, block) in found.into_iter().zip(slopes.chunks(size)) {
                        let sum = |power| block.iter().map(|slopes| slopes[result].powi(power)).sum::<f64>();
                        let expected = if is_white { (size as f64 * sum(2)).sqrt() } else { sum(1) };
                        assert!((found - expected).abs() < 1e-5, "{analyzer:?} {size}: {found} for {expected}");
                    }
                }
            }
        }
    }
}
