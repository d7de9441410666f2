//! Files by their paths: formats, refusals, and what becomes of the file that was there.

use std::fs;
use std::path::{Path, PathBuf};

use mdsd_io::ndarray::{Array2, array};
use mdsd_io::*;

use crate::assert_fails;

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn with(&self, name: &str, contents: &str) -> PathBuf {
        fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    fn count(&self) -> usize {
        fs::read_dir(self.0.path()).unwrap().count()
    }
}

fn launch() -> LabelledSet {
    LaunchSet::normalized(array![[Complex64::I, Complex64::ONE], [Complex64::ONE, Complex64::ZERO]]).unwrap().into()
}

fn readings() -> Readings {
    Readings::new(["a,\"b\"", "c"]).unwrap().with(Quantity::DelayPs, vec![1.234, -2.0]).unwrap()
}

fn replace(path: &Path, contents: &str) -> Result<()> {
    write_atomically(path, |file| Ok(file.write_all(contents.as_bytes())?))
}

#[test]
fn the_extension_chooses_the_format_and_the_contents_tell_it() {
    let folder = Folder::new();
    let fiducial = vec![Complex64::I, Complex64::new(0.5, -2.0)];
    for (name, start) in [
        ("a.csv", &b"state,role"[..]),
        ("a", b"state,role"),
        ("a.tsv", b"state\trole"),
        ("a.npy", b"\x93NUMPY"),
        ("a.NPZ", b"PK"),
        ("a.mat", b"MATLAB 5.0"),
    ] {
        save_launch_set(folder.path(name), &launch()).unwrap();
        assert!(fs::read(folder.path(name)).unwrap().starts_with(start), "{name}");
        fs::rename(folder.path(name), folder.path("renamed.txt")).unwrap();
        assert_eq!(load_launch_set(folder.path("renamed.txt")).unwrap(), launch());
        save_fiducial(folder.path(name), &fiducial).unwrap();
        assert_eq!(load_fiducial(folder.path(name), None).unwrap(), fiducial);
    }
    for name in ["r.csv", "r.tsv"] {
        save_readings(folder.path(name), &readings()).unwrap();
        assert_eq!(load_readings(folder.path(name)).unwrap(), readings());
    }
}

#[test]
fn what_cannot_be_honored_is_refused_and_names_the_file() {
    let folder = Folder::new();
    let matrix = Array2::<f64>::eye(2);
    assert_fails(save_launch_set(folder.path("a.xlsx"), &launch()), "a.xlsx: for a launch set, the name must end in");
    assert_fails(save_readings(folder.path("a.mat"), &readings()), ".csv or .tsv");
    assert_fails(save_arrays(folder.path("a.npy"), [("a", matrix.view()), ("b", matrix.view())]), ".npz or .mat");
    assert_fails(save_launch_set(folder.path("a.npz"), &launch().with_labels(["H", "V"]).unwrap()), "labels");
    assert_eq!(folder.count(), 0);
    assert_fails(load_readings(folder.with("bad.csv", "state,delay_ps\n1,x")), "bad.csv: line 2");
    assert_fails(load_launch_set_with_key(folder.path("bad.csv"), Some("a")), "no keys");
    assert!(load_readings(folder.with("titled.csv", "MATLAB export\nstate,delay_ps\n1,2")).is_ok());
}

#[test]
fn a_matrix_as_text() {
    let folder = Folder::new();
    let read =
        |text: &str| load_transfer_matrices(folder.with("h.txt", text), None).map(TransferMatrices::into_matrices);
    let expected = array![[[Complex64::new(0.5, -2.0), Complex64::ONE], [Complex64::ZERO, Complex64::I]]];
    for text in [
        "0.5-2i,1+0i\n0+0i,0+1i\n",
        "# H\n (5e-1+-2j)  (1+0j)\n (0+0j)  (0+1j)",
        "0,5-2i;1\r\n0;i",
        ",0,1\n0,(0.5-2j),(1+0j)\n1,0j,1j",
        "re_1,im_1,re_2,im_2\n0.5,-2,1,0\n0,0,0,1",
    ] {
        assert_eq!(read(text).expect(text), expected, "{text}");
    }
    assert_eq!(read("0 1\n1 0").unwrap(), array![[[0.0, 1.0], [1.0, 0.0]]].mapv(Complex64::from));
    assert_fails(read("1,2\n3"), "line 2");
    assert_fails(read("1,NaN\n3,4"), "line 1");
    assert_fails(read("NaN,1\n3,4\n5,6"), "line 1");
    assert_fails(read("0,1\n1j,0\n0,1j"), "entries or a header");
    assert_fails(read("no numbers"), "found no matrix");
}

#[test]
fn only_an_empty_file_or_the_authors_own_is_replaced() {
    let folder = Folder::new();
    let [ours, theirs] = ["ours", "theirs"].map(Saver::new);
    ours.readings(folder.path("own"), &readings()).unwrap();
    ours.readings(folder.path("edited"), &readings()).unwrap();
    folder.with("edited", &fs::read_to_string(folder.path("own")).unwrap().replace("1.234", "1.235"));
    theirs.launch_set(folder.path("other"), &launch()).unwrap();
    folder.with("unknown", "Things to do");
    folder.with("empty", "");
    for name in ["edited", "other", "unknown"] {
        let (path, before) = (folder.path(name), fs::read(folder.path(name)).unwrap());
        let checked = Outputs::new(ours).writes(FileKind::Readings, [&path]).check();
        assert!(matches!(checked, Err(Error::WouldReplace { .. })), "{name}");
        assert!(matches!(ours.readings(&path, &readings()), Err(Error::WouldReplace { .. })), "{name}");
        assert_eq!(fs::read(&path).unwrap(), before);
        ours.force(true).readings(&path, &readings()).unwrap();
    }
    for name in ["own", "empty", "new", "other"] {
        ours.schedule(folder.path(name), &Schedule::new(&launch(), [1, 0]).unwrap()).unwrap();
    }
}

#[test]
fn a_damaged_ledger_only_protects_more() {
    let folder = Folder::new();
    save_readings(folder.path("r.csv"), &readings()).unwrap();
    fs::write(folder.path(".mdsd-written"), b"12 \xff\n\n7 7\n").unwrap();
    assert_fails(save_readings(folder.path("r.csv"), &readings()), "would be replaced");
}

#[test]
fn a_failed_or_forbidden_write_leaves_the_old_file_alone() {
    let folder = Folder::new();
    let path = folder.with("a.csv", "old");
    let fail_midway = |file: &mut dyn std::io::Write| {
        file.write_all(&[0; 1 << 17])?;
        Err(Error::Io(std::io::Error::other("no more")))
    };
    assert_fails(write_atomically(&path, fail_midway), "no more");
    let writable = path.metadata().unwrap().permissions();
    let mut read_only = writable.clone();
    read_only.set_readonly(true);
    fs::set_permissions(&path, read_only).unwrap();
    assert_fails(replace(&path, "new"), "read-only");
    assert_fails(Outputs::new(Saver::new("test").force(true)).writes(FileKind::Readings, [&path]).check(), "read-only");
    assert_eq!((fs::read_to_string(&path).unwrap().as_str(), folder.count()), ("old", 1));
    fs::set_permissions(&path, writable).unwrap();
}

#[test]
#[cfg(unix)]
fn modes_are_kept_and_links_are_followed() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::new();
    let (target, link) = (folder.path("target.csv"), folder.path("link.csv"));
    symlink("target.csv", &link).unwrap();
    assert_fails(Outputs::new(Saver::new("test")).writes(FileKind::Readings, [&target, &link]).check(), "two outputs");
    replace(&link, "first").unwrap();
    fs::set_permissions(&target, fs::Permissions::from_mode(0o604)).unwrap();
    replace(&link, "second").unwrap();
    assert!(link.is_symlink() && fs::read_to_string(&target).unwrap() == "second");
    assert_eq!(target.metadata().unwrap().permissions().mode() & 0o777, 0o604);

    symlink("loop", folder.path("loop")).unwrap();
    assert!(replace(&folder.path("loop"), "").is_err());
}
