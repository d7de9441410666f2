//! Reasons to doubt the readings from files of traces.

use std::fmt;
use std::path::PathBuf;

use mdsd_estimator::pulse::{PulseWarning, TimingWarning};
use stokes_core::message::{Explain, Message};

use crate::Remark;

/// A warning names this many of its files, and counts the rest.
const FILES_SHOWN: usize = 5;

/// A reason to doubt some of the readings from files of traces, or all of them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum TraceWarning {
    /// What was skipped or assumed, in listing the files and in matching them.
    Notice(Remark),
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
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum TraceFault {
    /// What was assumed or left out in reading its file.
    File(Remark),
    /// A doubt about the pulse after the fiber.
    Signal(PulseWarning),
    /// A doubt about the pulse of the reference channel.
    Reference(PulseWarning),
}

impl Explain for TraceFault {
    fn message(&self) -> Message {
        match self {
            Self::File(remark) => remark.message(),
            Self::Signal(warning) => warning.message(),
            Self::Reference(warning) => warning.message().after("in the reference channel, "),
        }
    }
}

impl Explain for TraceWarning {
    fn message(&self) -> Message {
        match self {
            Self::Notice(remark) => remark.message(),
            Self::Timing(warning) => warning.message(),
            Self::Traces { files, cause } => in_files(cause.message(), files),
        }
    }
}

fn in_files(message: Message, files: &[PathBuf]) -> Message {
    let names: Vec<String> = files.iter().take(FILES_SHOWN).map(|path| path.display().to_string()).collect();
    let more =
        if files.len() > FILES_SHOWN { format!(" and {} more", files.len() - FILES_SHOWN) } else { String::new() };
    message.after(format_args!("{}{more}: ", names.join(", ")))
}

impl fmt::Display for TraceFault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(formatter)
    }
}

impl fmt::Display for TraceWarning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(formatter)
    }
}
