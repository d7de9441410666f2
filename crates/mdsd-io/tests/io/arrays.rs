//! NumPy files, built here byte by byte from the format's description.

use std::io::Cursor;

use mdsd_io::ndarray::{Array2, array};
use mdsd_io::{ArrayWriter, Complex64, Error, LaunchSet, read_array, read_launch_array, read_transfer_matrices};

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
            read_transfer_matrices(file, None).unwrap(),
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
        (Cursor::new(b"MATLAB 7.3 MAT-file".to_vec()), "'-v7'"),
    ] {
        let message = read_transfer_matrices(file, None).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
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
