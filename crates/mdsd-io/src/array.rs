//! Transfer matrices in NumPy's `.npy` and `.npz`.

use std::io::{Read, Seek};

use ndarray::{Array3, ArrayD, Axis, IxDyn, ShapeBuilder};
use ndarray_npy::npy::header::Header;
use num_complex::Complex64;

use crate::Result;
use crate::error::malformed;

/// The most entries in one array, packed or not: 4.3 GB as complex128.
const MOST_ENTRIES: usize = 1 << 28;

/// Reads one matrix or a stack, indexed by (frequency, output mode, input mode).
///
/// The type is little-endian complex or real, in single or double precision, in either memory
/// order. `key` picks the array of an `.npz` that holds several.
///
/// # Errors
/// [`Format`](crate::Error::Format) for anything else, or past 2²⁸ entries.
pub fn read_transfer_matrices(mut input: impl Read + Seek, key: Option<&str>) -> Result<Array3<Complex64>> {
    let mut magic = [0; 2];
    input.read_exact(&mut magic)?;
    input.rewind()?;
    if magic != *b"PK" {
        return read_npy(input);
    }
    let mut archive = zip::ZipArchive::new(input).map_err(malformed)?;
    let names = archive.file_names().map(|name| Ok(name.map_err(malformed)?.trim_end_matches(".npy").to_owned()));
    let names: Vec<String> = names.collect::<Result<_>>()?;
    let index = key.map_or((names.len() == 1).then_some(0), |key| names.iter().position(|name| name == key));
    let index = index.ok_or_else(|| malformed(format!("give the key of one of the arrays {names:?}")))?;
    read_npy(archive.by_index(index).map_err(malformed)?)
}

fn read_npy(mut input: impl Read) -> Result<Array3<Complex64>> {
    let header = read_header(&mut input)?;
    let (width, parts) = match header.type_descriptor.as_string().map(String::as_str) {
        Some("<c16") => (8, 2),
        Some("<c8") => (4, 2),
        Some("<f8") => (8, 1),
        Some("<f4") => (4, 1),
        _ => return Err(malformed(format!("the type is {}: save the array as complex128", header.type_descriptor))),
    };
    let entries = header.shape.iter().fold(1_usize, |product, &extent| product.saturating_mul(extent));
    if !(2..=3).contains(&header.shape.len()) || !(1..=MOST_ENTRIES).contains(&entries) {
        return Err(malformed(format!("the shape is {:?}: expected 2 or 3 axes and 1 to 2²⁸ entries", header.shape)));
    }
    stokes_core::limits::check_memory::<Complex64>("the array", &[3, entries])?;
    let mut bytes = Vec::new();
    // One byte more makes a zip entry reach its end, where its checksum is verified.
    if input.take((entries * width * parts) as u64 + 1).read_to_end(&mut bytes)? < entries * width * parts {
        return Err(malformed("the file is shorter than its header says"));
    }
    let real = |bytes: &[u8]| match (bytes.try_into(), bytes.try_into()) {
        (Ok(double), _) => f64::from_le_bytes(double),
        (_, Ok(single)) => f32::from_le_bytes(single).into(),
        _ => 0.0,
    };
    let values =
        bytes.chunks_exact(width * parts).map(|entry| Complex64::new(real(&entry[..width]), real(&entry[width..])));
    let shape = IxDyn(&header.shape).set_f(header.layout.is_fortran());
    let array = ArrayD::from_shape_vec(shape, values.collect()).map_err(malformed)?;
    let stack = if array.ndim() == 2 { array.insert_axis(Axis(0)) } else { array };
    stack.into_dimensionality().map_err(malformed)
}

/// Bounds the header's length and nesting before the parser, which trusts both, sees it.
fn read_header(input: &mut impl Read) -> Result<Header> {
    let mut bytes = Vec::new();
    input.take(12).read_to_end(&mut bytes)?;
    let rest = match bytes[..] {
        [0x93, b'N', b'U', b'M', b'P', b'Y', 1, _, a, b, _, _] => u16::from_le_bytes([a, b]).saturating_sub(2),
        [0x93, b'N', b'U', b'M', b'P', b'Y', 2 | 3, _, a, b, 0, 0] => u16::from_le_bytes([a, b]),
        _ => return Err(malformed("not a NumPy .npy or .npz file")),
    };
    input.take(rest.into()).read_to_end(&mut bytes)?;
    if bytes.iter().filter(|byte| b"([{".contains(byte)).count() > 5 {
        return Err(malformed("the array has a structured type: save it as complex128"));
    }
    Header::from_reader(&mut &bytes[..]).map_err(malformed)
}
