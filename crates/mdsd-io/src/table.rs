//! A comma-separated UTF-8 table with a header row, read one row at a time.

use std::io::Read;

use crate::Result;
use crate::error::{at_line, malformed};

pub(crate) struct Table<R> {
    reader: csv::Reader<R>,
    row: csv::ByteRecord,
    /// The column names, in lower case.
    pub(crate) header: Vec<String>,
}

impl<R: Read> Table<R> {
    pub(crate) fn new(input: R) -> Result<Self> {
        let reader = csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(input);
        let mut table = Self { reader, row: csv::ByteRecord::new(), header: Vec::new() };
        if !table.advance()? {
            return Err(malformed("the file is empty"));
        }
        table.header = (0..table.row.len()).map(|k| Ok(table.text(k)?.to_lowercase())).collect::<Result<_>>()?;
        while table.header.pop_if(|name| name.is_empty()).is_some() {}
        Ok(table)
    }

    /// Moves to the next row that is not blank.
    pub(crate) fn advance(&mut self) -> Result<bool> {
        while self.reader.read_byte_record(&mut self.row).map_err(malformed)? {
            let Some(last) = (0..self.row.len()).rfind(|&k| !self.row[k].trim_ascii().is_empty()) else { continue };
            if !self.header.is_empty() && last >= self.header.len() {
                return Err(self.error("the row has more cells than the header: write numbers with a decimal point"));
            }
            return Ok(true);
        }
        Ok(false)
    }

    pub(crate) fn line(&self) -> u64 {
        self.row.position().map_or(1, csv::Position::line)
    }

    pub(crate) fn error(&self, cause: impl Into<String>) -> crate::Error {
        at_line(self.line(), cause)
    }

    /// The one column that has any of these names, and which name it has.
    pub(crate) fn find(&self, names: &[&str]) -> Result<Option<(usize, usize)>> {
        let named = |(column, name): (usize, &String)| Some((column, names.iter().position(|n| n == name)?));
        let mut matches = self.header.iter().enumerate().filter_map(named);
        match (matches.next(), matches.next()) {
            (first, None) => Ok(first),
            _ => Err(self.error(format!("more than one column is named {}: keep one", names.join(" or ")))),
        }
    }

    pub(crate) fn text(&self, column: usize) -> Result<&str> {
        let cell = std::str::from_utf8(self.row.get(column).unwrap_or_default());
        cell.map(str::trim).map_err(|_| self.error("the text is not UTF-8: save the file as CSV UTF-8"))
    }

    pub(crate) fn number(&self, column: usize) -> Result<f64> {
        let cell = self.row.get(column).unwrap_or_default().trim_ascii();
        fast_float2::parse::<f64, _>(cell).ok().filter(|value| value.is_finite()).ok_or_else(|| {
            let (name, cell) = (&self.header[column], String::from_utf8_lossy(cell));
            self.error(format!("{name} is {cell:?}, not a finite number: correct it or remove the row"))
        })
    }

    /// A label, less the apostrophe that `label_cell` adds.
    pub(crate) fn label(&self, column: usize) -> Result<String> {
        let text = self.text(column)?;
        Ok(text.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(text).to_owned())
    }
}

fn looks_like_formula(text: &str) -> bool {
    text.trim_start_matches('\'').trim_start().starts_with(['=', '+', '-', '@'])
}

/// A label as a CSV cell that a spreadsheet keeps as text.
pub(crate) fn label_cell(label: &str) -> String {
    let text = if looks_like_formula(label) { format!("'{label}") } else { label.to_owned() };
    if text.contains([',', ';', '\t', '"', '\n', '\r']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}
