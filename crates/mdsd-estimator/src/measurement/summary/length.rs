//! Figures per km, or per √km.

use statrs::distribution::{Beta, ContinuousCDF};

use crate::error::Range;
use crate::{Figure, Loss, Point, PrincipalModes, Result};

/// How often a strongly coupled fiber is taken for a weakly coupled one.
const FALSE_ALARMS: f64 = 1e-3;

/// A fiber's length, which turns its figures into those of a data sheet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FiberLength {
    km: f64,
    coupling: Option<ModeCoupling>,
}

/// How a fiber's modal delays and its mode-dependent loss grow with its length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModeCoupling {
    /// The modes or their groups keep their light, so those figures grow with the length.
    Weak,
    /// All the modes mix many times, so they grow with its square root.
    Strong,
}

impl ModeCoupling {
    /// Both kinds.
    pub const ALL: &[Self] = &[Self::Weak, Self::Strong];

    /// Its name in the JSON: `weak` or `strong`.
    pub fn key(self) -> &'static str {
        match self {
            Self::Weak => "weak",
            Self::Strong => "strong",
        }
    }

    /// In the fiber's own modes, a weakly coupled fiber's delay operator is nearly diagonal. A strongly coupled one's
    /// points anywhere, so its diagonal has a share of its square that follows a beta distribution. Powers alone go by W.
    fn shown_by(point: &Point) -> Self {
        let operator =
            point.modes().map(PrincipalModes::differential_operator).or_else(|| point.loss().map(Loss::operator));
        let Some(mut operator) = operator else { return Self::Strong };
        let modes = operator.nrows() as f64;
        let mean = operator.diag().sum() / modes;
        operator.diag_mut().mapv_inplace(|entry| entry - mean);
        let squares = operator.mapv(|entry| entry.norm_sqr());
        let share = squares.diag().sum() / squares.sum();
        let by_chance = Beta::new(0.5 * (modes - 1.0), 0.5 * modes * (modes - 1.0)).expect("there are two modes");
        if share > 0.5 && by_chance.sf(share) < FALSE_ALARMS { Self::Weak } else { Self::Strong }
    }
}

impl FiberLength {
    /// A length whose coupling the results are to show. It is taken to be weak if the delay operator's diagonal holds over
    /// half of its square, and more than strong coupling gives once in a thousand times.
    ///
    /// # Errors
    /// [`Error::Parameter`](crate::Error::Parameter) unless it is positive and finite.
    pub fn from_km(km: f64) -> Result<Self> {
        Ok(Self { km: Range::Positive.check("the fiber's length in km", km)?, coupling: None })
    }

    /// States the coupling.
    #[must_use]
    pub fn with_coupling(self, coupling: ModeCoupling) -> Self {
        Self { coupling: Some(coupling), ..self }
    }

    pub(in crate::measurement) fn settled(self, point: &Point) -> Self {
        self.with_coupling(self.coupling.unwrap_or_else(|| ModeCoupling::shown_by(point)))
    }

    /// The length.
    pub fn km(&self) -> f64 {
        self.km
    }

    /// The coupling. A [summary's](crate::Summary::length) length always has one.
    pub fn coupling(&self) -> Option<ModeCoupling> {
        self.coupling
    }

    /// A figure over the length.
    pub fn per_km(&self, figure: Figure) -> Figure {
        figure.over(self.km)
    }

    /// A figure over the length's square root.
    pub fn per_sqrt_km(&self, figure: Figure) -> Figure {
        figure.over(self.km.sqrt())
    }
}
