//! `mdsd optimize`.

use std::path::Path;
use std::sync::Mutex;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use indicatif::ProgressBar;
use launch_opt::{Cancellation, MultiStart, Optimizer, Outcome, Progress, StartObserver, StopReason};
use serde_json::json;
use stokes_core::{LaunchSet, random};

use crate::design::{self, Kind};
use crate::files::{self, Format};
use crate::output::Output;
use crate::run::{self, Best, Record};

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
    #[command(flatten)]
    run: run::Arguments,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let Arguments { modes, method, starts, max_iterations, keep, phase_only, run, .. } = arguments;
    let kind = Kind::from_str(&arguments.start, true).ok();
    let base = starting_set(arguments, kind, output)?;
    let settings = json!({
        "command": "optimize", "modes": modes, "seed": run.seed, "method": method, "max_iterations": max_iterations,
        "keep": keep, "phase_only": phase_only, "is_random": kind == Some(Kind::Random), "start": fingerprint(&base),
    });
    let record = Record::resume(run, settings)?;
    let resumed = record.finished.len();
    let cancellation = run::cancel_on_interrupt()?;
    let optimizer = Optimizer::new().max_iterations(*max_iterations).fixed(0..*keep).phase_only(*phase_only);
    let optimizer = optimizer.cancellation(cancellation.clone()).method(match method {
        Method::Lbfgs => launch_opt::Method::Lbfgs,
        Method::Projected => launch_opt::Method::Projected,
        Method::Hyperspherical => launch_opt::Method::Hyperspherical,
    });
    let search = if kind == Some(Kind::Random) {
        MultiStart::random(optimizer, &base)
    } else {
        MultiStart::around(optimizer, &base, 0.1)
    };
    let search = search.seed(run.seed).starts(*starts).shard(run.shard).skip(record.finished.iter().copied());
    let bar = run::progress_bar(run.shard.starts(0..*starts).count() as u64)?.with_position(resumed as u64);
    let state = Mutex::new(State { record, unfinished: None, saved: Instant::now(), failure: None });
    let saver = Saver { path: &run.output, bar, cancellation, state };
    search.run_observed(&saver)?;
    saver.bar.finish_and_clear();

    let State { mut record, failure, .. } = saver.state.into_inner().expect("no panic while locked");
    failure.map_or(Ok(()), Err)?;
    ensure!(
        !saver.cancellation.is_cancelled(),
        "interrupted: the best set so far is saved, and the same command resumes"
    );
    record.is_complete = true;
    record.save(&run.output)?;
    let best = record.best.context("this shard has no start: raise --starts")?;
    best.write(&run.output)?;
    output.field("modes", modes);
    output.field("starts", record.finished.len());
    output.field("resumed_starts", resumed);
    output.field("best_start", best.start);
    output.field("penalty_db", best.penalty_db);
    Ok(())
}

fn starting_set(arguments: &Arguments, kind: Option<Kind>, output: &mut Output) -> Result<LaunchSet> {
    let (modes, seed) = (arguments.modes, arguments.run.seed);
    let mut set = match kind {
        Some(kind) => design::build(kind, modes, None, seed)?,
        None => {
            files::check_outputs(
                [&arguments.run.output, &run::record_path(&arguments.run.output)],
                [&arguments.start],
            )?;
            files::read_set(Path::new(&arguments.start), None, output)?.set().clone()
        }
    };
    ensure!(set.modes() == modes, "{} has {} modes, but --modes is {modes}", arguments.start, set.modes());
    if arguments.add > 0 {
        set = launch_opt::extended(&set, arguments.add, &mut random::seeded(seed, u64::MAX))?;
    }
    ensure!(arguments.keep <= set.launch_count(), "--keep is above the start's {} states", set.launch_count());
    Ok(set)
}

/// FNV-1a, which unlike the standard hasher is the same in every release.
fn fingerprint(set: &LaunchSet) -> String {
    let bytes = set.all_states().into_iter().flat_map(|z| [z.re, z.im]).flat_map(f64::to_le_bytes);
    format!(
        "{:016x}",
        bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
    )
}

struct Saver<'a> {
    path: &'a Path,
    bar: ProgressBar,
    cancellation: Cancellation,
    state: Mutex<State>,
}

struct State {
    record: Record,
    /// The best among the starts that are still running or were interrupted.
    unfinished: Option<Best>,
    saved: Instant,
    failure: Option<anyhow::Error>,
}

/// A set as the record holds it, and as its file does if that is an array.
struct Encoded {
    text: String,
    array: Option<Vec<u8>>,
}

impl Encoded {
    fn set(path: &Path, set: &LaunchSet) -> Result<Self> {
        let (mut text, mut array, format) = (Vec::new(), Vec::new(), Format::of(path));
        mdsd_io::write_launch_set(&mut text, set)?;
        if format != Format::Text {
            format.write_set(&mut array, set)?;
        }
        Ok(Self { text: String::from_utf8(text)?, array: (format != Format::Text).then_some(array) })
    }
}

impl Saver<'_> {
    fn offer(
        &self,
        start: u64,
        penalty_db: f64,
        set: impl FnOnce() -> launch_opt::Result<LaunchSet>,
        is_finished: bool,
    ) {
        let lock = || self.state.lock().expect("no panic while locked");
        let mut best = Best { start, penalty_db: Some(penalty_db), contents: String::new() };
        let is_contender = best.beats(lock().record.best.as_ref());
        // Formatting runs on the pool, which may call back here, so it is done outside the lock.
        let format = || set().map_err(Into::into).and_then(|set| Encoded::set(self.path, &set));
        let contents = is_contender.then(format);
        let state = &mut *lock();
        let save = || {
            if let Some(encoded) = contents.transpose()?.filter(|_| best.beats(state.record.best.as_ref())) {
                best.contents = encoded.text;
                if best.beats(state.unfinished.as_ref()) {
                    let bytes = encoded.array.as_deref().unwrap_or(best.contents.as_bytes());
                    files::write(self.path, |file| Ok(file.write_all(bytes)?))?;
                }
                let slot = if is_finished { &mut state.record.best } else { &mut state.unfinished };
                if best.beats(slot.as_ref()) {
                    *slot = Some(best);
                }
            }
            state.record.finished.extend(is_finished.then_some(start));
            state.record.save(self.path)
        };
        if let Err(error) = save() {
            state.failure = Some(error);
            self.cancellation.cancel();
        }
    }
}

impl StartObserver for Saver<'_> {
    fn step(&self, start: u64, progress: &Progress<'_>) {
        self.bar.set_message(format!("start {start}, step {}: {:.6} dB", progress.iteration(), progress.penalty_db()));
        let mut state = self.state.lock().expect("no panic while locked");
        if state.saved.elapsed() > run::SAVE_INTERVAL {
            state.saved = Instant::now();
            drop(state);
            self.offer(start, progress.penalty_db(), || progress.set(), false);
        }
    }

    fn finished(&self, start: u64, outcome: &Outcome) {
        self.offer(
            start,
            outcome.penalty_db(),
            || Ok(outcome.set().clone()),
            outcome.stop_reason() != StopReason::Cancelled,
        );
        self.bar.inc(1);
    }
}
