//! The same traces in every format, with dark and clipped ones among them.

use mdsd_estimator::pulse::{Reading, Timer, TimingMethod};
use mdsd_io::ndarray::{Array2, Axis};
use mdsd_io::{ArrayWriter, FileTimer, Matching, Segments, TraceReader};
use proptest::prelude::*;
use stokes_core::rand::seq::SliceRandom;
use stokes_core::random;

use crate::{seeded, written};

const SAMPLES: usize = 320;
/// A power of two, so that a text's time stamps give it back exactly.
const INTERVAL_S: f64 = 1.0 / (1_u64 << 32) as f64;

/// A digitizer's counts. The traces at `faulty` are dark, or with `has_clipped` every second of them is clipped.
fn traces(delays: &[f64], faulty: &[usize], has_clipped: bool, seed: u64) -> Array2<f64> {
    let mut rng = random::seeded(seed, 1);
    Array2::from_shape_fn((delays.len(), SAMPLES), |(trace, sample)| {
        let gain = if faulty.contains(&trace) { 1.5 * f64::from(has_clipped && trace % 2 == 0) } else { 1.0 };
        let pulse = 1500.0 * (-((sample as f64 - 160.0 - delays[trace]) / 24.0).powi(2)).exp();
        (gain * pulse + 3.0 * random::normal(&mut rng)).round().min(2047.0)
    })
}

fn in_memory(timer: &Timer, array: &Array2<f64>) -> Vec<Option<Reading>> {
    timer.time(array, 0.0, INTERVAL_S).unwrap().traces().iter().map(|trace| trace.reading()).collect()
}

fn in_files(timer: &Timer, files: Vec<Vec<u8>>) -> Vec<Option<Reading>> {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<_> = (1..=files.len()).map(|number| folder.path().join(format!("t{number}"))).collect();
    paths.iter().zip(files).for_each(|(path, bytes)| std::fs::write(path, bytes).unwrap());
    let files = FileTimer::new().timer(timer.clone()).reader(TraceReader::new().interval_s(INTERVAL_S));
    let timed = files.matching(Matching::new().segments(Segments::States)).time(paths).unwrap();
    timed.traces().iter().map(|trace| trace.reading()).collect()
}

proptest! {
    #![proptest_config(seeded(24))]

    /// The longest are more than the timer learns from, and as an `.npy` are read trace by trace.
    #[test]
    fn neither_the_format_nor_faulty_traces_change_a_delay_or_its_sigma(
        count in prop::sample::select(&[60_usize, 215, 700][..]),
        share in 0.0..=1.0 / 3.0,
        start in prop::option::of(prop_oneof![Just(0.0), 0.0..2.0 / 3.0]),
        has_clipped: bool,
        by_template: bool,
        seed: u64,
    ) {
        let mut rng = random::seeded(seed, 0);
        let delays: Vec<f64> = (0..count).map(|_| 0.3 * random::normal(&mut rng)).collect();
        // The faulty traces follow each other from `start` on, or lie anywhere.
        let mut order: Vec<usize> = (0..count).collect();
        match start {
            Some(start) => order.rotate_left((start * count as f64) as usize),
            None => order.shuffle(&mut rng),
        }
        let (faulty, good) = order.split_at((share * count as f64) as usize);
        let array = traces(&delays, faulty, has_clipped, seed);
        let timer = Timer::new().method(if by_template { TimingMethod::Template } else { TimingMethod::Moment });
        let expected = in_memory(&timer, &array);

        let writer = ArrayWriter::new();
        let csv = |row: mdsd_io::ndarray::ArrayView1<'_, f64>| written(|file| mdsd_io::write_trace(file, 0.0, INTERVAL_S, &row.to_vec()));
        for files in [
            array.outer_iter().map(csv).collect(),
            vec![written(|file| writer.npy(file, array.view()))],
            vec![written(|file| writer.npz(file, [("volts", array.view())]))],
            vec![written(|file| writer.mat(file, [("volts", array.view())]))],
        ] {
            prop_assert!(in_files(&timer, files.into_iter().map(|file| file.into_inner()).collect()) == expected);
        }

        // The good traces alone, and in another order, give the same to well within the noise.
        let alone = in_memory(&timer, &array.select(Axis(0), good));
        let pairs = || good.iter().zip(&alone).map(|(&trace, alone)| (expected[trace].unwrap(), alone.unwrap(), delays[trace]));
        let mean = |term: &dyn Fn(Reading, Reading, f64) -> f64| pairs().map(|(a, b, truth)| term(a, b, truth)).sum::<f64>() / good.len() as f64;
        let shift = mean(&|own, alone, _| own.delay - alone.delay);
        let change = mean(&|own, alone, _| ((own.delay - alone.delay - shift) / own.delay_std).powi(2)).sqrt();
        let ratio = mean(&|own, alone, _| own.delay_std / alone.delay_std);
        prop_assert!(change < 0.2 && (ratio - 1.0).abs() < 0.05, "{change} {ratio}");
        let offset = mean(&|own, _, truth| own.delay - truth * INTERVAL_S);
        let scatter = mean(&|own, _, truth| ((own.delay - truth * INTERVAL_S - offset) / own.delay_std).powi(2)).sqrt();
        prop_assert!((scatter - 1.0).abs() < 4.0 / (2.0 * good.len() as f64).sqrt(), "{scatter}");
    }
}
