//! Opens files within the size limit, and writes them whole or not at all.

use std::io::{BufWriter, Write};
use std::path::Path;

use crate::{Result, limits};

/// Opens a file for one of the readers, and refuses at once one that is past the limit.
///
/// # Errors
/// [`Io`](crate::Error::Io), or [`TooLarge`](crate::Error::TooLarge) past
/// [`MAX_FILE_BYTES`](limits::MAX_FILE_BYTES).
pub fn open(path: &Path) -> Result<std::fs::File> {
    let file = std::fs::File::open(path)?;
    limits::check("bytes in the file", file.metadata()?.len(), limits::MAX_FILE_BYTES)?;
    Ok(file)
}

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
