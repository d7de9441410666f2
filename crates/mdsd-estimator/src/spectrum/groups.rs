//! The figures of each mode group.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, Axis, s};

use super::{Basis, Coupling, Errors};
use crate::Interval;
use crate::solver::groups::ranges;
use crate::uncertainty::{BiasBound, NORMAL_QUANTILE};

/// The figures of one mode group that a fiber's data sheet gives.
#[derive(Debug, Clone, PartialEq)]
pub struct ModeGroup {
    modes: Range<usize>,
    delay_ps: Option<f64>,
    delay_std_ps: Option<f64>,
    delay_interval_ps: Option<Interval>,
    loss_db: Option<f64>,
    loss_std_db: Option<f64>,
    loss_interval_db: Option<Interval>,
    pub(crate) crosstalk: Option<Crosstalk>,
}

/// Where the power that is launched into one group arrives.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Crosstalk {
    /// In each group, over what stays in this one; and the same in dB.
    pub ratios: Array1<f64>,
    pub to_each_db: Array1<f64>,
    pub total_db: f64,
}

impl Crosstalk {
    pub fn new(powers: Array1<f64>, group: usize) -> Option<Self> {
        let ratios = &powers / Some(powers[group]).filter(|&kept| kept > 0.0)?;
        let leaked: f64 = ratios.indexed_iter().filter(|&(other, _)| other != group).map(|(_, ratio)| ratio).sum();
        Some(Self { to_each_db: 10.0 * ratios.log10(), total_db: 10.0 * leaked.log10(), ratios })
    }
}

/// The mean of each group's eigenvalues, and the room for its bias.
pub(super) struct GroupMeans {
    /// Each as a sum of (eigenvalue, weight) terms.
    pub terms: Vec<Vec<(usize, f64)>>,
    pub values: Array1<f64>,
    /// What the range of factors gives to each, as a standard error, and what is added to its interval.
    pub biases: Array1<f64>,
    pub margins: Array1<f64>,
    /// The share of the biases that may differ from carrier to carrier: that of the range's half-width.
    pub varying_share: f64,
}

impl GroupMeans {
    fn new(members: &[Vec<usize>], values: Array1<f64>, mean: f64, bias: &BiasBound) -> Self {
        let terms = members.iter().map(|own| own.iter().map(|&index| (index, 1.0 / own.len() as f64)).collect());
        let stretch = (1.0 - bias.least_factor).max(bias.greatest_factor - 1.0);
        Self {
            biases: (&values - mean).abs() * (stretch / NORMAL_QUANTILE),
            margins: Array1::zeros(values.len()),
            varying_share: 0.5 * (bias.greatest_factor - bias.least_factor) / stretch.max(f64::MIN_POSITIVE),
            terms: terms.collect(),
            values,
        }
    }

    /// In a fit by groups, each is a block.
    pub fn of_blocks(basis: &Basis, eigenvalues: &Array1<f64>, bias: &BiasBound, coupling: Option<Coupling>) -> Self {
        let values = Array1::from_iter(basis.with(eigenvalues).map(|(_, own)| own.mean().unwrap_or(0.0)));
        let mut means = Self::new(&basis.indices, values, eigenvalues.mean().unwrap_or(0.0), bias);
        coupling.iter().for_each(|coupling| means.margins = coupling.margins_of_groups(means.values.view()));
        means
    }

    /// In a fit of the whole fiber, a group has its mean of the operator's `diagonal`. That errs as the mean of those
    /// eigenvalues does whose vectors lie the most in the group.
    pub fn within_whole(basis: &Basis, diagonal: &Array1<f64>, sizes: &[usize], bias: &BiasBound) -> Self {
        let of_group = |modes: Range<usize>| {
            let shares = basis.dense().slice(s![modes.clone(), ..]).mapv(|z| z.norm_sqr()).sum_axis(Axis(0));
            let mut members = Vec::from_iter(0..shares.len());
            members.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
            members.truncate(modes.len());
            (members, diagonal.slice(s![modes]).mean().unwrap_or(0.0))
        };
        let (members, values): (Vec<_>, Vec<_>) = ranges(sizes).into_iter().map(of_group).unzip();
        let means = Self::new(&members, values.into(), diagonal.mean().unwrap_or(0.0), bias);
        Self { margins: means.terms.iter().map(|terms| bias.margin_of_sum(terms)).collect(), ..means }
    }

    /// A converter that mixes the groups draws the diagonal together, and moves no eigenvalue. So the margins reach to the
    /// mean of each group's eigenvalues.
    pub fn reaching(mut self, eigenvalues: &Array1<f64>) -> Self {
        for ((margin, terms), value) in self.margins.iter_mut().zip(&self.terms).zip(&self.values) {
            *margin += (terms.iter().map(|&(index, weight)| weight * eigenvalues[index]).sum::<f64>() - value).abs();
        }
        self
    }
}

impl ModeGroup {
    /// From the diagonal of W, and the loss's standard error and its interval's half-width, if those are known.
    pub(crate) fn new(modes: Range<usize>, diagonal: Option<&Array1<f64>>, error: Option<[f64; 2]>) -> Self {
        let ratio = diagonal.and_then(|all| Some(all.mean()? / all.slice(s![modes.clone()]).mean()?));
        let loss_db = ratio.map(|ratio| 10.0 * ratio.log10()).filter(|loss| loss.is_finite());
        Self {
            loss_std_db: loss_db.and(error).map(|[std, _]| std),
            loss_interval_db: loss_db.zip(error).map(|(loss, [_, reach])| Interval::around(loss, reach)),
            delay_ps: None,
            delay_std_ps: None,
            delay_interval_ps: None,
            crosstalk: None,
            modes,
            loss_db,
        }
    }

    /// From the diagonal of the delay operator less its mean, for the group of this index.
    pub(crate) fn set_delay(&mut self, index: usize, diagonal: &Array1<f64>, errors: Option<&Errors>) {
        let delay = diagonal.slice(s![self.modes()]).sum() / self.modes.len() as f64;
        self.delay_ps = Some(delay);
        self.delay_std_ps = errors.map(|errors| errors.group_stds[index]);
        self.delay_interval_ps =
            errors.map(|errors| Interval::around(delay, errors.figures.groups[index].relative.total()));
    }

    /// Its modes, as components of a Jones vector.
    pub fn modes(&self) -> Range<usize> {
        self.modes.clone()
    }

    /// Its mean delay less the whole fiber's.
    pub fn delay_ps(&self) -> Option<f64> {
        self.delay_ps
    }

    /// The standard error of that delay.
    pub fn delay_std_ps(&self) -> Option<f64> {
        self.delay_std_ps
    }

    /// Its 95 % interval.
    pub fn delay_interval_ps(&self) -> Option<Interval> {
        self.delay_interval_ps
    }

    /// 10 log₁₀ of the whole fiber's mean transmission over this group's.
    pub fn loss_db(&self) -> Option<f64> {
        self.loss_db
    }

    /// The standard error of that loss.
    pub fn loss_std_db(&self) -> Option<f64> {
        self.loss_std_db
    }

    /// Its 95 % interval.
    pub fn loss_interval_db(&self) -> Option<Interval> {
        self.loss_interval_db
    }

    /// From square [transfer matrices](crate::MatrixMeasurement), the power that leaves this group over the power that stays
    /// in it, when all its modes are lit alike. It is −∞ if none leaves.
    pub fn crosstalk_db(&self) -> Option<f64> {
        Some(self.crosstalk.as_ref()?.total_db)
    }

    /// The same for the power that arrives in each group, so its own entry is 0.
    pub fn crosstalk_to_db(&self) -> Option<ArrayView1<'_, f64>> {
        Some(self.crosstalk.as_ref()?.to_each_db.view())
    }
}
