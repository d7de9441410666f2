//! The one interface of every source of error, and the sum of several.
//!
//! A source adds a covariance to some results, or allows for a bias in them, or both. Whoever computes an interval
//! lists the sources that bear on it, and [`Uncertainty::of`] combines them.

use ndarray::{Array1, Array2, ArrayView1};

use super::confidence::{Confidence, NORMAL_QUANTILE};
use super::error_budget::{ErrorSource, HalfWidths};
use super::reach::Reach;
use super::sensitivity::Sensitivity;
use crate::{ErrorBarMethod, Observable, Result};

pub(crate) trait Source {
    /// Its entry in an error budget.
    fn name(&self) -> ErrorSource;

    /// What it adds to the covariance of results that move with the readings as `sensitivities` say.
    fn covariance(&self, _sensitivities: &[Sensitivity<'_>]) -> Result<Option<Covariance>> {
        Ok(None)
    }

    /// How far it may have moved these eigenvalues, beyond that covariance.
    fn bias(&self, _spectrum: &Spectrum<'_>) -> Result<Option<BiasBound>> {
        Ok(None)
    }
}

/// An error of each result, with no correlation.
pub(crate) struct IndependentErrors {
    pub name: ErrorSource,
    pub variances: Array1<f64>,
}

impl Source for IndependentErrors {
    fn name(&self) -> ErrorSource {
        self.name
    }

    fn covariance(&self, _: &[Sensitivity<'_>]) -> Result<Option<Covariance>> {
        let covariance = || Covariance {
            matrix: Array2::from_diag(&self.variances),
            confidence: Confidence::EXACT,
            scaled_by: None,
            method: None,
        };
        Ok((self.variances.sum() > 0.0).then(covariance))
    }
}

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
    /// How it was propagated from the readings, if it was.
    pub method: Option<ErrorBarMethod>,
}

impl Covariance {
    /// The sum over those of `sources` that have one. The first must.
    pub fn of(sources: &[&dyn Source], sensitivities: &[Sensitivity<'_>]) -> Result<Self> {
        let parts = sources.iter().filter_map(|source| source.covariance(sensitivities).transpose());
        Ok(Self::sum(&parts.collect::<Result<Vec<_>>>()?.iter().collect::<Vec<_>>()))
    }

    fn sum(parts: &[&Self]) -> Self {
        let with_one_scale = |parts: &[&Self]| {
            let mut sum = parts[0].clone();
            parts[1..].iter().for_each(|part| sum.matrix += &part.matrix);
            sum
        };
        let with_independent_scales = |mut sum: Self, part: Self| {
            let [own, other] = [&sum, &part].map(|part| (part.matrix.diag().sum(), part.confidence));
            sum.confidence = Confidence::of_sum(&[own, other]);
            sum.matrix += &part.matrix;
            Self { scaled_by: None, ..sum }
        };
        let runs = parts.chunk_by(|a, b| a.scaled_by.is_some() && a.scaled_by == b.scaled_by);
        runs.map(with_one_scale).reduce(with_independent_scales).expect("the readings' noise is always a source")
    }

    /// The variance of a weighted sum, given as (result, weight) terms.
    fn variance_of_sum(&self, terms: &[(usize, f64)]) -> f64 {
        let with = |&(j, a): &(usize, f64)| terms.iter().map(|&(k, b)| a * b * self.matrix[[j, k]]).sum::<f64>();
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

    fn widen(&mut self, other: &Self) {
        self.least_factor *= other.least_factor;
        self.greatest_factor *= other.greatest_factor;
        self.margins += &other.margins;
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

    pub fn of(sources: &[&dyn Source], sensitivities: &[Sensitivity<'_>], spectrum: &Spectrum<'_>) -> Result<Self> {
        let mut uncertainty = Self {
            covariance: Covariance {
                matrix: Array2::zeros((0, 0)),
                confidence: Confidence::EXACT,
                scaled_by: None,
                method: None,
            },
            bias: BiasBound::within(Array1::zeros(spectrum.values.len())),
            covariances: Vec::new(),
            biases: Vec::new(),
        };
        uncertainty.add(sources, sensitivities, spectrum)?;
        Ok(uncertainty)
    }

    /// With further sources. Those that only add to the covariance need no sensitivities.
    pub fn add(
        &mut self,
        sources: &[&dyn Source],
        sensitivities: &[Sensitivity<'_>],
        spectrum: &Spectrum<'_>,
    ) -> Result<()> {
        for source in sources {
            self.covariances.extend(source.covariance(sensitivities)?.map(|part| (source.name(), part)));
            if let Some(part) = source.bias(spectrum)? {
                self.bias.widen(&part);
                self.biases.push((source.name(), part));
            }
        }
        self.covariance = Covariance::sum(&self.covariances.iter().map(|(_, part)| part).collect::<Vec<_>>());
        Ok(())
    }

    /// What the sources of these names give to the variance of each result.
    pub fn variances_from(&self, names: &[ErrorSource]) -> Array1<f64> {
        let parts = self.covariances.iter().filter(|(name, _)| names.contains(name));
        parts.fold(Array1::zeros(self.covariance.matrix.nrows()), |sum, (_, part)| {
            sum + &part.matrix.diag() * part.confidence.inflation
        })
    }

    /// That of a weighted sum of the results. `multiplier` is the covariance's own, which is slow to compute.
    pub fn reach_of_sum(&self, terms: &[(usize, f64)], multiplier: f64) -> Reach {
        let [mut own, mut shared] = [0.0; 2];
        for (name, part) in &self.covariances {
            let is_own = matches!(name, ErrorSource::DelayNoise | ErrorSource::PowerNoise);
            *(if is_own { &mut own } else { &mut shared }) += part.variance_of_sum(terms) * part.confidence.inflation;
        }
        let reach = |variance: f64| multiplier * (variance / self.covariance.confidence.inflation).sqrt();
        Reach { own: reach(own), shared: reach(shared) }
    }

    /// The variance of a random error that would widen each eigenvalue's interval as this source's bias does.
    pub fn bias_variances(&self, name: ErrorSource, values: ArrayView1<'_, f64>) -> Array1<f64> {
        let half_widths =
            |bias: &BiasBound| values.abs() * (0.5 * (bias.greatest_factor - bias.least_factor)) + &bias.margins;
        let parts = self.biases.iter().filter(|(own, _)| *own == name);
        parts.fold(Array1::zeros(values.len()), |sum, (_, bias)| sum + (half_widths(bias) / NORMAL_QUANTILE).pow2())
    }

    /// Shares out the half-width that a sum of results has from its standard error, by the sources' variances.
    pub fn share_scatter(&self, half_width: f64, terms: &[(usize, f64)], among: &mut HalfWidths) {
        let variance = |part: &Covariance| part.variance_of_sum(terms) * part.confidence.inflation;
        among.share(half_width, self.covariances.iter().map(|(name, part)| (*name, variance(part))));
    }

    /// Gives each source its margin of a sum of eigenvalues.
    pub fn share_margins(&self, terms: &[(usize, f64)], among: &mut HalfWidths) {
        self.biases.iter().for_each(|(name, part)| among.add(*name, part.margin_of_sum(terms)));
    }

    /// Shares out the half-width that comes from the range of factors, by the sources' own ranges.
    pub fn share_scaling(&self, half_width: f64, among: &mut HalfWidths) {
        among.share(
            half_width,
            self.biases.iter().map(|(name, part)| (*name, part.greatest_factor - part.least_factor)),
        );
    }
}
