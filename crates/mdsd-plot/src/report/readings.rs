//! The report's parts on the readings themselves: their drift, their residuals and their kind.

use std::collections::HashMap;

use mdsd_estimator::results::{DriftStatus, decimals_for_two_digits};
use mdsd_estimator::{Measurement, Point, Results};
use ndarray::ArrayView1;

use super::charts;
use super::html::Page;
use crate::Result;

pub fn drift(page: &mut Page, measurement: &Measurement, shown: &Point, at: &str) -> Result<()> {
    let drift = shown.drift();
    let Some(times) = drift.times().filter(|_| drift.status() == DriftStatus::Removed) else { return Ok(()) };
    let label = |&row: &usize| measurement.place(row).and_then(|place| place.state().map(str::to_owned));
    let labels: Vec<_> = shown.rows().iter().map(label).collect();
    let mut counts = HashMap::<_, usize>::new();
    labels.iter().for_each(|label| *counts.entry(label).or_default() += 1);
    // The fit reproduces a state that was read once, which so shows nothing of the drift.
    let chart = |title, label, fitted: ArrayView1<'_, f64>, residuals: ArrayView1<'_, f64>| {
        let repeated = (0..times.len()).filter(|&k| counts[&labels[k]] > 1 && !residuals[k].is_nan());
        let seen = repeated.map(|k| (times[k], fitted[k] + residuals[k])).collect();
        charts::drift(title, label, times.iter().copied().zip(fitted.to_vec()).collect(), seen)
    };
    page.heading("Drift");
    page.paragraph(&format!(
        "The drift within this run was removed from the readings{at}, and its uncertainty is in every error."
    ));
    if let Some((fitted, residuals)) = drift.delays_ps().zip(shown.delay_residuals()) {
        page.figure(&chart("Drift of the delay", "Drift (ps)", fitted, residuals), "")?;
    }
    if let Some((factors, residuals)) = drift.power_factors().zip(shown.power_residuals()) {
        let percents = (&factors - 1.0) * 100.0;
        let residuals = &residuals * (100.0 / mean_power(shown));
        page.figure(&chart("Drift of the power", "Drift (%)", percents.view(), residuals.view()), "")?;
    }
    Ok(())
}

pub fn residuals(page: &mut Page, measurement: &Measurement, points: &[Point]) -> Result<()> {
    const MOST_DRAWN: usize = 15_000;
    const ROUNDING: f64 = 1e-10;
    page.heading("Residuals");
    let spare: usize = points.iter().map(Point::spare_readings).sum();
    if spare == 0 {
        page.paragraph(
            "There are no more readings than unknowns, so the fit is exact. Repeat some readings to test it.",
        );
        return Ok(());
    }
    let has_lines = measurement.place(0).is_some_and(|place| place.line().is_some());
    let position = if has_lines { "Line of the readings" } else { "Row of the readings" };
    let mut delays = Vec::new();
    let mut powers = Vec::new();
    for point in points {
        let line = |&row: &usize| measurement.place(row).and_then(|place| place.line()).unwrap_or(row as u64) as f64;
        let lines: Vec<f64> = point.rows().iter().map(line).collect();
        let percent = 100.0 / mean_power(point);
        delays.extend(lines.iter().copied().zip(point.delay_residuals().into_iter().flatten().copied()));
        powers
            .extend(lines.into_iter().zip(point.power_residuals().into_iter().flatten().map(|value| value * percent)));
    }
    let rows = delays.len().max(powers.len());
    page.paragraph(&format!(
        "Each reading less the value that the estimate predicts. Of the {rows} readings, {spare} are beyond the \
             unknowns, and the fewer those are, the more of the noise the fit absorbs."
    ));
    let thinned = if rows > MOST_DRAWN { " Only the extremes of each run of readings are drawn." } else { "" };
    for (title, unit, mut residuals) in
        [("Delay residuals", "ps", delays), ("Power residuals", "% of the mean power", powers)]
    {
        residuals.retain(|(_, residual)| residual.is_finite());
        let rms =
            (residuals.iter().map(|(_, residual)| residual * residual).sum::<f64>() / residuals.len() as f64).sqrt();
        if rms < ROUNDING {
            page.paragraph(&format!("{title} are at the level of rounding."));
        } else if rms.is_finite() {
            let decimals = decimals_for_two_digits(rms, 0..=usize::MAX);
            let caption = format!("The root mean square is {rms:.decimals$} {unit}.{thinned}");
            page.figure(
                &charts::residuals(title, [position, &format!("Residual ({unit})")], residuals, MOST_DRAWN),
                &caption,
            )?;
        }
    }
    Ok(())
}

pub fn facts(measurement: &Measurement, results: &Results) -> Vec<(&'static str, String)> {
    let (set, shown) = (measurement.set(), results.middle());
    let quantities = match (shown.delay_noise(), shown.loss()) {
        (Some(_), Some(_)) => "delays and powers",
        (Some(_), None) => "delays",
        (None, _) => "powers",
    };
    let rows: usize = results.points().iter().map(|point| point.rows().len()).sum();
    let mut facts = vec![
        ("States", format!("{} launch states and {} references", set.launch_count(), set.references().nrows())),
        ("Readings", format!("{rows} rows of {quantities}")),
    ];
    facts.extend(shown.error_bars().map(|bars| ("Error bars", bars.method().to_string())));
    facts
}

fn mean_power(point: &Point) -> f64 {
    point.loss().and_then(|loss| loss.transmissions().mean()).unwrap_or(1.0)
}
