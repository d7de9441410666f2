//! Whether the fiber's modes turned during a run.
//!
//! Monitor states move together under a drift, apart under a turn, and not at all under fixed errors of the launch. So
//! this is an F-test of whether each monitor has a slope of its own in time. It is made on the readings as they are,
//! since the fit of a drift may absorb a turn, and without that drift, since a crooked one may hide a turn.

use ndarray::Array1;

use super::FittedDrift;
use crate::arrays::span;
use crate::uncertainty::{Confidence, chi_squared_tail};

/// A monitor is a state with this many readings, over at least this share of the run.
const FEWEST_READINGS: usize = 4;
const LEAST_SPAN: f64 = 0.5;
/// A few monitors may all happen to move little, so the variance is given as a bound that is this sure.
const SURE_OF_VARIANCE: f64 = 0.7;

/// Readings with no noise at all differ by less than this, in ps or of a power.
const ROUNDING: f64 = 1e-10;

struct Monitors<'a> {
    /// The readings of each.
    readings: Vec<&'a [usize]>,
    times: &'a [f64],
    weights: &'a Array1<f64>,
}

/// What the monitors of one carrier, or of several, show of a turn.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TurnSigns {
    /// The chance of slopes this different without a turn.
    pub chance: f64,
    /// The variance among the states of how far a reading moves over a carrier's run, in the drift's unit. The noise's part is
    /// taken out, so it may be negative.
    pub variance: f64,
}

/// The weighted regression of one monitor's residuals on time.
struct Line {
    time_squares: f64,
    products: f64,
    residual_squares: f64,
}

/// `None` without two monitors.
pub(super) fn signs(drift: &FittedDrift) -> Option<TurnSigns> {
    let samples = &drift.samples;
    let times = &samples.timeline.without_pauses();
    let least_span = LEAST_SPAN * span(times.iter().copied());
    let repeats = samples.repeats(&Vec::from_iter(0..times.len()));
    let is_monitor = |own: &&[usize]| own.len() >= FEWEST_READINGS && span(own.iter().map(|&k| times[k])) > least_span;
    let readings = Vec::from_iter(repeats.chunk_by(|&a, &b| samples.states[a] == samples.states[b]).filter(is_monitor));
    if readings.len() < 2 {
        return None;
    }
    let monitors = Monitors { readings, times, weights: &samples.precisions };
    let as_read = monitors.signs(&samples.values, 0.0);
    if drift.parameters == 0.0 {
        return Some(as_read);
    }
    let steady = monitors.signs(&(&samples.values - &drift.within_samples), drift.parameters - 1.0);
    let clearer = if steady.chance < as_read.chance { steady } else { as_read };
    Some(TurnSigns { chance: (2.0 * clearer.chance).min(1.0), ..clearer })
}

impl TurnSigns {
    /// Those of all the carriers together, by Fisher's method. The variance is not negative.
    pub fn joint(all: &[Self]) -> Self {
        let evidence = all.iter().map(|own| -2.0 * own.chance.max(f64::MIN_POSITIVE).ln()).sum();
        let variance = all.iter().map(|own| own.variance).sum::<f64>() / all.len().max(1) as f64;
        Self { chance: chi_squared_tail(evidence, 2 * all.len()), variance: variance.max(0.0) }
    }
}

impl Monitors<'_> {
    /// The residuals have lost `used` degrees of freedom to a drift.
    fn signs(&self, residuals: &Array1<f64>, used: f64) -> TurnSigns {
        let freedom = self.readings.iter().map(|own| own.len() - 2).sum::<usize>() as f64 - used;
        let lines: Vec<Line> = self.readings.iter().map(|own| self.line(own, residuals)).collect();
        let total = |term: fn(&Line) -> f64| lines.iter().map(term).sum::<f64>();
        let by_own_slopes = total(|line| line.products.powi(2) / line.time_squares);
        let by_one_slope = total(|line| line.products).powi(2) / total(|line| line.time_squares);
        // The difference of two large sums is known only to their rounding.
        let left = (total(|line| line.residual_squares) - by_own_slopes).max(f64::EPSILON.sqrt() * by_own_slopes);
        let noise = left / freedom;
        let others = lines.len() - 1;
        let between = (by_own_slopes - by_one_slope) / others as f64;
        if freedom < 1.0 || !(between / noise).is_finite() {
            return TurnSigns { chance: 1.0, variance: 0.0 };
        }
        let time_squares = total(|line| line.time_squares) / lines.len() as f64;
        TurnSigns {
            chance: Confidence::estimated(freedom).chance_of_excess((between / noise).max(0.0), others),
            variance: Confidence::estimated(others as f64).variance_factor(SURE_OF_VARIANCE) * (between - noise)
                / time_squares
                * span(self.times.iter().copied()).powi(2),
        }
    }

    fn line(&self, readings: &[usize], residuals: &Array1<f64>) -> Line {
        let sum = |term: &dyn Fn(usize) -> f64| readings.iter().map(|&k| self.weights[k] * term(k)).sum::<f64>();
        let mean = |term: &dyn Fn(usize) -> f64| sum(term) / sum(&|_| 1.0);
        let mean_time = mean(&|k| self.times[k]);
        let level = mean(&|k| residuals[k]);
        let moved = |k: usize| residuals[k] - level;
        Line {
            time_squares: sum(&|k| (self.times[k] - mean_time).powi(2)),
            products: sum(&|k| (self.times[k] - mean_time) * moved(k)),
            residual_squares: sum(&|k| moved(k).powi(2) + (ROUNDING * (1.0 + level.abs())).powi(2)),
        }
    }
}
