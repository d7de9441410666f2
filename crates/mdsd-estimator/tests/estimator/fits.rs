//! Single fits and their error bars.

use fiber_sim::{Channel, Fiber};
use mdsd_estimator::estimator::Solver;
use mdsd_estimator::*;
use ndarray::Array1;
use stokes_core::random;

use crate::{CARRIER, assert_scatter, noisy};

#[test]
fn bad_sets_and_readings_are_named() {
    let set = special_sets::optimal(4).unwrap();
    assert!(matches!(Estimator::builder(&set).schedule(0..15).build(), Err(Error::TooFewStates { .. })));
    let real =
        LaunchSet::normalized(random::states(4, 40, &mut random::seeded(1, 0)).unwrap().mapv(|z| z.re.into())).unwrap();
    for solver in [Solver::Dense, Solver::Iterative] {
        assert!(matches!(Estimator::builder(&real).solver(solver).build(), Err(Error::RankDeficient { .. })));
    }
    let estimator = Estimator::new(&set).unwrap();
    assert!(matches!(estimator.delays(&[f64::NAN; 19]), Err(Error::Value { .. })));
    let loss = estimator.powers(&Array1::from_shape_fn(19, |k| f64::from(k == 3))).unwrap();
    assert!(matches!(loss.equalizer(), Err(Error::NotPositiveDefinite { .. })));
    let repeated = Estimator::builder(&set).schedule((0..57).map(|k| k % 19)).build().unwrap().with_sigma(1.0).unwrap();
    let delays = noisy(Array1::zeros(57).view(), 1.0, 0);
    assert_eq!(repeated.delays(&delays).unwrap().principal_modes().unwrap().subspaces().unwrap().len(), 1);
}

#[test]
fn error_bars_match_monte_carlo() {
    let fiber = Fiber::builder(4).section_mdl_db(0.3).build().unwrap();
    for set in [special_sets::optimal(4).unwrap(), special_sets::yang_nolan(4).unwrap()] {
        let exact = fiber.readings(CARRIER, set.all_states()).unwrap();
        for (method, solver) in [
            (Method::LeastSquares, Solver::Dense),
            (Method::LeastSquares, Solver::Iterative),
            (Method::TwoStep, Solver::Dense),
        ] {
            let estimator = Estimator::builder(&set)
                .method(method)
                .solver(solver)
                .build()
                .unwrap()
                .with_sigma(0.002)
                .unwrap()
                .with_power_sigma(0.003)
                .unwrap();
            // Under loss no operator fits the delays, and their residuals would refute σ.
            let lossless = &exact.delays_ps() - &estimator.delays(exact.delays_ps()).unwrap().fit().residuals();
            let fits: Vec<_> =
                (0..2000).map(|k| estimator.delays(&noisy(lossless.view(), 0.002, k)).unwrap()).collect();
            assert_scatter(
                &fits.iter().map(|fit| fit.md_vector().to_owned()).collect::<Vec<_>>(),
                estimator.covariance().unwrap().diag().sqrt().view(),
            );
            let modes: Vec<_> = fits.iter().map(|fit| fit.principal_modes().unwrap()).collect();
            assert_scatter(
                &modes.iter().map(|m| m.delays().to_owned()).collect::<Vec<_>>(),
                modes[0].error_bars().unwrap().unwrap().delays(),
            );
            let mdl: Vec<_> = (0..2000)
                .map(|k| {
                    ndarray::array![
                        estimator.powers(&noisy(exact.powers(), 0.003, k)).unwrap().loss().unwrap().mdl_db().unwrap()
                    ]
                })
                .collect();
            assert_scatter(
                &mdl,
                ndarray::array![estimator.powers(exact.powers()).unwrap().loss().unwrap().mdl_std_db().unwrap()].view(),
            );
        }
    }
}
