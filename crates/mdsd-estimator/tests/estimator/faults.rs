//! Lost shots, glitches and noise: each rule from both sides, and how seldom a clean sweep trips any.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Channel, Drift, Fiber, ModeConverter, Record};
use mdsd_estimator::warning::Verdict;
use mdsd_estimator::{Estimator, LaunchSet, Measurement, Results, Schedule, WarningKind};
use ndarray::{Array1, Axis};
use rayon::prelude::*;
use special_sets::Groups;

use crate::launch_coverage::two_copies;
use crate::{CARRIER, delays_of, messages, noisy, plain, pulses_of, warns};

fn bench(carriers: usize, step_ghz: f64) -> Bench {
    let grid = (0..carriers).map(|step| CARRIER + 1e-3 * step_ghz * step as f64);
    Bench::new().carriers_thz(grid).delay_noise_ps(0.13).relative_power_noise(3e-3)
}

fn in_passes(bench: Bench, set: &LaunchSet, passes: usize) -> Bench {
    bench.schedule((0..passes).flat_map(|_| 0..set.shots()))
}

fn without_sigma(set: &LaunchSet, record: &Record) -> Measurement {
    let frequencies = Vec::from_iter(record.shots().iter().map(|shot| shot.frequency_thz()));
    let measurement = plain(set).states(record.shots().iter().map(|shot| shot.state()));
    measurement.frequencies_thz(&frequencies).delays_ps(record.delays_ps())
}

fn only_rows(set: &LaunchSet, record: &Record, is_kept: impl Fn(usize) -> bool) -> Measurement {
    let rows = Vec::from_iter((0..record.shots().len()).filter(|&row| is_kept(row)));
    let frequencies = Vec::from_iter(rows.iter().map(|&row| record.shots()[row].frequency_thz()));
    let measurement = plain(set).states(rows.iter().map(|&row| record.shots()[row].state()));
    measurement.frequencies_thz(&frequencies).delays_ps(&record.delays_ps().select(Axis(0), &rows)).sigma_ps(0.13)
}

fn verdicts(results: &Results) -> Vec<(usize, Verdict)> {
    let verdict = |warning: &mdsd_estimator::Warning| match warning.kind() {
        WarningKind::Outlier { verdict, .. } => Some((warning.place().row()?, *verdict)),
        _ => None,
    };
    let mut all = Vec::from_iter(results.points().iter().flat_map(|point| point.warnings()).filter_map(verdict));
    all.sort_by_key(|&(row, _)| row);
    all
}

fn largest_error(results: &Results, fiber: &Fiber) -> f64 {
    let errors = results.points().iter().flat_map(|point| {
        &point.modes().unwrap().delays() - &fiber.truth(point.frequency_thz().unwrap()).unwrap().dmgd_ps()
    });
    errors.map(f64::abs).fold(0.0, f64::max)
}

#[test]
fn missing_rows_never_join_two_carriers_that_the_fiber_tells_apart() {
    for modes in [2, 6] {
        let set = special_sets::full_sic(modes).unwrap();
        let fiber = Fiber::builder(modes).section_delay_ps(20.0).build().unwrap();
        let record = bench(2, 0.5).readings(&fiber, &set).unwrap();
        // Down to a second carrier that was hardly begun.
        for rows in set.shots() + 1..2 * set.shots() {
            let results = only_rows(&set, &record, |row| row < rows).analyze().unwrap();
            assert!(warns!(results, WarningKind::CarrierDropped { .. }), "{rows}: {}", messages(&results));
            assert!(results.points().len() == 1 && largest_error(&results, &fiber) < 0.5);
        }
        assert!(only_rows(&set, &record, |row| row != 0 && row != set.shots() + 1).analyze().is_err());
    }
}

#[test]
fn a_wavemeter_that_jitters_or_flickers_leaves_each_carrier_whole_in_any_number_of_passes() {
    let (set, fiber) = (special_sets::full_sic(6).unwrap(), Fiber::builder(6).build().unwrap());
    for passes in [1, 2, 3, 10] {
        let record = in_passes(bench(8, 5.0), &set, passes).readings(&fiber, &set).unwrap();
        let exact = Array1::from_iter(record.shots().iter().map(|shot| shot.frequency_thz()));
        let jittered = noisy(exact.view(), 5e-5, 1);
        let flickering = &exact + (&jittered - &exact).mapv(|error| 5e-5_f64.copysign(error));
        for logged in [&jittered, &flickering] {
            let results = delays_of(&set, &record).frequencies_thz(logged).analyze().unwrap();
            let rows = Vec::from_iter(results.points().iter().map(|point| point.rows().len()));
            assert_eq!(rows, [36 * passes; 8], "{passes} passes");
        }
    }
}

#[test]
fn lost_shots_give_the_results_of_a_plan_made_for_the_other_rows() {
    let by_groups = Groups::graded_index(3).unwrap().kind(special_sets::Kind::Optimal).build().unwrap();
    for set in [special_sets::optimal(8).unwrap(), special_sets::optimal(4).unwrap(), by_groups] {
        let fiber = if set.mode_groups().is_some() { Fiber::graded_index(3) } else { Fiber::builder(set.modes()) };
        let record = bench(3, 5.0).readings(&fiber.build().unwrap(), &set).unwrap();
        let lost = [3, set.shots() + 9, 2 * set.shots() - 1];
        let sigmas = Array1::from_shape_fn(3 * set.shots() - 3, |row| 0.13 + 0.01 * (row % 7) as f64);
        let results = only_rows(&set, &record, |row| !lost.contains(&row)).sigmas_ps(&sigmas).analyze().unwrap();
        let kept = Vec::from_iter((0..3 * set.shots()).filter(|row| !lost.contains(row)));
        assert_eq!(results.points().len(), 3);
        for point in results.points() {
            let rows = Vec::from_iter(point.rows().iter().map(|&row| kept[row]));
            let builder =
                Estimator::builder(&set).groups(set.group_sizes()).solver(mdsd_estimator::estimator::Solver::Dense);
            let dense = builder.schedule(rows.iter().map(|row| row % set.shots())).build().unwrap();
            let dense = dense.with_sigmas(&sigmas.select(Axis(0), point.rows())).unwrap();
            let modes = dense.delays(&record.delays_ps().select(Axis(0), &rows)).unwrap().principal_modes().unwrap();
            close!(point.modes().unwrap().delays(), modes.delays(), epsilon = 1e-9);
            close!(point.error_bars().unwrap().delays(), modes.error_bars().unwrap().unwrap().delays(), epsilon = 1e-7);
        }
    }
}

#[test]
fn a_third_repeat_proves_a_glitch_and_two_only_disagree() {
    let (set, fiber) = (special_sets::full_sic(6).unwrap(), Fiber::builder(6).build().unwrap());
    for (carriers, has_sigma) in [(1, true), (1, false), (20, true), (20, false)] {
        let glitched = |passes, glitches: &[(usize, f64)]| {
            let record = in_passes(bench(carriers, 5.0), &set, passes).readings(&fiber, &set).unwrap();
            let mut delays = record.delays_ps().to_owned();
            glitches.iter().for_each(|&(row, glitch)| delays[row] += glitch);
            if has_sigma { delays_of(&set, &record) } else { without_sigma(&set, &record) }.delays_ps(&delays)
        };
        let results = glitched(3, &[(40, 100.0)]).analyze().unwrap();
        assert_eq!(verdicts(&results), [(40, Verdict::LeftOut)], "{}", messages(&results));
        assert!(largest_error(&results, &fiber) < 0.35 && !results.points()[0].rows().contains(&40));

        let kept = glitched(3, &[(40, 100.0)]).keep_outliers(true).analyze().unwrap();
        assert!(verdicts(&kept) == [(40, Verdict::Kept)] && largest_error(&kept, &fiber) > 3.0);

        let several = glitched(3, &[(1, 100.0), (40, -100.0), (80, 2.0)]).analyze().unwrap();
        assert_eq!(verdicts(&several), [1, 40, 80].map(|row| (row, Verdict::LeftOut)));
        assert_eq!(verdicts(&glitched(3, &[(40, 0.3)]).analyze().unwrap()), []);
        assert_eq!(
            verdicts(&glitched(2, &[(40, 100.0)]).analyze().unwrap()),
            [4, 40].map(|row| (row, Verdict::Disputed))
        );
    }
}

#[test]
fn a_glitch_is_found_among_copies_in_a_drifting_monitor_and_in_a_power() {
    let (set, fiber) = (two_copies(6), Fiber::builder(6).section_mdl_db(0.1).build().unwrap());
    let schedule = Schedule::builder(&set).build().unwrap();
    let bench = bench(7, 1.0).schedule(schedule.states().iter().copied()).delay_drift_ps(Drift::new().ramp(20.0));
    let record =
        bench.converter(ModeConverter::builder(6).fidelity(0.99).build().unwrap()).readings(&fiber, &set).unwrap();
    let of_state =
        |state| record.shots().iter().enumerate().filter(move |(_, shot)| shot.state() == state).map(|(row, _)| row);
    for row in [of_state(0).nth(20).unwrap(), of_state(17).nth(2).unwrap()] {
        let [mut delays, mut powers] = [record.delays_ps().to_owned(), record.powers().output_mw().to_owned()];
        delays[row] += 100.0;
        powers[row] *= 0.3;
        let measurement = pulses_of(&set, &record);
        for glitched in [measurement.clone().delays_ps(&delays), measurement.powers(&powers)] {
            let results = glitched.analyze().unwrap();
            assert_eq!(verdicts(&results), [(row, Verdict::LeftOut)], "{}", messages(&results));
            assert!(largest_error(&results, &fiber) < 1.5);
        }
    }
}

#[test]
fn noise_is_not_called_a_coarse_step() {
    let set = special_sets::optimal(6).unwrap();
    let coarse = |step_ghz| {
        let is_coarse = |&seed: &u64| {
            let fiber = Fiber::builder(6).section_mdl_db(0.7).seed(seed).build().unwrap();
            let results =
                pulses_of(&set, &bench(9, step_ghz).seed(seed).readings(&fiber, &set).unwrap()).analyze().unwrap();
            warns!(results, WarningKind::CoarseStep { .. })
        };
        (0..20).filter(is_coarse).count()
    };
    assert_eq!([coarse(0.3), coarse(20.0)], [0, 20]);
}

#[test]
#[ignore = "Monte Carlo"]
fn under_one_percent_of_clean_sweeps_lose_a_reading_or_get_these_warnings() {
    const RUNS: u64 = 1000;
    let sic = |modes| special_sets::full_sic(modes).unwrap();
    let cases = [
        ("two modes, three passes", sic(2), 3, 0.5, 1.0),
        ("six modes, three passes", sic(6), 3, 0.5, 1.0),
        ("the optimal set", special_sets::optimal(6).unwrap(), 1, 1.0, 1.0),
        ("a drifting bench", sic(6), 0, 0.2, 1.0),
        ("two copies of two modes", two_copies(2), 0, 0.2, 0.99),
        ("two copies", two_copies(6), 0, 0.2, 0.99),
    ];
    let mut faults = Vec::new();
    for (name, set, passes, section_mdl_db, fidelity) in cases {
        for has_sigma in [true, false] {
            let warning = |seed: u64| {
                let fiber = Fiber::builder(set.modes()).section_mdl_db(section_mdl_db).seed(seed).build().unwrap();
                let converter = ModeConverter::builder(set.modes()).fidelity(fidelity).seed(seed).build().unwrap();
                let mut bench = in_passes(bench(9, 0.3).seed(seed).converter(converter), &set, passes);
                if passes == 0 {
                    let schedule = Schedule::builder(&set).seed(seed).build().unwrap();
                    bench = bench
                        .schedule(schedule.states().iter().copied())
                        .delay_drift_ps(Drift::new().ramp(9.0).random_walk(0.02));
                }
                let record = bench.readings(&fiber, &set).unwrap();
                let steps = Vec::from_iter(0..record.shots().len());
                let bare = || without_sigma(&set, &record).powers(record.powers().output_mw()).times(&steps);
                let exact = Array1::from_iter(record.shots().iter().map(|shot| shot.frequency_thz()));
                let measurement = if has_sigma { pulses_of(&set, &record) } else { bare() }.fit_drift(passes == 0);
                let results = measurement.frequencies_thz(&noisy(exact.view(), 5e-6, seed)).analyze().unwrap();
                use WarningKind::*;
                let mut kinds = results.warnings().iter().map(|warning| warning.kind());
                let found = kinds.find(|kind| {
                    matches!(kind, Outlier { .. } | CoarseStep { .. } | CarrierDropped { .. } | Interpolated { .. })
                });
                found.map(|kind| format!("{kind:?}")).or((results.points().len() != 9).then(|| "joined".to_owned()))
            };
            let warnings: Vec<String> = (0..RUNS).into_par_iter().filter_map(warning).collect();
            let line = format!(
                "{name}, σ {has_sigma}: {} of {RUNS}, {:?}",
                warnings.len(),
                &warnings[..warnings.len().min(3)]
            );
            println!("{line}");
            faults.extend((100 * warnings.len() as u64 > RUNS).then_some(line));
        }
    }
    assert_eq!(faults, [""; 0]);
}
