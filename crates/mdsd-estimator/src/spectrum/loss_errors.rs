//! The error and the interval of the MDL.

use std::f64::consts::LN_10;

use ndarray::{Array1, Axis};
use num_complex::Complex64;

use super::basis::entries;
use super::groups::{GroupLossErrors, GroupMeans};
use super::power::noise_reach;
use super::rms_mdl::Transmissions;
use super::sources::Derivatives;
use super::{Coupling, POSITIVE, PowerSpectrum, TableErrors};
use crate::observable::Observable;
use crate::solve::Solution;
use crate::uncertainty::attraction::EntryVariances;
use crate::uncertainty::mean_square::MeanSquare;
use crate::uncertainty::repulsion::{Bracket, pair_scales};
use crate::uncertainty::{
    BiasBound, Confidence, Covariance, ErrorBudget, ErrorSource, HiddenCoupling, NORMAL_QUANTILE, Reach, Spectrum,
    Uncertainty,
};
use crate::{Interval, Result};

/// The slope of 10 log₁₀ x against ln x.
pub(crate) const DECIBELS: f64 = 10.0 / LN_10;

/// What the errors of the powers leave of the transmissions.
#[derive(Debug, Clone)]
pub(crate) struct LossErrors {
    /// `None` unless W is positive definite.
    pub mdl_std_db: Option<f64>,
    /// About what the allowance for a launch that was not measured gives to that.
    pub mdl_allowance_db: Option<f64>,
    pub mdl_interval_db: Interval,
    pub budget: Option<ErrorBudget>,
    /// The standard error of each transmission, and how well they are known.
    pub stds: Array1<f64>,
    pub confidence: Confidence,
    /// That of a transmission from the errors which are surely there, in the mean over the modes.
    pub typical: f64,
    /// The most by which a bias may have shrunk their distances from their mean.
    pub greatest_factor: f64,
    pub coupling: Option<Coupling>,
    /// The first-order part of the MDL's interval, if W is positive definite.
    pub mdl_reach_db: Reach,
    pub mean_square_db: Option<MeanSquare>,
    /// Those of each mode group's loss. There are none if a group is dark.
    pub groups: Vec<GroupLossErrors>,
    pub mode_intervals_db: Option<Vec<Interval>>,
}

impl LossErrors {
    /// For the spectrum of a solution's W, with the launch's shrinkage undone. `None` if the noise is unknown.
    pub fn new(solution: &Solution, power: &PowerSpectrum, table: &TableErrors) -> Result<Option<Self>> {
        let Some(solved) = solution.powers.as_deref().filter(|solved| solved.noise.is_some()) else { return Ok(None) };
        let (values, groups, pairs) = (power.transmissions.to_vec(), power.basis.groups(), power.basis.pairs());
        let spectrum = Spectrum { values: power.transmissions.view(), groups: &groups };
        let by_powers = Some(solved.fit.jacobian_of_pairs(&pairs, |_| Complex64::ONE)?);
        let derivatives = Derivatives {
            solution,
            count: values.len(),
            by_delays: None,
            by_powers,
            by_power_noise: None,
            within_gates: None,
        };
        let mut uncertainty = derivatives.uncertainty(table, 1.0)?;
        let coupling = Coupling::measure(solution, solved, 1.0, HiddenCoupling::default())?;
        coupling.iter().for_each(|coupling| uncertainty.add_bias(ErrorSource::Coupling, coupling.bias(&spectrum)));
        let calibration = table.calibration.of_transmissions(values.iter().map(|value| value - power.mean), power.mean);
        uncertainty.add_independent(ErrorSource::Converter, &calibration);
        let of_diagonal = Array1::from_elem(values.len(), table.misses.margin_of_diagonal(spectrum.values));
        uncertainty.add_bias(ErrorSource::KnownRun, BiasBound::within(of_diagonal));

        let stds =
            |uncertainty: &Uncertainty| uncertainty.covariance.matrix.diag().mapv(|variance| variance.max(0.0).sqrt());
        let (scales, confidence) = (stds(&uncertainty), uncertainty.covariance.confidence);
        let probed = solution
            .later
            .as_ref()
            .filter(|_| solved.fit.plan.has_later_states())
            .and_then(|later| later.probed[1].as_ref());
        let sure_bracket = match probed {
            Some(probed) => {
                let both = |probe: usize| {
                    entries(&pairs, &probed.operators[probe]).map(|own| [&own * solution.gain(), own * solution.gain()])
                };
                Bracket::after_later_states(
                    &spectrum,
                    &EntryVariances::of(probed.operators.len(), both)?,
                    &mut uncertainty,
                )
                .0
            }
            None => {
                let between = scales_of_transmissions(&uncertainty.covariance);
                Bracket::new(&values, &between, &between, &groups, confidence)
            }
        };
        let typical = scales.sum() / scales.len() as f64;

        let has_allowance = derivatives.add_allowance(&mut uncertainty)?;
        let relative_error = NORMAL_QUANTILE * stds(&uncertainty).mean().unwrap_or(0.0) / power.transmissions.std(0.0);
        uncertainty.add_bias(ErrorSource::Spectrum, table.averaging.of_transmissions(relative_error, values.len()));
        let covariance = &uncertainty.covariance;
        let allowed = uncertainty.variances_from(&[ErrorSource::UnmeasuredLaunch]).abs().sqrt();
        let scales = (scales.pow2() + allowed.pow2()).sqrt();
        let bracket = match has_allowance {
            true => sure_bracket.clone().up_to(&values, &scales.to_vec(), covariance.confidence),
            false => sure_bracket.clone(),
        };
        let ends = Ends { covariance, multiplier: covariance.confidence.multiplier() };
        let [least, greatest] = extremes(&values);
        let rounding = POSITIVE * greatest.abs();
        let stretched =
            |values: &[f64], factor: f64| extremes(values).map(|value| value + (factor - 1.0) * (value - power.mean));
        let [inner_least, inner_greatest] = stretched(&bracket.narrowest, uncertainty.bias.least_factor);
        let [mild_least, mild_greatest] = stretched(&bracket.mild, uncertainty.bias.greatest_factor);
        // Coupling that was neglected can only widen the spectrum.
        let margins = &uncertainty.bias.margins;
        let [outer_least, outer_greatest] = [mild_least - margins[0], mild_greatest + margins[values.len() - 1]];
        let low = ends.least_ratio(inner_least.max(0.0) + rounding, inner_greatest - rounding);
        let high = ends.greatest_ratio(outer_least - rounding, outer_greatest + rounding);
        let known = Transmissions {
            spectrum: &spectrum,
            bracket: &sure_bracket,
            uncertainty: &uncertainty,
            multiplier: ends.multiplier,
            calibration: &calibration,
            reaches: &scales * ends.multiplier,
            allowed: allowed.pow2(),
            knee: noise_reach(values.len(), typical),
        };
        let missed = table.misses.mdl_db;
        let in_mdl = [(0, -DECIBELS / least), (values.len() - 1, DECIBELS / greatest)];
        let with_all = covariance.matrix.sum_axis(Axis(0));
        let ratios =
            Ratios { power, uncertainty: &uncertainty, with_all, multiplier: ends.multiplier, missed_db: missed };
        Ok(Some(Self {
            mdl_std_db: power
                .is_positive_definite()
                .then(|| (DECIBELS * ends.std(greatest / least) / greatest).hypot(missed / NORMAL_QUANTILE)),
            mdl_allowance_db: power
                .is_positive_definite()
                .then(|| DECIBELS * (allowed[0] / least).hypot(allowed[values.len() - 1] / greatest)),
            mdl_interval_db: Interval::new(
                (DECIBELS * low.ln() - missed).max(0.0),
                DECIBELS * high.max(low).ln() + missed,
            ),
            budget: mdl_budget(&uncertainty, &bracket, &values, missed),
            mdl_reach_db: if power.is_positive_definite() {
                uncertainty.reach_of_sum(&in_mdl, ends.multiplier)
            } else {
                Reach::default()
            },
            mean_square_db: known.mean_square_db(solution, solved, power, table)?,
            groups: ratios.of_groups(table.groups_within.as_deref(), coupling.as_ref()),
            mode_intervals_db: (power.mean > 0.0).then(|| ratios.of_modes(&bracket)),
            greatest_factor: uncertainty.bias.greatest_factor,
            stds: scales,
            confidence: covariance.confidence,
            typical,
            coupling,
        }))
    }
}

fn scales_of_transmissions(covariance: &Covariance) -> Vec<f64> {
    let with_mean = covariance.matrix.mean_axis(Axis(0)).unwrap_or_default();
    let of_mean = with_mean.mean().unwrap_or(0.0);
    pair_scales(with_mean.len(), |mode| {
        let whole = covariance.matrix[[mode, mode]];
        [whole - 2.0 * with_mean[mode] + of_mean, whole].map(|variance| variance.max(0.0).sqrt())
    })
}

/// The transmissions, or the means of some, over the mean of all.
struct Ratios<'a> {
    power: &'a PowerSpectrum,
    uncertainty: &'a Uncertainty,
    /// The covariance of each transmission with the sum of all.
    with_all: Array1<f64>,
    multiplier: f64,
    missed_db: f64,
}

impl Ratios<'_> {
    /// A ratio moves as its numerator, which has this `value`, less that one's share of the sum of all.
    fn std(&self, terms: &[(usize, f64)], value: f64) -> f64 {
        let share = value / self.power.transmissions.sum();
        let with_all: f64 = terms.iter().map(|&(index, weight)| weight * self.with_all[index]).sum();
        let own = self.uncertainty.covariance.std_of_sum(terms).powi(2);
        (own - share * (2.0 * with_all - share * self.with_all.sum())).max(0.0).sqrt()
    }

    fn of_groups(&self, within: Option<&[usize]>, coupling: Option<&Coupling>) -> Vec<GroupLossErrors> {
        let Self { power, missed_db, .. } = *self;
        let (basis, values, bias) = (&power.basis, &power.transmissions, &self.uncertainty.bias);
        let means = match within {
            Some(sizes) => GroupMeans::of_loss_within_whole(basis, values, sizes, bias),
            None => GroupMeans::of_blocks(basis, values, bias, coupling),
        };
        let of_group = |(group, &mean): (usize, &f64)| {
            let std = self.std(&means.terms[group], mean).hypot(means.biases[group]);
            let reach = self.multiplier * std + means.margins[group];
            GroupLossErrors {
                std_db: (DECIBELS * std / mean).hypot(missed_db / NORMAL_QUANTILE),
                interval_db: loss_db(Interval::around(mean / power.mean, reach / power.mean), missed_db),
            }
        };
        let are_lit = means.values.len() > 1 && means.values.iter().all(|&mean| mean > POSITIVE * power.mean.abs());
        means.values.iter().enumerate().filter(|_| are_lit).map(of_group).collect()
    }

    fn of_modes(&self, bracket: &Bracket) -> Vec<Interval> {
        let (mean, bias) = (self.power.mean, &self.uncertainty.bias);
        let of_mode = |(mode, &value): (usize, &f64)| {
            let ends = bias.bracket(bracket.mild[mode] - mean, bracket.strong[mode] - mean);
            let reach = self.multiplier * self.std(&[(mode, 1.0)], value) + bias.margins[mode] + POSITIVE * mean;
            Interval::new(1.0 + (ends.low() - reach) / mean, 1.0 + (ends.high() + reach) / mean)
        };
        losses_db(self.power.transmissions.iter().enumerate().map(of_mode), self.missed_db)
    }
}

/// The intervals of the modes' losses, from those of their transmissions over the mean one.
pub(crate) fn losses_db(ratios: impl Iterator<Item = Interval>, margin_db: f64) -> Vec<Interval> {
    Interval::of_ordered(ratios).into_iter().map(|ratio| loss_db(ratio, margin_db)).collect()
}

fn loss_db(ratio: Interval, margin_db: f64) -> Interval {
    let loss = |ratio: f64| -DECIBELS * ratio.ln();
    Interval::new(loss(ratio.high().max(POSITIVE)) - margin_db, loss(ratio.low().max(0.0)) + margin_db)
}

/// A transmission that may be zero counts as one that is just above it, so that the sources still have shares.
fn mdl_budget(uncertainty: &Uncertainty, bracket: &Bracket, values: &[f64], missed_db: f64) -> Option<ErrorBudget> {
    let [least, greatest] = extremes(values);
    let [of_least, of_greatest] = [least.max(POSITIVE * greatest), greatest].map(|value| DECIBELS / value);
    let in_mdl = |[low, high]: [f64; 2]| of_greatest * high - of_least * low;
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let (terms, multiplier) =
        ([(0, -of_least), (values.len() - 1, of_greatest)], uncertainty.covariance.confidence.multiplier());
    let mut sizes = uncertainty.sizes_of_sum(&terms, multiplier, in_mdl([least - mean, greatest - mean]));
    let [outer, inner] = [&bracket.mild, &bracket.narrowest].map(|values| in_mdl(extremes(values)));
    sizes.add_bound(ErrorSource::Repulsion, 0.5 * (outer - inner).abs());
    sizes.add_bound(ErrorSource::KnownRun, missed_db);
    ErrorBudget::new(Observable::Power, sizes, None)
}

fn extremes(values: &[f64]) -> [f64; 2] {
    [values.iter().copied().fold(f64::INFINITY, f64::min), values.iter().copied().fold(f64::NEG_INFINITY, f64::max)]
}

/// The ratios R that fit the extreme transmissions are those for which greatest − R × least is within its noise
/// of zero: Fieller, J. R. Statist. Soc. B 16, 175 (1954).
pub(crate) struct Ends<'a> {
    /// The least transmission is its first quantity, and the greatest its last.
    pub covariance: &'a Covariance,
    pub multiplier: f64,
}

impl Ends<'_> {
    /// Past this ratio, the least transmission is lost in rounding.
    const LARGEST_RATIO: f64 = 1.0 / POSITIVE;

    /// The standard error of greatest − `ratio` × least.
    fn std(&self, ratio: f64) -> f64 {
        self.covariance.std_of_sum(&[(self.covariance.matrix.nrows() - 1, 1.0), (0, -ratio)])
    }

    pub fn least_ratio(&self, least: f64, greatest: f64) -> f64 {
        Self::first_ratio(|ratio| greatest - ratio * least <= self.multiplier * self.std(ratio))
            .min(Self::LARGEST_RATIO)
    }

    pub fn greatest_ratio(&self, least: f64, greatest: f64) -> f64 {
        Self::first_ratio(|ratio| ratio * least - greatest > self.multiplier * self.std(ratio))
    }

    /// The least ratio from 1 on at which `holds` has become true, by bisection, or infinity.
    fn first_ratio(holds: impl Fn(f64) -> bool) -> f64 {
        let mut low = 1.0;
        let mut high = Self::LARGEST_RATIO;
        if holds(low) {
            return low;
        }
        if !holds(high) {
            return f64::INFINITY;
        }
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = (low * high).sqrt();
            if holds(middle) { high = middle } else { low = middle }
        }
        high
    }
}
