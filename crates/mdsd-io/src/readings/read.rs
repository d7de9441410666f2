//! Reads `readings.csv`: `state`, then delays and/or powers, with units in the header.

use std::io::Read;

use mdsd_estimator::marks::is_mark;
use stokes_core::message::Explain;

use super::columns::{self, Column};
use super::fingerprint::{self, Fingerprint};
use super::{Quantity, Readings};
use crate::error::malformed;
use crate::remark::Remark;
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

/// A row, with NaN for each blank.
struct Entry {
    label: String,
    line: u64,
    values: [f64; Quantity::COUNT],
    fingerprint: Option<Fingerprint>,
}

/// A bad cell in a column that the file can be read without.
struct Fault {
    position: usize,
    error: Error,
}

/// The first fault of each column.
#[derive(Default)]
struct Faults(Vec<Fault>);

impl Faults {
    fn has(&self, position: usize) -> bool {
        self.0.iter().any(|fault| fault.position == position)
    }

    fn note(&mut self, fault: Fault) {
        if !self.has(fault.position) {
            self.0.push(fault);
        }
    }
}

#[derive(Default)]
struct Block {
    entries: Vec<Entry>,
    faults: Faults,
    /// The lines of comments that look like readings.
    skipped: Vec<u64>,
}

/// Reads readings, and converts them to the units of [`Quantity`].
///
/// The header gives each unit, and a wavelength, in vacuum, may stand for the frequency. A row with
/// a blank or NaN delay or power is left out of the accessors, as is a column with no value, each with a
/// [warning](Readings::warnings). So is a column of steps, times, launched powers, phases or σ of the
/// power that has a bad cell, unless the phases are all that was measured.
///
/// # Errors
/// [`Line`](crate::Error::Line) for a missing unit, a bad number, a negative linear power, or a σ or
/// frequency that is blank or not positive; [`Format`](crate::Error::Format) if there is no header or
/// no reading; [`TooLarge`](crate::Error::TooLarge) past the [`limits`].
pub fn read_readings(input: impl Read) -> Result<Readings> {
    let text = Text::new(input)?;
    let no_header = || malformed("found no header: it needs state, and delay_ps or power_mw");
    let layout = find_layout(&text.head()).ok_or_else(no_header)?;
    let state = layout.column(is_state)?.ok_or_else(no_header)?;
    read_rows(text, layout, States::InColumn(state))?.settle_blanks()
}

/// One state's table over frequency, with its blanks yet to be settled. Its own columns of states and steps come first.
pub(crate) fn read_scan(input: impl Read, state: &str, step: Option<u64>) -> Result<Readings> {
    let text = Text::new(input)?;
    let no_header = || malformed("found no header: it needs frequency_thz or wavelength_nm, and delay_ps or power_mw");
    let layout = text::find_header(&text.head(), is_scan_header).ok_or_else(no_header)?;
    let states = layout.column(is_state)?.map_or(States::AllOf(state.to_owned()), States::InColumn);
    let mut readings = read_rows(text, layout, states)?;
    if readings.is_empty() {
        return Err(malformed("the file has a header but no reading"));
    }
    let rows = readings.len();
    if let (Some(step), steps @ None) = (step, &mut readings.columns[Quantity::Step as usize]) {
        *steps = Some(vec![step as f64; rows]);
    }
    Ok(readings)
}

fn read_rows(text: Text<'_>, mut layout: Layout, state: States) -> Result<Readings> {
    layout.passes_comments = true;
    let layout = &layout;
    let mut readings = Readings::default();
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
        block.faults.0.into_iter().for_each(|fault| faults.note(fault));
        block.entries.iter().try_for_each(|entry| header.append(entry, &mut readings))?;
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
pub(crate) fn has_header(input: impl Read) -> bool {
    Text::new(input).is_ok_and(|text| text::find_header(&text.head(), is_header).is_some())
}

fn is_scan_header(names: &[String]) -> bool {
    let is_frequency = |name: &String| columns::names_a_frequency(name);
    names.iter().any(is_frequency) && names.iter().any(|name| !is_frequency(name) && columns::names_a_reading(name))
}

/// Whether the text has a header with a frequency and a reading.
pub(crate) fn has_scan_header(input: impl Read) -> bool {
    Text::new(input).is_ok_and(|text| text::find_header(&text.head(), is_scan_header).is_some())
}

fn find_layout(head: &[Line<'_>]) -> Option<Layout> {
    // A header with no reading that we know is found too, so that the refusal can quote it.
    text::find_header(head, is_header).or_else(|| text::find_header(head, has_state))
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
        let mut values = [f64::NAN; Quantity::COUNT];
        for column in &self.quantities {
            match read_value(row, column, values[Quantity::PowerMw as usize]) {
                Ok(value) => values[column.quantity as usize] = value,
                Err(error) if column.is_strict => return Err(error),
                Err(error) => block.faults.note(Fault { position: column.position, error }),
            }
        }
        let mut fingerprint = None;
        if let Some(position) = self.fingerprint {
            match Fingerprint::read(row, position) {
                Ok(read) => fingerprint = read,
                Err(error) => block.faults.note(Fault { position, error }),
            }
        }
        let label = match &self.state {
            States::InColumn(position) => row.label(*position)?,
            States::AllOf(label) => label.clone(),
        };
        block.entries.push(Entry { label, line: row.line, values, fingerprint });
        Ok(())
    }

    fn append(&self, entry: &Entry, readings: &mut Readings) -> Result<()> {
        for column in &self.quantities {
            let index = column.quantity as usize;
            limits::append(readings.columns[index].get_or_insert_default(), &[entry.values[index]])?;
        }
        if self.fingerprint.is_some() {
            limits::append(readings.fingerprints.get_or_insert_default(), &[entry.fingerprint])?;
        }
        readings.states.push(&entry.label, entry.line)
    }

    /// Removes the columns that are empty or have a fault, each with a warning.
    fn leave_out_unusable(&self, layout: &Layout, faults: &Faults, readings: &mut Readings) {
        for Fault { position, error } in &faults.0 {
            readings
                .remarks
                .push(Remark::FaultyColumn { name: layout.names[*position].clone(), fault: error.message() });
        }
        if self.fingerprint.is_some_and(|position| faults.has(position)) {
            readings.fingerprints = None;
        }
        for column in &self.quantities {
            let values = &mut readings.columns[column.quantity as usize];
            if faults.has(column.position) {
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
