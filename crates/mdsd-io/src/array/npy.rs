//! Reads NumPy's `.npy`, as `numpy.lib.format` describes it.

use std::io::Read;

use ndarray::{ArrayD, IxDyn, ShapeBuilder};
use ndarray_npy::npy::header::Header;

use super::numbers::{ByteOrder, Encoding, Entry, Scalar, count_entries};
use crate::Result;
use crate::error::malformed;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// The magic, two bytes of version, and the header's length in two bytes or, from version 2, in four.
const PREFIX_BYTES: usize = 12;

/// A plain header has the brackets of its dictionary and its shape. One more is let through.
const MOST_BRACKETS: usize = 3;

pub(super) fn shape(mut input: impl Read) -> Result<Vec<usize>> {
    Ok(read_header(&mut input)?.shape)
}

pub(super) fn read<T: Entry>(mut input: impl Read) -> Result<ArrayD<T>> {
    let header = read_header(&mut input)?;
    let descriptor = header.type_descriptor.as_string().map_or("", String::as_str);
    let unknown = || malformed(format!("the type is {}: save the array as complex128", header.type_descriptor));
    let encoding = encoding(descriptor).ok_or_else(unknown)?;
    let entries = encoding.read_entries(&mut input, count_entries(&header.shape)?, descriptor.contains('c'))?;
    // Reading on also makes a zip entry verify its checksum.
    if input.read(&mut [0])? > 0 {
        return Err(malformed("the file is longer than its header says: save one array in it"));
    }
    ArrayD::from_shape_vec(IxDyn(&header.shape).set_f(header.layout.is_fortran()), entries).map_err(malformed)
}

/// The shape and the encoding of real numbers in C order, with `input` left at the first. `None` for any other array.
pub(crate) fn read_real_rows_header(input: &mut impl Read) -> Option<(Vec<usize>, Encoding)> {
    let header = read_header(input).ok().filter(|header| !header.layout.is_fortran())?;
    let descriptor = header.type_descriptor.as_string().filter(|descriptor| !descriptor.contains('c'))?;
    Some((header.shape, encoding(descriptor)?))
}

/// Of a type such as `<c16`: the byte order, the kind and the bytes of one entry.
fn encoding(descriptor: &str) -> Option<Encoding> {
    let (order, kind) = descriptor.split_at_checked(1)?;
    let scalar = match kind {
        "f8" | "c16" => Scalar::F64,
        "f4" | "c8" => Scalar::F32,
        "i8" => Scalar::I64,
        "i4" => Scalar::I32,
        "i2" => Scalar::I16,
        "i1" => Scalar::I8,
        "u8" => Scalar::U64,
        "u4" => Scalar::U32,
        "u2" => Scalar::U16,
        "u1" | "b1" => Scalar::U8,
        _ => return None,
    };
    match order {
        "<" => Some(Encoding { scalar, order: ByteOrder::Little }),
        ">" => Some(Encoding { scalar, order: ByteOrder::Big }),
        "|" if scalar.width() == 1 => Some(Encoding { scalar, order: ByteOrder::Little }),
        _ => None,
    }
}

/// Bounds the header's length and nesting before the parser, which trusts both, sees it.
fn read_header(input: &mut impl Read) -> Result<Header> {
    let mut bytes = Vec::new();
    input.take(PREFIX_BYTES as u64).read_to_end(&mut bytes)?;
    let unread = match bytes.strip_prefix(MAGIC) {
        // The prefix took two bytes of a version 1 header.
        Some(&[1, _, low, high, _, _]) => u16::from_le_bytes([low, high]).saturating_sub(2),
        Some(&[2 | 3, _, low, high, 0, 0]) => u16::from_le_bytes([low, high]),
        _ => return Err(malformed("not a NumPy .npy or .npz file, or a MATLAB .mat file")),
    };
    input.take(unread.into()).read_to_end(&mut bytes)?;
    if bytes.iter().skip(PREFIX_BYTES - 2).filter(|byte| b"([{".contains(byte)).count() > MOST_BRACKETS {
        return Err(malformed("the array has a structured type: save it as complex128"));
    }
    Header::from_reader(&mut &bytes[..]).map_err(malformed)
}
