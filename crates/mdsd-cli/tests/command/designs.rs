//! Choosing a set, and writing it.

use serde_json::json;
use special_sets::{Groups, Kind};

use crate::{Lab, assert_near};

impl Lab {
    fn designed(&self, name: &str) -> mdsd_io::LabelledSet {
        mdsd_io::load_launch_set(self.0.path().join(name)).unwrap()
    }
}

#[test]
fn compare_gives_the_figures_of_the_sets_that_design_writes() {
    let lab = Lab::new();
    let comparison = lab.run("compare --modes 4");
    assert_eq!(comparison["best"], "full-sic");
    let rows = comparison["sets"].as_array().unwrap();
    assert_eq!(rows.len(), 7);
    for row in rows {
        let name = row["set"].as_str().unwrap();
        assert_eq!(lab.run(&format!("design --modes 4 --set {name} -o launch.csv"))["shots"], row["shots"]);
        let evaluation = lab.run("evaluate launch.csv --sigma-ps 1");
        let error_per_shot = evaluation["md_vector_error_ps"].as_f64().unwrap() * row["shots"].as_f64().unwrap().sqrt();
        assert_near(&row["error_per_shot"], error_per_shot, 1e-6);
        assert_near(&row["above_limit_db"], 20.0 * (error_per_shot / (4.0 * 5.0)).log10(), 1e-6);
        assert_near(&row["penalty_db"], evaluation["penalty_db"].as_f64().unwrap(), 1e-6);
    }
    assert_eq!(lab.run("compare --modes 512")["best"], "chirp");
}

#[test]
fn auto_is_the_default_and_alone_comes_in_two_copies() {
    let lab = Lab::new();
    assert_eq!(lab.run("design --modes 6 -o launch.csv")["set"], "full-sic");
    assert_eq!(lab.designed("launch.csv").set(), &special_sets::full_sic(6).unwrap().with_copies(2, 0).unwrap());
    let shots = |flags: &str| lab.run(&format!("design --modes 6 {flags} -o launch.csv"))["shots"].clone();
    assert_eq!(["--set auto", "--copies 1", "--set full-sic", "--set optimal"].map(shots), [72, 36, 36, 41]);
    assert_eq!(lab.run("design --modes 73 -o launch.npy")["set"], "chirp");
    lab.refuses("design --modes 73 --set optimal -o launch.npy", "--set auto");
    lab.run("find-sic --modes 5 -o fiducial.csv");
    assert_eq!(lab.run("design --modes 5 --fiducial fiducial.csv -o launch.csv")["shots"], 50);
}

#[test]
fn groups_are_written_with_their_checks_and_names() {
    let lab = Lab::new();
    let design = lab.run("design --graded-index 5 -o launch.csv");
    assert_eq!([&design["modes"], &design["shots"], &design["checks"]], [30, 500, 60]);
    assert_eq!(design["groups"], json!([2, 4, 6, 8, 10]));
    let preset = Groups::graded_index(5).unwrap();
    assert_eq!(lab.designed("launch.csv").set(), &preset.build().unwrap().with_copies(2, 0).unwrap());
    assert_eq!(lab.designed("launch.csv").mode_names(), preset.mode_names());
    assert!(lab.run("design --graded-index 2 -o launch.npz")["notes"].to_string().contains("names"));

    lab.run("design --groups 1,3 --set yang-nolan --checks 5 --seed 2 -o launch.csv");
    let stated = Groups::new([1, 3]).unwrap().kind(Kind::YangNolan).checks(5).seed(2);
    assert_eq!(lab.designed("launch.csv").set(), &stated.build().unwrap());
    assert!(lab.run("design --groups 2,4 --checks 0 -o launch.csv")["warnings"].to_string().contains("coupling"));

    lab.refuses("design --groups 2,4 --modes 8 -o launch.csv", "6 modes in all");
    lab.refuses("design --groups 2,0 -o launch.csv", "group 2 has no modes");
    lab.refuses("design --graded-index 30 -o launch.csv", "counts the groups");
}
