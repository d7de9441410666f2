//! What a stack's frames show together: their noise, their period, and whether their common phase means anything.

use ndarray::Array1;
use stokes_core::linalg::{adjoint, complex_product};

use super::frames::{Frames, overlap, steps, usual};
use crate::Result;
use crate::slope::{Choice, Rate, Sample, Scatter};

/// Neighbors that share less of their power than this differ by more than a small noise, and their differences show none.
const LEAST_LIKENESS: f64 = 0.6;
/// Noise under −200 dB is the rounding of a computed stack.
const LEAST_NOISE: f64 = 1e-20;
/// The common phase is erratic if it leaves a smooth curve by this many radians, and so many times its noise.
const TOLERATED_PHASE: f64 = 0.05;
const TOLERATED_DEVIATIONS: f64 = 5.0;
/// A bulk delay may be a million periods long, so a frequency that is off by this share of a step turns it by a tenth of one.
const EVEN: f64 = 1e-7;

pub(super) struct Grid {
    pub frames: Frames,
    frequencies: Vec<f64>,
    phase_frequencies: Vec<f64>,
    /// For each frame that shows its noise, that noise.
    pub noises: Vec<Option<FrameNoise>>,
    pub is_erratic: bool,
}

pub(super) struct FrameNoise {
    /// That of one complex entry.
    pub variance: f64,
    /// As [`Scatter::freedom`].
    pub freedom: f64,
    /// One draw of it, as real and imaginary parts.
    pub draw: Array1<f64>,
}

impl Grid {
    pub fn new(mut frames: Frames) -> Result<Self> {
        let count = frames.matrices.len();
        // The scale and the phase have taken the noise of one entry with them.
        let entries = (frames.shape.0 * frames.shape.1 - 1) as f64;
        let scatter = Scatter::of(&frames.matrices);
        let likeness = frames.matrices.windows(2).map(|pair| overlap(&pair[0], &pair[1]).norm_sqr()).sum::<f64>();
        let is_noise = scatter.noise(count / 2).is_none() || is_spread(&frames, &scatter)?;
        let is_noise = is_noise && likeness > LEAST_LIKENESS * (count - 1) as f64;
        let levels = Vec::from_iter((0..count).map(|index| scatter.noise(index).filter(|_| is_noise)));
        let noise = |index: usize| {
            let variance = levels[index].filter(|&level| level > LEAST_NOISE)? / entries;
            Some(FrameNoise { variance, freedom: scatter.freedom(), draw: scatter.beside(index).vector })
        };
        let noises = crate::parallel::map(0..count, noise);

        let scatter = Scatter::of(&frames.phases);
        let of_matrices = |index: usize| 0.5 * levels[index].unwrap_or(0.0) / entries;
        let noisiest = (0..count).map(of_matrices).fold(0.0, f64::max).sqrt();
        let is_erratic = scatter.largest() > TOLERATED_PHASE + TOLERATED_DEVIATIONS * noisiest;
        let of_phases =
            Vec::from_iter((0..count).map(|index| scatter.noise(index).unwrap_or(0.0).max(of_matrices(index))));
        for (index, (matrix, phase)) in frames.matrices.iter_mut().zip(&mut frames.phases).enumerate() {
            matrix.noise += levels[index].unwrap_or(0.0);
            phase.noise += of_phases[index];
        }
        let [frequencies, phase_frequencies] =
            [&frames.matrices, &frames.phases].map(|samples| samples.iter().map(|sample| sample.frequency).collect());
        Ok(Self { frames, frequencies, phase_frequencies, noises, is_erratic })
    }

    /// The slopes of a matrix and of its phase, if there are two frames.
    pub fn slopes(&self, index: usize) -> Option<[Choice<'_>; 2]> {
        let Frames { matrices, phases, shape: (rows, columns), .. } = &self.frames;
        (matrices.len() > 1).then(|| {
            // One delay may get all the truncation, but the noise of only one entry.
            let noise_share = 1.0 / (rows * columns) as f64;
            let of_matrix = Choice::at(self.frequencies[index], matrices, &self.frequencies, Rate::Own, noise_share);
            [of_matrix, Choice::at(self.phase_frequencies[index], phases, &self.phase_frequencies, Rate::Any, 1.0)]
        })
    }

    /// No grid tells delays apart that differ by this.
    pub fn period_ps(&self) -> Option<f64> {
        let steps = steps(&self.phase_frequencies);
        steps.get(usual(&steps)).map(|step| step.recip())
    }

    /// Whether a bulk delay wraps alike all over the band, and the frequencies have wavelengths.
    pub fn is_even(&self) -> bool {
        let (first, last) = (self.phase_frequencies[0], self.phase_frequencies[self.phase_frequencies.len() - 1]);
        let steps = steps(&self.phase_frequencies);
        let unit = steps[usual(&steps)];
        let is_whole = |step: &f64| {
            let count = (step / unit).round();
            (step - count * unit).abs() <= EVEN * unit + 2.0 * (count + 1.0) * f64::EPSILON * last
        };
        first > 0.0 && steps.iter().all(is_whole)
    }

    pub fn sample(&self, index: usize) -> &Sample {
        &self.frames.matrices[index]
    }
}

/// A mode that turns too fast for the grid has differences that do not fall either. But it lies in one state, where noise
/// is spread over all of them.
fn is_spread(frames: &Frames, scatter: &Scatter<'_>) -> Result<bool> {
    /// How many times as concentrated as white noise a real noise may be.
    const TOLERATED: f64 = 2.5;
    let (rows, columns) = frames.shape;
    let difference = frames.matrix(&scatter.beside(frames.matrices.len() / 2).vector);
    let power = complex_product(&adjoint(&difference), &difference)?;
    let purity = power.iter().map(|z| z.norm_sqr()).sum::<f64>() / power.diag().sum().re.powi(2);
    Ok(purity < TOLERATED * (rows + columns) as f64 / (rows * columns) as f64)
}
