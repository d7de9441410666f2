//! Least squares without iteration, for a set that holds a plain or filtered SIC.
//!
//! The SIC's N² values determine the operator, so each further state adds one *constraint*: its value
//! less what the SIC predicts for it is zero but for noise. Let the rows of B be those constraints,
//! and Σ the values' variances. The weighted fit has the residuals ΣBᵀ(BΣBᵀ)⁻¹By, and is the SIC's
//! inverse of what they leave of y: geodesy's adjustment by condition equations. B depends on the set
//! alone, so new weights cost one small inverse.
//!
//! If the states are only near a SIC, that fit starts an iterative refinement on the true states.

use std::sync::{Arc, OnceLock};

use ndarray::{ArcArray2, Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut1, Axis, Zip};
use stokes_core::{CoefficientMap, LaunchSet, SicInverse, jones_to_stokes, linalg};

use super::inversion::{ERROR_BAR_ACCURACY, EXACT_DEVIATION, Estimates, Inversion, fill_rows, two_c_squared};
use super::pairs::{Component, with_width};
use super::{ErrorBarMethod, Pairs};
use crate::cache::cached;
use crate::{Error, Result};

/// With more further states than this for each mode, new weights would cost more than iterating does.
const MOST_EXTRA_STATES_PER_MODE: usize = 4;
/// The fit loses as many digits as the ratio of the weights has, though only of its residuals.
const LARGEST_WEIGHT_RATIO: f64 = 1e7;
/// Up to this, refinement still gains over a digit a step, and error bars from the exact SIC are good to 1 %.
const LARGEST_WEIGHTED_DEVIATION: f64 = 3e-2;
/// A step of refinement leaves at most about this many weighted deviations of the error.
const CONTRACTION_PER_DEVIATION: f64 = 10.0;
/// Steps this small, against the values, are rounding once they no longer shrink.
const ROUNDING_STEP: f64 = 1e-11;
const MOST_REFINEMENTS: usize = 30;

/// The fit under one choice of weights.
pub(super) struct Direct {
    frame: Arc<Frame>,
    /// One over each state's weight; zero for a state that is not read.
    variances: Array1<f64>,
    /// (BΣBᵀ)⁻¹, if there are constraints.
    constraint_weights: Option<Array2<f64>>,
    /// Whether the SIC's states all have the same weight.
    is_even: bool,
    /// The share of its error that a step of refinement leaves; zero if none is needed.
    contraction: f64,
}

/// What all choices of weights share.
struct Frame {
    set: LaunchSet,
    sic: SicInverse,
    /// The states beyond the SIC's that are read, if there are any.
    extras: Option<Extras>,
    two_c_squared: f64,
}

struct Extras {
    states: Vec<usize>,
    set: LaunchSet,
    /// B, formed once a batch or unequal weights repay that.
    constraints: OnceLock<Array2<f64>>,
}

impl Direct {
    /// `None` unless every state of a SIC is read, and the limits above hold.
    pub(super) fn new(set: &LaunchSet, weights: &Array1<f64>) -> Result<Option<Self>> {
        let Some(sic) = SicInverse::new(set) else { return Ok(None) };
        let mut is_extra: Vec<bool> = weights.iter().map(|&weight| weight > 0.0).collect();
        for &state in sic.states() {
            if !std::mem::take(&mut is_extra[state]) {
                return Ok(None);
            }
        }
        let states: Vec<usize> = (0..set.shots()).filter(|&state| is_extra[state]).collect();
        if states.len() > MOST_EXTRA_STATES_PER_MODE * set.modes() {
            return Ok(None);
        }
        let extras = if states.is_empty() {
            None
        } else {
            let set = LaunchSet::new(set.all_states().select(Axis(0), &states))?;
            Some(Extras { states, set, constraints: OnceLock::new() })
        };
        let frame = Frame { set: set.clone(), sic, extras, two_c_squared: two_c_squared(set.modes())? };
        Self::weighted(&Arc::new(frame), weights)
    }

    fn weighted(frame: &Arc<Frame>, weights: &Array1<f64>) -> Result<Option<Self>> {
        let largest = weights.fold(0.0, |largest: f64, &weight| largest.max(weight));
        let mut variances = weights.mapv(|weight| if weight > 0.0 { largest / weight } else { 0.0 });
        let ratio = variances.fold(0.0, |ratio: f64, &variance| ratio.max(variance));
        // A precise reading of a slightly wrong state counts as a large error of the others.
        let mut weighted_deviation = frame.sic.deviation() * ratio.sqrt();
        if ratio > LARGEST_WEIGHT_RATIO || weighted_deviation > LARGEST_WEIGHTED_DEVIATION {
            return Ok(None);
        }
        if frame.extras.is_none() {
            // N² values are fitted exactly under any weights, and equal ones refine the fastest.
            variances.mapv_inplace(|variance| f64::from(variance > 0.0));
            weighted_deviation = frame.sic.deviation();
        }
        let is_exact = frame.sic.deviation() <= EXACT_DEVIATION;
        let contraction = if is_exact { 0.0 } else { CONTRACTION_PER_DEVIATION * weighted_deviation };

        let shared = variances[frame.sic.states()[0]];
        let is_even = frame.sic.states().iter().all(|&state| variances[state] == shared);
        let mut constraint_weights = None;
        if let Some(extras) = &frame.extras {
            let mut covariance = if is_even {
                let predicted = frame.sic.expectation_covariance(extras.set.states())? * shared;
                predicted + Array2::from_diag(&variances.select(Axis(0), &extras.states))
            } else {
                linalg::gram(&(frame.constraints(extras)? * &variances.sqrt()))?
            };
            linalg::invert_positive_definite(&mut covariance)?;
            constraint_weights = Some(covariance);
        }
        Ok(Some(Self { frame: frame.clone(), variances, constraint_weights, is_even, contraction }))
    }

    /// Bᵀ(BΣBᵀ)⁻¹B y for each row y; `None` without constraints.
    fn multipliers(&self, values: ArrayView2<'_, f64>) -> Result<Option<Array2<f64>>> {
        let (Some(extras), Some(weights)) = (&self.frame.extras, &self.constraint_weights) else { return Ok(None) };
        if self.is_even && values.nrows() == 1 {
            // One estimate does not repay forming B.
            let misfits = self.frame.misfits(extras, values.row(0))?;
            return Ok(Some(self.frame.combination(extras, weights.dot(&misfits).view())?.insert_axis(Axis(0))));
        }
        let constraints = self.frame.constraints(extras)?;
        let misfits = linalg::product(values, constraints.t())?;
        Ok(Some(linalg::product(&linalg::product(&misfits, weights)?, constraints)?))
    }

    fn nominal_residuals(&self, values: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        Ok(match self.multipliers(values)? {
            Some(multipliers) => multipliers * &self.variances,
            None => Array2::zeros(values.dim()),
        })
    }

    /// The fit if the states were exactly the SIC's.
    fn nominal_fit(&self, mut values: Array2<f64>) -> Result<Estimates> {
        let residuals = self.nominal_residuals(values.view())?;
        values -= &residuals;
        let (means, vectors) = fill_rows(values.nrows(), self.frame.set.dimension(), |row, mut out| {
            let (mean, vector) = self.frame.invert(values.row(row))?;
            out.assign(&vector);
            Ok(mean)
        })?;
        Ok(Estimates { means, vectors, residuals })
    }

    /// The transpose of [`nominal_fit`](Self::nominal_fit).
    fn nominal_influence(&self, on_mean: ArrayView1<'_, f64>, on_vector: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        let (_, influence) = fill_rows(on_mean.len(), self.variances.len(), |row, out| {
            self.frame.write_influence(on_mean[row], on_vector.row(row), out).map(|()| 0.0)
        })?;
        Ok(self.constrained(influence.into())?.into_owned())
    }

    /// Turns the influence in the SIC's inverse alone into that in the weighted fit.
    fn constrained(&self, influence: ArcArray2<f64>) -> Result<ArcArray2<f64>> {
        let weighted = self.constraint_weights.as_ref().map(|_| &influence * &self.variances);
        let Some(mut multipliers) = weighted.map(|own| self.multipliers(own.view())).transpose()?.flatten() else {
            return Ok(influence);
        };
        multipliers.zip_mut_with(&influence, |multiplier, own| *multiplier = own - *multiplier);
        Ok(multipliers.into())
    }

    fn needs_refinement(&self, accuracy: f64) -> bool {
        self.contraction > 0.0 && accuracy < ERROR_BAR_ACCURACY
    }

    /// Solves the true states' normal equations AᵀΣ⁻¹A x = AᵀΣ⁻¹y + q, where x is an operator, y holds
    /// `values` and q is a quantity. `start` are values whose nominal fit is near x. The residuals are y − A x.
    ///
    /// The nominal fit G has the covariance GΣGᵀ, which is nearly the inverse of AᵀΣ⁻¹A.
    fn refine(
        &self,
        values: &Array2<f64>,
        quantities: Option<(ArrayView1<'_, f64>, ArrayView2<'_, f64>)>,
        start: Array2<f64>,
        accuracy: f64,
    ) -> Result<Estimates> {
        let frame = &self.frame;
        let map = CoefficientMap::new(&frame.set);
        let sizes = largest_in_rows(&start) + f64::MIN_POSITIVE;
        let Estimates { mut means, mut vectors, .. } = self.nominal_fit(start)?;
        let mut last_step = f64::INFINITY;
        for _ in 0..MOST_REFINEMENTS {
            let (_, predicted) = fill_rows(means.len(), values.ncols(), |row, mut out| {
                out.assign(&(map.apply(vectors.row(row))? / frame.two_c_squared + means[row]));
                Ok(0.0)
            })?;
            let mut residuals = values - predicted;
            let (mut on_mean, mut on_vector) = fill_rows(means.len(), vectors.ncols(), |row, mut out| {
                let weighted = self.weigh(residuals.row(row));
                out.assign(&(map.apply_transpose(&weighted)? / frame.two_c_squared));
                Ok(weighted.sum())
            })?;
            if let Some((quantity_on_mean, quantity_on_vector)) = quantities {
                on_mean += &quantity_on_mean;
                on_vector += &quantity_on_vector;
            }
            // These values have no nominal residuals, so they are also what the step adds to A x.
            let moved = self.nominal_influence(on_mean.view(), on_vector.view())? * &self.variances;
            residuals -= &moved;
            let step = (largest_in_rows(&moved) / &sizes).fold(0.0, |largest: f64, &step| largest.max(step));
            let change = self.nominal_fit(moved)?;
            means += &change.means;
            vectors += &change.vectors;
            let is_stalled = step < ROUNDING_STEP && step > 0.5 * last_step;
            last_step = step;
            if step * self.contraction <= accuracy || is_stalled {
                return Ok(Estimates { means, vectors, residuals });
            }
        }
        Err(Error::NoConvergence { iterations: MOST_REFINEMENTS })
    }

    /// Σ⁻¹y, with zero for a state that is not read.
    fn weigh(&self, values: ArrayView1<'_, f64>) -> Array1<f64> {
        let weigh = |value: &f64, &variance: &f64| if variance > 0.0 { value / variance } else { 0.0 };
        Zip::from(values).and(&self.variances).map_collect(weigh)
    }
}

impl Inversion for Direct {
    fn fit(&self, values: Array2<f64>, accuracy: f64) -> Result<Estimates> {
        if self.needs_refinement(accuracy) {
            self.refine(&values, None, values.clone(), accuracy)
        } else {
            self.nominal_fit(values)
        }
    }

    fn residuals(&self, values: Array2<f64>) -> Result<Array2<f64>> {
        self.nominal_residuals(values.view())
    }

    fn influence(
        &self,
        on_mean: ArrayView1<'_, f64>,
        on_vector: ArrayView2<'_, f64>,
        accuracy: f64,
    ) -> Result<Array2<f64>> {
        let mut influence = self.nominal_influence(on_mean, on_vector)?;
        if self.needs_refinement(accuracy) {
            // The influence is Σ⁻¹A x for y = 0, whose residuals are −A x.
            let quantities = Some((on_mean.view(), on_vector.view()));
            let solved =
                self.refine(&Array2::zeros(influence.dim()), quantities, &influence * &self.variances, accuracy)?;
            for (mut out, residuals) in influence.outer_iter_mut().zip(solved.residuals.outer_iter()) {
                out.assign(&-self.weigh(residuals));
            }
        }
        Ok(influence)
    }

    fn pair_influence(&self, pairs: &Pairs, component: Component) -> Result<Option<ArcArray2<f64>>> {
        let on_sic = cached(&pairs.on_sic, || {
            let mut both = linalg::zeros(2 * pairs.lefts.nrows(), self.variances.len())?;
            pairs.write_on_sic(&self.frame.sic, both.view_mut()).map(|()| both.into_shared())
        })?;
        Ok(Some(self.constrained(with_width(component.of(on_sic), self.variances.len()))?))
    }

    fn reweighted(&self, weights: &Array1<f64>) -> Result<Option<Box<dyn Inversion>>> {
        Ok(Self::weighted(&self.frame, weights)?.map(|direct| Box::new(direct) as _))
    }

    fn error_bar_method(&self) -> ErrorBarMethod {
        ErrorBarMethod::Structure
    }
}

impl Frame {
    /// The mean and the vector from the SIC's values among those of all the states.
    fn invert(&self, values: ArrayView1<'_, f64>) -> Result<(f64, Array1<f64>)> {
        let own: Vec<f64> = self.sic.states().iter().map(|&state| values[state]).collect();
        Ok(self.sic.apply(&own)?)
    }

    /// The transpose of [`invert`](Self::invert). Leaves the other states' entries as they are.
    fn write_influence(
        &self,
        on_mean: f64,
        on_vector: ArrayView1<'_, f64>,
        mut out: ArrayViewMut1<'_, f64>,
    ) -> Result<()> {
        let derivatives = self.sic.apply_transpose(on_mean, on_vector)?;
        Zip::from(self.sic.states()).and(&derivatives).for_each(|&state, &derivative| out[state] = derivative);
        Ok(())
    }

    /// B, with a row for each extra state.
    fn constraints<'a>(&self, extras: &'a Extras) -> Result<&'a Array2<f64>> {
        let write_row = |extra: usize, mut row: ArrayViewMut1<'_, f64>| {
            let stokes = jones_to_stokes(extras.set.states().row(extra))?;
            row[extras.states[extra]] = 1.0;
            self.write_influence(-1.0, (stokes / -self.two_c_squared).view(), row).map(|()| 0.0)
        };
        cached(&extras.constraints, || Ok(fill_rows(extras.states.len(), self.set.shots(), write_row)?.1))
    }

    /// B y, without forming B.
    fn misfits(&self, extras: &Extras, values: ArrayView1<'_, f64>) -> Result<Array1<f64>> {
        let (mean, vector) = self.invert(values)?;
        let predicted = CoefficientMap::general(&extras.set).apply(&vector)? / self.two_c_squared + mean;
        Ok(values.select(Axis(0), &extras.states) - predicted)
    }

    /// Bᵀλ, without forming B.
    fn combination(&self, extras: &Extras, factors: ArrayView1<'_, f64>) -> Result<Array1<f64>> {
        let mut combination = Array1::zeros(self.set.shots());
        for (&state, &factor) in extras.states.iter().zip(factors) {
            combination[state] = factor;
        }
        let on_vector = CoefficientMap::general(&extras.set).apply_transpose(factors)? / -self.two_c_squared;
        self.write_influence(-factors.sum(), on_vector.view(), combination.view_mut())?;
        Ok(combination)
    }
}

fn largest_in_rows(rows: &Array2<f64>) -> Array1<f64> {
    rows.outer_iter().map(|row| row.fold(0.0, |largest: f64, value| largest.max(value.abs()))).collect()
}
