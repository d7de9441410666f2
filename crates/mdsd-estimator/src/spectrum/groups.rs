//! The figures of each mode group.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, Axis, s};

use super::{Basis, Coupling, Eigensystem, Errors};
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

#[derive(Debug, Clone, Copy)]
pub(crate) struct GroupLossErrors {
    pub std_db: f64,
    pub interval_db: Interval,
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
    /// Whether the margins may too, as they do if a group may have other members at each carrier.
    pub do_margins_vary: bool,
}

impl GroupMeans {
    fn new(members: &[Vec<usize>], values: Array1<f64>, mean: f64, bias: &BiasBound) -> Self {
        let terms = members.iter().map(|own| own.iter().map(|&index| (index, 1.0 / own.len() as f64)).collect());
        let stretch = (1.0 - bias.least_factor).max(bias.greatest_factor - 1.0);
        Self {
            biases: (&values - mean).abs() * (stretch / NORMAL_QUANTILE),
            margins: Array1::zeros(values.len()),
            varying_share: 0.5 * (bias.greatest_factor - bias.least_factor) / stretch.max(f64::MIN_POSITIVE),
            do_margins_vary: false,
            terms: terms.collect(),
            values,
        }
    }

    /// In a fit by groups, each is a block.
    pub fn of_blocks(basis: &Basis, eigenvalues: &Array1<f64>, bias: &BiasBound, coupling: Option<&Coupling>) -> Self {
        let values = Array1::from_iter(basis.with(eigenvalues).map(|(_, own)| own.mean().unwrap_or(0.0)));
        let mut means = Self::new(&basis.indices, values, eigenvalues.mean().unwrap_or(0.0), bias);
        coupling.iter().for_each(|coupling| means.margins = coupling.margins_of_groups(means.values.view()));
        means
    }

    /// In a fit of the whole fiber, a group's mean of the operator's `diagonal` errs as the mean of its [`members`] does.
    fn within_whole(basis: &Basis, diagonal: &Array1<f64>, sizes: &[usize], bias: &BiasBound) -> Self {
        let values = ranges(sizes).into_iter().map(|modes| diagonal.slice(s![modes]).mean().unwrap_or(0.0));
        let means = Self::new(
            &Vec::from_iter(members(basis, sizes).map(|own| own.0)),
            values.collect(),
            diagonal.mean().unwrap_or(0.0),
            bias,
        );
        Self { margins: means.terms.iter().map(|terms| bias.margin_of_sum(terms)).collect(), ..means }
    }

    /// A converter that mixes the groups draws their mean transmissions together, and moves no eigenvalue. So the margins reach to
    /// the members' mean, but no farther than the group lies from the rest, since members that are mixed may be any modes.
    pub fn of_loss_within_whole(basis: &Basis, transmissions: &Array1<f64>, sizes: &[usize], bias: &BiasBound) -> Self {
        let mut means = Self::within_whole(basis, &basis.compose(transmissions).diagonal(), sizes, bias);
        for (group, (own, _)) in members(basis, sizes).enumerate() {
            let ends = [mean_of(transmissions.view(), &own), transmissions.mean().unwrap_or(0.0)];
            means.margins[group] +=
                ends.map(|end| (end - means.values[group]).abs()).into_iter().fold(f64::INFINITY, f64::min);
        }
        means
    }

    /// The margins of the groups' [delays](delays_within_whole) reach to their members' `closest` values, which are without
    /// repulsion. Members that lie as much outside their group as in it may be any modes, so those reach to the diagonal too.
    pub fn of_delays_within_whole(system: &Eigensystem, closest: &[f64], sizes: &[usize], bias: &BiasBound) -> Self {
        let mut means = Self::within_whole(&system.basis, &system.operator.diagonal(), sizes, bias);
        for (group, (own, share)) in members(&system.basis, sizes).enumerate() {
            let [delay, closest] = [system.delays.view(), closest.into()].map(|all| mean_of(all, &own));
            let odds = (share.recip() - 1.0).clamp(0.0, 1.0);
            means.margins[group] += (delay - closest).abs() + odds * (delay - means.values[group]).abs();
        }
        Self { do_margins_vary: true, ..means }
    }
}

fn mean_of(values: ArrayView1<'_, f64>, members: &[usize]) -> f64 {
    values.select(Axis(0), members).mean().unwrap_or(0.0)
}

/// For each group of g modes, the g eigenvectors that lie the most in it, and the least share that one of them has there.
fn members(basis: &Basis, sizes: &[usize]) -> impl Iterator<Item = (Vec<usize>, f64)> {
    ranges(sizes).into_iter().map(|modes| {
        let shares = basis.dense().slice(s![modes.clone(), ..]).mapv(|z| z.norm_sqr()).sum_axis(Axis(0));
        let mut members = Vec::from_iter(0..shares.len());
        members.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
        members.truncate(modes.len());
        let least = members.last().map_or(0.0, |&last| shares[last]);
        (members, least)
    })
}

/// The mean DMGD of each group's members. A converter that mixes the groups moves none, while it draws the diagonal together.
pub(crate) fn delays_within_whole(system: &Eigensystem, sizes: &[usize]) -> Array1<f64> {
    members(&system.basis, sizes).map(|(own, _)| mean_of(system.delays.view(), &own)).collect()
}

impl ModeGroup {
    /// From the diagonal of W, and the loss's errors, if those are known.
    pub(crate) fn new(modes: Range<usize>, diagonal: Option<&Array1<f64>>, errors: Option<GroupLossErrors>) -> Self {
        let loss_db = diagonal.and_then(|all| Self::loss_db_of(&modes, all));
        Self {
            loss_std_db: loss_db.and(errors).map(|own| own.std_db),
            loss_interval_db: loss_db.and(errors).map(|own| own.interval_db),
            delay_ps: None,
            delay_std_ps: None,
            delay_interval_ps: None,
            crosstalk: None,
            modes,
            loss_db,
        }
    }

    pub(crate) fn loss_db_of(modes: &Range<usize>, diagonal: &Array1<f64>) -> Option<f64> {
        let ratio = diagonal.mean()? / diagonal.slice(s![modes.clone()]).mean()?;
        Some(10.0 * ratio.log10()).filter(|loss| loss.is_finite())
    }

    pub(crate) fn mean_of(&self, diagonal: &Array1<f64>) -> f64 {
        diagonal.slice(s![self.modes()]).sum() / self.modes.len() as f64
    }

    /// For the group of this index.
    pub(crate) fn set_delay(&mut self, index: usize, delay: f64, errors: Option<&Errors>) {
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
