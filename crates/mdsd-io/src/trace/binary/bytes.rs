//! Numbers in a stream of bytes, in either byte order.

use std::io::Read;

use num_traits::{AsPrimitive, FromBytes};

use crate::Result;
use crate::error::malformed;

const CUT_SHORT: &str = "the file is shorter than its header says: was it cut off, or saved without its samples?";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    LittleEndian,
    BigEndian,
}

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
    pub(super) order: Order,
}

impl<const N: usize> Header<N> {
    pub(super) fn read(input: &mut dyn Read, order: Order) -> Result<Self> {
        let mut bytes = [0; N];
        fill(input, &mut bytes)?;
        Ok(Self { bytes, order })
    }

    pub(super) fn number<T: FromBytes<Bytes = [u8; WIDTH]>, const WIDTH: usize>(&self, offset: usize) -> T {
        let bytes = std::array::from_fn(|index| self.bytes[offset + index]);
        if self.order == Order::LittleEndian { T::from_le_bytes(&bytes) } else { T::from_be_bytes(&bytes) }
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

/// The type of a stored sample.
#[derive(Clone, Copy)]
pub(super) enum Sample {
    I8,
    U8,
    I16,
    U16,
    I32,
    F32,
}

/// How stored samples become values: `gain` × sample + `offset`.
pub(super) struct Encoding {
    pub(super) sample: Sample,
    pub(super) order: Order,
    pub(super) gain: f64,
    pub(super) offset: f64,
}

impl Encoding {
    /// The bytes of one sample.
    pub(super) fn width(&self) -> u64 {
        match self.sample {
            Sample::I8 | Sample::U8 => 1,
            Sample::I16 | Sample::U16 => 2,
            Sample::I32 | Sample::F32 => 4,
        }
    }

    pub(super) fn read(&self, input: &mut dyn Read, count: u64) -> Result<Vec<f64>> {
        match self.sample {
            Sample::I8 => self.read_as::<i8, 1>(input, count),
            Sample::U8 => self.read_as::<u8, 1>(input, count),
            Sample::I16 => self.read_as::<i16, 2>(input, count),
            Sample::U16 => self.read_as::<u16, 2>(input, count),
            Sample::I32 => self.read_as::<i32, 4>(input, count),
            Sample::F32 => self.read_as::<f32, 4>(input, count),
        }
    }

    /// Memory grows with the samples that arrive, and not with the count that a header claims.
    fn read_as<T, const WIDTH: usize>(&self, input: &mut dyn Read, count: u64) -> Result<Vec<f64>>
    where
        T: FromBytes<Bytes = [u8; WIDTH]> + AsPrimitive<f64>,
    {
        const SAMPLES_AT_ONCE: u64 = 1 << 15;
        let mut buffer = vec![[0; WIDTH]; count.min(SAMPLES_AT_ONCE) as usize];
        let mut values = Vec::new();
        while (values.len() as u64) < count {
            let stored = &mut buffer[..(count - values.len() as u64).min(SAMPLES_AT_ONCE) as usize];
            fill(input, stored.as_flattened_mut())?;
            stokes_core::limits::reserve("the file", &mut values, stored.len())?;
            let value = |sample: T| self.gain * sample.as_() + self.offset;
            match self.order {
                Order::LittleEndian => values.extend(stored.iter().map(|bytes| value(T::from_le_bytes(bytes)))),
                Order::BigEndian => values.extend(stored.iter().map(|bytes| value(T::from_be_bytes(bytes)))),
            }
        }
        Ok(values)
    }
}
