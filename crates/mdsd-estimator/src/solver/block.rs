//! The states of one mode group, and the choice of their solver.

use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use num_complex::Complex64;
use stokes_core::{CoefficientMap, LaunchSet, operator};

use super::groups::Group;
use super::inversion::{Conversion, EXACT_DEVIATION, Estimates, Inversion, Problem, two_c_squared};
use super::update::{MOST_CHANGES, Update};
use super::{ErrorBarMethod, Method, Solver};
use crate::arrays::median;
use crate::cache::cached;
use crate::{Error, Result};

/// The first `count` states of a set, which keep their structure.
pub(crate) fn first_states(set: &LaunchSet, count: usize) -> Result<LaunchSet> {
    if count == set.shots() {
        return Ok(set.clone());
    }
    let rows = |start: usize, end: usize| set.all_states().slice_move(s![start..end, ..]);
    let launched = set.launch_count().min(count);
    Ok(LaunchSet::new(rows(0, launched).to_owned())?.with_references(rows(launched, count))?)
}

/// A group of two modes or more. Its independent states come first.
pub(super) struct Block {
    all: LaunchSet,
    independent: LaunchSet,
    conversion: Option<Conversion>,
    /// For the independent states and any later ones, which would hide their structure.
    maps: OnceLock<Vec<CoefficientMap>>,
    /// The weights under which the independent states have their structure, and their solver then.
    even: Array1<f64>,
    base: OnceLock<Arc<dyn Inversion>>,
}

impl Block {
    /// The first `independent` states of `set` are so.
    pub fn new(
        group: &Group,
        set: &LaunchSet,
        independent: usize,
        conversion: Option<&Conversion>,
        even: &Array1<f64>,
    ) -> Result<Self> {
        let own = &group.states[..group.states.partition_point(|&state| state < independent)];
        let needed = group.modes.len().pow(2);
        if own.is_empty() {
            return Err(Error::TooFewStates { states: 0, needed });
        }
        let own_conversion = |whole: &Conversion| {
            let nominal = first_states(&group.subset(&whole.nominal)?, own.len())?;
            Result::Ok(Conversion {
                nominal,
                matrix: group.own_block(&whole.matrix)?,
                powers: whole.powers.select(Axis(0), own),
            })
        };
        let all = group.subset(set)?;
        Ok(Self {
            conversion: conversion.map(own_conversion).transpose()?,
            independent: first_states(&all, own.len())?,
            even: even.select(Axis(0), own),
            maps: OnceLock::new(),
            base: OnceLock::new(),
            all,
        })
    }

    /// The solver under these weights, and how many of the states it takes. A weight of zero leaves a state out.
    pub fn inversion(
        &self,
        weights: Array1<f64>,
        method: Method,
        solver: Solver,
    ) -> Result<(Arc<dyn Inversion>, usize)> {
        let anew =
            |weights: Array1<f64>| Problem { set: &self.all, conversion: None, method, solver }.inversion(weights);
        let count = self.even.len();
        let later = Vec::from_iter((count..weights.len()).filter(|&state| weights[state] > 0.0));
        if method == Method::TwoStep || solver != Solver::Automatic || later.len() > MOST_CHANGES {
            return Ok((anew(weights)?.into(), self.all.shots()));
        }
        let own = weights.slice(s![..count]).to_owned();
        let of_independent = self.of_independent(&own)?;
        if later.is_empty() {
            return Ok((of_independent, count));
        }
        Ok(match Update::new(of_independent, &own, &self.all, later, weights.view())? {
            Some(update) => (Arc::new(update), self.all.shots()),
            None => (anew(weights)?.into(), self.all.shots()),
        })
    }

    /// Weights that are even but for a few update the even fit. Others reweight it, and then only lost states update that.
    fn of_independent(&self, weights: &Array1<f64>) -> Result<Arc<dyn Inversion>> {
        let problem = Problem {
            set: &self.independent,
            conversion: self.conversion.as_ref(),
            method: Method::LeastSquares,
            solver: Solver::Automatic,
        };
        let anew = || Ok(problem.inversion(weights.clone())?.into());
        let ratios = Vec::from_iter((weights / &self.even).into_iter().filter(|&ratio| ratio > 0.0));
        let (read, needed) = (ratios.len(), self.all.modes().pow(2));
        if read < needed {
            return Err(Error::TooFewStates { states: read, needed });
        }
        let Ok(base) = cached(&self.base, || problem.inversion(self.even.clone()).map(Arc::from)) else {
            return anew();
        };
        let mut base_weights = &self.even * median(ratios);
        let differs = |state: &usize| (weights[*state] / base_weights[*state] - 1.0).abs() > EXACT_DEVIATION;
        let mut changed = Vec::from_iter((0..weights.len()).filter(differs));
        let lost = weights.len() - read;
        if lost > MOST_CHANGES || (lost > 0 && base.iterates()) {
            return anew();
        }
        let mut base = base.clone();
        // An update costs a solve for each state, and error bars cost one for each mode.
        if changed.len() - lost > if base.iterates() { 0 } else { self.all.modes() } {
            changed.retain(|&state| weights[state] == 0.0);
            base_weights.zip_mut_with(weights, |base, &own| *base = if own > 0.0 { own } else { *base });
            let Some(reweighted) = base.reweighted(&base_weights)? else { return anew() };
            base = reweighted.into();
        }
        if changed.is_empty() {
            return Ok(base);
        }
        match Update::new(base, &base_weights, &self.independent, changed, weights.view())? {
            Some(update) => Ok(Arc::new(update)),
            None => anew(),
        }
    }

    fn maps(&self) -> Result<&[CoefficientMap]> {
        let maps = || {
            let later = self.all.all_states().slice_move(s![self.even.len().., ..]);
            let later = (!later.is_empty()).then(|| LaunchSet::new(later.to_owned())).transpose()?;
            Result::Ok([&self.independent].into_iter().chain(&later).map(CoefficientMap::new).collect())
        };
        Ok(cached(&self.maps, maps)?)
    }

    /// ⟨s|T|s⟩ for each of its states.
    pub fn readings_of(&self, matrix: &Array2<Complex64>) -> Result<Array1<f64>> {
        let (mean, vector) = operator::to_stokes(matrix)?;
        let mut products = Vec::with_capacity(self.all.shots());
        for map in self.maps()? {
            products.extend(map.apply(&vector)?);
        }
        Ok(Array1::from(products) / two_c_squared(matrix.nrows())? + mean)
    }

    /// The transpose of [`readings_of`](Self::readings_of): Σ weight |s⟩⟨s|.
    pub fn projectors(&self, weights: ArrayView1<'_, f64>) -> Result<Array2<Complex64>> {
        let (own, later) = weights.split_at(Axis(0), self.even.len());
        let mut vector = Array1::zeros(self.all.dimension());
        for (map, weights) in self.maps()?.iter().zip([own, later]) {
            vector += &map.apply_transpose(weights)?;
        }
        Ok(operator::from_stokes(weights.sum() / self.all.modes() as f64, &vector)?)
    }
}

/// The solver of a group of one mode: the weighted average of its states' values.
pub(super) struct Average {
    shares: Array1<f64>,
}

impl Average {
    pub fn new(weights: Array1<f64>) -> Result<Self> {
        let total = weights.sum();
        if total > 0.0 {
            Ok(Self { shares: weights / total })
        } else {
            Err(Error::TooFewStates { states: 0, needed: 1 })
        }
    }
}

impl Inversion for Average {
    fn fit(&self, values: Array2<f64>, _: f64) -> Result<Estimates> {
        let means = values.dot(&self.shares);
        let residuals = values - means.view().insert_axis(Axis(1));
        Ok(Estimates { vectors: Array2::zeros((means.len(), 0)), means, residuals })
    }

    fn influence(&self, on_mean: ArrayView1<'_, f64>, _: ArrayView2<'_, f64>, _: f64) -> Result<Array2<f64>> {
        Ok(&on_mean.insert_axis(Axis(1)) * &self.shares)
    }

    fn error_bar_method(&self) -> ErrorBarMethod {
        ErrorBarMethod::Factorization
    }
}
