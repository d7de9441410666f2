//! `mdsd simulate`.

mod fiber;
mod receiver;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use fiber_sim::{Channel, ModeConverter, TransferStack};
use mdsd_io::limits::MAX_READINGS;
use mdsd_io::{Quantity, Readings};
use ndarray::{Array2, Array3, Axis};
use num_complex::Complex64;
use serde_json::json;
use stokes_core::random;

use crate::files::{self, Format};
use crate::output::{JonesVectors, Output};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    launch: files::LaunchFile,
    /// The readings file to write
    #[arg(short, long)]
    output: PathBuf,
    /// A .npy or .npz: one matrix (powers only), or a stack over frequency
    #[arg(long)]
    transfer_matrix: Option<PathBuf>,
    /// The array to take from an .npz
    #[arg(long, requires = "transfer_matrix")]
    key: Option<String>,
    /// The first and last frequency of an evenly spaced stack
    #[arg(long, num_args = 2, value_names = ["FIRST", "LAST"], requires = "transfer_matrix")]
    band_thz: Option<Vec<f64>>,
    /// Add Gaussian noise to the delays
    #[arg(long, default_value_t = 0.0)]
    noise_ps: f64,
    /// Add Gaussian noise to the powers, for 1 mW launched
    #[arg(long, default_value_t = 0.0)]
    noise_mw: f64,
    /// Launch through a mode converter with this crosstalk
    #[arg(long, allow_negative_numbers = true)]
    crosstalk_db: Option<f64>,
    /// The seed of the fiber, the converter and the noise
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Write the true delays, modes and MDL to this JSON file
    #[arg(long)]
    truth: Option<PathBuf>,
    /// Write the virtual fiber's transfer matrices to this .npy or .npz, one for each frequency
    #[arg(long, value_name = "FILE", conflicts_with = "transfer_matrix")]
    save_transfer_matrix: Option<PathBuf>,
    #[command(flatten)]
    fiber: fiber::Arguments,
    #[command(flatten)]
    receiver: Option<receiver::Arguments>,
}

enum Source {
    Matrix(Array2<Complex64>),
    Sweep(Box<dyn Channel>, Vec<f64>),
}

fn source(arguments: &Arguments, modes: usize, output: &mut Output) -> Result<Source> {
    let Some(path) = &arguments.transfer_matrix else {
        let (fiber, frequencies) = arguments.fiber.build(modes, arguments.seed)?;
        return Ok(Source::Sweep(Box::new(fiber), frequencies));
    };
    let stack = files::read(path, |file| mdsd_io::read_transfer_matrices(file, arguments.key.as_deref()))?;
    let count = stack.len_of(Axis(0));
    if count == 1 {
        let wants_delays = arguments.receiver.is_some() || arguments.truth.is_some() || arguments.noise_ps > 0.0;
        ensure!(
            !wants_delays,
            "one transfer matrix has no delays: drop --truth, --noise-ps and the receiver's options"
        );
        return Ok(Source::Matrix(stack.index_axis_move(Axis(0), 0)));
    }
    let band = arguments.band_thz.as_ref().context("a stack of matrices needs --band-thz FIRST LAST")?;
    let frequencies = ndarray::Array1::linspace(band[0], band[1], count).to_vec();
    let stack = TransferStack::new(frequencies.clone(), stack)?;
    if stack.largest_step() > 0.5 {
        output.warn("the matrices change too much from one frequency to the next for reliable delays");
    }
    Ok(Source::Sweep(Box::new(stack), frequencies))
}

#[derive(Clone, Copy, Default)]
struct Reading {
    power_mw: f64,
    delay_ps: Option<f64>,
    sigma_ps: Option<f64>,
    frequency_thz: Option<f64>,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let inputs = || std::iter::once(&arguments.launch.path).chain(&arguments.transfer_matrix);
    let outputs = || arguments.truth.iter().chain([&arguments.output]).chain(&arguments.save_transfer_matrix).cloned();
    files::check_outputs(outputs(), inputs())?;
    ensure!(
        [arguments.noise_ps, arguments.noise_mw].iter().all(|noise| (0.0..1e100).contains(noise)),
        "the noise must be finite and not negative"
    );
    let launch = arguments.launch.read(output)?;
    let set = launch.set();
    let converter = arguments
        .crosstalk_db
        .map(|level| ModeConverter::with_crosstalk(set.modes(), level, arguments.seed))
        .transpose()?;
    let launched = converter.map(|converter| converter.launch(set.all_states())).transpose()?;
    let states = launched.as_ref().map_or(set.all_states(), |states| states.view());
    let mut rng = random::seeded(arguments.seed, 1);

    let mut readings = Vec::new();
    match source(arguments, set.modes(), output)? {
        Source::Matrix(matrix) => {
            let powers = fiber_sim::transmitted_powers(&matrix, states)?;
            readings.extend(powers.into_iter().map(|power_mw| Reading { power_mw, ..Reading::default() }));
        }
        Source::Sweep(channel, frequencies) => {
            let count = frequencies.len() * states.nrows();
            ensure!(count as u64 <= MAX_READINGS, "the sweep has {count} readings, and the limit is {MAX_READINGS}");
            stokes_core::limits::check_memory::<Reading>("the sweep", &[3, count])?;
            if let Some(receiver) = &arguments.receiver {
                files::check_outputs(outputs().chain(receiver.outputs(count)), inputs())?;
            }
            readings.reserve_exact(count);
            for &frequency in &frequencies {
                let (exact, first) = (channel.readings(frequency, states)?, readings.len());
                readings.extend(exact.powers().iter().zip(exact.delays_ps()).map(|(&power_mw, delay)| Reading {
                    power_mw,
                    delay_ps: Some(delay + arguments.noise_ps * random::normal(&mut rng)),
                    sigma_ps: Some(arguments.noise_ps).filter(|&sigma| sigma > 0.0),
                    frequency_thz: Some(frequency),
                }));
                if let Some(receiver) = &arguments.receiver {
                    receiver.measure(
                        (&*channel, frequency),
                        states,
                        (&mut readings[first..], first),
                        &mut rng,
                        output,
                    )?;
                }
            }
            write_truth(arguments, &*channel, &frequencies, set.modes())?;
        }
    }
    for reading in &mut readings {
        reading.power_mw = (reading.power_mw + arguments.noise_mw * random::normal(&mut rng)).max(0.0);
    }
    write_readings(arguments, launch.labels(), &readings)?;
    output.field("modes", set.modes());
    output.field("readings", readings.len());
    Ok(())
}

fn write_readings(arguments: &Arguments, labels: &[String], rows: &[Reading]) -> Result<()> {
    let column = |get: fn(&Reading) -> Option<f64>| rows.iter().map(get).collect::<Option<Vec<f64>>>();
    let mut readings = Readings::new(labels.iter().cycle().take(rows.len()))?;
    for (quantity, values) in [
        (Quantity::DelayPs, column(|row| row.delay_ps)),
        (Quantity::PowerMw, column(|row| Some(row.power_mw))),
        (Quantity::SigmaPs, column(|row| row.sigma_ps.filter(|&sigma| sigma > 0.0))),
        (Quantity::FrequencyThz, column(|row| row.frequency_thz)),
    ] {
        if let Some(values) = values {
            readings = readings.with(quantity, values)?;
        }
    }
    files::write(&arguments.output, |file| mdsd_io::write_readings(file, &readings))
}

fn write_truth(arguments: &Arguments, channel: &dyn Channel, frequencies: &[f64], modes: usize) -> Result<()> {
    if let Some(path) = &arguments.truth {
        let point = |&frequency: &f64| {
            let truth = channel.truth(frequency)?;
            anyhow::Ok(json!({
                "frequency_thz": frequency, "mean_delay_ps": truth.mean_delay_ps(), "dmgd_ps": truth.dmgd_ps().to_vec(),
                "principal_modes": JonesVectors(truth.principal_modes()), "mdl_db": truth.mdl_db(),
            }))
        };
        let points: Vec<_> = frequencies.iter().map(point).collect::<Result<_>>()?;
        files::write_json(path, &json!({"format_version": 1, "modes": modes, "points": points}))?;
    }
    if let Some(path) = &arguments.save_transfer_matrix {
        let mut stack = Array3::zeros((frequencies.len(), modes, modes));
        for (mut matrix, &frequency) in stack.outer_iter_mut().zip(frequencies) {
            matrix.assign(&channel.transfer(frequency)?.0);
        }
        files::write(path, |file| Format::of(path).write_array(file, "transfer_matrices", stack.view()))?;
    }
    Ok(())
}
