//! `mdsd estimate`.

mod arrays;
mod report;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use mdsd_estimator::{Measurement, Method};
use ndarray::Axis;

use crate::files::{self, Format};
use crate::output::Output;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    launch: files::LaunchFile,
    /// The readings file
    readings: PathBuf,
    /// The standard deviation of one delay, in place of the file's or the residuals'
    #[arg(long)]
    sigma_ps: Option<f64>,
    /// The standard deviation of one power, in place of the residuals'
    #[arg(long)]
    sigma_mw: Option<f64>,
    /// Use the paper's two-step estimator in place of least squares
    #[arg(long)]
    two_step: bool,
    /// The mode converter's measured matrix (.npy or .npz), to correct its crosstalk
    #[arg(long)]
    converter: Option<PathBuf>,
    /// The array to take from an .npz converter
    #[arg(long, requires = "converter")]
    key: Option<String>,
    /// Write a self-contained HTML report with plots
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write the delays, modes and operators to an .npz
    #[arg(long, value_name = "FILE")]
    arrays: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let inputs = [&arguments.launch.path, &arguments.readings].into_iter().chain(&arguments.converter);
    files::check_outputs(arguments.report.iter().chain(&arguments.arrays), inputs)?;
    if let Some(path) = &arguments.arrays {
        ensure!(Format::of(path) == Format::Npz, "{} must end in .npz, to hold several arrays", path.display());
    }
    let launch = arguments.launch.read(output)?;
    let readings = files::read(&arguments.readings, mdsd_io::read_readings)?;
    files::pass_on(&arguments.readings, readings.warnings(), output);
    let name = || arguments.readings.display().to_string();
    let measurement = arguments.configure(readings.measurement(&launch).with_context(name)?)?;
    let results = measurement.analyze().with_context(name)?;
    results.warnings().iter().for_each(|warning| output.warn(warning.to_string()));

    if let Some(path) = &arguments.arrays {
        arrays::write(path, results.points(), launch.set().modes())?;
    }
    if let Some(path) = &arguments.report {
        let page = report::page(arguments, &measurement, results.points(), output.warnings())?;
        files::write(path, |file| Ok(file.write_all(page.as_bytes())?))?;
    }
    output.field("modes", launch.set().modes());
    output.line(results.to_string().trim_end());
    output.data("points", results.points());
    Ok(())
}

impl Arguments {
    fn configure(&self, mut measurement: Measurement) -> Result<Measurement> {
        if self.two_step {
            measurement = measurement.method(Method::TwoStep);
        }
        if let Some(sigma) = self.sigma_ps {
            measurement = measurement.sigma_ps(sigma);
        }
        if let Some(sigma) = self.sigma_mw {
            measurement = measurement.power_sigma(sigma);
        }
        if let Some(path) = &self.converter {
            let matrices = files::read(path, |file| mdsd_io::read_transfer_matrices(file, self.key.as_deref()))?;
            let shape = matrices.shape();
            let modes = measurement.set().modes();
            ensure!(
                shape == [1, modes, modes],
                "{} has the shape {shape:?}, but must be one {modes} × {modes} matrix",
                path.display()
            );
            measurement = measurement.converter(matrices.index_axis(Axis(0), 0));
        }
        Ok(measurement)
    }
}
