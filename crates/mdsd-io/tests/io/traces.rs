//! Oscilloscope exports, in small files of our own and in public ones.

use mdsd_io::TraceReader;

fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected}");
}

/// Each has a channel with the samples 0, 1, 0.5, from −2 ns in steps of 1 ns.
const LAYOUTS: [(&str, &str); 21] = [
    ("1", "Time\tVoltage\nms\tmV\nscope\tstate 1\n-2e-6\t0\n-1e-6\t1000\n0\t500\n"),
    ("1", "Time (us) - Plot 1\tAmplitude (mV) - Plot 1\n-0.002\t0\n-0.001\t1000\n0\t500\n"),
    ("1", "CH1(V),t0 = -2ns, tInc = 1.0e-09s,\n0,,\n1,,\n0.5,,\n"),
    ("1", "XInc:,1e-9\nXOrg:,-2e-9\nYUnits:,mV\nData:\n0\n1000\n500\n"),
    ("1", "0,1\n-2e-9,0\n-1e-9,1\n0,0.5\n"),
    ("1", ",0,1\n0,-2e-9,0\n1,-1e-9,1\n2,0,0.5\n"),
    ("1", "-2e-09,0\n-1e-09,+1.0E+00\n0,0.5\n"),
    ("2", "x-axis,1,2\nsecond,Volt,Volt\n-3E-09,7,\n-2E-09,7,+0.0E+00\n-1E-09,7,+1.0E+00\n+0.0E+00,7,+500E-03\n"),
    (
        "CH2",
        "X,CH1,CH2,Start,Increment,\r\nSequence,Volt,Volt,-2.0e-09,1.0e-09,\r\n22,7,0,\r\n23,7,1,\r\n24,7,0.5,\r\n",
    ),
    ("1", "CH1(V),t0 = -2.0e-09, tInc = 1.0e-09,\n0,,\n1,,\n0.5,,\n"),
    (
        "1",
        "SCOPE,18156,Waveform\nSegments,1,SegmentSize,3\n#1,1-Jan-2026 14:34:31,0\nTime,Ampl\n-2e-009,0\n-1e-009,1\n0,0.5",
    ),
    ("B", "Time,Channel A,Channel B\n(ns),(V),(mV)\n\n-2,7,0\n-1,7,1000\n0,7,500\n"),
    ("2", "Zeit;Kanal A;Kanal B\n(µs);(V);(V)\n\n-0,002;7;0\n-0,001;7;1\n0,000;7;0,5\n"),
    ("CH1", "Record Length,3.0e+00,,  -0.000000002,   0.0,\nSource,CH1,,  -0.000000001,   1.0,\n,,,0.0,   0.5,\n"),
    (
        "CH4",
        "\"Record Length\",3,\"Points\",-2e-9,7,,\"Record Length\",3,,-2e-9,0\nSource,CH1,,-1e-9,7,,Source,CH4,,-1e-9,1\n,,,0,7,,,,,0,0.5\n",
    ),
    (
        "ch2",
        "Model,MSO\nHorizontal Units,s,s\nSample Interval,1e-09,1e-09\nLabel,,\n\nTIME,CH1,CH2\n-2e-09,7,0\n-1e-09,7,1\n0,7,0.5\n",
    ),
    (
        "CH1",
        "Record Length,Analog:3\nVertical Scale,CH1:0.5\nSource,CH1\nSecond,Volt\n-0.000000002,0\n-0.000000001,1\n0,0.5\n",
    ),
    ("C1", "in s,C1 in V\n-2.0E-09,0\n-1.0E-09,1\n0.0E+00,0.5\n"),
    ("1", ",Signal (mV),Time (ps)\n0,0,-2000\n1,1000,-1000\n2,500,0\n"),
    ("1", "# Time (ns) Photodiode signal\n-2 0\n-1 1\n0 0.5\n"),
    ("1", "note\ttime_ns\tvolts\nok\t-2\t0\nok\t-1\t1\nok\t0\t0,5\n"),
];

#[test]
fn every_layout_gives_the_same_trace() {
    for (channel, file) in LAYOUTS {
        let recording =
            TraceReader::new().channel(channel).read(file.as_bytes()).unwrap_or_else(|error| panic!("{file}: {error}"));
        let [trace] = recording.segments() else { panic!("{file}") };
        assert_eq!(trace.samples(), [0.0, 1.0, 0.5], "{file}");
        assert!((trace.start_s() + 2e-9).abs() < 1e-22 && (trace.interval_s() - 1e-9).abs() < 1e-22, "{file}");
        assert!(recording.remarks().is_empty(), "{file}");
    }
}

#[test]
fn a_first_row_of_signed_numbers_is_data() {
    let file = &b"+1.0E+00,+2.0E+00\n+2.0E+00,+3.0E+00\n"[..];
    crate::assert_fails(TraceReader::new().read(file), "no unit");
    let recording = TraceReader::new().time_unit("ns").read(file).unwrap();
    assert_eq!((recording.segments()[0].samples(), recording.segments()[0].interval_s()), (&[2.0, 3.0][..], 1e-9));
}

#[test]
fn time_that_starts_over_begins_a_segment() {
    let recording = TraceReader::new().read(&b"time_ns,a,b\n0,1,0\n2,2,0\n0.5,3,0\n2.5,4,0"[..]).unwrap();
    let second = &recording.segments()[1];
    assert_eq!((second.start_s(), second.interval_s(), second.samples()), (0.5e-9, 2e-9, &[3.0, 4.0][..]));
    assert!(recording.remarks()[0].to_string().contains("the first of \"a\", \"b\""));
}

#[test]
fn rounded_time_stamps_are_fitted() {
    // Three and four digits: the stamps repeat up to 40 times, and their rounding changes at 1 µs.
    let (start, interval) = (0.9e-6, 0.2567e-9);
    for digits in [2, 3] {
        let rows: String = (0..4000).map(|k| format!("{:.digits$e},{k}\n", start + f64::from(k) * interval)).collect();
        let rounding = 1e-6 / 10_f64.powi(digits as i32);
        let recording = TraceReader::new().read(rows.as_bytes()).unwrap();
        assert_near(recording.segments()[0].start_s(), start, 0.02 * rounding);
        assert_near(recording.segments()[0].interval_s(), interval, 0.02 * rounding / 4000.0);
        assert!(recording.remarks()[0].to_string().contains("repeat"));
        let stated = format!("Sample Interval,{interval:e}\nTIME,CH1\n{rows}");
        assert_eq!(TraceReader::new().read(stated.as_bytes()).unwrap().segments()[0].interval_s(), interval);
    }
}

#[test]
fn stamps_rounded_almost_to_the_interval_are_no_gap() {
    for interval in [1.05, 1.25, 1.6, 3.125] {
        let rows: String = (0..1000).map(|k| format!("{:.0},0\n", f64::from(k) * interval)).collect();
        let recording = TraceReader::new().time_unit("s").read(rows.as_bytes()).unwrap();
        assert_near(recording.segments()[0].interval_s(), interval, 1e-4);
    }
}

#[test]
fn broken_traces_name_their_line_and_cause() {
    let stamped = |times: &mut dyn Iterator<Item = f64>| times.map(|time| format!("{time},0\n")).collect::<String>();
    for (file, cause) in [
        (stamped(&mut (0..50).filter(|&k| k != 20).map(f64::from)), "line 21: the time jumps"),
        (stamped(&mut (0..50).map(|k| f64::from(k) + 0.5 * f64::from((k - 25).max(0)))), "not evenly spaced"),
        (stamped(&mut (0..50).rev().map(f64::from)), "line 2: the time goes back"),
        (stamped(&mut [1.0; 5].into_iter()), "all the time stamps are equal"),
        ("t,v\n0,1\n\n1,NaN\n2,1".to_owned(), "line 4: the sample is blank"),
        ("t,v\n0,1\n1,∞\n2,1".to_owned(), "line 3: \"v\" is \"∞\""),
        ("0,x\n1,1\n2,1".to_owned(), "line 1"),
        ("Time,Volt\n0,1,0,5\n0,2,0,5".to_owned(), "decimal point"),
        ("Time (min),Volt\n0,1\n1,1".to_owned(), "the time is in \"min\""),
        ("CH1,CH2\n0,1\n1,1".to_owned(), "give the sample interval"),
        ("X,CH1,Start,Increment\nSequence,Volt,0,1e-9\n0,1\n2,1\n4,1".to_owned(), "count by one"),
        ("t,v\n0,1\n1,+9.900000e+37\n2,1".to_owned(), "over range"),
        ("Time,Power (dBm)\n0,-30\n1,-20".to_owned(), "decibels"),
        ("# time_s,volts\n0,1\n1,1\n# time_ns,mV\n0,1\n1,1".to_owned(), "line 4: this header differs"),
        ("CH1,t0 = 5 div,tInc = 1e-9\n0\n1".to_owned(), "is not a time"),
        ("only words".to_owned(), "no samples"),
    ] {
        let message = TraceReader::new().read(file.as_bytes()).expect_err(&file).to_string();
        assert!(message.contains(cause), "{file}: {message}");
    }
    let message = TraceReader::new().channel("1").read(&b"TIME,CH2,CH4\n0,1,2\n1,1,2"[..]).unwrap_err().to_string();
    assert!(message.contains("they are \"CH2\", \"CH4\""), "{message}");
}

#[test]
#[ignore = "needs the public data in MDSD_REFERENCE_DATA"]
fn public_exports_give_their_samples_start_and_interval() {
    let folder = std::path::Path::new(&std::env::var("MDSD_REFERENCE_DATA").unwrap()).join("scope");
    for (name, segments, samples, start, interval) in [
        ("keysight_2ch.csv", 1, 2000, -1e-6, 1e-9),
        ("rigol_ds2072a.csv", 1, 1400, -2.52e-6, 10e-9),
        ("rs_rtp_04.Wfm.csv", 1, 4000, -52.4e-9, 25e-12),
        ("lecroy_ws4054hd.csv", 2, 1252, -2.88172e-6, 8e-9),
        ("pico_1ch.csv", 1, 7817, -0.34927999e-3, 1.28e-6),
    ] {
        let recording = TraceReader::new().read(mdsd_io::open(&folder.join(name)).unwrap()).unwrap();
        assert_eq!(recording.segments().len(), segments, "{name}");
        assert_near(recording.segments()[0].start_s() / start, 1.0, 1e-12);
        for trace in recording.segments() {
            assert_eq!(trace.samples().len(), samples, "{name}");
            assert_near(trace.interval_s() / interval, 1.0, 1e-8);
        }
    }
}

#[test]
fn long_traces_keep_their_segments_and_gaps() {
    let rows = |times: std::ops::Range<i32>| times.map(|k| format!("{k}e-9,{k}.25\n")).collect::<String>();
    for segments in [1, 2] {
        let recording = TraceReader::new().read(rows(-7..300_000).repeat(segments).as_bytes()).unwrap();
        assert_eq!(recording.segments().len(), segments);
        for trace in recording.segments() {
            assert_eq!(
                (trace.start_s(), trace.samples().len(), trace.samples()[300_006]),
                (-7e-9, 300_007, 299_999.25)
            );
            assert_near(trace.interval_s(), 1e-9, 1e-22);
        }
    }
    let message =
        TraceReader::new().read((rows(0..200_000) + &rows(200_001..300_000)).as_bytes()).unwrap_err().to_string();
    assert!(message.starts_with("line 200001: the time jumps"), "{message}");
}

#[test]
fn numbers_of_any_length_are_read_exactly() {
    let samples = [1.0 / 3.0, -2.5e-9, 7e21, 1e-20 / 7.0];
    for (delimiter, mark) in [(",", "."), (";", ",")] {
        let row = |(index, sample)| format!("{:.40}{delimiter}{sample:.70}\n", index as f64 * 1e-9).replace('.', mark);
        let file = format!("time_s{delimiter}volts\n") + &samples.iter().enumerate().map(row).collect::<String>();
        let recording = mdsd_io::TraceReader::new().read(file.as_bytes()).unwrap();
        assert_eq!(recording.segments()[0].samples(), samples);
        assert!((recording.segments()[0].interval_s() - 1e-9).abs() < 1e-24);
    }
}
