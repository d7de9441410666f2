//! A fiducial as text: one component in each row.

use std::io::{Read, Write};

use ndarray::AsArray;
use num_complex::Complex64;

use crate::Result;
use crate::component::{self, Component};
use crate::error::{fault, malformed};
use crate::text::{self, Layout, Row, Text, has_imaginary_unit};

/// Reads a vector of any scale.
///
/// Each row is a real and an imaginary part, an amplitude and a phase under a header that says so,
/// or one complex number. One row of complex numbers is read too.
///
/// # Errors
/// [`Line`](crate::Error::Line) for a row that is none of these; [`Core`](crate::Error::Core) for a
/// bad length; [`Format`](crate::Error::Format) if the file holds no numbers.
pub fn read_fiducial(input: impl Read) -> Result<Vec<Complex64>> {
    let text = Text::new(input)?;
    let head = text.head();
    let is_header = |names: &mut [String]| names.iter().filter_map(|name| component::classify(name)).count() >= 2;
    let layout = text::find_header(&head, is_header).or_else(|| Layout::of_numbers(&head, 1));
    let layout = layout.ok_or_else(|| malformed("found no numbers: write one component in each row, as re,im"))?;
    let mut components: Vec<Component> = component::pairs(&layout)?.into_iter().map(|pair| pair.1).collect();
    let rows = layout.first_rows(&head);
    if components.is_empty() {
        let is_complex = rows.iter().flatten().any(|cell| has_imaginary_unit(cell));
        components = match layout.names.len() {
            2 if !is_complex => vec![Component::Cartesian { real: 0, imaginary: 1 }],
            width => (0..width).map(Component::OneCell).collect(),
        };
    }
    if components.len() > 1 && rows.len() > 1 {
        return Err(layout.error(fault("expected one component in each row", "name its columns re and im")));
    }
    let mut vector = Vec::new();
    let parse = |part: &mut Vec<Complex64>, row: &Row<'_>| {
        components.iter().try_for_each(|component| component.read(row).map(|z| part.push(z)))
    };
    text.rows(&layout, parse, |part| {
        vector.extend(part);
        Ok(stokes_core::limits::check_modes(vector.len().max(2))?)
    })?;
    stokes_core::limits::check_modes(vector.len())?;
    Ok(vector)
}

/// Writes a vector under the header `re,im`, with numbers that read back exactly.
///
/// # Errors
/// Those of `output`.
pub fn write_fiducial<'a>(mut output: impl Write, vector: impl AsArray<'a, Complex64>) -> Result<()> {
    writeln!(output, "re,im")?;
    Ok(vector.into().iter().try_for_each(|z| writeln!(output, "{:?},{:?}", z.re, z.im))?)
}
