//! `mdsd find-sic`.

use std::sync::Mutex;
use std::time::Instant;

use anyhow::{Context, Result};
use launch_opt::Error;
use launch_opt::sic::Search;
use serde_json::json;

use crate::output::Output;
use crate::run::{self, Best, Record};

#[derive(clap::Args)]
pub struct Arguments {
    /// The number of modes
    #[arg(long)]
    modes: usize,
    /// The first start to try
    #[arg(long, default_value_t = 0)]
    first_start: u64,
    /// Give up at this start
    #[arg(long, default_value_t = 10_000_000)]
    starts: u64,
    /// The eigenspace of Zauner's unitary: 0, 1 or 2
    #[arg(long, default_value_t = 0)]
    eigenspace: usize,
    #[command(flatten)]
    run: run::Arguments,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let Arguments { modes, first_start, starts, eigenspace, run } = arguments;
    let settings = json!({"command": "find-sic", "modes": modes, "seed": run.seed, "eigenspace": eigenspace, "first_start": first_start});
    let record = Record::resume(run, settings)?;
    let search = Search::new(*modes).seed(run.seed).eigenspace(*eigenspace).shard(run.shard);
    let search = search.starts(record.next_start.max(*first_start)..*starts).cancellation(run::cancel_on_interrupt()?);
    let bar = run::progress_bar(*starts)?;
    let state = Mutex::new((record, Instant::now()));
    let result = search.run_observed(|next_start| {
        bar.set_position(next_start);
        let (record, saved) = &mut *state.lock().expect("no panic while locked");
        if saved.elapsed() > run::SAVE_INTERVAL {
            (record.next_start, *saved) = (next_start, Instant::now());
            // A failure here shows again at the last save, which reports it.
            let _ = record.save(&run.output);
        }
    });
    bar.finish_and_clear();
    let (mut record, _) = state.into_inner().expect("no panic while locked");
    if let Err(Error::SicNotFound { next_start, .. }) = result {
        record.next_start = next_start;
        record.save(&run.output)?;
    }
    let found = result.context("no fiducial was written")?;
    let mut text = Vec::new();
    mdsd_io::write_fiducial(&mut text, found.fiducial())?;
    let best = Best { start: found.start(), penalty_db: None, contents: String::from_utf8(text)? };
    best.write(&run.output)?;
    (record.best, record.next_start, record.is_complete) = (Some(best), found.start(), true);
    record.save(&run.output)?;
    let error = stokes_core::weyl_heisenberg::overlap_error(found.fiducial())?;
    output.field("modes", modes);
    output.field("start", found.start());
    output.line(format!("{:26}{error:.1e}", "overlap_error"));
    output.data("overlap_error", error);
    Ok(())
}
