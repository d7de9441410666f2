//! What is known of the mode converter at each carrier, and how that is taken out of the readings.
//!
//! With H = H_fiber A, the fiber receives A s, and the converter's own delay operator T adds Re⟨WT⟩/⟨W⟩ to a delay. Both
//! T and W are taken where the light leaves the converter.

mod short_run;
mod stack;

use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use stokes_core::linalg;

use super::Table;
use crate::Result;
use crate::cache::cached;
use crate::solver::{Design, Operator, Solver};
use crate::uncertainty::CalibrationError;
pub(crate) use short_run::ShortRun;
pub(super) use stack::Stack;

/// A measured matrix, as it was given.
#[derive(Debug, Clone)]
pub(crate) enum Matrices {
    One(Array2<Complex64>),
    Stack(Stack),
}

/// The converter at one carrier. The default is one of which nothing is known.
#[derive(Default)]
pub(crate) struct Calibration {
    /// A, or from a back-to-back run a matrix with the same A†A.
    pub matrix: Option<Array2<Complex64>>,
    /// T less its mean.
    pub skew: Option<Array2<Complex64>>,
    pub run: Option<ShortRun>,
    /// The states behind it, which the carriers that share it share too.
    pub design: OnceLock<Arc<Design>>,
}

impl Table<'_> {
    /// The converter at each carrier, from these carriers of a back-to-back run or from the measured matrices.
    pub fn calibrations(&self, of_run: Vec<Calibration>) -> Result<Vec<Result<Arc<Calibration>>>> {
        let frequencies = self.carriers.iter().map(|carrier| carrier.frequency_thz);
        let all: Vec<Arc<Calibration>> = match &self.measurement.converter {
            Some(Matrices::Stack(stack)) => {
                let stack = stack.checked(&self.measurement)?;
                return Ok(frequencies.map(|frequency| stack.at(frequency).map(Arc::new)).collect());
            }
            Some(Matrices::One(matrix)) => {
                vec![Arc::new(Calibration { matrix: Some(matrix.clone()), ..Default::default() })]
            }
            None if of_run.is_empty() => vec![Arc::default()],
            None => of_run.into_iter().map(Arc::new).collect(),
        };
        let nearest = |frequency| {
            let distance = |own: &Calibration| own.run.as_ref().map_or(0.0, |run| run.distance_thz(frequency));
            Ok(all.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("there is one").clone())
        };
        Ok(frequencies.map(nearest).collect())
    }

    pub fn design(&self, calibration: &Calibration) -> Result<Arc<Design>> {
        let (states, choices) = (&self.states, (self.measurement.method, Solver::Automatic));
        let sizes = || self.measurement.group_sizes();
        let design = || Design::new(&states.set, states.independent, sizes(), calibration.matrix.as_ref(), choices);
        cached(&calibration.design, design).cloned()
    }
}

impl Calibration {
    /// The power that it delivers in each state.
    pub fn delivered_powers(&self, design: &Design) -> Array1<f64> {
        self.run.iter().fold(design.launched_powers.clone(), |powers, run| powers * &run.efficiencies)
    }

    /// What the converter adds to each state's delay, beyond a back-to-back run's mean. Without the fiber's `power`
    /// operator W, that is taken to have no loss.
    pub fn added_delays(&self, design: &Design, power: Option<&Operator>) -> Result<Option<Array1<f64>>> {
        let Some(skew) = &self.skew else { return Ok(None) };
        let skew = Operator::within(skew, &design.partition.sizes);
        let read = |operator: &Operator| {
            design.readings_of(&operator.zip(operator, |block, _| Ok(linalg::hermitian_part(block)?))?)
        };
        let without_loss = read(&skew)?;
        let mut added = without_loss.clone();
        if let Some(power) = power {
            let moments = read(&power.zip(&skew, |power, skew| Ok(linalg::complex_product(power, skew)?))?)?;
            ndarray::Zip::from(&mut added).and(&moments).and(&read(power)?).for_each(|delay, moment, &energy| {
                // A state that seems dark has no weight.
                if energy > 0.0 {
                    *delay = moment / energy;
                }
            });
        }
        Ok(Some(self.run.iter().fold(added, |added, run| added - &without_loss + &run.delays)))
    }

    /// What to add to the slope of W. A back-to-back run does not show how the converter turns the modes, so W is in a
    /// frame that turns with frequency.
    pub fn added_slope(&self, power: &Operator) -> Result<Option<Operator>> {
        let Some(((skew, root), _)) = self.skew.as_ref().zip(self.matrix.as_ref()).zip(self.run.as_ref()) else {
            return Ok(None);
        };
        let [skew, root] = [skew, root].map(|matrix| Operator::within(matrix, &power.sizes()));
        // T is that turn's generator plus iP_ωP⁻¹, for the matrix P. In P's basis the two part entry by entry.
        let generator = skew.zip(&root, |skew, root| {
            let (gains, axes) = linalg::hermitian_eigen(root)?;
            let rotated = linalg::complex_product(&linalg::complex_product(&linalg::adjoint(&axes), skew)?, &axes)?;
            let entry = |(j, k): (usize, usize)| {
                (rotated[[j, k]] * gains[k] + rotated[[k, j]].conj() * gains[j]) / (gains[j] + gains[k])
            };
            let half = linalg::complex_product(&axes, &Array2::from_shape_fn(rotated.dim(), entry))?;
            Ok(linalg::complex_product(&half, &linalg::adjoint(&axes))?)
        })?;
        let commutator = |power: &Array2<Complex64>, generator: &Array2<Complex64>| {
            Ok(linalg::hermitian_part(&(linalg::complex_product(power, generator)? * Complex64::new(0.0, 2.0)))?)
        };
        power.zip(&generator, commutator).map(Some)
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

    /// What it leaves unknown of the transmissions at a carrier.
    pub fn error_of_loss(&self, frequency_thz: Option<f64>) -> CalibrationError {
        let Some(run) = &self.run else { return CalibrationError::default() };
        let transmission = run.mismatch_variance(frequency_thz, self.skew_rms());
        CalibrationError { relative: run.entry_variance + transmission, transmission, ..CalibrationError::default() }
    }

    /// The same for the delays. The fiber's W has an rms `contrast`, and an `entry_error`, both over its mean. The delays
    /// scatter as under this `infidelity`, if that was measured.
    pub fn error_of_delays(
        &self,
        frequency_thz: Option<f64>,
        contrast: f64,
        entry_error: f64,
        infidelity: Option<f64>,
    ) -> CalibrationError {
        // That of an entry of W, or of the part of T that one carrier does not show, times the skew.
        let unshown = self.run.as_ref().map_or(0.0, |run| (contrast * run.contrast).powi(2) / run.modes);
        let delay = (entry_error.powi(2) + unshown) * self.skew_rms().powi(2);
        let mut error = CalibrationError { delay, ..self.error_of_loss(frequency_thz) };
        if let Some((ShortRun { modes, .. }, infidelity)) = self.run.as_ref().zip(infidelity) {
            // A loss of the converter that was missed tilts the states. It then scatters the delays as an infidelity of (N − 1)/(N + 1)
            // times an entry's variance would, and moves each by N/(N + 2) times its entry.
            let most = infidelity * (modes + 1.0) / (modes - 1.0) * (modes / (modes + 2.0)).powi(2);
            error.relative = error.relative.min(most + error.transmission);
        }
        error
    }
}
