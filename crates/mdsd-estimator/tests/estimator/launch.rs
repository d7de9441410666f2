//! Copies, and what a measurement says of its launch.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Channel, Drift, Fiber};
use mdsd_estimator::estimator::{ErrorBarMethod, Solver};
use mdsd_estimator::results::{ErrorSource, LaunchStatus};
use mdsd_estimator::warning::MisfitCause;
use mdsd_estimator::{Estimator, LaunchBudget, Measurement, Results, Schedule, WarningKind};
use ndarray::Array1;
use rayon::prelude::*;
use special_sets::Groups;

use crate::launch_coverage::{Case, PLAIN, RMS_DELAY_PS, Reads, SIGMA_PS, two_copies};
use crate::{CARRIER, messages, noisy, warns};

fn analyzed(case: Case, set: &mdsd_estimator::LaunchSet, seed: u64) -> Results {
    case.measure(set, seed).0.analyze().unwrap()
}

#[test]
fn copies_are_solved_through_their_structure_as_the_dense_solver_solves_them() {
    for original in [special_sets::full_sic(8), special_sets::optimal(8), special_sets::chirp(7)] {
        let set = original.unwrap().with_copies(3, 5).unwrap();
        let readings = noisy(Array1::zeros(set.shots()).view(), 1.0, 0);
        let fit = |solver| {
            Estimator::builder(&set).solver(solver).build().unwrap().with_sigma(1.0).unwrap().delays(&readings).unwrap()
        };
        let dense = fit(Solver::Dense);
        for fast in [Solver::Automatic, Solver::Iterative].map(fit) {
            close!(fast.operator(), dense.operator(), epsilon = 1e-11);
            close!(fast.fit().residuals(), dense.fit().residuals(), epsilon = 1e-11);
            close!(fast.fit().covariance().unwrap(), dense.fit().covariance().unwrap(), epsilon = 1e-9);
        }
        let modes = fit(Solver::Iterative).principal_modes().unwrap();
        assert_eq!(modes.error_bars().unwrap().unwrap().method(), ErrorBarMethod::Structure);
    }
}

#[test]
fn copies_measure_the_fidelity_and_the_scatter_and_correct_the_shrinkage() {
    let set = two_copies(30);
    let case = Case { fidelity: 0.95, scatter: 0.06, reads: Reads::OneCarrier, monitors: 1, ..PLAIN };
    let results = analyzed(case, &set, 0);
    let point = &results.points()[0];
    let launch = point.launch();
    assert_eq!(launch.status(), LaunchStatus::Measured);
    close!(launch.fidelity().unwrap(), 0.95, epsilon = 0.007);
    close!(launch.efficiency_scatter().unwrap(), 0.06, epsilon = 0.005);
    assert!(launch.unseen_error_ps().is_none() && point.error_budget().unwrap().share(ErrorSource::Launch) > 0.3);
    assert!(!warns!(results, WarningKind::Misfit { .. } | WarningKind::Outlier { .. }), "{}", messages(&results));

    // Uncorrected, this slope would be 0.95.
    let (measurement, fiber) = Case { fidelity: 0.95, ..PLAIN }.measure(&set, 0);
    let truth = fiber.truth(CARRIER).unwrap().dmgd_ps().to_owned();
    let slope = measurement.analyze().unwrap().points()[0].modes().unwrap().delays().dot(&truth) / truth.dot(&truth);
    close!(slope, 1.02, epsilon = 0.03);
}

#[test]
fn a_sigma_that_is_too_large_does_not_make_the_launch_look_exact() {
    // The repeats refute the first σ, and the distinct states the second.
    for (monitors, sigma_ps) in [(3, 3.0), (0, 10.0)] {
        let holds = |&seed: &u64| {
            let measurement = Case { fidelity: 0.97, monitors, ..PLAIN }.measure(&two_copies(6), seed).0;
            let results = measurement.sigma_ps(sigma_ps).analyze().unwrap();
            let interval = results.points()[0].launch().fidelity_interval().unwrap();
            warns!(results, WarningKind::SigmaTooLarge { .. }) && interval.contains(0.97)
        };
        let held = (0..100_u64).into_par_iter().filter(holds).count();
        assert!(held >= 93, "{monitors}: {held}");
    }
}

#[test]
fn scattered_efficiencies_do_not_pass_for_loss() {
    let set = two_copies(12);
    let case = Case { fidelity: 1.0, scatter: 0.05, reads: Reads::OneCarrier, ..PLAIN };
    let record = case.bench(&set, 1).readings(&Fiber::builder(12).build().unwrap(), &set).unwrap();
    let results = case.measurement(&set, &record).analyze().unwrap();
    let loss = results.points()[0].loss().unwrap();
    assert!(loss.mdl_db().unwrap() > 1.0 && loss.mdl_interval_db().unwrap().low() == 0.0, "{loss}");
    assert!(loss.error_budget().unwrap().share(ErrorSource::Efficiency) > 0.2);
}

#[test]
fn an_unmeasured_launch_widens_the_intervals_by_what_ordinary_holograms_do_and_moves_no_estimate() {
    let set = special_sets::full_sic(12).unwrap();
    let squares = |seed: u64| {
        let (measurement, fiber) = Case { fidelity: 0.93, ..PLAIN }.measure(&set, seed);
        let [allowed, exact] =
            [measurement.clone(), measurement.launch_fidelity(1.0)].map(|own| own.analyze().unwrap());
        assert!(warns!(allowed, WarningKind::LaunchNotMeasured { .. }) && allowed.warnings().is_empty());
        assert_eq!(messages(&exact), "");
        let [allowed, exact] = [&allowed, &exact].map(|results| &results.points()[0]);
        let delays = allowed.modes().unwrap().delays();
        assert_eq!(delays, exact.modes().unwrap().delays());
        assert_eq!([allowed, exact].map(|point| point.launch().fidelity()), [None, Some(1.0)]);
        // The shrinkage is a bias, which the standard error leaves out.
        let errors = &delays - &fiber.truth(CARRIER).unwrap().dmgd_ps() * (12.0 * 0.93 - 1.0) / 11.0;
        errors.pow2().mean().unwrap() / allowed.launch().unseen_error_ps().unwrap().powi(2)
    };
    close!(((0..40).into_par_iter().map(squares).sum::<f64>() / 40.0).sqrt(), 1.0, epsilon = 0.12);
}

#[test]
fn a_few_references_measure_the_launch_once_they_show_its_errors() {
    let set = special_sets::optimal(8).unwrap();
    let status = |fidelity| {
        let case = Case { fidelity, monitors: 1, ..PLAIN };
        let record = case.bench(&set, 0).readings(&case.fiber(&set, 0), &set).unwrap();
        case.filled(Measurement::new(&set), &record).analyze().unwrap().middle().launch().status()
    };
    assert_eq!([1.0, 0.99].map(status), [LaunchStatus::TakenAsExact, LaunchStatus::Measured]);
}

#[test]
fn powers_alone_and_delays_with_no_spread_only_bound_the_fidelity() {
    let set = two_copies(6);
    let record = PLAIN.bench(&set, 0).readings(&Fiber::short(6).build().unwrap(), &set).unwrap();
    let powers = Measurement::new(&set).powers(record.powers().output_mw()).relative_power_sigma(1e-3);
    for measurement in [PLAIN.measurement(&set, &record), powers] {
        let launch = measurement.analyze().unwrap().points()[0].launch().clone();
        assert!(launch.fidelity().is_none() && launch.fidelity_interval().unwrap().contains(0.99), "{launch}");
    }
}

#[test]
fn powers_that_are_all_equal_do_not_make_the_launch_look_exact() {
    let set = two_copies(6);
    let measurement = PLAIN.measure(&set, 0).0;
    let results = measurement.powers(&[0.3; 72]).analyze().unwrap();
    assert!(results.middle().launch().fidelity_interval().unwrap().contains(0.99), "{results}");
}

#[test]
fn an_outlier_and_other_states_are_named_among_the_errors_of_the_launch() {
    let set = two_copies(8);
    let record = PLAIN.bench(&set, 0).readings(&PLAIN.fiber(&set, 0), &set).unwrap();
    let mut delays = record.delays_ps().to_owned();
    delays[17] += 25.0;
    let results = PLAIN.measurement(&set, &record).delays_ps(&delays).analyze().unwrap();
    let outliers = results.warnings().iter().filter(|warning| matches!(warning.kind(), WarningKind::Outlier { .. }));
    assert!(outliers.map(|warning| warning.place().row()).eq([Some(17)]), "{}", messages(&results));

    let shifted = PLAIN.measurement(&set, &record).states((1..128).chain([0])).analyze().unwrap();
    assert!(warns!(shifted, WarningKind::Misfit { cause: MisfitCause::WrongStates, .. }), "{}", messages(&shifted));
}

#[test]
fn by_groups_copies_tell_the_launch_from_coupling() {
    let once = Groups::graded_index(3).unwrap().build().unwrap();
    let twice = once.with_copies(2, 0).unwrap();
    assert_eq!(twice.mode_groups(), once.mode_groups());
    let blamed = |set, fidelity, coupling: f64| {
        let is_blamed = |&seed: &u64| {
            let case = Case { fidelity, ..PLAIN };
            let fiber = Fiber::graded_index(3).group_coupling(coupling).seed(seed).build().unwrap();
            let results =
                case.measurement(set, &case.bench(set, seed).readings(&fiber, set).unwrap()).analyze().unwrap();
            warns!(results, WarningKind::Coupling { may_be_launch: false, .. })
        };
        (0..40_u64).into_par_iter().filter(is_blamed).count()
    };
    assert_eq!([blamed(&once, 0.999, 0.0), blamed(&twice, 0.999, 0.0), blamed(&twice, 0.99, 0.0)], [0; 3]);
    assert!(blamed(&twice, 0.999, 0.3) >= 38, "{}", blamed(&twice, 0.999, 0.3));
}

#[test]
fn a_fidelity_out_of_range_is_refused() {
    let measurement = PLAIN.measure(&two_copies(2), 0).0;
    for fidelity in [0.5, 1.001, 99.0, f64::NAN] {
        let error = measurement.clone().launch_fidelity(fidelity).analyze().unwrap_err();
        assert!(error.to_string().contains("above 0.5 and at most 1"), "{error}");
        assert!(LaunchBudget::new(&two_copies(2), 0.1, fidelity, 30.0).is_err());
    }
}

#[test]
fn the_budget_foretells_the_error_and_advises_copies_where_passes_gain_nothing() {
    let set = two_copies(12);
    let budget = LaunchBudget::new(&set, SIGMA_PS, 0.99, RMS_DELAY_PS).unwrap();
    let squares = |seed: u64| {
        let (measurement, fiber) = PLAIN.measure(&set, seed);
        let results = measurement.analyze().unwrap();
        (&results.points()[0].modes().unwrap().delays() - &fiber.truth(CARRIER).unwrap().dmgd_ps())
            .pow2()
            .mean()
            .unwrap()
    };
    let error = ((0..40).into_par_iter().map(squares).sum::<f64>() / 40.0).sqrt();
    close!(budget.dmgd_error(1) / error, 1.0, epsilon = 0.12);
    assert!(budget.advice(1, Some(0.5)).unwrap().unwrap().to_string().contains("take 4 times as many turned copies"));
    assert!(budget.advice(1, Some(1.0)).unwrap().is_none() && budget.advice(1, None).unwrap().is_some());

    let noisy = LaunchBudget::new(&set, 3.0, 0.99, RMS_DELAY_PS).unwrap();
    assert!(noisy.advice(1, None).unwrap().is_none() && noisy.largest(1) == ErrorSource::DelayNoise);
    let passes = noisy.passes_for(1.0).unwrap() as usize;
    assert!(noisy.dmgd_error(passes) <= 1.0 && noisy.dmgd_error(passes - 1) > 1.0);
}

#[test]
fn monitors_take_turns_among_the_fitted_states() {
    let set = Groups::graded_index(2).unwrap().build().unwrap();
    let schedule = Schedule::builder(&set).monitors(3).monitor_state(5).build().unwrap();
    let monitors: Vec<usize> = schedule.states().iter().copied().step_by(schedule.monitor_every() + 1).collect();
    assert_eq!(monitors[..4], [5, 11, 18, 5]);
    assert!(monitors.len() >= 12);
    assert_eq!(schedule.duration(0.5).unwrap(), 0.5 * schedule.states().len() as f64);
    assert!(schedule.duration(-1.0).is_err());
    assert!([0, 21].iter().all(|&monitors| Schedule::builder(&set).monitors(monitors).build().is_err()));
}

#[test]
fn a_turn_is_told_from_a_drift_and_from_fixed_errors() {
    let set = two_copies(6);
    let named = |turn_rad: f64| {
        let is_named = |&seed: &u64| {
            let case = Case { scatter: 0.06, turn_rad, monitors: 3, reads: Reads::OneCarrier, ..PLAIN };
            let bench = case.bench(&set, seed).power_drift_db(Drift::new().ramp(0.5));
            let bench = bench.delay_drift_ps(Drift::new().ramp(5.0).random_walk(0.02));
            let results =
                case.measurement(&set, &bench.readings(&case.fiber(&set, seed), &set).unwrap()).analyze().unwrap();
            warns!(results, WarningKind::ModesTurned)
        };
        (0..100_u64).into_par_iter().filter(is_named).count()
    };
    let counts = [0.0, 0.3].map(named);
    assert!(counts[0] <= 1 && counts[1] >= 95, "{counts:?}");
}

#[test]
fn the_closed_form_of_copies_is_the_spectrum_of_their_matrix() {
    for original in [special_sets::full_sic(5), special_sets::chirp(6)] {
        let set = original.unwrap().with_copies(3, 2).unwrap();
        assert!(set.spectrum().is_some());
        let dense = stokes_core::linalg::singular_values(&set.coefficient_matrix().unwrap()).unwrap();
        close!(set.singular_values().unwrap(), dense, epsilon = 1e-12);
    }
    assert!(special_sets::optimal(5).unwrap().with_copies(2, 0).unwrap().spectrum().is_none());
}

#[test]
fn copies_of_groups_of_one_mode_are_still_a_set_by_groups() {
    for modes in [2, 4] {
        let set = Groups::new(vec![1; modes]).unwrap().build().unwrap().with_copies(2, 0).unwrap();
        assert_eq!(set.mode_groups(), Some(vec![1; modes]));
    }
}

#[test]
fn a_few_references_with_their_own_efficiencies_are_no_outliers() {
    let case = Case { scatter: 0.05, monitors: 1, reads: Reads::OneCarrier, ..PLAIN };
    let results = case.measure(&special_sets::optimal(6).unwrap(), 0).0.launch_fidelity(0.99).analyze().unwrap();
    assert!(results.points()[0].launch().efficiency_scatter().unwrap() > 0.01);
    assert!(!warns!(results, WarningKind::Outlier { .. }), "{}", messages(&results));
}
