//! Arrays in NumPy's `.npy` and `.npz` and in MATLAB's `.mat`.

mod mat;
mod npy;
pub(crate) mod numbers;
mod text;
mod transfer;
mod writer;

use std::io::{Read, Seek};

use ndarray::ArrayD;
pub(crate) use npy::read_real_rows_header;
use num_complex::Complex64;
pub(crate) use text::read_matrix;
pub use transfer::TransferMatrices;
pub use writer::{AnyArray, ArrayWriter};
use zip::ZipArchive;

use crate::Result;
use crate::error::{malformed, some_of};

/// So many of a file's first bytes tell its format.
const TELLING_BYTES: u64 = 128;

/// Reads an array of complex numbers, floats or integers, in either byte order and memory order, with
/// the shape that NumPy or MATLAB shows. `key` picks the array of an `.npz` or `.mat` that holds several.
///
/// # Errors
/// [`TooLarge`](crate::Error::TooLarge) or [`Core`](crate::Error::Core), before allocating, if the header claims
/// more than [`MAX_ARRAY_ENTRIES`](crate::limits::MAX_ARRAY_ENTRIES) or than fits in memory;
/// [`Format`](crate::Error::Format) for anything else that is not such an array.
pub fn read_array(input: impl Read + Seek, key: Option<&str>) -> Result<ArrayD<Complex64>> {
    Container::open(input)?.read(key)
}

/// Whether a file that starts so is an `.npy` or a `.mat`. An `.npz` starts as any zip archive does.
pub(crate) fn is_npy_or_mat(start: &[u8]) -> bool {
    start.starts_with(npy::MAGIC) || mat::is_mat(start)
}

/// A file of arrays, of which only the list has been read.
pub(crate) enum Container<R> {
    Npy(R),
    Npz { archive: ZipArchive<R>, keys: Vec<String> },
    Mat(mat::MatFile<R>),
}

impl<R: Read + Seek> Container<R> {
    pub(crate) fn open(mut input: R) -> Result<Self> {
        let mut start = Vec::new();
        input.by_ref().take(TELLING_BYTES).read_to_end(&mut start)?;
        input.rewind()?;
        if mat::is_mat(&start) {
            return Ok(Self::Mat(mat::MatFile::open(input, &start)?));
        }
        if !start.starts_with(b"PK") {
            crate::foreign::check_binary(&start)?;
            return Ok(Self::Npy(input));
        }
        let archive = ZipArchive::new(input).map_err(malformed)?;
        let keys = archive.file_names().map(|name| Ok(name.map_err(malformed)?.trim_end_matches(".npy").to_owned()));
        let keys = keys.collect::<Result<_>>()?;
        Ok(Self::Npz { archive, keys })
    }

    /// Those of a `.mat` leave out its text, structures and other variables that are no numeric arrays.
    pub(crate) fn keys(&self) -> Vec<String> {
        match self {
            Self::Npy(_) => Vec::new(),
            Self::Npz { keys, .. } => keys.clone(),
            Self::Mat(file) => file.array_names(),
        }
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.keys().iter().any(|own| own == key)
    }

    /// The place among `keys` of the array that is asked for, or of the only one.
    fn find(&self, key: Option<&str>) -> Result<usize> {
        let keys = self.keys();
        match self {
            Self::Npy(_) if key.is_some() => return Err(malformed("this is not an .npz or .mat, so it has no keys")),
            Self::Npy(_) => return Ok(0),
            Self::Mat(file) => file.check_is_array(key)?,
            Self::Npz { .. } => {}
        }
        let index = match key {
            Some(key) => keys.iter().position(|own| own == key),
            None => (keys.len() == 1).then_some(0),
        };
        let choices = || some_of(keys.iter().map(|key| format!("{key:?}")));
        index.ok_or_else(|| malformed(format!("give the key of one array: {}", choices())))
    }

    /// Reads no more than the array's header.
    pub(crate) fn shape(&mut self, key: Option<&str>) -> Result<Vec<usize>> {
        let index = self.find(key)?;
        match self {
            Self::Npy(input) => npy::shape(rewound(input)?),
            Self::Npz { archive, .. } => npy::shape(archive.by_index(index).map_err(malformed)?),
            Self::Mat(file) => Ok(file.shape(index)),
        }
    }

    pub(crate) fn read(&mut self, key: Option<&str>) -> Result<ArrayD<Complex64>> {
        self.read_as(key)
    }

    pub(crate) fn read_as<T: numbers::Entry>(&mut self, key: Option<&str>) -> Result<ArrayD<T>> {
        let index = self.find(key)?;
        match self {
            Self::Npy(input) => npy::read(rewound(input)?),
            Self::Npz { archive, .. } => npy::read(archive.by_index(index).map_err(malformed)?),
            Self::Mat(file) => {
                let array = file.read(index)?;
                let entries = array.iter().copied().map(T::from_complex).collect::<Result<_>>()?;
                ArrayD::from_shape_vec(array.shape(), entries).map_err(malformed)
            }
        }
    }
}

fn rewound<R: Seek>(input: &mut R) -> Result<&mut R> {
    input.rewind()?;
    Ok(input)
}
