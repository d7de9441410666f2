//! Every kind of a measurement's warnings: a case that raises it, and one nearby that does not.

use fiber_sim::{Bench, Fiber, FiberBuilder, ModeConverter, Record};
use mdsd_estimator::results::FiberLength;
use mdsd_estimator::stokes_core::message::{Explain, Message};
use mdsd_estimator::{Estimator, LaunchSet, MatrixMeasurement, Measurement, Results, Sweep, WarningKind, settings};
use ndarray::{Array1, s};
use num_complex::Complex64;
use special_sets::Groups;

use crate::dispersion::{self, Order};
use crate::known_runs::{Fault, Runs};
use crate::lab::EXACT;
use crate::launch_coverage::{Case, PLAIN, Reads, two_copies};
use crate::matrices::{grid, stack_of};
use crate::{CARRIER, delays_of, messages, plain, pulses_of, remarks, state_by_state, variants, warns};

const STATES: usize = 16;

fn set() -> LaunchSet {
    special_sets::full_sic(4).unwrap()
}

fn bench(passes: usize) -> Bench {
    Bench::new().schedule((0..passes).flat_map(|_| 0..STATES)).delay_noise_ps(0.01).relative_power_noise(1e-4)
}

fn swept(passes: usize, carriers: usize, step_ghz: f64) -> Bench {
    bench(passes).carriers_thz((0..carriers).map(|k| CARRIER + 1e-3 * step_ghz * k as f64))
}

fn lossy(section_mdl_db: f64) -> FiberBuilder {
    Fiber::builder(4).section_mdl_db(section_mdl_db)
}

fn record(bench: Bench, fiber: FiberBuilder) -> Record {
    bench.readings(&fiber.build().unwrap(), &set()).unwrap()
}

fn delays(bench: Bench) -> Measurement {
    delays_of(&set(), &record(bench, lossy(0.0))).fit_drift(false)
}

fn pulses(bench: Bench, fiber: FiberBuilder) -> Measurement {
    pulses_of(&set(), &record(bench, fiber)).fit_drift(false)
}

/// With its delays or its powers changed, and blanks allowed.
fn changed(bench: Bench, change: impl Fn(&mut Array1<f64>, &mut Array1<f64>)) -> Measurement {
    let record = record(bench, lossy(0.3));
    let [mut delays, mut powers] = [record.delays_ps().to_owned(), record.powers().output_mw().to_owned()];
    change(&mut delays, &mut powers);
    pulses_of(&set(), &record).delays_ps(&delays).powers(&powers).fit_drift(false).allow_blanks()
}

fn blank(column: &mut Array1<f64>, rows: usize) {
    column.slice_mut(s![..rows]).fill(f64::NAN);
}

fn by_groups(checks: usize, coupling: f64) -> Measurement {
    let set = Groups::graded_index(2).unwrap().checks(checks).build().unwrap();
    let fiber = Fiber::graded_index(2).group_coupling(coupling).build().unwrap();
    delays_of(&set, &Bench::new().delay_noise_ps(0.1).readings(&fiber, &set).unwrap())
}

fn phases(modulation_ghz: f64) -> Measurement {
    let record = record(bench(1).modulation_ghz(modulation_ghz), lossy(0.0));
    plain(&set()).phases_rad(record.phases_rad().unwrap()).sigma_ps(0.01).powers(record.powers().output_mw())
}

fn without_sigma(passes: usize) -> Measurement {
    let states = (0..passes).flat_map(|_| 0..STATES);
    plain(&set()).states(states).delays_ps(record(bench(passes), lossy(0.0)).delays_ps())
}

fn pick<T>(is_wrong: bool, wrong: T, right: T) -> T {
    if is_wrong { wrong } else { right }
}

/// The results that have this kind if it `is_wrong`, and otherwise their neighbor.
fn case(kind: &str, is_wrong: bool) -> Results {
    let (step_ghz, phase, outputs) = match kind {
        "CoarseMatrices" => (pick(is_wrong, 10.0, 3.0), 0.0, 4),
        "ErraticCommonPhase" => (1.0, pick(is_wrong, 0.1, 0.01), 4),
        "FewerOutputs" | "OutputsHaveNoGroups" => (1.0, 0.0, pick(is_wrong, 3, 4)),
        "MatrixConvention" | "MatrixLeftOut" | "MatricesJoined" | "UnevenMatrices" | "PlainGap" => {
            return of_a_measured_stack(kind, is_wrong);
        }
        "CouplingNotProven" => {
            let fiber = pick(is_wrong, lossy(0.0), lossy(0.0).coupling(fiber_sim::Coupling::None));
            let results = delays_of(&set(), &record(bench(1), fiber)).analyze().unwrap();
            return results.with_length(FiberLength::from_km(1.0).unwrap());
        }
        _ => return measurement(kind, is_wrong).analyze().unwrap(),
    };
    let frequencies = grid(7, step_ghz);
    let mut stack = stack_of(&lossy(0.1).build().unwrap(), &frequencies).slice_move(s![.., ..outputs, ..]);
    stack.slice_mut(s![3, .., ..]).mapv_inplace(|entry| entry * Complex64::cis(phase));
    MatrixMeasurement::stack(&stack).frequencies_thz(&frequencies).groups([2, 2]).analyze().unwrap()
}

fn of_a_measured_stack(kind: &str, is_wrong: bool) -> Results {
    let mut frequencies = grid(if kind == "MatrixConvention" { pick(is_wrong, 2, 1) } else { 7 }, 1.0);
    match kind {
        "MatricesJoined" => frequencies[3] = frequencies[2] + pick(is_wrong, 5e-6, 2e-5),
        "UnevenMatrices" => frequencies[6] += pick(is_wrong, 1e-6, 1e-3),
        _ => {}
    }
    let mut stack = stack_of(&lossy(0.1).build().unwrap(), &frequencies);
    match kind {
        "MatrixLeftOut" => stack.slice_mut(s![3, .., ..]).mapv_inplace(|entry| entry * pick(is_wrong, 0.4, 0.6)),
        "PlainGap" => stack.slice_mut(s![.., .., 3]).mapv_inplace(|entry| entry * pick(is_wrong, 0.1, 0.3)),
        _ => {}
    }
    MatrixMeasurement::stack(&stack).frequencies_thz(&frequencies).analyze().unwrap()
}

fn measurement(kind: &str, is_wrong: bool) -> Measurement {
    let number = |wrong: f64, right: f64| pick(is_wrong, wrong, right);
    let count = |wrong: usize, right: usize| pick(is_wrong, wrong, right);
    match kind {
        "Remark" => delays(bench(1)).remarks(is_wrong.then(|| Message::new("spool 7"))),
        "UnreadStates" => {
            let set = special_sets::optimal(4).unwrap();
            let rows = set.shots() - count(1, 0);
            plain(&set).states(0..rows).delays_ps(&vec![0.0; rows])
        }
        "BlankRow" => changed(bench(2), |delays, _| blank(delays, count(1, 0))),
        "TooFew" => changed(bench(2), |_, powers| blank(powers, count(STATES + 1, STATES))),
        "FrequenciesJoined" => delays(swept(1, 2, 0.1)).carrier_tolerance_ghz(number(0.11, 0.09)),
        "CarrierDropped" => changed(swept(2, 3, 1.0), |delays, powers| {
            blank(delays, count(STATES + 1, STATES));
            blank(powers, count(STATES + 1, STATES));
        }),
        "CarrierLeftOut" => changed(swept(2, 5, 1.0), |_, powers| {
            powers.slice_mut(s![64..80]).mapv_inplace(|power| power * number(1.0005, 1.00001));
            powers.slice_mut(s![80..96]).mapv_inplace(|power| power / number(1.0005, 1.00001));
        }),
        "CoarseStep" => pulses(swept(1, 5, number(20.0, 2.0)), lossy(0.5)),
        "UncertainTracking" => delays(swept(1, 8, number(100.0, 3.0))),
        "ApproximateDelays" => pulses(bench(1), lossy(number(0.015, 0.004))),
        "LossPastNoise" => pulses(bench(1).power_noise_mw(number(0.1, 0.01)), lossy(0.8)),
        "SigmaFromResiduals" => pick(is_wrong, without_sigma(2), without_sigma(2).sigma_ps(0.01)),
        "NoErrorBars" => without_sigma(count(1, 2)),
        "DriftHidden" => delays(bench(count(1, 2))).fit_drift(true),
        "Coupling" => by_groups(12, number(1e-2, 1e-6)),
        "CouplingUnchecked" => by_groups(count(0, 1), 0.0),
        "PhasesUnused" => pick(is_wrong, phases(1.0), phases(1.0).modulation_ghz(1.0)),
        "MeanDelayWraps" => pick(is_wrong, phases(1.0).modulation_ghz(1.0), phases(1.0)),
        "GroupDelaysWrap" => {
            let set = pick(is_wrong, Groups::new([1, 2]).unwrap().build().unwrap(), special_sets::optimal(3).unwrap());
            plain(&set).phases_rad(&vec![0.1; set.shots()]).modulation_ghz(1.0)
        }
        "DispersionWraps" => {
            let record = record(swept(1, 3, number(20.0, 10.0)).modulation_ghz(1.0), lossy(0.0));
            let frequencies = Vec::from_iter(record.shots().iter().map(fiber_sim::Shot::frequency_thz));
            let measurement = plain(&set()).states((0..3).flat_map(|_| 0..STATES)).frequencies_thz(&frequencies);
            measurement.phases_rad(record.phases_rad().unwrap()).modulation_ghz(1.0)
        }
        "ModulationTooFast" => phases(number(3.0, 1.0)).modulation_ghz(number(3.0, 1.0)),
        "Misfit" => delays(bench(8)).sigma_ps(number(0.007, 0.01)),
        "Outlier" => changed(bench(3), |delays, _| delays[5] += number(0.08, 0.01)),
        "Jump" => {
            let mut delays = record(bench(4), lossy(0.0)).delays_ps().to_owned();
            delays.slice_mut(s![30..]).mapv_inplace(|delay| delay + number(1.0, 0.005));
            delays_of(&set(), &record(bench(4), lossy(0.0))).delays_ps(&delays)
        }
        "More" => changed(bench(2), |delays, _| blank(delays, count(11, 10))),
        "LaunchNotMeasured" => pulses(bench(1), lossy(0.1)).launch_fidelity(number(0.99, 1.0)),
        "UnreadLoss" => pick(is_wrong, delays(bench(1)), pulses(bench(1), lossy(0.0))).most_mdl_db(3.0),
        "FidelityRefuted" => PLAIN.measure(&two_copies(6), 0).0.launch_fidelity(number(0.999, 0.99)),
        "SigmaTooLarge" => Case { monitors: 3, ..PLAIN }.measure(&two_copies(6), 0).0.sigma_ps(number(1.0, 0.15)),
        "ModesTurned" => Case { monitors: 3, turn_rad: number(0.1, 0.0), ..PLAIN }.measure(&two_copies(6), 0).0,
        "InBackToBack" => delays(bench(1)).back_to_back(delays(bench(8)).sigma_ps(number(0.005, 0.01))),
        "BackToBackElsewhere" => {
            let converter = ModeConverter::builder(4).mdl_db(2.0).skew_ps(20.0).build().unwrap();
            let at =
                |offset_ghz: f64| bench(1).converter(converter.clone()).carriers_thz([CARRIER + 1e-3 * offset_ghz]);
            pulses(at(0.0), lossy(0.1)).back_to_back(pulses(at(number(3.0, 1.0)), Fiber::short(4)))
        }
        "RoundsDisagree" => {
            let mut campaign = EXACT.start(&EXACT.set(), 0);
            let first = campaign.results();
            campaign.stretch = number(1.07, 1.01);
            campaign.add_modes(&first, 10);
            campaign.measurement
        }
        "DispersionMayBeDrift" => {
            dispersion::Case { order: pick(is_wrong, Order::OneWay, Order::Mixed), ..dispersion::STEADY }.measurement(0)
        }
        "Interpolated" => {
            state_by_state::Scans { offset_steps: number(0.5, 0.0), ..state_by_state::SHARED }.measure(0).0
        }
        "CouldCalibrate" => {
            let carriers = (0..count(60, 10)).map(|step| CARRIER + 5e-3 * step as f64);
            let (set, case) = (two_copies(6), Case { fidelity: 0.95, reads: Reads::OneCarrier, ..PLAIN });
            case.measurement(
                &set,
                &case.bench(&set, 0).carriers_thz(carriers).readings(&case.fiber(&set, 0), &set).unwrap(),
            )
        }
        "NoNullRun" | "NullRunMissed" | "ModeFilterMissed" | "InKnownRun" => {
            let fault = pick(is_wrong, pick(kind == "NullRunMissed", Fault::Splice, Fault::Jitter), Fault::None);
            let Runs { measurement, null, filter, .. } = Runs::new(&two_copies(4), 0.999, fault, 0);
            match kind {
                "NoNullRun" if is_wrong => measurement,
                "InKnownRun" => delays(bench(1)).null_run(delays(bench(8)).sigma_ps(number(0.005, 0.01))),
                _ => measurement.null_run(null).mode_filter(filter),
            }
        }
        _ => panic!("{kind} has no case here"),
    }
}

#[test]
fn each_kind_is_raised_by_its_cause_and_not_nearby() {
    let mut faults = Vec::new();
    for kind in variants(include_str!("../../src/warning/mod.rs"), "WarningKind") {
        for is_wrong in [true, false] {
            let results = case(kind, is_wrong);
            let is_of_kind = |own: &WarningKind| format!("{own:?}").split(' ').next() == Some(kind);
            if remarks(&results).any(|warning| is_of_kind(warning.kind())) != is_wrong {
                faults.push(format!("{kind}, {is_wrong}: {}", messages(&results)));
            }
            assert!(!messages(&results).contains("--"), "{}", messages(&results));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_remedy_names_its_setting_apart_from_the_cause() {
    let results = without_sigma(2).analyze().unwrap();
    assert!(warns!(results, WarningKind::SigmaFromResiduals { .. }));
    let message = results.notes()[0].message();
    assert_eq!(message.cause(), "σ comes from the residuals, with 16 degrees of freedom");
    assert!(message.remedy().unwrap().settings().eq([settings::DELAY_SIGMA]));
    assert!(results.notes()[0].to_string().ends_with("freedom: pass `Measurement::sigma_ps` if you know it"));
}

#[test]
fn a_sweep_of_fits_has_its_two_warnings_at_a_wide_step_alone() {
    let estimator = Estimator::new(&set()).unwrap();
    let kinds = |step_ghz: f64| {
        let record = record(swept(1, 8, step_ghz), lossy(0.5));
        let frequencies: Vec<f64> = record.shots().iter().step_by(STATES).map(fiber_sim::Shot::frequency_thz).collect();
        let fit = |k: usize| {
            let rows = s![k * STATES..(k + 1) * STATES];
            estimator.pulses(record.delays_ps().slice(rows), record.powers().output_mw().slice(rows)).unwrap()
        };
        let warnings = Sweep::one_pass(&frequencies, &Vec::from_iter((0..8).map(fit))).unwrap().warnings();
        [
            warnings.iter().any(|warning| matches!(warning.kind(), WarningKind::CoarseStep { .. })),
            warnings.iter().any(|warning| matches!(warning.kind(), WarningKind::UncertainTracking { .. })),
        ]
    };
    assert_eq!([kinds(100.0), kinds(2.0)], [[true; 2], [false; 2]]);
}

#[test]
fn a_warning_at_many_carriers_is_given_once_with_their_range() {
    let results = pulses(swept(1, 9, 20.0), lossy(0.5)).analyze().unwrap();
    let is_coarse = |warning: &&mdsd_estimator::Warning| matches!(warning.kind(), WarningKind::CoarseStep { .. });
    let points = results.points().iter().filter(|point| point.warnings().iter().any(|warning| is_coarse(&warning)));
    let carriers = Vec::from_iter(points.map(|point| point.frequency_thz().unwrap()));
    let [only] = Vec::from_iter(results.warnings().iter().filter(is_coarse))[..] else {
        panic!("{}", messages(&results))
    };
    let start =
        format!("at {} carriers from {:.6} to {:.6} THz: ", carriers.len(), carriers[0], carriers.last().unwrap());
    assert!(only.to_string().starts_with(&start), "{only}");
}
