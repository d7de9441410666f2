//! Readings know the states that they were taken with.

use mdsd_io::ndarray::{Array2, Axis, array};
use mdsd_io::{
    ArrayWriter, Complex64, LabelledSet, LaunchSet, Quantity, Readings, read_launch_array, read_readings,
    write_readings,
};
use stokes_core::random;

use crate::{assert_fails, written};

const MISMATCH: &str = "another launch set";

fn labelled(states: Array2<Complex64>) -> LabelledSet {
    LaunchSet::normalized(states).unwrap().into()
}

fn random_set(states: usize, modes: usize, seed: u64) -> LabelledSet {
    let mut rng = random::seeded(seed, 0);
    labelled(Array2::from_shape_fn((states, modes), |_| {
        Complex64::new(random::normal(&mut rng), random::normal(&mut rng))
    }))
}

fn file_for(set: &LabelledSet) -> String {
    let readings = Readings::new(set.labels()).unwrap().with(Quantity::DelayPs, vec![0.0; set.labels().len()]).unwrap();
    let readings = readings.for_set(set).unwrap();
    String::from_utf8(written(|file| write_readings(file, &readings)).into_inner()).unwrap()
}

fn read(file: &str) -> Readings {
    read_readings(file.as_bytes()).unwrap()
}

#[test]
fn a_set_may_be_rounded_rephased_and_reordered() {
    for (modes, seeds) in [(2, 200), (3, 50), (12, 10), (110, 2), (512, 1)] {
        for seed in 0..seeds {
            let set = random_set((modes * modes).min(200), modes, seed);
            let readings = read(&file_for(&set));
            let mut states = set.set().all_states().to_owned();
            for (index, mut state) in states.outer_iter_mut().enumerate() {
                state *= Complex64::cis(index as f64);
            }
            states.invert_axis(Axis(0));
            let reversed: Vec<usize> = (0..states.nrows()).rev().collect();
            let rounded =
                |scale: f64| states.mapv(|z| Complex64::new((z.re * scale).round(), (z.im * scale).round()) / scale);
            let as_file = |states: Array2<Complex64>| {
                read_launch_array(written(|file| ArrayWriter::new().npy(file, states.view())), None).unwrap()
            };
            for changed in [as_file(rounded(1e2)), as_file(rounded(1e3)), labelled(rounded(1e3))] {
                let changed = changed.with_labels(set.labels().iter().rev()).unwrap();
                assert_eq!(readings.schedule(&changed).unwrap(), reversed, "{modes} modes, seed {seed}");
            }
        }
    }
}

#[test]
fn other_conjugated_or_mislabelled_states_are_refused() {
    for (modes, seeds) in [(2, 200), (3, 50), (12, 10), (110, 2), (512, 1)] {
        for seed in 0..seeds {
            let count = (modes * modes).min(200);
            let set = random_set(count, modes, seed);
            let readings = read(&file_for(&set));
            assert_fails(readings.schedule(&random_set(count, modes, seed + 1000)), MISMATCH);
            assert_fails(readings.schedule(&labelled(set.set().all_states().mapv(|z| z.conj()))), MISMATCH);
            let mut labels = set.labels().to_vec();
            labels.swap(0, 1);
            assert_fails(readings.schedule(&set.with_labels(labels).unwrap()), MISMATCH);
        }
    }
}

/// Files hold these numbers, so they must never change. NumPy gave them, from the same recipe.
#[test]
fn two_known_states() {
    let set = labelled(array![[1.0.into(), 0.0.into()], [0.6.into(), Complex64::new(0.0, -0.8)]]);
    assert_eq!(file_for(&set), "state,delay_ps,fingerprint\n1,0.0,1685594890\n2,0.0,6714694874\n");
}

#[test]
fn joined_files_are_checked_row_by_row() {
    let (set, other) = (random_set(4, 2, 1), random_set(4, 2, 2));
    let twice = file_for(&set).repeat(2) + "1,0.5,\n";
    assert_eq!(read(&twice).schedule(&set).unwrap(), [0, 1, 2, 3, 0, 1, 2, 3, 0]);
    let mixed = read(&(file_for(&set) + &file_for(&other)));
    assert_fails(mixed.schedule(&set), "line 7");
    assert_fails(mixed.for_set(&other), "line 2");
}

#[test]
fn a_fingerprint_that_lost_digits_gives_a_warning_and_no_refusal() {
    let set = random_set(9, 3, 1);
    let resaved = |digits: usize| {
        let rewrite = |line: &str| match line.rsplit_once(',').map(|(start, last)| (start, last.parse::<f64>())) {
            Some((start, Ok(number))) => format!("{start},{number:.*e}\n", digits - 1),
            _ => format!("{line}\n"),
        };
        read(&file_for(&set).lines().map(rewrite).collect::<String>())
    };
    for digits in 1..=9 {
        assert!(resaved(digits).remarks()[0].to_string().contains("damaged") && resaved(digits).schedule(&set).is_ok());
    }
    assert_fails(resaved(19).schedule(&random_set(9, 3, 2)), MISMATCH);
}
