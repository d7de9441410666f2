//! From the sources of error to the delays' standard errors and intervals.
//!
//! An interval is built in three steps. The two corrections for repulsion bracket the value. The bias bound's factors
//! stretch that bracket. Both ends then move out by the 95 % multiple of the standard error, and by the bias's margin.

use std::ops::Range;

use ndarray::{Array1, ArrayView1};

use super::figures::{FigureErrors, FigureInputs};
use super::groups::GroupMeans;
use super::sources::Derivatives;
use super::{Coupling, DelayProblem, Eigensystem, ErrorBars, ErrorParts, Intervals, Unresolved};
use crate::observable::Observable;
use crate::solver::ErrorBarMethod;
use crate::uncertainty::attraction::EntryVariances;
use crate::uncertainty::mean_square::Excess;
use crate::uncertainty::repulsion::{Bracket, pair_scales};
use crate::uncertainty::{
    BiasBound, Confidence, Covariance, ErrorBudget, ErrorSource, NORMAL_QUANTILE, Sizes, Spectrum, Uncertainty,
};
use crate::{Interval, Result};

/// Neighbors are resolved if they are this many standard errors of their difference apart. Noise makes equal
/// eigenvalues repel each other, and splits a degenerate pair by more about once in a thousand times.
pub(crate) const RESOLVED: f64 = 4.0;

/// What an eigenproblem knows of its DMGDs' errors.
pub(super) struct ErrorInputs<'a> {
    pub problem: &'a DelayProblem,
    pub derivatives: &'a Derivatives<'a>,
    /// From the readings, the launch and the slope of W.
    pub uncertainty: Uncertainty,
    /// The fitted values over the delays.
    pub unit: f64,
    /// The share of each standard error that surely pushes the modes apart.
    pub repelling_shares: Array1<f64>,
    pub second_order: SecondOrder,
}

/// What is known of the errors between the modes.
pub(super) enum SecondOrder {
    /// What they add to the DMGDs' mean square. Each is taken to be like those of its two eigenvalues.
    Total(Excess),
    /// After later states that does not hold.
    Entries(EntryVariances),
}

/// All that is known of an eigensystem's errors.
#[derive(Debug, Clone)]
pub(crate) struct Errors {
    pub bars: ErrorBars,
    pub intervals: Intervals,
    /// The standard error of each mode group's mean DMGD.
    pub group_stds: Vec<f64>,
    pub coupling: Option<Coupling>,
    /// What later states call for to be added to the eigenvalues. The rest is of the values with that.
    pub correction: Option<Array1<f64>>,
    /// Only readings have them.
    pub parts: Option<ErrorParts>,
    pub figures: FigureErrors,
    /// How well the bars are known.
    pub confidence: Confidence,
}

impl Errors {
    pub(super) fn new(inputs: ErrorInputs<'_>, system: &Eigensystem) -> Result<Self> {
        let ErrorInputs { problem, derivatives, mut uncertainty, unit, repelling_shares, second_order } = inputs;
        let (delays, groups) = (system.delays.to_vec(), system.basis.groups());
        let spectrum = Spectrum { values: system.delays.view(), groups: &groups };
        let coupling = Coupling::measure(&problem.solution, problem.delays(), unit, problem.table.averaging.hidden)?;
        coupling.iter().for_each(|coupling| uncertainty.add_bias(ErrorSource::Coupling, coupling.bias(&spectrum)));
        let calibration = problem.table.calibration.of_delays(system.within_groups().into_iter());
        uncertainty.add_independent(ErrorSource::Converter, &calibration);
        let (misses, of_converter) = (problem.table.misses, problem.table.calibration.margin);
        let missed = misses.delay_ps + misses.margin_of_diagonal(spectrum.values);
        for (source, margin) in [(ErrorSource::KnownRun, missed), (ErrorSource::Converter, of_converter)] {
            uncertainty.add_bias(source, BiasBound::within(Array1::from_elem(delays.len(), margin)));
        }
        uncertainty.bias.margins += system.rounding();

        let (bracket, excess, entries, correction) = match second_order {
            SecondOrder::Entries(entries) => {
                let (bracket, correction) = Bracket::after_later_states(&spectrum, &entries, &mut uncertainty);
                (bracket, None, Some(entries), Some(correction))
            }
            SecondOrder::Total(excess) => {
                let scales = scales_of_dmgds(&uncertainty.covariance);
                let least_scales = (&repelling_shares * &ArrayView1::from(&scales)).to_vec();
                (
                    Bracket::new(&delays, &least_scales, &scales, &groups, uncertainty.covariance.confidence),
                    Some(excess),
                    None,
                    None,
                )
            }
        };

        // What may be absent comes after the bracket, since it does not surely push the modes apart.
        let has_allowance = derivatives.add_allowance(&mut uncertainty)?;
        let unread_loss = problem.table.unread_loss;
        for (source, variance) in [
            (ErrorSource::UnreadLoss, unread_loss.mean_std(&spectrum).powi(2)),
            (ErrorSource::Drift, problem.delays().values.means.level_variance),
        ] {
            uncertainty.add_independent(source, &Array1::from_iter(delays.iter().map(|_| 0.0).chain([variance])));
        }
        uncertainty.add_bias(ErrorSource::UnreadLoss, unread_loss.bias(&spectrum));

        let averaging = problem.table.averaging;
        let reaches = uncertainty
            .covariance
            .matrix
            .diag()
            .slice(ndarray::s![..-1])
            .mapv(|variance| NORMAL_QUANTILE * variance.max(0.0).sqrt());
        let reaches = reaches + &uncertainty.bias.margins;
        uncertainty.add_bias(ErrorSource::Spectrum, averaging.of_delays(&reaches));
        let time_base = problem.table.time_base;
        uncertainty
            .add_bias(ErrorSource::TimeBase, BiasBound::scaled([1.0 - time_base, 1.0 + time_base], delays.len()));
        // What is timed in gates is no block of the fiber's operator.
        let outward =
            coupling.as_ref().map(|coupling| coupling.outward(&spectrum) * (1.0 - averaging.hidden.gate_weight));
        let parts = ErrorParts::new(&uncertainty, &calibration, &spectrum, &bracket, entries);
        let (covariance, multiplier) = (&uncertainty.covariance, uncertainty.covariance.confidence.multiplier());
        let of_mean = of_converter + coupling.as_ref().map_or(0.0, |coupling| coupling.margin_of_mean(&spectrum));
        let mut means = match &problem.table.groups_within {
            Some(sizes) => GroupMeans::of_delays_within_whole(system, &bracket.strong, sizes, &uncertainty.bias),
            None => {
                let means = GroupMeans::of_blocks(&system.basis, &system.delays, &uncertainty.bias, coupling.as_ref());
                GroupMeans { margins: means.margins + of_mean + misses.delay_ps, ..means }
            }
        };
        means
            .biases
            .indexed_iter_mut()
            .for_each(|(group, bias)| *bias = bias.hypot(unread_loss.group_std(&spectrum, group)));
        let group_stds = means
            .terms
            .iter()
            .zip(&means.biases)
            .map(|(terms, &bias)| covariance.std_of_sum(terms).hypot(bias))
            .collect();
        let mut figures = FigureInputs {
            spectrum: &spectrum,
            uncertainty: &uncertainty,
            bracket: &bracket,
            calibration: &calibration,
            groups: &means,
            multiplier,
            excess,
        }
        .errors();

        let bracket = if has_allowance {
            bracket.up_to(&delays, &scales_of_dmgds(covariance), covariance.confidence)
        } else {
            bracket
        };
        let corrected = correction.as_ref().map(|correction| system.moved_by(correction)).transpose()?;
        let bounds = Bounds { multiplier, uncertainty: &uncertainty, bracket, outward };
        let (bars, intervals) =
            bounds.of_all(corrected.as_ref().unwrap_or(system), problem.delays().fit.plan.error_bar_method(), &figures);
        let pulse_ps = averaging.needed_pulse_ps(reaches.mean().unwrap_or(0.0));
        let budget = ErrorBudget::new(Observable::Delay, bounds.typical_sizes(), pulse_ps);
        figures.spread_sizes = bounds.sizes(&[(0, -1.0), (delays.len() - 1, 1.0)], &bounds.bracket.narrowest);
        let margin = time_base * system.mean.re.abs() + problem.margin_of_mean(system, unit) + of_mean;
        let mean_delay = Interval::around(system.mean.re, figures.mean_delay.total() + margin);
        let (intervals, confidence) = (Intervals { budget, mean_delay, ..intervals }, covariance.confidence);
        Ok(Self { bars, intervals, group_stds, coupling, correction, parts: Some(parts), figures, confidence })
    }

    /// From the covariance of the DMGDs and then the mean delay, and the margins of the DMGDs.
    pub fn of_covariance(
        system: &Eigensystem,
        covariance: Covariance,
        margins: &Array1<f64>,
        bracket: Bracket,
        figures: FigureErrors,
        group_stds: Vec<f64>,
    ) -> Self {
        let (confidence, multiplier) = (covariance.confidence, covariance.confidence.multiplier());
        let uncertainty = &Uncertainty::unnamed(covariance, BiasBound::within(margins + system.rounding()));
        let (bars, intervals) = Bounds { multiplier, uncertainty, bracket, outward: None }.of_all(
            system,
            ErrorBarMethod::Differences,
            &figures,
        );
        Self { bars, intervals, group_stds, coupling: None, correction: None, parts: None, figures, confidence }
    }
}

/// Ascending eigenvalues, in runs whose neighbors are equal within their standard errors and their `rounding`.
pub(super) fn clusters(values: &Array1<f64>, rounding: f64, stds: Option<ArrayView1<'_, f64>>) -> Vec<Range<usize>> {
    let count = values.len();
    let noise = |k: usize| stds.map_or(0.0, |stds| stds[k].hypot(stds[k - 1]));
    let is_apart = |&k: &usize| values[k] - values[k - 1] > rounding + RESOLVED * noise(k);
    let edges: Vec<usize> = [0].into_iter().chain((1..count).filter(is_apart)).chain([count]).collect();
    edges.windows(2).map(|edge| edge[0]..edge[1]).collect()
}

/// For the DMGDs, after which the covariance has their mean.
fn scales_of_dmgds(covariance: &Covariance) -> Vec<f64> {
    let count = covariance.matrix.nrows() - 1;
    pair_scales(count, |mode| {
        [&[(mode, 1.0)][..], &[(mode, 1.0), (count, 1.0)]].map(|terms| covariance.std_of_sum(terms))
    })
}

struct Bounds<'a> {
    uncertainty: &'a Uncertainty,
    multiplier: f64,
    bracket: Bracket,
    /// The part of each margin that is needed on one side only, with that side's sign.
    outward: Option<Array1<f64>>,
}

impl Bounds<'_> {
    fn of_all(&self, system: &Eigensystem, method: ErrorBarMethod, figures: &FigureErrors) -> (ErrorBars, Intervals) {
        let values = self.uncertainty.covariance.matrix.diag().mapv(|variance| variance.max(0.0).sqrt());
        let bars = ErrorBars { values, method };
        let delays = system.delays.to_vec();
        let unresolved = clusters(&system.delays, system.rounding(), Some(bars.delays()))
            .into_iter()
            .filter(|indices| indices.len() > 1);
        let intervals = Intervals {
            delays: self.of_each(),
            mean_delay: Interval::around(system.mean.re, figures.mean_delay.total()),
            spread: self.of_span(0..delays.len()),
            unresolved: unresolved.map(|indices| self.of_cluster(indices, &delays)).collect(),
            budget: None,
        };
        (bars, intervals)
    }

    /// How far the random errors may move a weighted sum of the DMGDs, given as (mode, weight) terms.
    fn scatter(&self, terms: &[(usize, f64)]) -> f64 {
        self.multiplier * self.uncertainty.covariance.std_of_sum(terms)
    }

    fn of_sum(&self, terms: &[(usize, f64)], inner: &[f64]) -> Interval {
        let bracket =
            self.uncertainty.bias.bracket(weighted_sum(terms, &self.bracket.mild), weighted_sum(terms, inner));
        let reach = self.scatter(terms) + self.uncertainty.bias.margin_of_sum(terms);
        Interval::new(
            bracket.low() - reach + self.one_sided(terms, 1.0),
            bracket.high() + reach - self.one_sided(terms, -1.0),
        )
    }

    /// The part of a sum's margin that can move it only to this `side`.
    fn one_sided(&self, terms: &[(usize, f64)], side: f64) -> f64 {
        let of_term = |outward: &Array1<f64>, &(mode, weight): &(usize, f64)| (side * weight * outward[mode]).max(0.0);
        self.outward.as_ref().map_or(0.0, |outward| terms.iter().map(|term| of_term(outward, term)).sum())
    }

    fn of_each(&self) -> Vec<Interval> {
        let of_mode = |mode| self.of_sum(&[(mode, 1.0)], &self.bracket.strong);
        Interval::of_ordered((0..self.bracket.mild.len()).map(of_mode))
    }

    /// The interval of the largest of these DMGDs less the smallest.
    fn of_span(&self, modes: Range<usize>) -> Interval {
        let between = |first: usize, last: usize| self.of_sum(&[(first, -1.0), (last, 1.0)], &self.bracket.narrowest);
        // Any mode may truly be an extreme, if its error is large enough. `side` is −1 for the earliest.
        let farthest = |side: f64| {
            let reach = |mode: usize| side * self.bracket.mild[mode] + self.scatter(&[(mode, 1.0)]);
            modes.clone().max_by(|&a, &b| reach(a).total_cmp(&reach(b))).unwrap_or(modes.start)
        };
        let of_extremes = between(modes.start, modes.end - 1);
        let widest = between(farthest(-1.0), farthest(1.0));
        Interval::new(of_extremes.low().max(0.0), of_extremes.high().max(widest.high()))
    }

    fn of_cluster(&self, indices: Range<usize>, delays: &[f64]) -> Unresolved {
        let share = 1.0 / indices.len() as f64;
        let terms: Vec<(usize, f64)> = indices.clone().map(|mode| (mode, share)).collect();
        Unresolved {
            delay: delays[indices.clone()].iter().sum::<f64>() * share,
            delay_std: self.uncertainty.covariance.std_of_sum(&terms),
            delay_interval: self.of_sum(&terms, &self.bracket.strong),
            width_bound: self.of_span(indices.clone()).high(),
            indices,
        }
    }

    /// Takes the steps of [`of_sum`](Self::of_sum) again, and gives each to its sources.
    fn sizes(&self, terms: &[(usize, f64)], inner: &[f64]) -> Sizes {
        let [outer, inner] = [&self.bracket.mild, inner].map(|values| weighted_sum(terms, values));
        let mut sizes = self.uncertainty.sizes_of_sum(terms, self.multiplier, outer);
        let spared = 0.5 * (self.one_sided(terms, 1.0) + self.one_sided(terms, -1.0));
        sizes.add_bound(ErrorSource::Repulsion, 0.5 * (outer - inner).abs());
        sizes.add_bound(ErrorSource::Coupling, -spared);
        sizes
    }

    fn typical_sizes(&self) -> Sizes {
        let of_mode = |mode| self.sizes(&[(mode, 1.0)], &self.bracket.strong);
        Sizes::typical(&Vec::from_iter((0..self.bracket.mild.len()).map(of_mode)))
    }
}

fn weighted_sum(terms: &[(usize, f64)], values: &[f64]) -> f64 {
    terms.iter().map(|&(mode, weight)| weight * values[mode]).sum()
}
