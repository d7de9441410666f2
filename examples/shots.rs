//! Beyond the paper: the error of a graded-index fiber's DMGDs against the shots spent, for each set.
//!
//! All are estimated by least squares. The lines are first-order predictions. The simulated errors lie
//! above them while the noise is as large as the spacing of a group's delays, which it pushes apart.

use fiber_sim::{Channel, Fiber};
use figures::{Figures, Result};
use mdsd_estimator::{Estimator, LaunchSet};
use mdsd_plot::{Axis, Chart, Series};
use special_sets::{Branch, Groups, catalog};
use stokes_core::random;

const CARRIER_THZ: f64 = 193.4;
const SIGMA_PS: f64 = 0.13;
const PASSES: [f64; 6] = [1.0, 4.0, 16.0, 64.0, 256.0, 1024.0];
const TARGET_PS: f64 = 0.01;

struct Design {
    name: &'static str,
    set: LaunchSet,
    group_sizes: Vec<usize>,
}

fn designs(groups: &Groups) -> Result<[Design; 4]> {
    let modes = groups.modes();
    let fiducial = catalog::fiducial(modes)?;
    let whole = |name, set| Design { name, set, group_sizes: vec![modes] };
    Ok([
        whole("Yang–Nolan", special_sets::yang_nolan(modes)?),
        whole("the paper's optimum", fiducial.optimal_on(Branch::Attenuated)?),
        whole("full SIC", fiducial.full_sic()?),
        Design { name: "groups", set: groups.build()?, group_sizes: groups.sizes().to_vec() },
    ])
}

/// The rms error of the DMGDs for each number of `PASSES`, as (shots, error) points.
fn simulated_errors(fiber: &Fiber, estimator: &Estimator, trials: u32, stream: u64) -> Result<Vec<(f64, f64)>> {
    let exact = fiber.readings(CARRIER_THZ, estimator.set().all_states())?;
    let truth = fiber.truth(CARRIER_THZ)?;
    let mut rng = random::seeded(1, stream);
    let mut points = Vec::new();
    for passes in PASSES {
        // The mean of a state's readings over the passes is one reading with less noise.
        let sigma_ps = SIGMA_PS / passes.sqrt();
        let mut squares = 0.0;
        for _ in 0..trials {
            let delays = exact.delays_ps().mapv(|delay| delay + sigma_ps * random::normal(&mut rng));
            let modes = estimator.delays(&delays)?.principal_modes()?;
            squares += (&modes.delays() - &truth.dmgd_ps()).pow2().sum();
        }
        let rms = (squares / f64::from(trials) / fiber.modes() as f64).sqrt();
        points.push((passes * estimator.set().shots() as f64, rms));
    }
    Ok(points)
}

pub fn main() -> Result {
    let figures = Figures::begin("Error against shots");
    let groups = Groups::graded_index(figures.size(3, 10, 10))?;
    let trials = figures.size(1, 4, 100);
    let fiber = Fiber::graded_index(groups.sizes().len()).seed(1).build()?;
    let title = format!("{} modes, σ = {SIGMA_PS} ps: prediction (lines) and simulation (markers)", groups.modes());
    let mut chart = Chart::new(title, Axis::log("Shots"), Axis::log("rms error of a DMGD (ps)"));
    println!(
        "{:20} {:>12} {:>20} {:>20}",
        "set",
        "shots a pass",
        "error of a pass, ps",
        format!("shots for {TARGET_PS} ps")
    );
    for (color, Design { name, set, group_sizes }) in designs(&groups)?.into_iter().enumerate() {
        let estimator = Estimator::builder(&set).groups(group_sizes).build()?.with_sigma(SIGMA_PS)?;
        let budget = estimator.budget()?;
        let needed = budget.repeats_for_dmgd_error(TARGET_PS)? * set.shots() as u64;
        println!("{name:20} {:12} {:20.3} {needed:20}", set.shots(), budget.dmgd_error());

        let predicted = PASSES.map(|passes| (passes * set.shots() as f64, budget.dmgd_error() / passes.sqrt()));
        // The full SIC's line lies on that of the paper's optimum.
        let line = if name == "full SIC" { Series::dashed("", predicted) } else { Series::line("", predicted) };
        let markers = Series::markers(name, simulated_errors(&fiber, &estimator, trials, color as u64)?);
        chart = chart.series(line.color(color)).series(markers.color(color));
    }
    figures.save("shots", &chart)
}
