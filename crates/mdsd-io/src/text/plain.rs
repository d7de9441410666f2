//! The fast path for the usual number, which also finds where its cell ends.
//!
//! A mantissa and a power of ten that are both exact as floats give a correctly rounded product
//! (Clinger, "How to read floating point numbers accurately", 1990). Others go to `fast_float2`.

/// Fewer digits than 20 cannot overflow 64 bits.
const MOST_DIGITS: usize = 19;

/// Whole numbers below this are exact as floats.
const EXACT_BELOW: u64 = 1 << f64::MANTISSA_DIGITS;

/// Exact as floats, so that one multiplication or division rounds correctly.
const POWERS_OF_TEN: [f64; 23] = {
    let mut powers = [1.0; 23];
    let mut k = 1;
    while k < powers.len() {
        powers[k] = 10.0 * powers[k - 1];
        k += 1;
    }
    powers
};

/// Appends the digits from `at` on to `value`, and returns where they end.
#[inline(always)]
fn digits(bytes: &[u8], mut at: usize, value: &mut u64) -> usize {
    while let Some(digit) = bytes.get(at).map(|byte| byte.wrapping_sub(b'0')).filter(|&digit| digit < 10) {
        *value = value.wrapping_mul(10).wrapping_add(digit.into());
        at += 1;
    }
    at
}

/// As `digits`, four at a time while there are that many.
#[inline(always)]
fn many_digits(bytes: &[u8], mut at: usize, value: &mut u64) -> usize {
    while let Some(&four) = bytes.get(at..).and_then(<[u8]>::first_chunk) {
        // Each ASCII digit becomes its value, with the first digit in the lowest byte.
        let four = u32::from_le_bytes(four) ^ 0x3030_3030;
        // A byte is below 10 if neither it nor it plus 118 has its top bit set.
        if (four | four.wrapping_add(0x7676_7676)) & 0x8080_8080 != 0 {
            break;
        }
        // Ten times each byte plus the next: bytes 0 and 2 then hold the two pairs of digits.
        let pairs = (four * 10 + (four >> 8)) & 0x00ff_00ff;
        *value = value.wrapping_mul(10_000).wrapping_add(((pairs & 0xff) * 100 + (pairs >> 16)).into());
        at += 4;
    }
    digits(bytes, at, value)
}

/// The finite number that starts at `start`, after any spaces, and where it ends.
#[inline(always)]
pub(super) fn number(bytes: &[u8], mut start: usize, mark: u8) -> Option<(f64, usize)> {
    while *bytes.get(start)? == b' ' {
        start += 1;
    }
    // The sign of noise is random, so no branch depends on it.
    let is_negative = bytes[start] == b'-';
    let first = start + usize::from(is_negative | (bytes[start] == b'+'));
    let mut mantissa = 0;
    let mut exponent = 0;
    let mut end = digits(bytes, first, &mut mantissa);
    let mut count = end - first;
    if bytes.get(end) == Some(&mark) {
        let fraction = end + 1;
        end = many_digits(bytes, fraction, &mut mantissa);
        count += end - fraction;
        exponent = fraction as i64 - end as i64;
    }
    if let Some(&[b'e' | b'E', sign]) = bytes.get(end..end + 2) {
        let mut size = 0;
        // The usual exponent has a sign and two digits, and needs no loop.
        if let Some(&[b'-' | b'+', tens @ b'0'..=b'9', units @ b'0'..=b'9', ..b'0' | b':'..]) =
            bytes.get(end + 1..end + 5)
        {
            size = u64::from(10 * (tens - b'0') + units - b'0');
            end += 4;
        } else {
            let first = end + 1 + usize::from(sign == b'-' || sign == b'+');
            end = Some(digits(bytes, first, &mut size)).filter(|end| (1..=4).contains(&(end - first)))?;
        }
        exponent += if sign == b'-' { -(size as i64) } else { size as i64 };
    }
    let value = match POWERS_OF_TEN.get(exponent.unsigned_abs() as usize) {
        Some(power) if (1..=MOST_DIGITS).contains(&count) && mantissa < EXACT_BELOW => {
            let size = if exponent > 0 { mantissa as i64 as f64 * power } else { mantissa as i64 as f64 / power };
            f64::from_bits(size.to_bits() | u64::from(is_negative) << 63)
        }
        _ if count == 0 => return None,
        _ => fast_float2::parse(&bytes[start..end]).ok().filter(|value: &f64| value.is_finite())?,
    };
    Some((value, end))
}

/// The number, if a cell holds one with a decimal point and nothing else.
#[inline]
pub(super) fn whole_cell(cell: &[u8]) -> Option<f64> {
    number(cell, 0, b'.').filter(|&(_, end)| end == cell.len()).map(|(value, _)| value)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn agrees_with_the_standard_library(text in r"[-+]?[0-9]{0,9}(\.[0-9]{0,13}[/:]?)?([eE][-+]?[0-3]?[0-9]{0,2})?") {
            let whole = super::number(format!("{text},").as_bytes(), 0, b'.').filter(|&(_, end)| end == text.len());
            let expected = text.parse::<f64>().ok().filter(|value| value.is_finite());
            prop_assert_eq!(whole.map(|(value, _)| value.to_bits()), expected.map(f64::to_bits));
        }
    }
}
