//! `mdsd evaluate`.

use anyhow::{Context, Result};
use mdsd_estimator::{Estimator, LaunchSet, ThermalNoise};

use crate::files;
use crate::output::Output;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    launch: files::LaunchFile,
    /// Budget the error for this standard deviation of one delay
    #[arg(long, group = "noise")]
    sigma_ps: Option<f64>,
    /// Budget the error for a receiver with this noise-equivalent power, in pW/√Hz
    #[arg(long, group = "noise")]
    nep_pw: Option<f64>,
    /// The receiver's integration time
    #[arg(long, default_value_t = 50.0, requires = "nep_pw")]
    window_ns: f64,
    /// The received pulse's peak power
    #[arg(long, default_value_t = 10.0, requires = "nep_pw")]
    peak_mw: f64,
    /// The pulse's half-width at 1/e of its power
    #[arg(long, default_value_t = 10.0, requires = "nep_pw")]
    pulse_ns: f64,
    /// Give the passes needed for this error of one DMGD
    #[arg(long, requires = "noise")]
    target_ps: Option<f64>,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let launch = arguments.launch.read(output)?;
    let (set, name) = (launch.set(), || arguments.launch.path.display().to_string());
    let (regular, least_squares_cost) = match set.cost() {
        Ok(_) => (Some(set), None),
        // Phase-only states are singular alone, and complete with their references.
        Err(error @ stokes_core::Error::SingularSet { .. }) if !set.references().is_empty() => {
            let cost = set.least_squares_cost().with_context(name)?;
            output.warn(format!("without its references, {error}"));
            (None, Some(cost))
        }
        Err(error) => return Err(error).with_context(name),
    };
    let figure = |get: fn(&LaunchSet) -> stokes_core::Result<f64>| regular.map(get).transpose();
    output.field("modes", set.modes());
    output.field("states", set.launch_count());
    output.field("references", set.references().nrows());
    output.field("cost", figure(LaunchSet::cost)?);
    output.field("penalty_db", figure(LaunchSet::penalty_db)?);
    output.field("penalty_per_shot_db", figure(LaunchSet::penalty_per_shot_db)?);
    output.field("condition_number", figure(LaunchSet::condition_number)?);
    match least_squares_cost {
        Some(cost) => output.field("least_squares_cost", cost),
        None => output.data("least_squares_cost", ()),
    }

    let thermal = |nep_pw: f64| {
        let energy = ThermalNoise::gaussian_energy(arguments.peak_mw * 1e-3, arguments.pulse_ns * 1e-9)?;
        ThermalNoise::new(nep_pw * 1e-12, arguments.window_ns * 1e-9)?.delay_std_s(energy).map(|sigma| sigma * 1e12)
    };
    if let Some(sigma) = arguments.nep_pw.map(thermal).transpose()?.or(arguments.sigma_ps) {
        let budget = Estimator::new(set)?.with_sigma(sigma)?.budget()?;
        output.field("sigma_ps", sigma);
        output.field("md_vector_error_ps", budget.md_vector_error());
        output.field("dmgd_error_ps", budget.dmgd_error());
        output.field("repeats", arguments.target_ps.map(|target| budget.repeats_for_dmgd_error(target)).transpose()?);
    }
    Ok(())
}
