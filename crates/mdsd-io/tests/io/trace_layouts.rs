//! Text exports whose layout has to be worked out, or stated.

use std::path::Path;

use mdsd_io::{Recording, Result, Trace, TraceReader};

fn fixture(name: &str, reader: &TraceReader) -> Result<Recording> {
    let path: std::path::PathBuf = [env!("CARGO_MANIFEST_DIR"), "tests", "fixtures", "traces", name].iter().collect();
    reader.read(mdsd_io::open(Path::new(&path))?)
}

fn read(reader: TraceReader, file: &str) -> Recording {
    reader.read(file.as_bytes()).unwrap_or_else(|error| panic!("{file}: {error}"))
}

#[track_caller]
fn assert_refused(result: Result<Recording>, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

/// The time of the highest sample, to a thousandth of a nanosecond.
fn peak_ns(trace: &Trace) -> f64 {
    let samples = trace.samples();
    let peak = (0..samples.len()).max_by(|&a, &b| samples[a].total_cmp(&samples[b])).unwrap();
    ((trace.start_s() + peak as f64 * trace.interval_s()) * 1e12).round() / 1e3
}

/// A triangle on a noisy baseline, highest at sample 30.
fn pulse(k: i32) -> f64 {
    f64::from((5 - (k - 30).abs()).max(0)) + f64::from(k * 7 % 5) / 100.0
}

fn rows(row: impl Fn(i32) -> String) -> String {
    (0..60).map(|k| row(k) + "\n").collect()
}

#[test]
fn instruments_layouts_give_their_pulses() {
    let plain = TraceReader::new;
    let timed = || plain().interval_s(1e-9);
    for (name, reader, peaks_ns) in [
        ("blank_time_name.csv", plain(), &[10.0, 15.0][..]),
        ("values_only_2ch_start_increment.csv", plain(), &[10.0, 15.0]),
        ("values_only_2ch_no_header.csv", timed(), &[30.0, 35.0]),
        ("empty_first_column_1ch.csv", plain(), &[10.0]),
        ("empty_first_column_2ch.csv", plain(), &[10.0, 15.0]),
        ("no_x_column_2ch.lvm", plain(), &[10.0, 15.0]),
        ("histogram_1_curve.dat", plain(), &[30.0]),
        ("histogram_2_curves.dat", plain(), &[30.0, 35.0]),
        ("end_marker.asc", timed(), &[30.0]),
        ("time_value_pairs_2ch.csv", plain(), &[10.0, 15.0]),
        ("row_counter_before_time.csv", plain(), &[10.0]),
        ("cyrillic_unit.csv", plain().time_unit("ns"), &[10.0]),
    ] {
        let first = fixture(name, &reader).unwrap_or_else(|error| panic!("{name}: {error}"));
        // With two channels, the one warning is that none was chosen.
        assert_eq!(first.remarks().len(), peaks_ns.len() - 1, "{name}: {:?}", first.remarks());
        assert_eq!(peak_ns(&first.segments()[0]), peaks_ns[0], "{name}");
        for (channel, &expected) in ["CH1", "CH2"].into_iter().zip(peaks_ns) {
            let recording = fixture(name, &reader.clone().channel(channel)).unwrap();
            let [trace] = recording.segments() else { panic!("{name}") };
            assert_eq!((trace.samples().len(), peak_ns(trace)), (60, expected), "{name}, {channel}");
            assert!(recording.remarks().is_empty(), "{name}: {:?}", recording.remarks());
        }
        if let [signal, reference] = peaks_ns {
            let both = fixture(name, &reader.reference_channel("2")).unwrap();
            assert_eq!(peak_ns(&both.segments()[0]), *signal, "{name}");
            assert_eq!(peak_ns(&both.reference().unwrap().segments()[0]), *reference, "{name}");
        }
    }
}

#[test]
fn a_missing_time_base_or_an_unknown_unit_is_asked_for() {
    assert_refused(fixture("values_only_2ch_no_header.csv", &TraceReader::new()), "TraceReader::interval_s");
    assert_refused(fixture("end_marker.asc", &TraceReader::new()), "TraceReader::interval_s");
    assert_refused(
        fixture("cyrillic_unit.csv", &TraceReader::new()),
        "\"нс\" is unknown: say which it is (`TraceReader::time_unit`)",
    );
    for header in ["Zeit (nsek);U", "Время, нс;U", "Время;Канал\nнс;мВ", "t [ks];U", "HUnit;tick\nx;y"]
    {
        let file = format!("{header}\n{}", rows(|k| format!("{k};{}", pulse(k))));
        assert_refused(TraceReader::new().read(file.as_bytes()), "TraceReader::time_unit");
        assert_eq!(peak_ns(&read(TraceReader::new().time_unit("ns"), &file).segments()[0]), 30.0, "{header}");
    }
}

#[test]
fn the_counts_that_a_file_states_are_checked() {
    let frames = fixture("frames_with_running_time.csv", &TraceReader::new()).unwrap();
    assert_eq!(frames.segments().iter().map(peak_ns).collect::<Vec<_>>(), [10.0; 3]);
    assert_eq!(frames.remarks(), [mdsd_io::Remark::TimeRunsOn]);
    let cut = fixture("cut_off_export.csv", &TraceReader::new()).unwrap();
    assert!(matches!(cut.remarks(), [mdsd_io::Remark::SampleCount { stated: 120, found: 60, .. }]));

    let body = rows(|k| format!("{k}e-9,{}", pulse(k)));
    let stating = |settings: &str| TraceReader::new().read(format!("{settings}\nTIME,CH1\n{body}").as_bytes());
    for (settings, segments, warning) in [
        ("Record Length,20\nFastFrame Count,4", 3, "states 4 segments"),
        ("Record Length,20", 1, "TraceReader::segment_samples"),
        ("Sample Interval,2e-9", 1, "another sample interval"),
    ] {
        let recording = stating(settings).unwrap();
        assert_eq!(recording.segments().len(), segments, "{settings}");
        assert!(recording.remarks()[0].to_string().contains(warning), "{settings}");
    }
    assert_refused(stating("Record Length,25\nFastFrame Count,3"), "do not make whole ones");
    assert_refused(stating("Segments,7"), "do not make whole ones");
}

#[test]
fn the_layouts_parts_combine_freely() {
    let values = rows(|k| pulse(k).to_string());
    for file in [
        format!("Points,Sample Interval (ns)\n60,1\nVolt\n{values}"),
        format!("Sample Interval 1 ns\nRecord Length 60\n{values}"),
        format!("Sample Interval,1000,ps\n{values}End of data\nGood bye\n"),
        format!("HUnit,ns\nHResolution,1\n{}", rows(|k| format!(",{}", pulse(k)))),
        format!("Delta_X\t1E-9\nX_Value\tA\n{}", rows(|k| format!("\t{}", pulse(k)).replace('.', ","))),
        format!("Increment,1e-9\nX,CH1\n{}", rows(|k| format!("{k},{}", pulse(k)))),
        format!("#ns/channel\n1\n#counts\nNaN\n{}", values.split_once('\n').unwrap().1),
        rows(|k| format!("{},{k}e-9,{}", k + 1, pulse(k))),
        rows(|k| format!("{k}e-9,{k},{}", pulse(k))),
        format!("Counts/s,Time (ns)\n{}", rows(|k| format!("{},{k}", pulse(k)))),
        format!("Zeit (ns),nr,y\n{}", rows(|k| format!("{k},{k},{}", pulse(k)))),
        format!("State,Stopped\n# time_ns,y\n{}", rows(|k| format!("{k},{}", pulse(k)))),
        format!("nr Zeit y\ns V\n{}", rows(|k| format!("{k} {k}e-9 {}", pulse(k)))),
        format!("Frames,1\n2024\nModel,X\nIncrement,1e-9\n{values}"),
        format!("  Time (ps) y\n{}", rows(|k| format!("{k} {k}000 {}", pulse(k)))),
        format!("Temps,#,y\n{}", rows(|k| format!("{k}e-9,{k},{}", pulse(k)))),
        format!("time_ns,1.55\n{}", rows(|k| format!("{k},{}\n", pulse(k)))) + "-----\n",
        format!("Increment,1e-9\n{}", rows(|k| format!("{},{}", k - 5, pulse(k - 5)))),
        rows(|k| format!("{k}e-9 {}", pulse(k))).replace('.', ",") + "*END\n",
        format!("stamp,time_ns,volts\n{}", rows(|k| format!("10:00:{k:02},{k},{}", pulse(k)))),
        (0..300).map(|k| format!("Setting {k},{k},{k}\n")).collect::<String>()
            + &rows(|k| format!("{k}e-9,{}", pulse(k))),
    ] {
        let recording = read(TraceReader::new(), &file);
        assert_eq!(peak_ns(&recording.segments()[0]), 30.0, "{file}");
        assert!(recording.remarks().is_empty(), "{file}: {:?}", recording.remarks());
    }
}

#[test]
fn each_channel_has_its_own_time_base() {
    let settings =
        format!("TraceName,A,B\nHResolution,1e-9,2e-9\nHOffset,0,1e-9\n{}", rows(|k| format!(",{0},{0}", pulse(k))));
    let columns = format!("Source,A,Source,B\n{}", rows(|k| format!("{k}e-9,{0},{1}e-9,{0}", pulse(k), 2 * k + 1)));
    for file in [settings, columns] {
        let recording = read(TraceReader::new().channel("B").reference_channel("A"), &file);
        assert_eq!(peak_ns(&recording.segments()[0]), 61.0, "{file}");
        assert_eq!(peak_ns(&recording.reference().unwrap().segments()[0]), 30.0, "{file}");
        assert_refused(TraceReader::new().channel("B").reference_channel("B").read(file.as_bytes()), "signal's own");
    }
}

#[test]
fn words_among_the_samples_are_never_skipped() {
    let timed = TraceReader::new().interval_s(1e-9);
    // The last is past the first block of the file.
    for before in [1, 2, 50, 400_000] {
        let file = format!("volts\n{}overload\n0.5\n0.25\n", "0.5\n".repeat(before));
        assert_refused(timed.read(file.as_bytes()), &format!("line {}:", before + 2));
    }
    let body = rows(|k| format!("{k}e-9,{}", pulse(k)));
    assert_refused(timed.read(format!("Time (s),V\nn/a,0.5\n{body}").as_bytes()), "line 2: \"Time (s)\" is \"n/a\"");
    // Without times, a comment may as well stand in a sample's place.
    assert_refused(timed.read("# volts\n1\n# a remark\n2\n3\n".as_bytes()), "line 3:");
    assert_eq!(read(timed, "t_ns,v\n0,1\n# a remark\n1,2\n2,3\n").segments()[0].samples(), [1.0, 2.0, 3.0]);
}

#[test]
fn a_doubtful_layout_can_be_stated() {
    let timed = || TraceReader::new().interval_s(1e-9);
    let commas = rows(|k| format!("{:.2}", pulse(k)).replace('.', ","));
    assert_refused(timed().read(commas.as_bytes()), "TraceReader::delimiter");
    assert_eq!(read(timed().delimiter(' '), &commas).segments()[0].samples()[31], 4.02);

    let ramp = rows(|k| format!("{}.5,{}", k * k, pulse(k)));
    assert_refused(timed().read(ramp.as_bytes()), "TraceReader::time_column(None)");
    let stated = read(timed().time_column(None).value_column(2).start_s(-5e-9), &ramp);
    assert_eq!(peak_ns(&stated.segments()[0]), 25.0);
    assert!(read(timed().time_column(None).channel("1"), &ramp).remarks()[0].to_string().contains("only rise"));

    let late = format!("1,2\n3,4\n{}", rows(|k| format!("{},{k}", pulse(k))));
    let reader = TraceReader::new().first_line(3).time_column(Some(2)).time_unit("ns");
    assert_eq!(peak_ns(&read(reader.clone(), &late).segments()[0]), 30.0);
    assert_eq!(peak_ns(&read(reader.clone().segment_samples(20), &late).segments()[1]), 10.0);
    assert_refused(reader.clone().segment_samples(25).read(late.as_bytes()), "segments of 25");
    assert_refused(reader.value_column(9).read(late.as_bytes()), "the rows begin on line 3, with times in");
    assert_refused(TraceReader::new().value_column(9).read(&b"0,1\n1,2\n"[..]), "but column 9 holds no samples");
}

#[test]
fn a_refusal_names_a_column_that_the_header_lacks() {
    let file = format!("time,volts\n{}", rows(|k| format!("{k},{},{}", pulse(k), pulse(k + 1))));
    assert_refused(TraceReader::new().value_column(9).read(file.as_bytes()), "\"column 3\"");
}
