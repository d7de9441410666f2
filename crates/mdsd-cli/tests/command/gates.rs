//! Short pulses through the command: their columns, their gates, and the impulse response beside the readings.

use crate::{Lab, assert_near};

#[test]
fn groups_that_arrive_apart_are_gated_with_no_flag() {
    let lab = Lab::new();
    lab.run("design --graded-index 2 -o launch.csv");
    let fiber = "--fiber graded-index --group-delays-ps 0,1000 --launch-fidelity 0.97";
    let pulses = "--pulse-ns 0.06 --window-ns 3.5 --sample-rate-ghz 100 --reference-tap 1";
    lab.run(&format!("simulate launch.csv {fiber} {pulses} --traces traces -o simulated.csv"));
    lab.run("delay traces --launch launch.csv --reference-channel reference_a -o readings.csv");
    assert!(
        lab.read("readings.csv")
            .contains("rms_width_ps,launched_rms_width_ps,gate_weight,between_gates,in_other_gates")
    );
    for file in ["simulated.csv", "readings.csv"] {
        let summary = &lab.run(&format!("estimate launch.csv {file} --report report.html"))["summary"];
        let distance =
            |list: &str, key: &str| summary[list][1][key].as_f64().unwrap() - summary[list][0][key].as_f64().unwrap();
        assert_near(&distance("groups", "delay_ps").into(), 1000.0, 0.5);
        assert_near(&distance("arrivals", "time_of_flight_ps").into(), 1000.0, 2.0);
        // Two groups with a third and two thirds of the modes.
        assert_near(&summary["width_rms_delay_ps"], 1000.0 * 2_f64.sqrt() / 3.0, 1.0);
        assert!(lab.read("report.html").contains("launched pulse"));
    }

    // The readings alone lose only what the mean trace shows.
    lab.write("moved.csv", lab.read("readings.csv"));
    let [with, without] = ["readings", "moved"].map(|name| lab.run(&format!("estimate launch.csv {name}.csv")));
    assert_eq!(with["points"][0]["dmgd_interval_ps"], without["points"][0]["dmgd_interval_ps"]);
    assert!(without["summary"]["arrivals"].is_null());
    lab.write("readings.csv.response.npz", "cut off");
    lab.refuses("estimate launch.csv readings.csv", "readings.csv.response.npz");
}
