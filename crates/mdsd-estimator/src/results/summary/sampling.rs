//! A band as a sample of a strongly coupled fiber.
//!
//! At one carrier such a fiber's delay operator is a Gaussian random matrix, so its mean square follows χ² with N² − 1
//! degrees of freedom. Two carriers' mean squares have the correlation 2(u − 1 + e⁻ᵘ)/u², where u = (σ Δω)² N²/(N² − 1)
//! for the rms delay σ. That is the integral of e^(−u|z − z′|) over two places z and z′ along a fiber of unit length. The
//! loss in dB adds up along the fiber as the delays do, and has the same law.

use std::f64::consts::TAU;

use statrs::distribution::{ChiSquared, ContinuousCDF};

use crate::{Figure, Interval, Point};

/// A longer sweep is thinned to this many carriers, which can only widen an interval.
const MOST_CARRIERS: usize = 1000;
/// The relative variance that a spectrum's shape gives to its span, over N^(−4/3) as at the edge of a random matrix's
/// spectrum. It is the most that simulated matrices of 3 to 60 modes have.
const SHAPE_VARIANCE: f64 = 0.08;
/// Carriers this far apart in u have a correlation under 0.4.
const APART: f64 = 4.0;
/// To prove strong coupling, a band must be worth this many independent carriers, and vary by this share of the expected
/// variance. A weakly coupled fiber reaches that only behind a converter whose skew is 0.4 of its own rms delay.
const FEWEST_SAMPLES: f64 = 4.0;
const LEAST_SHARE: f64 = 1.0 / 3.0;

pub(super) struct Band {
    modes: f64,
    /// The u of carriers that are 1 THz apart.
    rate: f64,
    /// How many independent carriers would give as good a mean.
    samples: f64,
    /// Transfer matrices have no intervals, and their figures are taken as they are.
    is_of_matrices: bool,
}

fn correlation(u: f64) -> f64 {
    // Below this the formula is lost in rounding.
    if u < 1e-6 { 1.0 } else { 2.0 * (u + (-u).exp_m1()) / (u * u) }
}

impl Band {
    /// With no rms delay nothing says how fast the fiber varies, and all the carriers count as one.
    pub fn new<'a>(modes: usize, points: impl Iterator<Item = &'a Point> + Clone, rms_delay_ps: Figure) -> Self {
        let modes = modes as f64;
        let least_rms = rms_delay_ps.interval.map(|ends| ends.low()).or(rms_delay_ps.estimate).unwrap_or(0.0);
        let rate = (TAU * least_rms * modes).powi(2) / (modes * modes - 1.0);
        let all = Vec::from_iter(points.clone().map(|point| point.frequency_thz.unwrap_or(0.0)));
        let kept = Vec::from_iter(all.iter().step_by(all.len().div_ceil(MOST_CARRIERS).max(1)));
        let pairs =
            kept.iter().flat_map(|&one| kept.iter().map(move |&other| correlation(rate * (one - other).powi(2))));
        let samples = (kept.len().pow(2) as f64 / pairs.sum::<f64>()).max(1.0);
        Self { modes, rate, samples, is_of_matrices: points.into_iter().all(|point| point.rows.is_empty()) }
    }

    fn components(&self) -> f64 {
        self.modes * self.modes - 1.0
    }

    /// An rms over the band, with the interval of the fiber's own.
    pub fn of_rms(&self, figure: Figure) -> Figure {
        self.widened(figure, self.components() * self.samples, 1.0)
    }

    /// The same for a mean of the largest eigenvalue less the least.
    pub fn of_span(&self, figure: Figure) -> Figure {
        let of_shape = SHAPE_VARIANCE * self.modes.powf(-4.0 / 3.0) * (1.0 - 2.0 / self.modes);
        let freedom = self.samples / (self.components().recip() + 2.0 * of_shape);
        // The mean of a root is less than the root of the mean.
        self.widened(figure, freedom, 1.0 - 0.25 / freedom)
    }

    fn widened(&self, figure: Figure, freedom: f64, scale: f64) -> Figure {
        let squares = ChiSquared::new(freedom).expect("there are two modes");
        let factor = |probability| scale * (freedom / squares.inverse_cdf(probability)).sqrt();
        let of_matrices = figure.estimate.filter(|_| self.is_of_matrices).map(|value| Interval::around(value, 0.0));
        let widen = |ends: Interval| Interval::new(ends.low() * factor(0.975), ends.high() * factor(0.025));
        Figure { interval: figure.interval.or(of_matrices).map(widen), ..figure }
    }

    /// Whether the mean square delay changes from each carrier to the next that is apart from it, by more than its noise and
    /// about as much as it must. No converter's mixing of the modes changes a mean square.
    pub fn varies_as_under_strong_coupling(&self, points: &[Point]) -> bool {
        struct Carrier {
            frequency_thz: f64,
            square: f64,
            noise: f64,
        }
        let carrier = |point: &Point| {
            let rms = point.rms_delay()?;
            Some(Carrier {
                frequency_thz: point.frequency_thz?,
                square: rms.figure().estimate?.powi(2),
                noise: rms.noise_variance(),
            })
        };
        let carriers = Vec::from_iter(points.iter().filter_map(carrier));
        let mean = carriers.iter().map(|own| own.square).sum::<f64>() / carriers.len() as f64;
        // Groups whose dispersions differ give it a steady slope.
        let center = carriers.iter().map(|own| own.frequency_thz).sum::<f64>() / carriers.len() as f64;
        let moment = |of: &dyn Fn(&Carrier) -> f64| {
            carriers.iter().map(|own| (own.frequency_thz - center) * of(own)).sum::<f64>()
        };
        let slope = moment(&|own| own.square) / moment(&|own| own.frequency_thz - center);
        let [mut observed, mut expected] = [0.0; 2];
        for own in &carriers {
            let u = |other: &Carrier| self.rate * (other.frequency_thz - own.frequency_thz).max(0.0).powi(2);
            let Some(next) = carriers.get(carriers.partition_point(|other| u(other) < APART)) else { break };
            observed += (next.square - own.square - slope * (next.frequency_thz - own.frequency_thz)).powi(2)
                - next.noise
                - own.noise;
            expected += 4.0 * mean * mean / self.components() * (1.0 - correlation(u(next)));
        }
        self.samples >= FEWEST_SAMPLES && observed > LEAST_SHARE * expected
    }
}
