//! `mdsd find-sic`.

use std::sync::Mutex;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use launch_opt::Error;
use launch_opt::sic::Search;
use mdsd_io::FileKind;
use serde_json::json;

use crate::output::Output;
use crate::run::{self, Best, Identity, Record};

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

/// A record, and when it was last saved.
struct Saved {
    record: Record,
    at: Instant,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let Arguments { modes, first_start, starts, eigenspace, run } = arguments;
    let saver = run.check_files(FileKind::Fiducial, None, output)?;
    let settings = json!({
        "command": "find-sic", "modes": modes, "seed": run.seed, "eigenspace": eigenspace, "first_start": first_start,
    });
    let record = Record::resume(run, Identity::new(settings)?)?;
    let search = Search::new(*modes).seed(run.seed).eigenspace(*eigenspace).shard(run.shard);
    let cancellation = run::cancel_on_interrupt()?;
    let search = search.starts(record.next_start.max(*first_start)..*starts).cancellation(cancellation.clone());
    let bar = run::progress_bar(*starts)?;
    let saved = Mutex::new(Saved { record, at: Instant::now() });
    let result = search.run_observed(|next_start| {
        bar.set_position(next_start);
        let mut saved = saved.lock().expect("no panic while locked");
        if saved.at.elapsed() > run::SAVE_INTERVAL {
            saved.record.next_start = next_start;
            saved.at = Instant::now();
            // A failure here shows again at the last save, which reports it.
            let _ = saved.record.save(&run.output);
        }
    });
    bar.finish_and_clear();
    let mut record = saved.into_inner().expect("no panic while locked").record;
    if let Err(Error::SicNotFound { next_start, .. }) = result {
        record.next_start = next_start;
        record.save(&run.output)?;
        ensure!(!cancellation.is_cancelled(), "interrupted at start {next_start}: the same command resumes from there");
    }
    let found = result.context("no fiducial was written")?;
    let mut text = Vec::new();
    mdsd_io::write_fiducial(&mut text, found.fiducial())?;
    let best = Best { start: found.start(), cost_db: None, contents: String::from_utf8(text)? };
    best.write(saver, &run.output)?;
    record.best = Some(best);
    record.next_start = found.start();
    record.is_complete = true;
    record.save(&run.output)?;
    let error = stokes_core::weyl_heisenberg::overlap_error(found.fiducial())?;
    output.field("modes", modes);
    output.field("start", found.start());
    output.line(format!("{:26}{error:.1e}", "overlap_error"));
    output.data("overlap_error", error);
    Ok(())
}
