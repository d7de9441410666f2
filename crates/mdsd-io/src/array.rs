//! Reads NumPy's `.npy` and `.npz`.

use std::io::{Read, Seek};

use ndarray::{Array3, ArrayD, Axis, IxDyn, ShapeBuilder};
use ndarray_npy::npy::header::Header;
use num_complex::Complex64;
use zip::ZipArchive;

use crate::error::{malformed, some_of};
use crate::{Result, limits};

/// Reads an array of complex or real floats, in single or double precision, in either byte order
/// and memory order. `key` picks the array of an `.npz` that holds several.
///
/// # Errors
/// [`TooLarge`](crate::Error::TooLarge) or [`Core`](crate::Error::Core), before allocating, if the header claims
/// more than [`MAX_ARRAY_ENTRIES`](limits::MAX_ARRAY_ENTRIES) or than fits in memory;
/// [`Format`](crate::Error::Format) for anything else that is not such an array.
pub fn read_array(input: impl Read + Seek, key: Option<&str>) -> Result<ArrayD<Complex64>> {
    Container::open(input)?.read(key)
}

/// Reads one matrix or a stack, as [`read_array`] does, indexed by (frequency, output mode, input
/// mode). The matrices may be rectangular.
///
/// # Errors
/// As [`read_array`], or [`Format`](crate::Error::Format) unless there are 2 or 3 axes.
pub fn read_transfer_matrices(input: impl Read + Seek, key: Option<&str>) -> Result<Array3<Complex64>> {
    let array = read_array(input, key)?;
    let wrong_shape = malformed(format!("the shape is {:?}: expected a matrix or a stack of them", array.shape()));
    let stack = if array.ndim() == 2 { array.insert_axis(Axis(0)) } else { array };
    stack.into_dimensionality().map_err(|_| wrong_shape)
}

pub(crate) enum Container<R> {
    Npy(R),
    Npz(ZipArchive<R>, Vec<String>),
}

impl<R: Read + Seek> Container<R> {
    pub(crate) fn open(mut input: R) -> Result<Self> {
        let mut magic = Vec::new();
        input.by_ref().take(6).read_to_end(&mut magic)?;
        input.rewind()?;
        if magic == b"MATLAB" {
            return Err(malformed("MATLAB files are not read: convert it with scipy.io.loadmat and numpy.save"));
        }
        if !magic.starts_with(b"PK") {
            return Ok(Self::Npy(input));
        }
        let archive = ZipArchive::new(input).map_err(malformed)?;
        let keys = archive.file_names().map(|name| Ok(name.map_err(malformed)?.trim_end_matches(".npy").to_owned()));
        let keys = keys.collect::<Result<_>>()?;
        Ok(Self::Npz(archive, keys))
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        matches!(self, Self::Npz(_, keys) if keys.iter().any(|own| own == key))
    }

    pub(crate) fn read(&mut self, key: Option<&str>) -> Result<ArrayD<Complex64>> {
        match self {
            Self::Npy(_) if key.is_some() => Err(malformed("this is not an .npz, so it has no keys")),
            Self::Npy(input) => read_npy(input),
            Self::Npz(archive, keys) => {
                let index = key.map_or((keys.len() == 1).then_some(0), |key| keys.iter().position(|own| own == key));
                let choices = || some_of(keys.iter().map(|key| format!("{key:?}")));
                let index = index.ok_or_else(|| malformed(format!("give the key of one array: {}", choices())))?;
                read_npy(archive.by_index(index).map_err(malformed)?)
            }
        }
    }
}

fn read_npy(mut input: impl Read) -> Result<ArrayD<Complex64>> {
    const ENTRIES_AT_ONCE: usize = 1 << 16;
    let header = read_header(&mut input)?;
    let (order, kind) =
        header.type_descriptor.as_string().and_then(|text| text.split_at_checked(1)).unwrap_or_default();
    let (width, parts) = match (order, kind) {
        ("<" | ">", "c16") => (8, 2),
        ("<" | ">", "c8") => (4, 2),
        ("<" | ">", "f8") => (8, 1),
        ("<" | ">", "f4") => (4, 1),
        _ => return Err(malformed(format!("the type is {}: save the array as complex128", header.type_descriptor))),
    };
    let entries = header.shape.iter().fold(1_usize, |product, &extent| product.saturating_mul(extent));
    limits::check("entries in the array", entries as u64, limits::MAX_ARRAY_ENTRIES)?;
    stokes_core::limits::check_memory::<Complex64>("the array", &[2, entries])?;
    let real = |bytes: &[u8]| match (bytes.try_into(), bytes.try_into()) {
        (Ok(double), _) => f64::from_le_bytes(double),
        (_, Ok(single)) => f32::from_le_bytes(single).into(),
        _ => 0.0,
    };
    let (mut values, mut bytes) = (Vec::new(), Vec::new());
    while values.len() < entries {
        let wanted = (entries - values.len()).min(ENTRIES_AT_ONCE) * width * parts;
        bytes.clear();
        if input.by_ref().take(wanted as u64).read_to_end(&mut bytes)? < wanted {
            return Err(malformed("the file is shorter than its header says"));
        }
        if order == ">" {
            bytes.chunks_exact_mut(width).for_each(<[u8]>::reverse);
        }
        values.extend(bytes.chunks_exact(width * parts).map(|z| Complex64::new(real(&z[..width]), real(&z[width..]))));
    }
    // Reading on also makes a zip entry verify its checksum.
    if input.read(&mut [0])? > 0 {
        return Err(malformed("the file is longer than its header says: save one array in it"));
    }
    ArrayD::from_shape_vec(IxDyn(&header.shape).set_f(header.layout.is_fortran()), values).map_err(malformed)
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
    if bytes.iter().skip(10).filter(|byte| b"([{".contains(byte)).count() > 3 {
        return Err(malformed("the array has a structured type: save it as complex128"));
    }
    Header::from_reader(&mut &bytes[..]).map_err(malformed)
}
