//! MATLAB's files, as SciPy and MATLAB write them and as the format's description builds them.

use std::io::{Cursor, Write};
use std::path::PathBuf;

use mdsd_io::ndarray::{Array1, Array2, Array3, Axis, array};
use mdsd_io::{ArrayWriter, Complex64, Error, TransferMatrices, load_transfer_matrices, open, read_array};

use crate::{assert_fails, data, written};

fn expected_stack() -> Array3<Complex64> {
    Array3::from_shape_fn((4, 2, 3), |(k, output, input)| Complex64::new((100 * output + 10 * input + k) as f64, 0.5))
}

#[test]
fn scipys_stacks_come_frequency_first_with_their_wavelengths() {
    for name in ["version6.mat", "version7.mat"] {
        let file = load_transfer_matrices(data(name), None).unwrap();
        assert_eq!(file.matrices(), expected_stack());
        assert_eq!(file.frequencies_thz().unwrap(), [1550.0, 1551.0, 1553.0, 1554.0].map(|nm| 299_792.458 / nm));
        assert_fails(load_transfer_matrices(data(name), Some("setup")), "\"setup\" is a structure");
        assert_fails(read_array(open(&data(name)).unwrap(), None), "\"H\", \"wavelength_nm\"");
    }
    let file = load_transfer_matrices(data("version4.mat"), None).unwrap();
    assert_eq!(file.matrices().index_axis(Axis(0), 0), expected_stack().index_axis(Axis(0), 0));
}

#[test]
fn our_stack_has_the_bytes_of_scipys() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fiber.mat");
    mdsd_io::save_arrays(&path, [("H", expected_stack().view())]).unwrap();
    let (ours, scipys) = (std::fs::read(path).unwrap(), std::fs::read(data("version6.mat")).unwrap());
    assert_eq!(ours[124..128], scipys[124..128]);
    // SciPy packs a short name into its tag, so the flags and shape are compared apart from the numbers.
    let (heading, numbers) = (&ours[136..176], &ours[192..]);
    assert!([heading, numbers].iter().all(|part| scipys.windows(part.len()).any(|window| window == *part)));
    assert_eq!(numbers.len(), 2 * (8 + 24 * 8));
}

#[test]
fn a_stack_in_numpys_order_does_not_pass_in_silence() {
    let stack = Array3::<f64>::ones((5, 2, 2)).into_dyn();
    let frequencies = Array1::linspace(193.0, 194.0, 5).into_dyn();
    let file = written(|file| ArrayWriter::new().mat(file, [("H", stack.view()), ("freq_thz", frequencies.view())]));
    assert_eq!(TransferMatrices::read(file, None).unwrap().matrices().dim(), (5, 2, 2));
    let file = written(|file| ArrayWriter::new().mat(file, [("H", stack.view())]));
    assert!(TransferMatrices::read(file, None).unwrap().remarks()[0].to_string().contains("permute"));
}

/// A big-endian file with a double array `A` of this shape, whose numbers' tag and data are `numbers`.
fn big_endian(shape: [u32; 2], numbers: &[u32], is_compressed: bool) -> Cursor<Vec<u8>> {
    let heading = [6, 8, 6, 0, 5, 8, shape[0], shape[1], 0x0001_0001, u32::from_be_bytes(*b"A\0\0\0")];
    let tag = [14, 4 * (heading.len() + numbers.len()) as u32];
    let mut variable: Vec<u8> = [&tag[..], &heading, numbers].concat().into_iter().flat_map(u32::to_be_bytes).collect();
    if is_compressed {
        let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(&variable).unwrap();
        let packed = encoder.finish().unwrap();
        variable = [&15_u32.to_be_bytes()[..], &(packed.len() as u32).to_be_bytes(), &packed].concat();
    }
    Cursor::new([format!("{:124}\x01\0MI", "MATLAB 5.0 MAT-file").into_bytes(), variable].concat())
}

#[test]
fn big_endian_doubles_stored_as_short_integers() {
    for is_compressed in [false, true] {
        let file = big_endian([1, 2], &[0x0004_0003, 0xfffe_0100], is_compressed);
        assert_eq!(read_array(file, None).unwrap(), array![[-2.0, 256.0]].mapv(Complex64::from).into_dyn());
    }
}

#[test]
fn false_sizes_are_refused_before_anything_is_inflated() {
    let huge = read_array(big_endian([80_000, 80_000], &[9, 0], true), None);
    assert!(matches!(huge, Err(Error::TooLarge { .. })));
    assert_fails(read_array(big_endian([2, 2], &[9, 4_000_000_000], true), None), "do not fill its shape");
    assert_fails(read_array(big_endian([2, 2], &[9, 32, 0, 0], true), None), "shorter");
    assert_fails(read_array(big_endian([1, 1], &[9, 8, 0, 0, 0, 0], true), None), "longer");
}

#[test]
fn a_compressed_variable_needs_its_checksum() {
    let mut file = big_endian([1, 1], &[9, 8, 0, 0], true);
    *file.get_mut().last_mut().unwrap() ^= 1;
    assert!(read_array(file, None).is_err());
}

#[test]
fn a_key_must_be_a_name_in_matlab() {
    let matrix = Array2::<f64>::eye(2);
    for keys in [&["2a"][..], &["a b"], &[""], &["a", "a"]] {
        let arrays = keys.iter().map(|&key| (key, matrix.view()));
        assert_fails(ArrayWriter::new().mat(Vec::new(), arrays), "no name of a MATLAB variable");
    }
}

fn public(folder: &str, name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("MDSD_REFERENCE_DATA").expect("MDSD_REFERENCE_DATA")).join(folder).join(name)
}

#[test]
#[ignore = "needs the public data in MDSD_REFERENCE_DATA"]
fn files_that_matlab_wrote_give_their_values() {
    let read = |name: &str, key| read_array(open(&public("matlab", name)).unwrap(), key);
    let double = read("double.mat", None).unwrap();
    assert_eq!(double.shape(), [10, 10]);
    assert_eq!([double[[0, 1]], double[[1, 0]]], [0.15761308167754828.into(), 0.9057919370756192.into()]);
    let single = read("single_complex.mat", Some("C")).unwrap();
    assert_eq!(single[[0, 1]], Complex64::new(0.20774229_f32.into(), 0.4505416_f32.into()));
    assert_eq!(read("double_as_int16.mat", None).unwrap().mapv(|z| z.re), array![[-1.0, 0.0, 3.0]].into_dyn());
    let cube = read("multidimensional.mat", None).unwrap().mapv(|z| z.re);
    assert_eq!((cube.shape(), [cube[[0, 1, 0]], cube[[1, 0, 0]], cube[[0, 0, 1]]]), (&[3, 3, 2][..], [2.0, 4.0, 10.0]));
    let second = read("two_arrays.mat", Some("B")).unwrap().mapv(|z| z.re);
    assert_eq!(second, array![[-5.0, 6.0, 7.0], [8.0, 9.0, 10.0]].into_dyn());
    assert_eq!(read("two_arrays.mat", Some("A")).unwrap().shape(), [2, 2]);
    assert_fails(read("sparse1.mat", None), "no dense numeric array");
    assert_fails(read("character.mat", None), "no dense numeric array");
}

#[test]
#[ignore = "needs the public data in MDSD_REFERENCE_DATA"]
fn a_measured_stack_brings_its_frequencies() {
    let file = load_transfer_matrices(public("transfer-matrices", "hybrid_4port.npz"), None).unwrap();
    let frequencies = file.frequencies_thz().unwrap();
    assert_eq!(file.matrices().dim(), (826, 4, 4));
    assert!((frequencies[0] - 1.1e-3).abs() < 1e-15 && (frequencies[825] - 1.925e-3).abs() < 1e-15);
}
