//! Slopes against the frequency, and W_ω with what its errors need.

mod choice;
mod roughness;
mod sample;
mod scatter;
pub(crate) mod stencil;
mod strays;

use ndarray::Array1;

pub(crate) use choice::Choice;
pub(crate) use roughness::Rate;
pub(crate) use sample::{Combination, Sample};
pub(crate) use scatter::Scatter;
pub(crate) use strays::strays;

/// A σ that comes from few residuals is averaged over this many carriers on each side.
const POOLED: usize = 8;
/// Such a σ is mostly the monitor's. Other states may be several times as noisy, and what they add passes for roughness.
const DOUBT_OF_ESTIMATED_NOISE: f64 = 100.0;
/// W is not resolved once its second difference is this large against its first. Unrelated values give √3.
const UNRESOLVED_BEND: f64 = 1.2;
/// Below this phase step, a sharp bend is a turning point or noise, and no sign that W changes between the samples.
const FINE_PHASE_STEP: f64 = 0.3;

#[derive(Debug, Clone)]
pub(crate) struct Slope {
    /// dΓ/dω and d ln α₀/dω.
    pub of_vector: Array1<f64>,
    pub of_log_mean: f64,
    /// The weight of this carrier's own sample.
    pub own_weight: f64,
    /// The variance from the other carriers, over that of this one's sample, and how many of them share in it.
    pub neighbors_noise: f64,
    pub neighbors: f64,
    /// An upper bound on E‖·‖² of the part of dΓ/dω that the noise hides.
    pub hidden_square: f64,
    /// E‖·‖² of the part that `of_vector` lacks, since it was scaled down or left out.
    pub lacking_square: f64,
    /// E‖·‖² of the noise in `of_vector`.
    pub noise_square: f64,
    /// Likely forms of the finite difference's error in `of_vector`, each of its expected length.
    pub truncation_samples: Vec<Array1<f64>>,
    /// Whether that error passes the noise even in the polynomial that follows W best, so that a finer step would help.
    pub is_limited_by_step: bool,
    /// Whether the samples follow W at all.
    pub is_resolved: bool,
    /// The distance in ω to the nearest other carrier.
    pub step: f64,
}

impl Slope {
    /// Allows for a change of W in time, which passes for its slope. From one carrier to the next it moves the states'
    /// relative powers with this variance. `own_noise` is that of this carrier's sample.
    pub fn allow_for_change(&mut self, variance: f64, own_noise: f64, modes: f64) {
        let components = self.of_vector.len() as f64;
        // A state reads ŝ·Γ (N − 1)/N, and a random ŝ has 1/(N² − 1) of its square along Γ.
        let square = variance * components * (modes / (modes - 1.0) / self.step).powi(2);
        // It may hide a true slope of any size, but cannot have added more than the slope that is used.
        let added = square.min(self.of_vector.dot(&self.of_vector));
        self.neighbors_noise += added / own_noise;
        self.noise_square += added;
        self.hidden_square += square;
        self.lacking_square += square - added;
    }
}

/// The carriers whose powers can be trusted: two or more, by ascending frequency.
pub(crate) struct Grid {
    frequencies: Vec<f64>,
    samples: Vec<Sample>,
}

impl Grid {
    /// `None` for fewer than two samples.
    pub fn new(mut samples: Vec<Sample>) -> Option<Self> {
        let own_noises: Vec<f64> = samples.iter().map(|sample| sample.noise).collect();
        for (index, sample) in samples.iter_mut().enumerate().filter(|(_, sample)| sample.is_noise_estimated) {
            let pool = &own_noises[index.saturating_sub(POOLED)..own_noises.len().min(index + POOLED + 1)];
            sample.noise = pool.iter().sum::<f64>() / pool.len() as f64;
        }
        let frequencies = samples.iter().map(|sample| sample.frequency).collect();
        (samples.len() > 1).then_some(Self { frequencies, samples })
    }

    /// The slope at a carrier, which need not be one of the grid's. `rate` is roughly the rms difference there between the
    /// delays of two modes that couple.
    pub fn slope(&self, frequency: f64, own_noise: f64, rate: f64) -> Slope {
        let choice = Choice::at(frequency, &self.samples, &self.frequencies, Rate::Delays(rate), 1.0);
        let Choice { window, ref weights, step, ref roughness, .. } = choice;
        let is_estimated = self.samples[stencil::nearest(&self.frequencies, frequency, 1).start].is_noise_estimated;
        let doubt = if is_estimated { DOUBT_OF_ESTIMATED_NOISE } else { 1.0 };
        let measured = Combination::of(window, weights);
        // The delays depend on the slope's square, to which noise adds its own. So the slope is scaled to its true
        // length, or left out if it is more noise than signal.
        let is_useful = measured.signal() > measured.noise;
        let signal_share = if is_useful { measured.signal() / measured.square() } else { 0.0 };
        let of_vector = &measured.vector * signal_share.sqrt();
        let terms = || window.iter().zip(weights);
        let others = || {
            terms()
                .filter(|(sample, _)| sample.frequency != frequency)
                .map(|(sample, weight)| weight * weight * sample.noise)
        };
        let neighbors_variance: f64 = others().sum();
        let with_length = |vector: &Array1<f64>| {
            let length = vector.dot(vector).sqrt();
            (length > 0.0).then(|| vector * (choice.truncation / length))
        };
        Slope {
            of_log_mean: choice.slope_of(|sample| sample.log_scale),
            hidden_square: if is_useful { measured.noise } else { measured.largest_signal() },
            lacking_square: (1.0 - signal_share.sqrt()).powi(2)
                * if is_useful { measured.signal() } else { measured.largest_signal() },
            noise_square: signal_share * measured.noise,
            own_weight: signal_share.sqrt()
                * terms().filter(|(sample, _)| sample.frequency == frequency).map(|(_, weight)| weight).sum::<f64>(),
            neighbors_noise: signal_share * neighbors_variance / own_noise,
            neighbors: others().map(|variance| (variance / neighbors_variance).powi(2)).sum::<f64>().recip(),
            truncation_samples: [&of_vector].into_iter().chain(&roughness.highest).filter_map(with_length).collect(),
            is_limited_by_step: roughness.is_varying && choice.least_truncation_ratio > doubt,
            is_resolved: roughness.bend < UNRESOLVED_BEND || rate * step < FINE_PHASE_STEP,
            step,
            of_vector,
        }
    }
}
