//! Writes a file in the format that its name asks for, whole or not at all, and names it in errors.

use std::io::Write;
use std::path::Path;

use ndarray::AsArray;
use num_complex::Complex64;

use super::{FileFormat, write_atomically};
use crate::FileKind;
use crate::error::malformed;
use crate::{AnyArray, ArrayWriter, LabelledSet, Readings, Result, Schedule};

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

/// `write` is given the format, and writes CSV for either kind of text.
fn save(path: &Path, kind: FileKind, write: impl FnOnce(&mut dyn Write, FileFormat) -> Result<()>) -> Result<()> {
    let format = FileFormat::of(path).unwrap_or(FileFormat::Csv);
    let fill = |output: &mut dyn Write| match format {
        FileFormat::Tsv => write(&mut Tabbed { output, is_in_quotes: false }, format),
        _ => write(output, format),
    };
    kind.check_name(path).and_then(|()| write_atomically(path, fill)).map_err(|error| error.writing(path))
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

/// Saves a set as text, or by its extension as `.npy`, `.npz` or `.mat`. Only text holds the modes' names.
///
/// # Errors
/// [`Write`](crate::Error::Write) for the extension of another format, for labels other than 1, 2, …
/// in an array, which would lose them, and around those of [`write_atomically`].
pub fn save_launch_set(path: impl AsRef<Path>, labelled: &LabelledSet) -> Result<()> {
    let set = labelled.set();
    save(path.as_ref(), FileKind::LaunchSet, |output, format| match format {
        FileFormat::Csv | FileFormat::Tsv => crate::write_labelled_set(output, labelled),
        _ if !labelled.has_default_labels() => Err(malformed("an array cannot hold these states' labels: use .csv")),
        FileFormat::Npy => ArrayWriter::new().launch_npy(output, set),
        FileFormat::Npz => ArrayWriter::new().launch_npz(output, set),
        FileFormat::Mat => ArrayWriter::new().launch_mat(output, set),
    })
}

/// Saves readings as text.
///
/// # Errors
/// [`Write`](crate::Error::Write) for the extension of another format, and around those of
/// [`write_readings`](crate::write_readings) and [`write_atomically`].
pub fn save_readings(path: impl AsRef<Path>, readings: &Readings) -> Result<()> {
    save(path.as_ref(), FileKind::Readings, |output, _| crate::write_readings(output, readings))
}

/// Saves a schedule as text.
///
/// # Errors
/// [`Write`](crate::Error::Write) for the extension of another format, and around those of
/// [`write_atomically`].
pub fn save_schedule(path: impl AsRef<Path>, schedule: &Schedule) -> Result<()> {
    save(path.as_ref(), FileKind::Schedule, |output, _| crate::write_schedule(output, schedule))
}

/// Saves a fiducial as text, or by its extension as an array with the key `fiducial`.
///
/// # Errors
/// As [`save_schedule`].
pub fn save_fiducial<'a>(path: impl AsRef<Path>, vector: impl AsArray<'a, Complex64>) -> Result<()> {
    let vector = vector.into();
    save(path.as_ref(), FileKind::Fiducial, |output, format| {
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
/// [`Write`](crate::Error::Write) for any other extension, and around those of [`ArrayWriter`] and
/// [`write_atomically`].
pub fn save_arrays<'a>(
    path: impl AsRef<Path>,
    arrays: impl IntoIterator<Item = (&'a str, impl Into<AnyArray<'a>>)>,
) -> Result<()> {
    let arrays: Vec<_> = arrays.into_iter().map(|(key, array)| (key, array.into())).collect();
    let kind = if arrays.len() == 1 { FileKind::TransferMatrices } else { FileKind::Results };
    save(path.as_ref(), kind, |output, format| write_arrays(output, format, arrays))
}
