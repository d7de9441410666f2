//! An estimator as a linear map from readings to (mean, vector), and its transpose.
//!
//! With u = v/(2C²), a reading is mean + ŝ·u. Both methods take a weighted average a·y of the
//! readings, and solve a [`System`] for u from y − a·y. The mean is then a·y − m·u, where m is the
//! same average of the Stokes vectors: zero for the two-step method, whose a covers a basis.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip};
use num_complex::Complex64;
use rayon::prelude::*;
use stokes_core::{LaunchSet, linalg, normalization};

use crate::estimator::solver::{ERROR_BAR_ACCURACY, System};
use crate::{Error, Method, Result, Solver};

pub(crate) struct Plan {
    pub(crate) set: LaunchSet,
    pub(crate) method: Method,
    /// The state of each reading.
    pub(crate) schedule: Arc<[usize]>,
    /// The number of probes, and their seed.
    pub(crate) probes: (usize, u64),
    pub(crate) system: System,
    /// Each reading's share of its state's value.
    shares: Array1<f64>,
    /// Each state's weight a in the average.
    average: Array1<f64>,
    mean_state: Array1<f64>,
    two_c_squared: f64,
}

/// One estimate in each row.
pub(crate) struct Estimates {
    pub(crate) means: Array1<f64>,
    pub(crate) vectors: Array2<f64>,
    pub(crate) residuals: Array2<f64>,
}

impl Plan {
    pub(crate) fn new(
        set: LaunchSet,
        method: Method,
        solver: Solver,
        schedule: Vec<usize>,
        probes: (usize, u64),
    ) -> Result<Self> {
        let weights = Array1::ones(schedule.len());
        let is_centered = method == Method::LeastSquares;
        let system = |weights| System::new(&set, weights, is_centered, solver);
        Self::assemble(&set, method, schedule.into(), probes, weights.view(), system)
    }

    /// The plan for readings with these positive weights.
    pub(crate) fn reweighted(&self, weights: ArrayView1<'_, f64>) -> Result<Self> {
        let system = |weights| self.system.reweighted(&self.set, weights);
        Self::assemble(&self.set, self.method, self.schedule.clone(), self.probes, weights, system)
    }

    fn assemble(
        set: &LaunchSet,
        method: Method,
        schedule: Arc<[usize]>,
        probes: (usize, u64),
        weights: ArrayView1<'_, f64>,
        system: impl FnOnce(Array1<f64>) -> Result<System>,
    ) -> Result<Self> {
        let mut state_weights = Array1::<f64>::zeros(set.shots());
        schedule.iter().zip(weights).for_each(|(&state, weight)| state_weights[state] += weight);
        let shares = schedule.iter().zip(weights).map(|(&state, weight)| weight / state_weights[state]).collect();
        let average = match method {
            Method::LeastSquares => &state_weights / state_weights.sum(),
            Method::TwoStep => take_references(set, &mut state_weights)?,
        };
        let system = system(state_weights)?;
        let mean_state = match method {
            Method::LeastSquares => system.backward(average.view().insert_axis(Axis(0)))?.remove_axis(Axis(0)),
            Method::TwoStep => Array1::zeros(set.dimension()),
        };
        let two_c_squared = 2.0 * normalization(set.modes())?.powi(2);
        Ok(Self { set: set.clone(), method, schedule, probes, system, shares, average, mean_state, two_c_squared })
    }

    /// The readings beyond the N² unknowns.
    pub(crate) fn spare_readings(&self) -> usize {
        self.schedule.len() - self.set.modes().pow(2)
    }

    /// Estimates from each row of readings.
    pub(crate) fn estimate(&self, readings: ArrayView2<'_, f64>, accuracy: f64) -> Result<Estimates> {
        // Subtracting one of the readings is exact when they share a large common delay.
        let offsets = readings.column(0);
        let mut residuals = &readings - &offsets.insert_axis(Axis(1));
        let mut values = Array2::<f64>::zeros((readings.nrows(), self.set.shots()));
        for (mut values, readings) in values.outer_iter_mut().zip(residuals.outer_iter()) {
            for ((&state, share), reading) in self.schedule.iter().zip(&self.shares).zip(readings) {
                values[state] += share * reading;
            }
        }
        let averages = dot_rows(&values, &self.average);
        values -= &averages.view().insert_axis(Axis(1));
        let vectors = self.system.fit(values.view(), accuracy)?;
        let means = averages - dot_rows(&vectors, &self.mean_state);
        let predicted = self.system.forward(vectors.view())?;
        for ((residuals, predicted), mean) in residuals.outer_iter_mut().zip(predicted.outer_iter()).zip(&means) {
            residuals
                .into_iter()
                .zip(&*self.schedule)
                .for_each(|(residual, &state)| *residual -= mean + predicted[state]);
        }
        Ok(Estimates { means: means + offsets, vectors: vectors * self.two_c_squared, residuals })
    }

    /// For each quantity c·mean + g·vector, its derivative with respect to each reading.
    pub(crate) fn influence(&self, quantities: &Quantities) -> Result<Array2<f64>> {
        self.influence_to(quantities, ERROR_BAR_ACCURACY)
    }

    pub(crate) fn influence_to(&self, quantities: &Quantities, accuracy: f64) -> Result<Array2<f64>> {
        let mut influence = linalg::zeros(quantities.on_mean.len(), self.schedule.len())?;
        let rows = self.system.rows_at_once();
        let inputs = quantities.on_vector.axis_chunks_iter(Axis(0), rows).into_par_iter();
        let inputs = inputs.zip(quantities.on_mean.axis_chunks_iter(Axis(0), rows));
        inputs.zip(influence.axis_chunks_iter_mut(Axis(0), rows)).try_for_each(
            |((on_vector, on_mean), mut outputs)| {
                let mut right_sides = &on_vector * self.two_c_squared;
                for (mut row, on_mean) in right_sides.outer_iter_mut().zip(on_mean) {
                    row.scaled_add(-on_mean, &self.mean_state);
                }
                let mut by_state = self.system.forward(self.system.solve(right_sides.view(), accuracy)?.view())?;
                for ((mut row, on_mean), output) in by_state.outer_iter_mut().zip(on_mean).zip(outputs.outer_iter_mut())
                {
                    self.system.weigh(row.view_mut());
                    let through_average = on_mean - row.sum();
                    row.scaled_add(through_average, &self.average);
                    Zip::from(output)
                        .and(&*self.schedule)
                        .and(&self.shares)
                        .for_each(|out, &state, share| *out = row[state] * share);
                }
                Result::Ok(())
            },
        )?;
        Ok(influence)
    }

    /// The readings' expected values Tr(|s⟩⟨s| T), as quantities.
    pub(crate) fn readings_of(&self, states: &[usize]) -> Result<Quantities> {
        Quantities::expectations(self.set.all_states().select(Axis(0), states).view())
    }
}

/// Linear functions of an estimate, one in each row: `on_mean`·mean + `on_vector`·vector.
pub(crate) struct Quantities {
    pub(crate) on_mean: Array1<f64>,
    pub(crate) on_vector: Array2<f64>,
}

impl Quantities {
    /// ⟨s|T|s⟩ for each row s.
    pub(crate) fn expectations(states: ArrayView2<'_, Complex64>) -> Result<Self> {
        let two_c_squared = 2.0 * normalization(states.ncols())?.powi(2);
        Ok(Self {
            on_mean: Array1::ones(states.nrows()),
            on_vector: stokes_core::jones_to_stokes_batch(states)? / two_c_squared,
        })
    }

    /// Re Tr(A T) for each of `count` matrices A.
    pub(crate) fn traces(
        modes: usize,
        count: usize,
        matrix: impl Fn(usize) -> Array2<Complex64> + Sync,
    ) -> Result<Self> {
        let two_c_squared = 2.0 * normalization(modes)?.powi(2);
        let mut on_vector = linalg::zeros(count, modes * modes - 1)?;
        let convert = |(index, mut row): (usize, ndarray::ArrayViewMut1<'_, f64>)| {
            let (mean, vector) = stokes_core::operator::to_stokes(&linalg::hermitian_part(&matrix(index))?)?;
            row.scaled_add(two_c_squared.recip(), &vector);
            Ok(mean * modes as f64)
        };
        let on_mean: Vec<f64> =
            on_vector.outer_iter_mut().into_par_iter().enumerate().map(convert).collect::<Result<_>>()?;
        Ok(Self { on_mean: on_mean.into(), on_vector })
    }

    /// The components of the vector.
    pub(crate) fn components(dimension: usize) -> Result<Self> {
        stokes_core::limits::check_memory::<f64>("the covariance matrix", &[5, dimension, dimension])?;
        Ok(Self { on_mean: Array1::zeros(dimension), on_vector: Array2::eye(dimension) })
    }
}

fn dot_rows(rows: &Array2<f64>, vector: &Array1<f64>) -> Array1<f64> {
    rows.outer_iter().map(|row| row.dot(vector)).collect()
}

/// Takes the references out of the two-step system, and returns the average over them.
fn take_references(set: &LaunchSet, state_weights: &mut Array1<f64>) -> Result<Array1<f64>> {
    // Loose enough for a basis written with six digits, whose bias is then as small.
    const ORTHONORMAL: f64 = 1e-5;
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
        if std::mem::take(&mut state_weights[state]) == 0.0 {
            return Err(Error::References { problem: "a reference has no reading" });
        }
        average[state] = 1.0 / set.modes() as f64;
    }
    Ok(average)
}
