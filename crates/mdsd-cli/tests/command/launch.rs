//! Behind a mode converter that does not launch what it is asked to.

use fiber_sim::ModeConverter;
use mdsd_io::AnyArray;
use ndarray::{Array1, Axis};
use serde_json::Value;

use crate::{Lab, assert_near};

const NOISE: &str = "--noise-ps 0.1 --relative-noise 0.001 --section-mdl-db 0.1";

fn holds(interval: &Value, value: &Value) -> bool {
    (interval[0].as_f64().unwrap()..interval[1].as_f64().unwrap()).contains(&value.as_f64().unwrap())
}

fn truth(lab: &Lab) -> Value {
    serde_json::from_str::<Value>(&lab.read("truth.json")).unwrap()["points"][0].take()
}

#[test]
fn copies_and_a_back_to_back_run_give_the_fiber_and_the_fidelity() {
    let lab = Lab::new();
    let design = lab.run("design --modes 8 -o launch.csv");
    assert_eq!((&design["shots"], &design["copies"]), (&128.into(), &2.into()));
    assert_near(&design["penalty_db"], 10.0 * (63.0_f64 / 128.0).log10(), 1e-9);
    let converter = "--launch-fidelity 0.99 --efficiency-scatter 0.06 --converter-mdl-db 2 --converter-skew-ps 20";
    lab.run(&format!(
        "simulate launch.csv {NOISE} {converter} --back-to-back short.csv --truth truth.json -o readings.csv"
    ));
    let truth = truth(&lab);

    let whole = &lab.run("estimate launch.csv readings.csv")["points"][0];
    assert!(whole["launch"] == "measured" && whole["converter"] == "included");
    assert_near(&whole["efficiency_scatter"], 0.06, 0.015);
    assert!(!holds(&whole["dmgd_interval_ps"][0], &truth["dmgd_ps"][0]));

    let point = &lab.run("estimate launch.csv readings.csv --back-to-back short.csv --report report.html")["points"][0];
    assert!(point["converter"] == "removed" && lab.read("report.html").contains("its loss and skew are removed"));
    assert!(
        holds(&point["launch_fidelity_interval"], &0.99.into()) && holds(&point["mdl_interval_db"], &truth["mdl_db"])
    );
    assert!((0..8).all(|mode| holds(&point["dmgd_interval_ps"][mode], &truth["dmgd_ps"][mode])));
    lab.refuses("estimate launch.csv readings.csv --back-to-back short.csv --report short.csv", "also an input");
    lab.refuses("estimate launch.csv readings.csv --back-to-back short.csv --back-to-back short.csv", "for each run");
    lab.refuses("design --modes 8 --copies 0 -o none.csv", "at least 1");
}

#[test]
fn an_unmeasured_launch_is_allowed_for_until_its_fidelity_is_stated() {
    let lab = Lab::new();
    lab.run("design --modes 8 --copies 1 -o launch.csv");
    lab.run(&format!("simulate launch.csv {NOISE} --section-delay-ps 4 -o readings.csv"));
    let estimate = |flags: &str| lab.run(&format!("estimate launch.csv readings.csv{flags}"));
    let results = ["", " --launch-fidelity 0.99", " --launch-fidelity 1"].map(estimate);
    let notes = |text| results.each_ref().map(|result| result["notes"].to_string().contains(text));
    assert_eq!([notes("down to 0.93"), notes("6 % of scatter")], [[true, false, false], [true, true, false]]);
    let [allowed, stated, exact] = results.each_ref().map(|result| &result["points"][0]);
    assert!(allowed["launch_fidelity"].is_null() && stated["launch_fidelity"] == 0.99);
    assert_eq!(allowed["dmgd_ps"], exact["dmgd_ps"]);
    let std = |point: &Value| point["dmgd_std_ps"][0].as_f64().unwrap();
    assert!(std(allowed) > std(stated) && std(stated) > 5.0 * std(exact));
    lab.refuses("estimate launch.csv readings.csv --launch-fidelity 99", "at most 1");
}

#[test]
fn a_converters_stack_needs_its_frequencies_and_removes_the_skew() {
    let lab = Lab::new();
    lab.run("design --modes 4 --set optimal -o launch.csv");
    lab.run("simulate launch.csv --converter-mdl-db 2 --converter-skew-ps 20 --truth truth.json -o readings.csv");
    let converter = ModeConverter::builder(4).mdl_db(2.0).skew_ps(20.0).build().unwrap();
    let frequencies = Array1::from(vec![193.399, 193.402]);
    let [low, high] = [0, 1].map(|index| converter.matrix_at(frequencies[index]).unwrap());
    let stack = ndarray::stack![Axis(0), low, high];
    let arrays = [("A", AnyArray::from(stack.view())), ("frequency_thz", frequencies.view().into())];
    mdsd_io::save_arrays(lab.0.path().join("stack.mat"), arrays).unwrap();
    mdsd_io::save_arrays(lab.0.path().join("stack.npy"), [("A", AnyArray::from(stack.view()))]).unwrap();
    let point = &lab.run("estimate launch.csv readings.csv --converter stack.mat")["points"][0];
    assert_near(&point["dmgd_ps"][0], truth(&lab)["dmgd_ps"][0].as_f64().unwrap(), 1e-6);
    lab.refuses("estimate launch.csv readings.csv --converter stack.npy", "beside an array frequency_thz");
}

#[test]
fn evaluate_and_plan_name_the_larger_error_and_advise_copies() {
    let lab = Lab::new();
    lab.run("design --modes 12 --copies 1 -o launch.csv");
    let advises =
        |result: &Value| format!("{} {}", result["warnings"], result["notes"]).contains("turned copies (--copies)");
    let quiet = lab.run("evaluate launch.csv --sigma-ps 0.13 --launch-fidelity 0.99");
    assert!(quiet["largest_error"] == "launch" && advises(&quiet));
    let noisy = lab.run("evaluate launch.csv --sigma-ps 0.13 --launch-fidelity 0.99 --rms-delay-ps 1");
    assert!(noisy["largest_error"] == "delay_noise" && !advises(&noisy));

    let plan = "plan launch.csv --sigma-ps 0.13 --target-ps 0.05 --shot-s 2 -o schedule.csv";
    let [exact, real] = ["", " --launch-fidelity 0.99"].map(|flag| lab.run(&format!("{plan}{flag}")));
    assert!(exact["passes"] == 7 && real["passes"] == 1 && advises(&real) && !advises(&exact));
    assert_near(&real["duration_s"], 2.0 * 169.0, 0.0);
    lab.refuses("plan launch.csv --monitors 145 -o schedule.csv", "number of monitors");
}
