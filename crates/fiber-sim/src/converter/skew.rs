//! The unequal delays of a converter's paths, and a channel as it looks through them.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, ArrayView2};
use num_complex::Complex64;
use stokes_core::linalg::complex_product;

use crate::channel::checked_transfer;
use crate::error::check_length;
use crate::fiber::CENTER_THZ;
use crate::{Channel, Faults, Readings, Result, Truth};

/// S(ω) = P e^{−iωτ} P⁻¹, which takes the fields that a converter launches at 193.4 THz to another frequency.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Skew {
    pub delays_ps: Array1<f64>,
    /// P, whose columns are the paths' fields, and its inverse.
    pub paths: Array2<Complex64>,
    pub inverse: Array2<Complex64>,
}

impl Skew {
    /// S and dS/dω.
    pub fn transfer(&self, frequency_thz: f64) -> Result<(Array2<Complex64>, Array2<Complex64>)> {
        let rates = self.delays_ps.mapv(|delay| Complex64::new(0.0, -delay));
        let delayed = &self.paths * &rates.mapv(|rate| (rate * TAU * (frequency_thz - CENTER_THZ)).exp());
        Ok((complex_product(&delayed, &self.inverse)?, complex_product(&(delayed * rates), &self.inverse)?))
    }
}

/// The channel D H S, for an uneven detector D. With neither it is H, with whatever methods H has of its own.
pub(crate) struct Behind<'a, C: ?Sized> {
    pub channel: &'a C,
    pub skew: Option<&'a Skew>,
    pub faults: Faults,
}

impl<C: ?Sized> Behind<'_, C> {
    fn is_plain(&self) -> bool {
        self.skew.is_none() && self.faults.is_detector_even()
    }
}

/// D H S, with the methods that follow from its matrices.
struct Product<'a, C: ?Sized>(&'a Behind<'a, C>);

impl<C: Channel + ?Sized> Channel for Product<'_, C> {
    fn transfer(&self, frequency_thz: f64) -> Result<(Array2<Complex64>, Array2<Complex64>)> {
        self.0.transfer(frequency_thz)
    }
}

impl<C: Channel + ?Sized> Channel for Behind<'_, C> {
    fn transfer(&self, frequency_thz: f64) -> Result<(Array2<Complex64>, Array2<Complex64>)> {
        if self.is_plain() {
            return self.channel.transfer(frequency_thz);
        }
        let (mut transfer, mut slope) = checked_transfer(self.channel, frequency_thz)?;
        if let Some(detector) = self.faults.detector(transfer.nrows())? {
            (transfer, slope) = (complex_product(&detector, &transfer)?, complex_product(&detector, &slope)?);
        }
        let Some(skew) = self.skew else { return Ok((transfer, slope)) };
        check_length("input modes (columns) in the transfer matrix", skew.delays_ps.len(), transfer.ncols())?;
        let (skewed, skewed_slope) = skew.transfer(frequency_thz)?;
        let slope = complex_product(&slope, &skewed)? + complex_product(&transfer, &skewed_slope)?;
        Ok((complex_product(&transfer, &skewed)?, slope))
    }

    fn readings(&self, frequency_thz: f64, states: ArrayView2<'_, Complex64>) -> Result<Readings> {
        match self.is_plain() {
            false => Product(self).readings(frequency_thz, states),
            true => self.channel.readings(frequency_thz, states),
        }
    }

    fn truth(&self, frequency_thz: f64) -> Result<Truth> {
        match self.is_plain() {
            false => Product(self).truth(frequency_thz),
            true => self.channel.truth(frequency_thz),
        }
    }
}
