//! `mdsd calibrate`, and the runs with a known answer.

use serde_json::Value;

use crate::{Lab, assert_near};

const BENCH: &str = "--launch-fidelity 0.95 --efficiency-scatter 0.05 --noise-ps 0.1 --relative-noise 0.001";

/// That of the first carrier's DMGDs.
fn largest_error(lab: &Lab, results: &Value) -> f64 {
    let truth: Value = serde_json::from_str(&lab.read("truth.json")).unwrap();
    let [found, truth] = [results, &truth].map(|own| own["points"][0]["dmgd_ps"].as_array().unwrap());
    found.iter().zip(truth).map(|(a, b)| (a.as_f64().unwrap() - b.as_f64().unwrap()).abs()).fold(0.0, f64::max)
}

#[test]
fn the_advised_command_calibrates_a_sweep() {
    let lab = Lab::new();
    lab.run("design --modes 6 -o launch.csv");
    lab.run(&format!(
        "simulate launch.csv {BENCH} --section-delay-ps 5 --points 100 --step-ghz 3 --truth truth.json -o sweep.csv"
    ));
    let before = lab.run("estimate launch.csv sweep.csv");
    let advice = before["notes"].as_array().unwrap().iter().find_map(|note| note.as_str()?.split_once("run: mdsd "));
    let fit = lab.run(advice.unwrap().1);
    assert_near(&fit["fidelity_before"], 0.95, 0.01);
    assert_near(&fit["misfit_over_sigma"], 1.0, 0.2);
    let after = lab.run("estimate launch.csv sweep.csv --calibration calibration.npz");
    assert!(largest_error(&lab, &before) > 1.5 && largest_error(&lab, &after) < 0.5);
    assert_eq!(after["warnings"], serde_json::json!([]));
}

#[test]
fn a_cameras_frames_calibrate_another_fiber_and_no_other_set() {
    let lab = Lab::new();
    lab.run("design --modes 6 -o launch.csv");
    lab.run(&format!(
        "simulate launch.csv {BENCH} --fiber few-mode --camera frames.npy --truth truth.json -o readings.csv"
    ));
    for file in ["states.npz", "states.mat"] {
        assert_eq!(lab.run(&format!("calibrate launch.csv frames.npy -o {file}"))["is_calibrated"], true);
        assert_eq!(lab.array(file, "states").shape(), [72, 6]);
        assert!(largest_error(&lab, &lab.run(&format!("estimate launch.csv readings.csv --calibration {file}"))) < 0.5);
    }
    lab.run("design --modes 6 --seed 1 -o other.csv");
    lab.run("simulate other.csv -o others.csv");
    lab.refuses("estimate other.csv others.csv --calibration states.npz", "of other states");
    lab.refuses("estimate launch.csv readings.csv --calibration frames.npy", "no calibration");
    lab.refuses("calibrate launch.csv frames.npy -o states.csv", ".npz or .mat");
    lab.run("design --modes 6 --copies 3 -o more.csv");
    lab.refuses("calibrate more.csv frames.npy -o x.npz", "put the states on the first axis");

    let too_few = lab.run("calibrate launch.csv readings.csv -o x.npz");
    assert!(
        too_few["is_calibrated"] == false && too_few["warnings"][0].as_str().unwrap().contains("independent detectors")
    );
}

#[test]
fn a_fault_is_named_by_its_run() {
    let lab = Lab::new();
    lab.run("design --modes 6 -o launch.csv");
    for (fault, named) in [
        ("--splice-mdl-db 0", None),
        ("--splice-mdl-db 1", Some("the null run shows an MDL")),
        ("--port-jitter-rad 0.4", Some("the mode filter")),
    ] {
        lab.run(&format!("simulate launch.csv --noise-ps 0.1 --relative-noise 0.001 {fault} --null null.csv --mode-filter filter.csv -o readings.csv"));
        let warnings =
            &lab.run("estimate launch.csv readings.csv --null null.csv --mode-filter filter.csv")["warnings"];
        assert!(
            named.map_or(warnings[0].is_null(), |cause| warnings[0].as_str().unwrap().starts_with(cause)),
            "{warnings}"
        );
    }
}
