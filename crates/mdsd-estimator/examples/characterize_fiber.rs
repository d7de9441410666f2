//! Designs a launch set, takes noisy readings of a simulated fiber on a drifting bench, and recovers its delays.

use fiber_sim::{Bench, Channel, Drift, Fiber};
use mdsd_estimator::{Measurement, Schedule};

/// Each core has two polarizations, so the fiber has 12 modes.
const CORES: usize = 6;
/// 1550 nm.
const CARRIER_THZ: f64 = 193.4;
/// The noise of one delay.
const SIGMA_PS: f64 = 0.13;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let set = special_sets::auto(2 * CORES)?;
    let schedule = Schedule::builder(&set).build()?;
    let states = schedule.states().iter().copied();
    println!("{} modes, {} states, {} shots", set.modes(), set.shots(), states.len());

    let fiber = Fiber::coupled_core(CORES).seed(1).build()?;
    let bench = Bench::new().schedule(states.clone()).delay_noise_ps(SIGMA_PS).delay_drift_ps(Drift::new().ramp(5.0));
    let record = bench.readings(&fiber, &set)?;

    let steps: Vec<usize> = (0..states.len()).collect();
    let measurement = Measurement::new(&set).states(states).times(&steps).delays_ps(record.delays_ps());
    let results = measurement.sigma_ps(SIGMA_PS).analyze()?;
    print!("{results}");
    results.warnings().iter().for_each(|warning| println!("warning: {warning}"));
    println!("true DMGDs, ps: {:.2}", fiber.truth(CARRIER_THZ)?.dmgd_ps());
    Ok(())
}
