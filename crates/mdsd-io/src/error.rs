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
