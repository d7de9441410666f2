//! Figures per km, or per √km.

use statrs::distribution::{Beta, ContinuousCDF};

use super::Summary;
use super::sampling::Band;
use crate::error::Range;
use crate::results::middle;
use crate::solver::Operator;
use crate::solver::groups::unknowns;
use crate::uncertainty::FALSE_ALARMS;
use crate::{Figure, Loss, Point, PrincipalModes, Result};

/// A fiber's length, which turns its figures into those of a data sheet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FiberLength {
    km: f64,
    error_km: Option<f64>,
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

/// The figures of a [`Summary`] whose growth with the length depends on the coupling: per km if that is weak, and per √km if
/// it is strong.
///
/// Under a weak coupling that was not stated, the MDL has figures only if the loss proves that too.
///
/// A figure per √km belongs to the fiber, of which a band is only a sample. Its interval holds the error of that too.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the figures are those of a summary")]
pub struct PerLength {
    pub coupling: ModeCoupling,
    pub rms_delay_ps: Figure,
    pub mean_delay_spread_ps: Figure,
    pub rms_mdl_db: Figure,
    pub mean_mdl_db: Figure,
}

impl PerLength {
    /// `None` if the coupling is neither stated nor proven.
    pub(super) fn new(summary: &Summary, points: &[Point], length: FiberLength) -> Option<Self> {
        let with =
            |has: fn(&Point) -> bool, rms| Band::new(summary.modes, points.iter().filter(|point| has(point)), rms);
        let of_delays = with(|point| point.modes().is_some(), summary.rms_delay_ps);
        // The loss varies as fast as the fiber's own rms delay says, which may be less than the band's.
        let of_losses = with(|point| point.loss().is_some(), of_delays.of_rms(summary.rms_delay_ps));
        let coupling = length.coupling.or_else(|| ModeCoupling::proven_by(points, &of_delays))?;
        // Groups that keep their light may still mix their own modes, whose losses then add as a random walk.
        let is_loss_proven = length.coupling.is_some()
            || coupling == ModeCoupling::Strong
            || middle(points).loss().is_some_and(|loss| is_nearly_diagonal(&loss.blocks()));
        let [rms_mdl_db, mean_mdl_db] =
            [summary.rms_mdl_db, summary.mean_mdl_db].map(|own| if is_loss_proven { own } else { Figure::default() });
        let scaled = |figure: Figure, sampled: fn(&Band, Figure) -> Figure, band| match coupling {
            ModeCoupling::Weak => length.per_km(figure),
            ModeCoupling::Strong => {
                sampled(band, figure).over(length.km.sqrt(), 1.0 - (1.0 - length.relative_error()).sqrt())
            }
        };
        Some(Self {
            coupling,
            rms_delay_ps: scaled(summary.rms_delay_ps, Band::of_rms, &of_delays),
            mean_delay_spread_ps: scaled(summary.mean_delay_spread_ps, Band::of_span, &of_delays),
            rms_mdl_db: scaled(rms_mdl_db, Band::of_rms, &of_losses),
            mean_mdl_db: scaled(mean_mdl_db, Band::of_span, &of_losses),
        })
    }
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

    /// What the results prove, if anything. A lantern that mixes the modes hides weak coupling, so that this is not
    /// proven does not make it strong.
    fn proven_by(points: &[Point], band: &Band) -> Option<Self> {
        let (point, of_delays) = (middle(points), |modes: &PrincipalModes| modes.system.operator.clone());
        let operator = point.modes().map(of_delays).or_else(|| point.loss().map(Loss::blocks));
        let weak = operator.filter(is_nearly_diagonal).map(|_| Self::Weak);
        weak.or_else(|| band.varies_as_under_strong_coupling(points).then_some(Self::Strong))
    }
}

/// In the fiber's own modes, a weakly coupled fiber's operators are nearly diagonal. A strongly coupled one's point anywhere
/// within the blocks that were fitted, so the diagonal has a share of their square that follows a beta distribution.
fn is_nearly_diagonal(operator: &Operator) -> bool {
    let (mean, modes) = (operator.mean(), operator.modes() as f64);
    let share = (operator.diagonal() - mean).pow2().sum() / operator.squares();
    let off_diagonal = (unknowns(&operator.sizes()) as f64 - modes).max(1.0);
    let by_chance = Beta::new(0.5 * (modes - 1.0), 0.5 * off_diagonal).expect("there are two modes");
    share > 0.5 && by_chance.sf(share.min(1.0)) < FALSE_ALARMS
}

impl FiberLength {
    /// A length whose coupling the results are to prove. It is weak if the delay operator is nearly diagonal, and strong if
    /// the rms delay varies over a sweep as it then must.
    ///
    /// # Errors
    /// [`Error::Parameter`](crate::Error::Parameter) unless it is positive and finite.
    pub fn from_km(km: f64) -> Result<Self> {
        Ok(Self { km: Range::Positive.check("the fiber's length in km", km)?, error_km: None, coupling: None })
    }

    /// States how far the length may be off. The intervals of the figures per km or per √km allow for it.
    ///
    /// # Errors
    /// [`Error::Parameter`](crate::Error::Parameter) unless it is from 0 to under half of the length.
    pub fn with_error_km(self, error_km: f64) -> Result<Self> {
        Range::Share.check("the length's error over the length", error_km / self.km)?;
        Ok(Self { error_km: Some(error_km), ..self })
    }

    /// That error, if it was stated.
    pub fn error_km(&self) -> Option<f64> {
        self.error_km
    }

    /// States the coupling.
    #[must_use]
    pub fn with_coupling(self, coupling: ModeCoupling) -> Self {
        Self { coupling: Some(coupling), ..self }
    }

    /// The length.
    pub fn km(&self) -> f64 {
        self.km
    }

    /// The coupling. A [summary's](crate::Summary::length) length has the one that was stated or proven, if any.
    pub fn coupling(&self) -> Option<ModeCoupling> {
        self.coupling
    }

    /// A figure over the length.
    pub fn per_km(&self, figure: Figure) -> Figure {
        figure.over(self.km, self.relative_error())
    }

    fn relative_error(&self) -> f64 {
        self.error_km.unwrap_or(0.0) / self.km
    }
}
