//! `mdsd optimize`.

mod saver;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use launch_opt::{MultiStart, Optimizer, Outcome};
use mdsd_io::{FileKind, LabelledSet};
use serde_json::json;
use special_sets::Kind;
use stokes_core::LaunchSet;

use crate::design::{self, SetName};
use crate::files;
use crate::output::Output;
use crate::run::{self, Identity, Record};
use saver::{Report, Saver};

#[derive(Clone, Copy, ValueEnum, serde::Serialize)]
enum Method {
    Lbfgs,
    Projected,
    Hyperspherical,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The number of modes, polarizations included
    #[arg(long)]
    modes: usize,
    /// A set that `design` knows, or a launch file; starts after the first perturb it by 0.1
    #[arg(long, value_name = "SET|FILE", default_value = "random")]
    start: String,
    /// The descent algorithm
    #[arg(long, value_enum, default_value = "lbfgs")]
    method: Method,
    /// The number of starts, over all the shards
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    starts: u64,
    /// The most steps in one start
    #[arg(long, default_value_t = 10_000)]
    max_iterations: usize,
    /// Add this many states to the start
    #[arg(long, default_value_t = 0)]
    add: usize,
    /// Keep this many of the start's first states as they are
    #[arg(long, default_value_t = 0)]
    keep: usize,
    /// Give the free states equal amplitudes
    #[arg(long)]
    phase_only: bool,
    /// Light only two modes in each state, as a photonic lantern can
    #[arg(long, conflicts_with = "keep_dark")]
    two_modes: bool,
    /// Keep dark the modes that each state of the start does not light
    #[arg(long)]
    keep_dark: bool,
    #[command(flatten)]
    run: run::Arguments,
}

impl Arguments {
    /// A saved set with its cost. `None` if it is no set of this search.
    fn scored(&self, saved: &LaunchSet, base: &LaunchSet) -> Option<Outcome> {
        Some(MultiStart::random(self.optimizer(base).max_iterations(0), base).resume(0, saved, 0).run().ok()??.1)
    }

    fn optimizer(&self, base: &LaunchSet) -> Optimizer {
        let method = match self.method {
            Method::Lbfgs => launch_opt::Method::Lbfgs,
            Method::Projected => launch_opt::Method::Projected,
            Method::Hyperspherical => launch_opt::Method::Hyperspherical,
        };
        let optimizer = Optimizer::new()
            .method(method)
            .max_iterations(self.max_iterations)
            .fixed(0..self.keep)
            .phase_only(self.phase_only);
        match (self.two_modes, self.keep_dark) {
            (true, _) => optimizer.support(&launch_opt::two_mode_support(base)),
            (_, true) => optimizer.support(&launch_opt::support_of(base)),
            _ => optimizer,
        }
    }
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let Arguments { modes, method, starts, max_iterations, keep, phase_only, run, .. } = arguments;
    let kind = SetName::from_str(&arguments.start, true).ok().map(Kind::from);
    let start_file = Path::new(&arguments.start);
    let files = run.check_files(FileKind::LaunchSet, kind.is_none().then_some(start_file), output)?;
    let given = match kind {
        Some(kind) => design::build(kind, *modes, run.seed)?.into(),
        None => files::read_set(start_file, None, output)?,
    };
    let base = starting_set(arguments, &given)?;
    let is_random = kind == Some(Kind::Random);
    let mut settings = json!({
        "command": "optimize", "modes": modes, "seed": run.seed, "method": method, "max_iterations": max_iterations,
        "keep": keep, "phase_only": phase_only, "is_random": is_random,
    });
    for (name, _) in
        [("two_modes", arguments.two_modes), ("keep_dark", arguments.keep_dark)].iter().filter(|flag| flag.1)
    {
        settings[name] = true.into();
    }
    let mut record = Record::resume(run, Identity::new(settings)?.starting_from(&base))?;
    if let Some(best) = record.best.as_mut().filter(|_| *keep > 0) {
        // A record of version 0.1 has the cost of least squares wherever states were kept.
        let saved = mdsd_io::read_launch_set(best.contents.as_bytes())?;
        best.cost_db = arguments.scored(saved.set(), &base).map(|outcome| outcome.cost_db()).or(best.cost_db);
    }
    let resumed = record.finished.len();
    let mut saver = Saver { files, path: &run.output, record, mode_names: given.mode_names() };
    if saver.record.unfinished.is_none() {
        adopt_output(&mut saver, arguments, &base)?;
    }

    let cancellation = run::cancel_on_interrupt()?;
    let optimizer = arguments.optimizer(&base).cancellation(cancellation.clone());
    let search = if is_random {
        MultiStart::random(optimizer, &base)
    } else {
        MultiStart::around(optimizer, &base, MultiStart::USUAL_PERTURBATION)
    };
    let mut search = search.seed(run.seed).starts(*starts).shard(run.shard).skip(saver.record.finished.iter().copied());
    for (&start, checkpoint) in saver.record.unfinished.iter().flatten() {
        let saved = mdsd_io::read_launch_set(checkpoint.contents.as_bytes());
        let saved = saved.with_context(|| format!("the record's set for start {start} is damaged: pass --restart"))?;
        search = search.resume(start, saved.set(), checkpoint.iterations);
    }
    let bar = run::progress_bar(run.shard.starts(0..*starts).count() as u64)?.with_position(resumed as u64);
    saver.follow(&search, &cancellation, &bar)?;
    bar.finish_and_clear();
    ensure!(!cancellation.is_cancelled(), "interrupted: the best set so far is saved, and the same command resumes");

    let mut record = saver.record;
    record.is_complete = true;
    record.save(&run.output)?;
    let best = record.best.context("this shard has no start: raise --starts")?;
    best.write(files, &run.output)?;
    output.field("modes", modes);
    output.field("starts", record.finished.len());
    output.field("resumed_starts", resumed);
    best.print(output)
}

fn starting_set(arguments: &Arguments, given: &LabelledSet) -> Result<LaunchSet> {
    let set = given.set();
    let modes = arguments.modes;
    ensure!(set.modes() == modes, "{} has {} modes, but --modes is {modes}", arguments.start, set.modes());
    let set = launch_opt::extended_by_seed(set, arguments.add, arguments.run.seed)?;
    ensure!(arguments.keep <= set.launch_count(), "--keep is above the start's {} states", set.launch_count());
    Ok(set)
}

/// Takes into a record of version 0.1.0 the unfinished set that only its output holds.
///
/// That set counts as the first pending start's. If others are pending too it may be theirs, so all
/// begin again, and it stays the best until one beats it.
fn adopt_output(saver: &mut Saver<'_>, arguments: &Arguments, base: &LaunchSet) -> Result<()> {
    /// An output closer than this to the record's best is that set, with its cost rounded anew.
    const SAME_DB: f64 = 1e-9;
    let record = &saver.record;
    let starts = arguments.run.shard.starts(0..arguments.starts);
    let pending: Vec<u64> = starts.filter(|start| !record.finished.contains(start)).take(2).collect();
    let Some(&start) = pending.first() else { return Ok(()) };
    // A file that is gone, or that is no set of this search, has nothing to keep.
    let Ok(saved) = mdsd_io::load_launch_set(saver.path) else { return Ok(()) };
    let Some(outcome) = arguments.scored(saved.set(), base) else { return Ok(()) };

    let recorded_db = record.best.as_ref().and_then(|best| best.cost_db).unwrap_or(f64::INFINITY);
    if outcome.cost_db() < recorded_db - SAME_DB {
        let report = Report::of(start, &outcome, false);
        saver.keep_if_best(&report)?;
        if pending.len() == 1 {
            saver.keep_progress(&report)?;
        }
    }
    Ok(())
}
