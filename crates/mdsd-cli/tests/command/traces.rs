//! `mdsd delay`.

use std::path::{Path, PathBuf};

use crate::{Lab, assert_near};

/// A triangle whose first moment is at `center` ns, and whose area is 4 V·ns.
fn triangle(center: i32) -> String {
    (0..40).map(|time| format!("{time}e-9,{}\n", (2 - i32::abs(time - center)).max(0))).collect()
}

fn states_and_delays(lab: &Lab, options: &str) -> Vec<(String, i32)> {
    lab.run(&format!("delay {options} -o readings.out"));
    let row = |line: &str| {
        let cells: Vec<&str> = line.split(',').collect();
        (cells[0].to_owned(), (cells[1].parse::<f64>().unwrap() / 1e3).round() as i32)
    };
    lab.read("readings.out").lines().skip(1).map(row).collect()
}

#[test]
fn a_folder_of_traces_gives_the_fibers_delays() {
    let lab = Lab::new();
    lab.run("design --modes 4 --set optimal -o launch.csv");
    lab.run("simulate launch.csv --traces traces --adc-bits 12 --truth truth.json -o direct.csv");
    let result = lab.run("delay traces --launch launch.csv -o readings.csv");
    assert_eq!(Path::new(result["traces"][9]["file"].as_str().unwrap()), Path::new("traces").join("trace_10.csv"));
    let truth: serde_json::Value = serde_json::from_str(&lab.read("truth.json")).unwrap();
    let [direct, timed] = ["direct.csv", "readings.csv"].map(|name| {
        let readings = mdsd_io::read_readings(lab.read(name).as_bytes()).unwrap();
        ndarray::arr1(readings.values(mdsd_io::Quantity::DelayPs).unwrap())
    });
    assert!((direct - timed).iter().all(|difference| difference.abs() <= 1e-6));
    let point = &lab.run("estimate launch.csv readings.csv")["points"][0];
    for k in 0..4 {
        let error = point["dmgd_std_ps"][k].as_f64().unwrap();
        assert!(error < 2.0);
        assert_near(&point["dmgd_ps"][k], truth["points"][0]["dmgd_ps"][k].as_f64().unwrap(), 4.0 * error);
    }
    lab.refuses("delay traces -o traces/trace_3.csv", "also an input");
    lab.refuses("delay traces/trace_1.csv traces/trace_2.csv --launch launch.csv", "2 traces for 19 states");
}

#[test]
fn traces_are_matched_to_states() {
    let lab = Lab::new();
    for (name, center) in [("s10.csv", 20), ("s9.csv", 19), ("s12.csv", 22), ("=cmd.csv", 15)] {
        lab.write(name, triangle(center));
    }
    lab.write("both.csv", triangle(11) + &triangle(12));
    let expect = |options: &str, expected: &[(&str, i32)]| {
        let found = states_and_delays(&lab, options);
        assert!(found.iter().map(|row| (row.0.as_str(), row.1)).eq(expected.iter().copied()), "{options}: {found:?}");
    };
    expect("s10.csv s9.csv", &[("1", 19), ("2", 20)]);
    expect("s12.csv s10.csv s9.csv", &[("9", 19), ("10", 20), ("12", 22)]);
    expect("s12.csv s9.csv --match order", &[("1", 19), ("2", 22)]);
    expect("=cmd.csv --match name", &[("'=cmd", 15)]);
    expect("both.csv", &[("1", 11), ("1", 12)]);
    expect("both.csv s9.csv --segments states", &[("1", 11), ("2", 12), ("3", 19)]);
}

#[test]
fn a_trace_without_a_pulse_is_read_with_a_warning() {
    let lab = Lab::new();
    lab.write("flat.csv", "0,1\n1e-9,1\n2e-9,1\n");
    lab.write("pulse.csv", triangle(17));
    let result = lab.run("delay flat.csv pulse.csv");
    assert_eq!(result["warnings"][0], "flat.csv: there is no clear pulse");
    assert!(result["traces"][0]["samples"] == 3 && result["traces"][0]["delay_s"].is_null());
    assert_near(&result["traces"][1]["delay_s"], 17e-9, 1e-20);
    assert_near(&result["traces"][1]["area"], 4e-9, 1e-20);
}

/// A lab with a copy of one folder of mistakes, whose fiber has the delays ±1000 ps, and of its launch set.
fn lab_with(folder: &str) -> Lab {
    let fixtures: PathBuf = [env!("CARGO_MANIFEST_DIR"), "tests", "folders"].iter().collect();
    let lab = Lab::new();
    for entry in fixtures.join(folder).read_dir().unwrap() {
        let entry = entry.unwrap();
        lab.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    lab.write("launch.csv", std::fs::read(fixtures.join("launch.csv")).unwrap());
    lab
}

const DELAY: &str = "delay . --launch launch.csv -o r.csv";

fn assert_true_delays(lab: &Lab) {
    let point = &lab.run("estimate launch.csv r.csv --launch-fidelity 1")["points"][0];
    for (mode, expected) in [-1000.0, 1000.0].into_iter().enumerate() {
        let error = point["dmgd_std_ps"][mode].as_f64().unwrap();
        assert!(error < 10.0);
        assert_near(&point["dmgd_ps"][mode], expected, 4.0 * error);
    }
}

#[test]
fn a_doubtful_folder_is_refused_with_the_flag_that_settles_it() {
    for (folder, cause, flags) in [
        ("scope_counter_with_gap", "--match order", "--match order"),
        ("state_and_repeat_in_names", "--pattern \"state{state}_rep{repeat}\"", "--pattern state{state}_rep{repeat}"),
        ("two_channels_as_files", "--channel", "--channel C2"),
        ("two_channels_as_files", "--channel", "--channel 2 --pattern C{channel}Trace{state}"),
        ("one_trace_missing", "no trace of the state \"3\"", "--match number"),
    ] {
        let lab = lab_with(folder);
        lab.refuses(DELAY, cause);
        lab.run(&format!("{DELAY} {flags}"));
        assert_true_delays(&lab);
    }
}

#[test]
fn a_retake_under_the_next_number_must_be_renamed() {
    let lab = lab_with("retake_saved_under_next_number");
    lab.refuses(DELAY, "name each file for its state");
    lab.refuses(&format!("{DELAY} --match number"), "no trace of the state \"3\"");
    std::fs::rename(lab.0.path().join("trace_6.csv"), lab.0.path().join("trace_3.csv")).unwrap();
    lab.run(DELAY);
    assert_true_delays(&lab);
}

#[test]
fn notes_and_our_own_files_in_the_folder_are_skipped() {
    let lab = lab_with("readme_txt_in_folder");
    lab.run(DELAY);
    let again = lab.run(DELAY);
    assert!(again["notes"][0].as_str().unwrap().ends_with("launch.csv, r.csv, README.txt"), "{again}");
    assert_true_delays(&lab);
}

#[test]
fn a_schedule_gives_the_traces_their_states() {
    let lab = Lab::new();
    lab.write("schedule.csv", "step,state\n1,b\n2,a\n3,b\n");
    (1..=3).for_each(|shot| lab.write(&format!("t{shot}.csv"), triangle(10 + shot)));
    let expected = [("b", 11), ("a", 12), ("b", 13)].map(|(state, delay)| (state.to_owned(), delay));
    assert_eq!(states_and_delays(&lab, ". --schedule schedule.csv"), expected);
    lab.refuses("delay t1.csv t3.csv --schedule schedule.csv", "no trace of the step 2");
}

#[test]
fn flags_state_a_files_layout() {
    let lab = Lab::new();
    let rows: String = (0..80).map(|k| format!("{k};{};7\n", (2 - i32::abs(k % 40 - 17)).max(0))).collect();
    lab.write("odd.txt", format!("5;5;5\n{rows}"));
    let layout = "delay odd.txt --first-line 2 --delimiter semicolon --value-column 2 --segment-samples 40";
    for (times, delay_s) in [("1 --time-unit ns", 17e-9), ("none --interval-ns 2 --start-ns -4", 30e-9)] {
        assert_near(&lab.run(&format!("{layout} --time-column {times}"))["traces"][1]["delay_s"], delay_s, 1e-18);
    }
}
