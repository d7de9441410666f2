//! Which samples show a channel's noise. The first of these cases that applies counts.
//!
//! 1. There is one trace: the samples beside its pulse.
//! 2. The traces were computed, and have no noise.
//! 3. The pulses have one shape: what the template leaves of them.
//! 4. The fiber reshapes the pulses: the samples beside them, if those show the noise's spectrum.
//! 5. Otherwise what the template leaves is an upper bound.

use super::beside::{Beside, growth_with_height, steady_noise};
use super::residuals::from_residuals;
use super::{Noise, NoiseSource};
use crate::template::Learned;

/// The template's derivatives absorb a change of width up to this share. A delay spread of a seventh of T₀ reaches it.
const ABSORBED_WIDENING: f64 = 1e-3;
/// Noise scatters the fitted widths too. Their rms may pass its share by this many of its own standard errors.
const WIDENING_SIGMAS: f64 = 3.0;
/// No digitizer resolves this share of the peak, which is about the error of the template's spline.
const FINEST_RESOLUTION: f64 = 1e-5;
/// Noise that is correlated over this share of the pulse's width has passed a filter that shapes the pulse too.
const SLOW_NOISE: f64 = 0.25;
/// Two measures of one noise do not differ by this factor.
const FAR_LARGER: f64 = 4.0;

/// A channel's noise, and how it was found.
pub(crate) struct Measured {
    pub noise: Noise,
    pub source: NoiseSource,
    /// Whether the pulses differ in shape, and neither way measures the noise under them.
    pub is_hidden_by_shapes: bool,
    /// The variance that the converter's steps give a block, wherever the signal changes.
    pub rounding: f64,
    /// The noise beside the pulses, if `noise` is far larger. That then holds the stray light of other mode groups, which gates leave out.
    pub without_strays: Option<Noise>,
}

impl Measured {
    pub fn new(noise: Noise, source: NoiseSource) -> Self {
        Self { noise, source, is_hidden_by_shapes: false, rounding: 0.0, without_strays: None }
    }

    /// From the records' blocks, in which the pulse is `width` wide. `white_variance` is that of a
    /// block by the quiet samples' second differences.
    pub fn of(records: &[&[f64]], learned: Option<&Learned<'_>>, width: usize, white_variance: f64) -> Self {
        let (quiet, shows_shot_noise) = Self::beside_the_pulse(records, width, white_variance);
        let Some((learned, residuals)) = learned.and_then(|learned| Some((learned, from_residuals(learned)?))) else {
            return quiet;
        };
        let widening = learned.widening();
        let finest = (FINEST_RESOLUTION * widening.peak).powi(2);
        if residuals.block_variance(widening.peak) < finest && white_variance < FINEST_RESOLUTION * finest {
            return Self::new(Noise::white(white_variance), NoiseSource::SecondDifferences);
        }
        let mut residuals = Self::new(residuals.plausible(white_variance), NoiseSource::Residuals);
        residuals.without_strays =
            (residuals.noise.density(0.0) > FAR_LARGER * quiet.noise.density(0.0)).then(|| quiet.noise.clone());
        let explains_the_widths = |noise: &Noise| {
            let error = (0.5 / (learned.traces.len() - 1) as f64 + 0.5 / noise.degrees_of_freedom).sqrt();
            widening.absolute <= (1.0 + WIDENING_SIGMAS * error) * noise.density(widening.peak).sqrt()
        };
        // The few residuals of a narrow pulse may show less of the correlation than the samples beside it do.
        let is_slow = residuals.noise.duration().max(quiet.noise.duration()) > SLOW_NOISE * width as f64;
        // Behind a filter that shapes the pulse, shot noise looks like a change of its shape, and the fit takes it.
        let checked = |own: Self| {
            let may_lack_shot_noise = is_slow && (own.noise.has_shot() || !explains_the_widths(&own.noise));
            Self { is_hidden_by_shapes: own.is_hidden_by_shapes || may_lack_shot_noise, ..own }
        };
        if widening.relative < ABSORBED_WIDENING {
            return checked(residuals);
        }
        if explains_the_widths(if shows_shot_noise { &quiet.noise } else { &residuals.noise }) {
            checked(residuals)
        } else if quiet.noise.density(widening.peak) == 0.0 {
            quiet
        } else if quiet.source == NoiseSource::QuietSamples && quiet.noise.is_resolved {
            checked(Self { is_hidden_by_shapes: !shows_shot_noise, ..quiet })
        } else {
            Self { is_hidden_by_shapes: true, ..residuals }
        }
    }

    /// With whether the pulse is wide enough to show its shot noise.
    fn beside_the_pulse(records: &[&[f64]], width: usize, white_variance: f64) -> (Self, bool) {
        let beside: Vec<_> = records.iter().filter_map(|blocks| Beside::new(blocks, width)).collect();
        let (steady, source) = match steady_noise(&beside) {
            Some(steady) => (steady, NoiseSource::QuietSamples),
            None => (Noise::white(white_variance), NoiseSource::SecondDifferences),
        };
        let growth = growth_with_height(&beside, width);
        (Self::new(steady.with_shot(growth.unwrap_or(0.0)), source), growth.is_some())
    }
}
