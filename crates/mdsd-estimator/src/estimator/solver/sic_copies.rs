//! Least squares without iteration for turned copies of a full SIC, under equal weights.
//!
//! Their K Stokes vectors sum to zero and have SᵀS = K/M in all M directions. So the fit is the mean of the copies' own
//! inverses, which is one product with Sᵀ.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Zip};
use num_complex::Complex64;
use stokes_core::{CoefficientMap, LaunchSet, SicInverse, linalg};

use super::normal::NormalEquations;
use super::{ENTRIES_PER_TASK, EXACT_DEVIATION, Inversion, fill_rows, two_c_squared};
use crate::cache::cached;
use crate::estimator::pairs::Pairs;
use crate::estimator::plan::Estimates;
use crate::{ErrorBarMethod, Method, Result, Solver, parallel};

pub(super) struct SicCopies {
    set: LaunchSet,
    map: CoefficientMap,
    sic: SicInverse,
    unitaries: Vec<Array2<Complex64>>,
    two_c_squared: f64,
}

impl SicCopies {
    /// `None` for any other set, or unequal weights.
    pub(super) fn new(set: &LaunchSet, weights: &Array1<f64>) -> Result<Option<Self>> {
        let is_even = weights.iter().all(|&weight| (weight / weights[0] - 1.0).abs() < EXACT_DEVIATION);
        let Some(copies) = set.copies().filter(|_| is_even) else { return Ok(None) };
        let original = copies.original();
        // Of the sets that hold a SIC, only a whole and plain one has N² launch states and a known spectrum.
        let is_full = original.launch_count() == original.shots() && original.shots() == set.modes().pow(2);
        let sic = (is_full && original.spectrum().is_some()).then(|| SicInverse::new(original)).flatten();
        let Some(sic) = sic.filter(|sic| sic.deviation() <= EXACT_DEVIATION) else { return Ok(None) };
        let two_c_squared = two_c_squared(set.modes())?;
        Ok(Some(Self {
            set: set.clone(),
            map: CoefficientMap::new(set),
            sic,
            unitaries: copies.unitaries(),
            two_c_squared,
        }))
    }

    /// The factor of Sᵀy in the vector.
    fn gain(&self) -> f64 {
        self.two_c_squared * self.set.dimension() as f64 / self.set.shots() as f64
    }

    /// A copy reads U†TU with the original's states.
    fn pair_derivatives(&self, pairs: &Pairs) -> Result<Vec<Array2<Complex64>>> {
        let of_copy = |unitary: &Array2<Complex64>| {
            let rights = linalg::complex_product(&linalg::adjoint(unitary), &pairs.rights)?;
            Ok(self.sic.product_derivatives(&linalg::complex_product(&pairs.lefts, unitary)?, &rights)?)
        };
        self.unitaries.iter().map(of_copy).collect()
    }
}

impl Inversion for SicCopies {
    fn fit(&self, values: Array2<f64>, _: f64) -> Result<Estimates> {
        let (means, vectors) = fill_rows(values.nrows(), self.set.dimension(), |row, mut out| {
            out.assign(&(self.map.apply_transpose(values.row(row))? * self.gain()));
            Ok(values.row(row).sum() / values.ncols() as f64)
        })?;
        let (_, predicted) = fill_rows(values.nrows(), values.ncols(), |row, mut out| {
            out.assign(&(self.map.apply(vectors.row(row))? / self.two_c_squared + means[row]));
            Ok(0.0)
        })?;
        Ok(Estimates { means, vectors, residuals: values - predicted })
    }

    fn leverages(&self) -> Result<Option<Array1<f64>>> {
        Ok(Some(Array1::from_elem(self.set.shots(), 1.0 / self.unitaries.len() as f64)))
    }

    fn influence(&self, on_mean: ArrayView1<'_, f64>, on_vector: ArrayView2<'_, f64>, _: f64) -> Result<Array2<f64>> {
        let shots = self.set.shots();
        let write_row = |row: usize, mut out: ndarray::ArrayViewMut1<'_, f64>| {
            out.assign(&(self.map.apply(on_vector.row(row))? * self.gain() + on_mean[row] / shots as f64));
            Ok(0.0)
        };
        Ok(fill_rows(on_mean.len(), shots, write_row)?.1)
    }

    fn write_pair_influence(
        &self,
        pairs: &Pairs,
        factors: &[Complex64],
        mut out: ArrayViewMut2<'_, f64>,
    ) -> Result<bool> {
        let on_copies = cached(&pairs.on_copies, || self.pair_derivatives(pairs))?;
        parallel::map_in_runs(
            ENTRIES_PER_TASK / self.set.shots(),
            out.outer_iter_mut().enumerate(),
            |(pair, mut out)| {
                let factor = factors[pair] / on_copies.len() as f64;
                for (mut out, on_copy) in out.exact_chunks_mut(self.sic.states().len()).into_iter().zip(on_copies) {
                    Zip::from(self.sic.states())
                        .and(on_copy.row(pair))
                        .for_each(|&state, z| out[state] = (factor * z).re);
                }
            },
        );
        Ok(true)
    }

    fn reweighted(&self, weights: Array1<f64>) -> Result<Box<dyn Inversion>> {
        Ok(Box::new(NormalEquations::new(&self.set, weights, Method::LeastSquares, Solver::Automatic)?))
    }

    fn error_bar_method(&self) -> ErrorBarMethod {
        ErrorBarMethod::Structure
    }
}
