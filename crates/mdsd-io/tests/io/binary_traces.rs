//! Binary traces: files built here byte by byte, and public ones that instruments wrote.

use mdsd_io::ndarray::Array2;
use mdsd_io::{ArrayWriter, Error, Recording, TraceReader};
use proptest::collection::vec;
use proptest::prelude::*;

const START_S: f64 = -3e-9;
const INTERVAL_S: f64 = 1e-9;
/// Powers of two, so that every value is exact in single precision.
const GAIN: f64 = 0.25;
const OFFSET: f64 = 0.5;

fn volts(codes: &[i16]) -> Vec<f64> {
    codes.iter().map(|&code| GAIN * f64::from(code) + OFFSET).collect()
}

fn put(file: &mut [u8], offset: usize, bytes: &[u8]) {
    file[offset..offset + bytes.len()].copy_from_slice(bytes);
}

/// Segment k starts k intervals late.
pub fn lecroy(segments: &[Vec<i16>], is_big_endian: bool) -> Vec<u8> {
    let ordered = |bytes: &[u8]| -> Vec<u8> {
        if is_big_endian { bytes.iter().rev().copied().collect() } else { bytes.to_vec() }
    };
    let points = segments.concat().len();
    let trigger_bytes = if segments.len() > 1 { 16 * segments.len() } else { 0 };
    let mut file = vec![0; 346];
    put(&mut file, 0, b"WAVEDESC");
    put(&mut file, 16, b"LECROY_2_3");
    put(&mut file, 244, b"S");
    for (offset, code) in [(32, 1), (34, u16::from(!is_big_endian)), (344, 1)] {
        put(&mut file, offset, &ordered(&code.to_le_bytes()));
    }
    for (offset, count) in
        [(36, 346), (48, trigger_bytes), (60, 2 * points), (116, points), (128, points - 1), (144, segments.len())]
    {
        put(&mut file, offset, &ordered(&(count as u32).to_le_bytes()));
    }
    for (offset, value) in [(156, GAIN), (160, -OFFSET), (176, INTERVAL_S)] {
        put(&mut file, offset, &ordered(&(value as f32).to_le_bytes()));
    }
    put(&mut file, 180, &ordered(&START_S.to_le_bytes()));
    for k in 0..trigger_bytes / 16 {
        file.extend([1.0, START_S + k as f64 * INTERVAL_S].iter().flat_map(|time| ordered(&time.to_le_bytes())));
    }
    file.extend(segments.concat().iter().flat_map(|code| ordered(&code.to_le_bytes())));
    [format!("#9{:09}", file.len()).into_bytes(), file].concat()
}

/// Channel 2 has the segments, and channel 1 has zeros.
fn keysight(segments: &[Vec<i16>]) -> Vec<u8> {
    let mut file = [*b"AG10", [0; 4], (2 * segments.len() as u32).to_le_bytes()].concat();
    for (k, codes) in segments.iter().enumerate() {
        for (label, values) in [(b"1", vec![0.0; codes.len()]), (b"2", volts(codes))] {
            let mut headers = [0; 152];
            for (offset, count) in
                [(0, 140), (4, 1), (8, 1), (12, codes.len()), (48, 2), (52, 1), (140, 12), (148, 4 * codes.len())]
            {
                put(&mut headers, offset, &(count as u32).to_le_bytes());
            }
            put(&mut headers, 32, &INTERVAL_S.to_le_bytes());
            put(&mut headers, 40, &(START_S + k as f64 * INTERVAL_S).to_le_bytes());
            put(&mut headers, 112, label);
            put(&mut headers, 144, &[1, 0, 4, 0]);
            file.extend(headers);
            file.extend(values.iter().flat_map(|&value| (value as f32).to_le_bytes()));
        }
    }
    file
}

/// With the short forms of the keys and the high byte first, or the long forms and the low byte.
fn tektronix(segments: &[Vec<i16>], is_short: bool) -> Vec<u8> {
    let mut file = Vec::new();
    for (k, codes) in segments.iter().enumerate() {
        let points = codes.len();
        let zero = START_S + (k + 2) as f64 * INTERVAL_S;
        let preamble = if is_short {
            format!(
                ":WFMP:NR_P {points};:WFMP:BYT_N 2;ENC BIN;BN_F RI;BYT_O MSB;WFI \"Ch2, DC coupling\";PT_F Y;XUN \"s\";XIN 1.0E-9;XZE {zero:e};PT_O 2;YUN \"V\";YMU 0.25;YOF 2;YZE 1;:CURV"
            )
        } else {
            format!(
                ":WFMPRE:BYT_NR 2;BN_FMT RI;BYT_OR LSB;NR_PT {points};WFID \"Ch2, #1\";XINCR 1.0E-9;PT_OFF 2;PT_ORDER LINEAR;XZERO {zero:e};YMULT 0.25;YZERO 1;YOFF 2;:CURVE"
            )
        };
        file.extend(format!("{preamble} #9{:09}", 2 * points).bytes());
        file.extend(codes.iter().flat_map(|code| if is_short { code.to_be_bytes() } else { code.to_le_bytes() }));
    }
    [file, b"\n".to_vec()].concat()
}

fn instruments_files(segments: &[Vec<i16>], variant: bool) -> [Vec<u8>; 3] {
    [lecroy(segments, variant), keysight(segments), tektronix(segments, variant)]
}

fn segments() -> impl Strategy<Value = Vec<Vec<i16>>> {
    (2_usize..40).prop_flat_map(|length| vec(vec(any::<i16>(), length), 1..4))
}

fn samples(recording: &Recording) -> Vec<Vec<f64>> {
    recording.segments().iter().map(|trace| trace.samples().to_vec()).collect()
}

#[track_caller]
fn assert_refused(file: &[u8], cause: &str) {
    let message = TraceReader::new().read(file).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn instruments_files_round_trip(segments in segments(), variant: bool) {
        for file in instruments_files(&segments, variant) {
            let recording = TraceReader::new().channel("CH2").read(&file[..])?;
            prop_assert_eq!(samples(&recording), segments.iter().map(|codes| volts(codes)).collect::<Vec<_>>());
            for (k, trace) in recording.segments().iter().enumerate() {
                prop_assert_eq!(trace.interval_s(), INTERVAL_S);
                prop_assert!((trace.start_s() - START_S - k as f64 * INTERVAL_S).abs() < 1e-22);
            }
        }
    }

    #[test]
    fn arrays_round_trip(segments in segments(), is_single: bool) {
        let expected: Vec<Vec<f64>> = segments.iter().map(|codes| volts(codes)).collect();
        let signal = Array2::from_shape_vec((expected.len(), expected[0].len()), expected.concat())?;
        let tap = -&signal;
        let writer = ArrayWriter::new().single_precision(is_single);
        let reader = TraceReader::new().interval_s(INTERVAL_S).start_s(START_S);
        let mut npy = Vec::new();
        writer.npy(&mut npy, signal.view())?;
        prop_assert_eq!(samples(&reader.read(&npy[..])?), expected.clone());
        let mut npz = Vec::new();
        writer.npz(&mut npz, [("tap", tap.view()), ("fiber", signal.view())])?;
        let mut mat = Vec::new();
        writer.mat(&mut mat, [("tap", tap.view()), ("fiber", signal.view())])?;
        for file in [npz, mat] {
            let recording = reader.clone().channel("fiber").reference_channel("tap").read(&file[..])?;
            prop_assert_eq!(samples(&recording), expected.clone());
            prop_assert_eq!(recording.reference().map(|tap| tap.segments()[0].samples()[1]), Some(-expected[0][1]));
            prop_assert_eq!(recording.segments()[0].start_s(), START_S);
        }
    }

    #[test]
    fn damage_gives_an_error_or_usable_traces(segments in segments(), variant: bool, changes in vec(any::<(prop::sample::Index, u8)>(), 1..6)) {
        for mut file in instruments_files(&segments, variant) {
            changes.iter().for_each(|(at, byte)| *at.get_mut(&mut file) = *byte);
            for trace in TraceReader::new().read(&file[..]).iter().flat_map(Recording::segments) {
                prop_assert!(trace.interval_s() > 0.0 && trace.start_s().is_finite() && trace.samples().len() >= 2);
                prop_assert!(trace.samples().iter().all(|sample| sample.is_finite()));
            }
        }
    }
}

#[test]
fn a_file_that_is_cut_anywhere_is_refused() {
    for file in instruments_files(&[vec![1, 2, 3]], true) {
        // A final line end is no part of the data.
        for length in 0..file.len() - 1 {
            assert!(TraceReader::new().read(&file[..length]).is_err(), "{length} of {}", file.len());
        }
    }
}

#[test]
fn sizes_past_the_limits_are_refused_from_the_header() {
    let [mut trc, mut bin, isf] = instruments_files(&[vec![1, 2, 3]], false);
    let mut sequence = trc.clone();
    put(&mut sequence, 11 + 144, &u32::MAX.to_le_bytes());
    put(&mut trc, 11 + 116, &u32::MAX.to_le_bytes());
    put(&mut bin, 12 + 12, &u32::MAX.to_le_bytes());
    let isf = String::from_utf8(isf).unwrap().replace("#9000000006", "#9999999998").into_bytes();
    for file in [trc, sequence, bin, isf] {
        assert!(matches!(TraceReader::new().read(&file[..]), Err(Error::TooLarge { .. })));
    }
}

#[test]
fn what_is_no_signal_against_time_is_refused() {
    let [mut trc, mut bin, isf] = instruments_files(&[vec![1, 2, 3]], true);
    put(&mut trc, 11 + 244, b"Hz");
    assert_refused(&trc, "is in \"Hz\"");
    put(&mut bin, 12 + 152, &f32::NAN.to_le_bytes());
    assert_refused(&bin, "sample 1 of a trace is NaN");
    assert_refused(String::from_utf8(isf).unwrap().replace("PT_F Y", "PT_F ENV").as_bytes(), "envelope");
    let mut npy = Vec::new();
    ArrayWriter::new().npy(&mut npy, Array2::<f64>::eye(3).view()).unwrap();
    assert_refused(&npy, "TraceReader::interval_s");
}

#[test]
fn any_other_binary_file_is_called_that() {
    let noise: Vec<u8> = (0..4000_u32).map(|k| (k.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
    let small_words: Vec<u8> = (0..2000_i16).flat_map(|k| (k % 100).to_le_bytes()).collect();
    let floats: Vec<u8> = (0..1000_u16).flat_map(|k| f32::from(k).sin().to_le_bytes()).collect();
    let after_text = ["Record Length,1000\n".repeat(300).into_bytes(), noise.clone()].concat();
    for file in [noise, small_words, floats, after_text, vec![0; 500]] {
        assert_refused(&file, "this is a binary file");
        assert_refused(&file, "export it as CSV");
    }
}

#[test]
#[ignore = "needs the public data in MDSD_REFERENCE_DATA"]
fn public_binary_files_give_their_samples_times_and_ranges() {
    let folder = std::path::Path::new(&std::env::var("MDSD_REFERENCE_DATA").unwrap()).join("scope");
    let read = |name: &str, reader: TraceReader| reader.read(mdsd_io::open(&folder.join(name)).unwrap());
    for (name, shape, start_s, interval_s, lowest, highest) in [
        ("keysight_2ch.bin", [1, 4000], -1e-6, 0.5e-9, -2.874372, 2.753769),
        ("lecroy_20_pulses.trc", [20, 502], -364.579e-9, 1e-9, -1.431903, 2.567937),
    ] {
        let recording = read(name, TraceReader::new()).unwrap();
        let first = &recording.segments()[0];
        assert_eq!([recording.segments().len(), first.samples().len()], shape);
        assert!((first.start_s() - start_s).abs() < 0.5e-12 && (first.interval_s() / interval_s - 1.0).abs() < 1e-12);
        let all = samples(&recording).concat();
        assert!((all.iter().copied().fold(f64::MAX, f64::min) - lowest).abs() < 1e-6, "{name}");
        assert!((all.iter().copied().fold(f64::MIN, f64::max) - highest).abs() < 1e-6, "{name}");
        assert!(recording.segments().windows(2).all(|pair| pair[0].start_s() != pair[1].start_s()));
    }
    let both = read("keysight_2ch.bin", TraceReader::new().reference_channel("2")).unwrap();
    assert_ne!(samples(&both), samples(both.reference().unwrap()));
    assert!(
        read("lecroy_header_only.trc", TraceReader::new()).unwrap_err().to_string().contains("without its samples")
    );
}
