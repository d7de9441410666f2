//! A folder of numbered traces that a program writes, with or without a reference channel.

use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::write_channels;
use crate::{Error, FileKind, Result, Saver};

/// Writes the files `trace_1.csv`, `trace_2.csv`, … of a folder.
///
/// ```
/// # let parent = tempfile::tempdir()?;
/// let mut folder = mdsd_io::TraceFolder::new(parent.path().join("traces"), mdsd_io::Saver::new("my simulator"));
/// folder.prepare(1..=2)?;
/// folder.write(1, 0.0, 1e-9, &[0.0, 1.0, 0.0], None)?;
/// folder.write(2, 0.0, 1e-9, &[0.0, 1.0, 0.0], Some(&[1.0, 0.0, 0.0]))?;
///
/// // A shorter run leaves nothing of the longer one.
/// folder.prepare(1..=1)?;
/// assert!(!folder.path(2).exists());
/// # Ok::<(), mdsd_io::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TraceFolder {
    folder: PathBuf,
    saver: Saver,
    /// The numbers whose files `prepare` has checked.
    prepared: HashSet<u64>,
}

impl TraceFolder {
    /// Names the folder, and touches nothing.
    pub fn new(folder: impl Into<PathBuf>, saver: Saver) -> Self {
        Self { folder: folder.into(), saver, prepared: HashSet::new() }
    }

    /// The file of the trace with this number.
    pub fn path(&self, number: u64) -> PathBuf {
        self.folder.join(format!("trace_{number}.csv"))
    }

    /// Makes the folder for a run with these numbers, and deletes an earlier run's other traces.
    ///
    /// A file is deleted only if it has one of our names, is as this saver's author wrote it,
    /// and is neither a link nor read-only. The result is the files that stay under such a name, and so
    /// could be taken for part of the new run.
    ///
    /// # Errors
    /// [`Write`](Error::Write) if the folder cannot be made or a file deleted;
    /// [`WouldReplace`](Error::WouldReplace), with nothing deleted.
    pub fn prepare(&mut self, numbers: impl IntoIterator<Item = u64>) -> Result<Vec<PathBuf>> {
        let numbers: HashSet<u64> = numbers.into_iter().collect();
        let written = self.saver.written_beside(FileKind::Trace, &self.path(1));
        let mut stale = Vec::new();
        let mut staying = Vec::new();
        for number in self.existing().map_err(|error| Error::from(error).writing(&self.folder))? {
            let path = self.path(number);
            if numbers.contains(&number) {
                self.saver.check_replacing(&path, &written)?;
            } else if is_deletable(&path) && written.has(&path) {
                stale.push(path);
            } else {
                staying.push(path);
            }
        }
        for path in stale {
            std::fs::remove_file(&path).map_err(|error| Error::from(error).writing(&path))?;
        }
        std::fs::create_dir_all(&self.folder).map_err(|error| Error::from(error).writing(&self.folder))?;
        self.prepared = numbers;
        Ok(staying)
    }

    /// Writes one trace as [`write_trace`](crate::write_trace) does. A reference channel is a third column, `reference_a`.
    ///
    /// # Errors
    /// Those of [`Saver::write`], also around those of [`write_trace`](crate::write_trace) and for channels of unequal lengths.
    pub fn write(
        &self,
        number: u64,
        start_s: f64,
        interval_s: f64,
        currents_a: &[f64],
        reference_a: Option<&[f64]>,
    ) -> Result<()> {
        let saver = if self.prepared.contains(&number) { self.saver.force(true) } else { self.saver };
        let channels = Vec::from_iter([currents_a].into_iter().chain(reference_a));
        saver.write(self.path(number), FileKind::Trace, |file| write_channels(file, start_s, interval_s, &channels))
    }

    /// The numbers that have a file, ascending.
    fn existing(&self) -> std::io::Result<Vec<u64>> {
        let entries = match std::fs::read_dir(&self.folder) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries?,
        };
        let mut numbers = Vec::new();
        for entry in entries {
            let path = entry?.path();
            let digits = path.file_stem().and_then(|stem| stem.to_str()?.strip_prefix("trace_"));
            // Comparing the whole name rules out trace_07.csv and trace_7.txt.
            numbers.extend(digits.and_then(|digits| digits.parse().ok()).filter(|&number| self.path(number) == path));
        }
        numbers.sort_unstable();
        Ok(numbers)
    }
}

fn is_deletable(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|metadata| metadata.is_file() && !metadata.permissions().readonly())
}
