//! The states' means as they are fitted: without what is known of the converter, and a delay times its energy.

use ndarray::{Array1, Zip};

use super::IndependentFit;
use crate::Result;
use crate::arrays::{median, reciprocals};
use crate::repeats::{FittedDrift, Means};
use crate::solver::{Design, Free};
use crate::table::converter::Calibration;

/// The noise of a state that seems dark is taken at this share of the mean energy, so that its weight stays finite.
const DARKEST: f64 = 1e-3;

/// Each array has an entry for each state.
#[derive(Clone)]
pub(crate) struct Values {
    pub means: Means,
    /// What each mean is multiplied by: for a delay beside powers its state's energy, and otherwise 1.
    pub energies: Array1<f64>,
    /// A measured energy enters only with its delay's distance from its group's. This is that distance, and what is added to
    /// the product so that the rest goes with the fitted energy. Otherwise an efficiency would count with the groups' distance.
    pub levers: Array1<f64>,
    pub added: Array1<f64>,
    /// The variance that the energy's noise gives to the product.
    pub of_energies: Array1<f64>,
}

impl Values {
    fn plain(means: Means) -> Self {
        let zeros = Array1::zeros(means.values.len());
        Self { energies: &zeros + 1.0, levers: zeros.clone(), added: zeros.clone(), of_energies: zeros, means }
    }

    pub fn of_powers(design: &Design, calibration: &Calibration, means: Means) -> Self {
        Self::plain(means.over(&calibration.delivered_powers(design)))
    }

    /// They are taken from their average, which rounds the least.
    pub fn of_delays(
        design: &Design,
        calibration: &Calibration,
        mut means: Means,
        powers: Option<&IndependentFit>,
    ) -> Result<Self> {
        if let Some(added) = calibration.added_delays(design, powers.map(|powers| &powers.fit.operator))? {
            means.values -= &added;
        }
        let average_of = |means: &Means, states: &mut dyn Iterator<Item = usize>| {
            let read = states.filter(|&state| state < design.independent && means.is_read(state));
            Array1::from_iter(read.map(|state| means.values[state])).mean().unwrap_or(0.0)
        };
        let average = average_of(&means, &mut (0..design.states()));
        means.values -= average;
        means.offset += average - calibration.run.as_ref().map_or(0.0, |run| run.mean_delay);
        let Some(powers) = powers else { return Ok(Self::plain(means)) };
        let mut centers = Array1::zeros(design.states());
        for group in &design.partition.groups {
            let center = average_of(&means, &mut group.states.iter().copied());
            group.states.iter().for_each(|&state| centers[state] = center);
        }
        let (levers, added) = (&means.values - &centers, -centers * &powers.fit.residuals);
        Ok(Self {
            energies: powers.steady_values()?,
            of_energies: powers.noises() * levers.pow2(),
            levers,
            added,
            means,
        })
    }

    pub fn products(&self) -> Array1<f64> {
        &self.means.values * &self.energies + &self.added
    }

    /// What turns the variance of a mean into that of its product.
    pub fn scales(&self) -> Array1<f64> {
        let darkest = (DARKEST * self.energies.mean().unwrap_or(0.0)).powi(2).max(f64::MIN_POSITIVE.sqrt());
        self.energies.mapv(|energy| darkest.max(energy * energy))
    }

    /// The levels of the drift that the repeats left open.
    pub fn free_columns(&self) -> Vec<Free> {
        let columns = |drift: &FittedDrift| drift.free_columns(&(self.means.drift_gains() * &self.energies));
        self.means.drift.as_deref().map(columns).unwrap_or_default()
    }

    /// One over the variance of each independent state that was read and is no check state, and zero for the others.
    pub fn weights(&self, design: &Design) -> Array1<f64> {
        let mut variances = (&self.means.variances + self.means.doubted_variances()) * self.scales();
        if self.means.is_sigma_given {
            variances += &self.of_energies;
        }
        let is_fitted = |state| state < design.independent && design.even[state] > 0.0 && self.means.is_read(state);
        Zip::indexed(&variances).map_collect(|state, variance| if is_fitted(state) { variance.recip() } else { 0.0 })
    }
}

/// Equal weights for the states that are read, since an error of a state's own is no smaller for being read again. If some
/// are so much noisier than the median that this would more than double the variance, they count as their noise says.
pub(crate) fn evened(weights: &Array1<f64>) -> Array1<f64> {
    const TOLERATED: f64 = 2.0;
    let variances = Vec::from_iter(reciprocals(weights).into_iter().filter(|&variance| variance > 0.0));
    let mean = variances.iter().sum::<f64>() / variances.len() as f64;
    let tolerated = TOLERATED * median(variances);
    weights.mapv(|weight| if mean <= tolerated { f64::from(weight > 0.0) } else { (tolerated * weight).min(1.0) })
}
