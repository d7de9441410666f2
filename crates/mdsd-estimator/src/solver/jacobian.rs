//! How some results move with the values that a [`Fit`] was made from.

use ndarray::{Array1, Array2, ArrayRef1, Axis};
use num_complex::Complex64;
use stokes_core::linalg;

use super::groups::Group;
use super::{ERROR_BAR_ACCURACY, Fit, Operator, Pairs};
use crate::{Result, parallel};

/// A mode's delay or transmission moves only with its own group's states, so the derivatives are kept group by group.
#[derive(Clone)]
pub(crate) struct Jacobian<'a> {
    fit: &'a Fit,
    results: usize,
    parts: Vec<Part>,
}

/// The derivatives of these results by the states of one group. The other results have none.
#[derive(Clone)]
struct Part {
    results: Vec<usize>,
    matrix: Array2<f64>,
}

impl Part {
    fn with_all(self, results: usize) -> Self {
        if self.results.iter().copied().eq(0..results) {
            return self;
        }
        let mut matrix = Array2::zeros((results, self.matrix.ncols()));
        self.results
            .iter()
            .zip(self.matrix.outer_iter())
            .for_each(|(&result, row)| matrix.row_mut(result).assign(&row));
        Self { results: (0..results).collect(), matrix }
    }
}

impl Fit {
    /// That of the real parts of the eigenvalues, if eigenvalue k moves by `factor(k)` l δT r. Each group has its `pairs`.
    pub fn jacobian_of_pairs(&self, pairs: &[Pairs], factor: impl Fn(usize) -> Complex64) -> Result<Jacobian<'_>> {
        let part = |(group, pairs): (usize, &Pairs)| {
            let factors = Vec::from_iter(pairs.indices.iter().map(|&index| factor(index)));
            Ok(Part { results: pairs.indices.clone(), matrix: self.plan.pair_influence(group, pairs, &factors)? })
        };
        let parts = pairs.iter().enumerate().map(part).collect::<Result<_>>()?;
        self.jacobian(pairs.iter().map(|pairs| pairs.indices.len()).sum(), parts)
    }

    /// That of Re Tr(A T) for each of these operators A.
    pub fn jacobian_of_traces(&self, operators: &[Operator]) -> Result<Jacobian<'_>> {
        let part = |group: usize| {
            let reaches =
                |&result: &usize| operators[result].blocks[group].iter().any(|&entry| entry != Complex64::ZERO);
            let results = Vec::from_iter((0..operators.len()).filter(reaches));
            let block = |own: usize| Ok(operators[results[own]].blocks[group].clone());
            Ok(Part { matrix: self.plan.influence(group, results.len(), block, ERROR_BAR_ACCURACY)?, results })
        };
        self.jacobian(operators.len(), (0..self.groups().len()).map(part).collect::<Result<_>>()?)
    }

    /// That of such [eigenvalues](Self::jacobian_of_pairs), if they also have the derivatives `by_fitted` by this fit's fitted values.
    pub fn jacobian_with_fitted(
        &self,
        pairs: &[Pairs],
        factor: impl Fn(usize) -> Complex64,
        by_fitted: Jacobian<'_>,
    ) -> Result<Jacobian<'_>> {
        let part = |(group, (Part { results, matrix }, pairs)): (usize, (Part, &Pairs))| {
            let factors = Vec::from_iter(pairs.indices.iter().map(|&index| factor(index)));
            let of_rows = Vec::from_iter(results.iter().map(|result| pairs.indices.binary_search(result).ok()));
            Ok(Part { matrix: self.plan.influence_with_fitted(group, pairs, &factors, &of_rows, matrix)?, results })
        };
        let parts = by_fitted.parts.into_iter().zip(pairs).enumerate().map(part).collect::<Result<_>>()?;
        self.jacobian(by_fitted.results, parts)
    }

    /// The `parts` are for values whose free columns were removed. Those were fitted to the values too.
    fn jacobian(&self, results: usize, parts: Vec<Part>) -> Result<Jacobian<'_>> {
        let jacobian = Jacobian { fit: self, results, parts };
        let Some(levels) = &self.levels else { return Ok(jacobian) };
        let slopes = -jacobian.responses(&levels.effects)?;
        let part = |group: &Group| {
            let matrix = linalg::product(&slopes, &levels.derivatives.select(Axis(1), &group.states))?;
            Ok(Part { results: (0..results).collect(), matrix })
        };
        let parts = self.groups().iter().map(part).collect::<Result<_>>()?;
        Ok(jacobian.plus(1.0, &Jacobian { fit: self, results, parts }))
    }

    fn groups(&self) -> &[Group] {
        &self.plan.design.partition.groups
    }
}

impl Jacobian<'_> {
    /// With `factor` times another added.
    pub fn plus(mut self, factor: f64, other: &Jacobian<'_>) -> Self {
        let sum = |(mut own, other): (Part, &Part)| {
            if own.results == other.results {
                own.matrix.scaled_add(factor, &other.matrix);
            } else {
                own = own.with_all(self.results);
                own.matrix.scaled_add(factor, &other.clone().with_all(self.results).matrix);
            }
            own
        };
        self.parts = std::mem::take(&mut self.parts).into_iter().zip(&other.parts).map(sum).collect();
        self
    }

    /// With each state's derivatives times its own factor.
    pub fn times(&self, factors: &ArrayRef1<f64>) -> Self {
        let part = |(part, group): (&Part, &Group)| Part {
            results: part.results.clone(),
            matrix: &part.matrix * &factors.select(Axis(0), &group.states),
        };
        Self { parts: self.parts.iter().zip(self.fit.groups()).map(part).collect(), ..*self }
    }

    /// Each result's derivatives by the states of one group.
    pub fn of_group(&self, group: usize) -> Array2<f64> {
        self.parts[group].clone().with_all(self.results).matrix
    }

    /// How far each row of errors moves each result, with a column for each row.
    pub fn responses(&self, errors: &Array2<f64>) -> Result<Array2<f64>> {
        let mut responses = Array2::zeros((self.results, errors.nrows()));
        for (part, group) in self.parts.iter().zip(self.fit.groups()).filter(|(part, _)| !part.results.is_empty()) {
            let own = match group.states.len() == errors.ncols() {
                true => linalg::product(&part.matrix, errors.t())?,
                false => linalg::product(&part.matrix, &errors.t().select(Axis(0), &group.states))?,
            };
            part.results
                .iter()
                .zip(own.outer_iter())
                .for_each(|(&result, row)| responses.row_mut(result).scaled_add(1.0, &row));
        }
        Ok(responses)
    }

    /// The results' covariance, if each state's value has an error of its own with these variances.
    pub fn covariance(&self, variances: &Array1<f64>) -> Result<Array2<f64>> {
        /// Their weighted derivatives stay in a processor's cache.
        const STATES_AT_ONCE: usize = 1024;
        let mut sum = Array2::zeros([self.results; 2]);
        for (part, group) in self.parts.iter().zip(self.fit.groups()).filter(|(part, _)| !part.results.is_empty()) {
            let batches =
                part.matrix.axis_chunks_iter(Axis(1), STATES_AT_ONCE).zip(group.states.chunks(STATES_AT_ONCE));
            let terms = parallel::try_map(batches, |(derivatives, states)| {
                linalg::gram(&(&derivatives * &variances.select(Axis(0), states).sqrt()))
            })?;
            for (&row, terms) in terms.iter().flat_map(|term| part.results.iter().zip(term.outer_iter())) {
                part.results.iter().zip(terms).for_each(|(&column, term)| sum[[row, column]] += term);
            }
        }
        Ok(sum)
    }
}
