//! The `mdsd` command: arguments, progress and output around the libraries.

mod analyze;
mod calibrate;
mod compare;
mod delay;
mod design;
mod estimate;
mod evaluate;
mod files;
mod find_sic;
mod launch_budget;
mod merge;
mod naming;
mod optimize;
mod output;
mod plan;
mod presentation;
mod run;
mod runs;
mod simulate;
mod wording;

use std::io::Write;

use clap::{CommandFactory, Parser, Subcommand};
use mdsd_io::Saver;

/// Measure a multimode fiber's principal modes, delays and loss by mode-dependent signal delay
#[derive(Parser)]
#[command(name = "mdsd", bin_name = "mdsd", version)]
struct Arguments {
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    json: bool,
    /// Let an output replace any file, and not only one that the same subcommand wrote
    #[arg(long, global = true)]
    force: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write a launch set given by a formula
    Design(design::Arguments),
    /// Print a launch set's noise penalty, and the error to expect from a receiver
    Evaluate(evaluate::Arguments),
    /// List the launch sets for N modes with their shots and penalties
    Compare(compare::Arguments),
    /// Search for a launch set, with constraints if needed
    Optimize(optimize::Arguments),
    /// Search for the SIC fiducial from which the optimal set is built
    FindSic(find_sic::Arguments),
    /// Pick the best result among the shards of `optimize` or `find-sic`
    Merge(merge::Arguments),
    /// Write the order in which to launch the states, so that drift can be removed
    Plan(plan::Arguments),
    /// Write the readings of a virtual fiber or of your transfer matrices
    Simulate(Box<simulate::Arguments>),
    /// Turn oscilloscope traces into delays and a readings file
    Delay(delay::Arguments),
    /// Find the states that were really launched, from a sweep or a camera's frames
    Calibrate(Box<calibrate::Arguments>),
    /// Recover principal modes, delays and loss from readings
    Estimate(Box<estimate::Arguments>),
    /// Give the same results straight from measured transfer matrices
    Analyze(analyze::Arguments),
    /// Print a script that completes mdsd's arguments in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// The author of its files.
    fn name(&self) -> &'static str {
        match self {
            Self::Design(_) => "mdsd design",
            Self::Evaluate(_) => "mdsd evaluate",
            Self::Compare(_) => "mdsd compare",
            Self::Optimize(_) => "mdsd optimize",
            Self::FindSic(_) => "mdsd find-sic",
            Self::Merge(_) => "mdsd merge",
            Self::Plan(_) => "mdsd plan",
            Self::Simulate(_) => "mdsd simulate",
            Self::Delay(_) => "mdsd delay",
            Self::Calibrate(_) => "mdsd calibrate",
            Self::Estimate(_) => "mdsd estimate",
            Self::Analyze(_) => "mdsd analyze",
            Self::Completions { .. } => "mdsd completions",
        }
    }
}

fn completions(shell: clap_complete::Shell, output: &mut output::Output) -> anyhow::Result<()> {
    // The generator panics if it cannot write, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "mdsd", &mut script);
    let script = String::from_utf8(script)?;
    output.data("script", &script);
    output.line(script);
    Ok(())
}

/// Runs the process's command line, and returns its exit code. The first `skipped` words start the program, as an
/// interpreter's name does. Bad usage and `--help` end the process.
pub fn run(skipped: usize) -> u8 {
    let words = Vec::from_iter(wild::args_os().skip(skipped));
    let Arguments { json, force, command } = Arguments::parse_from(&words);
    let line = words.iter().skip(1).fold("mdsd".to_owned(), |line, word| line + " " + &presentation::quoted(word));
    let mut output = output::Output::new(json, Saver::new(command.name()).force(force), line);
    let result = match command {
        Command::Design(arguments) => design::run(&arguments, &mut output),
        Command::Evaluate(arguments) => evaluate::run(&arguments, &mut output),
        Command::Compare(arguments) => compare::run(&arguments, &mut output),
        Command::Optimize(arguments) => optimize::run(&arguments, &mut output),
        Command::FindSic(arguments) => find_sic::run(&arguments, &mut output),
        Command::Merge(arguments) => merge::run(&arguments, &mut output),
        Command::Plan(arguments) => plan::run(&arguments, &mut output),
        Command::Simulate(arguments) => simulate::run(&arguments, &mut output),
        Command::Delay(arguments) => delay::run(&arguments, &mut output),
        Command::Completions { shell } => completions(shell, &mut output),
        Command::Calibrate(arguments) => calibrate::run(&arguments, &mut output),
        Command::Estimate(arguments) => estimate::run(&arguments, &mut output),
        Command::Analyze(arguments) => analyze::run(&arguments, &mut output),
    };
    match result.and_then(|()| output.print()) {
        Ok(()) => 0,
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "error: {}", wording::of_error(&error));
            1
        }
    }
}
