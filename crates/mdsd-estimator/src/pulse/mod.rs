//! A sampled trace → the pulse's area and its first-moment delay ∫ t v dt / ∫ v dt.
//!
//! ```
//! use mdsd_estimator::pulse::Analyzer;
//! let trace: Vec<f64> = (0..201).map(|k| (-((k as f64 - 103.25) / 10.0).powi(2)).exp()).collect();
//! let pulse = Analyzer::new().analyze(&trace, 0.0, 1.0)?;
//! assert!((pulse.delay() - 103.25).abs() < 1e-9);
//! # Ok::<(), mdsd_estimator::Error>(())
//! ```

mod quadrature;
mod record;

use std::ops::Range as Span;

use crate::error::Range;
pub use crate::pulse::quadrature::Quadrature;
use crate::pulse::record::{quiet_spans, shape_warnings, sum_over, white_noise};
use crate::{Error, Result};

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

/// Which way the pulse points.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Polarity {
    /// Above the baseline.
    Positive,
    /// Below the baseline.
    Negative,
}

/// A reason to doubt a [`Pulse`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PulseWarning {
    /// The top is flatter than the pulse's width and the trace's resolution allow.
    Clipped,
    /// At an end of the window the signal is still above 1 % of the peak, and above the noise.
    CutByWindow,
    /// The area is under five times its own noise, or most of the signal cancels.
    NoClearPulse,
}

impl std::fmt::Display for PulseWarning {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Clipped => "the pulse looks clipped",
            Self::CutByWindow => "the pulse is cut by the window",
            Self::NoClearPulse => "there is no clear pulse",
        })
    }
}

/// What one trace says. Times have the unit of the trace's start and interval.
#[derive(Debug, Clone, PartialEq)]
pub struct Pulse {
    delay: f64,
    delay_std: f64,
    area: f64,
    area_std: f64,
    baseline: f64,
    warnings: Vec<PulseWarning>,
}

impl Pulse {
    /// The first moment in time.
    pub fn delay(&self) -> f64 {
        self.delay
    }

    /// The predicted standard deviation of the delay, for white noise, the baseline's error included.
    pub fn delay_std(&self) -> f64 {
        self.delay_std
    }

    /// The size of the area over the baseline, positive for either polarity, in the unit of a sample
    /// times that of time. It is proportional to the pulse's energy.
    pub fn area(&self) -> f64 {
        self.area.abs()
    }

    /// The predicted standard deviation of the area, in its unit.
    pub fn area_std(&self) -> f64 {
        self.area_std
    }

    /// The sign of the area.
    pub fn polarity(&self) -> Polarity {
        if self.area > 0.0 { Polarity::Positive } else { Polarity::Negative }
    }

    /// The level that was subtracted.
    pub fn baseline(&self) -> f64 {
        self.baseline
    }

    /// Reasons to doubt the result.
    pub fn warnings(&self) -> &[PulseWarning] {
        &self.warnings
    }
}

/// Settings for turning traces into pulses. Use the same ones for all the traces of a measurement.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[must_use]
pub struct Analyzer {
    quadrature: Quadrature,
    baseline: Baseline,
    window: Option<(f64, f64)>,
    noise: Option<f64>,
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
        Self { window: Some((from, to)), ..self }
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
        Range::Finite.check("the start time", start)?;
        Range::Positive.check("the sample interval", interval)?;
        // One size out of range puts their sum out of range, so most traces need no closer look.
        let [total_size] = sum_over(0..samples.len(), |index| [samples[index].abs()]);
        if Range::Finite.check("", total_size).is_err() {
            Range::Finite.check_all("sample", samples)?;
        }
        let window = self.window_span(samples.len(), start, interval)?;
        let quiet = quiet_spans(samples.len(), &window);
        let quiet_count = quiet.iter().map(Span::len).sum::<usize>() as f64;
        let (baseline, baseline_weight) = match self.baseline {
            Baseline::Level(level) => (Range::Finite.check("the baseline", level)?, 0.0),
            Baseline::Automatic => {
                let excess: f64 =
                    quiet.iter().map(|span| sum_over(span.clone(), |index| [samples[index] - samples[0]])[0]).sum();
                (samples[0] + excess / quiet_count, 1.0 / quiet_count)
            }
        };
        let noise = self
            .noise
            .map_or_else(|| Ok(white_noise(samples, &quiet)), |noise| Range::NotNegative.check("the noise", noise))?;

        // Times count samples from the window's middle, so that a large start costs no digits.
        let middle = 0.5 * (window.start + window.end - 1) as f64;
        let (rule, first, count) = (self.quadrature, window.start, window.len());
        let [area, moment, magnitude] = sum_over(window.clone(), |index| {
            let weighted = rule.weight(index - first, count) * (samples[index] - baseline);
            [weighted, weighted * (index as i64 as f64 - middle), weighted.abs()]
        });
        // Σw, Σwt, Σw², Σw²t, Σw²t²; and the first two over the samples that also set the baseline.
        let moments = |span: Span<usize>| rule.moments(span.start - first..span.end.max(first) - first, count);
        let [s0, s1, squares @ ..] = moments(window.clone());
        let [head, tail] = [first..quiet[0].end.min(window.end), quiet[1].start.max(first)..window.end].map(moments);
        let (sums, shared) = ([s0, s1], [head[0] + tail[0], head[1] + tail[1]]);
        if area.abs() <= 1e-12 * magnitude {
            return Err(Error::NoPulse);
        }
        let centroid = moment / area;
        // The noise of Σ w (a + b t)(v − baseline).
        let spread = |a: f64, b: f64| {
            let direct = a * a * squares[0] + 2.0 * a * b * squares[1] + b * b * squares[2];
            let (total, overlap) = (a * sums[0] + b * sums[1], a * shared[0] + b * shared[1]);
            noise * (direct + baseline_weight * total * (total - 2.0 * overlap)).max(0.0).sqrt()
        };
        let area_std = spread(1.0, 0.0);
        let signal_magnitude = magnitude - noise * sums[0];
        let is_clear = area.abs() > 5.0 * area_std && area.abs() > 0.5 * signal_magnitude;
        let warnings = if is_clear {
            shape_warnings(&samples[window], baseline, area, noise)
        } else {
            vec![PulseWarning::NoClearPulse]
        };
        Ok(Pulse {
            delay: start + (middle + centroid) * interval,
            delay_std: spread(-centroid, 1.0) / area.abs() * interval,
            area: area * interval,
            area_std: area_std * interval,
            baseline,
            warnings,
        })
    }

    fn window_span(&self, samples: usize, start: f64, interval: f64) -> Result<Span<usize>> {
        let mut span = 0..samples;
        if let Some((from, to)) = self.window {
            let position =
                |time| Range::Finite.check("an end of the window", time).map(|time| (time - start) / interval);
            // The slack keeps a sample that lies on an end but for rounding.
            span = (position(from)? - 1e-6).ceil() as usize..((position(to)? + 1e-6 + 1.0) as usize).min(samples);
        }
        if span.len() < 2 {
            Err(Error::TooShort { what: "samples in the window", found: span.len(), needed: 2 })
        } else {
            Ok(span)
        }
    }
}
