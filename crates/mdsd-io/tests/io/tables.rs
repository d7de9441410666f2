//! Launch sets, readings and fiducials as people save them.

use mdsd_io::{Complex64, Error, Quantity, Readings, read_fiducial, read_launch_set, read_readings};

const READINGS: &str = "state,delay_ps,power_mw\né,1500,1\nb,-250.5,0.1\n";
const LAUNCH: &str = "state,role,re_1,im_1,re_2,im_2\né,launch,0.6,0,0,-0.8\nb,reference,0,1,0,0\n";
const FIDUCIAL: &str = "re,im\n0.5,-0.25\n0,1.5\n";

/// The same comma-separated table, saved in other ways.
fn resaved(clean: &str) -> Vec<Vec<u8>> {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let each_line = |change: &dyn Fn(&str) -> String| clean.lines().map(|line| change(line) + "\n").collect::<String>();
    let (header, rows) = clean.split_once('\n').unwrap();
    let texts = [
        format!("\u{feff}{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace('\n', "\r\r\n"),
        clean.trim_end().to_owned(),
        clean.replace(',', ";"),
        clean.replace(',', "\t"),
        clean.replace(',', "   "),
        clean.replace(',', " , "),
        clean.replace(',', ";").replace('.', ","),
        clean.replace(',', "\t").replace('.', ","),
        clean.replace(',', " ").replace('.', ","),
        clean.replace('-', "−"),
        each_line(&|line| format!("\"{}\"", line.replace(',', "\",\"").replace('.', ","))),
        each_line(&|line| format!("{line},,")),
        each_line(&|line| format!(",{line}")),
        each_line(&|line| line.split(',').rev().collect::<Vec<_>>().join(",")),
        format!("{},Notes\n{}", header.to_uppercase(), rows.replace('\n', ",\"two\nlines, \"\"quoted\"\"\"\n")),
        format!("Fiber 3, 12 March\nTemperature,23\n# a 5\" spool\n\n{header}\n,,\n\n% a comment\n{rows}\n\n"),
        format!("# {clean}"),
        format!("{header}\n-,-\n{rows}"),
        format!("{header}\n{}", rows.replacen('\n', &format!("\n{header}\n"), 1)),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
        clean.chars().map(|c| c as u8).collect(),
    ];
    texts.into_iter().map(String::into_bytes).chain(encoded).collect()
}

fn assert_all_read_alike<T: PartialEq + std::fmt::Debug>(clean: &str, read: fn(&[u8]) -> Result<T, Error>) {
    for file in resaved(clean) {
        let shown = String::from_utf8_lossy(&file);
        assert_eq!(
            read(&file).unwrap_or_else(|error| panic!("{shown}: {error}")),
            read(clean.as_bytes()).unwrap(),
            "{shown}"
        );
    }
}

fn assert_refused<T: std::fmt::Debug>(read: fn(&[u8]) -> Result<T, Error>, cases: &[(&str, &str)]) {
    for (file, cause) in cases {
        let message = read(file.as_bytes()).expect_err(file).to_string();
        assert!(message.contains(cause), "{file}: {message}");
    }
}

#[test]
fn every_way_of_saving_gives_the_same_table() {
    assert_all_read_alike(READINGS, |file| read_readings(file));
    assert_all_read_alike(LAUNCH, |file| read_launch_set(file));
    assert_all_read_alike(FIDUCIAL, |file| read_fiducial(file));
    let unmarked = Vec::from_iter(READINGS.encode_utf16().flat_map(u16::to_le_bytes));
    crate::assert_fails(read_readings(&unmarked[..]), "UTF-16 with no byte-order mark");
}

#[test]
fn units_are_converted() {
    let expected = Readings::new(["1"]).unwrap().with(Quantity::DelayPs, vec![1500.0]).unwrap();
    let expected =
        expected.with(Quantity::PowerMw, vec![0.1]).unwrap().with(Quantity::FrequencyThz, vec![200.0]).unwrap();
    for file in [
        "State,Delay (ns),Power/dBm,Frequency [GHz]\n1,1.5,-10,200000",
        "state;delay [ps];Power in µW;Wavelength (nm)\n1;1.500,0;100;1498,96229",
        "State  Delay (ns)  Power [mW]  λ (µm)\n1 1.5 0.1 1.49896229",
        "state,delay,power,frequency\n,ns,a.u.,THz\n1,1.5,0.1,200",
        "state;delay_ns;power_w;freq_hz;delay line\n1;1,500;1e-4;2e14;7",
    ] {
        let readings = read_readings(file.as_bytes()).unwrap();
        for quantity in [Quantity::DelayPs, Quantity::PowerMw, Quantity::FrequencyThz] {
            let ratio = readings.values(quantity).unwrap()[0] / expected.values(quantity).unwrap()[0];
            assert!((ratio - 1.0).abs() < 1e-15, "{file}");
        }
    }
}

#[test]
fn blank_readings_are_dropped_with_a_warning() {
    let readings = read_readings(&b"state,delay_ps,power_mw\n1,NaN,\n2,5,\n3,,\n4,#N/A"[..]).unwrap();
    assert_eq!(readings, Readings::new(["2"]).unwrap().with(Quantity::DelayPs, vec![5.0]).unwrap());
    assert_eq!(readings.lines(), [3]);
    assert!(
        readings.remarks()[0].to_string().contains("\"power_mw\" is empty")
            && readings.remarks()[1].to_string().contains("line 4 (state \"3\")")
    );
}

#[test]
fn an_ignored_column_that_may_be_a_sweep_gets_a_warning() {
    assert!(
        read_readings(&b"state,delay_ps,f_THz\n1,2,193"[..]).unwrap().remarks()[0]
            .to_string()
            .contains("\"f_THz\" was ignored")
    );
}

#[test]
fn doubtful_readings_name_their_line_and_cause() {
    assert_refused(
        |file| read_readings(file),
        &[
            ("title\nstate,delay\n1,2", "line 2: the column \"delay\" is not a delay with a known unit"),
            ("state,delay_ps,Tunable wavelength\n1,2,1550", "wavelength_nm"),
            ("state,delay_ps,delay_ns\n1,2,3", "keep one"),
            ("state,delay_ps\r\n1,2\r\n2,2,5", "line 3: the row has 3 cells"),
            ("state\tdelay_ps\n1\t1,234", "decimals or thousands"),
            ("state;delay_ps\n1;0,5\n2;1.234", "decimals or thousands"),
            ("state delay_ps power_mw\n1 2", "write NaN for a blank"),
            ("state,delay_ps\n\"a\nb\",1\n1,2 ns", "line 4: \"delay_ps\" is \"2 ns\""),
            ("# state,delay_ps\n1,2\n# state,delay_ns\n1,2", "line 3: this header differs"),
            ("# state,delay_ps\n1 2", "separate the rows as the header is"),
            ("state,delay_ns\n1,9.91E+37", "over range"),
            ("state,delay_ps\n1,inf", "not a finite number"),
            ("state,power_mw\n1,-2", "cannot be negative"),
            ("state,delay_ps,frequency_thz\n1,2,193\n2,2,", "line 3: frequency_thz is blank"),
            ("state,delay_ps\na\0b,2", "which is not text"),
            ("state,delay_ps\n,2", "the state is blank"),
            ("state,delay_ps\n1,NaN", "no complete reading"),
            ("1,2\n2,3", "the header needs state"),
            ("PK\x03\x04", "workbook"),
            (" \n", "empty"),
        ],
    );
}

#[test]
fn labels_match_exactly_or_as_whole_numbers() {
    let set = read_launch_set(&b"re_1,im_1,re_2,im_2\n1,0,0,0\n0,0,1,0"[..]).unwrap();
    let schedule =
        |file: &str| read_readings(file.as_bytes()).unwrap().schedule(&set).map_err(|error| error.to_string());
    assert_eq!(schedule("state,delay_ps\n2.0,0\n01,0\n2.000e+00,0\n1,0"), Ok(vec![1, 0, 1, 0]));
    assert!(
        schedule("state,delay_ps\n1,0\n1.5,0").unwrap_err().starts_with("line 3: the launch file has no state \"1.5\"")
    );
}

#[test]
fn states_in_one_cell_or_as_amplitude_and_phase() {
    let expected = [Complex64::new(0.6, 0.0), Complex64::new(0.0, -0.8), Complex64::I, Complex64::ZERO];
    for file in [
        "0.6+0i,0-0.8i\n0+1i,0+0i",
        " (6.0e-01+0.0e+00j)  (0.0e+00+-8.0e-01j)\n (0+1j)  (0+0j)",
        "0.6\t0. - 0.8*I\nI\t0",
        "0.6000 + 0.0000i   0.0000 - 0.8000i\n0.0000 + 1.0000i   0.0000 + 0.0000i",
        ",0,1\n0,(0.6+0j),-0.8j\n1,1j,0j",
        "state,mode_2,temperature,mode_1\nA,-0.8i,23,0.6\nB,0,23,i",
        "state,LP01x,LP01y\nA,0.6,-0.8i\nB,i,0",
        "Re(LP01x),Im(LP01x),Re(LP01y),Im(LP01y)\n0.6,0,0,-0.8\n0,1,0,0",
        "Amplitude 1;Phase 1 (°);Amplitude 2;Phase 2 (°)\n3;0;4;-90\n1;90;0;0",
        "amp_0,amp_1,phase_0_rad,phase_1_rad\n0.6,0.8,0,-1.5707963267948966\n1,0,1.5707963267948966,0",
    ] {
        let labelled = read_launch_set(file.as_bytes()).unwrap_or_else(|error| panic!("{file}: {error}"));
        let states = labelled.set().states();
        assert!(states.dim() == (2, 2) && states.iter().zip(expected).all(|(z, e)| (z - e).norm() < 1e-15), "{file}");
    }
}

#[test]
fn rounded_states_are_normalized_with_a_notice() {
    let labelled = read_launch_set(&b"0.71,0.71i\n1,0"[..]).unwrap();
    assert!((labelled.set().states()[[0, 1]].im - 0.5_f64.sqrt()).abs() < 1e-15);
    assert!(labelled.remarks()[0].to_string().starts_with("1 states were not of unit length"));
}

#[test]
fn doubtful_states_name_their_line_and_cause() {
    assert_refused(
        |file| read_launch_set(file),
        &[
            ("re_1,im_1,re_2,im_2\n1,0,0,0\n0,0,0,0", "line 3: the state is the zero vector"),
            ("re_1,im_1,re_2,im_2\n1,0,0,0\n1,0", "line 3: \"re_2\" is \"\""),
            ("re_1,im_1,re_2,im_2\n1,0,0,0,1,0", "line 2: the row has 6 cells"),
            ("re_1,im_1,re_2\n1,0,0", "\"re_2\" has no partner"),
            ("re_1,im_1,re_3,im_3\n1,0,0,0", "mode 2 has no column"),
            ("amp_1,phase_1,amp_2,phase_2\n1,0,0,0", "\"phase_1\" has no unit"),
            ("state,mode_1,mode_2\na,1,i\na,i,1", "line 3: the label \"a\" is repeated"),
            ("role,mode_1,mode_2\nprobe,1,i", "not launch or reference"),
            ("1,0.6,0.8i\n2,0.8i,0.6", "may not be a mode"),
            ("0.6,0,0,0.8\n1,0,0,0", "no state has an imaginary part"),
            ("0,1\n0.6j,0.8j", "a state or a header"),
            ("1/Sqrt[2],1/Sqrt[2]\n0.6,0.8*I", "line 1"),
            ("Re(x),Im(x),Re(y),Im(y),Re(a),Im(b)\n1,0,0,0,0,0", "has no partner"),
            ("NaN+NaNi,NaN+NaNi\n0.8,0.6i\n1,0", "the first state is not finite"),
            ("0.6,O.8i\n0.8,0.6i", "line 1"),
        ],
    );
}

#[test]
fn fiducials_in_every_form() {
    for file in [
        "0\t1\r\r\n2\t0\r\r\n",
        "0 1,0\n2,0 0",
        "1i\n2",
        "0+1j,2+0j",
        "k,Imag,Real\n0,1,0\n1,0,2",
        "abs,phase (deg)\n1,90\n2,0",
    ] {
        let vector = read_fiducial(file.as_bytes()).unwrap_or_else(|error| panic!("{file}: {error}"));
        assert!(vector.len() == 2 && (vector[0] - Complex64::I).norm() < 1e-15 && vector[1] == 2.0.into(), "{file}");
    }
    assert_refused(
        |file| read_fiducial(file),
        &[("0,1,0\n1,0,2", "one component in each row"), ("1,0\n#DIV/0!,1\n0,1", "line 2")],
    );
}

#[test]
fn lines_are_counted_across_blocks() {
    for row in ["\"a\r\nb\",1.25\r\n", "ab,1.25\r\n\r\n", "ab,1.25\r\r"] {
        let file = format!("state,delay_ps\n{}", row.repeat(400_000));
        assert_eq!(read_readings(file.as_bytes()).unwrap().len(), 400_000);
        let error = read_readings((file + "c,x").as_bytes()).unwrap_err();
        assert!(matches!(error, Error::Line { line: 800_002, .. }), "{error}");
    }
}

#[test]
fn an_endless_line_is_refused() {
    assert!(read_readings(std::io::repeat(b'1')).unwrap_err().to_string().contains("over 1 MiB"));
}
