//! A sum of matrices, each with a factor on each of its rows and on each of its columns.
//!
//! At 110 modes one matrix of derivatives takes 10 MB. Every Jacobian of a carrier is such a sum of the same two or three, so
//! they share those, and only a few columns of a sum are formed at a time.

use std::ops::Range;

use ndarray::{ArcArray2, Array1, Array2, ArrayRef1};
use stokes_core::simd::vectorized;

use crate::{Result, parallel};

/// So many entries stay in a processor's cache, and a product needs at least so many columns to be fast.
const ENTRIES_AT_ONCE: usize = 1 << 16;
const FEWEST_COLUMNS: usize = 512;

/// It has at least one term.
#[derive(Clone)]
pub(super) struct ScaledSum(Vec<Term>);

#[derive(Clone)]
struct Term {
    matrix: ArcArray2<f64>,
    rows: Array1<f64>,
    columns: Array1<f64>,
}

impl ScaledSum {
    pub fn of(matrix: impl Into<ArcArray2<f64>>) -> Self {
        let matrix = matrix.into();
        Self(vec![Term { rows: Array1::ones(matrix.nrows()), columns: Array1::ones(matrix.ncols()), matrix }])
    }

    pub fn times_rows(mut self, factors: &ArrayRef1<f64>) -> Self {
        self.0.iter_mut().for_each(|term| *term.rows *= factors);
        self
    }

    pub fn times_columns(mut self, factors: &ArrayRef1<f64>) -> Self {
        self.0.iter_mut().for_each(|term| *term.columns *= factors);
        self
    }

    pub fn plus(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn has_entries_in(&self, column: usize) -> bool {
        self.0.iter().any(|term| term.matrix.column(column).iter().any(|&entry| entry != 0.0))
    }

    pub fn dense(&self) -> Array2<f64> {
        self.columns(0..self.0[0].columns.len())
    }

    /// The sum of what `work` makes of each few of its columns.
    pub fn sum_over_columns(
        &self,
        work: impl Fn(Range<usize>, Array2<f64>) -> Result<Array2<f64>> + Sync,
    ) -> Result<Array2<f64>> {
        let (rows, width) = self.0[0].matrix.dim();
        let step = (ENTRIES_AT_ONCE / rows.max(1)).max(FEWEST_COLUMNS);
        let spans = (0..width).step_by(step).map(|start| start..width.min(start + step));
        let all = parallel::try_map(spans, |span| work(span.clone(), self.columns(span)))?;
        Ok(all.into_iter().reduce(|sum, own| sum + own).expect("a group has a state"))
    }

    pub fn columns(&self, span: Range<usize>) -> Array2<f64> {
        let mut sum = Array2::zeros((self.0[0].rows.len(), span.len()));
        for (row, sums) in sum.as_slice_mut().expect("standard layout").chunks_mut(span.len()).enumerate() {
            for Term { matrix, rows, columns } in &self.0 {
                let entries = &matrix.as_slice().expect("standard layout")[row * columns.len()..][span.clone()];
                let (factor, columns) = (rows[row], &columns.as_slice().expect("contiguous")[span.clone()]);
                vectorized(
                    #[inline(always)]
                    || {
                        for (sum, (entry, column)) in sums.iter_mut().zip(entries.iter().zip(columns)) {
                            *sum += factor * column * entry;
                        }
                    },
                );
            }
        }
        sum
    }
}
