//! Files that could pass for something else than they hold. Those in `fixtures/cases` are modelled on real exports.

use std::path::PathBuf;

use mdsd_estimator::pulse::{Timer, TimingMethod};
use mdsd_estimator::{Results, WarningKind};
use mdsd_io::ndarray::{Array1, Array2, ArrayD, arr0};
use mdsd_io::*;

use crate::{assert_fails, written};

pub fn case(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "fixtures", "cases", name].iter().collect()
}

fn trace(name: &str) -> Result<Recording> {
    TraceReader::new().read(open(&case("traces").join(name))?)
}

fn delays_ps(name: &str) -> Vec<f64> {
    let timed = FileTimer::new().timer(Timer::new().method(TimingMethod::Template)).time([case("traces").join(name)]);
    timed.unwrap().traces().iter().map(|trace| 1e12 * trace.reading().unwrap().delay).collect()
}

fn arrays(reader: TraceReader, arrays: &[(&str, ArrayD<f64>)]) -> Result<Recording> {
    reader.read(written(|file| ArrayWriter::new().mat(file, arrays.iter().map(|(key, array)| (*key, array.view())))))
}

fn estimate(table: &str) -> Results {
    let launch = load_launch_set(case("launch2.csv")).unwrap();
    load_readings(case("tables").join(table)).unwrap().measurement(&launch).unwrap().analyze().unwrap()
}

fn mdl_db(results: &Results) -> String {
    format!("{:.4}", results.points()[0].loss().unwrap().mdl_db().unwrap())
}

fn matrix(text: &str) -> Result<TransferMatrices> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, text)?;
    load_transfer_matrices(&file, None)
}

#[test]
fn a_file_of_arrays_gives_its_own_time_base() {
    let delays = delays_ps("mat_with_times");
    assert!(delays.len() == 4 && delays.iter().all(|delay| (delay - 1000.0).abs() < 1.0), "{delays:?}");

    let number = |value: f64| arr0(value).into_dyn();
    let ramp = |start: f64, step: f64| Array1::from_shape_fn(8, |k| start + step * k as f64).into_dyn();
    let volts = || ("A", Array2::eye(8).slice_move(ndarray::s![..2, ..]).into_dyn());
    let plain = TraceReader::new;
    for (reader, variables) in [
        (plain(), vec![volts(), ("Tstart", number(-3e-9)), ("Tinterval", number(2e-9)), ("Length", number(8.0))]),
        (plain(), vec![volts(), ("sampleInterval", number(2e-9)), ("zeroIndex", number(1.5))]),
        (plain(), vec![volts(), ("interval_ns", number(2.0)), ("start_ps", number(-3e3))]),
        (plain(), vec![volts(), ("time_ns", ramp(-3.0, 2.0))]),
        (plain(), vec![("A", volts().1.reversed_axes()), ("time", ramp(-3e-9, 2e-9))]),
        (plain().time_unit("ns"), vec![volts(), ("t", ramp(-3.0, 2.0))]),
        (plain().interval_s(2e-9), vec![volts(), ("t", ramp(-3.0, 2.0))]),
    ] {
        let recording = arrays(reader, &variables).unwrap();
        let [_, second] = recording.segments() else { panic!("{variables:?}") };
        assert!((second.start_s() + 3e-9).abs() < 1e-22 && (second.interval_s() - 2e-9).abs() < 1e-22, "{variables:?}");
        assert!(second.samples()[1] == 1.0 && recording.remarks().is_empty(), "{variables:?}");
    }
    let contradicted = arrays(plain().interval_s(1e-9).start_s(0.0), &[volts(), ("time_ns", ramp(-3.0, 2.0))]).unwrap();
    assert!(matches!(contradicted.remarks(), [Remark::GivenIntervalUnused { .. }, Remark::GivenStartUnused]));
    assert_fails(arrays(plain(), &[volts(), ("time_ns", ramp(0.0, 1.0).exp())]), "is no time base");
}

#[test]
fn instruments_headers_are_followed_or_refused() {
    assert_fails(trace("interleaved/ris_1.trc"), "RIS");
    let delay =
        FileTimer::new().time([case("traces/plain_then_envelope.isf")]).unwrap().traces()[0].reading().unwrap().delay;
    assert_eq!(format!("{:.1}", 1e12 * delay), "1000.7");
    let old = trace("no_xzero.isf").unwrap();
    assert!(old.segments()[0].samples().len() == 1000 && (old.segments()[0].start_s() + 50e-9).abs() < 1e-20);
    let contradicted = TraceReader::new().interval_s(1e-9).read(open(&case("traces/no_xzero.isf")).unwrap()).unwrap();
    assert!(matches!(contradicted.remarks(), [Remark::GivenIntervalUnused { .. }]));

    // LeCroy reserves two blocks before the samples.
    let plain = crate::binary_traces::lecroy(&[vec![1, 2, 3]], false);
    for field in [44, 56] {
        let mut file = plain.clone();
        file[11 + field] = 2;
        file.splice(11 + 346..11 + 346, [9, 9]);
        assert_eq!(TraceReader::new().read(&file[..]).unwrap(), TraceReader::new().read(&plain[..]).unwrap());
    }
}

#[test]
fn every_mark_is_refused_in_every_format() {
    assert_fails(trace("hole_marker.csv"), "an instrument's mark");
    for mark in [99.999e36, 99.999e33, -99.999e30, 9.99999e37, 9.9e37] {
        let values = Array1::from(vec![0.0, mark, 0.0]).into_dyn();
        let single = written(|file| ArrayWriter::new().single_precision(true).npy(file, values.view()));
        assert_fails(TraceReader::new().interval_s(1.0).read(single), "an instrument's mark");
        assert_fails(read_readings(format!("state,power_dbm\n1,{mark:E}").as_bytes()), "an instrument's mark");
        assert_fails(Readings::of_arrays(["1", "2", "3"], [(Quantity::DelayPs, values)]), "an instrument's mark");
    }
}

#[test]
fn a_refusal_names_the_format_and_the_way_out() {
    assert_fails(trace("scope.h5"), "HDF5 file, which is not read: read it with h5py");
    assert_fails(load_transfer_matrices(case("traces/scope.h5"), Some("H")), "h5py");
    assert_fails(load_transfer_matrices(case("matrices/two_port.s2p"), None), "Touchstone");
    for (name, key) in [("octave_two.mat", None), ("octave_two.mat", Some("H")), ("octave_complex.mat", None)] {
        assert_fails(load_transfer_matrices(case("matrices").join(name), key), "save -v7");
    }
    let compound = |name: &str| {
        [&b"\xd0\xcf\x11\xe0"[..], &[0; 2000], &name.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()]
            .concat()
    };
    assert_fails(read_readings(&compound("EncryptedPackage")[..]), "with a password");
    assert_fails(read_readings(&compound("Workbook")[..]), "an old .xls");
    assert_fails(TraceReader::new().read(&b"\x0f\x0f:WFM#003"[..]), "Tektronix .wfm");
    assert_fails(TraceReader::new().read(&b"RG01\x10\x20\0\0\x01\0\0\0"[..]), "Rigol");

    let mut huge = written(|file| ArrayWriter::new().npy(file, Array2::<f64>::zeros((1000, 0)).view())).into_inner();
    let shape = huge.windows(9).position(|bytes| bytes == b"(1000, 0)").unwrap();
    huge.splice(shape..shape + 16, *b"(1000, 300000)} ");
    let endless = std::io::Read::chain(&huge[..], std::io::repeat(0));
    assert_fails(TraceReader::new().read(endless), "300000000 samples or more, and the limit is 200000000: save fewer");
}

#[test]
fn matrices_in_text_are_never_stacked() {
    for between in ["\n", "# the second\n"] {
        assert_fails(matrix(&format!("0.9 0.2\n0.1 0.5\n{between}1.0 0.0\n0.0 1.0\n")), "line 4: a second matrix");
        assert_eq!(matrix(&format!("0.9 0.2 0\n{between}0.1 0.5 0\n0 0 0.5\n")).unwrap().matrices().dim(), (1, 3, 3));
    }
    let one = std::fs::read_to_string(case("matrices/octave_two.mat")).unwrap();
    assert_eq!(matrix(one.split("# name: C").next().unwrap()).unwrap().matrices().dim(), (1, 2, 2));
}

#[test]
fn no_row_with_a_reading_goes_in_silence() {
    let skipped = |text: &str| {
        String::from_iter(read_readings(text.as_bytes()).unwrap().remarks().iter().map(ToString::to_string))
    };
    assert!(skipped("shot,state,delay_ps\n1,1,3.1\n#2,2,4\n% 3,1,5\n# a note, 2\n").contains("line 3, 4:"));
    assert!(skipped("1,3.1\nstate,delay_ps\n2,4\n").contains("line 1:"));
    assert_eq!(skipped("Temperature,23\n# state,delay_ps\n2,4\n# state,delay_ps\n1,4\n"), "");
}

#[test]
fn a_bad_cell_costs_only_its_own_reading() {
    let results = estimate("one_blank_cell.csv");
    assert_eq!(mdl_db(&results), "0.9651");
    assert!(results.points()[0].modes().is_some());
    assert_eq!(read_readings(&b"state,delay_ps\n1,#DIV/0!\n2,5"[..]).unwrap().lines(), [3]);
}

#[test]
#[cfg(feature = "xlsx")]
fn a_workbook_is_read_as_a_spreadsheet_shows_it() {
    let load = |name: &str| load_readings(case("tables").join(name));
    let clean = estimate("readings.xlsx");
    assert_eq!(format!("{:.3}", clean.points()[0].modes().unwrap().delay_spread()), "7.769");
    assert_eq!([mdl_db(&clean), mdl_db(&estimate("error_cell.xlsx"))], ["0.9641"; 2]);
    for name in ["formulas_never_calculated.xlsx", "formulas_no_value.xlsx"] {
        assert_fails(
            load(name),
            "line 2: this row has a formula that was never calculated: open the workbook in a spreadsheet",
        );
    }
    assert_eq!(load("shot_numbers_with_hash.xlsx").unwrap().len(), 8);
    assert_eq!(load("comma_in_a_note.xlsx").unwrap().values(Quantity::DelayPs).unwrap()[..2], [3.101, -1.199]);
    let merged = estimate("merged_frequency.xlsx");
    assert!(merged.points().iter().map(|point| point.frequency_thz()).eq([Some(193.4), Some(193.401)]));
    assert!(matches!(load("hidden_row.xlsx").unwrap().remarks(), [Remark::HiddenRows { lines, .. }] if lines == &[10]));
}

#[test]
fn an_analyzers_frequency_is_no_carrier() {
    assert_fails(load_readings(case("phases/analyzer_frequency_column.csv")), "\"Freq (Hz)\" is too low");
    assert_fails(read_readings(&b"state,wavelength_nm,freq_ghz,phase_deg\n1,1550,1,5"[..]), "\"freq_ghz\" is too low");
    let text = std::fs::read_to_string(case("phases/analyzer_frequency_column.csv")).unwrap();
    assert!(read_readings(text.replace("Freq", "Carrier frequency").as_bytes()).is_ok());

    let rows = text.lines().filter(|row| row.starts_with("state") || row.contains(",1000000000,"));
    let readings = read_readings(rows.collect::<Vec<_>>().join("\n").as_bytes()).unwrap();
    let measurement = readings.measurement(&load_launch_set(case("launch2.csv")).unwrap()).unwrap();
    let [right, wrong] = [1.0, 2.0].map(|ghz| measurement.clone().modulation_ghz(ghz).analyze());
    assert!((right.unwrap().points()[0].modes().unwrap().delay_spread() - 35.0).abs() < 0.2);
    assert!(wrong.unwrap_err().to_string().contains("must be the modulation frequency"));
}

#[test]
fn delays_of_groups_that_may_have_wrapped_are_withheld() {
    let launch = load_launch_set(case("phases/launch_groups.csv")).unwrap();
    let readings = load_readings(case("phases/groups_a_period_apart.csv")).unwrap();
    let results = readings.measurement(&launch).unwrap().modulation_ghz(1.0).analyze().unwrap();
    assert!(results.warnings().iter().any(|warning| matches!(warning.kind(), WarningKind::GroupDelaysWrap { .. })));
    assert!(results.middle().modes().is_none() && results.summary().rms_delay_ps().estimate().is_none());
}
