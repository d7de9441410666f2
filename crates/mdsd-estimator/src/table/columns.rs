//! A measurement's columns, and their checks.

use stokes_core::message::Remedy;

use super::{Measurement, Shape, phases};
use crate::error::{Range, check_fidelity, check_length};
use crate::place::Place;
use crate::{Error, Result, settings};

/// One entry for each row.
#[derive(Debug, Clone, Default)]
pub(crate) struct Columns {
    pub states: Vec<usize>,
    pub delays: Option<Vec<f64>>,
    pub phases: Option<Vec<f64>>,
    pub launched: Option<Vec<f64>>,
    pub times: Option<Vec<f64>>,
    /// Each row's run, counted from 0. It is empty if no run was joined.
    pub runs: Vec<usize>,
    pub powers: Option<Vec<f64>>,
    pub frequencies: Option<Vec<f64>>,
    pub delay_sigma: Option<Sigma>,
    pub power_sigma: Option<Sigma>,
    pub lines: Option<Vec<u64>>,
    pub shapes: [Option<Vec<f64>>; Shape::ALL.len()],
}

impl Columns {
    pub fn run_of(&self, row: usize) -> usize {
        self.runs.get(row).copied().unwrap_or(0)
    }

    /// How many runs have fewer rows than all before them.
    pub fn small_runs(&self) -> i32 {
        let mut before = 0;
        let is_small = |run: &&[usize]| {
            before += run.len();
            2 * run.len() < before
        };
        self.runs.chunk_by(|a, b| a == b).filter(is_small).count() as i32
    }
}

/// The standard deviation of a column's values.
#[derive(Debug, Clone)]
pub(crate) enum Sigma {
    Common(f64),
    Each(Vec<f64>),
    /// A fraction of each value.
    Relative(f64),
}

impl Sigma {
    /// `values` are those of the rows.
    pub fn of_rows(&self, rows: &[usize], values: &[f64]) -> Vec<f64> {
        /// No meter's noise falls with the reading for ever, and a σ of zero would be an infinite weight.
        const LEAST_SHARE_OF_MEAN: f64 = 1e-3;
        match self {
            Self::Common(sigma) => vec![*sigma; rows.len()],
            Self::Each(sigmas) => select(sigmas, rows),
            Self::Relative(fraction) => {
                let floor = LEAST_SHARE_OF_MEAN * values.iter().filter(|value| !value.is_nan()).sum::<f64>()
                    / values.len() as f64;
                values.iter().map(|value| fraction * value.max(floor)).collect()
            }
        }
    }
}

pub(super) fn select<T: Copy>(column: &[T], rows: &[usize]) -> Vec<T> {
    rows.iter().map(|&row| column[row]).collect()
}

impl Measurement {
    pub(super) fn check(&self) -> Result<()> {
        let columns = &self.columns;
        if self.has_unused_phases() && columns.powers.is_none() {
            let remedy = Some(Remedy::new("pass {}").with(settings::MODULATION));
            return Err(Error::Columns { problem: "phases need their modulation frequency", remedy });
        }
        if let Some(frequency) = self.modulation_thz {
            Range::Positive.check("the modulation frequency", frequency)?;
            columns.phases.as_ref().ok_or(Error::columns("a modulation frequency is given, but no phases"))?;
            phases::check_carrier(columns.frequencies.as_deref().unwrap_or_default(), frequency)?;
        }
        if columns.states.is_empty() || (self.timing_column().is_none() && columns.powers.is_none()) {
            return Err(Error::columns("there is no delay and no power"));
        }
        self.stated_fidelity.map(check_fidelity).transpose()?;
        Range::NotNegative.check("the most MDL in dB", self.most_mdl_db)?;
        self.time_base_error.map(|share| Range::Share.check("the time base's error", share)).transpose()?;
        if let Some(tolerance) = self.carrier_tolerance_thz {
            Range::NotNegative.check("the carriers' tolerance", tolerance)?;
        }
        if let Some(names) = &self.mode_names {
            check_length("names of modes", self.set.modes(), names.len())?;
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
        let timings = self.timing_column();
        let powers = columns.powers.as_deref();
        self.check_column("frequencies", "the frequency", columns.frequencies.as_deref(), Range::Frequency, None)?;
        self.check_column("times", "the time", columns.times.as_deref(), Range::Measured, None)?;
        match self.modulation_thz {
            None => self.check_column("delays", "the delay", timings, Range::Measured, timings)?,
            Some(_) => self.check_column("phases", "the phase", timings, Range::Measured, timings)?,
        }
        self.check_column("powers", "the power", powers, Range::MeasuredPower, powers)?;
        let launched = columns.launched.as_deref().filter(|_| powers.is_some());
        self.check_column("launched powers", "the launched power", launched, Range::Positive, powers)?;
        self.check_column("launched powers", "the launched power", launched, Range::Measured, powers)?;
        for (shape, values) in Shape::ALL.into_iter().zip(&columns.shapes) {
            let Some(values) = values else { continue };
            check_length("values of a pulse's shape", columns.states.len(), values.len())?;
            let (range, requirement) = match shape {
                Shape::WidthPs | Shape::LaunchedWidthPs => (0.0..=1e15, "from 0 to 1e15 ps"),
                Shape::GateWeight => (0.0..=1.0, "from 0 to 1"),
                // Noise may take the share of a weak pulse anywhere.
                Shape::BetweenGates | Shape::InOtherGates => (-1e15..=1e15, "within ±1e15"),
            };
            if let Some(row) = values.iter().position(|value| !value.is_nan() && !range.contains(value)) {
                return Err(Error::Parameter { name: "a value of the pulse's shape", value: values[row], requirement }
                    .at(self.place_of_row(row)));
            }
        }
        self.check_sigma("the delay's σ", columns.delay_sigma.as_ref(), timings)?;
        self.check_sigma("the power's σ", columns.power_sigma.as_ref(), powers)
    }

    /// Whether there are phases where delays would be, and no modulation frequency to turn them into those.
    pub(super) fn has_unused_phases(&self) -> bool {
        self.columns.phases.is_some() && self.timing_column().is_none()
    }

    /// The delays, or the phases that stand for them.
    pub(crate) fn timing_column(&self) -> Option<&[f64]> {
        if self.modulation_thz.is_some() { self.columns.phases.as_deref() } else { self.columns.delays.as_deref() }
    }

    fn check_sigma(&self, name: &'static str, sigma: Option<&Sigma>, readings: Option<&[f64]>) -> Result<()> {
        match sigma {
            Some(Sigma::Common(sigma) | Sigma::Relative(sigma)) => Range::Positive.check(name, *sigma).map(drop),
            Some(Sigma::Each(sigmas)) if readings.is_some() => {
                self.check_column("values of σ", name, Some(sigmas), Range::Positive, readings)
            }
            Some(Sigma::Each(sigmas)) => check_length("values of σ", self.columns.states.len(), sigmas.len()),
            None => Ok(()),
        }
    }

    /// Skips the rows in which the `readings` that the values belong to are blank.
    fn check_column(
        &self,
        plural: &'static str,
        name: &'static str,
        values: Option<&[f64]>,
        range: Range,
        readings: Option<&[f64]>,
    ) -> Result<()> {
        let Some(values) = values else { return Ok(()) };
        check_length(plural, self.columns.states.len(), values.len())?;
        let is_blank = |row: usize| self.has_blanks && readings.is_some_and(|readings| readings[row].is_nan());
        for (row, &value) in values.iter().enumerate().filter(|(row, _)| !is_blank(*row)) {
            range.check(name, value).map_err(|cause| cause.at(self.place_of_row(row)))?;
        }
        Ok(())
    }

    pub(crate) fn label_of(&self, state: usize) -> String {
        let given = self.state_labels.as_ref().and_then(|labels| labels.get(state));
        given.cloned().unwrap_or_else(|| state.saturating_add(1).to_string())
    }

    pub(crate) fn place_of_row(&self, row: usize) -> Place {
        Place {
            frequency_thz: self.columns.frequencies.as_ref().and_then(|column| column.get(row).copied()),
            row: Some(row),
            line: self.columns.lines.as_ref().and_then(|lines| lines.get(row).copied()),
            state: Some(self.label_of(self.columns.states[row])),
            ..Place::default()
        }
    }
}
