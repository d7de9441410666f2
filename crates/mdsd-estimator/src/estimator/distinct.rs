//! The distinct states among a plan's readings.
//!
//! A state's repeats differ by noise and drift alone. What the launch does to a state is the same in all of them, and
//! shows only between distinct states.

use std::sync::OnceLock;

use ndarray::{Array1, Array2, ArrayView1};
use stokes_core::rand::RngExt;
use stokes_core::{CoefficientMap, random};

use super::plan::Plan;
use super::solver::ERROR_BAR_ACCURACY;
use crate::Result;
use crate::cache::cached;

/// Probes with this many components in all give a sum of their squares to 3 %.
const PROBED_COMPONENTS: usize = 2048;

/// They are numbered in the order of their first readings. Rows of the set that are equal up to a phase are one.
#[derive(Debug)]
pub(crate) struct DistinctStates {
    pub of_reading: Vec<usize>,
    pub first_readings: Vec<usize>,
    /// The row of the set of each.
    pub rows: Vec<usize>,
    pub is_check: Vec<bool>,
    /// The fitted readings beyond one of each state, and the fitted states beyond the unknowns.
    pub repeats: usize,
    pub spare: usize,
    pub map: CoefficientMap,
    vector_variance: OnceLock<f64>,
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
        let is_check: Vec<bool> = first_readings.iter().map(|&reading| plan.is_check(reading)).collect();
        let spare = is_check.iter().filter(|&&is_check| !is_check).count().saturating_sub(plan.partition.unknowns());
        Self {
            rows: first_readings.iter().map(|&reading| plan.schedule[reading]).collect(),
            repeats: plan.spare_readings() - spare,
            map: CoefficientMap::new(&plan.set),
            vector_variance: OnceLock::new(),
            of_reading,
            first_readings,
            is_check,
            spare,
        }
    }

    pub fn count(&self) -> usize {
        self.rows.len()
    }

    /// The sum over each state's readings.
    pub fn sums(&self, values: ArrayView1<'_, f64>) -> Array1<f64> {
        let mut sums = Array1::zeros(self.count());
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

    /// E‖δv‖² of the estimated vector, if each state has an error of its own with unit variance.
    pub fn vector_variance(&self, plan: &Plan) -> Result<f64> {
        cached(&self.vector_variance, || self.probed_vector_variance(plan)).copied()
    }

    fn probed_vector_variance(&self, plan: &Plan) -> Result<f64> {
        let mut rng = random::seeded(plan.probes.seed, 0);
        let shape = (PROBED_COMPONENTS.div_ceil(plan.partition.unknowns()), self.count());
        let signs = Array2::from_shape_simple_fn(shape, || 1_f64.copysign(rng.random::<i32>().into()));
        let probes = signs.select(ndarray::Axis(1), &self.of_reading);
        // Under equal weights, so that it does not matter which carrier comes first.
        let even = plan.reweighted(Array1::ones(self.of_reading.len()).view())?;
        Ok(even.estimate(probes.view(), ERROR_BAR_ACCURACY)?.vectors.pow2().sum() / shape.0 as f64)
    }
}
