//! Many detectors of unknown noise, as a few independent ones with a noise of 1.

use ndarray::{Array1, Array2, Axis, Zip, s};
use num_complex::Complex64;
use stokes_core::linalg::{gram, hermitian_eigen, product};

use super::span::Span;
use crate::Result;
use crate::arrays::median;

/// Noise alone gives singular values up to √rows + √columns: Marchenko and Pastur, Mat. Sb. 72, 507 (1967). This is the margin.
const ABOVE_NOISE: f64 = 1.2;
/// More than these many for each mode cost time, and leave the states' error below the noise of one reading anyway.
const MOST_PER_MODE: usize = 12;
/// A detector sees the states if a fitted dimension holds this many times the square of a spare one. A dark one has 1.
const LEAST_CONTRAST: f64 = 2.0;
/// Each halves the error of a lost reading's stand-in, in two copies of a set.
const FILLING_STEPS: usize = 6;
/// The states could fit a few detectors exactly, if those had all the weight. So no variance falls this much faster than most.
const FASTEST_FALL: f64 = 0.25;
/// A noise of this share of a reading keeps the equations within double precision.
const LEAST_NOISE: f64 = 1e-5;

pub(crate) struct Detectors {
    /// A row for each state, with NaN for a reading that was lost.
    pub readings: Array2<f64>,
    /// The stated variance of each detector's noise, or zero.
    pub stated: Array1<f64>,
    /// Whether they may all read one level in the dark, as a camera's pixels do.
    pub has_dark_level: bool,
}

/// The detectors that see the states, with a stand-in for each lost reading.
pub(super) struct Useful {
    all: Detectors,
    lost: Vec<(usize, usize)>,
    /// Each one's variance in the residuals at the start, and in its signal.
    first_misfits: Array1<f64>,
    signals: Array1<f64>,
}

/// What they show for some states.
pub(super) struct Whitened {
    /// The independent ones, from the strongest on.
    pub readings: Array2<f64>,
    /// The rms residual over the signal's, and a typical detector's over its stated noise.
    pub misfit: f64,
    pub over_stated: Option<f64>,
}

impl Detectors {
    pub(super) fn select(&self, axis: Axis, indices: &[usize]) -> Self {
        let stated = if axis == Axis(1) { self.stated.select(Axis(0), indices) } else { self.stated.clone() };
        Self { readings: self.readings.select(axis, indices), stated, has_dark_level: self.has_dark_level }
    }

    /// `None` if none sees the states.
    pub(super) fn useful(self, span: &Span) -> Result<Option<Useful>> {
        let lost_in = |detector: &usize| self.readings.column(*detector).iter().filter(|value| value.is_nan()).count();
        let whole = Vec::from_iter((0..self.stated.len()).filter(|detector| 2 * lost_in(detector) < span.spare()));
        if whole.is_empty() {
            return Ok(None);
        }
        let mut all = Useful::filled(self.select(Axis(1), &whole));
        let (components, misfits) = all.fit(span)?;
        let signals = all.all.readings.var_axis(Axis(0), 0.0);
        let means = all.all.readings.mean_axis(Axis(0)).expect("there are states");
        // A mean tells of the states' efficiencies, unless it may be a dark level.
        let of_means = means.pow2() * (f64::from(self.has_dark_level) * self.readings.nrows() as f64);
        let fitted = (components.pow2().sum_axis(Axis(0)) - of_means) / span.dimensions() as f64;
        let sees = |&own: &usize| signals[own] > 0.0 && fitted[own] > LEAST_CONTRAST * misfits[own];
        let kept = Vec::from_iter((0..whole.len()).filter(sees));
        let useful = Useful::filled(self.select(Axis(1), &Vec::from_iter(kept.iter().map(|&own| whole[own]))));
        let [first_misfits, signals] = [misfits, signals].map(|all| all.select(Axis(0), &kept));
        Ok((!kept.is_empty()).then_some(Useful { first_misfits, signals, ..useful }))
    }
}

impl Useful {
    fn filled(mut all: Detectors) -> Self {
        let lost = Vec::from_iter(all.readings.indexed_iter().filter(|own| own.1.is_nan()).map(|own| own.0));
        for mut column in all.readings.columns_mut() {
            let mean = Array1::from_iter(column.iter().copied().filter(|value| !value.is_nan())).mean();
            column.mapv_inplace(|value| if value.is_nan() { mean.unwrap_or(0.0) } else { value });
        }
        Self { all, lost, first_misfits: Array1::default(0), signals: Array1::default(0) }
    }

    /// Each detector's components in the span, and its variance in the residuals.
    fn fit(&mut self, span: &Span) -> Result<(Array2<f64>, Array1<f64>)> {
        let readings = &mut self.all.readings;
        for _ in 0..if self.lost.is_empty() { 0 } else { FILLING_STEPS } {
            let fitted = span.fitted(&span.components(readings.view())?)?;
            self.lost.iter().for_each(|&place| readings[place] = fitted[place]);
        }
        let components = span.components(readings.view())?;
        let residuals = &*readings - span.fitted(&components)?;
        let mut squares = residuals.pow2().sum_axis(Axis(0));
        if self.all.has_dark_level {
            let of_level = span.residuals(Array2::ones((readings.nrows(), 1)))?.remove_axis(Axis(1));
            squares -= &(of_level.dot(&residuals).pow2() / (of_level.dot(&of_level) + LEAST_NOISE * LEAST_NOISE));
        }
        let mut freedoms = Array1::from_elem(squares.len(), span.spare() as f64);
        self.lost.iter().for_each(|&(_, detector)| freedoms[detector] -= 1.0);
        let rounding = readings.pow2().sum_axis(Axis(0)) * (LEAST_NOISE * LEAST_NOISE / readings.nrows() as f64);
        Ok((components, squares / freedoms + rounding))
    }

    /// Until the states are right, their misfit counts as noise. They have taken `used` degrees of freedom from the residuals.
    pub fn whitened(&mut self, span: &Span, modes: usize, used: usize) -> Result<Whitened> {
        let (components, misfits) = self.fit(span)?;
        let misfits = misfits / (1.0 - used as f64 / (span.spare() * self.signals.len()) as f64).max(0.5);
        let typical = |over: &Array1<f64>| {
            let ratios = Vec::from_iter((&misfits / over).into_iter().filter(|ratio| ratio.is_finite()));
            (!ratios.is_empty()).then(|| median(ratios))
        };
        let fall = FASTEST_FALL * typical(&self.first_misfits).unwrap_or(1.0);
        let weights = Zip::from(&misfits).and(&self.all.stated).and(&self.first_misfits).map_collect(
            |&misfit, &stated, &first| misfit.max(if stated > 0.0 { stated } else { fall * first }).powf(-0.5),
        );
        let misfit = (misfits.dot(&weights.pow2()) / self.signals.dot(&weights.pow2())).sqrt();
        let mut components = components * &weights;
        if self.all.has_dark_level {
            // Only sums of the detectors are left in which one common level cancels.
            let along = components.dot(&weights) / weights.dot(&weights);
            components -= &(along.insert_axis(Axis(1)) * &weights);
        }
        let mixtures = strongest(&components, MOST_PER_MODE * modes)? * weights.insert_axis(Axis(1));
        Ok(Whitened {
            readings: product(&self.all.readings, &mixtures)?,
            misfit,
            over_stated: typical(&self.all.stated).map(f64::sqrt),
        })
    }
}

/// The right singular vectors that stand out from a noise of 1, as columns. There are at most so many.
fn strongest(matrix: &Array2<f64>, most: usize) -> Result<Array2<f64>> {
    let (rows, columns) = matrix.dim();
    let smaller = if columns <= rows { gram(matrix.t())? } else { gram(matrix)? };
    let (squares, vectors) = hermitian_eigen(&smaller.mapv(Complex64::from))?;
    let least = ABOVE_NOISE * ((rows as f64).sqrt() + (columns as f64).sqrt());
    let count = squares.iter().filter(|&&square| square > least * least).count().min(most);
    let first = squares.len() - count;
    let vectors = vectors.slice(s![.., first..]).mapv(|entry| entry.re);
    Ok(if columns <= rows { vectors } else { product(matrix.t(), &vectors)? / squares.slice(s![first..]).sqrt() })
}
