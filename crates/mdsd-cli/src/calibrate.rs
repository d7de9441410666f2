//! `mdsd calibrate`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use mdsd_estimator::calibration::CalibrationFit;
use mdsd_io::FileKind;
use serde_json::json;

use crate::files;
use crate::output::Output;
use crate::runs::{Runs, with_progress};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    launch: files::LaunchFile,
    /// A sweep's readings, or an array whose first axis is the states and whose other axes are detectors, such as a camera's frames
    readings: PathBuf,
    /// The .npz or .mat to write, for `mdsd estimate --calibration`
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The sweep's readings through a short fiber, which count as more detectors
    #[arg(long, value_name = "READINGS")]
    back_to_back: Option<PathBuf>,
    /// The array of detectors to take from an .npz or .mat
    #[arg(long)]
    key: Option<String>,
    #[command(flatten)]
    runs: Runs,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let Arguments { launch, readings, output: path, back_to_back, key, runs } = arguments;
    let inputs = [&launch.path, readings].into_iter().chain(back_to_back).chain(&runs.naming.schedule);
    let saver = output.files().reads(inputs).writes(FileKind::Calibration, [path]).check()?;

    let launch = launch.read(output)?;
    let load_detectors = || mdsd_io::load_detectors(readings, key.as_deref(), launch.set().shots());
    let fit = match (!runs.names_columns()).then(load_detectors).transpose()?.flatten() {
        Some(detectors) => {
            ensure!(back_to_back.is_none(), "--back-to-back goes with a sweep, and not with an array of detectors");
            ensure!(
                runs.naming.schedule.is_none(),
                "an array of detectors follows the launch file's order, and no --schedule"
            );
            with_progress(|progress| CalibrationFit::of_detectors_with_progress(launch.set(), &detectors, progress))
        }
        None => {
            let short = back_to_back.as_ref().map(|path| runs.other(&launch, path)).transpose()?;
            let measurement = runs.with_choices(runs.first(&launch, readings)?);
            let measurement = short.into_iter().fold(measurement, mdsd_estimator::Measurement::back_to_back);
            with_progress(|progress| measurement.calibrate_with_progress(progress))
        }
    };
    let fit = fit.with_context(|| readings.display().to_string())?.with_labels(launch.labels());
    let states = fit.states();
    output.explain(fit.remarks());
    saver.calibration(path, states)?;

    output.line(fit.to_string().trim_end());
    output.data("is_calibrated", !states.is_as_asked());
    output.data("detectors", fit.detectors());
    output.data("detectors_needed", fit.detectors_needed());
    output.data("fidelity_before", states.fidelity_before());
    output.data("fidelity_after", states.fidelity_after());
    output.data("efficiency_scatter", states.efficiency_scatter());
    let worst = fit.worst_states().into_iter().map(|(state, fidelity)| json!({"state": state, "fidelity": fidelity}));
    output.data("worst_states", Vec::from_iter(worst));
    output.data("misfit_before", fit.misfits().map(|[before, _]| before));
    output.data("misfit_after", fit.misfits().map(|[_, after]| after));
    output.data("misfit_over_sigma", fit.misfit_over_sigma());
    Ok(())
}
