//! The report's tables, with each number rounded to its error.

use std::ops::Range;

use mdsd_estimator::results::{ModeGroup, Unresolved, overlap_text, without_minus_zero};
use mdsd_estimator::stokes_core::message::{Explain, Wording};
use mdsd_estimator::{Figure, Interval, Intervals, Loss, Point, PrincipalModes, Summary};

fn with_minus(text: impl ToString) -> String {
    text.to_string().replace('-', "−")
}

/// The cells of a figure's interval and of its estimate.
fn cells(estimate: Option<f64>, interval: Option<Interval>) -> [String; 2] {
    let figure = Figure::new(estimate, interval);
    let decimals = figure.decimals();
    let interval = interval.map(|ends| format!("{ends:.decimals$}"));
    [interval, figure.shown_estimate().map(|value| format!("{:.decimals$}", without_minus_zero(value, decimals)))]
        .map(|text| with_minus(text.unwrap_or_default()))
}

fn counted_from_one(indices: Range<usize>) -> String {
    format!("{} to {}", indices.start + 1, indices.end)
}

/// The modes that this one is not resolved from, or nothing.
fn unresolved_from(intervals: &Intervals, mode: usize) -> String {
    let run = intervals.unresolved().iter().map(Unresolved::indices).find(|run| run.contains(&mode));
    run.map(counted_from_one).unwrap_or_default()
}

fn mode_name(names: Option<&[String]>, mode: usize) -> String {
    names.map_or_else(|| (mode + 1).to_string(), |names| names[mode].clone())
}

pub fn capitalized(name: &str) -> String {
    name[..1].to_uppercase() + &name[1..]
}

pub fn of_band(summary: &Summary) -> Vec<(String, String)> {
    summary.rows().into_iter().map(|(name, text)| (capitalized(&name), with_minus(text))).collect()
}

pub fn of_point(point: &Point) -> Vec<(String, String)> {
    let mut facts = Vec::new();
    if let Some(modes) = point.modes() {
        facts.push(("Delay spread", with_minus(point.delay_spread_ps().in_unit("ps"))));
        let mean = Figure::new(Some(modes.mean_delay()), point.intervals().map(Intervals::mean_delay));
        let modulo = modes.mean_delay_period().map(|period| format!(", modulo {period:.3} ps")).unwrap_or_default();
        facts.push(("Mean delay", with_minus(mean.in_unit("ps")) + &modulo));
        if let Some(intervals) = point.intervals() {
            let width = |ends: &Interval| ends.high() - ends.low();
            let widest = intervals.delays().iter().copied().max_by(|a, b| width(a).total_cmp(&width(b)));
            let (widest, decimals) = (widest.as_ref().map_or(0.0, width), Figure::new(None, widest).decimals());
            let unresolved: usize = intervals.unresolved().iter().map(|group| group.indices().len()).sum();
            let count = modes.delays().len();
            facts.push(("Widest interval of a DMGD", format!("{widest:.decimals$} ps")));
            facts.push(("Resolved modes", format!("{} of {count}", count - unresolved)));
        }
    }
    facts.push(("Mode-dependent loss", with_minus(point.mdl_db().in_unit("dB"))));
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
    let intervals = modes.intervals().ok().flatten();
    let row = |mode: usize| {
        let shares = modes.vectors().row(mode).mapv(|z| 100.0 * z.norm_sqr());
        let (largest, share) = shares.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        let [interval, estimate] =
            cells(Some(modes.delays()[mode]), intervals.map(|intervals| intervals.delays()[mode]));
        vec![
            (mode + 1).to_string(),
            interval,
            estimate,
            format!("{} ({share:.0} %)", mode_name(names, largest)),
            intervals.map(|intervals| unresolved_from(intervals, mode)).unwrap_or_default(),
            modes.overlap_bounds().ok().flatten().map(|bounds| overlap_text(bounds[mode])).unwrap_or_default(),
        ]
    };
    (0..modes.delays().len()).map(row).collect()
}

/// From the strongest, as the chart counts them.
pub fn attenuation(loss: &Loss) -> Vec<Vec<String>> {
    let (bounds, count) = (loss.overlap_bounds().ok().flatten(), loss.transmissions().len());
    let losses = loss.mode_losses_db();
    let row = |(mode, run): (usize, Range<usize>)| {
        let run = if run.len() > 1 { counted_from_one(count - run.end..count - run.start) } else { String::new() };
        let estimate = Some(losses[mode]).filter(|loss| loss.is_finite());
        let [interval, estimate] = cells(estimate, loss.mode_loss_intervals_db().map(|all| all[mode]));
        vec![
            (count - mode).to_string(),
            interval,
            estimate,
            run,
            bounds.map(|bounds| overlap_text(bounds[mode])).unwrap_or_default(),
        ]
    };
    loss.subspaces()
        .into_iter()
        .flat_map(|run| run.clone().map(move |mode| (mode, run.clone())))
        .rev()
        .map(row)
        .collect()
}

pub fn unresolved(groups: &[Unresolved]) -> Vec<Vec<String>> {
    let row = |group: &Unresolved| {
        let [interval, estimate] = cells(Some(group.delay()), Some(group.delay_interval()));
        let decimals = Figure::new(None, Some(group.delay_interval())).decimals();
        vec![counted_from_one(group.indices()), interval, estimate, format!("{:.decimals$}", group.width_bound())]
    };
    groups.iter().map(row).collect()
}

pub fn groups(point: &Point, names: Option<&[String]>) -> Vec<Vec<String>> {
    let row = |(group, number): (&ModeGroup, usize)| {
        let modes = format!("{} to {}", mode_name(names, group.modes().start), mode_name(names, group.modes().end - 1));
        let (delay, loss) =
            (cells(group.delay_ps(), group.delay_interval_ps()), cells(group.loss_db(), group.loss_interval_db()));
        [[number.to_string(), modes], delay, loss].concat()
    };
    point.groups().iter().zip(1..).map(row).collect()
}
