//! Recognizes, from the states alone, a set that was made to measure mode groups one at a time.

use std::ops::Range;

use ndarray::ArrayView1;
use num_complex::Complex64;

use crate::LaunchSet;

/// A mode with less of a state's power than this is dark. A file of six decimals cannot tell it from zero.
const DARK: f64 = 2e-12;

/// A check state lights at least this share of the modes: all, but for what rounding takes away.
const CHECK_COVERAGE: f64 = 0.9;

/// The modes of a chirp have equal powers to this relative error, even in a file of four decimals.
const FLAT: f64 = 1e-2;

impl LaunchSet {
    /// The sizes of the groups of consecutive modes that this set was made for, or `None` for a set
    /// that measures the whole fiber.
    ///
    /// In a set for two or more groups, each group of g modes has at least g² launch states of its
    /// own, and every other launch state is a *check* state that spreads over all the modes. The
    /// order of the states and the references do not matter. Eigenmodes followed by states of equal
    /// amplitudes, or by enough states for the whole operator, are a set for the whole fiber.
    ///
    /// ```
    /// use stokes_core::ndarray::{Array2, s};
    /// use stokes_core::{LaunchSet, random};
    ///
    /// // Four states in modes 0 and 1, the eigenmode 2, and a check state.
    /// let mut rng = random::seeded(1, 0);
    /// let mut states = Array2::zeros((6, 3));
    /// states.slice_mut(s![..4, ..2]).assign(&random::states(2, 4, &mut rng)?);
    /// states[[4, 2]] = 1.0.into();
    /// states.row_mut(5).assign(&random::state(3, &mut rng)?);
    /// assert_eq!(LaunchSet::new(states)?.mode_groups(), Some(vec![2, 1]));
    /// # Ok::<(), stokes_core::Error>(())
    /// ```
    pub fn mode_groups(&self) -> Option<Vec<usize>> {
        let modes = self.modes();
        let (checks, confined): (Vec<_>, Vec<_>) =
            self.states().into_outer_iter().partition(|state| lit_span(*state).len() == modes);

        // A group ends at a mode that no confined state ties to a later one.
        let mut reach = vec![0; modes];
        let mut states_from = vec![0; modes];
        for span in confined.into_iter().map(lit_span) {
            reach[span.start] = span.end.max(reach[span.start]);
            states_from[span.start] += 1;
        }
        let mut sizes = Vec::new();
        let mut start = 0;
        let mut end = 0;
        for mode in 0..modes {
            end = end.max(reach[mode]);
            if end <= mode + 1 {
                let size = mode + 1 - start;
                if states_from[start..=mode].iter().sum::<usize>() < size * size {
                    return None;
                }
                sizes.push(size);
                start = mode + 1;
            }
        }

        let is_spread = |state: &ArrayView1<'_, Complex64>| {
            state.iter().filter(|z| is_lit(z)).count() as f64 >= CHECK_COVERAGE * modes as f64
        };
        let is_flat =
            |state: &ArrayView1<'_, Complex64>| state.iter().all(|z| (z.norm_sqr() * modes as f64 - 1.0).abs() < FLAT);
        let distinct_states = || {
            let firsts = self.first_occurrences().into_iter().take(self.launch_count());
            firsts.enumerate().filter(|(state, first)| state == first).count()
        };
        let is_whole_after_eigenmodes =
            sizes.len() == modes && (checks.iter().any(is_flat) || distinct_states() >= modes * modes);
        (sizes.len() > 1 && checks.iter().all(is_spread) && !is_whole_after_eigenmodes).then_some(sizes)
    }

    /// The sizes of the [mode groups](Self::mode_groups), or one group of all the modes if the set is made for none.
    pub fn group_sizes(&self) -> Vec<usize> {
        self.mode_groups().unwrap_or_else(|| vec![self.modes()])
    }

    /// For each of [`all_states`](Self::all_states), the index of the one [mode group](Self::mode_groups) that it lights, if it lights only one.
    /// `None` for a set that measures the whole fiber.
    pub fn groups_of_states(&self) -> Option<Vec<Option<usize>>> {
        let of_modes =
            Vec::from_iter(self.mode_groups()?.into_iter().enumerate().flat_map(|(group, size)| vec![group; size]));
        let group = |span: Range<usize>| Some(of_modes[span.start]).filter(|&first| first == of_modes[span.end - 1]);
        Some(self.all_states().outer_iter().map(lit_span).map(group).collect())
    }
}

fn is_lit(amplitude: &Complex64) -> bool {
    amplitude.norm_sqr() > DARK
}

/// From the first lit mode to the last. A unit vector has at least one.
fn lit_span(state: ArrayView1<'_, Complex64>) -> Range<usize> {
    let first = state.iter().position(is_lit).unwrap_or(0);
    let last = state.iter().rposition(is_lit).unwrap_or(first);
    first..last + 1
}
