//! The searches of `launch-opt` against the closed forms and the catalog of `special-sets`.

use approx::assert_abs_diff_eq;
use launch_opt::{Method, Optimizer};
use special_sets::{Branch, closed_form};
use stokes_core::random;

fn descent_db(start: &stokes_core::LaunchSet) -> f64 {
    Optimizer::new().run(start).unwrap().penalty_db()
}

#[test]
fn descent_ends_at_the_closed_forms() {
    let papers = closed_form::optimal(30, Branch::Attenuated).unwrap();
    assert_abs_diff_eq!(descent_db(&special_sets::sic(30).unwrap()), papers.penalty_db(), epsilon = 1e-6);
    assert_abs_diff_eq!(papers.penalty_db(), 0.069235, epsilon = 1e-6);

    let optimal = special_sets::optimal(12).unwrap();
    let nudged = launch_opt::perturbed(&optimal, 0.01, &mut random::seeded(1, 0)).unwrap();
    assert_abs_diff_eq!(descent_db(&nudged), optimal.penalty_db().unwrap(), epsilon = 1e-6);
    assert_abs_diff_eq!(optimal.penalty_db().unwrap(), 0.211273, epsilon = 1e-6);
}

#[test]
fn the_bound_is_the_closed_form() {
    for modes in [4, 11, 40] {
        let optimum = closed_form::optimal(modes, Branch::Best).unwrap().cost();
        let ratio = launch_opt::lower_bound(modes, 0).unwrap() / optimum;
        assert_abs_diff_eq!(10.0 * ratio.log10(), 0.0, epsilon = 1e-6);
    }
}

#[test]
fn descent_leaves_a_saddle_and_keeps_a_minimum() {
    let saddle = special_sets::mub(4).unwrap();
    assert!(descent_db(&saddle) < saddle.penalty_db().unwrap() - 0.5);
    let minimum = special_sets::optimal(4).unwrap();
    assert_abs_diff_eq!(descent_db(&minimum), minimum.penalty_db().unwrap(), epsilon = 1e-12);
}

#[test]
fn each_method_leaves_the_poles_of_a_sparse_set() {
    for method in [Method::Lbfgs, Method::Projected, Method::Hyperspherical] {
        assert!(Optimizer::new().method(method).run(&special_sets::yang_nolan(3).unwrap()).unwrap().penalty_db() < 1.0);
    }
}

/// Other processors round the FFT differently, and may find other fiducials.
#[cfg(target_arch = "x86_64")]
#[test]
fn the_catalogs_recorded_starts_find_its_fiducials() {
    if !(is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")) {
        return;
    }
    for entry in special_sets::catalog::entries().filter(|entry| entry.modes() <= 40) {
        let search = launch_opt::sic::Search::new(entry.modes()).seed(entry.seed());
        let found = search.starts(entry.start()..entry.start() + 1).run().unwrap();
        let difference = &found.fiducial() - &special_sets::catalog::fiducial(entry.modes()).unwrap().vector();
        assert!(stokes_core::jones::norm(&difference) < 1e-9, "{}", entry.command());
    }
}
