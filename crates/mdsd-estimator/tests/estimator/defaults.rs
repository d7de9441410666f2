//! What a user gets who states nothing: intervals that hold, or no figure.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Coupling, Fiber};
use mdsd_estimator::results::{FiberLength, ModeCoupling};
use mdsd_estimator::{LaunchSet, Measurement, Results, Schedule, WarningKind};
use ndarray::Array1;
use rayon::prelude::*;
use special_sets::{Groups, Kind};
use stokes_core::random;

use crate::figures::true_figures;
use crate::gate::{Coverage, Trial};
use crate::launch_coverage::{ALL_READS, Case, PLAIN, Reads, SIGMA_PS, WIDEST_BY_GROUPS, by_groups};
use crate::simulation::{strongly_coupled, with_mdl};
use crate::{CARRIER, messages, warns, with_delays, with_pulses};

/// An allowance is for the worst case, so behind a better one a width says nothing.
const ANY_WIDTH: f64 = f64::INFINITY;

fn usual_set(modes: usize) -> LaunchSet {
    special_sets::auto(modes).unwrap().with_copies(Kind::Auto.usual_copies(), 0).unwrap()
}

/// On a drifting bench that follows the default schedule.
fn unstated(case: Case, set: &LaunchSet, fiber: &Fiber, seed: u64) -> Measurement {
    let case = Case { monitors: 1, ..case };
    let schedule = Schedule::builder(set).seed(seed).build().unwrap();
    let bench = case.bench(set, seed).schedule(schedule.states().iter().copied());
    case.filled(Measurement::new(set), &bench.readings(fiber, set).unwrap())
}

fn shortfalls(
    case: Case,
    set: &LaunchSet,
    widest: f64,
    state: impl Fn(Measurement) -> Measurement + Sync,
) -> Vec<String> {
    let trial = |seed| {
        let fiber = case.fiber(set, seed);
        case.judge(state(unstated(case, set, &fiber, seed)).analyze().ok().as_ref(), &fiber)
    };
    let Case { reads, fidelity, scatter, turn_rad, .. } = case;
    let name =
        format!("{} states of N = {}, {reads:?}, F {fidelity}, γ {scatter}, {turn_rad} rad", set.shots(), set.modes());
    Coverage::pooled(200, trial).shortfalls(&name, widest)
}

#[test]
#[ignore = "Monte Carlo"]
fn the_default_path_holds_and_seldom_warns() {
    const RUNS: u64 = 400;
    let mut faults = Vec::new();
    for (set, widest) in
        [(usual_set(2), 3.0), (usual_set(6), 2.6), (usual_set(12), 2.6), (by_groups(12), WIDEST_BY_GROUPS)]
    {
        for reads in ALL_READS {
            let case = Case { scatter: 0.05, reads, ..PLAIN };
            faults.extend(shortfalls(case, &set, if reads == Reads::Delays { ANY_WIDTH } else { widest }, |own| own));
            let warning = |seed| {
                let results = unstated(case, &set, &case.fiber(&set, seed), seed).analyze().unwrap();
                results.warnings().first().map(ToString::to_string)
            };
            let warnings: Vec<String> = (0..RUNS).into_par_iter().filter_map(warning).collect();
            println!("{} of {RUNS} runs warn", warnings.len());
            faults.extend((20 * warnings.len() as u64 > RUNS).then(|| format!("{case:?}: {warnings:?}")));
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn the_default_schedule_holds_a_sweep_whose_modes_turn() {
    let case = Case { fidelity: 1.0, turn_rad: 0.3, reads: Reads::Sweep, ..PLAIN };
    assert_eq!([6, 12].map(|modes| shortfalls(case, &usual_set(modes), 2.6, |own| own)).concat(), [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn one_copy_holds_from_an_exact_launch_to_ordinary_holograms() {
    let sets = [2, 6, 12].map(|modes| special_sets::full_sic(modes).unwrap());
    let mut faults = Vec::new();
    for set in sets.iter().chain([&Groups::graded_index(3).unwrap().build().unwrap()]) {
        for reads in ALL_READS {
            for (fidelity, scatter) in [(1.0, 0.0), (0.97, 0.05), (0.93, 0.06)] {
                let is_worst = fidelity == 0.93 && set.mode_groups().is_none();
                let case = Case { fidelity, scatter, reads, ..PLAIN };
                faults
                    .extend(shortfalls(case, set, if is_worst { 3.5 } else { ANY_WIDTH }, |own| own.most_mdl_db(0.0)));
            }
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn one_copy_holds_with_a_back_to_back_run() {
    let set = special_sets::full_sic(6).unwrap();
    let case = Case { fidelity: 0.95, scatter: 0.06, reads: Reads::OneCarrier, ..PLAIN };
    let trial = |seed| {
        let bench =
            case.bench(&set, seed).converter(case.converter(&set, seed).mdl_db(1.0).skew_ps(5.0).build().unwrap());
        let read =
            |bench: Bench, fiber: &Fiber| case.filled(Measurement::new(&set), &bench.readings(fiber, &set).unwrap());
        let short = read(bench.clone().back_to_back(), &Fiber::short(6).build().unwrap());
        let fiber = case.fiber(&set, seed);
        case.judge(read(bench, &fiber).back_to_back(short).analyze().ok().as_ref(), &fiber)
    };
    Coverage::pooled(200, trial).assert_holds("one copy, back to back", 4.0);
}

/// The same set as a lantern that mixes the modes launches it.
fn behind_a_lantern(set: &LaunchSet, seed: u64) -> LaunchSet {
    set.transformed(&random::unitary(set.modes(), &mut random::seeded(seed, 3)).unwrap()).unwrap()
}

#[test]
#[ignore = "Monte Carlo"]
fn delays_alone_hold_with_up_to_3_db_of_mdl() {
    let mut faults = Vec::new();
    for (modes, is_coupled) in [(2, true), (6, true), (12, true), (6, false), (12, false)] {
        let set = usual_set(modes);
        for mdl_db in [1.5, 3.0] {
            let trial = |seed| {
                let groups = modes.isqrt();
                // A weakly coupled fiber's loss goes with its delays, which is the worst for them.
                let losses = (0..groups).map(|group| mdl_db * group as f64 / (groups - 1) as f64);
                let fiber = match is_coupled {
                    true => with_mdl(strongly_coupled(modes).seed(seed), mdl_db),
                    false => {
                        Fiber::graded_index(groups).sections(10).group_losses_db(losses).seed(seed).build().unwrap()
                    }
                };
                let bench = Bench::new().delay_noise_ps(SIGMA_PS).seed(seed);
                let record = bench.readings(&fiber, &behind_a_lantern(&set, seed)).unwrap();
                let results = with_delays(Measurement::new(&set), &record).fit_drift(false).analyze().unwrap();
                let fidelity = results.middle().launch().fidelity_interval().unwrap();
                let trial = PLAIN.judge(Some(&results), &fiber);
                trial.with("exact launch", Some(([fidelity.low(), fidelity.high()], fidelity.low())), 1.0)
            };
            let name = format!("N = {modes}, coupled: {is_coupled}, {mdl_db} dB");
            faults.extend(Coverage::pooled(100, trial).shortfalls(&name, ANY_WIDTH));
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn the_stated_mdl_moves_no_estimate_and_has_no_effect_where_powers_are_read() {
    let set = usual_set(4);
    for reads in [Reads::Delays, Reads::OneCarrier] {
        let case = Case { reads, ..PLAIN };
        let measurement = unstated(case, &set, &case.fiber(&set, 0), 0);
        let [usual, none] = [measurement.clone(), measurement.most_mdl_db(0.0)].map(|own| own.analyze().unwrap());
        assert_eq!(usual.middle().modes().unwrap().delays(), none.middle().modes().unwrap().delays());
        assert_eq!(usual.middle().intervals() == none.middle().intervals(), reads == Reads::OneCarrier);
    }
    for mdl_db in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(Measurement::new(&set).delays_ps(&[0.0; 32]).most_mdl_db(mdl_db).analyze().is_err());
    }
}

fn over_a_band(
    set: &LaunchSet,
    launched: &LaunchSet,
    fiber: &Fiber,
    carriers: usize,
    step_ghz: f64,
    seed: u64,
) -> Results {
    let carriers = (0..carriers).map(|step| CARRIER + 1e-3 * step_ghz * step as f64);
    let bench = Bench::new().delay_noise_ps(0.01).relative_power_noise(1e-4).carriers_thz(carriers).seed(seed);
    with_pulses(Measurement::new(set), &bench.readings(fiber, launched).unwrap()).fit_drift(false).analyze().unwrap()
}

#[test]
#[ignore = "Monte Carlo"]
fn figures_per_root_km_hold_those_of_the_whole_spectrum() {
    /// Their mean is so near the fiber's own that its error does not count.
    const FAR_APART: usize = 2000;
    let length = FiberLength::from_km(4.0).unwrap().with_coupling(ModeCoupling::Strong);
    let mut faults = Vec::new();
    for modes in [2, 6] {
        let set = usual_set(modes);
        let fiber = |seed| {
            Fiber::builder(modes).sections(60).random_lengths(true).section_mdl_db(0.03).seed(seed).build().unwrap()
        };
        // All the fibers of one kind have the same coefficients.
        let samples: Vec<[f64; 4]> =
            (0..FAR_APART).into_par_iter().map(|k| true_figures(&fiber(k as u64), CARRIER)).collect();
        let truth = |figure: usize, power: i32| {
            let values = Array1::from_iter(samples.iter().map(|own| own[figure]));
            values.powi(power).mean().unwrap().powf(f64::from(power).recip()) / 2.0
        };
        for (carriers, step_ghz) in [(1, 0.0), (10, 2.0), (40, 5.0)] {
            let trial = |seed| {
                let results = over_a_band(&set, &set, &fiber(seed), carriers, step_ghz, seed).with_length(length);
                let figures = results.summary().per_length().unwrap();
                Trial::default()
                    .with_figure("rms delay", figures.rms_delay_ps, truth(0, 2))
                    .with_figure("spread", figures.mean_delay_spread_ps, truth(1, 1))
                    .with_figure("rms MDL", figures.rms_mdl_db, truth(2, 2))
                    .with_figure("MDL", figures.mean_mdl_db, truth(3, 1))
            };
            faults.extend(Coverage::pooled(200, trial).shortfalls(&format!("N = {modes}, {carriers} carriers"), 2.0));
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn a_coupling_that_is_not_proven_gives_no_figure_per_length() {
    let set = usual_set(6);
    let coupling = |fiber: &Fiber, launched: &LaunchSet, carriers| {
        let results =
            over_a_band(&set, launched, fiber, carriers, 20.0, 0).with_length(FiberLength::from_km(4.0).unwrap());
        let coupling = results.summary().per_length().map(|figures| figures.coupling);
        assert_eq!(warns!(results, WarningKind::CouplingNotProven), coupling.is_none());
        assert_eq!(results.to_string().contains("ps/km") || results.to_string().contains("ps/√km"), coupling.is_some());
        coupling
    };
    for seed in 0..5 {
        let weak = Fiber::builder(6).coupling(Coupling::None).seed(seed).build().unwrap();
        let strong = Fiber::builder(6).seed(seed).build().unwrap();
        assert_eq!([1, 40].map(|carriers| coupling(&weak, &set, carriers)), [Some(ModeCoupling::Weak); 2]);
        assert_eq!([1, 40].map(|carriers| coupling(&weak, &behind_a_lantern(&set, seed), carriers)), [None; 2]);
        assert_eq!([1, 40].map(|carriers| coupling(&strong, &set, carriers)), [None, Some(ModeCoupling::Strong)]);
    }
}

#[test]
fn a_dispersion_from_phases_is_resolved_or_withheld() {
    let set = usual_set(2);
    let results = |dispersion_ps_nm: f64, step_ghz: f64| {
        let fiber = Fiber::builder(2).dispersion_ps_nm(dispersion_ps_nm).build().unwrap();
        let carriers = (-2..=2).map(|step| CARRIER + 1e-3 * step_ghz * f64::from(step));
        let bench = Bench::new().carriers_thz(carriers).modulation_ghz(1.0).delay_noise_ps(0.01);
        let record = bench.readings(&fiber, &set).unwrap();
        let frequencies = Vec::from_iter(record.shots().iter().map(fiber_sim::Shot::frequency_thz));
        let measurement = Measurement::new(&set).states(record.shots().iter().map(fiber_sim::Shot::state));
        measurement
            .frequencies_thz(&frequencies)
            .phases_rad(record.phases_rad().unwrap())
            .modulation_ghz(1.0)
            .analyze()
            .unwrap()
    };
    let dispersion = |results: &Results| results.summary().dispersion_ps_nm().estimate();
    let km = |km| FiberLength::from_km(km).unwrap();
    for wide in [results(848.0, 100.0), results(848.0, 100.0).with_length(km(50.0)), results(34.0, 100.0)] {
        assert!(
            dispersion(&wide).is_none() && warns!(wide, WarningKind::DispersionWraps { .. }),
            "{}",
            messages(&wide)
        );
    }
    close!(dispersion(&results(848.0, 10.0)).unwrap(), 848.0, epsilon = 1.0);
    close!(dispersion(&results(34.0, 100.0).with_length(km(2.0))).unwrap(), 34.0, epsilon = 0.1);
}
