//! One sheet as text, with a line for each row and a tab between cells.

use std::collections::BTreeMap;
use std::io::{Read, Seek};

use calamine::{DataRef, Xlsx};

use super::markup::Markup;
use super::unreadable;
use crate::error::{at_line, fault, malformed};
use crate::{Error, Result, limits, text};

/// It is no number, so it refuses the file only if it stands in a column that is used.
const UNCALCULATED: &str = "a formula that was never calculated";

#[derive(Default)]
pub(super) struct Sheet {
    pub text: Vec<u8>,
    /// Those that have numbers.
    pub hidden_lines: Vec<u64>,
    first_uncalculated_line: Option<u64>,
    /// The row that is being read, from 0, and its cells by their columns.
    row: u32,
    cells: BTreeMap<u32, Vec<u8>>,
    has_number: bool,
    /// By its column, each merged cell that may reach this row, and its last row.
    merged: BTreeMap<u32, (Vec<u8>, u32)>,
}

impl Sheet {
    /// Streams the cells, since a dense range would take the memory of all those before a distant one.
    pub fn read(workbook: &mut Xlsx<impl Read + Seek>, name: &str, markup: &Markup) -> Result<Self> {
        let hidden_rows = markup.hidden_rows.get(name).map_or(&[][..], Vec::as_slice);
        let merged = workbook.merge_cells_by_sheet_name(name).map_err(unreadable)?;
        let last_rows = BTreeMap::from_iter(merged.iter().map(|range| (range.start, range.end.0)));
        let mut cells = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
        let mut sheet = Self::default();
        let (mut last, mut bytes) = (None, 0);
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(unreadable)? {
            // A program that cannot calculate saves no value, or a zero.
            let is_uncalculated = cell.formula.is_some()
                && (cell.value == DataRef::Empty || (markup.awaits_calculation && cell.value == DataRef::Float(0.0)));
            if cell.value == DataRef::Empty && !is_uncalculated {
                continue;
            }
            let (row, column) = cell.pos;
            if last.replace(cell.pos).is_some_and(|last| last >= cell.pos) {
                return Err(unreadable("its cells are out of order"));
            }
            if row > sheet.row {
                sheet.end_row(row, hidden_rows)?;
            }
            sheet.has_number |= matches!(cell.value, DataRef::Float(_) | DataRef::Int(_));
            sheet.first_uncalculated_line =
                sheet.first_uncalculated_line.or(is_uncalculated.then_some(u64::from(row) + 1));
            let text = if is_uncalculated { UNCALCULATED.into() } else { cell_text(&cell.value) };
            // One long string may be shared by any number of cells.
            bytes += text.len();
            check_size(bytes)?;
            if let Some(&last_row) = last_rows.get(&cell.pos) {
                sheet.merged.insert(column, (text.clone(), last_row));
            }
            sheet.cells.insert(column, text);
        }
        sheet.end_row(sheet.row, hidden_rows)?;
        Ok(sheet)
    }

    /// A merged cell counts for each row of numbers that it spans. A header's does not fill the row of units.
    fn end_row(&mut self, next: u32, hidden_rows: &[u32]) -> Result<()> {
        if std::mem::take(&mut self.has_number) {
            self.merged.retain(|_, (_, last_row)| *last_row >= self.row);
            for (&column, (text, _)) in &self.merged {
                self.cells.entry(column).or_insert_with(|| text.clone());
            }
            self.hidden_lines.extend(hidden_rows.binary_search(&self.row).ok().map(|_| u64::from(self.row) + 1));
        }
        let mut written = 0;
        for (column, text) in std::mem::take(&mut self.cells) {
            self.pad(b'\t', column - std::mem::replace(&mut written, column))?;
            limits::append(&mut self.text, &text)?;
        }
        let rows = next - std::mem::replace(&mut self.row, next);
        self.pad(b'\n', rows)
    }

    fn pad(&mut self, byte: u8, count: u32) -> Result<()> {
        check_size(self.text.len() + count as usize)?;
        limits::append(&mut self.text, &vec![byte; count as usize])
    }

    /// An error of the text's reader, or the formulas that are its true cause.
    pub fn explained(&self, error: Error) -> Error {
        let message = fault(format!("this row has {UNCALCULATED}"), "open the workbook in a spreadsheet, and save it");
        match (&error, self.first_uncalculated_line) {
            (Error::Line { line, message: own, .. }, _) if own.to_string().contains(UNCALCULATED) => {
                at_line(*line, message)
            }
            (Error::Format(_), Some(line)) => malformed(format!("{error}, and {}", at_line(line, message))),
            _ => error,
        }
    }
}

fn check_size(bytes: usize) -> Result<()> {
    limits::check("unpacked bytes in the workbook", bytes as u64, limits::MAX_WORKBOOK_BYTES)
}

/// So written that no locale could take it for thousands, as it could 3.101.
fn number_text(number: f64) -> Vec<u8> {
    // A label or a step is a whole number, which is stored as a float.
    if number.fract() == 0.0 && number.abs() < crate::states::LARGEST_WHOLE {
        return number.to_string().into_bytes();
    }
    let mut bytes = Vec::new();
    text::push_number(&mut bytes, number);
    if matches!(bytes[..], [.., b'.', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9']) {
        bytes.push(b'0');
    }
    bytes
}

fn cell_text(value: &DataRef<'_>) -> Vec<u8> {
    let words = match value {
        DataRef::Float(number) => return number_text(*number),
        DataRef::Int(number) => number.to_string(),
        DataRef::String(words) | DataRef::DateTimeIso(words) | DataRef::DurationIso(words) => words.clone(),
        DataRef::SharedString(words) => (*words).to_owned(),
        DataRef::Bool(truth) => truth.to_string(),
        // Not its count of days, which would pass for a reading.
        DataRef::DateTime(_) => "a date or time".to_owned(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    };
    // Line ends would upset the count of rows.
    let words = words.replace(['\n', '\r'], " ");
    // Quotes also keep a shot's number, such as #5, from starting a comment.
    let is_numbered = matches!(words.as_bytes(), [b'#', b'0'..=b'9', ..]);
    if is_numbered || words.contains(['\t', '"']) { format!("\"{}\"", words.replace('"', "\"\"")) } else { words }
        .into_bytes()
}
