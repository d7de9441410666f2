//! The sets by name, and the choice among them.

use stokes_core::{LaunchSet, limits};

use crate::formulas::chirp_prime;
use crate::{Result, catalog};

/// The set to take for N modes: the one of least error per shot that needs no search.
///
/// That is the [`full_sic`](crate::full_sic) where the [`catalog`] has a fiducial, and the
/// [`chirp`](crate::chirp) set elsewhere. Under least squares the first meets the
/// [proven limit](crate::closed_form::least_squares_limit), and the second is within 0.002 dB of it.
///
/// This is one copy. To measure behind a real mode converter, take [two](LaunchSet::with_copies), as `mdsd design` does.
///
/// ```
/// assert_eq!(special_sets::auto(6)?.shots(), 36);
/// // The catalog has no fiducial for 73 modes.
/// assert_eq!(special_sets::auto(73)?, special_sets::chirp(73)?);
/// # Ok::<(), special_sets::Error>(())
/// ```
///
/// # Errors
/// [`Core`](crate::Error::Core) for a bad number of modes, or a set that does not fit in memory.
pub fn auto(modes: usize) -> Result<LaunchSet> {
    Kind::Auto.build(modes, 0)
}

/// A kind of set, for a program that chooses one at run time.
///
/// ```
/// use special_sets::Kind;
///
/// assert_eq!(Kind::Auto.resolve(6)?, Kind::FullSic);
/// assert_eq!(Kind::YangNolan.build(6, 0)?.shots(), 41);
/// assert_eq!(Kind::YangNolan.to_string(), "yang-nolan");
/// # Ok::<(), special_sets::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Kind {
    /// [`auto`]: one of the others, chosen by the number of modes.
    #[default]
    Auto,
    /// [`optimal`](crate::optimal()).
    Optimal,
    /// [`full_sic`](crate::full_sic).
    FullSic,
    /// [`sic`](crate::sic).
    Sic,
    /// [`mub`](crate::mub()).
    Mub,
    /// [`yang_nolan`](crate::yang_nolan).
    YangNolan,
    /// [`chirp`](crate::chirp).
    Chirp,
    /// [`random`](crate::random).
    Random,
}

impl Kind {
    /// Every kind but [`Auto`](Self::Auto).
    pub fn all() -> impl Iterator<Item = Self> {
        [Self::Optimal, Self::FullSic, Self::Sic, Self::Mub, Self::YangNolan, Self::Chirp, Self::Random].into_iter()
    }

    /// The kind that [`Auto`](Self::Auto) stands for at N modes. Any other kind stands for itself.
    ///
    /// # Errors
    /// [`Core`](crate::Error::Core) for a bad number of modes.
    pub fn resolve(self, modes: usize) -> Result<Self> {
        limits::check_modes(modes)?;
        Ok(match self {
            Self::Auto if catalog::contains(modes) => Self::FullSic,
            Self::Auto => Self::Chirp,
            other => other,
        })
    }

    /// How many [turned copies](LaunchSet::with_copies) to take unless a user says otherwise. [`Auto`](Self::Auto) comes
    /// twice, which measures the mode converter's errors. A set that is asked for by its name comes once.
    pub fn usual_copies(self) -> usize {
        if self == Self::Auto { 2 } else { 1 }
    }

    /// The states of this kind's set, references included.
    pub(crate) fn shots(self, modes: usize) -> Result<usize> {
        Ok(match self.resolve(modes)? {
            Self::FullSic => modes * modes,
            Self::Chirp => modes + chirp_prime(modes).pow(2),
            _ => modes * modes - 1 + modes,
        })
    }

    /// The set of this kind for N modes. Only [`Random`](Self::Random) uses the `seed`.
    ///
    /// # Errors
    /// Those of the kind's own function.
    pub fn build(self, modes: usize, seed: u64) -> Result<LaunchSet> {
        match self {
            Self::Auto => self.resolve(modes)?.build(modes, seed),
            Self::Optimal => crate::optimal(modes),
            Self::FullSic => crate::full_sic(modes),
            Self::Sic => crate::sic(modes),
            Self::Mub => crate::mub(modes),
            Self::YangNolan => crate::yang_nolan(modes),
            Self::Chirp => crate::chirp(modes),
            Self::Random => crate::random(modes, seed),
        }
    }
}

/// The name that `mdsd design --set` takes.
impl std::fmt::Display for Kind {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(match self {
            Self::Auto => "auto",
            Self::Optimal => "optimal",
            Self::FullSic => "full-sic",
            Self::Sic => "sic",
            Self::Mub => "mub",
            Self::YangNolan => "yang-nolan",
            Self::Chirp => "chirp",
            Self::Random => "random",
        })
    }
}
