//! The template on one trace: its delay and area with their σ, and what the fit leaves over.

use std::ops::Range as Span;

use super::moment::CLEAR_SIGMAS;
use super::noise::{Heights, Measured, Noise, NoiseSource};
use super::outcome::{Polarity, Pulse, PulseWarning};
use super::record::{Blocks, mean};
use super::shape::Top;
use super::template::{Fit, Template, Term};

/// A trace can be told to have its own noise only if the pooled noise is this well known.
const FIRM_DEGREES_OF_FREEDOM: f64 = 200.0;

/// What the template says of one trace, whichever method gives its pulse.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub delay: f64,
    pub delay_std: f64,
    /// The variance in time that the pulse has more than the template.
    pub widening: f64,
    pub widening_std: f64,
    /// The delay's bias for each unit of the third cumulant of the excited delays.
    pub bias_per_cumulant: f64,
}

pub(super) struct Fitted<'a> {
    template: &'a Template,
    noise: &'a Noise,
    blocks: &'a Blocks,
    fit: Fit,
    /// Of the fitted blocks.
    heights: Heights,
    residuals: Vec<f64>,
    /// This trace's noise variance over the pooled one.
    pub noise_scale: f64,
    amplitude_std: f64,
    shift_influence: Vec<f64>,
    delay_std: f64,
}

impl<'a> Fitted<'a> {
    /// Seeks the pulse among the blocks `within`. `None` if there is nothing to fit.
    pub fn new(
        template: &'a Template,
        measured: &'a Measured,
        blocks: &'a Blocks,
        within: Span<usize>,
    ) -> Option<Self> {
        let noise = &measured.noise;
        let fit = template.fit(&blocks.values, within, |peak| noise.profile(peak, measured.rounding))?;
        let values = fit.jets.iter().map(|jet| (fit.placement.amplitude * jet.value).abs()).collect();
        let mut fitted = Self {
            template,
            noise,
            blocks,
            heights: Heights { first: 0, values },
            residuals: fit.residuals(&blocks.values),
            noise_scale: 1.0,
            amplitude_std: 0.0,
            shift_influence: fit.influence(Term::Shift),
            delay_std: 0.0,
            fit,
        };
        if measured.source == NoiseSource::Residuals && noise.degrees_of_freedom >= FIRM_DEGREES_OF_FREEDOM {
            fitted.noise_scale = fitted.own_noise().unwrap_or(1.0);
        }
        fitted.amplitude_std = fitted.std(&fitted.fit.influence(Term::Amplitude));
        fitted.delay_std = fitted.std(&fitted.shift_influence) / fitted.fit.placement.amplitude.abs() * blocks.step;
        Some(fitted)
    }

    /// The trace's noise over the pooled noise, if they clearly differ, as on another vertical range.
    fn own_noise(&self) -> Option<f64> {
        const SIGMAS: f64 = 5.0;
        let noise = self.noise;
        let expected: Vec<f64> = self.heights.values[1..].iter().map(|&height| 2.0 * noise.roughness(height)).collect();
        let observed: f64 = self.residuals.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
        let total: f64 = expected.iter().sum();
        let ratio = observed / total;
        // Differences of white noise give a variance to √(3/count). Slow noise has fewer independent ones.
        let count = total * total / expected.iter().map(|variance| variance * variance).sum::<f64>();
        let height = mean(&self.heights.values);
        let slowness = (noise.block_variance(height) / noise.roughness(height)).sqrt().max(1.0);
        (ratio > 0.0 && ratio.ln().abs() > SIGMAS * (3.0 * slowness / count).sqrt()).then_some(ratio)
    }

    /// The heights, with their place in the whole record.
    pub fn all_heights(&self) -> Heights {
        Heights { first: self.fit.span.start, values: self.heights.values.clone() }
    }

    fn std(&self, influence: &[f64]) -> f64 {
        (self.noise_scale * self.noise.variance(influence, &self.heights)).sqrt()
    }

    fn is_clear(&self) -> bool {
        self.fit.placement.amplitude * self.template.lobe.sign > CLEAR_SIGMAS * self.amplitude_std
    }

    fn delay(&self) -> f64 {
        self.blocks.start + (self.fit.placement.position + self.template.center) * self.blocks.step
    }

    /// `None` unless the pulse is clear, and the fit has settled on it.
    pub fn matched(&self) -> Option<Match> {
        let Self { fit, blocks, .. } = self;
        let step_squared = blocks.step.powi(2);
        let amplitude = fit.placement.amplitude;
        // Excited delays with the cumulants κ₂ and κ₃ add κ₂ p″/2 − κ₃ p‴/6 to the pulse.
        let third: f64 = self.shift_influence.iter().zip(&fit.jets).map(|(weight, jet)| weight * jet.third).sum();
        (self.is_clear() && fit.is_settled).then(|| Match {
            delay: self.delay(),
            delay_std: self.delay_std,
            widening: 2.0 * fit.placement.curvature / amplitude * step_squared,
            widening_std: 2.0 * self.std(&fit.influence(Term::Curvature)) / amplitude.abs() * step_squared,
            bias_per_cumulant: third.abs() / (6.0 * step_squared),
        })
    }

    /// The result by the template method. Clipping shows only in the `samples` behind the blocks.
    pub fn pulse(&self, samples: &[f64], interval: f64) -> Pulse {
        let placement = self.fit.placement;
        let unit_area = self.template.area * self.blocks.step;
        let mut pulse = Pulse {
            delay: self.delay(),
            delay_std: self.delay_std,
            area: placement.amplitude.abs() * unit_area,
            area_std: self.amplitude_std * unit_area,
            polarity: Polarity::of(placement.amplitude),
            baseline: placement.baseline,
            warnings: vec![PulseWarning::NoClearPulse],
        };
        if self.is_clear() {
            pulse.warnings = self.warnings(samples, interval, &pulse);
        }
        pulse
    }

    fn warnings(&self, samples: &[f64], interval: f64, pulse: &Pulse) -> Vec<PulseWarning> {
        /// A trace with less of the template's ∫ p′² lacks a part of its edges.
        const WHOLE_SHARE: f64 = 0.8;
        /// A misfit counts from this share of the pulse, in rms, if it is also this many times the noise.
        const MISFIT_SHARE: f64 = 0.1;
        const MISFIT_OVER_NOISE: f64 = 2.0;
        let mut warnings = Vec::new();
        let top = Top::of(samples, |sample| (sample - pulse.baseline) * pulse.polarity.sign());
        if top.is_clipped(pulse.area / interval) {
            warnings.push(PulseWarning::Clipped);
        }
        let slope_energy: f64 = self.fit.jets.iter().map(|jet| jet.slope * jet.slope).sum();
        let is_at_an_end = self.fit.span.start == 0 || self.fit.span.end == self.blocks.values.len();
        if is_at_an_end && slope_energy < WHOLE_SHARE * self.template.slope_energy {
            warnings.push(PulseWarning::CutByWindow);
        }
        let energy = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
        let noise: f64 = self.heights.values.iter().map(|&height| self.noise.block_variance(height)).sum();
        let allowed = MISFIT_SHARE.powi(2) * energy(&self.heights.values) + MISFIT_OVER_NOISE.powi(2) * noise;
        if energy(&self.residuals) > allowed || !self.fit.is_settled {
            warnings.push(PulseWarning::UnlikeTemplate);
        }
        warnings
    }
}
