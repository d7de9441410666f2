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

const TRAPEZOID: &[f64] = &[0.5, 0.5];
const SIMPSON: &[f64] = &[1.0 / 3.0, 4.0 / 3.0, 1.0 / 3.0];
const THREE_EIGHTHS: &[f64] = &[0.375, 1.125, 1.125, 0.375];

impl Quadrature {
    /// The weight of each of `samples` samples, in units of their interval. Two samples always get
    /// the trapezoid rule; from three on, both Simpson rules are exact for cubics.
    pub fn weights(self, samples: usize) -> impl Iterator<Item = f64> {
        let intervals = samples.saturating_sub(1);
        let (main, tail, tail_intervals) = match self {
            Self::Simpson if intervals > 1 => (SIMPSON, THREE_EIGHTHS, 3 * (intervals % 2)),
            Self::SimpsonThreeEighths if intervals > 1 => (THREE_EIGHTHS, SIMPSON, [0, 4, 2][intervals % 3]),
            _ => (TRAPEZOID, TRAPEZOID, 0),
        };
        let main = composite(main, intervals - tail_intervals);
        let tail = composite(tail, tail_intervals);
        // Each interval gives weight to its two ends; a sample collects from both its sides.
        let mut carried = 0.0;
        main.chain(tail)
            .chain([(0.0, 0.0)])
            .map(move |(left, right)| left + std::mem::replace(&mut carried, right))
            .take(samples)
    }
}

/// For each interval, the weight it adds to its left and to its right sample.
fn composite(panel: &'static [f64], intervals: usize) -> impl Iterator<Item = (f64, f64)> {
    let last = panel.len() - 2;
    (0..=last).map(move |k| (panel[k], if k == last { panel[k + 1] } else { 0.0 })).cycle().take(intervals)
}
