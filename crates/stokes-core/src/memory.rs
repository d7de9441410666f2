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
pub(crate) fn prefer_huge_pages<T>(buffer: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = buffer.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(buffer).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies within the buffer, and this advice changes neither its contents
        // nor its access rights. If it is refused, the pages stay small.
        unsafe { libc::madvise(start.wrapping_add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn prefer_huge_pages<T>(_: &mut [T]) {}
