//! Stokes identities and linear algebra, against explicit matrices.

use approx::assert_abs_diff_eq as close;
use ndarray::{Array1, Array2, Axis, ShapeBuilder, s};
use proptest::prelude::*;
use stokes_core::strategies::{hermitian, jones_vector, launch_set, modes, unitary};
use stokes_core::*;

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn identities_hold((a, b, t, u) in modes(6).prop_flat_map(|n| (jones_vector(n), jones_vector(n), hermitian(n), unitary(n)))) {
        let (n, c) = (a.len(), normalization(a.len()).unwrap());
        let stokes = jones_to_stokes(&a).unwrap();
        let naive: Array1<f64> = gell_mann::basis(n).unwrap().iter().map(|l| c * jones::inner(&a, &l.dot(&a)).unwrap().re).collect();
        close!(stokes, naive, epsilon = 1e-13);
        close!(stokes.dot(&stokes), 1.0, epsilon = 1e-13);
        close!(stokes.dot(&jones_to_stokes(&b).unwrap()), stokes_inner_product(&a, &b).unwrap(), epsilon = 1e-13);
        close!(operator::from_stokes(1.0 / n as f64, &stokes).unwrap(), jones::projector(&a).unwrap(), epsilon = 1e-13);
        close!(jones::inner(&a, &stokes_to_jones(&stokes).unwrap()).unwrap().norm(), 1.0, epsilon = 1e-13);
        let (mean, vector) = operator::to_stokes(&t).unwrap();
        close!(mean + vector.dot(&stokes) / (2.0 * c * c), jones::inner(&a, &t.dot(&a)).unwrap().re, epsilon = 1e-13);
        let general = t.dot(&u);
        let (mean, vector) = operator::to_complex_stokes(&general).unwrap();
        close!(operator::from_complex_stokes(mean, &vector).unwrap(), general, epsilon = 1e-13);
        close!(stokes_rotation(&u).unwrap().dot(&stokes), jones_to_stokes(&u.dot(&a)).unwrap(), epsilon = 1e-12);
        close!(jones_to_stokes_batch(&u).unwrap().sum_axis(Axis(0)), Array1::zeros(n * n - 1), epsilon = 1e-12);
        prop_assert_eq!(gell_mann::from_physics_order(&gell_mann::to_physics_order(&stokes).unwrap()).unwrap(), stokes);
    }

    #[test]
    fn cost_ignores_a_common_unitary_and_each_phase((set, u) in modes(4).prop_flat_map(|n| (launch_set(n, 0), unitary(n)))) {
        let cost = set.cost().unwrap();
        let phased = Array2::from_shape_fn(set.states().dim(), |(j, k)| set.states()[[j, k]] * Complex64::cis(j as f64));
        let values = set.singular_values().unwrap();
        for other in [set.transformed(&u).unwrap().cost().unwrap(), LaunchSet::new(phased).unwrap().cost().unwrap(), values.powi(-2).sum()] {
            close!(other / cost, 1.0, epsilon = 1e-8);
        }
        close!(set.condition_number().unwrap() * values[values.len() - 1] / values[0], 1.0, epsilon = 1e-8);
        close!(set.log_volume().unwrap(), values.ln().sum(), epsilon = 1e-8);
        prop_assert_eq!(serde_json::from_str::<LaunchSet>(&serde_json::to_string(&set).unwrap()).unwrap(), set);
    }
}

#[test]
fn conventions_and_refusals() {
    assert_eq!(gell_mann::physics_order(3).unwrap(), [2, 3, 0, 4, 5, 6, 7, 1]);
    let opposite = -jones_to_stokes(&[Complex64::ONE, Complex64::ZERO, Complex64::ZERO]).unwrap();
    assert!(matches!(stokes_to_jones(&opposite), Err(Error::NotAState { .. })));
    close!(nearest_state(&opposite).unwrap().1, 1.0, epsilon = 1e-12);
    assert!(matches!(jones_to_stokes(&[Complex64::ONE; 2]), Err(Error::NotUnit { .. })));
    assert!(matches!(LaunchSet::normalized(Array2::ones((3, 2))).unwrap().cost(), Err(Error::SingularSet { .. })));
    assert!(serde_json::from_str::<LaunchSet>(r#"{"states": [[[2, 0], [0, 0]]]}"#).is_err());
}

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
fn fast_maps_and_spectra_match_the_dense_ones() {
    for n in [3, 6, 21] {
        let sets = [
            special_sets::optimal(n),
            special_sets::full_sic(n),
            special_sets::chirp(n),
            special_sets::yang_nolan(n),
            special_sets::random(n, 1),
        ];
        let structures = [
            Structure::WeylHeisenberg,
            Structure::WeylHeisenberg,
            Structure::Chirp,
            Structure::Sparse,
            Structure::General,
        ];
        for (set, structure) in sets.map(|set| set.unwrap()).iter().zip(structures) {
            let (map, dense) = (CoefficientMap::new(set), jones_to_stokes_batch(set.all_states()).unwrap());
            assert_eq!(map.structure(), structure);
            let wave = |length| Array1::from_shape_fn(length, |k| ((k * k) as f64).sin());
            close!(map.apply(&wave(dense.ncols())).unwrap(), dense.dot(&wave(dense.ncols())), epsilon = 1e-11);
            close!(
                map.apply_transpose(&wave(dense.nrows())).unwrap(),
                dense.t().dot(&wave(dense.nrows())),
                epsilon = 1e-11
            );
            close!(
                map.in_single_precision().apply(&wave(dense.ncols())).unwrap(),
                dense.dot(&wave(dense.ncols())),
                epsilon = 1e-5
            );
            let reversed = LaunchSet::new(set.states().slice(s![..;-1, ..]).to_owned()).unwrap();
            close!(reversed.cost().unwrap() / set.cost().unwrap(), 1.0, epsilon = 1e-6);
        }
    }
}

#[test]
fn eigenvectors_of_every_small_order_and_awkward_spectrum() {
    let mut rng = stokes_core::random::seeded(5, 0);
    let spectra: [fn(usize) -> f64; 5] =
        [|k| (k as f64).sin(), |k| (k / 3) as f64, |k| 0.01_f64.powi(k as i32), |k| f64::from(k == 1), |_| 0.0];
    for (order, spectrum) in (2..=34).flat_map(|order| spectra.map(|spectrum| (order, spectrum))) {
        for basis in [stokes_core::random::unitary(order, &mut rng).unwrap(), ndarray::Array2::eye(order)] {
            let mut expected: Vec<f64> = (0..order).map(spectrum).collect();
            let matrix = linalg::compose(&basis, expected.clone()).unwrap();
            expected.sort_by(f64::total_cmp);
            let (values, vectors) = linalg::hermitian_eigen(&matrix).unwrap();
            close!(values, Array1::from(expected), epsilon = 1e-12);
            close!(matrix.dot(&vectors), &vectors * &values, epsilon = 1e-12);
            close!(linalg::adjoint(&vectors).dot(&vectors), ndarray::Array2::eye(order), epsilon = 1e-13);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn every_fast_map_equals_the_plain_one_and_needs_its_whole_structure(
        modes in 2_usize..14,
        kind in 0..6,
        filter in 0.2..3.0,
        seed: u64,
    ) {
        use stokes_core::{random, weyl_heisenberg};
        let mut rng = random::seeded(seed, 0);
        let fiducial = random::state(modes, &mut rng)?;
        let orbit = weyl_heisenberg::orbit(&fiducial, filter)?;
        let references = weyl_heisenberg::reference_basis(&fiducial)?;
        let without_fiducial = LaunchSet::new(orbit.slice(s![1.., ..]).to_owned())?;
        let set = match kind {
            0 => LaunchSet::new(orbit)?,
            1 => LaunchSet::new(orbit)?.with_references(&references)?,
            2 => without_fiducial.with_references(&references)?,
            3 => without_fiducial.with_references(references.slice(s![..1, ..]))?,
            4 => special_sets::chirp(modes)?.with_references(&references)?,
            _ => special_sets::yang_nolan(modes)?,
        };
        let (fast, plain) = (CoefficientMap::new(&set), jones_to_stokes_batch(set.all_states())?);
        prop_assert_ne!(fast.structure(), Structure::General);
        let [vector, weights] = [set.dimension(), set.shots()].map(|n| Array1::from_shape_simple_fn(n, || random::normal(&mut rng)));
        close!(fast.apply(&vector)?, plain.dot(&vector), epsilon = 1e-12);
        close!(fast.apply_transpose(&weights)?, plain.t().dot(&weights), epsilon = 1e-12);

        let mut nudged = set.states().to_owned();
        nudged.row_mut(set.launch_count() - 1).scaled_add(1e-10.into(), &random::state(modes, &mut rng)?);
        let structure = LaunchSet::normalized(nudged)?.with_references(set.references())?.structure();
        prop_assert_eq!(structure, if modes == 2 { Structure::Sparse } else { Structure::General });
    }
}
