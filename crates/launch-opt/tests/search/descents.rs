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
