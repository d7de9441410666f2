//! The sum of several sources of error.
//!
//! A source adds a covariance to some results, or allows for a bias in them, or both. An [`Uncertainty`] keeps each part
//! with its name, so a budget is a listing of them.

use ndarray::{Array1, Array2, ArrayView1};

use super::{Confidence, ErrorSource, Interval, NORMAL_QUANTILE, Reach, Sizes};
use crate::observable::Observable;

/// The ascending eigenvalues of an estimate, and the mode group of each.
pub(crate) struct Spectrum<'a> {
    pub values: ArrayView1<'a, f64>,
    pub groups: &'a [usize],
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

    /// The variance of a weighted sum, given as (result, weight) terms.
    fn variance_of_sum(&self, terms: &[(usize, f64)]) -> f64 {
        let entries = self.matrix.as_slice().expect("standard layout");
        let with = |&(j, a): &(usize, f64)| {
            let row = &entries[j * self.matrix.ncols()..];
            a * terms.iter().map(|&(k, b)| b * row[k]).sum::<f64>()
        };
        terms.iter().map(with).sum::<f64>().max(0.0)
    }

    /// Its standard error.
    pub fn std_of_sum(&self, terms: &[(usize, f64)]) -> f64 {
        self.variance_of_sum(terms).sqrt()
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

    /// From the `outer` correction of a value to the `inner` one, each stretched away from the other by the factors.
    pub fn bracket(&self, outer: f64, inner: f64) -> Interval {
        let ends = [outer * self.greatest_factor, outer, inner, inner * self.least_factor];
        Interval::new(
            ends.into_iter().fold(f64::INFINITY, f64::min),
            ends.into_iter().fold(f64::NEG_INFINITY, f64::max),
        )
    }

    /// The margin of a weighted sum, given as (eigenvalue, weight) terms.
    pub fn margin_of_sum(&self, terms: &[(usize, f64)]) -> f64 {
        terms.iter().map(|&(index, weight)| weight.abs() * self.margins[index]).sum()
    }
}

/// What a list of sources does to an estimate's eigenvalues.
pub(crate) struct Uncertainty {
    pub covariance: Covariance,
    pub bias: BiasBound,
    covariances: Vec<(ErrorSource, Covariance)>,
    biases: Vec<(ErrorSource, BiasBound)>,
}

impl Uncertainty {
    /// One whose sources have no names, and so no budget.
    pub fn unnamed(covariance: Covariance, bias: BiasBound) -> Self {
        Self { covariance, bias, covariances: Vec::new(), biases: Vec::new() }
    }

    /// None yet, for this many results and eigenvalues.
    pub fn new(results: usize, values: usize) -> Self {
        let covariance = Covariance::new(Array2::zeros((results, results)), Confidence::EXACT);
        Self::unnamed(covariance, BiasBound::within(Array1::zeros(values)))
    }

    /// A σ that the residuals refute gives way to them here, so that standard errors and intervals agree.
    pub fn add(&mut self, name: ErrorSource, mut part: Covariance) {
        part.matrix *= std::mem::replace(&mut part.confidence.inflation, 1.0);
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
        let [mut own, mut shared] = [0.0_f64; 2];
        for (name, part) in &self.covariances {
            *(if Reach::OWN.contains(name) { &mut own } else { &mut shared }) += part.variance_of_sum(terms);
        }
        Reach { own: multiplier * own.sqrt(), shared: multiplier * shared.sqrt() }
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
        let random =
            |sizes: Sizes, (name, part): &(_, Covariance)| sizes.and_random(*name, multiplier * part.std_of_sum(terms));
        let bound = |sizes: Sizes, (name, part): &(_, BiasBound)| {
            sizes.and_bound(
                *name,
                part.margin_of_sum(terms) + 0.5 * (part.greatest_factor - part.least_factor) * scaled.abs(),
            )
        };
        self.biases.iter().fold(self.covariances.iter().fold(Sizes::default(), random), bound)
    }

    /// The same for the `root` of a mean square that moves by the sum.
    pub fn sizes_of_root(&self, terms: &[(usize, f64)], multiplier: f64, root: f64) -> Sizes {
        let terms =
            Vec::from_iter(terms.iter().map(|&(index, weight)| (index, weight / (2.0 * root).max(f64::MIN_POSITIVE))));
        self.sizes_of_sum(&terms, multiplier, root)
    }
}
