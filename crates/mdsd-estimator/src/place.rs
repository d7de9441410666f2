//! Where in a measurement a warning or an error belongs.

use std::fmt;

/// So few can be read again one by one, and more are given as their range.
const CARRIERS_NAMED: usize = 4;

/// A row of a [`Measurement`](crate::Measurement), some of its carriers, or with no part known the whole of it.
#[derive(Debug, Clone, PartialEq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Place {
    pub(crate) frequency_thz: Option<f64>,
    pub(crate) row: Option<usize>,
    pub(crate) line: Option<u64>,
    pub(crate) state: Option<String>,
    /// The carriers after the first, ascending.
    pub(crate) further_thz: Vec<f64>,
}

impl Place {
    pub(crate) fn carrier(frequency_thz: Option<f64>) -> Self {
        Self { frequency_thz, ..Self::default() }
    }

    pub(crate) fn add_carriers(&mut self, frequencies_thz: impl Iterator<Item = f64>) {
        self.further_thz.extend(frequencies_thz.filter(|&frequency| Some(frequency) != self.frequency_thz));
        self.further_thz.sort_by(f64::total_cmp);
        self.further_thz.dedup();
    }

    /// The carrier frequency, or the first of several.
    pub fn frequency_thz(&self) -> Option<f64> {
        self.frequency_thz
    }

    /// The other carriers at which a warning has the same cause. Its figures are those of the first.
    pub fn further_frequencies_thz(&self) -> &[f64] {
        &self.further_thz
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
            (None, None, Some(first)) => match &self.further_thz[..] {
                [] => write!(formatter, "at {first:.6} THz: "),
                [between @ .., last] if between.len() + 2 <= CARRIERS_NAMED => {
                    write!(formatter, "at {first:.6}")?;
                    between.iter().try_for_each(|frequency| write!(formatter, ", {frequency:.6}"))?;
                    write!(formatter, " and {last:.6} THz: ")
                }
                further @ [.., last] => {
                    write!(formatter, "at {} carriers from {first:.6} to {last:.6} THz: ", further.len() + 1)
                }
            },
            (None, None, None) => Ok(()),
        }
    }
}
