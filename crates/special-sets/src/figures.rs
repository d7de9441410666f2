//! The figures by which the kinds of set are compared.

use stokes_core::stokes_dimension;

use crate::{Branch, Error, Kind, Result, catalog, closed_form, mub};

/// The random set has no closed form, and past this size its O(N⁶) factorizations would hold up a comparison.
const MOST_RANDOM_MODES: usize = 48;

/// What a kind of set costs in shots, and what it gives for them.
///
/// ```
/// use special_sets::Kind;
///
/// let best = Kind::Auto.figures(110)?;
/// let usual = Kind::YangNolan.figures(110)?;
/// assert_eq!((best.shots(), usual.shots()), (12_100, 12_209));
/// assert!(best.above_limit_db() < 1e-9 && usual.above_limit_db() > 3.9);
/// # Ok::<(), special_sets::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Figures {
    modes: usize,
    states: usize,
    references: usize,
    cost: f64,
    least_squares_cost: f64,
}

impl Kind {
    /// The figures of this kind at N modes, from [`closed_form`] and without building the set.
    ///
    /// Those of [`Random`](Self::Random) are computed, for the set of seed 0.
    ///
    /// # Errors
    /// [`Error::NotInCatalog`] or [`Error::NotPrimePower`] if there is no such set;
    /// [`Error::NoClosedForm`] for a random set of more than 48 modes; [`Error::Core`] for a bad
    /// number of modes.
    pub fn figures(self, modes: usize) -> Result<Figures> {
        let dimension = stokes_dimension(modes)?;
        let with_references = |cost, least_squares_cost| Figures {
            modes,
            states: dimension,
            references: modes,
            cost,
            least_squares_cost,
        };
        let states = self.shots(modes)?;
        // The Stokes vectors of these sets sum to zero, so the unknown mean delay costs them nothing.
        let balanced = |cost| Figures { modes, states, references: 0, cost, least_squares_cost: cost };
        if matches!(self, Self::Optimal | Self::FullSic | Self::Sic) && !catalog::contains(modes) {
            return Err(Error::NotInCatalog { modes });
        }
        Ok(match self {
            Self::Auto => self.resolve(modes)?.figures(modes)?,
            Self::FullSic => balanced(closed_form::full_sic(modes)?.cost()),
            Self::Chirp => balanced(closed_form::chirp(modes)?.cost()),
            Self::Optimal => with_references(
                closed_form::optimal(modes, Branch::Best)?.cost(),
                closed_form::filtered_sic_least_squares_cost(modes, Branch::Best.filter(modes)?),
            ),
            Self::Sic => with_references(
                closed_form::sic(modes)?.cost(),
                closed_form::filtered_sic_least_squares_cost(modes, 1.0),
            ),
            Self::Mub => {
                mub::field_of(modes)?;
                with_references(closed_form::mub(modes)?.cost(), closed_form::mub_least_squares_cost(modes))
            }
            Self::YangNolan => {
                with_references(closed_form::yang_nolan_cost(modes)?, closed_form::yang_nolan_least_squares_cost(modes))
            }
            Self::Random if modes > MOST_RANDOM_MODES => {
                return Err(Error::NoClosedForm { modes, most_modes: MOST_RANDOM_MODES });
            }
            Self::Random => {
                let set = self.build(modes, 0)?;
                with_references(set.cost()?, set.least_squares_cost()?)
            }
        })
    }
}

impl Figures {
    /// The number of launch states.
    pub fn states(&self) -> usize {
        self.states
    }

    /// The number K of states, references included: the shots in one pass.
    pub fn shots(&self) -> usize {
        self.states + self.references
    }

    /// The paper's noise penalty, as [`LaunchSet::penalty_db`](crate::LaunchSet::penalty_db). It takes
    /// the mean delay as known, and leaves out the references.
    pub fn penalty_db(&self) -> f64 {
        decibels(self.cost / self.dimension())
    }

    /// As [`LaunchSet::penalty_per_shot_db`](crate::LaunchSet::penalty_per_shot_db), which counts the
    /// launch states alone.
    pub fn penalty_per_shot_db(&self) -> f64 {
        self.penalty_db() + decibels(self.states as f64 / self.dimension())
    }

    /// As [`LaunchSet::least_squares_cost`](crate::LaunchSet::least_squares_cost).
    pub fn least_squares_cost(&self) -> f64 {
        self.least_squares_cost
    }

    /// The e for which least squares on n shots, in whole passes, gives the MD vector an rms error of
    /// eσ/√n. It is N/(N − 1) · √(Kξ) for the least-squares cost ξ, and at least N(N + 1).
    pub fn error_per_shot(&self) -> f64 {
        let n = self.modes as f64;
        n / (n - 1.0) * (self.shots() as f64 * self.least_squares_cost).sqrt()
    }

    /// How far the least-squares cost is above the [limit](closed_form::least_squares_limit) for as
    /// many shots. At 3 dB, a given error takes twice the shots that it must.
    pub fn above_limit_db(&self) -> f64 {
        // Rounding may put a set that meets the limit a hair below it.
        decibels(self.least_squares_cost * self.shots() as f64 / self.dimension().powi(2)).max(0.0)
    }

    fn dimension(&self) -> f64 {
        (self.modes * self.modes - 1) as f64
    }
}

fn decibels(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}
