//! Opens and writes files, naming them in errors.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use mdsd_io::LabelledSet;
use serde::Serialize;

use crate::output::Output;

pub fn read<T>(path: &Path, parse: impl FnOnce(File) -> mdsd_io::Result<T>) -> Result<T> {
    File::open(path).map_err(Into::into).and_then(parse).with_context(|| path.display().to_string())
}

pub fn read_set(path: &Path, output: &mut Output) -> Result<LabelledSet> {
    let labelled = read(path, mdsd_io::read_launch_set)?;
    labelled.warnings.iter().for_each(|warning| output.warn(format!("{}: {warning}", path.display())));
    Ok(labelled)
}

pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> mdsd_io::Result<()>) -> Result<()> {
    mdsd_io::write_atomically(path, fill).with_context(|| format!("cannot write {}", path.display()))
}

pub fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    write(path, |file| Ok(serde_json::to_writer(file, value).map_err(std::io::Error::from)?))
}

pub fn check_not_an_input(output: &Path, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
    let Ok(target) = output.canonicalize() else { return Ok(()) };
    let is_input = inputs.into_iter().any(|input| input.as_ref().canonicalize().is_ok_and(|input| input == target));
    ensure!(!is_input, "{} is also an input: choose another output file", output.display());
    Ok(())
}
