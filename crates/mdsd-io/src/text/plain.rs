//! The fast path for the usual number, which also finds where its cell ends.
//!
//! A mantissa and a power of ten that are both exact as floats give a correctly rounded product
//! (Clinger, "How to read floating point numbers accurately", 1990). A longer mantissa is multiplied by a
//! reciprocal of 64 bits, which settles the rounding unless it is close (Lemire, "Number parsing at a gigabyte per
//! second", 2021). Others go to `fast_float2`.

/// Fewer digits than 20 cannot overflow 64 bits.
const MOST_DIGITS: usize = 19;

/// Whole numbers with this many digits are exact as floats.
const EXACT_DIGITS: usize = f64::DIGITS as usize;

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

/// 10⁻ᵏ as `bits` × 2^`exponent`, rounded down, with the top bit set.
#[derive(Clone, Copy)]
struct Reciprocal {
    bits: u64,
    exponent: i64,
}

/// For k from 1, as long as 5ᵏ fits in 63 bits.
const RECIPROCALS: [Reciprocal; 27] = {
    let mut reciprocals = [Reciprocal { bits: 0, exponent: 0 }; 27];
    let mut k = 1;
    while k <= reciprocals.len() {
        let power = 5_u128.pow(k as u32);
        let shift = 64 + power.ilog2();
        reciprocals[k - 1] = Reciprocal { bits: ((1 << shift) / power) as u64, exponent: -(shift as i64) - k as i64 };
        k += 1;
    }
    reciprocals
};

/// `mantissa` × 10^`exponent` for a negative exponent, unless that is too close to midway between two floats.
#[inline(always)]
fn long_fraction(mantissa: u64, exponent: i64) -> Option<f64> {
    /// The bits of a `u64` that a float has no room for.
    const SPARE: u32 = u64::BITS - f64::MANTISSA_DIGITS;
    const MIDWAY: u64 = 1 << (SPARE - 1);
    /// The reciprocal and the product are each rounded down by under 1, and a shift may double that.
    const SHORTFALL: u64 = 4;
    let reciprocal = RECIPROCALS.get(usize::try_from(-1 - exponent).ok()?).filter(|_| mantissa > 0)?;
    let zeros = mantissa.leading_zeros();
    let product = ((u128::from(mantissa << zeros) * u128::from(reciprocal.bits)) >> u64::BITS) as u64;
    let shift = (!product >> 63) as u32;
    let product = product << shift;
    if MIDWAY.wrapping_sub(product % (2 * MIDWAY)) <= SHORTFALL {
        return None;
    }
    let rounded = (product >> SPARE) + (product / MIDWAY) % 2;
    let power_of_two = reciprocal.exponent + i64::from(u64::BITS + SPARE) - i64::from(zeros + shift);
    let scale = f64::from_bits(((power_of_two + i64::from(f64::MAX_EXP - 1)) as u64) << (f64::MANTISSA_DIGITS - 1));
    Some(rounded as i64 as f64 * scale)
}

/// The bytes from a number's start on. Their fixed count spares the checks of each index.
type Window = [u8; 64];

/// Appends at most `MOST` digits from `at` on to `value`, and returns where they end.
#[inline(always)]
fn digits<const MOST: usize>(window: &Window, at: usize, value: &mut u64) -> usize {
    for (count, byte) in window[at..at + MOST].iter().enumerate() {
        let digit = byte.wrapping_sub(b'0');
        if digit >= 10 {
            return at + count;
        }
        *value = value.wrapping_mul(10).wrapping_add(digit.into());
    }
    at + MOST
}

/// Eight bytes, the first lowest, in which each ASCII digit has become its value.
struct Eight {
    values: u64,
    /// The top bit of the first byte that is no digit, and of none before it.
    others: u64,
}

impl Eight {
    #[inline(always)]
    fn at(window: &Window, at: usize) -> Self {
        let in_each_byte = |byte: u8| u64::from_le_bytes([byte; 8]);
        let values = u64::from_le_bytes(*window[at..].first_chunk().expect("within the window")) ^ in_each_byte(b'0');
        // A byte is below 10 if neither it nor it plus 118 has its top bit set.
        Self { values, others: (values | values.wrapping_add(in_each_byte(118))) & in_each_byte(0x80) }
    }
}

/// As `digits`, for up to 23 and several at a time.
#[inline(always)]
fn many_digits(window: &Window, mut at: usize, value: &mut u64) -> usize {
    const SCALES: [u64; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];
    for _ in 0..2 {
        let Eight { values, others } = Eight::at(window, at);
        if others != 0 {
            // An instrument writes as many digits in each row, so these branches are foreseen.
            if others as u32 == 0 {
                *value = value.wrapping_mul(SCALES[4]).wrapping_add(joined(values << 32));
                at += 4;
            }
            return digits::<3>(window, at, value);
        }
        *value = value.wrapping_mul(100_000_000).wrapping_add(joined(values));
        at += 8;
    }
    // A program writes the fewest digits that read back exactly, so no branch may depend on their count.
    let Eight { values, others } = Eight::at(window, at);
    let count = (others | 1 << 63).trailing_zeros() as usize / 8;
    *value = value.wrapping_mul(SCALES[count]).wrapping_add(joined(values << 8 << (56 - 8 * count)));
    at + count
}

/// The number whose eight digits are these bytes, the lowest first: neighbors join into pairs, fours and the whole.
#[inline(always)]
fn joined(digits: u64) -> u64 {
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    (fours & 0xffff) * 10_000 + (fours >> 32)
}

/// The finite number that starts at `start`, after any spaces, and where it ends. Of a number with more than 20 digits
/// before its mark or 23 after it, only the beginning is read, so the caller must check that the cell ends there.
#[inline(always)]
pub(super) fn number(bytes: &[u8], mut start: usize, mark: u8) -> Option<(f64, usize)> {
    while *bytes.get(start)? == b' ' {
        start += 1;
    }
    let rest = &bytes[start..];
    let (value, length) = match rest.first_chunk() {
        Some(window) => number_in(window, mark)?,
        None => last_number(rest, mark)?,
    };
    Some((value, start + length))
}

#[cold]
fn last_number(rest: &[u8], mark: u8) -> Option<(f64, usize)> {
    let mut window = [0; size_of::<Window>()];
    window[..rest.len()].copy_from_slice(rest);
    number_in(&window, mark)
}

#[inline(always)]
fn number_in(window: &Window, mark: u8) -> Option<(f64, usize)> {
    // The sign of noise is random, so no branch depends on it.
    let is_negative = window[0] == b'-';
    let first = usize::from(is_negative | (window[0] == b'+'));
    let mut mantissa = 0;
    let mut exponent = 0;
    let mut end = digits::<20>(window, first, &mut mantissa);
    let mut count = end - first;
    if window[end] == mark {
        let fraction = end + 1;
        end = many_digits(window, fraction, &mut mantissa);
        count += end - fraction;
        exponent = fraction as i64 - end as i64;
    }
    if let [b'e' | b'E', sign, ref after_sign @ ..] = window[end..] {
        let mut size = 0;
        // The usual exponent has a sign and two digits, and needs no loop.
        if let (b'-' | b'+', &[tens @ b'0'..=b'9', units @ b'0'..=b'9', ..b'0' | b':'.., ..]) = (sign, after_sign) {
            size = u64::from(10 * (tens - b'0') + units - b'0');
            end += 4;
        } else {
            let first = end + 1 + usize::from(sign == b'-' || sign == b'+');
            end = Some(digits::<4>(window, first, &mut size)).filter(|&end| end > first)?;
        }
        exponent += if sign == b'-' { -(size as i64) } else { size as i64 };
    }
    let leading_zeros =
        || window[first..end].iter().filter(|&&byte| byte != mark).take_while(|&&byte| byte == b'0').count();
    let size = match POWERS_OF_TEN.get(exponent.unsigned_abs() as usize) {
        Some(power) if (1..=EXACT_DIGITS).contains(&count) => {
            Some(if exponent > 0 { mantissa as i64 as f64 * power } else { mantissa as i64 as f64 / power })
        }
        _ if count == 0 => return None,
        _ if count <= MOST_DIGITS || count - leading_zeros() <= MOST_DIGITS => long_fraction(mantissa, exponent),
        _ => None,
    };
    let value = match size {
        Some(size) => f64::from_bits(size.to_bits() | u64::from(is_negative) << 63),
        None => fast_float2::parse(&window[..end]).ok().filter(|value: &f64| value.is_finite())?,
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
        #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn agrees_with_the_standard_library(text in r"[-+]?[0-9]{0,9}(\.[0-9]{0,13}[/:]?)?([eE][-+]?[0-3]?[0-9]{0,2})?") {
            let whole = super::number(format!("{text},1234567").as_bytes(), 0, b'.').filter(|&(_, end)| end == text.len());
            let expected = text.parse::<f64>().ok().filter(|value| value.is_finite());
            prop_assert_eq!(whole.map(|(value, _)| value.to_bits()), expected.map(f64::to_bits));
        }

        #[test]
        fn long_numbers_round_as_the_standard_library_does(size in 1.0..2.0_f64, binade in -40..10, digits in 15_usize..21) {
            let value = size * 2_f64.powi(binade);
            // The mean of two neighbors' digits is the hardest to round.
            let whole = |value: f64| format!("{value:.26}").replace('.', "").parse::<u128>().unwrap();
            let midway = ((whole(value) + whole(value.next_up())) / 2).to_string();
            let kept = digits.min(midway.len());
            let near_midway = format!("{}e{}", &midway[..kept], (midway.len() - kept) as i32 - 26);
            // More than 23 decimals are left to the slow path.
            let shortest = if value > 1e-6 { format!("{value}") } else { format!("{value:e}") };
            for text in [shortest, format!("{:.digits$e}", -value), format!("{value:.digits$}"), near_midway] {
                prop_assert_eq!(super::whole_cell(text.as_bytes()), text.parse().ok(), "{}", text);
            }
        }
    }
}
