//! The paper's sensitivity to the start for N = 14 … 30, and its table at N = 30.
//!
//! The paper takes 100 000 steps of gradient descent. We take steps of L-BFGS: 600 at even N, or
//! with `--full` up to 100 000 at every N.

use figures::{Figures, Result, compare};
use launch_opt::{LaunchSet, Optimizer};
use mdsd_plot::{Axis, Chart, Series};
use rayon::prelude::*;

type Design = fn(usize) -> special_sets::Result<LaunchSet>;

/// Each start, with the paper's initial and final penalty at N = 30.
const STARTS: [(&str, Design, &str, &str); 4] = [
    ("SIC", special_sets::sic, "3.00", "0.07"),
    ("MUB", special_sets::mub, "2.86", "0.73"),
    ("Yang–Nolan", special_sets::yang_nolan, "5.65", "1.38"),
    ("random", |modes| special_sets::random(modes, 1), "over 50", "2.2"),
];

pub fn main() -> Result {
    let figures = Figures::begin("Sensitivity to the start");
    let (iterations, sizes) = figures.size((20, 4..=6), (600, 14..=30), (100_000, 14..=30));
    println!(
        "At most {iterations} steps of L-BFGS from each start. No MUBs are known at N = 30, so that row has a smaller N."
    );
    let optimizer = Optimizer::new().max_iterations(iterations);
    let title = format!("Penalty after at most {iterations} steps, by start");
    let mut chart = Chart::new(title, Axis::integer("Modes N"), Axis::linear("Noise penalty (dB)"));
    let mut table = "start,modes,steps,initial_db,final_db,paper_initial_db,paper_final_db\n".to_owned();
    for (color, (name, design, paper_initial, paper_final)) in STARTS.into_iter().enumerate() {
        let is_wanted = |modes: &usize| {
            if name == "MUB" { special_sets::mub(*modes).is_ok() } else { modes.is_multiple_of(figures.size(2, 2, 1)) }
        };
        let descend = |modes: usize| Ok(optimizer.run(&design(modes)?)?);
        let wanted: Vec<usize> = sizes.clone().filter(is_wanted).collect();
        let outcomes: Vec<_> = wanted.into_par_iter().with_max_len(1).map(descend).collect::<Result<_>>()?;

        let last = outcomes.last().ok_or("no size has this start")?;
        let (modes, steps, reached) = (last.set().modes(), last.iterations(), last.penalty_db());
        let initial = 10.0 * (last.history()[0] / last.set().dimension() as f64).log10();
        compare(&format!("{name}, N = {modes}: initial penalty, dB"), format!("{initial:.2}"), paper_initial);
        compare(
            &format!("{name}, N = {modes}: after {steps} steps ({}), dB", last.stop_reason()),
            format!("{reached:.2}"),
            paper_final,
        );
        table += &format!("{name},{modes},{steps},{initial},{reached},{paper_initial},{paper_final}\n");
        let points = || outcomes.iter().map(|outcome| (outcome.set().modes() as f64, outcome.penalty_db()));
        chart =
            chart.series(Series::line("", points()).color(color)).series(Series::markers(name, points()).color(color));
    }
    figures.write("sensitivity_table.csv", table)?;
    figures.save("sensitivity", &chart)
}
