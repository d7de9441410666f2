//! Measurements by mode groups, and the coupling that they neglect.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Channel, Drift, Fiber};
use mdsd_estimator::{LaunchSet, Measurement, Schedule, WarningKind};
use rayon::prelude::*;
use special_sets::Groups;

use crate::simulation::Coverage;
use crate::{CARRIER, delays_of, messages, pulses_of, warns};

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
    let results = Measurement::new(&set).delays_ps(exact.delays_ps()).sigma_ps(1e-6).analyze().unwrap();
    close!(
        results.points()[0].modes().unwrap().differential_operator(),
        fiber.truth(CARRIER).unwrap().operator(),
        epsilon = 1e-9
    );
    assert!(!warns!(results, WarningKind::Coupling { .. } | WarningKind::CouplingUnchecked));

    let unchecked = Groups::graded_index(5).unwrap().checks(0).build().unwrap();
    let results =
        Measurement::new(&unchecked).delays_ps(exact.delays_ps().slice(ndarray::s![..220])).analyze().unwrap();
    assert!(warns!(results, WarningKind::CouplingUnchecked));
}

/// The share of runs that warn, the coverage in the others, and the rms error in all.
fn judge(set: &LaunchSet, groups: usize, coupling: f64, with_powers: bool, trials: u64) -> (f64, Coverage, f64) {
    let fibers: Vec<_> =
        (0..4).map(|seed| Fiber::graded_index(groups).group_coupling(coupling).seed(seed).build().unwrap()).collect();
    let trial = |seed: u64| {
        let fiber = &fibers[seed as usize % fibers.len()];
        let record =
            Bench::new().delay_noise_ps(SIGMA_PS).relative_power_noise(1e-3).seed(seed).readings(fiber, set).unwrap();
        let results = if with_powers { pulses_of(set, &record) } else { delays_of(set, &record) }.analyze().unwrap();
        (warns!(results, WarningKind::Coupling { .. }), results.points()[0].modes().unwrap().clone())
    };
    let truths: Vec<_> = fibers.iter().map(|fiber| fiber.truth(CARRIER).unwrap()).collect();
    let mut coverage = Coverage::default();
    let mut warned = 0;
    let mut squares = 0.0;
    for ((is_warned, modes), truth) in
        (0..trials).into_par_iter().map(trial).collect::<Vec<_>>().iter().zip(truths.iter().cycle())
    {
        squares += (&modes.delays() - &truth.dmgd_ps()).pow2().mean().unwrap();
        if *is_warned { warned += 1 } else { coverage.add_modes(modes, truth) }
    }
    (f64::from(warned) / trials as f64, coverage, (squares / trials as f64).sqrt())
}

#[test]
fn strong_coupling_is_warned_of() {
    assert_eq!(judge(&graded_set(3), 3, 0.1, false, 8).0, 1.0);
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn at_any_coupling_the_intervals_hold_or_there_is_a_warning() {
    for (groups, trials) in [(2, 1000), (5, 200)] {
        let set = graded_set(groups);
        for coupling in [0.0, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1.0, 100.0] {
            let (warned, coverage, error) = judge(&set, groups, coupling, false, trials);
            let case = format!("{groups} groups, coupling {coupling:e}: {:.1} % warned, {error:.3} ps", 100.0 * warned);
            if warned < 0.95 { coverage.assert_holds(&case) } else { println!("{case}") }
        }
        for with_powers in [false, true] {
            let (warned, ..) = judge(&set, groups, 0.0, with_powers, 1000);
            println!("{groups} groups, no coupling, powers {with_powers}: {:.1} % warned", 100.0 * warned);
            assert!(warned <= 0.01);
        }
        let whole = special_sets::full_sic(set.modes()).unwrap();
        let [by_groups, as_a_whole] = [&set, &whole].map(|set| judge(set, groups, 0.0, false, 200).2);
        println!("{groups} groups: {by_groups:.3} ps by groups, {as_a_whole:.3} ps as a whole");
        close!(by_groups / as_a_whole, 1.0, epsilon = 0.2);
    }
}
