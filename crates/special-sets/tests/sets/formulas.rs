//! Yang and Nolan's set, the chirps and the mutually unbiased bases.

use std::f64::consts::FRAC_1_SQRT_2;

use approx::assert_abs_diff_eq;
use ndarray::{Array2, array, s};
use special_sets::{Error, closed_form, mutually_unbiased_bases, verify};
use stokes_core::Complex64;

const ONE: Complex64 = Complex64::ONE;
const ZERO: Complex64 = Complex64::ZERO;
const I: Complex64 = Complex64::I;

#[test]
fn yang_and_nolans_set_has_its_states_and_penalty() {
    let superpositions =
        array![[ONE, ONE, ZERO], [ONE, ZERO, ONE], [ZERO, ONE, ONE], [ONE, I, ZERO], [ONE, ZERO, I], [ZERO, ONE, I]];
    let set = special_sets::yang_nolan(3).unwrap();
    assert_eq!(set.states().slice(s![..2, ..]), Array2::eye(3).slice(s![..2, ..]));
    assert_eq!(set.states().slice(s![2.., ..]), superpositions * FRAC_1_SQRT_2);
    assert_abs_diff_eq!(special_sets::yang_nolan(30).unwrap().penalty_db().unwrap(), 5.657971, epsilon = 1e-6);
}

#[test]
fn the_chirps_of_a_prime_are_unbiased_bases() {
    assert!(verify::mub_deviation(special_sets::chirp(7).unwrap().states(), 7).unwrap().size() < 1e-14);
    assert_abs_diff_eq!(special_sets::chirp(6).unwrap().penalty_per_shot_db().unwrap(), 0.0507, epsilon = 1e-4);
}

#[test]
fn the_bases_of_two_modes_are_the_poincare_axes() {
    let bases = mutually_unbiased_bases(2).unwrap();
    let linear_and_circular = array![[[ONE, ONE], [ONE, -ONE]], [[ONE, I], [ONE, -I]]] * FRAC_1_SQRT_2;
    assert_eq!(bases.slice(s![0, .., ..]), Array2::eye(2));
    assert!((linear_and_circular - bases.slice(s![1.., .., ..])).iter().all(|z| z.norm() < 1e-15));
}

#[test]
fn every_overlap_of_the_bases_is_right_by_direct_summation() {
    for modes in [2, 3, 4, 5, 7, 8, 9, 16, 25, 27, 32] {
        let bases = mutually_unbiased_bases(modes).unwrap();
        assert_eq!(bases.dim(), (modes + 1, modes, modes));
        for (j, left) in bases.rows().into_iter().enumerate() {
            for (k, right) in bases.rows().into_iter().enumerate().take(j + 1) {
                let overlap: Complex64 = left.iter().zip(right).map(|(a, b)| a.conj() * b).sum();
                let expected = if j / modes == k / modes { f64::from(j == k) } else { 1.0 / modes as f64 };
                assert_abs_diff_eq!(overlap.norm_sqr(), expected, epsilon = 1e-13);
            }
        }
    }
}

#[test]
fn the_papers_selection_of_the_bases_has_its_penalty_and_volume() {
    for modes in [2, 4, 7, 8, 9, 16, 25, 27, 32] {
        let set = special_sets::mub(modes).unwrap();
        assert_abs_diff_eq!(set.penalty().unwrap(), 2.0 * (modes - 1) as f64 / modes as f64, epsilon = 1e-9);
        assert_abs_diff_eq!(set.log_volume().unwrap(), closed_form::mub(modes).unwrap().log_volume(), epsilon = 1e-8);
        assert!(verify::mub_deviation(set.states(), modes - 1).unwrap().size() < 1e-13);
    }
    assert!(matches!(special_sets::mub(30), Err(Error::NotPrimePower { below: 29, above: 31, .. })));
}
