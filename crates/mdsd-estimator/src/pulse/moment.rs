//! One trace → the pulse's area and its first-moment delay ∫ t v dt / ∫ v dt.

use std::ops::Range as Span;

use num_traits::AsPrimitive;

use super::outcome::{Polarity, Pulse, PulseWarning};
use super::quadrature::Quadrature;
use super::quiet::Quiet;
use super::record::{self, Record, sum_over};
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
/// use mdsd_estimator::pulse::Analyzer;
/// let trace: Vec<f64> = (0..201).map(|k| (-((k as f64 - 103.25) / 10.0).powi(2)).exp()).collect();
/// let pulse = Analyzer::new().analyze(&trace, 0.0, 1.0)?;
/// assert!((pulse.delay() - 103.25).abs() < 1e-9);
/// # Ok::<(), mdsd_estimator::Error>(())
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
    /// let pulse = mdsd_estimator::pulse::Analyzer::new().analyze_samples(&counts, 0.0, 1.0)?;
    /// assert_eq!((pulse.delay(), pulse.area()), (4.0, 8.0));
    /// # Ok::<(), mdsd_estimator::Error>(())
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
            Baseline::Level(level) => Range::Finite.check("the baseline", level)?,
            Baseline::Automatic => quiet.mean(samples),
        };
        let noise = match self.noise {
            Some(noise) => Range::NotNegative.check("the noise", noise)?,
            None => quiet.white_noise(samples),
        };

        // Times count samples from the window's middle, so that a large start costs no digits.
        let middle = 0.5 * (window.start + window.end - 1) as f64;
        let first = window.start;
        let count = window.len();
        let rule = self.quadrature;
        let [area, moment, magnitude] = sum_over(window.clone(), |index| {
            let weighted = rule.weight(index - first, count) * (samples[index] - baseline);
            // A signed integer becomes a float in one instruction.
            [weighted, weighted * (index as i64 as f64 - middle), weighted.abs()]
        });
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

    /// The standard deviation of Σ w (offset + slope t)(v − baseline), for white noise of size 1.
    fn white_gain(&self, window: &Span<usize>, quiet: &Quiet, offset: f64, slope: f64) -> f64 {
        let sums_within = |span: Span<usize>| {
            let from = span.start.clamp(window.start, window.end) - window.start;
            let to = span.end.clamp(window.start, window.end) - window.start;
            self.quadrature.sums(from..to, window.len())
        };
        let all = sums_within(window.clone());
        let direct = offset * offset * all.ww + 2.0 * offset * slope * all.wwt + slope * slope * all.wwtt;
        let total = offset * all.w + slope * all.wt;
        // Samples that are integrated and also set the baseline correlate the two.
        let [head, tail] = quiet.spans().map(sums_within);
        let overlap = offset * (head.w + tail.w) + slope * (head.wt + tail.wt);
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
        let all = self.quadrature.sums(0..window.len(), window.len());
        let baseline_area = self.baseline_weight(&quiet) * all.w;
        let baseline_moment = self.baseline_weight(&quiet) * (all.wt + (middle - centroid) * all.w);

        let mut influence = Influence { delay: Vec::new(), area: Vec::new() };
        for first in (0..samples).step_by(size) {
            let [area, moment, area_squares, moment_squares] = sum_over(first..samples.min(first + size), |index| {
                let mut area = 0.0;
                if window.contains(&index) {
                    area = self.quadrature.weight(index - window.start, window.len());
                }
                let mut moment = area * (index as f64 - centroid);
                if quiet.head.contains(&index) || quiet.tail.contains(&index) {
                    area -= baseline_area;
                    moment -= baseline_moment;
                }
                [area, moment, area * area, moment * moment]
            });
            let weight = |sum: f64, squares: f64| if is_white { (size as f64 * squares).sqrt() } else { sum };
            influence.area.push(weight(area, area_squares) * record.interval);
            influence.delay.push(weight(moment, moment_squares) * record.interval.powi(2) / pulse.area);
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
                |time| Range::Finite.check("an end of the window", time).map(|time| (time - start) / interval);
            span = (position(from)? - SLACK).ceil() as usize..((position(to)? + SLACK + 1.0) as usize).min(samples);
        }
        if span.len() < 2 {
            Err(Error::TooShort { what: "samples in the window", found: span.len(), needed: 2 })
        } else {
            Ok(span)
        }
    }
}
