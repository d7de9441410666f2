//! A measurement's columns, and their checks.

use super::{Measurement, Place};
use crate::error::{Range, check_length};
use crate::{Error, Result};

/// One entry for each row.
#[derive(Debug, Clone, Default)]
pub(super) struct Columns {
    pub states: Vec<usize>,
    pub delays: Option<Vec<f64>>,
    pub powers: Option<Vec<f64>>,
    pub frequencies: Option<Vec<f64>>,
    pub delay_sigma: Option<Sigma>,
    pub power_sigma: Option<Sigma>,
    pub lines: Option<Vec<u64>>,
}

/// The standard deviation of a column's values.
#[derive(Debug, Clone)]
pub(super) enum Sigma {
    Common(f64),
    Each(Vec<f64>),
}

impl Sigma {
    pub fn of_rows(&self, rows: &[usize]) -> Vec<f64> {
        match self {
            Self::Common(sigma) => vec![*sigma; rows.len()],
            Self::Each(sigmas) => select(sigmas, rows),
        }
    }
}

pub(super) fn select<T: Copy>(column: &[T], rows: &[usize]) -> Vec<T> {
    rows.iter().map(|&row| column[row]).collect()
}

impl Measurement {
    pub(super) fn check(&self) -> Result<()> {
        let columns = &self.columns;
        if columns.states.is_empty() || (columns.delays.is_none() && columns.powers.is_none()) {
            return Err(Error::NoReadings);
        }
        if let Some(labels) = &self.state_labels {
            check_length("labels of states", self.set.shots(), labels.len())?;
        }
        if let Some(lines) = &columns.lines {
            check_length("lines", columns.states.len(), lines.len())?;
        }
        if let Some(row) = columns.states.iter().position(|&state| state >= self.set.shots()) {
            let value = columns.states[row] as f64;
            let cause =
                Error::Parameter { name: "the state's index", value, requirement: "below the number of states" };
            return Err(cause.at(self.place_of_row(row)));
        }
        self.check_column("frequencies", "the frequency", columns.frequencies.as_deref(), Range::Finite)?;
        self.check_column("delays", "the delay", columns.delays.as_deref(), Range::Finite)?;
        self.check_column("powers", "the power", columns.powers.as_deref(), Range::NotNegative)?;
        self.check_sigma("the delay's σ", columns.delay_sigma.as_ref())?;
        self.check_sigma("the power's σ", columns.power_sigma.as_ref())
    }

    fn check_sigma(&self, name: &'static str, sigma: Option<&Sigma>) -> Result<()> {
        match sigma {
            None => Ok(()),
            Some(Sigma::Common(sigma)) => Range::Positive.check(name, *sigma).map(drop),
            Some(Sigma::Each(sigmas)) => self.check_column("values of σ", name, Some(sigmas), Range::Positive),
        }
    }

    fn check_column(
        &self,
        plural: &'static str,
        name: &'static str,
        values: Option<&[f64]>,
        range: Range,
    ) -> Result<()> {
        let Some(values) = values else { return Ok(()) };
        check_length(plural, self.columns.states.len(), values.len())?;
        for (row, &value) in values.iter().enumerate() {
            range.check(name, value).map_err(|cause| cause.at(self.place_of_row(row)))?;
        }
        Ok(())
    }

    pub(super) fn label_of(&self, state: usize) -> String {
        let given = self.state_labels.as_ref().and_then(|labels| labels.get(state));
        given.cloned().unwrap_or_else(|| state.saturating_add(1).to_string())
    }

    pub(super) fn place_of_row(&self, row: usize) -> Place {
        Place {
            frequency_thz: self.columns.frequencies.as_ref().and_then(|column| column.get(row).copied()),
            row: Some(row),
            line: self.columns.lines.as_ref().and_then(|lines| lines.get(row).copied()),
            state: Some(self.label_of(self.columns.states[row])),
        }
    }
}
