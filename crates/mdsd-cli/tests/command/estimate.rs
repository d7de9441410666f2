//! `plan` and `estimate`: rough readings, schedules, groups, and the modes as a launch file.

use std::path::Path;

use serde_json::Value;

use crate::{Lab, assert_near};

fn warnings(result: &Value) -> String {
    result["warnings"].to_string()
}

fn notes(result: &Value) -> String {
    result["notes"].to_string()
}

/// The share of a point's intervals that hold the truth of the simulation's first point.
fn held(lab: &Lab, point: &Value) -> f64 {
    let truth: Value = serde_json::from_str(&lab.read("truth.json")).unwrap();
    let truths: Vec<f64> = serde_json::from_value(truth["points"][0]["dmgd_ps"].clone()).unwrap();
    let intervals: Vec<[f64; 2]> = serde_json::from_value(point["dmgd_interval_ps"].clone()).unwrap();
    assert_eq!(intervals.len(), truths.len());
    intervals.iter().zip(&truths).filter(|([low, high], truth)| (low..=high).contains(truth)).count() as f64
        / truths.len() as f64
}

/// Each file is of a fiber with DMGDs of ±10 ps at 193.4 THz, and 4 dB of MDL.
#[test]
fn rough_readings_give_their_right_results() {
    let lab = Lab::new();
    for file in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join("readings")).unwrap() {
        let file = file.unwrap();
        lab.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
    }
    let estimate = |name: &str| lab.run(&format!("estimate launch2.csv {name}.csv --launch-fidelity 1"));
    let reference = estimate("sweep_reference");
    let expected = reference["points"][0]["dmgd_ps"][1].as_f64().unwrap();
    assert_near(&expected.into(), 10.0, 0.005);
    assert_near(&estimate("sweep_power_10pct_high_at_one_carrier")["points"][0]["dmgd_ps"][1], expected, 1e-6);

    let jittered = estimate("sweep_wavemeter_jitter");
    assert!(jittered["points"].as_array().unwrap().len() == 3 && notes(&jittered).contains("taken for one carrier"));
    assert_near(&jittered["points"][0]["dmgd_ps"][1], 10.0, 0.02);
    lab.refuses("estimate launch2.csv sweep_wavemeter_jitter.csv --carrier-tolerance-ghz 0", "no reading");

    let twice = estimate("two_passes_1MHz_apart");
    assert!(twice["points"].as_array().unwrap().len() == 1 && notes(&twice).contains("1.000 MHz apart"));
    let [low, high]: [f64; 2] = serde_json::from_value(twice["points"][0]["dmgd_interval_ps"][1].clone()).unwrap();
    assert!(low < 10.0 && 10.0 < high && high - low < 4.0, "{low} {high}");

    let partial = estimate("powers_for_some_rows");
    assert!(warnings(&partial).contains("powers are too few") && partial["points"][0]["dmgd_ps"].is_array());
}

#[test]
fn a_planned_measurement_is_freed_of_its_drift() {
    let lab = Lab::new();
    lab.run("design --modes 12 --copies 1 -o launch.csv");
    let plan = lab.run("plan launch.csv --target-ps 0.1 --sigma-ps 0.13 --monitor 5 -o schedule.csv");
    assert_eq!((&plan["passes"], &plan["steps"]), (&2.into(), &337.into()));
    assert!(lab.read("schedule.csv").starts_with("step,state\n1,5\n"));
    lab.refuses("plan launch.csv --monitor H -o schedule.csv", "no state \"H\"");
    lab.run("simulate launch.csv --schedule schedule.csv --noise-ps 0.13 --drift-ps 20 --truth truth.json -o r.csv");
    let fitted = lab.run("estimate launch.csv r.csv --launch-fidelity 1 --report report.html");
    assert!(fitted["points"][0]["drift"] == "removed" && held(&lab, &fitted["points"][0]) > 0.8);
    assert!(fitted["points"][0]["dmgd_std_ps"][0].as_f64().unwrap() < 0.11);
    assert!(lab.read("report.html").contains("Drift of the delay"));
    assert!(
        warnings(&lab.run("estimate launch.csv r.csv --launch-fidelity 1 --drift none")).contains("look like drift")
    );
}

#[test]
fn groups_and_their_names_reach_the_results_and_the_modes_can_be_launched() {
    let lab = Lab::new();
    lab.run("design --graded-index 3 -o launch.csv");
    let fiber = "--fiber graded-index --noise-ps 0.01 --truth truth.json";
    lab.run(&format!("simulate launch.csv {fiber} -o r.csv"));
    let first = lab.run("estimate launch.csv r.csv --modes-out modes.csv --report report.html --arrays result.mat");
    assert_eq!(first["points"][0]["groups"][1]["modes"], serde_json::json!([2, 3, 4, 5]));
    assert!(
        first["mode_names"][0] == "LP01x"
            && lab.read("report.html").contains("LP01x")
            && lab.read("modes.csv").contains("LP01x")
    );
    assert!(held(&lab, &first["points"][0]) > 0.8);
    assert_eq!(lab.run("estimate launch.csv r.csv --groups 2,4,6")["points"], first["points"]);
    lab.refuses("estimate launch.csv r.csv --groups 12", "do not determine");

    lab.run(&format!("simulate modes.csv {fiber} -o again.csv"));
    let both = lab.run("estimate launch.csv r.csv --with modes.csv again.csv");
    let error = |result: &Value| result["points"][0]["dmgd_std_ps"][11].as_f64().unwrap();
    assert!(error(&both) < 0.8 * error(&first));
}

#[test]
#[ignore = "needs the public data in MDSD_REFERENCE_DATA"]
fn real_losses_past_the_noise_have_a_lower_bound() {
    let lab = Lab::new();
    let data = std::env::var("MDSD_REFERENCE_DATA").unwrap();
    let copy =
        |folder: &str, name: &str| lab.write(name, std::fs::read(Path::new(&data).join(folder).join(name)).unwrap());
    copy("counts", "bell_psi_launch.csv");
    copy("counts", "bell_psi_power.csv");
    let point = &lab.run("estimate bell_psi_launch.csv bell_psi_power.csv --launch-fidelity 1 --positive")["points"][0];
    for (k, transmission) in [-552.94, 306.70, 1120.75, 5774.71].into_iter().enumerate() {
        assert_near(&point["transmissions"][k], transmission, 0.006);
    }
    println!("counts: {}", point["mdl_interval_db"]);
    assert!(point["mdl_interval_db"][0].as_f64().unwrap() > 5.0 && point["mdl_interval_db"][1].is_null());
    assert_eq!(point["positive"]["transmissions"][0], 0.0);

    lab.run("design --modes 110 --copies 1 -o launch.npz");
    for (name, mdl) in [("TM_modes_5.0.npz", 16.494922), ("TM_modes_5.12.npz", 22.053099)] {
        copy("transfer-matrices", name);
        lab.run(&format!("simulate launch.npz --transfer-matrix {name} --relative-noise 0.02 -o r.csv"));
        let point = &lab.run("estimate launch.npz r.csv --launch-fidelity 1 --sigma-relative 0.02")["points"][0];
        println!("{name}: {}", point["mdl_interval_db"]);
        assert!(
            (5.0..mdl).contains(&point["mdl_interval_db"][0].as_f64().unwrap())
                && point["mdl_interval_db"][1].is_null()
        );
        assert_eq!(point["transmissions"].as_array().unwrap().len(), 110);
    }
}

#[test]
fn rounds_are_written_until_the_target_is_reached() {
    let lab = Lab::new();
    lab.run("design --graded-index 2 -o launch0.csv");
    lab.run("plan launch0.csv -o schedule0.csv");
    let mut estimate = "estimate launch0.csv readings0.csv".to_owned();
    let last = (0..6).find_map(|round| {
        let bench = "--fiber graded-index --section-delay-ps 0.3 --noise-ps 0.13 --drift-ps 2 --truth truth.json";
        lab.run(&format!("simulate launch{round}.csv --schedule schedule{round}.csv {bench} --noise-seed {round} -o readings{round}.csv"));
        let next = round + 1;
        let result = lab.run(&format!("{estimate} --next launch{next}.csv schedule{next}.csv --target-ps 0.02"));
        if result["next"]["shots"] == 0 {
            return Some((next, result));
        }
        assert_eq!(result["next"]["shots"], lab.read(&format!("schedule{next}.csv")).lines().count() - 1);
        assert!(result["next"]["status"] == "continue" && lab.read(&format!("launch{next}.csv")).contains("LP01x"));
        estimate += &format!(" --with launch{next}.csv readings{next}.csv");
        None
    });
    let (unwritten, result) = last.unwrap();
    assert!(result["next"]["status"] == "reached" && result["next"]["error_ps"].as_f64().unwrap() <= 0.02);
    assert!(held(&lab, &result["points"][0]) > 0.8 && !warnings(&result).contains("disagree"));
    lab.refuses(&format!("plan launch{unwritten}.csv -o x.csv"), &format!("launch{unwritten}.csv"));

    lab.refuses(&format!("{estimate} --next launch1.csv x.csv --target-ps 0.01"), "also an input");
    lab.refuses(&format!("{estimate} --next x.csv y.csv --target-ps 0"), "the target error");
}

#[test]
fn the_report_and_the_json_have_the_users_labels_and_errors() {
    let lab = Lab::new();
    lab.run("design --modes 6 -o launch.csv");
    lab.run("simulate launch.csv --fiber few-mode --noise-ps 0.1 --relative-noise 0.001 -o readings.csv");
    let options = "--groups 2,4 --time-base-error 1e-4 --length-km 2 --length-error-km 0.01";
    let line =
        format!("estimate launch.csv readings.csv {options} --label fiber=<b>=1+1 --label °C=21 --report report.html");
    let results = lab.run(&line);
    assert_eq!(results["labels"], serde_json::json!({"fiber": "<b>=1+1", "°C": "21"}));
    let summary = &results["summary"];
    assert_eq!(summary["groups"].as_array().unwrap().len(), 2);
    assert_near(&summary["length_error_km"], 0.01, 0.0);
    let stated = summary["budget"].as_array().unwrap().iter().find(|line| line["source"] == "time_base").unwrap();
    assert_near(&stated["rms_delay_ps"], 1e-4 * summary["rms_delay_ps"].as_f64().unwrap(), 1e-6);
    let page = lab.read("report.html");
    for text in [
        "<th>fiber</th><td>&lt;b&gt;=1+1</td>",
        options,
        concat!("mdsd ", env!("CARGO_PKG_VERSION")),
        "100 ppm",
        results["assumptions"][0].as_str().unwrap(),
    ] {
        assert!(page.contains(text), "{text}");
    }
    lab.refuses("estimate launch.csv readings.csv --label a=1 --label a=2", "twice");
    lab.refuses("estimate launch.csv readings.csv --time-base-error 100", "time base");
    lab.refuses("estimate launch.csv readings.csv --groups 2,3", "modes in all the groups");
}
