//! One row of data, and the messages about its cells.

use std::borrow::Cow;

use lexical_core::{ParseFloatOptions, format::STANDARD, parse_partial_with_options};
use num_complex::Complex64;
use stokes_core::message::Message;

use super::cells::Lines;
use super::number::Refusal;
use super::write::looks_like_formula;
use super::{Delimiter, Layout, Line, Mark, decode, is_complex, is_missing, is_number, parse_complex, parse_real};
use crate::error::{at_line, fault};
use crate::{Error, Result};

const DECIMAL_POINT: ParseFloatOptions = ParseFloatOptions::new();
const DECIMAL_COMMA: ParseFloatOptions = ParseFloatOptions::builder().decimal_point(b',').build_strict();

#[derive(Clone, Copy)]
struct Scanned {
    /// Where the cell ends.
    end: usize,
    /// NaN unless the cell is a plain number.
    value: f64,
}

pub(crate) struct Row<'a> {
    layout: &'a Layout,
    /// The row's own bytes, and maybe more.
    bytes: &'a [u8],
    /// On the fast path, the cells; otherwise empty.
    scanned: Vec<Scanned>,
    /// Off the fast path, the cells.
    cells: Vec<&'a [u8]>,
    pub(crate) line: u64,
    /// The cells of a comment, which is no row, if the layout [passes](Layout::passes_comments) those.
    pub(crate) comment: Option<Vec<String>>,
}

impl<'a> Row<'a> {
    pub(super) fn new(layout: &'a Layout) -> Self {
        Self { layout, bytes: &[], scanned: Vec::new(), cells: Vec::new(), line: 0, comment: None }
    }

    /// Moves to the next row of data, if there is one.
    #[inline(always)]
    pub(super) fn advance(&mut self, lines: &mut Lines<'a>) -> Result<bool> {
        self.comment = None;
        if let Some(length) = self.scan(lines) {
            self.line = lines.number;
            self.bytes = lines.rest;
            lines.number += 1;
            lines.rest = &lines.rest[length..];
            return Ok(true);
        }
        self.advance_with_care(lines)
    }

    /// Splits and parses in one pass a row that starts with a number, has no quotes and is no wider
    /// than the table. Returns its length.
    #[inline(always)]
    fn scan(&mut self, lines: &Lines<'a>) -> Option<usize> {
        let options = match (self.layout.delimiter, self.layout.mark) {
            _ if lines.number < self.layout.first_row => return None,
            (Delimiter::Space, _) | (Delimiter::Comma, Mark::Comma) | (_, Mark::Mixed | Mark::Any) => return None,
            (_, Mark::Point) => &DECIMAL_POINT,
            (_, Mark::Comma) => &DECIMAL_COMMA,
        };
        let (bytes, delimiter) = (lines.rest, self.layout.delimiter.byte());
        let is_end = |byte: u8| byte == delimiter || byte == b'\n' || byte == b'\r';
        let mut start = 0;
        self.scanned.clear();
        loop {
            let first = start + bytes[start..].iter().take_while(|&&byte| byte == b' ').count();
            let (end, value) = match parse_partial_with_options::<f64, STANDARD>(&bytes[first..], options) {
                Ok((value, length)) if value.is_finite() && is_end(*bytes.get(first + length)?) => {
                    (first + length, value)
                }
                _ if start == 0 => return None,
                _ => (start + bytes[start..].iter().position(|&byte| is_end(byte) || byte == b'"')?, f64::NAN),
            };
            if self.scanned.len() >= self.layout.names.len() && end > start {
                return None;
            }
            self.scanned.push(Scanned { end, value });
            match bytes[end] {
                byte if byte == delimiter => start = end + 1,
                b'\n' => return Some(end + 1),
                b'\r' => return Some(end + 1 + usize::from(bytes.get(end + 1) == Some(&b'\n'))),
                _ => return None,
            }
        }
    }

    /// Refuses a row whose cells may have slipped into other columns.
    fn advance_with_care(&mut self, lines: &mut Lines<'a>) -> Result<bool> {
        let layout = self.layout;
        let is_passed =
            |line: &Line<'_>| layout.passes_comments && line.number >= layout.first_row && line.is_comment();
        let Some(line) = lines.find(|line| layout.is_data(line) || is_passed(line) || layout.is_other_header(line))
        else {
            return Ok(false);
        };
        self.line = line.number;
        if layout.is_other_header(&line) {
            return Err(
                self.error(fault("this header differs from the first", "give joined files the same columns and units"))
            );
        }
        if line.is_comment() {
            self.comment = Some(line.names(layout.delimiter));
            return Ok(true);
        }
        self.scanned.clear();
        line.split_into(self.layout.delimiter, &mut self.cells);
        let cells = self.cells.len();
        let columns = self.layout.names.len();
        let holds_number = |cell: &&[u8]| !cell.is_empty() && is_complex(&decode(cell));
        let remedy = match self.layout.delimiter {
            _ if cells == columns || (self.layout.passes_remarks && self.is_remark()) => return Ok(true),
            _ if cells == 1 && Delimiter::ALL.into_iter().any(|other| line.texts(other).len() == columns) => {
                "separate the rows as the header is"
            }
            Delimiter::Space if cells < columns => "between spaces, write NaN for a blank",
            _ if !self.cells.iter().skip(columns).any(holds_number) => return Ok(true),
            Delimiter::Comma => "name every column, and between commas write numbers with a decimal point",
            _ => "name every column",
        };
        Err(self.error(format!("the row has {cells} cells, but the table has {columns} columns: {remedy}")))
    }

    /// Whether the row has no digit, as `*END` or a line of dashes.
    pub(crate) fn is_remark(&self) -> bool {
        self.scanned.is_empty() && !self.cells.iter().copied().flatten().any(u8::is_ascii_digit)
    }

    pub(crate) fn error(&self, message: impl Into<Message>) -> Error {
        at_line(self.line, message)
    }

    /// An error that quotes a cell.
    pub(crate) fn refuse(&self, column: usize, objection: impl Into<Message>) -> Error {
        const LONGEST_SHOWN: usize = 60;
        let shown: String = self.text(column).chars().take(LONGEST_SHOWN).collect();
        let name = self.layout.names.get(column).map_or("", String::as_str);
        self.error(objection.into().after(format_args!("{name:?} is {shown:?}, ")))
    }

    pub(crate) fn text(&self, column: usize) -> Cow<'a, str> {
        decode(self.cell(column))
    }

    fn cell(&self, column: usize) -> &'a [u8] {
        if self.scanned.is_empty() {
            return self.cells.get(column).copied().unwrap_or_default();
        }
        let start = || column.checked_sub(1).map_or(0, |before| self.scanned[before].end + 1);
        self.scanned.get(column).map_or(&[], |cell| &self.bytes[start()..cell.end])
    }

    /// A label, less the apostrophe that keeps a spreadsheet from running it.
    pub(crate) fn label(&self, column: usize) -> Result<Cow<'a, str>> {
        let text = self.text(column);
        if text.is_empty() {
            return Err(self.error(fault("the state is blank", "give every row its state")));
        }
        if text.contains('\0') {
            return Err(self.refuse(column, "which is not text: is the file damaged?"));
        }
        let is_guarded = |rest: &&str| looks_like_formula(rest) || is_number(rest);
        Ok(text.strip_prefix('\'').filter(is_guarded).map(|rest| rest.to_owned().into()).unwrap_or(text))
    }

    /// A finite number, or `None` for a blank or NaN.
    #[inline(always)]
    pub(crate) fn optional_number(&self, column: usize) -> Result<Option<f64>> {
        match self.scanned.get(column) {
            Some(&Scanned { value, .. }) if !value.is_nan() => Ok(Some(value)),
            _ => self.unscanned_number(column),
        }
    }

    fn unscanned_number(&self, column: usize) -> Result<Option<f64>> {
        let text = self.text(column);
        if is_missing(&text) {
            return Ok(None);
        }
        parse_real(&text, self.layout.mark).map(Some).map_err(|refusal| self.explain(column, refusal))
    }

    #[inline(always)]
    pub(crate) fn number(&self, column: usize) -> Result<f64> {
        self.optional_number(column)?.ok_or_else(|| self.explain(column, Refusal::NotANumber))
    }

    pub(crate) fn complex(&self, column: usize) -> Result<Complex64> {
        parse_complex(&self.text(column), self.layout.mark).map_err(|refusal| self.explain(column, refusal))
    }

    fn explain(&self, column: usize, refusal: Refusal) -> Error {
        let cause = match refusal {
            _ if self.text(column).is_empty() => {
                Message::new("but every row needs a number there: is the row too short?")
            }
            Refusal::NotANumber => fault("not a finite number", "correct it, or remove the row"),
            Refusal::Ambiguous => {
                fault("which could be decimals or thousands", "use a decimal point, and no separators")
            }
        };
        self.refuse(column, cause)
    }
}
