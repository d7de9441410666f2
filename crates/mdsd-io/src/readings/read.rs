//! Reads `readings.csv`: `state`, then delays and/or powers, with units in the header.

use std::collections::BTreeMap;
use std::io::Read;

use stokes_core::marks::is_mark;
use stokes_core::message::Explain;

use super::columns::{self, Column, Renames};
use super::fingerprint::{self, Fingerprint};
use super::{Quantity, Readings};
use crate::error::malformed;
use crate::remark::Remark;
use crate::states::StateColumn;
use crate::text::names::{is_one_of, is_state};
use crate::text::{self, Layout, Line, Row, Text};
use crate::{Error, Result, limits};

/// No bench takes all its readings within this time, so a clock that says so holds something else.
const SHORTEST_RUN_S: f64 = 1e-4;

enum States {
    InColumn(usize),
    AllOf(String),
}

/// Where a file has its columns.
struct Header {
    state: States,
    quantities: Vec<Column>,
    fingerprint: Option<usize>,
}

/// By its position, the first bad cell of each column that the file can be read without.
type Faults = BTreeMap<usize, Error>;

#[derive(Default)]
struct Block {
    states: StateColumn,
    /// By their quantities, with NaN for each blank.
    columns: [Vec<f64>; Quantity::COUNT],
    fingerprints: Vec<Option<Fingerprint>>,
    faults: Faults,
    /// The lines of comments that look like readings.
    skipped: Vec<u64>,
}

/// Reads readings, and converts them to the units of [`Quantity`].
///
/// The header gives each unit, and a wavelength, in vacuum, may stand for the frequency. A row with
/// a blank or NaN delay or power is left out of the accessors, as is a column with no value, each with a
/// [remark](Readings::remarks). So is a column of steps, times, launched powers, phases or σ of the
/// power that has a bad cell, unless the phases are all that was measured.
///
/// # Errors
/// [`Line`](crate::Error::Line) for a missing unit, a bad number, a negative linear power, or a σ or
/// frequency that is blank or not positive; [`Format`](crate::Error::Format) if there is no header or
/// no reading; [`TooLarge`](crate::Error::TooLarge) past the [`limits`].
pub fn read_readings(input: impl Read) -> Result<Readings> {
    read_table(input, &Renames::default())
}

pub(crate) fn read_table(input: impl Read, renames: &Renames) -> Result<Readings> {
    let text = Text::new(input)?;
    let no_header =
        || Error::Format(columns::lacking("state, and delay_ps or power_mw", &text::first_names(&text.head())));
    // A header with no reading that we know is found too, so that the refusal can name its line.
    let find = |test: fn(&[String]) -> bool| text::find_header(&text.head(), |names| test(renames.apply(names)));
    let layout = find(is_header).or_else(|| find(has_state)).ok_or_else(no_header)?;
    let state = layout.column(is_state)?.ok_or_else(no_header)?;
    read_rows(text, layout, States::InColumn(state), renames)?.settle_blanks()
}

/// The layout of one state's table over frequency.
pub(crate) fn find_scan_header(text: &Text<'_>, renames: &Renames) -> Result<Layout> {
    let is_frequency = |name: &String| columns::names_a_frequency(name);
    let is_header = |names: &[String]| {
        names.iter().any(is_frequency) && names.iter().any(|name| !is_frequency(name) && columns::names_a_reading(name))
    };
    let (head, needs) = (text.head(), "frequency_thz or wavelength_nm, and delay_ps or power_mw");
    text::find_header(&head, |names| is_header(renames.apply(names)))
        .ok_or_else(|| Error::Format(columns::lacking(needs, &text::first_names(&head))))
}

/// Such a table, with its blanks yet to be settled. Its own columns of states and steps come first.
pub(crate) fn read_scan(input: impl Read, state: &str, step: Option<u64>, renames: &Renames) -> Result<Readings> {
    let text = Text::new(input)?;
    let layout = find_scan_header(&text, renames)?;
    let states = layout.column(is_state)?.map_or(States::AllOf(state.to_owned()), States::InColumn);
    let mut readings = read_rows(text, layout, states, renames)?;
    if readings.is_empty() {
        return Err(malformed("the file has a header but no reading"));
    }
    let rows = readings.len();
    if let (Some(step), steps @ None) = (step, &mut readings.columns[Quantity::Step as usize]) {
        *steps = Some(vec![step as f64; rows]);
    }
    Ok(readings)
}

fn read_rows(text: Text<'_>, mut layout: Layout, state: States, renames: &Renames) -> Result<Readings> {
    layout.passes_comments = true;
    let layout = &layout;
    let mut readings = Readings::default();
    renames.check(&layout.names, &mut readings.remarks)?;
    let header = Header {
        state,
        quantities: columns::find(&layout.names, &|message| layout.error(message), &mut readings.remarks)?,
        fingerprint: layout.names.iter().position(|name| is_one_of(name, &[fingerprint::HEADER])),
    };

    // A setting above a table of two columns has a word and a number too.
    let is_stray_row = |line: &&Line<'_>| {
        let cells = line.names(layout.delimiter);
        header.is_reading(&cells, layout) && (cells.len() > 2 || cells.iter().all(|cell| text::is_number(cell)))
    };
    let mut skipped: Vec<u64> =
        layout.preamble(&text.head()).iter().filter(is_stray_row).map(|line| line.number).collect();
    let mut faults = Faults::default();
    let parse = |block: &mut Block, row: &Row<'_>| match &row.comment {
        Some(cells) => {
            block.skipped.extend(header.is_reading(cells, layout).then_some(row.line));
            Ok(())
        }
        None => header.read(row, block),
    };
    text.rows(layout, parse, |block| {
        limits::append(&mut skipped, &block.skipped)?;
        header.append(&block, &mut readings)?;
        block.faults.into_iter().for_each(|(position, error)| _ = faults.entry(position).or_insert(error));

        limits::check("readings", readings.len() as u64, limits::MAX_READINGS)
    })?;
    header.leave_out_unusable(layout, &faults, &mut readings);
    let frequencies = readings.values(Quantity::FrequencyThz).unwrap_or_default();
    columns::check_carriers(&layout.names, &header.quantities, frequencies).map_err(|message| layout.error(message))?;
    readings.remarks.extend((!skipped.is_empty()).then_some(Remark::SkippedRows { lines: skipped }));
    warn_of_a_stopped_clock(&mut readings);
    Ok(readings)
}

fn has_state(names: &[String]) -> bool {
    names.len() > 1 && names.iter().any(|name| is_state(name))
}

fn is_header(names: &[String]) -> bool {
    has_state(names) && names.iter().any(|name| columns::names_a_reading(name))
}

/// Whether the text has a header with a state and a reading, whatever its rows hold.
#[cfg(feature = "xlsx")]
pub(crate) fn has_header(input: impl Read) -> bool {
    Text::new(input).is_ok_and(|text| text::find_header(&text.head(), |names| is_header(names)).is_some())
}

fn read_value(row: &Row<'_>, column: &Column, power_mw: f64) -> Result<f64> {
    let Some(written) = row.optional_number(column.position)? else { return Ok(f64::NAN) };
    let value = if is_mark(written) { written } else { column.conversion.apply(written, power_mw) };
    match column.quantity.objection(value) {
        // NaN is a σ in dB of a blank power.
        Some(cause) if !value.is_nan() => Err(row.refuse(column.position, cause)),
        _ => Ok(value),
    }
}

/// A cell's value, or else `None` and its error among the `faults`.
fn or_fault<T>(read: Result<T>, position: usize, faults: &mut Faults) -> Option<T> {
    read.map_err(|error| _ = faults.entry(position).or_insert(error)).ok()
}

impl Header {
    /// Whether the cells of a line that is not read have a state and a reading in their places.
    fn is_reading(&self, cells: &[String], layout: &Layout) -> bool {
        let has_state = match self.state {
            States::InColumn(position) => cells.get(position).is_some_and(|cell| !cell.is_empty()),
            States::AllOf(_) => cells.iter().all(|cell| cell.is_empty() || text::is_number(cell)),
        };
        let mut measured = self.quantities.iter().filter(|column| column.quantity.is_measured());
        cells.len() <= layout.names.len()
            && has_state
            && measured.any(|column| cells.get(column.position).is_some_and(|cell| text::is_number(cell)))
    }

    fn read(&self, row: &Row<'_>, block: &mut Block) -> Result<()> {
        let mut power_mw = f64::NAN;
        for column in &self.quantities {
            let value = match read_value(row, column, power_mw) {
                Err(error) if column.is_strict => return Err(error),
                read => or_fault(read, column.position, &mut block.faults).unwrap_or(f64::NAN),
            };
            power_mw = if column.quantity == Quantity::PowerMw { value } else { power_mw };
            block.columns[column.quantity as usize].push(value);
        }
        if let Some(position) = self.fingerprint {
            block.fingerprints.push(or_fault(Fingerprint::read(row, position), position, &mut block.faults).flatten());
        }
        match &self.state {
            States::InColumn(position) => block.states.push(&row.label(*position)?, row.line),
            States::AllOf(label) => block.states.push(label, row.line),
        }
    }

    fn append(&self, block: &Block, readings: &mut Readings) -> Result<()> {
        for index in self.quantities.iter().map(|column| column.quantity as usize) {
            limits::append(readings.columns[index].get_or_insert_default(), &block.columns[index])?;
        }
        if self.fingerprint.is_some() {
            limits::append(readings.fingerprints.get_or_insert_default(), &block.fingerprints)?;
        }
        readings.states.append(&block.states)
    }

    /// Removes the columns that are empty or have a fault, each with a warning.
    fn leave_out_unusable(&self, layout: &Layout, faults: &Faults, readings: &mut Readings) {
        for (&position, error) in faults {
            let name = layout.names[position].clone();
            readings.remarks.push(Remark::FaultyColumn { name, fault: error.message() });
        }
        if self.fingerprint.is_some_and(|position| faults.contains_key(&position)) {
            readings.fingerprints = None;
        }
        for column in &self.quantities {
            let values = &mut readings.columns[column.quantity as usize];
            if faults.contains_key(&column.position) {
                *values = None;
            } else if values.iter().flatten().all(|value| value.is_nan()) {
                *values = None;
                readings.remarks.push(Remark::EmptyColumn { name: layout.names[column.position].clone() });
            }
        }
    }
}

/// A column `time_s` in a file with no delays may be the delays.
fn warn_of_a_stopped_clock(readings: &mut Readings) {
    let (Some(times), None) = (readings.values(Quantity::TimeS), readings.values(Quantity::DelayPs)) else { return };
    let earliest = times.iter().copied().fold(f64::INFINITY, f64::min);
    let span = times.iter().copied().fold(earliest, f64::max) - earliest;
    if span > 0.0 && span < SHORTEST_RUN_S {
        readings.remarks.push(Remark::ShortRun { span_s: span });
    }
}
