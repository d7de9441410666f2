//! Writes a file in the format that its name asks for, whole or not at all, and never over another's.

use std::io::Write;
use std::path::Path;

use ndarray::AsArray;
use num_complex::Complex64;

use super::atomic::Destination;
use super::ledger::{Ledger, Written};
use super::{FileFormat, write_atomically};
use crate::FileKind;
use crate::error::malformed;
use crate::{AnyArray, ArrayWriter, Error, LabelledSet, Readings, Result, Schedule};

/// Turns the commas between cells into tabs.
struct Tabbed<'a> {
    output: &'a mut dyn Write,
    is_in_quotes: bool,
}

impl Write for Tabbed<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let mut changed = bytes.to_vec();
        for byte in &mut changed {
            self.is_in_quotes ^= *byte == b'"';
            if *byte == b',' && !self.is_in_quotes {
                *byte = b'\t';
            }
        }
        self.output.write_all(&changed).map(|()| bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.output.flush()
    }
}

fn write_arrays<'a>(
    output: &mut dyn Write,
    format: FileFormat,
    mut arrays: Vec<(&'a str, AnyArray<'a>)>,
) -> Result<()> {
    let writer = ArrayWriter::new();
    match format {
        FileFormat::Npy => writer.npy(output, arrays.swap_remove(0).1),
        FileFormat::Mat => {
            writer.mat(output, arrays.into_iter().map(|(key, array)| (key, array.with_stack_axis_last())))
        }
        _ => writer.npz(output, arrays),
    }
}

/// Saves files on behalf of an *author*, such as a subcommand, and replaces only an empty file or one that the same author
/// wrote and that has not changed since. A hidden file `.mdsd-written` in the folder remembers which those are.
///
/// Each `save_` function is its own author.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("readings.csv");
/// use mdsd_io::{Quantity, Readings, Saver};
/// let readings = Readings::new(["1"])?.with(Quantity::DelayPs, vec![2.0])?;
/// Saver::new("the bench").readings(&path, &readings)?;
/// Saver::new("the bench").readings(&path, &readings)?;
/// assert!(mdsd_io::save_readings(&path, &readings).is_err());
/// Saver::new("the simulator").force(true).readings(&path, &readings)?;
/// # Ok::<(), mdsd_io::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Saver {
    author: &'static str,
    is_forced: bool,
}

impl Saver {
    /// For this author, whose name is one line.
    pub const fn new(author: &'static str) -> Self {
        Self { author, is_forced: false }
    }

    /// Sets whether any file may be replaced.
    #[must_use]
    pub const fn force(self, is_forced: bool) -> Self {
        Self { is_forced, ..self }
    }

    /// The ledger of a file at `path`, which leads to `target`.
    pub(super) fn ledger(self, kind: FileKind, path: &Path, target: &Path) -> Ledger {
        // Scripts take all of a folder's files for traces, so their ledger stands beside that folder.
        let beside_folder = path.parent().filter(|folder| kind == FileKind::Trace && folder.file_name().is_some());
        let above = beside_folder.and_then(Path::parent);
        Ledger::new(above.or(target.parent()).unwrap_or(target), self.author)
    }

    /// The files that this author wrote where one of this kind is to go.
    pub(crate) fn written_beside(self, kind: FileKind, path: &Path) -> Written {
        self.ledger(kind, path, path).read()
    }

    pub(crate) fn check_replacing(self, path: &Path, written: &Written) -> Result<()> {
        match self.is_forced || written.may_replace(path) {
            true => Ok(()),
            false => Err(Error::WouldReplace { path: path.to_owned(), author: self.author }),
        }
    }

    /// Saves what `write` writes, as a file of this kind.
    ///
    /// # Errors
    /// [`WouldReplace`](Error::WouldReplace); [`Write`](Error::Write) for an extension that does not suit the kind, and
    /// around those of [`write_atomically`].
    pub fn write(
        self,
        path: impl AsRef<Path>,
        kind: FileKind,
        write: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        let path = path.as_ref();
        let destination = kind.check_name(path).and_then(|()| Ok(Destination::of(path)?));
        let written = match destination.map_err(|error| error.writing(path))? {
            Destination::File(target) => {
                let ledger = self.ledger(kind, path, &target);
                if !self.is_forced && target.exists() {
                    self.check_replacing(path, &ledger.read())?;
                }
                write_atomically(path, |output| ledger.enter(output, write))
            }
            _ => write_atomically(path, write),
        };
        written.map_err(|error| error.writing(path))
    }

    /// `write` is given the format, and writes CSV for either kind of text.
    fn save(
        self,
        path: &Path,
        kind: FileKind,
        write: impl FnOnce(&mut dyn Write, FileFormat) -> Result<()>,
    ) -> Result<()> {
        let format = FileFormat::of(path).unwrap_or(FileFormat::Csv);
        self.write(path, kind, |output| match format {
            FileFormat::Tsv => write(&mut Tabbed { output, is_in_quotes: false }, format),
            _ => write(output, format),
        })
    }

    /// Saves a set as text, or by its extension as `.npy`, `.npz` or `.mat`. Only text holds the modes' names.
    ///
    /// # Errors
    /// Those of [`write`](Self::write), also for labels other than 1, 2, … in an array, which would lose them.
    pub fn launch_set(self, path: impl AsRef<Path>, labelled: &LabelledSet) -> Result<()> {
        let set = labelled.set();
        self.save(path.as_ref(), FileKind::LaunchSet, |output, format| match format {
            FileFormat::Csv | FileFormat::Tsv => crate::write_labelled_set(output, labelled),
            _ if !labelled.has_default_labels() => {
                Err(malformed("an array cannot hold these states' labels: use .csv"))
            }
            FileFormat::Npy => ArrayWriter::new().launch_npy(output, set),
            FileFormat::Npz => ArrayWriter::new().launch_npz(output, set),
            FileFormat::Mat => ArrayWriter::new().launch_mat(output, set),
        })
    }

    /// Saves readings as text, and any [impulse response](Readings::impulse_response) beside them.
    ///
    /// # Errors
    /// Those of [`write`](Self::write), also around those of [`write_readings`](crate::write_readings).
    pub fn readings(self, path: impl AsRef<Path>, readings: &Readings) -> Result<()> {
        self.save(path.as_ref(), FileKind::Readings, |output, _| crate::write_readings(output, readings))?;
        readings.save_response(self, path.as_ref())
    }

    /// Saves a schedule as text.
    ///
    /// # Errors
    /// Those of [`write`](Self::write).
    pub fn schedule(self, path: impl AsRef<Path>, schedule: &Schedule) -> Result<()> {
        self.save(path.as_ref(), FileKind::Schedule, |output, _| crate::write_schedule(output, schedule))
    }

    /// Saves a fiducial as text, or by its extension as an array with the key `fiducial`.
    ///
    /// # Errors
    /// Those of [`write`](Self::write).
    pub fn fiducial<'a>(self, path: impl AsRef<Path>, vector: impl AsArray<'a, Complex64>) -> Result<()> {
        let vector = vector.into();
        self.save(path.as_ref(), FileKind::Fiducial, |output, format| {
            if format.is_text() {
                crate::write_fiducial(output, vector)
            } else {
                write_arrays(output, format, vec![("fiducial", vector.into())])
            }
        })
    }

    /// Saves arrays with their keys as `.npz` or `.mat`, or one array as `.npy`.
    ///
    /// An array with three axes is a stack of matrices. In a `.mat` its first axis goes last, so that
    /// `H(:, :, k)` is a matrix; [`ArrayWriter::mat`] keeps every shape.
    ///
    /// # Errors
    /// Those of [`write`](Self::write), also around those of [`ArrayWriter`].
    pub fn arrays<'a>(
        self,
        path: impl AsRef<Path>,
        arrays: impl IntoIterator<Item = (&'a str, impl Into<AnyArray<'a>>)>,
    ) -> Result<()> {
        let arrays: Vec<_> = arrays.into_iter().map(|(key, array)| (key, array.into())).collect();
        let kind = if arrays.len() == 1 { FileKind::TransferMatrices } else { FileKind::Results };
        self.save(path.as_ref(), kind, |output, format| write_arrays(output, format, arrays))
    }
}

/// Saves a launch set.
///
/// # Errors
/// As [`Saver::launch_set`].
pub fn save_launch_set(path: impl AsRef<Path>, labelled: &LabelledSet) -> Result<()> {
    Saver::new("save_launch_set").launch_set(path, labelled)
}

/// Saves readings.
///
/// # Errors
/// As [`Saver::readings`].
pub fn save_readings(path: impl AsRef<Path>, readings: &Readings) -> Result<()> {
    Saver::new("save_readings").readings(path, readings)
}

/// Saves a schedule.
///
/// # Errors
/// As [`Saver::schedule`].
pub fn save_schedule(path: impl AsRef<Path>, schedule: &Schedule) -> Result<()> {
    Saver::new("save_schedule").schedule(path, schedule)
}

/// Saves a fiducial.
///
/// # Errors
/// As [`Saver::fiducial`].
pub fn save_fiducial<'a>(path: impl AsRef<Path>, vector: impl AsArray<'a, Complex64>) -> Result<()> {
    Saver::new("save_fiducial").fiducial(path, vector)
}

/// Saves arrays with their keys.
///
/// # Errors
/// As [`Saver::arrays`].
pub fn save_arrays<'a>(
    path: impl AsRef<Path>,
    arrays: impl IntoIterator<Item = (&'a str, impl Into<AnyArray<'a>>)>,
) -> Result<()> {
    Saver::new("save_arrays").arrays(path, arrays)
}
