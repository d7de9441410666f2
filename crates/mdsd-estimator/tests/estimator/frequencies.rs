//! Frequencies that differ from reading to reading: by a wavemeter's jitter, or by each state's own offset.

use std::f64::consts::TAU;

use fiber_sim::{Bench, Channel, Fiber, Record, Shot};
use mdsd_estimator::{LaunchSet, Measurement, Results};
use ndarray::Array1;

use crate::{CARRIER, close, delays_of, noisy, plain, pulses_of};

/// That of 100 km of standard fiber, in ps/THz.
const SLOPE: f64 = -13_600.0;

fn frequencies(record: &Record) -> Array1<f64> {
    record.shots().iter().map(Shot::frequency_thz).collect()
}

fn many_passes(set: &LaunchSet, fiber: &Fiber, seed: u64) -> Record {
    let states = (0..30 * set.shots()).map(|step| step % set.shots());
    Bench::new()
        .schedule(states)
        .delay_noise_ps(0.05)
        .relative_power_noise(1e-3)
        .seed(seed)
        .readings(fiber, set)
        .unwrap()
}

#[test]
fn jitter_over_many_passes_is_no_sweep() {
    let (set, fiber) = (special_sets::full_sic(4).unwrap(), Fiber::builder(4).section_mdl_db(0.1).build().unwrap());
    for seed in 0..4 {
        let record = many_passes(&set, &fiber, seed);
        let logged = noisy(frequencies(&record).view(), 5e-5, seed);
        let [clean, jittered] =
            [frequencies(&record), logged].map(|own| pulses_of(&set, &record).frequencies_thz(&own).analyze().unwrap());
        assert_eq!(jittered.points().len(), 1);
        assert_eq!(jittered.middle().intervals(), clean.middle().intervals());
    }
}

#[test]
fn a_tolerance_holds_for_the_back_to_back_run_too() {
    let (set, fiber) = (special_sets::full_sic(4).unwrap(), Fiber::builder(4).build().unwrap());
    let [record, short] = [&fiber, &Fiber::short(4).build().unwrap()].map(|fiber| many_passes(&set, fiber, 0));
    let far_apart = noisy(frequencies(&short).view(), 2e-3, 0);
    let [clean, joined] = [frequencies(&short), far_apart].map(|own| {
        let measurement = delays_of(&set, &record).back_to_back(delays_of(&set, &short).frequencies_thz(&own));
        measurement.carrier_tolerance_ghz(5.0).analyze().unwrap()
    });
    close!(joined.middle().modes().unwrap().delays(), clean.middle().modes().unwrap().delays(), epsilon = 1e-9);
}

/// A sweep of a fiber whose modes hardly change, with each state up to `offset_thz` from the grid, and this slope of the mean delay.
fn with_offsets(
    step_thz: f64,
    offset_thz: f64,
    slope: f64,
    has_phases: bool,
) -> (mdsd_estimator::Result<Results>, Fiber) {
    let set = special_sets::full_sic(4).unwrap();
    let fiber = Fiber::builder(4).sections(1).section_delay_ps(0.5).build().unwrap();
    let record =
        Bench::new().carriers_thz((0..9).map(|step| CARRIER + step_thz * f64::from(step))).delay_noise_ps(0.01);
    let record = record.readings(&fiber, &set).unwrap();
    let offset = |shot: &Shot| offset_thz * ((shot.state() * 7 % 16) as f64 / 7.5 - 1.0);
    let own = frequencies(&record) + Array1::from_iter(record.shots().iter().map(offset));
    let delays = &record.delays_ps() + (&own - CARRIER) * slope;
    let measurement: Measurement =
        plain(&set).states(record.shots().iter().map(Shot::state)).frequencies_thz(&own).sigma_ps(0.01);
    let phases = delays.mapv(|delay| (-TAU * 1e-3 * delay).rem_euclid(TAU));
    let measurement =
        if has_phases { measurement.phases_rad(&phases).modulation_ghz(1.0) } else { measurement.delays_ps(&delays) };
    (measurement.analyze(), fiber)
}

fn assert_right((results, fiber): (mdsd_estimator::Result<Results>, Fiber)) {
    for point in results.unwrap().points() {
        close!(point.modes().unwrap().delays(), fiber.truth(CARRIER).unwrap().dmgd_ps(), epsilon = 0.04);
    }
}

#[test]
fn offsets_that_only_the_dispersion_feels_are_corrected_for_it() {
    assert_right(with_offsets(5e-3, 1.5e-5, SLOPE, false));
    assert_eq!(with_offsets(5e-3, 1.5e-5, 0.0, false).0.unwrap().points().len(), 9);
}

#[test]
fn phases_that_wrap_from_step_to_step_are_not_interpolated() {
    for offset_thz in [2e-4, 5e-3] {
        assert_right(with_offsets(0.05, offset_thz, 0.3 * SLOPE, true));
        let refusal = with_offsets(0.05, offset_thz, SLOPE, true).0.unwrap_err();
        assert!(refusal.to_string().contains("half a turn"), "{refusal}");
    }
}

#[test]
fn runs_under_two_modulations_are_not_joined() {
    let set = special_sets::full_sic(2).unwrap();
    let run = |modulation_ghz| Measurement::new(&set).phases_rad(&[0.1, 0.2, 0.3, 0.4]).modulation_ghz(modulation_ghz);
    assert!(run(1.0).join(run(1.0)).is_ok());
    assert!(run(1.0).join(run(1.1)).unwrap_err().to_string().contains("modulation"));
}
