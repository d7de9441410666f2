//! `mdsd evaluate`.

use anyhow::{Context, Result};
use mdsd_estimator::{Estimator, LaunchSet, ReceiverNoise};

use crate::output::Output;
use crate::{files, launch_budget};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    Moment,
    Template,
}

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
    /// The photodiode's responsivity, in A/W, which sets the shot noise
    #[arg(long, default_value_t = 1.0, requires = "nep_pw")]
    responsivity: f64,
    /// How the pulses will be timed
    #[arg(long, value_enum, default_value = "moment", requires = "nep_pw")]
    method: Method,
    /// Leave out shot noise, as the paper does
    #[arg(long, requires = "nep_pw", conflicts_with_all = ["responsivity", "method"])]
    thermal_only: bool,
    /// Give the passes needed for this error of one DMGD
    #[arg(long, requires = "noise")]
    target_ps: Option<f64>,
    #[command(flatten)]
    launch_budget: launch_budget::Arguments,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let launch = arguments.launch.read(output)?;
    let set = launch.set();
    let groups = set.mode_groups();
    print_merits(set, groups.as_deref(), output).with_context(|| arguments.launch.path.display().to_string())?;

    let sigma_ps = match arguments.nep_pw {
        Some(nep_pw) => Some(receiver_sigma_ps(arguments, nep_pw, output)?),
        None => arguments.sigma_ps,
    };
    if let Some(sigma_ps) = sigma_ps {
        let budget = Estimator::builder(set).groups(set.group_sizes()).build()?.with_sigma(sigma_ps)?.budget()?;
        output.field("sigma_ps", sigma_ps);
        output.field("md_vector_error_ps", budget.md_vector_error());
        output.field("dmgd_error_ps", budget.dmgd_error());
        let with_launch = arguments.launch_budget.budget(set, sigma_ps)?;
        let passes_for =
            |target| with_launch.map_or_else(|| budget.repeats_for_dmgd_error(target), |own| own.passes_for(target));
        let passes = arguments.target_ps.map(passes_for).transpose()?;
        output.field("repeats", passes);
        if let Some(budget) = with_launch {
            launch_budget::print(&budget, passes.map_or(Ok(1), usize::try_from)?, arguments.target_ps, output)?;
        }
    }
    Ok(())
}

fn print_merits(set: &LaunchSet, groups: Option<&[usize]>, output: &mut Output) -> Result<()> {
    // The paper's figures need launch states that determine the whole operator.
    let mut is_regular = groups.is_none();
    let mut least_squares_cost = None;
    if is_regular {
        match set.cost() {
            Ok(_) => {}
            // Phase-only states are singular alone, and complete with their references.
            Err(error @ stokes_core::Error::SingularSet { .. }) if !set.references().is_empty() => {
                least_squares_cost = Some(set.least_squares_cost()?);
                output.warn(format!("without its references, {error}"));
                is_regular = false;
            }
            Err(error) => return Err(error.into()),
        }
    }
    let figure = |get: fn(&LaunchSet) -> stokes_core::Result<f64>| is_regular.then(|| get(set)).transpose();
    output.field("modes", set.modes());
    output.field("states", set.launch_count());
    output.field("references", set.references().nrows());
    output.field("cost", figure(LaunchSet::cost)?);
    output.field("penalty_db", figure(LaunchSet::penalty_db)?);
    output.field("penalty_per_shot_db", figure(LaunchSet::penalty_per_shot_db)?);
    output.field("condition_number", figure(LaunchSet::condition_number)?);
    // Above zero only for a large set that was rounded, whose figures are those of the exact one.
    output.field("relative_accuracy", figure(LaunchSet::figures_accuracy)?);
    match least_squares_cost {
        Some(cost) => output.field("least_squares_cost", cost),
        None => output.data("least_squares_cost", ()),
    }
    match groups {
        Some(sizes) => output.field("groups", sizes),
        None => output.data("groups", ()),
    }
    Ok(())
}

fn receiver_sigma_ps(arguments: &Arguments, nep_pw: f64, output: &mut Output) -> Result<f64> {
    let receiver = ReceiverNoise::new(nep_pw * 1e-12)
        .responsivity(arguments.responsivity)
        .window_s(arguments.window_ns * 1e-9)
        .pulse(arguments.peak_mw * 1e-3, arguments.pulse_ns * 1e-9);
    let budget = match arguments.method {
        _ if arguments.thermal_only => receiver.thermal_only()?,
        Method::Moment => receiver.first_moment()?,
        Method::Template => receiver.template()?,
    };
    output.explain(budget.warnings());
    // A receiver with no thermal noise has no such figure.
    output.field("thermal_only_sigma_ps", receiver.thermal_only().ok().map(|paper| paper.sigma_ps()));
    Ok(budget.sigma_ps())
}
