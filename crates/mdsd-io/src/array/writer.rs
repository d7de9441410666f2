//! Writes NumPy's `.npy` and `.npz`, and holds the options that `.mat` shares.

use std::io::Write;

use ndarray::{ArrayD, ArrayView, ArrayViewD, Dimension};
use ndarray_npy::WriteNpyExt;
use num_complex::{Complex32, Complex64};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::error::malformed;
use crate::{Error, Result, limits};

/// As complex128 these are 2 GiB, safely below the 4 GiB of a plain zip entry.
const MOST_ENTRIES_WITHOUT_ZIP64: usize = 1 << 27;

/// A view of an array to write. Any `ndarray` view of `f64` or `Complex64` converts into one.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum AnyArray<'a> {
    /// Real entries.
    Real(ArrayViewD<'a, f64>),
    /// Complex entries.
    Complex(ArrayViewD<'a, Complex64>),
}

impl<'a, D: Dimension> From<ArrayView<'a, f64, D>> for AnyArray<'a> {
    fn from(view: ArrayView<'a, f64, D>) -> Self {
        Self::Real(view.into_dyn())
    }
}

impl<'a, D: Dimension> From<ArrayView<'a, Complex64, D>> for AnyArray<'a> {
    fn from(view: ArrayView<'a, Complex64, D>) -> Self {
        Self::Complex(view.into_dyn())
    }
}

impl AnyArray<'_> {
    pub(super) fn shape(&self) -> &[usize] {
        match self {
            Self::Real(array) => array.shape(),
            Self::Complex(array) => array.shape(),
        }
    }

    pub(super) fn entries(&self) -> usize {
        self.shape().iter().product()
    }

    /// A stack of matrices in MATLAB's order. Any other array stays as it is.
    pub(crate) fn with_stack_axis_last(self) -> Self {
        const ORDER: &[usize] = &[1, 2, 0];
        match self {
            Self::Real(array) if array.ndim() == ORDER.len() => Self::Real(array.permuted_axes(ORDER)),
            Self::Complex(array) if array.ndim() == ORDER.len() => Self::Complex(array.permuted_axes(ORDER)),
            other => other,
        }
    }
}

/// Writes arrays. One in Fortran order stays in that order.
///
/// ```
/// use mdsd_io::{ArrayWriter, Complex64, ndarray::Array2, read_array};
/// let (matrix, mut file) = (Array2::<Complex64>::eye(3).into_dyn(), Vec::new());
/// ArrayWriter::new().compressed(true).npz(&mut file, [("H", matrix.view())])?;
/// assert_eq!(read_array(std::io::Cursor::new(file), Some("H"))?, matrix);
/// # Ok::<(), mdsd_io::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default)]
#[must_use]
pub struct ArrayWriter {
    pub(super) single_precision: bool,
    pub(super) compressed: bool,
}

impl ArrayWriter {
    /// Writes double precision, uncompressed.
    pub fn new() -> Self {
        Self::default()
    }

    /// Rounds to float32 or complex64.
    pub fn single_precision(self, single_precision: bool) -> Self {
        Self { single_precision, ..self }
    }

    /// Deflates the arrays of an `.npz` or `.mat`.
    pub fn compressed(self, compressed: bool) -> Self {
        Self { compressed, ..self }
    }

    /// Writes one array as `.npy`.
    ///
    /// # Errors
    /// [`TooLarge`](Error::TooLarge) for an array that could not be read back; those of `output`.
    pub fn npy<'a>(&self, output: impl Write, array: impl Into<AnyArray<'a>>) -> Result<()> {
        let array = array.into();
        limits::check("entries in the array", array.entries() as u64, limits::MAX_ARRAY_ENTRIES)?;
        let written = match (array, self.single_precision) {
            // `write_npy` panics on an empty slice of a larger array, such as a set's references.
            (AnyArray::Real(array), false) if array.is_empty() => ArrayD::<f64>::zeros(array.shape()).write_npy(output),
            (AnyArray::Complex(array), false) if array.is_empty() => {
                ArrayD::<Complex64>::zeros(array.shape()).write_npy(output)
            }
            (AnyArray::Real(array), false) => array.write_npy(output),
            (AnyArray::Real(array), true) => array.mapv(|x| x as f32).write_npy(output),
            (AnyArray::Complex(array), false) => array.write_npy(output),
            (AnyArray::Complex(array), true) => {
                array.mapv(|z| Complex32::new(z.re as f32, z.im as f32)).write_npy(output)
            }
        };
        written.map_err(|error| match error {
            ndarray_npy::WriteNpyError::Io(error) => Error::Io(error),
            other => malformed(other),
        })
    }

    /// Writes arrays with their keys as `.npz`.
    ///
    /// # Errors
    /// As [`npy`](Self::npy), or for a repeated key.
    pub fn npz<'a>(
        &self,
        output: impl Write,
        arrays: impl IntoIterator<Item = (&'a str, impl Into<AnyArray<'a>>)>,
    ) -> Result<()> {
        let method = if self.compressed { CompressionMethod::Deflated } else { CompressionMethod::Stored };
        let mut archive = ZipWriter::new_stream(output);
        for (key, array) in arrays {
            let array: AnyArray<'_> = array.into();
            let needs_zip64 = array.entries() > MOST_ENTRIES_WITHOUT_ZIP64;
            let options = SimpleFileOptions::default().compression_method(method).large_file(needs_zip64);
            archive.start_file(format!("{key}.npy"), options).map_err(std::io::Error::from)?;
            self.npy(&mut archive, array)?;
        }
        archive.finish().map_err(std::io::Error::from)?;
        Ok(())
    }
}
