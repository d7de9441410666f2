//! Measures a simulated fiber on a noisy, drifting bench, behind a mode converter that launches each state a little wrong.

use fiber_sim::{Bench, Channel, Drift, Fiber, ModeConverter};
use mdsd_estimator::{Measurement, Schedule};

/// Each core has two polarizations, so the fiber has 12 modes.
const CORES: usize = 6;
/// 1550 nm.
const CARRIER_THZ: f64 = 193.4;
/// The noise of one delay.
const SIGMA_PS: f64 = 0.13;
/// The share of its power that the converter puts into the state that it is asked for. The estimator is not told.
const FIDELITY: f64 = 0.99;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // A second, turned copy of the set measures the converter's errors, which a second pass would only repeat.
    let set = special_sets::auto(2 * CORES)?.with_copies(2, 0)?;
    let schedule = Schedule::builder(&set).build()?;
    let states = schedule.states().iter().copied();
    println!("{} modes, {} states, {} shots", set.modes(), set.shots(), states.len());

    let fiber = Fiber::coupled_core(CORES).seed(1).build()?;
    let converter = ModeConverter::builder(set.modes()).fidelity(FIDELITY).build()?;
    let bench = Bench::new().converter(converter).schedule(states.clone());
    let bench = bench.delay_noise_ps(SIGMA_PS).relative_power_noise(1e-3).delay_drift_ps(Drift::new().ramp(5.0));
    let record = bench.readings(&fiber, &set)?;
    let powers = record.powers();

    let steps: Vec<usize> = (0..states.len()).collect();
    let measurement = Measurement::new(&set).states(states).times(&steps).delays_ps(record.delays_ps());
    // Without the powers, the intervals would have to allow for any usual mode-dependent loss.
    let results =
        measurement.sigma_ps(SIGMA_PS).powers(powers.output_mw()).power_sigmas(powers.sigmas_mw()).analyze()?;
    print!("{results}");
    results.warnings().iter().for_each(|warning| println!("warning: {warning}"));
    results.notes().iter().for_each(|note| println!("note: {note}"));
    println!("true DMGDs, ps: {:.2}", fiber.truth(CARRIER_THZ)?.dmgd_ps());
    Ok(())
}
