//! How much of an interval each source of error makes.

use std::fmt;

use stokes_core::message::{Explain, Message, Remedy};

use super::{ErrorSource, Reach};
use crate::observable::Observable;

const SOURCES: usize = ErrorSource::ALL.len();

/// The 95 % half-width that each source alone would give to one figure.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Sizes {
    /// These add as squares, and the bounds on biases as they are.
    random: [f64; SOURCES],
    bounds: [f64; SOURCES],
    /// The noises that do not average out over the carriers.
    are_shared: [bool; SOURCES],
}

impl Sizes {
    pub fn add_random(&mut self, source: ErrorSource, size: f64) {
        self.random[source as usize] = (self.random[source as usize].powi(2) + size * size).sqrt();
    }

    pub fn add_bound(&mut self, source: ErrorSource, size: f64) {
        self.bounds[source as usize] += size;
    }

    pub fn share(&mut self, source: ErrorSource) {
        self.are_shared[source as usize] = true;
    }

    /// Whether each carrier has this error for itself.
    fn is_own(&self, source: ErrorSource) -> bool {
        matches!(source, ErrorSource::DelayNoise | ErrorSource::PowerNoise) && !self.are_shared[source as usize]
    }

    pub fn of(&self, source: ErrorSource) -> f64 {
        self.random[source as usize] + self.bounds[source as usize]
    }

    pub fn times(&self, factor: f64) -> Self {
        Self { random: self.random.map(|size| factor * size), bounds: self.bounds.map(|size| factor * size), ..*self }
    }

    /// The mean of some figures' sizes.
    pub fn typical(all: &[Self]) -> Self {
        let mean = |of: &dyn Fn(&Self) -> f64| all.iter().map(of).sum::<f64>() / all.len().max(1) as f64;
        Self {
            random: std::array::from_fn(|source| mean(&|own| own.random[source])),
            bounds: std::array::from_fn(|source| mean(&|own| own.bounds[source])),
            are_shared: std::array::from_fn(|source| all.iter().any(|own| own.are_shared[source])),
        }
    }

    /// Those of a figure's mean over some carriers, in which the receiver's noise averages out.
    pub fn of_band(carriers: &[Self]) -> Self {
        let mut band = Self::typical(carriers);
        let own = Vec::from_iter(ErrorSource::ALL.iter().filter(|&&source| band.is_own(source)));
        for source in own.into_iter().map(|&source| source as usize) {
            band.random[source] =
                Reach::of_mean(carriers.iter().map(|own| Reach { own: own.random[source], shared: 0.0 })).own;
        }
        band
    }

    /// That of the random errors.
    pub fn reach(&self) -> Reach {
        let of = |is_own: bool| {
            let sources = ErrorSource::ALL.iter().filter(|&&source| self.is_own(source) == is_own);
            sources.map(|&source| self.random[source as usize].powi(2)).sum::<f64>().sqrt()
        };
        Reach { own: of(true), shared: of(false) }
    }

    fn total(&self) -> f64 {
        self.reach().total() + self.bounds.iter().sum::<f64>()
    }
}

/// What each source of error gives to a typical 95 % interval. It displays as the largest source, and what lowers it.
///
/// This is of a measurement that was made. The error to expect beforehand is a [`Budget`](crate::Budget).
#[derive(Debug, Clone, PartialEq)]
pub struct ErrorBudget {
    observable: Observable,
    pub(crate) sizes: Sizes,
    /// The full width of a pulse whose spectrum would add little.
    pulse_ps: Option<f64>,
}

impl ErrorBudget {
    /// `None` if the intervals have no width.
    pub(crate) fn new(observable: Observable, sizes: Sizes, pulse_ps: Option<f64>) -> Option<Self> {
        sizes.total().is_normal().then_some(Self { observable, sizes, pulse_ps })
    }

    /// [`Delay`](Observable::Delay) if it is of the DMGDs' intervals, in the mean over the modes, and
    /// [`Power`](Observable::Power) if it is of the MDL's.
    pub fn observable(&self) -> Observable {
        self.observable
    }

    /// The half-width that one source alone would give to first order, in the unit of the delays or in dB.
    pub fn size(&self, source: ErrorSource) -> f64 {
        self.sizes.of(source)
    }

    /// The share of one source. The shares sum to 1.
    ///
    /// Random errors add as squares, so they divide their part of the width in proportion to their variances. Repulsion
    /// and the room for a bias add to the width as they are.
    pub fn share(&self, source: ErrorSource) -> f64 {
        let [random, bound] = [self.sizes.random[source as usize], self.sizes.bounds[source as usize]];
        (random * (random / self.sizes.reach().total().max(f64::MIN_POSITIVE)) + bound) / self.sizes.total()
    }

    /// The source with the largest share.
    pub fn largest(&self) -> ErrorSource {
        let larger = |a, &b| if self.share(b) > self.share(a) { b } else { a };
        ErrorSource::ALL.iter().fold(ErrorSource::ALL[0], larger)
    }
}

/// To one digit.
fn rounded_up(value: f64) -> String {
    let exponent = value.log10().floor();
    format!("{:.*}", (-exponent).max(0.0) as usize, (value / 10_f64.powf(exponent)).ceil() * 10_f64.powf(exponent))
}

impl Explain for ErrorBudget {
    fn message(&self) -> Message {
        let source = self.largest();
        let interval = match self.observable {
            Observable::Delay => "a typical DMGD's interval",
            Observable::Power => "the MDL's interval",
        };
        Message::new(format!("{source} makes {:.0} % of {interval}", 100.0 * self.share(source))).with_remedy(
            match self.pulse_ps.filter(|_| source == ErrorSource::Spectrum) {
                Some(width) => Remedy::new("take pulses of {} ns or more, in full width at half maximum")
                    .with_text(rounded_up(1e-3 * width)),
                None => source.remedy(),
            },
        )
    }
}

impl fmt::Display for ErrorBudget {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(formatter)
    }
}
