//! Where a file's header and data are, and how its cells are written.

use stokes_core::message::Message;

use super::{Delimiter, Line, Mark, is_complex, names};
use crate::error::at_line;
use crate::{Error, Result};

/// How many rows show what each column holds.
pub(crate) const FIRST_ROWS: usize = 100;

pub(crate) struct Layout {
    pub(crate) delimiter: Delimiter,
    pub(crate) mark: Mark,
    /// One for each column; a column without a header is named by its position.
    pub(crate) names: Vec<String>,
    /// The header's line, or without one the first row's.
    header_line: u64,
    pub(super) first_row: u64,
    /// The header's lines, which files joined end to end repeat.
    repeats: Vec<Vec<u8>>,
    /// Whether a line without any number is the reader's to judge, as one that closes the file.
    pub(crate) passes_remarks: bool,
    /// Whether comments among the rows are the reader's to judge too.
    pub(crate) passes_comments: bool,
}

impl Layout {
    /// `header` is the lines that hold `names`, and `body` is the first lines after them.
    pub(crate) fn new(delimiter: Delimiter, names: Vec<String>, header: &[Line<'_>], body: &[Line<'_>]) -> Self {
        const ROWS_TO_SEE: usize = 2000;
        let rows = || body.iter().filter(|line| !line.is_comment()).take(ROWS_TO_SEE);
        let shields_commas = |line: &Line<'_>| delimiter != Delimiter::Comma || line.has_quotes;
        let mut mark = Mark::Point;
        if body.iter().any(shields_commas) && rows().any(|line| shields_commas(line) && line.bytes.contains(&b',')) {
            let label = names.iter().position(|name| names::is_state(name));
            let cells = rows().flat_map(|line| line.texts(delimiter).into_iter().enumerate());
            mark = Mark::of(cells.filter_map(|(column, cell)| (Some(column) != label).then_some(cell)), delimiter);
        }
        let first_row = header.last().map(|line| line.number + 1).or(body.first().map(|line| line.number));
        Self {
            delimiter,
            mark,
            names,
            header_line: header.first().or(body.first()).map_or(1, |line| line.number),
            first_row: first_row.unwrap_or(1),
            repeats: header.iter().map(|line| line.bytes.to_vec()).collect(),
            passes_remarks: false,
            passes_comments: false,
        }
    }

    /// The layout of a file of real or complex numbers whose header, if any, is not recognized.
    pub(crate) fn of_numbers(head: &[Line<'_>], fewest_cells: usize) -> Option<Self> {
        Delimiter::ALL.into_iter().find_map(|delimiter| {
            let is_numbers = |line: &Line<'_>| {
                let cells = line.texts(delimiter);
                let least = if delimiter == Delimiter::Space { fewest_cells } else { 2 };
                !line.is_comment() && cells.len() >= least && cells.iter().all(|cell| is_complex(cell))
            };
            let start = head.iter().position(is_numbers)?;
            // A damaged first row must raise its error, not pass for a title.
            let width = head[start].texts(delimiter).len();
            let is_damaged = |line: &&Line<'_>| {
                let cells = line.texts(delimiter);
                let is_formula = |cell: &str| {
                    cell.contains("Sqrt[")
                        || cell.trim_start_matches(['-', '(']).starts_with(|c: char| c.is_ascii_digit())
                };
                !line.is_comment()
                    && cells.first().is_some_and(|cell| is_complex(cell) || (cells.len() == width && is_formula(cell)))
            };
            let start = start - head[..start].iter().rev().take_while(is_damaged).count();
            let names = head[..start].last().map(|line| line.names(delimiter)).filter(|names| names.len() == width);
            Some(Self::new(
                delimiter,
                names.unwrap_or_else(|| (0..width).map(Self::position).collect()),
                &[],
                &head[start..],
            ))
        })
    }

    pub(crate) fn position(column: usize) -> String {
        format!("column {}", column + 1)
    }

    #[inline]
    pub(crate) fn is_data(&self, line: &Line<'_>) -> bool {
        line.number >= self.first_row
            && !line.is_blank()
            && !line.is_comment()
            && !self
                .repeats
                .iter()
                .any(|header| line.bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(line.bytes) == header)
    }

    /// Whether a comment is the header of a joined file that has other columns or units.
    pub(super) fn is_other_header(&self, line: &Line<'_>) -> bool {
        if line.number < self.first_row || !line.is_comment() || self.repeats.iter().any(|header| line.bytes == header)
        {
            return false;
        }
        let words = |names: &[String]| names.iter().map(|name| names::words(name)).collect::<Vec<_>>();
        let own = words(&self.names);
        let other = words(&line.names(self.delimiter));
        own.len() == other.len()
            && own.len() > 1
            && own[0].first() == other[0].first()
            && own != other
            && !self.repeats.is_empty()
            && other.iter().all(|name| name.first().is_none_or(|word| !is_complex(word)))
    }

    /// The lines above the header.
    pub(crate) fn preamble<'a>(&self, head: &'a [Line<'a>]) -> &'a [Line<'a>] {
        &head[..head.partition_point(|line| line.number < self.header_line)]
    }

    /// The cells of the first rows.
    pub(crate) fn first_rows(&self, head: &[Line<'_>]) -> Vec<Vec<String>> {
        head.iter().filter(|line| self.is_data(line)).take(FIRST_ROWS).map(|line| line.texts(self.delimiter)).collect()
    }

    pub(crate) fn error(&self, message: impl Into<Message>) -> Error {
        at_line(self.header_line, message)
    }

    /// The one column whose name passes `test`.
    pub(crate) fn column(&self, test: impl Fn(&str) -> bool) -> Result<Option<usize>> {
        names::only(&self.names, test).map_err(|message| self.error(message))
    }
}
