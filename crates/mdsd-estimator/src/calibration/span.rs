//! The readings that some Hermitian operator could give in a set of states.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use stokes_core::linalg::{product, zeros};

use crate::{Error, Result};

/// Enough rows for fast matrix products.
const ROWS_AT_ONCE: usize = 48;
/// A coordinate that keeps less of its length beside the others is taken to depend on them.
const LEAST_INDEPENDENT: f64 = 1e-5;

pub(super) struct Span {
    /// N² orthonormal rows of readings.
    basis: Array2<f64>,
    /// The coefficients of each row's operator.
    coefficients: Array2<f64>,
    modes: usize,
}

impl Span {
    /// By Gram and Schmidt, from the coordinates Re z + Im z of each product z = b̄ⱼbₖ.
    pub fn new(states: &Array2<Complex64>) -> Result<Self> {
        let (count, modes) = states.dim();
        let order = modes * modes;
        let mut rows = zeros(order, count + order)?;
        for (index, mut row) in rows.outer_iter_mut().enumerate() {
            let products = states.outer_iter().map(|state| state[index / modes].conj() * state[index % modes]);
            row.iter_mut().zip(products).for_each(|(coordinate, z)| *coordinate = z.re + z.im);
            row[count + index] = 1.0;
        }
        let least = LEAST_INDEPENDENT * (count as f64 / order as f64).sqrt();
        for start in (0..order).step_by(ROWS_AT_ONCE) {
            let end = order.min(start + ROWS_AT_ONCE);
            let (done, mut block) = rows.slice_mut(s![..end, ..]).split_at(Axis(0), start);
            if start > 0 {
                block -= &product(&product(block.slice(s![.., ..count]), done.slice(s![.., ..count]).t())?, &done)?;
            }
            for index in 0..block.nrows() {
                let (earlier, mut rest) = block.view_mut().split_at(Axis(0), index);
                let mut row = rest.row_mut(0);
                for other in earlier.outer_iter() {
                    let overlap = row.slice(s![..count]).dot(&other.slice(s![..count]));
                    row.scaled_add(-overlap, &other);
                }
                let length = row.slice(s![..count]).pow2().sum().sqrt();
                if length < least || length.is_nan() {
                    return Err(Error::RankDeficient { states: count });
                }
                row /= length;
            }
        }
        let (basis, coefficients) = rows.view().split_at(Axis(1), count);
        Ok(Self { basis: basis.to_owned(), coefficients: coefficients.to_owned(), modes })
    }

    pub fn dimensions(&self) -> usize {
        self.basis.nrows()
    }

    /// The states beyond the dimensions.
    pub fn spare(&self) -> usize {
        self.basis.ncols() - self.basis.nrows()
    }

    /// The share of each state's variance that its residual keeps.
    pub fn spare_shares(&self) -> Array1<f64> {
        (1.0 - self.basis.pow2().sum_axis(Axis(0))).mapv(|share| share.max(0.0))
    }

    /// Readings have a row for each state and a column for each detector. These have a row for each dimension.
    pub fn components(&self, readings: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        Ok(product(&self.basis, readings)?)
    }

    pub fn fitted(&self, components: &Array2<f64>) -> Result<Array2<f64>> {
        Ok(product(self.basis.t(), components)?)
    }

    pub fn residuals(&self, mut readings: Array2<f64>) -> Result<Array2<f64>> {
        readings -= &self.fitted(&self.components(readings.view())?)?;
        Ok(readings)
    }

    /// The map from a state b to the gradients 2Ab of all the detectors, with a vector's real parts before its imaginary ones.
    pub fn gradient_map(&self, readings: &Array2<f64>) -> Result<Array2<f64>> {
        let (modes, all) = (self.modes, product(self.components(readings.view())?.t(), &self.coefficients)?);
        let entry = |(input, output): (usize, usize)| {
            let (own, output) = (all.row(output / (2 * modes)), output % (2 * modes));
            let (j, k) = (output % modes, input % modes);
            let (upper, lower) = (own[j * modes + k], own[k * modes + j]);
            match (output < modes, input < modes) {
                (true, false) => upper - lower,
                (false, true) => lower - upper,
                _ => upper + lower,
            }
        };
        Ok(Array2::from_shape_fn((2 * modes, all.nrows() * 2 * modes), entry))
    }
}
