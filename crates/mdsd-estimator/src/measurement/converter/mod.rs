//! What is known of the mode converter at each carrier, and how that is taken out of the readings.
//!
//! With H = H_fiber A, the fiber receives A s, and the converter's own delay operator T adds Re⟨WT⟩/⟨W⟩ to a delay. Both
//! T and W are taken where the light leaves the converter.

mod back_to_back;
mod stack;

use std::sync::Arc;

use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use stokes_core::{linalg, operator};

use super::{ConverterStatus, Measurement, Warning};
use crate::noise::launch::CalibrationError;
use crate::{Estimator, Loss, LossFit, Result};
pub(super) use back_to_back::BackToBack;
pub(super) use stack::Stack;

/// A measured matrix, as it was given.
#[derive(Debug, Clone)]
pub(super) enum Matrices {
    One(Array2<Complex64>),
    Stack(Stack),
}

/// The converter at one carrier. The default is one of which nothing is known.
#[derive(Debug, Default)]
pub(super) struct Calibration {
    /// A, or from a back-to-back run a matrix with the same A†A.
    pub matrix: Option<Array2<Complex64>>,
    /// T less its mean.
    skew: Option<Array2<Complex64>>,
    pub run: Option<BackToBack>,
}

/// The converter at all carriers.
pub(super) enum Calibrations<'a> {
    Same(Arc<Calibration>),
    Stack(&'a Stack),
    /// One for each carrier of a back-to-back run.
    Runs(Vec<Arc<Calibration>>),
}

impl<'a> Calibrations<'a> {
    /// With the warnings of a back-to-back run.
    pub fn new(measurement: &'a Measurement) -> Result<(Self, Vec<Warning>)> {
        if let Some(run) = &measurement.back_to_back {
            let (calibrations, warnings) = back_to_back::calibrations(measurement, run)?;
            return Ok((Self::Runs(calibrations.into_iter().map(Arc::new).collect()), warnings));
        }
        let same = |matrix| Self::Same(Arc::new(Calibration { matrix, ..Calibration::default() }));
        let calibrations = match &measurement.converter {
            Some(Matrices::Stack(stack)) => Self::Stack(stack.checked(measurement)?),
            Some(Matrices::One(matrix)) => same(Some(matrix.clone())),
            None => same(None),
        };
        Ok((calibrations, Vec::new()))
    }

    pub fn at(&self, frequency_thz: Option<f64>) -> Result<Arc<Calibration>> {
        match self {
            Self::Same(calibration) => Ok(calibration.clone()),
            Self::Stack(stack) => stack.at(frequency_thz).map(Arc::new),
            Self::Runs(all) => {
                let distance = |own: &Calibration| own.run.as_ref().map_or(0.0, |run| run.distance_thz(frequency_thz));
                Ok(all.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("a run has a point").clone())
            }
        }
    }
}

impl Calibration {
    pub fn status(&self) -> ConverterStatus {
        match (&self.matrix, &self.skew, &self.run) {
            (None, None, _) => ConverterStatus::Included,
            (_, None, _) => ConverterStatus::SkewIncluded,
            (None, Some(_), _) => ConverterStatus::LossIncluded,
            _ => ConverterStatus::Removed,
        }
    }

    /// What the converter still adds to the delay of each of an estimator's readings, once a back-to-back run's own are
    /// subtracted. Without `loss`, the fiber is taken to have none.
    pub fn added_delays(&self, estimator: &Estimator, loss: Option<&LossFit>) -> Result<Option<Array1<f64>>> {
        let Some(skew) = &self.skew else { return Ok(None) };
        let read = |matrix: &Array2<Complex64>| {
            operator::expectations(&linalg::hermitian_part(matrix)?, estimator.set().all_states())
        };
        let without_loss = read(skew)?;
        let mut added = without_loss.clone();
        if let Some(power) = loss.map(LossFit::operator) {
            let moments = read(&linalg::complex_product(&power, skew)?)?;
            ndarray::Zip::from(&mut added).and(&moments).and(&read(&power)?).for_each(|delay, moment, &energy| {
                // A state that seems dark has no weight.
                if energy > 0.0 {
                    *delay = moment / energy;
                }
            });
        }
        if self.run.is_some() {
            added -= &without_loss;
        }
        Ok(Some(added.select(Axis(0), &estimator.plan.schedule)))
    }

    /// What to add to the slope of the MDL vector. A back-to-back run does not show how the converter turns the modes,
    /// so W is in a frame that turns with frequency.
    pub fn added_slope(&self, loss: &LossFit) -> Result<Option<Array1<f64>>> {
        let Some(((skew, root), _)) = self.skew.as_ref().zip(self.matrix.as_ref()).zip(self.run.as_ref()) else {
            return Ok(None);
        };
        // T is that turn's generator plus iP_ωP⁻¹, for the matrix P. In P's basis the two part entry by entry.
        let (gains, axes) = linalg::hermitian_eigen(root)?;
        let rotated = linalg::complex_product(&linalg::complex_product(&linalg::adjoint(&axes), skew)?, &axes)?;
        let entry = |(j, k): (usize, usize)| {
            (rotated[[j, k]] * gains[k] + rotated[[k, j]].conj() * gains[j]) / (gains[j] + gains[k])
        };
        let generator = linalg::complex_product(&axes, &Array2::from_shape_fn(rotated.dim(), entry))?;
        let product =
            linalg::complex_product(&loss.operator(), &linalg::complex_product(&generator, &linalg::adjoint(&axes))?)?;
        let commutator = linalg::hermitian_part(&(product * Complex64::new(0.0, 2.0)))?;
        Ok(Some(operator::to_stokes(&commutator)?.1 / loss.mean_attenuation()))
    }

    /// The rms of the converter's delays.
    pub fn skew_rms(&self) -> f64 {
        /// What is taken for it if a back-to-back run has no delays: that of four millimeters of glass.
        const UNKNOWN_SKEW_PS: f64 = 20.0;
        if self.run.is_some() && self.skew.is_none() {
            return UNKNOWN_SKEW_PS;
        }
        let mean_square =
            |skew: &Array2<Complex64>| skew.iter().map(Complex64::norm_sqr).sum::<f64>() / skew.nrows() as f64;
        self.skew.as_ref().map_or(0.0, mean_square).sqrt()
    }

    /// What it leaves unknown at a carrier. The delays' part needs the fiber's `loss`.
    pub fn error(&self, frequency_thz: Option<f64>, loss: Option<&Loss>) -> CalibrationError {
        let mut error = CalibrationError::default();
        // The relative error of an entry of W, or of the part of T that one carrier does not show, times the skew.
        let mut entry_variance = loss.map_or(0.0, |loss| loss.entry_error().powi(2));
        if let Some(run) = &self.run {
            error.transmission = run.mismatch_variance(frequency_thz, self.skew_rms());
            error.relative = run.entry_variance + error.transmission;
            entry_variance +=
                loss.map_or(0.0, |loss| (loss.contrast() * run.contrast).powi(2) / loss.transmissions().len() as f64);
        }
        CalibrationError { delay: entry_variance * self.skew_rms().powi(2), ..error }
    }
}
