//! Writes a file whole or not at all.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Component, Path, PathBuf, Prefix};
use std::time::Duration;

use tempfile::TempPath;

use crate::Result;

const BUFFER_BYTES: usize = 1 << 16;

/// Linux gives up after as many.
const MOST_LINKS: usize = 40;

/// On Windows a virus scanner or an indexer holds a new file for a moment. These add up to 2.5 s.
const RENAME_PAUSES_MS: [u64; 8] = [10, 20, 40, 80, 160, 320, 640, 1280];

/// What a path leads to.
pub(super) enum Destination {
    /// An ordinary file, which need not exist, by its name with no links in it.
    File(PathBuf),
    /// This process's standard output, which may be a log that others append to.
    StandardOutput,
    /// A device, a pipe, or another open descriptor.
    Stream,
}

impl Destination {
    pub(super) fn of(path: &Path) -> io::Result<Self> {
        let mut target = std::path::absolute(path)?;
        // Windows turns a device's name, such as NUL, into a path of this kind.
        if matches!(target.components().next(), Some(Component::Prefix(own)) if matches!(own.kind(), Prefix::DeviceNS(_)))
        {
            return Ok(Self::Stream);
        }
        // `canonicalize` would fail on a link to a file that is yet to be, and pass through /dev/stdout.
        for _ in 0..MOST_LINKS {
            let (Some(folder), Some(name)) = (target.parent(), target.file_name()) else { break };
            let folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
            if folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd")) {
                let is_own = Path::new("/dev/fd").canonicalize().is_ok_and(|own| own == folder);
                return Ok(if is_own && name == "1" { Self::StandardOutput } else { Self::Stream });
            }
            target = folder.join(name);
            match target.read_link() {
                Ok(next) => target = folder.join(next),
                Err(_) => break,
            }
        }
        match path.metadata() {
            // This also settles the letter case, where the file system ignores it.
            Ok(existing) if existing.is_file() => Ok(Self::File(target.canonicalize().unwrap_or(target))),
            Ok(existing) if existing.is_dir() => Err(io::Error::new(ErrorKind::IsADirectory, "it is a folder")),
            Ok(_) => Ok(Self::Stream),
            Err(error) if target.is_symlink() => Err(error),
            Err(_) => Ok(Self::File(target)),
        }
    }

    /// A rename needs only the folder's permission, so the file's own is checked here.
    pub(super) fn writable(self) -> io::Result<Self> {
        if let Self::File(target) = &self
            && let Ok(existing) = target.metadata()
        {
            let is_denied = |error: io::Error| error.kind() == ErrorKind::PermissionDenied;
            if existing.permissions().readonly() || OpenOptions::new().write(true).open(target).is_err_and(is_denied) {
                return Err(io::Error::new(ErrorKind::PermissionDenied, "the file is read-only"));
            }
        }
        Ok(self)
    }
}

/// Writes to a temporary file beside `path`, then renames it into place.
///
/// A symbolic link is followed, and an existing file keeps its permissions. A device, a pipe or
/// `/dev/stdout` is written directly, after what it already holds.
///
/// # Errors
/// Those of `write`, or [`Io`](crate::Error::Io), also for a read-only file. The old file is then untouched.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let fill = |sink: &mut dyn Write| {
        let mut output = BufWriter::with_capacity(BUFFER_BYTES, sink);
        write(&mut output)?;
        Result::Ok(output.flush()?)
    };
    match Destination::of(path)?.writable()? {
        Destination::StandardOutput => fill(&mut io::stdout().lock()),
        Destination::Stream => fill(&mut OpenOptions::new().append(true).open(path)?),
        Destination::File(target) => {
            // Unlike a default temporary file, `create_new` gives the permissions of an ordinary one.
            let mut draft =
                tempfile::Builder::new().make_in(target.parent().unwrap_or(&target), |name| File::create_new(name))?;
            if let Ok(existing) = target.metadata() {
                // Not every user may give a file to its group, and not every file system has modes.
                #[cfg(unix)]
                let _ = std::os::unix::fs::fchown(&draft, None, Some(std::os::unix::fs::MetadataExt::gid(&existing)));
                let _ = draft.as_file().set_permissions(existing.permissions());
            }
            fill(draft.as_file_mut())?;
            draft.as_file().sync_all().or_else(|error| if lacks_sync(&error) { Ok(()) } else { Err(error) })?;
            Ok(replace(&target, draft.into_temp_path())?)
        }
    }
}

/// Whether the file system has no `fsync`, as SMB shares under macOS have not. A full disk or a failed write is another matter.
fn lacks_sync(error: &io::Error) -> bool {
    /// `ERROR_INVALID_FUNCTION` and `ERROR_NOT_SUPPORTED`; or `ENOTTY`, and `ENOTSUP` on macOS and on Linux.
    const CODES: &[i32] = if cfg!(windows) { &[1, 50] } else { &[25, 45, 95] };
    error.kind() == ErrorKind::InvalidInput || error.raw_os_error().is_some_and(|code| CODES.contains(&code))
}

fn replace(target: &Path, mut draft: TempPath) -> io::Result<()> {
    /// Windows' codes for a denied access, a sharing violation and a lock violation.
    const HELD: [i32; 3] = [5, 32, 33];
    for pause in RENAME_PAUSES_MS {
        match draft.persist(target) {
            Err(failure) if cfg!(windows) && failure.error.raw_os_error().is_some_and(|code| HELD.contains(&code)) => {
                draft = failure.path
            }
            result => return Ok(result?),
        }
        std::thread::sleep(Duration::from_millis(pause));
    }
    Err(io::Error::other("another program has the file open, such as a spreadsheet: close it there"))
}
