//! Sets for mode groups.

use std::collections::HashSet;

use ndarray::s;
use special_sets::{Error, Groups, Kind};
use stokes_core::{Complex64, linalg};

#[test]
fn each_group_has_its_own_set_and_exact_zeros() {
    for kind in Kind::all().chain([Kind::Auto]) {
        let set = Groups::new([3, 1, 2]).unwrap().kind(kind).seed(5).checks(4).build().unwrap();
        let first = kind.build(3, 5).unwrap();
        let last = kind.build(2, 5).unwrap();
        let single = first.shots();
        let checks = single + 1 + last.shots();
        assert_eq!((set.launch_count(), set.shots()), (checks + 4, checks + 4));

        let mut expected = ndarray::Array2::zeros((checks, 6));
        expected.slice_mut(s![..single, ..3]).assign(&first.all_states());
        expected[[single, 3]] = Complex64::ONE;
        expected.slice_mut(s![single + 1.., 4..]).assign(&last.all_states());
        assert_eq!(set.states().slice(s![..checks, ..]), expected, "{kind}");
        assert!(set.states().slice(s![checks.., ..]).iter().all(|z| z.norm() > 0.0));
    }
}

#[test]
fn the_groups_states_determine_every_block() {
    let set = Groups::new([2, 1, 4]).unwrap().checks(0).build().unwrap();
    // The squared overlaps are the Gram matrix of the projectors, whose rank counts what they measure.
    let overlaps = linalg::complex_product(set.states(), &linalg::adjoint(set.states())).unwrap();
    let values = linalg::singular_values(&overlaps.mapv(|z| z.norm_sqr())).unwrap();
    assert_eq!(values.iter().filter(|&&value| value > 0.5).count(), 4 + 1 + 16);
}

#[test]
fn the_default_checks_keep_the_saving() {
    let shots = |groups: Groups| groups.build().unwrap().shots();
    assert_eq!([2, 5, 10].map(|groups| shots(Groups::graded_index(groups).unwrap())), [20 + 12, 220 + 30, 1540 + 100]);
    for kind in Kind::all() {
        let groups = Groups::new([1, 1, 3]).unwrap().kind(kind);
        assert_eq!(shots(groups.clone()) - shots(groups.clone().checks(0)), groups.check_count(), "{kind}");
    }
    assert_eq!(shots(Groups::new([2, 2]).unwrap()), 15);
    assert_eq!(shots(Groups::new([1, 1]).unwrap()), 3);
    assert_eq!(shots(Groups::new([1, 2]).unwrap().kind(Kind::Chirp)), 1 + 11 + 12);
    assert_eq!(Groups::new([4]).unwrap().build().unwrap(), special_sets::auto(4).unwrap());
}

#[test]
fn the_seed_moves_the_checks_alone() {
    let build = |seed| Groups::graded_index(2).unwrap().seed(seed).build().unwrap();
    assert_eq!(build(1), build(1));
    assert_eq!(build(1).states().slice(s![..20, ..]), build(2).states().slice(s![..20, ..]));
    assert_ne!(build(1).states().row(20), build(2).states().row(20));
}

#[test]
fn a_graded_index_fiber_names_its_lp_modes() {
    let expected = "LP01x LP01y LP11ax LP11ay LP11bx LP11by LP21ax LP21ay LP21bx LP21by LP02x LP02y \
                    LP31ax LP31ay LP31bx LP31by LP12ax LP12ay LP12bx LP12by";
    assert_eq!(Groups::graded_index(4).unwrap().mode_names().unwrap().join(" "), expected);
    let largest = Groups::graded_index(22).unwrap();
    let names = largest.mode_names().unwrap();
    assert_eq!((largest.modes(), names.len(), names.iter().collect::<HashSet<_>>().len()), (506, 506, 506));
    assert_eq!(names[110], "LP10_1ax");
    assert_eq!(Groups::new([2, 4]).unwrap().mode_names(), None);
}

#[test]
fn bad_groups_are_refused() {
    assert!(matches!(Groups::new([2, 0]), Err(Error::EmptyGroup { index: 1, .. })));
    for sizes in [&[][..], &[1], &[500, 13], &[usize::MAX, 3]] {
        assert!(matches!(Groups::new(sizes.iter().copied()), Err(Error::Core(_))), "{sizes:?}");
    }
    for groups in [0, 23, usize::MAX] {
        assert!(matches!(Groups::graded_index(groups), Err(Error::Core(_))));
    }
    let groups = Groups::new([2, 6]).unwrap();
    assert!(matches!(groups.clone().checks(usize::MAX).build(), Err(Error::Core(_))));
    assert!(matches!(groups.clone().kind(Kind::Mub).build(), Err(Error::NotPrimePower { modes: 6, .. })));
    assert!(matches!(groups.build_with(|_| special_sets::auto(2)), Err(Error::GroupSize { index: 1, .. })));
}
