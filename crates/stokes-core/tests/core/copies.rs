//! Turned copies: what they keep, how they are recognized, and their maps.

use stokes_core::ndarray::{Array1, Array2, Axis, s};
use stokes_core::{CoefficientMap, Complex64, Error, LaunchSet, Structure, jones, linalg, random, weyl_heisenberg};

fn orbit(modes: usize) -> LaunchSet {
    let fiducial = random::state(modes, &mut random::seeded(1, 0)).unwrap();
    LaunchSet::new(weyl_heisenberg::orbit(&fiducial, 1.0).unwrap()).unwrap()
}

fn sorted_powers(set: &LaunchSet, row: usize) -> Array1<f64> {
    let mut powers: Vec<f64> = set.all_states().row(row).iter().map(Complex64::norm_sqr).collect();
    powers.sort_by(f64::total_cmp);
    powers.into()
}

fn largest(differences: impl IntoIterator<Item = f64>) -> f64 {
    differences.into_iter().map(f64::abs).fold(0.0, f64::max)
}

#[test]
fn each_copy_is_the_original_under_a_unitary_that_keeps_the_modes_powers() {
    let set = orbit(5).with_eigenmode_references().unwrap();
    let thrice = set.with_copies(3, 7).unwrap();
    assert_eq!((thrice.launch_count(), thrice.shots()), (75, 90));
    let copies = thrice.copies().unwrap();
    assert_eq!((copies.count(), copies.original()), (3, &set));
    for (copy, unitary) in copies.unitaries().iter().enumerate() {
        let turned = linalg::complex_product(set.states(), unitary.t()).unwrap();
        assert!(
            largest((turned - thrice.states().slice(s![25 * copy..25 * (copy + 1), ..])).mapv(Complex64::norm)) < 1e-13
        );
        assert!(largest(sorted_powers(&thrice, 25 * copy + 3) - sorted_powers(&set, 3)) < 1e-15);
    }
    // The eigenmodes come back as themselves, and no other state does.
    let firsts = thrice.first_occurrences();
    assert!(firsts[..80].iter().copied().eq(0..80) && firsts[80..].iter().all(|first| (75..80).contains(first)));
    assert_ne!(thrice, set.with_copies(3, 8).unwrap());
}

#[test]
fn the_copies_of_a_tetrahedron_keep_their_distance() {
    let z = 1.0 / 3_f64.sqrt();
    let fiducial = [
        Complex64::from(((1.0 + z) / 2.0).sqrt()),
        Complex64::from_polar(((1.0 - z) / 2.0).sqrt(), 0.25 * std::f64::consts::PI),
    ];
    let set = LaunchSet::new(weyl_heisenberg::orbit(&fiducial, 1.0).unwrap()).unwrap();
    for seed in 0..8 {
        let twice = set.with_copies(2, seed).unwrap();
        let overlap = |pair: usize| {
            jones::inner(twice.states().row(pair / 4), twice.states().row(4 + pair % 4)).unwrap().norm_sqr()
        };
        assert!(largest((0..16).map(overlap)) < 0.93);
    }
}

#[test]
fn changed_copies_are_not_recognized_and_bad_counts_are_refused() {
    let set = orbit(4);
    let twice = set.with_copies(2, 0).unwrap();
    let mut nudged = twice.all_states().to_owned();
    nudged[[20, 1]] += 1e-9;
    let swapped = twice.all_states().select(Axis(0), &(0..30).chain([31, 30]).collect::<Vec<_>>());
    let random: Array2<Complex64> = random::states(4, 32, &mut random::seeded(2, 0)).unwrap();
    assert!([nudged, swapped, random].into_iter().all(|rows| LaunchSet::normalized(rows).unwrap().copies().is_none()));
    assert_eq!(set.with_copies(1, 0).unwrap(), set);
    assert!(matches!(set.with_copies(0, 0), Err(Error::Parameter { .. })));
    assert!(matches!(set.with_copies(usize::MAX, 0), Err(Error::StateCount { .. })));
}

#[test]
fn their_maps_take_the_originals_kernel_and_equal_the_matrix_products() {
    let mut rng = random::seeded(3, 0);
    for set in [orbit(6), orbit(5).with_eigenmode_references().unwrap()] {
        let set = set.with_copies(3, 1).unwrap();
        let [fast, plain] = [CoefficientMap::new(&set), CoefficientMap::general(&set)];
        assert_eq!(fast.structure(), Structure::WeylHeisenberg);
        let [vector, weights] = [set.dimension(), set.shots()]
            .map(|length| Array1::from_shape_simple_fn(length, || random::normal(&mut rng)));
        assert!(largest(fast.apply(&vector).unwrap() - plain.apply(&vector).unwrap()) < 1e-12);
        assert!(largest(fast.apply_transpose(&weights).unwrap() - plain.apply_transpose(&weights).unwrap()) < 1e-12);
    }
}
