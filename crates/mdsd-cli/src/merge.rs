//! `mdsd merge`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::files;
use crate::output::Output;
use crate::run::Record;

#[derive(clap::Args)]
pub struct Arguments {
    /// The shards' output files, each with its .run.json beside it
    #[arg(required = true)]
    shards: Vec<PathBuf>,
    /// The file to write
    #[arg(short, long)]
    output: PathBuf,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    files::check_outputs([&arguments.output], &arguments.shards)?;
    let records: Vec<Record> = arguments.shards.iter().map(|path| Record::load(path)).collect::<Result<_>>()?;
    let first = &records[0];
    for (record, path) in records.iter().zip(&arguments.shards) {
        let is_same_run = record.settings == first.settings && record.shard.1 == first.shard.1;
        ensure!(is_same_run, "{} is from a run with other settings: merge the shards of one run", path.display());
    }
    let complete: BTreeSet<u64> =
        records.iter().filter(|record| record.is_complete).map(|record| record.shard.0).collect();
    if (complete.len() as u64) < first.shard.1 {
        output.warn(format!(
            "only {} of {} shards are here and complete, so one whole run may differ",
            complete.len(),
            first.shard.1
        ));
    }
    let best =
        records.iter().filter_map(|record| record.best.as_ref()).reduce(|a, b| if b.beats(Some(a)) { b } else { a });
    let best = best.context("no shard has a result yet")?;
    best.write(&arguments.output)?;
    output.field("best_start", best.start);
    output.field("penalty_db", best.penalty_db);
    Ok(())
}
