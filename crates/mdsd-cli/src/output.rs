//! A command's result, as a table for people and an object for programs.

use std::collections::{BTreeMap, HashSet};
use std::io::{BufWriter, ErrorKind, IsTerminal, Write};

use anyhow::Context;
use mdsd_estimator::Results;
use mdsd_estimator::results::without_minus_zero;
use mdsd_io::{Outputs, Saver};
use ndarray::ArrayView2;
use num_complex::Complex64;
use rayon::prelude::*;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use stokes_core::message::{Explain, Message};

use crate::wording::FLAGS;

const FORMAT_VERSION: u32 = 1;
/// As much as a pipe takes at once.
const BUFFER_BYTES: usize = 1 << 16;

pub struct Output {
    is_json: bool,
    saver: Saver,
    /// The command line, for a report.
    command: String,
    /// A person reads a terminal, and a script may read what is piped.
    is_terminal: bool,
    /// As `"name":value`, with commas between. Text is far smaller than a tree of values.
    fields: Vec<u8>,
    lines: Vec<String>,
    /// A sweep as text is larger than its results, so it is written last and piece by piece.
    results: Option<Results>,
    last_line: Option<String>,
    warnings: Vec<String>,
    notes: Vec<String>,
    said: HashSet<String>,
}

impl Output {
    pub fn new(is_json: bool, saver: Saver, command: String) -> Self {
        Self {
            is_json,
            saver,
            command,
            is_terminal: std::io::stdout().is_terminal(),
            fields: Vec::new(),
            lines: Vec::new(),
            results: None,
            last_line: None,
            warnings: Vec::new(),
            notes: Vec::new(),
            said: HashSet::new(),
        }
    }

    pub fn command(&self) -> &str {
        &self.command
    }

    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// The list in which a subcommand declares its files, to check them before any work.
    pub fn files(&self) -> Outputs {
        Outputs::new(self.saver)
    }

    /// One that checks each file as it writes it.
    pub fn saver(&self) -> Saver {
        self.saver
    }

    /// A value for both forms.
    pub fn field(&mut self, name: &str, value: impl Serialize) {
        let value = json!(value);
        let text = match &value {
            Value::String(text) => text.clone(),
            Value::Number(number) if number.is_f64() && self.is_terminal => {
                for_a_person(name, value.as_f64().unwrap_or_default())
            }
            Value::Number(number) if number.is_f64() => {
                format!("{:.6}", without_minus_zero(value.as_f64().unwrap_or_default(), 6))
            }
            Value::Null => "-".to_owned(),
            other => other.to_string(),
        };
        self.line(format!("{name:26}{text}"));
        self.data(name, value);
    }

    pub fn data(&mut self, name: &str, value: impl Serialize) {
        if self.is_json {
            if !self.fields.is_empty() {
                self.fields.push(b',');
            }
            serde_json::to_writer(&mut self.fields, name).expect("a string");
            self.fields.push(b':');
            serde_json::to_writer(&mut self.fields, &value).expect("keys are strings");
        }
    }

    pub fn line(&mut self, line: impl Into<String>) {
        if !self.is_json {
            self.lines.push(line.into());
        }
    }

    /// A line that follows the results.
    pub fn last_line(&mut self, line: String) {
        self.last_line = Some(line);
    }

    /// Lines that are formatted only if they will be shown.
    pub fn lines(&mut self, lines: impl Iterator<Item = String>) {
        if !self.is_json {
            self.lines.extend(lines);
        }
    }

    /// A library's warnings and notes, in the command's words. Each is said once.
    pub fn explain(&mut self, remarks: impl IntoIterator<Item = impl Explain>) {
        for message in remarks.into_iter().map(|remark| remark.message()) {
            let text = message.worded(FLAGS);
            let (name, list) =
                if message.is_note() { ("note", &mut self.notes) } else { ("warning", &mut self.warnings) };
            if self.said.insert(text.clone()) {
                let _ = writeln!(std::io::stderr(), "{name}: {text}");
                list.push(text);
            }
        }
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        self.explain([Message::new(warning)]);
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.explain([Message::new(note).into_note()]);
    }

    /// The results' table, or their `summary` and `points`.
    pub fn results(&mut self, results: Results) {
        self.field("modes", results.mode_count());
        self.data("mode_names", results.mode_names());
        self.data("summary", results.summary());
        self.data("assumptions", results.assumptions());
        self.data("labels", BTreeMap::from_iter(results.labels().iter().cloned()));
        self.results = Some(results);
    }

    pub fn print(mut self) -> anyhow::Result<()> {
        self.data("format_version", FORMAT_VERSION);
        self.data("warnings", self.warnings.clone());
        self.data("notes", self.notes.clone());
        match self.write(&mut BufWriter::with_capacity(BUFFER_BYTES, std::io::stdout().lock())) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            result => result.context("cannot write the result"),
        }
    }

    fn write(&self, out: &mut impl Write) -> std::io::Result<()> {
        if self.is_json {
            out.write_all(b"{")?;
            out.write_all(&self.fields)?;
            if let Some(results) = &self.results {
                out.write_all(br#","points":"#)?;
                write_list(out, results.points())?;
            }
            writeln!(out, "}}")?;
        } else {
            self.lines.iter().try_for_each(|line| writeln!(out, "{line}"))?;
            match &self.results {
                Some(results) if self.is_terminal => write!(out, "{:#}", results.table(FLAGS))?,
                Some(results) => write!(out, "{}", results.table(FLAGS))?,
                None => {}
            }
            self.last_line.iter().try_for_each(|line| writeln!(out, "{line}"))?;
        }
        out.flush()
    }
}

/// Four digits, and the unit that the name ends in.
fn for_a_person(name: &str, value: f64) -> String {
    const UNITS: [(&str, &str); 4] = [("_ps", " ps"), ("_ns", " ns"), ("_s", " s"), ("_db", " dB")];
    let unit = UNITS.iter().find(|(end, _)| name.ends_with(end)).map_or("", |(_, unit)| unit);
    const ROUNDING_ERROR: f64 = 1e-9;
    if value.abs() < ROUNDING_ERROR {
        return format!("0{unit}");
    }
    format!("{value:.*}{unit}", (3.0 - value.abs().log10().floor()).max(0.0) as usize)
}

/// The pool formats a few items while this thread writes the ones before.
fn write_list(out: &mut impl Write, items: &[impl Serialize + Sync]) -> std::io::Result<()> {
    const ITEMS_AT_ONCE: usize = 16;
    let [mut texts, mut earlier] = [(); 2].map(|()| Vec::<Vec<u8>>::new());
    let mut separator = "";
    out.write_all(b"[")?;
    for batch in items.chunks(ITEMS_AT_ONCE).chain([&[][..]]) {
        texts.resize(batch.len(), Vec::new());
        let mut formatted = Ok(());
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                formatted = batch.par_iter().zip(&mut texts).try_for_each(|(item, text)| {
                    text.clear();
                    serde_json::to_writer(text, item)
                });
            });
            earlier.iter().try_for_each(|text| {
                out.write_all(std::mem::replace(&mut separator, ",").as_bytes()).and_then(|()| out.write_all(text))
            })
        })?;
        formatted?;
        std::mem::swap(&mut texts, &mut earlier);
    }
    out.write_all(b"]")
}

/// Jones vectors, one in each row, as lists of [re, im].
pub struct JonesVectors<'a>(pub ArrayView2<'a, Complex64>);

impl Serialize for JonesVectors<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.outer_iter().map(|row| row.to_vec()))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_terminal_shows_four_digits_and_the_unit() {
        let shown = [("sigma_ps", 0.234_567), ("cost", 12_345.678), ("penalty_db", -1e-15), ("duration_s", 170.0)];
        assert_eq!(
            shown.map(|(name, value)| super::for_a_person(name, value)),
            ["0.2346 ps", "12346", "0 dB", "170.0 s"]
        );
    }
}
