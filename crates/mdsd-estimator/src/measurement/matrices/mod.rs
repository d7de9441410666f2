//! The same results from transfer matrices, as a holographic or swept interferometer measures them.

mod slope;

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView3, AsArray, Axis, Ix2, Ix3, s};
use num_complex::Complex64;
use stokes_core::limits;
use stokes_core::linalg::{self, complex_product};

use super::analysis::track;
use super::delay_stage::DelayResults;
use super::groups::Crosstalk;
use super::power_stage::PowerResults;
use super::summary::Order;
use super::{Drift, Launch, Loss, ModeGroup, Point, Results, WarningKind};
use crate::error::{self, check_length};
use crate::estimator::groups::{check_sizes, ranges};
use crate::fit::POSITIVE;
use crate::modes::Eigensystem;
use crate::{Error, Noise, Place, PrincipalModes, Result, parallel};
use slope::Grid;

/// The error of the DMGDs, over their rms, that earns a warning.
const TOLERATED_ERROR: f64 = 0.01;
/// A DMGD that turns the phase by less than this from one matrix to the next, in radians, is rounding.
const NEGLIGIBLE_PHASE: f64 = 1e-5;

/// A fiber's measured transfer matrices H ∝ e^{−iωτ}, with a row for each output and a column for each input mode.
///
/// One matrix gives the loss. A stack over frequency also gives the principal modes, which are those of i H⁺H_ω with the
/// pseudoinverse H⁺. Matrices do not show their own errors, so the results have no intervals.
///
/// ```
/// use mdsd_estimator::MatrixMeasurement;
/// use mdsd_estimator::stokes_core::Complex64;
///
/// // Two modes with delays of 290 and 310 ps, at steps of 1 GHz.
/// let frequencies_thz = ndarray::Array1::linspace(193.400, 193.408, 9);
/// let matrices = ndarray::Array3::from_shape_fn((9, 2, 2), |(step, output, input)| {
///     let phase = -std::f64::consts::TAU * frequencies_thz[step] * [290.0, 310.0][input];
///     if output == input { Complex64::cis(phase) } else { Complex64::ZERO }
/// });
/// let results = MatrixMeasurement::stack(&matrices).frequencies_thz(&frequencies_thz).analyze()?;
/// assert!((results.summary().mean_delay_spread_ps().estimate().unwrap() - 20.0).abs() < 1e-3);
/// # Ok::<(), mdsd_estimator::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct MatrixMeasurement<'a> {
    matrices: ArrayView3<'a, Complex64>,
    frequencies_thz: Option<Vec<f64>>,
    groups: Option<Vec<usize>>,
}

/// The results at one frequency, with the estimated error of its DMGDs over their rms if that is too large.
type Carrier = (Point, Option<f64>);

impl<'a> MatrixMeasurement<'a> {
    /// One matrix.
    pub fn new(matrix: impl AsArray<'a, Complex64, Ix2>) -> Self {
        Self::stack(matrix.into().insert_axis(Axis(0)))
    }

    /// Matrices that are indexed by (frequency, output, input). Two or more need their frequencies.
    pub fn stack(matrices: impl AsArray<'a, Complex64, Ix3>) -> Self {
        Self { matrices: matrices.into(), frequencies_thz: None, groups: None }
    }

    /// Sets each matrix's frequency. They may be uneven and in any order, and must differ.
    pub fn frequencies_thz<'b>(self, frequencies: impl AsArray<'b, f64>) -> Self {
        Self { frequencies_thz: Some(frequencies.into().to_vec()), ..self }
    }

    /// Sets the sizes of groups of consecutive modes. Each then gets its delay, loss and dispersion, and the crosstalk to
    /// the others. Nothing is neglected for that.
    pub fn groups(self, sizes: impl IntoIterator<Item = usize>) -> Self {
        Self { groups: Some(sizes.into_iter().collect()), ..self }
    }

    /// The results at each frequency, and the reasons to doubt them.
    ///
    /// # Errors
    /// [`Length`](Error::Length) or [`Value`](Error::Value) for frequencies or groups that do not fit, and for a matrix
    /// that is zero or not finite; [`TooShort`](Error::TooShort) for none; [`Columns`](Error::Columns) for a stack with no
    /// frequencies; [`Core`](Error::Core) for a bad number of modes or too little memory.
    pub fn analyze(&self) -> Result<Results> {
        self.check()?;
        let (count, outputs, inputs) = self.matrices.dim();
        let groups = self.groups.as_deref().filter(|sizes| sizes.len() > 1).map(ranges).unwrap_or_default();
        let mut warnings = Vec::from_iter((outputs < inputs).then_some(WarningKind::FewerOutputs { outputs, inputs }));
        warnings.extend((outputs != inputs && !groups.is_empty()).then_some(WarningKind::OutputsHaveNoGroups));
        let mut order = Order::default();
        let mut points = match &self.frequencies_thz {
            Some(frequencies) if count > 1 => {
                let grid = Grid::new(frequencies, self.matrices)?;
                let (is_erratic, period_ps) = (grid.is_erratic(), grid.period_ps());
                let carriers = parallel::try_map(0..count, |index| carrier(&grid, index, period_ps, &groups))?;
                warnings.extend(doubt_of_the_grid(&carriers));
                warnings.push(if is_erratic {
                    WarningKind::ErraticCommonPhase
                } else {
                    WarningKind::MeanDelayWraps { period_ps }
                });
                order.period_ps = Some(if is_erratic { f64::NAN } else { period_ps });
                carriers.into_iter().map(|(point, _)| point).collect()
            }
            frequencies => {
                let matrix = self.matrices.index_axis(Axis(0), 0).to_owned();
                vec![Power::of(&matrix)?.point(frequencies.as_ref().map(|all| all[0]), None, &groups)]
            }
        };
        track(&mut points);
        Ok(Results::new(inputs, points, order, warnings.into_iter().map(WarningKind::everywhere).collect()))
    }

    fn check(&self) -> Result<()> {
        let (count, outputs, inputs) = self.matrices.dim();
        limits::check_modes(inputs)?;
        for (what, found) in [("matrices", count), ("rows in a matrix", outputs)] {
            if found == 0 {
                return Err(Error::TooShort { what, found, needed: 1 });
            }
        }
        limits::check_memory::<Complex64>("the matrices' results", &[count, outputs + 3 * inputs, inputs])?;
        let sizes = parallel::map(self.matrices.outer_iter(), |matrix| matrix.fold(0.0, |sum, z| sum + z.l1_norm()));
        error::Range::Positive.check_all("size of the matrix", &sizes)?;
        match &self.frequencies_thz {
            Some(frequencies) => {
                check_length("frequencies", count, frequencies.len())?;
                error::Range::Positive.check_all("frequency", frequencies)?;
            }
            None if count > 1 => return Err(Error::columns("a stack of matrices needs the frequency of each")),
            None => {}
        }
        self.groups.as_ref().map_or(Ok(()), |sizes| check_sizes(sizes, inputs))
    }
}

fn carrier(grid: &Grid, index: usize, period_ps: f64, groups: &[Range<usize>]) -> Result<Carrier> {
    let power = Power::of(grid.matrix(index))?;
    let dark = power.dark_modes();
    let frame = power.basis.slice(s![.., dark..]);
    // In the basis of the attenuation modes that carry light, H⁺ is W⁻¹H† with a diagonal W.
    let inverse = linalg::adjoint(&complex_product(power.matrix, frame)?)
        * power.transmissions.slice(s![dark..]).mapv(|transmission| Complex64::I / transmission).insert_axis(Axis(1));
    let operator = |slope: &Array2<Complex64>| complex_product(&complex_product(&inverse, slope)?, frame);
    let slope = grid.slope(index);
    let delays = operator(&slope.of_matrix)?;

    let size = traceless_norm(&delays);
    let relative_error = match &slope.error {
        Some(error) => traceless_norm(&operator(error)?) / size,
        // A line through two matrices has no check but the angle that it spans.
        None => size * slope.step,
    };
    let is_doubtful = relative_error > TOLERATED_ERROR && size * slope.step > NEGLIGIBLE_PHASE;
    let mut modes = PrincipalModes::without_errors(Eigensystem::complex(delays, frame, slope.common_delay_ps.into())?);
    modes.period = Some(period_ps);
    Ok((power.point(Some(grid.frequency_thz(index)), Some(modes), groups), is_doubtful.then_some(relative_error)))
}

fn traceless_norm(matrix: &Array2<Complex64>) -> f64 {
    let mean = matrix.diag().sum() / matrix.nrows() as f64;
    matrix
        .indexed_iter()
        .map(|((j, k), entry)| if j == k { entry - mean } else { *entry }.norm_sqr())
        .sum::<f64>()
        .sqrt()
}

fn doubt_of_the_grid(carriers: &[Carrier]) -> Option<WarningKind> {
    let relative_error = carriers.iter().filter_map(|&(_, error)| error).reduce(f64::max)?;
    let frequencies_thz = carriers.iter().filter_map(|(point, error)| error.and(point.frequency_thz)).collect();
    Some(WarningKind::CoarseMatrices { frequencies_thz, relative_error })
}

/// A matrix, with W = H†H and its eigensystem.
struct Power<'a> {
    matrix: &'a Array2<Complex64>,
    operator: Array2<Complex64>,
    transmissions: Array1<f64>,
    basis: Array2<Complex64>,
}

impl<'a> Power<'a> {
    fn of(matrix: &'a Array2<Complex64>) -> Result<Self> {
        let operator = complex_product(&linalg::adjoint(matrix), matrix)?;
        let (transmissions, basis) = linalg::hermitian_eigen(&operator)?;
        Ok(Self { matrix, operator, transmissions, basis })
    }

    fn dark_modes(&self) -> usize {
        let least = POSITIVE * self.transmissions[self.transmissions.len() - 1];
        self.transmissions.iter().filter(|&&transmission| transmission <= least).count()
    }

    /// `modes` are within the span of the attenuation modes that carry light.
    fn point(self, frequency_thz: Option<f64>, modes: Option<PrincipalModes>, groups: &[Range<usize>]) -> Point {
        let is_lit = self.dark_modes() == 0;
        let operator =
            modes.as_ref().filter(|_| is_lit && !groups.is_empty()).map(PrincipalModes::differential_operator);
        let group = |(index, inputs): (usize, &Range<usize>)| {
            let arriving = |outputs: &Range<usize>| {
                self.matrix.slice(s![outputs.clone(), inputs.clone()]).fold(0.0, |sum, z| sum + z.norm_sqr())
            };
            let mut group = ModeGroup::without_errors(inputs.clone(), operator.as_ref(), &self.operator);
            group.crosstalk =
                self.matrix.is_square().then(|| Crosstalk::new(groups.iter().map(arriving).collect(), index)).flatten();
            group
        };
        let delays = |modes| {
            let (modes, lit_modes) = if is_lit { (Some(modes), None) } else { (None, Some(modes)) };
            DelayResults { modes, lit_modes, noise: Noise::Unknown, residuals: Array1::zeros(0), variance: 0.0 }
        };
        let is_lost = !is_lit && self.matrix.nrows() >= self.matrix.ncols();
        let lost = || WarningKind::LossPastNoise { mdl_interval_db: None }.at(Place::carrier(frequency_thz));
        Point {
            frequency_thz,
            groups: groups.iter().enumerate().map(group).collect(),
            insertion_loss_db: self.transmissions.mean().map(|mean| 10.0 * mean.recip().log10()),
            delays: modes.map(delays),
            powers: Some(PowerResults {
                loss: Loss::without_errors(self.transmissions, self.basis),
                residuals: Some(Array1::zeros(0)),
                variance: 0.0,
            }),
            mode_names: None,
            rows: Vec::new(),
            tracks: None,
            drift: Drift::NOT_SOUGHT,
            launch: Launch::EXACT,
            shows_launch_errors: false,
            prospect: None,
            spare_readings: 0,
            notes: Vec::new(),
            warnings: Vec::from_iter(is_lost.then(lost)),
        }
    }
}
