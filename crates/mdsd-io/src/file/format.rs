//! The format that a file's name asks for.

use std::path::Path;

/// A format in which tables or arrays are saved.
///
/// ```
/// use mdsd_io::FileFormat;
/// assert_eq!(FileFormat::of("launch.MAT"), Some(FileFormat::Mat));
/// assert_eq!(FileFormat::of("launch.dat"), Some(FileFormat::Csv));
/// assert_eq!(FileFormat::of("launch.h5"), None);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileFormat {
    /// Text with commas: `.csv`, and any name that promises no other format.
    Csv,
    /// Text with tabs: `.tsv`.
    Tsv,
    /// One NumPy array: `.npy`.
    Npy,
    /// NumPy arrays with keys: `.npz`.
    Npz,
    /// MATLAB variables: `.mat`.
    Mat,
}

/// Extensions by which other programs would expect something that is no [`FileFormat`].
const FOREIGN: [&str; 40] = [
    "xlsx", "xlsm", "xlsb", "xls", "ods", "numbers", "json", "xml", "yaml", "yml", "toml", "html", "htm", "h5", "hdf5",
    "hdf", "nc", "parquet", "feather", "arrow", "pkl", "pickle", "tdms", "fits", "sqlite", "bin", "zip", "gz", "bz2",
    "xz", "zst", "tar", "pdf", "png", "jpg", "jpeg", "svg", "docx", "trc", "isf",
];

/// In lower case, and empty if there is none.
pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

impl FileFormat {
    /// The format that the extension asks for, in any letter case, or `None` if it asks for one that
    /// is not written here, such as `.xlsx` or `.h5`.
    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        match extension(path.as_ref()).as_str() {
            "tsv" => Some(Self::Tsv),
            "npy" => Some(Self::Npy),
            "npz" => Some(Self::Npz),
            "mat" => Some(Self::Mat),
            other if FOREIGN.contains(&other) => None,
            _ => Some(Self::Csv),
        }
    }

    /// Whether it is a table of text, and not arrays.
    pub fn is_text(self) -> bool {
        matches!(self, Self::Csv | Self::Tsv)
    }
}
