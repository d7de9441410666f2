//! Composite Newton–Cotes rules for any number of evenly spaced samples.

/// A rule for integrating a sampled trace.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Quadrature {
    /// The trapezoid rule. Its even weights let the least noise through, and on a whole, smooth
    /// pulse it is also the most accurate.
    #[default]
    Trapezoid,
    /// Simpson's rule; with an odd number of intervals, the last three take the 3/8 rule.
    Simpson,
    /// Simpson's 3/8 rule, as in the paper; the last two or four intervals may take Simpson's.
    SimpsonThreeEighths,
}

impl Quadrature {
    /// The weight of each of `samples` samples, in units of their interval. Two samples always get
    /// the trapezoid rule; from three on, both Simpson rules are exact for cubics.
    pub fn weights(self, samples: usize) -> impl Iterator<Item = f64> {
        (0..samples).map(move |index| self.weight(index, samples))
    }

    #[inline(always)]
    pub(crate) fn weight(self, index: usize, samples: usize) -> f64 {
        let intervals = samples - 1;
        let (tail, tail_intervals) = match self {
            Self::Simpson if intervals > 1 => (Self::SimpsonThreeEighths, 3 * (intervals % 2)),
            Self::SimpsonThreeEighths if intervals > 1 => (Self::Simpson, [0, 4, 2][intervals % 3]),
            _ => return Self::Trapezoid.composite(index, intervals),
        };
        let joint = intervals - tail_intervals;
        self.composite(index, joint)
            + index.checked_sub(joint).map_or(0.0, |index| tail.composite(index, tail_intervals))
    }

    /// The weight in whole panels over `intervals` intervals, and zero past them.
    #[inline(always)]
    fn composite(self, index: usize, intervals: usize) -> f64 {
        let (end, within) = match self {
            Self::Trapezoid => (0.5, 1.0),
            Self::Simpson => (1.0 / 3.0, if index.is_multiple_of(2) { 2.0 / 3.0 } else { 4.0 / 3.0 }),
            Self::SimpsonThreeEighths => (0.375, if index.is_multiple_of(3) { 0.75 } else { 1.125 }),
        };
        match index {
            _ if index > intervals || intervals == 0 => 0.0,
            _ if index == 0 || index == intervals => end,
            _ => within,
        }
    }
}
