//! How often the 95 % intervals hold the true values.

use fiber_sim::{Channel, Fiber, FiberBuilder};
use mdsd_estimator::{Estimator, LaunchSet};
use rayon::prelude::*;

use crate::gate::*;
use crate::simulation::*;
use crate::{CARRIER, noisy};

const SIGMA_PS: f64 = 0.13;
const POWER_NOISE: f64 = 1e-3;
/// Student's 95 % multiple over 1.96, with the optimal set's N − 1 spare readings at N = 6 and at N = 2.
const STUDENT_WITH_5: f64 = 1.31;
const STUDENT_WITH_1: f64 = 6.48;
const ALL: [Procedure; 4] = [Procedure::DelaysAlone, Procedure::OneCarrier, Procedure::OnePass, Procedure::TwoPhases];

struct Case {
    name: String,
    fibers: Vec<Fiber>,
    mdl_db: f64,
    /// The delay spread in σ, if σ is not the usual one.
    spread_in_sigmas: Option<f64>,
}

/// Small fibers are cheap, and differ much from seed to seed.
fn fibers(builder: &FiberBuilder, mdl_db: f64) -> Vec<Fiber> {
    let count = (240 / builder.build().unwrap().modes() as u64).min(40);
    (0..count).into_par_iter().map(|seed| with_mdl(builder.clone().seed(seed), mdl_db)).collect()
}

fn groups(count: usize, mdl_db: f64) -> Case {
    let name = format!("{count} groups, {mdl_db} dB");
    Case { name, fibers: fibers(&graded_index(count), mdl_db), mdl_db, spread_in_sigmas: None }
}

fn coupled(modes: usize, spread: f64, mdl_db: f64) -> Case {
    let name = format!("{modes} coupled, {spread}σ, {mdl_db} dB");
    Case { name, fibers: fibers(&strongly_coupled(modes), mdl_db), mdl_db, spread_in_sigmas: Some(spread) }
}

impl Case {
    fn modes(&self) -> usize {
        self.fibers[0].modes()
    }

    fn experiments(&self, set: &LaunchSet, power_noise: f64, sigma: Sigma) -> Vec<Experiment> {
        let experiment = |fiber: &Fiber| {
            let sigma_ps =
                self.spread_in_sigmas.map_or(SIGMA_PS, |ratio| spread(&fiber.truth(CARRIER).unwrap()) / ratio);
            Experiment::new(fiber, set, sigma_ps, power_noise, sigma)
        };
        self.fibers.par_iter().map(experiment).collect()
    }

    /// Delays alone take the fiber to have no MDL, so they are not tried on one that has.
    fn shortfalls(&self, set_name: &str, set: &LaunchSet, sigma: Sigma, trials: u64) -> Vec<String> {
        let experiments = self.experiments(set, self.power_noise(), sigma);
        let procedures = ALL.into_iter().filter(|&procedure| procedure != Procedure::DelaysAlone || self.mdl_db == 0.0);
        let judge = |procedure| {
            let coverage = Coverage::pooled(trials, |seed| delay_trial(&experiments, procedure, seed));
            coverage.shortfalls(
                &format!("{}, {set_name}, {sigma:?}, {procedure:?}", self.name),
                self.widest(procedure, sigma),
            )
        };
        procedures.flat_map(judge).collect()
    }

    /// A trial whose W is not positive definite has no delays and is a miss. So a large MDL needs quieter powers.
    fn power_noise(&self) -> f64 {
        if self.mdl_db > 20.0 { POWER_NOISE / 100.0 } else { POWER_NOISE }
    }

    /// The cap on the intervals' width, over that of ±1.96 times the estimates' true error.
    fn widest(&self, procedure: Procedure, sigma: Sigma) -> f64 {
        let has_groups = self.spread_in_sigmas.is_none();
        let given = match procedure {
            // Equal delays' estimates are pushed apart, and their intervals are not.
            _ if self.mdl_db == 0.0 && has_groups => 0.7,
            _ if self.mdl_db < 1.0 => 1.4,
            // The room for the slope is that of a usual fiber, and these have less.
            Procedure::OneCarrier if has_groups => 4.0,
            Procedure::TwoPhases if self.mdl_db > 20.0 => 3.5,
            _ => 2.0,
        };
        if sigma == Sigma::FromResiduals { STUDENT_WITH_5 * given } else { given }
    }
}

fn delay_trial(experiments: &[Experiment], procedure: Procedure, seed: u64) -> Trial {
    let experiment = &experiments[seed as usize % experiments.len()];
    Trial::default().with_modes(experiment.modes(procedure, seed).as_ref(), &experiment.truth)
}

fn mdl_trial(experiments: &[Experiment], seed: u64) -> Trial {
    let experiment = &experiments[seed as usize % experiments.len()];
    let loss = experiment.loss(seed).loss().unwrap();
    Trial::default().with_mdl(loss.mdl_interval_db(), loss.transmissions(), &experiment.truth)
}

fn assert_all_hold(cases: impl IntoIterator<Item = Case>, trials: u64) {
    let mut shortfalls = Vec::new();
    for case in cases {
        let modes = case.modes();
        shortfalls.extend(case.shortfalls("SIC", &special_sets::full_sic(modes).unwrap(), Sigma::Equal, trials));
        shortfalls.extend(case.shortfalls(
            "Yang–Nolan",
            &special_sets::yang_nolan(modes).unwrap(),
            Sigma::Equal,
            trials,
        ));
    }
    assert_eq!(shortfalls, [""; 0]);
}

fn families(modes: usize, group_count: usize) -> Vec<Case> {
    let mut cases = vec![groups(group_count, 0.0), groups(group_count, 10.0)];
    cases.extend([10.0, 100.0, 1000.0].map(|spread| coupled(modes, spread, 0.0)));
    cases.extend([0.5, 10.0, 25.0].map(|mdl_db| coupled(modes, 100.0, mdl_db)));
    cases
}

#[test]
fn delays_are_held_in_a_few_mode_fiber() {
    assert_all_hold([groups(2, 0.0), coupled(6, 100.0, 10.0)], 100);
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn delays_are_held_at_6_modes() {
    assert_all_hold(
        families(6, 2).into_iter().chain([coupled(2, 10.0, 0.0), coupled(2, 100.0, 10.0), coupled(6, 10.0, 25.0)]),
        800,
    );
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn delays_are_held_at_30_modes() {
    assert_all_hold(families(30, 5), 100);
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn delays_are_held_at_110_modes() {
    let case = groups(10, 0.0);
    let mut shortfalls = case.shortfalls("SIC", &special_sets::full_sic(110).unwrap(), Sigma::Equal, 20);
    // Yang and Nolan's set takes a time that grows as N⁴. So it has 72 modes, and the methods take turns in one pool.
    let experiments = groups(8, 0.0).experiments(&special_sets::yang_nolan(72).unwrap(), POWER_NOISE, Sigma::Equal);
    let coverage = Coverage::pooled(20, |seed| delay_trial(&experiments, ALL[seed as usize / 2 % ALL.len()], seed));
    shortfalls.extend(coverage.shortfalls("8 groups, Yang–Nolan, each method in turn", 0.6));
    assert_eq!(shortfalls, [""; 0]);
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn delays_are_held_under_unequal_and_estimated_sigmas() {
    let mut shortfalls = Vec::new();
    for (case, trials) in
        [(groups(2, 0.0), 800), (coupled(6, 100.0, 10.0), 800), (groups(4, 0.0), 100), (coupled(12, 10.0, 0.5), 200)]
    {
        let set = special_sets::optimal(case.modes()).unwrap();
        for sigma in [Sigma::Unequal, Sigma::FromResiduals] {
            shortfalls.extend(case.shortfalls("optimal", &set, sigma, trials));
        }
    }
    assert_eq!(shortfalls, [""; 0]);
}

fn mdl_shortfalls(modes: usize, trials: u64) -> Vec<String> {
    let sets = [
        ("SIC", special_sets::full_sic(modes).unwrap(), Sigma::Equal),
        ("Yang–Nolan", special_sets::yang_nolan(modes).unwrap(), Sigma::Equal),
        ("optimal", special_sets::optimal(modes).unwrap(), Sigma::Unequal),
        ("optimal", special_sets::optimal(modes).unwrap(), Sigma::FromResiduals),
    ];
    let mut shortfalls = Vec::new();
    for case in [0.0, 0.5, 10.0, 25.0].map(|mdl_db| coupled(modes, 100.0, mdl_db)) {
        for (set_name, set, sigma) in &sets {
            for power_noise in [1e-3, 1e-2] {
                let experiments = case.experiments(set, power_noise, *sigma);
                let coverage = Coverage::pooled(trials, |seed| mdl_trial(&experiments, seed));
                let widest = 1.4
                    * match sigma {
                        Sigma::FromResiduals if modes == 2 => STUDENT_WITH_1,
                        Sigma::FromResiduals => STUDENT_WITH_5,
                        _ => 1.0,
                    };
                shortfalls.extend(
                    coverage.shortfalls(&format!("{}, {set_name}, {sigma:?}, {power_noise}", case.name), widest),
                );
            }
        }
    }
    shortfalls
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn the_mdl_is_held_from_none_to_25_db() {
    let shortfalls = [(2, 1000), (6, 1000), (30, 200)].map(|(modes, trials)| mdl_shortfalls(modes, trials));
    assert_eq!(shortfalls.concat(), [""; 0]);
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn the_mdl_is_held_at_110_modes() {
    assert_eq!(mdl_shortfalls(110, 30), [""; 0]);
}

#[test]
fn intervals_that_are_a_quarter_narrower_fail_the_gate() {
    let set = special_sets::full_sic(6).unwrap();
    let lossless = coupled(6, 1000.0, 0.0).experiments(&set, POWER_NOISE, Sigma::Equal);
    let lossy = coupled(6, 100.0, 10.0).experiments(&set, POWER_NOISE, Sigma::Equal);
    let failed = |factor: f64| {
        let delays =
            Coverage::pooled(100, |seed| delay_trial(&lossless, Procedure::DelaysAlone, seed).narrowed(factor));
        let mdl = Coverage::pooled(100, |seed| mdl_trial(&lossy, seed).narrowed(factor));
        let shortfalls = [delays, mdl].map(|coverage| coverage.shortfalls(&format!("× {factor}"), 2.0)).concat();
        [DMGD, SPREAD, MDL].map(|quantity| shortfalls.iter().any(|shortfall| shortfall.contains(quantity)))
    };
    assert_eq!([failed(1.0), failed(0.75)], [[false; 3], [true; 3]]);
}

#[test]
fn well_separated_delays_keep_their_first_order_intervals() {
    for modes in [2, 6, 30] {
        // Evenly spaced delays, 30σ apart.
        let fiber = Fiber::builder(modes).sections(1).modal_delays_ps((0..modes).map(|k| 30.0 * SIGMA_PS * k as f64));
        let experiment = Experiment::new(
            &fiber.build().unwrap(),
            &special_sets::full_sic(modes).unwrap(),
            SIGMA_PS,
            POWER_NOISE,
            Sigma::Equal,
        );
        let modes = experiment.modes(Procedure::DelaysAlone, 0).unwrap();
        for (interval, std) in
            modes.intervals().unwrap().unwrap().delays().iter().zip(modes.error_bars().unwrap().unwrap().delays())
        {
            let width = (interval.high() - interval.low()) / (2.0 * 1.959_96 * std);
            assert!((1.0..1.1).contains(&width), "{width}");
        }
    }
}

#[test]
fn an_unresolved_group_has_a_true_mean_and_a_bounded_width() {
    let fiber = graded_index(4).build().unwrap();
    let set = special_sets::full_sic(20).unwrap();
    let truth = fiber.truth(CARRIER).unwrap();
    let exact = fiber.readings(CARRIER, set.all_states()).unwrap();
    let estimator = Estimator::new(&set).unwrap().with_sigma(SIGMA_PS).unwrap();
    let trial = |seed| {
        let modes = estimator.delays(&noisy(exact.delays_ps(), SIGMA_PS, seed)).unwrap().principal_modes().unwrap();
        let group = modes.intervals().unwrap().unwrap().unresolved().last().unwrap();
        assert_eq!(group.indices(), 12..20);
        // A mean over 8 of the 20 modes, less that over all.
        assert!(
            (group.delay_std() / (SIGMA_PS * (21.0_f64 / 20.0 * (1.0 / 8.0 - 1.0 / 20.0)).sqrt()) - 1.0).abs() < 1e-3
        );
        assert!(group.width_bound() < 14.0 * SIGMA_PS);
        let true_mean = truth.dmgd_ps().slice(ndarray::s![12..]).mean().unwrap();
        let width = ([0.0, group.width_bound()], modes.delays()[19] - modes.delays()[12]);
        Trial::default().with("mean", Some((ends(group.delay_interval()), group.delay())), true_mean).with(
            "width",
            Some(width),
            truth.dmgd_ps()[19] - truth.dmgd_ps()[12],
        )
    };
    Coverage::pooled(200, trial).assert_holds("the last group", 1.3);
}
