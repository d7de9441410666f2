//! The costs, and where the descents end.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use launch_opt::{CostFunction, Error, Method, MultiStart, Objective, Optimizer, hyperspherical};
use ndarray::{Array2, s};
use stokes_core::{LaunchSet, jones, random};

use crate::random_set;

#[test]
fn each_cost_is_that_of_the_dense_factorization() {
    // 120 states are more than one panel of the Jones form.
    let set = Optimizer::new().max_iterations(20).run(&random_set(11, 1)).unwrap().set().clone();
    let evaluate = |objective| CostFunction::new(objective, &set).unwrap().evaluate(&set).unwrap();
    let (jones_cost, jones_gradient) = evaluate(Objective::Jones);
    let (stokes_cost, stokes_gradient) = evaluate(Objective::Stokes);
    let (least_squares_cost, _) = evaluate(Objective::LeastSquares);
    assert_relative_eq!(jones_cost, set.cost().unwrap(), max_relative = 1e-10);
    assert_relative_eq!(stokes_cost, set.cost().unwrap(), max_relative = 1e-10);
    assert_relative_eq!(least_squares_cost, set.least_squares_cost().unwrap(), max_relative = 1e-10);
    assert!((jones_gradient - stokes_gradient).iter().all(|z| z.norm() < 1e-7));
}

#[test]
fn each_method_reaches_the_papers_optimum_from_random_starts() {
    for method in [Method::Lbfgs, Method::Projected, Method::Hyperspherical] {
        let search = MultiStart::random(Optimizer::new().method(method), &random_set(4, 0)).starts(12);
        let (_, best) = search.run().unwrap().unwrap();
        assert_abs_diff_eq!(best.penalty_db(), 0.5165, epsilon = 5e-5);
        assert_relative_eq!(best.cost(), best.set().cost().unwrap(), max_relative = 1e-10);
    }
}

#[test]
fn least_squares_descends_to_the_proven_limit() {
    // No K states have a cost below (N² − 1)²/K, and a tight frame with zero mean meets it.
    for (modes, shots) in [(2, 4), (2, 7), (3, 9), (3, 20)] {
        let template = LaunchSet::new(random::states(modes, shots, &mut random::seeded(0, 0)).unwrap()).unwrap();
        let (_, best) = MultiStart::random(Optimizer::new(), &template).starts(4).run().unwrap().unwrap();
        assert_relative_eq!(best.cost(), (template.dimension().pow(2) as f64) / shots as f64, max_relative = 1e-6);
    }
}

#[test]
fn the_bound_meets_the_best_descent() {
    assert_abs_diff_eq!(launch_opt::lower_bound(2, 0).unwrap(), 3.0, epsilon = 1e-9);
    for modes in [3, 4] {
        let (_, best) = MultiStart::random(Optimizer::new(), &random_set(modes, 0)).starts(12).run().unwrap().unwrap();
        assert_relative_eq!(launch_opt::lower_bound(modes, 0).unwrap(), best.cost(), max_relative = 1e-7);
    }
}

#[test]
fn constraints_hold() {
    let base = Optimizer::new().run(&random_set(3, 1)).unwrap().set().clone();
    let start = launch_opt::extended(&base, 4, &mut random::seeded(1, 0)).unwrap();
    let grown = Optimizer::new().fixed(0..8).run(&start).unwrap();
    assert_eq!(grown.set().states().slice(s![..8, ..]), base.states());
    assert_abs_diff_eq!(grown.cost(), grown.set().least_squares_cost().unwrap(), epsilon = 1e-9);
    assert!(grown.cost() < grown.history()[0]);

    for method in [Method::Lbfgs, Method::Hyperspherical] {
        let flat = Optimizer::new().method(method).phase_only(true).run(&random_set(3, 1)).unwrap();
        assert!(flat.set().states().iter().all(|z| (z.norm_sqr() - 1.0 / 3.0).abs() < 1e-12));
    }
}

#[test]
fn a_singular_start_recovers_unless_it_is_fixed() {
    let repeated = LaunchSet::normalized(Array2::ones((3, 2))).unwrap();
    let recovered = Optimizer::new().run(&repeated).unwrap();
    assert!(recovered.start_was_singular() && recovered.penalty_db() < 1e-6);
    assert_eq!(Optimizer::new().fixed(0..3).run(&repeated), Err(Error::SingularStart));
}

#[test]
fn angles_give_their_state_back() {
    for modes in 2..8 {
        let state = random::state(modes, &mut random::seeded(1, 0)).unwrap();
        let back = hyperspherical::to_state(&hyperspherical::from_state(&state).unwrap()).unwrap();
        assert_abs_diff_eq!(jones::inner(&state, &back).unwrap().norm(), 1.0, epsilon = 1e-14);
    }
}

#[test]
fn a_fixed_state_keeps_the_papers_cost_and_each_penalty_is_the_sets_own() {
    let fixed = Optimizer::new().fixed([0]).run(&random_set(4, 1)).unwrap();
    let of_all = Optimizer::new().objective(Objective::LeastSquares).max_iterations(5).run(&random_set(4, 1)).unwrap();
    assert!(fixed.objective() == Some(Objective::Jones) && fixed.penalty_db() < 1.0);
    for outcome in [fixed, of_all] {
        assert_abs_diff_eq!(outcome.penalty_db(), outcome.set().penalty_db().unwrap(), epsilon = 1e-8);
        assert_abs_diff_eq!(
            outcome.least_squares_penalty_db(),
            outcome.set().least_squares_penalty_db().unwrap(),
            epsilon = 1e-8
        );
    }
}

#[test]
fn two_lit_modes_beat_yang_and_nolans_set() {
    for (modes, goal_db) in [(4, 1.94), (6, 2.80)] {
        let template = random_set(modes, 0);
        let optimizer = Optimizer::new().support(&launch_opt::two_mode_support(&template));
        let (_, best) = MultiStart::random(optimizer, &template).starts(8).run().unwrap().unwrap();
        assert!(best.set().all_states().outer_iter().all(|state| state.iter().filter(|z| z.norm() > 0.0).count() <= 2));
        assert!(best.set().penalty_db().unwrap() < goal_db + 0.005, "{}", best.penalty_db());
    }
}

#[test]
fn a_support_holds_with_phases_alone_and_a_bad_one_is_refused() {
    let start = LaunchSet::new(random::states(3, 9, &mut random::seeded(1, 0)).unwrap()).unwrap();
    let mut support = launch_opt::two_mode_support(&start);
    let flat = Optimizer::new().support(&support).phase_only(true).run(&start).unwrap();
    assert!(
        flat.set()
            .states()
            .iter()
            .zip(&support)
            .all(|(z, &is_lit)| (z.norm_sqr() - 0.5 * f64::from(is_lit)).abs() < 1e-12)
    );
    let is_refused = |optimizer: Optimizer| matches!(optimizer.run(&start), Err(Error::Support { .. }));
    assert!(is_refused(Optimizer::new().support(&support).method(Method::Hyperspherical)));
    assert!(is_refused(Optimizer::new().support(support.slice(s![1.., ..]))));
    support.row_mut(2).fill(false);
    assert!(is_refused(Optimizer::new().support(&support)));
}

#[test]
fn a_set_by_groups_keeps_its_groups_and_descends_to_a_sic_in_each() {
    let mut rng = random::seeded(1, 0);
    let mut states = Array2::zeros((14, 5));
    states.slice_mut(s![..4, ..2]).assign(&random::states(2, 4, &mut rng).unwrap());
    states.slice_mut(s![4..13, 2..]).assign(&random::states(3, 9, &mut rng).unwrap());
    states.row_mut(13).assign(&random::state(5, &mut rng).unwrap());
    let start = LaunchSet::new(states).unwrap();
    let (_, best) = MultiStart::random(Optimizer::new(), &start).starts(6).run().unwrap().unwrap();
    let found = best.set().states();
    assert_eq!((best.set().mode_groups(), found.row(13)), (Some(vec![2, 3]), start.states().row(13)));
    for (pair, overlap) in [([0, 3], 1.0 / 3.0), ([4, 12], 1.0 / 4.0)] {
        assert_abs_diff_eq!(
            jones::inner(found.row(pair[0]), found.row(pair[1])).unwrap().norm_sqr(),
            overlap,
            epsilon = 1e-3
        );
    }
    let grown = Optimizer::new().run(&launch_opt::extended(best.set(), 4, &mut rng).unwrap()).unwrap();
    assert!(grown.set().mode_groups() == Some(vec![2, 3]) && grown.cost() < 0.9 * best.cost());
}
