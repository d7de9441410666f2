//! MATLAB's `.mat`, after MathWorks' "MAT-File Format". Versions 5 to 7 share the Level 5 format.

mod level4;
mod level5;
mod write;

use std::io::{Read, Seek, SeekFrom};

use ndarray::{ArrayD, IxDyn, ShapeBuilder};
use num_complex::Complex64;

use super::numbers::{ByteOrder, count_entries};
use crate::error::{malformed, some_of};
use crate::{Result, limits};

/// MATLAB allows 63 characters and, of late, 2048. SciPy has no limit.
const LONGEST_NAME_BYTES: usize = 4096;

/// What a variable's header says.
struct Variable {
    name: String,
    shape: Vec<usize>,
    /// What it is, if it is no dense numeric array.
    other_class: Option<&'static str>,
    /// Where it starts in the file.
    offset: u64,
}

#[derive(Clone, Copy)]
enum Level {
    Four,
    Five(ByteOrder),
}

pub(crate) struct MatFile<R> {
    input: R,
    level: Level,
    arrays: Vec<Variable>,
    others: Vec<Variable>,
}

pub(super) fn is_mat(start: &[u8]) -> bool {
    level5::is_header(start) || level4::is_header(start)
}

fn damaged(what: &str) -> crate::Error {
    malformed(format!("the MATLAB file is damaged: {what}"))
}

fn name_from(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned()
}

impl<R: Read + Seek> MatFile<R> {
    /// Lists the variables of a file whose `start` passed [`is_mat`].
    pub(super) fn open(mut input: R, start: &[u8]) -> Result<Self> {
        let level = if level4::is_header(start) { Level::Four } else { Level::Five(level5::byte_order(start)?) };
        let length = input.seek(SeekFrom::End(0))?;
        let mut file = Self { input, level, arrays: Vec::new(), others: Vec::new() };
        let mut offset = if matches!(level, Level::Four) { 0 } else { level5::HEADER_BYTES as u64 };
        while offset < length {
            file.input.seek(SeekFrom::Start(offset))?;
            let (variable, bytes) = match level {
                Level::Four => level4::describe(&mut file.input, offset)?,
                Level::Five(order) => level5::describe(&mut file.input, order, offset)?,
            };
            match variable.other_class {
                // MATLAB keeps the data of its objects in a last variable that has no name.
                _ if variable.name.is_empty() => {}
                None => file.arrays.push(variable),
                Some(_) => file.others.push(variable),
            }
            limits::check("variables", (file.arrays.len() + file.others.len()) as u64, limits::MAX_VARIABLES)?;
            offset = offset.saturating_add(bytes);
        }
        Ok(file)
    }

    pub(super) fn array_names(&self) -> Vec<String> {
        self.arrays.iter().map(|variable| variable.name.clone()).collect()
    }

    /// Refuses a key of something else, or a file with no array at all, and says what is there.
    pub(super) fn check_is_array(&self, key: Option<&str>) -> Result<()> {
        let is_meant = |variable: &&Variable| self.arrays.is_empty() || key == Some(&variable.name);
        let describe = |variable: &Variable| Some(format!("{:?} is {}", variable.name, variable.other_class?));
        let found = some_of(self.others.iter().filter(is_meant).filter_map(describe));
        if !found.is_empty() {
            Err(malformed(format!("found no dense numeric array: {found}")))
        } else if self.arrays.is_empty() {
            Err(malformed("the MATLAB file holds no variables"))
        } else {
            Ok(())
        }
    }

    pub(super) fn shape(&self, index: usize) -> Vec<usize> {
        self.arrays[index].shape.clone()
    }

    pub(super) fn read(&mut self, index: usize) -> Result<ArrayD<Complex64>> {
        let variable = &self.arrays[index];
        let count = count_entries(&variable.shape)?;
        self.input.seek(SeekFrom::Start(variable.offset))?;
        let entries = match self.level {
            Level::Four => level4::read(&mut self.input, count)?,
            Level::Five(order) => level5::read(&mut self.input, order, count)?,
        };
        ArrayD::from_shape_vec(IxDyn(&variable.shape).f(), entries).map_err(malformed)
    }
}
