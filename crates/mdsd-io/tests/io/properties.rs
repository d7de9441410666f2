//! Every format round-trips exactly, and no bytes panic a reader.

use std::io::Cursor;

use mdsd_io::ndarray::{Array3, ShapeBuilder};
use mdsd_io::*;
use proptest::collection::vec;
use proptest::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
use proptest::prelude::{Just, Strategy, any, prop, prop_assert, prop_assert_eq, prop_oneof, proptest};
use stokes_core::strategies;

use crate::{seeded, written};

fn finite() -> impl Strategy<Value = f64> {
    prop_oneof![POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO, (-9999..9999).prop_map(|k| f64::from(k) / 1e3)]
        .prop_filter("an instrument's mark", |&value| !stokes_core::marks::is_mark(value))
}

/// Pieces of our formats, which reach much further into the readers than plain noise does.
fn almost_a_file() -> impl Strategy<Value = Vec<u8>> {
    const PIECES: &str = "state|step|fingerprint|phase_deg|sigma_db|re_1 (a)|role|re_1|im_1|re_2|im_2|delay_ps|power (dBm)|Time|X|Start|Increment|Sequence|(ms)|launch|\
                          ,|,|,|;|\t| |\n|\n|\n|\r|\"|#|0|1|2|-|.|e|i|1e308|NaN|−|\u{feff}";
    let pieces: Vec<Vec<u8>> = PIECES.split('|').map(Vec::from).collect();
    vec(prop_oneof![20 => prop::sample::select(pieces), 1 => vec(any::<u8>(), 0..4)], 0..80)
        .prop_map(|all| all.concat())
}

fn read_with_everything(bytes: &[u8]) {
    let _ = (read_launch_set(bytes), read_readings(bytes), read_fiducial(bytes), TraceReader::new().read(bytes));
    let _ = read_schedule(bytes);
    let _ = (TransferMatrices::read(Cursor::new(bytes), None), read_launch_array(Cursor::new(bytes), None));
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn launch_sets_round_trip(set in strategies::modes(5).prop_flat_map(|modes| strategies::launch_set(modes, 0))) {
        prop_assert_eq!(read_launch_set(written(|file| write_launch_set(file, &set)))?.set().clone(), set.clone());
        prop_assert_eq!(read_launch_array(written(|file| ArrayWriter::new().launch_npy(file, &set)), None)?.set().clone(), set.clone());
        prop_assert_eq!(read_launch_array(written(|file| ArrayWriter::new().launch_mat(file, &set)), None)?.set().clone(), set.clone());
        prop_assert_eq!(read_launch_array(written(|file| ArrayWriter::new().launch_npz(file, &set)), None)?.set().clone(), set);
    }

    #[test]
    fn readings_round_trip(rows in vec(("[-=+@'\"#%/,;\t\r\n a1.é]{0,5}[-=+'\",a1]", finite(), finite()), 1..8)) {
        let readings = Readings::new(rows.iter().map(|row| row.0.trim()))?
            .with(Quantity::DelayPs, rows.iter().map(|row| row.1).collect())?
            .with(Quantity::PowerMw, rows.iter().map(|row| row.2.abs()).collect())?;
        let file = written(|file| write_readings(file, &readings));
        prop_assert_eq!(read_readings(file)?, readings);
    }

    #[test]
    fn labels_mode_names_and_schedules_round_trip(
        labels in prop::collection::hash_set("[-=+@'\"#%/,;a1é][-=+'\",;\t\n a1]{0,3}[-+'\",a1]", 3),
        names in prop::collection::hash_set("([-=+@(a1é]|re|phase|deg)([-+(), _a1i]{0,4}[-+)a1i])?", 3),
        order in vec(0_usize..3, 1..8),
    ) {
        let set = LaunchSet::new(ndarray::Array2::eye(3))?;
        let labelled = LabelledSet::from(set).with_labels(labels)?.with_mode_names(names)?;
        prop_assert_eq!(&read_launch_set(written(|file| write_labelled_set(file, &labelled)))?, &labelled);
        let schedule = Schedule::new(&labelled, order.iter().copied())?;
        prop_assert_eq!(read_schedule(written(|file| write_schedule(file, &schedule)))?.indices(&labelled)?, order);
    }

    #[test]
    fn no_damage_panics_the_matlab_reader(
        name in prop::sample::select(&["version4.mat", "version6.mat", "version7.mat"][..]),
        changes in vec(any::<(prop::sample::Index, u8)>(), 1..4),
        cut: prop::sample::Index,
    ) {
        let mut bytes = std::fs::read(crate::data(name))?;
        changes.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
        for bytes in [&bytes[..], &bytes[..cut.index(bytes.len())]] {
            let _ = (TransferMatrices::read(Cursor::new(bytes), None), read_array(Cursor::new(bytes), Some("H")));
        }
    }

    #[test]
    fn no_label_becomes_a_formula(label in "[-=+@][-=+@'\",;a1]{0,6}") {
        let readings = Readings::new([label])?.with(Quantity::DelayPs, vec![0.0])?;
        let file = String::from_utf8(written(|file| write_readings(file, &readings)).into_inner())?;
        prop_assert!(file.lines().nth(1).unwrap().trim_start_matches('"').starts_with('\''));
    }

    #[test]
    fn fiducials_round_trip(vector in vec((finite(), finite()).prop_map(|(re, im)| Complex64::new(re, im)), 2..9)) {
        prop_assert_eq!(read_fiducial(written(|file| write_fiducial(file, &vector)))?, vector);
    }

    #[test]
    fn traces_round_trip(start in -1e-3..1e-3, interval in 1e-12..1e-6, samples in vec(finite(), 2..50)) {
        let recording = TraceReader::new().read(written(|file| write_trace(file, start, interval, &samples)))?;
        let trace = &recording.segments()[0];
        prop_assert_eq!((trace.start_s(), trace.samples()), (start, &samples[..]));
        prop_assert!((trace.interval_s() - interval).abs() <= 2.0 * f64::EPSILON * (start.abs() + interval));
    }

    #[test]
    fn arrays_round_trip(
        (shape, parts) in (1_usize..4, 1_usize..4, 1_usize..4).prop_flat_map(|(a, b, c)| (Just((a, b, c)), vec(finite(), 2 * a * b * c))),
        (is_fortran, is_single, is_compressed) in any::<(bool, bool, bool)>(),
    ) {
        let round = |x: f64| if is_single { f64::from(x as f32) } else { x };
        let entries = parts.chunks(2).map(|z| Complex64::new(z[0], z[1])).collect();
        let array = Array3::from_shape_vec(shape.set_f(is_fortran), entries)?;
        let expected = array.mapv(|z| Complex64::new(round(z.re), round(z.im)));
        let writer = ArrayWriter::new().single_precision(is_single).compressed(is_compressed);
        prop_assert_eq!(TransferMatrices::read(written(|file| writer.npy(file, array.view())), None)?.into_matrices(), expected.clone());
        prop_assert_eq!(read_array(written(|file| writer.mat(file, [("H", array.view())])), None)?, expected.clone().into_dyn());
        prop_assert_eq!(TransferMatrices::read(written(|file| writer.npz(file, [("H", array.view())])), Some("H"))?.into_matrices(), expected);
    }

    #[test]
    fn no_bytes_panic_a_reader(files in vec(prop_oneof![almost_a_file(), vec(any::<u8>(), 0..200)], 8)) {
        files.iter().for_each(|bytes| read_with_everything(bytes));
    }

    #[test]
    fn no_damage_panics_the_array_readers(is_archive: bool, changes in vec(any::<(prop::sample::Index, u8)>(), 1..4)) {
        let (array, writer) = (mdsd_io::ndarray::Array2::<Complex64>::eye(2), ArrayWriter::new().compressed(true));
        let file = written(|file| if is_archive { writer.npz(file, [("states", array.view())]) } else { writer.npy(file, array.view()) });
        let mut bytes = file.into_inner();
        changes.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
        read_with_everything(&bytes);
    }
}
