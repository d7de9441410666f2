//! Passes over a record at the speed of memory, whose results depend on neither the threads nor the processor.

use std::ops::Add;

use rayon::prelude::*;
use stokes_core::simd::{prefetch_past, vectorized};

use stokes_core::parallel;

/// Long enough to repay handing it to a thread, and short enough to stay in its cache.
const PIECE: usize = 1 << 16;
/// With this many running totals no addition waits for the one before it, and they share vectors.
const LANES: usize = 8;

/// Takes `of_piece` of each piece in parallel, given its first index, and combines those in order.
///
/// Mark `of_piece` `#[inline(always)]` to have it compiled for the widest vectors.
pub(super) fn in_pieces<T: Send>(
    values: &[f64],
    of_piece: impl Fn(usize, &[f64]) -> T + Sync,
    combine: impl Fn(T, T) -> T,
) -> T {
    let of_piece = |first: usize, piece: &[f64]| {
        vectorized(
            #[inline(always)]
            || of_piece(first, piece),
        )
    };
    if values.len() <= PIECE {
        return of_piece(0, values);
    }
    let pieces = parallel::map(values.chunks(PIECE).enumerate(), |(k, piece)| of_piece(k * PIECE, piece));
    pieces.into_iter().reduce(combine).expect("a long record has pieces")
}

/// Combines 0 and the values' `term`s, in an order that suits vectors.
#[inline(always)]
pub(super) fn fold_in_lanes(values: &[f64], term: impl Fn(f64) -> f64, combine: impl Fn(f64, f64) -> f64) -> f64 {
    let (rows, rest) = values.as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for row in rows {
        prefetch_past(row);
        for (lane, &value) in lanes.iter_mut().zip(row) {
            *lane = combine(*lane, term(value));
        }
    }
    let [a, b, c, d, e, f, g, h] = lanes;
    let total = combine(combine(combine(a, e), combine(c, g)), combine(combine(b, f), combine(d, h)));
    rest.iter().fold(total, |total, &value| combine(total, term(value)))
}

pub(super) fn fold(values: &[f64], term: impl Fn(f64) -> f64 + Sync, combine: impl Fn(f64, f64) -> f64 + Sync) -> f64 {
    in_pieces(
        values,
        #[inline(always)]
        |_, piece| fold_in_lanes(piece, &term, &combine),
        &combine,
    )
}

pub(super) fn sum_of(values: &[f64], term: impl Fn(f64) -> f64 + Sync) -> f64 {
    fold(values, term, f64::add)
}

/// The sum of the squares about the mean.
pub(super) fn scatter(values: &[f64]) -> f64 {
    let mean = sum_of(values, |value| value) / values.len() as f64;
    sum_of(values, |value| (value - mean).powi(2))
}

/// The means of each `size` values, without the few that are left over.
pub(super) fn block_means(values: &[f64], size: usize) -> Vec<f64> {
    let share = (size as f64).recip();
    let mean = |block: &[f64]| share * fold_in_lanes(block, |value| value, f64::add);
    match size {
        1 => values.to_vec(),
        _ if values.len() <= PIECE => values.chunks_exact(size).map(mean).collect(),
        _ => values.par_chunks_exact(size).with_min_len(PIECE / size).map(mean).collect(),
    }
}
