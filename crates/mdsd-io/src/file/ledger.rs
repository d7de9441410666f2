//! Which files of a folder we wrote, and on whose behalf.
//!
//! Simulated readings look like measured ones, and a mark within a table would trip the programs that read it. So a hidden
//! file beside them has a line for each that was written: its length, its checksum and its author. It knows a file by
//! its contents, so one that was edited is no longer ours. Lines are only appended, which lets several processes share it.

use std::collections::HashSet;
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flate2::{Crc, CrcWriter};

use crate::Result;

const NAME: &str = ".mdsd-written";

/// One author's part of a folder's ledger.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Ledger {
    path: PathBuf,
    author: &'static str,
}

/// The lengths and checksums of that author's files. Lengths are modulo 2³², as a [`Crc`] counts them.
pub(crate) struct Written {
    lengths: HashSet<u32>,
    contents: HashSet<(u32, u32)>,
}

impl Ledger {
    pub fn new(folder: &Path, author: &'static str) -> Self {
        Self { path: folder.join(NAME), author }
    }

    /// A ledger that is missing or damaged knows fewer files, which only protects more.
    pub fn read(&self) -> Written {
        let text = std::fs::read(&self.path).unwrap_or_default();
        let entry = |line: &str| {
            let (length, rest) = line.split_once(' ')?;
            let (sum, _) = rest.split_once(' ').filter(|&(_, author)| author == self.author)?;
            Some((length.parse().ok()?, sum.parse().ok()?))
        };
        let contents: HashSet<(u32, u32)> = String::from_utf8_lossy(&text).lines().filter_map(entry).collect();
        Written { lengths: contents.iter().map(|&(length, _)| length).collect(), contents }
    }

    /// Enters what `write` sends to `output`. Call it before the file gets its name, so that a kill leaves none unknown.
    pub fn enter(&self, output: &mut dyn Write, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let mut counted = CrcWriter::new(output);
        write(&mut counted)?;
        let (length, sum) = key(counted.crc());
        let line = format!("{length} {sum} {}\n", self.author);
        // The file itself matters more. Without its line, it is only protected from its own author too.
        let _ = OpenOptions::new()
            .create(true)
            .append(true)
            .open(&self.path)
            .and_then(|mut file| file.write_all(line.as_bytes()));
        Ok(())
    }
}

impl Written {
    /// Whether nothing would be lost with this file: it is missing, empty, or as the author wrote it.
    pub fn may_replace(&self, path: &Path) -> bool {
        path.metadata().map_or(true, |existing| existing.len() == 0) || self.has(path)
    }

    pub fn has(&self, path: &Path) -> bool {
        let is_entered = || {
            let mut file = File::open(path)?;
            // The length spares us reading a long measurement.
            if !self.lengths.contains(&(file.metadata()?.len() as u32)) {
                return Ok(false);
            }
            let mut counted = CrcWriter::new(io::sink());
            io::copy(&mut file, &mut counted)?;
            io::Result::Ok(self.contents.contains(&key(counted.crc())))
        };
        is_entered().unwrap_or(false)
    }
}

fn key(crc: &Crc) -> (u32, u32) {
    (crc.amount(), crc.sum())
}
