//! Beyond the paper: our procedure beside the paper's, on a bench that drifts and jitters, for the same shots.

use fiber_sim::Channel;
use figures::{Figures, Result, bench};
use mdsd_estimator::Results;
use mdsd_plot::{Axis, Chart, Series};
use ndarray::Array1;

type Procedure = fn(&fiber_sim::Fiber, u64) -> Result<Results>;

pub fn main() -> Result {
    let figures = Figures::begin("A bench with drift, jitter, shot noise and a limited bandwidth");
    let seeds = figures.size(2, 20, 100);
    let procedures: [(&str, Procedure); 2] = [
        ("schedule, template, reference, drift fit", bench::trusted_procedure),
        ("the paper's", bench::paper_procedure),
    ];
    let title = "Error of a 12-mode fiber's DMGDs, for the same shots";
    let mut chart = Chart::new(title, Axis::integer("Principal mode"), Axis::log("Root mean square error (ps)"));
    for (name, procedure) in procedures {
        let mut squares = Array1::zeros(12);
        let mut shots = 0;
        for seed in 0..seeds {
            let fiber = bench::fiber(seed)?;
            let results = procedure(&fiber, seed)?;
            let point = &results.points()[0];
            let errors = &point.modes().ok_or("no modes")?.delays() - &fiber.truth(193.4)?.dmgd_ps();
            squares += &(errors.pow2() / seeds as f64);
            shots = point.rows().len();
        }
        println!("{name:42} {shots} shots, DMGD error {:.2} ps", squares.mean().unwrap_or(f64::NAN).sqrt());
        chart = chart.series(Series::markers(name, (1..).map(f64::from).zip(squares.sqrt())));
    }
    figures.save("real_bench", &chart)
}
