//! The size limits of every crate in this family, and the checks that enforce them.

use crate::{Error, Result};

/// The most modes that any function accepts.
pub const MAX_MODES: usize = 512;

/// The most states in one [`LaunchSet`](crate::LaunchSet).
pub const MAX_STATES: usize = 1_000_000;

/// Checks that 2 ≤ `modes` ≤ [`MAX_MODES`].
///
/// # Errors
/// [`Error::ModeCount`] otherwise.
pub fn check_modes(modes: usize) -> Result<()> {
    if (2..=MAX_MODES).contains(&modes) { Ok(()) } else { Err(Error::ModeCount { modes }) }
}

/// Checks that 1 ≤ `states` ≤ [`MAX_STATES`].
///
/// # Errors
/// [`Error::StateCount`] otherwise.
pub fn check_states(states: usize) -> Result<()> {
    if (1..=MAX_STATES).contains(&states) { Ok(()) } else { Err(Error::StateCount { states }) }
}

/// Checks that an array of `T` with these extents could be allocated, without touching memory.
///
/// The allocator is asked for the address space and gives it back, so the answer follows the
/// process's limits and the machine's size. Other programs may still take the memory first.
///
/// # Errors
/// [`Error::OutOfMemory`], naming `what`.
pub fn check_memory<T>(what: &'static str, extents: &[usize]) -> Result<()> {
    const ALWAYS_FITS: f64 = 16e6;
    let bytes = extents.iter().fold(size_of::<T>() as f64, |bytes, &extent| bytes * extent as f64);
    let mut probe = Vec::<u8>::new();
    if bytes > ALWAYS_FITS && probe.try_reserve_exact(bytes as usize).is_err() {
        return Err(Error::OutOfMemory { what, bytes });
    }
    // Otherwise the optimizer removes the allocation and assumes that it succeeded.
    std::hint::black_box(&probe);
    Ok(())
}

/// Makes room for `additional` more items, as [`Vec::reserve`] does, but with an error in place of
/// its abort. A large vector goes on huge pages if the system has them.
///
/// # Errors
/// [`Error::OutOfMemory`], naming `what`.
#[inline]
pub fn reserve<T>(what: &'static str, items: &mut Vec<T>, additional: usize) -> Result<()> {
    if items.capacity() - items.len() < additional {
        let bytes = (items.len() as f64 + additional as f64) * size_of::<T>() as f64;
        items.try_reserve(additional).map_err(|_| Error::OutOfMemory { what, bytes })?;
        crate::platform::memory::prefer_huge_pages(items);
    }
    Ok(())
}
