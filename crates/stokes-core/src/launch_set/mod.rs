//! A validated collection of launch states and their reference states.

#[cfg(feature = "approx")]
mod approx;
mod copies;
mod groups;
mod merit;
#[cfg(feature = "serde")]
mod serde;
mod sic;
mod spectrum;
pub(crate) mod structure;

pub use copies::Copies;
pub use spectrum::GramSpectrum;
pub use structure::Structure;

use std::sync::{Arc, OnceLock};

use ndarray::{ArcArray2, Array2, ArrayView1, ArrayView2, AsArray, Ix2, s};
use num_complex::Complex64;

use crate::error::{check_finite, check_size};
use crate::jones::{ROUNDING, check_unit, normalize_in_place};
use crate::limits::{check_modes, check_states};
use crate::platform::simd::prefetch_past;
use crate::{Result, linalg};
use merit::Figures;
use sic::SicMatch;
use structure::Pattern;

/// The states that a lab launches into an N-mode fiber: unit Jones vectors, one in each row.
///
/// A set has any number K of *launch* states, which its figures of merit describe, and may have
/// *reference* states, usually an orthonormal basis that gives the mean delay. Readings follow
/// the order of [`all_states`](Self::all_states). Clones share the states.
///
/// ```
/// use stokes_core::ndarray::array;
/// use stokes_core::{Complex64, LaunchSet};
///
/// // Horizontal, 45° and circular light have orthogonal Stokes vectors, so they add no noise.
/// let (zero, one, i) = (Complex64::ZERO, Complex64::ONE, Complex64::I);
/// let set = LaunchSet::normalized(array![[one, zero], [one, one], [one, i]])?.with_eigenmode_references()?;
/// assert_eq!((set.modes(), set.launch_count(), set.shots()), (2, 3, 5));
/// assert!(set.penalty_db()?.abs() < 1e-12);
/// # Ok::<(), stokes_core::Error>(())
/// ```
#[derive(Clone)]
pub struct LaunchSet {
    /// Launch states and then references, in standard layout.
    rows: ArcArray2<Complex64>,
    launch_count: usize,
    cache: Arc<Cache>,
}

/// What has been worked out from the states.
#[derive(Default)]
struct Cache {
    pattern: OnceLock<Pattern>,
    sic_match: OnceLock<Option<SicMatch>>,
    figures: OnceLock<Figures>,
    copies: OnceLock<Option<Copies>>,
}

impl LaunchSet {
    /// A set of the rows of `states`, with no references.
    ///
    /// # Errors
    /// [`NotUnit`](crate::Error::NotUnit) if a norm is off by more than 1e-9 (see
    /// [`normalized`](Self::normalized)), and the errors of that function.
    pub fn new(states: Array2<Complex64>) -> Result<Self> {
        check_modes(states.ncols())?;
        check_all_unit(0, states.view())?;
        Self::normalized(states)
    }

    /// A set of the rows of `states`, each scaled to unit length.
    ///
    /// # Errors
    /// [`ModeCount`](crate::Error::ModeCount), [`StateCount`](crate::Error::StateCount),
    /// [`ZeroVector`](crate::Error::ZeroVector) or [`NotFinite`](crate::Error::NotFinite).
    pub fn normalized(states: Array2<Complex64>) -> Result<Self> {
        let launch_count = states.nrows();
        Self::assemble(states, launch_count, 0)
    }

    /// Normalizes the rows from `unchecked` on.
    fn assemble(mut rows: Array2<Complex64>, launch_count: usize, unchecked: usize) -> Result<Self> {
        check_modes(rows.ncols())?;
        check_states(launch_count)?;
        check_states(rows.nrows())?;
        if !rows.is_standard_layout() {
            rows = rows.as_standard_layout().into_owned();
        }
        for (index, state) in rows.outer_iter_mut().enumerate().skip(unchecked) {
            if !is_unit_to_rounding(state.view()) {
                normalize_in_place(index, state)?;
            }
        }
        Ok(Self { rows: rows.into_shared(), launch_count, cache: Arc::default() })
    }

    /// The same launch states with these references in place of any it had.
    ///
    /// # Errors
    /// [`Shape`](crate::Error::Shape) if the number of modes differs, and the errors of
    /// [`new`](Self::new).
    pub fn with_references<'a>(self, references: impl AsArray<'a, Complex64, Ix2>) -> Result<Self> {
        let references = references.into();
        check_size("the references' number of modes", self.modes(), references.ncols())?;
        check_all_unit(self.launch_count, references)?;
        // The states stay in their buffer, even if they are a slice of it.
        let modes = self.modes();
        let (mut amplitudes, start) = self.rows.into_owned().into_raw_vec_and_offset();
        amplitudes.drain(..start.unwrap_or(0));
        amplitudes.truncate(self.launch_count * modes);
        amplitudes.reserve_exact(references.len());
        amplitudes.extend(references);
        let rows = Array2::from_shape_vec((amplitudes.len() / modes, modes), amplitudes).expect("whole rows");
        Self::assemble(rows, self.launch_count, self.launch_count)
    }

    /// The same launch states, with the fiber's N eigenmodes as references.
    ///
    /// # Errors
    /// [`StateCount`](crate::Error::StateCount) if the set then has too many states.
    pub fn with_eigenmode_references(self) -> Result<Self> {
        let eigenmodes = Array2::eye(self.modes());
        self.with_references(&eigenmodes)
    }

    /// The set of the states A s / ‖A s‖, references included.
    ///
    /// With a mode converter's measured matrix, these are the states that it really launches.
    ///
    /// # Errors
    /// [`Shape`](crate::Error::Shape) unless A is N × N; [`NotFinite`](crate::Error::NotFinite);
    /// [`ZeroVector`](crate::Error::ZeroVector) if it extinguishes a state.
    pub fn transformed<'a>(&self, matrix: impl AsArray<'a, Complex64, Ix2>) -> Result<Self> {
        let matrix = matrix.into();
        check_size("the matrix's number of rows", self.modes(), matrix.nrows())?;
        check_size("the matrix's number of columns", self.modes(), matrix.ncols())?;
        check_finite("the matrix", matrix)?;
        Self::assemble(linalg::complex_product(&self.rows, matrix.t())?, self.launch_count, 0)
    }

    /// The number of modes N.
    pub fn modes(&self) -> usize {
        self.rows.ncols()
    }

    /// The dimension M = N² − 1 of Stokes space.
    pub fn dimension(&self) -> usize {
        self.modes() * self.modes() - 1
    }

    /// The number K of launch states.
    pub fn launch_count(&self) -> usize {
        self.launch_count
    }

    /// The number of states, references included: the shots in one pass.
    pub fn shots(&self) -> usize {
        self.rows.nrows()
    }

    /// The launch states, K × N.
    pub fn states(&self) -> ArrayView2<'_, Complex64> {
        self.rows.slice(s![..self.launch_count, ..])
    }

    /// The reference states; there may be none.
    pub fn references(&self) -> ArrayView2<'_, Complex64> {
        self.rows.slice(s![self.launch_count.., ..])
    }

    /// The launch states followed by the references.
    pub fn all_states(&self) -> ArrayView2<'_, Complex64> {
        self.rows.view()
    }

    /// The structure of the launch states, which selects the fast algorithms.
    pub fn structure(&self) -> Structure {
        self.pattern().structure()
    }

    pub(crate) fn pattern(&self) -> &Pattern {
        cached(&self.cache.pattern, || Pattern::of(self))
    }

    pub(crate) fn sic_match(&self) -> Option<&SicMatch> {
        cached(&self.cache.sic_match, || SicMatch::of(self)).as_ref()
    }
}

/// Computes outside the lock: a rayon worker that waits inside `get_or_init` may re-enter it and deadlock.
fn cached<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = compute();
        cell.get_or_init(|| value)
    })
}

/// A quick test, in independent lanes, that the usual state needs no closer look.
fn is_unit_to_rounding(state: ArrayView1<'_, Complex64>) -> bool {
    let Some((blocks, rest)) = state.to_slice().map(<[_]>::as_chunks::<4>) else { return false };
    let mut lanes = [Complex64::ZERO; 4];
    for block in blocks {
        prefetch_past(block);
        lanes.iter_mut().zip(block).for_each(|(sum, z)| *sum += Complex64::new(z.re * z.re, z.im * z.im));
    }
    let power: f64 = lanes.iter().map(|sum| sum.re + sum.im).chain(rest.iter().map(Complex64::norm_sqr)).sum();
    (power - 1.0).abs() < ROUNDING
}

fn check_all_unit(first_index: usize, states: ArrayView2<'_, Complex64>) -> Result<()> {
    let mut doubtful = states.outer_iter().zip(first_index..).filter(|(state, _)| !is_unit_to_rounding(*state));
    doubtful.try_for_each(|(state, index)| check_unit(index, state).map(drop))
}

impl PartialEq for LaunchSet {
    fn eq(&self, other: &Self) -> bool {
        self.launch_count == other.launch_count && self.rows == other.rows
    }
}

impl std::fmt::Debug for LaunchSet {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("LaunchSet")
            .field("states", &self.states())
            .field("references", &self.references())
            .finish()
    }
}
