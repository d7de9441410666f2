//! `mdsd compare`.

use anyhow::{Context, Result};
use clap::ValueEnum;
use serde_json::json;

use crate::design::{self, Kind};
use crate::output::Output;

#[derive(clap::Args)]
pub struct Arguments {
    /// The number of modes, polarizations included
    #[arg(long)]
    modes: usize,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let dimension = stokes_core::stokes_dimension(arguments.modes)? as f64;
    output.line("set           states    shots  penalty, dB  per launch state, dB");
    let mut rows = Vec::new();
    for &kind in Kind::value_variants().iter().filter(|&&kind| kind != Kind::Random) {
        let name = kind.to_possible_value().context("unnamed set")?.get_name().to_owned();
        match design::build(kind, arguments.modes, None, 0) {
            Err(error) => output.warn(format!("{name}: {error}")),
            Ok(set) => {
                let (states, shots) = (set.launch_count(), set.shots());
                let penalty = 10.0 * (design::cost(kind, &set)?.context("no closed form")? / dimension).log10();
                let per_shot = penalty + 10.0 * (states as f64 / dimension).log10();
                output.line(format!("{name:12}{states:8} {shots:8} {penalty:12.6} {per_shot:21.6}"));
                rows.push(json!({"set": name, "states": states, "shots": shots, "penalty_db": penalty, "penalty_per_shot_db": per_shot}));
            }
        }
    }
    output.data("modes", arguments.modes);
    output.data("sets", rows);
    Ok(())
}
