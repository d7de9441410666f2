use std::path::{Path, PathBuf};

use crate::FileKind;

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The contents are no valid set, or do not fit in memory.
    #[error(transparent)]
    Core(#[from] stokes_core::Error),
    /// One line of a text file is wrong.
    #[error("line {line}: {cause}")]
    #[non_exhaustive]
    Line {
        /// The line, from 1.
        line: u64,
        /// What is wrong, and the remedy.
        cause: String,
    },
    /// The file is past one of the [`limits`](crate::limits).
    #[error("there are {found} {what} or more, and the limit is {limit}")]
    #[non_exhaustive]
    TooLarge {
        /// What was counted.
        what: &'static str,
        /// The count at which reading stopped.
        found: u64,
        /// The most that is accepted.
        limit: u64,
    },
    /// The file as a whole is wrong.
    #[error("{0}")]
    Format(String),
    /// Something is wrong with the file at a path.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The path as it was given.
        path: PathBuf,
        /// What is wrong.
        cause: Box<Error>,
    },
    /// The file at a path cannot be written.
    #[error("cannot write {}: {cause}", path.display())]
    #[non_exhaustive]
    Write {
        /// The path as it was given.
        path: PathBuf,
        /// Why not.
        cause: Box<Error>,
    },
    /// An output would replace a file of another kind.
    #[error("{} holds {found}, and would be replaced by {wanted}", path.display())]
    #[non_exhaustive]
    OtherKind {
        /// The path as it was given.
        path: PathBuf,
        /// What the file holds.
        found: FileKind,
        /// What was to be written.
        wanted: FileKind,
    },
}

impl Error {
    /// The same error, naming the file that it is about.
    #[must_use]
    pub fn in_file(self, path: impl AsRef<Path>) -> Self {
        Self::File { path: path.as_ref().to_owned(), cause: Box::new(self) }
    }

    pub(crate) fn writing(self, path: &Path) -> Self {
        Self::Write { path: path.to_owned(), cause: Box::new(self) }
    }
}

pub(crate) fn at_line(line: u64, cause: impl Into<String>) -> Error {
    Error::Line { line, cause: cause.into() }
}

pub(crate) fn malformed(cause: impl ToString) -> Error {
    Error::Format(cause.to_string())
}

/// The first few items of a list, and how many more there are.
pub(crate) fn some_of(items: impl IntoIterator<Item = impl ToString>) -> String {
    const SHOWN: usize = 20;
    let mut items = items.into_iter();
    let shown = items.by_ref().take(SHOWN).map(|item| item.to_string()).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
