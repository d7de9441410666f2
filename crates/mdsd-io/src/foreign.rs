//! Formats that are not read, by their first bytes, so that a refusal can name the format and the way out.

use memchr::memmem;

use crate::Result;
use crate::error::{fault, malformed};

const HDF5: &[u8] = b"\x89HDF";
/// Microsoft's container of old workbooks, and of new ones that have a password.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

fn refuse(format: &str, remedy: &'static str) -> Result<()> {
    Err(malformed(fault(format!("this is {format}, which is not read"), remedy)))
}

pub(crate) fn check_binary(start: &[u8]) -> Result<()> {
    let is_encrypted = || memmem::find(start, b"E\0n\0c\0r\0y\0p\0t\0").is_some();
    let (format, remedy) = match start {
        _ if start.starts_with(HDF5) => (
            "an HDF5 file",
            "read it with h5py, and pass its arrays to the Python package or save them with numpy.savez",
        ),
        _ if start.starts_with(COMPOUND_FILE) && is_encrypted() => {
            ("a workbook with a password", "save it without one")
        }
        _ if start.starts_with(COMPOUND_FILE) => {
            ("an old .xls workbook", "save it as .xlsx or CSV, without a password")
        }
        [b'P', b'K', 3, 4, ..] => ("a workbook or an archive", "save it as CSV"),
        [0x1f, 0x8b, ..] => ("a gzip archive", "unpack it"),
        [_, _, b':', b'W', b'F', b'M', b'#', ..] => ("a Tektronix .wfm", "save the trace as .isf, .mat or CSV"),
        [b'R', b'G', b'0', b'0'..=b'9', rest @ ..] if rest.iter().take(8).any(|&byte| byte == 0) => {
            ("a Rigol .bin", "export it as CSV")
        }
        [b'T', b'D', b'S', b'm', ..] => ("a LabVIEW TDMS file", "export it as CSV"),
        _ => return Ok(()),
    };
    refuse(format, remedy)
}

/// Such text would pass for a table of numbers.
pub(crate) fn check_text(start: &[u8]) -> Result<()> {
    if is_touchstone(start) {
        refuse("a Touchstone file of S-parameters", "write each state's phase or delay in a table of readings")
    } else if is_more_of_octave_than_a_matrix(start) {
        refuse("Octave's text of something other than one real matrix", "save it with save -v7")
    } else {
        Ok(())
    }
}

fn lines(start: &[u8]) -> impl Iterator<Item = &[u8]> {
    start.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
}

/// Its first line after the comments has the options, such as `# GHz S RI R 50`.
fn is_touchstone(start: &[u8]) -> bool {
    const OPTIONS: [&str; 11] = ["hz", "khz", "mhz", "ghz", "s", "y", "z", "ri", "ma", "db", "r"];
    let first = lines(start).find(|line| !line.starts_with(b"!") && !line.starts_with(b"[Version]"));
    let Some(options) = first.and_then(|line| line.strip_prefix(b"#")) else { return false };
    let options = String::from_utf8_lossy(options).to_lowercase();
    let words: Vec<&str> = options.split_whitespace().filter(|word| word.parse::<f64>().is_err()).collect();
    words.len() > 2 && words.iter().all(|word| OPTIONS.contains(word))
}

/// One real matrix is a table under some comments.
fn is_more_of_octave_than_a_matrix(start: &[u8]) -> bool {
    let count = |key: &[u8]| memmem::find_iter(start, key).count();
    lines(start).next().is_some_and(|line| line.starts_with(b"# Created by Octave") || line.starts_with(b"# name: "))
        && count(b"# type: ") > 0
        && (count(b"# type: ") > 1
            || count(b"complex matrix") + count(b"# type: sparse") > 0
            || count(b"# rows: ") != 1)
}
