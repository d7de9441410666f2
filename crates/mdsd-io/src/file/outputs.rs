//! The checks that a program makes on its outputs before it starts its work.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::atomic::Destination;
use crate::FileKind;
use crate::error::malformed;
use crate::{Error, Result};

/// The files that a program is about to write, so that it can refuse them before any work.
///
/// ```
/// use mdsd_io::{FileKind, Outputs};
/// let outputs = Outputs::new().reads(["launch.csv"]);
/// assert!(outputs.clone().writes(FileKind::Results, ["results.mat"]).check().is_ok());
/// assert!(outputs.clone().writes(FileKind::Readings, ["readings.h5"]).check().is_err());
/// assert!(outputs.writes(FileKind::Readings, ["./launch.csv"]).check().is_err());
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Outputs {
    inputs: Vec<PathBuf>,
    outputs: Vec<(FileKind, PathBuf)>,
    replaces_other_kinds: bool,
}

/// One name for all the names of a file, which need not exist. A device has none, and may be shared.
fn identity(path: &Path) -> Option<PathBuf> {
    match Destination::of(path) {
        Ok(Destination::File(target)) => Some(target),
        _ => None,
    }
}

impl Outputs {
    /// No files yet.
    pub fn new() -> Self {
        Self::default()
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

    /// Allows an output to replace a file of another kind, such as readings by a launch set.
    pub fn replace_other_kinds(self, replaces_other_kinds: bool) -> Self {
        Self { replaces_other_kinds, ..self }
    }

    /// Checks every output, and writes nothing. An empty or unknown file may always be replaced.
    ///
    /// # Errors
    /// [`Write`](Error::Write) for an output that is an input or another output under any of its names,
    /// whose extension asks for a format that its kind does not have, or that is read-only;
    /// [`OtherKind`](Error::OtherKind) for one that holds something else.
    pub fn check(&self) -> Result<()> {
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
        self.outputs.iter().try_for_each(|(kind, path)| self.check_one(*kind, path))
    }

    fn check_one(&self, kind: FileKind, path: &Path) -> Result<()> {
        kind.check_name(path).map_err(|error| error.writing(path))?;
        let destination = Destination::of(path).and_then(Destination::writable);
        let destination = destination.map_err(|error| Error::from(error).writing(path))?;
        if self.replaces_other_kinds || !matches!(destination, Destination::File(_)) {
            return Ok(());
        }
        match &FileKind::of_contents(path)[..] {
            kinds @ [found, ..] if !kinds.contains(&kind) => {
                Err(Error::OtherKind { path: path.to_owned(), found: *found, wanted: kind })
            }
            _ => Ok(()),
        }
    }
}
