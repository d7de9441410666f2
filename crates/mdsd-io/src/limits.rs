//! The size limits of files. Those of modes and states are in [`stokes_core::limits`].

use crate::{Error, Result};

/// The largest file, in bytes: 16 GiB, which holds any set of 512 modes as text.
pub const MAX_FILE_BYTES: u64 = 16 << 30;

/// The longest line of a text file, in bytes: 1 MiB.
pub const MAX_LINE_BYTES: u64 = 1 << 20;

/// The most rows in a readings file.
pub const MAX_READINGS: u64 = 100_000_000;

/// The most samples in a trace file, over all its segments.
pub const MAX_SAMPLES: u64 = 200_000_000;

/// The most entries in one array, packed or not: 4.8 GB as complex128, which holds the default set of 512 modes.
pub const MAX_ARRAY_ENTRIES: u64 = 300_000_000;

/// The most variables in a `.mat`.
pub const MAX_VARIABLES: u64 = 10_000;

/// The most bytes that a workbook unpacks to: 256 MiB, which is some five million cells.
pub const MAX_WORKBOOK_BYTES: u64 = 256 << 20;

/// The most visible sheets in a workbook.
pub const MAX_SHEETS: u64 = 100;

pub(crate) fn check(what: &'static str, found: u64, limit: u64) -> Result<()> {
    if found <= limit { Ok(()) } else { Err(Error::TooLarge { what, found, limit }) }
}

/// Appends, with an error in place of the abort that `extend` gives when memory runs out.
#[inline]
pub(crate) fn append<T: Copy>(all: &mut Vec<T>, more: &[T]) -> Result<()> {
    stokes_core::limits::reserve("the file", all, more.len())?;
    all.extend_from_slice(more);
    Ok(())
}
