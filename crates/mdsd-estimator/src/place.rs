//! Where in a measurement a warning or an error belongs.

use std::fmt;

/// A row of a [`Measurement`](crate::Measurement), one of its carriers, or with no part known the whole of it.
#[derive(Debug, Clone, PartialEq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Place {
    pub(crate) frequency_thz: Option<f64>,
    pub(crate) row: Option<usize>,
    pub(crate) line: Option<u64>,
    pub(crate) state: Option<String>,
}

impl Place {
    pub(crate) fn carrier(frequency_thz: Option<f64>) -> Self {
        Self { frequency_thz, ..Self::default() }
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.frequency_thz.is_none() && self.row.is_none()
    }

    /// The carrier frequency.
    pub fn frequency_thz(&self) -> Option<f64> {
        self.frequency_thz
    }

    /// The index of the row in the measurement's columns, from 0.
    pub fn row(&self) -> Option<usize> {
        self.row
    }

    /// The row's [line in its file](crate::Measurement::lines).
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// The [label](crate::Measurement::state_labels) of the row's state.
    pub fn state(&self) -> Option<&str> {
        self.state.as_deref()
    }
}

/// The start of a message, such as `line 7: ` or `at 193.400000 THz: `. It is empty for the whole measurement.
impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.line, self.row, self.frequency_thz) {
            (Some(line), _, _) => write!(formatter, "line {line}: "),
            (None, Some(row), _) => write!(formatter, "row {row}: "),
            (None, None, Some(frequency)) => write!(formatter, "at {frequency:.6} THz: "),
            (None, None, None) => Ok(()),
        }
    }
}
