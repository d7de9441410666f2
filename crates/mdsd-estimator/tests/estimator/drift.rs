//! Schedules, and the fit of a bench's drift.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Channel, Drift, Fiber};
use mdsd_estimator::results::DriftStatus;
use mdsd_estimator::{Error, LaunchSet, Measurement, Method, Schedule, WarningKind};
use ndarray::Array1;

use crate::gate::{Coverage, DMGD, Trial};
use crate::{CARRIER, delays_of, messages, plain, pulses_of, warns};

const SIGMA_PS: f64 = 0.13;

/// With one monitor state, as the independent fit had.
fn scheduled(set: &LaunchSet, passes: usize, seed: u64) -> Bench {
    let schedule = Schedule::builder(set).passes(passes).monitors(1).seed(seed).build().unwrap();
    Bench::new().schedule(schedule.states().iter().copied()).delay_noise_ps(SIGMA_PS).seed(seed)
}

#[test]
fn a_schedule_is_whole_passes_in_a_seeded_order_between_monitors() {
    let set = special_sets::full_sic(6).unwrap();
    let builder = Schedule::builder(&set).passes(2).monitor_every(6).monitor_state(7);
    let schedule = builder.clone().build().unwrap();
    let steps = schedule.states();
    assert!(steps.iter().step_by(7).eq([7, 19, 31].iter().cycle().take(13)) && steps.len() == 72 + 13);
    let shots: Vec<usize> =
        steps.iter().enumerate().filter(|(step, _)| step % 7 > 0).map(|(_, &state)| state).collect();
    assert_ne!(shots[..36], shots[36..]);
    for pass in shots.chunks(36) {
        assert!(!pass.is_sorted() && (0..36).all(|state| pass.contains(&state)));
    }
    assert_eq!(builder.clone().build().unwrap(), schedule);
    assert_ne!(builder.clone().seed(1).build().unwrap(), schedule);
    // One pass over the full SIC gives a DMGD the variance σ² (1 − 1/N²).
    assert_eq!(builder.clone().target_error(0.1, 0.3).build().unwrap().passes(), 9);
    for bad in [builder.clone().passes(0), builder.clone().passes(usize::MAX), builder.monitor_state(36)] {
        assert!(matches!(bad.build(), Err(Error::Parameter { .. })));
    }
}

struct Outcome {
    /// The rms error of a DMGD, with the drift ignored and fitted.
    ignored: f64,
    fitted: f64,
    coverage: Coverage,
}

fn judge(drift: Drift, trials: u64, measure: impl Fn(&LaunchSet, &fiber_sim::Record) -> Measurement + Sync) -> Outcome {
    let set = special_sets::full_sic(12).unwrap();
    let fiber = Fiber::builder(12).section_delay_ps(3.0).build().unwrap();
    let truth = fiber.truth(CARRIER).unwrap();
    let trial = |seed, fits_drift| {
        let record = scheduled(&set, 1, seed).delay_drift_ps(drift).readings(&fiber, &set).unwrap();
        let results = measure(&set, &record).fit_drift(fits_drift).analyze().unwrap();
        Trial::default().with_modes(results.points()[0].modes(), &truth)
    };
    let [ignored, coverage] = [false, true].map(|fits_drift| Coverage::pooled(trials, |seed| trial(seed, fits_drift)));
    Outcome { ignored: ignored.error(DMGD), fitted: coverage.error(DMGD), coverage }
}

/// Each drift, with the DMGD's error that an independent fit in NumPy reached.
fn drifts() -> [(&'static str, Drift, f64); 3] {
    [
        ("no drift", Drift::new(), 0.131),
        ("a ramp and a sine", Drift::new().ramp(5.0).sine(1.5, 1.3), 0.147),
        ("a random walk", Drift::new().random_walk(0.05), 0.158),
    ]
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn drift_is_removed_and_the_intervals_hold() {
    let without_sigma = |set: &LaunchSet, record: &fiber_sim::Record| {
        let steps: Vec<usize> = (0..record.shots().len()).collect();
        plain(set).states(record.shots().iter().map(fiber_sim::Shot::state)).times(&steps).delays_ps(record.delays_ps())
    };
    for (name, drift, expected) in drifts() {
        let outcome = judge(drift, 400, delays_of);
        outcome
            .coverage
            .assert_holds(&format!("{name}: {:.3} ps ignored, {:.3} fitted", outcome.ignored, outcome.fitted), 1.3);
        close!(outcome.fitted / expected, 1.0, epsilon = 0.15);
        let outcome = judge(drift, 400, without_sigma);
        outcome.coverage.assert_holds(&format!("{name}, σ unknown: {:.3} ps fitted", outcome.fitted), 1.3);
    }
    for (name, drift, widest) in
        [("a fast walk", Drift::new().random_walk(0.5), 1.3), ("a fast sine", Drift::new().sine(1.0, 6.0), 2.2)]
    {
        let outcome = judge(drift, 400, delays_of);
        outcome
            .coverage
            .assert_holds(&format!("{name}: {:.3} ps ignored, {:.3} fitted", outcome.ignored, outcome.fitted), widest);
    }
}

#[test]
fn a_ramp_is_removed() {
    let outcome = judge(drifts()[1].1, 20, delays_of);
    assert!(outcome.ignored > 1.0 && outcome.fitted < 0.2, "{} {}", outcome.ignored, outcome.fitted);
}

#[test]
fn the_drifts_of_delay_and_power_are_found_together() {
    let set = special_sets::optimal(6).unwrap();
    let fiber = Fiber::builder(6).section_mdl_db(0.05).build().unwrap();
    let steady = scheduled(&set, 2, 0).delay_noise_ps(0.01).relative_power_noise(1e-4);
    let drifting =
        steady.clone().delay_drift_ps(Drift::new().ramp(5.0).sine(1.0, 1.0)).power_drift_db(Drift::new().ramp(1.0));
    let [steady, record] = [&steady, &drifting].map(|bench| bench.readings(&fiber, &set).unwrap());
    let expected = pulses_of(&set, &steady).fit_drift(false).analyze().unwrap();
    let expected = &expected.points()[0];
    for method in [Method::LeastSquares, Method::TwoStep] {
        let results = pulses_of(&set, &record).method(method).analyze().unwrap();
        let point = &results.points()[0];
        assert!(!warns!(results, WarningKind::Misfit { .. }), "{}", messages(&results));
        close!(point.modes().unwrap().delays(), expected.modes().unwrap().delays(), epsilon = 0.04);
        close!(point.loss().unwrap().mdl_db().unwrap(), expected.loss().unwrap().mdl_db().unwrap(), epsilon = 3e-3);
        let shots = || point.rows().iter().map(|&row| &record.shots()[row]);
        let delays: Array1<f64> = shots().map(fiber_sim::Shot::drift_ps).collect();
        close!(point.drift().delays_ps().unwrap(), &delays - delays.mean().unwrap(), epsilon = 0.03);
        let ratios =
            shots().map(fiber_sim::Shot::launched).collect::<Array1<f64>>() / point.drift().power_factors().unwrap();
        assert!(ratios.std(0.0) < 2e-4);
    }

    // A monitor of the launched power does the same with no fit, at any scale.
    let launched: Vec<f64> = record.shots().iter().map(|shot| 7.0 * shot.launched()).collect();
    let results = pulses_of(&set, &record).launched_powers(&launched).fit_drift(false).analyze().unwrap();
    close!(
        results.points()[0].loss().unwrap().mdl_db().unwrap(),
        expected.loss().unwrap().mdl_db().unwrap(),
        epsilon = 1e-3
    );
}

#[test]
fn a_later_run_gets_its_own_offset() {
    let set = special_sets::full_sic(6).unwrap();
    let fiber = Fiber::builder(6).build().unwrap();
    let truth = fiber.truth(CARRIER).unwrap();
    let first = delays_of(&set, &scheduled(&set, 2, 0).readings(&fiber, &set).unwrap());
    let modes = LaunchSet::normalized(truth.principal_modes().to_owned()).unwrap();
    let record = Bench::new().delay_noise_ps(SIGMA_PS).seed(1).readings(&fiber, &modes).unwrap();
    let [same, offset] = [0.0, 300.0].map(|offset| {
        let later = delays_of(&modes, &record).delays_ps(&(&record.delays_ps() + offset));
        first.clone().join(later).unwrap().analyze().unwrap().points()[0].modes().unwrap().delays().to_owned()
    });
    close!(same, offset, epsilon = 1e-6);
    close!(offset, truth.dmgd_ps(), epsilon = 2.0 * SIGMA_PS);
}

#[test]
fn readings_that_cannot_reveal_drift_say_so() {
    let set = special_sets::full_sic(6).unwrap();
    let fiber = Fiber::builder(6).build().unwrap();
    for repeats in [1, 3] {
        let bench = Bench::new().schedule((0..36).flat_map(|state| vec![state; repeats])).delay_noise_ps(SIGMA_PS);
        let results = delays_of(&set, &bench.readings(&fiber, &set).unwrap()).analyze().unwrap();
        assert!(
            warns!(results, WarningKind::DriftHidden) && results.points()[0].drift().status() == DriftStatus::Hidden
        );
    }
    let results = delays_of(&set, &scheduled(&set, 1, 0).readings(&fiber, &set).unwrap()).analyze().unwrap();
    assert!(!warns!(results, WarningKind::DriftHidden) && results.points()[0].drift().status() == DriftStatus::Removed);
}
