//! A fiducial as two columns of text: the real and imaginary part of each component.

use std::io::{Read, Write};

use ndarray::ArrayView1;
use num_complex::Complex64;

use crate::Result;
use crate::error::{at_line, malformed};

/// Reads a vector of any scale from two columns separated by a comma or white space, with an
/// optional `re,im` header and `#` comments.
///
/// # Errors
/// [`Line`](crate::Error::Line) unless each line has two finite numbers;
/// [`Format`](crate::Error::Format) past 1 MB; [`Core`](crate::Error::Core) for a bad length.
pub fn read_fiducial(input: impl Read) -> Result<Vec<Complex64>> {
    const LARGEST: usize = 1_000_000;
    let mut bytes = Vec::new();
    if input.take(LARGEST as u64 + 1).read_to_end(&mut bytes)? > LARGEST {
        return Err(malformed("the file is over 1 MB, too large for a fiducial"));
    }
    let mut vector = Vec::new();
    for (text, line) in String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').lines().zip(1..) {
        let cells: Vec<&str> = text.split([',', ' ', '\t', '\r']).filter(|cell| !cell.is_empty()).collect();
        if cells.first().is_none_or(|first| first.starts_with('#') || first.eq_ignore_ascii_case("re")) {
            continue;
        }
        match cells.iter().map(|cell| cell.parse().ok().filter(|x: &f64| x.is_finite())).collect::<Vec<_>>()[..] {
            [Some(re), Some(im)] => vector.push(Complex64::new(re, im)),
            _ => return Err(at_line(line, "expected two numbers, the real and the imaginary part")),
        }
    }
    stokes_core::limits::check_modes(vector.len())?;
    Ok(vector)
}

/// Writes a vector under the header `re,im`, with numbers that read back exactly.
///
/// # Errors
/// Those of `output`.
pub fn write_fiducial(mut output: impl Write, vector: ArrayView1<'_, Complex64>) -> Result<()> {
    writeln!(output, "re,im")?;
    Ok(vector.iter().try_for_each(|z| writeln!(output, "{:?},{:?}", z.re, z.im))?)
}
