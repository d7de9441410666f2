//! The errors of the delays' figures that are averaged or fitted over a band.

use ndarray::{Array2, ArrayView1};

use crate::ErrorSource;
use crate::noise::confidence::NORMAL_QUANTILE;
use crate::noise::mean_square::{Excess, MeanSquare, excess_of_entries};
use crate::noise::reach::Reach;
use crate::noise::repulsion::Bracket;
use crate::noise::source::{IndependentErrors, Spectrum, Uncertainty};

#[derive(Debug, Clone)]
pub(crate) struct FigureErrors {
    pub mean_square: MeanSquare,
    /// The first-order parts of these.
    pub spread: Reach,
    pub mean_delay: Reach,
    pub groups: Vec<GroupReach>,
}

/// Those of a mode group's mean delay, less the whole fiber's and with it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct GroupReach {
    pub relative: Reach,
    pub absolute: Reach,
}

/// The results of the `uncertainty` are the DMGDs of the `spectrum`, and then the mean delay.
pub(super) struct FigureInputs<'a> {
    pub spectrum: &'a Spectrum<'a>,
    pub uncertainty: &'a Uncertainty,
    pub multiplier: f64,
    /// That of the errors which are surely there.
    pub bracket: &'a Bracket,
    pub calibration: &'a IndependentErrors,
    /// That from the fit of the delays. After later states there is none, and the `bracket` serves.
    pub excess: Option<Excess>,
    /// A row for each mode group, with the weight of each DMGD in its mean.
    pub group_weights: &'a Array2<f64>,
    /// What the biases give to the error of each group's mean, as a standard error.
    pub group_biases: &'a [f64],
}

fn mean_square(values: ArrayView1<'_, f64>) -> f64 {
    values.pow2().mean().unwrap_or(0.0)
}

impl FigureInputs<'_> {
    pub fn errors(&self) -> FigureErrors {
        let count = self.spectrum.values.len();
        let group = |(weights, bias): (ArrayView1<'_, f64>, &f64)| {
            let mut terms = terms(weights);
            let of_bias = NORMAL_QUANTILE * bias;
            let relative = self.reach(&terms).and_shared(of_bias);
            terms.push((count, 1.0));
            GroupReach { relative, absolute: self.reach(&terms).and_shared(of_bias) }
        };
        FigureErrors {
            mean_square: self.mean_square(),
            spread: self.reach(&[(0, -1.0), (count - 1, 1.0)]),
            mean_delay: self.reach(&[(count, 1.0)]),
            groups: self.group_weights.outer_iter().zip(self.group_biases).map(group).collect(),
        }
    }

    fn reach(&self, terms: &[(usize, f64)]) -> Reach {
        self.uncertainty.reach_of_sum(terms, self.multiplier)
    }

    fn mean_square(&self) -> MeanSquare {
        let values = self.spectrum.values;
        let raw = mean_square(values);
        let of_bracket = |corrected: &[f64]| raw - mean_square(corrected.into());
        let excess = self
            .excess
            .unwrap_or_else(|| Excess::between(of_bracket(&self.bracket.mild), of_bracket(&self.bracket.narrowest)));
        let bias = &self.uncertainty.bias;
        let allowed = self.uncertainty.variances_from(&[ErrorSource::UnmeasuredLaunch]);
        MeanSquare {
            raw,
            first_order: self.reach(&terms((&values * (2.0 / values.len() as f64)).view())),
            excess: excess.and(self.excess_of_w()),
            allowed_excess: excess_of_entries(allowed.view(), self.spectrum.groups),
            factors: [bias.least_factor, bias.greatest_factor],
            margin: mean_square(bias.margins.view()).sqrt(),
            left_out: Some(0.0),
            most_left_out: 0.0,
        }
    }

    /// From the errors of W and of the converter's matrix, if each entry of a mode errs as its eigenvalue does.
    fn excess_of_w(&self) -> Excess {
        /// In W⁻¹K, an error of W acts to second order on each side of K.
        const SIDES: f64 = 2.0;
        let variances =
            SIDES * self.uncertainty.variances_from(&[ErrorSource::PowerNoise]) + &self.calibration.variances;
        Excess::roughly(excess_of_entries(variances.view(), self.spectrum.groups))
    }
}

fn terms(weights: ArrayView1<'_, f64>) -> Vec<(usize, f64)> {
    weights.iter().copied().enumerate().filter(|&(_, weight)| weight != 0.0).collect()
}
