//! `mdsd analyze`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use mdsd_estimator::MatrixMeasurement;
use mdsd_plot::Report;
use ndarray::Array1;

use crate::files;
use crate::output::Output;
use crate::presentation::Presentation;

#[derive(clap::Args)]
pub struct Arguments {
    /// One transfer matrix (loss only) as text, .npy, .npz or .mat, or a stack over frequency
    matrices: PathBuf,
    /// The array to take from an .npz or .mat
    #[arg(long)]
    key: Option<String>,
    /// The first and last frequency of an evenly spaced stack whose file has none
    #[arg(long, num_args = 2, value_names = ["FIRST", "LAST"], action = clap::ArgAction::Set)]
    band_thz: Option<Vec<f64>>,
    /// The sizes of the mode groups, for each one's figures and the crosstalk between them
    #[arg(long, value_delimiter = ',', value_name = "SIZES")]
    groups: Option<Vec<usize>>,
    /// The fiber's number of modes, if the matrices have more inputs; the rest is left out as noise
    #[arg(long, value_name = "N")]
    modes: Option<usize>,
    /// A delay τ is the factor exp(+iωτ) in these matrices, and not exp(−iωτ)
    #[arg(long)]
    conjugate: bool,
    #[command(flatten)]
    presentation: Presentation,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let Arguments { matrices: path, key, band_thz, groups, modes, conjugate, presentation } = arguments;
    let saver = presentation.declare(output.files().reads([path])).check()?;

    let file = files::read_matrices(path, key.as_deref(), band_thz.as_deref(), output)?;
    let (count, outputs, inputs) = file.matrices().dim();
    let mut measurement = MatrixMeasurement::stack(file.matrices()).conjugate(*conjugate);
    if let Some(count) = modes {
        measurement = measurement.modes(*count);
    }
    if let Some(band) = band_thz {
        measurement = measurement.frequencies_thz(&Array1::linspace(band[0], band[1], count));
    } else if let Some(frequencies) = file.frequencies_thz() {
        measurement = measurement.frequencies_thz(frequencies);
    }
    if let Some(sizes) = groups {
        measurement = measurement.groups(sizes.iter().copied());
    }
    let results = presentation.applied(|| measurement.analyze().with_context(|| path.display().to_string()))?;
    output.explain(results.warnings().iter().chain(results.notes()));

    let report = Report::of_matrices(&results).subtitle(path.display()).input("File", path.display());
    presentation.save(
        output,
        saver,
        &results,
        report.input("Matrices", format_args!("{count} of {outputs} outputs × {inputs} inputs")),
    )?;
    output.results(results);
    Ok(())
}
