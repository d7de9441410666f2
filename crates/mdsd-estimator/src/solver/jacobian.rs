//! How some results move with the values that a [`Fit`] was made from.

use ndarray::{Array1, Array2, ArrayRef1, Axis, s};
use num_complex::Complex64;
use stokes_core::linalg;

use super::groups::Group;
use super::pairs::{Component, with_width};
use super::scaled::ScaledSum;
use super::{ERROR_BAR_ACCURACY, Fit, Method, Operator, Pairs};
use crate::Result;
use crate::arrays::reciprocals;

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
    matrix: ScaledSum,
}

impl Part {
    fn new(results: Vec<usize>, matrix: Array2<f64>) -> Self {
        Self { results, matrix: ScaledSum::of(matrix) }
    }

    /// With a row for each of all these results.
    fn dense(&self, results: usize) -> Array2<f64> {
        let own = self.matrix.dense();
        let mut matrix = Array2::zeros((results, own.ncols()));
        self.results.iter().zip(own.outer_iter()).for_each(|(&result, row)| matrix.row_mut(result).assign(&row));
        matrix
    }

    fn plus(self, other: Self, results: usize) -> Self {
        match self.results == other.results {
            true => Self { matrix: self.matrix.plus(other.matrix), ..self },
            false => Self::new((0..results).collect(), self.dense(results) + other.dense(results)),
        }
    }
}

impl Fit {
    /// That of the real parts of the eigenvalues, if eigenvalue k moves by `factor(k)` l δT r. Each group has its `pairs`.
    pub fn jacobian_of_pairs(&self, pairs: &[Pairs], factor: impl Fn(usize) -> Complex64) -> Result<Jacobian<'_>> {
        let parts = pairs.iter().enumerate().map(|(group, pairs)| self.part_of_pairs(group, pairs, &factor));
        self.jacobian(pairs.iter().map(|pairs| pairs.indices.len()).sum(), parts.collect::<Result<_>>()?)
    }

    fn part_of_pairs(&self, group: usize, pairs: &Pairs, factor: impl Fn(usize) -> Complex64) -> Result<Part> {
        let factors = Array1::from_iter(pairs.indices.iter().map(|&index| factor(index)));
        let of = |component, factors: Array1<f64>| {
            Result::Ok(ScaledSum::of(self.plan.pair_influence(group, pairs, component)?).times_rows(&factors))
        };
        let [real, imaginary] = [factors.mapv(|z| z.re), factors.mapv(|z| -z.im)];
        let matrix = match [&real, &imaginary].map(|own| own.iter().any(|&factor| factor != 0.0)) {
            [_, false] => of(Component::Real, real)?,
            [false, true] => of(Component::Imaginary, imaginary)?,
            [true, true] => of(Component::Real, real)?.plus(of(Component::Imaginary, imaginary)?),
        };
        Ok(Part { results: pairs.indices.clone(), matrix })
    }

    /// That of Re Tr(A T) for each of these operators A.
    pub fn jacobian_of_traces(&self, operators: &[Operator]) -> Result<Jacobian<'_>> {
        let part = |group: usize| {
            let reaches =
                |&result: &usize| operators[result].blocks[group].iter().any(|&entry| entry != Complex64::ZERO);
            let results = Vec::from_iter((0..operators.len()).filter(reaches));
            let block = |own: usize| Ok(operators[results[own]].blocks[group].clone());
            let matrix = self.plan.influence(group, results.len(), block, ERROR_BAR_ACCURACY)?;
            Ok(Part::new(results, matrix))
        };
        self.jacobian(operators.len(), (0..self.groups().len()).map(part).collect::<Result<_>>()?)
    }

    /// That of such [eigenvalues](Self::jacobian_of_pairs), if they also have the derivatives `by_fitted` by this fit's fitted values.
    pub fn jacobian_with_fitted(
        &self,
        pairs: &[Pairs],
        factor: impl Fn(usize) -> Complex64 + Sync,
        by_fitted: Jacobian<'_>,
    ) -> Result<Jacobian<'_>> {
        let part = |(group, (own, pairs)): (usize, (Part, &Pairs))| {
            if let Some(projected) = self.projected(group, &own)? {
                return Ok(projected.plus(self.part_of_pairs(group, pairs, &factor)?, by_fitted.results));
            }
            // One solve for each result serves both.
            let by_states = own.matrix.dense();
            let both = |row: usize| {
                let (result, sum) = (own.results[row], self.plan.design.projectors(group, by_states.row(row))?);
                let dyad = pairs.indices.binary_search(&result).map(|pair| pairs.dyad(pair, factor(result)));
                Ok(dyad.into_iter().fold(sum, |sum, dyad| sum + dyad))
            };
            let matrix = self.plan.influence(group, own.results.len(), both, ERROR_BAR_ACCURACY)?;
            Ok(Part::new(own.results, matrix))
        };
        let parts = by_fitted.parts.into_iter().zip(pairs).enumerate().map(part).collect::<Result<_>>()?;
        self.jacobian(by_fitted.results, parts)
    }

    /// From derivatives by a group's fitted values, those by its values. Least squares is a projection, which is symmetric but for the
    /// weights. `None` if this fit is none on the states that matter, or would iterate.
    fn projected(&self, group: usize, by_fitted: &Part) -> Result<Option<Part>> {
        let ((inversion, taken), Group { states, modes }) = (self.plan.solver_of(group), &self.groups()[group]);
        let weights = self.plan.weights().select(Axis(0), states);
        let is_unread = |(state, &weight): (usize, &f64)| weight == 0.0 && by_fitted.matrix.has_entries_in(state);
        if inversion.iterates() || self.plan.method() == Method::TwoStep || weights.iter().enumerate().any(is_unread) {
            return Ok(None);
        }
        let Part { results, mut matrix } = by_fitted.clone();
        if !results.is_empty() && weights.iter().filter(|&&weight| weight > 0.0).count() > modes.len().pow(2) {
            let values = matrix.clone().times_columns(&reciprocals(&weights)).columns(0..taken.len());
            let residuals = with_width(inversion.residuals(values)?.into(), states.len());
            matrix = matrix.plus(ScaledSum::of(residuals).times_columns(&-weights));
        }
        Ok(Some(Part { results, matrix }))
    }

    /// The `parts` are for values whose free columns were removed. Those were fitted to the values too.
    fn jacobian(&self, results: usize, parts: Vec<Part>) -> Result<Jacobian<'_>> {
        let jacobian = Jacobian { fit: self, results, parts };
        let Some(levels) = &self.levels else { return Ok(jacobian) };
        let slopes = -jacobian.responses(&levels.effects)?;
        let part = |group: &Group| {
            let matrix = linalg::product(&slopes, &levels.derivatives.select(Axis(1), &group.states))?;
            Ok(Part::new((0..results).collect(), matrix))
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
        let sum = |(own, other): (Part, &Part)| {
            let matrix = other.matrix.clone().times_rows(&Array1::from_elem(other.results.len(), factor));
            own.plus(Part { results: other.results.clone(), matrix }, self.results)
        };
        self.parts = std::mem::take(&mut self.parts).into_iter().zip(&other.parts).map(sum).collect();
        self
    }

    /// With each state's derivatives times its own factor.
    pub fn times(&self, factors: &ArrayRef1<f64>) -> Self {
        let part = |(part, group): (&Part, &Group)| Part {
            results: part.results.clone(),
            matrix: part.matrix.clone().times_columns(&factors.select(Axis(0), &group.states)),
        };
        Self { parts: self.parts.iter().zip(self.fit.groups()).map(part).collect(), ..*self }
    }

    /// Each result's derivatives by the states of one group.
    pub fn of_group(&self, group: usize) -> Array2<f64> {
        self.parts[group].dense(self.results)
    }

    /// How far each row of errors moves each result, with a column for each row.
    pub fn responses(&self, errors: &Array2<f64>) -> Result<Array2<f64>> {
        let mut responses = Array2::zeros((self.results, errors.nrows()));
        for (part, group) in self.parts.iter().zip(self.fit.groups()).filter(|(part, _)| !part.results.is_empty()) {
            let own = part.matrix.sum_over_columns(|span, derivatives| match group.states.len() == errors.ncols() {
                true => Ok(linalg::product(&derivatives, errors.slice(s![.., span]).t())?),
                false => Ok(linalg::product(&derivatives, &errors.t().select(Axis(0), &group.states[span]))?),
            })?;
            part.results
                .iter()
                .zip(own.outer_iter())
                .for_each(|(&result, row)| responses.row_mut(result).scaled_add(1.0, &row));
        }
        Ok(responses)
    }

    /// The results' covariance, if each state's value has an error of its own with these variances.
    pub fn covariance(&self, variances: &Array1<f64>) -> Result<Array2<f64>> {
        let mut sum = Array2::zeros([self.results; 2]);
        for (part, group) in self.parts.iter().zip(self.fit.groups()).filter(|(part, _)| !part.results.is_empty()) {
            let weighted = part.matrix.clone().times_columns(&variances.select(Axis(0), &group.states).sqrt());
            let own = weighted.sum_over_columns(|_, derivatives| Ok(linalg::gram(&derivatives)?))?;
            for (&row, terms) in part.results.iter().zip(own.outer_iter()) {
                part.results.iter().zip(terms).for_each(|(&column, term)| sum[[row, column]] += term);
            }
        }
        Ok(sum)
    }
}
