//! Writes the Level 5 format, little-endian.

use std::collections::HashSet;
use std::io::{BufWriter, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::level5::{ALIGNMENT, COMPLEX_FLAG, HEADER_BYTES, class, element};
use crate::error::malformed;
use crate::{AnyArray, ArrayWriter, Result, limits};

const TITLE: &str = "MATLAB 5.0 MAT-file, written by mdsd-io";

/// After the title: no offset of objects' data, the version, and the byte order.
const HEADER_END: &[u8] = b"\0\0\0\0\0\0\0\0\x00\x01IM";

/// The longest name that every version of MATLAB takes.
const LONGEST_NAME: usize = 63;

/// MATLAB loads no larger variable from this format.
const LARGEST_VARIABLE_BYTES: u64 = i32::MAX as u64;

impl ArrayWriter {
    /// Writes arrays as the variables of a `.mat`, each with its own shape. A vector becomes a column.
    ///
    /// ```
    /// use mdsd_io::{ArrayWriter, Complex64, ndarray::Array2, read_array};
    /// let mut file = Vec::new();
    /// ArrayWriter::new().mat(&mut file, [("H", Array2::<Complex64>::eye(3).view())])?;
    /// assert_eq!(read_array(std::io::Cursor::new(file), Some("H"))?.shape(), [3, 3]);
    /// # Ok::<(), mdsd_io::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) for a key that is repeated or is no name in MATLAB;
    /// [`TooLarge`](crate::Error::TooLarge) for an array over 2 GiB; those of `output`.
    pub fn mat<'a>(
        &self,
        mut output: impl Write,
        arrays: impl IntoIterator<Item = (&'a str, impl Into<AnyArray<'a>>)>,
    ) -> Result<()> {
        write!(output, "{TITLE:width$}", width = HEADER_BYTES - HEADER_END.len())?;
        output.write_all(HEADER_END)?;
        let mut names = HashSet::new();
        for (name, array) in arrays {
            if !is_variable_name(name) || !names.insert(name) {
                return Err(malformed(format!("the key {name:?} is repeated, or is no name of a MATLAB variable")));
            }
            if self.compressed {
                let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
                self.write_variable(&mut encoder, name, &array.into())?;
                let packed = encoder.finish()?;
                write_tag(&mut output, element::COMPRESSED, packed.len())?;
                output.write_all(&packed)?;
            } else {
                self.write_variable(&mut output, name, &array.into())?;
            }
        }
        Ok(())
    }

    fn write_variable(&self, output: impl Write, name: &str, array: &AnyArray<'_>) -> Result<()> {
        let is_complex = matches!(array, AnyArray::Complex(_));
        let class = if self.single_precision { class::SINGLE } else { class::DOUBLE };
        let flags = class | if is_complex { COMPLEX_FLAG } else { 0 };
        let mut shape = array.shape().to_vec();
        shape.resize(shape.len().max(2), 1);
        let largest = shape.iter().copied().fold(array.entries(), usize::max);
        limits::check("entries in the array", largest as u64, limits::MAX_ARRAY_ENTRIES)?;
        let extents: Vec<u8> = shape.iter().flat_map(|&extent| (extent as u32).to_le_bytes()).collect();

        let mut heading = Vec::new();
        write_element(&mut heading, element::UINT32, &u64::from(flags).to_le_bytes())?;
        write_element(&mut heading, element::INT32, &extents)?;
        write_element(&mut heading, element::INT8, name.as_bytes())?;
        let part_bytes = ALIGNMENT + (array.entries() * self.number_bytes()).next_multiple_of(ALIGNMENT);

        let mut output = BufWriter::new(output);
        write_tag(&mut output, element::MATRIX, heading.len() + part_bytes * if is_complex { 2 } else { 1 })?;
        output.write_all(&heading)?;
        // The transpose is iterated with the array's first index fastest, which is MATLAB's order.
        match array {
            AnyArray::Real(array) => self.write_numbers(&mut output, array.t().iter().copied())?,
            AnyArray::Complex(array) => {
                self.write_numbers(&mut output, array.t().iter().map(|z| z.re))?;
                self.write_numbers(&mut output, array.t().iter().map(|z| z.im))?;
            }
        }
        Ok(output.flush()?)
    }

    fn number_bytes(&self) -> usize {
        if self.single_precision { size_of::<f32>() } else { size_of::<f64>() }
    }

    fn write_numbers(&self, output: &mut impl Write, numbers: impl ExactSizeIterator<Item = f64>) -> Result<()> {
        let bytes = numbers.len() * self.number_bytes();
        write_tag(output, if self.single_precision { element::SINGLE } else { element::DOUBLE }, bytes)?;
        for number in numbers {
            if self.single_precision {
                output.write_all(&(number as f32).to_le_bytes())?;
            } else {
                output.write_all(&number.to_le_bytes())?;
            }
        }
        pad(output, bytes)
    }
}

fn is_variable_name(name: &str) -> bool {
    name.len() <= LONGEST_NAME
        && name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

fn write_tag(output: &mut impl Write, kind: u32, bytes: usize) -> Result<()> {
    limits::check("bytes in one MATLAB variable", bytes as u64, LARGEST_VARIABLE_BYTES)?;
    output.write_all(&kind.to_le_bytes())?;
    Ok(output.write_all(&(bytes as u32).to_le_bytes())?)
}

fn write_element(output: &mut impl Write, kind: u32, data: &[u8]) -> Result<()> {
    write_tag(output, kind, data.len())?;
    output.write_all(data)?;
    pad(output, data.len())
}

fn pad(output: &mut impl Write, written: usize) -> Result<()> {
    Ok(output.write_all(&[0; ALIGNMENT][..written.next_multiple_of(ALIGNMENT) - written])?)
}
