//! The traces from which the pulse and the noise are learned: those that are neither dark nor clipped.

use super::record::quantile;
use super::shape::Top;
use super::sums::scatter;
use super::template::{Aligned, Lobe};
use stokes_core::parallel;

/// So many traces show the pulse's width.
const TRACES_FOR_THE_WIDTH: usize = 15;
/// A pulse under this share of the bright ones is dark. It is timed like any other.
const DARK_SHARE: f64 = 0.25;

/// The lobe of the brighter half of the traces.
pub(super) fn lobe(windows: &[&[f64]]) -> Option<Lobe> {
    let variance = |window: &[f64]| scatter(window) / window.len() as f64;
    let mut ranked = parallel::map(windows, |&window| (variance(window), window));
    ranked.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    let brighter = &ranked[ranked.len() / 2..];
    let stride = brighter.len().div_ceil(TRACES_FOR_THE_WIDTH).max(1);
    Lobe::of(&Vec::from_iter(brighter.iter().step_by(stride).map(|&(_, window)| window)))
}

/// The indices of the traces to learn from. `found` has the lobe in each window, in which it is `width` samples wide.
pub(super) fn choose(windows: &[&[f64]], found: &[Option<Aligned<'_>>], width: usize) -> Vec<usize> {
    let placements = found.iter().enumerate().filter_map(|(index, trace)| Some((index, trace.as_ref()?.placement)));
    let bright = quantile(placements.clone().map(|(_, placement)| placement.amplitude.abs()), 0.75);
    let lit: Vec<_> = placements.filter(|(_, placement)| placement.amplitude.abs() >= DARK_SHARE * bright).collect();
    let whole = parallel::map(&lit, |(index, placement)| {
        let height = |sample| (sample - placement.baseline) * placement.amplitude.signum();
        (!Top::of(windows[*index], height).is_clipped_at_width(width as f64)).then_some(*index)
    });
    let whole: Vec<usize> = whole.into_iter().flatten().collect();
    // If most tops are flat, that is the pulse's shape.
    if 2 * whole.len() >= lit.len() { whole } else { lit.iter().map(|&(index, _)| index).collect() }
}
