//! The error to expect in timing one Gaussian pulse, from a receiver's thermal and shot noise.

mod thermal;

use std::fmt;

pub use self::thermal::ThermalNoise;
use stokes_core::message::{Explain, Message};

use crate::Result;
use crate::error::Range;

/// The elementary charge, in C.
const ELECTRON_CHARGE: f64 = 1.602_176_634e-19;

/// A window cuts the pulse if it takes more than this off a first moment. The paper's takes 0.5 %.
const TOLERATED_SHORTFALL: f64 = 0.01;

/// A receiver, and the pulse P exp(−t²/T₀²) that reaches it in the middle of its window. All units are SI.
///
/// The receiver's bandwidth does not matter while it is well above 1/T₀. Settings are checked when a
/// budget is made.
///
/// ```
/// use mdsd_estimator::ReceiverNoise;
///
/// // The paper's example: 10 pW/√Hz over 50 ns, and a 10 mW pulse with T₀ = 10 ns.
/// let receiver = ReceiverNoise::new(10e-12).window_s(50e-9).pulse(10e-3, 10e-9);
/// assert!((receiver.thermal_only()?.sigma_ps() - 0.129).abs() < 0.001);
/// assert!((receiver.first_moment()?.sigma_ps() - 0.249).abs() < 0.001);
/// assert!((receiver.template()?.sigma_ps() - 0.233).abs() < 0.001);
/// # Ok::<(), mdsd_estimator::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct ReceiverNoise {
    noise_equivalent_power: f64,
    responsivity: f64,
    window_s: f64,
    peak_power_w: f64,
    half_width_s: f64,
}

impl ReceiverNoise {
    /// A receiver with this noise-equivalent power, in W/√Hz, and 1 A/W. The window and the pulse are the
    /// paper's: 50 ns, 10 mW and T₀ = 10 ns.
    pub fn new(noise_equivalent_power: f64) -> Self {
        Self { noise_equivalent_power, responsivity: 1.0, window_s: 50e-9, peak_power_w: 10e-3, half_width_s: 10e-9 }
    }

    /// Sets the photodiode's responsivity R, in A/W, which decides the shot noise.
    pub fn responsivity(self, responsivity: f64) -> Self {
        Self { responsivity, ..self }
    }

    /// Sets the window's whole length T.
    pub fn window_s(self, window_s: f64) -> Self {
        Self { window_s, ..self }
    }

    /// Sets the received pulse's peak power P and its half-width T₀ at 1/e of the power.
    pub fn pulse(self, peak_power_w: f64, half_width_s: f64) -> Self {
        Self { peak_power_w, half_width_s, ..self }
    }

    /// The error of a first moment. For a pulse of energy E that fits the window, its variance is
    /// NEP² T³/(24E²) + q T₀²/(2RE).
    ///
    /// A window that cuts the pulse shrinks the delays that are read, and the error is that of a delay
    /// scaled back to its true size.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) for a setting that is not positive and finite. The
    /// noise-equivalent power may be zero.
    pub fn first_moment(&self) -> Result<ReceiverBudget> {
        let pulse = self.scaled()?;
        // The variance of ∫ u p du, over the square of its rate of change ∫ −u p′ du with the delay.
        let second_moment = pulse.second_moment();
        let variance = pulse.thermal_density * 2.0 * pulse.reach.powi(3) / 3.0 + pulse.shot_density * second_moment;
        pulse.budget(self.half_width_s * variance.sqrt() / (2.0 * second_moment))
    }

    /// The error of a template whose weights follow the noise. That is the Cramér–Rao bound: one over the
    /// variance is ∫ p′²/S dt, for the pulse p and the two-sided noise density S = NEP²/2 + q p/R.
    ///
    /// # Errors
    /// As [`first_moment`](Self::first_moment).
    pub fn template(&self) -> Result<ReceiverBudget> {
        let pulse = self.scaled()?;
        let information = pulse.integrate(|time, power| {
            let slope = -2.0 * time * power;
            slope * slope / (pulse.thermal_density + pulse.shot_density * power)
        });
        pulse.budget(self.half_width_s / information.sqrt())
    }

    /// The paper's figure, [`ThermalNoise`]: a first moment with no shot noise, as if the window held the
    /// whole pulse. It is too small for a real receiver.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) for a setting that is not positive and finite.
    pub fn thermal_only(&self) -> Result<ReceiverBudget> {
        let energy = ThermalNoise::gaussian_energy(self.peak_power_w, self.half_width_s)?;
        let sigma_s = ThermalNoise::new(self.noise_equivalent_power, self.window_s)?.delay_std_s(energy)?;
        self.scaled()?.budget(sigma_s)
    }

    fn scaled(&self) -> Result<ScaledPulse> {
        let noise = Range::NotNegative.check("the noise-equivalent power", self.noise_equivalent_power)?;
        let responsivity = Range::Positive.check("the responsivity", self.responsivity)?;
        let peak = Range::Positive.check("the peak power", self.peak_power_w)?;
        let width = Range::Positive.check("the pulse width", self.half_width_s)?;
        Ok(ScaledPulse {
            reach: 0.5 * Range::Positive.check("the window", self.window_s)? / width,
            thermal_density: 0.5 * (noise / peak).powi(2) / width,
            shot_density: ELECTRON_CHARGE / (responsivity * peak * width),
        })
    }
}

/// The pulse as p = exp(−u²), with times u in half-widths and powers in peaks.
struct ScaledPulse {
    /// The window runs from minus this to plus this.
    reach: f64,
    /// Two-sided.
    thermal_density: f64,
    /// Two-sided, at the peak.
    shot_density: f64,
}

impl ScaledPulse {
    /// The integral over the window of an even function of u and p that vanishes with p, by the midpoint rule.
    fn integrate(&self, function: impl Fn(f64, f64) -> f64) -> f64 {
        /// Here p is 1e-28.
        const END_OF_PULSE: f64 = 8.0;
        /// These give seven digits.
        const PANELS: u32 = 2000;
        let step = self.reach.min(END_OF_PULSE) / f64::from(PANELS);
        let times = (0..PANELS).map(|panel| (f64::from(panel) + 0.5) * step);
        2.0 * step * times.map(|time| function(time, (-time * time).exp())).sum::<f64>()
    }

    fn second_moment(&self) -> f64 {
        self.integrate(|time, power| time * time * power)
    }

    fn budget(&self, sigma_s: f64) -> Result<ReceiverBudget> {
        let shortfall = 1.0 - 2.0 * self.second_moment() / self.integrate(|_, power| power);
        let is_cut = shortfall > TOLERATED_SHORTFALL;
        Ok(ReceiverBudget {
            sigma_ps: Range::Positive.check("the error that these settings give", 1e12 * sigma_s)?,
            warnings: if is_cut { vec![ReceiverWarning::CutByWindow { shortfall }] } else { Vec::new() },
        })
    }
}

/// The error to expect in one delay; made by [`ReceiverNoise`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct ReceiverBudget {
    sigma_ps: f64,
    warnings: Vec<ReceiverWarning>,
}

impl ReceiverBudget {
    /// The standard deviation of one delay, in ps.
    pub fn sigma_ps(&self) -> f64 {
        self.sigma_ps
    }

    /// Reasons to doubt it.
    pub fn warnings(&self) -> &[ReceiverWarning] {
        &self.warnings
    }
}

impl fmt::Display for ReceiverBudget {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "σ = {:.4} ps", self.sigma_ps)?;
        self.warnings.iter().try_for_each(|warning| write!(formatter, "\nwarning: {warning}"))
    }
}

/// A reason to doubt a [`ReceiverBudget`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(tag = "kind", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum ReceiverWarning {
    /// The window is under about 4.7 half-widths long.
    #[non_exhaustive]
    CutByWindow {
        /// The fraction by which a first moment reads every difference of delays too small.
        shortfall: f64,
    },
}

impl Explain for ReceiverWarning {
    fn message(&self) -> Message {
        let Self::CutByWindow { shortfall } = self;
        let percent = 100.0 * shortfall;
        Message::new(format!(
            "the window cuts the pulse, so first moments would read the DMGDs {percent:.0} % too small"
        ))
        .with_remedy("make it at least 5 times the pulse's half-width")
    }
}

impl fmt::Display for ReceiverWarning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(formatter)
    }
}

#[cfg(test)]
mod tests;
