//! `mdsd plan`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use mdsd_estimator::Schedule;
use mdsd_io::FileKind;

use crate::output::Output;
use crate::{files, launch_budget};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("purpose").args(["target_ps", "launch_fidelity"]).multiple(true))]
pub struct Arguments {
    #[command(flatten)]
    launch: files::LaunchFile,
    /// The number of passes over the set [default: 1]
    #[arg(long, value_name = "P")]
    passes: Option<usize>,
    /// Take the passes that give this error of one DMGD on a steady bench
    #[arg(long, requires = "sigma_ps", conflicts_with = "passes")]
    target_ps: Option<f64>,
    /// The standard deviation of one delay, which `evaluate` or a few repeats give
    #[arg(long, group = "noise", requires = "purpose")]
    sigma_ps: Option<f64>,
    #[command(flatten)]
    launch_budget: launch_budget::Arguments,
    /// Read a monitor after every K shots; 0 leaves it out [default: 6, or what gives 8 to 1000 readings]
    #[arg(long, value_name = "K")]
    monitor_every: Option<usize>,
    /// The first monitor's label [default: the first state]
    #[arg(long, value_name = "STATE")]
    monitor: Option<String>,
    /// Spread the monitor over this many states; three tell a turn of the modes from a drift [default: 3]
    #[arg(long, value_name = "M")]
    monitors: Option<usize>,
    /// The time of one shot, to give the run's duration
    #[arg(long)]
    shot_s: Option<f64>,
    /// The seed of the random order
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The schedule to write
    #[arg(short, long)]
    output: PathBuf,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let saver =
        output.files().reads([&arguments.launch.path]).writes(FileKind::Schedule, [&arguments.output]).check()?;
    let launch = arguments.launch.read(output)?;
    let mut builder = Schedule::builder(launch.set()).seed(arguments.seed);
    let budget =
        arguments.sigma_ps.map(|sigma| arguments.launch_budget.budget(launch.set(), sigma)).transpose()?.flatten();
    if let Some(passes) = arguments.passes {
        builder = builder.passes(passes);
    }
    if let Some((target, sigma)) = arguments.target_ps.zip(arguments.sigma_ps) {
        builder = match budget {
            Some(budget) => builder.target_error_behind(target, budget),
            None => builder.target_error(target, sigma),
        };
    }
    if let Some(monitors) = arguments.monitors {
        builder = builder.monitors(monitors);
    }
    if let Some(shots) = arguments.monitor_every {
        builder = builder.monitor_every(shots);
    }
    if let Some(label) = &arguments.monitor {
        let state = launch.labels().iter().position(|known| known == label);
        builder = builder.monitor_state(state.with_context(|| format!("the launch file has no state {label:?}"))?);
    }
    let schedule = builder.build()?;
    let duration_s = arguments.shot_s.map(|time| schedule.duration(time)).transpose()?;
    saver.schedule(&arguments.output, &mdsd_io::Schedule::new(&launch, schedule.states().iter().copied())?)?;
    output.field("passes", schedule.passes());
    output.field("monitor_every", schedule.monitor_every());
    output.field("steps", schedule.states().len());
    output.field("duration_s", duration_s);
    budget.map_or(Ok(()), |budget| launch_budget::print(&budget, schedule.passes(), arguments.target_ps, output))
}
