//! What a column of readings can hold.

use stokes_core::marks::is_mark;

use crate::states::LARGEST_WHOLE;
use crate::text::A_MARK;

/// A column of [`Readings`](crate::Readings), with its unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The delay, in ps.
    DelayPs,
    /// The linear power, in mW or at any common scale.
    PowerMw,
    /// The standard deviation of the delay, in ps.
    SigmaPs,
    /// The carrier frequency, in THz.
    FrequencyThz,
    /// The standard deviation of the power, at the power's scale.
    SigmaMw,
    /// The reading's place in the order of the shots: a whole number.
    Step,
    /// When the reading was taken, in seconds from any origin.
    TimeS,
    /// A monitor of the launched power, in mW or at any common scale.
    LaunchedMw,
    /// The phase of a modulation at the frequency F, in radians: −2π F × delay, modulo 2π.
    PhaseRad,
    /// The pulse's rms width, in ps.
    RmsWidthPs,
    /// The launched pulse's.
    LaunchedRmsWidthPs,
    /// The share of the delay that was timed in its mode group's gate.
    GateWeight,
    /// The share of the light between that gate and the one before.
    BetweenGates,
    /// The share in the other groups' gates.
    InOtherGates,
}

impl Quantity {
    pub(super) const COUNT: usize = 14;

    /// In the order of the variants, which is that of the written columns.
    pub(crate) const ALL: [Self; Self::COUNT] = [
        Self::DelayPs,
        Self::PowerMw,
        Self::SigmaPs,
        Self::FrequencyThz,
        Self::SigmaMw,
        Self::Step,
        Self::TimeS,
        Self::LaunchedMw,
        Self::PhaseRad,
        Self::RmsWidthPs,
        Self::LaunchedRmsWidthPs,
        Self::GateWeight,
        Self::BetweenGates,
        Self::InOtherGates,
    ];

    pub(crate) fn header(self) -> &'static str {
        match self {
            Self::DelayPs => "delay_ps",
            Self::PowerMw => "power_mw",
            Self::SigmaPs => "sigma_ps",
            Self::FrequencyThz => "frequency_thz",
            Self::SigmaMw => "sigma_mw",
            Self::Step => "step",
            Self::TimeS => "time_s",
            Self::LaunchedMw => "launched_mw",
            Self::PhaseRad => "phase_rad",
            Self::RmsWidthPs => "rms_width_ps",
            Self::LaunchedRmsWidthPs => "launched_rms_width_ps",
            Self::GateWeight => "gate_weight",
            Self::BetweenGates => "between_gates",
            Self::InOtherGates => "in_other_gates",
        }
    }

    /// Whether a fault in this column refuses the file. Labs' logs have their own columns with the
    /// other names, such as a `step` that holds text, so a fault in those only leaves the column out.
    pub(super) fn is_essential(self) -> bool {
        matches!(self, Self::DelayPs | Self::PowerMw | Self::SigmaPs | Self::FrequencyThz)
    }

    /// Whether it is a reading itself, and not something about one.
    pub(super) fn is_measured(self) -> bool {
        matches!(self, Self::DelayPs | Self::PowerMw | Self::PhaseRad)
    }

    /// Why `value` cannot be this quantity, if it cannot.
    pub(crate) fn objection(self, value: f64) -> Option<&'static str> {
        match self {
            _ if !value.is_finite() => Some("which is out of range: check its unit"),
            _ if is_mark(value) => Some(A_MARK),
            Self::PowerMw if value < 0.0 => Some("but a linear power cannot be negative: if it is in dBm, say so"),
            Self::SigmaPs | Self::FrequencyThz | Self::SigmaMw | Self::LaunchedMw if value <= 0.0 => {
                Some("but it must be positive")
            }
            Self::RmsWidthPs | Self::LaunchedRmsWidthPs if value < 0.0 => Some("but a width cannot be negative"),
            Self::GateWeight if !(0.0..=1.0).contains(&value) => Some("but it must be from 0 to 1"),
            Self::Step if value.fract() != 0.0 || !(0.0..LARGEST_WHOLE).contains(&value) => {
                Some("but a step is a whole number, from 0 up")
            }
            _ => None,
        }
    }
}
