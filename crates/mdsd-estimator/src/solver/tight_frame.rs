//! Least squares without a factorization for a tight frame under equal weights, as turned copies of a full SIC are.
//!
//! Its K Stokes vectors sum to zero and have SᵀS = K/M in all M directions. So the fit is one product with Sᵀ. That holds in
//! any order of the states, and is found by trying it. If they are rounded, a few more such steps refine the fit.

use ndarray::{ArcArray2, Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate};
use num_complex::Complex64;
use stokes_core::linalg::{adjoint, complex_product, zeros};
use stokes_core::{CoefficientMap, LaunchSet, SicInverse, random};

use super::inversion::{ERROR_BAR_ACCURACY, EXACT_DEVIATION, Estimates, Inversion, fill_rows, two_c_squared};
use super::pairs::Component;
use super::{ErrorBarMethod, Pairs};
use crate::cache::cached;
use crate::{Result, parallel};

/// The most by which SᵀS may be off in any direction. A step of refinement then still gains more than a digit.
const LARGEST_DEVIATION: f64 = 0.05;

pub(super) struct TightFrame {
    set: LaunchSet,
    map: CoefficientMap,
    two_c_squared: f64,
    /// A bound on the share of its error that a step leaves, or zero if that is rounding.
    deviation: f64,
    /// For exact copies of a SIC in their order, whose overlaps FFTs give: the first one's inverse, and each one's turn.
    copies: Option<(SicInverse, Vec<Array2<Complex64>>)>,
}

impl TightFrame {
    /// `None` for any other set, or unequal weights.
    pub(super) fn new(set: &LaunchSet, weights: &Array1<f64>) -> Result<Option<Self>> {
        let is_even = weights.iter().all(|&weight| (weight / weights[0] - 1.0).abs() < EXACT_DEVIATION);
        if !is_even || set.shots() < 2 * set.modes().pow(2) {
            return Ok(None);
        }
        let full = set
            .copies()
            .filter(|copies| copies.original().launch_count() == set.modes().pow(2) && set.references().is_empty());
        let copies = full.and_then(|copies| Some((SicInverse::new(copies.original())?, copies.unitaries())));
        let mut frame = Self {
            set: set.clone(),
            map: CoefficientMap::new(set),
            two_c_squared: two_c_squared(set.modes())?,
            deviation: 0.0,
            copies,
        };
        // The error of a random operator with unit components has the root of the summed squares of all the deviations.
        let mut rng = random::seeded(0, 0);
        let known = Array1::from_shape_simple_fn(set.dimension(), || random::normal(&mut rng));
        let (mean, vector) = frame.step(&frame.map, frame.read(&frame.map, 1.0, known.view())?.view())?;
        let deviation = (vector - &known).pow2().sum().sqrt().hypot(mean - 1.0);
        frame.deviation = if deviation > EXACT_DEVIATION * known.len() as f64 { deviation } else { 0.0 };
        Ok((deviation < LARGEST_DEVIATION).then_some(frame))
    }

    /// The factor of Sᵀy in the vector.
    fn gain(&self) -> f64 {
        self.two_c_squared * self.set.dimension() as f64 / self.set.shots() as f64
    }

    fn read(&self, map: &CoefficientMap, mean: f64, vector: ArrayView1<'_, f64>) -> Result<Array1<f64>> {
        Ok(map.apply(vector)? / self.two_c_squared + mean)
    }

    /// The mean and the vector that these values give, if the frame is exact.
    fn step(&self, map: &CoefficientMap, values: ArrayView1<'_, f64>) -> Result<(f64, Array1<f64>)> {
        Ok((values.sum() / values.len() as f64, map.apply_transpose(values)? * self.gain()))
    }

    /// How many steps reach this accuracy. Error bars take one. A typical direction has 1/N of the deviation.
    fn steps(&self, accuracy: f64) -> usize {
        if accuracy < ERROR_BAR_ACCURACY {
            (accuracy.ln() / (self.deviation / self.set.modes() as f64).ln()).ceil().max(1.0) as usize
        } else {
            1
        }
    }

    /// Those of the real part of each pair's l T r by the values, and then those of the imaginary parts.
    fn pair_derivatives(&self, pairs: &Pairs) -> Result<Array2<f64>> {
        let Some((sic, unitaries)) = &self.copies else {
            // The dual of a state is (N(N + 1) |s⟩⟨s| − N I)/K.
            let (states, modes) = (self.set.all_states(), self.set.modes() as f64);
            let mut products = complex_product(&pairs.lefts, states.t())?;
            let others = complex_product(&adjoint(&pairs.rights), states.t())?;
            for (pair, (mut row, others)) in products.outer_iter_mut().zip(others.outer_iter()).enumerate() {
                let trace = pairs.lefts.row(pair).dot(&pairs.rights.column(pair));
                row.zip_mut_with(&others, |own, other| {
                    *own = (*own * other.conj() * (modes + 1.0) - trace) * (modes / states.nrows() as f64)
                });
            }
            let parts = products.view().split_complex();
            return Ok(concatenate![Axis(0), parts.re, parts.im]);
        };
        let mut both = zeros(2 * pairs.lefts.nrows(), self.set.shots())?;
        // A copy reads U†TU with the original's states, and has an equal share in the estimate.
        for (unitary, own) in unitaries.iter().zip(both.axis_chunks_iter_mut(Axis(1), sic.states().len())) {
            let share = unitary / unitaries.len() as f64;
            pairs.within(&share, &adjoint(unitary))?.write_on_sic(sic, own)?;
        }
        Ok(both)
    }
}

impl Inversion for TightFrame {
    fn fit(&self, mut residuals: Array2<f64>, accuracy: f64) -> Result<Estimates> {
        let (mut means, mut vectors) =
            (Array1::zeros(residuals.nrows()), Array2::zeros((residuals.nrows(), self.set.dimension())));
        let map = &if accuracy < ERROR_BAR_ACCURACY { self.map.clone() } else { self.map.in_single_precision() };
        for _ in 0..self.steps(accuracy) {
            let (own_means, own_vectors) = fill_rows(means.len(), vectors.ncols(), |row, mut out| {
                let (mean, vector) = self.step(map, residuals.row(row))?;
                out.assign(&vector);
                Ok(mean)
            })?;
            parallel::try_map(residuals.outer_iter_mut().enumerate(), |(row, mut left)| {
                self.read(map, own_means[row], own_vectors.row(row)).map(|read| left -= &read)
            })?;
            (means, vectors) = (means + own_means, vectors + own_vectors);
        }
        Ok(Estimates { means, vectors, residuals })
    }

    fn residuals(&self, values: Array2<f64>) -> Result<Array2<f64>> {
        Ok(self.fit(values, ERROR_BAR_ACCURACY)?.residuals)
    }

    fn influence(
        &self,
        on_mean: ArrayView1<'_, f64>,
        on_vector: ArrayView2<'_, f64>,
        accuracy: f64,
    ) -> Result<Array2<f64>> {
        let shots = self.set.shots();
        let transposed = |mean: f64, vector: ArrayView1<'_, f64>| {
            Result::Ok(self.map.apply(vector)? * self.gain() + mean / shots as f64)
        };
        let write_row = |row: usize, mut out: ndarray::ArrayViewMut1<'_, f64>| {
            out.assign(&transposed(on_mean[row], on_vector.row(row))?);
            for _ in 1..self.steps(accuracy) {
                let missing = &on_vector.row(row) - self.map.apply_transpose(&out)? / self.two_c_squared;
                out += &transposed(on_mean[row] - out.sum(), missing.view())?;
            }
            Ok(0.0)
        };
        Ok(fill_rows(on_mean.len(), shots, write_row)?.1)
    }

    fn pair_influence(&self, pairs: &Pairs, component: Component) -> Result<Option<ArcArray2<f64>>> {
        let both = cached(&pairs.on_frame, || self.pair_derivatives(pairs).map(Array2::into_shared))?;
        Ok(Some(component.of(both)))
    }

    fn error_bar_method(&self) -> ErrorBarMethod {
        ErrorBarMethod::Structure
    }
}
