//! The paper's sensitivity to the start for N = 14 … 30, and its table at N = 30.
//!
//! The paper takes 100 000 steps of gradient descent. We take steps of L-BFGS: 600 at even N, or
//! with `--full` up to 100 000 at every N.

use figures::{Figures, Result, compare};
use launch_opt::Optimizer;
use mdsd_plot::{Axis, Chart, Series};
use rayon::prelude::*;
use special_sets::Kind;

const SEED: u64 = 1;

/// A start, with the paper's initial and final penalty at N = 30.
struct Start {
    name: &'static str,
    kind: Kind,
    paper_initial: &'static str,
    paper_final: &'static str,
}

const STARTS: [Start; 4] = [
    Start { name: "SIC", kind: Kind::Sic, paper_initial: "3.00", paper_final: "0.07" },
    Start { name: "MUB", kind: Kind::Mub, paper_initial: "2.86", paper_final: "0.73" },
    Start { name: "Yang–Nolan", kind: Kind::YangNolan, paper_initial: "5.65", paper_final: "1.38" },
    Start { name: "random", kind: Kind::Random, paper_initial: "over 50", paper_final: "2.2" },
];

pub fn main() -> Result {
    let figures = Figures::begin("Sensitivity to the start");
    let iterations = figures.size(20, 600, 100_000);
    let sizes = figures.size(4..=6, 14..=30, 14..=30);
    println!(
        "At most {iterations} steps of L-BFGS from each start. No MUBs are known at N = 30, so that row has a smaller N."
    );
    let optimizer = Optimizer::new().max_iterations(iterations);
    let title = format!("Penalty after at most {iterations} steps, by start");
    let mut chart = Chart::new(title, Axis::integer("Modes N"), Axis::linear("Noise penalty (dB)"));
    let mut table = "start,modes,steps,initial_db,final_db,paper_initial_db,paper_final_db\n".to_owned();
    for (color, Start { name, kind, paper_initial, paper_final }) in STARTS.into_iter().enumerate() {
        let is_wanted = |modes: &usize| {
            if kind == Kind::Mub { kind.figures(*modes).is_ok() } else { modes.is_multiple_of(figures.size(2, 2, 1)) }
        };
        let descend = |modes: usize| Ok(optimizer.run(&kind.build(modes, SEED)?)?);
        let wanted: Vec<usize> = sizes.clone().filter(is_wanted).collect();
        let outcomes: Vec<_> = wanted.into_par_iter().with_max_len(1).map(descend).collect::<Result<_>>()?;

        let last = outcomes.last().ok_or("no size has this start")?;
        let modes = last.set().modes();
        let steps = last.iterations();
        let reached = last.penalty_db();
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
