//! A matrix as text, as `writematrix` and `numpy.savetxt` write it.

use std::io::Read;

use ndarray::Array2;
use num_complex::Complex64;

use crate::component::{self, Component};
use crate::error::{at_line, fault, malformed};
use crate::readings::names_a_frequency;
use crate::text::names::is_state;
use crate::text::{Layout, Line, Mark, Row, Text, counts_up, is_complex, parse_real};
use crate::{Result, limits};

/// Each cell is a real or complex entry, unless a header pairs the columns as a launch file's does.
pub(crate) fn read_matrix(input: impl Read) -> Result<Array2<Complex64>> {
    let text = Text::new(input)?;
    let head = text.head();
    let no_matrix = || malformed("found no matrix: write one row in each line, with entries like 0.5-0.2i");
    let layout = Layout::of_numbers(&head, 2).ok_or_else(no_matrix)?;
    if let Some(line) = head.iter().take_while(|line| !layout.is_data(line)).find(|line| is_damaged_row(line, &layout))
    {
        return Err(at_line(line.number, fault("an entry is not a finite number", "correct it")));
    }
    check_is_no_table(&layout, &layout.first_rows(&head))?;
    let mut columns: Vec<Component> = component::pairs(&layout)?.into_iter().map(|(_, pair)| pair).collect();
    if columns.is_empty() {
        // A column with a blank name is a data frame's index.
        columns = (0..layout.names.len()).filter(|&at| !layout.names[at].is_empty()).map(Component::OneCell).collect();
    }
    if columns.is_empty() {
        return Err(no_matrix());
    }
    let starts_by_counting = layout.first_rows(&head).first().is_some_and(|row| counts_up(row, 0) || counts_up(row, 1));

    let parse = |(entries, lines): &mut (Vec<Complex64>, Vec<u64>), row: &Row<'_>| {
        lines.push(row.line);
        columns.iter().try_for_each(|column| column.read(row).map(|entry| entries.push(entry)))
    };
    let (mut entries, mut lines) = (Vec::new(), Vec::new());
    text.rows(&layout, parse, |(more, more_lines)| {
        limits::check("entries in the array", (entries.len() + more.len()) as u64, limits::MAX_ARRAY_ENTRIES)?;
        limits::append(&mut lines, &more_lines)?;
        limits::append(&mut entries, &more)
    })?;
    if let Some(line) = start_of_another_matrix(&lines, columns.len()) {
        let remedy =
            "keep one in a file of text, with no line between its rows, and save a stack as .npy, .npz or .mat";
        return Err(at_line(line, fault("a second matrix seems to begin here", remedy)));
    }
    let rows = entries.len() / columns.len();
    if starts_by_counting && rows > columns.len() {
        return Err(
            layout.error(fault("this row could be entries or a header", "remove it, or write its entries as 1.0"))
        );
    }
    Array2::from_shape_vec((rows, columns.len()), entries).map_err(malformed)
}

/// Any table of numbers would pass for a matrix. One with a header of frequencies or states, or whose rows begin with
/// evenly spaced numbers, is another thing.
fn check_is_no_table(layout: &Layout, rows: &[Vec<String>]) -> Result<()> {
    let firsts = Vec::from_iter(rows.iter().filter_map(|row| parse_real(row.first()?, Mark::Any).ok()));
    let is_step = |pair: &[f64]| ((pair[1] - pair[0]) / (firsts[1] - firsts[0]) - 1.0).abs() < 0.1;
    let is_scan =
        !layout.names[0].is_empty() && firsts.len() > layout.names.len().max(3) && firsts.windows(2).all(is_step);
    if layout.names.iter().any(|name| is_state(name)) {
        Err(layout.error("its header is that of readings or launch states, so it is no transfer matrix"))
    } else if is_scan || layout.names.iter().any(|name| names_a_frequency(name)) {
        let remedy = "make it an array of (frequency, output, input) in Python, and pass that to mdsd.analyze or save it as .npz";
        Err(layout.error(fault("this is a table over frequency, and not one matrix", remedy)))
    } else {
        Ok(())
    }
}

/// Matrices are set apart by a blank line, a comment or a header. A stray line within one matrix leaves parts of unequal
/// length, of which one is too short to be square.
fn start_of_another_matrix(lines: &[u64], columns: usize) -> Option<u64> {
    let usual_step = lines.windows(2).map(|pair| pair[1] - pair[0]).min()?;
    let parts: Vec<&[u64]> = lines.chunk_by(|a, b| b - a == usual_step).collect();
    let second = parts.get(1)?;
    (parts.iter().all(|part| part.len() >= columns) || parts.iter().all(|part| part.len() == second.len()))
        .then_some(second[0])
}

/// Whether a line above the matrix is a row of it with a bad entry, which must not pass for a title.
fn is_damaged_row(line: &Line<'_>, layout: &Layout) -> bool {
    let cells = line.texts(layout.delimiter);
    let is_data_frame_header = cells.split_first().is_some_and(|(first, rest)| first.is_empty() && counts_up(rest, 0));
    let is_entry = |cell: &String| is_complex(cell) || component::is_not_finite(cell);
    !line.is_comment() && !is_data_frame_header && cells.len() == layout.names.len() && cells.iter().any(is_entry)
}
