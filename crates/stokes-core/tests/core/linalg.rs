//! Factorizations, by their residuals.

use approx::assert_abs_diff_eq as close;
use ndarray::{Array1, Array2, ShapeBuilder, s};
use stokes_core::{Complex64, Error, linalg, random};

#[test]
fn factorizations_have_small_residuals_in_every_layout() {
    for n in [2, 32, 33, 34] {
        let u = random::unitary(n, &mut random::seeded(1, 0)).unwrap();
        let levels = Array1::from_shape_fn(n, |k| (1 + k / 3) as f64);
        let a = linalg::compose(&u, levels.clone()).unwrap();
        let fortran = Array2::from_shape_fn((n, n).f(), |index| a[index]);
        let wide = Array2::from_shape_fn((n, 2 * n), |(j, k)| a[[j, k / 2]]);
        for view in [a.view(), fortran.view(), wide.slice(s![.., ..;2])] {
            let (values, vectors) = linalg::hermitian_eigen(view).unwrap();
            close!(values, levels, epsilon = 1e-11);
            close!(linalg::compose(&vectors, values).unwrap(), a, epsilon = 1e-11);
            let (values, vectors) = linalg::complex_eigen(view).unwrap();
            close!(a.dot(&vectors), &vectors * &values, epsilon = 1e-10);
            close!(linalg::complex_inverse(view).unwrap().dot(&a), Array2::eye(n), epsilon = 1e-11);
            close!(linalg::complex_singular_values(view).unwrap()[0], levels[n - 1], epsilon = 1e-11);
        }
    }
}

#[test]
fn eigenvectors_of_every_small_order_and_awkward_spectrum() {
    let mut rng = random::seeded(5, 0);
    let spectra: [fn(usize) -> f64; 5] =
        [|k| (k as f64).sin(), |k| (k / 3) as f64, |k| 0.01_f64.powi(k as i32), |k| f64::from(k == 1), |_| 0.0];
    for (order, spectrum) in (2..=34).flat_map(|order| spectra.map(|spectrum| (order, spectrum))) {
        for basis in [random::unitary(order, &mut rng).unwrap(), Array2::eye(order)] {
            let mut expected: Vec<f64> = (0..order).map(spectrum).collect();
            let matrix = linalg::compose(&basis, expected.clone()).unwrap();
            expected.sort_by(f64::total_cmp);
            let (values, vectors) = linalg::hermitian_eigen(&matrix).unwrap();
            close!(values, Array1::from(expected), epsilon = 1e-12);
            close!(matrix.dot(&vectors), &vectors * &values, epsilon = 1e-12);
            close!(linalg::adjoint(&vectors).dot(&vectors), Array2::eye(order), epsilon = 1e-13);
        }
    }
}

#[test]
fn eigenpairs_and_inverses_of_matrices_that_are_not_normal() {
    let mut rng = random::seeded(6, 0);
    let spectra: [fn(f64) -> Complex64; 3] = [
        |k| Complex64::new(k + 1.0, k.sin()),
        |k| Complex64::new((k / 3.0).floor() + 1.0, 0.1),
        |k| Complex64::cis(0.09 * k + 3.3),
    ];
    for (order, spectrum) in (2..=34).flat_map(|order| spectra.map(|spectrum| (order, spectrum))) {
        let [left, right] = [(); 2].map(|()| random::unitary(order, &mut rng).unwrap());
        let gains = Array1::linspace(1.0, 5.0, order);
        let (basis, dual) = ((&left * &gains).dot(&right), linalg::adjoint(&(&left / &gains).dot(&right)));
        let expected = Array1::from_shape_fn(order, |k| spectrum(k as f64));
        for unit in [1e-200, 1.0, 1e200] {
            let matrix = (&basis * &expected).dot(&dual) * unit;
            let (values, vectors) = linalg::complex_eigen(&matrix).unwrap();
            close!(values / unit, expected, epsilon = 1e-11);
            // Equal eigenvalues must still get independent vectors.
            let rebuilt = (&vectors * &expected).dot(&linalg::complex_inverse(&vectors).unwrap());
            close!(rebuilt, &matrix / unit, epsilon = 1e-9);
            close!(linalg::complex_inverse(&matrix).unwrap() * unit, (&basis / &expected).dot(&dual), epsilon = 1e-11);
        }
    }
}

#[test]
fn a_cycle_and_a_singular_matrix_are_no_trap() {
    for order in [2, 3, 8, 32] {
        // No shift from its corner moves a cyclic permutation, and its inverse needs a pivot at each step.
        let cycle = Array2::from_shape_fn((order, order), |(j, k)| Complex64::from(f64::from(j == (k + 1) % order)));
        let (values, vectors) = linalg::complex_eigen(&cycle).unwrap();
        close!(values.mapv(|value| value.powu(order as u32)), Array1::ones(order), epsilon = 1e-12);
        close!(cycle.dot(&vectors), &vectors * &values, epsilon = 1e-12);
        assert_eq!(linalg::complex_inverse(&cycle).unwrap(), cycle.t());
        let refusal = linalg::complex_inverse(&Array2::ones((order, order)));
        assert!(matches!(refusal, Err(Error::SingularMatrix { .. })));
    }
}
