//! Values that are computed on their first use.

use std::sync::OnceLock;

/// Computes outside the lock: a rayon worker that waits inside `get_or_init` may re-enter it and deadlock.
pub(crate) fn cached<T, E>(cell: &OnceLock<T>, compute: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
    if let Some(known) = cell.get() {
        return Ok(known);
    }
    let value = compute()?;
    Ok(cell.get_or_init(|| value))
}
