//! The catalog, the closed-form optimum, and the checks of a user's own states.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use ndarray::Array2;
use special_sets::{Branch, Error, catalog, closed_form, verify};
use stokes_core::{Complex64, GramSpectrum, LaunchSet};

#[test]
fn every_catalog_overlap_is_right_by_direct_summation() {
    let sizes: Vec<usize> = (2..=128).filter(|n| n % 2 == 0 || *n < 72).collect();
    assert_eq!(catalog::entries().map(|entry| entry.modes()).collect::<Vec<_>>(), sizes);
    for n in sizes {
        let fiducial = catalog::fiducial(n).unwrap();
        let psi = fiducial.vector();
        let roots: Vec<_> = (0..n).map(|k| Complex64::cis(TAU * k as f64 / n as f64)).collect();
        for (a, b) in ndarray::indices((n, n)).into_iter().skip(1) {
            let overlap: Complex64 = (0..n).map(|k| psi[(k + a) % n].conj() * psi[k] * roots[b * k % n]).sum();
            assert_abs_diff_eq!(overlap.norm_sqr(), 1.0 / (n + 1) as f64, epsilon = 1e-12);
        }
    }
}

#[test]
fn each_branch_is_the_minimum_of_a_scan_on_its_side() {
    for modes in [2, 3, 4, 10, 11, 40, 512] {
        let pole = modes as f64 / (modes - 1) as f64;
        let cost = |branch| closed_form::optimal(modes, branch).unwrap().cost();
        for b in (1..4000).map(|step| (f64::from(step) - 0.3) / 200.0) {
            let branch = if b < pole { Branch::Attenuated } else { Branch::Amplified };
            assert!(cost(branch) <= GramSpectrum::filtered_sic(modes, b).unwrap().cost(), "{modes} modes, b = {b}");
        }
        let better = if modes <= 10 { Branch::Attenuated } else { Branch::Amplified };
        assert_eq!(cost(Branch::Best), cost(better));
    }
}

#[test]
fn the_papers_printed_set_is_the_closed_form_to_its_two_digits() {
    // Roudas, Kwapisz and Nolan's table for N = 4, in hundredths.
    #[rustfmt::skip]
    let table = [
        [18, 0, 52, -50, -7, 53, -40, -3], [14, 0, 39, 57, -6, -57, -4, 42], [18, 0, -68, 35, 2, 43, 44, 8],
        [23, 0, -51, -57, -1, -45, -1, -38], [39, 0, -24, -2, -58, 43, 4, -51], [36, 0, -5, -26, 51, -51, -52, 4],
        [34, 0, 11, -2, -64, 47, 9, 49], [34, 0, 0, 16, 52, -59, 48, -7], [45, 0, -9, 32, -4, -32, -41, -64],
        [44, 0, -46, -13, -3, 18, -62, 40], [42, 0, -6, -41, -4, -16, 52, 59], [42, 0, 36, -2, -3, 14, 60, -55],
        [66, 0, -39, 31, -31, -38, 23, 13], [69, 0, -45, -34, 29, 24, 16, -20], [69, 0, 18, -46, -41, -29, -12, -12],
    ];
    let amplitude = |(j, k): (usize, usize)| Complex64::new(table[j][2 * k].into(), table[j][2 * k + 1].into());
    let printed = LaunchSet::normalized(Array2::from_shape_fn((15, 4), amplitude)).unwrap();
    assert_abs_diff_eq!(printed.cost().unwrap(), 16.8994, epsilon = 1e-4);
    assert_abs_diff_eq!(printed.angle_range_degrees().unwrap().1, 97.1, epsilon = 0.05);
    let lost_to_rounding = printed.cost().unwrap() - special_sets::optimal(4).unwrap().cost().unwrap();
    assert!((0.0..0.01).contains(&lost_to_rounding));
}

#[test]
fn a_fault_in_a_sic_is_found_where_it_is() {
    // 144 states are more than one block of the check.
    let sic = special_sets::full_sic(12).unwrap().states().to_owned();
    assert!(verify::sic_deviation(&sic).unwrap().size() < 1e-13);

    let mut repeated = sic.clone();
    repeated.row_mut(140).assign(&sic.row(130));
    let deviation = verify::sic_deviation(&repeated).unwrap();
    assert_eq!(deviation.states(), (130, 140));
    assert_abs_diff_eq!(deviation.size(), 12.0 / 13.0, epsilon = 1e-12);

    let mut broken = sic.clone();
    broken[[5, 0]] = f64::NAN.into();
    assert_eq!(verify::sic_deviation(&broken).unwrap().size(), f64::INFINITY);
    assert!(matches!(verify::sic_deviation(sic.slice(ndarray::s![2.., ..])), Err(Error::StateCount { .. })));
}
