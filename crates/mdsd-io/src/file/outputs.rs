//! The checks that a program makes on its outputs before it starts its work.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::atomic::Destination;
use super::ledger::Ledger;
use crate::FileKind;
use crate::error::malformed;
use crate::{Result, Saver};

/// The files that a program is about to write, so that it can refuse them before any work.
///
/// ```
/// use mdsd_io::{FileKind, Outputs, Saver};
/// let outputs = Outputs::new(Saver::new("my program")).reads(["launch.csv"]);
/// assert!(outputs.clone().writes(FileKind::Results, ["results.mat"]).check().is_ok());
/// assert!(outputs.clone().writes(FileKind::Readings, ["readings.h5"]).check().is_err());
/// assert!(outputs.writes(FileKind::Readings, ["./launch.csv"]).check().is_err());
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Outputs {
    inputs: Vec<PathBuf>,
    outputs: Vec<(FileKind, PathBuf)>,
    saver: Saver,
}

/// One name for all the names of a file, which need not exist. A device has none, and may be shared.
fn identity(path: &Path) -> Option<PathBuf> {
    match Destination::of(path) {
        Ok(Destination::File(target)) => Some(target),
        _ => None,
    }
}

impl Outputs {
    /// No files yet, for this saver to write.
    pub fn new(saver: Saver) -> Self {
        Self { inputs: Vec::new(), outputs: Vec::new(), saver }
    }

    /// Adds files that are read, and so must not be written.
    pub fn reads(mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        self.inputs.extend(paths.into_iter().map(|path| path.as_ref().to_owned()));
        self
    }

    /// Adds files that will be written.
    pub fn writes(mut self, kind: FileKind, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        self.outputs.extend(paths.into_iter().map(|path| (kind, path.as_ref().to_owned())));
        self
    }

    /// Checks every output, and writes nothing. The saver that it returns does not check them again.
    ///
    /// # Errors
    /// [`Write`](crate::Error::Write) for an output that is an input or another output under any of its names,
    /// whose extension asks for a format that its kind does not have, or that is read-only;
    /// [`WouldReplace`](crate::Error::WouldReplace).
    pub fn check(&self) -> Result<Saver> {
        let inputs: HashSet<PathBuf> = self.inputs.iter().filter_map(|path| identity(path)).collect();
        let mut taken = HashSet::new();
        for (_, path) in &self.outputs {
            let Some(target) = identity(path) else { continue };
            if inputs.contains(&target) {
                return Err(malformed("it is also an input: choose another output file").writing(path));
            }
            if !taken.insert(target) {
                return Err(malformed("it is given for two outputs: choose another file for one").writing(path));
            }
        }
        // Thousands of traces share one ledger.
        let mut ledgers = HashMap::new();
        for (kind, path) in &self.outputs {
            let destination = kind.check_name(path).and_then(|()| Ok(Destination::of(path)?.writable()?));
            if let Destination::File(target) = destination.map_err(|error| error.writing(path))? {
                let written = ledgers.entry(self.saver.ledger(*kind, path, &target)).or_insert_with_key(Ledger::read);
                self.saver.check_replacing(path, written)?;
            }
        }
        Ok(self.saver.force(true))
    }
}
