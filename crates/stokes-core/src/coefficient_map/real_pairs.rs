//! Two real rows share one complex transform, as its real and its imaginary part.
//!
//! A real row a has a spectrum c_d(a) in which c_{−d} is the conjugate of c_d. So a *half table* holds only
//! d ≤ n/2, with a row for each d and a column for each of the n values of a. The *pairs* have a row for each even
//! a and the odd one after it, and a column for each d. For an odd n the last pair has an idle odd part.

use num_complex::Complex64;

/// The pairs c_d(even) + i c_d(odd) of a half table.
#[inline(always)]
pub(super) fn pack(half_table: &[Complex64], n: usize) -> Vec<Complex64> {
    let mut pairs = vec![Complex64::ZERO; n.div_ceil(2) * n];
    for (d, row) in half_table.chunks_exact(n).enumerate() {
        for (pair, values) in pairs.chunks_exact_mut(n).zip(row.chunks(2)) {
            let even = values[0];
            let odd = values.get(1).copied().unwrap_or_default();
            pair[opposite(d, n)] = Complex64::new(even.re + odd.im, odd.re - even.im);
            pair[d] = Complex64::new(even.re - odd.im, odd.re + even.im);
        }
    }
    pairs
}

/// Writes twice the half table of some pairs. Their conjugate-symmetric part is the even a's, and the rest is i
/// times the odd a's.
#[inline(always)]
pub(super) fn unpack_doubled(pairs: &[Complex64], n: usize, half_table: &mut [Complex64]) {
    for (d, row) in half_table.chunks_exact_mut(n).enumerate() {
        for (pair, values) in pairs.chunks_exact(n).zip(row.chunks_mut(2)) {
            let own = pair[d];
            let mirrored = pair[opposite(d, n)];
            values[0] = own + mirrored.conj();
            if let Some(odd) = values.get_mut(1) {
                *odd = Complex64::new(own.im + mirrored.im, mirrored.re - own.re);
            }
        }
    }
}

/// −d mod n
#[inline(always)]
fn opposite(d: usize, n: usize) -> usize {
    if d == 0 { 0 } else { n - d }
}
