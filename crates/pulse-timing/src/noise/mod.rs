//! The noise of a channel, pooled over its traces.
//!
//! Two blocks that lie l apart have the covariance c₀(l) + c₁(l) h, for the pulse's height h between
//! them. The first term is the receiver's and the oscilloscope's noise, and the second is shot noise.
//! Each has its own spectrum, since they enter the chain at different places.

mod beside;
mod choice;
mod lags;
mod residuals;

use ndarray::aview1;

pub(super) use choice::Measured;

/// No block counts as quieter than this share of the noisiest. Else, with shot noise alone, the far
/// wings of a pulse would get all the weight.
const LEAST_VARIANCE_SHARE: f64 = 3e-3;

/// Where the standard deviations of a [`Timing`](super::Timing) come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum NoiseSource {
    /// What the traces differ by, but for their pulses' delay, size and shape. It holds the noise's
    /// spectrum and shot noise.
    Residuals,
    /// The samples before and after the pulse. They give the spectrum, which shot noise is taken to
    /// share. This is for a single trace, and for pulses that differ much in shape.
    QuietSamples,
    /// The second differences of those samples, which hold for white noise only.
    SecondDifferences,
    /// The white noise that [`Analyzer::noise`](super::Analyzer::noise) set.
    Given,
}

impl std::fmt::Display for NoiseSource {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Residuals => "σ counts the noise's spectrum and shot noise, pooled over the traces",
            Self::QuietSamples => {
                "σ counts the spectrum of the noise beside the pulse, and takes shot noise to share it"
            }
            Self::SecondDifferences => "σ takes the noise to be white",
            Self::Given => "σ is that of the given white noise",
        })
    }
}

/// The pulse's height in a run of blocks. It is zero in the others.
#[derive(Default)]
pub(super) struct Heights {
    pub first: usize,
    pub values: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct Noise {
    /// c₀ at each lag from 0.
    steady: Vec<f64>,
    /// c₁ at each lag from 0; empty if there is no sign of shot noise.
    shot: Vec<f64>,
    /// Whether the correlation ends within the lags that the traces let one measure.
    pub is_resolved: bool,
    /// About as many independent squares would give a variance as well as this model does.
    pub degrees_of_freedom: f64,
}

/// The sum over all lags, negative ones too: the spectral density at zero frequency.
fn density(covariances: &[f64]) -> f64 {
    covariances.iter().enumerate().map(|(lag, covariance)| sides(lag) * covariance).sum::<f64>().max(0.0)
}

/// The blocks over which a noise is correlated: 1 if it is white.
fn duration(covariances: &[f64]) -> f64 {
    covariances.first().map_or(0.0, |variance| density(covariances) / variance)
}

/// How often a lag occurs in a symmetric matrix.
fn sides(lag: usize) -> f64 {
    if lag == 0 { 1.0 } else { 2.0 }
}

/// The height midway between the blocks `first` and `first + lag`.
#[inline]
fn height_between(heights: &[f64], first: usize, lag: usize) -> f64 {
    0.5 * (heights[first + lag / 2] + heights[first + lag.div_ceil(2)])
}

impl Noise {
    pub fn white(variance: f64) -> Self {
        Self { steady: vec![variance], shot: Vec::new(), is_resolved: true, degrees_of_freedom: f64::INFINITY }
    }

    /// With shot noise of the steady noise's spectrum, which adds the share `growth` for each unit of height.
    pub fn with_shot(self, growth: f64) -> Self {
        Self { shot: self.steady.iter().map(|covariance| growth * covariance).collect(), ..self }
    }

    /// A fit may give variances that no noise has. The steady noise is then this white one. Shot noise passes every filter
    /// that the steady noise does, so a spectrum that is much faster gives way to the steady one.
    fn plausible(mut self, white_variance: f64) -> Self {
        const LEAST_DURATION_RATIO: f64 = 0.5;
        if self.steady[0] <= 0.0 || density(&self.steady) == 0.0 {
            self.steady.fill(0.0);
            self.steady[0] = white_variance;
        }
        match self.shot.first() {
            Some(&shot) if shot <= 0.0 => self.with_shot(0.0),
            Some(&shot) if duration(&self.shot) < LEAST_DURATION_RATIO * duration(&self.steady) => {
                let growth = shot / self.steady[0];
                self.with_shot(growth)
            }
            _ => self,
        }
    }

    fn duration(&self) -> f64 {
        duration(&self.steady).max(duration(&self.shot))
    }

    /// The variance of the white noise that is as strong at low frequencies, at a height of the pulse.
    pub fn density(&self, height: f64) -> f64 {
        density(&self.steady) + density(&self.shot) * height
    }

    pub fn has_shot(&self) -> bool {
        density(&self.shot) > 0.0
    }

    pub fn is_white(&self) -> bool {
        self.steady.len() == 1
    }

    /// The variance of one block, at a height of the pulse.
    pub fn block_variance(&self, height: f64) -> f64 {
        self.covariance(0, height).max(0.0)
    }

    /// Half the variance of the difference between neighboring blocks, at a height of the pulse.
    pub fn roughness(&self, height: f64) -> f64 {
        self.covariance(0, height) - self.covariance(1, height)
    }

    fn covariance(&self, lag: usize, height: f64) -> f64 {
        self.steady.get(lag).unwrap_or(&0.0) + self.shot.get(lag).unwrap_or(&0.0) * height
    }

    /// The low-frequency noise against the height, at some scale, for pulses as high as `peak`. Its
    /// inverse is the best weight for a pulse that is slower than the noise. Even where the quiet
    /// samples all have one value, the wings have the variance `rounding`.
    pub fn profile(&self, peak: f64, rounding: f64) -> impl Fn(f64) -> f64 + use<> {
        let shot = density(&self.shot);
        let steady = self.density(0.0).max(rounding).max(LEAST_VARIANCE_SHARE * shot * peak);
        let slope = if steady > 0.0 { shot / steady } else { 0.0 };
        move |height| 1.0 + slope * height
    }

    /// The variance of Σ wₖ nₖ, for the noise n of each block.
    pub fn variance(&self, weights: &[f64], heights: &Heights) -> f64 {
        /// Measured covariances need not be positive definite, and a receiver's noise is not much weaker
        /// at low frequencies than on average. So this share of the uncorrelated part stays.
        const LEAST_SHARE: f64 = 0.5;
        let under_pulse = &weights[heights.first..][..heights.values.len()];
        let at_lag = |lag: usize| {
            let later = weights.get(lag..).unwrap_or_default();
            let steady = aview1(&weights[..later.len()]).dot(&aview1(later));
            let mut sum = self.steady[lag] * steady;
            if let Some(shot) = self.shot.get(lag) {
                let term = |k: usize| under_pulse[k] * under_pulse[k + lag] * height_between(&heights.values, k, lag);
                sum += shot * (0..under_pulse.len().saturating_sub(lag)).map(term).sum::<f64>();
            }
            sides(lag) * sum
        };
        let uncorrelated = at_lag(0);
        let correlated: f64 = (1..self.steady.len()).map(at_lag).sum();
        (uncorrelated + correlated).max(LEAST_SHARE * uncorrelated).max(0.0)
    }
}
