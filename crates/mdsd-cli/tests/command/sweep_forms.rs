//! A sweep as a folder and as arrays, against its long table.

use mdsd_io::{AnyArray, Quantity};
use ndarray::{Array1, Array2, s};
use serde_json::Value;

use crate::{Lab, assert_near};

const CARRIERS: usize = 5;

/// The long table's columns as (step, carrier).
struct Sweep {
    states: Vec<String>,
    delays: Array2<f64>,
    powers: Array2<f64>,
    wavelengths: Array1<f64>,
}

const SIGMAS: &str = "--sigma-ps 0.1 --sigma-mw 0.001";

fn sweep(lab: &Lab, schedule: &str) -> Sweep {
    lab.run("design --modes 3 --set optimal -o launch.csv");
    lab.run("plan launch.csv -o schedule.csv");
    lab.run(&format!("simulate launch.csv {schedule}--points {CARRIERS} --section-mdl-db 0.2 --noise-ps 0.1 --noise-mw 0.001 -o long.csv"));
    let long = mdsd_io::load_readings(lab.0.path().join("long.csv")).unwrap();
    let steps = long.len() / CARRIERS;
    let array = |quantity| {
        Array2::from_shape_vec((CARRIERS, steps), long.values(quantity).unwrap().to_vec()).unwrap().reversed_axes()
    };
    Sweep {
        states: long.states().take(steps).map(str::to_owned).collect(),
        delays: array(Quantity::DelayPs),
        powers: array(Quantity::PowerMw),
        wavelengths: 299_792.458 / &array(Quantity::FrequencyThz).row(0),
    }
}

impl Sweep {
    fn rows(&self, step: usize, prefix: &str) -> String {
        let row = |k: usize| {
            format!("{prefix}{},{},{}\n", self.wavelengths[k], self.delays[[step, k]], self.powers[[step, k]])
        };
        (0..CARRIERS).map(row).collect()
    }

    fn write_folder(&self, lab: &Lab) {
        std::fs::create_dir(lab.0.path().join("scans")).unwrap();
        for step in 0..self.states.len() {
            lab.write(
                &format!("scans/scan_{}.csv", step + 1),
                format!("Wavelength (nm),Delay (ps),power_mw\n{}", self.rows(step, "")),
            );
        }
        lab.write("scans/notes.txt", "Spool 7, at 21 °C.");
    }

    fn write_arrays(&self, lab: &Lab, name: &str) {
        let arrays = [
            ("delay_ps", AnyArray::from(self.delays.view())),
            ("power_mw", self.powers.view().into()),
            ("wavelength_nm", self.wavelengths.view().into()),
        ];
        mdsd_io::save_arrays(lab.0.path().join(name), arrays).unwrap();
    }
}

fn assert_same(ours: &Value, theirs: &Value) {
    assert_eq!(ours["points"].as_array().unwrap().len(), CARRIERS);
    for (ours, theirs) in (0..CARRIERS).map(|carrier| (&ours["points"][carrier], &theirs["points"][carrier])) {
        for key in ["/dmgd_ps/0", "/dmgd_interval_ps/2/1", "/mdl_db", "/frequency_thz"] {
            assert_near(ours.pointer(key).unwrap(), theirs.pointer(key).unwrap().as_f64().unwrap(), 1e-8);
        }
    }
}

#[test]
fn a_folder_and_arrays_give_the_long_tables_results() {
    let lab = Lab::new();
    let sweep = sweep(&lab, "");
    sweep.write_folder(&lab);
    ["sweep.npz", "sweep.mat"].iter().for_each(|name| sweep.write_arrays(&lab, name));
    let long = lab.run(&format!("estimate launch.csv long.csv {SIGMAS}"));
    for form in ["scans", "scans --pattern scan_{state}", "sweep.npz", "sweep.mat"] {
        assert_same(&lab.run(&format!("estimate launch.csv {form} {SIGMAS}")), &long);
    }
}

#[test]
fn a_schedule_gives_both_their_steps_and_a_blank_is_a_lost_shot() {
    let lab = Lab::new();
    let mut sweep = sweep(&lab, "--schedule schedule.csv ");
    (sweep.delays[[0, 2]], sweep.powers[[0, 2]]) = (f64::NAN, f64::NAN);
    sweep.write_folder(&lab);
    sweep.write_arrays(&lab, "sweep.npz");
    let rows = sweep.states.iter().enumerate().map(|(step, state)| sweep.rows(step, &format!("{state},{},", step + 1)));
    lab.write("by_state.csv", "state,step,wavelength_nm,delay_ps,power_mw\n".to_owned() + &String::from_iter(rows));
    let long = lab.run(&format!("estimate launch.csv by_state.csv {SIGMAS}"));
    assert_eq!(long["points"][0]["drift"], "removed");
    for form in ["scans", "sweep.npz"] {
        assert_same(&lab.run(&format!("estimate launch.csv {form} --schedule schedule.csv {SIGMAS}")), &long);
    }
    lab.refuses("estimate launch.csv sweep.npz", "rows for 11 states");
    lab.refuses("estimate launch.csv by_state.csv --schedule schedule.csv", "takes no schedule");
}

#[test]
fn bad_folders_and_arrays_name_their_cause() {
    let lab = Lab::new();
    let mut sweep = sweep(&lab, "");
    sweep.write_folder(&lab);
    lab.write("scans/scan_3.csv", "wavelength_nm,delay_ps\n1550,1\n");
    lab.refuses("estimate launch.csv scans", "scan_3.csv: only some of the files have power_mw");
    lab.write("scans/scan_3.csv", "wavelength_nm,delay_ps,power_mw\n1550,one,1\n");
    lab.refuses("estimate launch.csv scans", "scan_3.csv: line 2");
    lab.write("scans/scan_3.csv", "wavelength_nm,delay_ps,power_mw\n1550,1,1\n,1,1\n");
    lab.refuses("estimate launch.csv scans", "line 3: frequency_thz is blank for state");

    let refuses = |sweep: &Sweep, cause| {
        sweep.write_arrays(&lab, "bad.npz");
        lab.refuses("estimate launch.csv bad.npz", cause);
    };
    sweep.powers[[4, 1]] = -1.0;
    refuses(&sweep, "power_mw is -1 at the index (4, 1)");
    sweep.powers = sweep.delays.slice(s![.., ..4]).abs();
    refuses(&sweep, "power_mw has the shape [11, 4]");
    sweep.delays = sweep.delays.reversed_axes();
    refuses(&sweep, "(state, carrier)");
}
