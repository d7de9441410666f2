//! The covariance of an operator's Stokes vector, with each error taken through the terms by itself.

use ndarray::{Array1, Array2, Axis, s};
use num_complex::Complex64;
use stokes_core::{linalg, operator};

use super::draws::Rows;
use super::terms::{Linearized, Term};
use crate::solver::{Operator, groups, two_c_squared};
use crate::{Result, parallel};

/// Enough draws for a fast matrix product, and few enough to take little memory.
const STATES_AT_ONCE: usize = 128;

impl Linearized<'_> {
    /// That of the real parts of the components, and then of any imaginary ones.
    pub fn covariance(&self) -> Result<Array2<f64>> {
        let (modes, states) = (self.operator.modes(), self.draws.states());
        super::check_covariance_size(modes)?;
        let own = self.components(&self.operator)? * self.scale.sqrt();
        let mut covariance = linalg::gram(own.view().insert_axis(Axis(1)))?;
        for start in (0..states).step_by(STATES_AT_ONCE) {
            let draws = self.draws.each(start..states.min(start + STATES_AT_ONCE));
            covariance += &linalg::gram(self.responses(draws)?.t())?;
        }
        for (operator, error, factor) in self.draws.shared() {
            let mut rows = vec![Array2::zeros(error.effects.dim()); self.fitted.len()];
            rows[operator] = error.effects.clone();
            let responses = self.responses(rows)?;
            let own = linalg::product(responses.t(), &linalg::product(&error.covariance, &responses)?)?;
            covariance.scaled_add(factor, &own);
        }
        for (term, variances) in &self.unknown {
            covariance += &linalg::gram(self.of_unknown(term, variances)?.t())?;
        }

        // The components between the groups follow the diagonal's, two for each entry.
        let ranges = groups::ranges(&self.operator.sizes());
        let entries = (0..modes).flat_map(|row| (row + 1..modes).map(move |column| [row, column]));
        let is_between = entries.map(|entry| !ranges.iter().any(|own| entry.iter().all(|mode| own.contains(mode))));
        let variance = two_c_squared(modes)? * self.variance_between_groups();
        for (entry, _) in is_between.enumerate().filter(|&(_, is_between)| is_between) {
            covariance.diag_mut().slice_mut(s![modes - 1 + 2 * entry..modes + 1 + 2 * entry]).fill(variance);
        }
        Ok(covariance)
    }

    fn components(&self, error: &Operator) -> Result<Array1<f64>> {
        let vector = operator::to_complex_stokes(&error.dense())?.1;
        let imaginary = vector.iter().filter(|_| self.is_complex).map(|z| z.im);
        Ok(vector.iter().map(|z| z.re).chain(imaginary).collect())
    }

    /// The components of so many errors, in rows.
    fn stacked(&self, count: usize, error: impl Fn(usize) -> Result<Operator> + Sync) -> Result<Array2<f64>> {
        let rows = parallel::try_map(0..count, |index| self.components(&error(index)?))?;
        Ok(ndarray::stack(Axis(0), &Vec::from_iter(rows.iter().map(|row| row.view()))).expect("equal lengths"))
    }

    fn responses(&self, rows: Rows) -> Result<Array2<f64>> {
        let operators = self.draws.operators(rows)?;
        self.stacked(operators[0].len(), |draw| {
            let mut sum = self.operator.clone().times(0.0);
            for (&term, errors) in self.fitted.iter().zip(&operators) {
                sum = self.sides.add(sum, term, &errors[draw])?;
            }
            Ok(sum)
        })
    }

    /// A row for each real number in the term's E.
    fn of_unknown(&self, term: &Term, variances: &[f64]) -> Result<Array2<f64>> {
        let blocks = self.operator.blocks.iter().enumerate();
        let places =
            Vec::from_iter(blocks.flat_map(|(group, own)| own.indexed_iter().map(move |(place, _)| (group, place))));
        self.stacked(places.len(), |index| {
            let (group, (row, column)) = places[index];
            let entry = match row.cmp(&column) {
                std::cmp::Ordering::Equal => Complex64::from(variances[group].sqrt()),
                std::cmp::Ordering::Less => Complex64::from((0.5 * variances[group]).sqrt()),
                std::cmp::Ordering::Greater => Complex64::I * (0.5 * variances[group]).sqrt(),
            };
            let mut error = self.operator.clone().times(0.0);
            (error.blocks[group][[row, column]], error.blocks[group][[column, row]]) = (entry, entry.conj());
            self.sides.add(self.operator.clone().times(0.0), *term, &error)
        })
    }
}
