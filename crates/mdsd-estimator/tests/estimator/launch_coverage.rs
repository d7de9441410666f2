//! The intervals behind a converter that does not launch what it is asked to.

use fiber_sim::{Bench, Channel, ConverterBuilder, Drift, Fiber, ModeConverter, Record};
use mdsd_estimator::results::LaunchStatus;
use mdsd_estimator::{LaunchSet, Measurement, Results, Schedule};
use special_sets::Groups;

use crate::gate::{Coverage, DMGD, Trial, ends};
use crate::{CARRIER, plain, pulses_of, with_delays, with_pulses};

pub const SIGMA_PS: f64 = 0.13;
pub const RMS_DELAY_PS: f64 = 30.0;
const SECTIONS: usize = 10;
const FIDELITIES: [f64; 4] = [1.0, 0.999, 0.99, 0.95];
const FIDELITY: &str = "fidelity";
/// By groups, the intervals must also allow for any coupling that the launch's errors could hide.
pub const WIDEST_BY_GROUPS: f64 = 11.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reads {
    Delays,
    OneCarrier,
    Sweep,
}

pub const ALL_READS: [Reads; 3] = [Reads::Delays, Reads::OneCarrier, Reads::Sweep];

/// A bench with σ = 0.13 ps and 0.1 % of power noise. With monitors it follows a schedule, and drifts.
#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub fidelity: f64,
    pub scatter: f64,
    pub turn_rad: f64,
    pub monitors: usize,
    pub reads: Reads,
}

pub const PLAIN: Case = Case { fidelity: 0.99, scatter: 0.0, turn_rad: 0.0, monitors: 0, reads: Reads::Delays };

pub fn two_copies(modes: usize) -> LaunchSet {
    special_sets::full_sic(modes).unwrap().with_copies(2, 0).unwrap()
}

pub fn by_groups(modes: usize) -> LaunchSet {
    Groups::graded_index(modes.isqrt()).unwrap().build().unwrap().with_copies(2, 0).unwrap()
}

impl Case {
    /// It has about 3 dB of MDL if the powers are read.
    pub fn fiber(self, set: &LaunchSet, seed: u64) -> Fiber {
        let builder = match set.mode_groups() {
            Some(sizes) => Fiber::graded_index(sizes.len()),
            None => Fiber::builder(set.modes()).section_delay_ps(RMS_DELAY_PS / (SECTIONS as f64).sqrt()),
        };
        let section_mdl_db = if self.reads == Reads::Delays { 0.0 } else { 0.27 };
        builder.sections(SECTIONS).section_mdl_db(section_mdl_db).seed(seed).build().unwrap()
    }

    pub fn converter(self, set: &LaunchSet, seed: u64) -> ConverterBuilder {
        let builder = ModeConverter::builder(set.modes()).fidelity(self.fidelity).efficiency_scatter(self.scatter);
        builder.groups(set.mode_groups().unwrap_or(vec![set.modes()])).seed(seed)
    }

    pub fn bench(self, set: &LaunchSet, seed: u64) -> Bench {
        let mut bench =
            Bench::new().seed(seed).delay_noise_ps(SIGMA_PS).relative_power_noise(1e-3).turn_rad(self.turn_rad);
        if self.monitors > 0 {
            let schedule = Schedule::builder(set).monitors(self.monitors).seed(seed).build().unwrap();
            bench = bench.schedule(schedule.states().iter().copied()).delay_drift_ps(Drift::new().ramp(2.0));
        }
        if self.reads == Reads::Sweep {
            bench = bench.carriers_thz([-2e-4, 0.0, 2e-4].map(|offset| CARRIER + offset));
        }
        bench.converter(self.converter(set, seed).build().unwrap())
    }

    /// Only an exact launch is stated, and only without copies.
    pub fn measurement(self, set: &LaunchSet, record: &Record) -> Measurement {
        let blank = if self.fidelity < 1.0 { Measurement::new(set).most_mdl_db(0.0) } else { plain(set) };
        self.filled(blank, record)
    }

    pub fn filled(self, blank: Measurement, record: &Record) -> Measurement {
        let fill = if self.reads == Reads::Delays { with_delays } else { with_pulses };
        fill(blank, record).fit_drift(self.monitors > 0)
    }

    pub fn measure(self, set: &LaunchSet, seed: u64) -> (Measurement, Fiber) {
        let fiber = self.fiber(set, seed);
        (self.measurement(set, &self.bench(set, seed).readings(&fiber, set).unwrap()), fiber)
    }

    /// The DMGDs, the spread and any MDL at the middle carrier.
    pub fn judge(self, results: Option<&Results>, fiber: &Fiber) -> Trial {
        let truth = fiber.truth(CARRIER).unwrap();
        let point = results.map(|results| &results.points()[results.points().len() / 2]);
        let trial = Trial::default().with_modes(point.and_then(|point| point.modes()), &truth);
        match point.and_then(|point| point.loss()) {
            Some(loss) => trial.with_mdl(loss.mdl_interval_db(), loss.transmissions(), &truth),
            None => trial,
        }
    }

    fn trial(self, set: &LaunchSet, seed: u64) -> Trial {
        let (measurement, fiber) = self.measure(set, seed);
        self.judge(measurement.analyze().ok().as_ref(), &fiber)
    }
}

/// Every fidelity, scatter and way of reading, steady and with a turn.
fn cases(turns_rad: &[f64]) -> Vec<Case> {
    let mut cases = Vec::new();
    for reads in ALL_READS {
        for fidelity in FIDELITIES {
            for &turn_rad in turns_rad {
                let scatters = if reads == Reads::Delays { &[0.06][..] } else { &[0.0, 0.06] };
                let monitors = if turn_rad > 0.0 { 3 } else { 0 };
                cases.extend(scatters.iter().map(|&scatter| Case { fidelity, scatter, turn_rad, monitors, reads }));
            }
        }
    }
    cases
}

/// The cases of each pool take turns.
fn shortfalls(set: &LaunchSet, pools: Vec<&[Case]>, least: u64, widest: f64) -> Vec<String> {
    let of_pool = |pool: &[Case]| {
        let Case { fidelity, scatter, turn_rad, reads, .. } = pool[0];
        let groups = if set.mode_groups().is_some() { " by groups" } else { "" };
        let name = format!(
            "N = {}{groups}, {reads:?}, {} from F {fidelity}, γ {scatter}, {turn_rad} rad",
            set.modes(),
            pool.len()
        );
        Coverage::pooled(least, |seed| pool[seed as usize % pool.len()].trial(set, seed)).shortfalls(&name, widest)
    };
    pools.into_iter().flat_map(of_pool).collect()
}

#[test]
#[ignore = "Monte Carlo"]
fn two_copies_hold_in_each_case_at_two_and_six_modes() {
    let cases = cases(&[0.0, 0.3, 1.0]);
    let sets = [(two_copies(2), 3.0), (two_copies(6), 2.6), (by_groups(6), WIDEST_BY_GROUPS)];
    let each = |(set, widest): &(LaunchSet, f64)| shortfalls(set, cases.chunks(1).collect(), 100, *widest);
    assert_eq!(sets.iter().flat_map(each).collect::<Vec<_>>(), [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn two_copies_hold_for_each_fidelity_at_30_modes() {
    let cases = cases(&[0.0, 1.0]);
    let pools = || cases.chunk_by(|a, b| (a.reads, a.fidelity) == (b.reads, b.fidelity)).collect();
    let each = |(set, widest): (LaunchSet, f64)| shortfalls(&set, pools(), 40, widest);
    assert_eq!([(two_copies(30), 2.0), (by_groups(30), WIDEST_BY_GROUPS)].map(each).concat(), [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn two_copies_hold_at_110_modes() {
    let cases = cases(&[0.0, 1.0]);
    let each = |(set, widest): (LaunchSet, f64)| shortfalls(&set, vec![&cases], cases.len() as u64, widest);
    assert_eq!([(two_copies(110), 1.7), (by_groups(110), WIDEST_BY_GROUPS)].map(each).concat(), [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn the_mean_delay_is_held_under_loss() {
    for (set, section_mdl_db) in [(two_copies(6), 0.5), (by_groups(12), 0.2), (by_groups(12), 0.5)] {
        let cases = FIDELITIES.map(|fidelity| Case { fidelity, reads: Reads::OneCarrier, ..PLAIN });
        for case in &cases[1..] {
            let trial = |seed| {
                let fiber = set.mode_groups().map_or(Fiber::builder(6), |sizes| Fiber::graded_index(sizes.len()));
                let fiber = fiber.section_mdl_db(section_mdl_db).seed(seed).build().unwrap();
                let record = case.bench(&set, seed).readings(&fiber, &set).unwrap();
                let results = case.measurement(&set, &record).analyze().unwrap();
                let point = results.middle();
                let claim =
                    point.intervals().map(|own| ends(own.mean_delay())).zip(point.modes().map(|own| own.mean_delay()));
                Trial::default().with("mean delay", claim, fiber.truth(CARRIER).unwrap().mean_delay_ps())
            };
            let name = format!("N = {}, {section_mdl_db} dB a section, F {}", set.modes(), case.fidelity);
            Coverage::pooled(200, trial).assert_holds(&name, WIDEST_BY_GROUPS);
        }
    }
}

#[test]
#[ignore = "Monte Carlo"]
fn a_turn_that_one_monitor_takes_for_drift_is_in_the_intervals_too() {
    let cases = [0.3, 1.0].map(|turn_rad| Case { fidelity: 1.0, turn_rad, monitors: 1, ..PLAIN });
    let each = |modes| shortfalls(&two_copies(modes), cases.chunks(1).collect(), 100, 1.3);
    assert_eq!([6, 12, 30].map(each).concat(), [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn the_errors_are_those_of_an_independent_sketch_and_the_fidelity_is_held() {
    /// From a NumPy implementation that shares no code with this one, for F = 0.999, 0.99 and 0.95.
    const SKETCHED_PS: [(usize, [f64; 3]); 3] =
        [(6, [0.37, 1.2, 2.8]), (12, [0.28, 0.84, 2.1]), (30, [0.20, 0.54, 1.4])];
    let mut faults = Vec::new();
    for (modes, errors) in SKETCHED_PS {
        let set = two_copies(modes);
        for (&fidelity, sketched) in FIDELITIES[1..].iter().zip(errors) {
            let case = Case { fidelity, ..PLAIN };
            let trial = |seed| {
                let (measurement, fiber) = case.measure(&set, seed);
                let results = measurement.analyze().unwrap();
                let point = &results.points()[0];
                let claim = point.launch().fidelity_interval().map(ends).zip(point.launch().fidelity());
                Trial::default()
                    .with_dmgds(point.modes(), fiber.truth(CARRIER).unwrap().dmgd_ps())
                    .with(FIDELITY, claim, fidelity)
            };
            let coverage = Coverage::pooled(300, trial);
            let name = format!("N = {modes}, F {fidelity}: error {:.3} ps", coverage.error(DMGD));
            // Half-widths of at most three times the error.
            faults.extend(coverage.shortfalls(&name, 3.0 / 1.96));
            faults.extend(((coverage.error(DMGD) / sketched - 1.0).abs() > 0.25).then_some(name));
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn the_fidelity_is_held_with_powers_by_groups_and_without_a_given_sigma() {
    let mut faults = Vec::new();
    for set in [two_copies(2), two_copies(6), two_copies(12), by_groups(12)] {
        for fidelity in FIDELITIES {
            let case = Case { fidelity, scatter: 0.06, monitors: 1, reads: Reads::OneCarrier, ..PLAIN };
            let is_held = |seed: u64| {
                let record = case.bench(&set, seed).readings(&case.fiber(&set, seed), &set).unwrap();
                let measurement = if seed.is_multiple_of(2) {
                    case.measurement(&set, &record)
                } else {
                    without_sigmas(&set, &record)
                };
                measurement.analyze().unwrap().points()[0].launch().fidelity_interval().unwrap().contains(fidelity)
            };
            let held = (0..400).filter(|&seed| is_held(seed)).count() as f64 / 400.0;
            let line = format!("N = {}, groups {:?}, F {fidelity}: held in {held:.3}", set.modes(), set.mode_groups());
            println!("{line}");
            faults.extend((held < 0.9).then_some(line));
        }
    }
    assert_eq!(faults, [""; 0]);
}

fn without_sigmas(set: &LaunchSet, record: &Record) -> Measurement {
    let steps: Vec<usize> = (0..record.shots().len()).collect();
    let measurement = Measurement::new(set).states(record.shots().iter().map(|shot| shot.state())).times(&steps);
    measurement.delays_ps(record.delays_ps()).powers(record.powers().output_mw())
}

#[test]
#[ignore = "Monte Carlo"]
fn other_sets_a_stated_fidelity_and_an_unknown_sigma_hold() {
    let case = Case { scatter: 0.06, monitors: 1, reads: Reads::OneCarrier, ..PLAIN };
    let copies = |set: LaunchSet| set.with_copies(2, 0).unwrap();
    type Change = fn(Measurement, &LaunchSet, &Record) -> Measurement;
    let same: Change = |measurement, _, _| measurement;
    let stated: Change = |measurement, _, _| measurement.launch_fidelity(0.99);
    let variants: [(&str, LaunchSet, Case, Change); 8] = [
        ("optimal, two copies", copies(special_sets::optimal(8).unwrap()), case, same),
        ("Yang and Nolan, two copies", copies(special_sets::yang_nolan(6).unwrap()), case, same),
        ("chirp, three copies", special_sets::chirp(7).unwrap().with_copies(3, 0).unwrap(), case, same),
        (
            "the optimal set's references alone",
            special_sets::optimal(12).unwrap(),
            Case { reads: Reads::Delays, ..case },
            same,
        ),
        ("one SIC, stated", special_sets::full_sic(12).unwrap(), case, stated),
        ("two copies, stated", two_copies(12), case, stated),
        ("σ from the repeats", two_copies(6), case, |_, set, record| without_sigmas(set, record)),
        ("no σ and no repeats", two_copies(6), Case { monitors: 0, ..case }, |_, set, record| {
            without_sigmas(set, record).fit_drift(false)
        }),
    ];
    let mut faults = Vec::new();
    for (name, set, case, change) in variants {
        let trial = |seed| {
            let fiber = case.fiber(&set, seed);
            let record = case.bench(&set, seed).readings(&fiber, &set).unwrap();
            match change(case.measurement(&set, &record), &set, &record).analyze() {
                // A few references may miss the launch's errors. The allowance then applies, which has its own tests.
                Ok(results) if results.middle().launch().status() == LaunchStatus::TakenAsExact => Trial::default(),
                results => case.judge(results.ok().as_ref(), &fiber),
            }
        };
        faults.extend(Coverage::pooled(200, trial).shortfalls(name, 2.4));
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn an_exact_launch_costs_two_copies_little_against_two_passes() {
    for modes in [6, 12, 30] {
        for reads in [Reads::Delays, Reads::OneCarrier] {
            let case = Case { fidelity: 1.0, reads, ..PLAIN };
            let width = |set: &LaunchSet, passes: usize| {
                let of_seed = |seed| {
                    let bench = case.bench(set, seed).schedule((0..passes).flat_map(|_| 0..set.shots()));
                    let record = bench.readings(&case.fiber(set, seed), set).unwrap();
                    let results = case.measurement(set, &record).analyze().unwrap();
                    results.points()[0]
                        .intervals()
                        .unwrap()
                        .delays()
                        .iter()
                        .map(|own| own.high() - own.low())
                        .sum::<f64>()
                };
                (0..200).map(of_seed).sum::<f64>()
            };
            let ratio = width(&two_copies(modes), 1) / width(&special_sets::full_sic(modes).unwrap(), 2);
            println!("N = {modes}, {reads:?}: two copies over two passes {ratio:.3}");
            assert!(ratio <= 1.1, "{ratio}");
        }
    }
}

#[test]
#[ignore = "Monte Carlo"]
fn later_readings_of_the_modes_with_their_own_offset_and_scale_keep_the_intervals_true() {
    let case = Case { scatter: 0.06, monitors: 3, reads: Reads::OneCarrier, ..PLAIN };
    let set = two_copies(6);
    let trial = |seed| {
        let (first, fiber) = case.measure(&set, seed);
        let modes =
            LaunchSet::normalized(first.analyze().unwrap().points()[0].modes().unwrap().vectors().to_owned()).unwrap();
        let record =
            Case { monitors: 0, ..case }.bench(&modes, seed).seed(seed + 5000).readings(&fiber, &modes).unwrap();
        let later = pulses_of(&modes, &record)
            .delays_ps(&(&record.delays_ps() + 40.0))
            .powers(&(&record.powers().output_mw() * 0.8));
        case.judge(first.join(later).unwrap().analyze().ok().as_ref(), &fiber)
    };
    Coverage::pooled(200, trial).assert_holds("two copies, and the modes later", 2.8);
}

#[test]
#[ignore = "Monte Carlo"]
fn a_turn_too_small_to_name_is_allowed_for_in_a_sweep() {
    let cases = [0.0, 0.01, 0.02, 0.05, 0.1].map(|turn_rad| Case {
        fidelity: 1.0,
        turn_rad,
        monitors: 3,
        reads: Reads::Sweep,
        ..PLAIN
    });
    let each = |modes| shortfalls(&two_copies(modes), cases.chunks(1).collect(), 200, 2.5);
    assert_eq!([2, 6, 12].map(each).concat(), [""; 0]);
}
