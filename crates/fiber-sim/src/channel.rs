//! Anything with a transfer matrix, and what an ideal lab would read from it.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, AsArray, Axis, Ix2};
use num_complex::Complex64;
use stokes_core::linalg::{self, complex_product};

use crate::error::{check_entries, check_length, check_not_empty};
use crate::{Error, Result};

/// States are multiplied this many at a time, so that memory does not grow with their number.
const STATES_IN_A_BLOCK: usize = 1024;

/// A transfer matrix H(ω) ∝ e^{−iωτ}, with one column for each input mode.
///
/// Frequencies are in THz and delays in ps, so ω = 2πf is in rad/ps.
///
/// ```
/// use fiber_sim::{Channel, stokes_core::Complex64};
/// use ndarray::{Array2, array};
///
/// /// Two polarizations, delayed by −1 and +1 ps.
/// struct Waveplate;
///
/// impl Channel for Waveplate {
///     fn transfer(&self, frequency_thz: f64) -> fiber_sim::Result<(Array2<Complex64>, Array2<Complex64>)> {
///         let rates = array![-1.0, 1.0].mapv(|delay_ps| Complex64::new(0.0, -delay_ps));
///         let phases = rates.mapv(|rate| (rate * std::f64::consts::TAU * frequency_thz).exp());
///         Ok((Array2::from_diag(&phases), Array2::from_diag(&(rates * &phases))))
///     }
/// }
/// assert!((Waveplate.truth(193.4)?.dmgd_ps()[1] - 1.0).abs() < 1e-12);
/// # Ok::<(), fiber_sim::Error>(())
/// ```
pub trait Channel {
    /// H and dH/dω at a frequency.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a frequency that one of our channels does not cover. Yours may return
    /// [`Error::Channel`].
    fn transfer(&self, frequency_thz: f64) -> Result<(Array2<Complex64>, Array2<Complex64>)>;

    /// The power ‖Hs‖² and the delay Re ⟨Hs| i H_ω s⟩ / ‖Hs‖² of a narrowband pulse, for each row s.
    ///
    /// # Errors
    /// As [`transfer`](Self::transfer); [`Error::Length`] for another number of modes;
    /// [`Error::Dark`].
    fn readings(&self, frequency_thz: f64, states: ArrayView2<'_, Complex64>) -> Result<Readings> {
        let (transfer, slope) = checked_transfer(self, frequency_thz)?;
        let powers = transmitted_powers(&transfer, states)?;
        if let Some(index) = powers.iter().position(|&power| power == 0.0) {
            return Err(Error::Dark { index });
        }
        let fields = complex_product(states, transfer.t())?;
        let slopes = complex_product(states, slope.t())?;
        let moments = fields.outer_iter().zip(slopes.outer_iter()).map(|(field, slope)| {
            field.iter().zip(slope).map(|(field, slope)| -(field.conj() * slope).im).sum::<f64>()
        });
        Ok(Readings { delays_ps: moments.collect::<Array1<f64>>() / &powers, powers })
    }

    /// The eigenvalues and eigenvectors of i H⁻¹H_ω, and the MDL. For a rectangular H, H⁻¹ is the
    /// pseudoinverse.
    ///
    /// # Errors
    /// As [`transfer`](Self::transfer); [`Error::Core`] if H is singular.
    fn truth(&self, frequency_thz: f64) -> Result<Truth> {
        let (transfer, slope) = checked_transfer(self, frequency_thz)?;
        let operator = complex_product(&pseudoinverse(&transfer)?, &slope)? * Complex64::I;
        let mean = operator.diag().sum().re / operator.nrows() as f64;
        // Without the mean, a long fiber's delay costs the eigenvalues no digits.
        let differential = &operator - Array2::<Complex64>::eye(operator.nrows()) * mean;
        let (eigenvalues, modes) = linalg::complex_eigen(&differential)?;
        let gains = linalg::complex_singular_values(&transfer)?;
        let mdl_db = 20.0 * (gains[0] / gains[gains.len() - 1]).log10();
        Ok(Truth {
            operator,
            mean_delay_ps: mean,
            dmgd_ps: eigenvalues.mapv(|z| z.re),
            modes: modes.reversed_axes(),
            mdl_db,
        })
    }
}

/// H⁻¹, or (H†H)⁻¹H† for a rectangular H.
pub(crate) fn pseudoinverse(transfer: &Array2<Complex64>) -> Result<Array2<Complex64>> {
    if transfer.is_square() {
        return Ok(linalg::complex_inverse(transfer)?);
    }
    let adjoint = linalg::adjoint(transfer);
    let gram = complex_product(&adjoint, transfer)?;
    Ok(complex_product(&linalg::complex_inverse(&gram)?, &adjoint)?)
}

pub(crate) fn checked_transfer(
    channel: &(impl Channel + ?Sized),
    frequency_thz: f64,
) -> Result<(Array2<Complex64>, Array2<Complex64>)> {
    let (transfer, slope) = channel.transfer(frequency_thz)?;
    check_not_empty(transfer.nrows(), transfer.ncols())?;
    check_length("rows in dH/dω", transfer.nrows(), slope.nrows())?;
    check_length("columns in dH/dω", transfer.ncols(), slope.ncols())?;
    check_entries("the size of an entry of H or dH/dω", transfer.iter().chain(&slope))?;
    Ok((transfer, slope))
}

/// The output power ‖Hs‖² for each row s of `states`, from one transfer matrix of any height.
///
/// # Errors
/// [`Error::Length`] unless H has a column for each mode; [`Error::Parameter`] for an entry that is
/// not finite, or a matrix with no entries.
pub fn transmitted_powers<'a, 'b>(
    transfer: impl AsArray<'a, Complex64, Ix2>,
    states: impl AsArray<'b, Complex64, Ix2>,
) -> Result<Array1<f64>> {
    let transfer = transfer.into();
    let states = states.into();
    check_not_empty(transfer.nrows(), transfer.ncols())?;
    check_length("input modes (columns) in the transfer matrix", states.ncols(), transfer.ncols())?;
    check_entries("the size of an entry of the transfer matrix", transfer)?;
    check_entries("the size of an amplitude", states)?;
    let mut powers = Vec::with_capacity(states.nrows());
    for block in states.axis_chunks_iter(Axis(0), STATES_IN_A_BLOCK) {
        let fields = complex_product(block, transfer.t())?;
        powers.extend(fields.outer_iter().map(|field| field.iter().map(Complex64::norm_sqr).sum::<f64>()));
    }
    Ok(powers.into())
}

/// Noise-free readings, one for each state.
///
/// This is what a simulated fiber gives exactly. A lab's table of readings is
/// [`mdsd_io::Readings`](https://docs.rs/mdsd-io/0.2/mdsd_io/struct.Readings.html).
#[derive(Debug, Clone, PartialEq)]
pub struct Readings {
    pub(crate) delays_ps: Array1<f64>,
    pub(crate) powers: Array1<f64>,
}

impl Readings {
    /// The first-moment delays, in ps.
    pub fn delays_ps(&self) -> ArrayView1<'_, f64> {
        self.delays_ps.view()
    }

    /// The output powers for unit input power.
    pub fn powers(&self) -> ArrayView1<'_, f64> {
        self.powers.view()
    }
}

/// What a measurement at one frequency should find.
#[derive(Debug, Clone, PartialEq)]
pub struct Truth {
    operator: Array2<Complex64>,
    mean_delay_ps: f64,
    dmgd_ps: Array1<f64>,
    modes: Array2<Complex64>,
    mdl_db: f64,
}

impl Truth {
    /// The input group-delay operator i H⁻¹H_ω, in ps.
    pub fn operator(&self) -> ArrayView2<'_, Complex64> {
        self.operator.view()
    }

    /// The mean delay, in ps.
    pub fn mean_delay_ps(&self) -> f64 {
        self.mean_delay_ps
    }

    /// The DMGDs, in ps, which ascend and sum to zero.
    pub fn dmgd_ps(&self) -> ArrayView1<'_, f64> {
        self.dmgd_ps.view()
    }

    /// The input principal modes, one in each row, in the order of the DMGDs.
    pub fn principal_modes(&self) -> ArrayView2<'_, Complex64> {
        self.modes.view()
    }

    /// The MDL, 20 log₁₀(σmax/σmin) of H.
    pub fn mdl_db(&self) -> f64 {
        self.mdl_db
    }
}
