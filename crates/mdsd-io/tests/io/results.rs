//! The saved arrays against the results' own accessors.

use mdsd_estimator::description::{Entry, Value};
use mdsd_estimator::{Measurement, Results};
use mdsd_io::ndarray::{ArrayD, array, s};
use mdsd_io::stokes_core::{operator, random};
use mdsd_io::{Complex64, LaunchSet};

/// Two carriers, by groups of one mode and two. The first has two equal delays, and the second a dark mode.
fn results() -> Results {
    let mut states = random::states(3, 12, &mut random::seeded(1, 0)).unwrap();
    states.slice_mut(s![..2, 1..]).fill(Complex64::ZERO);
    states.slice_mut(s![2.., 0]).fill(Complex64::ZERO);
    let set = LaunchSet::normalized(states).unwrap();
    let read = |diagonal: [f64; 3]| {
        let matrix =
            mdsd_io::ndarray::Array2::from_diag(&array![diagonal[0], diagonal[1], diagonal[2]].mapv(Complex64::from));
        operator::expectations(&matrix, set.all_states()).unwrap().to_vec()
    };
    let measurement = Measurement::new(&set).states((0..12).chain(0..12)).groups([1, 2]).fit_positive_loss(true);
    measurement
        .frequencies_thz(&[[193.0; 12], [193.001; 12]].concat())
        .delays_ps(&[read([-20.0, 10.0, 10.0]), read([-20.0, 10.0, 10.0])].concat())
        .powers(&[read([1.0; 3]), read([1.0, 1.0, 1e-4])].concat())
        .sigma_ps(0.1)
        .power_sigma(0.01)
        .analyze()
        .unwrap()
}

/// The key of each array that these entries call for.
fn keys(prefix: &str, entries: &[Entry<'_>]) -> Vec<String> {
    let of_entry = |entry: &Entry<'_>| {
        let key = format!("{prefix}{}", entry.key());
        match entry.value() {
            None | Some(Value::Word(_)) => Vec::new(),
            Some(Value::Record(entries)) => keys(&(key + "_"), entries),
            Some(Value::Records(records)) => {
                records.iter().flat_map(|entries| keys(&format!("{key}_"), entries)).collect()
            }
            Some(_) => vec![key],
        }
    };
    entries.iter().flat_map(of_entry).collect()
}

#[test]
fn every_result_that_is_numbers_is_saved() {
    let results = results();
    let folder = tempfile::tempdir().unwrap();
    let load = |name: &str, key: &str| -> ArrayD<f64> {
        let file = mdsd_io::open(&folder.path().join(name)).unwrap();
        mdsd_io::read_array(file, Some(key)).unwrap_or_else(|error| panic!("{key}: {error}")).mapv(|z| z.re)
    };
    for name in ["results.npz", "results.mat"] {
        mdsd_io::save_results(folder.path().join(name), &results).unwrap();
        for key in results.points().iter().flat_map(|point| keys("", &point.entries())) {
            assert!(load(name, &key).iter().any(|value| !value.is_nan()), "{key}");
        }
    }

    let load = |key| load("results.npz", key);
    let [first, second] = results.points() else { panic!("two carriers") };
    assert_eq!(load("delay_spread_ps")[[0]], first.modes().unwrap().delay_spread());
    assert_eq!(load("mean_delay_std_ps")[[0]], first.error_bars().unwrap().mean_delay());
    assert_eq!(load("groups_loss_db")[[1, 1]], second.groups()[1].loss_db().unwrap());
    assert_eq!(
        load("groups_modes").slice(s![0, .., ..]).mapv(|index| index.to_string()),
        array![["0", "NaN"], ["1", "2"]]
    );
    assert_eq!(load("unresolved_indices").slice(s![0, 0, ..2]), array![1.0, 2.0]);
    assert_eq!(load("mdl_interval_db")[[1, 1]], f64::INFINITY);
    let lit = load("lit_modes_dmgd_ps");
    assert_eq!(lit.slice(s![1, ..2]), second.lit_modes().unwrap().delays());
    assert!(lit[[1, 2]].is_nan() && lit[[0, 0]].is_nan());
}
