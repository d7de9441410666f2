//! An oscilloscope for the tests of timing, which shares nothing with the code under test. Times are in ns.

use mdsd_estimator::pulse::{Reading, Timing};
use ndarray::Array2;
use stokes_core::rand::Rng;
use stokes_core::{Complex64, random};

/// 5 GSa/s.
pub const INTERVAL: f64 = 0.2;
/// T₀ of the paper's pulse.
pub const HALF_WIDTH: f64 = 10.0;

pub fn gaussian(time: f64) -> f64 {
    (-(time / HALF_WIDTH).powi(2)).exp()
}

#[derive(Clone, Copy, Debug)]
pub struct Scope {
    pub samples: usize,
    /// The white noise of a sample, before the filter.
    pub thermal: f64,
    /// The variance of a sample for each unit of its signal, before the filter.
    pub shot: f64,
    pub bandwidth_ghz: Option<f64>,
    /// White noise after the filter.
    pub digitizer: f64,
}

impl Scope {
    /// The paper's receiver over 100 ns, in units of its 10 mW peak.
    pub const PAPER: Self = Self { samples: 501, thermal: 5e-5, shot: 0.0, bandwidth_ghz: None, digitizer: 0.0 };
    /// Shot noise in those units: q × 5 GSa/s / 10 mA.
    pub const SHOT: f64 = 8e-8;

    pub fn start(&self) -> f64 {
        -0.5 * INTERVAL * (self.samples - 1) as f64
    }

    /// The impulse response of a fourth-order Bessel filter, by partial fractions.
    fn taps(&self) -> Vec<f64> {
        let Some(bandwidth) = self.bandwidth_ghz else { return vec![1.0] };
        let upper = [Complex64::new(-1.370_068, 0.410_250), Complex64::new(-0.995_209, 1.257_106)];
        let poles = [upper[0], upper[1], upper[0].conj(), upper[1].conj()];
        let step = std::f64::consts::TAU * bandwidth * INTERVAL;
        let response = |time: f64| {
            let others =
                |pole| poles.iter().filter(|&&other| other != pole).map(|other| pole - other).product::<Complex64>();
            poles.iter().map(|&pole| ((pole * time).exp() / others(pole)).re).sum::<f64>()
        };
        let taps: Vec<f64> = (0..(12.0 / step) as usize).map(|k| response(k as f64 * step)).collect();
        let sum: f64 = taps.iter().sum();
        taps.iter().map(|tap| tap / sum).collect()
    }

    /// One row for each trace, from the signal of that trace at a time.
    pub fn record(&self, traces: usize, rng: &mut impl Rng, signal: impl Fn(usize, f64) -> f64) -> Array2<f64> {
        let taps = self.taps();
        // The filter's delay is taken out, to the nearest sample.
        let lead = taps.iter().enumerate().map(|(k, tap)| (taps.len() - 1 - k) as f64 * tap).sum::<f64>().round();
        let mut array = Array2::zeros((traces, self.samples));
        for (trace, mut row) in array.outer_iter_mut().enumerate() {
            let detect = |k: usize| {
                let level = signal(trace, self.start() + (k as f64 - lead) * INTERVAL);
                level + (self.thermal.powi(2) + self.shot * level.abs()).sqrt() * random::normal(rng)
            };
            let current: Vec<f64> = (0..self.samples + taps.len() - 1).map(detect).collect();
            for (sample, past) in row.iter_mut().zip(current.windows(taps.len())) {
                *sample = past.iter().rev().zip(&taps).map(|(a, b)| a * b).sum::<f64>()
                    + self.digitizer * random::normal(rng);
            }
        }
        array
    }
}

pub fn normals(count: usize, size: f64, rng: &mut impl Rng) -> Vec<f64> {
    (0..count).map(|_| size * random::normal(rng)).collect()
}

pub fn readings(timing: &Timing) -> Vec<Reading> {
    timing.traces().iter().map(|trace| trace.reading().unwrap()).collect()
}

pub fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// The scatter of some errors about their mean, and that of each over its stated σ.
#[derive(Debug, Clone, Copy)]
pub struct Scatter {
    pub size: f64,
    pub over_stated: f64,
}

impl Scatter {
    fn of(errors: &[f64], stated: impl Iterator<Item = f64>) -> Self {
        let offset = mean(errors.iter().copied());
        let spare = (errors.len() - 1) as f64;
        let squares = errors.iter().map(|error| (error - offset).powi(2));
        let scaled: f64 = squares.clone().zip(stated).map(|(square, std)| square / (std * std)).sum();
        Self { size: (squares.sum::<f64>() / spare).sqrt(), over_stated: (scaled / spare).sqrt() }
    }

    pub fn of_delays(timing: &Timing, truths: &[f64]) -> Self {
        let readings = readings(timing);
        let errors: Vec<f64> = readings.iter().zip(truths).map(|(reading, truth)| reading.delay - truth).collect();
        Self::of(&errors, readings.iter().map(|reading| reading.delay_std))
    }

    /// Of the logarithm of area / launched, since its scale is free.
    pub fn of_areas(timing: &Timing, truths: &[f64]) -> Self {
        let readings = readings(timing);
        let error = |(reading, truth): (&Reading, &f64)| (reading.area / reading.launched.unwrap_or(1.0) / truth).ln();
        let errors: Vec<f64> = readings.iter().zip(truths).map(error).collect();
        Self::of(&errors, readings.iter().map(|reading| reading.area_std / reading.area))
    }

    #[track_caller]
    pub fn assert_true(self, case: impl std::fmt::Debug) {
        println!("{case:?}: a scatter of {:.3e}, which is {:.3} σ", self.size, self.over_stated);
        assert!((0.85..=1.15).contains(&self.over_stated), "{case:?}: {self:?}");
    }
}
