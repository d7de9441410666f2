//! `simulate`, and the receiver's budget in `evaluate`.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Channel, Fiber};
use mdsd_io::{AnyArray, Quantity, TraceReader};
use ndarray::{Array1, Array3, Axis};
use num_complex::Complex64;
use serde_json::Value;

use crate::{Lab, assert_near};

fn lab_with(modes: usize) -> Lab {
    let lab = Lab::new();
    lab.run(&format!("design --modes {modes} --set optimal -o launch.csv"));
    lab
}

fn path(lab: &Lab, name: &str) -> PathBuf {
    lab.0.path().join(name)
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join("fixtures").join(name)
}

fn column(lab: &Lab, name: &str, quantity: Quantity) -> Vec<f64> {
    mdsd_io::load_readings(path(lab, name)).unwrap().values(quantity).unwrap().to_vec()
}

fn truths(lab: &Lab) -> Vec<Value> {
    serde_json::from_str::<Value>(&lab.read("truth.json")).unwrap()["points"].as_array().unwrap().clone()
}

fn dmgds(point: &Value) -> Vec<f64> {
    serde_json::from_value(point["dmgd_ps"].clone()).unwrap()
}

fn warns(result: &Value, text: &str) -> bool {
    result["warnings"].as_array().unwrap().iter().any(|warning| warning.as_str().unwrap().contains(text))
}

#[test]
fn seeds_keep_the_numbers_of_version_0_1_0() {
    let lab = Lab::new();
    std::fs::copy(fixture("launch.csv"), path(&lab, "launch.csv")).unwrap();
    let cases: [(&str, &[f64]); 4] = [
        (
            "--seed 3 --noise-ps 0.1 --noise-mw 0.01 --section-mdl-db 0.2 --points 3 --crosstalk-db -20",
            &[-0.5513617856087616, 0.9008449134016887, 0.1],
        ),
        ("--fiber uncoupled --sections 7 --seed 1", &[5.599334434125749, 1.0]),
        (
            "--fiber few-mode --nep-pw 0 --pulse-ns 0.2 --window-ns 4 --sample-rate-ghz 50",
            &[-0.11793032168090091, 10.0],
        ),
        (
            "--seed 2 --section-mdl-db 0.1 --nep-pw 200 --adc-bits 14 --points 2 --common-delay-ps 5000000",
            &[5000008.157516432, 10.247357760429782],
        ),
    ];
    for (options, last_row) in cases {
        lab.run(&format!("simulate launch.csv {options} -o readings.csv"));
        for (quantity, &released) in [Quantity::DelayPs, Quantity::PowerMw, Quantity::SigmaPs].into_iter().zip(last_row)
        {
            close!(*column(&lab, "readings.csv", quantity).last().unwrap(), released, epsilon = 1e-8);
        }
    }
}

#[test]
fn readings_follow_a_schedule_with_its_drift() {
    let lab = lab_with(2);
    lab.write("schedule.csv", "step,state\n1,3\n2,1\n5,3\n");
    lab.run("simulate launch.csv -o plain.csv");
    lab.run(
        "simulate launch.csv --schedule schedule.csv --drift-ps -4 --power-drift-db -20 --reference-tap 0.1 -o r.csv",
    );
    let plain = column(&lab, "plain.csv", Quantity::DelayPs);
    close!(column(&lab, "r.csv", Quantity::DelayPs)[..], [plain[2], plain[0] - 2.0, plain[2] - 4.0], epsilon = 1e-12);
    close!(column(&lab, "r.csv", Quantity::PowerMw)[..], [1.0, 0.1, 0.01], epsilon = 1e-12);
    close!(column(&lab, "r.csv", Quantity::LaunchedMw)[..], [1.0, 0.1, 0.01], epsilon = 1e-12);
    assert_eq!(column(&lab, "r.csv", Quantity::Step), [1.0, 2.0, 5.0]);
    lab.run("simulate launch.csv --schedule schedule.csv --points 2 --relative-noise 0.01 -o r.csv");
    assert_eq!(column(&lab, "r.csv", Quantity::Step), [1.0, 2.0, 5.0, 6.0, 7.0, 10.0]);
    close!(column(&lab, "r.csv", Quantity::SigmaMw)[..], [0.01; 6], epsilon = 1e-12);

    lab.refuses("simulate launch.csv --schedule schedule.csv -o schedule.csv", "also an input");
    lab.write("schedule.csv", "step,state\n1,3\n2,77\n");
    lab.refuses("simulate launch.csv --schedule schedule.csv -o r.csv", "77");
}

#[test]
fn phases_take_the_place_of_delays() {
    let lab = lab_with(2);
    lab.run("simulate launch.csv --common-delay-ps 100 -o delays.csv");
    lab.run("simulate launch.csv --common-delay-ps 100 --modulation-ghz 0.1 -o phases.csv");
    let expected: Vec<f64> = column(&lab, "delays.csv", Quantity::DelayPs).iter().map(|ps| -TAU * 1e-4 * ps).collect();
    close!(column(&lab, "phases.csv", Quantity::PhaseRad)[..], expected[..], epsilon = 1e-6);
    assert!(!lab.read("phases.csv").contains("delay_ps"));
}

#[test]
fn a_reference_channel_cancels_jitter_and_sigma_holds_the_rest() {
    let lab = lab_with(12);
    let fiber = "simulate launch.csv --fiber graded-index --group-losses-db 0,0.5,1 --common-delay-ps 5000300";
    lab.run(&format!("{fiber} -o exact.csv"));
    let exact = Array1::from(column(&lab, "exact.csv", Quantity::DelayPs));
    for method in ["moment", "template"] {
        let bench = "--jitter-ps 50 --reference-tap 0.5 --shot-noise --bandwidth-ghz 1";
        let result = lab.run(&format!("{fiber} {bench} --method {method} -o r.csv"));
        assert_near(&result["reference_delay_ps"], 5e6, 0.0);
        let errors = Array1::from(column(&lab, "r.csv", Quantity::DelayPs)) - &exact;
        let sigmas = Array1::from(column(&lab, "r.csv", Quantity::SigmaPs));
        assert!(sigmas.iter().all(|&sigma| sigma < 1.5), "{sigmas}");
        close!((errors / sigmas).pow2().mean().unwrap().sqrt(), 1.0, epsilon = 0.2);
        close!(column(&lab, "r.csv", Quantity::LaunchedMw)[0], 10.0, epsilon = 0.01);
    }
    assert!(warns(&lab.run(&format!("{fiber} --jitter-ps 50 --nep-pw 10 -o r.csv")), "--reference-tap"));
}

#[test]
fn delay_reads_the_traces_of_a_schedule_from_files_and_from_an_array() {
    let lab = lab_with(2);
    lab.write("schedule.csv", "step,state\n1,3\n2,1\n3,5\n4,3\n5,2\n6,4\n");
    let bench = "--schedule schedule.csv --jitter-ps 50 --reference-tap 1";
    lab.run(&format!("simulate launch.csv {bench} --traces traces --trace-array traces.mat -o direct.csv"));
    let array = "traces.mat --channel current_a --segments states --interval-ns 0.2";
    // The noise is learned from an array's traces in another order, which moves σ in its fourth digit.
    let shared = [Quantity::Step, Quantity::DelayPs, Quantity::SigmaPs];
    for (traces, quantities) in [("traces", &shared[..]), (array, &shared[..2])] {
        lab.run(&format!("delay {traces} --schedule schedule.csv --reference-channel reference_a -o timed.csv"));
        for &quantity in quantities {
            close!(column(&lab, "timed.csv", quantity)[..], column(&lab, "direct.csv", quantity)[..], epsilon = 1e-6);
        }
    }
    lab.refuses(&format!("simulate launch.csv {bench} --trace-array t.npy -o r.csv"), "one channel");
    lab.refuses("simulate launch.csv --points 2 --trace-array t.npy -o r.csv", "one carrier");
    lab.refuses("simulate launch.csv --trace-array t.csv -o r.csv", "array of traces");
}

#[test]
fn the_fixtures_of_two_channels_and_of_a_stack_with_frequencies_open() {
    let reader = TraceReader::new().channel("reference_a");
    let text = reader.read(mdsd_io::open(&fixture("trace_with_reference.csv")).unwrap()).unwrap();
    let array = mdsd_io::read_array(mdsd_io::open(&fixture("traces.npz")).unwrap(), Some("reference_a")).unwrap();
    assert_eq!(array.shape(), [5, 21]);
    assert_eq!(text.segments()[0].samples(), array.iter().take(21).map(|sample| sample.re).collect::<Vec<_>>());
    let stack = mdsd_io::load_transfer_matrices(fixture("transfer_with_frequencies.npz"), None).unwrap();
    close!(stack.frequencies_thz().unwrap(), &[193.4, 193.4005][..], epsilon = 1e-12);
}

#[test]
fn only_our_own_stale_traces_are_deleted() {
    let lab = lab_with(2);
    let from_a_scope = "time_s,current_a\n0.000E+00,0.0\n1.000E-09,1.0\n2.000E-09,0.0\n";
    let trace = |name: &str| path(&lab, "traces").join(name);
    lab.run("simulate launch.csv --points 2 --traces traces -o r.csv");
    std::fs::copy(trace("trace_9.csv"), trace("trace_09.csv")).unwrap();
    std::fs::write(trace("trace_8.csv"), from_a_scope).unwrap();
    std::fs::write(trace("notes.txt"), "keep").unwrap();

    assert!(warns(&lab.run("simulate launch.csv --traces traces -o r.csv"), "trace_8.csv"));
    assert_eq!(std::fs::read_dir(trace("")).unwrap().count(), 5 + 3);
    assert!(["trace_5.csv", "trace_09.csv", "trace_8.csv", "notes.txt"].iter().all(|name| trace(name).exists()));
    lab.refuses("simulate launch.csv --points 2 --traces traces -o r.csv", "would be replaced");
    assert_eq!(std::fs::read_to_string(trace("trace_8.csv")).unwrap(), from_a_scope);
}

#[test]
fn outputs_are_refused_before_any_is_written() {
    let lab = lab_with(2);
    lab.refuses("simulate launch.csv --traces t --truth truth.json --save-transfer-matrix h.csv -o r.csv", ".npz");
    lab.refuses("simulate launch.csv --traces t --sample-rate-ghz 0 -o r.csv", "sample rate");
    // The launch file, and the ledger that knows it.
    assert_eq!(std::fs::read_dir(lab.0.path()).unwrap().count(), 2);
    lab.write("other.csv", lab.read("launch.csv"));
    lab.refuses("simulate launch.csv -o other.csv", "--force");
    lab.run("simulate launch.csv -o other.csv --force");
}

#[test]
fn options_that_would_drop_or_lack_groups_are_named() {
    let lab = lab_with(6);
    assert!(warns(&lab.run("simulate launch.csv --fiber few-mode --section-delay-ps 1 -o r.csv"), "graded-index"));
    lab.refuses("simulate launch.csv --group-coupling 0.1 -o r.csv", "no mode groups");
    let options = "--fiber graded-index --section-delay-ps 0 --group-delays-ps -30,60 --group-losses-db 1,3";
    lab.run(&format!("simulate launch.csv {options} --truth truth.json -o r.csv"));
    close!(dmgds(&truths(&lab)[0])[..], [-60.0, -60.0, 30.0, 30.0, 30.0, 30.0], epsilon = 1e-9);
    assert_near(&truths(&lab)[0]["mdl_db"], 2.0, 1e-9);
}

#[test]
fn a_stack_brings_its_own_wavelengths_and_a_common_delay() {
    let lab = lab_with(2);
    let fiber = Fiber::builder(2).common_delay_ps(300.0).build().unwrap();
    let wavelengths_nm = Array1::linspace(1550.0, 1550.08, 11);
    let mut stack = Array3::zeros((0, 2, 2));
    for wavelength in &wavelengths_nm {
        stack.push(Axis(0), fiber.transfer(299_792.458 / wavelength).unwrap().0.view()).unwrap();
    }
    let arrays = [("H", AnyArray::from(stack.view())), ("wavelength_nm", wavelengths_nm.view().into())];
    mdsd_io::save_arrays(path(&lab, "h.mat"), arrays).unwrap();
    let result = lab.run("simulate launch.csv --transfer-matrix h.mat --truth truth.json -o r.csv");
    assert!(!warns(&result, ""));
    assert_eq!(truths(&lab).len(), 11);
    for point in truths(&lab) {
        let truth = fiber.truth(point["frequency_thz"].as_f64().unwrap()).unwrap();
        close!(dmgds(&point)[1], truth.dmgd_ps()[1], epsilon = 1e-3);
        assert_near(&point["mean_delay_ps"], 300.0, 1e-3);
    }
    let notes = lab.run("simulate launch.csv --transfer-matrix h.mat --nep-pw 10 -o r.csv")["notes"].to_string();
    assert!(notes.contains("2 frequencies"));
    assert!(warns(&lab.run("simulate launch.csv --transfer-matrix h.mat --band-thz 194 193 -o r.csv"), "differ"));

    lab.run("simulate launch.csv --points 9 --step-ghz 20 --save-transfer-matrix coarse.npz -o r.csv");
    assert!(warns(&lab.run("simulate launch.csv --transfer-matrix coarse.npz -o r.csv"), "too coarse"));
}

#[test]
fn an_array_with_a_huge_empty_shape_is_refused() {
    let lab = lab_with(4);
    for shape in ["(1000000000000, 0, 4)", "(4611686018427387904, 0, 1)"] {
        let header = format!("{:117}\n", format!("{{'descr': '<c16', 'fortran_order': False, 'shape': {shape}, }}"));
        lab.write("h.npy", [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes()].concat());
        lab.refuses("simulate launch.csv --transfer-matrix h.npy --band-thz 193 194 -o r.csv", "h.npy");
    }
}

#[test]
#[ignore = "needs MDSD_REFERENCE_DATA"]
fn a_measured_hybrid_has_its_delay_spread_also_behind_5_microseconds() {
    let folder = PathBuf::from(std::env::var_os("MDSD_REFERENCE_DATA").expect("MDSD_REFERENCE_DATA"));
    let file =
        mdsd_io::load_transfer_matrices(folder.join("transfer-matrices").join("hybrid_4port.npz"), None).unwrap();
    let frequencies = Array1::from(file.frequencies_thz().unwrap().to_vec());
    let lab = lab_with(4);
    // The grid's steps of 1 MHz turn exactly 5 µs into no delay at all, so the last case is off that.
    for common_delay_ps in [0.0, 5e6, 5.43e6] {
        let mut stack = file.matrices().to_owned();
        for (mut matrix, frequency) in stack.outer_iter_mut().zip(&frequencies) {
            matrix *= Complex64::cis(-TAU * frequency * common_delay_ps);
        }
        let arrays = [("transfer", AnyArray::from(stack.view())), ("frequency_thz", frequencies.view().into())];
        mdsd_io::save_arrays(path(&lab, "h.npz"), arrays).unwrap();
        lab.run("simulate launch.csv --transfer-matrix h.npz --truth truth.json -o r.csv");
        let estimates = lab.run("estimate launch.csv r.csv")["points"].as_array().unwrap().clone();
        for points in [truths(&lab), estimates] {
            assert_eq!(points.len(), 826);
            let mut spreads: Vec<f64> = points.iter().map(dmgds).map(|delays| delays[3] - delays[0]).collect();
            spreads.sort_by(f64::total_cmp);
            close!(spreads[413] / 104.86, 1.0, epsilon = 0.01);
        }
    }
}

#[test]
fn the_budget_counts_shot_noise_and_warns_of_a_short_window() {
    let lab = lab_with(2);
    let result = lab.run("evaluate launch.csv --nep-pw 10");
    assert_near(&result["sigma_ps"], 0.249, 1e-3);
    assert_near(&result["thermal_only_sigma_ps"], 0.129, 1e-3);
    assert!(!warns(&result, ""));
    assert_near(&lab.run("evaluate launch.csv --nep-pw 10 --thermal-only")["sigma_ps"], 0.129, 1e-3);
    assert_near(&lab.run("evaluate launch.csv --nep-pw 10 --peak-mw 0.1 --method template")["sigma_ps"], 6.83, 0.02);
    assert!(warns(&lab.run("evaluate launch.csv --nep-pw 10 --window-ns 5"), "cuts the pulse"));
    assert!(warns(&lab.run("simulate launch.csv --window-ns 5 -o r.csv"), "cuts the pulse"));
}

#[test]
fn a_set_for_groups_is_budgeted_by_groups() {
    let lab = Lab::new();
    let set = special_sets::Groups::new([2, 4, 6]).unwrap().build().unwrap();
    mdsd_io::save_launch_set(path(&lab, "launch.csv"), &set.into()).unwrap();
    let result = lab.run("evaluate launch.csv --sigma-ps 0.13");
    assert_eq!(result["groups"], serde_json::json!([2, 4, 6]));
    // As with a whole set, a DMGD is about as uncertain as one reading.
    assert_near(&result["dmgd_error_ps"], 0.13, 0.015);
}

#[test]
fn the_first_moment_is_the_method_that_leaving_it_out_gives() {
    let lab = Lab::new();
    lab.run("design --modes 2 --set optimal -o launch.csv");
    for receiver in ["--nep-pw 10", "--shot-noise --reference-tap 1"] {
        lab.run(&format!("simulate launch.csv {receiver} -o omitted.csv"));
        lab.run(&format!("simulate launch.csv {receiver} --method moment -o moment.csv"));
        lab.run(&format!("simulate launch.csv {receiver} --method template -o template.csv"));
        assert_eq!(lab.read("omitted.csv"), lab.read("moment.csv"));
        assert_ne!(lab.read("omitted.csv"), lab.read("template.csv"));
    }
}
