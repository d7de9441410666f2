//! Versions 5 to 7: a header, and then an element for each variable, which may be compressed.
//!
//! An element is a tag, with a type and a length, and data padded to 8 bytes. That of a variable holds
//! the elements of its flags, shape, name, real parts and imaginary parts. Compressed data are inflated
//! as they are read, and only as far as the shape asks.

use std::io::Read;

use flate2::read::ZlibDecoder;
use num_complex::Complex64;

use super::{LONGEST_NAME_BYTES, Variable, damaged, name_from};
use crate::Result;
use crate::array::numbers::{ByteOrder, Encoding, Scalar, read_bytes};
use crate::error::malformed;

/// Text, and in the last four bytes the version and the letters `MI` as one 16-bit number.
pub(super) const HEADER_BYTES: usize = 128;
pub(super) const ALIGNMENT: usize = 8;

/// The types of elements.
pub(super) mod element {
    pub const INT8: u32 = 1;
    pub const UINT8: u32 = 2;
    pub const INT16: u32 = 3;
    pub const UINT16: u32 = 4;
    pub const INT32: u32 = 5;
    pub const UINT32: u32 = 6;
    pub const SINGLE: u32 = 7;
    pub const DOUBLE: u32 = 9;
    pub const INT64: u32 = 12;
    pub const UINT64: u32 = 13;
    pub const MATRIX: u32 = 14;
    pub const COMPRESSED: u32 = 15;
}

/// The classes of variables, which are the lowest byte of their flags.
pub(super) mod class {
    pub const CELL: u32 = 1;
    pub const STRUCTURE: u32 = 2;
    pub const TEXT: u32 = 4;
    pub const SPARSE: u32 = 5;
    pub const DOUBLE: u32 = 6;
    pub const SINGLE: u32 = 7;
    /// The integers lie between `SINGLE` and this.
    pub const UINT64: u32 = 15;
    /// A string, a table or the like, which has no shape before its name.
    pub const OPAQUE: u32 = 17;
}

pub(super) const COMPLEX_FLAG: u32 = 0x800;

pub(super) const SPARSE: &str = "sparse (save full(…) of it)";

pub(super) fn is_header(start: &[u8]) -> bool {
    // Text may start with the word too, as in a title "MATLAB export".
    start.strip_prefix(b"MATLAB ").is_some_and(|rest| rest.get(3..).is_some_and(|rest| rest.starts_with(b" MAT-file")))
        || matches!(start.get(HEADER_BYTES - 4..HEADER_BYTES), Some(b"\x00\x01IM" | b"\x01\x00MI"))
}

pub(super) fn byte_order(start: &[u8]) -> Result<ByteOrder> {
    match start.get(HEADER_BYTES - 4..HEADER_BYTES) {
        Some(b"\x00\x01IM") => Ok(ByteOrder::Little),
        Some(b"\x01\x00MI") => Ok(ByteOrder::Big),
        Some(b"\x00\x02IM" | b"\x02\x00MI") => Err(malformed(
            "HDF5, which is MATLAB's version 7.3, is not read: save it with save('name.mat', 'H', '-v7'), or \
             convert it with h5py and numpy.save",
        )),
        _ => Err(damaged("its header is cut off or of an unknown version")),
    }
}

struct Tag {
    kind: u32,
    bytes: usize,
    /// The bytes between the data and the next element.
    padding: usize,
}

struct Elements<R> {
    input: R,
    order: ByteOrder,
}

/// What precedes a variable's numbers.
struct Heading {
    flags: u32,
    shape: Vec<usize>,
    name: String,
}

impl<R: Read> Elements<R> {
    fn word(&mut self) -> Result<u32> {
        Ok(self.order.word(read_bytes(&mut self.input, 4)?.as_chunks().0[0]))
    }

    fn tag(&mut self) -> Result<Tag> {
        let first = self.word()?;
        // Up to four bytes of data may take the tag's second word. Their count is then in the first's top half.
        match (first >> 16) as usize {
            0 => {
                let bytes = self.word()? as usize;
                Ok(Tag { kind: first, bytes, padding: bytes.wrapping_neg() % ALIGNMENT })
            }
            bytes @ 1..=4 => Ok(Tag { kind: first & 0xffff, bytes, padding: 4 - bytes }),
            _ => Err(damaged("an element has no tag")),
        }
    }

    /// The data of an element of the heading.
    fn short_data(&mut self) -> Result<Vec<u8>> {
        let tag = self.tag()?;
        if tag.bytes > LONGEST_NAME_BYTES {
            return Err(damaged("a variable's name or shape is too long"));
        }
        let mut data = read_bytes(&mut self.input, tag.bytes + tag.padding)?;
        data.truncate(tag.bytes);
        Ok(data)
    }

    fn words(&mut self) -> Result<Vec<u32>> {
        Ok(self.short_data()?.as_chunks().0.iter().map(|&word| self.order.word(word)).collect())
    }

    fn heading(&mut self) -> Result<Heading> {
        let flags = *self.words()?.first().ok_or_else(|| damaged("a variable has no class"))?;
        let shape = if flags & 0xff == class::OPAQUE { Vec::new() } else { self.words()? };
        let shape = shape.into_iter().map(|extent| extent as usize).collect();
        Ok(Heading { flags, shape, name: name_from(&self.short_data()?) })
    }

    /// Reads the tag of `count` numbers. MATLAB stores them in the smallest type that holds them.
    fn numbers(&mut self, count: usize) -> Result<(Encoding, Tag)> {
        let tag = self.tag()?;
        let scalar = match tag.kind {
            element::INT8 => Scalar::I8,
            element::UINT8 => Scalar::U8,
            element::INT16 => Scalar::I16,
            element::UINT16 => Scalar::U16,
            element::INT32 => Scalar::I32,
            element::UINT32 => Scalar::U32,
            element::SINGLE => Scalar::F32,
            element::DOUBLE => Scalar::F64,
            element::INT64 => Scalar::I64,
            element::UINT64 => Scalar::U64,
            _ => return Err(damaged("an array holds no numbers")),
        };
        if tag.bytes != count * scalar.width() {
            return Err(damaged("an array's numbers do not fill its shape"));
        }
        Ok((Encoding { scalar, order: self.order }, tag))
    }
}

/// The elements inside the variable at which `input` stands, and the variable's length in the file.
fn enter<'a>(input: &'a mut impl Read, order: ByteOrder) -> Result<(Elements<Box<dyn Read + 'a>>, u64)> {
    let tag = Elements { input: &mut *input, order }.tag()?;
    let data = input.take(tag.bytes as u64);
    let length = (ALIGNMENT + tag.bytes) as u64;
    match tag.kind {
        element::MATRIX => Ok((Elements { input: Box::new(data), order }, length + tag.padding as u64)),
        // Compressed elements are not padded.
        element::COMPRESSED => {
            let mut inflated = Elements { input: Box::new(ZlibDecoder::new(data)) as Box<dyn Read>, order };
            if inflated.tag()?.kind != element::MATRIX {
                return Err(damaged("a compressed element is no variable"));
            }
            Ok((inflated, length))
        }
        _ => Err(damaged("an element is no variable")),
    }
}

/// The variable at `offset`, where `input` stands, and its length in bytes.
pub(super) fn describe(input: &mut impl Read, order: ByteOrder, offset: u64) -> Result<(Variable, u64)> {
    let (mut elements, length) = enter(input, order)?;
    let Heading { flags, shape, name } = elements.heading()?;
    let other_class = match flags & 0xff {
        class::DOUBLE..=class::UINT64 => None,
        class::CELL => Some("a cell array (join its matrices with cat(3, …))"),
        class::STRUCTURE => Some("a structure (save its fields with -struct)"),
        class::TEXT => Some("text"),
        class::SPARSE => Some(SPARSE),
        _ => Some("an object"),
    };
    Ok((Variable { name, shape, other_class, offset }, length))
}

pub(super) fn read(input: &mut impl Read, order: ByteOrder, count: usize) -> Result<Vec<Complex64>> {
    let (mut elements, _) = enter(input, order)?;
    let flags = elements.heading()?.flags;
    let (encoding, tag) = elements.numbers(count)?;
    let mut entries = encoding.read_entries(&mut elements.input, count, false)?;
    if flags & COMPLEX_FLAG != 0 {
        read_bytes(&mut elements.input, tag.padding)?;
        let (encoding, _) = elements.numbers(count)?;
        encoding.read_imaginary_parts(&mut elements.input, &mut entries)?;
    }
    // Only padding is left. Reading past it makes a compressed element verify its checksum.
    if elements.input.take(ALIGNMENT as u64).read_to_end(&mut Vec::new())? == ALIGNMENT {
        return Err(damaged("an array is longer than its shape says"));
    }
    Ok(entries)
}
