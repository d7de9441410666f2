//! The record beside a search's output, from which it resumes and its shards merge.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use mdsd_io::Saver;
use serde::{Deserialize, Serialize};

use super::{Arguments, Identity};
use crate::output::Output;

/// A field that older versions can ignore needs no new version.
const FORMAT_VERSION: u32 = 1;

/// It holds the results themselves, so that one atomic write saves a start with its result.
#[derive(Serialize, Deserialize)]
pub struct Record {
    format_version: u32,
    #[serde(flatten)]
    pub search: Identity,
    /// The shard's index, and the number of shards.
    pub shard: (u64, u64),
    /// The starts that `optimize` finished.
    pub finished: BTreeSet<u64>,
    /// Where `find-sic` goes on.
    pub next_start: u64,
    pub is_complete: bool,
    /// What the output holds: the best of all the starts, finished or not.
    pub best: Option<Best>,
    /// Where the other starts of `optimize` go on. Version 0.1.0 kept none, and had the best of them in
    /// its output alone.
    pub unfinished: Option<BTreeMap<u64, Checkpoint>>,
}

#[derive(Serialize, Deserialize)]
pub struct Best {
    pub start: u64,
    /// What the search minimized, and `None` for a fiducial.
    #[serde(rename = "penalty_db")]
    pub cost_db: Option<f64>,
    /// The set or the fiducial, as CSV.
    pub contents: String,
}

#[derive(Serialize, Deserialize)]
pub struct Checkpoint {
    pub iterations: usize,
    /// The set, as CSV.
    pub contents: String,
}

impl Best {
    /// The lower cost wins, and then the lower start.
    pub fn beats(&self, other: Option<&Self>) -> bool {
        other.is_none_or(|other| (self.cost_db, self.start) < (other.cost_db, other.start))
    }

    pub fn write(&self, saver: Saver, path: &Path) -> Result<()> {
        let text = self.contents.as_bytes();
        match self.cost_db {
            Some(_) => saver.launch_set(path, &mdsd_io::read_launch_set(text)?)?,
            None => saver.fiducial(path, &mdsd_io::read_fiducial(text)?)?,
        }
        Ok(())
    }

    /// A set's penalty is null where it is infinite.
    pub fn print(&self, output: &mut Output) -> Result<()> {
        let labelled = self.cost_db.map(|_| mdsd_io::read_launch_set(self.contents.as_bytes())).transpose()?;
        let set = labelled.as_ref().map(|labelled| labelled.set());
        output.field("best_start", self.start);
        output.field("penalty_db", set.and_then(|set| set.penalty_db().ok()));
        match set.filter(|set| set.mode_groups().is_none()) {
            Some(set) => output.field("least_squares_penalty_db", set.least_squares_penalty_db().ok()),
            None => output.field("least_squares_penalty_db", self.cost_db),
        }
        Ok(())
    }

    fn is_in(&self, path: &Path) -> mdsd_io::Result<bool> {
        let text = self.contents.as_bytes();
        Ok(match self.cost_db {
            Some(_) => mdsd_io::load_launch_set(path)?.set() == mdsd_io::read_launch_set(text)?.set(),
            None => mdsd_io::load_fiducial(path, None)? == mdsd_io::read_fiducial(text)?,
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

    /// Whether the file holds this record's result. A stopped run of version 0.1.0 has its set there alone.
    pub fn accounts_for(&self, output: &Path) -> bool {
        let holds_unfinished = self.unfinished.is_none() && !self.is_complete;
        self.best.as_ref().is_some_and(|best| best.is_in(output).unwrap_or(false))
            || (holds_unfinished && mdsd_io::load_launch_set(output).is_ok())
    }

    /// The record of the same run if there is one, and otherwise a new one.
    pub fn resume(arguments: &Arguments, search: Identity) -> Result<Self> {
        let shard = (arguments.shard.index(), arguments.shard.count());
        if !arguments.restart && record_path(&arguments.output).exists() {
            let record = Self::load(&arguments.output)?;
            if record.search.is_same_as(&search) && record.shard == shard {
                return Ok(Self { search, is_complete: false, ..record });
            }
            let path = arguments.output.display();
            ensure!(
                record.is_complete,
                "{path} belongs to an unfinished run with other settings: choose another file, or pass --restart"
            );
        }
        Ok(Self {
            format_version: FORMAT_VERSION,
            search,
            shard,
            finished: BTreeSet::new(),
            next_start: 0,
            is_complete: false,
            best: None,
            unfinished: Some(BTreeMap::new()),
        })
    }

    pub fn save(&self, output: &Path) -> Result<()> {
        let path = record_path(output);
        mdsd_io::write_atomically(&path, |file| Ok(serde_json::to_writer(file, self).map_err(std::io::Error::from)?))
            .with_context(|| format!("cannot write {}", path.display()))
    }
}
