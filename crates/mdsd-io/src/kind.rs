//! What a file can hold.

/// What a file holds, whatever its format.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileKind {
    /// A launch set, as text or arrays.
    LaunchSet,
    /// Readings, as text.
    Readings,
    /// A schedule, as text.
    Schedule,
    /// A SIC fiducial, as text or an array.
    Fiducial,
    /// An oscilloscope's trace, as text.
    Trace,
    /// Transfer matrices, as an array.
    TransferMatrices,
    /// Results, as several arrays.
    Results,
    /// Calibrated states, as several arrays.
    Calibration,
    /// A camera's frames, as an array.
    Frames,
    /// JSON.
    Json,
    /// A report, as HTML.
    Report,
}

impl std::fmt::Display for FileKind {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::LaunchSet => "a launch set",
            Self::Readings => "readings",
            Self::Schedule => "a schedule",
            Self::Fiducial => "a fiducial",
            Self::Trace => "a trace",
            Self::TransferMatrices => "transfer matrices",
            Self::Results => "arrays of results",
            Self::Calibration => "a calibration",
            Self::Frames => "a camera's frames",
            Self::Json => "JSON",
            Self::Report => "a report",
        })
    }
}
