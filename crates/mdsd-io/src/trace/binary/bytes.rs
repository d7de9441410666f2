//! Numbers in a stream of bytes, in either byte order.

use std::io::Read;

use num_traits::FromBytes;

use crate::Result;
use crate::array::numbers::{ByteOrder, CUT_SHORT, Encoding};
use crate::error::malformed;

pub(super) fn fill(input: &mut dyn Read, bytes: &mut [u8]) -> Result<()> {
    input.read_exact(bytes).map_err(|error| match error.kind() {
        std::io::ErrorKind::UnexpectedEof => malformed(CUT_SHORT),
        _ => error.into(),
    })
}

pub(super) fn skip(input: &mut dyn Read, count: u64) -> Result<()> {
    if count > 0 && std::io::copy(&mut input.take(count), &mut std::io::sink())? < count {
        return Err(malformed(CUT_SHORT));
    }
    Ok(())
}

/// A header of `N` bytes, whose fields stand at fixed offsets.
pub(super) struct Header<const N: usize> {
    bytes: [u8; N],
    pub(super) order: ByteOrder,
}

impl<const N: usize> Header<N> {
    pub(super) fn read(input: &mut dyn Read, order: ByteOrder) -> Result<Self> {
        let mut bytes = [0; N];
        fill(input, &mut bytes)?;
        Ok(Self { bytes, order })
    }

    pub(super) fn number<T: FromBytes<Bytes = [u8; WIDTH]>, const WIDTH: usize>(&self, offset: usize) -> T {
        let bytes = std::array::from_fn(|index| self.bytes[offset + index]);
        if self.order == ByteOrder::Little { T::from_le_bytes(&bytes) } else { T::from_be_bytes(&bytes) }
    }

    /// An unsigned field of 32 bits.
    pub(super) fn count(&self, offset: usize) -> u64 {
        self.number::<u32, 4>(offset).into()
    }

    /// An unsigned field of 16 bits.
    pub(super) fn code(&self, offset: usize) -> u16 {
        self.number(offset)
    }

    /// Text that ends at a zero byte, or after `length` bytes.
    pub(super) fn text(&self, offset: usize, length: usize) -> String {
        let field = self.bytes[offset..offset + length].split(|&byte| byte == 0).next().unwrap_or_default();
        String::from_utf8_lossy(field).trim().to_owned()
    }
}

/// How stored samples become values: `gain` × sample + `offset`.
pub(super) struct Calibration {
    pub(super) encoding: Encoding,
    pub(super) gain: f64,
    pub(super) offset: f64,
}

impl Calibration {
    /// The bytes of one sample.
    pub(super) fn width(&self) -> u64 {
        self.encoding.scalar.width() as u64
    }

    /// Memory grows with the samples that arrive, and not with the count that a header claims.
    pub(super) fn read(&self, mut input: &mut dyn Read, count: u64) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        self.encoding.read(&mut input, count.try_into().map_err(malformed)?, |numbers| {
            stokes_core::limits::reserve("the file", &mut values, numbers.len())?;
            values.extend(numbers.iter().map(|number| self.gain * number + self.offset));
            Ok(())
        })?;
        Ok(values)
    }
}
