//! Every kind of remark: an input that raises it, and one nearby that does not. And the forms of errors.

use std::io::Cursor;

use mdsd_io::ndarray::{ArrayD, IxDyn};
use mdsd_io::stokes_core::message::Explain;
use mdsd_io::*;

use crate::{variants, written};

const LAUNCH: &str = "state,re_1,im_1,re_2,im_2\n1,1,0,0,0\n2,0,0,1,0\n3,0.6,0,0,0.8\n";

fn of_readings(text: String) -> Vec<Remark> {
    read_readings(text.as_bytes()).unwrap().remarks().to_vec()
}

fn of_trace(reader: TraceReader, text: String) -> Vec<Remark> {
    reader.read(text.as_bytes()).unwrap().remarks().to_vec()
}

/// Twenty rows of a pulse, after their times.
fn rows(time: impl Fn(usize) -> String) -> String {
    (0..20).map(|row| format!("{}{}\n", time(row), if row % 10 == 5 { "1.5" } else { "0.5" })).collect()
}

fn stamped(header: &str) -> Vec<Remark> {
    of_trace(TraceReader::new(), format!("{header}\ntime_ns,volts\n{}", rows(|row| format!("{row},"))))
}

fn of_names(matching: Matching, names: &str) -> Vec<Remark> {
    let files = TraceFiles::list(names.split(' ').map(|name| format!("{name}.csv"))).unwrap();
    matching.files(&files, &TraceReader::new()).unwrap().remarks().to_vec()
}

fn zeros(shape: &[usize]) -> ArrayD<f64> {
    ArrayD::zeros(IxDyn(shape))
}

/// The remarks on an input that raises this kind if it `is_odd`, and otherwise on its neighbor.
fn case(kind: &str, is_odd: bool) -> Vec<Remark> {
    let text = |odd: &'static str, usual: &'static str| if is_odd { odd } else { usual };
    let count = |odd: usize, usual: usize| if is_odd { odd } else { usual };
    let reader = TraceReader::new;
    let three_states = || Matching::new().launch(&read_launch_set(LAUNCH.as_bytes()).unwrap());
    match kind {
        "Rescaled" => read_launch_set(LAUNCH.replace("0.8", text("0.9", "0.8")).as_bytes()).unwrap().remarks().to_vec(),
        "FaultyColumn" => of_readings(format!("state,delay_ps,step\n1,5,{}\n2,6,2\n", text("one", "1"))),
        "RepeatedColumn" => of_readings(format!("state,delay_ps,step,{}\n1,5,1,1\n", text("step", "note"))),
        "UnknownColumn" => of_readings(format!("state,delay_ps,{}\n1,5,1\n", text("launched", "launched_mw"))),
        "EmptyColumn" => of_readings(format!("state,delay_ps,power_mw\n1,5,{}\n", text("", "1"))),
        "ShortRun" => of_readings(format!("state,power_mw,time_s\n1,1,0\n2,1,{}\n", text("1e-9", "1"))),
        "BlankRows" => of_readings(format!("state,delay_ps\n1,5\n2,{}\n", text("NaN", "0"))),
        "FaultyFrequencies" => {
            let [stack, frequencies] = [zeros(&[3, 2, 2]), zeros(&[count(4, 3)]) + 193.0];
            let file = written(|file| {
                ArrayWriter::new().npz(file, [("H", stack.view()), ("frequency_thz", frequencies.view())])
            });
            TransferMatrices::read(file, Some("H")).unwrap().remarks().to_vec()
        }
        "StackOrder" => {
            let stack = zeros(if is_odd { &[5, 2, 2] } else { &[2, 2, 5] });
            TransferMatrices::read(written(|file| ArrayWriter::new().mat(file, [("H", stack.view())])), None)
                .unwrap()
                .remarks()
                .to_vec()
        }
        "FirstChannel" => {
            let reader = if is_odd { reader() } else { reader().channel("CH1") };
            of_trace(reader, format!("time_ns,CH1,CH2\n{}", rows(|row| format!("{row},0.25,"))))
        }
        "NoSuchColumn" => {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, format!("state,delay_ps,{}\n1,5,1\n", text("Ch1", "Ch2"))).unwrap();
            Matching::new().column("Ch2", "power_dbm").readings(&file).unwrap().remarks().to_vec()
        }
        "GivenIntervalUnused" => {
            let reader = reader().interval_s(if is_odd { 1.02e-9 } else { 1.005e-9 });
            of_trace(reader, format!("Sample Interval,1e-9\nvolts\n{}", rows(|_| String::new())))
        }
        "StatedIntervalUnused" => stamped(text("Sample Interval,1.02e-9", "Sample Interval,1.005e-9")),
        "RepeatedStamps" => {
            let time = |row: usize| format!("{:.digits$},", 100.03 + 0.07 * row as f64, digits = count(1, 2));
            of_trace(reader(), format!("time_ns,volts\n{}", rows(time)))
        }
        "OnlyRising" => {
            let samples: String = (0..20).map(|row| format!("{}.5\n", row % count(20, 19))).collect();
            of_trace(reader().time_column(None).interval_s(1e-9), samples)
        }
        "CutIntoSegments" => stamped(text("Segments,2", "Segments,1")),
        "TimeRunsOn" => {
            let time = |row: usize| format!("{},", if is_odd { row + row / 10 * 500 } else { row % 10 });
            of_trace(reader().segment_samples(10), format!("time_ns,volts\n{}", rows(time)))
        }
        "SampleCount" => stamped(text("Record Length,21", "Record Length,20")),
        "SegmentCount" => {
            let rows = rows(|row| format!("{},", row % 10));
            of_trace(reader(), format!("Segments,{}\ntime_ns,volts\n{rows}", count(3, 2)))
        }
        "MaybeTransposed" => {
            let file = written(|file| ArrayWriter::new().npy(file, zeros(&[count(9, 8), 8]).view()));
            reader().interval_s(1e-9).read(file).unwrap().remarks().to_vec()
        }
        "InReference" => {
            let [signal, tap] = [zeros(&[4, 8]), zeros(&[4, count(3, 4)])];
            let file = written(|file| ArrayWriter::new().npz(file, [("signal", signal.view()), ("tap", tap.view())]));
            reader().interval_s(1e-9).channel("signal").reference_channel("tap").read(file).unwrap().remarks().to_vec()
        }
        "NotTraces" => {
            let folder = tempfile::tempdir().unwrap();
            std::fs::write(folder.path().join("t1.csv"), "time_ns,volts\n0,0\n1,1\n2,0\n").unwrap();
            std::fs::write(folder.path().join(text("notes.md", ".notes.md")), "spool 7").unwrap();
            TraceFiles::list([folder.path()]).unwrap().remarks().to_vec()
        }
        "NotOfPattern" => of_names(Matching::new().pattern("s{state}"), text("s1 s2 t3", "s1 s2 s3")),
        "NumbersSkip" => of_names(Matching::new(), text("t1 t2 t4", "t1 t2 t3")),
        "FirstNumber" => of_names(three_states(), text("t41 t42 t43", "t1 t2 t3")),
        "FurtherPasses" => of_names(three_states().rule(MatchRule::Number), text("t1 t2 t3 t4", "t1 t2 t3")),
        "CountFromZero" => of_names(three_states().pattern("s{state}"), text("s0 s1 s2", "s1 s2 s3")),
        "MissingTraces" => of_names(three_states().rule(MatchRule::Number), text("t1 t3", "t1 t2 t3")),
        "SkippedRows" => of_readings(format!("state,delay_ps\n1,5\n# {}\n", text("2,6", "spool 2, wound again"))),
        #[cfg(feature = "xlsx")]
        "HiddenRows" => load_readings(crate::misreads::case(text("tables/hidden_row.xlsx", "tables/readings.xlsx")))
            .unwrap()
            .remarks()
            .to_vec(),
        "GivenStartUnused" => of_trace(
            reader().start_s(if is_odd { 1e-10 } else { 1e-12 }),
            format!("time_ns,volts\n{}", rows(|row| format!("{row},"))),
        ),
        "StatedStartUnused" => {
            let header = format!("Sample Interval,1e-9\nStart,{}\nvolts\n", text("3e-9", "2e-9"));
            of_trace(reader().start_s(2e-9), header + &rows(|_| String::new()))
        }
        "GivenUnitUnused" => {
            of_trace(reader().time_unit(text("ps", "ns")), format!("time_ns,volts\n{}", rows(|row| format!("{row},"))))
        }
        "FaultyTimes" => {
            let [volts, times] = [zeros(&[2, 8]), ndarray::Array1::range(0.0, count(7, 8) as f64, 1.0).into_dyn()];
            let file =
                written(|file| ArrayWriter::new().npz(file, [("volts", volts.view()), ("time_ns", times.view())]));
            reader().interval_s(1e-9).read(file).unwrap().remarks().to_vec()
        }
        _ => panic!("{kind} has no case here"),
    }
}

#[test]
fn each_kind_is_raised_by_its_cause_and_not_nearby() {
    let mut faults = Vec::new();
    for kind in variants(include_str!("../../src/remark.rs"), "Remark") {
        if kind == "HiddenRows" && !cfg!(feature = "xlsx") {
            continue;
        }
        for is_odd in [true, false] {
            let remarks = case(kind, is_odd);
            if remarks.iter().any(|remark| format!("{remark:?}").starts_with(kind)) != is_odd {
                faults.push(format!("{kind}, {is_odd}: {remarks:?}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn an_error_keeps_its_remedy_apart_from_its_cause() {
    let array = written(|file| ArrayWriter::new().npy(file, zeros(&[8]).view())).into_inner();
    let message = TraceReader::new().read(Cursor::new(&array)).unwrap_err().message();
    assert_eq!(message.cause(), "an array has no times");
    assert!(message.remedy().unwrap().settings().eq([settings::INTERVAL]));
}

#[test]
fn rows_in_memory_have_no_line() {
    let launch = read_launch_set(LAUNCH.as_bytes()).unwrap();
    let in_memory = |states| Readings::new(states).unwrap().with(Quantity::DelayPs, vec![1.0, 2.0]).unwrap();
    let in_file = |readings: &Readings| read_readings(written(|file| write_readings(file, readings))).unwrap();
    let unknown = in_memory(["1", "H"]);
    assert!(unknown.schedule(&launch).unwrap_err().to_string().starts_with("row 1: the launch file has no state"));
    assert!(in_file(&unknown).schedule(&launch).unwrap_err().to_string().starts_with("line 3: "));
    let known = in_memory(["1", "2"]);
    let line = |readings: &Readings| readings.measurement(&launch).unwrap().place(1).unwrap().line();
    assert_eq!([line(&known), line(&in_file(&known)), line(&in_file(&known).without_lines())], [None, Some(3), None]);
}
