//! Formula sets and optimizers, against the paper's tables and the closed forms.

use approx::assert_abs_diff_eq as close;
use launch_opt::{CostFunction, Method, MultiStart, Objective, Optimizer};
use ndarray::Array2;
use special_sets::{Branch, catalog, closed_form, verify};
use stokes_core::{Complex64, LaunchSet, random};

#[test]
fn every_catalog_overlap_is_right_by_direct_summation() {
    for n in (2..=128).filter(|n| n % 2 == 0 || *n < 72) {
        let fiducial = catalog::fiducial(n).unwrap();
        let psi = fiducial.vector();
        for (a, b) in (1..n * n).map(|index| (index / n, index % n)) {
            let term = |k: usize| {
                psi[(k + a) % n].conj() * psi[k] * Complex64::cis(std::f64::consts::TAU * (b * k % n) as f64 / n as f64)
            };
            close!((0..n).map(term).sum::<Complex64>().norm_sqr(), 1.0 / (n + 1) as f64, epsilon = 1e-12);
        }
    }
}

#[test]
fn formula_sets_have_their_penalties() {
    close!(special_sets::yang_nolan(30).unwrap().penalty_db().unwrap(), 5.657971, epsilon = 1e-6);
    close!(
        special_sets::yang_nolan(7).unwrap().cost().unwrap(),
        closed_form::yang_nolan_cost(7).unwrap(),
        epsilon = 1e-9
    );
    close!(special_sets::chirp(6).unwrap().penalty_per_shot_db().unwrap(), 0.0507, epsilon = 1e-4);
    for n in [2, 4, 7, 8, 9, 16, 25, 27, 32] {
        let set = special_sets::mub(n).unwrap();
        close!(set.penalty().unwrap(), 2.0 * (n - 1) as f64 / n as f64, epsilon = 1e-9);
        close!(set.log_volume().unwrap(), closed_form::mub(n).unwrap().log_volume(), epsilon = 1e-8);
        assert!(verify::mub_deviation(set.states(), n - 1).unwrap().size() < 1e-13);
    }
    assert!(matches!(special_sets::mub(30), Err(special_sets::Error::NotPrimePower { below: 29, above: 31, .. })));
    let mut states = special_sets::full_sic(4).unwrap().states().to_owned();
    assert!(verify::sic_deviation(&states).unwrap().size() < 1e-13);
    let copy = states.row(2).to_owned();
    states.row_mut(5).assign(&copy);
    assert_eq!(verify::sic_deviation(&states).unwrap().states(), (2, 5));
}

#[test]
fn the_papers_printed_set_has_its_cost() {
    // Roudas, Kwapisz and Nolan's table for N = 4, in hundredths.
    #[rustfmt::skip]
    let table = [
        [18, 0, 52, -50, -7, 53, -40, -3], [14, 0, 39, 57, -6, -57, -4, 42], [18, 0, -68, 35, 2, 43, 44, 8],
        [23, 0, -51, -57, -1, -45, -1, -38], [39, 0, -24, -2, -58, 43, 4, -51], [36, 0, -5, -26, 51, -51, -52, 4],
        [34, 0, 11, -2, -64, 47, 9, 49], [34, 0, 0, 16, 52, -59, 48, -7], [45, 0, -9, 32, -4, -32, -41, -64],
        [44, 0, -46, -13, -3, 18, -62, 40], [42, 0, -6, -41, -4, -16, 52, 59], [42, 0, 36, -2, -3, 14, 60, -55],
        [66, 0, -39, 31, -31, -38, 23, 13], [69, 0, -45, -34, 29, 24, 16, -20], [69, 0, 18, -46, -41, -29, -12, -12],
    ];
    let states =
        Array2::from_shape_fn((15, 4), |(j, k)| Complex64::new(table[j][2 * k].into(), table[j][2 * k + 1].into()));
    let set = LaunchSet::normalized(states).unwrap();
    close!(set.cost().unwrap(), 16.8994, epsilon = 1e-4);
    close!(set.angle_range_degrees().unwrap().1, 97.1, epsilon = 0.05);
}

#[test]
fn each_method_reaches_the_optimum_from_random_starts() {
    for method in [Method::Lbfgs, Method::Projected, Method::Hyperspherical] {
        let search = MultiStart::random(Optimizer::new().method(method), &special_sets::random(4, 0).unwrap());
        close!(search.starts(12).run().unwrap().unwrap().1.penalty_db(), 0.5165, epsilon = 5e-5);
        let from_poles = Optimizer::new().method(method).run(&special_sets::yang_nolan(3).unwrap()).unwrap();
        assert!(from_poles.penalty_db() < 1.0);
    }
}

#[test]
fn descent_and_the_bound_agree_with_the_closed_form() {
    close!(Optimizer::new().run(&special_sets::sic(30).unwrap()).unwrap().penalty_db(), 0.069235, epsilon = 1e-6);
    let nudged = launch_opt::perturbed(&special_sets::optimal(12).unwrap(), 0.01, &mut random::seeded(1, 0)).unwrap();
    close!(Optimizer::new().run(&nudged).unwrap().penalty_db(), 0.211273, epsilon = 1e-6);
    for n in [4, 11, 40] {
        let ratio = launch_opt::lower_bound(n, 0).unwrap() / closed_form::optimal(n, Branch::Best).unwrap().cost();
        close!(10.0 * ratio.log10(), 0.0, epsilon = 1e-6);
    }
    let set = special_sets::yang_nolan(21).unwrap();
    let [jones, stokes] = [Objective::Jones, Objective::Stokes]
        .map(|form| CostFunction::new(form, &set).unwrap().evaluate(&set).unwrap());
    close!(jones.1, stokes.1, epsilon = 1e-7);
}

#[test]
fn constraints_hold_and_a_singular_start_recovers() {
    let base = special_sets::optimal(3).unwrap();
    let start = launch_opt::extended(&base, 4, &mut random::seeded(1, 0)).unwrap();
    let grown = Optimizer::new().fixed(0..8).run(&start).unwrap();
    assert_eq!(grown.set().states().slice(ndarray::s![..8, ..]), base.states());
    close!(grown.cost(), grown.set().least_squares_cost().unwrap(), epsilon = 1e-9);
    assert!(grown.cost() < grown.history()[0]);
    let flat = Optimizer::new().phase_only(true).run(&special_sets::random(3, 1).unwrap()).unwrap();
    assert!(flat.set().states().iter().all(|z| (z.norm_sqr() - 1.0 / 3.0).abs() < 1e-12));
    let recovered = Optimizer::new().run(&LaunchSet::normalized(Array2::ones((3, 2))).unwrap()).unwrap();
    assert!(recovered.start_was_singular() && recovered.penalty_db() < 1e-6);
}

#[test]
fn the_sic_search_ignores_the_number_of_threads() {
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| launch_opt::sic::Search::new(35).run().unwrap())
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn descent_leaves_a_saddle_and_keeps_a_minimum() {
    let (saddle, minimum) = (special_sets::mub(4).unwrap(), special_sets::optimal(4).unwrap());
    assert!(Optimizer::new().run(&saddle).unwrap().penalty_db() < saddle.penalty_db().unwrap() - 0.5);
    close!(Optimizer::new().run(&minimum).unwrap().penalty_db(), minimum.penalty_db().unwrap(), epsilon = 1e-12);
}
