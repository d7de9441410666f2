//! The converter's own loss and skew, removed by a back-to-back run or by its matrices over frequency.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Channel, Fiber, ModeConverter};
use mdsd_estimator::results::ConverterStatus;
use mdsd_estimator::{Error, LaunchSet, Measurement, WarningKind};
use ndarray::{Array1, Array3, Axis};
use stokes_core::{Complex64, jones};

use crate::gate::{Coverage, DMGD};
use crate::launch_coverage::{Case, PLAIN, Reads, two_copies};
use crate::simulation::with_mdl;
use crate::{CARRIER, messages, plain, pulses_of, warns};

/// With 2 dB of MDL and 20 ps of skew, and otherwise exact.
fn skewed(modes: usize) -> ModeConverter {
    ModeConverter::builder(modes).mdl_db(2.0).skew_ps(20.0).seed(3).build().unwrap()
}

fn quiet_bench(modes: usize, step_ghz: f64) -> Bench {
    let carriers = (-2..=2).map(|k| CARRIER + 1e-3 * step_ghz * f64::from(k));
    Bench::new().converter(skewed(modes)).delay_noise_ps(1e-6).relative_power_noise(1e-9).carriers_thz(carriers)
}

fn lossy(modes: usize) -> Fiber {
    Fiber::builder(modes).section_mdl_db(0.2).build().unwrap()
}

fn read(bench: &Bench, fiber: &Fiber, set: &LaunchSet) -> Measurement {
    pulses_of(set, &bench.readings(fiber, set).unwrap()).fit_drift(false)
}

fn short_run(bench: &Bench, set: &LaunchSet) -> Measurement {
    read(&bench.clone().back_to_back(), &Fiber::short(set.modes()).build().unwrap(), set)
}

fn stack_of(converter: &ModeConverter, frequencies: &[f64]) -> Array3<Complex64> {
    // A measured matrix has any common phase.
    let at = |(index, &frequency): (usize, &f64)| {
        converter.matrix_at(frequency).unwrap() * Complex64::cis((index * index) as f64)
    };
    let matrices: Vec<_> = frequencies.iter().enumerate().map(at).collect();
    ndarray::stack(Axis(0), &matrices.iter().map(|matrix| matrix.view()).collect::<Vec<_>>()).unwrap()
}

#[test]
fn a_swept_back_to_back_run_leaves_the_fiber_alone_in_the_states_to_launch() {
    for set in [special_sets::full_sic(4).unwrap(), two_copies(8)] {
        let modes = set.modes();
        let (fiber, bench) = (lossy(modes), quiet_bench(modes, 0.05));
        let truth = fiber.truth(CARRIER).unwrap();
        let whole = read(&bench, &fiber, &set).analyze().unwrap();
        assert_eq!(whole.middle().launch().converter(), ConverterStatus::Included);
        assert!((whole.middle().modes().unwrap().delay_spread() - crate::simulation::spread(&truth)).abs() > 10.0);

        let results = read(&bench, &fiber, &set).back_to_back(short_run(&bench, &set)).analyze().unwrap();
        let point = results.middle();
        assert_eq!(point.launch().converter(), ConverterStatus::Removed);
        close!(point.loss().unwrap().mdl_db().unwrap(), truth.mdl_db(), epsilon = 1e-6);
        close!(point.modes().unwrap().delays(), truth.dmgd_ps(), epsilon = 1e-3);
        let launched = skewed(modes).launch(point.modes().unwrap().vectors()).unwrap();
        for (ours, theirs) in launched.outer_iter().zip(truth.principal_modes().outer_iter()) {
            assert!(jones::inner(&jones::normalize(ours).unwrap(), theirs).unwrap().norm() > 0.9999);
        }
        let launched =
            LaunchSet::normalized(skewed(modes).launch(point.loss().unwrap().attenuation_modes()).unwrap()).unwrap();
        let powers = fiber.readings(CARRIER, launched.states()).unwrap().powers().to_owned();
        close!(10.0 * (powers[modes - 1] / powers[0]).log10(), truth.mdl_db(), epsilon = 1e-6);
    }
}

#[test]
fn a_stack_removes_the_loss_and_the_skew_between_its_frequencies() {
    let set = special_sets::full_sic(4).unwrap();
    let (fiber, bench) = (lossy(4), quiet_bench(4, 0.05));
    let frequencies = [CARRIER + 2.5e-3, CARRIER - 1.7e-3, CARRIER + 0.07e-3];
    let stack = stack_of(&skewed(4), &frequencies);
    let results = read(&bench, &fiber, &set).converter_stack(&frequencies, &stack).analyze().unwrap();
    for point in results.points() {
        let truth = fiber.truth(point.frequency_thz().unwrap()).unwrap();
        assert_eq!(point.launch().converter(), ConverterStatus::Removed);
        close!(point.modes().unwrap().delays(), truth.dmgd_ps(), epsilon = 1e-3);
        close!(point.loss().unwrap().mdl_db().unwrap(), truth.mdl_db(), epsilon = 1e-6);
    }
    let one = read(&bench, &fiber, &set).converter(skewed(4).matrix()).analyze().unwrap();
    assert_eq!(one.middle().launch().converter(), ConverterStatus::SkewIncluded);
}

#[test]
fn a_calibration_that_does_not_fit_is_refused_by_its_cause() {
    let set = special_sets::full_sic(4).unwrap();
    let bench = quiet_bench(4, 0.05);
    let measurement = read(&bench, &lossy(4), &set);
    let with_stack = |offsets_ghz: &[f64]| {
        let frequencies: Vec<f64> = offsets_ghz.iter().map(|offset| CARRIER + 1e-3 * offset).collect();
        measurement.clone().converter_stack(&frequencies, &stack_of(&skewed(4), &frequencies))
    };
    let with_run = |run: Measurement| measurement.clone().back_to_back(run);
    let powers_alone = plain(&set).powers(&[1.0; 16]);
    let cases = [
        (with_stack(&[1.0, 2.0]), "within the converter's stack"),
        (with_stack(&[-8.0, 8.0]), "takes a finer step"),
        (with_stack(&[-1.0, 1.0, 1.0]), "unlike the others"),
        (with_stack(&[0.0]), "at least 2 are needed"),
        (measurement.clone().converter_stack(&[1.0, 2.0], &Array3::zeros((3, 4, 4))), "got 2 frequencies"),
        (measurement.clone().converter_stack(&[190.0, 195.0], &Array3::zeros((2, 4, 4))), "singular"),
        (with_run(short_run(&bench, &special_sets::optimal(4).unwrap())), "of another set"),
        (with_run(short_run(&bench, &set)).converter(skewed(4).matrix()), "takes the place of any other"),
        (with_run(powers_alone.clone()), "it gives no delays"),
        (with_run(powers_alone.delays_ps(&Array1::from_elem(16, f64::NAN))), "in the back-to-back run: row 0"),
    ];
    for (measurement, cause) in cases {
        let error: Error = measurement.analyze().unwrap_err();
        assert!(error.to_string().contains(cause), "{error} lacks {cause:?}");
    }
    let partly = with_stack(&[-0.06, 1.0]).analyze().unwrap();
    assert!(partly.points().len() == 4 && warns!(partly, WarningKind::CarrierDropped { .. }), "{}", messages(&partly));
}

#[test]
fn a_state_that_the_back_to_back_run_lacks_gets_what_its_fit_predicts() {
    let set = two_copies(4);
    let (fiber, bench) = (lossy(4), quiet_bench(4, 0.05));
    let delays = |run: Measurement| {
        read(&bench, &fiber, &set).back_to_back(run).analyze().unwrap().middle().modes().unwrap().delays().to_owned()
    };
    close!(delays(short_run(&bench.clone().schedule(2..32), &set)), delays(short_run(&bench, &set)), epsilon = 1e-4);
}

#[test]
#[ignore = "Monte Carlo"]
fn the_fiber_is_held_behind_loss_skew_infidelity_and_scatter() {
    let mut faults = Vec::new();
    let cases = [
        (12, Reads::OneCarrier, Reads::OneCarrier),
        (12, Reads::Sweep, Reads::OneCarrier),
        (12, Reads::Sweep, Reads::Sweep),
        (12, Reads::Delays, Reads::OneCarrier),
        (12, Reads::Delays, Reads::Delays),
        (2, Reads::OneCarrier, Reads::OneCarrier),
        (6, Reads::OneCarrier, Reads::OneCarrier),
        (30, Reads::OneCarrier, Reads::OneCarrier),
    ];
    for (modes, reads, short_reads) in cases {
        let set = two_copies(modes);
        let case = Case { scatter: 0.06, monitors: 1, reads, ..PLAIN };
        let widths_db = std::sync::Mutex::new(Vec::new());
        let trial = |seed: u64| {
            let builder = Fiber::builder(modes).sections(10).section_delay_ps(30.0 / 10_f64.sqrt()).seed(seed);
            let fiber = with_mdl(builder, if reads == Reads::Delays { 0.0 } else { 3.0 });
            // Delays alone take the converter to have no loss.
            let converter_db = if short_reads == Reads::Delays { 0.0 } else { 2.0 };
            let converter = case.converter(&set, seed).mdl_db(converter_db).skew_ps(20.0).build().unwrap();
            let run = |case: Case, bench: Bench, fiber: &Fiber| {
                case.measurement(&set, &bench.converter(converter.clone()).readings(fiber, &set).unwrap())
            };
            let short_case = Case { reads: short_reads, ..case };
            let short =
                run(short_case, short_case.bench(&set, seed).back_to_back(), &Fiber::short(modes).build().unwrap());
            let results = run(case, case.bench(&set, seed), &fiber).back_to_back(short).analyze().ok();
            let mdl = results.as_ref().and_then(|results| results.middle().loss()?.mdl_interval_db());
            widths_db.lock().unwrap().extend(mdl.map(|mdl| mdl.high() - mdl.low()));
            case.judge(results.as_ref(), &fiber)
        };
        let coverage = Coverage::pooled(100, trial);
        let width_db = Array1::from(widths_db.into_inner().unwrap()).mean().unwrap_or(0.0);
        let error = coverage.error(DMGD);
        let name = format!("N = {modes}, {reads:?} by {short_reads:?}: {error:.2} ps, {width_db:.2} dB wide");
        faults.extend(coverage.shortfalls(&name, 2.3));
        faults.extend((modes == 12 && (error > 1.5 || width_db >= 0.6)).then_some(name));
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn a_round_that_is_read_back_to_back_too_gains_more_and_holds() {
    /// At one carrier, the room for the loss's slope does not fall with the error.
    const WIDEST: f64 = 3.5;
    for (modes, reads, converter_db) in
        [(6, Reads::Delays, 0.0), (6, Reads::OneCarrier, 2.0), (12, Reads::OneCarrier, 2.0)]
    {
        let set = two_copies(modes);
        let case = Case { scatter: 0.06, monitors: 1, reads, ..PLAIN };
        let trial = |seed: u64, reads_round_back_to_back: bool| {
            let converter = case.converter(&set, seed).mdl_db(converter_db).skew_ps(20.0).build().unwrap();
            let (fiber, short_fiber) = (case.fiber(&set, seed), Fiber::short(modes).build().unwrap());
            let runs = |set: &LaunchSet, bench: Bench| {
                let bench = bench.converter(converter.clone());
                [(bench.clone(), &fiber), (bench.back_to_back(), &short_fiber)]
                    .map(|(bench, fiber)| case.measurement(set, &bench.readings(fiber, set).unwrap()))
            };
            let [mut long, mut short] = runs(&set, case.bench(&set, seed));
            let next = long.clone().back_to_back(short.clone()).analyze().unwrap().next_round(0.1).unwrap();
            if let Some(round) = next.set() {
                let bench = case.bench(&set, !seed).schedule(next.states().iter().copied());
                let [later, later_short] = runs(round, bench);
                long = long.join(later).unwrap();
                if reads_round_back_to_back {
                    short = short.join(later_short).unwrap();
                }
            }
            case.judge(long.back_to_back(short).analyze().ok().as_ref(), &fiber)
        };
        let [unread, read] = [false, true].map(|is_read| {
            let coverage = Coverage::pooled(200, |seed| trial(seed, is_read));
            let error = coverage.error(DMGD);
            coverage.assert_holds(&format!("N = {modes}, {reads:?}, read {is_read}: {error:.2} ps"), WIDEST);
            error
        });
        assert!(read < 0.8 * unread, "{read} {unread}");
    }
}

#[test]
fn a_run_of_powers_alone_at_another_carrier_warns_and_holds_the_mdl() {
    let set = two_copies(6);
    let powers = |bench: Bench, fiber: &Fiber, frequency: f64| {
        let record = bench.carriers_thz([frequency]).readings(fiber, &set).unwrap();
        plain(&set).frequencies_thz(&[frequency; 72]).powers(record.powers().output_mw()).relative_power_sigma(1e-9)
    };
    let run = powers(quiet_bench(6, 0.0).back_to_back(), &Fiber::short(6).build().unwrap(), CARRIER + 0.1);
    let results = powers(quiet_bench(6, 0.0), &lossy(6), CARRIER).back_to_back(run).analyze().unwrap();
    assert!(warns!(results, WarningKind::BackToBackElsewhere { .. }));
    assert!(
        results.middle().loss().unwrap().mdl_interval_db().unwrap().contains(lossy(6).truth(CARRIER).unwrap().mdl_db())
    );
}

#[test]
fn by_groups_the_noise_of_a_back_to_back_run_is_no_coupling() {
    let set = special_sets::Groups::graded_index(3).unwrap().build().unwrap().with_copies(2, 0).unwrap();
    let is_blamed = |&seed: &u64| {
        let bench = Bench::new().seed(seed).delay_noise_ps(0.1).relative_power_noise(1e-3);
        let fiber = Fiber::graded_index(3).seed(seed).build().unwrap();
        let results = read(&bench, &fiber, &set).back_to_back(short_run(&bench, &set)).analyze().unwrap();
        warns!(results, WarningKind::Coupling { .. })
    };
    assert_eq!((0..60).filter(is_blamed).count(), 0);
}
