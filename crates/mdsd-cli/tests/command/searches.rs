//! The long searches: sharded, stopped and resumed.

use std::path::Path;
use std::process::Child;
use std::time::Duration;

use serde_json::Value;

use crate::{Lab, assert_near};

impl Lab {
    /// The record of the run to `output`; null if there is none.
    fn run_record(&self, output: &str) -> Value {
        serde_json::from_str(&self.read(&format!("{output}.run.json"))).unwrap_or_default()
    }

    fn finished_starts(&self, output: &str) -> usize {
        self.run_record(output)["finished"].as_array().map_or(0, Vec::len)
    }

    /// Returns once the run has finished this many starts, and is still going.
    fn await_starts(&self, child: &mut Child, output: &str, starts: usize) {
        while self.finished_starts(output) < starts {
            assert_eq!(child.try_wait().unwrap(), None, "the search ended");
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// The paper's penalty of the set in a file, computed afresh.
    fn penalty_db_of(&self, name: &str) -> f64 {
        mdsd_io::load_launch_set(self.0.path().join(name)).unwrap().set().penalty_db().unwrap()
    }

    /// A folder with the outputs and records that released versions wrote.
    fn with_saved_runs() -> Self {
        let lab = Self::new();
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join("runs");
        for entry in folder.read_dir().unwrap().map(Result::unwrap) {
            lab.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
        }
        lab
    }
}

#[test]
fn merged_shards_equal_one_run() {
    for search in ["optimize --modes 4 --starts 12", "find-sic --modes 35"] {
        let lab = Lab::new();
        lab.run(&format!("{search} -o whole.csv"));
        for shard in 0..4 {
            lab.run(&format!("{search} --shard {shard}/4 -o {shard}.csv"));
        }
        assert_eq!(lab.run("merge 0.csv 1.csv 2.csv 3.csv -o merged.csv")["warnings"], serde_json::json!([]));
        assert_eq!(lab.read("merged.csv"), lab.read("whole.csv"));
        assert!(lab.run("merge 0.csv 2.csv -o merged.csv")["warnings"].to_string().contains("only 2 of 4"));
        if search.starts_with("find-sic") {
            assert_eq!(lab.run("design --modes 35 --set optimal --fiducial merged.csv -o launch.csv")["states"], 1224);
        }
    }
}

#[test]
fn shards_merge_if_their_starts_differ_by_rounding_alone() {
    let lab = Lab::new();
    let sic = special_sets::sic(4).unwrap();
    let run_shard = |shard: usize, change: fn(f64) -> f64| {
        let mut states = sic.states().to_owned();
        states.column_mut(1).iter_mut().for_each(|z| z.re = change(z.re));
        let start = stokes_core::LaunchSet::normalized(states).unwrap();
        mdsd_io::save_launch_set(lab.0.path().join("start.npz"), &start.into()).unwrap();
        lab.run(&format!("optimize --modes 4 --start start.npz --starts 4 --shard {shard}/2 -o {shard}.csv"))
    };
    run_shard(0, |part| part);
    run_shard(1, f64::next_up);
    assert_ne!(lab.run_record("0.csv")["settings"]["start"], lab.run_record("1.csv")["settings"]["start"]);
    assert_near(&lab.run("merge 0.csv 1.csv -o merged.csv")["penalty_db"], 0.516507, 1e-6);
    assert_eq!(run_shard(1, f64::next_down)["resumed_starts"], 2);

    assert_eq!(run_shard(1, |part| part + 1e-6)["resumed_starts"], 0);
    lab.refuses("merge 0.csv 1.csv -o merged.csv", "other settings");
}

#[test]
fn no_record_or_other_file_is_overwritten() {
    let lab = Lab::with_saved_runs();
    let record = lab.read("shard_0.csv.run.json");
    lab.refuses("merge shard_0.csv shard_1.csv -o shard_0.csv.run.json --force", "is also an input");
    assert_eq!(lab.read("shard_0.csv.run.json"), record);
    lab.refuses("find-sic --modes 4 -o one_start.csv", "--force");
    lab.refuses("optimize --modes 4 -o launch.h5", "must end in");
    lab.refuses("optimize --modes 4 -o one_start.csv", "--restart");
}

#[test]
fn a_killed_run_resumes() {
    let lab = Lab::new();
    // The number of starts is no part of a run's identity, and this many never end.
    let mut child = lab.command("optimize --modes 5 --starts 1000000 -o a.csv").spawn().unwrap();
    lab.await_starts(&mut child, "a.csv", 3);
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    let record = lab.run_record("a.csv");
    assert_eq!(record["is_complete"], false);

    let finished = record["finished"].as_array().unwrap();
    let search = format!("optimize --modes 5 --starts {}", finished.last().unwrap().as_u64().unwrap() + 10);
    assert_eq!(lab.run(&format!("{search} -o a.csv"))["resumed_starts"], finished.len());
    lab.run(&format!("{search} -o b.csv"));
    assert_eq!(lab.run_record("a.csv")["finished"], lab.run_record("b.csv")["finished"]);
    assert_near(&lab.penalty_db_of("a.csv").into(), lab.penalty_db_of("b.csv"), 1e-6);
}

#[test]
fn records_of_version_0_1_0_resume_and_merge() {
    let lab = Lab::with_saved_runs();
    let resumed = lab.run("optimize --modes 4 --starts 5 -o many_starts.csv");
    assert_eq!((&resumed["resumed_starts"], &resumed["starts"]), (&1.into(), &5.into()));
    assert_eq!(
        lab.run("find-sic --modes 35 -o fiducial.csv")["start"],
        lab.run("find-sic --modes 35 -o new.csv")["start"]
    );
    assert_near(&lab.run("merge shard_0.csv shard_1.csv -o merged.csv")["penalty_db"], 0.517945, 1e-6);
    let shard = "optimize --modes 3 --start yang-nolan --starts 4 --max-iterations 5 --shard 0/2 -o shard_0.csv";
    assert_eq!(lab.run(shard)["resumed_starts"], 2);
    assert_eq!(lab.run("merge shard_0.csv shard_1.csv -o merged.csv")["best_start"], 3);
}

#[test]
fn the_unfinished_set_of_version_0_1_0_is_kept() {
    // That set is in the output alone. With one step allowed, no start that begins again gets near it.
    let resume = |starts: usize| {
        let lab = Lab::with_saved_runs();
        lab.write("one_start.csv.run.json", lab.read("one_start.csv.run.json").replace("10000", "1"));
        let before = lab.penalty_db_of("one_start.csv");
        let search = "optimize --modes 6 --start yang-nolan --method projected --max-iterations 1";
        lab.run(&format!("{search} --starts {starts} -o one_start.csv"));
        before - lab.penalty_db_of("one_start.csv")
    };
    assert!(resume(1) > 1e-4, "the only start goes on");
    assert!(resume(3).abs() < 1e-9, "the set stays until it is beaten");
}

#[test]
fn a_saved_checkpoint_goes_on() {
    let lab = Lab::with_saved_runs();
    // With no step left, the start ends where it was saved.
    let steps = &lab.run_record("checkpoint.csv")["unfinished"]["0"]["iterations"];
    let mut record = lab.run_record("checkpoint.csv");
    let saved_db = record["best"].take()["penalty_db"].as_f64().unwrap();
    record["settings"]["max_iterations"] = steps.clone();
    lab.write("checkpoint.csv.run.json", record.to_string());
    let search = "optimize --modes 4 --start yang-nolan --method hyperspherical";
    lab.run(&format!("{search} --max-iterations {steps} -o checkpoint.csv"));
    assert_near(&lab.penalty_db_of("checkpoint.csv").into(), saved_db, 1e-9);
}

#[test]
fn the_starts_mode_names_are_kept() {
    let lab = Lab::new();
    lab.run("design --graded-index 1 --copies 1 -o start.csv");
    lab.run("optimize --modes 2 --start start.csv --add 2 --keep 4 -o more.csv");
    let more = mdsd_io::load_launch_set(lab.0.path().join("more.csv")).unwrap();
    assert_eq!(more.mode_names().unwrap(), ["LP01x", "LP01y"]);
}

#[cfg(unix)]
mod signals {
    use std::process::{Command, Stdio};

    use stokes_core::rand::RngExt;

    use super::*;

    fn signal(child: &Child, name: &str) {
        assert!(Command::new("sh").arg("-c").arg(format!("kill -{name} {}", child.id())).status().unwrap().success());
    }

    #[test]
    fn a_search_stopped_at_random_times_never_gets_worse_and_ends() {
        const STEPS: u64 = 300;
        let lab = Lab::new();
        let search = format!("optimize --modes 14 --starts 3 --max-iterations {STEPS} -o launch.csv");
        let steps_taken = || {
            let record = lab.run_record("launch.csv");
            let checkpoints = record["unfinished"].as_object().into_iter().flat_map(|starts| starts.values());
            let unfinished: u64 = checkpoints.map(|checkpoint| checkpoint["iterations"].as_u64().unwrap()).sum();
            unfinished + STEPS * lab.finished_starts("launch.csv") as u64
        };
        let mut rng = stokes_core::random::seeded(1, 0);
        let mut longest_wait_ms = 20;
        let mut best_db = f64::INFINITY;
        let mut stops_within_a_start = 0;
        loop {
            let steps_before = steps_taken();
            let mut child = lab.command(&search).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            std::thread::sleep(Duration::from_millis(rng.random_range(0..longest_wait_ms)));
            signal(&child, "TERM");
            let has_ended = child.wait().unwrap().success();
            if !lab.read("launch.csv").is_empty() {
                let penalty_db = lab.penalty_db_of("launch.csv");
                assert!(penalty_db <= best_db + 1e-9, "{best_db} dB became {penalty_db}");
                best_db = penalty_db;
            }
            if has_ended {
                break;
            }
            let progress = steps_taken().checked_sub(steps_before).expect("no step is lost");
            stops_within_a_start += usize::from(progress % STEPS > 0);
            // The waits follow the machine's speed, so that a run gets a small part of a start done.
            if progress < STEPS / 10 {
                longest_wait_ms += longest_wait_ms / 4;
            }
            assert!(longest_wait_ms < 60_000, "the search makes no progress");
        }
        assert!(stops_within_a_start >= 3, "only {stops_within_a_start} stops");
        assert_eq!(lab.finished_starts("launch.csv"), 3);
        assert_near(&lab.run_record("launch.csv")["best"]["penalty_db"], best_db, 1e-9);
    }

    #[test]
    fn a_signal_stops_a_search_unless_it_was_ignored() {
        let lab = Lab::new();
        let launch = |wrapper: &str, name: &str| {
            let mut words = wrapper.split(' ');
            let mut command = Command::new(words.next().unwrap());
            command
                .args(words)
                .arg(env!("CARGO_BIN_EXE_mdsd"))
                .args("optimize --modes 4 --starts 1000000 -o a.csv".split(' '));
            let mut child =
                command.current_dir(lab.0.path()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            lab.await_starts(&mut child, "a.csv", lab.finished_starts("a.csv") + 1);
            signal(&child, name);
            child
        };
        let outlives = |mut survivor: Child| {
            // Far more than the starts that were running or waiting to be saved.
            lab.await_starts(&mut survivor, "a.csv", lab.finished_starts("a.csv") + 500);
            signal(&survivor, "TERM");
            assert_eq!(survivor.wait().unwrap().code(), Some(1));
        };
        outlives(launch("nohup", "HUP"));
        // Tests that ignore a signal themselves pass that on, and GNU's `env` undoes it.
        #[cfg(target_os = "linux")]
        for name in ["HUP", "INT"] {
            outlives(launch(&format!("env --ignore-signal={name}"), name));
            assert_eq!(launch(&format!("env --default-signal={name}"), name).wait().unwrap().code(), Some(1));
        }
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn an_interrupted_search_for_a_fiducial_says_so() {
        let lab = Lab::new();
        let child =
            lab.command("find-sic --modes 150 -o f.csv").stderr(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
        let catches_termination = || {
            let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
            let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
            u64::from_str_radix(mask.trim(), 16).unwrap() & (1 << 14) != 0
        };
        while !catches_termination() {
            std::thread::sleep(Duration::from_millis(5));
        }
        signal(&child, "TERM");
        assert!(String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap().contains("interrupted at start"));
    }
}
