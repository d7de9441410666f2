//! `readings.csv`: `state`, then delays and/or powers, with units in the header.

use std::io::{Read, Write};

use crate::Result;
use crate::error::malformed;
use crate::table::{Table, label_cell};

/// One row of a readings file. A quantity is `None` if the file has no column for it.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Reading {
    /// The label of the launched state.
    pub state: String,
    /// The delay, in ps.
    pub delay_ps: Option<f64>,
    /// The power, in mW.
    pub power_mw: Option<f64>,
    /// The standard deviation of the delay, in ps.
    pub sigma_ps: Option<f64>,
    /// The carrier frequency, in THz.
    pub frequency_thz: Option<f64>,
    /// The line it was read from; not written.
    pub line: u64,
}

type Conversion = fn(f64) -> f64;
/// A column name's stem, its unit, and the conversion to our unit.
type Spelling = (&'static str, &'static str, Conversion);

fn times(stem: &'static str) -> [Spelling; 6] {
    [
        (stem, "ps", |t| t),
        (stem, "fs", |t| t / 1e3),
        (stem, "ns", |t| t * 1e3),
        (stem, "us", |t| t * 1e6),
        (stem, "ms", |t| t * 1e9),
        (stem, "s", |t| t * 1e12),
    ]
}

const POWERS: [Spelling; 4] = [
    ("power", "mw", |p| p),
    ("power", "uw", |p| p / 1e3),
    ("power", "w", |p| p * 1e3),
    ("power", "dbm", |p| 10_f64.powf(p / 10.0)),
];
const FREQUENCIES: [Spelling; 4] = [
    ("frequency", "thz", |f| f),
    ("frequency", "ghz", |f| f / 1e3),
    ("frequency", "hz", |f| f / 1e12),
    ("wavelength", "nm", |l| 299_792.458 / l),
];

fn find_quantity(table: &Table<impl Read>, spellings: &[Spelling]) -> Result<Option<(usize, Conversion)>> {
    let names: Vec<String> = spellings.iter().map(|(stem, unit, _)| format!("{stem}_{unit}")).collect();
    let found = table.find(&names.iter().map(String::as_str).collect::<Vec<_>>())?;
    let lookalike = table.header.iter().find(|name| spellings.iter().any(|spelling| name.starts_with(spelling.0)));
    match (found, lookalike) {
        (None, Some(name)) => {
            Err(table.error(format!("the column {name:?} has no known unit: name it one of {}", names.join(", "))))
        }
        _ => Ok(found.map(|(column, spelling)| (column, spellings[spelling].2))),
    }
}

/// Reads readings, and converts them to ps, mW and THz.
///
/// # Errors
/// [`Line`](crate::Error::Line) for a missing column or unit, a bad number, a negative power, or a σ
/// or frequency that is not positive; [`Format`](crate::Error::Format) if there are no readings.
pub fn read_readings(input: impl Read) -> Result<Vec<Reading>> {
    let mut table = Table::new(input)?;
    let (delay, sigma) = (find_quantity(&table, &times("delay"))?, find_quantity(&table, &times("sigma"))?);
    let (power, frequency) = (find_quantity(&table, &POWERS)?, find_quantity(&table, &FREQUENCIES)?);
    let (Some((state, _)), Some(_)) = (table.find(&["state"])?, delay.or(power)) else {
        return Err(table.error("the header needs state, and delay_ps or power_mw, separated by commas"));
    };
    let mut readings = Vec::new();
    while table.advance()? {
        let read = |quantity: Option<(usize, Conversion)>, least: f64| {
            let Some((column, convert)) = quantity else { return Ok(None) };
            let value = convert(table.number(column)?);
            if value >= least && value.is_finite() {
                return Ok(Some(value));
            }
            Err(table.error(format!(
                "{} cannot be {}: check its sign and unit",
                table.header[column],
                table.text(column)?
            )))
        };
        readings.push(Reading {
            state: table.label(state)?,
            delay_ps: read(delay, f64::MIN)?,
            power_mw: read(power, 0.0)?,
            sigma_ps: read(sigma, f64::MIN_POSITIVE)?,
            frequency_thz: read(frequency, f64::MIN_POSITIVE)?,
            line: table.line(),
        });
    }
    if readings.is_empty() { Err(malformed("the file has a header but no readings")) } else { Ok(readings) }
}

/// Writes readings, with numbers that read back exactly.
///
/// # Errors
/// [`Format`](crate::Error::Format) unless all have the same quantities; those of `output`.
pub fn write_readings(mut output: impl Write, readings: &[Reading]) -> Result<()> {
    let values = |reading: &Reading| [reading.delay_ps, reading.power_mw, reading.sigma_ps, reading.frequency_thz];
    let present = |reading: &Reading| values(reading).map(|value| value.is_some());
    let columns = readings.first().map(present).unwrap_or_default();
    if readings.iter().any(|reading| present(reading) != columns) {
        return Err(malformed("the readings do not all have the same quantities"));
    }
    let names = [",delay_ps", ",power_mw", ",sigma_ps", ",frequency_thz"].into_iter().zip(columns);
    writeln!(output, "state{}", names.filter(|name| name.1).map(|name| name.0).collect::<String>())?;
    for reading in readings {
        let cells: String = values(reading).into_iter().flatten().map(|value| format!(",{value:?}")).collect();
        writeln!(output, "{}{cells}", label_cell(&reading.state))?;
    }
    Ok(())
}
