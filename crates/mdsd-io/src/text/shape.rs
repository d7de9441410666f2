//! Numbers of a fixed shape, such as `d.dddde±dd`. An instrument keeps one for a whole column, and
//! knowing it, all the digits are checked and converted at once.

use super::plain::from_parts;

const WINDOW: usize = 16;

/// The masks are over the `WINDOW` bytes that end with the last digit before any exponent.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// The number with zeros for digits.
    zeros: u128,
    /// What takes each byte's largest allowed difference from `zeros` to just below its top bit.
    slack: u128,
    tops: u128,
    whole: u128,
    fraction: u128,
    /// The number of digits, plus one for the mark.
    length: usize,
    decimals: usize,
    has_exponent: bool,
}

#[inline(always)]
fn exponent(bytes: &[u8]) -> Option<i64> {
    let &[b'e' | b'E', sign @ (b'-' | b'+'), tens @ b'0'..=b'9', units @ b'0'..=b'9'] = bytes.first_chunk()? else {
        return None;
    };
    let size = i64::from(10 * (tens - b'0') + (units - b'0'));
    Some(if sign == b'-' { -size } else { size })
}

/// The value of eight digits, one in each byte from the lowest on.
#[inline(always)]
fn eight_digits(digits: u64) -> u64 {
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    (fours & 0xffff) * 10_000 + (fours >> 32)
}

impl Shape {
    pub(super) fn of(number: &[u8], mark: u8) -> Option<Self> {
        let unsigned = &number[usize::from(matches!(number.first()?, b'-' | b'+'))..];
        let (digits, rest) =
            unsigned.split_at(unsigned.iter().take_while(|&&byte| byte.is_ascii_digit() || byte == mark).count());
        let point = digits.iter().position(|&byte| byte == mark).filter(|_| digits.len() > 1)?;
        let lead = WINDOW
            .checked_sub(digits.len())
            .filter(|_| rest.is_empty() || (rest.len() == 4 && exponent(rest).is_some()))?;
        let mask = |[whole, at_mark, fraction]: [u8; 3]| {
            let byte = |k: usize| {
                k.checked_sub(lead).map_or(0, |k| [whole, at_mark, fraction][(k.cmp(&point) as i8 + 1) as usize])
            };
            u128::from_le_bytes(std::array::from_fn(byte))
        };
        Some(Self {
            zeros: mask([b'0', mark, b'0']),
            slack: mask([0x7f - 9, 0x7f, 0x7f - 9]),
            tops: mask([0x80; 3]),
            whole: mask([0xf, 0, 0]),
            fraction: mask([0, 0, 0xf]),
            length: digits.len(),
            decimals: digits.len() - point - 1,
            has_exponent: !rest.is_empty(),
        })
    }

    /// The number of this shape that starts at `start`, and where it ends. More digits may follow it.
    #[inline(always)]
    pub(super) fn number(&self, bytes: &[u8], start: usize) -> Option<(f64, usize)> {
        let sign = *bytes.get(start)?;
        let end = start + usize::from((sign == b'-') | (sign == b'+')) + self.length;
        let differences = u128::from_le_bytes(*bytes.get(..end)?.last_chunk()?) ^ self.zeros;
        let sevens = differences & u128::from_le_bytes([0x7f; WINDOW]);
        if (differences | (sevens + self.slack)) & self.tops != 0 {
            return None;
        }
        let digits = (differences & self.whole) << 8 | differences & self.fraction;
        let mantissa = eight_digits(digits as u64) * 100_000_000 + eight_digits((digits >> 64) as u64);
        let (power, end) = if self.has_exponent { (exponent(&bytes[end..])?, end + 4) } else { (0, end) };
        Some((from_parts(sign == b'-', mantissa, power - self.decimals as i64)?, end))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn agrees_with_the_standard_library_or_declines(
            text in r"[-+]?[0-9]{1,5}\.[0-9]{0,10}([eE][-+]0[0-9])?",
            before: [u8; WINDOW],
            (at, byte) in any::<(prop::sample::Index, u8)>(),
        ) {
            let shape = Shape::of(text.as_bytes(), b'.').unwrap();
            let mut bytes = [&before, text.as_bytes()].concat();
            prop_assert_eq!(shape.number(&bytes, WINDOW), Some((text.parse()?, bytes.len())));
            *at.get_mut(&mut bytes[WINDOW..]) = byte;
            if let Some((value, end)) = shape.number(&bytes, WINDOW) {
                prop_assert_eq!(value, std::str::from_utf8(&bytes[WINDOW..end])?.parse::<f64>()?);
            }
        }
    }
}
