//! The report's plots.

use mdsd_estimator::{Loss, PrincipalModes};
use mdsd_plot::{Axis, Chart, Series};
use ndarray::Array2;

use mdsd_estimator::Point;

const FREQUENCY: &str = "Frequency (THz)";

fn by_mode(values: impl IntoIterator<Item = f64>) -> impl Iterator<Item = (f64, f64)> {
    values.into_iter().zip(1_u32..).map(|(value, mode)| (mode.into(), value))
}

pub fn dmgds(point: &Point, modes: &PrincipalModes) -> Chart {
    let errors = (0..modes.delays().len())
        .map(|mode| point.error_bars().map(|errors| errors.delays()[mode]).unwrap_or(f64::NAN));
    Chart::new("Differential mode group delays", Axis::integer("Principal mode"), Axis::linear("DMGD (ps)"))
        .series(Series::markers("", by_mode(modes.delays().to_vec())).errors(errors))
}

/// A line over frequency, with error bars at up to `bars` of its points.
fn swept(points: &[Point], bars: usize, value: impl Fn(&Point) -> Option<(f64, Option<f64>)>) -> Series {
    let values = || points.iter().map(|point| value(point).unwrap_or((f64::NAN, None)));
    let spacing = points.len().div_ceil(bars);
    let errors =
        values().enumerate().map(|(at, value)| value.1.filter(|_| at % spacing == spacing / 2).unwrap_or(f64::NAN));
    Series::line(
        "",
        points.iter().zip(values()).map(|(point, value)| (point.frequency_thz().unwrap_or(f64::NAN), value.0)),
    )
    .errors(errors)
}

pub fn dmgd_sweep(points: &[Point], modes: usize) -> Chart {
    let chart = Chart::new("Differential mode group delays", Axis::linear(FREQUENCY), Axis::linear("DMGD (ps)"));
    (0..modes).fold(chart, |chart, mode| {
        let value = |point: &Point| {
            Some((point.modes()?.delays()[mode], point.error_bars().map(|errors| errors.delays()[mode])))
        };
        chart.series(swept(points, 25, value).color(mode % 3))
    })
}

/// Also returns how many modes share a cell each way, which keeps the page small for a large N.
pub fn modal_content(modes: &PrincipalModes) -> (Chart, usize) {
    const MOST_CELLS: usize = 128;
    let vectors = modes.vectors();
    let bin = vectors.nrows().div_ceil(MOST_CELLS);
    let mut shares = Array2::zeros([vectors.nrows().div_ceil(bin); 2]);
    for ((principal, eigenmode), amplitude) in vectors.indexed_iter() {
        let members = bin.min(vectors.nrows() - principal / bin * bin);
        shares[[principal / bin, eigenmode / bin]] += 100.0 * amplitude.norm_sqr() / members as f64;
    }
    let labels =
        if bin == 1 { ["Fiber mode", "Principal mode"] } else { ["Group of fiber modes", "Group of principal modes"] };
    (
        Chart::density(
            "Modal content of the principal modes",
            [labels[0], labels[1], "Share of the power (%)"],
            shares,
        ),
        bin,
    )
}

/// Each attenuation mode's loss over that of the best, from the best on; NaN where noise hides it.
fn losses_db(loss: &Loss) -> Vec<f64> {
    let best = loss.transmissions().last().copied().unwrap_or_default();
    let in_db = |&transmission: &f64| {
        if transmission > 1e-13 * best.abs() { 10.0 * (best / transmission).log10() } else { f64::NAN }
    };
    loss.transmissions().iter().rev().map(in_db).collect()
}

pub fn attenuation(loss: &Loss) -> Chart {
    let losses = losses_db(loss);
    let y = Axis::linear("Loss over the best mode (dB)");
    // Otherwise the rounding errors of a lossless fiber would fill the plot.
    let y = if losses.iter().all(|&loss| loss < 1e-3) { y.range(-0.01, 0.01) } else { y };
    Chart::new("Attenuation spectrum", Axis::integer("Attenuation mode"), y)
        .series(Series::markers("", by_mode(losses)))
}

pub fn mdl_sweep(points: &[Point]) -> Chart {
    Chart::new("Mode-dependent loss", Axis::linear(FREQUENCY), Axis::linear("MDL (dB)")).series(swept(
        points,
        25,
        |point| Some((point.loss().and_then(Loss::mdl_db)?, point.loss().and_then(Loss::mdl_std_db))),
    ))
}

/// Past `most` residuals, only the two extremes of each run of neighbors are drawn.
pub fn residuals(title: &str, label: &str, mut residuals: Vec<(f64, f64)>, most: usize) -> Chart {
    residuals.retain(|residual| residual.1.is_finite());
    if residuals.len() > most {
        let extremes = |run: &[(f64, f64)]| {
            let order = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
            [run.iter().min_by(order).copied(), run.iter().max_by(order).copied()]
        };
        residuals = residuals.chunks(2 * residuals.len().div_ceil(most)).flat_map(extremes).flatten().collect();
    }
    Chart::new(title, Axis::integer("Line of the readings file"), Axis::linear(label))
        .series(Series::markers("", residuals))
}
