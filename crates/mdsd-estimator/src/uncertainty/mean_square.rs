//! The rms of a spectrum, without what the errors add to it.
//!
//! An estimate's mean square is the true one, plus a first-order error, plus the errors' own square. The mean of that last
//! term, the *excess*, is subtracted. Squares average over a band without bias, so the root is taken last.

use ndarray::ArrayView1;

use super::{ErrorSource, Figure, Interval, NORMAL_QUANTILE, Reach, Sizes};

/// What the errors add to a mean square on average, and how far the actual amount may be from that.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Excess {
    pub value: f64,
    pub reach: Reach,
}

impl Excess {
    /// One of which only a range is known.
    pub fn between(one: f64, other: f64) -> Self {
        Self { value: 0.5 * (one + other), reach: Reach { own: 0.0, shared: 0.5 * (one - other).abs() } }
    }

    /// That of so many eigenvalues, from what the two ends of a bracket take from their mean square. Even the stronger end leaves
    /// something of equal eigenvalues, by chance.
    pub fn of_bracket([mild, narrowest]: [f64; 2], count: usize) -> Self {
        let mut excess = Self::between(mild, narrowest);
        excess.reach.shared += Self::scatter(narrowest, (count * count - 1) as f64);
        excess
    }

    /// One that may as well be none, or twice as large.
    pub fn roughly(value: f64) -> Self {
        Self::between(0.0, 2.0 * value)
    }

    /// One that is a mean of squares with these degrees of freedom.
    pub fn scatter(value: f64, freedom: f64) -> f64 {
        NORMAL_QUANTILE * value.abs() * (2.0 / freedom.max(1.0)).sqrt()
    }

    pub fn and(self, other: Self) -> Self {
        let reach = Reach { own: self.reach.own.hypot(other.reach.own), ..self.reach };
        Self { value: self.value + other.value, reach: reach.and_shared(other.reach.shared) }
    }
}

/// The excess from errors that give these variances to the eigenvalues of modes in these groups, if each entry of a mode errs
/// as its eigenvalue does.
pub(crate) fn excess_of_entries(variances: ArrayView1<'_, f64>, groups: &[usize]) -> f64 {
    let entries = groups.iter().map(|own| groups.iter().filter(|&other| other == own).count() as f64);
    entries.zip(variances).map(|(count, variance)| count * variance).sum::<f64>() / groups.len() as f64
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct MeanSquare {
    /// That of the estimate as it is.
    pub raw: f64,
    pub first_order: Reach,
    pub excess: Excess,
    /// A further excess, of errors that may be absent. It lowers the interval's lower end alone.
    pub allowed_excess: f64,
    /// Room for a bias: the true rms is the estimated one times a factor in this range, within the margin.
    pub factors: [f64; 2],
    pub margin: f64,
    /// A part that `raw` leaves out: its estimate if there is one, and its upper bound.
    pub left_out: Option<f64>,
    pub most_left_out: f64,
    /// What each source gives to its root, to first order.
    pub sizes: Sizes,
}

impl MeanSquare {
    /// One with no other error, to which the rest can be added.
    pub fn new(raw: f64, excess: Excess) -> Self {
        Self {
            raw,
            excess,
            first_order: Reach::default(),
            allowed_excess: 0.0,
            factors: [1.0; 2],
            margin: 0.0,
            left_out: Some(0.0),
            most_left_out: 0.0,
            sizes: Sizes::default(),
        }
    }

    /// The mean over some carriers, of which there is at least one.
    pub fn of_band(carriers: &[&Self]) -> Self {
        let mean = |of: &dyn Fn(&Self) -> f64| carriers.iter().map(|own| of(own)).sum::<f64>() / carriers.len() as f64;
        let raw = mean(&|own| own.raw);
        let factor = |end: usize| {
            if raw > 0.0 { mean(&|own| own.raw / raw * own.factors[end].powi(2)).sqrt() } else { 1.0 }
        };
        let weighted = |own: &&Self| own.sizes.times(if raw > 0.0 { (own.raw / raw).sqrt() } else { 1.0 });
        Self {
            raw,
            first_order: Reach::of_mean(carriers.iter().map(|own| own.first_order)),
            excess: Excess {
                value: mean(&|own| own.excess.value),
                reach: Reach::of_mean(carriers.iter().map(|own| own.excess.reach)),
            },
            allowed_excess: mean(&|own| own.allowed_excess),
            factors: [0, 1].map(factor),
            margin: mean(&|own| own.margin.powi(2)).sqrt(),
            left_out: Some(mean(&|own| own.left_out.unwrap_or(f64::NAN))).filter(|part| part.is_finite()),
            most_left_out: mean(&|own| own.most_left_out),
            sizes: Sizes::of_band(&Vec::from_iter(carriers.iter().map(weighted))),
        }
    }

    /// The interval has each true mean square m that the estimate is within reach of. The square of that reach is
    /// `growth` × m + `floor`², so the ends are the roots of a quadratic.
    pub fn root(&self) -> Figure {
        let unbiased = (self.raw - self.excess.value).max(0.0);
        let growth = if self.raw > 0.0 { (self.first_order.total() / self.raw.sqrt()).powi(2) } else { 0.0 };
        let floor = self.excess.reach.total();
        let end = |square: f64, side: f64| {
            let half_width = (growth.sqrt() * (square + 0.25 * growth).sqrt()).hypot(floor);
            (square + 0.5 * growth + side * half_width).max(0.0).sqrt()
        };
        let [least, greatest] = self.factors;
        let low = least * end((unbiased - self.allowed_excess).max(0.0), -1.0) - self.margin;
        let high = (greatest * end(unbiased, 1.0)).hypot(self.most_left_out.sqrt()) + self.margin;
        Figure {
            estimate: self.left_out.map(|part| (unbiased + part).sqrt()),
            interval: Some(Interval::new(low.max(0.0), high)),
        }
    }
}

/// The rms at one carrier.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Rms {
    WithErrors(Box<MeanSquare>),
    /// That of the estimate as it is, since the noise is unknown.
    Raw(Option<f64>),
}

impl Rms {
    pub fn figure(&self) -> Figure {
        match self {
            Self::WithErrors(square) => square.root(),
            Self::Raw(value) => Figure::bare(*value),
        }
    }

    /// What the receiver's noise gives to the variance of its square.
    pub fn noise_variance(&self) -> f64 {
        let Self::WithErrors(square) = self else { return 0.0 };
        (square.first_order.own.hypot(square.excess.reach.own) / NORMAL_QUANTILE).powi(2)
    }

    /// The root of the mean square over some carriers, and what each source gives to it. It has an interval if they all have.
    pub fn of_band(carriers: &[Self]) -> (Figure, Sizes) {
        let with_errors =
            carriers.iter().map(|own| if let Self::WithErrors(square) = own { Some(&**square) } else { None });
        match with_errors.collect::<Option<Vec<_>>>() {
            _ if carriers.is_empty() => Default::default(),
            Some(squares) => {
                let mut band = MeanSquare::of_band(&squares);
                let second_order =
                    MeanSquare { most_left_out: band.most_left_out, ..MeanSquare::new(band.raw, band.excess) };
                band.sizes.add_random(ErrorSource::Repulsion, second_order.root().half_width().unwrap_or(0.0));
                (band.root(), band.sizes)
            }
            None => {
                let sum: Option<f64> = carriers.iter().map(|own| Some(own.figure().estimate?.powi(2))).sum();
                (Figure::bare(sum.map(|sum| (sum / carriers.len() as f64).sqrt())), Sizes::default())
            }
        }
    }
}
