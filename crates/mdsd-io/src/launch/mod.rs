//! A launch set with the names that a file gives to its states and modes.

mod array;
mod mode_names;
mod read;
mod write;

use std::collections::HashSet;

pub use array::read_launch_array;
pub use read::read_launch_set;
use stokes_core::LaunchSet;
pub use write::{write_labelled_set, write_launch_set};

use crate::Result;
use crate::error::malformed;
use crate::remark::{Remark, Remarks};
use crate::states::check_label;

/// A set with a label for each state, by which readings refer to it, and maybe a name for each mode.
///
/// ```
/// use mdsd_io::{LabelledSet, LaunchSet, Readings, ndarray::Array2};
/// let launch = LabelledSet::from(LaunchSet::new(Array2::eye(2))?);
/// assert_eq!(launch.labels(), ["1", "2"]);
/// let launch = launch.with_labels(["H", "V"])?.with_mode_names(["LP01x", "LP01y"])?;
/// assert_eq!(Readings::new(["V", "H", "V"])?.schedule(&launch)?, [1, 0, 1]);
/// # Ok::<(), mdsd_io::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct LabelledSet {
    set: LaunchSet,
    labels: Vec<String>,
    mode_names: Option<Vec<String>>,
    was_rescaled: bool,
    remarks: Remarks,
}

/// Labels the states 1, 2, …, as [`write_launch_set`] does.
impl From<LaunchSet> for LabelledSet {
    fn from(set: LaunchSet) -> Self {
        let labels = (1..=set.shots()).map(|row| row.to_string()).collect();
        Self { set, labels, mode_names: None, was_rescaled: false, remarks: Remarks::default() }
    }
}

/// `count` different names, each of which passes `check`.
fn distinct_names(
    what: &str,
    names: impl IntoIterator<Item = impl AsRef<str>>,
    count: usize,
    check: fn(&str) -> Result<()>,
) -> Result<Vec<String>> {
    let names: Vec<String> = names.into_iter().map(|name| name.as_ref().to_owned()).collect();
    if names.len() != count {
        return Err(malformed(format!("got {} {what}s, and the set needs {count}", names.len())));
    }
    let mut seen = HashSet::new();
    for name in &names {
        check(name)?;
        if !seen.insert(name) {
            return Err(malformed(format!("the {what} {name:?} is repeated")));
        }
    }
    Ok(names)
}

impl LabelledSet {
    /// Gives each of [`LaunchSet::all_states`] a label.
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) for a wrong count, a repeated label, or one that a file would
    /// not give back: one that is empty, over 1000 bytes, not text, or padded with white space.
    pub fn with_labels(self, labels: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        Ok(Self { labels: distinct_names("label", labels, self.set.shots(), check_label)?, ..self })
    }

    /// Gives each mode a name, such as `LP11ax`.
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) for a wrong count, or a name that is repeated, empty, padded or
    /// over 100 bytes, or holds a semicolon, a double quote or a control character.
    pub fn with_mode_names(self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        Ok(Self { mode_names: Some(distinct_names("mode name", names, self.set.modes(), mode_names::check)?), ..self })
    }

    /// Notes that `count` states were not of unit length.
    fn with_rescaled(mut self, count: usize) -> Self {
        self.was_rescaled = count > 0;
        if self.was_rescaled {
            self.remarks.push(Remark::Rescaled { count });
        }
        self
    }

    /// The normalized states.
    pub fn set(&self) -> &LaunchSet {
        &self.set
    }

    /// The label of each of [`LaunchSet::all_states`].
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// The name of each mode, unless they only have numbers.
    pub fn mode_names(&self) -> Option<&[String]> {
        self.mode_names.as_deref()
    }

    /// What was changed on the way in.
    pub fn remarks(&self) -> &[Remark] {
        self.remarks.as_slice()
    }

    /// Whether the file's states were not of unit length, as rounded ones are not.
    pub(crate) fn was_rescaled(&self) -> bool {
        self.was_rescaled
    }

    pub(crate) fn has_default_labels(&self) -> bool {
        self.labels.iter().zip(1_usize..).all(|(label, row)| *label == row.to_string())
    }
}

impl crate::remark::Loaded for LabelledSet {
    fn remark(&mut self, remark: Remark) {
        self.remarks.push(remark);
    }
}
