//! The delay noise of a thermal-noise-limited receiver.

use std::f64::consts::PI;

use crate::Result;
use crate::error::Range;

/// White thermal noise, integrated over a window centered on the pulse. All units are SI.
///
/// This is the paper's figure. [`ReceiverNoise`](crate::ReceiverNoise) also counts shot noise.
///
/// ```
/// use mdsd_estimator::ThermalNoise;
/// // The paper's receiver: 10 pW/√Hz over 50 ns, and a 10 mW pulse with T₀ = 10 ns.
/// let energy = ThermalNoise::gaussian_energy(10e-3, 10e-9)?;
/// let sigma = ThermalNoise::new(10e-12, 50e-9)?.delay_std_s(energy)?;
/// assert!((sigma - 0.129e-12).abs() < 0.001e-12);
/// # Ok::<(), mdsd_estimator::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ThermalNoise {
    noise_equivalent_power: f64,
    window: f64,
}

impl ThermalNoise {
    /// A receiver with this noise-equivalent power, in W/√Hz, and integration time T, in s.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) unless both are positive and finite.
    pub fn new(noise_equivalent_power: f64, window: f64) -> Result<Self> {
        Ok(Self {
            noise_equivalent_power: Range::Positive.check("the noise-equivalent power", noise_equivalent_power)?,
            window: Range::Positive.check("the window", window)?,
        })
    }

    /// A receiver whose current has one-sided noise density N₀, in A²/Hz, at responsivity R, in A/W.
    /// Its noise-equivalent power is √N₀ / R.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn from_current_density(density: f64, responsivity: f64, window: f64) -> Result<Self> {
        let density = Range::Positive.check("the noise density", density)?;
        Self::new(density.sqrt() / Range::Positive.check("the responsivity", responsivity)?, window)
    }

    /// The energy √π P T₀, in J, of a Gaussian pulse with peak power P and 1/e half-width T₀.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn gaussian_energy(peak_power: f64, half_width: f64) -> Result<f64> {
        Ok(PI.sqrt()
            * Range::Positive.check("the peak power", peak_power)?
            * Range::Positive.check("the pulse width", half_width)?)
    }

    /// The variance N₀T³/(24R²E²), in s², of the delay of a pulse with received energy E, in J.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) unless the energy is positive and finite.
    pub fn delay_variance_s2(&self, energy: f64) -> Result<f64> {
        let energy = Range::Positive.check("the pulse energy", energy)?;
        Ok((self.noise_equivalent_power / energy).powi(2) * self.window.powi(3) / 24.0)
    }

    /// The square root of [`delay_variance_s2`](Self::delay_variance_s2), in s.
    ///
    /// # Errors
    /// As [`delay_variance_s2`](Self::delay_variance_s2).
    pub fn delay_std_s(&self, energy: f64) -> Result<f64> {
        Ok(self.delay_variance_s2(energy)?.sqrt())
    }
}
