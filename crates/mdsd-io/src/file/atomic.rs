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
    StandardError,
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
                return Ok(match name.to_str().filter(|_| is_own) {
                    Some("1") => Self::StandardOutput,
                    Some("2") => Self::StandardError,
                    _ => Self::Stream,
                });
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
/// `/dev/stdout` is written directly, after what it already holds. On Linux the temporary file has no
/// name until it is whole, where the file system allows, so a process that is killed leaves none behind.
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
        Destination::StandardError => fill(&mut io::stderr().lock()),
        Destination::Stream => fill(&mut OpenOptions::new().append(true).open(path)?),
        Destination::File(target) => {
            let mut draft = Draft::beside(&target)?;
            fill(&mut draft.file)?;
            Ok(draft.replace(&target)?)
        }
    }
}

/// The new contents of a file, which vanish if they are dropped.
struct Draft {
    file: File,
    name: Option<TempPath>,
}

fn folder_of(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

/// Calls `create` with unused names beside `target` until one is free.
fn make_beside<T>(target: &Path, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, TempPath)> {
    Ok(tempfile::Builder::new().make_in(folder_of(target), create)?.into_parts())
}

impl Draft {
    fn beside(target: &Path) -> io::Result<Self> {
        let draft = match unnamed::create(folder_of(target)) {
            Some(file) => Self { file, name: None },
            None => {
                // Unlike a default temporary file, `create_new` gives the permissions of an ordinary one.
                let (file, name) = make_beside(target, |name| File::create_new(name))?;
                Self { file, name: Some(name) }
            }
        };
        if let Ok(existing) = target.metadata() {
            // Not every user may give a file away, and not every file system has modes.
            #[cfg(unix)]
            {
                use std::os::unix::fs::{MetadataExt, fchown};
                let _ = fchown(&draft.file, None, Some(existing.gid()));
                let _ = fchown(&draft.file, Some(existing.uid()), None);
            }
            let _ = draft.file.set_permissions(existing.permissions());
        }
        Ok(draft)
    }

    fn replace(self, target: &Path) -> io::Result<()> {
        self.file.sync_all().or_else(|error| if lacks_sync(&error) { Ok(()) } else { Err(error) })?;
        let mut name = match self.name {
            Some(name) => name,
            // A link cannot replace a file, but a new file needs no temporary name at all.
            None if unnamed::link(&self.file, target).is_ok() => return Ok(()),
            None => make_beside(target, |name| unnamed::link(&self.file, name))?.1,
        };
        drop(self.file);
        retry(is_held_by_another_program, || std::fs::rename(&name, target)).map_err(|error| {
            let cause = "another program has the file open, such as a spreadsheet: close it there";
            if is_held_by_another_program(&error) { io::Error::new(error.kind(), cause) } else { error }
        })?;
        name.disable_cleanup(true);
        Ok(())
    }
}

/// Whether the file system has no `fsync`, as SMB shares under macOS have not. A full disk or a failed write is another matter.
fn lacks_sync(error: &io::Error) -> bool {
    /// `ENOTTY` and `ENOTSUP`, and on Windows `ERROR_INVALID_FUNCTION` and `ERROR_NOT_SUPPORTED`.
    const CODES: [i32; 2] = match (cfg!(windows), cfg!(target_os = "linux")) {
        (true, _) => [1, 50],
        (_, true) => [25, 95],
        _ => [25, 45],
    };
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput)
        || error.raw_os_error().is_some_and(|code| CODES.contains(&code))
}

fn is_held_by_another_program(error: &io::Error) -> bool {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    const LOCK_VIOLATION: i32 = 33;
    cfg!(windows) && matches!(error.raw_os_error(), Some(ACCESS_DENIED | SHARING_VIOLATION | LOCK_VIOLATION))
}

fn retry(may_pass: fn(&io::Error) -> bool, mut attempt: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    for pause in RENAME_PAUSES_MS {
        match attempt() {
            Err(error) if may_pass(&error) => std::thread::sleep(Duration::from_millis(pause)),
            result => return result,
        }
    }
    attempt()
}

/// Files that have no name until they are linked: `O_TMPFILE` in open(2).
#[cfg(target_os = "linux")]
mod unnamed {
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    fn descriptor_path(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    pub(super) fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        descriptor_path(&file).exists().then_some(file)
    }

    pub(super) fn link(file: &File, name: &Path) -> std::io::Result<()> {
        Ok(rustix::fs::linkat(CWD, descriptor_path(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use std::fs::File;
    use std::path::Path;

    pub(super) fn create(_: &Path) -> Option<File> {
        None
    }

    pub(super) fn link(_: &File, _: &Path) -> std::io::Result<()> {
        Err(std::io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(target_os = "linux")]
    fn a_file_without_fsync_is_no_fault_and_a_full_disk_is() {
        assert!(lacks_sync(&File::open("/dev/null").unwrap().sync_all().unwrap_err()));
        assert!(lacks_sync(&rustix::io::Errno::NOTSUP.into()));
        assert!(!lacks_sync(&rustix::io::Errno::NOSPC.into()) && !lacks_sync(&rustix::io::Errno::IO.into()));
    }

    #[test]
    fn only_a_passing_fault_is_tried_again() {
        let attempts_with = |kind: ErrorKind| {
            let mut attempts = 0;
            let result = retry(
                |error| error.kind() == ErrorKind::PermissionDenied,
                || {
                    attempts += 1;
                    if attempts < 3 { Err(kind.into()) } else { Ok(()) }
                },
            );
            (attempts, result.is_ok())
        };
        assert_eq!(attempts_with(ErrorKind::PermissionDenied), (3, true));
        assert_eq!(attempts_with(ErrorKind::NotFound), (1, false));
    }
}
