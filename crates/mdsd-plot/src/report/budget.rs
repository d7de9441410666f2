//! The uncertainty budget, and the assumptions that it rests on.

use mdsd_estimator::estimator::Noise;
use mdsd_estimator::results::{BudgetLine, ErrorSource, LaunchStatus, decimals_for_two_digits};
use mdsd_estimator::warning::Observable;
use mdsd_estimator::{Figure, Point, Results};

use super::html::Page;
use super::tables::capitalized;

/// One figure's half-width, and what each source gives to it.
struct Column {
    name: &'static str,
    half_width: f64,
    sizes: Vec<(ErrorSource, f64)>,
}

impl Column {
    fn size(&self, source: ErrorSource) -> f64 {
        self.sizes.iter().find(|own| own.0 == source).map_or(0.0, |own| own.1)
    }

    /// To the second digit of the half-width.
    fn cell(&self, size: f64) -> String {
        let decimals = decimals_for_two_digits(self.half_width, 0..=9);
        match 0.1_f64.powi(decimals as i32) {
            _ if size == 0.0 => "–".to_owned(),
            step if size < 0.5 * step => format!("<{step:.decimals$}"),
            _ => format!("{size:.decimals$}"),
        }
    }
}

fn columns(results: &Results) -> Vec<Column> {
    let (summary, shown) = (results.summary(), results.middle());
    let of_summary = |name, figure: Figure, of: fn(&BudgetLine) -> Option<f64>| {
        let sizes = summary.budget().iter().filter_map(|line| Some((line.source, of(line)?))).collect();
        Some(Column { name, half_width: figure.half_width()?, sizes })
    };
    let of_dmgd = || {
        let budget = shown.error_budget().filter(|budget| budget.observable() == Observable::Delay)?;
        let all = shown.intervals()?.delays();
        let half_width = all.iter().map(|ends| 0.5 * (ends.high() - ends.low())).sum::<f64>() / all.len() as f64;
        let sizes = ErrorSource::ALL.iter().map(|&source| (source, budget.size(source))).collect();
        Some(Column { name: "A typical DMGD (ps)", half_width, sizes })
    };
    let all = [
        of_summary("Rms delay (ps)", summary.rms_delay_ps(), |line| line.rms_delay_ps),
        of_summary("Delay spread (ps)", summary.mean_delay_spread_ps(), |line| line.mean_delay_spread_ps),
        of_dmgd(),
        of_summary("Rms MDL (dB)", summary.rms_mdl_db(), |line| line.rms_mdl_db),
        of_summary("MDL (dB)", summary.mean_mdl_db(), |line| line.mean_mdl_db),
    ];
    all.into_iter().flatten().filter(|column| column.half_width > 0.0).collect()
}

/// How this measurement found it.
fn origin(source: ErrorSource, shown: &Point) -> &'static str {
    match (source, shown.delay_noise(), shown.launch().status()) {
        (ErrorSource::DelayNoise, Some(Noise::Given), _) => "from the given σ",
        (ErrorSource::DelayNoise, Some(Noise::Refuted { .. }), _) => "from the residuals, which refute the given σ",
        (ErrorSource::DelayNoise, Some(Noise::FromResiduals { .. }), _) => "from the residuals",
        (ErrorSource::Launch, _, LaunchStatus::Measured) => "from the fidelity that the spare states measured",
        (ErrorSource::Launch, _, LaunchStatus::Stated) => "from the stated fidelity",
        _ => source.origin(),
    }
}

/// The sources that show in any column, from the largest, and then the whole.
fn rows(columns: &[Column], shown: &Point) -> Vec<Vec<String>> {
    let weight = |source| columns.iter().map(|own| own.size(source) / own.half_width).fold(0.0, f64::max);
    let mut sources = Vec::from_iter(ErrorSource::ALL.iter().copied().filter(|&source| weight(source) > 0.0));
    sources.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
    let row = |name: String, origin: &str, size: &dyn Fn(&Column) -> f64| {
        Vec::from_iter([name, origin.to_owned()].into_iter().chain(columns.iter().map(|own| own.cell(size(own)))))
    };
    let of_source =
        |source: ErrorSource| row(capitalized(&source.to_string()), origin(source, shown), &|own| own.size(source));
    let whole = row("All together".to_owned(), "half the width of the interval", &|own| own.half_width);
    sources.into_iter().map(of_source).chain([whole]).collect()
}

/// `at` names the carrier of the DMGDs.
pub fn write(page: &mut Page, results: &Results, at: &str) {
    let (columns, shown) = (columns(results), results.middle());
    page.heading("Uncertainty budget");
    if columns.is_empty() {
        page.paragraph("No figure has an interval with two ends, so there is no budget.");
    } else {
        let header =
            Vec::from_iter(["Source", "How it was found"].into_iter().chain(columns.iter().map(|own| own.name)));
        page.wide_table("The 95 % half-width that each source alone would give", &header, &rows(&columns, shown));
        page.paragraph(match shown.rows() {
            [] => "The matrices' noise is found from how smoothly they change with the frequency. The intervals hold that, and the error of the finite step between them.",
            _ => "Random errors add as squares, and bounds on a bias as they are. The sizes are first order, so they need not add up exactly.",
        });
    }
    if !at.is_empty() && shown.error_budget().is_some() {
        page.paragraph(&format!(
            "The typical DMGD is the mean over the modes{at}. The other figures are those of the band."
        ));
    }
    if let Some(length) = results.summary().length() {
        page.paragraph(&match length.error_km() {
            Some(error) => format!(
                "The length's stated error adds {:.2} % to each figure per km, and half of that per √km.",
                100.0 * error / length.km()
            ),
            None => "The length is taken to be exact.".to_owned(),
        });
    }
    page.heading("Assumptions that were not checked");
    page.list("assumptions", results.assumptions());
}
