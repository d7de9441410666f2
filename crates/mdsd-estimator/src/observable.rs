//! The two things that a bench reads.

use std::fmt;

/// What a reading measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Observable {
    /// A pulse's delay.
    Delay,
    /// A power, or a pulse's energy.
    Power,
}

impl fmt::Display for Observable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Delay => "delay",
            Self::Power => "power",
        })
    }
}
