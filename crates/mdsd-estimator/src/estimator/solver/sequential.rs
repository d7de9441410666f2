//! Least squares for a first set that determines the operator, and some later states.
//!
//! Let B predict the later values from the first ones, Σ₀ and Σ₁ hold the values' variances, and m be what the
//! prediction misses. With λ = (BΣ₀Bᵀ + Σ₁)⁻¹m, the fit of all the values is the first set's own fit of its values plus
//! Σ₀Bᵀλ: Kalman's update. So the first set keeps its fast solver, however the later states are chosen and weighted.

use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, concatenate, s};
use num_complex::Complex64;
use stokes_core::{CoefficientMap, LaunchSet, limits, linalg};

use super::{ERROR_BAR_ACCURACY, EXACT_DEVIATION, Inversion, Problem, map_rows, two_c_squared};
use crate::arrays::outer_square;
use crate::cache::cached;
use crate::estimator::pairs::Pairs;
use crate::estimator::plan::{Estimates, Quantities};
use crate::{ErrorBarMethod, Result, parallel};

/// Past this many later states, the inverse of their covariance costs more than iterating on all the states does.
pub(super) const MOST_LATER_STATES: usize = 4096;

/// A set as its first states, which keep their structure, and its last few.
pub(crate) struct Parts {
    pub first: LaunchSet,
    pub later: Option<LaunchSet>,
}

impl Parts {
    pub fn of(set: &LaunchSet, later_states: usize) -> Self {
        if later_states == 0 {
            return Self { first: set.clone(), later: None };
        }
        let end = set.shots() - later_states;
        let rows = |start: usize, end: usize| set.all_states().slice_move(s![start..end, ..]);
        let part = |start, end| LaunchSet::new(rows(start, end).to_owned()).expect("states of a set");
        let launched = set.launch_count().min(end);
        let first = part(0, launched).with_references(rows(launched, end)).expect("states of a set");
        Self { first, later: Some(part(end, set.shots())) }
    }
}

pub(super) struct Sequential {
    first: Arc<First>,
    /// Those of the later states, on the scale of the first's. Zero leaves a state out.
    weights: Array1<f64>,
    /// (BΣ₀Bᵀ + Σ₁)⁻¹. A plan whose weights are about to be replaced never needs it.
    precision: OnceLock<Array2<f64>>,
}

/// What all weights of the later states share.
struct First {
    inversion: Box<dyn Inversion>,
    /// The largest is 1.
    weights: Array1<f64>,
    later: LaunchSet,
    predictions: OnceLock<Predictions>,
}

struct Predictions {
    /// B Σ₀^½, with a row for each later state.
    scaled: Array2<f64>,
    covariance: Array2<f64>,
}

impl Sequential {
    pub(super) fn new(problem: Problem<'_>, weights: &Array1<f64>) -> Result<Self> {
        let Parts { first, later } = Parts::of(problem.set, problem.later_states);
        let (own, weights) = split(weights, first.shots());
        let inversion = Problem { set: &first, conversion: None, later_states: 0, ..problem }.plan(own.clone())?;
        let later = later.expect("a sequential problem has later states");
        let first = Arc::new(First { inversion, weights: own, later, predictions: OnceLock::new() });
        Ok(Self { first, weights, precision: OnceLock::new() })
    }

    fn precision(&self) -> Result<&Array2<f64>> {
        cached(&self.precision, || {
            // As W^½ (W^½ BΣ₀Bᵀ W^½ + I)⁻¹ W^½, which takes a weight of zero too.
            let scales = outer_square(self.weights.sqrt().view());
            let mut matrix = &self.first.predictions()?.covariance * &scales;
            matrix.diag_mut().mapv_inplace(|entry| entry + 1.0);
            linalg::invert_positive_definite(&mut matrix)?;
            Ok(matrix * scales)
        })
    }

    /// m for each row. B is only good enough for error bars, which does no harm in the update's gain.
    fn misses(&self, first: &Array2<f64>, later: ArrayView2<'_, f64>, accuracy: f64) -> Result<Array2<f64>> {
        if accuracy >= ERROR_BAR_ACCURACY {
            return Ok(
                &later - linalg::product(&(first * &self.first.weights.sqrt()), self.first.predictions()?.scaled.t())?
            );
        }
        let Estimates { means, vectors, .. } = self.first.inversion.fit(first.clone(), accuracy)?;
        let map = CoefficientMap::general(&self.first.later);
        let products = map_rows(vectors.view(), later.ncols(), |vector| Ok(map.apply(vector)?))?;
        Ok(&later - products / two_c_squared(self.first.later.modes())? - means.insert_axis(Axis(1)))
    }

    /// Turns the influence in the first set's own fit into that in the fit of all, and gives the later states'.
    fn share_influence(&self, mut of_first: ArrayViewMut2<'_, f64>) -> Result<Array2<f64>> {
        let scaled = &self.first.predictions()?.scaled;
        let covariances = linalg::product(&(&of_first * &self.first.stds()), scaled.t())?;
        let of_later = linalg::product(&covariances, self.precision()?)?;
        of_first -= &(linalg::product(&of_later, scaled)? * &self.first.weights.sqrt());
        Ok(of_later)
    }
}

impl First {
    /// Zero for a state that is not read.
    fn stds(&self) -> Array1<f64> {
        reciprocals(&self.weights).sqrt()
    }

    fn predictions(&self) -> Result<&Predictions> {
        cached(&self.predictions, || {
            limits::check_memory::<f64>("the later states' predictions", &[2, self.later.shots(), self.weights.len()])?;
            let mut scaled = linalg::zeros(self.later.shots(), self.weights.len())?;
            let stds = self.stds();
            let rows = self.inversion.rows_at_once();
            let states = self.later.all_states();
            let batches = states.axis_chunks_iter(Axis(0), rows).zip(scaled.axis_chunks_iter_mut(Axis(0), rows));
            parallel::try_map(batches, |(states, mut out)| {
                let Quantities { on_mean, on_vector } = Quantities::expectations(states)?;
                out.assign(&(self.inversion.influence(on_mean.view(), on_vector.view(), ERROR_BAR_ACCURACY)? * &stds));
                Result::Ok(())
            })?;
            Ok(Predictions { covariance: linalg::gram(&scaled)?, scaled })
        })
    }
}

impl Inversion for Sequential {
    fn fit(&self, values: Array2<f64>, accuracy: f64) -> Result<Estimates> {
        let (first, later) = values.view().split_at(Axis(1), self.first.weights.len());
        let first = first.as_standard_layout().into_owned();
        let multipliers = linalg::product(&self.misses(&first, later, accuracy)?, self.precision()?)?;
        let moved = linalg::product(&multipliers, &self.first.predictions()?.scaled)? * &self.first.stds();
        let estimates = self.first.inversion.fit(first + &moved, accuracy)?;
        let residuals = concatenate![Axis(1), estimates.residuals - moved, multipliers * &reciprocals(&self.weights)];
        Ok(Estimates { residuals: residuals.as_standard_layout().into_owned(), ..estimates })
    }

    fn leverages(&self) -> Result<Option<Array1<f64>>> {
        Ok(None)
    }

    fn influence(
        &self,
        on_mean: ArrayView1<'_, f64>,
        on_vector: ArrayView2<'_, f64>,
        accuracy: f64,
    ) -> Result<Array2<f64>> {
        let mut of_first = self.first.inversion.influence(on_mean, on_vector, accuracy)?;
        let of_later = self.share_influence(of_first.view_mut())?;
        let mut influence = linalg::zeros(on_mean.len(), of_first.ncols() + of_later.ncols())?;
        let (mut first, mut later) = influence.view_mut().split_at(Axis(1), of_first.ncols());
        first.assign(&of_first);
        later.assign(&of_later);
        Ok(influence)
    }

    fn write_pair_influence(&self, pairs: &Pairs, factors: &[Complex64], out: ArrayViewMut2<'_, f64>) -> Result<bool> {
        let (mut first, mut later) = out.split_at(Axis(1), self.first.weights.len());
        let is_written = self.first.inversion.write_pair_influence(pairs, factors, first.view_mut())?;
        if is_written {
            later.assign(&self.share_influence(first)?);
        }
        Ok(is_written)
    }

    fn reweighted(&self, weights: Array1<f64>) -> Result<Box<dyn Inversion>> {
        let (own, weights) = split(&weights, self.first.weights.len());
        let first = if own.iter().zip(&self.first.weights).all(|(new, old)| (new - old).abs() <= EXACT_DEVIATION * old)
        {
            self.first.clone()
        } else {
            let inversion = self.first.inversion.reweighted(own.clone())?;
            Arc::new(First { inversion, weights: own, later: self.first.later.clone(), predictions: OnceLock::new() })
        };
        Ok(Box::new(Self { first, weights, precision: OnceLock::new() }))
    }

    fn error_bar_method(&self) -> ErrorBarMethod {
        self.first.inversion.error_bar_method()
    }

    fn rows_at_once(&self) -> usize {
        self.first.inversion.rows_at_once()
    }
}

/// The weights of the first states and of the others, over the largest of the first.
fn split(weights: &Array1<f64>, first: usize) -> (Array1<f64>, Array1<f64>) {
    let (own, later) = weights.view().split_at(Axis(0), first);
    let largest = own.fold(f64::MIN_POSITIVE, |largest, &weight| largest.max(weight));
    (&own / largest, &later / largest)
}

fn reciprocals(weights: &Array1<f64>) -> Array1<f64> {
    weights.mapv(|weight| if weight > 0.0 { weight.recip() } else { 0.0 })
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq as close;
    use special_sets::Groups;
    use stokes_core::random;

    use super::*;
    use crate::estimator::solver::FULL_ACCURACY;
    use crate::{Estimator, Solver};

    #[test]
    fn the_update_is_the_dense_fit_of_all_the_states() {
        const LATER: usize = 9;
        let mut rng = random::seeded(1, 0);
        let sic = special_sets::full_sic(8).unwrap();
        let round = |x: f64| (x * 1e6).round();
        let rounded =
            LaunchSet::normalized(sic.all_states().mapv(|z| Complex64::new(round(z.re), round(z.im)))).unwrap();
        let crosstalk = Array2::from_shape_simple_fn((8, 8), || 0.05 * random::complex_normal(&mut rng));
        let converter = crosstalk + Array2::<Complex64>::eye(8);
        let cases = [
            (sic.clone(), None, 1e-9),
            (sic.with_copies(2, 0).unwrap(), None, 1e-9),
            (special_sets::optimal(8).unwrap(), Some(&converter), 1e-9),
            (special_sets::yang_nolan(4).unwrap(), None, 1e-9),
            (Groups::new([3, 7]).unwrap().build().unwrap(), None, 1e-9),
            (rounded, None, 1e-4),
        ];
        for (first, converter, tolerance) in cases {
            let mut later = random::states(first.modes(), LATER, &mut rng).unwrap();
            if first.mode_groups().is_some() {
                // Four in the second group, and the others check states.
                later.slice_mut(s![..4, ..3]).fill(Complex64::ZERO);
            }
            let later = LaunchSet::normalized(later).unwrap();
            let whole =
                first.clone().with_references(&concatenate![Axis(0), first.references(), later.all_states()]).unwrap();
            let read = whole.shots() - 1;
            let weight = |row| {
                if row < first.shots() {
                    1.0
                } else if row < read {
                    (3.0 * random::normal(&mut rng)).exp()
                } else {
                    0.0
                }
            };
            let weights = Array1::from_shape_fn(whole.shots(), weight);
            let builder = |set| {
                let builder = Estimator::builder(set).groups(first.group_sizes()).schedule(0..read);
                converter.into_iter().fold(builder, crate::EstimatorBuilder::converter)
            };
            let plan = builder(&first).with_later_states(&whole, weights.clone()).build().unwrap().plan;
            let dense = builder(&whole).solver(Solver::Dense).build().unwrap();
            let dense = dense.with_sigmas(&weights.slice(s![..read]).sqrt().recip()).unwrap().plan;

            let readings = Array2::from_shape_simple_fn((2, read), || random::normal(&mut rng));
            let expected = dense.estimate(readings.view(), FULL_ACCURACY).unwrap();
            for accuracy in [FULL_ACCURACY, ERROR_BAR_ACCURACY] {
                let estimates = plan.estimate(readings.view(), accuracy).unwrap();
                close!(estimates.means, expected.means, epsilon = tolerance);
                close!(estimates.vectors, expected.vectors, epsilon = 10.0 * tolerance);
                close!(estimates.residuals, expected.residuals, epsilon = tolerance);
            }
            let states = random::states(first.modes(), 3, &mut rng).unwrap();
            let pairs = || Pairs::new(states.mapv(|z| z.conj()), states.t().to_owned());
            let quantities = pairs().quantities(|_| Complex64::ONE).unwrap();
            let expected = dense.influence(&quantities).unwrap();
            close!(plan.influence(&quantities).unwrap(), expected, epsilon = tolerance);
            close!(pairs().influence(&plan, |_| Complex64::ONE).unwrap(), expected, epsilon = tolerance);
        }
    }
}
