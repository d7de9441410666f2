//! `mdsd estimate`.

mod analysis;
mod arrays;
mod point;
mod report;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use mdsd_estimator::{Estimator, EstimatorBuilder, LaunchSet, Method};
use ndarray::Axis;

use crate::files::{self, Format};
use crate::output::Output;
use analysis::Measurement;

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
    let builder = builder(arguments, launch.set())?;
    let name = || arguments.readings.display().to_string();
    let states = readings.schedule(&launch).with_context(name)?;
    let measurement = Measurement { arguments, launch: &launch, readings: &readings, states };
    let points = measurement.estimate(&builder, output).with_context(name)?;

    if let Some(path) = &arguments.arrays {
        arrays::write(path, &points, launch.set().modes())?;
    }
    if let Some(path) = &arguments.report {
        let page = report::page(&measurement, &points, output.warnings())?;
        files::write(path, |file| Ok(file.write_all(page.as_bytes())?))?;
    }
    output.field("modes", launch.set().modes());
    points.iter().for_each(|point| point.print(output));
    output.data("points", &points);
    Ok(())
}

fn builder(arguments: &Arguments, set: &LaunchSet) -> Result<EstimatorBuilder> {
    let builder =
        Estimator::builder(set).method(if arguments.two_step { Method::TwoStep } else { Method::LeastSquares });
    let Some(path) = &arguments.converter else { return Ok(builder) };
    let matrices = files::read(path, |file| mdsd_io::read_transfer_matrices(file, arguments.key.as_deref()))?;
    let (shape, modes) = (matrices.shape(), set.modes());
    ensure!(
        shape == [1, modes, modes],
        "{} has the shape {shape:?}, but must be one {modes} × {modes} matrix",
        path.display()
    );
    Ok(builder.converter(matrices.index_axis(Axis(0), 0)))
}
