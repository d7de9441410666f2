//! The paper's "Modal crosstalk": the error of the MD vector against the mode converter's crosstalk.

use fiber_sim::{Channel, Fiber, ModeConverter};
use figures::{Figures, Result, compare};
use mdsd_estimator::crosstalk::{polarization_example, relative_error_bound};
use mdsd_estimator::{Estimator, stokes_core};
use mdsd_plot::{Axis, Chart, Series};

const CARRIER_THZ: f64 = 193.4;
/// The paper's example of crosstalk.
const QUOTED_DB: f64 = -40.0;

/// The rms relative error of the MD vector over random fibers and converters, in percent.
struct Errors {
    blind: f64,
    with_known_converter: f64,
}

fn simulated_errors(modes: usize, crosstalk_db: f64, trials: u64) -> Result<Errors> {
    let set = special_sets::auto(modes)?;
    let mut squares = [0.0; 2];
    for seed in 0..trials {
        let fiber = Fiber::builder(modes).sections(10).seed(seed).build()?;
        let converter = ModeConverter::with_crosstalk(modes, crosstalk_db, seed)?;
        let readings = fiber.readings(CARRIER_THZ, converter.launch(set.all_states())?.view())?;
        let (_, truth) = stokes_core::operator::to_stokes(fiber.truth(CARRIER_THZ)?.operator())?;
        let estimators = [Estimator::new(&set)?, Estimator::builder(&set).converter(converter.matrix()).build()?];
        for (square, estimator) in squares.iter_mut().zip(estimators) {
            let error = &estimator.delays(readings.delays_ps())?.md_vector() - &truth;
            *square += error.dot(&error) / truth.dot(&truth);
        }
    }
    let [blind, with_known_converter] = squares.map(|square| 100.0 * (square / trials as f64).sqrt());
    Ok(Errors { blind, with_known_converter })
}

pub fn main() -> Result {
    let figures = Figures::begin("Error against crosstalk");
    let levels = || (-12..=-3).map(|step| 5.0 * f64::from(step));
    let leak = |level: f64| 10_f64.powf(level / 10.0);
    let bound = |level| {
        Result::Ok(100.0 * relative_error_bound(&polarization_example(0.0)?, &polarization_example(leak(level))?)?)
    };
    let bounds: Vec<_> = levels().map(|level| Ok((level, bound(level)?))).collect::<Result<_>>()?;
    compare("bound on the error at −40 dB, N = 2, %", format!("{:.2}", bound(QUOTED_DB)?), "of the order of 1");

    let mut chart = Chart::new(
        "Error of the MD vector from crosstalk",
        Axis::linear("Crosstalk ε (dB)"),
        Axis::log("Relative error (%)"),
    )
    .series(Series::line("2√(2ε)", levels().map(|level| (level, 200.0 * (2.0 * leak(level)).sqrt()))).color(7))
    .series(Series::markers("exact bound, N = 2", bounds).color(6));
    for (color, modes) in [2, 12].into_iter().enumerate() {
        let trials = figures.size(2, 50, 500);
        let mut points = Vec::new();
        let mut corrected = 0.0_f64;
        for level in levels() {
            let errors = simulated_errors(modes, level, trials)?;
            if level == QUOTED_DB {
                println!("N = {modes}: {:.2} % at −40 dB", errors.blind);
            }
            corrected = corrected.max(errors.with_known_converter);
            points.push((level, errors.blind));
        }
        println!("N = {modes}: with the converter's matrix known, {corrected:.0e} % at most");
        chart = chart.series(Series::markers(format!("simulated, N = {modes}"), points).color(color));
    }
    figures.save("crosstalk", &chart)
}
