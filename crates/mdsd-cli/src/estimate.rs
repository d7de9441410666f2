//! `mdsd estimate`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use mdsd_estimator::{LaunchSet, Measurement, Method, Results, WarningKind};
use mdsd_io::{FileKind, LabelledSet};
use mdsd_plot::Report;

use crate::files;
use crate::output::Output;
use crate::presentation::{Presentation, quoted};
use crate::runs::{Runs, with_progress};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Modes {
    /// The principal modes, by ascending delay
    Principal,
    /// The attenuation modes, by ascending transmission
    Attenuation,
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    launch: files::LaunchFile,
    /// The readings: a table, a folder with a table for each state, or an .npz or .mat with (state, carrier) arrays
    readings: PathBuf,
    /// Add later readings, such as those of --next or --modes-out; may be repeated
    #[arg(long, num_args = 2, value_names = ["LAUNCH", "READINGS"])]
    with: Vec<PathBuf>,
    /// Write the states and the schedule of the next round, unless none would help
    #[arg(long, num_args = 2, value_names = ["LAUNCH", "SCHEDULE"], action = clap::ArgAction::Set, requires = "target_ps")]
    next: Vec<PathBuf>,
    /// The standard error that the rounds should bring every DMGD to
    #[arg(long, requires = "next", value_name = "T")]
    target_ps: Option<f64>,
    /// Use the paper's two-step estimator in place of least squares
    #[arg(long)]
    two_step: bool,
    /// The sizes of the mode groups. Each is fitted alone, unless the set is for the whole fiber [default: those of the launch file]
    #[arg(long, value_delimiter = ',', value_name = "SIZES")]
    groups: Option<Vec<usize>>,
    /// Give the delays from phases by mode groups, though each group's is known only modulo the period
    #[arg(long, requires = "modulation_ghz")]
    wrapped_groups: bool,
    /// Also give the least-squares transmissions with none below zero
    #[arg(long)]
    positive: bool,
    /// The fidelity of the launch; 1 says that it is exact [default: measured if the set has copies, or else down to 0.93]
    #[arg(long, value_name = "F")]
    launch_fidelity: Option<f64>,
    /// The most mode-dependent loss that the fiber may have; it has no effect where powers are read
    #[arg(long, default_value_t = Measurement::USUAL_MDL_DB, value_name = "M")]
    mdl_db: f64,
    /// The share by which the instrument's time base may be off: 1e-4 is 100 ppm
    #[arg(long, value_name = "FRACTION")]
    time_base_error: Option<f64>,
    /// Readings of the same states through a short fiber, to remove the converter's loss, skew and efficiencies;
    /// give it again for each later run of --with, in their order
    #[arg(long, value_name = "READINGS", conflicts_with = "converter")]
    back_to_back: Vec<PathBuf>,
    /// The states as `mdsd calibrate` found them for this launch file
    #[arg(long, value_name = "FILE", conflicts_with = "launch_fidelity")]
    calibration: Option<PathBuf>,
    /// Readings through a second short fiber, coupled anew after the fiber's run, to check the bench
    #[arg(long, value_name = "READINGS")]
    null: Option<PathBuf>,
    /// Powers behind a single-mode fiber, to check that the launched states are pure
    #[arg(long, value_name = "READINGS")]
    mode_filter: Option<PathBuf>,
    /// The mode converter's measured matrix (.npy, .npz, .mat or text), or a stack with its frequencies
    #[arg(long)]
    converter: Option<PathBuf>,
    /// The array to take from an .npz or .mat converter
    #[arg(long, requires = "converter")]
    key: Option<String>,
    #[command(flatten)]
    presentation: Presentation,
    /// Write the covariances of the MD and MDL vectors to an .npz or a .mat; for at most 40 modes
    #[arg(long, value_name = "FILE")]
    covariance: Option<PathBuf>,
    /// Write the modes as a launch file; in a sweep, those of the middle carrier
    #[arg(long, value_name = "FILE")]
    modes_out: Option<PathBuf>,
    /// The modes to write [default: principal, or attenuation for powers alone]
    #[arg(long, value_enum, requires = "modes_out")]
    modes_kind: Option<Modes>,
    #[command(flatten)]
    runs: Runs,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let inputs = [&arguments.launch.path, &arguments.readings]
        .into_iter()
        .chain(&arguments.with)
        .chain(&arguments.converter)
        .chain(&arguments.back_to_back)
        .chain(
            [&arguments.calibration, &arguments.null, &arguments.mode_filter, &arguments.runs.naming.schedule]
                .into_iter()
                .flatten(),
        );
    let files = arguments.presentation.declare(output.files().reads(inputs));
    let saver = files
        .writes(FileKind::Results, &arguments.covariance)
        .writes(FileKind::LaunchSet, &arguments.modes_out)
        .writes(FileKind::LaunchSet, arguments.next.first())
        .writes(FileKind::Schedule, arguments.next.last())
        .check()?;

    let launch = arguments.launch.load()?;
    let mut measurement = arguments.runs.first(&launch, &arguments.readings)?;
    let mut launches = vec![launch];
    for [launch, readings] in arguments.with.as_chunks().0 {
        let launch = mdsd_io::load_launch_set(launch)?;
        measurement = arguments.runs.joined(Some(measurement), &launch, readings)?;
        launches.push(launch);
    }
    ensure!(arguments.back_to_back.len() <= launches.len(), "there is more than one --back-to-back for each run");
    let mut short = None;
    for (launch, readings) in launches.iter().zip(&arguments.back_to_back) {
        short = Some(arguments.runs.joined(short, launch, readings)?);
    }
    if let Some(short) = short {
        measurement = measurement.back_to_back(short);
    }
    if let Some(path) = &arguments.null {
        measurement = measurement.null_run(arguments.runs.other(&launches[0], path)?);
    }
    if let Some(path) = &arguments.mode_filter {
        measurement = measurement.mode_filter(arguments.runs.other(&launches[0], path)?);
    }
    let measurement = arguments.with_choices(measurement, output)?;
    let analyze = || {
        with_progress(|progress| measurement.analyze_with_progress(progress))
            .with_context(|| arguments.readings.display().to_string())
    };
    let results = arguments.presentation.applied(analyze)?;
    output.explain(results.warnings().iter().chain(results.notes()));
    if results.notes().iter().any(|note| matches!(note.kind(), WarningKind::CouldCalibrate)) {
        output.note(format!("to calibrate, run: {}", calibration_command(arguments)));
    }

    arguments.presentation.save(output, saver, &results, arguments.report(&measurement, &results))?;
    if let Some(path) = &arguments.covariance {
        saver.covariances(path, &results)?;
    }
    if let Some(path) = &arguments.modes_out {
        saver.launch_set(path, &modes_to_launch(&results, arguments.modes_kind)?)?;
    }
    if let (Some(target_ps), [launch, schedule]) = (arguments.target_ps, &arguments.next[..]) {
        let next = results.next_round(target_ps).context("cannot plan the next round")?;
        if let Some(set) = next.set() {
            let set = LabelledSet::for_results(set.clone(), &results)?;
            saver.launch_set(launch, &set)?;
            saver.schedule(schedule, &mdsd_io::Schedule::new(&set, next.states().iter().copied())?)?;
        }
        output.last_line(format!("next round: {next}"));
        output.data("next", next);
    }

    output.results(results);
    Ok(())
}

impl Arguments {
    fn with_choices(&self, measurement: Measurement, output: &mut Output) -> Result<Measurement> {
        let mut measurement = self
            .runs
            .with_choices(measurement)
            .method(if self.two_step { Method::TwoStep } else { Method::LeastSquares })
            .fit_positive_loss(self.positive)
            .keep_covariances(self.covariance.is_some())
            .most_mdl_db(self.mdl_db)
            .allow_wrapped_groups(self.wrapped_groups);
        if let Some(sizes) = &self.groups {
            measurement = measurement.groups(sizes.iter().copied());
        }
        if let Some(path) = &self.calibration {
            measurement = measurement.calibration(mdsd_io::load_calibration(path)?);
        }
        measurement = self.launch_fidelity.into_iter().fold(measurement, Measurement::launch_fidelity);
        measurement = self.time_base_error.into_iter().fold(measurement, Measurement::time_base_error);
        if let Some(path) = &self.converter {
            let matrices = mdsd_io::load_transfer_matrices(path, self.key.as_deref())?;
            files::pass_on(path, matrices.remarks(), output);
            measurement = matrices.as_converter_of(measurement).with_context(|| path.display().to_string())?;
        }
        Ok(measurement)
    }

    fn report<'a>(&self, measurement: &'a Measurement, results: &'a Results) -> Report<'a> {
        let mut report = Report::new(measurement, results)
            .subtitle(self.readings.display())
            .input("Launch file", self.launch.path.display())
            .input("Readings file", self.readings.display());
        for [launch, readings] in self.with.as_chunks().0 {
            report = report.input("Later readings", format_args!("{}, of {}", readings.display(), launch.display()));
        }
        for path in &self.back_to_back {
            report = report.input("Back-to-back run", path.display());
        }
        let files = [
            ("Mode converter", &self.converter),
            ("Calibration", &self.calibration),
            ("Null run", &self.null),
            ("Mode filter", &self.mode_filter),
            ("Schedule", &self.runs.naming.schedule),
        ];
        let given = files.into_iter().filter_map(|(name, path)| Some((name, path.as_ref()?.display())));
        given.fold(report, |report, (name, path)| report.input(name, path))
    }
}

/// The one that calibrates these readings.
fn calibration_command(arguments: &Arguments) -> String {
    let options =
        [("--schedule", arguments.runs.naming.schedule.as_ref()), ("--back-to-back", arguments.back_to_back.first())];
    let options: String =
        options.iter().filter_map(|(flag, path)| Some(format!(" {flag} {}", quoted((*path)?)))).collect();
    format!(
        "mdsd calibrate {} {}{options} -o calibration.npz",
        quoted(&arguments.launch.path),
        quoted(&arguments.readings)
    )
}

fn modes_to_launch(results: &Results, kind: Option<Modes>) -> Result<LabelledSet> {
    let point = results.middle();
    let principal = point.modes().or(point.lit_modes()).map(|modes| modes.vectors());
    let attenuation = point.loss().map(|loss| loss.attenuation_modes());
    let vectors = match kind {
        Some(Modes::Principal) => principal.context("the readings determine no principal modes to write")?,
        Some(Modes::Attenuation) => attenuation.context("attenuation modes need powers")?,
        None => principal.or(attenuation).context("the readings determine no modes to write")?,
    };
    Ok(LabelledSet::for_results(LaunchSet::normalized(vectors.to_owned())?, results)?)
}
