//! The long searches.

use serde_json::Value;

use crate::Lab;

#[test]
fn merged_shards_equal_one_run() {
    let lab = Lab::new();
    for search in ["optimize --modes 4 --starts 12", "find-sic --modes 35"] {
        lab.run(&format!("{search} -o whole.csv"));
        for shard in 0..4 {
            lab.run(&format!("{search} --shard {shard}/4 -o {shard}.csv"));
        }
        lab.run("merge 0.csv 1.csv 2.csv 3.csv -o merged.csv");
        assert_eq!(lab.read("merged.csv"), lab.read("whole.csv"));
    }
    assert_eq!(lab.run("design --modes 35 --fiducial merged.csv -o launch.csv")["states"], 1224);
}

#[test]
fn a_killed_run_resumes() {
    let (lab, search) = (Lab::new(), "optimize --modes 6 --starts 30");
    let finished = || {
        serde_json::from_str::<Value>(&lab.read("a.csv.run.json"))
            .map_or(0, |r| r["finished"].as_array().unwrap().len())
    };
    let mut child = lab.command(&format!("{search} -o a.csv")).spawn().unwrap();
    while finished() < 3 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let before = finished();
    assert!(before >= 3);
    assert_eq!(lab.run(&format!("{search} -o a.csv"))["resumed_starts"], before);
    lab.run(&format!("{search} -o b.csv"));
    assert_eq!(lab.read("a.csv"), lab.read("b.csv"));
}
