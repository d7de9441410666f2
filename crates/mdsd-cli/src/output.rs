//! A command's result, as a table for people and an object for programs.

use std::io::{ErrorKind, Write};

use serde::Serialize;
use serde_json::{Map, Value, json};

const FORMAT_VERSION: u32 = 1;

#[derive(Default)]
pub struct Output {
    fields: Map<String, Value>,
    lines: Vec<String>,
    warnings: Vec<String>,
}

impl Output {
    /// A value for both forms.
    pub fn field(&mut self, name: &str, value: impl Serialize) {
        let value = json!(value);
        let text = match &value {
            Value::String(text) => text.clone(),
            Value::Number(number) if number.is_f64() => format!("{:.6}", value.as_f64().unwrap_or_default()),
            Value::Null => "-".to_owned(),
            other => other.to_string(),
        };
        self.line(format!("{name:26}{text}"));
        self.data(name, value);
    }

    pub fn data(&mut self, name: &str, value: impl Serialize) {
        self.fields.insert(name.to_owned(), json!(value));
    }

    pub fn line(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            let _ = writeln!(std::io::stderr(), "warning: {warning}");
            self.warnings.push(warning);
        }
    }

    pub fn print(mut self, as_json: bool) -> anyhow::Result<()> {
        self.data("format_version", FORMAT_VERSION);
        self.data("warnings", self.warnings.clone());
        let text = if as_json { Value::Object(self.fields).to_string() } else { self.lines.join("\n") };
        match writeln!(std::io::stdout(), "{text}") {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }
}

/// Jones vectors as lists of [re, im].
pub fn jones_vectors(rows: ndarray::ArrayView2<'_, num_complex::Complex64>) -> Vec<Vec<[f64; 2]>> {
    rows.outer_iter().map(|row| row.iter().map(|z| [z.re, z.im]).collect()).collect()
}
