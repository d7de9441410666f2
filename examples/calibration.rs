//! Beyond the paper: the DMGDs' error against the converter's fidelity, with and without a calibration from the same sweep.

use fiber_sim::{Bench, Channel, Fiber, ModeConverter, Shot};
use figures::{Figures, Result};
use mdsd_estimator::{LaunchSet, Measurement};
use mdsd_plot::{Axis, Chart, Series};

const MODES: usize = 12;
const SECTIONS: usize = 40;
const RMS_DELAY_PS: f64 = 30.0;
const SIGMA_PS: f64 = 0.13;
const CARRIER_THZ: f64 = 193.4;
const STEP_THZ: f64 = 2e-3;
const CARRIERS_EACH_SIDE: i32 = 100;

/// The DMGDs' mean square error at the middle carrier: for the states as asked, and as calibrated.
fn squared_errors(set: &LaunchSet, fidelity: f64, seed: u64) -> Result<[f64; 2]> {
    let section_delay_ps = RMS_DELAY_PS / (SECTIONS as f64).sqrt();
    let fiber = Fiber::builder(MODES)
        .sections(SECTIONS)
        .section_delay_ps(section_delay_ps)
        .section_mdl_db(0.08)
        .seed(seed)
        .build()?;
    let converter = ModeConverter::builder(MODES).fidelity(fidelity).efficiency_scatter(0.05).seed(seed).build()?;
    let carriers = (-CARRIERS_EACH_SIDE..=CARRIERS_EACH_SIDE).map(|step| CARRIER_THZ + STEP_THZ * f64::from(step));
    let bench = Bench::new().converter(converter).carriers_thz(carriers).seed(seed);
    let record = bench.delay_noise_ps(SIGMA_PS).relative_power_noise(1e-3).readings(&fiber, set)?;
    let measurement = Measurement::new(set)
        .states(record.shots().iter().map(Shot::state))
        .frequencies_thz(&Vec::from_iter(record.shots().iter().map(Shot::frequency_thz)))
        .delays_ps(record.delays_ps())
        .sigma_ps(SIGMA_PS)
        .powers(record.powers().output_mw())
        .power_sigmas(record.powers().sigmas_mw());
    let calibrated = measurement.clone().calibration(measurement.calibrate()?.states().clone());

    let truth = fiber.truth(CARRIER_THZ)?;
    let error = |measurement: Measurement| -> Result<f64> {
        let results = measurement.analyze()?;
        let errors = &results.middle().modes().ok_or("no modes")?.delays() - &truth.dmgd_ps();
        Ok(errors.dot(&errors) / MODES as f64)
    };
    Ok([error(measurement)?, error(calibrated)?])
}

pub fn main() -> Result {
    let figures = Figures::begin("Error against the fidelity, with and without a calibration");
    let (set, fibers) = (special_sets::full_sic(MODES)?.with_copies(2, 0)?, figures.size(1, 6, 40));
    let mut curves = [Vec::new(), Vec::new()];
    for &fidelity in figures.size(
        &[0.95, 0.99][..],
        &[0.85, 0.9, 0.95, 0.98, 0.99, 0.999],
        &[0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 0.999],
    ) {
        let squares = (0..fibers).map(|seed| squared_errors(&set, fidelity, seed)).collect::<Result<Vec<_>>>()?;
        let errors = [0, 1].map(|own| (squares.iter().map(|pair| pair[own]).sum::<f64>() / fibers as f64).sqrt());
        println!("fidelity {fidelity:<5}: DMGD error {:.2} ps as asked, {:.2} ps as calibrated", errors[0], errors[1]);
        curves.iter_mut().zip(errors).for_each(|(curve, error)| curve.push((fidelity, error)));
    }
    let [asked, calibrated] = curves;
    let title = "Error of a 12-mode fiber's DMGDs, for an rms delay of 30 ps";
    let chart = Chart::new(title, Axis::linear("Fidelity of the launch"), Axis::log("Root mean square error (ps)"));
    figures.save(
        "calibration",
        &chart.series(Series::line("as asked", asked)).series(Series::line("calibrated", calibrated)),
    )
}
