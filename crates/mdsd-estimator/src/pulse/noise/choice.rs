//! Which samples show a channel's noise: the residuals, unless they hold changes of the pulse's shape.

use super::beside::{Beside, growth_with_height, plain_variance, steady_noise};
use super::residuals::from_residuals;
use super::{Noise, NoiseSource};
use crate::pulse::template::{Learned, Widening};

/// If the pulses' widths differ by more than this share, and by this many times their noise, then what
/// the template's derivatives miss can pass the noise. A delay spread of a fifth of the width does that.
const NOTABLE_WIDENING: f64 = 1e-3;
const WIDENING_SIGMAS: f64 = 15.0;
/// Noise whose spectrum is unknown is allowed a correlation over this many blocks.
const HIDDEN_DURATION: f64 = 10.0;
/// Noise is white if its variance is at most this many times what its second differences give.
const WHITE_MARGIN: f64 = 2.0;
/// Widths that scatter by no more than this many σ of the residuals, and by less than this share, may do so by shot noise.
const SHOT_SIGMAS: f64 = 3.0;
const GROSS_WIDENING: f64 = 0.15;
/// With fewer degrees of freedom, short runs of slow noise can pass for white noise.
const WHITE_DEGREES_OF_FREEDOM: f64 = 400.0;
/// Residuals with this many times the density that the runs allow hold little but changes of shape.
const SWAMPED: f64 = 100.0;
/// A variance under the pulse of this many times that beside it is more likely a change of shape.
const MOST_SHOT_NOISE: f64 = 1e4;
/// Traces with less noise beside the pulse and less misfit under it, as shares of the peak, were
/// computed. Their residuals are the fit's own errors.
const COMPUTED_NOISE: f64 = 1e-8;
const COMPUTED_MISFIT: f64 = 1e-5;

/// A channel's noise, and how it was found.
pub(in crate::pulse) struct Measured {
    pub noise: Noise,
    pub source: NoiseSource,
    /// Whether the pulses differ in shape, and neither way measures the noise under them.
    pub is_hidden_by_shapes: bool,
    /// The variance that the converter's steps give a block, wherever the signal changes.
    pub rounding: f64,
}

impl Measured {
    pub fn new(noise: Noise, source: NoiseSource) -> Self {
        Self { noise, source, is_hidden_by_shapes: false, rounding: 0.0 }
    }

    /// From the records' blocks, in which the pulse is `width` wide. `white_variance` is that of a
    /// block by the quiet samples' second differences.
    pub fn of(records: &[&[f64]], learned: Option<&Learned<'_>>, width: usize, white_variance: f64) -> Self {
        let of_residuals = learned.and_then(from_residuals).map(|noise| Self::new(noise, NoiseSource::Residuals));
        let widening = learned.map(Learned::widening);
        if let (Some(measured), Some(Widening { peak, .. })) = (&of_residuals, &widening)
            && white_variance < (COMPUTED_NOISE * peak).powi(2)
            && measured.noise.block_variance(*peak) < (COMPUTED_MISFIT * peak).powi(2)
        {
            return Self::new(Noise::white(white_variance), NoiseSource::SecondDifferences);
        }
        let widening = widening.filter(|widening| widening.relative > NOTABLE_WIDENING);
        let of_residuals = match of_residuals {
            Some(measured) if widening.is_none() => return measured,
            other => other,
        };

        let beside: Vec<_> = records.iter().filter_map(|blocks| Beside::new(blocks, width)).collect();
        let growth = growth_with_height(&beside, width);
        let with_shot = |steady: Noise| steady.with_shot(growth.unwrap_or(0.0));
        let of_runs = match steady_noise(&beside) {
            Some(steady) => Self::new(with_shot(steady), NoiseSource::QuietSamples),
            None => Self::new(with_shot(Noise::white(white_variance)), NoiseSource::SecondDifferences),
        };
        let Some(widening) = widening else { return of_runs };

        // Runs that are too short for a spectrum can still show that the noise is white.
        let plain_variance = plain_variance(&beside);
        let has_spectrum = of_runs.source == NoiseSource::QuietSamples
            && of_runs.noise.is_resolved
            && (!of_runs.noise.is_white() || of_runs.noise.degrees_of_freedom >= WHITE_DEGREES_OF_FREEDOM);
        let runs_suffice = has_spectrum || plain_variance <= WHITE_MARGIN * white_variance;

        // Noise also scatters the widths. Where the runs say nothing of shot noise, the residuals must.
        let passes = |density: f64, sigmas: f64| widening.absolute > sigmas * density.sqrt();
        let density = |measured: &Self| measured.noise.density(widening.peak);
        let may_be_shot_noise = growth.is_none()
            && widening.relative < GROSS_WIDENING
            && of_residuals.as_ref().is_some_and(|measured| !passes(density(measured), SHOT_SIGMAS));
        let unseen = if runs_suffice { 0.0 } else { HIDDEN_DURATION * plain_variance };
        let shapes_differ = !may_be_shot_noise && passes(density(&of_runs).max(unseen), WIDENING_SIGMAS);

        let chosen = match of_residuals {
            Some(measured) if !shapes_differ => measured,
            Some(measured) if !runs_suffice && density(&measured) < SWAMPED * unseen => measured,
            _ if shapes_differ && !runs_suffice => {
                Self::new(with_shot(Noise::white(unseen)), NoiseSource::QuietSamples)
            }
            _ => of_runs,
        };
        let is_in_doubt = if shapes_differ {
            !(runs_suffice && growth.is_some())
        } else {
            chosen.noise.block_variance(widening.peak) > MOST_SHOT_NOISE * plain_variance && may_be_shot_noise
        };
        // Computed traces have no noise to hide.
        let is_hidden_by_shapes = is_in_doubt && plain_variance > 0.0;
        Self { is_hidden_by_shapes, ..chosen }
    }
}
