//! One row of data, and the messages about its cells.

use std::borrow::Cow;

use num_complex::Complex64;

use super::number::Refusal;
use super::write::looks_like_formula;
use super::{Delimiter, Layout, Line, Mark, decode, is_missing, is_number, parse_complex, parse_real};
use crate::error::at_line;
use crate::{Error, Result};

pub(crate) struct Row<'a> {
    layout: &'a Layout,
    cells: Vec<&'a [u8]>,
    pub(crate) line: u64,
}

impl<'a> Row<'a> {
    pub(super) fn new(layout: &'a Layout) -> Self {
        Self { layout, cells: Vec::new(), line: 0 }
    }

    /// Refuses a row whose cells may have slipped into other columns.
    #[inline]
    pub(super) fn load(&mut self, line: Line<'a>) -> Result<()> {
        self.line = line.number;
        line.split_into(self.layout.delimiter, &mut self.cells);
        let (cells, columns) = (self.cells.len(), self.layout.names.len());
        let holds_number = |cell: &&[u8]| !cell.is_empty() && parse_complex(&decode(cell), Mark::Any).is_ok();
        let remedy = match self.layout.delimiter {
            _ if cells == columns => return Ok(()),
            Delimiter::Space if cells < columns => "between spaces, write NaN for a blank",
            _ if !self.cells.iter().skip(columns).any(holds_number) => return Ok(()),
            Delimiter::Comma => "name every column, and between commas write numbers with a decimal point",
            _ => "name every column",
        };
        Err(self.error(format!("the row has {cells} cells, but the table has {columns} columns: {remedy}")))
    }

    pub(crate) fn error(&self, cause: impl Into<String>) -> Error {
        at_line(self.line, cause)
    }

    /// An error that quotes a cell.
    pub(crate) fn refuse(&self, column: usize, cause: &str) -> Error {
        let shown: String = self.text(column).chars().take(60).collect();
        self.error(format!("{:?} is {shown:?}, {cause}", self.layout.names.get(column).map_or("", String::as_str)))
    }

    pub(crate) fn text(&self, column: usize) -> Cow<'a, str> {
        decode(self.cells.get(column).copied().unwrap_or_default())
    }

    /// A label, less the apostrophe that keeps a spreadsheet from running it.
    pub(crate) fn label(&self, column: usize) -> Result<String> {
        let text = self.text(column);
        if text.is_empty() {
            return Err(self.error("the state is blank: give every row its state"));
        }
        let is_guarded = |rest: &&str| looks_like_formula(rest) || is_number(rest);
        Ok(text.strip_prefix('\'').filter(is_guarded).unwrap_or(&text).to_owned())
    }

    /// A finite number, or `None` for a blank or NaN.
    #[inline]
    pub(crate) fn optional_number(&self, column: usize) -> Result<Option<f64>> {
        let cell = self.cells.get(column).copied().unwrap_or_default();
        match fast_float2::parse::<f64, _>(cell.trim_ascii()) {
            Ok(value) if value.is_finite() && self.layout.mark == Mark::Point => Ok(Some(value)),
            _ => self.unusual_number(column),
        }
    }

    #[cold]
    fn unusual_number(&self, column: usize) -> Result<Option<f64>> {
        let text = self.text(column);
        if is_missing(&text) {
            return Ok(None);
        }
        parse_real(&text, self.layout.mark).map(Some).map_err(|refusal| self.explain(column, refusal))
    }

    #[inline]
    pub(crate) fn number(&self, column: usize) -> Result<f64> {
        self.optional_number(column)?.ok_or_else(|| self.explain(column, Refusal::NotANumber))
    }

    pub(crate) fn complex(&self, column: usize) -> Result<Complex64> {
        parse_complex(&self.text(column), self.layout.mark).map_err(|refusal| self.explain(column, refusal))
    }

    fn explain(&self, column: usize, refusal: Refusal) -> Error {
        let cause = match refusal {
            _ if self.text(column).is_empty() => "but every row needs a number there: is the row too short?",
            Refusal::NotANumber => "not a finite number: correct it, or remove the row",
            Refusal::Ambiguous => "which could be decimals or thousands: use a decimal point, and no separators",
        };
        self.refuse(column, cause)
    }
}
