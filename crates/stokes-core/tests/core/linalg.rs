//! Factorizations, by their residuals.

use approx::assert_abs_diff_eq as close;
use ndarray::{Array1, Array2, ShapeBuilder, s};
use stokes_core::{linalg, random};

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
