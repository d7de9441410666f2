//! Measurements by mode groups, and the coupling that they neglect.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Channel, Drift, Fiber, Truth};
use mdsd_estimator::{LaunchSet, Schedule, WarningKind};
use rayon::prelude::*;
use special_sets::Groups;

use crate::gate::{Coverage, DMGD, Trial};
use crate::{CARRIER, delays_of, messages, plain, pulses_of, warns};

const SIGMA_PS: f64 = 0.13;

fn graded_set(groups: usize) -> LaunchSet {
    Groups::graded_index(groups).unwrap().build().unwrap()
}

#[test]
fn groups_get_their_delays_and_losses_through_a_sweep_and_a_drift() {
    let set = graded_set(3);
    let fiber =
        Fiber::graded_index(3).group_delays_ps([0.0, 60.0, 100.0]).group_losses_db([0.0, 1.0, 3.0]).build().unwrap();
    let schedule = Schedule::builder(&set).passes(2).build().unwrap();
    let bench = Bench::new()
        .schedule(schedule.states().iter().copied())
        .carriers_thz([-1e-4, 0.0, 1e-4].map(|step| CARRIER + step));
    let bench = bench.delay_noise_ps(SIGMA_PS).relative_power_noise(1e-3).delay_drift_ps(Drift::new().ramp(15.0));
    let results = pulses_of(&set, &bench.readings(&fiber, &set).unwrap()).analyze().unwrap();
    assert!(!warns!(results, WarningKind::Coupling { .. }), "{}", messages(&results));
    let mean_transmission = (2.0 + 4.0 * 10_f64.powf(-0.1) + 6.0 * 10_f64.powf(-0.3)) / 12.0;
    let groups = results.points()[1].groups();
    assert_eq!(groups.iter().map(|group| group.modes()).collect::<Vec<_>>(), [0..2, 2..6, 6..12]);
    for (group, (delay, loss)) in groups.iter().zip([(-70.0, 0.0), (-10.0, 1.0), (30.0, 3.0)]) {
        let [delay_std, loss_std] = [group.delay_std_ps(), group.loss_std_db()].map(Option::unwrap);
        assert!(delay_std < SIGMA_PS && loss_std < 0.005, "{delay_std} {loss_std}");
        close!(group.delay_ps().unwrap(), delay, epsilon = 3.5 * delay_std);
        close!(group.loss_db().unwrap(), loss + 10.0 * f64::log10(mean_transmission), epsilon = 3.5 * loss_std);
    }
}

#[test]
fn exact_readings_by_groups_give_back_the_operator_and_no_warning_of_coupling() {
    let fiber = Fiber::graded_index(5).build().unwrap();
    let set = graded_set(5);
    let exact = fiber.readings(CARRIER, set.all_states()).unwrap();
    let results = plain(&set).delays_ps(exact.delays_ps()).sigma_ps(1e-6).analyze().unwrap();
    close!(
        results.points()[0].modes().unwrap().differential_operator(),
        fiber.truth(CARRIER).unwrap().operator(),
        epsilon = 1e-9
    );
    assert!(!warns!(results, WarningKind::Coupling { .. } | WarningKind::CouplingUnchecked));

    let unchecked = Groups::graded_index(5).unwrap().checks(0).build().unwrap();
    let results = plain(&unchecked).delays_ps(exact.delays_ps().slice(ndarray::s![..220])).analyze().unwrap();
    assert!(warns!(results, WarningKind::CouplingUnchecked));
}

/// Measurements of four fibers with one strength of coupling.
struct Runs<'a> {
    set: &'a LaunchSet,
    fibers: Vec<(Fiber, Truth)>,
    with_powers: bool,
}

impl<'a> Runs<'a> {
    fn new(set: &'a LaunchSet, groups: usize, coupling: f64) -> Self {
        let fibers =
            (0..4).map(|seed| Fiber::graded_index(groups).group_coupling(coupling).seed(seed).build().unwrap());
        Self {
            set,
            fibers: fibers.map(|fiber| (fiber.clone(), fiber.truth(CARRIER).unwrap())).collect(),
            with_powers: false,
        }
    }

    /// Whether it warns of coupling, and what it claims.
    fn run(&self, seed: u64) -> (bool, Trial) {
        let (fiber, truth) = &self.fibers[seed as usize % self.fibers.len()];
        let bench = Bench::new().delay_noise_ps(SIGMA_PS).relative_power_noise(1e-3).seed(seed);
        let record = bench.readings(fiber, self.set).unwrap();
        let results = if self.with_powers { pulses_of(self.set, &record) } else { delays_of(self.set, &record) }
            .analyze()
            .unwrap();
        (warns!(results, WarningKind::Coupling { .. }), Trial::default().with_modes(results.points()[0].modes(), truth))
    }

    fn share_warned(&self, trials: u64) -> f64 {
        (0..trials).into_par_iter().filter(|&seed| self.run(seed).0).count() as f64 / trials as f64
    }
}

#[test]
fn strong_coupling_is_warned_of() {
    assert_eq!(Runs::new(&graded_set(3), 3, 0.1).share_warned(8), 1.0);
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn at_any_coupling_the_intervals_hold_or_there_is_a_warning() {
    let mut shortfalls = Vec::new();
    for (groups, trials) in [(2, 1000), (5, 200)] {
        let set = graded_set(groups);
        for coupling in [0.0, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1.0, 100.0] {
            let runs = Runs::new(&set, groups, coupling);
            let warned = runs.share_warned(trials);
            let case = format!("{groups} groups, coupling {coupling:e}: {:.1} % warned", 100.0 * warned);
            let unless_warned = |seed| match runs.run(seed) {
                (true, _) => Trial::default(),
                (false, trial) => trial,
            };
            if warned < 0.95 {
                shortfalls.extend(Coverage::pooled(trials, unless_warned).shortfalls(&case, 2.0))
            } else {
                println!("{case}")
            }
        }
        for with_powers in [false, true] {
            let warned = Runs { with_powers, ..Runs::new(&set, groups, 0.0) }.share_warned(1000);
            println!("{groups} groups, no coupling, powers {with_powers}: {:.1} % warned", 100.0 * warned);
            assert!(warned <= 0.01);
        }
        let whole = special_sets::full_sic(set.modes()).unwrap();
        let [by_groups, as_a_whole] = [&set, &whole].map(|set| {
            let runs = Runs::new(set, groups, 0.0);
            Coverage::pooled(200, |seed| runs.run(seed).1).error(DMGD)
        });
        println!("{groups} groups: {by_groups:.3} ps by groups, {as_a_whole:.3} ps as a whole");
        close!(by_groups / as_a_whole, 1.0, epsilon = 0.2);
    }
    assert_eq!(shortfalls, [""; 0]);
}
