//! Cells that read back exactly, and that a spreadsheet does not run.

use std::io::Write;

use rayon::prelude::*;

use super::is_number;
use crate::Result;

pub(super) fn looks_like_formula(text: &str) -> bool {
    text.trim_start_matches(|c: char| c == '\'' || c.is_whitespace()).starts_with(['=', '+', '-', '@'])
}

/// A label as a cell that stays text.
pub(crate) fn label_cell(label: &str) -> String {
    let needs_guard = looks_like_formula(label) || (label.starts_with('\'') && is_number(label));
    let text = if needs_guard { format!("'{label}") } else { label.to_owned() };
    let needs_quotes = text.contains([',', ';', '\t', '"', '\n', '\r']) || text.starts_with(['#', '%', '/']);
    if needs_quotes { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

/// The shortest digits that give `value` back.
pub(crate) fn push_number(row: &mut Vec<u8>, value: f64) {
    row.extend_from_slice(zmij::Buffer::new().format(value).as_bytes());
}

/// Formats `rows` rows of about `cells` cells in parallel, and writes them in order.
pub(crate) fn write_rows(
    mut output: impl Write,
    rows: usize,
    cells: usize,
    format: impl Fn(usize, &mut Vec<u8>) + Sync,
) -> Result<()> {
    /// Enough work to be worth a task, in few enough tasks at a time to bound the memory.
    const CELLS_PER_TASK: usize = 20_000;
    const TASKS_AT_ONCE: usize = 16;
    let chunk = CELLS_PER_TASK.div_ceil(cells);
    let mut buffers = vec![Vec::new(); TASKS_AT_ONCE];
    for first in (0..rows).step_by(chunk * buffers.len()) {
        buffers.par_iter_mut().enumerate().for_each(|(index, buffer)| {
            buffer.clear();
            for row in (first + index * chunk..rows).take(chunk) {
                format(row, buffer);
                buffer.push(b'\n');
            }
        });
        buffers.iter().try_for_each(|buffer| output.write_all(buffer))?;
    }
    Ok(())
}
