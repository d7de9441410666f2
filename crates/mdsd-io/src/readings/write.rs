//! Writes `readings.csv`.

use std::io::Write;

use super::{Quantity, Readings, fingerprint};
use crate::error::malformed;
use crate::{Result, text};

/// Unlike an empty cell, this is a number to `numpy.loadtxt`.
const BLANK: &[u8] = b"NaN";

/// Writes readings, with numbers that read back exactly and labels that a spreadsheet does not run.
///
/// # Errors
/// [`Format`](crate::Error::Format) if there is no delay, phase or power; those of `output`.
pub fn write_readings(mut output: impl Write, readings: &Readings) -> Result<()> {
    let readings = readings.all_rows();
    if readings.is_empty() || readings.measured().is_empty() {
        return Err(malformed("there is no delay or power to write"));
    }
    let columns =
        Vec::from_iter(Quantity::ALL.into_iter().filter_map(|quantity| Some((quantity, readings.values(quantity)?))));
    let mut names: Vec<&str> = columns.iter().map(|(quantity, _)| quantity.header()).collect();
    if readings.fingerprints.is_some() {
        names.push(fingerprint::HEADER);
    }
    writeln!(output, "state,{}", names.join(","))?;

    let push_label = readings.states.cell_writer();
    text::write_rows(output, readings.len(), names.len(), |row, bytes| {
        push_label(row, bytes);
        for &(quantity, values) in &columns {
            bytes.push(b',');
            match values[row] {
                blank if blank.is_nan() => bytes.extend_from_slice(BLANK),
                step if quantity == Quantity::Step => bytes.extend_from_slice(step.to_string().as_bytes()),
                value => text::push_number(bytes, value),
            }
        }
        if let Some(fingerprints) = &readings.fingerprints {
            bytes.push(b',');
            match fingerprints[row] {
                Some(fingerprint) => bytes.extend_from_slice(fingerprint.number().to_string().as_bytes()),
                None => bytes.extend_from_slice(BLANK),
            }
        }
    })
}
