//! A measurement's report: what the page says, and in what order.

mod charts;
mod html;
mod tables;

use std::collections::HashMap;
use std::fmt::Display;

use mdsd_estimator::stokes_core::message::{Explain, Wording};
use mdsd_estimator::{DriftStatus, Measurement, Noise, Point, PrincipalModes, Results};
use ndarray::ArrayView1;

use crate::Result;
use html::Page;

/// A self-contained HTML page with a measurement's results, warnings and plots. Every text in it stays text.
///
/// ```
/// use mdsd_estimator::{Measurement, crosstalk};
///
/// let set = crosstalk::polarization_example(0.0)?;
/// let measurement = Measurement::new(&set).delays_ps(&[11, 10, 10, 11, 9]).sigma_ps(0.01);
/// let results = measurement.analyze()?;
/// let page = mdsd_plot::Report::new(&measurement, &results).subtitle("spool 7").html()?;
/// assert!(page.contains("2-mode fiber"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Report<'a> {
    measurement: &'a Measurement,
    results: &'a Results,
    subtitle: String,
    inputs: Vec<(String, String)>,
    wording: Wording,
}

impl<'a> Report<'a> {
    /// The report of the results that this measurement gave.
    pub fn new(measurement: &'a Measurement, results: &'a Results) -> Self {
        Self { measurement, results, subtitle: String::new(), inputs: Vec::new(), wording: Wording::default() }
    }

    /// Sets the line under the title.
    pub fn subtitle(self, subtitle: impl Display) -> Self {
        Self { subtitle: subtitle.to_string(), ..self }
    }

    /// Sets the names by which remedies speak of settings. The default is Rust's.
    pub fn wording(self, wording: Wording) -> Self {
        Self { wording, ..self }
    }

    /// Adds a row to the table of inputs, such as a file's name.
    pub fn input(mut self, name: impl Display, value: impl Display) -> Self {
        self.inputs.push((name.to_string(), value.to_string()));
        self
    }

    /// The page.
    ///
    /// # Errors
    /// As [`Chart::svg`](crate::Chart::svg).
    pub fn html(&self) -> Result<String> {
        let mut page = Page::new(&format!("Measurement of a {}-mode fiber", self.results.mode_count()), &self.subtitle);
        let shown = self.results.middle();
        page.heading(&format!("Summary{}", self.at()));
        page.facts(&tables::summary(shown, self.wording));
        page.heading("Warnings");
        match self.results.warnings() {
            [] => page.paragraph("None."),
            warnings => page
                .warnings(&warnings.iter().map(|warning| warning.message().worded(self.wording)).collect::<Vec<_>>()),
        }
        if !shown.groups().is_empty() {
            page.heading("Mode groups");
            let header = ["Group", "Modes", "Mean DMGD (ps)", "Loss over the mean (dB)"];
            let summary = format!("Each group's figures and their standard errors{}", self.at());
            page.table(&summary, &header, &tables::groups(shown, self.results.mode_names()));
        }
        if let Some(modes) = shown.modes() {
            self.delays(&mut page, "Delays", modes, self.is_sweep())?;
        }
        if let Some(modes) = shown.lit_modes() {
            self.delays(&mut page, "Delays of the modes that carry light", modes, false)?;
        }
        self.loss(&mut page, shown)?;
        if let Some(budget) = shown.error_budget() {
            page.heading("Error budget");
            let summary = format!("Each source's share of {}{}", tables::budgeted(budget), self.at());
            page.table(&summary, &["Source", "Share (%)"], &tables::error_budget(budget));
        }
        self.drift(&mut page, shown)?;
        self.residuals(&mut page)?;
        page.heading("Inputs");
        page.facts(&self.inputs());
        Ok(page.finish())
    }

    fn is_sweep(&self) -> bool {
        self.results.points().len() > 1
    }

    /// Names the carrier that is shown, in a sweep.
    fn at(&self) -> String {
        let frequency = self.results.middle().frequency_thz().filter(|_| self.is_sweep());
        frequency.map(|frequency| format!(", at {frequency:.6} THz")).unwrap_or_default()
    }

    fn delays(&self, page: &mut Page, heading: &str, modes: &PrincipalModes, with_sweep: bool) -> Result<()> {
        let at = self.at();
        let count = modes.delays().len();
        let intervals = modes.intervals().ok().flatten();
        let bars = if intervals.is_some() {
            "Bars are 95 % intervals, and may be too short to see. Noise pushes close delays apart, so a bar need not \
             be centered on its estimate."
        } else {
            "The noise is unknown, so there are no intervals."
        };
        page.heading(heading);
        if with_sweep {
            let chart = charts::dmgd_sweep(self.results.points(), count);
            page.figure(&chart, "One line for each DMGD, in ascending order, with some of their 95 % intervals.")?;
        }
        page.figure(&charts::dmgds(modes), &format!("Each principal mode's delay less the mean{at}. {bars}"))?;
        let header =
            ["Principal mode", "95 % interval (ps)", "Estimate (ps)", "Largest fiber mode", "Not resolved from"];
        page.table(&format!("The {count} DMGDs{at}"), &header, &tables::delays(modes, self.results.mode_names()));
        let unresolved = intervals.map_or(&[][..], |intervals| intervals.unresolved());
        if !unresolved.is_empty() {
            let header = ["Principal modes", "Mean DMGD (ps)", "True width, at most (ps)"];
            page.table("The groups that are not resolved", &header, &tables::unresolved(unresolved));
        }

        let (chart, bin) = charts::modal_content(modes);
        let mut caption = format!("Each row shows how a principal mode's power is shared among the fiber's modes{at}.");
        if bin > 1 {
            caption += &format!(" A group is {bin} consecutive modes.");
        }
        if !unresolved.is_empty() {
            caption += " For modes that are not resolved, only the sum of their rows is determined.";
        }
        page.figure(&chart, &caption)
    }

    fn loss(&self, page: &mut Page, shown: &Point) -> Result<()> {
        /// A sweep with less MDL would plot its rounding errors.
        const LEAST_PLOTTED_DB: f64 = 1e-3;
        page.heading("Loss");
        let Some(loss) = shown.loss() else {
            page.paragraph("No powers were used, so the fiber is taken to have no mode-dependent loss.");
            return Ok(());
        };
        let hidden = if loss.mdl_db().is_some() { "" } else { " Those that it pushed below zero are left out." };
        let caption =
            format!("The eigenvalues of H†H{}. Their range is the MDL, widened by the noise.{hidden}", self.at());
        page.figure(&charts::attenuation(loss), &caption)?;
        let points = self.results.points();
        if self.is_sweep() && points.iter().filter_map(|point| point.loss()?.mdl_db()).any(|mdl| mdl > LEAST_PLOTTED_DB)
        {
            page.figure(&charts::mdl_sweep(points), "Bars are 95 % intervals, where those have an upper end.")?;
        }
        Ok(())
    }

    fn drift(&self, page: &mut Page, shown: &Point) -> Result<()> {
        let drift = shown.drift();
        let Some(times) = drift.times().filter(|_| drift.status() == DriftStatus::Removed) else { return Ok(()) };
        let label = |&row: &usize| self.measurement.place(row).and_then(|place| place.state().map(str::to_owned));
        let labels: Vec<_> = shown.rows().iter().map(label).collect();
        let mut counts = HashMap::<_, usize>::new();
        labels.iter().for_each(|label| *counts.entry(label).or_default() += 1);
        // The fit reproduces a state that was read once, which so shows nothing of the drift.
        let chart = |title, label, fitted: ArrayView1<'_, f64>, residuals: ArrayView1<'_, f64>| {
            let repeated = (0..times.len()).filter(|&k| counts[&labels[k]] > 1);
            let seen = repeated.map(|k| (times[k], fitted[k] + residuals[k])).collect();
            charts::drift(title, label, times.iter().copied().zip(fitted.to_vec()).collect(), seen)
        };
        let caption = format!("It was removed from the readings{}, and its uncertainty is in every error.", self.at());
        page.heading("Drift");
        if let Some((fitted, residuals)) = drift.delays_ps().zip(shown.delay_residuals()) {
            page.figure(&chart("Drift of the delay", "Drift (ps)", fitted, residuals), &caption)?;
        }
        if let Some((factors, residuals)) = drift.power_factors().zip(shown.power_residuals()) {
            let percents = (&factors - 1.0) * 100.0;
            let residuals = &residuals * (100.0 / mean_power(shown));
            page.figure(&chart("Drift of the power", "Drift (%)", percents.view(), residuals.view()), &caption)?;
        }
        Ok(())
    }

    fn residuals(&self, page: &mut Page) -> Result<()> {
        const MOST_DRAWN: usize = 15_000;
        const ROUNDING: f64 = 1e-10;
        page.heading("Residuals");
        let points = self.results.points();
        let spare: usize = points.iter().map(Point::spare_readings).sum();
        if spare == 0 {
            page.paragraph(
                "There are no more readings than unknowns, so the fit is exact. Repeat some readings to test it.",
            );
            return Ok(());
        }
        let has_lines = self.measurement.place(0).is_some_and(|place| place.line().is_some());
        let position = if has_lines { "Line of the readings" } else { "Row of the readings" };
        let mut delays = Vec::new();
        let mut powers = Vec::new();
        for point in points {
            let line =
                |&row: &usize| self.measurement.place(row).and_then(|place| place.line()).unwrap_or(row as u64) as f64;
            let lines: Vec<f64> = point.rows().iter().map(line).collect();
            let percent = 100.0 / mean_power(point);
            delays.extend(lines.iter().copied().zip(point.delay_residuals().into_iter().flatten().copied()));
            powers.extend(
                lines.into_iter().zip(point.power_residuals().into_iter().flatten().map(|value| value * percent)),
            );
        }
        let rows = delays.len().max(powers.len());
        page.paragraph(&format!(
            "Each reading less the value that the estimate predicts. Of the {rows} readings, {spare} are beyond the \
             unknowns, and the fewer those are, the more of the noise the fit absorbs."
        ));
        let thinned = if rows > MOST_DRAWN { " Only the extremes of each run of readings are drawn." } else { "" };
        for (title, unit, residuals) in
            [("Delay residuals", "ps", delays), ("Power residuals", "% of the mean power", powers)]
        {
            let finite = || residuals.iter().map(|&(_, residual)| residual).filter(|residual| residual.is_finite());
            let rms = (finite().map(|residual| residual * residual).sum::<f64>() / finite().count() as f64).sqrt();
            if rms < ROUNDING {
                page.paragraph(&format!("{title} are at the level of rounding."));
            } else if rms.is_finite() {
                let caption = format!("The root mean square is {rms:.2e} {unit}.{thinned}");
                page.figure(
                    &charts::residuals(title, [position, &format!("Residual ({unit})")], residuals, MOST_DRAWN),
                    &caption,
                )?;
            }
        }
        Ok(())
    }

    fn inputs(&self) -> Vec<(String, String)> {
        let points = self.results.points();
        let shown = self.results.middle();
        let set = self.measurement.set();
        let band = match (points[0].frequency_thz(), points[points.len() - 1].frequency_thz()) {
            (Some(low), Some(high)) if low < high => format!("{}, from {low:.6} to {high:.6} THz", points.len()),
            (Some(only), _) => format!("one, {only:.6} THz"),
            _ => "one, not stated".to_owned(),
        };
        let quantities = match (shown.delay_noise(), shown.loss()) {
            (Some(_), Some(_)) => "delays and powers",
            (Some(_), None) => "delays",
            (None, _) => "powers",
        };
        let rows: usize = points.iter().map(|point| point.rows().len()).sum();
        let mut facts = vec![
            ("States", format!("{} launch states and {} references", set.launch_count(), set.references().nrows())),
            ("Readings", format!("{rows} rows of {quantities}")),
            ("Frequencies", band),
        ];
        if let Some(noise) = shown.delay_noise() {
            let source = match noise {
                Noise::Given => "given",
                Noise::FromResiduals { .. } => "from the residuals",
                _ => "unknown",
            };
            facts.push(("Delay noise", source.to_owned()));
        }
        facts.extend(shown.error_bars().map(|bars| ("Error bars", bars.method().to_string())));
        facts.extend(self.results.mode_names().map(|names| ("Fiber modes", names.join(", "))));
        self.inputs.iter().cloned().chain(facts.into_iter().map(|(name, value)| (name.to_owned(), value))).collect()
    }
}

fn mean_power(point: &Point) -> f64 {
    point.loss().and_then(|loss| loss.transmissions().mean()).unwrap_or(1.0)
}
