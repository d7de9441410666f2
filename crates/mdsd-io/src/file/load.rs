//! Reads a file in the format that its contents show, and names it in errors.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use num_complex::Complex64;

use super::FileFormat;
use crate::error::malformed;
use crate::{LabelledSet, Readings, Result, Schedule, TransferMatrices, array, limits};

/// Opens a file for one of the readers, and refuses at once one that is past the limit.
///
/// # Errors
/// [`Io`](crate::Error::Io), or [`TooLarge`](crate::Error::TooLarge) past
/// [`MAX_FILE_BYTES`](limits::MAX_FILE_BYTES).
pub fn open(path: &Path) -> Result<File> {
    let file = File::open(path)?;
    limits::check("bytes in the file", file.metadata()?.len(), limits::MAX_FILE_BYTES)?;
    Ok(file)
}

pub(super) enum Contents {
    Text(Box<dyn Read>),
    Arrays(BufReader<File>),
}

impl Contents {
    fn of(path: &Path) -> Result<Self> {
        let mut file = BufReader::new(open(path)?);
        let start = file.fill_buf()?;
        let is_npz = start.starts_with(b"PK") && FileFormat::of(path).is_some_and(|format| !format.is_text());
        if is_npz || array::is_npy_or_mat(start) {
            return Ok(Self::Arrays(file));
        }
        Ok(Self::Text(Box::new(file)))
    }

    /// For what has no form as arrays.
    fn table(self) -> Result<Box<dyn Read>> {
        match self {
            Self::Text(text) => Ok(text),
            Self::Arrays(_) => Err(malformed("this file holds arrays, and a table is needed: save it as CSV")),
        }
    }
}

pub(super) fn read<T>(path: &Path, parse: impl FnOnce(Contents) -> Result<T>) -> Result<T> {
    Contents::of(path).and_then(parse).map_err(|error| error.in_file(path))
}

/// As [`read`], where a `key` picks one of several arrays.
fn read_keyed<T>(path: &Path, key: Option<&str>, parse: impl FnOnce(Contents) -> Result<T>) -> Result<T> {
    read(path, |contents| match (&contents, key) {
        (Contents::Text(_), Some(_)) => Err(malformed("this is not an .npz or .mat, so it has no keys")),
        _ => parse(contents),
    })
}

/// Loads a launch set from text, a workbook or arrays.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("launch.npz");
/// use mdsd_io::{LabelledSet, LaunchSet, ndarray::Array2};
/// let launch = LabelledSet::from(LaunchSet::new(Array2::eye(2))?);
/// mdsd_io::save_launch_set(&path, &launch)?;
/// assert_eq!(mdsd_io::load_launch_set(&path)?, launch);
/// # Ok::<(), mdsd_io::Error>(())
/// ```
///
/// # Errors
/// [`File`](crate::Error::File), around those of [`read_launch_set`](crate::read_launch_set) and
/// [`read_launch_array`](crate::read_launch_array).
pub fn load_launch_set(path: impl AsRef<Path>) -> Result<LabelledSet> {
    load_launch_set_with_key(path, None)
}

/// As [`load_launch_set`], where `key` picks the array of an `.npz` or `.mat` that holds several.
///
/// # Errors
/// As [`load_launch_set`].
pub fn load_launch_set_with_key(path: impl AsRef<Path>, key: Option<&str>) -> Result<LabelledSet> {
    read_keyed(path.as_ref(), key, |contents| match contents {
        Contents::Text(text) => crate::read_launch_set(text),
        Contents::Arrays(file) => crate::read_launch_array(file, key),
    })
}

/// Loads readings from text or a workbook.
///
/// # Errors
/// [`File`](crate::Error::File), around those of [`read_readings`](crate::read_readings).
pub fn load_readings(path: impl AsRef<Path>) -> Result<Readings> {
    read(path.as_ref(), |contents| crate::read_readings(contents.table()?))
}

/// Loads a schedule from text or a workbook.
///
/// # Errors
/// [`File`](crate::Error::File), around those of [`read_schedule`](crate::read_schedule).
pub fn load_schedule(path: impl AsRef<Path>) -> Result<Schedule> {
    read(path.as_ref(), |contents| crate::read_schedule(contents.table()?))
}

/// Loads a fiducial from text, a workbook or an array. `key` picks one of several arrays.
///
/// # Errors
/// [`File`](crate::Error::File), around those of [`read_fiducial`](crate::read_fiducial) and
/// [`read_array`](crate::read_array), or for an array that is no vector.
pub fn load_fiducial(path: impl AsRef<Path>, key: Option<&str>) -> Result<Vec<Complex64>> {
    read_keyed(path.as_ref(), key, |contents| match contents {
        Contents::Text(text) => crate::read_fiducial(text),
        Contents::Arrays(file) => {
            let array = crate::read_array(file, key)?;
            if array.is_empty() || !array.shape().contains(&array.len()) {
                return Err(malformed(format!("the shape is {:?}: expected one vector", array.shape())));
            }
            Ok(array.into_iter().collect())
        }
    })
}

/// Loads a matrix or a stack from arrays, as [`TransferMatrices::read`] does, or one matrix from text
/// or a workbook: a row in each line, with real or complex entries. `key` picks one of several arrays.
///
/// # Errors
/// [`File`](crate::Error::File), around those of [`TransferMatrices::read`], or for a cell that is no number.
pub fn load_transfer_matrices(path: impl AsRef<Path>, key: Option<&str>) -> Result<TransferMatrices> {
    read_keyed(path.as_ref(), key, |contents| match contents {
        Contents::Text(text) => array::read_matrix(text).map(TransferMatrices::of_one),
        Contents::Arrays(file) => TransferMatrices::read(file, key),
    })
}
