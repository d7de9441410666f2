//! `launch.csv`: `state,role,re_1,im_1,…,re_N,im_N`.

use std::collections::HashSet;
use std::io::{Read, Write};

use ndarray::Array2;
use num_complex::Complex64;
use stokes_core::{LaunchSet, jones, limits};

use crate::Result;
use crate::table::Table;

/// A set as a file gave it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct LabelledSet {
    /// The normalized states.
    pub set: LaunchSet,
    /// The label of each of [`LaunchSet::all_states`].
    pub labels: Vec<String>,
    /// What was changed on the way in.
    pub warnings: Vec<String>,
}

/// Reads a launch set. Without a `state` column the labels count the rows from 1, and without a
/// `role` column every state is a launch state.
///
/// # Errors
/// [`Line`](crate::Error::Line) for a bad header, number, role, repeated label or zero vector;
/// [`Core`](crate::Error::Core) for a size past the limits.
pub fn read_launch_set(input: impl Read) -> Result<LabelledSet> {
    let mut table = Table::new(input)?;
    let count = |prefix| table.header.iter().filter(|name| name.starts_with(prefix)).count();
    let modes = count("re_").max(count("im_")).max(2);
    limits::check_modes(modes)?;
    let require = |name: String| {
        let missing = || table.error(format!("no column {name}: the header is state,role,re_1,im_1,…,re_N,im_N"));
        Result::Ok(table.find(&[&name])?.ok_or_else(missing)?.0)
    };
    let columns: Vec<_> =
        (1..=modes).map(|k| Ok((require(format!("re_{k}"))?, require(format!("im_{k}"))?))).collect::<Result<_>>()?;
    let (label_column, role_column) = (table.find(&["state"])?, table.find(&["role"])?);

    // The launch states, and the references.
    let mut groups: [(Vec<Complex64>, Vec<String>); 2] = Default::default();
    let (mut seen, mut rescaled) = (HashSet::new(), 0);
    while table.advance()? {
        limits::check_states(seen.len() + 1)?;
        let label = label_column.map_or_else(|| Ok((seen.len() + 1).to_string()), |(column, _)| table.label(column))?;
        if label.is_empty() || !seen.insert(label.clone()) {
            return Err(table.error(format!("the label {label:?} is empty or repeated: give each state its own")));
        }
        let group = match role_column.map_or(Ok("launch"), |(column, _)| table.text(column))?.to_lowercase().as_str() {
            "launch" => &mut groups[0],
            "reference" => &mut groups[1],
            other => return Err(table.error(format!("the role is {other:?}: write launch or reference"))),
        };
        let state: Vec<_> = columns
            .iter()
            .map(|&(re, im)| Ok(Complex64::new(table.number(re)?, table.number(im)?)))
            .collect::<Result<_>>()?;
        rescaled += usize::from((jones::norm(&state) - 1.0).abs() > jones::UNIT_TOLERANCE);
        group.0.extend(jones::normalize(&state).map_err(|_| table.error("the state is the zero vector: correct it"))?);
        group.1.push(label);
    }
    let [(states, mut labels), (references, reference_labels)] = groups;
    labels.extend(reference_labels);
    let matrix = |entries: Vec<_>| Array2::from_shape_vec((entries.len() / modes, modes), entries).expect("whole rows");
    let set = LaunchSet::new(matrix(states))?.with_references(&matrix(references))?;
    let warnings = (rescaled > 0).then(|| format!("{rescaled} states were not of unit length, and were normalized"));
    Ok(LabelledSet { set, labels, warnings: warnings.into_iter().collect() })
}

/// Writes a set, with the labels 1, 2, … and numbers that read back exactly.
///
/// # Errors
/// Those of `output`.
pub fn write_launch_set(mut output: impl Write, set: &LaunchSet) -> Result<()> {
    let names: String = (1..=set.modes()).map(|k| format!(",re_{k},im_{k}")).collect();
    writeln!(output, "state,role{names}")?;
    let mut digits = ryu::Buffer::new();
    for (index, state) in set.all_states().outer_iter().enumerate() {
        let mut row = format!("{},{}", index + 1, if index < set.launch_count() { "launch" } else { "reference" });
        for part in state.iter().flat_map(|z| [z.re, z.im]) {
            row.push(',');
            row.push_str(digits.format(part));
        }
        writeln!(output, "{row}")?;
    }
    Ok(())
}
