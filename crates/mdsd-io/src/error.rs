use std::path::{Path, PathBuf};

use stokes_core::message::{Explain, Message, Remedy};

use crate::settings;

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.message())]
#[non_exhaustive]
pub enum Error {
    /// The operating system failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The contents are no valid set, or do not fit in memory.
    #[error(transparent)]
    Core(#[from] stokes_core::Error),
    /// One line of a text file is wrong, or one row of a table that was made in memory.
    #[non_exhaustive]
    Line {
        /// The line, from 1. For a row in memory, it is the line that the row would be written on.
        line: u64,
        /// What is wrong, and the remedy.
        message: Message,
        /// For a row in memory, its index from 0, by which the error then names it.
        row: Option<usize>,
    },
    /// The file is past one of the [`limits`](crate::limits).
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
    Format(Message),
    /// Something is wrong with the file at a path.
    #[non_exhaustive]
    File {
        /// The path as it was given.
        path: PathBuf,
        /// What is wrong.
        cause: Box<Error>,
    },
    /// The file at a path cannot be written.
    #[non_exhaustive]
    Write {
        /// The path as it was given.
        path: PathBuf,
        /// Why not.
        cause: Box<Error>,
    },
    /// An output would replace a file that its author did not write, or one that has changed since.
    #[non_exhaustive]
    WouldReplace {
        /// The path as it was given.
        path: PathBuf,
        /// The [`Saver`](crate::Saver)'s.
        author: &'static str,
    },
}

impl Explain for Error {
    fn message(&self) -> Message {
        match self {
            Self::Io(cause) => Message::new(cause.to_string()),
            Self::Core(cause) => cause.message(),
            Self::Line { row: Some(row), message, .. } => message.clone().after(format_args!("row {row}: ")),
            Self::Line { line, message, .. } => message.clone().after(format_args!("line {line}: ")),
            Self::TooLarge { what, found, limit } => {
                let message = Message::new(format!("there are {found} {what} or more, and the limit is {limit}"));
                match *what {
                    "samples" | "segments" => message.with_remedy("save fewer traces in each file, or shorter ones"),
                    _ => message,
                }
            }
            Self::Format(message) => message.clone(),
            Self::File { path, cause } => cause.message().after(format_args!("{}: ", path.display())),
            Self::Write { path, cause } => cause.message().after(format_args!("cannot write {}: ", path.display())),
            Self::WouldReplace { path, author } => {
                let cause = format!("{} would be replaced, and it is not a file as {author} wrote it", path.display());
                fault(cause, Remedy::new("choose another file, or pass {}").with(settings::FORCE))
            }
        }
    }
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

pub(crate) fn at_line(line: u64, message: impl Into<Message>) -> Error {
    at_row(line, None, message.into())
}

pub(crate) fn at_row(line: u64, row: Option<usize>, message: Message) -> Error {
    Error::Line { line, message, row }
}

/// A cause with its remedy.
pub(crate) fn fault(cause: impl Into<String>, remedy: impl Into<Remedy>) -> Message {
    Message::new(cause).with_remedy(remedy)
}

/// The traces or their names leave something open that a setting would settle.
pub(crate) fn unsettled(cause: impl Into<String>, remedy: Remedy) -> Error {
    Error::Format(fault(cause, remedy))
}

pub(crate) fn malformed(cause: impl ToString) -> Error {
    Error::Format(Message::new(cause.to_string()))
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
