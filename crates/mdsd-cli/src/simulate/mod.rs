//! `mdsd simulate`.

mod fiber;
mod receiver;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use fiber_sim::{Channel, ModeConverter, TransferStack};
use mdsd_io::Reading;
use ndarray::{Array2, Axis};
use num_complex::Complex64;
use serde_json::json;
use stokes_core::random;

use crate::files;
use crate::output::{Output, jones_vectors};

#[derive(clap::Args)]
pub struct Arguments {
    /// The launch file
    launch: PathBuf,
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

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let inputs = || std::iter::once(&arguments.launch).chain(&arguments.transfer_matrix);
    arguments.truth.iter().chain([&arguments.output]).try_for_each(|path| files::check_not_an_input(path, inputs()))?;
    ensure!(
        [arguments.noise_ps, arguments.noise_mw].iter().all(|noise| (0.0..1e100).contains(noise)),
        "the noise must be finite and not negative"
    );
    let launch = files::read_set(&arguments.launch, output)?;
    let converter = arguments
        .crosstalk_db
        .map(|level| ModeConverter::with_crosstalk(launch.set.modes(), level, arguments.seed))
        .transpose()?;
    let launched = converter.map(|converter| converter.launch(launch.set.all_states())).transpose()?;
    let states = launched.as_ref().map_or(launch.set.all_states(), |states| states.view());
    let mut rng = random::seeded(arguments.seed, 1);
    let row = |label: &String, power: f64| {
        let mut reading = Reading::default();
        (reading.state, reading.power_mw) = (label.clone(), Some(power));
        reading
    };

    let (mut readings, mut truths) = (Vec::new(), Vec::new());
    match source(arguments, launch.set.modes(), output)? {
        Source::Matrix(matrix) => readings.extend(
            launch
                .labels
                .iter()
                .zip(fiber_sim::transmitted_powers(&matrix, states)?)
                .map(|(label, power)| row(label, power)),
        ),
        Source::Sweep(channel, frequencies) => {
            stokes_core::limits::check_memory::<Reading>("the sweep", &[2, frequencies.len(), states.nrows()])?;
            for frequency in frequencies {
                let (exact, first) = (channel.readings(frequency, states)?, readings.len());
                for ((label, &power), delay) in launch.labels.iter().zip(exact.powers()).zip(exact.delays_ps()) {
                    let mut reading = row(label, power);
                    reading.delay_ps = Some(delay + arguments.noise_ps * random::normal(&mut rng));
                    reading.sigma_ps = Some(arguments.noise_ps).filter(|&sigma| sigma > 0.0);
                    reading.frequency_thz = Some(frequency);
                    readings.push(reading);
                }
                if let Some(receiver) = &arguments.receiver {
                    receiver.measure(
                        (&*channel, frequency),
                        states,
                        (&mut readings[first..], first),
                        &mut rng,
                        output,
                    )?;
                }
                if arguments.truth.is_some() {
                    let truth = channel.truth(frequency)?;
                    truths.push(json!({
                        "frequency_thz": frequency, "mean_delay_ps": truth.mean_delay_ps(), "dmgd_ps": truth.dmgd_ps().to_vec(),
                        "principal_modes": jones_vectors(truth.principal_modes()), "mdl_db": truth.mdl_db(),
                    }));
                }
            }
        }
    }
    for power in readings.iter_mut().filter_map(|reading| reading.power_mw.as_mut()) {
        *power = (*power + arguments.noise_mw * random::normal(&mut rng)).max(0.0);
    }
    files::write(&arguments.output, |file| mdsd_io::write_readings(file, &readings))?;
    if let Some(path) = &arguments.truth {
        files::write_json(path, &json!({"format_version": 1, "modes": launch.set.modes(), "points": truths}))?;
    }
    output.field("modes", launch.set.modes());
    output.field("readings", readings.len());
    Ok(())
}
