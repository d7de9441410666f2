//! An estimator as a linear map from readings to (mean, vector), and its transpose.
//!
//! The readings of each state are averaged into one value, from which an [`Inversion`] takes over.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip};
use num_complex::Complex64;
use stokes_core::{LaunchSet, linalg, normalization};

use crate::cache::cached;
use crate::estimator::components::write_traces;
use crate::estimator::distinct::DistinctStates;
use crate::estimator::groups::{Partition, ranges};
use crate::estimator::solver::{
    Blocks, Conversion, ERROR_BAR_ACCURACY, Inversion, Lost, Problem, fill_rows, two_c_squared,
};
use crate::{Error, ErrorBarMethod, Method, Result, parallel};

pub(crate) struct Plan {
    pub(crate) set: LaunchSet,
    pub(crate) method: Method,
    /// The state of each reading.
    pub(crate) schedule: Arc<[usize]>,
    pub(crate) probes: Probes,
    pub(crate) partition: Arc<Partition>,
    pub(super) inversion: Arc<dyn Inversion>,
    state_weights: Array1<f64>,
    weighting: Weighting,
    has_own_errors: bool,
    /// How many of the set's last states may have been chosen from the readings of the others.
    pub(crate) later_states: usize,
    distinct: Arc<OnceLock<DistinctStates>>,
    /// Each reading's share of its state's value, unless reading k is the only one of state k.
    shares: Option<Array1<f64>>,
    spare_readings: usize,
}

/// How the states' weights follow from those of their readings.
#[derive(Clone)]
enum Weighting {
    Summed,
    /// With own errors, the states count alike under these weights. Behind a converter they do so as the nominal
    /// states, which keeps the structure of those.
    Even(Arc<Array1<f64>>),
    /// They were set from each state's whole variance, and do not follow.
    Set(Arc<Array1<f64>>),
}

impl Weighting {
    fn apply(&self, sums: Array1<f64>) -> Array1<f64> {
        match self {
            Self::Summed => sums,
            Self::Even(even) => evened(sums) * &**even,
            Self::Set(weights) => (**weights).clone(),
        }
    }
}

/// The seeded noise that stands in for exact error propagation.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Probes {
    pub(crate) count: usize,
    pub(crate) seed: u64,
}

/// One estimate in each row.
pub(crate) struct Estimates {
    pub(crate) means: Array1<f64>,
    pub(crate) vectors: Array2<f64>,
    pub(crate) residuals: Array2<f64>,
}

impl Plan {
    pub(crate) fn new(
        problem: Problem<'_>,
        groups: Vec<usize>,
        schedule: Vec<usize>,
        probes: Probes,
        has_own_errors: bool,
        set_weights: Option<Array1<f64>>,
    ) -> Result<Self> {
        let set = problem.set;
        let partition = Arc::new(Partition::new(set, groups)?);
        let weights = Array1::ones(schedule.len());
        let state_weights = state_weights(set, &schedule, weights.view());
        let is_in_order = schedule.iter().copied().eq(0..set.shots());
        let shares = (!is_in_order).then(|| shares(&schedule, weights.view(), &state_weights));
        let nominal = |conversion: &Conversion| (&conversion.powers / conversion.powers.mean().unwrap_or(1.0)).pow2();
        let weighting = match set_weights {
            Some(weights) => Weighting::Set(Arc::new(weights)),
            None if has_own_errors => {
                Weighting::Even(Arc::new(problem.conversion.map_or_else(|| Array1::ones(set.shots()), nominal)))
            }
            None => Weighting::Summed,
        };
        let state_weights = weighting.apply(state_weights);
        let inversion = if partition.is_whole() {
            problem.plan(state_weights.clone())?
        } else {
            Box::new(Blocks::new(problem, &partition, &state_weights)?)
        };
        let fitted = schedule.iter().filter(|&&state| !partition.is_check(state)).count();
        Ok(Self {
            set: set.clone(),
            method: problem.method,
            schedule: schedule.into(),
            probes,
            spare_readings: fitted - partition.unknowns(),
            partition,
            weighting,
            has_own_errors,
            later_states: problem.later_states,
            inversion: inversion.into(),
            state_weights,
            distinct: Arc::default(),
            shares,
        })
    }

    /// This plan reads each state once. The new one follows a schedule that lacks a few of them, and shares its solve.
    /// `None` if that would not be quicker than planning anew, or the other states are too few.
    pub(crate) fn with_lost_states(&self, schedule: Vec<usize>) -> Result<Option<Self>> {
        let weights = Array1::ones(schedule.len());
        let sums = state_weights(&self.set, &schedule, weights.view());
        let fitted = schedule.iter().filter(|&&state| !self.partition.is_check(state)).count();
        let spare_readings = fitted.checked_sub(self.partition.unknowns());
        let is_quick =
            self.method == Method::LeastSquares && self.inversion.error_bar_method() != ErrorBarMethod::Iterative;
        let Some(spare_readings) = spare_readings.filter(|_| is_quick) else { return Ok(None) };
        let shares = shares(&schedule, weights.view(), &sums);
        let state_weights = self.weighting.apply(sums);
        let lost = Lost::new(&self.set, &self.inversion, &self.state_weights, state_weights.clone())?;
        Ok(lost.map(|lost| Self {
            set: self.set.clone(),
            schedule: schedule.into(),
            partition: self.partition.clone(),
            distinct: Arc::default(),
            weighting: self.weighting.clone(),
            shares: Some(shares),
            inversion: Arc::new(lost),
            state_weights,
            spare_readings,
            ..*self
        }))
    }

    /// The plan for readings with these positive weights.
    pub(crate) fn reweighted(&self, weights: ArrayView1<'_, f64>) -> Result<Self> {
        let state_weights = state_weights(&self.set, &self.schedule, weights);
        let shares = self.shares.as_ref().map(|_| shares(&self.schedule, weights, &state_weights));
        self.with(self.weighting.apply(state_weights), self.weighting.clone(), shares)
    }

    /// The plan whose states keep these weights, whatever those of the readings. They are positive for the states that are read.
    pub(crate) fn with_state_weights(&self, weights: Array1<f64>) -> Result<Self> {
        self.with(weights.clone(), Weighting::Set(Arc::new(weights)), self.shares.clone())
    }

    fn with(&self, state_weights: Array1<f64>, weighting: Weighting, shares: Option<Array1<f64>>) -> Result<Self> {
        let inversion = if state_weights == self.state_weights {
            self.inversion.clone()
        } else {
            self.inversion.reweighted(state_weights.clone())?.into()
        };
        Ok(Self {
            set: self.set.clone(),
            schedule: self.schedule.clone(),
            partition: self.partition.clone(),
            distinct: self.distinct.clone(),
            weighting,
            shares,
            inversion,
            state_weights,
            ..*self
        })
    }

    /// Whether each state may have an error of its own, which no repeat lowers. The states then count alike.
    pub(crate) fn has_own_errors(&self) -> bool {
        self.has_own_errors
    }

    pub(crate) fn has_later_states(&self) -> bool {
        self.later_states > 0
    }

    /// Whether a row of the set is one of the later states.
    pub(crate) fn is_later(&self, state: usize) -> bool {
        state >= self.set.shots() - self.later_states
    }

    /// The weight of each row of the set.
    pub(crate) fn state_weights(&self) -> &Array1<f64> {
        &self.state_weights
    }

    /// The weight of each reading in the fit.
    pub(crate) fn weights(&self) -> Array1<f64> {
        let of_states = self.state_weights.select(Axis(0), &self.schedule);
        match &self.shares {
            Some(shares) => of_states * shares,
            None => of_states,
        }
    }

    pub(crate) fn distinct(&self) -> &DistinctStates {
        let Ok(distinct) = cached(&self.distinct, || Ok::<_, Infallible>(DistinctStates::new(self)));
        distinct
    }

    /// The sizes of the mode groups; one group if the whole operator is fitted.
    pub(crate) fn groups(&self) -> &[usize] {
        &self.partition.sizes
    }

    /// The modes of each group.
    pub(crate) fn group_ranges(&self) -> Vec<Range<usize>> {
        ranges(self.groups())
    }

    /// Whether a reading is of a state that spans groups. It has a residual, but no weight or influence.
    pub(crate) fn is_check(&self, reading: usize) -> bool {
        self.partition.is_check(self.schedule[reading])
    }

    /// The readings that are fitted, less the unknowns: N², or Σg² for groups of g modes.
    pub(crate) fn spare_readings(&self) -> usize {
        self.spare_readings
    }

    /// How many rows a call of [`estimate`](Self::estimate) should get.
    pub(crate) fn rows_at_once(&self) -> usize {
        self.inversion.rows_at_once()
    }

    /// Estimates from each row of readings.
    pub(crate) fn estimate(&self, readings: ArrayView2<'_, f64>, accuracy: f64) -> Result<Estimates> {
        // Subtracting one of the readings is exact when they share a large common delay.
        let offsets = readings.column((0..readings.ncols()).find(|&reading| !self.is_check(reading)).unwrap_or(0));
        let mut relative = readings.as_standard_layout().into_owned();
        relative -= &offsets.insert_axis(Axis(1));
        let mut estimates = match &self.shares {
            None => self.inversion.fit(relative, accuracy)?,
            Some(shares) => {
                let values = self.state_values(relative.view(), shares);
                let by_state = self.inversion.fit(values.clone(), accuracy)?;
                Estimates { residuals: self.less_predictions(relative, values - by_state.residuals), ..by_state }
            }
        };
        estimates.means += &offsets;
        Ok(estimates)
    }

    /// Estimates from rows that have a value for each row of the set. So have the residuals.
    pub(crate) fn estimate_from_states(&self, values: Array2<f64>, accuracy: f64) -> Result<Estimates> {
        self.inversion.fit(values, accuracy)
    }

    /// The residuals that each row of readings leaves, far quicker than a whole estimate for a SIC. For a
    /// rounded one they are those of the exact SIC, so they err by its rounding times the readings.
    pub(crate) fn residuals(&self, readings: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        let owned = readings.as_standard_layout().into_owned();
        let Some(shares) = &self.shares else { return self.inversion.residuals(owned) };
        let values = self.state_values(readings, shares);
        let by_state = self.inversion.residuals(values.clone())?;
        Ok(self.less_predictions(owned, values - by_state))
    }

    /// The derivative of each reading's fitted value by that reading, unless that takes a solve for each.
    pub(crate) fn leverages(&self) -> Result<Option<Array1<f64>>> {
        Ok(self.inversion.leverages()?.map(|by_state| match &self.shares {
            None => by_state,
            Some(shares) => by_state.select(Axis(0), &self.schedule) * shares,
        }))
    }

    /// The weighted average of each state's readings.
    fn state_values(&self, readings: ArrayView2<'_, f64>, shares: &Array1<f64>) -> Array2<f64> {
        let mut values = Array2::<f64>::zeros((readings.nrows(), self.set.shots()));
        for (mut values, readings) in values.outer_iter_mut().zip(readings.outer_iter()) {
            for ((&state, share), reading) in self.schedule.iter().zip(shares).zip(readings) {
                values[state] += share * reading;
            }
        }
        values
    }

    /// Each reading less the value that is predicted for its state.
    fn less_predictions(&self, mut readings: Array2<f64>, predicted: Array2<f64>) -> Array2<f64> {
        for (readings, predicted) in readings.outer_iter_mut().zip(predicted.outer_iter()) {
            Zip::from(readings).and(&*self.schedule).for_each(|reading, &state| *reading -= predicted[state]);
        }
        readings
    }

    /// For each quantity c·mean + g·vector, its derivative with respect to each reading.
    pub(crate) fn influence(&self, quantities: &Quantities) -> Result<Array2<f64>> {
        self.influence_to(quantities, ERROR_BAR_ACCURACY)
    }

    pub(crate) fn influence_to(&self, quantities: &Quantities, accuracy: f64) -> Result<Array2<f64>> {
        let rows = self.rows_at_once();
        if (1..=rows).contains(&quantities.on_mean.len()) {
            let by_state =
                self.inversion.influence(quantities.on_mean.view(), quantities.on_vector.view(), accuracy)?;
            return Ok(self.by_reading(by_state));
        }
        let mut influence = linalg::zeros(quantities.on_mean.len(), self.schedule.len())?;
        let inputs = quantities.on_mean.axis_chunks_iter(Axis(0), rows);
        let inputs = inputs.zip(quantities.on_vector.axis_chunks_iter(Axis(0), rows));
        parallel::try_map(
            inputs.zip(influence.axis_chunks_iter_mut(Axis(0), rows)),
            |((on_mean, on_vector), mut out)| {
                out.assign(&self.by_reading(self.inversion.influence(on_mean, on_vector, accuracy)?));
                Result::Ok(())
            },
        )?;
        Ok(influence)
    }

    /// Divides the influence of each state's value among that state's readings.
    pub(super) fn by_reading(&self, by_state: Array2<f64>) -> Array2<f64> {
        let Some(shares) = &self.shares else { return by_state };
        let mut influence = Array2::zeros((by_state.nrows(), shares.len()));
        for (out, by_state) in influence.outer_iter_mut().zip(by_state.outer_iter()) {
            let readings = Zip::from(out).and(&*self.schedule).and(shares);
            readings.for_each(|out, &state, share| *out = by_state[state] * share);
        }
        influence
    }

    /// The influence of each reading on the expected values of the check states that are read, which these must be.
    pub(crate) fn influence_on_checks(&self, states: &[usize]) -> Result<Array2<f64>> {
        let fitted =
            (0..self.set.shots()).filter(|&state| self.state_weights[state] > 0.0 && !self.partition.is_check(state));
        if fitted.count() > self.partition.unknowns() {
            return self.influence(&self.readings_of(states)?);
        }
        // With no spare state the weights do not matter, so all of a sweep's carriers share it.
        let by_state = cached(&self.distinct().on_checks, || {
            let Quantities { on_mean, on_vector } = self.readings_of(states)?;
            self.inversion.influence(on_mean.view(), on_vector.view(), ERROR_BAR_ACCURACY)
        })?;
        Ok(self.by_reading(by_state.clone()))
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
        Ok(Self {
            on_mean: Array1::ones(states.nrows()),
            on_vector: stokes_core::jones_to_stokes_batch(states)? / two_c_squared(states.ncols())?,
        })
    }

    /// Re Tr(A T) for each of `count` matrices A.
    pub(crate) fn traces(
        modes: usize,
        count: usize,
        matrix: impl Fn(usize) -> Array2<Complex64> + Sync,
    ) -> Result<Self> {
        let scale = 0.5 / normalization(modes)?;
        let (on_mean, on_vector) = fill_rows(count, modes * modes - 1, |index, mut row| {
            let matrix = matrix(index);
            write_traces(matrix.view(), scale, row.as_slice_mut().expect("standard layout"));
            let trace = matrix.diag().sum().re;
            let value = trace + row.sum();
            if !value.is_finite() {
                return Err(Error::Parameter { name: "a result's derivative", value, requirement: "finite" });
            }
            Ok(trace)
        })?;
        Ok(Self { on_mean, on_vector })
    }

    /// The components of the vector.
    pub(crate) fn components(dimension: usize) -> Result<Self> {
        stokes_core::limits::check_memory::<f64>("the covariance matrix", &[5, dimension, dimension])?;
        Ok(Self { on_mean: Array1::zeros(dimension), on_vector: Array2::eye(dimension) })
    }
}

/// The sum of the weights of each state's readings.
fn state_weights(set: &LaunchSet, schedule: &[usize], weights: ArrayView1<'_, f64>) -> Array1<f64> {
    let mut sums = Array1::zeros(set.shots());
    for (&state, weight) in schedule.iter().zip(weights) {
        sums[state] += weight;
    }
    sums
}

/// Equal weights for the states that are read, unless some are so much noisier than the median that this would more
/// than double the variance. Those then count as little as their noise says.
fn evened(weights: Array1<f64>) -> Array1<f64> {
    const TOLERATED: f64 = 2.0;
    let mut variances: Vec<f64> = weights.iter().filter(|&&weight| weight > 0.0).map(|weight| weight.recip()).collect();
    if variances.is_empty() {
        return weights;
    }
    let middle = variances.len() / 2;
    let tolerated = TOLERATED * *variances.select_nth_unstable_by(middle, f64::total_cmp).1;
    let is_even = variances.iter().sum::<f64>() <= tolerated * variances.len() as f64;
    weights.mapv(|weight| if is_even { f64::from(weight > 0.0) } else { (tolerated * weight).min(1.0) })
}

fn shares(schedule: &[usize], weights: ArrayView1<'_, f64>, state_weights: &Array1<f64>) -> Array1<f64> {
    schedule.iter().zip(weights).map(|(&state, weight)| weight / state_weights[state]).collect()
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq as close;
    use ndarray::{Array1, Array2};
    use special_sets::{Groups, Kind};
    use stokes_core::{Complex64, random};

    use crate::Estimator;
    use crate::estimator::solver::FULL_ACCURACY;

    #[test]
    fn residuals_and_leverages_are_those_of_whole_estimates() {
        let mut rng = random::seeded(1, 0);
        let optimal = special_sets::optimal(8).unwrap();
        let crosstalk = Array2::from_shape_simple_fn((8, 8), || 0.05 * random::complex_normal(&mut rng));
        let grouped = Groups::new([1, 3, 7]).unwrap().kind(Kind::Optimal).build().unwrap();
        let builders = [
            Estimator::builder(&optimal),
            Estimator::builder(&optimal).schedule((0..71).chain(3..30).filter(|&state| state != 70)),
            Estimator::builder(&optimal).converter(&(crosstalk + Array2::<Complex64>::eye(8))),
            Estimator::builder(&special_sets::full_sic(7).unwrap()).schedule((0..49).chain([5; 4])),
            Estimator::builder(&special_sets::yang_nolan(4).unwrap()),
            Estimator::builder(&grouped).groups([1, 3, 7]).schedule((0..grouped.shots()).chain([0, 0, 20])),
        ];
        let lost = |set, lost: [usize; 2]| {
            let schedule =
                (0..Estimator::new(set).unwrap().reading_count()).chain([1, 1]).filter(|state| !lost.contains(state));
            Estimator::new(set).unwrap().with_lost_states(schedule.collect()).unwrap().unwrap()
        };
        let built = builders.into_iter().map(|builder| builder.build().unwrap());
        for estimator in built.chain([
            lost(&optimal, [5, 70]),
            lost(&special_sets::full_sic(8).unwrap().with_copies(2, 0).unwrap(), [0, 90]),
        ]) {
            let count = estimator.reading_count();
            let sigmas = Array1::from_shape_simple_fn(count, || (0.5 * random::normal(&mut rng)).exp());
            let plan = estimator.with_sigmas(&sigmas).unwrap().plan;
            let expected = plan.estimate(Array2::eye(count).view(), FULL_ACCURACY).unwrap().residuals;
            close!(plan.residuals(Array2::eye(count).view()).unwrap(), expected, epsilon = 1e-12);
            close!(plan.leverages().unwrap().unwrap(), 1.0 - &expected.diag(), epsilon = 1e-12);
        }
    }
}
