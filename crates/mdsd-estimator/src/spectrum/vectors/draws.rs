//! What errors of the states' values do to the fitted operators: K, W and the slope of W, or W alone.

use std::ops::Range;

use ndarray::{Array1, Array2, s};

use crate::Result;
use crate::arrays::reciprocals;
use crate::observable::Observable;
use crate::repeats::SharedError;
use crate::solve::{Solution, Solved};
use crate::solver::{Operator, random_signs};
use crate::spectrum::{DelayProblem, UnderLoss};
use crate::states::StateErrors;

/// For each operator, a matrix with a row of the states' errors for each draw.
pub(super) type Rows = Vec<Array2<f64>>;

pub(super) struct Draws<'a> {
    solution: &'a Solution,
    has_delays: bool,
    loss: Option<&'a UnderLoss>,
    /// The variances of the readings' noise, and of the launch's errors. Each has an array for each operator.
    noises: Vec<Array1<f64>>,
    of_launch: Vec<Array1<f64>>,
    /// That of the launch's errors in the first two operators.
    covariances: Array1<f64>,
}

fn launch_errors(solution: &Solution) -> impl Iterator<Item = &StateErrors> {
    solution.launch.errors.iter().chain(&solution.launch.allowance)
}

impl<'a> Draws<'a> {
    fn new(solution: &'a Solution, has_delays: bool, loss: Option<&'a UnderLoss>) -> Self {
        let covariances = Array1::zeros(solution.either().weights.len());
        Self { solution, has_delays, loss, noises: Vec::new(), of_launch: Vec::new(), covariances }
    }

    /// With one more operator, which has a `share` of each of the launch's errors in this observable.
    fn add(&mut self, solved: &Solved, observable: Observable, share: impl Fn(&StateErrors) -> f64) {
        let mut of_launch = Array1::zeros(solved.weights.len());
        for errors in launch_errors(self.solution) {
            errors.part(observable).iter().for_each(|part| of_launch.scaled_add(share(errors), &part.variances));
        }
        let noise = solved.noise.as_ref().map(|noise| (&noise.variances + &noise.doubts) * noise.confidence.inflation);
        self.noises.push(noise.unwrap_or_else(|| &of_launch * 0.0));
        self.of_launch.push(of_launch);
    }

    pub fn of_powers(solution: &'a Solution) -> Self {
        let mut draws = Self::new(solution, false, None);
        solution.powers.iter().for_each(|powers| draws.add(powers, Observable::Power, |_| 1.0));
        draws
    }

    pub fn of_delays(problem: &'a DelayProblem) -> Self {
        let solution = &*problem.solution;
        let mut draws = Self::new(solution, true, problem.loss.as_ref());
        draws.add(problem.delays(), Observable::Delay, |_| 1.0);
        let Some((loss, powers)) = problem.loss.as_ref().zip(solution.powers.as_deref()) else { return draws };
        draws.add(powers, Observable::Power, |errors| errors.share_in_delays);
        launch_errors(solution)
            .filter_map(|errors| errors.covariances.as_ref())
            .for_each(|own| draws.covariances += own);
        if let Some(slope) = &loss.slope {
            // A state that points the wrong way misreads the slope of W in the same proportion as it does W.
            let contrast = (&loss.transmissions - loss.mean).pow2().sum().max(f64::MIN_POSITIVE.sqrt());
            let rate = loss.power_operator(&slope.of_vector).squares() / contrast;
            draws.add(powers, Observable::Power, |errors| if errors.covariances.is_some() { rate } else { 0.0 });
            draws.noises[2] = powers.noises() * (slope.neighbors_noise + slope.own_weight.powi(2));
        }
        draws
    }

    pub fn states(&self) -> usize {
        self.covariances.len()
    }

    /// The drifts' errors, each with the operator that it enters and the factor on its covariance.
    pub fn shared(&self) -> Vec<(usize, &SharedError, f64)> {
        let noises = self.fits().enumerate().filter_map(|(index, solved)| Some((index, solved.noise.as_ref()?)));
        let each = noises
            .flat_map(|(index, noise)| noise.shared.iter().map(move |own| (index, own, noise.confidence.inflation)));
        each.collect()
    }

    fn fits(&self) -> impl Iterator<Item = &Solved> {
        let delays = self.solution.delays.as_deref().filter(|_| self.has_delays);
        delays.into_iter().chain(self.solution.powers.as_deref()).take(self.noises.len())
    }

    /// For each of a state's independent errors, its standard deviation in each operator. With `drifts` they stand in for those.
    fn factors(&self, drifts: bool) -> Vec<Vec<Array1<f64>>> {
        let mut variances =
            Vec::from_iter(self.noises.iter().zip(&self.of_launch).map(|(noise, launch)| noise + launch));
        for (variances, solved) in variances.iter_mut().zip(self.fits()).filter(|_| drifts) {
            solved
                .noise
                .iter()
                .for_each(|noise| *variances += &(&noise.of_drift - &noise.doubts).mapv(|own| own.max(0.0)));
        }
        let mut factors = vec![vec![Array1::zeros(self.states()); variances.len()]; variances.len()];
        if variances.len() > 1 {
            // The error of a power is partly in its delay, and partly in the slope of W.
            let over_std = reciprocals(&variances[1].sqrt());
            factors[1][0] = &self.covariances * &over_std;
            if let Some(slope) = self.loss.and_then(|loss| loss.slope.as_ref()) {
                factors[1][2] = &self.noises[1] * &over_std * slope.own_weight;
            }
        }
        for (index, variances) in variances.iter().enumerate() {
            let of_power =
                factors.get(1).filter(|_| index != 1).map_or_else(|| variances * 0.0, |own| own[index].pow2());
            factors[index][index] = (variances - of_power).mapv(|variance| variance.max(0.0).sqrt());
        }
        factors
    }

    /// So many seeded draws of all the errors at once.
    pub fn seeded(&self, count: usize) -> Rows {
        let mut rows = vec![Array2::zeros((count, self.states())); self.noises.len()];
        for (stream, stds) in self.factors(true).iter().enumerate() {
            let signs = random_signs((count, self.states()), stream as u64);
            rows.iter_mut().zip(stds).for_each(|(rows, stds)| *rows += &(&signs * stds));
        }
        rows
    }

    /// A draw for each error of each of these states by itself. The [shared](Self::shared) errors are left out.
    pub fn each(&self, states: Range<usize>) -> Rows {
        let mut rows = vec![Array2::zeros((self.noises.len() * states.len(), self.states())); self.noises.len()];
        for (error, stds) in self.factors(false).iter().enumerate() {
            for (rows, stds) in rows.iter_mut().zip(stds) {
                let mut own = rows.slice_mut(s![error * states.len().., states.clone()]);
                own.diag_mut().assign(&stds.slice(s![states.clone()]));
            }
        }
        rows
    }

    /// For each operator, its error in each draw. An error of the powers' scale or of the mean delay is no error of a vector.
    pub fn operators(&self, mut rows: Rows) -> Result<Vec<Vec<Operator>>> {
        let fit = |solved: &Solved, rows: &Array2<f64>, common: &Operator| {
            let without_common = |error: Operator| {
                let share = error.mean() / common.mean();
                error.plus_times((-share).into(), common).times(self.solution.gain())
            };
            Result::Ok(Vec::from_iter(solved.fit.responses(rows)?.0.into_iter().map(without_common)))
        };
        let mut all = Vec::new();
        let powers = self.solution.powers.as_deref();
        for (rows, powers) in rows.iter().skip(self.has_delays.into()).zip(powers.iter().cycle()) {
            all.push(fit(powers, rows, &powers.fit.operator)?);
        }
        let Some(delays) = self.solution.delays.as_deref().filter(|_| self.has_delays) else { return Ok(all) };
        let (design, mut common) = (delays.design(), Operator::identity(&delays.fit.operator.sizes()));
        if let Some((loss, powers)) = self.loss.zip(powers) {
            // An error of W is in each state's energy, which multiplies its delay.
            let equalizer = loss.equalizer.map(|_| loss.frame.compose(&loss.transmissions.powf(-0.5)));
            let lateness = delays.steady_means() / self.solution.gain();
            for (mut row, error) in rows[0].outer_iter_mut().zip(&all[0]) {
                let passed = equalizer.as_ref().map(|own| error.between(own, own)).transpose()?;
                row += &(design.readings_of(passed.as_ref().unwrap_or(error))? * &lateness);
            }
            if equalizer.is_none() {
                common = powers.fit.operator.clone();
            }
        }
        all.insert(0, fit(delays, &rows[0], &common)?);
        Ok(all)
    }
}
