//! The solvers against each other and the truth.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Channel, Fiber, ModeConverter};
use mdsd_estimator::estimator::{ErrorBarMethod, Solver};
use mdsd_estimator::*;
use ndarray::Array1;
use stokes_core::{linalg, operator, random};

use crate::{CARRIER, noisy};

#[test]
fn noise_free_delays_give_back_the_operator() {
    for (n, solver) in [2, 6, 30].into_iter().flat_map(|n| [(n, Solver::Dense), (n, Solver::Iterative)]) {
        let set = special_sets::optimal(n).unwrap();
        let t = random::hermitian(n, &mut random::seeded(1, 0)).unwrap();
        let (values, vectors) = linalg::hermitian_eigen(&t).unwrap();
        let readings = operator::expectations(&t, set.all_states()).unwrap();
        for method in [Method::LeastSquares, Method::TwoStep] {
            let estimator = Estimator::builder(&set).method(method).solver(solver).build().unwrap();
            let modes = estimator.delays(&readings).unwrap().principal_modes().unwrap();
            close!(&modes.delays() + modes.mean_delay(), values, epsilon = 1e-9 * modes.delay_spread());
            close!(modes.vectors().t(), vectors, epsilon = 1e-9);
            // Adding 5 ms rounds the readings, and must cost nothing more.
            let late = &readings + 5e9;
            let [a, b] = [&late, &(&late - 5e9)].map(|delays| estimator.delays(delays).unwrap());
            close!(a.md_vector(), b.md_vector(), epsilon = 1e-12);
        }
    }
}

#[test]
fn iterated_error_bars_agree_with_factorized_ones() {
    let set = LaunchSet::new(random::states(10, 400, &mut random::seeded(1, 0)).unwrap()).unwrap();
    let delays = noisy(Array1::zeros(400).view(), 1.0, 0);
    let [exact, iterated] = [Solver::Dense, Solver::Iterative].map(|solver| {
        let estimator = Estimator::builder(&set).solver(solver).build().unwrap();
        estimator.delays(&delays).unwrap().principal_modes().unwrap().error_bars().unwrap().unwrap().clone()
    });
    assert_eq!((exact.method(), iterated.method()), (ErrorBarMethod::Factorization, ErrorBarMethod::Iterative));
    close!(iterated.delays(), exact.delays(), epsilon = 1e-3);
}

#[test]
fn a_measured_converter_removes_crosstalk() {
    let (set, fiber) = (special_sets::optimal(4).unwrap(), Fiber::builder(4).build().unwrap());
    let converter = ModeConverter::with_crosstalk(4, -20.0, 1).unwrap();
    let readings = fiber.readings(CARRIER, converter.launch(set.all_states()).unwrap().view()).unwrap();
    let truth = operator::to_stokes(fiber.truth(CARRIER).unwrap().operator()).unwrap().1;
    let corrected = Estimator::builder(&set).converter(converter.matrix()).build().unwrap();
    close!(corrected.delays(readings.delays_ps()).unwrap().md_vector(), truth, epsilon = 1e-9);
    let offset = crosstalk::md_vector_error(&set, &set.transformed(converter.matrix()).unwrap(), &truth).unwrap();
    close!(
        Estimator::two_step(&set).unwrap().delays(readings.delays_ps()).unwrap().md_vector(),
        truth + offset,
        epsilon = 1e-9
    );
}

#[test]
fn single_precision_products_lose_no_digit_and_hide_no_blind_spot() {
    let mut rng = random::seeded(3, 0);
    let (unitary, truth) = (random::unitary(34, &mut rng).unwrap(), random::hermitian(34, &mut rng).unwrap());
    let random_set = LaunchSet::new(random::states(34, 1500, &mut rng).unwrap()).unwrap();
    for set in [special_sets::optimal(34).unwrap().transformed(&unitary).unwrap(), random_set.clone()] {
        let estimator = Estimator::builder(&set).solver(Solver::Iterative).build().unwrap();
        let fit = estimator.delays(&operator::expectations(&truth, set.all_states()).unwrap()).unwrap();
        close!(fit.operator(), truth, epsilon = 1e-11);
    }
    // These states all have equal power in the first two modes.
    let mut states = random_set.states().to_owned();
    states
        .outer_iter_mut()
        .for_each(|mut state| state[1] = stokes_core::Complex64::from_polar(state[0].norm(), state[1].arg()));
    assert!(matches!(Estimator::new(&LaunchSet::normalized(states).unwrap()), Err(Error::RankDeficient { .. })));
}

#[test]
fn both_solvers_weigh_unequal_noise_alike() {
    let set = special_sets::optimal(9).unwrap();
    let delays = noisy(Array1::zeros(set.shots()).view(), 1.0, 0);
    for spread in [0.1, 1.5] {
        let sigmas = noisy(Array1::zeros(set.shots()).view(), spread, 1).exp();
        let [dense, iterative, automatic] = [Solver::Dense, Solver::Iterative, Solver::Automatic].map(|solver| {
            let estimator = Estimator::builder(&set).solver(solver).build().unwrap().with_sigmas(&sigmas).unwrap();
            estimator.delays(&delays).unwrap().principal_modes().unwrap()
        });
        for other in [iterative, automatic] {
            close!(other.delays(), dense.delays(), epsilon = 1e-9);
            let [own, exact] = [&other, &dense].map(|modes| modes.error_bars().unwrap().unwrap().delays().ln());
            close!(own, exact, epsilon = 1e-3);
        }
    }
}
