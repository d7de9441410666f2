//! Files of a megabyte and more, which are timed trace by trace.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use mdsd_estimator::pulse::Analyzer;
use mdsd_io::ndarray::{Array2, ShapeBuilder};
use mdsd_io::{ArrayWriter, FileTimer, Matching, Segments, TimedFiles, TraceFiles, TraceReader};
use stokes_core::random;

use crate::binary_traces::lecroy;
use crate::{assert_fails, written};

const TRACES: usize = 2003;
const SAMPLES: usize = 300;

/// Each pulse has a place of its own, so that a trace out of order shows.
fn pulses(first_center: f64) -> Array2<f64> {
    let mut rng = random::seeded(first_center as u64, 0);
    Array2::from_shape_fn((TRACES, SAMPLES), |(trace, sample)| {
        let time = sample as f64 - first_center - 0.001 * trace as f64;
        (9000.0 * (-(time / 20.0).powi(2)).exp() + 2.0 * random::normal(&mut rng)).round()
    })
}

fn npy(array: &Array2<f64>) -> Vec<u8> {
    written(|file| ArrayWriter::new().single_precision(true).npy(file, array.view())).into_inner()
}

fn trc(array: &Array2<f64>) -> Vec<u8> {
    lecroy(&Vec::from_iter(array.outer_iter().map(|row| row.iter().map(|&code| code as i16).collect())), true)
}

fn reader() -> TraceReader {
    TraceReader::new().interval_s(1e-9).start_s(-3e-9)
}

fn time(folder: &Path, files: &[(&str, &[u8])], reader: TraceReader) -> mdsd_io::Result<TimedFiles> {
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.join(name), bytes).unwrap());
    let listed = TraceFiles::list(files.iter().map(|(name, _)| folder.join(name)))?;
    let matched = Matching::new().segments(Segments::States).files(&listed, &reader)?;
    let files_read = AtomicUsize::new(0);
    let timed = FileTimer::new().time_matched(&matched, || _ = files_read.fetch_add(1, Ordering::Relaxed))?;
    assert_eq!(files_read.into_inner(), matched.paths().len());
    Ok(timed)
}

/// The first moment of each segment, from a read of the whole file.
fn delays(file: &[u8]) -> Vec<f64> {
    let recording = reader().read(file).unwrap();
    let pulse = |trace: &mdsd_io::Trace| Analyzer::new().analyze(trace.samples(), trace.start_s(), trace.interval_s());
    recording.segments().iter().map(|trace| pulse(trace).unwrap().delay()).collect()
}

fn timed_delays(timed: &TimedFiles) -> Vec<f64> {
    timed.traces().iter().map(|trace| trace.reading().unwrap().delay).collect()
}

#[test]
fn parts_give_what_whole_files_give() {
    let folder = tempfile::tempdir().unwrap();
    let mut by_columns = Array2::zeros((TRACES, SAMPLES).f());
    by_columns.assign(&pulses(140.0));
    let files = [npy(&pulses(150.0)), trc(&pulses(145.0)), npy(&by_columns)];
    let named = [("t1.npy", &files[0][..]), ("t2.trc", &files[1]), ("t3.npy", &files[2])];
    let timed = time(folder.path(), &named, reader()).unwrap();
    assert_eq!(timed_delays(&timed), files.each_ref().map(|file| delays(file)).concat());
    let last = &timed.traces()[2 * TRACES - 1];
    assert_eq!((last.segment(), last.channel(), last.samples()), (TRACES - 1, "C2", SAMPLES));
    assert!(last.path().ends_with("t2.trc"));
}

#[test]
fn a_reference_in_another_file_keeps_in_step() {
    let folder = tempfile::tempdir().unwrap();
    let signal = trc(&pulses(150.0));
    let tap = trc(&pulses(130.0));
    let with_tap = || reader().channel("2").reference_channel("1");
    let timed = time(folder.path(), &[("C1run.trc", &tap), ("C2run.trc", &signal)], with_tap()).unwrap();
    assert!(timed_delays(&timed).into_iter().eq(delays(&signal).iter().zip(delays(&tap)).map(|(own, tap)| own - tap)));

    let short = trc(&pulses(130.0).slice_move(mdsd_io::ndarray::s![1.., ..]));
    assert_fails(time(folder.path(), &[("C1run.trc", &short), ("C2run.trc", &signal)], with_tap()), "2002 segments");
}

#[test]
fn faults_are_those_of_a_whole_read() {
    let folder = tempfile::tempdir().unwrap();
    let fails = |file: &[u8], reader, cause| assert_fails(time(folder.path(), &[("t1.npy", file)], reader), cause);
    let mut traces = pulses(150.0);
    let file = npy(&traces);
    fails(&file[..file.len() - 1], reader(), "shorter than its header");
    fails(&[&file[..], &[0]].concat(), reader(), "longer than its header");
    fails(&file, TraceReader::new(), "an array has no times");
    fails(&file, reader().channel("fiber"), "no keys");
    fails(&trc(&traces), reader().channel("C3"), "is not one channel");
    traces[[TRACES - 2, 6]] = 1e38;
    fails(&npy(&traces), reader(), "t1.npy: sample 7 of a trace");
}

#[test]
fn many_traces_are_not_taken_for_a_transposed_array() {
    let folder = tempfile::tempdir().unwrap();
    let is_doubted = |array: &Array2<f64>| {
        let timed = time(folder.path(), &[("t1.npy", &npy(array))], reader()).unwrap();
        timed.warnings().iter().any(|warning| warning.to_string().contains("transpose"))
    };
    let traces = pulses(150.0);
    assert!(!is_doubted(&traces));
    let mut transposed = traces.slice(mdsd_io::ndarray::s![..40, ..]).t().to_owned();
    assert!(is_doubted(&transposed));
    // A shot with an offset puts a spike in every row.
    transposed.column_mut(20).mapv_inplace(|code| code + 3000.0);
    assert!(is_doubted(&transposed));
}
