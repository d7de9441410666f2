//! Folders of traces: which files are traces, and which state each trace belongs to.

mod channels;
mod listing;
mod matched;
mod matching;
mod names;
mod parts;
mod pattern;
mod rules;
mod sweep;
mod targets;

pub use listing::TraceFiles;
pub use matched::{MatchedFiles, MatchedTrace};
pub use matching::{MatchRule, Matching, Segments};
