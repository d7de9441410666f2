//! When each carrier was read, which says how a drift of the bench enters the dispersion.

use ndarray::{Array1, Axis};

use crate::repeats::RemovedJump;
use crate::table::{Table, Timeline};
use crate::uncertainty::Confidence;
use crate::{Figure, Point};

/// Carriers whose mean times span less than this share of one carrier's run were read state by state.
const INTERLEAVED: f64 = 0.25;
/// Times tell a drift apart if the wavelengths leave this share of their variance, which costs a factor of ten at most.
const LEAST_SHARE_APART: f64 = 0.01;

/// One stretch of a carrier's readings.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Visit {
    /// An index into the points.
    pub point: usize,
    pub time: f64,
    /// For a later visit, its drift against the first one, and that level's error over the carrier's mean delay's.
    pub level: f64,
    pub level_error: f64,
}

/// The mean rate of the drift within the carriers' own runs, with its 95 % half-width.
#[derive(Debug, Clone)]
pub(super) struct Rate {
    pub value: f64,
    pub reach: f64,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Order {
    /// There are none unless all the carriers with delays are on one clock.
    pub(super) visits: Vec<Visit>,
    pub(super) rate: Option<Rate>,
    pub(super) is_mixed: bool,
    is_interleaved: bool,
    /// Whether the user left it open that the bench drifts.
    pub(super) may_drift: bool,
    /// That modulo which the mean delays are known, if they wrap.
    pub period_ps: Option<f64>,
    /// For transfer matrices, the sign of ωτ in their phase.
    pub(super) phase_sign: Option<f64>,
    /// Whether the mean delays' slope means nothing.
    pub(super) hides_dispersion: bool,
    /// The factor by which the correlation of neighboring carriers' noise may raise the variance of a band's figure, less 1.
    pub correlation: f64,
    /// The factor by which the fast part of a drift that all the carriers share raises that of a mean. It cancels in a slope.
    pub shared_drift: Option<f64>,
    /// The dispersion of a swept back-to-back run, which the mean delays still hold, and whether a drift could pass for that.
    pub of_short_run: Figure,
    pub may_short_run_drift: bool,
    pub time_base_error: Option<f64>,
}

/// When one carrier was read.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Visits {
    /// Those of its first run, up to a later one with a jump. A joined run has a trigger of its own, so its level is no drift.
    all: Vec<Visit>,
    /// The ends of the first one, and the drift's mean rate between them, without its jumps.
    start: f64,
    end: f64,
    rate: Option<f64>,
}

impl Visits {
    /// `drift` is that of the delays at each reading. It holds the `jumps`.
    pub fn new(timeline: &Timeline, drift: Option<&Array1<f64>>, jumps: &[RemovedJump], is_removed: bool) -> Self {
        let first = &timeline.stretches[0];
        let steps = |stretch| {
            jumps.iter().filter(move |jump| timeline.stretch_of[jump.reading] == stretch).map(|jump| jump.step)
        };
        let has_one_level =
            |stretch| stretch == 0 || (timeline.runs[stretch] == timeline.runs[0] && steps(stretch).next().is_none());
        let visit = |(number, readings): (usize, &Vec<usize>)| {
            let time = Array1::from(timeline.times_of(readings)).mean().filter(|_| has_one_level(number))?;
            let level = if number == 0 { 0.0 } else { drift?.select(Axis(0), readings).mean()? };
            let level_error = if number == 0 { 0.0 } else { (1.0 + first.len() as f64 / readings.len() as f64).sqrt() };
            Some(Visit { point: 0, time, level, level_error })
        };
        let by_time = |a: &&usize, b: &&usize| timeline.times[**a].total_cmp(&timeline.times[**b]);
        let ends = [first.iter().min_by(by_time), first.iter().max_by(by_time)]
            .map(|end| *end.expect("a stretch has a reading"));
        let [start, end] = ends.map(|reading| timeline.times[reading]);
        let rate = drift
            .filter(|_| is_removed && end > start)
            .map(|drift| (drift[ends[1]] - drift[ends[0]] - steps(0).sum::<f64>()) / (end - start));
        Self { all: timeline.stretches.iter().enumerate().map_while(visit).collect(), start, end, rate }
    }
}

impl Order {
    /// The factor on the interval of a mean over the carriers.
    pub(super) fn widening(&self) -> f64 {
        (self.shared_drift.unwrap_or(1.0) * (1.0 + self.correlation)).sqrt()
    }

    /// A dispersion, with what the carriers' correlation and the time base add to its interval.
    pub(super) fn widened_slope(&self, slope: Figure) -> Figure {
        let error = self.time_base_error.unwrap_or(0.0);
        slope.widened((1.0 + self.correlation).sqrt()).stretched([1.0 - error, 1.0 + error])
    }

    pub fn of(table: &Table<'_>, points: &[Point]) -> Self {
        let period_ps = table.measurement.modulation_thz.map(f64::recip);
        let unknown = Self { may_drift: table.measurement.fits_drift, period_ps, ..Self::default() };
        let with_delays = points.iter().enumerate().filter(|(_, point)| point.modes().is_some());
        let all =
            with_delays.map(|(index, point)| Some((index, point.drift.visits.as_ref()?))).collect::<Option<Vec<_>>>();
        let Some(all) = all.filter(|all| all.len() > 1) else { return unknown };

        // Files that were joined end to end may each count from zero.
        let mut runs = Vec::from_iter(all.iter().map(|own| own.1));
        runs.sort_by(|a, b| a.start.total_cmp(&b.start));
        if !runs.windows(2).all(|pair| pair[0].end < pair[1].start) && !table.is_logged_on_one_clock() {
            return unknown;
        }
        let mut visits: Vec<Visit> =
            all.iter().flat_map(|&(point, own)| own.all.iter().map(move |visit| Visit { point, ..*visit })).collect();
        visits.sort_by(|a, b| a.time.total_cmp(&b.time));
        let span = visits[visits.len() - 1].time - visits[0].time;
        let is_interleaved = runs.iter().all(|run| span < INTERLEAVED * (run.end - run.start));
        if span <= 0.0 && !is_interleaved {
            return unknown;
        }
        let rates = Array1::from_iter(runs.iter().filter_map(|run| run.rate));
        let count = rates.len() as f64;
        // No monitor shows whether the drift went on through a pause.
        let longest_run = runs.iter().map(|run| run.end - run.start).fold(0.0, f64::max);
        let pause = visits.windows(2).map(|pair| pair[1].time - pair[0].time - longest_run).fold(0.0, f64::max);
        let rate = |value: f64| {
            let of_scatter = Confidence::estimated(count - 1.0).multiplier() * rates.std(1.0) / count.sqrt();
            Rate { value, reach: of_scatter.hypot(value * pause / span) }
        };
        let rate = rates.mean().filter(|_| count > 1.0).map(rate);
        Self { is_mixed: is_mixed(&visits, points), visits, rate, is_interleaved, ..unknown }
    }

    pub fn of_matrices(period_ps: f64, is_conjugate: bool, hides_dispersion: bool) -> Self {
        let phase_sign = Some(if is_conjugate { 1.0 } else { -1.0 });
        Self { period_ps: Some(period_ps), phase_sign, hides_dispersion, ..Self::default() }
    }

    pub(super) fn tells_drift_apart(&self) -> bool {
        (self.is_mixed || self.is_interleaved) && !self.may_short_run_drift
    }
}

/// Whether visits in the order of time go both up and down in frequency, by enough.
fn is_mixed(visits: &[Visit], points: &[Point]) -> bool {
    let centered = |values: Array1<f64>| &values - values.mean().unwrap_or(0.0);
    let times = centered(visits.iter().map(|visit| visit.time).collect());
    let frequencies = centered(visits.iter().map(|visit| points[visit.point].frequency_thz.unwrap_or(0.0)).collect());
    let share_apart = 1.0 - times.dot(&frequencies).powi(2) / (times.dot(&times) * frequencies.dot(&frequencies));
    let is_one_way = frequencies.iter().is_sorted() || frequencies.iter().rev().is_sorted();
    !is_one_way && share_apart > LEAST_SHARE_APART
}
