//! Measuring in rounds: what is advised, when it stops, and how later runs join.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Channel, Fiber, ModeConverter};
use mdsd_estimator::planning::{FloorCause, RoundStatus};
use mdsd_estimator::results::LaunchStatus;
use mdsd_estimator::{Error, LaunchSet, Measurement, WarningKind};
use ndarray::{Array1, s};
use stokes_core::{jones, operator};

use crate::lab::{EXACT, Lab, SIGMA_PS};
use crate::{CARRIER, delays_of, messages, pulses_of, warns};

#[test]
fn the_rounds_reach_their_target_and_then_stop() {
    let labs = [
        EXACT,
        Lab { modes: 2, ..EXACT },
        Lab { by_groups: true, rms_ps: 1.0, ..EXACT },
        Lab { drifts: true, section_mdl_db: Some(0.0), ..EXACT },
    ];
    for lab in labs {
        let mut campaign = lab.start(&lab.set(), 0);
        let (results, last) = campaign.finish(0.012);
        assert_eq!(
            (last.status(), last.shots(), last.set(), last.floor_cause()),
            (RoundStatus::Reached, 0, None, None)
        );
        let modes = results.last().unwrap().middle().modes().unwrap();
        assert_eq!(last.error_ps(), modes.error_bars().unwrap().unwrap().delays().fold(0.0, |a: f64, &b| a.max(b)));
        assert!(last.error_ps() <= 0.012 && last.to_string().starts_with("the target of 0.012 ps is reached"));
        close!(modes.delays(), campaign.truth().dmgd_ps(), epsilon = 4.0 * 0.012);
        // The corrected delays are the eigenvalues of the operator that is given with them.
        close!(
            operator::expectations(
                &stokes_core::linalg::hermitian_part(&modes.differential_operator()).unwrap(),
                modes.vectors()
            )
            .unwrap(),
            modes.delays(),
            epsilon = 1e-9
        );
    }
}

#[test]
fn a_fiber_with_equal_delays_gets_just_the_passes_that_it_needs() {
    let lab = Lab { rms_ps: 1e-3, ..EXACT };
    let mut campaign = lab.start(&lab.set(), 0);
    let (_, last) = campaign.finish(0.012);
    // A SIC gives a DMGD the variance σ² (N² − 1)/N² in each pass.
    let passes = ((SIGMA_PS / 0.012).powi(2) * 35.0 / 36.0).ceil() as usize;
    assert_eq!((last.status(), campaign.shots.iter().sum::<usize>()), (RoundStatus::Reached, 36 * passes));
    assert_eq!(campaign.measurement.set(), &lab.set());
}

#[test]
fn each_floor_is_named_and_ends_the_rounds() {
    let wide = Lab { rms_ps: 30.0, ..EXACT };
    let cases = [
        (wide.behind(0.99), 1.0, FloorCause::Launch),
        (Lab { section_mdl_db: Some(0.27), ..wide }, 1.0, FloorCause::Loss),
        (wide, 1.02, FloorCause::FiberChange),
        (
            Lab { section_mdl_db: Some(0.0), scatter: 0.05, back_to_back: true, ..EXACT }.behind(0.99),
            1.0,
            FloorCause::Converter,
        ),
        (Lab { by_groups: true, group_coupling: 1e-3, rms_ps: 1.0, ..EXACT }, 1.0, FloorCause::Coupling),
    ];
    for (lab, stretch, cause) in cases {
        let mut campaign = lab.start(&lab.set(), 1);
        campaign.stretch = stretch;
        let (results, last) = campaign.finish(0.005);
        assert_eq!((last.status(), last.shots(), last.floor_cause()), (RoundStatus::AtFloor, 0, Some(cause)), "{last}");
        assert!(last.floor_ps().unwrap() > 0.005 && last.to_string().contains(&format!("{cause} sets a floor")));
        let point = results.last().unwrap().middle();
        let errors = &point.modes().unwrap().delays() - &campaign.truth().dmgd_ps();
        assert!(errors.iter().all(|error| error.abs() < 5.0 * last.floor_ps().unwrap()), "{errors}: {last}");
    }
}

#[test]
fn a_round_has_the_repeats_that_show_its_drift() {
    for lab in [EXACT, Lab { rms_ps: 30.0, ..EXACT }.behind(0.99)] {
        let next = lab.start(&lab.set(), 0).results().next_round(0.05).unwrap();
        let mut states = next.states().to_vec();
        states.sort_unstable();
        states.dedup();
        assert_eq!(states, Vec::from_iter(0..next.set().unwrap().shots()));
        assert!(next.shots() >= states.len() + 7 && !next.states().is_sorted());
    }
}

#[test]
fn in_a_sweep_the_rounds_serve_one_carrier_and_leave_the_others() {
    let set = special_sets::full_sic(6).unwrap();
    let fiber = Fiber::builder(6).section_mdl_db(0.02).build().unwrap();
    let bench = |seed| Bench::new().delay_noise_ps(SIGMA_PS).relative_power_noise(1e-5).seed(seed);
    let carriers = (-2..=2).map(|step| CARRIER + 1e-3 * f64::from(step));
    let mut measurement = pulses_of(&set, &bench(0).carriers_thz(carriers).readings(&fiber, &set).unwrap());
    let first = measurement.analyze().unwrap();
    let last = (1..8).find_map(|seed| {
        let results = measurement.analyze().unwrap();
        let next = results.next_round(0.02).unwrap();
        assert_eq!(next.frequency_thz(), Some(CARRIER));
        let Some(set) = next.set() else { return Some(results) };
        let record = bench(seed).schedule(next.states().iter().copied()).readings(&fiber, set).unwrap();
        measurement = measurement.clone().join(pulses_of(set, &record)).unwrap();
        None
    });
    let last = last.unwrap();
    assert_eq!(last.next_round(0.02).unwrap().status(), RoundStatus::Reached);
    close!(last.middle().modes().unwrap().delays(), fiber.truth(CARRIER).unwrap().dmgd_ps(), epsilon = 0.08);
    close!(last.points()[0].modes().unwrap().delays(), first.points()[0].modes().unwrap().delays(), epsilon = 1e-3);
    assert!(!warns!(last, WarningKind::UnreadStates { .. }), "{}", messages(&last));
}

#[test]
fn behind_a_measured_converter_the_states_to_launch_become_the_modes() {
    let set = special_sets::full_sic(4).unwrap();
    let fiber = Fiber::builder(4).section_delay_ps(20.0).build().unwrap();
    let converter = ModeConverter::builder(4).mdl_db(3.0).seed(1).build().unwrap();
    let record = Bench::new().converter(converter.clone()).delay_noise_ps(1e-4).readings(&fiber, &set).unwrap();
    let results = delays_of(&set, &record).converter(&converter.matrix_at(CARRIER).unwrap()).analyze().unwrap();
    let next = results.next_round(1e-5).unwrap();
    let launched = converter.launch(next.set().unwrap().all_states()).unwrap();
    for (state, mode) in launched.outer_iter().zip(fiber.truth(CARRIER).unwrap().principal_modes().outer_iter()) {
        close!(jones::inner(&jones::normalize(state).unwrap(), mode).unwrap().norm(), 1.0, epsilon = 1e-6);
    }
}

#[test]
fn a_later_set_of_its_own_is_one_measurement_with_the_first() {
    let lab = EXACT.behind(0.99);
    let copies = lab.set();
    let part =
        |rows: std::ops::Range<usize>| LaunchSet::new(copies.all_states().slice(s![rows, ..]).to_owned()).unwrap();
    let bench =
        Bench::new().converter(ModeConverter::builder(6).fidelity(0.99).build().unwrap()).delay_noise_ps(SIGMA_PS);
    let delays = bench.readings(&lab.fiber(0), &copies).unwrap().delays_ps().to_owned();
    let of = |rows: std::ops::Range<usize>| {
        Measurement::new(&part(rows.clone())).most_mdl_db(0.0).delays_ps(delays.slice(s![rows])).sigma_ps(SIGMA_PS)
    };
    // A second copy, and states that complete the first ones.
    for (split, end) in [(36, 72), (30, 36)] {
        let [joined, whole] =
            [of(0..split).join(of(split..end)).unwrap(), of(0..end)].map(|own| own.fit_drift(false).analyze().unwrap());
        assert_eq!(joined.middle().launch().status() == LaunchStatus::Measured, end == 72);
        close!(joined.middle().modes().unwrap().delays(), whole.middle().modes().unwrap().delays(), epsilon = 1e-9);
    }
}

#[test]
fn readings_with_no_noise_never_disagree() {
    let set = special_sets::full_sic(12).unwrap();
    let fiber = Fiber::builder(12).build().unwrap();
    let read = |set: &LaunchSet| {
        let exact = fiber.readings(CARRIER, set.all_states()).unwrap();
        let twice = |values: ndarray::ArrayView1<'_, f64>| Array1::from_iter(values.iter().chain(&values).copied());
        let measurement = Measurement::new(set).states((0..set.shots()).chain(0..set.shots()));
        measurement.delays_ps(&twice(exact.delays_ps())).powers(&twice(exact.powers()))
    };
    let truth = fiber.truth(CARRIER).unwrap();
    let results = read(&set)
        .join(read(&LaunchSet::normalized(truth.principal_modes().to_owned()).unwrap()))
        .unwrap()
        .analyze()
        .unwrap();
    assert!(!warns!(results, WarningKind::RoundsDisagree { .. }), "{}", messages(&results));
    close!(results.middle().modes().unwrap().delays(), truth.dmgd_ps(), epsilon = 1e-9);
}

#[test]
fn bad_targets_and_readings_without_errors_are_refused() {
    let results = EXACT.start(&EXACT.set(), 0).results();
    for target in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(results.next_round(target), Err(Error::Parameter { name: "the target error", .. })));
    }
    // No round gains more than a factor of ten, however small the target.
    for target in [1e-9, 1e-100] {
        assert!((1..2000).contains(&results.next_round(target).unwrap().shots()));
    }
    let measurement = Measurement::new(&EXACT.set());
    let next = |measurement: Measurement| measurement.analyze().unwrap().next_round(0.1);
    assert!(matches!(next(measurement.clone().delays_ps(&[1.0; 36])), Err(Error::UnknownNoise)));
    assert!(matches!(next(measurement.powers(&[1.0; 36])), Err(Error::Columns { .. })));
}
