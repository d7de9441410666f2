//! Which names suit a kind of file, and how to tell a table's kind from its contents.

use std::io::Read;
use std::path::Path;

use super::format::{FileFormat, extension};
use crate::error::malformed;
use crate::{FileKind, Result, read_fiducial, read_launch_set, read_schedule, readings};

/// So much of a text file tells its kind. It holds the header and some rows of a set of 512 modes.
pub(super) const TELLING_BYTES: u64 = 1 << 18;

impl FileKind {
    /// Refuses a name that promises a format in which this kind is not written.
    pub(super) fn check_name(self, path: &Path) -> Result<()> {
        let format = FileFormat::of(path);
        let extension = extension(path);
        let promises_nothing = format == Some(FileFormat::Csv) && extension != "csv";
        let (is_suitable, choices) = match self {
            Self::LaunchSet | Self::Fiducial => (format.is_some(), ".csv, .npy, .npz or .mat"),
            Self::Readings | Self::Schedule => (format.is_some_and(FileFormat::is_text), ".csv or .tsv"),
            Self::Trace => (format == Some(FileFormat::Csv), ".csv"),
            Self::TransferMatrices => (format.is_some_and(|format| !format.is_text()), ".npy, .npz or .mat"),
            Self::Results => (matches!(format, Some(FileFormat::Npz | FileFormat::Mat)), ".npz or .mat"),
            Self::Json => (promises_nothing || extension == "json", ".json"),
            Self::Report => (promises_nothing || extension == "html" || extension == "htm", ".html"),
        };
        if is_suitable { Ok(()) } else { Err(malformed(format!("for {self}, the name must end in {choices}"))) }
    }

    /// The kind of table that a text's first lines show, by trying the choosiest reader first. Readings and our launch
    /// files are known by their headers, so that a bad cell does not hide them.
    pub(super) fn of_text(text: impl Read) -> Result<Option<Self>> {
        let mut start = Vec::new();
        if text.take(TELLING_BYTES).read_to_end(&mut start)? as u64 == TELLING_BYTES {
            start.truncate(memchr::memrchr2(b'\n', b'\r', &start).unwrap_or(start.len()));
        }
        let lower_case = start.trim_ascii_start().to_ascii_lowercase();
        let start = &start[..];
        Ok(if lower_case.starts_with(b"state,role,") || read_launch_set(start).is_ok() {
            Some(Self::LaunchSet)
        } else if readings::has_header(start) {
            Some(Self::Readings)
        } else if read_schedule(start).is_ok() {
            Some(Self::Schedule)
        } else if lower_case.starts_with(b"re,im") && read_fiducial(start).is_ok() {
            Some(Self::Fiducial)
        } else {
            None
        })
    }
}
