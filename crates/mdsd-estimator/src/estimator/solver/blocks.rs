//! The block-diagonal operator of weakly coupled mode groups, each from its own states.
//!
//! This is section V of the paper. Check states, which span groups, get a residual and have no weight.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayRef2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, s};
use num_complex::Complex64;
use stokes_core::{LaunchSet, jones, jones_to_stokes, linalg, normalization};

use super::{Conversion, ERROR_BAR_ACCURACY, Inversion, Problem, two_c_squared};
use crate::estimator::components::{row_start, write_components, write_diagonal};
use crate::estimator::groups::{Group, Partition};
use crate::estimator::pairs::Pairs;
use crate::estimator::plan::{Estimates, Quantities};
use crate::{Error, ErrorBarMethod, Method, Result};

pub(crate) struct Blocks {
    layout: Arc<Layout>,
    /// One for each group.
    inversions: Vec<Box<dyn Inversion>>,
}

/// What all choices of weights share.
struct Layout {
    partition: Arc<Partition>,
    modes: usize,
    shots: usize,
    /// One for each group.
    checks: Vec<CheckReadings>,
}

/// What one block adds to each check state's reading: `on_mean`·mean + `on_vector`·vector.
struct CheckReadings {
    on_mean: Array1<f64>,
    on_vector: Array2<f64>,
}

impl Blocks {
    pub(crate) fn new(problem: Problem<'_>, partition: &Arc<Partition>, weights: &Array1<f64>) -> Result<Self> {
        if problem.method != Method::LeastSquares {
            return Err(Error::Groups { problem: "the two-step estimator takes one mean for all the modes" });
        }
        let groups = &partition.groups;
        // A converter that mixes the groups is the cause of any group's lack of states, so it comes first.
        let own_block = |group: &Group| problem.conversion.map(|whole| group.own_block(&whole.matrix)).transpose();
        let converters = groups.iter().map(own_block).collect::<Result<Vec<_>>>()?;

        let mut inversions = Vec::new();
        for (index, (group, converter)) in groups.iter().zip(converters).enumerate() {
            let plan = || -> Result<Box<dyn Inversion>> {
                let weights = weights.select(Axis(0), &group.states);
                let states = weights.iter().filter(|&&weight| weight > 0.0).count();
                let needed = group.modes.len().pow(2);
                if states < needed {
                    return Err(Error::TooFewStates { states, needed });
                }
                if group.modes.len() == 1 {
                    return Ok(Box::new(Average::new(weights)));
                }
                let mut conversion = None;
                if let (Some(whole), Some(matrix)) = (problem.conversion, converter) {
                    let powers = whole.powers.select(Axis(0), &group.states);
                    conversion = Some(Conversion { nominal: group.subset(&whole.nominal)?, matrix, powers });
                }
                let first_later = problem.set.shots() - problem.later_states;
                let later_states = group.states.iter().filter(|&&state| state >= first_later).count();
                Problem { set: &group.subset(problem.set)?, conversion: conversion.as_ref(), later_states, ..problem }
                    .plan(weights)
            };
            inversions.push(plan().map_err(|cause| in_group(index, cause))?);
        }
        let check_readings = |group| CheckReadings::new(problem.set, &partition.checks, group);
        let checks = groups.iter().map(check_readings).collect::<Result<_>>()?;
        let layout =
            Layout { partition: partition.clone(), modes: problem.set.modes(), shots: problem.set.shots(), checks };
        Ok(Self { layout: Arc::new(layout), inversions })
    }

    fn groups(&self) -> impl Iterator<Item = (&Group, &dyn Inversion)> {
        self.layout.partition.groups.iter().zip(self.inversions.iter().map(|inversion| &**inversion))
    }
}

impl Inversion for Blocks {
    fn fit(&self, values: Array2<f64>, accuracy: f64) -> Result<Estimates> {
        let Layout { partition, modes, checks, .. } = &*self.layout;
        let rows = values.nrows();
        let mut vectors = linalg::zeros(rows, modes * modes - 1)?;
        let mut diagonals = Array2::zeros((rows, *modes));
        let mut check_residuals = gather(&values, &partition.checks);
        let mut residuals = Array2::zeros(values.dim());
        for ((group, inversion), checks) in self.groups().zip(checks) {
            let block = inversion.fit(gather(&values, &group.states), accuracy)?;
            scatter(&mut residuals, &group.states, &block.residuals);
            check_residuals -= &(&block.means.view().insert_axis(Axis(1)) * &checks.on_mean);
            let mut diagonal = diagonals.slice_mut(s![.., group.modes.clone()]);
            if let Some(embedding) = Embedding::new(*modes, &group.modes)? {
                check_residuals -= &linalg::product(&block.vectors, checks.on_vector.t())?;
                for (entries, vector) in diagonal.outer_iter_mut().zip(block.vectors.outer_iter()) {
                    write_diagonal(vector, embedding.diagonal_scale, entries);
                }
                for Run { own, whole } in embedding.runs() {
                    vectors
                        .slice_mut(s![.., whole])
                        .scaled_add(embedding.pair_scale, &block.vectors.slice(s![.., own]));
                }
            }
            diagonal += &block.means.insert_axis(Axis(1));
        }
        scatter(&mut residuals, &partition.checks, &check_residuals);
        let scale = normalization(*modes)?;
        for (vector, diagonal) in vectors.outer_iter_mut().zip(diagonals.outer_iter()) {
            write_components(diagonal, scale, vector);
        }
        Ok(Estimates { means: diagonals.sum_axis(Axis(1)) / *modes as f64, vectors, residuals })
    }

    fn leverages(&self) -> Result<Option<Array1<f64>>> {
        let mut leverages = Array1::zeros(self.layout.shots);
        for (group, inversion) in self.groups() {
            let Some(own) = inversion.leverages()? else { return Ok(None) };
            for (&state, leverage) in group.states.iter().zip(own) {
                leverages[state] = leverage;
            }
        }
        Ok(Some(leverages))
    }

    fn influence(
        &self,
        on_mean: ArrayView1<'_, f64>,
        on_vector: ArrayView2<'_, f64>,
        accuracy: f64,
    ) -> Result<Array2<f64>> {
        // The steps of `fit`, transposed and in reverse.
        let Layout { modes, shots, .. } = *self.layout;
        let rows = on_mean.len();
        let scale = normalization(modes)?;
        let mut on_diagonals = Array2::zeros((rows, modes));
        for (entries, on_vector) in on_diagonals.outer_iter_mut().zip(on_vector.outer_iter()) {
            write_diagonal(on_vector, scale, entries);
        }
        on_diagonals += &(&on_mean / modes as f64).insert_axis(Axis(1));

        let mut influence = Array2::zeros((rows, shots));
        for (group, inversion) in self.groups() {
            let on_diagonal = on_diagonals.slice(s![.., group.modes.clone()]);
            let mut on_block = Array2::zeros((rows, group.modes.len().pow(2) - 1));
            if let Some(embedding) = Embedding::new(modes, &group.modes)? {
                for (components, entries) in on_block.outer_iter_mut().zip(on_diagonal.outer_iter()) {
                    write_components(entries, embedding.diagonal_scale, components);
                }
                for Run { own, whole } in embedding.runs() {
                    on_block.slice_mut(s![.., own]).scaled_add(embedding.pair_scale, &on_vector.slice(s![.., whole]));
                }
            }
            let block = inversion.influence(on_diagonal.sum_axis(Axis(1)).view(), on_block.view(), accuracy)?;
            scatter(&mut influence, &group.states, &block);
        }
        Ok(influence)
    }

    fn write_pair_influence(
        &self,
        pairs: &Pairs,
        factors: &[Complex64],
        mut out: ArrayViewMut2<'_, f64>,
    ) -> Result<bool> {
        if self.error_bar_method() == ErrorBarMethod::Iterative {
            return Ok(false);
        }
        for ((group, inversion), (own, pairs)) in self.groups().zip(pairs.in_groups(&self.layout.partition.groups)) {
            if own.is_empty() {
                continue;
            }
            let factors = &Vec::from_iter(own.iter().map(|&pair| factors[pair]));
            let mut block = Array2::zeros((factors.len(), group.states.len()));
            if !inversion.write_pair_influence(pairs, factors, block.view_mut())? {
                let Quantities { on_mean, on_vector } =
                    Quantities::traces(group.modes.len(), factors.len(), |pair| pairs.dyad(pair, factors[pair]))?;
                block = inversion.influence(on_mean.view(), on_vector.view(), ERROR_BAR_ACCURACY)?;
            }
            for (&pair, values) in own.iter().zip(block.outer_iter()) {
                let mut row = out.row_mut(pair);
                group.states.iter().zip(values).for_each(|(&state, &value)| row[state] = value);
            }
        }
        Ok(true)
    }

    fn reweighted(&self, weights: Array1<f64>) -> Result<Box<dyn Inversion>> {
        let reweighted = |(index, (group, inversion)): (usize, (&Group, &dyn Inversion))| {
            inversion.reweighted(weights.select(Axis(0), &group.states)).map_err(|cause| in_group(index, cause))
        };
        let inversions = self.groups().enumerate().map(reweighted).collect::<Result<_>>()?;
        Ok(Box::new(Self { layout: self.layout.clone(), inversions }))
    }

    /// The costliest of the groups' methods.
    fn error_bar_method(&self) -> ErrorBarMethod {
        let is_used = |method: &ErrorBarMethod| self.inversions.iter().any(|block| block.error_bar_method() == *method);
        let costly = [ErrorBarMethod::Iterative, ErrorBarMethod::Structure];
        costly.into_iter().find(is_used).unwrap_or(ErrorBarMethod::Factorization)
    }
}

impl CheckReadings {
    fn new(set: &LaunchSet, checks: &[usize], group: &Group) -> Result<Self> {
        let size = group.modes.len();
        let mut on_mean = Array1::zeros(checks.len());
        let mut on_vector = linalg::zeros(checks.len(), size * size - 1)?;
        for (row, &state) in checks.iter().enumerate() {
            let part = set.all_states().slice_move(s![state, group.modes.clone()]);
            let power = jones::norm(part).powi(2);
            on_mean[row] = power;
            if size > 1 && power > 0.0 {
                let stokes = jones_to_stokes(&jones::normalize(part)?)?;
                on_vector.row_mut(row).scaled_add(power / two_c_squared(size)?, &stokes);
            }
        }
        Ok(Self { on_mean, on_vector })
    }
}

/// The block of a single mode, which is the weighted average of its states' values.
struct Average {
    shares: Array1<f64>,
}

impl Average {
    fn new(weights: Array1<f64>) -> Self {
        Self { shares: &weights / weights.sum() }
    }
}

impl Inversion for Average {
    fn fit(&self, values: Array2<f64>, _: f64) -> Result<Estimates> {
        let means = values.dot(&self.shares);
        let residuals = values - means.view().insert_axis(Axis(1));
        Ok(Estimates { vectors: Array2::zeros((means.len(), 0)), means, residuals })
    }

    fn leverages(&self) -> Result<Option<Array1<f64>>> {
        Ok(Some(self.shares.clone()))
    }

    fn influence(&self, on_mean: ArrayView1<'_, f64>, _: ArrayView2<'_, f64>, _: f64) -> Result<Array2<f64>> {
        Ok(&on_mean.insert_axis(Axis(1)) * &self.shares)
    }

    fn write_pair_influence(
        &self,
        pairs: &Pairs,
        factors: &[Complex64],
        mut out: ArrayViewMut2<'_, f64>,
    ) -> Result<bool> {
        let on_mean = Array1::from_shape_fn(factors.len(), |pair| pairs.dyad(pair, factors[pair])[[0, 0]].re);
        out.assign(&(on_mean.insert_axis(Axis(1)) * &self.shares));
        Ok(true)
    }

    fn reweighted(&self, weights: Array1<f64>) -> Result<Box<dyn Inversion>> {
        Ok(Box::new(Self::new(weights)))
    }

    fn error_bar_method(&self) -> ErrorBarMethod {
        ErrorBarMethod::Factorization
    }
}

/// How the Stokes vector of a block goes into that of the whole operator.
struct Embedding {
    all_modes: usize,
    modes: Range<usize>,
    /// 1/(2C) of the block, which turns its v·Λ into its operator.
    diagonal_scale: f64,
    /// The whole operator's C over the block's.
    pair_scale: f64,
}

/// Consecutive components that are the same entries of the operator, in the block's vector and in the whole's.
struct Run {
    own: Range<usize>,
    whole: Range<usize>,
}

impl Embedding {
    /// `None` for a single mode, which has no vector.
    fn new(all_modes: usize, modes: &Range<usize>) -> Result<Option<Self>> {
        if modes.len() == 1 {
            return Ok(None);
        }
        let own = normalization(modes.len())?;
        let pair_scale = normalization(all_modes)? / own;
        Ok(Some(Self { all_modes, modes: modes.clone(), diagonal_scale: 0.5 / own, pair_scale }))
    }

    /// One run for each row of the block, of its entries right of the diagonal.
    fn runs(&self) -> impl Iterator<Item = Run> {
        let size = self.modes.len();
        (0..size - 1).map(move |row| {
            let length = 2 * (size - 1 - row);
            let own = row_start(size, row);
            let whole = row_start(self.all_modes, self.modes.start + row);
            Run { own: own..own + length, whole: whole..whole + length }
        })
    }
}

fn gather(matrix: &Array2<f64>, columns: &[usize]) -> Array2<f64> {
    Array2::from_shape_fn((matrix.nrows(), columns.len()), |(row, column)| matrix[[row, columns[column]]])
}

fn scatter(matrix: &mut ArrayRef2<f64>, columns: &[usize], values: &Array2<f64>) {
    for (mut row, values) in matrix.outer_iter_mut().zip(values.outer_iter()) {
        for (&column, &value) in columns.iter().zip(values) {
            row[column] = value;
        }
    }
}

fn in_group(index: usize, cause: Error) -> Error {
    Error::InGroup { index, cause: Box::new(cause) }
}
