//! The filter b that minimizes the cost of a filtered SIC.

use stokes_core::{GramSpectrum, LaunchSet, limits};

use crate::{Result, catalog};

/// Far above the amplified branch's minimum, which falls from b = 7.5 at N = 2.
const LARGEST_FILTER: f64 = 100.0;
/// The amplified branch must be lower by this share, which settles the exact tie at N = 2.
const TIE_MARGIN: f64 = 1e-12;
/// Enough halvings to narrow either branch's bracket to one rounding.
const BISECTIONS: usize = 80;

/// The N² − 1 states of lowest known cost, with their N reference states, from the catalog.
///
/// See [`Fiducial::filtered`](crate::Fiducial::filtered) for the formula. The penalty is 0.517 dB at
/// N = 4, its worst, and 0.009 dB at N = 110. That is the paper's cost, which takes the mean delay as
/// known; for least squares, [`auto`](crate::auto) is better.
///
/// # Errors
/// As [`catalog::fiducial`].
pub fn optimal(modes: usize) -> Result<LaunchSet> {
    catalog::fiducial(modes)?.optimal()
}

/// The cost ξ(b) of a filtered SIC has a pole at b = N/(N − 1) and one minimum on each side.
///
/// ```
/// use special_sets::{Branch, catalog};
///
/// let papers = catalog::fiducial(30)?.optimal_on(Branch::Attenuated)?;
/// assert!(special_sets::optimal(30)?.cost()? < papers.cost()?);
/// # Ok::<(), special_sets::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Branch {
    /// The lower of the two minima.
    #[default]
    Best,
    /// The minimum with b < 1, where descent from a SIC ends: the paper's optimum, best up to N = 10.
    Attenuated,
    /// The minimum with b > 1, best from N = 11 on.
    Amplified,
}

impl Branch {
    /// The b of this branch's minimum.
    ///
    /// # Errors
    /// [`Core`](crate::Error::Core) for a bad number of modes.
    pub fn filter(self, modes: usize) -> Result<f64> {
        limits::check_modes(modes)?;
        let pole = modes as f64 / (modes - 1) as f64;
        let attenuated = minimum(modes, 0.0, pole);
        let amplified = minimum(modes, pole, LARGEST_FILTER);
        let cost = |b| GramSpectrum::filtered_sic(modes, b).map(|spectrum| spectrum.cost());
        let amplified_is_best = cost(amplified)? < cost(attenuated)? * (1.0 - TIE_MARGIN);
        Ok(match self {
            Self::Amplified => amplified,
            Self::Best if amplified_is_best => amplified,
            Self::Best | Self::Attenuated => attenuated,
        })
    }
}

/// Bisects on the sign of dξ/db, which unlike ξ itself fixes b to the last digit.
fn minimum(modes: usize, mut low: f64, mut high: f64) -> f64 {
    let n = modes as f64;
    let m = n * n - 1.0;
    // ξ = (N + b)² g(b), with g = bulk + mixed / b + single / (b − pole)².
    let unit = m / (n * (n + 1.0)).powi(2);
    let bulk = unit * n * (n - 2.0);
    let mixed = unit * 2.0 * (n - 1.0);
    let single = 1.0 / m;
    for _ in 0..BISECTIONS {
        let b = 0.5 * (low + high);
        let gap = b - n / (n - 1.0);
        let g = bulk + mixed / b + single / gap.powi(2);
        let g_slope = -mixed / b.powi(2) - 2.0 * single / gap.powi(3);
        if 2.0 * g + (n + b) * g_slope > 0.0 { high = b } else { low = b }
    }
    high
}
