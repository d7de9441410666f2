//! From a standard error to a 95 % interval, when σ is itself uncertain.

use std::fmt;

use statrs::distribution::{ChiSquared, ContinuousCDF, FisherSnedecor, StudentsT};

use super::figure::without_minus_zero;

/// The 97.5 % quantile of the normal distribution.
pub(crate) const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;
/// The median of χ² with one degree of freedom.
pub(crate) const MEDIAN_SQUARE: f64 = 0.455;
/// How often a sound measurement fails one of our tests.
pub(crate) const FALSE_ALARMS: f64 = 1e-3;
/// From this many degrees of freedom on, σ is known to 1 % and counts as exact.
const AS_GOOD_AS_EXACT: f64 = 5000.0;

/// A range that holds the true value in about 95 % of measurements. It serializes as `[low, high]`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    low: f64,
    high: f64,
}

impl Interval {
    /// An end that is no number, as where an error overflows, sets no bound.
    pub(crate) fn new(low: f64, high: f64) -> Self {
        Self { low: low.max(f64::NEG_INFINITY), high: high.min(f64::INFINITY) }
    }

    pub(crate) fn around(center: f64, reach: f64) -> Self {
        Self::new(center - reach, center + reach)
    }

    /// Those of some values in ascending order, from each one's own. Noise may have changed the order, but the k-th
    /// smallest truth lies between the k-th smallest ends.
    pub(crate) fn of_ordered(own: impl Iterator<Item = Self>) -> Vec<Self> {
        let (mut lows, mut highs): (Vec<f64>, Vec<f64>) = own.map(|ends| (ends.low, ends.high)).unzip();
        lows.sort_by(f64::total_cmp);
        highs.sort_by(f64::total_cmp);
        lows.into_iter().zip(highs).map(|(low, high)| Self::new(low, high)).collect()
    }

    /// The lower end.
    pub fn low(&self) -> f64 {
        self.low
    }

    /// The upper end, which is infinite if the readings set no upper bound.
    pub fn high(&self) -> f64 {
        self.high
    }

    /// Whether `value` lies between the ends, or on one.
    pub fn contains(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }
}

/// `1.2000 to 1.5000`, or `at least 1.2000`, with the formatter's precision if it has one.
impl fmt::Display for Interval {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = formatter.precision().unwrap_or(4);
        let [low, high] = [self.low, self.high].map(|end| without_minus_zero(end, digits));
        if high.is_finite() {
            write!(formatter, "{low:.digits$} to {high:.digits$}")
        } else {
            write!(formatter, "at least {low:.digits$}")
        }
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Interval {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.low, self.high.is_finite().then_some(self.high)).serialize(serializer)
    }
}

/// How far a stated variance can be trusted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Confidence {
    /// Those of the variance's estimate; infinite if it was given.
    pub degrees_of_freedom: f64,
    /// The factor by which the residuals show the variance to be understated.
    pub inflation: f64,
}

impl Confidence {
    pub const EXACT: Self = Self { degrees_of_freedom: f64::INFINITY, inflation: 1.0 };

    pub fn estimated(degrees_of_freedom: f64) -> Self {
        Self { degrees_of_freedom, ..Self::EXACT }
    }

    /// That of a sum of independent variances with no inflation, by Satterthwaite, Biometrics Bulletin 2, 110 (1946).
    pub fn of_sum(parts: &[(f64, Self)]) -> Self {
        let stated: f64 = parts.iter().map(|(variance, _)| variance).sum();
        if stated <= 0.0 {
            return Self::EXACT;
        }
        let uncertainty = |(variance, part): &(f64, Self)| (variance / stated).powi(2) / part.degrees_of_freedom;
        Self::estimated(parts.iter().map(uncertainty).sum::<f64>().recip())
    }

    /// The half-width of a 95 % interval, in stated standard errors.
    pub fn multiplier(self) -> f64 {
        let student = self.finite_freedom().and_then(|freedom| StudentsT::new(0.0, 1.0, freedom).ok());
        student.map_or(NORMAL_QUANTILE, |student| student.inverse_cdf(0.975)) * self.inflation.sqrt()
    }

    /// The true variance over the stated one stays below this with the given probability.
    pub fn variance_factor(self, probability: f64) -> f64 {
        let scatter = self.finite_freedom().and_then(|freedom| ChiSquared::new(freedom).ok());
        scatter.map_or(1.0, |scatter| scatter.freedom() / scatter.inverse_cdf(1.0 - probability)) * self.inflation
    }

    /// The chance that noise alone takes the mean of `count` squares to `ratio` times the stated variance.
    pub fn chance_of_excess(self, ratio: f64, count: usize) -> f64 {
        let ratio = ratio / self.inflation;
        match self.finite_freedom().and_then(|freedom| FisherSnedecor::new(count as f64, freedom).ok()) {
            Some(fisher) => fisher.sf(ratio),
            None => chi_squared_tail(ratio * count as f64, count),
        }
    }

    fn finite_freedom(self) -> Option<f64> {
        (self.degrees_of_freedom < AS_GOOD_AS_EXACT).then_some(self.degrees_of_freedom.max(1.0))
    }
}

/// P(χ² ≥ value).
pub(crate) fn chi_squared_tail(value: f64, degrees_of_freedom: usize) -> f64 {
    ChiSquared::new(degrees_of_freedom as f64).map_or(1.0, |distribution| distribution.sf(value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_distributions_match_their_tables() {
        for (value, freedom, tail) in [
            (3.841459, 1, 0.05),
            (0.454936, 1, 0.5),
            (23.209251, 10, 0.01),
            (4.351460, 5, 0.5),
            (124.342113, 100, 0.05),
            (77.929465, 100, 0.95),
            (0.0, 3, 1.0),
            (1e200, 3, 0.0),
        ] {
            assert!((chi_squared_tail(value, freedom) - tail).abs() < 1e-6, "{value} {freedom}");
        }
        assert!((chi_squared_tail(60.0, 2) / (-30.0_f64).exp() - 1.0).abs() < 1e-12);
        for (freedom, quantile) in [(1.0, 12.7062), (5.0, 2.5706), (30.0, 2.0423), (f64::INFINITY, 1.9600)] {
            assert!((Confidence::estimated(freedom).multiplier() - quantile).abs() < 1e-4);
        }
        assert!((Confidence::estimated(10.0).variance_factor(0.01) - 10.0 / 23.209251).abs() < 1e-6);
        assert!((Confidence::estimated(10.0).chance_of_excess(3.3258, 5) - 0.05).abs() < 1e-5);
    }

    #[test]
    fn equal_estimated_variances_add_their_degrees_of_freedom() {
        let part = (2.0, Confidence::estimated(5.0));
        assert_eq!(Confidence::of_sum(&[part, part]), Confidence::estimated(10.0));
        assert_eq!(Confidence::of_sum(&[part, (2.0, Confidence::EXACT)]), Confidence::estimated(20.0));
    }
}
