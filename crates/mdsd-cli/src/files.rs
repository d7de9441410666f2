//! What the subcommands share about files. Formats and their checks are `mdsd_io`'s.
//!
//! Each subcommand declares its files before any work:
//! `let saver = output.files().reads(inputs).writes(FileKind::Readings, [&path]).check()?`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use mdsd_io::{LabelledSet, Remark, TransferMatrices};
use ndarray::{Array1, Axis};
use stokes_core::message::Explain;

use crate::output::Output;

#[derive(clap::Args)]
pub struct LaunchFile {
    /// The launch file: CSV, .xlsx, .npy, .npz or .mat
    #[arg(value_name = "LAUNCH")]
    pub path: PathBuf,
    /// The array of states to take from an .npz or .mat launch file, or the sheet of an .xlsx
    #[arg(long, value_name = "KEY")]
    launch_key: Option<String>,
}

impl LaunchFile {
    /// Leaves its warnings to the caller.
    pub fn load(&self) -> Result<LabelledSet> {
        Ok(mdsd_io::load_launch_set_with_key(&self.path, self.launch_key.as_deref())?)
    }

    pub fn read(&self, output: &mut Output) -> Result<LabelledSet> {
        read_set(&self.path, self.launch_key.as_deref(), output)
    }
}

pub fn read_set(path: &Path, key: Option<&str>, output: &mut Output) -> Result<LabelledSet> {
    let labelled = mdsd_io::load_launch_set_with_key(path, key)?;
    pass_on(path, labelled.remarks(), output);
    Ok(labelled)
}

/// A stack needs its own frequencies, or the `band` of --band-thz, which the caller puts in their place.
pub fn read_matrices(
    path: &Path,
    key: Option<&str>,
    band: Option<&[f64]>,
    output: &mut Output,
) -> Result<TransferMatrices> {
    /// Two grids are the same if they differ by less than this fraction of the band.
    const BAND_TOLERANCE: f64 = 1e-6;
    let file = mdsd_io::load_transfer_matrices(path, key)?;
    pass_on(path, file.remarks(), output);
    match (band, file.frequencies_thz()) {
        (Some(&[first, last]), Some(own)) => {
            let is_near = |(own, given): (&f64, f64)| (own - given).abs() <= BAND_TOLERANCE * (last - first).abs();
            if !own.iter().zip(Array1::linspace(first, last, own.len())).all(is_near) {
                output.warn("--band-thz replaces the file's own frequencies, which differ: drop it to use those");
            }
        }
        (None, None) => ensure!(
            file.matrices().len_of(Axis(0)) == 1,
            "a stack of matrices needs --band-thz FIRST LAST, or an array frequency_thz or wavelength_nm beside it"
        ),
        _ => {}
    }
    Ok(file)
}

pub fn pass_on(path: &Path, remarks: &[Remark], output: &mut Output) {
    output.explain(remarks.iter().map(|remark| remark.message().after(format_args!("{}: ", path.display()))));
}
