//! The distinct states among a plan's readings.
//!
//! A state's repeats differ by noise and drift alone. What the launch does to a state is the same in all of them, and
//! shows only between distinct states.

use std::sync::OnceLock;

use ndarray::{Array1, Array2, ArrayView1};
use stokes_core::rand::RngExt;
use stokes_core::{CoefficientMap, random};

use super::plan::{Plan, Quantities};
use super::solver::{ERROR_BAR_ACCURACY, Parts};
use crate::Result;
use crate::cache::cached;

/// Probes with this many components in all give a sum of their squares to 3 %.
const PROBED_COMPONENTS: usize = 2048;

/// They are numbered in the order of their first readings. Rows of the set that are equal up to a phase are one.
#[derive(Debug)]
pub(crate) struct DistinctStates {
    pub readings: StatesOfReadings,
    pub first_readings: Vec<usize>,
    /// The row of the set of each.
    pub rows: Vec<usize>,
    /// The fitted readings beyond one of each state, and the fitted states beyond the unknowns.
    pub repeats: usize,
    pub spare: usize,
    /// Those of the first set and of any later states, which would hide its structure.
    maps: Vec<CoefficientMap>,
    vector_errors: OnceLock<VectorErrors>,
    /// For [`Plan::influence_on_checks`].
    pub(super) on_checks: OnceLock<Array2<f64>>,
}

/// The errors of the estimated vector, if each state has an error of its own with unit variance.
#[derive(Debug, Clone, Copy)]
pub(crate) struct VectorErrors {
    /// E‖δv‖².
    pub variance: f64,
    /// The degrees of freedom of ‖δv‖², over the number of components. It is 1 for a SIC, and less for a poor set.
    pub evenness: f64,
}

/// The distinct state of each of some readings.
#[derive(Debug)]
pub(crate) struct StatesOfReadings {
    pub of_reading: Vec<usize>,
    /// One for each distinct state.
    pub is_check: Vec<bool>,
}

impl DistinctStates {
    pub fn new(plan: &Plan) -> Self {
        let firsts = plan.set.first_occurrences();
        let mut numbers = vec![None; firsts.len()];
        let mut first_readings = Vec::new();
        let number = |(reading, &state): (usize, &usize)| {
            *numbers[firsts[state]].get_or_insert_with(|| {
                first_readings.push(reading);
                first_readings.len() - 1
            })
        };
        let of_reading = plan.schedule.iter().enumerate().map(number).collect();
        let is_check = first_readings.iter().map(|&reading| plan.is_check(reading)).collect();
        let readings = StatesOfReadings { of_reading, is_check };
        let repeats = readings.repeats().min(plan.spare_readings());
        let parts = Parts::of(&plan.set, plan.later_states);
        Self {
            rows: first_readings.iter().map(|&reading| plan.schedule[reading]).collect(),
            spare: plan.spare_readings() - repeats,
            maps: [parts.first].iter().chain(&parts.later).map(CoefficientMap::new).collect(),
            vector_errors: OnceLock::new(),
            on_checks: OnceLock::new(),
            readings,
            first_readings,
            repeats,
        }
    }

    pub fn count(&self) -> usize {
        self.rows.len()
    }

    /// For these readings alone. The states keep their numbers.
    pub fn among(&self, readings: &[usize]) -> StatesOfReadings {
        let of_reading = readings.iter().map(|&reading| self.readings.of_reading[reading]).collect();
        StatesOfReadings { of_reading, is_check: self.readings.is_check.clone() }
    }

    /// The product of each one's Stokes vector with this one.
    pub fn products(&self, vector: &Array1<f64>) -> Result<Array1<f64>> {
        let mut of_rows = Vec::new();
        for map in &self.maps {
            of_rows.extend(map.apply(vector)?);
        }
        Ok(self.rows.iter().map(|&row| of_rows[row]).collect())
    }

    pub fn vector_errors(&self, plan: &Plan) -> Result<VectorErrors> {
        cached(&self.vector_errors, || self.probed_vector_errors(plan)).copied()
    }

    fn probed_vector_errors(&self, plan: &Plan) -> Result<VectorErrors> {
        let mut rng = random::seeded(plan.probes.seed, 0);
        let shape = (PROBED_COMPONENTS.div_ceil(plan.partition.unknowns()), self.count());
        let signs = Array2::from_shape_simple_fn(shape, || 1_f64.copysign(rng.random::<i32>().into()));
        let probes = signs.select(ndarray::Axis(1), &self.readings.of_reading);
        // Under equal weights, so that it does not matter which carrier comes first.
        let even = plan.reweighted(Array1::ones(self.readings.of_reading.len()).view())?;
        let vectors = even.estimate(probes.view(), ERROR_BAR_ACCURACY)?.vectors;
        let variance = vectors.pow2().sum() / shape.0 as f64;
        // The variance along a random error is, in the mean, the trace of the covariance's square.
        let along = even.influence(&Quantities { on_mean: Array1::zeros(shape.0), on_vector: vectors })?;
        let of_square =
            along.outer_iter().map(|row| self.readings.sums(row).pow2().sum()).sum::<f64>() / shape.0 as f64;
        let components = (plan.partition.unknowns() - 1) as f64;
        Ok(VectorErrors { variance, evenness: (variance * variance / of_square / components).min(1.0) })
    }
}

impl StatesOfReadings {
    /// The fitted readings beyond one of each state.
    pub fn repeats(&self) -> usize {
        let mut is_read = vec![false; self.is_check.len()];
        let fitted = self.of_reading.iter().filter(|&&state| !self.is_check[state]);
        fitted.filter(|&&state| std::mem::replace(&mut is_read[state], true)).count()
    }

    /// The sum over each state's readings.
    pub fn sums(&self, values: ArrayView1<'_, f64>) -> Array1<f64> {
        let mut sums = Array1::zeros(self.is_check.len());
        self.of_reading.iter().zip(values).for_each(|(&state, value)| sums[state] += value);
        sums
    }

    /// The plain mean of each state's readings.
    pub fn means(&self, values: ArrayView1<'_, f64>) -> Array1<f64> {
        self.sums(values) / self.sums(Array1::ones(values.len()).view())
    }

    /// Each reading's share of the weight of its state.
    pub fn shares(&self, weights: ArrayView1<'_, f64>) -> Array1<f64> {
        let totals = self.sums(weights);
        self.of_reading.iter().zip(weights).map(|(&state, weight)| weight / totals[state]).collect()
    }

    /// Each reading less the mean of its state's, by these [`shares`](Self::shares). It is zero for a check state.
    pub fn deviations(&self, values: ArrayView1<'_, f64>, shares: &Array1<f64>) -> Array1<f64> {
        let means = self.sums((&values * shares).view());
        let deviation = |(&state, value): (&usize, &f64)| if self.is_check[state] { 0.0 } else { value - means[state] };
        self.of_reading.iter().zip(values).map(deviation).collect()
    }
}
