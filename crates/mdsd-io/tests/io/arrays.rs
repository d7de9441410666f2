//! NumPy files, built here byte by byte from the format's description.

use std::io::Cursor;

use mdsd_io::ndarray::{Array2, Array3, array, aview1};
use mdsd_io::{ArrayWriter, Complex64, Error, LaunchSet, TransferMatrices, read_array, read_launch_array};

use crate::{assert_fails, written};

fn npy(descriptor: &str, is_fortran: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Cursor<Vec<u8>> {
    let header = format!("{{'descr': {descriptor}, 'fortran_order': {is_fortran}, 'shape': {shape}, }}\n");
    let start = b"\x93NUMPY\x01\x00".iter().copied().chain((header.len() as u16).to_le_bytes());
    Cursor::new(start.chain(header.into_bytes()).chain(data).collect())
}

#[test]
fn precisions_and_orders() {
    let expected = array![[1.0, 3.0, 5.0], [7.0, 9.0, 11.0]].mapv(|re| Complex64::new(re, re + 1.0));
    let by_columns = [1_u8, 2, 7, 8, 3, 4, 9, 10, 5, 6, 11, 12];
    for file in [
        npy("'<c16'", "False", "(2, 3)", (1..=12).flat_map(|k| f64::from(k).to_le_bytes())),
        npy("'>c16'", "False", "(1, 2, 3)", (1..=12).flat_map(|k| f64::from(k).to_be_bytes())),
        npy("'<c8'", "True", "(2, 3)", by_columns.into_iter().flat_map(|k| f32::from(k).to_le_bytes())),
    ] {
        assert_eq!(
            TransferMatrices::read(file, None).unwrap().into_matrices(),
            expected.clone().insert_axis(mdsd_io::ndarray::Axis(0))
        );
    }
}

#[test]
fn bad_arrays_name_their_cause() {
    assert!(matches!(read_array(npy("'<c16'", "False", "(80000, 80000)", []), None), Err(Error::TooLarge { .. })));
    for (file, cause) in [
        (npy("'<c16'", "False", "(2, 2)", [0; 63]), "shorter"),
        (npy("'<c16'", "False", "(2, 2)", [0; 65]), "longer"),
        (npy("'|O'", "False", "(2, 2)", []), "save the array as complex128"),
        (npy("[('a', '<f8'), ('b', '<f8')]", "False", "(2, 2)", []), "structured"),
        (npy("'<f8'", "False", "(2,)", [0; 16]), "expected a matrix"),
        (Cursor::new([format!("{:124}", "MATLAB 5.0 MAT-file").as_bytes(), b"\x00\x02IM"].concat()), "'-v7'"),
    ] {
        let message = TransferMatrices::read(file, None).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn integers_of_every_width() {
    let read =
        |descriptor: &str, data: &[u8]| read_array(npy(descriptor, "False", "(1,)", data.to_vec()), None).unwrap()[0];
    assert_eq!(read("'|i1'", &[0xfe]), (-2.0).into());
    assert_eq!(read("'|u1'", &[0xfe]), 254.0.into());
    assert_eq!(read("'|b1'", &[1]), 1.0.into());
    assert_eq!(read("'>i2'", &(-300_i16).to_be_bytes()), (-300.0).into());
    assert_eq!(read("'<u2'", &60_000_u16.to_le_bytes()), 6e4.into());
    assert_eq!(read("'<i4'", &(-70_000_i32).to_le_bytes()), (-7e4).into());
    assert_eq!(read("'>u4'", &4_000_000_000_u32.to_be_bytes()), 4e9.into());
    assert_eq!(read("'<i8'", &(-5_000_000_000_i64).to_le_bytes()), (-5e9).into());
    assert_eq!(read("'<u8'", &10_000_000_000_000_000_000_u64.to_le_bytes()), 1e19.into());
}

#[test]
fn an_empty_shape_is_refused_however_long_its_other_axes() {
    for shape in ["(1000000000000, 0, 4)", "(4611686018427387904, 0, 1)", "(3, 0, 4)", "(0, 0)"] {
        assert_fails(TransferMatrices::read(npy("'<c16'", "False", shape, []), None), "empty");
        assert!(read_launch_array(npy("'<c16'", "False", shape, []), None).is_err());
    }
}

#[test]
fn a_stack_brings_its_frequencies_or_says_why_not() {
    let stack = Array3::from_shape_fn((3, 2, 2), |(k, row, column)| (4 * k + 2 * row + column) as f64);
    let read = |name: &str, axis: &[f64]| {
        let arrays = [("H", stack.view().into_dyn()), (name, aview1(axis).into_dyn())];
        TransferMatrices::read(written(|file| ArrayWriter::new().npz(file, arrays)), None).unwrap()
    };
    for (name, axis) in [
        ("frequency_thz", [200.0, 100.0, 50.0]),
        ("freqs_GHz", [2e5, 1e5, 5e4]),
        ("f_Hz", [2e14, 1e14, 5e13]),
        ("wavelengths_nm", [1498.96229, 2997.92458, 5995.84916]),
    ] {
        let file = read(name, &axis);
        assert_eq!(file.matrices(), stack.mapv(Complex64::from));
        let ratios = file.frequencies_thz().unwrap().iter().zip([200.0, 100.0, 50.0]).map(|(read, given)| read / given);
        assert!(ratios.into_iter().all(|ratio| (ratio - 1.0).abs() < 1e-15) && file.remarks().is_empty(), "{name}");
    }
    for (name, axis, cause) in [
        ("wavelength", &[1.0, 2.0, 3.0][..], "with a unit"),
        ("frequency_thz", &[1.0, 2.0], "2 values for 3 matrices"),
        ("frequency_thz", &[-1.0, f64::NAN, 1.0], "not finite"),
    ] {
        let file = read(name, axis);
        assert!(
            file.frequencies_thz().is_none() && file.remarks()[0].to_string().contains(cause),
            "{:?}",
            file.remarks()
        );
    }
}

#[test]
fn an_archive_of_several_needs_a_key_and_its_checksum() {
    let (matrix, mut file) = (Array2::<Complex64>::eye(2), Vec::new());
    ArrayWriter::new().npz(&mut file, [("a", matrix.view()), ("b", matrix.view())]).unwrap();
    assert!(read_array(Cursor::new(&file), None).unwrap_err().to_string().contains("\"a\", \"b\""));
    let one = file.windows(8).position(|bytes| bytes == 1.0_f64.to_le_bytes()).unwrap();
    file[one] ^= 1;
    assert!(read_array(Cursor::new(&file), Some("a")).is_err());
    assert_eq!(read_array(Cursor::new(&file), Some("b")).unwrap(), matrix.into_dyn());
}

#[test]
fn one_array_is_not_written_if_it_would_lose_the_roles() {
    let set = LaunchSet::new(Array2::eye(2)).unwrap().with_eigenmode_references().unwrap();
    assert!(ArrayWriter::new().launch_npy(Vec::new(), &set).is_err());
    let mut file = Vec::new();
    ArrayWriter::new().launch_npz(&mut file, &set).unwrap();
    assert_eq!(read_launch_array(Cursor::new(file), None).unwrap().set(), &set);
}
