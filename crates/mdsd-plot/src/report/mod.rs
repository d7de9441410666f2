//! A measurement's report: what the page says, and in what order.

mod budget;
mod charts;
mod html;
mod readings;
mod tables;

use std::fmt::Display;

use mdsd_estimator::stokes_core::LIGHT_SPEED_NM_THZ;
use mdsd_estimator::stokes_core::message::{Explain, Wording};
use mdsd_estimator::{Measurement, Point, PrincipalModes, Results, Warning};

use crate::Result;
use html::Page;

const OVERLAP: &str = "Overlap ≥";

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
    /// Transfer matrices have none.
    measurement: Option<&'a Measurement>,
    results: &'a Results,
    subtitle: String,
    inputs: Vec<(String, String)>,
    wording: Wording,
}

impl<'a> Report<'a> {
    /// The report of the results that this measurement gave.
    pub fn new(measurement: &'a Measurement, results: &'a Results) -> Self {
        Self { measurement: Some(measurement), ..Self::of_matrices(results) }
    }

    /// The report of [transfer matrices'](mdsd_estimator::MatrixMeasurement) results, which has nothing on readings.
    pub fn of_matrices(results: &'a Results) -> Self {
        Self { measurement: None, results, subtitle: String::new(), inputs: Vec::new(), wording: Wording::default() }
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
        let mut page =
            Page::new(&format!("Measurement of the {}-mode fiber", self.results.mode_count()), &self.subtitle);
        let shown = self.results.middle();
        if !self.results.labels().is_empty() {
            page.facts(self.results.labels());
        }
        let mut facts = tables::of_band(self.results.summary());
        if self.is_sweep() {
            page.heading("Over the band");
            page.facts(&std::mem::take(&mut facts));
        }
        facts.extend(tables::of_point(shown));
        if self.measurement.is_some() {
            facts.extend(tables::of_bench(shown, self.wording));
        }
        page.heading(&format!("Summary{}", self.at()));
        page.facts(&facts);
        page.heading("Warnings");
        let worded = |all: &[Warning]| Vec::from_iter(all.iter().map(|own| own.message().worded(self.wording)));
        match self.results.warnings() {
            [] => page.paragraph("None."),
            warnings => page.list("warnings", &worded(warnings)),
        }
        if !self.results.notes().is_empty() {
            page.heading("Notes");
            page.list("notes", &worded(self.results.notes()));
        }
        budget::write(&mut page, self.results, &self.at());
        if !shown.groups().is_empty() {
            page.heading("Mode groups");
            let header = [
                "Group",
                "Modes",
                "Mean DMGD, 95 % (ps)",
                "Estimate (ps)",
                "Loss over the mean, 95 % (dB)",
                "Estimate (dB)",
            ];
            let summary = format!("Each group's figures{}", self.at());
            page.table(&summary, &header, &tables::groups(shown, self.results.mode_names()));
        }
        if let Some(modes) = shown.modes() {
            self.delays(&mut page, "Delays", modes, self.is_sweep())?;
        }
        if let Some(modes) = shown.lit_modes() {
            self.delays(&mut page, "Delays of the modes that carry light", modes, false)?;
        }
        if let Some(response) = self.measurement.and_then(Measurement::mean_trace) {
            page.heading("Impulse response");
            let caption = "The mean trace over the set, which needs no good converter. Any launched pulse is moved to its center.";
            page.figure(&charts::impulse_response(response), caption)?;
        }
        self.loss(&mut page, shown)?;
        if let Some(measurement) = self.measurement {
            readings::drift(&mut page, measurement, shown, &self.at())?;
            readings::residuals(&mut page, measurement, self.results.points())?;
        }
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
        frequency.map(|frequency| format!(", at {}", carrier(frequency))).unwrap_or_default()
    }

    fn delays(&self, page: &mut Page, heading: &str, modes: &PrincipalModes, with_sweep: bool) -> Result<()> {
        let at = self.at();
        let count = modes.delays().len();
        let intervals = modes.intervals().ok().flatten();
        let bars = if intervals.is_some() {
            "Bars are 95 % intervals, and may be too short to see. Noise pushes close delays apart, so a bar need not \
             be centered on its estimate."
        } else if self.measurement.is_none() {
            "Matrices do not show their own errors, so there are no intervals."
        } else {
            "The noise is unknown, so there are no intervals."
        };
        page.heading(heading);
        if with_sweep {
            let chart = charts::dmgd_sweep(self.results.points(), count);
            page.figure(&chart, "One line for each DMGD, in ascending order, with some of their 95 % intervals.")?;
        }
        page.figure(&charts::dmgds(modes), &format!("Each principal mode's delay less the mean{at}. {bars}"))?;
        let header = [
            "Principal mode",
            "95 % interval (ps)",
            "Estimate (ps)",
            "Largest input mode",
            "Not resolved from",
            OVERLAP,
        ];
        page.table(&format!("The {count} DMGDs{at}"), &header, &tables::delays(modes, self.results.mode_names()));
        if intervals.is_some() {
            page.paragraph("An overlap is a 95 % lower bound on the share of a mode's power that lies in the true mode. For modes that are not resolved, it is the share in their true span.");
        }
        let unresolved = intervals.map_or(&[][..], |intervals| intervals.unresolved());
        if !unresolved.is_empty() {
            let header = ["Principal modes", "Mean DMGD, 95 % (ps)", "Estimate (ps)", "True width, at most (ps)"];
            page.table("The groups that are not resolved", &header, &tables::unresolved(unresolved));
        }

        let (chart, bin) = charts::modal_content(modes);
        let mut caption = format!(
            "Each row shows how a principal mode's power is shared among the modes or ports that you launch{at}."
        );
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
            page.paragraph("No powers were used, so the mode-dependent loss is not known.");
            return Ok(());
        };
        let hidden = if loss.mdl_db().is_some() { "" } else { " Those that it pushed below zero are left out." };
        let caption = format!(
            "The eigenvalues of H†H{}, with any 95 % intervals. Their range is the MDL, widened by any noise.{hidden}",
            self.at()
        );
        page.figure(&charts::attenuation(loss), &caption)?;
        let header =
            ["Attenuation mode", "Loss over the mean, 95 % (dB)", "Estimate (dB)", "Not resolved from", OVERLAP];
        page.table(
            &format!("The attenuation modes{}, from the strongest", self.at()),
            &header,
            &tables::attenuation(loss),
        );
        let points = self.results.points();
        if self.is_sweep() && points.iter().filter_map(|point| point.loss()?.mdl_db()).any(|mdl| mdl > LEAST_PLOTTED_DB)
        {
            page.figure(&charts::mdl_sweep(points), "Bars are 95 % intervals, where those have an upper end.")?;
        }
        Ok(())
    }

    fn inputs(&self) -> Vec<(String, String)> {
        let points = self.results.points();
        let band = match (points[0].frequency_thz(), points[points.len() - 1].frequency_thz()) {
            (Some(low), Some(high)) if low < high => {
                format!("{}, from {} to {}", points.len(), carrier(low), carrier(high))
            }
            (Some(only), _) => format!("one, {}", carrier(only)),
            _ => "one, not stated".to_owned(),
        };
        let mut facts =
            self.measurement.map(|measurement| readings::facts(measurement, self.results)).unwrap_or_default();
        facts.push(("Frequencies", band));
        facts.extend(self.results.mode_names().map(|names| ("Fiber modes", names.join(", "))));
        self.inputs.iter().cloned().chain(tables::named(facts)).collect()
    }
}

/// To the megahertz, without trailing zeros.
fn carrier(frequency_thz: f64) -> String {
    let frequency = format!("{} THz", (1e6 * frequency_thz).round() / 1e6);
    match frequency_thz > charts::LEAST_OPTICAL_THZ {
        true => format!("{frequency} ({:.3} nm)", LIGHT_SPEED_NM_THZ / frequency_thz),
        false => frequency,
    }
}
