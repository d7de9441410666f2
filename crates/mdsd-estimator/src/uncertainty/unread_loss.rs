//! What mode-dependent loss does to delays that are fitted without their powers.
//!
//! A delay is ⟨s|K|s⟩/⟨s|W|s⟩, which no operator fits. Write W = I + D, where the eigenvalues of D lie within ±d. Over
//! random states of g modes, the best fit gives a principal mode with the DMGD τ the value τ(1 + Dⱼⱼ g/(g + 2)), and takes
//! the mean delay with the weights 1 + Dⱼⱼ. Strong coupling makes the Dⱼⱼ small. But one carrier cannot tell it from a
//! weakly coupled fiber behind a lantern, whose loss goes with its delays, so the bound is for that.

use ndarray::{Array1, ArrayView1};

use super::{BiasBound, NORMAL_QUANTILE, Spectrum};

/// With fewer modes a set has so few states that what no operator fits errs as much as the fit does at this many.
const FEWEST_MODES: usize = 4;

/// The default is a fiber with no MDL.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct UnreadLoss {
    /// The d above.
    contrast: f64,
}

/// The DMGDs of one group that was fitted by itself.
struct Group {
    size: usize,
    mean: f64,
    mean_distance: f64,
}

impl Group {
    fn of(spectrum: &Spectrum<'_>, group: usize) -> Self {
        let members = spectrum.values.iter().zip(spectrum.groups).filter(|(_, own)| **own == group);
        let values: Array1<f64> = members.map(|(&value, _)| value).collect();
        let mean = values.mean().unwrap_or(0.0);
        Self { size: values.len(), mean, mean_distance: (values - mean).abs().mean().unwrap_or(0.0) }
    }
}

impl UnreadLoss {
    pub fn up_to(mdl_db: f64) -> Self {
        let least_over_greatest = 10_f64.powf(-0.1 * mdl_db);
        Self { contrast: (1.0 - least_over_greatest) / (1.0 + least_over_greatest) }
    }

    /// The MDL of such a group whose powers scatter by this share of their mean. A random state has 1/(g + 1) of the transmissions'
    /// variance, and those reach to twice their rms.
    pub fn mdl_db_for(scatter: f64, size: usize) -> f64 {
        /// It is 23 dB, past which the bounds hardly grow.
        const MOST_CONTRAST: f64 = 0.99;
        let contrast = (2.0 * scatter * ((size + 1) as f64).sqrt()).min(MOST_CONTRAST);
        10.0 * ((1.0 + contrast) / (1.0 - contrast)).log10()
    }

    /// The greatest infidelity that would scatter the distinct states of such a group as much as the loss may.
    pub fn apparent_infidelity(self, size: usize) -> f64 {
        self.contrast.powi(2) * (size - 1) as f64 / (size * (size + 1)) as f64
    }

    /// The mean square of an entry of D in such a group, if its transmissions are evenly spaced over the whole range.
    pub fn entry_variance(self, size: usize) -> f64 {
        self.contrast.powi(2) * (size + 1) as f64 / (3 * size * (size - 1).max(1)) as f64
    }

    /// How far it may move a group's mean delay, as a standard error.
    pub fn group_std(self, spectrum: &Spectrum<'_>, group: usize) -> f64 {
        self.contrast * Group::of(spectrum, group).mean_distance / NORMAL_QUANTILE
    }

    /// The same for the mean delay of the whole fiber.
    pub fn mean_std(self, spectrum: &Spectrum<'_>) -> f64 {
        let groups = groups(spectrum);
        let distances: f64 = groups.iter().map(|group| group.mean_distance * group.size as f64).sum();
        self.contrast * distances / spectrum.values.len() as f64 / NORMAL_QUANTILE
    }

    /// How far the mean delay of all the light may lie from that of the modes, which have these DMGDs.
    pub fn pull(self, dmgds: ArrayView1<'_, f64>) -> f64 {
        self.contrast * dmgds.abs().mean().unwrap_or(0.0)
    }

    pub fn bias(self, spectrum: &Spectrum<'_>) -> BiasBound {
        let groups = groups(spectrum);
        let margin = |(value, &group): (&f64, &usize)| {
            let Group { size, mean, mean_distance } = groups[group];
            let size = size.max(FEWEST_MODES) as f64;
            let shrinkage = self.contrast * size / (size + 2.0);
            // A mode near the mean moves only with that.
            shrinkage / (1.0 - shrinkage) * (value - mean).abs().max(mean_distance)
        };
        BiasBound::within(spectrum.values.iter().zip(spectrum.groups).map(margin).collect())
    }
}

fn groups(spectrum: &Spectrum<'_>) -> Vec<Group> {
    let count = spectrum.groups.iter().max().map_or(0, |last| last + 1);
    (0..count).map(|group| Group::of(spectrum, group)).collect()
}
