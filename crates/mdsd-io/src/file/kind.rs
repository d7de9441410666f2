//! Which names suit a kind of file.

use std::path::Path;

use super::format::{FileFormat, extension};
use crate::error::malformed;
use crate::{FileKind, Result};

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
            Self::TransferMatrices | Self::Frames => {
                (format.is_some_and(|format| !format.is_text()), ".npy, .npz or .mat")
            }
            Self::Results | Self::Calibration => {
                (matches!(format, Some(FileFormat::Npz | FileFormat::Mat)), ".npz or .mat")
            }
            Self::Json => (promises_nothing || extension == "json", ".json"),
            Self::Report => (promises_nothing || extension == "html" || extension == "htm", ".html"),
        };
        if is_suitable { Ok(()) } else { Err(malformed(format!("for {self}, the name must end in {choices}"))) }
    }
}
