//! `mdsd compare`.

use anyhow::Result;
use serde_json::json;
use special_sets::Kind;

use crate::output::Output;

#[derive(clap::Args)]
pub struct Arguments {
    /// The number of modes, polarizations included
    #[arg(long)]
    modes: usize,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let best = Kind::Auto.resolve(arguments.modes)?;
    output.line("set           states    shots  penalty, dB  per launch state, dB  error per shot, σ  above limit, dB");
    let mut rows = Vec::new();
    for kind in Kind::all() {
        let figures = match kind.figures(arguments.modes) {
            Ok(figures) => figures,
            Err(error) => {
                output.warn(format!("{kind}: {error}"));
                continue;
            }
        };
        output.line(format!(
            "{kind:12}{:8} {:8} {:12.6} {:21.6} {:18.1} {:16.4}{}",
            figures.states(),
            figures.shots(),
            figures.penalty_db(),
            figures.penalty_per_shot_db(),
            figures.error_per_shot(),
            figures.above_limit_db(),
            if kind == best { "  <- take this" } else { "" },
        ));
        rows.push(json!({
            "set": kind.to_string(),
            "states": figures.states(),
            "shots": figures.shots(),
            "penalty_db": figures.penalty_db(),
            "penalty_per_shot_db": figures.penalty_per_shot_db(),
            "least_squares_cost": figures.least_squares_cost(),
            "error_per_shot": figures.error_per_shot(),
            "above_limit_db": figures.above_limit_db(),
        }));
    }
    output.line("");
    output.line("The penalties are the paper's. The last two columns are for least squares, which `estimate` uses:");
    output.line("the MD vector's rms error times √shots, and its distance from the least that any set can have.");
    output.line("`design --set auto` writes the marked set.");
    output.data("modes", arguments.modes);
    output.data("sets", rows);
    output.data("best", best.to_string());
    Ok(())
}
