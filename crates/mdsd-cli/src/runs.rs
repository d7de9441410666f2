//! What `estimate` and `calibrate` share: the options that say what a file of readings means.

use std::path::Path;

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use mdsd_estimator::{Interpretation, Measurement};
use mdsd_io::{LabelledSet, Matching};

use crate::naming::Naming;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum DriftFit {
    /// Fit and remove it if the readings have steps or times, and can reveal it
    Auto,
    /// Take the bench to be steady
    None,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Readings")]
pub struct Runs {
    /// Read the column with this header as that quantity, such as Ch2=power_dbm; may be repeated
    #[arg(long, value_name = "HEADER=QUANTITY", value_parser = crate::naming::renamed)]
    column: Vec<(String, String)>,
    /// The standard deviation of one delay, in place of the file's or the residuals'
    #[arg(long)]
    sigma_ps: Option<f64>,
    /// The standard deviation of one power, in place of the file's or the residuals'
    #[arg(long)]
    sigma_mw: Option<f64>,
    /// The standard deviation of one power as a fraction of it: 0.01 is 1 %
    #[arg(long, conflicts_with = "sigma_mw", value_name = "FRACTION")]
    sigma_relative: Option<f64>,
    /// What to do about drift of the delay and the power
    #[arg(long, value_enum, default_value = "auto")]
    drift: DriftFit,
    /// Take the delays from the readings' phases at this modulation frequency
    #[arg(long, value_name = "F")]
    modulation_ghz: Option<f64>,
    /// Take frequencies this close for one carrier; 0 joins only equal ones [default: found from the readings]
    #[arg(long)]
    carrier_tolerance_ghz: Option<f64>,
    /// Keep a reading that the others prove wrong
    #[arg(long)]
    keep_outliers: bool,
    #[command(flatten, next_help_heading = "Readings in a folder or in arrays")]
    pub naming: Naming,
}

impl Runs {
    pub fn names_columns(&self) -> bool {
        !self.column.is_empty()
    }

    /// The run that any --schedule is of.
    pub fn first(&self, launch: &LabelledSet, path: &Path) -> Result<Measurement> {
        self.load(launch, path, self.naming.matching()?)
    }

    pub fn other(&self, launch: &LabelledSet, path: &Path) -> Result<Measurement> {
        self.load(launch, path, self.naming.of_any_run())
    }

    /// A further run, joined to any earlier ones.
    pub fn joined(&self, earlier: Option<Measurement>, launch: &LabelledSet, path: &Path) -> Result<Measurement> {
        let run = self.other(launch, path)?;
        let Some(earlier) = earlier else { return Ok(run) };
        earlier.join(run).with_context(|| format!("cannot add {}", path.display()))
    }

    fn load(&self, launch: &LabelledSet, path: &Path, matching: Matching) -> Result<Measurement> {
        let matching =
            self.column.iter().fold(matching, |matching, (header, quantity)| matching.column(header, quantity));
        let measurement =
            matching.launch(launch).readings(path)?.measurement(launch).with_context(|| path.display().to_string())?;
        let mut stated = Interpretation::default();
        stated.sigma_ps = self.sigma_ps;
        stated.power_sigma = self.sigma_mw;
        stated.relative_power_sigma = self.sigma_relative;
        stated.modulation_ghz = self.modulation_ghz;
        Ok(stated.apply(measurement)?)
    }

    /// With the choices that hold for all the runs.
    pub fn with_choices(&self, measurement: Measurement) -> Measurement {
        let measurement = measurement.fit_drift(self.drift == DriftFit::Auto).keep_outliers(self.keep_outliers);
        self.carrier_tolerance_ghz.into_iter().fold(measurement, Measurement::carrier_tolerance_ghz)
    }
}

/// On a terminal, work of more than one step shows a progress bar.
pub fn with_progress<T>(work: impl FnOnce(&(dyn Fn(usize, usize) + Sync)) -> T) -> T {
    let bar = ProgressBar::no_length();
    let result = work(&|done, steps| {
        if steps > 1 {
            bar.set_length(steps as u64);
            bar.set_position(done as u64);
        }
    });
    bar.finish_and_clear();
    result
}
