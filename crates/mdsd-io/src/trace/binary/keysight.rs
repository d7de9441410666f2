//! Keysight's and Agilent's `.bin`: a waveform for each channel and segment.
//!
//! The layout is the "Binary Data (.bin) Format" of the InfiniiVision user's guides: a file header,
//! then for each waveform a header and its buffers, each of which has a header too.

use std::io::Read;

use super::bytes::{Calibration, Header, skip};
use super::{add_segment, check_size, check_units, checked_trace};
use crate::array::numbers::{ByteOrder, Encoding, Scalar};
use crate::error::malformed;
use crate::{Recording, Result};

const FILE_HEADER_BYTES: usize = 12;
const WAVEFORMS: usize = 8;

/// Through the label. Later fields are not in every version, and are not needed.
const WAVEFORM_HEADER_BYTES: usize = 128;
const BUFFERS: usize = 8;
const POINTS: usize = 12;
const X_INCREMENT: usize = 32;
const X_ORIGIN: usize = 40;
const X_UNITS: usize = 48;
const Y_UNITS: usize = 52;
const LABEL: usize = 112;
const LABEL_BYTES: usize = 16;
/// By their codes.
const UNITS: [&str; 7] = ["", "V", "s", "", "A", "dB", "Hz"];

const BUFFER_HEADER_BYTES: usize = 12;
const BUFFER_TYPE: usize = 4;
const BUFFER_BYTES: usize = 8;
/// The type of a buffer of plain samples, unlike those of peak detection and of digital inputs.
const NORMAL_BUFFER: u16 = 1;
const FLOATS: Calibration =
    Calibration { encoding: Encoding { scalar: Scalar::F32, order: ByteOrder::Little }, gain: 1.0, offset: 0.0 };

/// `AG`, a version, and a count of waveforms whose top byte is 0, which no text has.
pub(super) fn has_signature(start: &[u8]) -> bool {
    matches!(start, [b'A', b'G', b'0'..=b'9', b'0'..=b'9', _, _, _, _, _, _, _, 0, ..])
}

pub(super) fn read(input: &mut dyn Read) -> Result<Vec<Recording>> {
    let waveforms = Header::<FILE_HEADER_BYTES>::read(input, ByteOrder::Little)?.count(WAVEFORMS);
    let mut channels = Vec::new();
    let mut samples_in_all = 0;
    let mut refusal = malformed("the file has no plain waveform: save one without peak detection");
    for _ in 0..waveforms {
        let header = read_header::<WAVEFORM_HEADER_BYTES>(input)?;
        let unit = |offset| UNITS.get(header.count(offset) as usize).copied().unwrap_or_default();
        let points = header.count(POINTS);
        for _ in 0..header.count(BUFFERS) {
            let buffer = read_header::<BUFFER_HEADER_BYTES>(input)?;
            // A spectrum or a digital input may be saved beside the channels.
            let is_signal = check_units(unit(X_UNITS), unit(Y_UNITS)).map_err(|error| refusal = error).is_ok();
            if !is_signal || buffer.code(BUFFER_TYPE) != NORMAL_BUFFER {
                skip(input, buffer.count(BUFFER_BYTES))?;
                continue;
            }
            samples_in_all += points;
            check_size(waveforms, samples_in_all)?;
            if buffer.count(BUFFER_BYTES) != points * FLOATS.width() || header.count(BUFFERS) > 1 {
                return Err(malformed(format!("the header is damaged: its buffers do not hold {points} samples")));
            }
            let trace =
                checked_trace(header.number(X_ORIGIN), header.number(X_INCREMENT), FLOATS.read(input, points)?)?;
            add_segment(&mut channels, header.text(LABEL, LABEL_BYTES), trace)?;
        }
    }
    if channels.is_empty() { Err(refusal) } else { Ok(channels) }
}

/// The first `N` bytes of a header that starts with its own length.
fn read_header<const N: usize>(input: &mut dyn Read) -> Result<Header<N>> {
    let header = Header::<N>::read(input, ByteOrder::Little)?;
    let unread = header.count(0).checked_sub(N as u64);
    skip(
        input,
        unread.ok_or_else(|| malformed("the header is damaged, or of another version: export the trace as CSV"))?,
    )?;
    Ok(header)
}
