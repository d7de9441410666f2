//! The report's plots.

use mdsd_estimator::pulse::ImpulseResponse;
use mdsd_estimator::stokes_core::LIGHT_SPEED_NM_THZ;
use mdsd_estimator::{Interval, Loss, Point, PrincipalModes};
use ndarray::Array2;

use crate::{Axis, Chart, Series};

/// A smaller frequency is an offset from a carrier that was not stated, and has no wavelength.
pub const LEAST_OPTICAL_THZ: f64 = 30.0;

fn over_band(title: &str, points: &[Point], label: &str) -> Chart {
    let chart = Chart::new(title, Axis::linear("Frequency (THz)"), Axis::linear(label));
    let is_optical = points[0].frequency_thz().is_some_and(|lowest| lowest > LEAST_OPTICAL_THZ);
    if is_optical { chart.reciprocal_axis("Wavelength (nm)", LIGHT_SPEED_NM_THZ) } else { chart }
}

fn by_mode(values: impl IntoIterator<Item = f64>) -> impl Iterator<Item = (f64, f64)> {
    values.into_iter().zip(1_u32..).map(|(value, mode)| (mode.into(), value))
}

/// NaN draws no bar.
fn bar(interval: Option<Interval>) -> (f64, f64) {
    interval
        .filter(|interval| interval.high().is_finite())
        .map_or((f64::NAN, f64::NAN), |ends| (ends.low(), ends.high()))
}

fn dmgd_interval(modes: &PrincipalModes, mode: usize) -> Option<Interval> {
    Some(modes.intervals().ok()??.delays()[mode])
}

pub fn dmgds(modes: &PrincipalModes) -> Chart {
    let bars = (0..modes.delays().len()).map(|mode| bar(dmgd_interval(modes, mode)));
    Chart::new("Differential mode group delays", Axis::integer("Principal mode"), Axis::linear("DMGD (ps)"))
        .series(Series::markers("", by_mode(modes.delays().to_vec())).intervals(bars))
}

/// A line over frequency, with intervals at a few of its points.
fn swept(
    points: &[Point],
    value: impl Fn(&Point) -> Option<f64>,
    interval: impl Fn(&Point) -> Option<Interval>,
) -> Series {
    const MOST_BARS: usize = 25;
    let spacing = points.len().div_ceil(MOST_BARS);
    let line = points.iter().map(|point| (point.frequency_thz().unwrap_or(f64::NAN), value(point).unwrap_or(f64::NAN)));
    let bars =
        points.iter().enumerate().map(|(at, point)| bar(interval(point).filter(|_| at % spacing == spacing / 2)));
    Series::line("", line).intervals(bars)
}

pub fn dmgd_sweep(points: &[Point], modes: usize) -> Chart {
    let mut chart = over_band("Differential mode group delays", points, "DMGD (ps)");
    for mode in 0..modes {
        let line =
            swept(points, |point| Some(point.modes()?.delays()[mode]), |point| dmgd_interval(point.modes()?, mode));
        chart = chart.series(line.color(mode % 3));
    }
    chart
}

/// Also returns how many modes share a cell each way, which keeps the page small for a large N.
pub fn modal_content(modes: &PrincipalModes) -> (Chart, usize) {
    const MOST_CELLS: usize = 128;
    let vectors = modes.vectors();
    let bin = vectors.ncols().div_ceil(MOST_CELLS);
    let mut shares = Array2::zeros((vectors.nrows().div_ceil(bin), vectors.ncols().div_ceil(bin)));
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

/// From the strongest mode on.
pub fn attenuation(loss: &Loss) -> Chart {
    let losses = Vec::from_iter(loss.mode_losses_db().iter().rev().copied());
    let bars = (0..losses.len()).rev().map(|mode| bar(loss.mode_loss_intervals_db().map(|all| all[mode])));
    let y = Axis::linear("Loss over the mean (dB)");
    // Otherwise the rounding errors of a lossless fiber would fill the plot.
    let y = if losses.iter().all(|&loss| loss.abs() < 1e-3) { y.range(-0.01, 0.01) } else { y };
    Chart::new("Attenuation spectrum", Axis::integer("Attenuation mode"), y)
        .series(Series::markers("", by_mode(losses.iter().copied())).intervals(bars))
}

pub fn mdl_sweep(points: &[Point]) -> Chart {
    let line = swept(points, |point| point.loss()?.mdl_db(), |point| point.loss()?.mdl_interval_db());
    over_band("Mode-dependent loss", points, "MDL (dB)").series(line)
}

pub fn impulse_response(response: &ImpulseResponse) -> Chart {
    let curve = |name, heights: &[f64]| {
        let peak = heights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        Series::line(
            name,
            heights
                .iter()
                .zip(0_u32..)
                .map(|(height, bin)| (response.start() + response.step() * f64::from(bin), height / peak)),
        )
    };
    let chart =
        Chart::new("Intensity impulse response", Axis::linear("Time (ps)"), Axis::linear("Power over its peak"));
    let chart = chart.series(curve("mean trace", response.heights()));
    response.launched().into_iter().fold(chart, |chart, launched| chart.series(curve("launched pulse", launched)))
}

/// The fitted drift as a line, over markers of the drift plus the residuals of the readings that were repeated.
pub fn drift(title: &str, label: &str, mut fitted: Vec<(f64, f64)>, mut seen: Vec<(f64, f64)>) -> Chart {
    const MOST_DRAWN: usize = 1000;
    let thinned = |points: &mut Vec<(f64, f64)>| {
        points.retain(|point| point.1.is_finite());
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.iter().copied().step_by(points.len().div_ceil(MOST_DRAWN).max(1)).collect::<Vec<_>>()
    };
    Chart::new(title, Axis::linear("Step, or time (s)"), Axis::linear(label))
        .series(Series::markers("repeated readings", thinned(&mut seen)))
        .series(Series::line("fitted drift", thinned(&mut fitted)))
}

/// Past `most` residuals, only the two extremes of each run of neighbors are drawn.
pub fn residuals(title: &str, [position, label]: [&str; 2], mut residuals: Vec<(f64, f64)>, most: usize) -> Chart {
    residuals.retain(|residual| residual.1.is_finite());
    if residuals.len() > most {
        let extremes = |run: &[(f64, f64)]| {
            let order = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
            [run.iter().min_by(order).copied(), run.iter().max_by(order).copied()]
        };
        residuals = residuals.chunks(2 * residuals.len().div_ceil(most)).flat_map(extremes).flatten().collect();
    }
    Chart::new(title, Axis::integer(position), Axis::linear(label)).series(Series::markers("", residuals))
}
