//! The linear map from the states' values to an operator under one choice of weights, and its transpose.

use std::sync::{Arc, OnceLock};

use ndarray::{ArcArray2, Array1, Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use stokes_core::rand::RngExt;
use stokes_core::{linalg, operator, random};

use super::components::trace_weights;
use super::inversion::{ERROR_BAR_ACCURACY, Inversion, fill_rows};
use super::pairs::{Component, with_width};
use super::{Design, ErrorBarMethod, Method, Operator, Pairs};
use crate::arrays::reciprocals;
use crate::cache::cached;
use crate::{Result, parallel};

/// So many seeded errors give a standard error to 9 %.
pub(crate) const PROBES: usize = 64;
/// Probes with this many components in all give a sum of their squares to 3 %.
const PROBED_COMPONENTS: usize = 2048;

/// Up to this many states, a probe for each costs little more and is exact.
const EXACT_STATES: usize = 128;

/// Seeded rows of ±1, which have the covariance of noise and none of its fourth moment's scatter.
pub(crate) fn random_signs(shape: (usize, usize), stream: u64) -> Array2<f64> {
    let mut rng = random::seeded(0, stream);
    Array2::from_shape_simple_fn(shape, || 1_f64.copysign(rng.random::<i32>().into()))
}

#[derive(Clone)]
pub(crate) struct Plan {
    pub design: Arc<Design>,
    weighted: Arc<Weighted>,
}

pub(super) struct Weighted {
    pub weights: Array1<f64>,
    pub method: Method,
    /// For each group, with how many of its states it takes.
    inversions: Vec<(Arc<dyn Inversion>, usize)>,
    unit_errors: OnceLock<UnitErrors>,
    unit_entries: OnceLock<Vec<[f64; 2]>>,
    spare_shares: OnceLock<Array1<f64>>,
    on_checks: OnceLock<Array2<f64>>,
}

/// The error of the operator's traceless part, if each state has an error of its own with unit variance.
#[derive(Debug, Clone, Copy)]
pub(crate) struct UnitErrors {
    /// The mean of the sum of its squared entries.
    pub squares: f64,
    /// The degrees of freedom of that sum, over the number of components. It is 1 for a SIC, and less for a poor set.
    pub evenness: f64,
}

impl Weighted {
    pub fn new(inversions: Vec<(Arc<dyn Inversion>, usize)>, weights: Array1<f64>, method: Method) -> Self {
        let (unit_errors, unit_entries, spare_shares, on_checks) = Default::default();
        Self { weights, method, inversions, unit_errors, unit_entries, spare_shares, on_checks }
    }
}

impl Plan {
    pub(super) fn new(design: Arc<Design>, weighted: Arc<Weighted>) -> Self {
        Self { design, weighted }
    }

    /// It is zero for a state that is not fitted.
    pub fn weights(&self) -> &Array1<f64> {
        &self.weighted.weights
    }

    pub fn method(&self) -> Method {
        self.weighted.method
    }

    /// The fitted states beyond the unknowns.
    pub fn spare(&self) -> usize {
        self.weights().iter().filter(|&&weight| weight > 0.0).count().saturating_sub(self.design.partition.unknowns())
    }

    pub fn has_later_states(&self) -> bool {
        self.weights().iter().skip(self.design.independent).any(|&weight| weight > 0.0)
    }

    /// The costliest of the groups' methods.
    pub fn error_bar_method(&self) -> ErrorBarMethod {
        let is_used =
            |method: &ErrorBarMethod| self.weighted.inversions.iter().any(|own| own.0.error_bar_method() == *method);
        [ErrorBarMethod::Iterative, ErrorBarMethod::Structure]
            .into_iter()
            .find(is_used)
            .unwrap_or(ErrorBarMethod::Factorization)
    }

    /// A group's solver, and the states that it takes.
    pub(super) fn solver_of(&self, group: usize) -> (&dyn Inversion, &[usize]) {
        let (inversion, count) = &self.weighted.inversions[group];
        (&**inversion, &self.design.partition.groups[group].states[..*count])
    }

    /// How many rows a call should get.
    pub fn rows_at_once(&self) -> usize {
        self.weighted.inversions.iter().map(|own| own.0.rows_at_once()).min().unwrap_or(1)
    }

    /// The operator from each row of values, and the residuals of the fitted states.
    pub fn estimates(&self, values: ArrayView2<'_, f64>, accuracy: f64) -> Result<(Vec<Operator>, Array2<f64>)> {
        let mut operators = vec![Operator { blocks: Vec::new() }; values.nrows()];
        let mut residuals = Array2::zeros(values.dim());
        for group in 0..self.weighted.inversions.len() {
            let (inversion, states) = self.solver_of(group);
            // Subtracting one of the values is exact when they share a large part.
            let first = states.iter().find(|&&state| self.weights()[state] > 0.0).unwrap_or(&states[0]);
            let offsets = values.column(*first);
            let own = inversion.fit(self.gathered(values, states, |row| offsets[row]), accuracy)?;
            self.scatter(&mut residuals, states, &own.residuals);
            for (row, operator) in operators.iter_mut().enumerate() {
                let (mean, vector) = (own.means[row] + offsets[row], own.vectors.row(row));
                operator.blocks.push(match vector.is_empty() {
                    true => Array2::from_elem((1, 1), mean.into()),
                    false => operator::from_stokes(mean, vector)?,
                });
            }
        }
        Ok((operators, residuals))
    }

    /// The residuals alone, far quicker for a SIC. For a rounded one they are those of the exact SIC.
    pub fn residuals(&self, values: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        let mut residuals = Array2::zeros(values.dim());
        for group in 0..self.weighted.inversions.len() {
            let (inversion, states) = self.solver_of(group);
            self.scatter(&mut residuals, states, &inversion.residuals(self.gathered(values, states, |_| 0.0))?);
        }
        Ok(residuals)
    }

    fn gathered(&self, values: ArrayView2<'_, f64>, states: &[usize], offset: impl Fn(usize) -> f64) -> Array2<f64> {
        let mut own = Array2::zeros((values.nrows(), states.len()));
        for (row, (mut own, values)) in own.outer_iter_mut().zip(values.outer_iter()).enumerate() {
            let (weights, offset) = (self.weights(), offset(row));
            let value = |&state: &usize| if weights[state] > 0.0 { values[state] - offset } else { 0.0 };
            own.iter_mut().zip(states).for_each(|(own, state)| *own = value(state));
        }
        own
    }

    fn scatter(&self, residuals: &mut Array2<f64>, states: &[usize], own: &Array2<f64>) {
        for (mut row, own) in residuals.outer_iter_mut().zip(own.outer_iter()) {
            let read = states.iter().zip(own).filter(|(state, _)| self.weights()[**state] > 0.0);
            read.for_each(|(&state, &residual)| row[state] = residual);
        }
    }

    /// For each of `count` matrices A, the derivative of Re Tr(A T) in a group's block by the value of each of that group's states.
    pub fn influence(
        &self,
        group: usize,
        count: usize,
        matrix: impl Fn(usize) -> Result<Array2<Complex64>> + Sync,
        accuracy: f64,
    ) -> Result<Array2<f64>> {
        let ((inversion, states), own) = (self.solver_of(group), &self.design.partition.groups[group]);
        let rows = inversion.rows_at_once();
        let mut influence = linalg::zeros(count, own.states.len())?;
        parallel::try_map(influence.axis_chunks_iter_mut(Axis(0), rows).enumerate(), |(batch, mut out)| {
            let (on_mean, on_vector) = fill_rows(out.nrows(), own.modes.len().pow(2) - 1, |row, mut vector| {
                trace_weights(&matrix(batch * rows + row)?, vector.as_slice_mut().expect("standard layout"))
            })?;
            out.slice_mut(s![.., ..states.len()]).assign(&inversion.influence(
                on_mean.view(),
                on_vector.view(),
                accuracy,
            )?);
            Result::Ok(())
        })?;
        Ok(influence)
    }

    /// The same for a component of each pair's l T r, to the accuracy of error bars.
    pub(super) fn pair_influence(&self, group: usize, pairs: &Pairs, component: Component) -> Result<ArcArray2<f64>> {
        pairs.remembered(Arc::as_ptr(&self.weighted).addr(), component, || {
            let count = pairs.lefts.nrows();
            let quick = (count > 0).then(|| self.solver_of(group).0.pair_influence(pairs, component)).transpose()?;
            let dyad = |pair| Ok(pairs.dyad(pair, component.factor()));
            Ok(match quick.flatten() {
                Some(own) => with_width(own, self.design.partition.groups[group].states.len()),
                None => self.influence(group, count, dyad, ERROR_BAR_ACCURACY)?.into(),
            })
        })
    }

    /// A column for each check state: the squared derivative of what it should read by the value of each state.
    pub fn squared_influence_on_checks(&self) -> Result<&Array2<f64>> {
        cached(&self.weighted.on_checks, || {
            let partition = &self.design.partition;
            let mut squares = Array2::zeros((partition.checks.len(), self.design.states()));
            for (index, (group, parts)) in partition.groups.iter().zip(&self.design.check_parts).enumerate() {
                let pairs = Pairs::new(Vec::new(), parts.mapv(|z| z.conj()), parts.t().to_owned());
                let own = self.pair_influence(index, &pairs, Component::Real)?;
                self.scatter(&mut squares, &group.states, &own.pow2());
            }
            Ok(squares.t().as_standard_layout().into_owned())
        })
    }

    /// The share of each state's variance that its residual keeps, from probes.
    pub fn spare_shares(&self) -> Result<&Array1<f64>> {
        cached(&self.weighted.spare_shares, || {
            let stds = reciprocals(self.weights()).sqrt();
            let residuals = self.residuals((random_signs((PROBES, stds.len()), 0) * stds).view())?;
            Ok(residuals.pow2().sum_axis(Axis(0)) * self.weights() / PROBES as f64)
        })
    }

    /// That of even weights on the first `count` states, as far as this one reads them.
    fn evened(&self, count: usize) -> Result<Self> {
        let mut weights = self.weights().mapv(|weight| f64::from(weight > 0.0)) * &self.design.even;
        weights.slice_mut(s![count..]).fill(0.0);
        self.design.plan(&weights, self.method())
    }

    /// Under even weights on the states that this plan reads.
    pub fn unit_errors(&self) -> Result<UnitErrors> {
        let of_even = |even: Self| cached(&even.weighted.unit_errors, || even.probed_unit_errors()).copied();
        cached(&self.weighted.unit_errors, || of_even(self.evened(self.design.states())?)).copied()
    }

    /// For each block, the mean square of an entry off its diagonal and of one on it, if each independent state that this plan
    /// reads has an error of its own with unit variance.
    pub fn unit_entries(&self) -> Result<Vec<[f64; 2]>> {
        let of_even = |even: Self| cached(&even.weighted.unit_entries, || even.probed_unit_entries()).cloned();
        cached(&self.weighted.unit_entries, || of_even(self.evened(self.design.independent)?)).cloned()
    }

    fn probed_unit_entries(&self) -> Result<Vec<[f64; 2]>> {
        let smallest = self.design.partition.sizes.iter().filter(|&&size| size > 1).min().unwrap_or(&1);
        let errors = self.probed(PROBED_COMPONENTS.div_ceil(smallest * smallest).min(PROBES))?;
        let of_block = |(group, &size): (usize, &usize)| {
            let blocks = || errors.iter().map(|error| &error.blocks[group]);
            let on: f64 = blocks().flat_map(|block| block.diag()).map(Complex64::norm_sqr).sum();
            let off = blocks().flatten().map(Complex64::norm_sqr).sum::<f64>() - on;
            [off / (size - 1).max(1) as f64, on].map(|squares| squares / (size * errors.len()) as f64)
        };
        Ok(self.design.partition.sizes.iter().enumerate().map(of_block).collect())
    }

    /// What so many errors of unit variance do to the operator, or one for each state if those are few.
    fn probed(&self, count: usize) -> Result<Vec<Operator>> {
        let states = self.design.states();
        let probes = match states <= EXACT_STATES {
            true => Array2::eye(states) * (states as f64).sqrt(),
            false => random_signs((count, states), 0),
        };
        Ok(self.estimates(probes.view(), ERROR_BAR_ACCURACY)?.0)
    }

    fn probed_unit_errors(&self) -> Result<UnitErrors> {
        let unknowns = self.design.partition.unknowns();
        let errors = self.probed(PROBED_COMPONENTS.div_ceil(unknowns))?;
        let count = errors.len();
        let squares = errors.iter().map(Operator::squares).sum::<f64>() / count as f64;
        // The variance along a random error is, in the mean, the trace of the covariance's square.
        let errors = Vec::from_iter(errors.iter().map(Operator::traceless));
        let mut of_square = 0.0;
        for group in 0..self.weighted.inversions.len() {
            let block = |probe: usize| Ok(errors[probe].blocks[group].clone());
            of_square += self.influence(group, count, block, ERROR_BAR_ACCURACY)?.pow2().sum();
        }
        Ok(UnitErrors {
            squares,
            evenness: (squares * squares * count as f64 / of_square / (unknowns - 1) as f64).min(1.0),
        })
    }
}
