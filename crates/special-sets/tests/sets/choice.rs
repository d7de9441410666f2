//! Which set to take.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use special_sets::{Error, Kind, closed_form};
use stokes_core::{LaunchSet, normalization, random};

/// The distance from the limit, by a dense factorization of the set's own states.
fn dense_above_limit_db(set: &LaunchSet) -> f64 {
    let limit = closed_form::least_squares_limit(set.modes(), set.shots()).unwrap();
    10.0 * (set.least_squares_cost().unwrap() / limit).log10()
}

#[test]
fn every_closed_form_matches_dense_computation() {
    for modes in [2, 3, 4, 5, 8, 9, 11, 13] {
        for kind in Kind::all() {
            let figures = kind.figures(modes).unwrap();
            let set = kind.build(modes, 0).unwrap();
            assert_eq!((figures.states(), figures.shots()), (set.launch_count(), set.shots()), "{kind} {modes}");
            assert_relative_eq!(figures.least_squares_cost(), set.least_squares_cost().unwrap(), max_relative = 1e-10);
            assert_abs_diff_eq!(figures.above_limit_db(), dense_above_limit_db(&set), epsilon = 1e-9);

            // In reverse order the states have no structure that would select a closed form.
            let reversed = LaunchSet::new(set.states().slice(ndarray::s![..;-1, ..]).to_owned()).unwrap();
            assert_abs_diff_eq!(figures.penalty_db(), reversed.penalty_db().unwrap(), epsilon = 1e-7);
            assert_abs_diff_eq!(figures.penalty_per_shot_db(), reversed.penalty_per_shot_db().unwrap(), epsilon = 1e-7);

            let mean_squared_error = 4.0 * normalization(modes).unwrap().powi(4) * set.least_squares_cost().unwrap();
            let error_per_shot = (mean_squared_error * set.shots() as f64).sqrt();
            assert_relative_eq!(figures.error_per_shot(), error_per_shot, max_relative = 1e-10);
        }
    }
}

#[test]
fn auto_is_at_the_limit_and_ahead_of_every_other_set() {
    for modes in 2..=512 {
        let best = Kind::Auto.figures(modes).unwrap().above_limit_db();
        assert!(best < 0.002, "{modes} modes: {best} dB");
        for other in Kind::all().filter(|&kind| kind != Kind::Random).filter_map(|kind| kind.figures(modes).ok()) {
            assert!(best <= other.above_limit_db() + 1e-12, "{modes} modes: {other:?}");
        }
    }
    for modes in [2, 3, 6, 12, 20] {
        let set = special_sets::auto(modes).unwrap();
        assert_eq!(set.shots(), modes * modes);
        assert_abs_diff_eq!(dense_above_limit_db(&set), 0.0, epsilon = 1e-9);
    }
    assert_eq!(special_sets::auto(75).unwrap().shots(), 75 + 79 * 79);
}

#[test]
fn no_random_set_is_below_the_limit() {
    for seed in 0..100 {
        let modes = 2 + seed as usize % 3;
        let shots = modes * modes + 10 * seed as usize;
        let set = LaunchSet::new(random::states(modes, shots, &mut random::seeded(seed, 0)).unwrap()).unwrap();
        let distance = dense_above_limit_db(&set);
        // Many random states come close to a tight frame, so the limit is not slack either.
        assert!(distance > 0.0 && (shots < 800 || distance < 0.2), "{shots} shots: {distance} dB");
    }
}

#[test]
fn a_set_that_cannot_be_had_has_no_figures() {
    assert!(matches!(Kind::Optimal.figures(73), Err(Error::NotInCatalog { modes: 73, .. })));
    assert!(matches!(Kind::Mub.figures(6), Err(Error::NotPrimePower { .. })));
    assert!(matches!(Kind::Random.figures(512), Err(Error::NoClosedForm { .. })));
    for modes in [0, 1, 513, usize::MAX] {
        for kind in Kind::all().chain([Kind::Auto]) {
            assert!(matches!(kind.figures(modes), Err(Error::Core(_))), "{kind}");
            assert!(matches!(kind.build(modes, 0), Err(Error::Core(_))), "{kind}");
        }
    }
}
