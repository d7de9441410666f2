//! `readings.csv`: `state`, then delays and/or powers, with units in the header.

use std::io::{Read, Write};

use crate::error::{at_line, malformed, some_of};
use crate::text::names::{self, is_state, scaled, words};
use crate::text::{self, Layout, Row, Text};
use crate::{Quantity, Readings, Result, limits};

/// The speed of light, in nm·THz.
const LIGHT: f64 = 299_792.458;

/// From a column's unit to that of its [`Quantity`].
#[derive(Clone, Copy)]
enum Conversion {
    PowerOfTen(i32),
    Decibels,
    /// The power of ten to nm.
    Wavelength(i32),
}

impl Conversion {
    fn apply(self, value: f64) -> f64 {
        match self {
            Self::PowerOfTen(exponent) => scaled(value, exponent),
            Self::Decibels => 10_f64.powf(value / 10.0),
            Self::Wavelength(exponent) => LIGHT / scaled(value, exponent),
        }
    }
}

/// One way to name a quantity. The first of `stems` is the usual one.
struct Naming {
    quantity: Quantity,
    stems: &'static [&'static str],
    unit: fn(&str) -> Option<Conversion>,
    example: &'static str,
}

fn time_unit(word: &str) -> Option<Conversion> {
    names::time_exponent(word).map(|exponent| Conversion::PowerOfTen(exponent + 12))
}

const NAMINGS: [Naming; 5] = [
    Naming {
        quantity: Quantity::SigmaPs,
        stems: &[
            "sigma",
            "σ",
            "std",
            "uncertainty",
            "delaysigma",
            "sigmadelay",
            "delaystd",
            "delayerror",
            "delayuncertainty",
        ],
        unit: time_unit,
        example: "sigma_ps",
    },
    Naming {
        quantity: Quantity::DelayPs,
        stems: &["delay", "τ", "tau", "groupdelay", "timedelay", "measureddelay"],
        unit: time_unit,
        example: "delay_ps or Delay (ns)",
    },
    Naming {
        quantity: Quantity::PowerMw,
        stems: &["power", "outputpower", "opticalpower", "receivedpower", "measuredpower"],
        unit: |word| match word {
            "dbm" | "db" => Some(Conversion::Decibels),
            "au" | "linear" => Some(Conversion::PowerOfTen(0)),
            _ => names::power_exponent(word).map(|exponent| Conversion::PowerOfTen(exponent + 3)),
        },
        example: "power_mw, power_dbm or, at any linear scale, power_au",
    },
    Naming {
        quantity: Quantity::FrequencyThz,
        stems: &["frequency", "freq", "carrierfrequency", "opticalfrequency", "laserfrequency"],
        unit: |word| names::frequency_exponent(word).map(|exponent| Conversion::PowerOfTen(exponent - 12)),
        example: "frequency_thz",
    },
    Naming {
        quantity: Quantity::FrequencyThz,
        stems: &["wavelength", "λ", "lambda", "laserwavelength", "wl"],
        unit: |word| names::length_exponent(word).map(|exponent| Conversion::Wavelength(exponent + 9)),
        example: "wavelength_nm",
    },
];

impl Naming {
    fn conversion(&self, name: &str) -> Option<Conversion> {
        let joined = words(name).concat();
        self.stems.iter().find_map(|stem| (self.unit)(joined.strip_prefix(stem)?))
    }

    /// Whether ignoring this column might lose the quantity.
    fn resembles(&self, name: &str) -> bool {
        let words = words(name);
        words.iter().any(|word| self.stems[..3].contains(&word.as_str()))
            || self.stems.contains(&words.concat().as_str())
    }
}

type Columns = [Option<(usize, Conversion)>; 4];

fn find_columns(layout: &Layout) -> Result<Columns> {
    let mut columns = Columns::default();
    for naming in &NAMINGS {
        let column = layout.column(|name| naming.conversion(name).is_some())?;
        let slot = &mut columns[naming.quantity as usize];
        *slot = slot.or(column.and_then(|column| Some((column, naming.conversion(&layout.names[column])?))));
    }
    let unused = || layout.names.iter().filter(|name| NAMINGS.iter().all(|naming| naming.conversion(name).is_none()));
    for naming in NAMINGS.iter().filter(|naming| columns[naming.quantity as usize].is_none()) {
        if let Some(name) = unused().find(|name| naming.resembles(name)) {
            let (stem, example) = (naming.stems[0], naming.example);
            return Err(layout.error(format!(
                "the column {name:?} is not a {stem} with a known unit: name it like {example}, or remove it"
            )));
        }
    }
    Ok(columns)
}

/// A row with NaN for each blank.
struct Entry {
    label: String,
    line: u64,
    values: [f64; 4],
}

/// Reads readings, and converts them to ps, mW and THz.
///
/// The header gives each unit, and a wavelength, in vacuum, may stand for the frequency. A row with
/// a blank or NaN delay or power is dropped, as is a column with no value, each with a
/// [warning](Readings::warnings).
///
/// # Errors
/// [`Line`](crate::Error::Line) for a missing unit, a bad number, a negative linear power, or a σ or
/// frequency that is blank or not positive; [`Format`](crate::Error::Format) if there is no header or
/// no reading; [`TooLarge`](crate::Error::TooLarge) past the [`limits`].
pub fn read_readings(input: impl Read) -> Result<Readings> {
    let text = Text::new(input)?;
    let is_quantity = |name: &String| NAMINGS.iter().any(|n| n.resembles(name) || n.conversion(name).is_some());
    let is_header = |names: &[String]| names.iter().any(|name| is_state(name)) && names.iter().any(is_quantity);
    let no_header = || malformed("found no header: it needs state, and delay_ps or power_mw");
    let layout = text::find_header(&text.head(), is_header).ok_or_else(no_header)?;
    let (state, columns) = (layout.column(is_state)?.ok_or_else(no_header)?, find_columns(&layout)?);
    if columns[..2].iter().all(Option::is_none) {
        return Err(layout.error("the header needs delay_ps or power_mw"));
    }

    let parse = |entries: &mut Vec<Entry>, row: &Row<'_>| {
        let mut values = [f64::NAN; 4];
        for quantity in Quantity::ALL {
            let Some((column, conversion)) = columns[quantity as usize] else { continue };
            let Some(written) = row.optional_number(column)? else { continue };
            let value = if text::is_over_range(written) { written } else { conversion.apply(written) };
            quantity.objection(value).map_or(Ok(()), |cause| Err(row.refuse(column, cause)))?;
            values[quantity as usize] = value;
        }
        entries.push(Entry { label: row.label(state)?, line: row.line, values });
        Ok(())
    };
    let (mut readings, mut values) = (Readings::default(), <[Vec<f64>; 4]>::default());
    for naming in NAMINGS[2..].iter().filter(|naming| columns[naming.quantity as usize].is_none()) {
        let has_its_unit = |name: &&String| matches!(&words(name)[..], [_, .., unit] if (naming.unit)(unit).is_some());
        let warning = |name| format!("the column {name:?} was ignored: if it is the {}, name it so", naming.stems[0]);
        readings.warnings.extend(layout.names.iter().filter(has_its_unit).map(warning));
    }
    text.rows(&layout, parse, |entries| {
        for entry in &entries {
            readings.push(&entry.label, entry.line)?;
            for index in (0..4).filter(|&index| columns[index].is_some()) {
                limits::append(&mut values[index], &[entry.values[index]])?;
            }
        }
        limits::check("readings", readings.len() as u64, limits::MAX_READINGS)
    })?;
    for (index, values) in values.into_iter().enumerate() {
        match columns[index] {
            Some(_) if values.iter().any(|value| !value.is_nan()) => readings.columns[index] = Some(values),
            Some((column, _)) => readings.warnings.push(format!("the column {:?} is empty", layout.names[column])),
            None => {}
        }
    }
    without_blanks(readings)
}

fn without_blanks(all: Readings) -> Result<Readings> {
    let is_blank = |row: usize, quantity| all.values(quantity).is_some_and(|values| values[row].is_nan());
    let (kept, dropped): (Vec<usize>, Vec<usize>) =
        (0..all.len()).partition(|&row| !is_blank(row, Quantity::DelayPs) && !is_blank(row, Quantity::PowerMw));
    if kept.is_empty() || all.columns[..2].iter().all(Option::is_none) {
        return Err(malformed("the file has a header but no complete reading"));
    }
    for quantity in [Quantity::SigmaPs, Quantity::FrequencyThz] {
        if let Some(&row) = kept.iter().find(|&&row| is_blank(row, quantity)) {
            let cause = format!("{} is blank: give it in every row, or remove the column", quantity.header());
            return Err(at_line(all.lines[row], cause));
        }
    }
    if dropped.is_empty() {
        return Ok(all);
    }
    let (labels, positions) = all.label_positions();
    let mut readings = Readings::default();
    kept.iter().try_for_each(|&row| readings.push(&labels[positions[row]], all.lines[row]))?;
    readings.columns =
        all.columns.each_ref().map(|column| Some(column.as_ref()?).map(|v| kept.iter().map(|&row| v[row]).collect()));
    let places = dropped.iter().map(|&row| format!("line {} (state {:?})", all.lines[row], labels[positions[row]]));
    readings.warnings = all.warnings.clone();
    readings.warnings.push(format!("dropped for a blank or NaN reading: {}", some_of(places)));
    Ok(readings)
}

/// Writes readings, with numbers that read back exactly and labels that a spreadsheet does not run.
///
/// # Errors
/// [`Format`](crate::Error::Format) if there is no delay or power; those of `output`.
pub fn write_readings(mut output: impl Write, readings: &Readings) -> Result<()> {
    if readings.is_empty() || readings.columns[..2].iter().all(Option::is_none) {
        return Err(malformed("there is no delay or power to write"));
    }
    let present = Quantity::ALL.into_iter().filter(|&quantity| readings.values(quantity).is_some());
    writeln!(output, "state,{}", present.map(Quantity::header).collect::<Vec<_>>().join(","))?;
    let (labels, positions) = readings.label_positions();
    let cells: Vec<String> = labels.iter().map(|label| text::label_cell(label)).collect();
    text::write_rows(output, readings.len(), 4, |index, row| {
        row.extend_from_slice(cells[positions[index]].as_bytes());
        for values in readings.columns.iter().flatten() {
            row.push(b',');
            text::push_number(row, values[index]);
        }
    })
}
