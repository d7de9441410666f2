//! What long searches share: the record that lets them resume and merge, progress, and Ctrl-C.

mod identity;
mod record;
mod signals;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use launch_opt::Shard;
use mdsd_io::{FileKind, Outputs, Saver};

use crate::output::Output;
pub use identity::Identity;
pub use record::{Best, Checkpoint, Record, record_path};
pub use signals::cancel_on_interrupt;

/// The most work that a kill may cost.
pub const SAVE_INTERVAL: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Arguments {
    /// The seed of the random starts
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Run only the starts k with k mod K = I, for I from 0 to K − 1
    #[arg(long, value_name = "I/K", default_value = "0/1", value_parser = parse_shard)]
    pub shard: Shard,
    /// Discard the record of an earlier run to the same file
    #[arg(long)]
    restart: bool,
    /// The file to write; the run's record goes beside it, with .run.json added
    #[arg(short, long)]
    pub output: PathBuf,
}

impl Arguments {
    /// Refuses, before any work, an output or a record that must not be written.
    ///
    /// A record shows by itself which search wrote it and what, so a run resumes in any folder and from any release.
    pub fn check_files(&self, kind: FileKind, input: Option<&Path>, output: &Output) -> Result<Saver> {
        let record = Record::load(&self.output).ok().filter(|record| record.search.file_kind() == kind);
        let check = |kind, path: &Path, is_own: bool| {
            let saver = if is_own { output.saver().force(true) } else { output.saver() };
            Outputs::new(saver).reads(input).writes(kind, [path]).check()
        };
        check(FileKind::Json, &record_path(&self.output), record.is_some())?;
        Ok(check(kind, &self.output, record.is_some_and(|record| record.accounts_for(&self.output)))?)
    }
}

fn parse_shard(text: &str) -> Result<Shard> {
    let (index, count) = text.split_once('/').context("write it as I/K, for example 0/4")?;
    Ok(Shard::new(index.parse()?, count.parse()?)?)
}

pub fn progress_bar(starts: u64) -> Result<ProgressBar> {
    Ok(ProgressBar::new(starts)
        .with_style(ProgressStyle::with_template("{elapsed_precise} {bar:30} {pos}/{len} starts {msg}")?))
}
