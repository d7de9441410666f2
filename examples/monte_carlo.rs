//! Beyond the paper: the simulated error of each set and estimator, over its prediction.

use fiber_sim::{Channel, Fiber};
use figures::{Figures, Result};
use mdsd_estimator::{Estimator, LaunchSet, Method};
use mdsd_plot::{Axis, Chart, Series};
use ndarray::{Array1, Array2};
use stokes_core::{operator, random};

const CARRIER_THZ: f64 = 193.4;
const SIGMA_PS: f64 = 0.1;

type Design = fn(usize) -> special_sets::Result<LaunchSet>;

/// The predicted and the simulated mean squared error of the MD vector over 4C⁴σ²(N² − 1), and the
/// second's standard error, all in dB.
fn errors_db(set: &LaunchSet, method: Method, trials: usize, stream: u64) -> Result<[f64; 3]> {
    let fiber = Fiber::builder(set.modes()).seed(1).build()?;
    let (_, truth) = operator::to_stokes(fiber.truth(CARRIER_THZ)?.operator())?;
    let mut rng = random::seeded(1, stream);
    let noise = Array2::from_shape_simple_fn((trials, set.shots()), || SIGMA_PS * random::normal(&mut rng));
    let estimator = Estimator::builder(set).method(method).build()?.with_sigma(SIGMA_PS)?;
    let fits = estimator.delays_batch(&(noise + fiber.readings(CARRIER_THZ, set.all_states())?.delays_ps()))?;
    let squares: Array1<f64> = fits.iter().map(|fit| (&fit.md_vector() - &truth).pow2().sum()).collect();
    let (budget, mean) = (estimator.budget()?, squares.sum() / trials as f64);
    let in_db = |ratio: f64| 10.0 * ratio.log10();
    let sampling = squares.std(1.0) / (trials as f64).sqrt();
    Ok([
        budget.penalty_db(),
        budget.penalty_db() + in_db(mean / budget.mean_squared_error()),
        in_db(1.0 + sampling / mean),
    ])
}

pub fn main() -> Result {
    let figures = Figures::begin("Monte Carlo error against prediction");
    let trials = figures.size(50, 4000, 100_000);
    let sizes = [2, 3, 4, 5, 7, 8, 9, 11, 13];
    let designs: [(&str, Design); 6] = [
        ("Yang–Nolan", special_sets::yang_nolan),
        ("optimal", special_sets::optimal),
        ("MUB", special_sets::mub),
        ("full SIC", special_sets::full_sic),
        ("SIC", special_sets::sic),
        ("chirp", special_sets::chirp),
    ];
    let mut streams = 0..;
    for (file, title, method) in [
        ("monte_carlo_two_step", "The paper's two steps", Method::TwoStep),
        ("monte_carlo_least_squares", "Least squares", Method::LeastSquares),
    ] {
        let title = format!("{title}: prediction (lines) and {trials} trials (markers)");
        let mut chart =
            Chart::new(&title, Axis::integer("Modes N"), Axis::linear("Mean squared error over 4C⁴σ²(N² − 1) (dB)"));
        println!("{title}, at N = 4");
        for (color, (name, design)) in designs.into_iter().enumerate() {
            if method == Method::TwoStep && design(2)?.references().is_empty() {
                continue;
            }
            let row = |(modes, stream)| Ok((modes as f64, errors_db(&design(modes)?, method, trials, stream)?));
            let rows: Vec<(f64, [f64; 3])> = sizes.into_iter().zip(&mut streams).map(row).collect::<Result<_>>()?;
            let ([predicted, simulated, error], paper) = (rows[2].1, design(4)?.penalty_db()?);
            println!(
                "  {name:12} simulated {simulated:6.3} ± {error:.3} dB   predicted {predicted:6.3}   paper's formula {paper:6.3}"
            );
            let column = |k: usize| rows.iter().map(move |(modes, values)| (*modes, values[k]));
            let markers = Series::markers(name, column(1)).errors(column(2).map(|point| point.1));
            // Under least squares the MUBs' line lies on Yang and Nolan's.
            let line = if name == "MUB" { Series::dashed("", column(0)) } else { Series::line("", column(0)) };
            chart = chart.series(line.color(color)).series(markers.color(color));
        }
        figures.save(file, &chart)?;
    }
    Ok(())
}
