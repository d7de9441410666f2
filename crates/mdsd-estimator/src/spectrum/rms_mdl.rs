//! The rms MDL: the standard deviation of the transmissions in dB.
//!
//! The logarithm of a transmission that the noise may take to zero has no useful error. So below the noise's reach, the
//! *knee*, the logarithm is continued by its tangent. That scale is smooth and can only narrow a spectrum, so its rms is
//! a lower bound. What it leaves out is bounded from the least that each transmission may be.

use ndarray::{Array1, ArrayView1};

use super::excess::Curvature;
use super::{DECIBELS, POSITIVE, PowerSpectrum, TableErrors};
use crate::Result;
use crate::solve::{Solution, Solved};
use crate::uncertainty::mean_square::{Excess, MeanSquare, excess_of_entries};
use crate::uncertainty::repulsion::Bracket;
use crate::uncertainty::{ErrorSource, Spectrum, Uncertainty};

/// What the MDL's own interval found of the transmissions.
pub(super) struct Transmissions<'a> {
    pub spectrum: &'a Spectrum<'a>,
    pub bracket: &'a Bracket,
    pub uncertainty: &'a Uncertainty,
    pub multiplier: f64,
    /// The variance of each from the converter's matrix.
    pub calibration: &'a Array1<f64>,
    /// The 95 % half-width of each.
    pub reaches: Array1<f64>,
    /// The variance of each from the allowance for a launch that was not measured, which the `bracket` leaves out.
    pub allowed: Array1<f64>,
    pub knee: f64,
}

pub(crate) struct Scale {
    pub knee: f64,
}

impl Scale {
    fn decibels(&self, value: f64) -> f64 {
        DECIBELS * ((value.max(self.knee) / self.knee).ln() + (value / self.knee - 1.0).min(0.0))
    }

    fn slope(&self, value: f64) -> f64 {
        DECIBELS / value.max(self.knee)
    }

    fn variance(&self, values: ArrayView1<'_, f64>) -> f64 {
        values.mapv(|value| self.decibels(value)).var(0.0)
    }

    /// What the true logarithms' variance has beyond that. `None` unless they all exist.
    fn left_out(&self, values: ArrayView1<'_, f64>, least: f64) -> Option<f64> {
        let whole = || Self { knee: least }.variance(values);
        values.iter().all(|&value| value > least).then(|| match values.iter().all(|&value| value >= self.knee) {
            true => 0.0,
            false => (whole() - self.variance(values)).max(0.0),
        })
    }

    /// The second derivative of a function of eigenvalues is a divided difference of its first: Daleckii and Krein, Amer.
    /// Math. Soc. Transl. (2) 47, 1 (1965). `centered` are the values' decibels less their mean.
    pub fn weights(&self, values: ArrayView1<'_, f64>, centered: &Array1<f64>) -> impl Fn(usize, usize) -> f64 {
        /// Values that are this close, over their size, take the limit.
        const CLOSE: f64 = 1e-6;
        let slopes = values.mapv(|value| self.slope(value));
        move |j, k| {
            if (values[j] - values[k]).abs() > CLOSE * values[j].max(self.knee) {
                return (centered[j] * slopes[j] - centered[k] * slopes[k]) / (values[j] - values[k]);
            }
            slopes[j].powi(2) * if values[j] > self.knee { 1.0 - centered[j] / DECIBELS } else { 1.0 }
        }
    }
}

impl Transmissions<'_> {
    /// `None` if no light arrives.
    pub fn mean_square_db(
        &self,
        solution: &Solution,
        solved: &Solved,
        power: &PowerSpectrum,
        table: &TableErrors,
    ) -> Result<Option<MeanSquare>> {
        let values = self.spectrum.values;
        if power.mean <= 0.0 {
            return Ok(None);
        }
        let least = POSITIVE * values[values.len() - 1];
        let scale = Scale { knee: self.knee.max(least) };
        let decibels = values.mapv(|value| scale.decibels(value));
        let centered = &decibels - decibels.mean().unwrap_or(0.0);
        let slopes = values.mapv(|value| scale.slope(value));
        let raw = decibels.var(0.0);
        let gradient = &centered * &slopes * (2.0 / values.len() as f64);

        let of_calibration = Excess::roughly(self.calibration.dot(&slopes.pow2()));
        let (Self { bracket, reaches, .. }, bias) = (self, &self.uncertainty.bias);
        let mild = ArrayView1::from(&bracket.mild);
        let excess = if solved.fit.plan.has_later_states() {
            Excess::of_bracket([mild, (&bracket.narrowest).into()].map(|own| raw - scale.variance(own)), values.len())
        } else {
            Curvature::new(&power.basis, scale.weights(values, &centered), &slopes).excess(solution, solved, table)?
        };
        let stretched = |values: ArrayView1<'_, f64>, factor: f64| (&values - power.mean) * factor + power.mean;
        let factor =
            |factor| if raw > 0.0 { (scale.variance(stretched(values, factor).view()) / raw).sqrt() } else { 1.0 };
        let lowest = stretched(mild, bias.greatest_factor) - reaches - &bias.margins;
        let (first_order, mut sizes) = self.uncertainty.of_mean_square(&gradient, self.multiplier, raw);
        sizes.add_bound(ErrorSource::KnownRun, table.misses.rms_mdl_db);
        Ok(Some(MeanSquare {
            raw,
            first_order,
            sizes,
            excess: excess.and(of_calibration),
            allowed_excess: excess_of_entries((&self.allowed * &slopes.pow2()).view(), self.spectrum.groups),
            factors: [factor(bias.least_factor).min(1.0), factor(bias.greatest_factor).max(1.0)],
            margin: (&bias.margins * &slopes).pow2().mean().unwrap_or(0.0).sqrt() + table.misses.rms_mdl_db,
            left_out: scale.left_out(mild, least).filter(|_| power.is_positive_definite()),
            most_left_out: scale.left_out(lowest.view(), least).unwrap_or(f64::INFINITY),
        }))
    }
}
