//! Sets that measure weakly coupled mode groups one at a time, as in the paper's section V.

use ndarray::{Array2, s};
use num_complex::Complex64;
use stokes_core::{LaunchSet, limits, random};

use crate::formulas::zero_states;
use crate::{Error, Kind, Result};

/// K check states give the mean coupling power to about √(2/K): 40 % with the fewest that we take,
/// and 14 % with the most.
const FEWEST_DEFAULT_CHECKS: usize = 12;
const MOST_DEFAULT_CHECKS: usize = 100;

/// Stream 0 of a seed is that of [`random`](crate::random), which a group may use.
const CHECK_STREAM: u64 = 1;

/// A fiber's mode groups, and the launch set that measures them one at a time.
///
/// Where the groups hardly couple, the delay operator is block-diagonal, and Σ g² shots for groups of
/// g modes do the work of N². Each group is a run of consecutive modes. The set has no references,
/// and holds in this order:
///
/// 1. group after group, all the states of that group's own set, with exact zeros in the other
///    modes. A group of one mode has that eigenmode alone;
/// 2. the *check states*, Haar-random across all the modes, whose readings show the coupling that
///    was neglected.
///
/// ```
/// use special_sets::{Groups, Kind};
///
/// let fiber = Groups::graded_index(5)?;
/// assert_eq!(fiber.sizes(), [2, 4, 6, 8, 10]);
/// assert_eq!(fiber.build()?.shots(), 250); // The whole fiber takes 900.
///
/// let set = Groups::new([1, 2])?.kind(Kind::YangNolan).checks(2).seed(7).build()?;
/// assert_eq!(set.shots(), 1 + 5 + 2);
/// # Ok::<(), special_sets::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Groups {
    sizes: Vec<usize>,
    mode_names: Option<Vec<String>>,
    kind: Kind,
    checks: Option<usize>,
    seed: u64,
}

impl Groups {
    /// Groups of these sizes, with [`auto`](crate::auto) in each, the default checks and seed 0.
    ///
    /// # Errors
    /// [`Error::EmptyGroup`]; [`Error::Core`] unless there are from 2 to 512 modes in all.
    pub fn new(sizes: impl IntoIterator<Item = usize>) -> Result<Self> {
        let sizes: Vec<usize> = sizes.into_iter().collect();
        if let Some(index) = sizes.iter().position(|&size| size == 0) {
            return Err(Error::EmptyGroup { index });
        }
        limits::check_modes(sizes.iter().copied().fold(0, usize::saturating_add))?;
        Ok(Self { sizes, mode_names: None, kind: Kind::Auto, checks: None, seed: 0 })
    }

    /// The first `groups` groups of a graded-index fiber: 2, 4, 6, … modes with their polarizations,
    /// so 3 groups are 12 modes, 5 are 30 and 10 are 110. It has [`mode_names`](Self::mode_names).
    ///
    /// # Errors
    /// [`Error::Core`] unless there are from 1 to 22 groups, which is 506 modes.
    pub fn graded_index(groups: usize) -> Result<Self> {
        limits::check_modes(groups.saturating_mul(groups.saturating_add(1)))?;
        let mode_names = Some((1..=groups).flat_map(lp_names).collect());
        Ok(Self { mode_names, ..Self::new((1..=groups).map(|group| 2 * group))? })
    }

    /// Sets the kind of set in each group.
    pub fn kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    /// Sets the number of check states. With none, coupling between the groups goes unnoticed.
    ///
    /// The default is N, but from 12 to 100, and fewer if that keeps the set under N² shots. A single
    /// group gets none.
    pub fn checks(self, checks: usize) -> Self {
        Self { checks: Some(checks), ..self }
    }

    /// Sets the seed of the check states, and of [`Kind::Random`].
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The number of modes in each group.
    pub fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    /// The number of modes N in all.
    pub fn modes(&self) -> usize {
        self.sizes.iter().sum()
    }

    /// The names of a [`graded_index`](Self::graded_index) fiber's modes: `LP01x`, `LP01y`, `LP11ax`,
    /// `LP11ay`, `LP11bx`, `LP11by`, `LP21ax`, …, `LP02x`, `LP02y`, and so on.
    ///
    /// `a` and `b` are the cosine and the sine lobes, and `x` and `y` the polarizations. Where an index
    /// has two digits an underscore parts them, as in `LP10_1ax`.
    pub fn mode_names(&self) -> Option<&[String]> {
        self.mode_names.as_deref()
    }

    /// The number of check states, with which [`build`](Self::build) ends its set.
    pub fn check_count(&self) -> usize {
        // A kind has no set for a group of one mode, which takes one shot.
        self.checks_after(self.sizes.iter().map(|&size| self.kind.shots(size).unwrap_or(1)).sum())
    }

    /// The launch set.
    ///
    /// # Errors
    /// Those of [`Kind::build`] for a group's size; [`Error::Core`] for too many check states.
    pub fn build(&self) -> Result<LaunchSet> {
        self.build_with(|size| self.kind.build(size, self.seed))
    }

    /// The launch set, with sets of your own in place of the [`kind`](Self::kind). `set_for` gets the
    /// size of each group in turn, but for those of one mode.
    ///
    /// # Errors
    /// Those of `set_for`; [`Error::GroupSize`] if it returns a set of another size; [`Error::Core`] for
    /// too many states.
    pub fn build_with(&self, mut set_for: impl FnMut(usize) -> Result<LaunchSet>) -> Result<LaunchSet> {
        let mut blocks: Vec<Array2<Complex64>> = Vec::new();
        for (index, &size) in self.sizes.iter().enumerate() {
            let block = if size == 1 { Array2::eye(1) } else { set_for(size)?.all_states().to_owned() };
            if block.ncols() != size {
                return Err(Error::GroupSize { index, size, modes: block.ncols() });
            }
            blocks.push(block);
        }
        let group_shots = blocks.iter().map(Array2::nrows).sum();
        let checks = self.checks_after(group_shots);
        let shots = checks.saturating_add(group_shots);
        limits::check_states(shots)?;

        let mut states = zero_states(shots, self.modes())?;
        let mut row = 0;
        let mut column = 0;
        for block in &blocks {
            states.slice_mut(s![row..row + block.nrows(), column..column + block.ncols()]).assign(block);
            row += block.nrows();
            column += block.ncols();
        }
        if checks > 0 {
            let mut rng = random::seeded(self.seed, CHECK_STREAM);
            states.slice_mut(s![group_shots.., ..]).assign(&random::states(self.modes(), checks, &mut rng)?);
        }
        Ok(LaunchSet::new(states)?)
    }

    fn checks_after(&self, group_shots: usize) -> usize {
        if let Some(checks) = self.checks {
            return checks;
        }
        if self.sizes.len() == 1 {
            return 0;
        }
        let modes = self.modes();
        let wanted = modes.clamp(FEWEST_DEFAULT_CHECKS, MOST_DEFAULT_CHECKS);
        // N² shots would measure the whole fiber, coupling and all.
        let room = (modes * modes - 1).saturating_sub(group_shots);
        if room == 0 { wanted } else { wanted.min(room) }
    }
}

/// The modes LP_lp of a parabolic core with l + 2p − 1 = `group`, by descending l.
fn lp_names(group: usize) -> Vec<String> {
    let mut names = Vec::new();
    for radial in 1..=group.div_ceil(2) {
        let azimuthal = group + 1 - 2 * radial;
        let separator = if azimuthal.max(radial) < 10 { "" } else { "_" };
        let variants: &[&str] = if azimuthal == 0 { &["x", "y"] } else { &["ax", "ay", "bx", "by"] };
        names.extend(variants.iter().map(|variant| format!("LP{azimuthal}{separator}{radial}{variant}")));
    }
    names
}
