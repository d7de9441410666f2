//! Which modes each state may light.

use ndarray::{Array2, ArrayView1, s};
use num_complex::Complex64;
use stokes_core::LaunchSet;

use crate::Result;

/// A mode with less of a state's power than this is dark. A file of six decimals cannot tell it from zero.
const DARK: f64 = 2e-12;

/// The modes that each launch state of a set lights, for [`Optimizer::support`](crate::Optimizer::support).
pub fn support_of(set: &LaunchSet) -> Array2<bool> {
    set.states().mapv(|z| z.norm_sqr() > DARK)
}

/// Two modes for each launch state of `set`, as a photonic lantern with two lit ports gives.
///
/// The order is that of Yang and Nolan's set: N − 1 states pair a mode with the next, and the others go through all the
/// pairs of modes again and again.
///
/// ```
/// use launch_opt::{LaunchSet, Optimizer, stokes_core::random, two_mode_support};
///
/// let start = LaunchSet::new(random::states(3, 8, &mut random::seeded(1, 0))?)?;
/// let outcome = Optimizer::new().support(&two_mode_support(&start)).run(&start)?;
/// assert!(outcome.set().states().outer_iter().all(|state| state.iter().any(|z| z.norm() == 0.0)));
/// # Ok::<(), launch_opt::Error>(())
/// ```
pub fn two_mode_support(set: &LaunchSet) -> Array2<bool> {
    let modes = set.modes();
    let pairs = (0..modes).flat_map(|first| (first + 1..modes).map(move |second| [first, second]));
    let mut support = Array2::from_elem(set.states().dim(), false);
    for (mut row, pair) in support.outer_iter_mut().zip((1..modes).map(|mode| [mode - 1, mode]).chain(pairs.cycle())) {
        pair.into_iter().for_each(|mode| row[mode] = true);
    }
    support
}

/// For a set by groups, each state's whole group. A check state has no mode, since it does not move.
pub(crate) fn of_groups(set: &LaunchSet) -> Option<Array2<bool>> {
    let (sizes, mut support) = (set.mode_groups()?, support_of(set));
    for mut row in support.outer_iter_mut() {
        let (mut start, mut lit_groups) = (0, 0);
        for size in &sizes {
            let mut own = row.slice_mut(s![start..start + size]);
            let is_lit = is_any(own.view());
            own.fill(is_lit);
            (start, lit_groups) = (start + size, lit_groups + usize::from(is_lit));
        }
        if lit_groups > 1 {
            row.fill(false);
        }
    }
    Some(support)
}

pub(crate) fn is_any(row: ArrayView1<'_, bool>) -> bool {
    row.iter().any(|&is_lit| is_lit)
}

/// The set with each state that has a support cut down to it. One that had no light there gets equal amplitudes.
pub(crate) fn confined(set: &LaunchSet, support: &Array2<bool>) -> Result<LaunchSet> {
    let mut states = set.states().to_owned();
    for (mut state, lit) in states.outer_iter_mut().zip(support.outer_iter()).filter(|(_, lit)| is_any(*lit)) {
        let has_light = state.iter().zip(lit).any(|(z, &is_lit)| is_lit && z.norm_sqr() > DARK);
        state.zip_mut_with(&lit, |z, &is_lit| {
            *z = if is_lit && has_light { *z } else { Complex64::from(f64::from(is_lit)) }
        });
    }
    Ok(LaunchSet::normalized(states)?.with_references(set.references())?)
}
