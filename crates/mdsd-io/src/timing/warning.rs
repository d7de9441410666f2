//! Reasons to doubt the readings from files of traces.

use std::fmt;
use std::path::PathBuf;

use mdsd_estimator::pulse::{PulseWarning, TimingWarning};

/// A warning names this many of its files, and counts the rest.
const FILES_SHOWN: usize = 5;

/// A reason to doubt some of the readings from files of traces, or all of them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum TraceWarning {
    /// What was skipped or assumed, in listing the files and in matching them.
    Notice(String),
    /// Some traces have the same fault.
    #[non_exhaustive]
    Traces {
        /// Their files.
        files: Vec<PathBuf>,
        /// The fault.
        cause: TraceFault,
    },
    /// What the traces show together.
    Timing(TimingWarning),
}

/// What is wrong with a trace.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum TraceFault {
    /// What was assumed or left out in reading its file.
    File(String),
    /// A doubt about the pulse after the fiber.
    Signal(PulseWarning),
    /// A doubt about the pulse of the reference channel.
    Reference(PulseWarning),
}

impl fmt::Display for TraceFault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(text) => formatter.write_str(text),
            Self::Signal(warning) => write!(formatter, "{warning}"),
            Self::Reference(warning) => write!(formatter, "in the reference channel, {warning}"),
        }
    }
}

impl fmt::Display for TraceWarning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Notice(text) => formatter.write_str(text),
            Self::Timing(warning) => write!(formatter, "{warning}"),
            Self::Traces { files, cause } => {
                let names: Vec<String> =
                    files.iter().take(FILES_SHOWN).map(|path| path.display().to_string()).collect();
                formatter.write_str(&names.join(", "))?;
                if files.len() > FILES_SHOWN {
                    write!(formatter, " and {} more", files.len() - FILES_SHOWN)?;
                }
                write!(formatter, ": {cause}")
            }
        }
    }
}
