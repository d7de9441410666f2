//! Files that are easy to misread. Each gives its right result, or a refusal that names the cause.

use std::path::Path;

use serde_json::Value;

use crate::{Lab, assert_near};

fn lab_with(folder: &str) -> Lab {
    fn copy(from: &Path, to: &Path) {
        std::fs::create_dir_all(to).unwrap();
        for entry in from.read_dir().unwrap().map(Result::unwrap) {
            match entry.path().is_dir() {
                true => copy(&entry.path(), &to.join(entry.file_name())),
                false => _ = std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap(),
            }
        }
    }
    let lab = Lab::new();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/awkward").join(folder), lab.0.path());
    lab
}

#[test]
fn a_trace_keeps_its_unit_its_start_and_each_sample() {
    let lab = lab_with("traces");
    for (name, delay_ps) in [
        ("rule_below_header.csv", 20_286.0),
        ("note_below_header.csv", 20_286.0),
        ("counts_per_second.csv", 20_286.0),
        ("power_of_ten.csv --time-unit ns", 20_286.0),
        ("start_as_t0.npz", 25_286.0),
        ("start_beside_dt_ns.npz", 25_286.0),
    ] {
        assert_near(&lab.run(&format!("delay {name}"))["traces"][0]["delay_s"], 1e-12 * delay_ps, 1e-12);
    }
    lab.refuses("delay blank_sample.csv --interval-ns 0.1", "blank");
    lab.refuses("delay power_of_ten.csv", "--time-unit");
    lab.refuses("delay start_as_clock_time.npz", "start");
}

#[test]
fn a_spreadsheets_error_is_a_blank_and_a_column_can_be_named() {
    let lab = lab_with("tables");
    for name in ["spill_error.xlsx", "german_error.csv"] {
        let warnings = lab.run(&format!("estimate launch.csv {name}"))["warnings"].to_string();
        assert!(warnings.contains("is blank"), "{name}: {warnings}");
    }
    let mdl =
        |options: &str| lab.run(&format!("estimate scans_launch.csv scans{options}"))["summary"]["mean_mdl_db"].take();
    assert_near(&mdl(""), 1.0033, 1e-4);

    for state in ["D", "H", "R", "V"] {
        let name = format!("scans/{state}.csv");
        lab.write(&name, lab.read(&name).replace("transmission [dBm]", "Ch2"));
    }
    lab.refuses("estimate scans_launch.csv scans", "Ch2");
    lab.refuses("estimate scans_launch.csv scans", "--column");
    assert_near(&mdl(" --column Ch2=power_dbm"), 1.0033, 1e-4);
}

fn spreads(results: &Value) -> impl Iterator<Item = &Value> {
    results["points"].as_array().unwrap().iter().map(|point| &point["delay_spread_ps"])
}

#[test]
fn a_stack_gives_its_pmd_whatever_its_grid_its_scale_and_its_axes() {
    let lab = lab_with("matrices");
    for name in ["even_wavelengths", "own_scale", "frequency_last", "from_zero"] {
        let results = lab.run(&format!("analyze {name}.npz"));
        spreads(&results).for_each(|spread| assert_near(spread, 10.0, 0.01));
        assert_eq!(results["summary"]["phase_sign"], -1.0);
    }
    for name in ["even_wavelengths", "from_zero"] {
        assert!(lab.run(&format!("analyze {name}.npz --length-km 1"))["summary"]["dispersion_ps_nm"].is_null());
    }
    for name in ["matrix_in_each_row.txt", "matrix_in_each_row.csv"] {
        lab.refuses(&format!("analyze {name}"), "table over frequency");
    }
}

#[test]
fn a_stacks_result_states_its_period_and_its_sign() {
    let lab = lab_with("matrices");
    let aliased = lab.run("analyze aliased.npz");
    assert_near(&aliased["summary"]["delay_period_ps"], 100.0, 1e-6);
    assert!(aliased["notes"].to_string().contains("differences of the delays are known only modulo 100.000 ps"));
    for (flag, sign) in [("", -1.0), (" --conjugate", 1.0)] {
        let results = lab.run(&format!("analyze other_sign.npz --groups 1,1{flag}"));
        assert_near(&results["summary"]["groups"][0]["delay_ps"], 5.0 * sign, 0.01);
        assert!(results["summary"]["phase_sign"] == sign && results["notes"].to_string().contains("--conjugate"));
    }
}
