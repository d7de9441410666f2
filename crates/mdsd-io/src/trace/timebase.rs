//! Time stamps, which may be rounded → a start and an interval.

pub(super) struct Timebase {
    pub(super) start: f64,
    pub(super) interval: f64,
    pub(super) has_repeats: bool,
}

/// Stamps within this share of an interval of a line are taken to lie on it.
pub(super) const EVEN: f64 = 1e-4;

/// The interval, if two or more stamps all lie on the ascending line between the first and the last.
pub(super) fn even_interval(times: &[f64]) -> Option<f64> {
    let first = times.first()?;
    let interval = (times.last()? - first) / (times.len() - 1) as f64;
    let errors = times.iter().zip(0..).map(|(time, k)| time - first - f64::from(k) * interval);
    errors.fold(true, |all, error| all & (error.abs() < EVEN * interval)).then_some(interval)
}

/// Fits two or more ascending stamps. An error gives the index of the stamp at fault, and the cause.
///
/// `stated` is the header's interval, which replaces the fitted one if the stamps allow it.
pub(super) fn fit(times: &[f64], stated: Option<f64>) -> Result<Timebase, (usize, &'static str)> {
    let (first, steps) = (times[0], (times.len() - 1) as f64);
    let worst = |start: f64, interval: f64| {
        let errors = times.iter().enumerate().map(|(k, time)| (k, (time - start - k as f64 * interval).abs()));
        errors.fold((0, 0.0), |worst, error| if error.1 > worst.1 { error } else { worst })
    };
    let rough = (times[times.len() - 1] - first) / steps;
    if rough <= 0.0 {
        return Err((0, "all the time stamps are equal: export them with more digits"));
    }
    if let Some(interval) = even_interval(times) {
        return Ok(Timebase { start: first, interval, has_repeats: false });
    }

    // Least squares on what the rough line leaves, about the middle, so that no digits are lost.
    let (mut sum, mut moment) = (0.0, 0.0);
    for (k, time) in times.iter().enumerate() {
        let excess = time - first - k as f64 * rough;
        (sum, moment) = (sum + excess, moment + excess * (k as f64 - 0.5 * steps));
    }
    let middle = first + 0.5 * steps * rough + sum / (steps + 1.0);
    let fitted = rough + 12.0 * moment / (steps * (steps + 1.0) * (steps + 2.0));
    let (longest_step, has_repeats) = check_steps(times, fitted)?;
    let rounding = worst(middle - 0.5 * steps * fitted, fitted);
    if rounding.1 > if has_repeats { longest_step } else { 0.6 * fitted } {
        return Err((rounding.0, "the samples are not evenly spaced in time"));
    }
    let interval = stated.filter(|stated| (stated - fitted).abs() * steps <= rounding.1).unwrap_or(fitted);
    Ok(Timebase { start: middle - 0.5 * steps * interval, interval, has_repeats })
}

/// The longest step and whether stamps repeat, unless some step is a gap.
///
/// Rounding makes a long step beside a run of equal stamps that makes up for it or, if it is finer
/// than the interval, makes steps of up to two intervals again and again.
fn check_steps(times: &[f64], interval: f64) -> Result<(f64, bool), (usize, &'static str)> {
    const GAP: &str = "the time jumps, so samples are missing before this line";
    let (mut index, mut before, mut longest_step, mut has_repeats) = (0, 0, 0.0_f64, false);
    let (mut first_long, mut long_steps) = (None, 0);
    for run in times.chunk_by(|a, b| a == b).map(<[f64]>::len) {
        has_repeats |= run > 1;
        if index > 0 {
            let step = times[index] - times[index - 1];
            // The record's end may cut a run short.
            let is_cut = has_repeats && index + run == times.len();
            if step > (1.1 * before.max(run) as f64 + 1.0) * interval && !is_cut {
                return Err((index, GAP));
            }
            if step > 1.3 * interval {
                (first_long, long_steps) = (first_long.or(Some(index)), long_steps + 1);
            }
            longest_step = longest_step.max(step);
        }
        (index, before) = (index + run, run);
    }
    match first_long {
        Some(index) if !has_repeats && long_steps < 3 => Err((index, GAP)),
        _ => Ok((longest_step, has_repeats)),
    }
}
