//! Reads a file in the format that its contents show, and names it in errors.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};
use std::path::Path;

use num_complex::Complex64;
use zip::ZipArchive;

use super::FileFormat;
use crate::FileKind;
use crate::error::malformed;
use crate::remark::Loaded;
use crate::text::Text;
use crate::{LabelledSet, Readings, Result, Schedule, TransferMatrices, array, limits};

/// How an archive starts: with a part, or if it is empty with its end.
const ZIP_MAGICS: [&[u8]; 2] = [b"PK\x03\x04", b"PK\x05\x06"];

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

/// An open file, by what its first bytes show it to be.
enum Contents {
    Text(BufReader<File>),
    Arrays(BufReader<File>),
    Workbook(BufReader<File>),
}

impl Contents {
    fn of(path: &Path) -> Result<Self> {
        let mut file = BufReader::new(open(path)?);
        let start = file.fill_buf()?;
        if array::is_npy_or_mat(start) {
            return Ok(Self::Arrays(file));
        }
        if !ZIP_MAGICS.iter().any(|magic| start.starts_with(magic)) {
            return Ok(Self::Text(file));
        }
        // An archive with no list of its parts is cut off, and only its name says of what.
        let holds_arrays = match ZipArchive::new(&mut file) {
            Ok(archive) => archive.file_names().flatten().any(|name| name.ends_with(".npy")) || archive.is_empty(),
            Err(_) => FileFormat::of(path).is_some_and(|format| !format.is_text()),
        };
        file.rewind()?;
        Ok(if holds_arrays { Self::Arrays(file) } else { Self::Workbook(file) })
    }
}

/// `None` for a folder or a table.
pub(crate) fn open_arrays(path: &Path) -> Result<Option<BufReader<File>>> {
    let contents = (!path.is_dir()).then(|| Contents::of(path)).transpose()?;
    Ok(if let Some(Contents::Arrays(file)) = contents { Some(file) } else { None })
}

/// Reads a table with `from_text`, or arrays with `from_arrays`. `key` is an array's or a sheet's.
pub(crate) fn load<T: Loaded>(
    path: &Path,
    key: Option<&str>,
    #[cfg_attr(not(feature = "xlsx"), expect(unused_variables))] kind: FileKind,
    from_text: impl Fn(&mut dyn Read) -> Result<T>,
    from_arrays: impl FnOnce(BufReader<File>) -> Result<T>,
) -> Result<T> {
    let result = Contents::of(path).and_then(|contents| match contents {
        Contents::Text(file) if key.is_some() => {
            Text::new(file).and(Err(malformed("this is not an .npz, .mat or .xlsx, so it has no keys")))
        }
        Contents::Text(mut file) => from_text(&mut file),
        Contents::Arrays(file) => from_arrays(file),
        #[cfg(feature = "xlsx")]
        Contents::Workbook(file) => super::workbook::read(file, key, kind, from_text),
        #[cfg(not(feature = "xlsx"))]
        Contents::Workbook(_file) => Err(malformed("a workbook needs mdsd-io's feature xlsx: save it as CSV")),
    });
    result.map_err(|error| error.in_file(path))
}

fn needs_a_table<T>(_: BufReader<File>) -> Result<T> {
    Err(malformed("this file holds arrays, and a table is needed: save it as CSV"))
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

/// As [`load_launch_set`], where `key` picks the array of an `.npz` or `.mat` that holds several, or a workbook's sheet.
///
/// # Errors
/// As [`load_launch_set`].
pub fn load_launch_set_with_key(path: impl AsRef<Path>, key: Option<&str>) -> Result<LabelledSet> {
    let from_arrays = |file| crate::read_launch_array(file, key);
    load(path.as_ref(), key, FileKind::LaunchSet, |text| crate::read_launch_set(text), from_arrays)
}

/// Loads readings from text or a workbook, or a sweep from a folder or from arrays, with the states 1, 2, ….
/// [`Matching::readings`](crate::Matching::readings) takes a set's own labels, or a schedule.
///
/// # Errors
/// [`File`](crate::Error::File), around those of [`read_readings`](crate::read_readings).
pub fn load_readings(path: impl AsRef<Path>) -> Result<Readings> {
    crate::Matching::new().readings(path)
}

pub(crate) fn load_table<T: Loaded>(path: &Path, read: impl Fn(&mut dyn Read) -> Result<T>) -> Result<T> {
    load(path, None, FileKind::Readings, read, needs_a_table)
}

/// Loads a schedule from text or a workbook.
///
/// # Errors
/// [`File`](crate::Error::File), around those of [`read_schedule`](crate::read_schedule).
pub fn load_schedule(path: impl AsRef<Path>) -> Result<Schedule> {
    load(path.as_ref(), None, FileKind::Schedule, |text| crate::read_schedule(text), needs_a_table)
}

/// Loads a fiducial from text, a workbook or an array. `key` picks one of several arrays.
///
/// # Errors
/// [`File`](crate::Error::File), around those of [`read_fiducial`](crate::read_fiducial) and
/// [`read_array`](crate::read_array), or for an array that is no vector.
pub fn load_fiducial(path: impl AsRef<Path>, key: Option<&str>) -> Result<Vec<Complex64>> {
    let from_arrays = |file| {
        let array = crate::read_array(file, key)?;
        if array.is_empty() || !array.shape().contains(&array.len()) {
            return Err(malformed(format!("the shape is {:?}: expected one vector", array.shape())));
        }
        Ok(array.into_iter().collect())
    };
    load(path.as_ref(), key, FileKind::Fiducial, |text| crate::read_fiducial(text), from_arrays)
}

/// Loads a matrix or a stack from arrays, as [`TransferMatrices::read`] does, or one matrix from text
/// or a workbook: a row in each line, with real or complex entries. `key` picks one of several arrays.
///
/// # Errors
/// [`File`](crate::Error::File), around those of [`TransferMatrices::read`], or for a cell that is no number.
pub fn load_transfer_matrices(path: impl AsRef<Path>, key: Option<&str>) -> Result<TransferMatrices> {
    let from_text = |text: &mut dyn Read| array::read_matrix(text).map(TransferMatrices::of_one);
    load(path.as_ref(), key, FileKind::TransferMatrices, from_text, |file| TransferMatrices::read(file, key))
}
