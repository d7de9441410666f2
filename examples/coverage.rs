//! Beyond the paper: how often ±1.96 standard errors, and our 95 % intervals, hold the true delays.

use figures::{Figures, Result};
use mdsd_estimator::Estimator;
use mdsd_plot::{Axis, Chart, Series};
use stokes_core::{linalg, operator, random};

const STATED_PERCENT: f64 = 95.0;

/// The percentages of true DMGDs that the error bars and the intervals hold, if evenly spaced ones are `gap` σ apart.
fn coverage(modes: usize, gap: f64, trials: usize) -> Result<[f64; 2]> {
    let set = special_sets::auto(modes)?;
    let estimator = Estimator::new(&set)?.with_sigma(1.0)?;
    let mut rng = random::seeded(1, 0);
    let truths: Vec<f64> = (0..modes).map(|k| gap * (k as f64 - 0.5 * (modes - 1) as f64)).collect();
    let fiber = linalg::compose(&random::unitary(modes, &mut rng)?, truths.iter().copied())?;
    let exact = operator::expectations(&fiber, set.all_states())?;
    let mut held = [0_u32; 2];
    for _ in 0..trials {
        let estimate = estimator.delays(&exact.mapv(|delay| delay + random::normal(&mut rng)))?.principal_modes()?;
        let (bars, intervals) = estimate.error_bars()?.zip(estimate.intervals()?).ok_or("the noise is unknown")?;
        for (k, &truth) in truths.iter().enumerate() {
            held[0] += u32::from((estimate.delays()[k] - truth).abs() <= 1.96 * bars.delays()[k]);
            held[1] += u32::from(intervals.delays()[k].contains(truth));
        }
    }
    Ok(held.map(|count| 100.0 * f64::from(count) / (trials * modes) as f64))
}

pub fn main() -> Result {
    let figures = Figures::begin("Stated against observed coverage");
    let gaps = [0.01, 0.03, 0.1, 0.3, 0.6, 1.0, 2.0, 3.0, 10.0, 30.0];
    let x = Axis::log("Gap between neighboring true delays (σ)");
    let mut chart = Chart::new(
        "True DMGDs held, against the stated 95 %",
        x,
        Axis::linear("Observed coverage (%)").range(0.0, 100.0),
    );
    for (color, modes) in figures.size(vec![6], vec![6, 30, 110], vec![6, 30, 110]).into_iter().enumerate() {
        let trials = figures.size(60, 3000, 30_000) / modes;
        let rows: Vec<[f64; 2]> = gaps.iter().map(|&gap| coverage(modes, gap, trials)).collect::<Result<_>>()?;
        let column = |which: usize| gaps.into_iter().zip(rows.iter().map(move |row| row[which]));
        let [bars, intervals] = [0, 1].map(|which| column(which).map(|(_, percent)| percent).fold(100.0, f64::min));
        println!("N = {modes:3}: at worst ±1.96σ holds {bars:.0} %, and the intervals {intervals:.0} %");
        chart = chart.series(Series::line(format!("intervals, N = {modes}"), column(1)).color(color));
        chart = chart.series(Series::dashed(format!("±1.96σ, N = {modes}"), column(0)).color(color));
    }
    figures.save("coverage", &chart.series(Series::dashed("stated", gaps.map(|gap| (gap, STATED_PERCENT))).color(7)))
}
