//! Time stamps, which may be rounded → a start and an interval.

#[derive(Clone, Copy)]
pub(super) struct Timebase {
    pub(super) start: f64,
    pub(super) interval: f64,
    pub(super) has_repeats: bool,
}

/// The stamp at which a fit fails, and why.
pub(super) struct Fault {
    pub(super) index: usize,
    pub(super) cause: &'static str,
}

/// Stamps within this share of an interval of a line are taken to lie on it.
pub(super) const EVEN: f64 = 1e-4;

/// Rounding that repeats no stamp moves one by half an interval at most. The rest is the fit's error.
const MOST_ROUNDING: f64 = 0.6;

/// A step longer than this many intervals is a gap, unless such steps recur as rounding makes them.
const LONG_STEP: f64 = 1.3;
const FEWEST_RECURRING: usize = 3;

/// The step after a run of equal stamps spans that run, within this factor and one interval.
const RUN_SLACK: f64 = 1.1;

/// The interval, if two or more stamps all lie on the ascending line between the first and the last.
fn even_interval(times: &[f64]) -> Option<f64> {
    let first = times.first()?;
    let interval = (times.last()? - first) / (times.len() - 1) as f64;
    let errors = times.iter().zip(0..).map(|(time, k)| time - first - f64::from(k) * interval);
    // Without an early exit the test is vectorized.
    errors.fold(true, |all, error| all & (error.abs() < EVEN * interval)).then_some(interval)
}

/// Fits two or more ascending stamps.
///
/// `stated` is the header's interval, which replaces the fitted one if the stamps allow it.
pub(super) fn fit(times: &[f64], stated: Option<f64>) -> Result<Timebase, Fault> {
    let first = times[0];
    let steps = (times.len() - 1) as f64;
    let rough = (times[times.len() - 1] - first) / steps;
    if rough <= 0.0 {
        return Err(Fault { index: 0, cause: "all the time stamps are equal: export them with more digits" });
    }
    if let Some(interval) = even_interval(times) {
        return Ok(Timebase { start: first, interval, has_repeats: false });
    }

    // Least squares on what the rough line leaves, about the middle, so that no digits are lost.
    let mut sum = 0.0;
    let mut moment = 0.0;
    for (k, time) in times.iter().enumerate() {
        let excess = time - first - k as f64 * rough;
        sum += excess;
        moment += excess * (k as f64 - 0.5 * steps);
    }
    let middle = first + 0.5 * steps * rough + sum / (steps + 1.0);
    // Σ (k − n/2)² over k = 0, …, n is n (n + 1) (n + 2) / 12.
    let fitted = rough + 12.0 * moment / (steps * (steps + 1.0) * (steps + 2.0));

    let Steps { longest, has_repeats } = check_steps(times, fitted)?;
    let start = middle - 0.5 * steps * fitted;
    let error = |k: usize| (times[k] - start - k as f64 * fitted).abs();
    let worst = (0..times.len()).rev().max_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap_or(0);
    if error(worst) > if has_repeats { longest } else { MOST_ROUNDING * fitted } {
        return Err(Fault { index: worst, cause: "the samples are not evenly spaced in time" });
    }
    let interval = stated.filter(|stated| (stated - fitted).abs() * steps <= error(worst)).unwrap_or(fitted);
    Ok(Timebase { start: middle - 0.5 * steps * interval, interval, has_repeats })
}

#[derive(Default)]
struct Steps {
    longest: f64,
    has_repeats: bool,
}

/// Refuses a step that is a gap.
///
/// Rounding makes a long step beside a run of equal stamps that makes up for it or, if it is finer
/// than the interval, makes steps of up to two intervals again and again.
fn check_steps(times: &[f64], interval: f64) -> Result<Steps, Fault> {
    let gap = |index| Fault { index, cause: "the time jumps, so samples are missing before this line" };
    let mut steps = Steps::default();
    let mut first_long = None;
    let mut long_steps = 0;
    let mut index = 0;
    let mut previous_run = 0;
    for run in times.chunk_by(|a, b| a == b).map(<[f64]>::len) {
        steps.has_repeats |= run > 1;
        if index > 0 {
            let step = times[index] - times[index - 1];
            // The record's end may cut a run short.
            let is_cut = steps.has_repeats && index + run == times.len();
            if step > (RUN_SLACK * previous_run.max(run) as f64 + 1.0) * interval && !is_cut {
                return Err(gap(index));
            }
            if step > LONG_STEP * interval {
                first_long.get_or_insert(index);
                long_steps += 1;
            }
            steps.longest = steps.longest.max(step);
        }
        index += run;
        previous_run = run;
    }
    match first_long {
        Some(index) if !steps.has_repeats && long_steps < FEWEST_RECURRING => Err(gap(index)),
        _ => Ok(steps),
    }
}
