//! A folder of numbered traces that a program writes, with or without a reference channel.

use std::collections::HashSet;
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use crate::error::malformed;
use crate::{Error, Result, TraceReader, text, write_atomically, write_trace};

const HEADER: &str = "time_s,current_a";
const HEADER_WITH_REFERENCE: &str = "time_s,current_a,reference_a";

/// The first rows of a file, which show who wrote it.
const TELLING_BYTES: u64 = 1024;

/// Writes the files `trace_1.csv`, `trace_2.csv`, … of a folder.
///
/// ```
/// # let parent = tempfile::tempdir()?;
/// let folder = mdsd_io::TraceFolder::new(parent.path().join("traces"));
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
}

impl TraceFolder {
    /// Names the folder, and touches nothing.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into() }
    }

    /// The file of the trace with this number.
    pub fn path(&self, number: u64) -> PathBuf {
        self.folder.join(format!("trace_{number}.csv"))
    }

    /// Makes the folder for a run with these numbers, and deletes an earlier run's other traces.
    ///
    /// A file is deleted only if it has one of our names, our header and our way of writing numbers,
    /// and is neither a link nor read-only. The result is the files that stay under such a name, and so
    /// could be taken for part of the new run.
    ///
    /// # Errors
    /// [`Write`](Error::Write) if the folder cannot be made or a file deleted; or, with nothing deleted,
    /// if the run would replace a trace that something else wrote.
    pub fn prepare(&self, numbers: impl IntoIterator<Item = u64>) -> Result<Vec<PathBuf>> {
        let numbers: HashSet<u64> = numbers.into_iter().collect();
        let mut stale = Vec::new();
        let mut staying = Vec::new();
        for number in self.existing().map_err(|error| Error::from(error).writing(&self.folder))? {
            let path = self.path(number);
            if numbers.contains(&number) {
                if is_foreign_trace(&path) {
                    return Err(malformed("it is a trace from elsewhere: choose another folder").writing(&path));
                }
            } else if is_deletable(&path) && is_ours(&path) {
                stale.push(path);
            } else {
                staying.push(path);
            }
        }
        for path in stale {
            std::fs::remove_file(&path).map_err(|error| Error::from(error).writing(&path))?;
        }
        std::fs::create_dir_all(&self.folder).map_err(|error| Error::from(error).writing(&self.folder))?;
        Ok(staying)
    }

    /// Writes one trace as [`write_trace`] does. A reference channel is a third column, `reference_a`.
    ///
    /// # Errors
    /// [`Write`](Error::Write), around those of [`write_trace`] and [`write_atomically`], or for channels of
    /// unequal lengths.
    pub fn write(
        &self,
        number: u64,
        start_s: f64,
        interval_s: f64,
        currents_a: &[f64],
        reference_a: Option<&[f64]>,
    ) -> Result<()> {
        let path = self.path(number);
        let written = write_atomically(&path, |file| match reference_a {
            Some(reference_a) => write_two_channels(file, start_s, interval_s, currents_a, reference_a),
            None => write_trace(file, start_s, interval_s, currents_a),
        });
        written.map_err(|error| error.writing(&path))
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

fn write_two_channels(
    output: &mut dyn Write,
    start_s: f64,
    interval_s: f64,
    currents_a: &[f64],
    reference_a: &[f64],
) -> Result<()> {
    let time = |index: usize| start_s + index as f64 * interval_s;
    let is_finite = time(currents_a.len()).is_finite() && currents_a.iter().chain(reference_a).all(|x| x.is_finite());
    if !(is_finite && interval_s > 0.0 && currents_a.len() == reference_a.len()) {
        return Err(malformed("a trace needs finite numbers, a positive interval and channels of one length"));
    }
    writeln!(output, "{HEADER_WITH_REFERENCE}")?;
    text::write_rows(output, currents_a.len(), 3, |index, row| {
        for value in [time(index), currents_a[index]] {
            text::push_number(row, value);
            row.push(b',');
        }
        text::push_number(row, reference_a[index]);
    })
}

fn is_deletable(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|metadata| metadata.is_file() && !metadata.permissions().readonly())
}

fn is_foreign_trace(path: &Path) -> bool {
    path.is_file() && !is_ours(path) && crate::open(path).and_then(|file| TraceReader::new().read(file)).is_ok()
}

/// Whether the first rows are, byte for byte, what we would write for their numbers.
fn is_ours(path: &Path) -> bool {
    let mut start = String::new();
    if std::fs::File::open(path).and_then(|file| file.take(TELLING_BYTES).read_to_string(&mut start)).is_err() {
        return false;
    }
    // The last row may be cut short.
    let Some((whole_rows, _)) = start.rsplit_once('\n') else { return false };
    let Some((HEADER | HEADER_WITH_REFERENCE, rows)) = whole_rows.split_once('\n') else { return false };
    rows.split([',', '\n']).all(|cell| {
        let mut ours = Vec::new();
        cell.parse().is_ok_and(|value| {
            text::push_number(&mut ours, value);
            ours == cell.as_bytes()
        })
    })
}
