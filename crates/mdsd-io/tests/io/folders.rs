//! Which files are traces, and the state of each.

use std::path::{Path, PathBuf};

use mdsd_io::{LabelledSet, MatchRule, Matching, Result, Segments, TraceFiles, TraceReader};
use proptest::prelude::*;

const TRACE: &str = "time_ns,volts\n0,0\n1,1\n2,0\n";

fn set(labels: &str) -> LabelledSet {
    let rows: String = labels.split(' ').map(|label| format!("{label},1,0,0,0\n")).collect();
    mdsd_io::read_launch_set(format!("state,re_1,im_1,re_2,im_2\n{rows}").as_bytes()).unwrap()
}

fn launch(labels: &str) -> Matching {
    Matching::new().launch(&set(labels))
}

fn schedule(rows: &str) -> Matching {
    Matching::new()
        .schedule(&mdsd_io::read_schedule(format!("step,state\n{}", rows.replace(' ', "\n")).as_bytes()).unwrap())
}

/// Names are separated by spaces, and a folder from its file by `>`.
fn listed(names: &str) -> TraceFiles {
    TraceFiles::list(names.split(' ').map(|name| format!("{name}.csv").split('>').collect::<PathBuf>())).unwrap()
}

/// Each trace's state, with `@step` if it has one.
fn states(matching: &Matching, names: &str, segments: usize) -> Result<String> {
    let matched = matching.files(&listed(names), &TraceReader::new())?;
    let shown = |trace: mdsd_io::MatchedTrace| match trace.step() {
        Some(step) => format!("{}@{step}", trace.state()),
        None => trace.state().to_owned(),
    };
    Ok(matched.traces(&vec![segments; matched.paths().len()])?.into_iter().map(shown).collect::<Vec<_>>().join(" "))
}

fn file_names<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Vec<&'a str> {
    paths.into_iter().map(|path| path.file_name().unwrap().to_str().unwrap()).collect()
}

#[test]
fn names_give_their_states() {
    let abc = || launch("a b c");
    for (matching, names, expected) in [
        (abc(), "t10 t9 t11", "a b c"),
        (abc(), "t0 t1 t2 t3 t4 t5", "a b c a b c"),
        (launch("z y x"), "x y z", "x y z"),
        (abc(), "am>t1 am>t2 am>t3 pm>t1 pm>t2 pm>t3", "a b c a b c"),
        (abc(), "A07>F07CH1 A08>F08CH1 A09>F09CH1", "a b c"),
        (abc(), "s1>trace s2>trace s3>trace", "a b c"),
        (Matching::new(), "t1 t2 t4", "1 2 4"),
        (Matching::new(), "c1 c2", "1 2"),
        (abc().rule(MatchRule::Order), "t1 t7 u", "a b c"),
        (abc().rule(MatchRule::Number), "t1 t3", "a c"),
        (abc().rule(MatchRule::Number), "t1 t3 t5", "a c b"),
        (abc().pattern("{state}_{repeat}"), "a_1 a_2 b_1 c_1 dark", "a a b c"),
        (launch("3 1 2").pattern("S{state}_*"), "s01_x s02_y s03_z", "1 2 3"),
        (launch("1 2 3").pattern("t{state}.csv"), "t0 t1 t2", "1 2 3"),
        (abc().pattern("{state}/shot{repeat}"), "a>shot1 a>shot2 c>shot1", "a a c"),
        (abc().pattern("*{step}"), "x10 x12 y11", "a c b"),
        (abc().pattern("t*"), "dark t1 t2 t3", "a b c"),
        (schedule("1,b 2,a 3,b"), "tek41 tek42 tek43", "b@1 a@2 b@3"),
        (schedule("1,b 2,a 3,b").rule(MatchRule::Number), "t1 t3", "b@1 b@3"),
        (schedule("11,b 12,a 13,b").rule(MatchRule::Number), "t11 t13", "b@11 b@13"),
        (schedule("1,b 2,a 3,b").pattern("r{repeat}{state}"), "r1a r1b r2b", "a@2 b@1 b@3"),
    ] {
        assert_eq!(states(&matching, names, 1).unwrap_or_else(|error| panic!("{names}: {error}")), expected, "{names}");
    }
    assert_eq!(states(&launch("a b"), "t1 t2", 2).unwrap(), "a a b b");
    assert_eq!(states(&schedule("1,b 2,a 3,b 4,c").segments(Segments::States), "t1 t2", 2).unwrap(), "b@1 a@2 b@3 c@4");
}

#[test]
fn no_guess_passes_for_a_match() {
    let abc = || launch("a b c");
    for (matching, names, cause) in [
        (abc(), "t42 t43 t45", "skip from 43 to 45"),
        (abc(), "t1 t3 t4", "MatchRule::Order"),
        (abc(), "t2 t3 t4", "start at 2"),
        (abc(), "t1 t3", "no trace of the state \"b\""),
        (abc(), "a c", "no trace of the state \"b\""),
        (abc(), "t1 t2 t3 t4", "4 traces for 3 states"),
        (abc(), "first second third", "MatchRule::Name"),
        (abc(), "s1>r1 s1>r2 s1>r3 s2>r1 s2>r2 s2>r3 s3>r1 s3>r2 s3>r3", "Matching::pattern"),
        (launch("2 1 3"), "t1 t2 t3", "labels or their rows"),
        (Matching::new(), "S1_Rep1 S1_Rep2 S2_Rep1", "`Matching::pattern` \"S{state}_Rep{repeat}\""),
        (Matching::new(), "C1T0 C1T1 C2T0 C2T1", "TraceReader::channel"),
        (Matching::new().segments(Segments::States), "C1run C2run", "TraceReader::channel"),
        (abc().rule(MatchRule::Number), "t1 t3 t4", "past the 3 states, and there is no trace of the state \"b\""),
        (abc().rule(MatchRule::Name), "a d", "the state \"d\""),
        (abc().pattern("{state}_*"), "a_b_c", "two ways"),
        (abc().pattern("{stat}"), "a", "unknown field"),
        (abc().pattern("x{state}"), "a", "fits none"),
        (abc().pattern("*_{step}"), "x_1 y_1", "same shot"),
        (schedule("1,b 2,a 3,b"), "t1 t3", "step 2 (state \"a\")"),
        (schedule("1,b 2,a"), "t1 t2 t3 t4", "4 traces for 2 steps"),
        (schedule("1,b 2,a 3,b").pattern("{state}{repeat}"), "a1 b2", "not as many traces"),
        (schedule("1,d").launch(&set("a b")), "t1", "not in the launch set"),
    ] {
        let message = states(&matching, names, 1).expect_err(names).to_string();
        assert!(message.contains(cause), "{names}: {message}");
    }
    assert!(states(&abc(), "all", 3).unwrap_err().to_string().contains("Segments::States"));
}

#[test]
fn channels_in_separate_files_are_paired() {
    let folder = tempfile::tempdir().unwrap();
    for (name, height) in [("C1T1", 11), ("C1T2", 12), ("C2T1", 21), ("C2T2", 22)] {
        std::fs::write(folder.path().join(format!("{name}.csv")), format!("Time,Ampl\n0,{height}\n1e-9,0\n")).unwrap();
    }
    let reader = TraceReader::new().channel("C2").reference_channel("ch1");
    let list = || TraceFiles::list([folder.path()]).unwrap();
    for matching in [launch("a b"), launch("a b").pattern("{channel}T{step}")] {
        let matched = matching.files(&list(), &reader).unwrap();
        assert_eq!(file_names(matched.paths()), ["C2T1.csv", "C2T2.csv"]);
        let second = matched.read(1).unwrap();
        assert_eq!([&second, second.reference().unwrap()].map(|own| own.segments()[0].samples()[0]), [22.0, 12.0]);
    }
    std::fs::remove_file(folder.path().join("C1T2.csv")).unwrap();
    let message = Matching::new().files(&list(), &reader).unwrap_err().to_string();
    assert!(message.contains("C2T2.csv: found no file of the channel 1"), "{message}");
}

#[test]
fn a_folders_other_files_are_skipped_but_never_a_damaged_trace() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, contents: &str| std::fs::write(folder.path().join(name), contents).unwrap();
    let others = [
        ("empty.txt", ""),
        ("launch2.csv", "state,role,re_1,im_1,re_2,im_2\n1,launch,1,0,0,0\n2,launch,0,0,1,0\n"),
        ("notes 2.txt", "Fiber 3\n1000\nmeters"),
        ("readings.csv", "state,delay_ps\n1,5\n2,6\n"),
        ("schedule.csv", "step,state\n1,1\n2,2\n"),
        ("screen.png", "a picture"),
        ("t1.isf", ":WFMP:NR_P 1;"),
    ];
    others.iter().for_each(|(name, contents)| write(name, contents));
    [("t1.csv", "overload"), ("t2.csv", TRACE), ("t3.csv", ""), (".t4.csv", TRACE)]
        .iter()
        .for_each(|(name, contents)| write(name, contents));
    let files = TraceFiles::list([folder.path()]).unwrap();
    assert_eq!(file_names(files.paths().iter().map(PathBuf::as_path)), ["t1.csv", "t2.csv", "t3.csv"]);
    assert!(
        files.remarks()[0].to_string().ends_with(&others.map(|(name, _)| name).join(", ")),
        "{:?}",
        files.remarks()
    );

    let twice = TraceFiles::list([folder.path(), &folder.path().join("t2.csv")]);
    assert!(twice.unwrap_err().to_string().contains("given twice"));
    let empty = tempfile::tempdir().unwrap();
    assert!(TraceFiles::list([empty.path()]).unwrap_err().to_string().contains("no traces"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// Shot k of two passes is saved under the number `first` + k.
    #[test]
    fn a_lost_file_never_shifts_the_states(first in 0_usize..50, lost in 0_usize..10) {
        let names: Vec<String> = (0..10).filter(|&shot| shot != lost).map(|shot| format!("t{}", first + shot)).collect();
        prop_assert!(states(&launch("a b c d e"), &names.join(" "), 1).is_err());
    }

    #[test]
    fn no_pattern_or_name_panics(pattern in r"(\{state\}|\{step\}|\{repeat\}|\{channel\}|[*/_é1c{]){0,5}", names in "[é1c_0]{1,4}( [é2c_9]{1,24}){0,1}") {
        for matching in [Matching::new(), launch("1 2"), schedule("1,1 2,2")] {
            let names = format!("{names}x");
            let _ = (states(&matching, &names, 1), states(&matching.pattern(&pattern), &names, 2));
        }
    }
}
