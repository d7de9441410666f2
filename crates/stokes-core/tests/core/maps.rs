//! The fast maps against the dense coefficient matrix.

use approx::assert_abs_diff_eq as close;
use ndarray::{Array1, s};
use proptest::prelude::*;
use stokes_core::*;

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

proptest! {
    #![proptest_config(crate::seeded_cases(200))]

    #[test]
    fn every_fast_map_equals_the_plain_one_and_needs_its_whole_structure(
        modes in 2_usize..14,
        kind in 0..6,
        filter in 0.2..3.0,
        seed: u64,
    ) {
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
