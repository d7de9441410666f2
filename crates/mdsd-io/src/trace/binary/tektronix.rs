//! Tektronix's `.isf`: the answers to the queries `WFMPre?` and `CURVe?`, for one waveform or more.
//!
//! As the programmer manuals define them, sample n from 0 is at XZERO + XINCR (n − PT_OFF), and the
//! stored number y stands for YZERO + YMULT (y − YOFF).

use std::io::{BufRead, BufReader, Read};

use super::bytes::{Calibration, fill, skip};
use super::{add_segment, check_size, check_units, checked_trace};
use crate::array::numbers::{ByteOrder, Encoding, Scalar};
use crate::error::malformed;
use crate::{Recording, Result};

/// Real preambles have about 500 bytes.
const LONGEST_PREAMBLE: u64 = 1 << 14;

pub(super) fn has_signature(start: &[u8]) -> bool {
    start.starts_with(b":WFMP") || start.starts_with(b":WFMO")
}

pub(super) fn read(input: &mut dyn Read) -> Result<Vec<Recording>> {
    let mut input = BufReader::new(input);
    let mut channels = Vec::new();
    let mut waveforms = 0;
    let mut samples_in_all = 0_u64;
    let mut refusal = malformed("the file has no waveform");
    while let Some(preamble) = Preamble::read(&mut input)? {
        let bytes = read_block_length(&mut input)?;
        // Some instruments save the envelope after the plain record.
        if let Err(error) = preamble.check_kind() {
            refusal = error;
            skip(&mut input, bytes)?;
            continue;
        }
        let encoding = preamble.encoding()?;
        let points = bytes / encoding.width();
        waveforms += 1;
        samples_in_all += points;
        check_size(waveforms, samples_in_all)?;
        let stated = preamble.number("NR_P")?;
        if stated * encoding.width() as f64 != bytes as f64 {
            return Err(malformed(format!("the header states {stated} samples, but the curve has {points}")));
        }
        let interval_s = preamble.number("XIN")?;
        // Older headers count from the trigger alone.
        let zero_s = preamble.text("XZE").map_or(Ok(0.0), |_| preamble.number("XZE"))?;
        let start_s = zero_s - interval_s * preamble.number("PT_O")?;
        let trace = checked_trace(start_s, interval_s, encoding.read(&mut input, points)?)?;
        // The description begins with the source: "Ch1, DC coupling, …".
        let name = preamble.text("WFI").and_then(|text| text.split(',').next()).unwrap_or_default();
        add_segment(&mut channels, name.to_owned(), trace)?;
    }
    if channels.is_empty() { Err(refusal) } else { Ok(channels) }
}

/// An IEEE 488.2 block, after its `#`: one digit, and then that many digits of its length in bytes.
fn read_block_length(input: &mut dyn Read) -> Result<u64> {
    let mut digits = |count: u64| {
        let mut text = vec![0; count as usize];
        fill(input, &mut text)?;
        String::from_utf8_lossy(&text).parse::<u64>().map_err(|_| malformed("the curve does not state its length"))
    };
    let count = digits(1)?;
    digits(count)
}

struct Setting {
    /// The last part of the command, in its short or long form.
    key: String,
    value: String,
}

struct Preamble(Vec<Setting>);

impl Preamble {
    /// Reads through the `#` that opens the curve. Gives `None` at the end of the file.
    fn read(input: &mut impl BufRead) -> Result<Option<Self>> {
        let mut bytes = Vec::new();
        let mut input = input.take(LONGEST_PREAMBLE);
        while !(bytes.ends_with(b"CURVE #") || bytes.ends_with(b"CURV #")) {
            if input.read_until(b'#', &mut bytes)? == 0 {
                if bytes.trim_ascii().is_empty() {
                    return Ok(None);
                }
                return Err(malformed("found no binary curve after the header: export the trace as CSV"));
            }
        }
        let setting = |command: &str| {
            let (path, value) = command.trim().split_once(' ')?;
            Some(Setting { key: path.rsplit(':').next()?.to_owned(), value: value.trim_matches(['"', ' ']).to_owned() })
        };
        Ok(Some(Self(String::from_utf8_lossy(&bytes).split(';').filter_map(setting).collect())))
    }

    /// The last value of the key with this short form.
    fn text(&self, key: &str) -> Option<&str> {
        // PT_ORDER begins as the short form of PT_OFF does.
        let is_key = |own: &str| own.starts_with(key) && !own.starts_with("PT_OR");
        self.0.iter().rfind(|setting| is_key(&setting.key)).map(|setting| setting.value.as_str())
    }

    fn number(&self, key: &str) -> Result<f64> {
        let number = self.text(key).and_then(|text| text.parse().ok());
        number.ok_or_else(|| malformed(format!("the header has no number for {key}: export the trace as CSV")))
    }

    fn check_kind(&self) -> Result<()> {
        if self.text("PT_F").is_some_and(|format| format != "Y") {
            return Err(malformed("the record is an envelope: save a plain waveform, without peak detection"));
        }
        if self.0.iter().any(|setting| setting.key.starts_with("PT_OR") && !setting.value.starts_with("LINEA")) {
            return Err(malformed("the samples are not in the order of time: save a plain waveform"));
        }
        check_units(self.text("XUN").unwrap_or_default(), self.text("YUN").unwrap_or_default())
    }

    fn encoding(&self) -> Result<Calibration> {
        let unknown = || malformed("the header has no known type of sample: export the trace as CSV");
        let sample = match (self.text("BN_F"), self.text("BYT_N")) {
            (Some("RI"), Some("1")) => Scalar::I8,
            (Some("RP"), Some("1")) => Scalar::U8,
            (Some("RI"), Some("2")) => Scalar::I16,
            (Some("RP"), Some("2")) => Scalar::U16,
            (Some("RI"), Some("4")) => Scalar::I32,
            (Some("FP"), Some("4")) => Scalar::F32,
            _ => return Err(unknown()),
        };
        let order = match self.text("BYT_O") {
            Some("LSB") => ByteOrder::Little,
            Some("MSB") => ByteOrder::Big,
            _ => return Err(unknown()),
        };
        let gain = self.number("YMU")?;
        Ok(Calibration {
            encoding: Encoding { scalar: sample, order },
            gain,
            offset: self.number("YZE")? - gain * self.number("YOF")?,
        })
    }
}
