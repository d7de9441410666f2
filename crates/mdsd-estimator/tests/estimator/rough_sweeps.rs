//! Sweeps as a lab records them: noisy, too fine, too coarse, with a wavemeter's jitter and a bad carrier.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Channel, Fiber, ModeConverter};
use mdsd_estimator::*;
use ndarray::{Array1, Array2, array, s};

use stokes_core::Complex64;

use crate::gate::{Coverage, DMGD, Trial};
use crate::simulation::{graded_index, spread};
use crate::{CARRIER, delays_of, messages, noisy, pulses_of, warns};

/// Six modes with a spread of about 10 ps and an MDL of about 10 dB.
fn lossy(seed: u64) -> Fiber {
    Fiber::builder(6).section_delay_ps(0.5).section_mdl_db(0.5).seed(seed).build().unwrap()
}

fn bench(carriers: usize, step_ghz: f64) -> Bench {
    let grid = (0..carriers).map(|k| CARRIER + (k as f64 - (carriers / 2) as f64) * step_ghz / 1e3);
    Bench::new().carriers_thz(grid).delay_noise_ps(0.13).relative_power_noise(1e-3)
}

/// The rms error of the DMGDs over all the carriers, and their coverage.
fn judge(carriers: usize, step_ghz: f64, trials: u64) -> (f64, Coverage) {
    let set = special_sets::full_sic(6).unwrap();
    let trial = |seed| {
        let fiber = lossy(seed % 4);
        let results =
            pulses_of(&set, &bench(carriers, step_ghz).seed(seed).readings(&fiber, &set).unwrap()).analyze().unwrap();
        assert!(!warns!(results, WarningKind::CarrierDropped { .. }));
        let add = |trial: Trial, point: &Point| {
            trial.with_modes(point.modes(), &fiber.truth(point.frequency_thz().unwrap()).unwrap())
        };
        results.points().iter().fold(Trial::default(), add)
    };
    let coverage = Coverage::pooled(trials, trial);
    (coverage.error(DMGD), coverage)
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn a_finer_step_is_no_worse_and_the_intervals_hold_at_every_step() {
    let mut shortfalls = Vec::new();
    let errors =
        [0.1, 0.3, 1.0, 2.0, 5.0, 10.0, 20.0, 100.0].map(|step| {
            let (error, coverage) = judge(41, step, 24);
            shortfalls.extend(coverage.shortfalls(
                &format!("41 carriers {step} GHz apart: {error:.3} ps"),
                if step > 20.0 { 2.5 } else { 1.4 },
            ));
            error
        });
    for (carriers, step) in
        [(2, 0.01), (2, 0.1), (2, 0.3), (2, 2.0), (2, 10.0), (3, 0.1), (3, 10.0), (5, 5.0), (5, 20.0)]
    {
        let (error, coverage) = judge(carriers, step, 200);
        // So few carriers hardly show the finite difference's error, and the room for it is generous.
        shortfalls.extend(coverage.shortfalls(&format!("{carriers} carriers {step} GHz apart: {error:.3} ps"), 3.5));
    }
    assert_eq!(shortfalls, [""; 0]);
    assert!(errors[0] < 1.3 * errors.into_iter().fold(f64::INFINITY, f64::min), "{errors:?}");
}

#[test]
fn many_close_carriers_average_the_powers_noise_away() {
    let (error, coverage) = judge(41, 0.1, 2);
    let (usual, _) = judge(41, 5.0, 2);
    assert!(error < 1.3 * usual, "{error} {usual}");
    coverage.assert_holds("41 carriers 0.1 GHz apart", 1.3);
}

/// Two coupled paths with a weak echo that comes far later than their delay spread, as in a cable.
struct Echo;

impl Channel for Echo {
    fn transfer(&self, frequency_thz: f64) -> fiber_sim::Result<(Array2<Complex64>, Array2<Complex64>)> {
        let omega = TAU * (frequency_thz - CARRIER);
        let paths = [
            (array![[1.0, 0.0], [0.0, 0.0]], -5.0),
            (array![[0.0, 0.0], [0.0, 0.7]], 5.0),
            (array![[0.03, 0.06], [0.06, -0.03]], 100.0),
        ];
        let mut transfer = Array2::zeros((2, 2));
        let mut slope = Array2::zeros((2, 2));
        for (gains, delay) in paths {
            let term = gains.mapv(|gain| gain * Complex64::cis(-omega * delay));
            slope.scaled_add(-Complex64::I * delay, &term);
            transfer += &term;
        }
        Ok((transfer, slope))
    }
}

#[test]
fn a_step_that_is_coarse_for_an_echo_is_warned_of_or_does_no_harm() {
    let set = special_sets::full_sic(2).unwrap();
    let mut warned = Vec::new();
    let mut shortfalls = Vec::new();
    for step_ghz in [0.1, 0.5, 1.0, 2.0, 3.0, 4.0] {
        let analyze = |seed| {
            let bench = bench(40, step_ghz).delay_noise_ps(1e-3).relative_power_noise(1e-6).seed(seed);
            pulses_of(&set, &bench.readings(&Echo, &set).unwrap()).analyze().unwrap()
        };
        let truth = |point: &Point| Echo.truth(point.frequency_thz().unwrap()).unwrap();
        let first = analyze(0);
        for point in first.points() {
            let error = (point.modes().unwrap().delay_spread() / spread(&truth(point)) - 1.0).abs();
            assert!(warns!(point, WarningKind::CoarseStep { .. }) || error < 0.05, "{step_ghz} GHz: off by {error}");
        }
        warned.push(warns!(first, WarningKind::CoarseStep { .. }));
        let add = |trial: Trial, point: &Point| trial.with_modes(point.modes(), &truth(point));
        let coverage = Coverage::pooled(1, |seed| analyze(seed).points().iter().fold(Trial::default(), add));
        shortfalls.extend(coverage.shortfalls(&format!("an echo, {step_ghz} GHz steps"), 2.0));
    }
    assert_eq!(shortfalls, [""; 0]);
    assert!(!warned[0] && warned[5]);
}

#[test]
fn each_carrier_may_have_its_own_power_scale() {
    let set = special_sets::full_sic(6).unwrap();
    let record = bench(5, 1.0).readings(&lossy(0), &set).unwrap();
    let scaled =
        Array1::from_shape_fn(180, |row| record.powers().output_mw()[row] * [1.0, 1.1, 0.5, 3.0, 1.0][row / 36]);
    let [plain, scaled] = [record.powers().output_mw(), scaled.view()]
        .map(|powers| delays_of(&set, &record).powers(powers).relative_power_sigma(1e-3).analyze().unwrap());
    for (plain, scaled) in plain.points().iter().zip(scaled.points()) {
        close!(plain.modes().unwrap().delays(), scaled.modes().unwrap().delays(), epsilon = 1e-9);
        close!(plain.error_bars().unwrap().delays(), scaled.error_bars().unwrap().delays(), epsilon = 1e-6);
    }
}

#[test]
fn a_wavemeters_frequencies_are_grouped_and_a_fine_sweep_is_not() {
    let set = special_sets::full_sic(6).unwrap();
    let carriers = |step_ghz: f64, jitter_mhz: f64, tolerance_ghz: Option<f64>| {
        let record = bench(41, step_ghz).readings(&lossy(0), &set).unwrap();
        let exact: Array1<f64> = record.shots().iter().map(fiber_sim::Shot::frequency_thz).collect();
        let mut measurement = delays_of(&set, &record).frequencies_thz(&noisy(exact.view(), jitter_mhz / 1e6, 0));
        if let Some(tolerance) = tolerance_ghz {
            measurement = measurement.carrier_tolerance_ghz(tolerance);
        }
        measurement
            .analyze()
            .map(|results| (results.points().len(), warns!(results, WarningKind::FrequenciesJoined { .. })))
    };
    assert_eq!(carriers(0.1, 3.0, None), Ok((41, true)));
    assert_eq!(carriers(5.0, 100.0, None), Ok((41, true)));
    assert_eq!(carriers(0.005, 0.0, None), Ok((41, false)));
    assert_eq!(carriers(0.005, 0.0, Some(0.01)), Ok((1, true)));
    assert!(carriers(0.1, 3.0, Some(0.0)).is_err());
}

#[test]
fn one_bad_carrier_is_named_and_spares_the_others() {
    let set = special_sets::full_sic(6).unwrap();
    let fiber = lossy(0);
    let record = bench(9, 1.0).delay_noise_ps(1e-3).relative_power_noise(1e-6).readings(&fiber, &set).unwrap();
    let good = record.powers().output_mw();
    for bad in [0, 4] {
        let rows = s![36 * bad..36 * bad + 36];
        let faults: [&dyn Fn(usize, f64) -> f64; 4] = [
            &|k, power| if k == 3 { 1.2 * power } else { power },
            &|k, _| f64::from(k == 3) + 1e-3,
            &|_, _| 0.0,
            &|k, power| if k < 5 { f64::NAN } else { power },
        ];
        for (number, fault) in faults.into_iter().enumerate() {
            let mut powers = good.to_owned();
            powers.slice_mut(rows).indexed_iter_mut().for_each(|(k, power)| *power = fault(k, *power));
            let results = pulses_of(&set, &record).powers(&powers).allow_blanks().analyze().unwrap();
            let frequency = record.shots()[36 * bad].frequency_thz();
            let is_named = |warning: &Warning| {
                use WarningKind::*;
                matches!(warning.kind(), CarrierLeftOut { .. } | CarrierDropped { .. } | TooFew { .. })
                    && warning.place().frequency_thz() == Some(frequency)
                    && warning.place().further_frequencies_thz().is_empty()
            };
            assert!(results.warnings().iter().any(is_named), "fault {number}: {}", messages(&results));
            let others: Vec<_> =
                results.points().iter().filter(|point| point.frequency_thz() != Some(frequency)).collect();
            assert_eq!(others.len(), 8);
            for point in others {
                let truth = fiber.truth(point.frequency_thz().unwrap()).unwrap();
                close!(point.modes().expect("a good carrier").delays(), truth.dmgd_ps(), epsilon = 0.01);
            }
        }
    }
}

/// One copy of a SIC has no spare state, so only the other carriers can show the glitch.
#[test]
fn a_glitch_that_only_the_neighbors_show_gives_no_wrong_loss() {
    let set = special_sets::full_sic(6).unwrap();
    let fiber = Fiber::builder(6).section_delay_ps(0.5).section_mdl_db(0.05).build().unwrap();
    let record = bench(9, 1.0).readings(&fiber, &set).unwrap();
    let mut powers = record.powers().output_mw().to_owned();
    powers[4 * 36 + 3] *= 0.5;
    let frequencies = Vec::from_iter(record.shots().iter().map(fiber_sim::Shot::frequency_thz));
    let states = record.shots().iter().map(fiber_sim::Shot::state);
    let loss_alone = Measurement::new(&set).states(states).frequencies_thz(&frequencies).relative_power_sigma(1e-3);
    for measurement in [pulses_of(&set, &record), loss_alone] {
        let measurement = measurement.powers(&powers).launch_fidelity(1.0);
        let results = measurement.analyze().unwrap();
        assert!(warns!(results, WarningKind::CarrierLeftOut { is_stray: true, .. }), "{}", messages(&results));
        let truths = Array1::from_iter(
            results.points().iter().map(|point| fiber.truth(point.frequency_thz().unwrap()).unwrap().mdl_db()),
        );
        let found = Array1::from_iter(results.points().iter().map(|point| point.mdl_db().estimate().unwrap()));
        close!(found, truths, epsilon = 0.05);
        assert_eq!(found.len(), 8);
        assert_eq!(measurement.keep_outliers(true).analyze().unwrap().points().len(), 9);
    }
}

#[test]
fn a_glitch_that_only_the_neighbors_show_gives_no_wrong_delay() {
    let (set, fiber) = (special_sets::full_sic(6).unwrap(), Fiber::builder(6).section_delay_ps(0.5).build().unwrap());
    let record = bench(9, 1.0).readings(&fiber, &set).unwrap();
    for bad in [0, 4, 8] {
        let mut delays = record.delays_ps().to_owned();
        delays[36 * bad + 3] += if bad == 4 { 5.0 } else { 50.0 };
        for measurement in [pulses_of(&set, &record), delays_of(&set, &record)] {
            assert_eq!(measurement.analyze().unwrap().points().len(), 9);
            let measurement = measurement.delays_ps(&delays);
            let results = measurement.analyze().unwrap();
            let is_stray = |own: &&Warning| matches!(own.kind(), WarningKind::CarrierLeftOut { is_stray: true, .. });
            let warning = results.warnings().iter().find(is_stray).expect("it is named");
            assert_eq!(warning.place().frequency_thz(), Some(record.shots()[36 * bad].frequency_thz()));
            assert_eq!(results.points().len(), 8);
            for point in results.points() {
                let truth = fiber.truth(point.frequency_thz().unwrap()).unwrap();
                close!(point.modes().unwrap().delays(), truth.dmgd_ps(), epsilon = 0.5);
            }
            assert_eq!(measurement.keep_outliers(true).analyze().unwrap().points().len(), 9);
        }
    }
}

/// The launch's errors are far above the noise here, and a lost reference changes them.
#[test]
#[ignore = "a long Monte Carlo run"]
fn sound_sweeps_with_few_spare_states_keep_their_carriers() {
    const SWEEPS: u64 = 2400;
    let has_lost_one = |seed: u64| {
        let modes = [2, 3, 4, 8][seed as usize % 4];
        let step_ghz = [0.1, 2.0, 10.0, 100.0, 1000.0][seed as usize % 5];
        let set = if seed % 7 < 3 { special_sets::optimal(modes) } else { special_sets::full_sic(modes) }.unwrap();
        let fiber =
            Fiber::builder(modes).section_mdl_db([0.0, 0.1, 0.5][seed as usize % 3]).seed(seed).build().unwrap();
        let converter =
            ModeConverter::builder(modes).fidelity(0.97).efficiency_scatter(0.02).seed(seed).build().unwrap();
        let noise = if seed % 13 < 5 { 1e-4 } else { 1.0 };
        let bench = bench(12, step_ghz).delay_noise_ps(0.13 * noise).relative_power_noise(1e-3 * noise);
        let record = bench.converter(converter).seed(seed).readings(&fiber, &set).unwrap();
        let mut delays = record.delays_ps().to_owned();
        if set.shots() > modes * modes {
            delays[6 * set.shots() - 1] = f64::NAN;
        }
        let measurement = if seed % 11 < 4 { delays_of(&set, &record) } else { pulses_of(&set, &record) };
        let results = measurement.delays_ps(&delays).allow_blanks().analyze().unwrap();
        warns!(results, WarningKind::CarrierLeftOut { is_stray: true, .. })
    };
    let lost = stokes_core::parallel::map(0..SWEEPS, has_lost_one).into_iter().filter(|&own| own).count();
    println!("{lost} of {SWEEPS} sound sweeps lost a carrier");
    assert!(lost as u64 * 200 <= SWEEPS, "{lost}");
}

#[test]
fn unresolved_modes_are_tracked_as_a_subspace() {
    let set = special_sets::full_sic(12).unwrap();
    let record = bench(20, 0.1).readings(&graded_index(3).build().unwrap(), &set).unwrap();
    let results = delays_of(&set, &record).analyze().unwrap();
    assert!(!warns!(results, WarningKind::UncertainTracking { .. }), "{}", messages(&results));
    let group = |mode: usize| usize::from(mode >= 2) + usize::from(mode >= 6);
    for point in results.points() {
        assert!(point.tracks().unwrap().iter().enumerate().all(|(track, &mode)| group(track) == group(mode)));
    }
    let far_apart = bench(3, 200.0).readings(&Fiber::builder(12).build().unwrap(), &set).unwrap();
    assert!(warns!(delays_of(&set, &far_apart).analyze().unwrap(), WarningKind::UncertainTracking { .. }));
}
