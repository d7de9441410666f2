//! Standard errors and 95 % intervals of the delays, from their covariance.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, s};

use super::eigensystem::Eigensystem;
use crate::noise::coupling::Coupling;
use crate::noise::readings::Propagated;
use crate::noise::repulsion::Bracket;
use crate::{ErrorBarMethod, Fit, Interval, Result};

/// Neighbors are resolved if they are this many standard errors of their difference apart. Noise makes equal
/// eigenvalues repel each other, and splits a degenerate pair by more about once in a thousand times.
const RESOLVED: f64 = 4.0;

/// The standard errors of a [`PrincipalModes`](crate::PrincipalModes), in the unit of its delays.
///
/// They are first order in the noise, so they describe the scatter of a delay that is well apart from its
/// neighbors. For where the true delays lie, use the [`Intervals`].
#[derive(Debug, Clone, PartialEq)]
pub struct ErrorBars {
    /// The N delays' and then the mean's.
    values: Array1<f64>,
    method: ErrorBarMethod,
}

impl ErrorBars {
    /// The standard error of each DMGD.
    pub fn delays(&self) -> ArrayView1<'_, f64> {
        self.values.slice(s![..-1])
    }

    /// The standard error of the mean delay.
    pub fn mean_delay(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    /// How they were computed.
    pub fn method(&self) -> ErrorBarMethod {
        self.method
    }
}

/// Where the true delays of a [`PrincipalModes`](crate::PrincipalModes) lie, each with 95 % confidence.
///
/// Unlike [`ErrorBars`] they allow for the repulsion of close eigenvalues by noise, for a σ that comes from few
/// residuals or that the residuals refute, and for what the method neglects. So an interval need not be centered on
/// its estimate, and at the edge of a large group it may not even hold it.
#[derive(Debug, Clone, PartialEq)]
pub struct Intervals {
    delays: Vec<Interval>,
    spread: Interval,
    unresolved: Vec<Unresolved>,
}

impl Intervals {
    /// One for each DMGD: the k-th is for the k-th smallest true DMGD.
    pub fn delays(&self) -> &[Interval] {
        &self.delays
    }

    /// That of the largest DMGD less the smallest.
    pub fn delay_spread(&self) -> Interval {
        self.spread
    }

    /// The groups of two or more modes whose delays are equal within their error.
    pub fn unresolved(&self) -> &[Unresolved] {
        &self.unresolved
    }
}

/// Modes that the noise does not let one tell apart. Their mean delay is known far better than each one's.
#[derive(Debug, Clone, PartialEq)]
pub struct Unresolved {
    indices: Range<usize>,
    delay: f64,
    delay_std: f64,
    delay_interval: Interval,
    width_bound: f64,
}

impl Unresolved {
    /// Their positions among the ascending DMGDs.
    pub fn indices(&self) -> Range<usize> {
        self.indices.clone()
    }

    /// The mean of their DMGDs.
    pub fn delay(&self) -> f64 {
        self.delay
    }

    /// The standard error of that mean.
    pub fn delay_std(&self) -> f64 {
        self.delay_std
    }

    /// The 95 % interval of that mean.
    pub fn delay_interval(&self) -> Interval {
        self.delay_interval
    }

    /// An upper bound on their largest true DMGD less their smallest, with at least 95 % confidence.
    pub fn width_bound(&self) -> f64 {
        self.width_bound
    }
}

/// Room for a systematic error: a true DMGD is its estimate times a factor in this range, within its margin.
#[derive(Debug, Clone)]
pub(super) struct Allowance {
    pub least_factor: f64,
    pub greatest_factor: f64,
    pub margins: Array1<f64>,
    /// The share of each standard error that surely pushes the modes apart.
    pub repelling_shares: Array1<f64>,
}

impl Allowance {
    pub fn none(modes: usize) -> Self {
        Self {
            least_factor: 1.0,
            greatest_factor: 1.0,
            margins: Array1::zeros(modes),
            repelling_shares: Array1::ones(modes),
        }
    }
}

/// All that is known of an eigensystem's errors.
#[derive(Debug, Clone)]
pub(crate) struct Errors {
    pub bars: ErrorBars,
    pub intervals: Intervals,
    /// The standard error of each mode group's mean DMGD.
    pub group_stds: Vec<f64>,
    pub coupling: Option<Coupling>,
}

impl Errors {
    /// `propagated` is of the DMGDs and then the mean. The readings of `fit` are `gain` times a delay.
    pub(super) fn new(
        propagated: Propagated,
        mut allowance: Allowance,
        fit: &Fit,
        gain: f64,
        system: &Eigensystem,
    ) -> Result<Self> {
        let delays = system.delays.to_vec();
        let groups = fit.groups_of(system.basis.view());
        let coupling = fit.coupling()?;
        if let Some(coupling) = coupling {
            allowance.margins += &(Array1::from(coupling.shifts(&(&system.delays * gain).to_vec(), &groups)) / gain);
        }
        allowance.margins += system.rounding();

        let bars = ErrorBars {
            values: propagated.covariance.diag().mapv(|variance| variance.max(0.0).sqrt()),
            method: propagated.method,
        };
        let scales = pair_scales(&propagated);
        let least_scales = (&allowance.repelling_shares * &ArrayView1::from(&scales)).to_vec();
        let bracket = Bracket::new(&delays, &least_scales, &scales, &groups, propagated.confidence);
        let bounds = Bounds { multiplier: propagated.confidence.multiplier(), propagated, bracket, allowance };
        let unresolved = clusters(system, Some(&bars)).into_iter().filter(|indices| indices.len() > 1);
        let intervals = Intervals {
            delays: bounds.of_each(),
            spread: bounds.of_span(0..delays.len()),
            unresolved: unresolved.map(|indices| bounds.of_cluster(indices, &delays)).collect(),
        };
        let group_std = |shares: ArrayView1<'_, f64>| {
            let weights = &shares / shares.sum().max(f64::MIN_POSITIVE);
            weights.dot(&bounds.propagated.covariance.slice(s![..-1, ..-1]).dot(&weights)).max(0.0).sqrt()
        };
        let group_stds = fit.group_shares(system.basis.view()).outer_iter().map(group_std).collect();
        Ok(Self { bars, intervals, group_stds, coupling })
    }
}

/// All the modes, in runs whose neighboring delays are equal within their error.
pub(super) fn clusters(system: &Eigensystem, bars: Option<&ErrorBars>) -> Vec<Range<usize>> {
    let count = system.delays.len();
    let noise = |k: usize| bars.map_or(0.0, |bars| bars.values[k].hypot(bars.values[k - 1]));
    let is_apart = |&k: &usize| system.delays[k] - system.delays[k - 1] > system.rounding() + RESOLVED * noise(k);
    let edges: Vec<usize> = [0].into_iter().chain((1..count).filter(is_apart)).chain([count]).collect();
    edges.windows(2).map(|edge| edge[0]..edge[1]).collect()
}

/// The scale sᵢ of the noise between mode i and the others, taken to be that of eigenvalue i itself.
fn pair_scales(propagated: &Propagated) -> Vec<f64> {
    let count = propagated.covariance.nrows() - 1;
    // Removing the mean takes 1/N from the variance, and adds the noisiest mode's to all; keeping it adds errors
    // that all modes share. Neither pushes modes apart, so the smaller of the two is the better.
    let centering = (count as f64 / (count as f64 - 1.0).max(1.0)).sqrt();
    let scale = |mode: usize| {
        (centering * propagated.std_of_sum(&[(mode, 1.0)])).min(propagated.std_of_sum(&[(mode, 1.0), (count, 1.0)]))
    };
    (0..count).map(scale).collect()
}

struct Bounds {
    propagated: Propagated,
    multiplier: f64,
    bracket: Bracket,
    allowance: Allowance,
}

impl Bounds {
    /// The interval of a weighted sum of the DMGDs, given as (mode, weight) terms.
    fn of_sum(&self, terms: &[(usize, f64)]) -> Interval {
        self.between(terms, &self.bracket.strong)
    }

    /// The same with the sum of `inner` in place of the strong correction's.
    fn between(&self, terms: &[(usize, f64)], inner: &[f64]) -> Interval {
        let sum = |values: &[f64]| terms.iter().map(|&(mode, weight)| weight * values[mode]).sum::<f64>();
        let margin: f64 = terms.iter().map(|&(mode, weight)| weight.abs() * self.allowance.margins[mode]).sum();
        let reach = self.multiplier * self.propagated.std_of_sum(terms) + margin;
        let Allowance { least_factor, greatest_factor, .. } = self.allowance;
        let outer = sum(&self.bracket.mild);
        let ends = [outer * greatest_factor, outer, sum(inner), sum(inner) * least_factor];
        let low = ends.into_iter().fold(f64::INFINITY, f64::min);
        let high = ends.into_iter().fold(f64::NEG_INFINITY, f64::max);
        Interval::new(low - reach, high + reach)
    }

    fn of_each(&self) -> Vec<Interval> {
        let own: Vec<Interval> = (0..self.bracket.mild.len()).map(|mode| self.of_sum(&[(mode, 1.0)])).collect();
        // The noise may have changed the modes' order. The k-th smallest truth lies between the k-th smallest ends.
        let sorted = |end: fn(&Interval) -> f64| {
            let mut ends: Vec<f64> = own.iter().map(end).collect();
            ends.sort_by(f64::total_cmp);
            ends
        };
        sorted(Interval::low)
            .into_iter()
            .zip(sorted(Interval::high))
            .map(|(low, high)| Interval::new(low, high))
            .collect()
    }

    /// The interval of the largest of these DMGDs less the smallest.
    fn of_span(&self, modes: Range<usize>) -> Interval {
        // Any mode may truly be an extreme, if its error is large enough.
        let reach = |mode: usize| self.multiplier * self.propagated.std_of_sum(&[(mode, 1.0)]);
        let extreme = |key: &dyn Fn(usize) -> f64| {
            modes.clone().max_by(|&a, &b| key(a).total_cmp(&key(b))).unwrap_or(modes.start)
        };
        let mild = &self.bracket.mild;
        let span = |first: usize, last: usize| self.between(&[(first, -1.0), (last, 1.0)], &self.bracket.narrowest);
        let widest = span(extreme(&|mode| reach(mode) - mild[mode]), extreme(&|mode| mild[mode] + reach(mode)));
        let plain = span(modes.start, modes.end - 1);
        Interval::new(plain.low().max(0.0), plain.high().max(widest.high()))
    }

    fn of_cluster(&self, indices: Range<usize>, delays: &[f64]) -> Unresolved {
        let share = 1.0 / indices.len() as f64;
        let terms: Vec<(usize, f64)> = indices.clone().map(|mode| (mode, share)).collect();
        Unresolved {
            delay: delays[indices.clone()].iter().sum::<f64>() * share,
            delay_std: self.propagated.std_of_sum(&terms),
            delay_interval: self.of_sum(&terms),
            width_bound: self.of_span(indices.clone()).high(),
            indices,
        }
    }
}
