//! The labels of states and the names of modes.

use mdsd_io::ndarray::Array2;
use mdsd_io::{LabelledSet, LaunchSet, read_launch_set, write_labelled_set};

use crate::{assert_fails, written};

fn two_states() -> LabelledSet {
    LaunchSet::new(Array2::eye(2)).unwrap().into()
}

#[test]
fn names_and_labels_stay_text() {
    let labelled = two_states().with_labels(["=1+1", "V"]).unwrap().with_mode_names(["=A1", "LG(0,1)"]).unwrap();
    let file = String::from_utf8(written(|file| write_labelled_set(file, &labelled)).into_inner()).unwrap();
    let header = "state,role,re_1 (=A1),im_1 (=A1),\"re_2 (LG(0,1))\",\"im_2 (LG(0,1))\"";
    assert_eq!(file, format!("{header}\n'=1+1,launch,1.0,0.0,0.0,0.0\nV,launch,0.0,0.0,1.0,0.0\n"));
}

#[test]
fn modes_take_their_names_from_any_header() {
    for file in [
        "Re(LP01x),Im(LP01x),Re(LP01y),Im(LP01y)\n1,0,0,0",
        "re_LP01x,im_LP01x,re_LP01y,im_LP01y\n1,0,0,0",
        "LP01x real;LP01x imag;LP01y real;LP01y imag\n1;0;0;0",
        "Amplitude of LP01x,Phase of LP01x (deg),Amplitude of LP01y,Phase of LP01y (deg)\n1,0,0,0",
        "state,LP01x,LP01y\n1,1i,0",
        "re_2 (LP01y)\tim_2 (LP01y)\tre_1 (LP01x)\tim_1 (LP01x)\n0\t0\t1\t0",
        "re_1 (LP01x) im_1 (LP01x) re_2 (LP01y) im_2 (LP01y)\n1 0 0 0",
    ] {
        let labelled = read_launch_set(file.as_bytes()).unwrap();
        assert_eq!(labelled.mode_names().expect(file), ["LP01x", "LP01y"], "{file}");
        assert_eq!(labelled.set().states()[[0, 0]].norm(), 1.0, "{file}");
    }
    for file in ["re_1,im_1,re_2,im_2\n1,0,0,0", "1i,0", "mode_1,mode_2\n1i,0"] {
        assert_eq!(read_launch_set(file.as_bytes()).unwrap().mode_names(), None, "{file}");
    }
}

#[test]
fn names_that_a_file_would_not_give_back_are_refused() {
    assert_fails(two_states().with_labels(["a"]), "got 1 labels, and the set needs 2");
    assert_fails(two_states().with_labels(["a", "a"]), "repeated");
    assert_fails(two_states().with_labels(["a", " b"]), "padded");
    assert_fails(two_states().with_mode_names(["a", "b;c"]), "mode name \"b;c\"");
}
