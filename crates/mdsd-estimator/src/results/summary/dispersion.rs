//! The slope of a delay against the wavelength.
//!
//! A parabola in the wavelength is fitted to the carriers' delays, and beside it a steady drift if the [`Order`] shows
//! one. The rate that the carriers' own monitors found is one more observation of that drift.

use ndarray::{Array1, Array2, Axis, s};
use stokes_core::linalg;

use super::order::{Order, Visit};
use crate::results::FiberLength;
use crate::uncertainty::{Confidence, NORMAL_QUANTILE, Reach};
use crate::{Figure, Point, WarningKind};

/// With fewer carriers a line is fitted.
const CARRIERS_FOR_A_PARABOLA: usize = 5;

/// About a parabola, a random walk keeps this share of the variance that it gains over its run. Most of that is in its few
/// slowest terms, so it shows the walk's strength with about these degrees of freedom.
const WALK_LEFT: f64 = 3.0 / 70.0;
const WALK_FREEDOM: f64 = 3.0;

/// The most dispersion of a fiber that compensates it, and of one that carries signals far, in ps/(nm km).
const MOST_IN_A_SHORT_FIBER: f64 = 200.0;
const MOST_IN_A_LONG_FIBER: f64 = 25.0;
/// A fiber of unknown length is taken to be no longer than a pulse can cross without an amplifier.
const LONGEST_SPAN_KM: f64 = 200.0;

/// A delay at one carrier: the mean delay plus `offset`.
pub(super) struct Delay {
    pub offset: f64,
    pub reach: Option<Reach>,
}

struct Sample {
    wavelength_nm: f64,
    delay_ps: f64,
    reach: Option<Reach>,
    /// The own part of the mean delay's, which a visit's level has too.
    level_reach: f64,
}

/// The wavelength in the middle, and the slope there. `None` without two carriers.
pub(super) fn fit(points: &[Point], order: &Order, delay: impl Fn(&Point) -> Option<Delay>) -> Option<(f64, Figure)> {
    let samples = samples(points, order.period_ps, delay);
    let wavelengths = Array1::from_iter(samples.iter().flatten().map(|sample| sample.wavelength_nm));
    let center = wavelengths.mean().filter(|_| wavelengths.len() > 1)?;
    let in_frequency_order = |point| Visit { point, time: point as f64, level: 0.0, level_error: 0.0 };
    let without_clock: Vec<Visit> =
        (0..points.len()).filter(|_| order.visits.is_empty()).map(in_frequency_order).collect();
    let visits = order.visits.iter().chain(&without_clock);
    let problem = Problem {
        visits: visits.filter_map(|visit| Some((visit, samples[visit.point].as_ref()?))).collect(),
        powers: if wavelengths.len() < CARRIERS_FOR_A_PARABOLA { 2 } else { 3 },
        width: wavelengths.std(0.0),
        center,
        order,
    };
    Some((center, problem.solve().filter(|figure| figure.estimate.is_some_and(f64::is_finite))?))
}

/// If the delays wrap, and a real fiber's may move by half a period from one carrier to the next, the note that says so.
pub(super) fn ambiguity(points: &[Point], order: &Order, length: Option<FiberLength>) -> Option<WarningKind> {
    let frequencies = points.iter().filter(|point| point.modes().is_some()).filter_map(Point::frequency_thz);
    let wavelengths = Vec::from_iter(frequencies.map(|frequency| stokes_core::LIGHT_SPEED_NM_THZ / frequency));
    let widest_step = wavelengths.windows(2).map(|pair| pair[0] - pair[1]).reduce(f64::max)?;
    let modulo_ps_nm = order.period_ps? / widest_step;
    let km = length.map_or(LONGEST_SPAN_KM, |length| length.km());
    let most = (MOST_IN_A_SHORT_FIBER * km).min(MOST_IN_A_LONG_FIBER * km.max(LONGEST_SPAN_KM));
    (most >= 0.5 * modulo_ps_nm).then_some(WarningKind::DispersionWraps { modulo_ps_nm, has_length: length.is_some() })
}

/// One for each point that has this delay. Delays that wrap are taken to move by under half a period at a time.
fn samples(points: &[Point], period_ps: Option<f64>, delay: impl Fn(&Point) -> Option<Delay>) -> Vec<Option<Sample>> {
    let mut first = None;
    let mut last = 0.0;
    let mut sample = |point: &Point| {
        let frequency = point.frequency_thz.filter(|&frequency| frequency > 0.0)?;
        let mean = point.modes()?.mean_delay();
        let mean = mean - *first.get_or_insert(mean);
        last = period_ps.map_or(mean, |period| mean - period * ((mean - last) / period).round());
        let Delay { offset, reach } = delay(point)?;
        let level_reach = point.figure_errors().map_or(0.0, |errors| errors.mean_delay.own);
        Some(Sample {
            wavelength_nm: stokes_core::LIGHT_SPEED_NM_THZ / frequency,
            delay_ps: last + offset,
            reach,
            level_reach,
        })
    };
    points.iter().map(&mut sample).collect()
}

struct Problem<'a> {
    /// In the order of time.
    visits: Vec<(&'a Visit, &'a Sample)>,
    order: &'a Order,
    /// Of the wavelength's distance from the `center`, in units of the `width`.
    powers: usize,
    center: f64,
    width: f64,
}

impl Problem<'_> {
    fn solve(&self) -> Option<Figure> {
        let count = self.visits.len();
        let start = self.visits[0].0.time;
        let span = self.visits[count - 1].0.time - start;
        let progress: Array1<f64> =
            self.visits.iter().map(|(visit, _)| if span > 0.0 { (visit.time - start) / span } else { 0.0 }).collect();
        let rate = self.order.rate.as_ref().filter(|_| span > 0.0);
        let unknowns = self.powers + usize::from(self.order.is_mixed || rate.is_some());

        let mut design = Array2::from_shape_fn((count, unknowns), |(row, column)| match column < self.powers {
            true => ((self.visits[row].1.wavelength_nm - self.center) / self.width).powi(column as i32),
            false => progress[row],
        });
        let mut values: Vec<f64> = self.visits.iter().map(|(visit, sample)| sample.delay_ps + visit.level).collect();
        let reach_of = |(visit, sample): &(&Visit, &Sample)| {
            Some(sample.reach?.total().hypot(visit.level_error * sample.level_reach))
        };
        let known: Option<Vec<f64>> = self.visits.iter().map(reach_of).collect();
        let mut reaches =
            known.clone().filter(|all| all.iter().all(|&reach| reach > 0.0)).unwrap_or_else(|| vec![1.0; count]);
        if let Some(rate) = rate {
            design.push_row(Array1::from_shape_fn(unknowns, |column| f64::from(column == self.powers)).view()).ok()?;
            values.push(rate.value * span);
            // Weights that differ by far more would leave the normal equations singular.
            reaches.push((rate.reach * span).clamp(1e-3 * reaches[0], 1e4 * reaches[0]));
        }
        let [values, reaches] = [values, reaches].map(Array1::from);
        let weighted = &design / &(&reaches / reaches[0]).pow2().insert_axis(Axis(1));
        let influence = linalg::inverse(&design.t().dot(&weighted)).ok()?.dot(&weighted.t());
        let slopes = &influence.row(1) / self.width;

        let reach = known.map(|_| {
            let residuals = (&values - design.dot(&influence.dot(&values))).slice_move(s![..count]);
            let of_walk =
                walk_reach(&residuals, &(&reaches.slice(s![..count]) / NORMAL_QUANTILE), values.len() - unknowns);
            let of_rate = rate.map_or(0.0, |rate| slopes[count] * rate.reach * span);
            self.reach(&slopes).total().hypot(of_rate).hypot(of_walk * walk_lever(&slopes, &progress))
        });
        let Figure { estimate, interval } = self.order.of_short_run;
        let of_short_run = interval.map_or(0.0, |ends| 0.5 * (ends.high() - ends.low()));
        Some(Figure::around(slopes.dot(&values) - estimate.unwrap_or(0.0), reach.map(|own| own.hypot(of_short_run))))
    }

    /// That of the visits' sum with these weights. A carrier's visits share its error.
    fn reach(&self, weights: &Array1<f64>) -> Reach {
        let mut of_points = std::collections::BTreeMap::new();
        let mut of_levels = Vec::new();
        for ((visit, sample), &weight) in self.visits.iter().zip(weights) {
            of_points.entry(visit.point).or_insert((sample.reach.unwrap_or_default(), 0.0)).1 += weight;
            of_levels.push((Reach { own: visit.level_error * sample.level_reach, shared: 0.0 }, weight));
        }
        Reach::of_sum(of_points.into_values().chain(of_levels))
    }
}

/// What the residuals have beyond their errors is taken for a random walk in time. This is how far it may go in the run.
fn walk_reach(residuals: &Array1<f64>, stds: &Array1<f64>, spare: usize) -> f64 {
    let chi_squared = (residuals / stds).pow2().sum();
    if spare == 0 || chi_squared <= spare as f64 {
        return 0.0;
    }
    let excess = residuals.pow2().sum() / spare as f64 * (1.0 - spare as f64 / chi_squared);
    Confidence::estimated(WALK_FREEDOM.min(spare as f64)).multiplier() * (excess / WALK_LEFT).sqrt()
}

/// The standard deviation that a walk which goes by 1 in the run gives to the visits' sum with these weights.
fn walk_lever(weights: &Array1<f64>, progress: &Array1<f64>) -> f64 {
    let mut so_far = 0.0;
    let step = |visit: usize| {
        so_far += weights[visit - 1];
        so_far * so_far * (progress[visit] - progress[visit - 1])
    };
    (1..progress.len()).map(step).sum::<f64>().sqrt()
}
