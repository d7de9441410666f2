//! Beyond the paper: the error of a graded-index fiber's DMGDs against the shots spent, for each set.
//!
//! All are estimated by least squares. The lines are first-order predictions. The simulated errors lie
//! above them while the noise is as large as the spacing of a group's delays, which it pushes apart. The last two
//! series start from one pass, and take the rounds that the results advise.

use fiber_sim::{Bench, Channel, Fiber};
use figures::{Figures, Result};
use mdsd_estimator::{Estimator, LaunchSet, Measurement};
use mdsd_plot::{Axis, Chart, Series};
use special_sets::{Branch, Groups, catalog};
use stokes_core::random;

const CARRIER_THZ: f64 = 193.4;
const SIGMA_PS: f64 = 0.13;
const PASSES: [f64; 6] = [1.0, 4.0, 16.0, 64.0, 256.0, 1024.0];
const TARGET_PS: f64 = 0.01;
const TARGETS_OF_ROUNDS_PS: [f64; 3] = [0.05, 0.02, TARGET_PS];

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

/// The shots that the rounds take to reach a target, and the DMGDs' rms error then.
fn in_rounds(fiber: &Fiber, first: &LaunchSet, target_ps: f64) -> Result<(f64, f64)> {
    let mut shots = 0;
    let mut launch_and_read = |set: &LaunchSet, states: &[usize]| {
        shots += states.len();
        let bench = Bench::new().delay_noise_ps(SIGMA_PS).schedule(states.iter().copied()).seed(shots as u64);
        let measurement = Measurement::new(set).states(states.iter().copied()).sigma_ps(SIGMA_PS);
        Result::Ok(measurement.delays_ps(bench.readings(fiber, set)?.delays_ps()).launch_fidelity(1.0).most_mdl_db(0.0))
    };
    let mut measurement = launch_and_read(first, &Vec::from_iter(0..first.shots()))?;
    let results = loop {
        let results = measurement.analyze()?;
        let next = results.next_round(target_ps)?;
        let Some(set) = next.set() else { break results };
        measurement = measurement.join(launch_and_read(set, next.states())?)?;
    };
    let errors = &results.middle().modes().ok_or("no modes")?.delays() - &fiber.truth(CARRIER_THZ)?.dmgd_ps();
    Ok((shots as f64, (errors.pow2().sum() / fiber.modes() as f64).sqrt()))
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
    let designs = designs(&groups)?;
    for (color, &Design { name, ref set, ref group_sizes }) in designs.iter().enumerate() {
        let estimator = Estimator::builder(set).groups(group_sizes.iter().copied()).build()?.with_sigma(SIGMA_PS)?;
        let budget = estimator.budget()?;
        let needed = budget.repeats_for_dmgd_error(TARGET_PS)? * set.shots() as u64;
        println!("{name:20} {:12} {:20.3} {needed:20}", set.shots(), budget.dmgd_error());

        let predicted = PASSES.map(|passes| (passes * set.shots() as f64, budget.dmgd_error() / passes.sqrt()));
        // The full SIC's line lies on that of the paper's optimum.
        let line = if name == "full SIC" { Series::dashed("", predicted) } else { Series::line("", predicted) };
        let markers = Series::markers(name, simulated_errors(&fiber, &estimator, trials, color as u64)?);
        chart = chart.series(line.color(color)).series(markers.color(color));
    }
    for (color, Design { name, set, .. }) in (designs.len()..).zip(&designs[2..]) {
        let points = TARGETS_OF_ROUNDS_PS.iter().map(|&target| in_rounds(&fiber, set, target));
        let points = points.collect::<Result<Vec<_>>>()?;
        let (name, (shots, error)) = (format!("{name}, in rounds"), points[points.len() - 1]);
        println!("{name:54} {shots:20}, for a true error of {error:.4} ps");
        chart = chart.series(Series::markers(name, points).color(color));
    }
    figures.save("shots", &chart)
}
