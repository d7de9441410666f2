//! Any set and either method, by the normal equations of the coefficient matrix S.
//!
//! With u = vector/(2C²), a value is mean + ŝ·u. Both methods take a weighted average a·y of the
//! values, and solve SᵀΩS u = SᵀΩ(y − a·y). The mean is then a·y − m·u, where m is the same average of
//! the Stokes vectors: zero for the two-step method, whose a covers a basis.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut1, Axis};
use num_complex::Complex64;
use stokes_core::{CoefficientMap, LaunchSet, Structure, linalg};

use super::dense::{self, Dense};
use super::inversion::{
    ALWAYS_DENSE_MODES, ERROR_BAR_ACCURACY, Estimates, FULL_ACCURACY, Inversion, map_rows, two_c_squared,
};
use super::iterative::ConjugateGradients;
use super::{ErrorBarMethod, Method, Solver};
use crate::{Error, Result};

/// Up to this many modes a dense inverse takes a few hundredths of a second, and then serves batches best.
const DENSE_MODES: usize = 32;
/// Under a closed-form condition number below this, conjugate gradients needs no trial run …
const PROVEN_CONDITION: f64 = 4.0;
/// … as long as no weight is a smaller share of the largest than this.
const EVEN_WEIGHTS: f64 = 0.1;
/// Two steps of refinement take back what the normal equations lose by squaring the condition number.
const REFINEMENTS: usize = 2;
/// Rows that make the dense solver's products fast.
const DENSE_ROWS: usize = 128;
/// Conjugate gradients takes rows with this many components in all, so that they stay in cache.
const CACHED_COMPONENTS: usize = 4096;
/// Loose enough for a reference basis written with six digits, whose bias is then as small.
const ORTHONORMAL: f64 = 1e-5;

pub(super) struct NormalEquations {
    matrix: NormalMatrix,
    solution: Solution,
    /// The choice that was asked for.
    solver: Solver,
    /// Each state's weight a in the average.
    average: Array1<f64>,
    /// The average m of the Stokes vectors.
    mean_state: Array1<f64>,
}

enum Solution {
    Dense(Dense),
    Iterative(ConjugateGradients),
}

/// SᵀΩS. Ω is diag(weights), less the part along the weighted mean under least squares.
pub(super) struct NormalMatrix {
    pub(super) set: LaunchSet,
    pub(super) map: CoefficientMap,
    /// One for each state; zero leaves a state out.
    pub(super) weights: Array1<f64>,
    pub(super) total_weight: f64,
    pub(super) method: Method,
}

impl NormalEquations {
    pub(super) fn new(set: &LaunchSet, weights: Array1<f64>, method: Method, solver: Solver) -> Result<Self> {
        let (matrix, average) = NormalMatrix::new(set, CoefficientMap::new(set), weights, method)?;
        let states = matrix.states_read();
        let needed = set.dimension() + usize::from(method == Method::LeastSquares);
        if states < needed {
            return Err(Error::TooFewStates { states, needed });
        }
        let solution = Solution::new(&matrix, solver, set.modes() > DENSE_MODES, None)?;
        Self::assemble(matrix, solution, solver, average)
    }

    fn assemble(matrix: NormalMatrix, solution: Solution, solver: Solver, average: Array1<f64>) -> Result<Self> {
        let mean_state = Array1::zeros(matrix.set.dimension());
        let mut equations = Self { matrix, solution, solver, average, mean_state };
        if equations.matrix.method == Method::LeastSquares {
            let average = equations.average.view().insert_axis(Axis(0));
            equations.mean_state = equations.backward(average)?.remove_axis(Axis(0));
        }
        Ok(equations)
    }

    /// S u for each row u.
    fn forward(&self, vectors: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        match &self.solution {
            Solution::Dense(dense) => Ok(linalg::product(vectors, dense.coefficients.t())?),
            Solution::Iterative(_) => map_rows(vectors, self.average.len(), |row| Ok(self.matrix.map.apply(row)?)),
        }
    }

    /// Sᵀ y for each row y.
    fn backward(&self, values: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        match &self.solution {
            Solution::Dense(dense) => Ok(linalg::product(values, &*dense.coefficients)?),
            Solution::Iterative(_) => {
                map_rows(values, self.mean_state.len(), |row| Ok(self.matrix.map.apply_transpose(row)?))
            }
        }
    }

    /// (SᵀΩS)⁻¹ r for each row r.
    fn solve(&self, right_sides: ArrayView2<'_, f64>, accuracy: f64) -> Result<Array2<f64>> {
        match &self.solution {
            Solution::Dense(dense) => Ok(linalg::product(right_sides, &dense.inverse)?),
            Solution::Iterative(iteration) => {
                map_rows(right_sides, self.mean_state.len(), |row| iteration.solve(&self.matrix, row, accuracy))
            }
        }
    }

    /// The least-squares solution of S u = y for each row y.
    fn least_squares(&self, values: &Array2<f64>, accuracy: f64) -> Result<Array2<f64>> {
        let step = |mut values: Array2<f64>| {
            values.outer_iter_mut().for_each(|row| self.matrix.weigh(row));
            self.solve(self.backward(values.view())?.view(), accuracy)
        };
        let mut vectors = step(values.clone())?;
        if !self.solution.is_well_conditioned() && accuracy <= FULL_ACCURACY {
            for _ in 0..REFINEMENTS {
                vectors += &step(values - self.forward(vectors.view())?)?;
            }
        }
        Ok(vectors)
    }
}

impl Inversion for NormalEquations {
    fn fit(&self, mut values: Array2<f64>, accuracy: f64) -> Result<Estimates> {
        let averages = dot_rows(&values, &self.average);
        values -= &averages.view().insert_axis(Axis(1));
        let vectors = self.least_squares(&values, accuracy)?;
        let shifts = dot_rows(&vectors, &self.mean_state);
        let residuals = values - self.forward(vectors.view())? + shifts.view().insert_axis(Axis(1));
        let vectors = vectors * two_c_squared(self.matrix.set.modes())?;
        Ok(Estimates { means: averages - shifts, vectors, residuals })
    }

    fn influence(
        &self,
        on_mean: ArrayView1<'_, f64>,
        on_vector: ArrayView2<'_, f64>,
        accuracy: f64,
    ) -> Result<Array2<f64>> {
        let mut right_sides = &on_vector * two_c_squared(self.matrix.set.modes())?;
        for (mut row, on_mean) in right_sides.outer_iter_mut().zip(on_mean) {
            row.scaled_add(-on_mean, &self.mean_state);
        }
        let mut influence = self.forward(self.solve(right_sides.view(), accuracy)?.view())?;
        for (mut row, on_mean) in influence.outer_iter_mut().zip(on_mean) {
            self.matrix.weigh(row.view_mut());
            let through_average = on_mean - row.sum();
            row.scaled_add(through_average, &self.average);
        }
        Ok(influence)
    }

    fn reweighted(&self, weights: &Array1<f64>) -> Result<Option<Box<dyn Inversion>>> {
        let NormalMatrix { set, map, method, .. } = &self.matrix;
        let (matrix, average) = NormalMatrix::new(set, map.clone(), weights.clone(), *method)?;
        let solution = match &self.solution {
            // Mild weights change neither the rank nor, by much, the conditioning.
            Solution::Iterative(iteration) if matrix.has_even_weights() => Solution::Iterative(*iteration),
            Solution::Iterative(_) => Solution::new(&matrix, self.solver, true, None)?,
            // A sweep has other weights at every frequency, and could not afford an inverse for each.
            Solution::Dense(dense) => {
                let converges_quickly = map.structure() != Structure::General || dense.is_well_conditioned();
                let tries_iterative = converges_quickly && set.modes() > ALWAYS_DENSE_MODES;
                Solution::new(&matrix, self.solver, tries_iterative, Some(&dense.coefficients))?
            }
        };
        Ok(Some(Box::new(Self::assemble(matrix, solution, self.solver, average)?)))
    }

    fn error_bar_method(&self) -> ErrorBarMethod {
        match (&self.solution, self.matrix.map.structure()) {
            (Solution::Dense(_), _) => ErrorBarMethod::Factorization,
            (Solution::Iterative(_), Structure::General) => ErrorBarMethod::Iterative,
            (Solution::Iterative(_), _) => ErrorBarMethod::Structure,
        }
    }

    fn iterates(&self) -> bool {
        matches!(self.solution, Solution::Iterative(_))
    }

    fn rows_at_once(&self) -> usize {
        match self.solution {
            Solution::Dense(_) => DENSE_ROWS,
            Solution::Iterative(_) => (CACHED_COMPONENTS / self.mean_state.len()).max(1),
        }
    }
}

impl Solution {
    /// With the chosen solver. If that is automatic, conjugate gradients is tried first if `tries_iterative`.
    fn new(
        matrix: &NormalMatrix,
        solver: Solver,
        tries_iterative: bool,
        coefficients: Option<&Arc<Array2<f64>>>,
    ) -> Result<Self> {
        if solver == Solver::Iterative || (solver == Solver::Automatic && tries_iterative) {
            if matrix.is_proven() {
                return Ok(Self::Iterative(ConjugateGradients::WELL_CONDITIONED));
            }
            match ConjugateGradients::tested(matrix, solver == Solver::Iterative) {
                Ok(iteration) => return Ok(Self::Iterative(iteration)),
                Err(Error::NoConvergence { .. }) if solver == Solver::Automatic => {}
                Err(error) => return Err(error),
            }
        }
        let coefficients = match coefficients {
            Some(known) => known.clone(),
            None => Arc::new(dense::coefficient_matrix(&matrix.set)?),
        };
        Ok(Self::Dense(Dense::new(matrix, coefficients)?))
    }

    fn is_well_conditioned(&self) -> bool {
        match self {
            Self::Dense(dense) => dense.is_well_conditioned(),
            Self::Iterative(iteration) => iteration.safe_accuracy >= ERROR_BAR_ACCURACY,
        }
    }
}

impl NormalMatrix {
    /// The matrix, and each state's weight in the average.
    fn new(
        set: &LaunchSet,
        map: CoefficientMap,
        mut weights: Array1<f64>,
        method: Method,
    ) -> Result<(Self, Array1<f64>)> {
        let average = match method {
            Method::LeastSquares => &weights / weights.sum(),
            Method::TwoStep => take_references(set, &mut weights)?,
        };
        Ok((Self { set: set.clone(), map, total_weight: weights.sum(), weights, method }, average))
    }

    pub(super) fn states_read(&self) -> usize {
        self.weights.iter().filter(|&&weight| weight > 0.0).count()
    }

    /// Multiplies one value for each state by Ω.
    pub(super) fn weigh(&self, mut values: ArrayViewMut1<'_, f64>) {
        let is_centered = self.method == Method::LeastSquares;
        let mean = if is_centered { values.dot(&self.weights) / self.total_weight } else { 0.0 };
        values.zip_mut_with(&self.weights, |value, weight| *value = (*value - mean) * weight);
    }

    /// Whether a closed-form spectrum shows the matrix to be well conditioned.
    fn is_proven(&self) -> bool {
        self.states_read() == self.set.shots()
            && self.has_even_weights()
            && self.set.spectrum().is_some_and(|known| known.condition_number() < PROVEN_CONDITION)
    }

    fn has_even_weights(&self) -> bool {
        let largest = self.weights.fold(0.0_f64, |largest, &weight| largest.max(weight));
        self.weights.iter().all(|&weight| weight == 0.0 || weight > EVEN_WEIGHTS * largest)
    }
}

fn dot_rows(rows: &Array2<f64>, vector: &Array1<f64>) -> Array1<f64> {
    rows.outer_iter().map(|row| row.dot(vector)).collect()
}

/// Takes the references out of the two-step system, and returns the average over them.
fn take_references(set: &LaunchSet, weights: &mut Array1<f64>) -> Result<Array1<f64>> {
    let references = set.references();
    if references.nrows() != set.modes() {
        return Err(Error::References { problem: "the set has another number of references" });
    }
    let defect =
        linalg::complex_product(references, &linalg::adjoint(references))? - Array2::<Complex64>::eye(set.modes());
    if defect.iter().any(|z| z.norm() > ORTHONORMAL) {
        return Err(Error::References { problem: "the references are not orthogonal" });
    }
    let mut average = Array1::zeros(set.shots());
    for state in set.launch_count()..set.shots() {
        if std::mem::take(&mut weights[state]) == 0.0 {
            return Err(Error::References { problem: "a reference has no reading" });
        }
        average[state] = 1.0 / set.modes() as f64;
    }
    Ok(average)
}
