//! Checks that your own states are a SIC or mutually unbiased bases.
//!
//! Every pair is compared, and each state with itself, so neither a repeated nor an unnormalized
//! vector passes. Each check takes O(K²N) time for K states.
//!
//! ```
//! use special_sets::verify::sic_deviation;
//!
//! assert!(sic_deviation(special_sets::full_sic(5)?.states())?.size() < 1e-12);
//! assert!(sic_deviation(special_sets::optimal(5)?.states())?.size() > 0.01);
//! # Ok::<(), special_sets::Error>(())
//! ```

use ndarray::{ArrayView2, AsArray, Ix2, s};
use num_complex::Complex64;
use rayon::prelude::*;
use stokes_core::{limits, linalg};

use crate::{Error, Result};

/// The pair of states whose squared overlap is furthest from what it should be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Deviation {
    size: f64,
    states: (usize, usize),
}

impl Deviation {
    const NONE: Self = Self { size: 0.0, states: (0, 0) };

    /// The absolute error of |⟨s_j|s_k⟩|²; infinite if a state is not finite.
    pub fn size(&self) -> f64 {
        self.size
    }

    /// The rows j ≤ k. They are equal if the fault is a state's norm.
    pub fn states(&self) -> (usize, usize) {
        self.states
    }

    fn worse(self, other: Self) -> Self {
        if other.size > self.size { other } else { self }
    }
}

/// How far the rows are from a SIC: N² or N² − 1 unit vectors with squared overlaps 1/(N + 1).
///
/// # Errors
/// [`Error::StateCount`] for any other number of rows; [`Error::Core`] for a bad number of modes.
pub fn sic_deviation<'a>(states: impl AsArray<'a, Complex64, Ix2>) -> Result<Deviation> {
    let states = states.into();
    let (count, modes) = states.dim();
    limits::check_modes(modes)?;
    if count != modes * modes && count != modes * modes - 1 {
        return Err(Error::StateCount { states: count, modes, kind: "a SIC (N² or N² − 1 states)" });
    }
    worst(states, |_, _| 1.0 / (modes + 1) as f64)
}

/// How far the rows are from mutually unbiased bases: squared overlaps of 0 within each group of
/// `group` consecutive rows, and 1/N between groups.
///
/// `group` is N for whole bases and N − 1 for the paper's selection.
///
/// # Errors
/// [`Error::StateCount`] unless there are from 2 to N + 1 whole groups of at most N rows;
/// [`Error::Core`] for a bad number of modes.
pub fn mub_deviation<'a>(states: impl AsArray<'a, Complex64, Ix2>, group: usize) -> Result<Deviation> {
    let states = states.into();
    let (count, modes) = states.dim();
    limits::check_modes(modes)?;
    if !(1..=modes).contains(&group) || count % group != 0 || !(2..=modes + 1).contains(&(count / group)) {
        return Err(Error::StateCount { states: count, modes, kind: "2 to N + 1 whole groups of unbiased states" });
    }
    worst(states, |j, k| if j / group == k / group { 0.0 } else { 1.0 / modes as f64 })
}

/// The worst pair, where rows j ≠ k should have the squared overlap `expected(j, k)`.
fn worst(states: ArrayView2<'_, Complex64>, expected: impl Fn(usize, usize) -> f64 + Sync) -> Result<Deviation> {
    /// Rows to a matrix product: enough for its full speed, with far less memory than K² overlaps.
    const BLOCK: usize = 128;
    let conjugates = states.mapv(|z| z.conj());
    let worst_in_block = |first: usize| {
        // The block's rows against every row from its first on; earlier blocks had the other pairs.
        let block = states.slice(s![first..states.nrows().min(first + BLOCK), ..]);
        let overlaps = linalg::complex_product(block, conjugates.slice(s![first.., ..]).t())?;
        let mut worst = Deviation::NONE;
        for ((row, column), overlap) in overlaps.indexed_iter().filter(|((row, column), _)| row <= column) {
            let j = first + row;
            let k = first + column;
            let target = if j == k { 1.0 } else { expected(j, k) };
            let size = if overlap.is_nan() { f64::INFINITY } else { (overlap.norm_sqr() - target).abs() };
            worst = worst.worse(Deviation { size, states: (j, k) });
        }
        Ok(worst)
    };
    let blocks = (0..states.nrows()).into_par_iter().step_by(BLOCK);
    blocks.map(worst_in_block).try_reduce(|| Deviation::NONE, |a, b| Ok(a.worse(b)))
}
