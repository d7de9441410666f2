//! `mdsd simulate`.

mod bench;
mod fiber;
mod receiver;
mod shots;
mod source;
mod trace_files;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fiber_sim::{Bench, Channel, Fiber};
use mdsd_io::{AnyArray, FileFormat, FileKind, Quantity, Readings, Saver, Schedule};
use ndarray::{Array2, Array3, ArrayView1};
use num_complex::Complex64;
use serde_json::json;

use self::shots::Shots;
use self::source::{Source, Sweep};
use self::trace_files::Destinations;
use crate::files;
use crate::output::{JonesVectors, Output};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    launch: files::LaunchFile,
    /// The readings file to write
    #[arg(short, long)]
    output: PathBuf,
    /// One matrix (powers only) as text, .npy, .npz or .mat, or a stack over frequency
    #[arg(long)]
    transfer_matrix: Option<PathBuf>,
    /// The array to take from an .npz or .mat
    #[arg(long, requires = "transfer_matrix")]
    key: Option<String>,
    /// The first and last frequency of an evenly spaced stack whose file has none
    #[arg(long, num_args = 2, value_names = ["FIRST", "LAST"], requires = "transfer_matrix")]
    band_thz: Option<Vec<f64>>,
    /// The seed of the fiber, the converter, the drift and the noise
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Another seed for the drift and the noise alone, as for a later run on the same bench
    #[arg(long, value_name = "SEED")]
    noise_seed: Option<u64>,
    /// Also write the readings of the same run through a short fiber, with noise and drift of their own
    #[arg(long, value_name = "FILE")]
    back_to_back: Option<PathBuf>,
    /// Also write those of a null run, through a second short fiber after the fiber's run
    #[arg(long, value_name = "FILE")]
    null: Option<PathBuf>,
    /// Also write the powers behind a single-mode fiber
    #[arg(long, value_name = "FILE")]
    mode_filter: Option<PathBuf>,
    /// Also write a camera's frames of the speckle to this .npy, .npz or .mat, as (state, pixel)
    #[arg(long, value_name = "FILE")]
    camera: Option<PathBuf>,
    /// The camera's independent pixels, each with the noise of a power
    #[arg(long, default_value_t = 256, requires = "camera")]
    pixels: usize,
    /// Write the true delays, modes and MDL to this JSON file
    #[arg(long)]
    truth: Option<PathBuf>,
    /// Write the virtual fiber's transfer matrices to this .npy, or with their frequencies to this .npz or .mat
    #[arg(long, value_name = "FILE", conflicts_with = "transfer_matrix")]
    save_transfer_matrix: Option<PathBuf>,
    #[command(flatten)]
    fiber: fiber::Arguments,
    #[command(flatten)]
    bench: bench::Arguments,
    #[command(flatten)]
    receiver: Option<receiver::Arguments>,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let declared = output
        .files()
        .reads([&arguments.launch.path])
        .reads(&arguments.transfer_matrix)
        .reads(&arguments.bench.schedule)
        .writes(
            FileKind::Readings,
            [&arguments.output]
                .into_iter()
                .chain([&arguments.back_to_back, &arguments.null, &arguments.mode_filter].into_iter().flatten()),
        )
        .writes(FileKind::Frames, &arguments.camera)
        .writes(FileKind::Json, &arguments.truth)
        .writes(FileKind::TransferMatrices, &arguments.save_transfer_matrix);
    let saver = declared.check()?;
    let launch = arguments.launch.read(output)?;
    let set = launch.set();
    let schedule = match &arguments.bench.schedule {
        Some(path) => mdsd_io::load_schedule(path)?,
        None => Schedule::new(&launch, 0..set.shots())?,
    };
    let states = schedule.indices(&launch).context("the schedule")?;
    let bench = arguments
        .bench
        .build(set, arguments.seed)?
        .seed(arguments.noise_seed.unwrap_or(arguments.seed))
        .schedule(states);
    let source = Source::new(arguments, set.modes(), output)?;
    let shots = Shots::new(&launch, schedule.clone(), source.carriers())?;

    // The order of the shots then matters.
    let has_steps = arguments.bench.schedule.is_some() || bench.has_drift();
    let save_shots = |path: &Path, mut readings: Readings, shots: &Shots<'_>| -> Result<()> {
        if has_steps {
            readings = readings.with_numbers(Quantity::Step, shots.steps())?;
        }
        Ok(saver.readings(path, &readings.for_set(&launch)?)?)
    };
    let save = |path: &Path, readings| save_shots(path, readings, &shots);
    let short_runs =
        [(&arguments.back_to_back, bench.clone().back_to_back()), (&arguments.null, bench.clone().null_run())];
    let short_runs =
        short_runs.into_iter().zip(0..).filter_map(|((path, bench), piece)| Some((path.as_ref()?, bench, piece)));
    match &source {
        Source::Matrix(matrix) => {
            let read =
                |bench: &Bench, matrix| Result::<_>::Ok(shots.rows()?.with_power_record(&bench.powers(matrix, set)?)?);
            save(&arguments.output, read(&bench, matrix)?)?;
            let even = Array2::eye(set.modes());
            for (path, bench, _) in short_runs {
                save(path, read(&bench, &even)?)?;
            }
        }
        Source::Sweep(sweep) => {
            let swept = |bench: Bench| bench.carriers_thz(sweep.carriers_thz.iter().copied());
            let mut destinations = Destinations::default();
            if let Some(receiver) = &arguments.receiver {
                destinations = receiver.destinations();
                destinations.declare(declared, &shots, output.saver())?.check()?;
            }
            let mut read = |bench: Bench, channel: &dyn Channel, destinations| match &arguments.receiver {
                Some(receiver) => receiver.measure(bench, channel, &shots, destinations, output),
                None => Ok(shots.rows()?.with_record(&bench.readings(channel, set)?)?),
            };
            let readings = read(swept(bench.clone()), &*sweep.channel, Some(destinations))?;
            for (path, bench, piece) in short_runs {
                save(path, read(swept(bench), &Fiber::short(set.modes()).seed(piece).build()?, None)?)?;
            }
            if let Some(path) = &arguments.truth {
                write_truth(saver, path, sweep, set.modes())?;
            }
            if let Some(path) = &arguments.save_transfer_matrix {
                write_transfer_matrices(saver, path, sweep, set.modes())?;
            }
            save(&arguments.output, readings)?;
        }
    }
    if let Some(path) = &arguments.mode_filter {
        let shots = Shots::new(&launch, schedule, 1)?;
        save_shots(path, shots.rows()?.with_power_record(&bench.mode_filter(set)?)?, &shots)?;
    }
    if let Some(path) = &arguments.camera {
        saver.arrays(path, [("frames", bench.speckles(set, arguments.pixels)?.view())])?;
    }
    output.field("modes", set.modes());
    output.field("readings", shots.len());
    Ok(())
}

fn write_truth(saver: Saver, path: &Path, sweep: &Sweep, modes: usize) -> Result<()> {
    let mut points = Vec::new();
    for &frequency in &sweep.carriers_thz {
        let truth = sweep.channel.truth(frequency)?;
        points.push(json!({
            "frequency_thz": frequency,
            "mean_delay_ps": truth.mean_delay_ps(),
            "dmgd_ps": truth.dmgd_ps().to_vec(),
            "principal_modes": JonesVectors(truth.principal_modes()),
            "mdl_db": truth.mdl_db(),
            "rms_delay_ps": truth.dmgd_ps().std(0.0),
        }));
    }
    let truth = json!({"format_version": 1, "modes": modes, "points": points});
    Ok(saver.write(path, FileKind::Json, |file| Ok(write!(file, "{truth}")?))?)
}

fn write_transfer_matrices(saver: Saver, path: &Path, sweep: &Sweep, modes: usize) -> Result<()> {
    let shape = [sweep.carriers_thz.len(), modes, modes];
    stokes_core::limits::check_memory::<Complex64>("the transfer matrices", &shape)?;
    let mut stack = Array3::zeros(shape);
    for (mut matrix, &frequency) in stack.outer_iter_mut().zip(&sweep.carriers_thz) {
        matrix.assign(&sweep.channel.transfer(frequency)?.0);
    }
    let mut arrays = vec![("transfer_matrices", AnyArray::from(stack.view()))];
    if FileFormat::of(path) != Some(FileFormat::Npy) {
        arrays.push(("frequency_thz", ArrayView1::from(&sweep.carriers_thz).into()));
    }
    Ok(saver.arrays(path, arrays)?)
}
