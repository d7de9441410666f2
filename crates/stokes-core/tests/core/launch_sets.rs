//! Figures of merit, mode groups and serialization.

use approx::assert_abs_diff_eq as close;
use ndarray::{Array2, Axis, s};
use proptest::prelude::*;
use special_sets::{Groups, Kind};
use stokes_core::strategies::{launch_set, modes, unitary};
use stokes_core::*;

use crate::{rounded, shuffled};

proptest! {
    #![proptest_config(crate::seeded_cases(48))]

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
fn singular_and_unnormalized_sets_are_refused() {
    assert!(matches!(LaunchSet::normalized(Array2::ones((3, 2))).unwrap().cost(), Err(Error::SingularSet { .. })));
    assert!(serde_json::from_str::<LaunchSet>(r#"{"states": [[[2, 0], [0, 0]]]}"#).is_err());
}

#[test]
fn a_set_survives_json_with_its_structure() {
    for kind in Kind::all() {
        let set = kind.build(7, 1).unwrap();
        let copy: LaunchSet = serde_json::from_str(&serde_json::to_string(&set).unwrap()).unwrap();
        assert_eq!(copy, set);
        assert_eq!((copy.structure(), copy.spectrum()), (set.structure(), set.spectrum()));
        let is_general = matches!(kind, Kind::Mub | Kind::Random);
        assert_eq!(copy.structure() == Structure::General, is_general, "{kind}");
    }
}

#[test]
fn sets_made_for_groups_are_recognized() {
    let layouts: [&[usize]; 5] = [&[2, 4], &[2, 4, 6, 8, 10], &[1, 3, 1], &[1, 2], &[5, 1, 1]];
    for (sizes, kind) in
        layouts.into_iter().flat_map(|sizes| [Kind::Auto, Kind::YangNolan, Kind::Chirp].map(|kind| (sizes, kind)))
    {
        let groups = Groups::new(sizes.to_vec()).unwrap().kind(kind);
        let modes = groups.modes();
        for groups in [groups.clone(), groups.clone().checks(0), groups.checks(40)] {
            let set = groups.build().unwrap();
            let appended = set.clone().with_references(&random::unitary(modes, &mut random::seeded(1, 0)).unwrap());
            for set in [rounded(&shuffled(&set, 1), 6), appended.unwrap(), set] {
                assert_eq!(set.mode_groups().as_deref(), Some(sizes), "{kind}");
            }
        }
    }
    assert_eq!(Groups::new([1, 1, 1]).unwrap().build().unwrap().mode_groups(), Some(vec![1, 1, 1]));
}

#[test]
fn no_set_for_the_whole_fiber_is_taken_for_groups() {
    for (modes, kind) in [2, 3, 4, 5, 8].into_iter().flat_map(|modes| Kind::all().map(move |kind| (modes, kind))) {
        let set = kind.build(modes, 1).unwrap();
        assert_eq!(set.mode_groups(), None, "{kind} {modes}");
        assert_eq!(LaunchSet::new(set.all_states().to_owned()).unwrap().mode_groups(), None, "{kind} {modes}");
        for seed in 0..20 {
            let all = shuffled(&set, seed);
            for kept in 1..set.launch_count() {
                let part = LaunchSet::new(all.states().slice(s![..kept, ..]).to_owned()).unwrap();
                // Eigenmodes alone are a set for groups of one mode.
                let is_eigenmodes = part.states().iter().filter(|z| z.norm() > 0.0).count() == kept;
                let groups = part.with_references(set.references()).unwrap().mode_groups();
                assert!(groups.is_none() || is_eigenmodes, "{kind} {modes} {kept}: {groups:?}");
            }
        }
    }
}

#[test]
fn a_shuffled_sic_has_its_closed_form_and_a_small_rounded_one_its_own_figures() {
    for kind in [Kind::FullSic, Kind::Sic, Kind::Optimal] {
        let exact = kind.build(9, 0).unwrap();
        assert_eq!(shuffled(&exact, 1).figures_accuracy().unwrap(), 0.0);
        close!(shuffled(&exact, 1).cost().unwrap() / exact.cost().unwrap(), 1.0, epsilon = 1e-11);
        let set = rounded(&exact, 4);
        assert_eq!(set.figures_accuracy().unwrap(), 0.0);
        close!(set.cost().unwrap() / set.singular_values().unwrap().powi(-2).sum(), 1.0, epsilon = 1e-11);
    }
}

#[test]
#[ignore = "factorizes sets of 50 modes"]
fn a_large_rounded_sic_has_its_figures_to_the_stated_accuracy() {
    for (kind, decimals) in [(Kind::FullSic, 5), (Kind::Optimal, 6)] {
        let set = rounded(&shuffled(&kind.build(50, 0).unwrap(), 1), decimals);
        let accuracy = set.figures_accuracy().unwrap();
        assert!(accuracy > 0.0 && accuracy < 1e-2, "{accuracy}");
        // A common unitary keeps the figures, and hides the structure.
        let dense = set.transformed(&random::unitary(50, &mut random::seeded(1, 0)).unwrap()).unwrap();
        assert_eq!(dense.figures_accuracy().unwrap(), 0.0);
        close!(set.cost().unwrap() / dense.cost().unwrap(), 1.0, epsilon = accuracy);
        close!(set.condition_number().unwrap() / dense.condition_number().unwrap(), 1.0, epsilon = accuracy);
        close!(set.log_volume().unwrap(), dense.log_volume().unwrap(), epsilon = 0.5 * 2499.0 * accuracy);
    }
}

#[test]
fn the_sic_inverse_is_the_inverse_of_the_readings() {
    for (modes, filter) in [4, 5, 8, 12].into_iter().flat_map(|modes| [0.3, 1.0, 2.5].map(|filter| (modes, filter))) {
        let mut rng = random::seeded(1, 0);
        let exact = special_sets::catalog::fiducial(modes).unwrap().filtered(filter).unwrap();
        let truth = random::hermitian(modes, &mut rng).unwrap();
        let others = random::states(modes, 3, &mut rng).unwrap();
        for (set, tolerance) in [(shuffled(&exact, 2), 1e-12), (rounded(&exact, 6), 1e-4), (exact, 1e-12)] {
            let inverse = SicInverse::new(&set).unwrap();
            assert!(inverse.deviation() < tolerance);
            let readings = operator::expectations(&truth, set.all_states()).unwrap().select(Axis(0), inverse.states());
            let (mean, vector) = inverse.apply(&readings).unwrap();
            close!(operator::from_stokes(mean, &vector).unwrap(), truth, epsilon = 10.0 * tolerance);

            let rights = random::states(modes, 3, &mut rng).unwrap().reversed_axes();
            for rights in [linalg::adjoint(&others), rights] {
                let expected = others.dot(&truth).dot(&rights).diag().to_owned();
                let derivatives = inverse.product_derivatives(&others, &rights).unwrap();
                close!(derivatives.dot(&readings.mapv(Complex64::from)), expected, epsilon = 10.0 * tolerance);
            }
            assert!(matches!(inverse.product_derivatives(&others, &others), Err(stokes_core::Error::Shape { .. })));

            let mut influence = Array2::zeros((3, modes * modes));
            for (mut row, state) in influence.outer_iter_mut().zip(others.outer_iter()) {
                let on_vector = jones_to_stokes(state).unwrap() * (1.0 - 1.0 / modes as f64);
                row.assign(&inverse.apply_transpose(1.0, &on_vector).unwrap());
                close!(row.dot(&readings), mean + on_vector.dot(&vector), epsilon = 1e-12);
            }
            close!(
                inverse.expectation_covariance(&others).unwrap(),
                influence.dot(&influence.t()),
                epsilon = tolerance
            );
        }
    }
}

#[test]
fn the_sic_inverse_needs_every_state_of_a_sic() {
    let mut rng = random::seeded(1, 0);
    let orbit = weyl_heisenberg::orbit(&random::state(8, &mut rng).unwrap(), 1.0).unwrap();
    let sic = special_sets::full_sic(8).unwrap().states().to_owned();
    let mut repeated = sic.clone();
    repeated.row_mut(20).assign(&sic.row(21));
    let mut moved = sic.clone();
    moved.row_mut(63).scaled_add(0.01.into(), &random::state(8, &mut rng).unwrap());
    for states in [orbit, repeated, moved, random::states(8, 70, &mut rng).unwrap()] {
        assert!(SicInverse::new(&LaunchSet::normalized(states).unwrap()).is_none());
    }
}

#[test]
fn every_small_catalog_set_is_found_after_shuffling_and_rounding() {
    for (modes, kind) in (4..=32).flat_map(|modes| [Kind::FullSic, Kind::Sic, Kind::Optimal].map(|kind| (modes, kind)))
    {
        let set = kind.build(modes, 0).unwrap();
        let without_roles = LaunchSet::new(set.all_states().to_owned()).unwrap();
        for set in [rounded(&shuffled(&without_roles, 1), 5), without_roles] {
            assert!(SicInverse::new(&set).is_some(), "{kind} {modes}");
        }
    }
}
