//! Version 4: for each matrix five words, its name, its real parts and its imaginary parts.

use std::io::Read;

use num_complex::Complex64;

use super::{LONGEST_NAME_BYTES, Variable, damaged, name_from};
use crate::Result;
use crate::array::numbers::{ByteOrder, Encoding, Scalar, read_bytes};

const HEADER_BYTES: usize = 20;

struct Header {
    encoding: Encoding,
    other_class: Option<&'static str>,
    rows: usize,
    columns: usize,
    is_complex: bool,
    name_bytes: usize,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let words: &[[u8; 4]; 5] = bytes.as_chunks().0.first_chunk()?;
        [ByteOrder::Little, ByteOrder::Big].into_iter().find_map(|order| {
            let [kind, rows, columns, imaginary, name_bytes] = words.map(|word| order.word(word) as usize);
            // The kind's four decimal digits are the byte order, a zero, the number type and the class.
            let leading_digits = if order == ByteOrder::Little { 0 } else { 10 };
            let scalars = [Scalar::F64, Scalar::F32, Scalar::I32, Scalar::I16, Scalar::U16, Scalar::U8];
            let scalar = *scalars.get(kind / 10 % 10)?;
            let other_class = *[None, Some("text"), Some(super::level5::SPARSE)].get(kind % 10)?;
            let is_valid =
                kind / 100 == leading_digits && imaginary <= 1 && (2..=LONGEST_NAME_BYTES).contains(&name_bytes);
            let encoding = Encoding { scalar, order };
            is_valid.then_some(Self { encoding, other_class, rows, columns, is_complex: imaginary == 1, name_bytes })
        })
    }

    /// Reads the header and the name.
    fn read(input: &mut impl Read) -> Result<(Self, String)> {
        let header = Self::parse(&read_bytes(input, HEADER_BYTES)?).ok_or_else(|| damaged("a matrix has no header"))?;
        let name = name_from(&read_bytes(input, header.name_bytes)?);
        Ok((header, name))
    }
}

/// The format has no magic, but few other files start with five such words.
pub(super) fn is_header(start: &[u8]) -> bool {
    Header::parse(start).is_some() && start.get(HEADER_BYTES).is_some_and(u8::is_ascii_alphabetic)
}

/// The variable at `offset`, where `input` stands, and its length in bytes.
pub(super) fn describe(input: &mut impl Read, offset: u64) -> Result<(Variable, u64)> {
    let (header, name) = Header::read(input)?;
    let entry_bytes = header.encoding.scalar.width() as u64 * if header.is_complex { 2 } else { 1 };
    let data_bytes = (header.rows as u64 * header.columns as u64).saturating_mul(entry_bytes);
    let variable = Variable { name, shape: vec![header.rows, header.columns], other_class: header.other_class, offset };
    Ok((variable, data_bytes.saturating_add((HEADER_BYTES + header.name_bytes) as u64)))
}

pub(super) fn read(input: &mut impl Read, count: usize) -> Result<Vec<Complex64>> {
    let (header, _) = Header::read(input)?;
    let mut entries = header.encoding.read_entries(input, count, false)?;
    if header.is_complex {
        header.encoding.read_imaginary_parts(input, &mut entries)?;
    }
    Ok(entries)
}
