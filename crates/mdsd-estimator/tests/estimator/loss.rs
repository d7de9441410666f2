//! Loss past the noise.

use approx::assert_abs_diff_eq as close;
use fiber_sim::Channel;
use mdsd_estimator::*;
use ndarray::aview1;
use ndarray::{Array1, Array2, Axis, array};
use stokes_core::{Complex64, linalg, operator, random};

use crate::gate::{Coverage, Trial};
use crate::{CARRIER, noisy, plain, warns};

/// Three modes with these delays and gains, and a fourth that is dark, behind a random input coupling.
struct ThreeLit(Array2<Complex64>);
const DELAYS: [f64; 4] = [-4.0, 1.0, 3.0, 50.0];

impl Channel for ThreeLit {
    fn transfer(&self, _: f64) -> fiber_sim::Result<(Array2<Complex64>, Array2<Complex64>)> {
        let transfer = &self.0 * &array![1.0, 0.8, 0.9, 0.0].insert_axis(Axis(1));
        let slope = &transfer * &Array1::from(DELAYS.to_vec()).mapv(|delay| -Complex64::I * delay).insert_axis(Axis(1));
        Ok((transfer, slope))
    }
}

#[test]
fn a_dark_mode_leaves_a_bound_on_the_mdl_and_the_others_delays() {
    let set = special_sets::full_sic(4).unwrap();
    let fiber = ThreeLit(random::unitary(4, &mut random::seeded(1, 0)).unwrap());
    let exact = fiber.readings(CARRIER, set.all_states()).unwrap();
    let trial = |trial: u64| {
        let measurement = plain(&set).delays_ps(&noisy(exact.delays_ps(), 0.1, 2 * trial)).sigma_ps(0.1);
        let results =
            measurement.powers(&noisy(exact.powers(), 0.005, 2 * trial + 1)).power_sigma(0.005).analyze().unwrap();
        let point = &results.points()[0];
        let interval = point.loss().unwrap().mdl_interval_db().unwrap();
        assert!(interval.low() > 15.0);
        if interval.high().is_finite() {
            return Trial::default().with_dmgds(None, aview1(&DELAYS[..3]));
        }
        assert!(warns!(results, WarningKind::LossPastNoise { .. }));
        let lit = point.lit_modes().unwrap();
        close!(lit.delays(), array![-4.0, 1.0, 3.0], epsilon = 0.5);
        Trial::default().with_dmgds(Some(lit), aview1(&DELAYS[..3]))
    };
    Coverage::pooled(200, trial).assert_holds("one dark mode", 2.0);
}

#[test]
fn the_positive_fit_meets_the_conditions_of_a_constrained_minimum() {
    for set in [special_sets::full_sic(5).unwrap(), special_sets::yang_nolan(5).unwrap()] {
        let unitary = random::unitary(5, &mut random::seeded(2, 0)).unwrap();
        let truth = linalg::compose(&unitary, [0.0, 0.0, 0.0, 1.0, 2.0]).unwrap();
        let sigmas = Array1::from_shape_fn(set.shots(), |k| 0.02 + 0.01 * (k % 3) as f64);
        let powers = (operator::expectations(&truth, set.all_states()).unwrap()
            + noisy((0.0 * &sigmas).view(), 1.0, 0) * &sigmas)
            .abs();
        let loss = Estimator::new(&set).unwrap().with_power_sigmas(&sigmas).unwrap().powers(&powers).unwrap();
        assert!(loss.transmissions()[0] < 0.0);
        let positive = loss.positive().unwrap().operator();
        // Karush, Kuhn and Tucker: the gradient G is positive semidefinite, and G W = 0.
        let weighted = (operator::expectations(&positive, set.all_states()).unwrap() - &powers) / sigmas.pow2();
        let gradient = linalg::compose(set.all_states().t(), weighted.iter().copied()).unwrap();
        let slopes = linalg::hermitian_eigen(&linalg::hermitian_part(&gradient).unwrap()).unwrap().0;
        assert!(slopes[4] > 1.0 && slopes[0] > -1e-5 * slopes[4], "{slopes}");
        close!(gradient.dot(&positive), Array2::zeros((5, 5)), epsilon = 1e-5 * slopes[4]);
    }
}

#[test]
fn a_relative_sigma_is_each_powers_own() {
    let set = special_sets::optimal(3).unwrap();
    let powers = Array1::from_shape_fn(set.shots(), |k| 1.0 + 0.1 * k as f64);
    let base = plain(&set).powers(&powers);
    let [relative, each] =
        [base.clone().relative_power_sigma(0.1), base.power_sigmas(&(&powers * 0.1))].map(|m| m.analyze().unwrap());
    let [relative, each] =
        [relative, each].map(|results| (results.middle().loss().unwrap().operator(), results.middle().mdl_db()));
    assert_eq!(relative, each);
}

#[test]
fn noise_alone_is_not_reported_as_mdl() {
    let set = special_sets::full_sic(30).unwrap();
    let results = plain(&set).powers(&noisy(Array1::ones(900).view(), 0.01, 0)).power_sigma(0.01).analyze().unwrap();
    let loss = results.points()[0].loss().unwrap();
    assert!(loss.mdl_db().unwrap() > 0.7 && loss.mdl_interval_db().unwrap().low() == 0.0);
    // The estimate lies above its interval, and so is not shown.
    assert!(loss.to_string().starts_with("MDL: 0.0000 to ") && loss.to_string().ends_with(" dB (95 %)"), "{loss}");
}
