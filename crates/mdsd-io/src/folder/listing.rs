//! Which files of a folder are traces.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::names::{file_name, natural_key, series};
use crate::error::{malformed, some_of};
use crate::remark::{Remark, Remarks};
use crate::{Result, trace};

/// The extensions of traces. Only the first kind that a folder has is read, since the others are
/// then most often the same traces in another format.
const KINDS: [&[&str]; 4] =
    [&["csv", "tsv", "txt", "dat"], &["lvm", "asc"], &["trc", "isf", "bin"], &["npy", "npz", "mat"]];

/// The trace files of a measurement, in natural order, in which `10` comes after `9`.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let folder = folder.path();
/// std::fs::write(folder.join("trace_10.csv"), "time_ns,volts\n0,0\n1,1\n")?;
/// std::fs::write(folder.join("trace_9.csv"), "time_ns,volts\n0,0\n1,1\n")?;
/// std::fs::write(folder.join("notes.txt"), "The fiber is 1 km long.")?;
///
/// let files = mdsd_io::TraceFiles::list([folder])?;
/// assert_eq!(files.paths(), [folder.join("trace_9.csv"), folder.join("trace_10.csv")]);
/// assert!(files.remarks()[0].to_string().contains("notes.txt"));
/// # Ok::<(), mdsd_io::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct TraceFiles {
    paths: Vec<PathBuf>,
    remarks: Remarks,
}

impl TraceFiles {
    /// Takes each file as it is given, and from each folder its traces.
    ///
    /// A folder's other files are skipped with a remark: notes, pictures, launch sets, readings and
    /// schedules. A file that is named like a trace is never skipped, however damaged it is.
    ///
    /// # Errors
    /// [`File`](crate::Error::File) if a folder cannot be listed or has no trace;
    /// [`Format`](crate::Error::Format) if nothing is given, or a file is given twice.
    pub fn list(given: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self> {
        let mut files = Self { paths: Vec::new(), remarks: Remarks::default() };
        for path in given {
            let path = path.as_ref();
            if path.is_dir() {
                files
                    .add_folder(path, "traces", |path| Ok(trace::may_be_trace(path)))
                    .map_err(|error| error.in_file(path))?;
            } else {
                files.paths.push(path.to_owned());
            }
        }
        if files.paths.is_empty() {
            return Err(malformed("no trace file or folder was given"));
        }
        files.paths.sort_by_cached_key(|path| natural_key(&path.to_string_lossy()));
        if let Some(pair) = files.paths.windows(2).find(|pair| pair[0] == pair[1]) {
            let path = pair[0].display();
            return Err(malformed(format!("{path} is given twice, which would shift the states after it")));
        }
        Ok(files)
    }

    /// One path or more.
    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// What was skipped.
    pub fn remarks(&self) -> &[Remark] {
        self.remarks.as_slice()
    }

    /// The files of a folder that are of this `kind`, as [`list`](Self::list) finds traces.
    pub(super) fn of_folder(folder: &Path, kind: &str, is_of_kind: impl Fn(&Path) -> Result<bool>) -> Result<Self> {
        let mut files = Self { paths: Vec::new(), remarks: Remarks::default() };
        files.add_folder(folder, kind, is_of_kind).map_err(|error| error.in_file(folder))?;
        files.paths.sort_by_cached_key(|path| natural_key(&path.to_string_lossy()));
        Ok(files)
    }

    fn add_folder(&mut self, folder: &Path, kind: &str, is_of_kind: impl Fn(&Path) -> Result<bool>) -> Result<()> {
        let mut by_series = BTreeMap::<String, Vec<PathBuf>>::new();
        for entry in folder.read_dir()? {
            let entry = entry?;
            let path = entry.path();
            let name = file_name(&path);
            // The entry's own type costs no call to the system, but does not follow a link.
            if !name.starts_with('.')
                && !name.ends_with(crate::readings::RESPONSE_ENDING)
                && (entry.file_type()?.is_file() || !path.is_dir())
            {
                by_series.entry(series(&name)).or_default().push(path);
            }
        }
        let mut others: Vec<Vec<PathBuf>> = by_series.into_values().collect();
        let mut traces = Vec::new();
        for extensions in KINDS {
            let are_traces = |paths: &mut Vec<PathBuf>| {
                has_extension(&paths[0], extensions) && paths.iter().any(|path| is_of_kind(path).unwrap_or(false))
            };
            traces.extend(others.extract_if(.., are_traces).flatten());
            if !traces.is_empty() {
                break;
            }
        }
        let mut skipped: Vec<String> = others.iter().flatten().map(|path| file_name(path)).collect();
        skipped.sort_by_cached_key(|name| natural_key(name));
        if traces.is_empty() {
            if let Some(path) = others.iter().flatten().filter(|path| has_extension(path, KINDS[0])).min() {
                is_of_kind(path).map_err(|error| error.in_file(file_name(path)))?;
            }
            let found = if skipped.is_empty() { String::new() } else { format!(", only {}", some_of(skipped)) };
            return Err(malformed(format!("the folder has no {kind} (.{}){found}", KINDS.concat().join(", ."))));
        }
        if !skipped.is_empty() {
            self.remarks.push(Remark::NotTraces { folder: folder.to_owned(), names: skipped });
        }
        self.paths.append(&mut traces);
        Ok(())
    }
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}
