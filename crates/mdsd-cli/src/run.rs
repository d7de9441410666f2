//! What long searches share: the record that lets them resume and merge, progress, and Ctrl-C.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use launch_opt::{Cancellation, Shard};
use serde::{Deserialize, Serialize};

use crate::files::{self, Format};

const FORMAT_VERSION: u32 = 1;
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

fn parse_shard(text: &str) -> Result<Shard> {
    let (index, count) = text.split_once('/').context("write it as I/K, for example 0/4")?;
    Ok(Shard::new(index.parse()?, count.parse()?)?)
}

#[derive(Serialize, Deserialize)]
pub struct Record {
    format_version: u32,
    /// Everything that decides what start k gives.
    pub settings: serde_json::Value,
    pub shard: (u64, u64),
    /// The starts that `optimize` finished.
    pub finished: BTreeSet<u64>,
    /// Where `find-sic` goes on.
    pub next_start: u64,
    pub is_complete: bool,
    pub best: Option<Best>,
}

/// It holds the result file itself, so that one atomic write saves a start and its result.
#[derive(Serialize, Deserialize)]
pub struct Best {
    pub start: u64,
    /// `None` for a fiducial.
    pub penalty_db: Option<f64>,
    pub contents: String,
}

impl Best {
    pub fn beats(&self, other: Option<&Self>) -> bool {
        other.is_none_or(|other| (self.penalty_db, self.start) < (other.penalty_db, other.start))
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let text = self.contents.as_bytes();
        files::write(path, |file| match (Format::of(path), self.penalty_db) {
            (Format::Text, _) => Ok(file.write_all(text)?),
            (format, Some(_)) => format.write_set(file, mdsd_io::read_launch_set(text)?.set()),
            (format, None) => format.write_array(file, "fiducial", ndarray::aview1(&mdsd_io::read_fiducial(text)?)),
        })
    }
}

pub fn record_path(output: &Path) -> PathBuf {
    let mut name = output.as_os_str().to_owned();
    name.push(".run.json");
    name.into()
}

impl Record {
    pub fn load(output: &Path) -> Result<Self> {
        let path = record_path(output);
        let parse = || anyhow::Ok(serde_json::from_slice::<Self>(&std::fs::read(&path)?)?);
        let record = parse().with_context(|| format!("cannot read the run's record {}", path.display()))?;
        ensure!(record.format_version == FORMAT_VERSION, "{} is from a later version of mdsd", path.display());
        Ok(record)
    }

    /// The record of the same run if there is one, and otherwise a new one.
    pub fn resume(arguments: &Arguments, settings: serde_json::Value) -> Result<Self> {
        let shard = (arguments.shard.index(), arguments.shard.count());
        if !arguments.restart && record_path(&arguments.output).exists() {
            let record = Self::load(&arguments.output)?;
            if record.settings == settings && record.shard == shard {
                return Ok(Self { is_complete: false, ..record });
            }
            let path = arguments.output.display();
            ensure!(
                record.is_complete,
                "{path} belongs to an unfinished run with other settings: choose another file, or pass --restart"
            );
        }
        Ok(Self {
            format_version: FORMAT_VERSION,
            settings,
            shard,
            finished: BTreeSet::new(),
            next_start: 0,
            is_complete: false,
            best: None,
        })
    }

    pub fn save(&self, output: &Path) -> Result<()> {
        files::write_json(&record_path(output), self)
    }
}

pub fn cancel_on_interrupt() -> Result<Cancellation> {
    let cancellation = Cancellation::new();
    let handle = cancellation.clone();
    ctrlc::set_handler(move || handle.cancel())?;
    Ok(cancellation)
}

pub fn progress_bar(starts: u64) -> Result<ProgressBar> {
    Ok(ProgressBar::new(starts)
        .with_style(ProgressStyle::with_template("{elapsed_precise} {bar:30} {pos}/{len} starts {msg}")?))
}
