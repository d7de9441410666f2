//! Which states belong to which group of consecutive modes.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, Axis, s};
use num_complex::Complex64;
use stokes_core::{LaunchSet, jones};

use crate::error::check_length;
use crate::{Error, Result};

/// The share of its power that a group's state may have in other modes: what rounding to six decimals
/// can put into 512 of them.
const STRAY_POWER: f64 = 1e-9;

/// A fiber's mode groups, with the states of each.
pub(crate) struct Partition {
    pub(crate) sizes: Vec<usize>,
    pub(crate) groups: Vec<Group>,
    /// The states that lie in no one group, ascending.
    pub(crate) checks: Vec<usize>,
}

pub(crate) struct Group {
    pub(crate) modes: Range<usize>,
    /// The states whose power lies in these modes, ascending.
    pub(crate) states: Vec<usize>,
}

impl Partition {
    pub(crate) fn new(set: &LaunchSet, sizes: Vec<usize>) -> Result<Self> {
        check_sizes(&sizes, set.modes())?;
        let mut groups = Vec::from_iter(ranges(&sizes).into_iter().map(|modes| Group { modes, states: Vec::new() }));
        let mut checks = Vec::new();
        for (index, state) in set.all_states().outer_iter().enumerate() {
            match groups.iter_mut().find(|group| group.holds(state)) {
                Some(group) => group.states.push(index),
                None => checks.push(index),
            }
        }
        Ok(Self { sizes, groups, checks })
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.groups.len() == 1
    }

    pub(crate) fn is_check(&self, state: usize) -> bool {
        self.checks.binary_search(&state).is_ok()
    }

    pub(crate) fn unknowns(&self) -> usize {
        unknowns(&self.sizes)
    }
}

pub(crate) fn check_sizes(sizes: &[usize], modes: usize) -> Result<()> {
    if let Some(index) = sizes.iter().position(|&size| size == 0) {
        return Err(Error::Value { what: "group size", index, value: 0.0, requirement: "at least 1" });
    }
    check_length("modes in all the groups", modes, sizes.iter().copied().fold(0, usize::saturating_add))
}

/// The modes of each group.
pub(crate) fn ranges(sizes: &[usize]) -> Vec<Range<usize>> {
    let mut end = 0;
    let range = |&size: &usize| {
        end += size;
        end - size..end
    };
    sizes.iter().map(range).collect()
}

/// The real numbers in an operator with blocks of these sizes, which need not have been checked.
pub(crate) fn unknowns(sizes: &[usize]) -> usize {
    sizes.iter().map(|size| size.saturating_mul(*size)).fold(0, usize::saturating_add)
}

impl Group {
    fn holds(&self, state: ArrayView1<'_, Complex64>) -> bool {
        self.modes.len() == state.len() || jones::norm(state.slice(s![self.modes.clone()])).powi(2) >= 1.0 - STRAY_POWER
    }

    /// This group's states of `set`, in this group's modes alone, which must be two or more.
    pub(crate) fn subset(&self, set: &LaunchSet) -> Result<LaunchSet> {
        if self.modes.len() == set.modes() {
            return Ok(set.clone());
        }
        let own_modes = set.all_states().slice_move(s![.., self.modes.clone()]);
        let part = |states: &[usize]| LaunchSet::normalized(own_modes.select(Axis(0), states));
        // References stay apart, so that the launch states keep their structure.
        let (launched, references) = self.states.split_at(self.states.partition_point(|&k| k < set.launch_count()));
        if launched.is_empty() || references.is_empty() {
            return Ok(part(&self.states)?);
        }
        Ok(part(launched)?.with_references(part(references)?.states())?)
    }

    /// This group's block of a converter's matrix, if that sends none of this group's light to another.
    pub(crate) fn own_block(&self, matrix: &Array2<Complex64>) -> Result<Array2<Complex64>> {
        let mut columns = self.modes.clone().map(|mode| matrix.column(mode));
        if columns.any(|column| jones::normalize(column).is_ok_and(|output| !self.holds(output.view()))) {
            return Err(Error::Groups {
                problem: "the converter mixes them, so the states that it launches lie in no one group",
            });
        }
        Ok(matrix.slice(s![self.modes.clone(), self.modes.clone()]).to_owned())
    }
}
