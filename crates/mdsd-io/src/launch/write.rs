//! Writes `launch.csv`: `state,role,re_1,im_1,…,re_N,im_N`.

use std::io::Write;

use stokes_core::LaunchSet;

use super::{LabelledSet, mode_names};
use crate::{Result, text};

/// Writes a set, with the labels 1, 2, … and numbers that read back exactly.
///
/// # Errors
/// Those of `output`.
pub fn write_launch_set(output: impl Write, set: &LaunchSet) -> Result<()> {
    write_labelled_set(output, &set.clone().into())
}

/// Writes a set with its labels and its modes' names, none of which a spreadsheet will run.
///
/// # Errors
/// Those of `output`.
pub fn write_labelled_set(mut output: impl Write, labelled: &LabelledSet) -> Result<()> {
    let set = labelled.set();
    write!(output, "state,role")?;
    for mode in 0..set.modes() {
        let name = labelled.mode_names().map(|names| names[mode].as_str());
        for part in ["re", "im"] {
            write!(output, ",{}", text::label_cell(&mode_names::column(part, mode + 1, name)))?;
        }
    }
    writeln!(output)?;
    text::write_rows(output, set.shots(), 2 * set.modes(), |index, row| {
        row.extend_from_slice(text::label_cell(&labelled.labels()[index]).as_bytes());
        row.extend_from_slice(if index < set.launch_count() { b",launch" } else { b",reference" });
        for part in set.all_states().row(index).iter().flat_map(|z| [z.re, z.im]) {
            row.push(b',');
            text::push_number(row, part);
        }
    })
}
