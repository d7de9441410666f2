//! The errors of the delays' figures that are averaged or fitted over a band.

use ndarray::{Array1, ArrayView1};

use super::groups::GroupMeans;
use crate::uncertainty::mean_square::{Excess, MeanSquare, excess_of_entries};
use crate::uncertainty::repulsion::Bracket;
use crate::uncertainty::{ErrorSource, NORMAL_QUANTILE, Reach, Sizes, Spectrum, Uncertainty};

#[derive(Debug, Clone)]
pub(crate) struct FigureErrors {
    pub mean_square: MeanSquare,
    /// The first-order parts of these.
    pub spread: Reach,
    pub mean_delay: Reach,
    pub spread_sizes: Sizes,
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
    pub calibration: &'a Array1<f64>,
    /// That from the fit of the delays. After later states there is none, and the `bracket` serves.
    pub excess: Option<Excess>,
    pub groups: &'a GroupMeans,
}

fn mean_square(values: ArrayView1<'_, f64>) -> f64 {
    values.pow2().mean().unwrap_or(0.0)
}

impl FigureInputs<'_> {
    pub fn errors(&self) -> FigureErrors {
        let count = self.spectrum.values.len();
        let GroupMeans { terms, biases, margins, varying_share, do_margins_vary, .. } = self.groups;
        let group = |group: usize| {
            let of_bias = NORMAL_QUANTILE * biases[group];
            let relative = self.reach(&terms[group]).and_shared(of_bias);
            let absolute =
                self.reach(&[&terms[group][..], &[(count, 1.0)]].concat()).and_shared(varying_share * of_bias);
            let widened = |reach: Reach| Reach { shared: reach.shared + margins[group], ..reach };
            GroupReach {
                relative: widened(relative),
                absolute: if *do_margins_vary { widened(absolute) } else { absolute },
            }
        };
        FigureErrors {
            mean_square: self.mean_square(),
            spread: self.reach(&[(0, -1.0), (count - 1, 1.0)]),
            mean_delay: self.reach(&[(count, 1.0)]),
            spread_sizes: Sizes::default(),
            groups: (0..terms.len()).map(group).collect(),
        }
    }

    fn reach(&self, terms: &[(usize, f64)]) -> Reach {
        self.uncertainty.reach_of_sum(terms, self.multiplier)
    }

    fn mean_square(&self) -> MeanSquare {
        let values = self.spectrum.values;
        let raw = mean_square(values);
        let of_bracket = |corrected: &[f64]| raw - mean_square(corrected.into());
        let excess = self.excess.unwrap_or_else(|| {
            Excess::of_bracket([&self.bracket.mild[..], &self.bracket.narrowest].map(of_bracket), values.len())
        });
        let bias = &self.uncertainty.bias;
        let allowed = self.uncertainty.variances_from(&[ErrorSource::UnmeasuredLaunch]);
        let (first_order, sizes) =
            self.uncertainty.of_mean_square(&(&values * (2.0 / values.len() as f64)), self.multiplier, raw);
        MeanSquare {
            raw,
            first_order,
            sizes,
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
        let variances = SIDES * self.uncertainty.variances_from(&[ErrorSource::PowerNoise]) + self.calibration;
        Excess::roughly(excess_of_entries(variances.view(), self.spectrum.groups))
    }
}
