//! A lab's formats and mistakes, the report, and outputs that cannot be written.

use mdsd_io::ArrayWriter;

use crate::{Lab, assert_near};

#[test]
fn arrays_serve_wherever_text_does() {
    let lab = Lab::new();
    lab.run("find-sic --modes 4 -o fiducial.npy");
    lab.run("optimize --modes 4 --start sic -o optimized.npz");
    lab.run("design --modes 4 --set optimal --fiducial fiducial.npy -o launch.npy");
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
fn matlab_files_serve_wherever_numpys_do() {
    let lab = Lab::new();
    for format in ["npz", "mat"] {
        lab.run(&format!("find-sic --modes 3 -o fiducial.{format}"));
        lab.run(&format!("design --modes 3 --set optimal --fiducial fiducial.{format} -o launch.{format}"));
        lab.run(&format!("simulate launch.{format} --points 5 --save-transfer-matrix h.{format} -o direct.csv"));
        lab.run(&format!("simulate launch.{format} --transfer-matrix h.{format} --band-thz 193.4 193.402 -o r.csv"));
        lab.run(&format!("estimate launch.{format} r.csv --arrays result.{format}"));
    }
    assert_eq!(lab.array("result.mat", "dmgd_ps"), lab.array("result.npz", "dmgd_ps"));
    for (file, key) in [("h", "transfer_matrices"), ("result", "principal_modes")] {
        let frequency_last = lab.array(&format!("{file}.npz"), key).permuted_axes(&[1, 2, 0][..]);
        assert_eq!(lab.array(&format!("{file}.mat"), key), frequency_last);
    }
}

#[test]
fn a_matrix_may_be_text() {
    let lab = Lab::new();
    lab.run("design --modes 2 --set optimal -o launch.csv");
    lab.write("h.txt", "0+0i,0+1i\n0.1+0i,0+0i\n");
    lab.run("simulate launch.csv --transfer-matrix h.txt -o readings.csv");
    assert_near(&lab.run("estimate launch.csv readings.csv")["points"][0]["mdl_db"], 20.0, 1e-9);
}

#[test]
fn readings_are_refused_with_another_sets_file() {
    let lab = Lab::new();
    lab.run("design --modes 4 --set mub -o mub.csv");
    lab.run("design --modes 4 --set yang-nolan -o other.csv");
    lab.run("simulate mub.csv -o readings.csv");
    lab.refuses("estimate other.csv readings.csv", "another launch set");

    let round = |cell: &str| cell.parse::<f64>().map_or(cell.to_owned(), |number| format!("{number:.3}"));
    let exact = lab.read("mub.csv");
    let mut rows: Vec<String> =
        exact.lines().map(|row| row.split(',').map(round).collect::<Vec<_>>().join(",")).collect();
    rows[1..].reverse();
    lab.write("rounded.csv", rows.join("\n"));
    let delay = |launch: &str| lab.run(&format!("estimate {launch} readings.csv"))["points"][0]["dmgd_ps"][0].clone();
    assert_near(&delay("rounded.csv"), delay("mub.csv").as_f64().unwrap(), 1e-2);
}

#[test]
fn a_misnamed_column_and_states_from_zero_are_named() {
    let lab = Lab::new();
    lab.run("design --modes 2 --set optimal -o launch.csv");
    lab.run("simulate launch.csv -o readings.csv");
    lab.write("german.csv", lab.read("readings.csv").replace("delay_ps", "Laufzeit (ps)"));
    assert!(lab.run("estimate launch.csv german.csv")["warnings"][0].as_str().unwrap().contains("\"Laufzeit (ps)\""));
    lab.write("zero.csv", "state,delay_ps\n0,1\n1,1\n2,1\n3,1\n4,1\n");
    lab.refuses("estimate launch.csv zero.csv", "seem to count from 0");
}

#[test]
fn an_output_is_checked_before_any_work() {
    let lab = Lab::new();
    lab.run("design --modes 2 --set optimal -o launch.csv");
    lab.run("simulate launch.csv -o readings.csv");
    let readings = lab.read("readings.csv");
    for line in ["design --modes 2 -o", "optimize --modes 2 -o", "find-sic --modes 2 -o"] {
        lab.refuses(&format!("{line} readings.csv"), "would be replaced");
        lab.refuses(&format!("{line} x.xlsx"), "must end in");
    }
    lab.refuses("simulate launch.csv --truth truth.json -o x.mat", "must end in .csv");
    lab.refuses("simulate launch.csv --truth readings.csv -o x.csv", "must end in .json");
    lab.refuses("design --modes 2 -o readings.csv", "pass --force");
    assert!(lab.read("readings.csv") == readings && lab.read("truth.json").is_empty());
    lab.run("design --modes 2 --set optimal -o readings.csv --force");
    assert_eq!(lab.read("readings.csv"), lab.read("launch.csv"));
}

#[test]
#[cfg(unix)]
fn standard_output_as_the_file_adds_to_a_log() {
    let lab = Lab::new();
    lab.run("design --modes 2 --set optimal -o launch.csv");
    let earlier = "state,delay_ps\n1,2\n";
    lab.write("log", earlier);
    let log = std::fs::OpenOptions::new().append(true).open(lab.0.path().join("log")).unwrap();
    assert!(lab.command("design --modes 2 --set optimal -o /dev/stdout").stdout(log).status().unwrap().success());
    assert!(lab.read("log").starts_with(&format!("{earlier}{}", lab.read("launch.csv"))));
}

#[test]
fn files_that_version_0_1_1_wrote_still_open() {
    let lab = Lab::new();
    let folder: std::path::PathBuf = [env!("CARGO_MANIFEST_DIR"), "tests", "fixtures"].iter().collect();
    for name in ["groups.csv", "groups.mat", "groups_schedule.csv", "groups_readings.tsv", "groups_estimate.mat"] {
        lab.write(name, std::fs::read(folder.join(name)).unwrap());
    }
    let launch = mdsd_io::load_launch_set(folder.join("groups.csv")).unwrap();
    assert_eq!(launch.mode_names().unwrap()[0], "LP01x");
    let schedule = mdsd_io::load_schedule(folder.join("groups_schedule.csv")).unwrap();
    let readings = mdsd_io::load_readings(folder.join("groups_readings.tsv")).unwrap();
    assert_eq!(schedule.indices(&launch).unwrap(), readings.schedule(&launch).unwrap());
    let saved = lab.array("groups_estimate.mat", "dmgd_ps");
    for launch in ["groups.csv", "groups.mat"] {
        let point = &lab.run(&format!("estimate {launch} groups_readings.tsv"))["points"][0];
        assert_near(&point["dmgd_ps"][0], saved[[0, 0]].re, 0.05);
    }
}

#[test]
fn a_measured_converter_is_corrected_by_both_estimators() {
    let lab = Lab::new();
    lab.run("design --modes 3 --set optimal -o launch.csv");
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
    lab.run("design --modes 2 --set optimal -o launch.csv");
    lab.write("a&b.csv", lab.read("launch.csv").replace("\n5,", "\n<script>alert(1)</script>,"));
    lab.run("simulate a&b.csv --noise-ps 0.1 --noise-mw 1e-4 --section-mdl-db 0.3 --points 4 -o readings.csv");
    lab.write("readings.csv", lab.read("readings.csv") + "<script>alert(1)</script>,NaN,1,1,193.4\n");
    lab.run("estimate a&b.csv readings.csv --report report.html");
    let page = lab.read("report.html");
    assert!(page.contains("&lt;script&gt;alert(1)") && page.contains("a&amp;b.csv"));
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
    assert_eq!(
        lab.command("compare --modes 4").stdout(full).stderr(std::process::Stdio::null()).status().unwrap().code(),
        Some(1)
    );
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(lab.command("completions bash").stdout(writer).status().unwrap().success());
}

#[test]
fn completions_know_the_options() {
    assert!(Lab::new().run("completions zsh")["script"].as_str().unwrap().contains("--transfer-matrix"));
}

#[test]
#[cfg(windows)]
fn windows_has_its_device_its_wildcards_and_files_that_are_held_open() {
    use std::os::windows::fs::OpenOptionsExt;
    const FILE_SHARE_READ: u32 = 1;
    let lab = Lab::new();
    lab.run("design --modes 2 -o NUL");
    lab.run("design --modes 2 --set optimal -o launch.csv");
    assert_eq!(lab.run("evaluate lau*.csv")["modes"], 2);

    let before = lab.read("launch.csv");
    let path = lab.0.path().join("launch.csv");
    let held = std::fs::OpenOptions::new().read(true).share_mode(FILE_SHARE_READ).open(path).unwrap();
    lab.run("evaluate launch.csv");
    lab.refuses("design --modes 3 --set optimal -o launch.csv", "another program has the file open");
    assert!(lab.read("launch.csv") == before && lab.0.path().read_dir().unwrap().count() == 2);
    drop(held);
    lab.run("design --modes 3 --set optimal -o launch.csv");
}
