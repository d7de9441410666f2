//! Runs of binary numbers, read a piece at a time so that a false count allocates nothing.

use std::io::Read;

use num_complex::Complex64;

use crate::error::malformed;
use crate::{Result, limits};

pub(crate) const CUT_SHORT: &str =
    "the file is shorter than its header says: was it cut off, or saved without its samples?";

/// Even, so that the two parts of a complex number stay together, and few enough that the allocator
/// reuses a piece's memory for the next.
const NUMBERS_AT_ONCE: usize = 1 << 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    pub(super) fn word(self, bytes: [u8; 4]) -> u32 {
        if self == Self::Little { u32::from_le_bytes(bytes) } else { u32::from_be_bytes(bytes) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scalar {
    F64,
    F32,
    I64,
    I32,
    I16,
    I8,
    U64,
    U32,
    U16,
    U8,
}

impl Scalar {
    pub(crate) fn width(self) -> usize {
        match self {
            Self::F64 | Self::I64 | Self::U64 => 8,
            Self::F32 | Self::I32 | Self::U32 => 4,
            Self::I16 | Self::U16 => 2,
            Self::I8 | Self::U8 => 1,
        }
    }

    fn decode_little_endian(self, bytes: &[u8]) -> Vec<f64> {
        fn each<const WIDTH: usize>(bytes: &[u8], decode: impl Fn([u8; WIDTH]) -> f64) -> Vec<f64> {
            bytes.as_chunks().0.iter().copied().map(decode).collect()
        }
        match self {
            Self::F64 => each(bytes, f64::from_le_bytes),
            Self::F32 => each(bytes, |bytes| f32::from_le_bytes(bytes).into()),
            Self::I64 => each(bytes, |bytes| i64::from_le_bytes(bytes) as f64),
            Self::I32 => each(bytes, |bytes| i32::from_le_bytes(bytes).into()),
            Self::I16 => each(bytes, |bytes| i16::from_le_bytes(bytes).into()),
            Self::I8 => each(bytes, |bytes| i8::from_le_bytes(bytes).into()),
            Self::U64 => each(bytes, |bytes| u64::from_le_bytes(bytes) as f64),
            Self::U32 => each(bytes, |bytes| u32::from_le_bytes(bytes).into()),
            Self::U16 => each(bytes, |bytes| u16::from_le_bytes(bytes).into()),
            Self::U8 => each(bytes, |[byte]| byte.into()),
        }
    }
}

/// What the stored numbers are read as.
pub(crate) trait Entry: From<f64> {
    fn from_complex(value: Complex64) -> Result<Self>;
}

impl Entry for Complex64 {
    fn from_complex(value: Complex64) -> Result<Self> {
        Ok(value)
    }
}

impl Entry for f64 {
    fn from_complex(value: Complex64) -> Result<Self> {
        if value.im == 0.0 { Ok(value.re) } else { Err(malformed("the array is complex: expected real numbers")) }
    }
}

/// How numbers are stored.
#[derive(Clone, Copy)]
pub(crate) struct Encoding {
    pub(crate) scalar: Scalar,
    pub(crate) order: ByteOrder,
}

impl Encoding {
    /// Gives `count` numbers to `take`, in pieces.
    pub(crate) fn read(
        self,
        input: &mut impl Read,
        count: usize,
        mut take: impl FnMut(&[f64]) -> Result<()>,
    ) -> Result<()> {
        let width = self.scalar.width();
        for first in (0..count).step_by(NUMBERS_AT_ONCE) {
            let mut bytes = read_bytes(input, (count - first).min(NUMBERS_AT_ONCE) * width)?;
            if self.order == ByteOrder::Big {
                bytes.chunks_exact_mut(width).for_each(<[u8]>::reverse);
            }
            take(&self.scalar.decode_little_endian(&bytes))?;
        }
        Ok(())
    }

    /// Reads `count` entries, each a real number or, if `is_complex`, a real and an imaginary part.
    pub(crate) fn read_entries<T: Entry>(
        self,
        input: &mut impl Read,
        count: usize,
        is_complex: bool,
    ) -> Result<Vec<T>> {
        let parts = if is_complex { 2 } else { 1 };
        let mut entries = Vec::new();
        self.read(input, count * parts, |numbers| {
            stokes_core::limits::reserve("the array", &mut entries, numbers.len() / parts)?;
            if is_complex {
                for &[re, im] in numbers.as_chunks().0 {
                    entries.push(T::from_complex(Complex64::new(re, im))?);
                }
            } else {
                entries.extend(numbers.iter().map(|&number| T::from(number)));
            }
            Ok(())
        })?;
        Ok(entries)
    }

    /// Reads an imaginary part for each of `entries`.
    pub(super) fn read_imaginary_parts(self, input: &mut impl Read, entries: &mut [Complex64]) -> Result<()> {
        let count = entries.len();
        let mut unfilled = entries.iter_mut();
        self.read(input, count, |numbers| {
            numbers.iter().zip(unfilled.by_ref()).for_each(|(&im, entry)| entry.im = im);
            Ok(())
        })
    }
}

pub(super) fn read_bytes(input: &mut impl Read, count: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(count);
    if input.take(count as u64).read_to_end(&mut bytes)? < count {
        return Err(malformed(CUT_SHORT));
    }
    Ok(bytes)
}

/// The number of entries of an array that is within the limit and fits in memory.
pub(super) fn count_entries(shape: &[usize]) -> Result<usize> {
    // An axis of length 0 does not excuse the others, by which callers size their own arrays.
    let room = shape.iter().fold(1_usize, |product, &extent| product.saturating_mul(extent.max(1)));
    let is_empty = shape.contains(&0);
    if is_empty && room as u64 > limits::MAX_ARRAY_ENTRIES {
        return Err(malformed(format!("the array is empty: its shape is {shape:?}")));
    }
    limits::check("entries in the array", room as u64, limits::MAX_ARRAY_ENTRIES)?;
    let entries = if is_empty { 0 } else { room };
    // A vector that grows by doubling may need twice its final size.
    stokes_core::limits::check_memory::<Complex64>("the array", &[2, entries])?;
    Ok(entries)
}
