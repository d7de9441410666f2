//! From a design to an estimate.

use std::path::Path;

use serde_json::Value;

use crate::{Lab, assert_near};

#[test]
fn written_sets_have_the_optimal_penalty() {
    let lab = Lab::new();
    for (modes, penalty) in [(4, 0.516507), (30, 0.058052), (40, 0.038499)] {
        lab.run(&format!("design --modes {modes} --set optimal -o launch.csv"));
        // Reversed rows hide the structure, so the penalty comes from the dense Gram matrix.
        let text = lab.read("launch.csv");
        let (header, rows) = text.split_once('\n').unwrap();
        lab.write("reversed.csv", [header].into_iter().chain(rows.lines().rev()).collect::<Vec<_>>().join("\n"));
        assert_near(&lab.run("evaluate reversed.csv")["penalty_db"], penalty, 1e-6);
    }
    assert_near(&lab.run("compare --modes 4")["sets"][0]["penalty_db"], 0.516507, 1e-6);
}

#[test]
fn estimates_match_the_simulated_truth() {
    let lab = Lab::new();
    lab.run("design --modes 6 --set optimal -o launch.csv");
    for options in ["--noise-ps 0.05 --section-mdl-db 0.5 --points 5", "--fiber few-mode --traces traces"] {
        lab.run(&format!("simulate launch.csv {options} --truth truth.json -o readings.csv"));
        let truth = &serde_json::from_str::<Value>(&lab.read("truth.json")).unwrap()["points"][0];
        let point = &lab.run("estimate launch.csv readings.csv --launch-fidelity 1")["points"][0];
        assert_near(&point["mdl_db"], truth["mdl_db"].as_f64().unwrap(), 0.01);
        for k in 0..6 {
            let error = point["dmgd_std_ps"][k].as_f64().unwrap();
            assert!(error < 0.5);
            assert_near(&point["dmgd_ps"][k], truth["dmgd_ps"][k].as_f64().unwrap(), 4.0 * error);
        }
    }
    assert_eq!(lab.read("traces/trace_41.csv").lines().count(), 502);
    assert_near(&lab.run("evaluate launch.csv --nep-pw 10 --thermal-only")["sigma_ps"], 0.129, 1e-3);
}

#[test]
fn the_walk_through_runs() {
    let (lab, page) = (Lab::new(), include_str!("../../../../docs/walkthrough.md"));
    let results: Vec<Value> =
        page.lines().filter_map(|line| line.strip_prefix("mdsd ")).map(|line| lab.run(line)).collect();
    assert!(results.iter().all(|result| result["warnings"] == serde_json::json!([])));
    let truth: Value = serde_json::from_str(&lab.read("truth.json")).unwrap();
    let point = results.iter().find_map(|result| result["points"].get(0)).unwrap();
    assert_near(
        &point["dmgd_ps"][0],
        truth["points"][0]["dmgd_ps"][0].as_f64().unwrap(),
        4.0 * point["dmgd_std_ps"][0].as_f64().unwrap(),
    );
    assert!(lab.read("report.html").contains("6-mode fiber") && lab.read("sweep.html").contains("Frequency (THz)"));
}

#[test]
fn the_readmes_measurement_runs() {
    let (lab, page) = (Lab::new(), include_str!("../../../../README.md"));
    let lines = page.lines().filter_map(|line| line.strip_prefix("mdsd ")?.split('#').next());
    assert!(lines.map(|line| lab.run(line.trim())).all(|result| result["warnings"] == serde_json::json!([])));
    assert!(lab.read("report.html").contains("6-mode fiber"));
}

#[test]
fn bad_input_names_its_cause() {
    let lab = Lab::new();
    lab.run("design --modes 2 --set optimal -o launch.csv");
    lab.refuses("design --modes 1000000 -o x.csv", "from 2 to 512");
    lab.refuses("design --modes 301 --set optimal -o x.csv", "find-sic");
    lab.refuses("simulate launch.csv -o launch.csv", "also an input");
    for (readings, cause) in [
        ("state,delay\n1,2", "readings.csv: line 1: the column \"delay\" is not a delay with a known unit"),
        ("state,delay_ps\n1,2\n9,2", "line 3"),
        ("state,delay_ps\n1,2,5", "decimal point"),
        ("state,delay_ps\n1,2\n2,NaN\n3,1\n5,", "3 of the 5 states have no reading (\"2\", \"4\", \"5\")"),
        ("state,power_mw\n1,-2", "cannot be negative"),
        ("state,delay_ps\n1,2\n2,2", "do not determine"),
    ] {
        lab.write("readings.csv", readings);
        lab.refuses("estimate launch.csv readings.csv", cause);
    }
}

#[test]
fn files_of_format_1_still_open() {
    let lab = Lab::new();
    for file in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")).unwrap() {
        let file = file.unwrap();
        lab.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
    }
    let truth: Value = serde_json::from_str(&lab.read("truth.json")).unwrap();
    let point = &lab.run("estimate launch.csv readings.csv")["points"][0];
    assert_near(&point["dmgd_ps"][0], truth["points"][0]["dmgd_ps"][0].as_f64().unwrap(), 0.05);
    assert_near(
        &lab.run("design --modes 4 --set optimal --fiducial fiducial.csv -o x.csv")["penalty_db"],
        0.516507,
        1e-6,
    );
    assert_near(&lab.run("delay trace.csv")["traces"][0]["delay_s"], 500e-12, 1e-13);
    for launch in ["launch.npy", "launch.npz"] {
        assert_eq!(lab.run(&format!("evaluate {launch}"))["references"], 2);
        lab.run(&format!("simulate {launch} --transfer-matrix transfer.npz --band-thz 193.4 193.401 -o y.csv"));
        let point = &lab.run(&format!("estimate {launch} y.csv"))["points"][1];
        assert_near(&point["dmgd_ps"][0], lab.array("estimate.npz", "dmgd_ps")[[1, 0]].re, 0.01);
    }
    let calibrated = lab.run("estimate calibrated_launch.npz calibrated_readings.csv --calibration calibration.npz");
    assert!(calibrated["points"][0]["dmgd_std_ps"][0].as_f64().unwrap() < 0.2);
    let gated = lab.run("estimate gated_launch.csv gated.csv");
    assert!(gated["summary"]["gate_weight"] == 1.0 && gated["summary"]["arrivals"][1].is_object());
    lab.run("merge launch.csv -o merged.csv");
    assert_eq!(lab.read("merged.csv"), lab.read("launch.csv"));
}

#[test]
#[ignore = "needs the public data in MDSD_REFERENCE_DATA"]
fn published_fiducials_and_a_measured_fiber() {
    let (lab, data) = (Lab::new(), std::env::var("MDSD_REFERENCE_DATA").unwrap());
    let copy = |name: &str| lab.write("input", std::fs::read(Path::new(&data).join(name)).unwrap());
    copy("sic/d151.txt");
    assert_eq!(lab.run("design --modes 151 --set optimal --fiducial input -o launch.csv")["states"], 22800);
    copy("sic/d71.txt");
    lab.refuses("design --modes 71 --set optimal --fiducial input -o launch.csv", "overlap error is 1.");
    lab.run("design --modes 110 --set optimal -o launch.csv");
    for (name, mdl) in [("TM_modes_5.0.npz", 16.494922), ("TM_modes_5.12.npz", 22.053099)] {
        copy(&format!("transfer-matrices/{name}"));
        lab.run("simulate launch.csv --transfer-matrix input -o readings.csv");
        assert_near(&lab.run("estimate launch.csv readings.csv")["points"][0]["mdl_db"], mdl, 1e-6);
    }
}
