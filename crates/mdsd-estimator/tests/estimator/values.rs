//! The values of single results, against closed forms and the fiber's own matrices.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Channel, Fiber};
use mdsd_estimator::*;
use ndarray::{Array1, array};
use stokes_core::{Complex64, jones, linalg};

use crate::{CARRIER, noisy};

#[test]
fn a_polarizer_has_its_textbook_mdl_vector_and_axes() {
    // It passes 1 of right-circular light and 0.25 of left: W = 0.625 (I + 0.6 σy), and Γ is twice that 0.6.
    let set = crosstalk::polarization_example(0.0).unwrap();
    let loss = Estimator::new(&set).unwrap().powers(&[0.625, 0.625, 1.0, 0.625, 0.625]).unwrap();
    close!(loss.mdl_vector().unwrap(), array![0.0, 0.0, 1.2], epsilon = 1e-14);
    close!(loss.transmissions(), array![0.25, 1.0], epsilon = 1e-14);
    for (mode, hand) in loss.loss().unwrap().attenuation_modes().outer_iter().zip([-1.0, 1.0]) {
        let circular = array![Complex64::ONE, hand * Complex64::I] / 2.0_f64.sqrt();
        close!(jones::inner(mode, &circular).unwrap().norm(), 1.0, epsilon = 1e-14);
    }
}

#[test]
fn complex_delays_are_the_eigenvalues_of_the_fibers_operator() {
    let set = special_sets::full_sic(4).unwrap();
    let fiber = Fiber::builder(4).section_mdl_db(0.5).common_delay_ps(7.0).build().unwrap();
    let grid = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|step| CARRIER + 1e-4 * step);
    // A common gain e^{2aω} in power adds ia to every eigenvalue.
    let slope_ps = 3.0;
    let fits = grid.map(|frequency| {
        let readings = fiber.readings(frequency, set.all_states()).unwrap();
        let gain = (2.0 * slope_ps * std::f64::consts::TAU * (frequency - CARRIER)).exp();
        Estimator::new(&set).unwrap().pulses(readings.delays_ps(), &(&readings.powers() * gain)).unwrap()
    });
    let modes = Sweep::one_pass(&grid, &fits).unwrap().points()[2].clone();
    let (eigenvalues, _) = linalg::complex_eigen(fiber.truth(CARRIER).unwrap().operator()).unwrap();
    let mean = eigenvalues.sum() / 4.0;
    assert!(eigenvalues.iter().any(|z| z.im.abs() > 0.1));
    close!(modes.complex_delays(), eigenvalues - mean, epsilon = 1e-6);
    close!(modes.complex_mean_delay(), Complex64::new(7.0, slope_ps), epsilon = 1e-6);
}

#[test]
fn the_noise_of_two_passes_is_their_rms_difference_over_root_two() {
    let set = special_sets::full_sic(3).unwrap();
    let delays = noisy(Array1::zeros(18).view(), 0.5, 0);
    let estimator = Estimator::builder(&set).schedule((0..9).chain(0..9)).build().unwrap();
    let noise = estimator.delays(&delays).unwrap().fit().noise();
    let mdsd_estimator::estimator::Noise::FromResiduals { sigma, degrees_of_freedom: 9, .. } = noise else {
        panic!("{noise:?}")
    };
    close!(sigma * sigma, (0..9).map(|k| (delays[k] - delays[k + 9]).powi(2) / 18.0).sum(), epsilon = 1e-12);
}

#[test]
fn a_figure_that_rounds_to_zero_has_no_sign() {
    let shown = |estimate| format!("{:.2}", Figure::new(Some(estimate), None).in_unit("ps"));
    assert_eq!([-0.004, -0.006].map(shown), ["0.00 ps", "-0.01 ps"]);
}
