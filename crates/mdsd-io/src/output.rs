//! Files that are written whole or not at all, and simulated traces.

use std::io::{BufWriter, Write};
use std::path::Path;

use crate::Result;

/// Writes to a temporary file beside `path`, then renames it into place. A device or a pipe is
/// written directly, and a symbolic link is followed.
///
/// # Errors
/// Those of `write`, or [`Io`](crate::Error::Io). The old file is then untouched.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let fill = |file: &std::fs::File| {
        let mut output = BufWriter::with_capacity(1 << 16, file);
        write(&mut output)?;
        Result::Ok(output.flush()?)
    };
    if path.metadata().is_ok_and(|existing| !existing.is_file()) {
        return fill(&std::fs::OpenOptions::new().write(true).open(path)?);
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    // Unlike a default temporary file, `create_new` gives the permissions of an ordinary one.
    let create = |name: &Path| std::fs::File::create_new(name);
    let temporary = tempfile::Builder::new().make_in(path.parent().unwrap_or(&path), create)?;
    fill(temporary.as_file())?;
    temporary.as_file().sync_all()?;
    temporary.persist(&path).map_err(std::io::Error::from)?;
    Ok(())
}

/// Writes a sampled photocurrent under the header `time_s,current_a`.
///
/// # Errors
/// Those of `output`.
pub fn write_trace(mut output: impl Write, start_s: f64, interval_s: f64, currents_a: &[f64]) -> Result<()> {
    writeln!(output, "time_s,current_a")?;
    for (index, current) in currents_a.iter().enumerate() {
        writeln!(output, "{:?},{current:?}", start_s + index as f64 * interval_s)?;
    }
    Ok(())
}
