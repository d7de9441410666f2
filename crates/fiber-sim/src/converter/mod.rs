//! A mode converter that launches something other than what it was asked for.

mod builder;
mod own_errors;
mod skew;

use ndarray::{Array2, ArrayView2, AsArray, Ix2};
use num_complex::Complex64;
use stokes_core::{linalg, random};

pub use self::builder::ConverterBuilder;
pub(crate) use self::builder::{random_loss, random_spectrum};
use self::own_errors::OwnErrors;
pub(crate) use self::skew::{Behind, Skew};
use crate::Result;
use crate::error::{check_entries, check_length, check_range};
use crate::stream::Stream;

/// An N × N matrix A between the nominal state s and the fiber, which receives A s. A [built](Self::builder) one may
/// also make an error of its own in each state, and its A may follow the frequency.
///
/// ```
/// use fiber_sim::{ModeConverter, stokes_core::Complex64};
///
/// let converter = ModeConverter::with_crosstalk(4, -20.0, 1)?;
/// let launched = converter.launch(&ndarray::Array2::<Complex64>::eye(4))?;
/// let leak = 1.0 - launched[[0, 0]].norm_sqr();
/// assert!(0.001 < leak && leak < 0.03);
/// # Ok::<(), fiber_sim::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct ModeConverter {
    pub(crate) matrix: Array2<Complex64>,
    own_errors: Option<OwnErrors>,
    pub(crate) skew: Option<Skew>,
}

impl ModeConverter {
    /// Starts from a perfect converter for this many modes.
    pub fn builder(modes: usize) -> ConverterBuilder {
        ConverterBuilder::new(modes)
    }
    /// A converter with this matrix.
    ///
    /// # Errors
    /// [`Length`](crate::Error::Length) unless it is square; [`Parameter`](crate::Error::Parameter)
    /// for an entry that is not finite; [`Core`](crate::Error::Core) for a bad number of modes.
    pub fn new(matrix: Array2<Complex64>) -> Result<Self> {
        stokes_core::limits::check_modes(matrix.nrows())?;
        check_length("columns in the converter's matrix", matrix.nrows(), matrix.ncols())?;
        check_entries("the size of an entry of the converter's matrix", &matrix)?;
        Ok(Self { matrix, own_errors: None, skew: None })
    }

    /// A random lossless converter that, averaged over states, leaks `crosstalk_db` (at most −10) of
    /// the power into orthogonal states, to first order.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter), or [`Core`](crate::Error::Core) for a bad number of modes.
    pub fn with_crosstalk(modes: usize, crosstalk_db: f64, seed: u64) -> Result<Self> {
        let leak = 10_f64.powf(check_range("the crosstalk in dB", crosstalk_db, -300.0, -10.0)? / 10.0);
        let generator = random::hermitian(modes, &mut Stream::Converter.of(seed))?;
        let (mut phases, axes) = linalg::hermitian_eigen(&generator)?;
        phases -= phases.sum() / modes as f64;
        // A Haar-random state leaks Tr G² / (N + 1) under exp(iG), for a small traceless G.
        let scale = (leak * (modes + 1) as f64 / phases.dot(&phases)).sqrt();
        Self::new(linalg::compose(&axes, phases.mapv(|phase| Complex64::cis(scale * phase)))?)
    }

    /// The matrix A. With skew, it is that at 193.4 THz.
    pub fn matrix(&self) -> ArrayView2<'_, Complex64> {
        self.matrix.view()
    }

    /// The matrix A at a frequency.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) for a frequency that is not from 0 to 10⁶ THz.
    pub fn matrix_at(&self, frequency_thz: f64) -> Result<Array2<Complex64>> {
        check_range("the frequency in THz", frequency_thz, 0.0, 1e6)?;
        let Some(skew) = &self.skew else { return Ok(self.matrix.clone()) };
        Ok(linalg::complex_product(&skew.transfer(frequency_thz)?.0, &self.matrix)?)
    }

    /// The fields A s that enter the fiber, for each row s with its own error. They are not normalized.
    ///
    /// # Errors
    /// [`Length`](crate::Error::Length) for another number of modes; [`Parameter`](crate::Error::Parameter)
    /// for an amplitude that is not finite.
    pub fn launch<'a>(&self, states: impl AsArray<'a, Complex64, Ix2>) -> Result<Array2<Complex64>> {
        let states = states.into();
        check_length("modes in the states", self.matrix.ncols(), states.ncols())?;
        check_entries("the size of an amplitude", states)?;
        let with_errors = self.own_errors.as_ref().map(|errors| errors.of(states)).transpose()?;
        Ok(linalg::complex_product(
            with_errors.as_ref().map_or(states.view(), |states| states.view()),
            self.matrix.t(),
        )?)
    }
}
