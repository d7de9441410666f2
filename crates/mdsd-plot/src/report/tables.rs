//! The report's tables, with each number rounded to its error.

use std::ops::Range;

use mdsd_estimator::stokes_core::message::{Explain, Wording};
use mdsd_estimator::{ErrorBudget, ErrorSource, Interval, Observable, Point, PrincipalModes, Summary, Unresolved};

/// The decimals that show the second digit of an error.
fn decimals(error: Option<f64>) -> usize {
    error.filter(|&error| error > 0.0).map_or(4.0, |error| 1.0 - error.log10().floor()).clamp(0.0, 6.0) as usize
}

fn with_error(value: f64, error: Option<f64>) -> String {
    let decimals = decimals(error);
    // With spaces at which no line breaks.
    let error = error.map(|error| format!("\u{a0}±\u{a0}{error:.decimals$}")).unwrap_or_default();
    format!("{value:.decimals$}{error}").replace('-', "−")
}

fn range(interval: Interval) -> String {
    let half_width = 0.5 * (interval.high() - interval.low());
    let decimals = if half_width.is_finite() { decimals(Some(half_width)) } else { 1 };
    format!("{interval:.decimals$}").replace('-', "−")
}

fn counted_from_one(indices: Range<usize>) -> String {
    format!("{} to {}", indices.start + 1, indices.end)
}

fn mode_name(names: Option<&[String]>, mode: usize) -> String {
    names.map_or_else(|| (mode + 1).to_string(), |names| names[mode].clone())
}

pub fn of_band(summary: &Summary) -> Vec<(String, String)> {
    let capitalized = |name: String| name[..1].to_uppercase() + &name[1..];
    summary.rows().into_iter().map(|(name, text)| (capitalized(name), text.replace('-', "−"))).collect()
}

pub fn of_point(point: &Point) -> Vec<(String, String)> {
    let mut facts = Vec::new();
    if let Some(modes) = point.modes() {
        let estimate = format!("{:.3} ps", modes.delay_spread());
        facts.push(match point.intervals() {
            Some(intervals) => {
                ("Delay spread, 95 %", format!("{} ps (estimate {estimate})", range(intervals.delay_spread())))
            }
            None => ("Delay spread", estimate),
        });
        facts.push((
            "Mean delay",
            with_error(modes.mean_delay(), point.error_bars().map(|bars| bars.mean_delay())) + " ps",
        ));
        if let Some(intervals) = point.intervals() {
            let widest = intervals.delays().iter().map(|interval| interval.high() - interval.low()).fold(0.0, f64::max);
            let unresolved: usize = intervals.unresolved().iter().map(|group| group.indices().len()).sum();
            let count = modes.delays().len();
            facts.push(("Widest interval of a DMGD", format!("{widest:.4} ps")));
            facts.push(("Resolved modes", format!("{} of {count}", count - unresolved)));
        }
    }
    let estimate = point.loss().and_then(|loss| Some(with_error(loss.mdl_db()?, loss.mdl_std_db()) + " dB"));
    facts.push(match point.loss().and_then(|loss| loss.mdl_interval_db()) {
        Some(interval) => {
            let estimate = estimate.map(|estimate| format!(" (estimate {estimate})")).unwrap_or_default();
            ("Mode-dependent loss, 95 %", format!("{} dB{estimate}", range(interval)))
        }
        None => ("Mode-dependent loss", estimate.unwrap_or_else(|| "not determined".to_owned())),
    });
    named(facts)
}

pub fn of_bench(point: &Point, wording: Wording) -> Vec<(String, String)> {
    let largest = point.error_budget().map(|budget| ("Largest error", budget.message().worded(wording)));
    named(largest.into_iter().chain([
        ("Launch", point.launch().to_string()),
        ("Mode converter", point.launch().converter().to_string()),
        ("Drift", point.drift().to_string()),
    ]))
}

pub fn named(facts: impl IntoIterator<Item = (&'static str, String)>) -> Vec<(String, String)> {
    facts.into_iter().map(|(name, text)| (name.to_owned(), text)).collect()
}

pub fn delays(modes: &PrincipalModes, names: Option<&[String]>) -> Vec<Vec<String>> {
    let bars = modes.error_bars().ok().flatten();
    let intervals = modes.intervals().ok().flatten();
    let row = |mode: usize| {
        let shares = modes.vectors().row(mode).mapv(|z| 100.0 * z.norm_sqr());
        let (largest, share) = shares.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        let groups = intervals.into_iter().flat_map(|intervals| intervals.unresolved());
        vec![
            (mode + 1).to_string(),
            intervals.map(|intervals| range(intervals.delays()[mode])).unwrap_or_default(),
            with_error(modes.delays()[mode], bars.map(|bars| bars.delays()[mode])),
            format!("{} ({share:.0} %)", mode_name(names, largest)),
            groups
                .map(Unresolved::indices)
                .find(|group| group.contains(&mode))
                .map(counted_from_one)
                .unwrap_or_default(),
        ]
    };
    (0..modes.delays().len()).map(row).collect()
}

pub fn unresolved(groups: &[Unresolved]) -> Vec<Vec<String>> {
    let row = |group: &Unresolved| {
        let width = group.width_bound();
        let decimals = decimals(Some(width));
        vec![
            counted_from_one(group.indices()),
            with_error(group.delay(), Some(group.delay_std())),
            format!("{width:.decimals$}"),
        ]
    };
    groups.iter().map(row).collect()
}

pub fn groups(point: &Point, names: Option<&[String]>) -> Vec<Vec<String>> {
    let cell = |value: Option<f64>, error| value.map(|value| with_error(value, error)).unwrap_or_default();
    let mut rows = Vec::new();
    for (group, number) in point.groups().iter().zip(1..) {
        rows.push(vec![
            format!("{number}"),
            format!("{} to {}", mode_name(names, group.modes().start), mode_name(names, group.modes().end - 1)),
            cell(group.delay_ps(), group.delay_std_ps()),
            cell(group.loss_db(), group.loss_std_db()),
        ]);
    }
    rows
}

pub fn budgeted(budget: &ErrorBudget) -> &'static str {
    if budget.observable() == Observable::Delay { "a typical DMGD's interval" } else { "the MDL's interval" }
}

/// The largest first, without those that round to nothing.
pub fn error_budget(budget: &ErrorBudget) -> Vec<Vec<String>> {
    let mut sources = ErrorSource::ALL.to_vec();
    let percent = |source: ErrorSource| 100.0 * budget.share(source);
    sources.retain(|&source| percent(source) >= 0.5);
    sources.sort_by(|&a, &b| percent(b).total_cmp(&percent(a)));
    sources.into_iter().map(|source| vec![source.to_string(), format!("{:.0}", percent(source))]).collect()
}
