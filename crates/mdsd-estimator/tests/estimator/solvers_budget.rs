//! The expected errors against closed forms and Monte Carlo.

use approx::assert_abs_diff_eq as close;
use mdsd_estimator::{Estimator, crosstalk, paper_covariance, paper_mean_squared_error};
use ndarray::{Array1, Array2, Axis, array, s};
use special_sets::Groups;
use stokes_core::{Complex64, LaunchSet, jones, linalg, operator, random};

use crate::noisy;

#[test]
fn the_papers_covariance_inverts_the_coefficient_matrix() {
    // At N = 2, 4C⁴ = 4. These Stokes vectors are x, (x + y)/√2 and z, so S⁻¹ has the row (−1, √2, 0).
    let angle = std::f64::consts::FRAC_PI_8;
    let real = |x: f64| Complex64::from(x);
    let states = array![[real(1.0), real(0.0)], [real(angle.cos()), real(angle.sin())], [real(1.0), Complex64::I]];
    let set = LaunchSet::normalized(states).unwrap();
    let expected = array![[1.0, -1.0, 0.0], [-1.0, 3.0, 0.0], [0.0, 0.0, 1.0]] * 4.0 * 0.09;
    close!(paper_covariance(&set, 0.3).unwrap(), expected, epsilon = 1e-13);
    close!(paper_mean_squared_error(&set, 0.3).unwrap(), 1.8, epsilon = 1e-13);
}

#[test]
fn the_covariance_has_its_entries_off_the_diagonal() {
    // With S = I the two-step vector is 2(y − τ₀), and τ₀ has the variance σ²/2 in every component.
    let set = crosstalk::polarization_example(0.0).unwrap();
    let covariance = Estimator::two_step(&set).unwrap().with_sigma(0.5).unwrap().covariance().unwrap();
    close!(covariance, Array2::eye(3) + 0.5, epsilon = 1e-13);

    const TRIALS: usize = 20_000;
    let set = special_sets::yang_nolan(3).unwrap();
    let estimator = Estimator::new(&set).unwrap().with_sigma(1.0).unwrap();
    let noise = noisy(Array1::zeros(TRIALS * set.shots()).view(), 1.0, 0);
    let fits = estimator.delays_batch(&noise.into_shape_with_order((TRIALS, set.shots())).unwrap()).unwrap();
    let vectors = Vec::from_iter(fits.iter().map(|fit| fit.md_vector()));
    let vectors = ndarray::stack(Axis(1), &Vec::from_iter(vectors.iter().map(|vector| vector.view()))).unwrap();
    let stated = estimator.covariance().unwrap();
    let errors = stated.diag().sqrt();
    let scale = &errors.view().insert_axis(Axis(1)) * &errors;
    assert!((&stated / &scale - Array2::<f64>::eye(8)).iter().any(|correlation| correlation.abs() > 0.25));
    let sampled = linalg::gram(&vectors).unwrap() / TRIALS as f64;
    close!(sampled / &scale, stated / &scale, epsilon = 4.0 * (2.0 / TRIALS as f64).sqrt());
}

#[test]
fn a_full_sic_has_the_closed_form_error_and_repeats() {
    // Each of the N² − 1 components has the variance 4C⁴σ²(N² − 1)/N², which leaves a DMGD σ²(N² − 1)/N².
    for modes in [2, 5, 9] {
        let estimator = Estimator::new(&special_sets::full_sic(modes).unwrap()).unwrap();
        let budget = estimator.with_sigma(0.2).unwrap().budget().unwrap();
        let error = 0.2 * (1.0 - 1.0 / (modes * modes) as f64).sqrt();
        close!(budget.dmgd_error(), error, epsilon = 1e-12);
        let repeats = [2.0, 0.51, 0.49].map(|share| budget.repeats_for_dmgd_error(share * error).unwrap());
        assert_eq!(repeats, [1, 4, 5]);
    }
}

#[test]
fn the_dmgd_error_is_the_scatter_along_random_modes() {
    const TRIALS: u64 = 6000;
    for sizes in [vec![4], vec![1, 2, 4]] {
        let set = Groups::new(sizes.clone()).unwrap().kind(special_sets::Kind::YangNolan).build().unwrap();
        let estimator = Estimator::builder(&set).groups(sizes.clone()).build().unwrap().with_sigma(0.1).unwrap();
        let mut rng = random::seeded(1, 0);
        let mut squares = 0.0;
        for trial in 0..TRIALS {
            let noise = noisy(Array1::zeros(set.shots()).view(), 0.1, trial);
            let error = estimator.delays(&noise).unwrap().differential_operator();
            let mut modes = Array2::zeros(error.dim());
            let mut start = 0;
            for &size in &sizes {
                for mut mode in modes.slice_mut(s![start..start + size, start..start + size]).outer_iter_mut() {
                    let amplitudes = Array1::from_shape_simple_fn(size, || random::complex_normal(&mut rng));
                    mode.assign(&jones::normalize(&amplitudes).unwrap());
                }
                start += size;
            }
            squares += operator::expectations(&error, &modes).unwrap().pow2().mean().unwrap();
        }
        let ratio = (squares / TRIALS as f64).sqrt() / estimator.budget().unwrap().dmgd_error();
        close!(ratio, 1.0, epsilon = 0.025);
    }
}
