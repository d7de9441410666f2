//! Turns one value for each state into an operator, by the quickest way that the set allows.
//!
//! Operators and quantities travel as the rows of a matrix, so that a batch can use matrix products.

use ndarray::{ArcArray2, Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut1};
use num_complex::Complex64;
use stokes_core::{LaunchSet, limits, linalg, normalization};

use super::converted::Converted;
use super::direct::Direct;
use super::normal::NormalEquations;
use super::pairs::Component;
use super::tight_frame::TightFrame;
use super::{ErrorBarMethod, Method, Pairs, Solver};
use crate::{Result, parallel};

/// The relative error of an estimate.
pub(crate) const FULL_ACCURACY: f64 = 1e-14;
/// The looser one that is enough for error bars.
pub(crate) const ERROR_BAR_ACCURACY: f64 = 1e-4;

/// States this close to a SIC are one, but for the rounding of double precision.
pub(super) const EXACT_DEVIATION: f64 = 1e-12;
/// Up to this many modes a dense inverse is the quickest way for any set, even if it serves one estimate.
pub(super) const ALWAYS_DENSE_MODES: usize = 6;
/// Enough rows for fast matrix products, and few enough to share the error bars of one fit among threads.
const BATCH_ROWS: usize = 32;
/// Fewer numbers than this take less time than waking another thread.
const ENTRIES_PER_TASK: usize = 1 << 15;

/// One estimate in each row.
pub(super) struct Estimates {
    pub means: Array1<f64>,
    pub vectors: Array2<f64>,
    pub residuals: Array2<f64>,
}

/// A linear map from one value for each state to a mean and a vector, and its transpose.
pub(super) trait Inversion: Send + Sync {
    /// The estimate from each row of values, with a residual for each state that is read.
    fn fit(&self, values: Array2<f64>, accuracy: f64) -> Result<Estimates>;

    /// The residuals alone. For rounded states they may be those of the exact ones.
    fn residuals(&self, values: Array2<f64>) -> Result<Array2<f64>> {
        Ok(self.fit(values, FULL_ACCURACY)?.residuals)
    }

    /// For each quantity `on_mean`·mean + `on_vector`·vector, its derivative by each state's value.
    fn influence(
        &self,
        on_mean: ArrayView1<'_, f64>,
        on_vector: ArrayView2<'_, f64>,
        accuracy: f64,
    ) -> Result<Array2<f64>>;

    /// The influence of each state's value on a component of each pair's l T r, good enough for error bars. `None` if that takes
    /// a solve of the whole for each.
    fn pair_influence(&self, _pairs: &Pairs, _component: Component) -> Result<Option<ArcArray2<f64>>> {
        Ok(None)
    }

    /// The map under other weights, which must be positive for the same states. `None` if this one is no help with that.
    fn reweighted(&self, _weights: &Array1<f64>) -> Result<Option<Box<dyn Inversion>>> {
        Ok(None)
    }

    /// How [`influence`](Self::influence) works.
    fn error_bar_method(&self) -> ErrorBarMethod;

    /// Whether a solve takes steps, and so many times as long as a product with the states.
    fn iterates(&self) -> bool {
        false
    }

    /// How many rows a call should get.
    fn rows_at_once(&self) -> usize {
        BATCH_ROWS
    }
}

/// States whose readings are to give a whole operator.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    /// The states that reach the fiber.
    pub set: &'a LaunchSet,
    pub conversion: Option<&'a Conversion>,
    pub method: Method,
    pub solver: Solver,
}

/// How a mode converter made the states that reach the fiber.
pub(super) struct Conversion {
    pub nominal: LaunchSet,
    pub matrix: Array2<Complex64>,
    /// ‖A s‖² for each nominal state s.
    pub powers: Array1<f64>,
}

impl Problem<'_> {
    /// Plans for one weight for each state; zero leaves a state out.
    pub fn inversion(self, weights: Array1<f64>) -> Result<Box<dyn Inversion>> {
        let uses_structure = self.method == Method::LeastSquares
            && self.solver == Solver::Automatic
            && self.set.modes() > ALWAYS_DENSE_MODES;
        if let Some(conversion) = self.conversion.filter(|_| uses_structure)
            && let Some(converted) = Converted::new(conversion, &weights)?
        {
            return Ok(Box::new(converted));
        }
        if uses_structure && self.conversion.is_none() {
            if let Some(frame) = TightFrame::new(self.set, &weights)? {
                return Ok(Box::new(frame));
            }
            if let Some(direct) =
                self.set.copies().is_none().then(|| Direct::new(self.set, &weights)).transpose()?.flatten()
            {
                return Ok(Box::new(direct));
            }
        }
        Ok(Box::new(NormalEquations::new(self.set, weights, self.method, self.solver)?))
    }
}

/// The factor 2C² in: reading = mean + ŝ·vector/(2C²).
pub(crate) fn two_c_squared(modes: usize) -> Result<f64> {
    Ok(2.0 * normalization(modes)?.powi(2))
}

/// A matrix whose rows `fill` writes, in parallel, with the number that it returns for each.
pub(super) fn fill_rows(
    rows: usize,
    width: usize,
    fill: impl Fn(usize, ArrayViewMut1<'_, f64>) -> Result<f64> + Sync,
) -> Result<(Array1<f64>, Array2<f64>)> {
    limits::check_memory::<f64>("a batch of estimates", &[4, rows, width])?;
    let mut matrix = linalg::zeros(rows, width)?;
    let tasks = matrix.outer_iter_mut().enumerate();
    let numbers =
        parallel::map_in_runs(ENTRIES_PER_TASK.div_ceil(width.max(1)), tasks, |(index, row)| fill(index, row));
    Ok((numbers.into_iter().collect::<Result<_>>()?, matrix))
}

/// `map` of each row, in parallel.
pub(super) fn map_rows(
    rows: ArrayView2<'_, f64>,
    width: usize,
    map: impl Fn(ArrayView1<'_, f64>) -> Result<Array1<f64>> + Sync,
) -> Result<Array2<f64>> {
    Ok(fill_rows(rows.nrows(), width, |row, mut out| map(rows.row(row)).map(|own| out.assign(&own)).map(|()| 0.0))?.1)
}
