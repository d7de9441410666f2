//! The faults of a simulated mode converter.

use ndarray::{Array1, Array2, s};
use num_complex::Complex64;
use stokes_core::rand::Rng;
use stokes_core::{limits, linalg, random};

use super::{OwnErrors, Skew};
use crate::error::{check_all, check_length, check_range};
use crate::stream::Stream;
use crate::{ModeConverter, Result};

/// Makes a [`ModeConverter`] with any of a real one's faults; made by [`ModeConverter::builder`].
///
/// A state first gets its own error and efficiency. It then passes the skew, the loss and the crosstalk.
///
/// ```
/// use fiber_sim::stokes_core::{Complex64, jones};
/// use fiber_sim::ModeConverter;
///
/// let converter = ModeConverter::builder(4).fidelity(0.99).seed(1).build()?;
/// let launched = converter.launch(&ndarray::Array2::<Complex64>::eye(4))?;
/// assert!((launched[[0, 0]].norm_sqr() - 0.99).abs() < 1e-12);
/// assert!((jones::norm(launched.row(0)) - 1.0).abs() < 1e-12);
/// # Ok::<(), fiber_sim::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct ConverterBuilder {
    modes: usize,
    groups: Vec<usize>,
    fidelity: f64,
    efficiency_scatter: f64,
    mdl_db: f64,
    skew_ps: f64,
    crosstalk_db: Option<f64>,
    seed: u64,
}

impl ConverterBuilder {
    pub(super) fn new(modes: usize) -> Self {
        let groups = vec![modes];
        Self {
            modes,
            groups,
            fidelity: 1.0,
            efficiency_scatter: 0.0,
            mdl_db: 0.0,
            skew_ps: 0.0,
            crosstalk_db: None,
            seed: 0,
        }
    }

    /// Launches √F s + √(1 − F) r for the state s, where r is random, orthogonal to s, and the same whenever s is launched.
    pub fn fidelity(self, fidelity: f64) -> Self {
        Self { fidelity, ..self }
    }

    /// Gives each state its own efficiency, with a mean of 1 and this standard deviation.
    pub fn efficiency_scatter(self, efficiency_scatter: f64) -> Self {
        Self { efficiency_scatter, ..self }
    }

    /// Sets the converter's own mode-dependent loss, which has random axes.
    pub fn mdl_db(self, mdl_db: f64) -> Self {
        Self { mdl_db, ..self }
    }

    /// Sets the rms of the delays of its paths, which have other random axes.
    pub fn skew_ps(self, skew_ps: f64) -> Self {
        Self { skew_ps, ..self }
    }

    /// Adds the fixed crosstalk of [`ModeConverter::with_crosstalk`].
    pub fn crosstalk_db(self, crosstalk_db: f64) -> Self {
        Self { crosstalk_db: Some(crosstalk_db), ..self }
    }

    /// Keeps the axes of the loss and the skew within groups of consecutive modes, with these sizes.
    pub fn groups(self, sizes: impl IntoIterator<Item = usize>) -> Self {
        Self { groups: sizes.into_iter().collect(), ..self }
    }

    /// Sets the seed of all its faults.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Draws the converter.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) for a setting out of range; [`Length`](crate::Error::Length) for groups
    /// that do not divide up the modes; [`Core`](crate::Error::Core) for a bad number of modes.
    pub fn build(&self) -> Result<ModeConverter> {
        let Self { modes, fidelity, efficiency_scatter, seed, .. } = *self;
        limits::check_modes(modes)?;
        check_all("a group's size", self.groups.iter().map(|&size| size as f64), 1.0, modes as f64)?;
        check_length("modes in all the groups", modes, self.groups.iter().sum())?;
        check_range("the launch's fidelity", fidelity, 0.0, 1.0)?;
        check_range("the scatter of the efficiencies", efficiency_scatter, 0.0, 1.0)?;
        check_range("the converter's MDL in dB", self.mdl_db, 0.0, 60.0)?;
        check_range("the converter's skew in ps", self.skew_ps, 0.0, 1e6)?;

        let mut converter = match self.crosstalk_db {
            Some(level) => ModeConverter::with_crosstalk(modes, level, seed)?,
            None => ModeConverter::new(Array2::eye(modes))?,
        };
        if self.mdl_db > 0.0 {
            let loss = random_loss(&self.groups, self.mdl_db, &mut Stream::ConverterLoss.of(seed))?;
            converter.matrix = linalg::complex_product(&converter.matrix, &loss)?;
        }
        if self.skew_ps > 0.0 {
            let (values, axes) = random_spectrum(&self.groups, &mut Stream::ConverterSkew.of(seed))?;
            let paths = linalg::complex_product(&converter.matrix, &axes)?;
            let inverse = linalg::complex_inverse(&paths)?;
            converter.skew = Some(Skew { delays_ps: values * self.skew_ps, paths, inverse });
        }
        let has_own_errors = fidelity < 1.0 || efficiency_scatter > 0.0;
        converter.own_errors = has_own_errors.then_some(OwnErrors { fidelity, efficiency_scatter, seed });
        Ok(converter)
    }
}

/// A Hermitian matrix with this MDL, whose random axes lie within these groups. Its best mode loses nothing.
pub(crate) fn random_loss(groups: &[usize], mdl_db: f64, rng: &mut impl Rng) -> Result<Array2<Complex64>> {
    let (values, axes) = random_spectrum(groups, rng)?;
    let greatest = values.fold(f64::NEG_INFINITY, |greatest, &value| greatest.max(value));
    let range = values.fold(0.0, |range: f64, value| range.max(greatest - value));
    Ok(linalg::compose(&axes, values.mapv(|value| 10_f64.powf(mdl_db / 20.0 * (value - greatest) / range)))?)
}

/// The eigenvalues, with mean 0 and rms 1, and the eigenvectors of a random Hermitian matrix with these blocks.
pub(crate) fn random_spectrum(groups: &[usize], rng: &mut impl Rng) -> Result<(Array1<f64>, Array2<Complex64>)> {
    let modes = groups.iter().sum();
    let whole = random::hermitian(modes, rng)?;
    let mut blocks = Array2::zeros((modes, modes));
    let mut start = 0;
    for size in groups {
        let block = s![start..start + size, start..start + size];
        blocks.slice_mut(block).assign(&whole.slice(block));
        start += size;
    }
    let (mut values, axes) = linalg::hermitian_eigen(&blocks)?;
    values -= values.sum() / modes as f64;
    let rms = (values.dot(&values) / modes as f64).sqrt();
    Ok((values / rms, axes))
}
