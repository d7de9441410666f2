//! `mdsd analyze`, and the summary that it shares with `estimate`.

use std::path::Path;

use crate::{Lab, assert_near};

#[test]
fn matrices_and_readings_of_one_fiber_give_the_same_summary_and_files() {
    let lab = Lab::new();
    lab.run("design --groups 2,4 -o launch.csv");
    let fiber = "--fiber graded-index --section-mdl-db 0.05 --dispersion-ps-nm -34 --group-dispersions-ps-nm -2,1";
    lab.run(&format!("simulate launch.csv {fiber} --points 9 --noise-ps 0.001 --noise-mw 1e-6 --save-transfer-matrix fiber.npz -o readings.csv"));
    // The delays prove a weak coupling, but this loss is random within the groups.
    let proven = lab.run("estimate launch.csv readings.csv --length-km 2")["summary"].take();
    assert!(proven["coupling"] == "weak" && proven["rms_delay_ps_km"].is_f64() && proven["rms_mdl_db_km"].is_null());
    let read =
        lab.run("estimate launch.csv readings.csv --length-km 2 --coupling weak --report read.html")["summary"].take();
    let direct =
        lab.run(
            "analyze fiber.npz --groups 2,4 --length-km 2 --coupling weak --report direct.html --arrays direct.mat",
        )["summary"]
            .take();
    for (name, unit) in
        [("rms_delay", "ps_km"), ("mean_delay_spread", "ps"), ("rms_mdl", "db_km"), ("dispersion", "ps_nm_km")]
    {
        let [low, high] = [0, 1].map(|end| read[format!("{name}_interval_{unit}")][end].as_f64().unwrap());
        assert_near(&direct[format!("{name}_{unit}")], 0.5 * (low + high), high - low);
        assert!(direct[format!("{name}_interval_{unit}")].is_null());
    }
    assert_near(&direct["groups"][0]["dispersion_ps_nm_km"], -18.0, 1e-3);
    assert_near(&direct["rms_delay_ps"], lab.array("direct.mat", "summary_rms_delay_ps").sum().re, 0.0);
    for (page, has_residuals) in [("read.html", true), ("direct.html", false)] {
        assert!(lab.read(page).contains("with weak coupling"));
        assert_eq!(lab.read(page).contains("Residuals"), has_residuals);
    }
    assert_eq!(lab.run("analyze fiber.npz --length-km 2 --coupling strong")["summary"]["coupling"], "strong");
}

#[test]
fn a_bare_stack_needs_its_band_and_bad_input_names_its_cause() {
    let lab = Lab::new();
    lab.run("design --modes 2 --set optimal -o launch.csv");
    lab.run("simulate launch.csv --points 3 --save-transfer-matrix fiber.npy --truth truth.json -o readings.csv");
    let truth: serde_json::Value = serde_json::from_str(&lab.read("truth.json")).unwrap();
    let point = &lab.run("analyze fiber.npy --band-thz 193.4 193.401")["points"][1];
    assert_near(&point["dmgd_ps"][0], truth["points"][1]["dmgd_ps"][0].as_f64().unwrap(), 0.01);
    lab.refuses("analyze fiber.npy", "needs --band-thz");
    lab.refuses("analyze fiber.npy --band-thz 193.4 193.401 --length-km 0", "length");
    lab.refuses("analyze fiber.npy --band-thz 193.4 193.401 --groups 2,4", "groups");
    lab.refuses("analyze readings.csv", "readings");
}

#[test]
#[ignore = "needs the public data in MDSD_REFERENCE_DATA"]
fn measured_matrices_give_numpys_figures() {
    let (lab, data) = (Lab::new(), std::env::var("MDSD_REFERENCE_DATA").unwrap());
    let analyze = |name: &str| {
        lab.write(name, std::fs::read(Path::new(&data).join("transfer-matrices").join(name)).unwrap());
        lab.run(&format!("analyze {name}"))
    };
    // The range and the standard deviation of 20 log₁₀ of NumPy's singular values.
    for (name, mdl, rms) in [("TM_modes_5.0.npz", 16.494922, 2.478689), ("TM_modes_5.12.npz", 22.053099, 4.970939)] {
        let summary = &analyze(name)["summary"];
        assert_near(&summary["mean_mdl_db"], mdl, 1e-6);
        assert_near(&summary["rms_mdl_db"], rms, 1e-6);
    }
    let hybrid = analyze("hybrid_4port.npz");
    let mut spreads: Vec<f64> =
        hybrid["points"].as_array().unwrap().iter().map(|point| point["delay_spread_ps"].as_f64().unwrap()).collect();
    spreads.sort_by(f64::total_cmp);
    assert_near(&spreads[spreads.len() / 2].into(), 104.86, 0.01 * 104.86);
}
