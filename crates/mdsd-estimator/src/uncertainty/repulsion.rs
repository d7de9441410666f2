//! Undoes the repulsion that noise causes among the eigenvalues of an estimate.
//!
//! If the error's entry between modes i and j has the variance sᵢsⱼ, second-order perturbation theory moves
//! eigenvalue i by bᵢ = Σⱼ sᵢsⱼ/(λᵢ − λⱼ). Taken at the *estimated* eigenvalues, λ − b is the truth for a lone
//! eigenvalue, and λ − 2b inside a cluster of equal ones, which the noise spreads into Wigner's semicircle.
//! The data hardly tell the two cases apart, so the truth is bracketed by a mild and a strong correction.

use ndarray::{Array1, ArrayView1};

use super::attraction::{Attraction, EntryVariances};
use super::{Confidence, ErrorSource, Spectrum, Uncertainty};

/// The multiples of b in the two corrections: 1 and 2, with room for the scatter of b. They are tuned, and the
/// tests of coverage hold them to account.
const MILD: f64 = 0.7;
const STRONG: f64 = 2.5;
/// A span takes the extremes, whose corrections scatter the most and add up, so its lower bound needs more room.
const NARROWEST: f64 = 3.2;
/// How sure to be that an estimated σ² is not too small for the strong correction, or too large for the mild one.
pub(super) const SURE_OF_SIGMA: f64 = 0.9;

/// Two corrections of each eigenvalue, between which its true value lies but for the first-order noise.
#[derive(Debug, Clone)]
pub(crate) struct Bracket {
    pub mild: Vec<f64>,
    pub strong: Vec<f64>,
    /// A stronger one still, for the least that the distance between two extremes may be.
    pub narrowest: Vec<f64>,
}

impl Bracket {
    /// `values` ascend, and each sᵢ is from its `least_scales` to its `scales`. Modes with different `groups` were fitted
    /// apart, and do not repel.
    pub fn new(values: &[f64], least_scales: &[f64], scales: &[f64], groups: &[usize], confidence: Confidence) -> Self {
        let mut mild = values.to_vec();
        let mild_strength = MILD * confidence.variance_factor(1.0 - SURE_OF_SIGMA);
        for group in 0..=groups.iter().copied().max().unwrap_or(0) {
            let members: Vec<usize> = (0..values.len()).filter(|&mode| groups[mode] == group).collect();
            let own = |all: &[f64]| members.iter().map(|&mode| all[mode]).collect::<Vec<_>>();
            for (&mode, value) in
                members.iter().zip(corrected(&own(values), &pushes(&own(values), &own(least_scales)), mild_strength))
            {
                mild[mode] = value;
            }
        }
        Self { mild, strong: Vec::new(), narrowest: Vec::new() }.up_to(values, scales, confidence)
    }

    /// With the strong corrections of these `scales`. The mild one stays, so this suits an error that may be absent.
    pub fn up_to(self, values: &[f64], scales: &[f64], confidence: Confidence) -> Self {
        // Sorting pushes the equal values of separate groups apart too, so the strong correction ignores the groups.
        let largest_variance = confidence.variance_factor(SURE_OF_SIGMA);
        let pushes = pushes(values, scales);
        let [strong, narrowest] =
            [STRONG, NARROWEST].map(|strength| corrected(values, &pushes, strength * largest_variance));
        Self { strong, narrowest, ..self }
    }

    /// The bracket after later states were read, and the correction of the values. Only the errors of the diagonal repel
    /// then, and the rest attract. The scatter of that joins the `uncertainty`, whose first results are the values.
    pub fn after_later_states(
        spectrum: &Spectrum<'_>,
        entries: &EntryVariances,
        uncertainty: &mut Uncertainty,
    ) -> (Self, Array1<f64>) {
        let freedom = uncertainty.covariance.confidence.degrees_of_freedom;
        let attraction = Attraction::new(spectrum.values, entries, freedom);
        let variance = |result: usize| attraction.variances.get(result).copied().unwrap_or(0.0);
        let variances = (0..uncertainty.covariance.matrix.nrows()).map(variance).collect();
        uncertainty.add_independent(ErrorSource::Repulsion, &variances);

        let scales = &entries.scales;
        let own = Self::new(&spectrum.values.to_vec(), scales, scales, spectrum.groups, Confidence::estimated(freedom));
        let pushed = |values: Vec<f64>, pushes: &Array1<f64>| (Array1::from(values) + pushes).to_vec();
        let bracket = Self {
            mild: pushed(own.mild, &attraction.greatest),
            strong: pushed(own.strong, &attraction.least),
            narrowest: pushed(own.narrowest, &attraction.least),
        };
        (bracket, attraction.correction)
    }
}

/// The sᵢ above, from each eigenvalue's standard error without and with that of the mean of all.
///
/// Removing the mean takes 1/N from the variance, and adds the noisiest mode's to all; keeping it adds errors that all modes
/// share. Neither pushes modes apart, so the smaller of the two is the better.
pub(crate) fn pair_scales(count: usize, stds: impl Fn(usize) -> [f64; 2]) -> Vec<f64> {
    let centering = (count as f64 / (count as f64 - 1.0).max(1.0)).sqrt();
    (0..count).map(stds).map(|[centered, whole]| (centering * centered).min(whole)).collect()
}

/// The bᵢ above.
fn pushes(values: &[f64], scales: &[f64]) -> Vec<f64> {
    /// Closer than this many sᵢ, a pair's push is already far more than it takes to merge the two.
    const LEAST_GAP: f64 = 1e-3;
    let (mut pushes, roots) = (vec![0.0; values.len()], Vec::from_iter(scales.iter().map(|scale| scale.sqrt())));
    let mut from_below = Vec::new();
    for (upper, (value, root)) in values.iter().zip(&roots).enumerate() {
        let push = |(lower, other): (&f64, &f64)| {
            let std = root * other;
            std * std / (value - lower).max(LEAST_GAP * std + f64::MIN_POSITIVE)
        };
        from_below.clear();
        from_below.extend(values[..upper].iter().zip(&roots).map(push));
        pushes[upper] = ArrayView1::from(&from_below).sum();
        pushes.iter_mut().zip(&from_below).for_each(|(own, push)| *own -= push);
    }
    pushes
}

fn corrected(values: &[f64], pushes: &[f64], strength: f64) -> Vec<f64> {
    ascending_fit(&Vec::from_iter(values.iter().zip(pushes).map(|(value, push)| value - strength * push)))
}

/// The ascending sequence nearest to `values`, by pooling adjacent violators: Ayer, Brunk, Ewing, Reid and
/// Silverman, Ann. Math. Statist. 26, 641 (1955).
pub(super) fn ascending_fit(values: &[f64]) -> Vec<f64> {
    struct Pool {
        mean: f64,
        count: usize,
    }
    let mut pools: Vec<Pool> = Vec::new();
    for &value in values {
        let mut pool = Pool { mean: value, count: 1 };
        while let Some(earlier) = pools.pop_if(|earlier| earlier.mean > pool.mean) {
            let count = earlier.count + pool.count;
            let mean = earlier.mean + (pool.mean - earlier.mean) * pool.count as f64 / count as f64;
            pool = Pool { mean, count };
        }
        pools.push(pool);
    }
    pools.iter().flat_map(|pool| std::iter::repeat_n(pool.mean, pool.count)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn violators_are_pooled_to_their_mean() {
        assert_eq!(ascending_fit(&[1.0, 5.0, 3.0, 1.0, 7.0, 6.0]), [1.0, 3.0, 3.0, 3.0, 6.5, 6.5]);
    }

    #[test]
    fn twice_the_push_collapses_the_zeros_of_a_hermite_polynomial() {
        // Stieltjes: the zeros x of Heₙ obey Σⱼ 1/(xᵢ − xⱼ) = xᵢ/2.
        let [inner, outer] = [-1.0, 1.0].map(|sign: f64| (3.0 + sign * 6.0_f64.sqrt()).sqrt());
        let zeros = [-outer, -inner, inner, outer];
        let values = corrected(&zeros, &pushes(&zeros, &[1.0; 4]), 2.0);
        assert!(values.iter().all(|value| value.abs() < 1e-14), "{values:?}");
    }
}
