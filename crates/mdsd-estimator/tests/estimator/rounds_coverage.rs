//! The intervals and the cost of measuring in rounds.

use std::sync::OnceLock;

use fiber_sim::{Bench, Channel};
use mdsd_estimator::planning::RoundStatus;
use mdsd_estimator::{LaunchSet, Results, Schedule, WarningKind};
use ndarray::Axis;
use rayon::prelude::*;

use crate::gate::{Coverage, MOST_TRIALS, Trial};
use crate::lab::{Campaign, EXACT, Lab, SIGMA_PS};
use crate::{CARRIER, plain, warns};

const MODES: [usize; 3] = [6, 12, 30];
const TARGET_PS: f64 = 0.012;
/// Close modes may truly be degenerate or not, and the intervals must hold both.
const WIDEST: f64 = 3.0;
/// Behind a real converter they also allow for a shrinkage that the small delays of such modes do not measure.
const WIDEST_BEHIND_A_CONVERTER: f64 = 6.0;
/// By groups, they must also allow for any coupling that the launch's errors could hide.
const WIDEST_BY_GROUPS: f64 = 12.0;

/// Each rms, and mode groups, behind each fidelity.
fn labs(modes: usize) -> Vec<Lab> {
    let fibers = [1.0, 3.0, 30.0].map(|rms_ps| Lab { modes, rms_ps, ..EXACT });
    let fibers = fibers.into_iter().chain([Lab { modes, rms_ps: 1.0, by_groups: true, ..EXACT }]);
    fibers.flat_map(|lab| [1.0, 0.99, 0.95].map(|fidelity| lab.behind(fidelity))).collect()
}

/// With powers, unequal efficiencies, a back-to-back run, and a launch that nothing measured before the modes did.
fn harder_labs() -> [Lab; 4] {
    let lossy = Lab { rms_ps: 30.0, section_mdl_db: Some(0.1), ..EXACT };
    let scattered = Lab { scatter: 0.05, ..lossy }.behind(0.99);
    [
        Lab { rms_ps: 3.0, ..lossy },
        scattered,
        Lab { back_to_back: true, ..scattered },
        Lab { fidelity: 0.99, rms_ps: 30.0, ..EXACT },
    ]
}

/// Every second fiber is on a bench that drifts.
fn start(lab: Lab, set: &LaunchSet, seed: u64) -> Campaign {
    Lab { drifts: seed % 2 == 1, ..lab }.start(set, seed)
}

fn judge(results: &Results, campaign: &Campaign) -> Trial {
    let (point, truth) = (results.middle(), campaign.truth());
    let trial = Trial::default().with_modes(point.modes(), &truth);
    match point.loss() {
        Some(loss) => trial.with_mdl(loss.mdl_interval_db(), loss.transmissions(), &truth),
        None => trial,
    }
}

fn shortfalls(lab: Lab, stage: &str, trial: impl Fn(u64) -> Trial + Sync) -> Vec<String> {
    let Lab { modes, rms_ps, by_groups, fidelity, copies, section_mdl_db, back_to_back, .. } = lab;
    let flags = [(by_groups, ", groups"), (section_mdl_db.is_some(), ", powers"), (back_to_back, ", back to back")];
    let flags: String = flags.into_iter().filter_map(|(is_set, name)| is_set.then_some(name)).collect();
    let name = format!("N = {modes}, rms {rms_ps}, F {fidelity} × {copies}{flags}, {stage}");
    let behind_a_converter = if by_groups { WIDEST_BY_GROUPS } else { WIDEST_BEHIND_A_CONVERTER };
    Coverage::pooled(1200 / modes as u64, trial)
        .shortfalls(&name, if fidelity < 1.0 { behind_a_converter } else { WIDEST })
}

fn once_for_each_seed<T: Clone + Send + Sync>(work: impl Fn(u64) -> T + Sync) -> impl Fn(u64) -> T + Sync {
    let done: Vec<OnceLock<T>> = (0..MOST_TRIALS).map(|_| OnceLock::new()).collect();
    move |seed| done[seed as usize].get_or_init(|| work(seed)).clone()
}

fn after_the_modes(lab: Lab) -> Vec<String> {
    let set = lab.set();
    let first_round = once_for_each_seed(|seed| {
        let campaign = start(lab, &set, seed);
        (campaign.results(), campaign)
    });
    let after = |passes| {
        let trial = |seed| {
            let (first, mut campaign) = first_round(seed);
            campaign.add_modes(&first, passes);
            judge(&campaign.results(), &campaign)
        };
        shortfalls(lab, &format!("{passes} passes"), trial)
    };
    [1, 10, 100].map(after).concat()
}

/// The second round, the third and the last are judged apart. The first is any other measurement.
fn after_each_round(lab: Lab) -> Vec<String> {
    let set = lab.set();
    let finish = once_for_each_seed(|seed| {
        let mut campaign = start(lab, &set, seed);
        // Close modes take some 10⁵ shots at 30 modes and the usual target, which is too slow for so many fibers.
        let (results, _) = campaign.finish(if lab.modes < 30 { TARGET_PS } else { 0.04 });
        [1, 2, usize::MAX].map(|round| judge(&results[round.min(results.len() - 1)], &campaign))
    });
    let stages = ["round 2", "round 3", "last round"].into_iter().enumerate();
    stages.flat_map(|(stage, name)| shortfalls(lab, name, |seed| finish(seed)[stage].clone())).collect()
}

#[test]
#[ignore = "Monte Carlo"]
fn the_intervals_hold_after_passes_over_the_modes() {
    let labs = MODES.into_iter().flat_map(labs).chain(harder_labs());
    assert_eq!(labs.flat_map(after_the_modes).collect::<Vec<_>>(), [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn the_intervals_hold_after_each_round() {
    let labs = [6, 12].into_iter().flat_map(labs);
    assert_eq!(labs.flat_map(after_each_round).collect::<Vec<_>>(), [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn the_intervals_hold_after_each_round_at_30_modes_and_with_powers() {
    let labs = harder_labs().into_iter().chain(labs(30));
    assert_eq!(labs.flat_map(after_each_round).collect::<Vec<_>>(), [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn the_mdl_is_held_after_passes_over_the_attenuation_modes() {
    for section_mdl_db in [0.0, 0.005, 0.02, 0.3] {
        let lab = Lab { modes: 12, section_mdl_db: Some(section_mdl_db), ..EXACT };
        let trial = |seed| {
            let fiber = lab.fiber(seed);
            let read = |set: &LaunchSet, passes: usize| {
                let states = || (0..passes).flat_map(|_| 0..set.shots());
                let bench =
                    Bench::new().relative_power_noise(1e-3).schedule(states()).seed(1000 * seed + passes as u64);
                let record = bench.readings(&fiber, set).unwrap();
                plain(set).states(states()).powers(record.powers().output_mw()).relative_power_sigma(1e-3)
            };
            let first = read(&lab.set(), 1);
            let modes = first.analyze().unwrap().middle().loss().unwrap().attenuation_modes().to_owned();
            let results = first.join(read(&LaunchSet::normalized(modes).unwrap(), 100)).unwrap().analyze().unwrap();
            let loss = results.middle().loss().unwrap();
            Trial::default().with_mdl(loss.mdl_interval_db(), loss.transmissions(), &fiber.truth(CARRIER).unwrap())
        };
        // With no MDL the estimate has almost no error, and nothing rules out one as large as the first pass's noise.
        let widest = if section_mdl_db > 0.0 { WIDEST } else { 100_f64.sqrt() };
        Coverage::pooled(200, trial).assert_holds(&format!("{section_mdl_db} dB in a section"), widest);
    }
}

/// What the rounds took and reached for each of some fibers.
struct Outcome {
    error_ps: f64,
    rms_ps: f64,
    shots: Vec<usize>,
}

/// A σ that the residuals refute by chance asks for more shots, as it would of passes, so such fibers have none here.
fn outcome(lab: Lab, target_ps: f64, fibers: u64) -> Outcome {
    let set = lab.set();
    let of_fiber = |seed| {
        let mut campaign = lab.start(&set, seed);
        let (results, last) = campaign.finish(target_ps);
        assert!(
            lab.fidelity < 1.0
                || last.status() == RoundStatus::Reached
                || warns!(results.last().unwrap(), WarningKind::RoundsDisagree { .. })
        );
        let truth = campaign.truth();
        let modes = results.last().unwrap().middle().modes().unwrap();
        let errors = &modes.delays() - &truth.dmgd_ps();
        let of_operator =
            (modes.differential_operator() - truth.operator()).mapv(|z| z.norm_sqr()).sum_axis(Axis(1)).sqrt();
        let is_refuted = results.iter().any(|results| warns!(results, WarningKind::Misfit { .. }));
        let squares = [errors, truth.dmgd_ps().to_owned(), of_operator].map(|values| values.pow2().mean().unwrap());
        (squares, (!is_refuted).then(|| campaign.shots.iter().sum::<usize>()))
    };
    let all: Vec<_> = (0..fibers).into_par_iter().map(of_fiber).collect();
    let [error_ps, rms_ps, of_operator] =
        [0, 1, 2].map(|k| (all.iter().map(|own| own.0[k]).sum::<f64>() / fibers as f64).sqrt());
    let mut shots: Vec<usize> = all.iter().filter_map(|own| own.1).collect();
    shots.sort_unstable();
    assert!(shots.len() as f64 >= 0.9 * fibers as f64);
    let (mean, most) = (shots.iter().sum::<usize>() / shots.len(), shots[shots.len() - 1]);
    let Lab { modes, fidelity, .. } = lab;
    println!(
        "N = {modes}, rms {rms_ps:.2}, F {fidelity}: {error_ps:.4} ps in {mean} shots, at most {most}; a pass has {}; MD vector {:.1} %",
        set.shots(),
        100.0 * of_operator / rms_ps
    );
    Outcome { error_ps, rms_ps, shots }
}

fn shots_in_passes(modes: usize) -> usize {
    let set = special_sets::full_sic(modes).unwrap();
    Schedule::builder(&set).target_error(TARGET_PS, SIGMA_PS).monitor_every(0).build().unwrap().states().len()
}

#[test]
#[ignore = "Monte Carlo"]
fn rounds_take_far_fewer_shots_than_passes_and_never_more() {
    for (modes, fibers, factor) in [(12, 300, 6), (30, 50, 9)] {
        let Outcome { error_ps, shots, .. } = outcome(Lab { modes, ..EXACT }, TARGET_PS, fibers);
        println!("passes take {}", shots_in_passes(modes));
        assert!(error_ps <= TARGET_PS && factor * shots.iter().sum::<usize>() <= shots.len() * shots_in_passes(modes));
    }
    for (modes, fibers) in [(6, 100), (12, 30), (30, 4)] {
        for rms_ps in [0.01, 0.1, 0.2, 0.35, 0.5, 1.0, 3.0, 30.0] {
            let Outcome { shots, .. } = outcome(Lab { modes, rms_ps, ..EXACT }, TARGET_PS, fibers);
            assert!(shots[shots.len() - 1] <= shots_in_passes(modes));
        }
    }
}

#[test]
#[ignore = "Monte Carlo"]
fn behind_a_real_converter_rounds_reach_one_percent_in_twice_the_shots() {
    for (modes, fibers) in [(6, 600), (12, 200), (30, 30)] {
        for fidelity in [0.99, 0.95] {
            let lab = Lab { modes, rms_ps: 30.0, ..EXACT }.behind(fidelity);
            let Outcome { error_ps, rms_ps, shots } = outcome(lab, TARGET_PS, fibers);
            assert!(shots[shots.len() - 1] <= 2 * lab.set().shots());
            // Five times the infidelity may take five times the error.
            assert!(error_ps < (1.0 - fidelity) * rms_ps);
        }
    }
}

#[test]
#[ignore = "Monte Carlo"]
fn later_rounds_seldom_disagree_by_chance() {
    for lab in [
        EXACT,
        Lab { modes: 12, rms_ps: 0.01, ..EXACT },
        Lab { modes: 12, rms_ps: 1.0, ..EXACT },
        Lab { rms_ps: 30.0, ..EXACT }.behind(0.99),
    ] {
        const FIBERS: u64 = 1000;
        let set = lab.set();
        let disagrees = |&seed: &u64| {
            let mut campaign = lab.start(&set, seed);
            campaign.add_modes(&campaign.results(), 10);
            warns!(campaign.results(), WarningKind::RoundsDisagree { .. })
        };
        let count = (0..FIBERS).into_par_iter().filter(disagrees).count();
        println!("N = {}, rms {}, F {}: {count} of {FIBERS}", lab.modes, lab.rms_ps, lab.fidelity);
        assert!(count <= 10);
    }
}
