//! Large buffers on huge pages.
//!
//! Filling a fresh buffer is otherwise dominated by the kernel's fault on every 4 kB of it.

/// Zeros that are not yet backed by memory, so that the threads that fill them share that work.
pub(crate) fn zeros(length: usize) -> Vec<f64> {
    let mut buffer = vec![0.0; length];
    prefer_huge_pages(&mut buffer);
    buffer
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "no safe call gives this advice; docs/performance.md has the gain")]
pub(crate) fn prefer_huge_pages<T>(buffer: &mut Vec<T>) {
    const WORTHWHILE: usize = 4 << 20;
    const PAGE: usize = 4096;
    let bytes = buffer.capacity() * size_of::<T>();
    if bytes >= WORTHWHILE {
        // Whole pages from the buffer's first: advice on a part would split its mapping, which then
        // could not grow in place.
        let start = buffer.as_mut_ptr().cast::<u8>();
        let lead = start.addr() % PAGE;
        // SAFETY: the range is mapped, and this advice changes neither its contents nor its access
        // rights. If it is refused, the pages stay small.
        unsafe { libc::madvise(start.wrapping_sub(lead).cast(), lead + bytes, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn prefer_huge_pages<T>(_: &mut Vec<T>) {}
