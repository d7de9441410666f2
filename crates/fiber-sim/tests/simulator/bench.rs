use std::f64::consts::{PI, TAU};

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Channel, Coupling, Drift, Error, Fiber, Receiver, Trace};
use num_complex::Complex64;

use crate::{CARRIER, centroid_ps, random_set, rms};

fn lossy_fiber() -> Fiber {
    Fiber::builder(3).section_mdl_db(0.3).common_delay_ps(5.0003e6).build().unwrap()
}

#[test]
fn readings_follow_the_schedule_and_the_drifts_at_each_carrier() {
    let fiber = lossy_fiber();
    let set = random_set(3, 9);
    let bench = Bench::new()
        .schedule([4, 0, 4])
        .carriers_thz([CARRIER, 194.0, 195.0])
        .delay_drift_ps(Drift::new().ramp(8.0).sine(2.0, 2.0))
        .power_drift_db(Drift::new().ramp(-8.0))
        .reference_tap(0.1);
    let record = bench.readings(&fiber, &set).unwrap();
    assert_eq!(record.shots().len(), 9);
    for (step, drift) in [0.0, 3.0, 2.0, 1.0, 4.0, 7.0, 6.0, 5.0, 8.0].into_iter().enumerate() {
        let state = [4, 0, 4][step % 3];
        let exact = fiber.readings([CARRIER, 194.0, 195.0][step / 3], set.all_states()).unwrap();
        let launched = 10_f64.powf(-0.1 * step as f64);
        close!(record.delays_ps()[step], exact.delays_ps()[state] + drift, epsilon = 1e-8);
        close!(record.powers().output_mw()[step], exact.powers()[state] * launched, epsilon = 1e-12);
        close!(record.powers().launched_mw().unwrap()[step], launched, epsilon = 1e-12);
    }
}

#[test]
fn noise_jitter_and_the_walk_have_their_stated_sizes() {
    let bench = Bench::new()
        .schedule((0..9).cycle().take(20_000))
        .delay_noise_ps(3.0)
        .jitter_ps(4.0)
        .delay_drift_ps(Drift::new().random_walk(0.05))
        .power_noise_mw(0.01)
        .relative_power_noise(0.02);
    for (bench, sigma) in [(bench.clone(), 5.0), (bench.reference_tap(1.0), 3.0)] {
        let record = bench.readings(&lossy_fiber(), &random_set(3, 9)).unwrap();
        let shots = record.shots();
        assert_eq!(record.sigma_ps(), sigma);
        let errors = shots.iter().map(|shot| record.delays_ps()[shot.step()] - shot.delay_ps() - shot.drift_ps());
        close!(rms(errors) / sigma, 1.0, epsilon = 0.02);
        close!(rms(shots.windows(2).map(|pair| pair[1].drift_ps() - pair[0].drift_ps())), 0.05, epsilon = 0.001);
        let powers = record.powers();
        let scores = shots.iter().zip(powers.output_mw()).zip(powers.sigmas_mw());
        close!(rms(scores.map(|((shot, read), sigma)| (read - shot.transmission()) / sigma)), 1.0, epsilon = 0.02);
    }
}

#[test]
fn a_network_analyzer_reads_the_phase_of_the_modes_sum() {
    let builder = Fiber::builder(2).coupling(Coupling::None).sections(1).modal_delays_ps([-100.0, 100.0]);
    let fiber = builder.common_delay_ps(5.0003e6).build().unwrap();
    let set = random_set(2, 6);
    let bench = Bench::new().modulation_ghz(1.0).delay_drift_ps(Drift::new().ramp(50.0));
    let record = bench.readings(&fiber, &set).unwrap();
    for (step, state) in set.all_states().outer_iter().enumerate() {
        let turn = |delay_ps: f64| Complex64::cis(-TAU * 1e-3 * (300.0 + 10.0 * step as f64 + delay_ps));
        let response = state[0].norm_sqr() * turn(-100.0) + state[1].norm_sqr() * turn(100.0);
        close!(record.phases_rad().unwrap()[step], response.arg(), epsilon = 1e-9);
    }
}

#[test]
fn noise_free_traces_hold_each_shots_truth() {
    let fiber = lossy_fiber();
    let receiver = Receiver::new().noise_equivalent_power(0.0).window_s(150e-9).bandwidth_hz(200e6);
    let bench = Bench::new()
        .receiver(receiver)
        .carriers_thz([CARRIER, 194.0])
        .jitter_ps(50.0)
        .delay_drift_ps(Drift::new().ramp(500.0))
        .power_drift_db(Drift::new().random_walk(0.5))
        .reference_tap(0.1);
    let traces: Vec<Trace> = bench.traces(&fiber, &random_set(3, 9)).unwrap().map(Result::unwrap).collect();
    let shots: Vec<_> = traces.iter().map(|trace| *trace.shot()).collect();
    assert_eq!(shots, bench.readings(&fiber, &random_set(3, 9)).unwrap().shots());
    for trace in traces {
        let shot = trace.shot();
        let time = |samples| centroid_ps(samples, trace.start_s(), trace.interval_s());
        let gain = |samples: &[f64]| samples.iter().sum::<f64>() * trace.interval_s() / (PI.sqrt() * 10e-3 * 10e-9);
        let reference = trace.reference_a().unwrap();
        close!(time(trace.currents_a()), shot.delay_ps() + shot.drift_ps() + shot.jitter_ps(), epsilon = 1e-4);
        close!(time(reference), 5e6 + shot.jitter_ps(), epsilon = 1e-4);
        close!(gain(trace.currents_a()), shot.transmission() * shot.launched(), epsilon = 1e-5);
        close!(gain(reference), 0.1 * shot.launched(), epsilon = 1e-9);
        assert_eq!(trace.reference_delay_ps(), 5e6);
    }
}

#[test]
fn a_seed_fixes_the_traces_and_a_reference_changes_none() {
    fn currents(traces: impl Iterator<Item = fiber_sim::Result<Trace>>) -> Vec<Vec<f64>> {
        traces.map(|trace| trace.unwrap().currents_a().to_vec()).collect()
    }
    let fiber = lossy_fiber();
    let set = random_set(3, 9);
    let traces = Bench::new().traces(&fiber, &set).unwrap();
    let first = currents(traces.clone());
    assert_eq!(first, currents(traces));
    assert_eq!(first, currents(Bench::new().reference_tap(1.0).traces(&fiber, &set).unwrap()));
    assert_ne!(first, currents(Bench::new().seed(1).traces(&fiber, &set).unwrap()));
}

#[test]
fn bad_settings_are_named() {
    let fiber = lossy_fiber();
    let set = random_set(3, 9);
    let refused = Bench::new().schedule([0, 9]).readings(&fiber, &set);
    assert!(matches!(refused, Err(Error::UnknownState { step: 1, state: 9, .. })));
    for bench in [
        Bench::new().schedule([]),
        Bench::new().carriers_thz([]),
        Bench::new().jitter_ps(-1.0),
        Bench::new().reference_tap(0.0),
        Bench::new().delay_drift_ps(Drift::new().ramp(f64::NAN)),
        Bench::new().power_drift_db(Drift::new().ramp(1e4)),
    ] {
        assert!(matches!(bench.readings(&fiber, &set), Err(Error::Parameter { .. })), "{bench:?}");
        assert!(matches!(bench.traces(&fiber, &set), Err(Error::Parameter { .. })), "{bench:?}");
    }
    let failing_later = Bench::new().carriers_thz([CARRIER, -1.0]).traces(&fiber, &set).unwrap();
    assert_eq!(failing_later.map(|trace| trace.is_ok()).collect::<Vec<_>>(), [[true; 9].as_slice(), &[false]].concat());
}
