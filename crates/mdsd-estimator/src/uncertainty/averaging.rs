//! What a short pulse averages of the fiber over its spectrum: section II-F of the paper.
//!
//! A reading gives the mean of the delay operator T over the spectrum, and a width the mean of T². What the second has beyond the
//! square of the first is D², by which T varies. For modes that couple strongly, with an rms delay R and a spectrum of the rms width
//! Ω, D = R²Ω. A delay at the carrier then differs from the mean by up to 1.5 D²/R, which is from simulated fibers.
//!
//! A chirp C ties a pulse's frequencies to its times, whatever its length. A loss that changes with the frequency then moves a first moment by
//! (C/2)⟨W_ω⟩/⟨W⟩. The widths show that chirp, since it adds C⟨T_ω⟩ to their squares, and T_ω has the rms R².

use ndarray::Array1;

use super::BiasBound;

/// A spectrum is taken to be this many times as wide as the pulse's duration calls for, as under a chirp of 2.8.
pub(crate) const USUAL_BROADENING: f64 = 3.0;
/// If the widths prove more, it may be this many. What even that does not explain is a dispersion, or a difference of two receivers.
const MOST_BROADENING: f64 = 30.0;
const ERROR_PER_VARIATION: f64 = 1.5;

/// What the pulses' widths show, in ps and ps².
#[derive(Debug, Clone, Copy)]
pub(crate) struct Widths {
    /// The launched pulse's rms duration.
    pub duration: f64,
    /// The mean square of the delays among the modes that may couple.
    pub coupled: f64,
    /// Bounds on D². The lower one counts either sign, since dispersion can shorten a chirped pulse.
    pub proven: f64,
    pub most: f64,
    /// How far a chirp may move a DMGD.
    pub of_chirp: f64,
}

/// The default is that of long pulses.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Averaging {
    /// How far a DMGD may be off, and that over the rms of those that couple.
    pub margin_ps: f64,
    pub share: f64,
    rms_ps: f64,
    is_of_chirp: bool,
    pub hidden: HiddenCoupling,
}

/// Check states see a coupling between groups only as far as it stays over the spectrum.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct HiddenCoupling {
    /// The square that they miss over the one that they see, and the most that the widths allow for it.
    pub ratio: f64,
    pub most: f64,
    /// The weight of any gates, and what the light between them allows.
    pub gate_weight: f64,
    pub between_gates: f64,
}

impl HiddenCoupling {
    /// On Σⱼ |Xᵢⱼ|², from the bound that the check states give, and from what their noise could hide.
    pub fn bound(self, seen: f64, of_noise: f64) -> f64 {
        (1.0 - self.gate_weight) * (seen + (self.ratio * (seen + of_noise)).min(self.most))
            + self.gate_weight * self.between_gates
    }
}

impl Widths {
    /// That of a spectrum which is no wider than the duration calls for, in rad/ps.
    pub fn least_spectrum(self) -> f64 {
        0.5 / self.duration
    }

    /// D² = R⁴Ω², where R² is D² more than the fitted mean square.
    fn variation_for(self, broadening: f64) -> f64 {
        let share = self.coupled * (broadening * self.least_spectrum()).powi(2);
        if share < 1.0 { self.coupled * share / (1.0 - share) } else { f64::INFINITY }
    }

    pub fn averaging(self, hidden: HiddenCoupling) -> Averaging {
        let [usual, widest] = [USUAL_BROADENING, MOST_BROADENING].map(|broadening| self.variation_for(broadening));
        let variation = self.most.min(if self.proven > 0.0 && self.proven < widest { widest } else { usual });
        // The variation may all lie among a few close modes, whose rms delay need only be enough to cause it.
        let (whole, rms_ps) = ((self.coupled + variation).sqrt(), self.coupled.sqrt());
        let scale = whole.min((variation.sqrt() / self.least_spectrum()).sqrt());
        let margin = if variation > 0.0 { ERROR_PER_VARIATION * variation / scale } else { 0.0 };
        Averaging {
            is_of_chirp: self.of_chirp > margin,
            share: margin / scale.min(rms_ps).max(f64::MIN_POSITIVE.sqrt()),
            margin_ps: margin.hypot(self.of_chirp),
            rms_ps: whole,
            hidden,
        }
    }
}

/// It is independent of the errors that give an interval this half-width, so it adds as a square.
fn added(margin: f64, half_width: f64) -> f64 {
    if half_width.is_finite() { margin.hypot(half_width) - half_width } else { 0.0 }
}

impl Averaging {
    pub fn of_delays(self, half_widths: &Array1<f64>) -> BiasBound {
        BiasBound::within(half_widths.mapv(|half_width| added(self.margin_ps, half_width)))
    }

    /// W turns with the frequency as T does, and so loses the same share of its contrast, whose relative half-width is given.
    pub fn of_transmissions(self, half_width: f64, count: usize) -> BiasBound {
        let factor = 1.0 + added(self.share, half_width);
        BiasBound::scaled([factor.recip(), factor], count)
    }

    /// The full width at half maximum of a pulse that would leave a margin of half of this half-width. No length helps against a chirp.
    pub fn needed_pulse_ps(self, half_width: f64) -> Option<f64> {
        const FWHM_PER_RMS: f64 = 2.355;
        let spectrum = (0.5 * half_width / (ERROR_PER_VARIATION * self.rms_ps.powi(3))).sqrt();
        Some(FWHM_PER_RMS * 0.5 * USUAL_BROADENING / spectrum).filter(|width| width.is_normal() && !self.is_of_chirp)
    }
}
