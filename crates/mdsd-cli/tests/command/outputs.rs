//! Each output of each subcommand, over each kind of file that a lab may have measured.

use std::path::Path;

use crate::Lab;

/// Every way to write a file, with the extensions that it takes. `@` stands for its name.
const OUTPUTS: [(&str, &[&str]); 23] = [
    ("design --modes 2 -o @", SETS),
    ("optimize --modes 2 --starts 1 -o @", SETS),
    ("find-sic --modes 2 -o @", SETS),
    ("merge shard.csv -o @", SETS),
    ("plan launch.csv -o @", TABLES),
    ("simulate launch.csv -o @", TABLES),
    ("simulate launch.csv --back-to-back @ -o spare.csv", TABLES),
    ("simulate launch.csv --truth @ -o spare.csv", &["json"]),
    ("simulate launch.csv --save-transfer-matrix @ -o spare.csv", &["npy", "npz", "mat"]),
    ("simulate launch.csv --trace-array @ -o spare.csv", &["npy", "npz", "mat"]),
    ("simulate launch.csv --null @ -o spare.csv", TABLES),
    ("simulate launch.csv --mode-filter @ -o spare.csv", TABLES),
    ("simulate launch.csv --camera @ -o spare.csv", &["npy", "npz", "mat"]),
    ("calibrate copies.csv frames.npy -o @", &["npz", "mat"]),
    ("delay traces -o @", TABLES),
    ("estimate launch.csv readings.csv --report @", &["html"]),
    ("estimate launch.csv readings.csv --arrays @", &["npz", "mat"]),
    ("estimate launch.csv readings.csv --sigma-ps 0.1 --covariance @", &["npz", "mat"]),
    ("estimate launch.csv readings.csv --modes-out @", SETS),
    ("estimate launch.csv readings.csv --target-ps 0.01 --next @ next_schedule.csv", SETS),
    ("estimate launch.csv readings.csv --target-ps 0.01 --next next_launch.csv @", TABLES),
    ("analyze fiber.npz --report @", &["html"]),
    ("analyze fiber.npz --arrays @", &["npz", "mat"]),
];
const TABLES: &[&str] = &["csv", "tsv"];
const SETS: &[&str] = &["csv", "tsv", "npy", "npz", "mat"];

fn lab_with_inputs() -> Lab {
    let lab = Lab::new();
    lab.run("design --modes 2 -o launch.csv");
    lab.run("design --modes 4 --copies 3 -o copies.csv");
    lab.run("simulate copies.csv --camera frames.npy -o spare.csv");
    lab.run("optimize --modes 2 --starts 1 -o shard.csv");
    lab.run("simulate launch.csv --nep-pw 10 --traces traces --save-transfer-matrix fiber.npz -o readings.csv");
    lab
}

/// What a lab may have: files in our own formats from elsewhere, instruments' files, and tables that we do not know.
fn measured_files() -> Vec<Vec<u8>> {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join("fixtures");
    let names = [
        "readings.csv",
        "groups_readings.tsv",
        "groups_schedule.csv",
        "groups.csv",
        "launch.npy",
        "trace.csv",
        "traces.npz",
        "transfer.npz",
        "groups_estimate.mat",
        "truth.json",
    ];
    let others: [&[u8]; 4] =
        [b"Zustand;Laufzeit\n1;2,5\n", b"0.5-2i,1\n0,1i\n", b"#9000000350WAVEDESC\0\x01", b"<html>The logbook</html>"];
    names
        .map(|name| std::fs::read(fixtures.join(name)).unwrap())
        .into_iter()
        .chain(others.map(<[u8]>::to_vec))
        .collect()
}

#[test]
fn no_output_replaces_a_measured_file_unless_it_is_forced() {
    let lab = lab_with_inputs();
    let of_traces = ("simulate launch.csv --traces measured -o spare.csv", "measured/trace_1.csv".to_owned());
    std::fs::create_dir(lab.0.path().join("measured")).unwrap();
    let each = OUTPUTS.iter().zip(0..).flat_map(|((line, extensions), number)| {
        extensions.iter().map(move |extension| (*line, format!("measured_{number}.{extension}")))
    });
    for (line, name) in each.chain([of_traces]) {
        let line = line.replace('@', &name);
        let contents = || std::fs::read(lab.0.path().join(&name)).unwrap();
        for measured in measured_files() {
            lab.write(&name, &measured);
            lab.refuses(&line, "pass --force");
            assert_eq!(contents(), measured, "{line}");
        }
        let before = contents();
        lab.run(&format!("{line} --force"));
        assert_ne!(contents(), before, "{line}");
    }
}

#[test]
fn each_output_replaces_an_empty_file_and_then_its_own() {
    let lab = lab_with_inputs();
    for ((line, extensions), number) in OUTPUTS.iter().zip(0..) {
        let name = format!("own_{number}.{}", extensions.last().unwrap());
        lab.write(&name, "");
        (0..2).for_each(|_| drop(lab.run(&line.replace('@', &name))));
        assert_ne!(lab.0.path().join(name).metadata().unwrap().len(), 0, "{line}");
    }
}

#[test]
fn one_subcommand_does_not_replace_the_files_of_another() {
    let lab = lab_with_inputs();
    lab.run("delay traces -o timed.csv");
    lab.refuses("simulate launch.csv -o timed.csv", "not a file as mdsd simulate wrote it");
    lab.refuses("estimate launch.csv readings.csv --arrays fiber.npz", "not a file as mdsd estimate wrote it");
}

#[test]
fn every_flag_that_writes_is_tried() {
    let lab = Lab::new();
    let help =
        |words: &str| String::from_utf8(lab.command(&format!("{words}--help")).output().unwrap().stdout).unwrap();
    let overview = help("");
    let lines = overview.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let writes = |entry: &&str| entry.starts_with("o ") || entry.contains("  Write ") || entry.contains("Also write ");
    let mut flags = 0;
    for command in lines.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help") {
        // Each flag's entry runs up to the next flag.
        let text = help(&format!("{command} ")).replace("\n  -o, --output", "\n      -o");
        for entry in text.split("\n      -").skip(1).filter(writes) {
            let flag = format!("-{} ", entry.split_whitespace().next().unwrap());
            let is_tried = OUTPUTS.iter().any(|(line, _)| line.starts_with(command) && line.contains(&flag));
            assert!(
                is_tried || ["--traces ", "--copies ", "--modulation-ghz "].contains(&flag.as_str()),
                "{command} {flag}"
            );
            flags += 1;
        }
    }
    assert!(flags >= 10, "{flags}");
}
