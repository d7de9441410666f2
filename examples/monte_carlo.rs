//! Beyond the paper: the simulated error of each set and estimator, over its prediction.

use fiber_sim::{Channel, Fiber};
use figures::{Figures, Result};
use mdsd_estimator::{Estimator, LaunchSet, Method};
use mdsd_plot::{Axis, Chart, Series};
use ndarray::{Array1, Array2};
use special_sets::Kind;
use stokes_core::{operator, random};

const CARRIER_THZ: f64 = 193.4;
const SIGMA_PS: f64 = 0.1;
const SIZES: [usize; 9] = [2, 3, 4, 5, 7, 8, 9, 11, 13];
const PRINTED_MODES: usize = 4;

/// The mean squared error of the MD vector over 4C⁴σ²(N² − 1), in dB.
struct ErrorsDb {
    predicted: f64,
    simulated: f64,
    /// The standard error of `simulated`.
    sampling: f64,
}

fn errors_db(set: &LaunchSet, method: Method, trials: usize, stream: u64) -> Result<ErrorsDb> {
    let fiber = Fiber::builder(set.modes()).seed(1).build()?;
    let (_, truth) = operator::to_stokes(fiber.truth(CARRIER_THZ)?.operator())?;
    let mut rng = random::seeded(1, stream);
    let noise = Array2::from_shape_simple_fn((trials, set.shots()), || SIGMA_PS * random::normal(&mut rng));
    let estimator = Estimator::builder(set).method(method).build()?.with_sigma(SIGMA_PS)?;
    let fits = estimator.delays_batch(&(noise + fiber.readings(CARRIER_THZ, set.all_states())?.delays_ps()))?;
    let squares: Array1<f64> = fits.iter().map(|fit| (&fit.md_vector() - &truth).pow2().sum()).collect();
    let budget = estimator.budget()?;
    let mean = squares.sum() / trials as f64;
    let in_db = |ratio: f64| 10.0 * ratio.log10();
    let sampling = squares.std(1.0) / (trials as f64).sqrt();
    Ok(ErrorsDb {
        predicted: budget.penalty_db(),
        simulated: budget.penalty_db() + in_db(mean / budget.mean_squared_error()),
        sampling: in_db(1.0 + sampling / mean),
    })
}

pub fn main() -> Result {
    let figures = Figures::begin("Monte Carlo error against prediction");
    let trials = figures.size(50, 4000, 100_000);
    let kinds = [
        ("Yang–Nolan", Kind::YangNolan),
        ("optimal", Kind::Optimal),
        ("MUB", Kind::Mub),
        ("full SIC", Kind::FullSic),
        ("SIC", Kind::Sic),
        ("chirp", Kind::Chirp),
    ];
    let mut streams = 0..;
    for (file, title, method) in [
        ("monte_carlo_two_step", "The paper's two steps", Method::TwoStep),
        ("monte_carlo_least_squares", "Least squares", Method::LeastSquares),
    ] {
        let title = format!("{title}: prediction (lines) and {trials} trials (markers)");
        let mut chart =
            Chart::new(&title, Axis::integer("Modes N"), Axis::linear("Mean squared error over 4C⁴σ²(N² − 1) (dB)"));
        println!("{title}, at N = {PRINTED_MODES}");
        for (color, (name, kind)) in kinds.into_iter().enumerate() {
            if method == Method::TwoStep && kind.build(2, 0)?.references().is_empty() {
                continue;
            }
            let mut rows = Vec::new();
            for (modes, stream) in SIZES.into_iter().zip(&mut streams) {
                let errors = errors_db(&kind.build(modes, 0)?, method, trials, stream)?;
                if modes == PRINTED_MODES {
                    let ErrorsDb { predicted, simulated, sampling } = errors;
                    let paper = kind.figures(modes)?.penalty_db();
                    println!(
                        "  {name:12} simulated {simulated:6.3} ± {sampling:.3} dB   predicted {predicted:6.3}   paper's formula {paper:6.3}"
                    );
                }
                rows.push((modes as f64, errors));
            }
            let predicted = rows.iter().map(|(modes, errors)| (*modes, errors.predicted));
            let simulated = rows.iter().map(|(modes, errors)| (*modes, errors.simulated));
            let markers = Series::markers(name, simulated).errors(rows.iter().map(|(_, errors)| errors.sampling));
            // Under least squares the MUBs' line lies on Yang and Nolan's.
            let line = if kind == Kind::Mub { Series::dashed("", predicted) } else { Series::line("", predicted) };
            chart = chart.series(line.color(color)).series(markers.color(color));
        }
        figures.save(file, &chart)?;
    }
    Ok(())
}
