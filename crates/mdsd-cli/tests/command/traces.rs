//! `mdsd delay`.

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
    lab.run("design --modes 4 -o launch.csv");
    lab.run("simulate launch.csv --traces traces --adc-bits 12 --truth truth.json -o direct.csv");
    assert_eq!(lab.run("delay traces --launch launch.csv -o readings.csv")["traces"][9]["file"], "traces/trace_10.csv");
    let truth: serde_json::Value = serde_json::from_str(&lab.read("truth.json")).unwrap();
    let [direct, point] =
        ["direct", "readings"].map(|name| lab.run(&format!("estimate launch.csv {name}.csv"))["points"][0].clone());
    for k in 0..4 {
        assert_near(&point["dmgd_ps"][k], direct["dmgd_ps"][k].as_f64().unwrap(), 1e-6);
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
