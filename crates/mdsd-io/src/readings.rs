//! Readings as columns, and their match to the states of a set.

use std::collections::HashMap;

use crate::error::{at_line, malformed, some_of};
use crate::text::{Mark, OVER_RANGE, decode, is_over_range, parse_real};
use crate::{LabelledSet, Result};

/// A column of [`Readings`], with its unit.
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
}

impl Quantity {
    pub(crate) const ALL: [Self; 4] = [Self::DelayPs, Self::PowerMw, Self::SigmaPs, Self::FrequencyThz];

    pub(crate) fn header(self) -> &'static str {
        ["delay_ps", "power_mw", "sigma_ps", "frequency_thz"][self as usize]
    }

    /// Why `value` cannot be this quantity, if it cannot.
    pub(crate) fn objection(self, value: f64) -> Option<&'static str> {
        match self {
            _ if !value.is_finite() => Some("which is out of range: check its unit"),
            _ if is_over_range(value) => Some(OVER_RANGE),
            Self::PowerMw if value < 0.0 => Some("but a linear power cannot be negative: if it is in dBm, say so"),
            Self::SigmaPs | Self::FrequencyThz if value <= 0.0 => Some("but it must be positive"),
            _ => None,
        }
    }
}

/// The rows of a readings file, each with the label of its state. Rows may repeat a state.
///
/// ```
/// use mdsd_io::{Quantity, Readings};
/// let readings = Readings::new(["H", "V", "H"])?.with(Quantity::DelayPs, vec![1.0, -1.0, 1.1])?;
/// assert_eq!(readings.states().nth(2), Some("H"));
/// # Ok::<(), mdsd_io::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Readings {
    /// Each label once, and its position.
    labels: Vec<String>,
    positions: HashMap<String, usize>,
    /// For each row, its label's position.
    states: Vec<usize>,
    pub(crate) columns: [Option<Vec<f64>>; 4],
    pub(crate) lines: Vec<u64>,
    pub(crate) warnings: Vec<String>,
}

impl Readings {
    /// One row for each of these labels, with no quantity yet.
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) for a label that a file would not give back: one that is
    /// empty, over 1000 bytes, not text, or padded with white space.
    pub fn new(states: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let mut readings = Self::default();
        states.into_iter().zip(2..).try_for_each(|(label, line)| readings.push(label.as_ref(), line))?;
        let is_kept = |label: &&String| {
            let quoted = format!("\"{}\"", label.replace('"', "\"\""));
            (1..=1000).contains(&label.len()) && !label.contains('\0') && decode(quoted.as_bytes()) == **label
        };
        match readings.labels.iter().find(|label| !is_kept(label)) {
            Some(label) => Err(malformed(format!("the label {label:?} is empty, too long, padded or not text"))),
            None => Ok(readings),
        }
    }

    pub(crate) fn push(&mut self, label: &str, line: u64) -> Result<()> {
        let position = self.positions.get(label).copied().unwrap_or_else(|| {
            self.positions.insert(label.to_owned(), self.labels.len());
            self.labels.push(label.to_owned());
            self.labels.len() - 1
        });
        crate::limits::append(&mut self.states, &[position])?;
        crate::limits::append(&mut self.lines, &[line])
    }

    /// Sets a quantity for every row.
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) for a wrong length, a value that is not finite, a negative
    /// power, or a σ or frequency that is not positive.
    pub fn with(mut self, quantity: Quantity, values: Vec<f64>) -> Result<Self> {
        let name = quantity.header();
        if values.len() != self.len() {
            return Err(malformed(format!("got {} values of {name} for {} rows", values.len(), self.len())));
        }
        if let Some((value, cause)) = values.iter().find_map(|&value| Some((value, quantity.objection(value)?))) {
            return Err(malformed(format!("{name} is {value}, {cause}")));
        }
        self.columns[quantity as usize] = Some(values);
        Ok(self)
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.states.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.states.is_empty()
    }

    /// Each row's label.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &str> {
        self.states.iter().map(|&position| self.labels[position].as_str())
    }

    /// Each row's value of a quantity, if the rows have it.
    pub fn values(&self, quantity: Quantity) -> Option<&[f64]> {
        self.columns[quantity as usize].as_deref()
    }

    /// Each row's line in its file, from 1.
    pub fn lines(&self) -> &[u64] {
        &self.lines
    }

    /// What was dropped on the way in.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// For each row, the index of its state in [`all_states`](stokes_core::LaunchSet::all_states).
    ///
    /// A label that matches none exactly may match as a whole number, so `7.0` and `007` are `7`.
    ///
    /// # Errors
    /// [`Line`](crate::Error::Line) for a label that the set does not have.
    pub fn schedule(&self, set: &LabelledSet) -> Result<Vec<usize>> {
        let whole = |label: &str| parse_real(label, Mark::Mixed).ok().filter(|x| x.fract() == 0.0 && x.abs() < 1e15);
        let by_label: HashMap<&str, usize> = set.labels().iter().map(String::as_str).zip(0..).collect();
        let mut by_number = HashMap::new();
        if self.labels.iter().any(|label| !by_label.contains_key(label.as_str())) {
            for (number, index) in set.labels().iter().zip(0..).filter_map(|(label, k)| Some((whole(label)?, k))) {
                by_number.entry(number as i64).and_modify(|shared| *shared = None).or_insert(Some(index));
            }
        }
        let find = |label: &String| {
            by_label.get(label.as_str()).copied().or_else(|| *by_number.get(&(whole(label)? as i64))?)
        };
        let indices: Vec<Option<usize>> = self.labels.iter().map(find).collect();
        let index_of = |(&position, &line): (&usize, &u64)| {
            indices[position].ok_or_else(|| {
                let (label, known) = (&self.labels[position], some_of(set.labels().iter().map(|l| format!("{l:?}"))));
                at_line(line, format!("the launch file has no state {label:?}: its states are {known}"))
            })
        };
        self.states.iter().zip(&self.lines).map(index_of).collect()
    }

    pub(crate) fn label_positions(&self) -> (&[String], &[usize]) {
        (&self.labels, &self.states)
    }
}

/// Compares labels and values, and not lines or warnings.
impl PartialEq for Readings {
    fn eq(&self, other: &Self) -> bool {
        self.states().eq(other.states()) && self.columns == other.columns
    }
}
