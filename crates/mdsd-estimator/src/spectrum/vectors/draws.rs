//! What errors of the states' values do to the fitted operators: K, W and the slope of W, or W alone.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis, s};

use crate::Result;
use crate::arrays::reciprocals;
use crate::observable::Observable;
use crate::repeats::SharedError;
use crate::solve::{Solution, Solved};
use crate::solver::Operator;
use crate::solver::groups::Group;
use crate::spectrum::{DelayProblem, UnderLoss};
use crate::states::{StateErrors, leverages};

/// For each operator, a matrix with a row of the states' errors for each draw.
pub(super) type Rows = Vec<Array2<f64>>;

/// Where W and its slope stand among the operators of the delays, after the one that the delays themselves give.
const POWER: usize = 1;
const SLOPE: usize = 2;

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

/// The errors of one block's entries.
pub(super) struct Moments {
    /// The upper triangle of that of a typical state's errors in the operators.
    pub covariance: Array2<f64>,
    /// What turns it into that of an entry off the diagonal, and of one on it.
    pub unit: [f64; 2],
    /// In the first operator: the launch's share, and how far the sum of the states' squared shares passes that of equal ones.
    pub of_launch: f64,
    pub unevenness: f64,
}

impl<'a> Draws<'a> {
    fn new(solution: &'a Solution, has_delays: bool, loss: Option<&'a UnderLoss>) -> Self {
        let covariances = Array1::zeros(solution.either().weights.len());
        Self { solution, has_delays, loss, noises: Vec::new(), of_launch: Vec::new(), covariances }
    }

    /// With one more operator, which has a `share` of each of the launch's errors in this observable.
    fn add(&mut self, solved: &Solved, observable: Observable, share: impl Fn(&StateErrors) -> f64) {
        let mut of_launch = Array1::zeros(solved.weights.len());
        for errors in self.solution.launch.all_errors() {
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
        solution
            .launch
            .all_errors()
            .filter_map(|errors| errors.covariances.as_ref())
            .for_each(|own| draws.covariances += own);
        if let Some(slope) = &loss.slope {
            // A state that points the wrong way misreads the slope of W in the same proportion as it does W.
            let contrast = (&loss.transmissions - loss.mean).pow2().sum().max(f64::MIN_POSITIVE.sqrt());
            let rate = loss.power_operator(&slope.of_vector).squares() / contrast;
            draws.add(powers, Observable::Power, |errors| if errors.covariances.is_some() { rate } else { 0.0 });
            draws.noises[SLOPE] = powers.noises() * (slope.neighbors_noise + slope.own_weight.powi(2));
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

    fn variances(&self) -> Vec<Array1<f64>> {
        self.noises.iter().zip(&self.of_launch).map(|(noise, launch)| noise + launch).collect()
    }

    /// For each of a state's independent errors, its standard deviation in each operator.
    fn factors(&self) -> Vec<Vec<Array1<f64>>> {
        let variances = self.variances();
        let mut factors = vec![vec![Array1::zeros(self.states()); variances.len()]; variances.len()];
        if variances.len() > POWER {
            // The error of a power is partly in its delay, and partly in the slope of W.
            let over_std = reciprocals(&variances[POWER].sqrt());
            factors[POWER][0] = &self.covariances * &over_std;
            if let Some(slope) = self.loss.and_then(|loss| loss.slope.as_ref()) {
                factors[POWER][SLOPE] = &self.noises[POWER] * &over_std * slope.own_weight;
            }
        }
        for (index, variances) in variances.iter().enumerate() {
            let of_power =
                factors.get(POWER).filter(|_| index != POWER).map_or_else(|| variances * 0.0, |own| own[index].pow2());
            factors[index][index] = (variances - of_power).mapv(|variance| variance.max(0.0).sqrt());
        }
        factors
    }

    /// What the draws would give to each block, if no state were preferred.
    pub fn moments(&self) -> Result<Vec<Moments>> {
        let first = self.fits().next().expect("one was fitted");
        let mut variances = self.variances();
        for (variances, noise) in
            variances.iter_mut().zip(self.fits()).filter_map(|(own, fit)| Some((own, fit.noise.as_ref()?)))
        {
            *variances += &(&noise.of_drift - &noise.doubts).mapv(|variance| variance.max(0.0));
        }
        let (design, mut leverages) = (first.design(), leverages(&first.weights, first.fit.spare()));
        leverages.slice_mut(s![design.independent..]).fill(0.0);
        let of_first = &self.noises[0] + &self.of_launch[0];
        let lateness = self.loss.map(|loss| (loss, first.steady_means()));
        let of_block = |(group, unit): (&Group, [f64; 2])| {
            let shares = leverages.select(Axis(0), &group.states);
            let shares = &shares / shares.sum();
            let mean = |values: &Array1<f64>| {
                group.states.iter().zip(&shares).map(|(&state, share)| share * values[state]).sum::<f64>()
            };
            let mut covariance = Array2::from_diag(&variances.iter().map(mean).collect::<Array1<f64>>());
            if let Some((loss, lateness)) = &lateness {
                // An energy's error is in K times its delay. What that has beside the block's mean is like noise.
                let behind_equalizer = loss.equalizer.map(|_| loss.transmissions.recip().mean().unwrap_or(0.0));
                let center = if behind_equalizer.is_some() { 0.0 } else { mean(lateness) };
                let beside = (lateness.select(Axis(0), &group.states) - center).pow2() * &shares;
                let fitted_share = group.modes.len().pow(2) as f64 * shares.dot(&shares);
                let (of_launch, of_power) = (mean(&self.covariances), covariance[[POWER, POWER]]);
                covariance[[0, POWER]] = of_launch + center * of_power;
                covariance[[0, 0]] += center * (2.0 * of_launch + center * of_power)
                    + variances[POWER].select(Axis(0), &group.states).dot(&beside)
                        * fitted_share.min(1.0)
                        * behind_equalizer.unwrap_or(1.0).powi(2);
                if let Some(slope) = &loss.slope {
                    covariance[[POWER, SLOPE]] = slope.own_weight * mean(&self.noises[POWER]);
                    covariance[[0, SLOPE]] = center * covariance[[POWER, SLOPE]];
                }
            }

            let own = of_first.select(Axis(0), &group.states) * &shares;
            let total = own.sum().max(f64::MIN_POSITIVE);
            Moments {
                covariance: covariance * self.solution.gain().powi(2),
                unit,
                of_launch: mean(&self.of_launch[0]) / total,
                unevenness: ((own / total).pow2().sum() - shares.dot(&shares)).max(0.0),
            }
        };
        Ok(design.partition.groups.iter().zip(first.fit.plan.unit_entries()?).map(of_block).collect())
    }

    /// A draw for each error of each of these states by itself. The [shared](Self::shared) errors are left out.
    pub fn each(&self, states: Range<usize>) -> Rows {
        let mut rows = vec![Array2::zeros((self.noises.len() * states.len(), self.states())); self.noises.len()];
        for (error, stds) in self.factors().iter().enumerate() {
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
