//! Chooses vector instructions at run time, for the crates of this family alone.

use num_complex::Complex64;
use pulp::Simd;

/// Runs `job` compiled for the processor's widest vectors. Mark it, and what it calls, `#[inline(always)]`.
///
/// The `FnOnce` bound matters: given straight to `dispatch`, a closure is called through a shim that
/// is not inlined, and so is compiled for the oldest processor.
#[inline(always)]
pub fn vectorized<R>(job: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(job)
}

/// Asks for the memory some way past `place`, for a pass in order over an array that is not in the cache.
///
/// The processor's own prefetching stops at each page, and a loop with much arithmetic then waits for every line.
#[inline(always)]
pub fn prefetch_past<T>(#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))] place: &T) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        const BYTES_AHEAD: usize = 4096;
        let ahead = std::ptr::from_ref(place).wrapping_byte_add(BYTES_AHEAD);
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(ahead.cast());
    }
}

/// `sums` += `a`·`b`, entry by entry, with `a` conjugated if `CONJUGATE`. `b` may be longer.
///
/// The compiler's own vectors for this spend most of their time on shuffles.
#[inline(always)]
pub(crate) fn add_products<const CONJUGATE: bool, S: Simd>(
    simd: S,
    sums: &mut [Complex64],
    a: &[Complex64],
    b: &[Complex64],
) {
    let (sums, sums_rest) = S::as_mut_simd_c64s(&mut sums[..a.len()]);
    let (b, b_rest) = S::as_simd_c64s(&b[..a.len()]);
    let (a, a_rest) = S::as_simd_c64s(a);
    for ((sum, &a), &b) in sums.iter_mut().zip(a).zip(b) {
        *sum = if CONJUGATE { simd.conj_mul_add_c64s(a, b, *sum) } else { simd.mul_add_c64s(a, b, *sum) };
    }
    for ((sum, a), b) in sums_rest.iter_mut().zip(a_rest).zip(b_rest) {
        *sum += if CONJUGATE { a.conj() * b } else { a * b };
    }
}

/// `values` *= `factors`, entry by entry, with the factors conjugated if `CONJUGATE`.
#[inline(always)]
pub(crate) fn multiply<const CONJUGATE: bool, S: Simd>(simd: S, values: &mut [Complex64], factors: &[Complex64]) {
    let (values, values_rest) = S::as_mut_simd_c64s(values);
    let (factors, factors_rest) = S::as_simd_c64s(factors);
    for (value, &factor) in values.iter_mut().zip(factors) {
        *value = if CONJUGATE { simd.conj_mul_c64s(factor, *value) } else { simd.mul_c64s(factor, *value) };
    }
    for (value, factor) in values_rest.iter_mut().zip(factors_rest) {
        *value *= if CONJUGATE { factor.conj() } else { *factor };
    }
}
