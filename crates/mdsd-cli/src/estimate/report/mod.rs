//! `estimate --report`: what the page says, and in what order.

mod charts;
mod html;

use std::path::Path;

use anyhow::Result;
use mdsd_estimator::Measurement;
use mdsd_estimator::{Noise, PrincipalModes};

use super::Arguments;
use html::Page;
use mdsd_estimator::{Loss, Point};

/// A value to the second digit of its error.
fn with_error(value: f64, error: Option<f64>) -> String {
    let decimals =
        error.filter(|&error| error > 0.0).map_or(4.0, |error| 1.0 - error.log10().floor()).clamp(0.0, 6.0) as usize;
    let error = error.map(|error| format!(" ± {error:.decimals$}")).unwrap_or_default();
    format!("{value:.decimals$}{error}").replace('-', "−")
}

pub fn page(arguments: &Arguments, measurement: &Measurement, points: &[Point], warnings: &[String]) -> Result<String> {
    let modes = measurement.set().modes();
    let mut page =
        Page::new(&format!("Measurement of a {modes}-mode fiber"), &arguments.readings.display().to_string());
    let is_sweep = points.len() > 1;
    let middle = points[points.len() / 2..].iter().chain(points).find(|point| point.modes().is_some());
    let shown = middle.unwrap_or(&points[points.len() / 2]);
    let at = shown
        .frequency_thz()
        .filter(|_| is_sweep)
        .map(|frequency| format!(", at {frequency:.6} THz"))
        .unwrap_or_default();

    page.heading(&format!("Summary{at}"));
    page.facts(&summary(shown));
    page.heading("Warnings");
    if warnings.is_empty() {
        page.paragraph("None.")
    } else {
        page.warnings(warnings)
    }

    if let Some(principal) = shown.modes() {
        page.heading("Delays");
        let bars = if shown.error_bars().is_some() {
            "Bars are one standard error, and may be too short to see."
        } else {
            "The noise is unknown, so there are no error bars."
        };
        if is_sweep {
            page.figure(
                &charts::dmgd_sweep(points, modes),
                &format!("One line for each DMGD, in ascending order. {bars}"),
            )?;
        }
        page.figure(
            &charts::dmgds(shown, principal),
            &format!("Each principal mode's delay less the mean{at}. {bars}"),
        )?;
        let header = ["Principal mode", "DMGD (ps)", "Largest fiber mode", "Not resolved from"];
        page.table(&format!("The {modes} DMGDs{at}"), &header, &delay_rows(shown, principal));
        page.heading("Principal modes");
        let (chart, bin) = charts::modal_content(principal);
        let mut caption = format!("Each row shows how a principal mode's power is shared among the fiber's modes{at}.");
        if bin > 1 {
            caption += &format!(" A group is {bin} consecutive modes.");
        }
        if shown.subspaces().len() < modes {
            caption += " For modes that are not resolved, only the sum of their rows is determined.";
        }
        page.figure(&chart, &caption)?;
    }
    page.heading("Loss");
    if let Some(loss) = shown.loss() {
        let hidden = if loss.mdl_db().is_some() { "" } else { " Those whose power is lost in the noise are left out." };
        page.figure(
            &charts::attenuation(loss),
            &format!("The eigenvalues of H†H{at}. Their range is the MDL.{hidden}"),
        )?;
        if is_sweep && points.iter().any(|point| point.loss().and_then(Loss::mdl_db).is_some_and(|mdl| mdl > 1e-3)) {
            page.figure(&charts::mdl_sweep(points), "Bars are one standard error.")?;
        }
    } else {
        page.paragraph("The readings have no powers, so the fiber is taken to have no mode-dependent loss.");
    }
    residuals(&mut page, measurement, points)?;
    page.heading("Inputs");
    page.facts(&inputs(arguments, measurement, points));
    Ok(page.finish())
}

fn summary(point: &Point) -> Vec<(&'static str, String)> {
    let mut facts = Vec::new();
    if let Some(modes) = point.modes() {
        let mean_error = point.error_bars().map(|errors| errors.mean_delay());
        let resolved = point.subspaces().iter().filter(|group| group.indices().len() == 1).count();
        facts.push(("Delay spread", format!("{:.3} ps", modes.delay_spread())));
        facts.push(("Mean delay", with_error(modes.mean_delay(), mean_error) + " ps"));
        if let Some(errors) = point.error_bars() {
            let largest = errors.delays().fold(0.0, |largest: f64, &error| largest.max(error));
            facts.push(("Error of a DMGD", format!("{largest:.4} ps at most")));
            facts.push(("Resolved modes", format!("{resolved} of {}", modes.delays().len())));
        }
    }
    let mdl =
        point.loss().and_then(Loss::mdl_db).map(|mdl| with_error(mdl, point.loss().and_then(Loss::mdl_std_db)) + " dB");
    facts.push(("Mode-dependent loss", mdl.unwrap_or_else(|| "not determined".to_owned())));
    facts
}

fn delay_rows(point: &Point, modes: &PrincipalModes) -> Vec<Vec<String>> {
    let members = point.subspaces().iter().flat_map(|group| group.indices().map(move |mode| (mode, group.indices())));
    let row = |(mode, group): (usize, std::ops::Range<usize>)| {
        let shares = modes.vectors().row(mode).mapv(|z| 100.0 * z.norm_sqr());
        let (share, largest) = shares.into_iter().zip(1..).fold((0.0, 0), |a, b| if b.0 > a.0 { b } else { a });
        vec![
            (mode + 1).to_string(),
            with_error(modes.delays()[mode], point.error_bars().map(|errors| errors.delays()[mode])),
            format!("{largest} ({share:.0} %)"),
            if group.len() > 1 { format!("{} to {}", group.start + 1, group.end) } else { String::new() },
        ]
    };
    members.map(row).collect()
}

fn residuals(page: &mut Page, measurement: &Measurement, points: &[Point]) -> Result<()> {
    const MOST_DRAWN: usize = 15_000;
    page.heading("Residuals");
    let (mut delays, mut powers) = (Vec::new(), Vec::new());
    for point in points {
        let lines = || {
            point
                .rows()
                .iter()
                .map(|&row| measurement.place(row).and_then(|place| place.line()).unwrap_or_default() as f64)
        };
        delays.extend(lines().zip(point.delay_residuals().into_iter().flatten().copied()));
        let mean = point.loss().and_then(|loss| loss.transmissions().mean()).unwrap_or(1.0);
        powers
            .extend(lines().zip(point.power_residuals().into_iter().flatten().map(|residual| 100.0 * residual / mean)));
    }
    let spare: usize = points.iter().map(Point::spare_readings).sum();
    let rows = delays.len().max(powers.len());
    if spare == 0 {
        page.paragraph(
            "There are no more readings than unknowns, so the fit is exact. Repeat some readings to test it.",
        );
        return Ok(());
    }
    page.paragraph(&format!(
        "Each reading less the value that the estimate predicts. The readings, {} in all, are {spare} more \
         than the unknowns, and the fewer that is, the more of the noise the fit absorbs.",
        rows
    ));
    let thinned = if rows > MOST_DRAWN { " Only the extremes of each run of lines are drawn." } else { "" };
    for (title, unit, residuals) in
        [("Delay residuals", "ps", delays), ("Power residuals", "% of the mean power", powers)]
    {
        let finite = || residuals.iter().map(|residual| residual.1).filter(|residual| residual.is_finite());
        let rms = (finite().map(|residual| residual * residual).sum::<f64>() / finite().count() as f64).sqrt();
        if rms < 1e-10 {
            page.paragraph(&format!("{title} are at the level of rounding."));
        } else if rms.is_finite() {
            let caption = format!("The root mean square is {rms:.2e} {unit}.{thinned}");
            page.figure(&charts::residuals(title, &format!("Residual ({unit})"), residuals, MOST_DRAWN), &caption)?;
        }
    }
    Ok(())
}

fn inputs(arguments: &Arguments, measurement: &Measurement, points: &[Point]) -> Vec<(&'static str, String)> {
    let set = measurement.set();
    let first = &points[0];
    let rows: usize = points.iter().map(|point| point.rows().len()).sum();
    let file = |path: &Path, contents: String| format!("{}: {contents}", path.display());
    let band = match (first.frequency_thz(), points[points.len() - 1].frequency_thz()) {
        (Some(low), Some(high)) if low < high => format!("{}, from {low:.6} to {high:.6} THz", points.len()),
        (Some(only), _) => format!("one, {only:.6} THz"),
        _ => "one, not stated".to_owned(),
    };
    let (quantities, method) = match (first.delay_noise(), first.loss(), first.tracks()) {
        (Some(_), Some(_), Some(_)) => ("delays and powers", ", delay and loss in one pass"),
        (Some(_), Some(_), None) => ("delays and powers", ", each frequency on its own"),
        (Some(_), None, _) => ("delays", ""),
        (None, ..) => ("powers", ""),
    };
    let states = format!("{} launch states and {} references", set.launch_count(), set.references().nrows());
    let mut facts = vec![
        ("Launch file", file(&arguments.launch.path, states)),
        ("Readings file", file(&arguments.readings, format!("{rows} rows of {quantities}"))),
        ("Frequencies", band),
        ("Estimator", format!("{}{method}", if arguments.two_step { "two-step" } else { "least squares" })),
    ];
    facts.extend(arguments.converter.as_ref().map(|path| ("Mode converter", path.display().to_string())));
    facts.extend(first.delay_noise().map(|noise| match (noise, arguments.sigma_ps) {
        (_, Some(sigma)) => ("Delay noise", format!("{sigma} ps, given")),
        (Noise::Given, None) => ("Delay noise", "from the readings file".to_owned()),
        (Noise::FromResiduals { .. }, None) => ("Delay noise", "from the residuals".to_owned()),
        _ => ("Delay noise", "unknown".to_owned()),
    }));
    facts.extend(arguments.sigma_mw.map(|sigma| ("Power noise", format!("{sigma} mW, given"))));
    facts.extend(first.error_bars().map(|errors| ("Error bars", errors.method().to_string())));
    facts.push(("Program", format!("mdsd {}", env!("CARGO_PKG_VERSION"))));
    facts
}
