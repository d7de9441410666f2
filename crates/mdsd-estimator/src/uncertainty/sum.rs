//! The sum of several sources of error.
//!
//! A source adds a covariance to some results, or allows for a bias in them, or both. An [`Uncertainty`] keeps each part
//! with its name, so a budget is a listing of them.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, s};

use super::{Confidence, ErrorSource, Interval, NORMAL_QUANTILE, Reach, Sizes};
use crate::observable::Observable;

/// The ascending eigenvalues of an estimate, and the mode group of each.
pub(crate) struct Spectrum<'a> {
    pub values: ArrayView1<'a, f64>,
    pub groups: &'a [usize],
}

impl Spectrum<'_> {
    /// The distance from one to the nearest of another group, beyond those `beside` it.
    pub fn gap_to_another_group(&self, mode: usize, beside: Range<usize>) -> f64 {
        let is_of_another = |other: &usize| self.groups[*other] != self.groups[mode];
        let nearest = [(0..beside.start).rfind(is_of_another), (beside.end..self.groups.len()).find(is_of_another)];
        nearest
            .into_iter()
            .flatten()
            .map(|other| (self.values[other] - self.values[mode]).abs())
            .fold(f64::INFINITY, f64::min)
    }
}

/// The covariance of some results, and how well it is known.
#[derive(Debug, Clone)]
pub(crate) struct Covariance {
    pub matrix: Array2<f64>,
    pub confidence: Confidence,
    /// The readings whose σ sets its scale. Parts with the same one are too large or too small together.
    pub scaled_by: Option<Observable>,
}

impl Covariance {
    /// One whose scale is its own.
    pub fn new(matrix: Array2<f64>, confidence: Confidence) -> Self {
        // It is symmetric, so its transpose will do.
        let matrix = if matrix.is_standard_layout() { matrix } else { matrix.reversed_axes() };
        Self { matrix, confidence, scaled_by: None }
    }

    /// The standard error of a weighted sum, given as (result, weight) terms.
    pub fn std_of_sum(&self, terms: &[(usize, f64)]) -> f64 {
        let entries = self.matrix.as_slice().expect("standard layout");
        let with = |&(j, a): &(usize, f64)| {
            let row = &entries[j * self.matrix.ncols()..];
            a * terms.iter().map(|&(k, b)| b * row[k]).sum::<f64>()
        };
        terms.iter().map(with).sum::<f64>().max(0.0).sqrt()
    }
}

/// Room for a systematic error: a true eigenvalue is its estimate times a factor in this range, within its margin.
#[derive(Debug, Clone)]
pub(crate) struct BiasBound {
    pub least_factor: f64,
    pub greatest_factor: f64,
    pub margins: Array1<f64>,
}

impl BiasBound {
    pub fn within(margins: Array1<f64>) -> Self {
        Self { least_factor: 1.0, greatest_factor: 1.0, margins }
    }

    pub fn scaled([least_factor, greatest_factor]: [f64; 2], values: usize) -> Self {
        Self { least_factor, greatest_factor, margins: Array1::zeros(values) }
    }

    fn widen(&mut self, other: &Self) {
        self.least_factor *= other.least_factor;
        self.greatest_factor *= other.greatest_factor;
        self.margins += &other.margins;
    }

    /// All that lies between two corrections of a value, times any of the factors.
    pub fn bracket(&self, one: f64, other: f64) -> Interval {
        let ends = [self.least_factor, 1.0, self.greatest_factor].map(|factor| [one * factor, other * factor]);
        Interval::new(
            ends.into_iter().flatten().fold(f64::INFINITY, f64::min),
            ends.into_iter().flatten().fold(f64::NEG_INFINITY, f64::max),
        )
    }

    /// The margin of a weighted sum, given as (result, weight) terms. Only eigenvalues have one.
    pub fn margin_of_sum(&self, terms: &[(usize, f64)]) -> f64 {
        terms.iter().map(|&(index, weight)| weight.abs() * self.margins.get(index).unwrap_or(&0.0)).sum()
    }
}

/// What a list of sources does to an estimate's eigenvalues.
pub(crate) struct Uncertainty {
    pub covariance: Covariance,
    pub bias: BiasBound,
    /// Any of the receiver's noises that cannot be told from errors which the carriers share.
    pub shared_noises: Vec<ErrorSource>,
    covariances: Vec<(ErrorSource, Covariance)>,
    biases: Vec<(ErrorSource, BiasBound)>,
}

impl Uncertainty {
    /// One whose sources have no names, and so no budget.
    pub fn unnamed(covariance: Covariance, bias: BiasBound) -> Self {
        Self { covariance, bias, shared_noises: Vec::new(), covariances: Vec::new(), biases: Vec::new() }
    }

    /// None yet, for this many results and eigenvalues.
    pub fn new(results: usize, values: usize) -> Self {
        let covariance = Covariance::new(Array2::zeros((results, results)), Confidence::EXACT);
        Self::unnamed(covariance, BiasBound::within(Array1::zeros(values)))
    }

    /// A σ that the residuals refute gives way to them here, so that standard errors and intervals agree.
    pub fn add(&mut self, name: ErrorSource, mut part: Covariance) {
        if part.confidence.inflation != 1.0 {
            part.matrix *= std::mem::replace(&mut part.confidence.inflation, 1.0);
        }
        self.covariance.matrix += &part.matrix;
        self.covariances.push((name, part));
        let with_one_scale =
            self.covariances.chunk_by(|a, b| a.1.scaled_by.is_some() && a.1.scaled_by == b.1.scaled_by);
        let trace = |parts: &[(ErrorSource, Covariance)]| parts.iter().map(|(_, part)| part.matrix.diag().sum()).sum();
        let scales = Vec::from_iter(with_one_scale.map(|parts| (trace(parts), parts[0].1.confidence)));
        self.covariance.confidence = Confidence::of_sum(&scales);
    }

    /// An error of each result, with no correlation.
    pub fn add_independent(&mut self, name: ErrorSource, variances: &Array1<f64>) {
        if variances.sum() > 0.0 {
            self.add(name, Covariance::new(Array2::from_diag(variances), Confidence::EXACT));
        }
    }

    pub fn add_bias(&mut self, name: ErrorSource, part: BiasBound) {
        self.bias.widen(&part);
        self.biases.push((name, part));
    }

    /// What the sources of these names give to the variance of each result.
    pub fn variances_from(&self, names: &[ErrorSource]) -> Array1<f64> {
        let parts = self.covariances.iter().filter(|(name, _)| names.contains(name));
        parts.fold(Array1::zeros(self.covariance.matrix.nrows()), |sum, (_, part)| sum + part.matrix.diag())
    }

    /// That of a weighted sum of the results. `multiplier` is the covariance's own, which is slow to compute.
    pub fn reach_of_sum(&self, terms: &[(usize, f64)], multiplier: f64) -> Reach {
        self.sizes_of_sum(terms, multiplier, 0.0).reach()
    }

    /// The variance of a random error that would widen each eigenvalue's interval as this source's bias does.
    pub fn bias_variances(&self, name: ErrorSource, values: ArrayView1<'_, f64>) -> Array1<f64> {
        let half_widths =
            |bias: &BiasBound| values.abs() * (0.5 * (bias.greatest_factor - bias.least_factor)) + &bias.margins;
        let parts = self.biases.iter().filter(|(own, _)| *own == name);
        parts.fold(Array1::zeros(values.len()), |sum, (_, bias)| sum + (half_widths(bias) / NORMAL_QUANTILE).pow2())
    }

    /// What each source gives to a weighted sum of the eigenvalues. The biases' factors act on a value of the size `scaled`.
    pub fn sizes_of_sum(&self, terms: &[(usize, f64)], multiplier: f64, scaled: f64) -> Sizes {
        self.sizes(|part| multiplier * part.std_of_sum(terms), |part| part.margin_of_sum(terms), scaled)
    }

    fn sizes(&self, reach: impl Fn(&Covariance) -> f64, margin: impl Fn(&BiasBound) -> f64, scaled: f64) -> Sizes {
        let mut sizes = Sizes::default();
        self.shared_noises.iter().for_each(|&name| sizes.share(name));
        self.covariances.iter().for_each(|(name, part)| sizes.add_random(*name, reach(part)));
        for (name, part) in &self.biases {
            sizes.add_bound(*name, margin(part) + 0.5 * (part.greatest_factor - part.least_factor) * scaled.abs());
        }
        sizes
    }

    /// The reach of a mean `square` that has this `gradient` by the eigenvalues, and what each source gives to its root.
    pub fn of_mean_square(&self, gradient: &Array1<f64>, multiplier: f64, square: f64) -> (Reach, Sizes) {
        let twice_the_root = (2.0 * square.sqrt()).max(f64::MIN_POSITIVE);
        let weights = gradient / twice_the_root;
        let std = |part: &Covariance| {
            let own = part.matrix.slice(s![..weights.len(), ..weights.len()]);
            own.dot(&weights).dot(&weights).max(0.0).sqrt()
        };
        let sizes = self.sizes(|part| multiplier * std(part), |part| part.margins.dot(&weights.abs()), square.sqrt());
        (sizes.times(twice_the_root).reach(), sizes)
    }
}
