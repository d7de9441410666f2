//! Arrays, the report, and outputs that cannot be written.

use std::process::Stdio;

use mdsd_io::ArrayWriter;

use crate::{Lab, assert_near};

#[test]
fn arrays_serve_wherever_text_does() {
    let lab = Lab::new();
    lab.run("find-sic --modes 4 -o fiducial.npy");
    lab.run("optimize --modes 4 --start sic -o optimized.npz");
    lab.run("design --modes 4 --fiducial fiducial.npy -o launch.npy");
    for name in ["optimized.npz", "launch.npy"] {
        assert_near(&lab.run(&format!("evaluate {name}"))["penalty_db"], 0.516507, 1e-6);
    }
    lab.run(
        "simulate launch.npy --section-mdl-db 0.3 --points 9 --step-ghz 0.1 --save-transfer-matrix h.npz -o direct.csv",
    );
    lab.run(
        "simulate launch.npy --transfer-matrix h.npz --key transfer_matrices --band-thz 193.4 193.4008 -o stack.csv",
    );
    let direct = lab.run("estimate launch.npy direct.csv");
    lab.run("estimate launch.npy stack.csv --arrays result.npz");
    for k in 0..4 {
        assert_near(&direct["points"][4]["dmgd_ps"][k], lab.array("result.npz", "dmgd_ps")[[4, k]].re, 1e-4);
    }
    assert_eq!(lab.array("result.npz", "principal_modes").shape(), [9, 4, 4]);
}

#[test]
fn a_measured_converter_is_corrected_by_both_estimators() {
    let lab = Lab::new();
    lab.run("design --modes 3 -o launch.csv");
    lab.run("simulate launch.csv --crosstalk-db -15 --section-mdl-db 0.5 --truth truth.json -o readings.csv");
    let mut file = Vec::new();
    ArrayWriter::new().npy(&mut file, fiber_sim::ModeConverter::with_crosstalk(3, -15.0, 0).unwrap().matrix()).unwrap();
    lab.write("converter.npy", file);
    let truth: serde_json::Value = serde_json::from_str(&lab.read("truth.json")).unwrap();
    // A lossless converter moves the modes and leaves the eigenvalues.
    let first_mode = |options: &str| {
        let point = &lab.run(&format!("estimate launch.csv readings.csv{options}"))["points"][0];
        assert_near(&point["mdl_db"], truth["points"][0]["mdl_db"].as_f64().unwrap(), 1e-9);
        point["principal_modes"][0][1]
            .as_array()
            .unwrap()
            .iter()
            .map(|part| part.as_f64().unwrap().powi(2))
            .sum::<f64>()
    };
    let [uncorrected, corrected, two_step] =
        ["", " --converter converter.npy", " --converter converter.npy --two-step"].map(first_mode);
    lab.run("simulate launch.csv --section-mdl-db 0.5 -o readings.csv");
    let ideal = first_mode("");
    assert!((corrected - ideal).abs() < 1e-9 && (two_step - ideal).abs() < 1e-9 && (uncorrected - ideal).abs() > 1e-3);
}

#[test]
fn the_report_is_self_contained_and_keeps_text_as_text() {
    let lab = Lab::new();
    lab.run("design --modes 2 -o launch.csv");
    lab.write("a&b.csv", lab.read("launch.csv").replace("\n5,", "\n<script>alert(1)</script>,"));
    lab.run("simulate a&b.csv --noise-ps 0.1 --noise-mw 1e-4 --section-mdl-db 0.3 --points 4 -o readings.csv");
    lab.write("readings.csv", lab.read("readings.csv") + "<script>alert(1)</script>,NaN,1,1,193.4\n");
    lab.run("estimate a&b.csv readings.csv --report report.html");
    let page = lab.read("report.html");
    assert!(page.contains("&#60;script&#62;alert(1)") && page.contains("a&#38;b.csv"));
    assert!(["<script", "src=", "href=", "url("].iter().all(|outside| !page.contains(outside)));
    assert_eq!(page.matches("<svg").count(), 7);
    lab.refuses("estimate a&b.csv readings.csv --report ./readings.csv", "also an input");
    lab.refuses("simulate launch.csv --truth x -o ./x", "two outputs");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_or_a_closed_pipe_is_no_panic() {
    let lab = Lab::new();
    lab.refuses("design --modes 12 -o /dev/full", "No space left");
    let full = std::fs::OpenOptions::new().write(true).open("/dev/full").unwrap();
    assert_eq!(lab.command("compare --modes 4").stdout(full).stderr(Stdio::null()).status().unwrap().code(), Some(1));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(lab.command("completions bash").stdout(writer).status().unwrap().success());
}

#[test]
fn completions_know_the_options() {
    assert!(Lab::new().run("completions zsh")["script"].as_str().unwrap().contains("--transfer-matrix"));
}
