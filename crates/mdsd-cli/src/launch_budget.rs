//! The options by which `evaluate` and `plan` count the launch's error.

use anyhow::Result;
use mdsd_estimator::{LaunchBudget, LaunchSet};

use crate::output::Output;

#[derive(clap::Args)]
#[group(id = "launch_budget")]
pub struct Arguments {
    /// Count the error of a mode converter with this fidelity, such as 0.99
    #[arg(long, value_name = "F", requires = "noise")]
    launch_fidelity: Option<f64>,
    /// The rms of the fiber's DMGDs, or of those within a group, which that error grows with
    #[arg(long, default_value_t = LaunchBudget::USUAL_RMS_DELAY_PS, requires = "launch_fidelity")]
    rms_delay_ps: f64,
}

impl Arguments {
    /// `None` without a fidelity.
    pub fn budget(&self, set: &LaunchSet, sigma_ps: f64) -> Result<Option<LaunchBudget>> {
        Ok(self
            .launch_fidelity
            .map(|fidelity| LaunchBudget::new(set, sigma_ps, fidelity, self.rms_delay_ps))
            .transpose()?)
    }
}

pub fn print(budget: &LaunchBudget, passes: usize, target_ps: Option<f64>, output: &mut Output) -> Result<()> {
    output.field("launch_error_ps", budget.launch_error());
    output.field("total_error_ps", budget.dmgd_error(passes));
    output.field("largest_error", budget.largest(passes).key());
    output.field("copies_for_target", target_ps.map(|target| budget.copies_for(target)).transpose()?);
    output.explain(budget.advice(passes, target_ps)?);
    Ok(())
}
