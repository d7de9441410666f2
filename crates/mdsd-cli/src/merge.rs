//! `mdsd merge`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::output::Output;
use crate::run::{Record, record_path};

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
    let records: Vec<Record> = arguments.shards.iter().map(|path| Record::load(path)).collect::<Result<_>>()?;
    let first = &records[0];
    let inputs = output.files().reads(&arguments.shards).reads(arguments.shards.iter().map(|path| record_path(path)));
    let saver = inputs.writes(first.search.file_kind(), [&arguments.output]).check()?;

    let (_, shard_count) = first.shard;
    let mut complete = BTreeSet::new();
    let mut best = None;
    for (record, path) in records.iter().zip(&arguments.shards) {
        let (index, count) = record.shard;
        let is_same_run = record.search.is_same_as(&first.search) && count == shard_count;
        ensure!(is_same_run, "{} is from a run with other settings: merge the shards of one run", path.display());
        if record.is_complete {
            complete.insert(index);
        }
        if let Some(own) = &record.best
            && own.beats(best)
        {
            best = Some(own);
        }
    }
    if (complete.len() as u64) < shard_count {
        let here = complete.len();
        output.warn(format!("only {here} of {shard_count} shards are here and complete, so one whole run may differ"));
    }
    let best = best.context("no shard has a result yet")?;
    best.write(saver, &arguments.output)?;
    best.print(output)
}
