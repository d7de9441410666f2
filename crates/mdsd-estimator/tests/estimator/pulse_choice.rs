//! Which samples give the noise, and whether σ is true or doubted over a grid of benches.

use mdsd_estimator::pulse::{NoiseSource, Timer, Timing, TimingMethod, TimingWarning};
use rayon::prelude::*;
use stokes_core::random;

use crate::pulse_scope::{INTERVAL, Scope, gaussian, mean, readings};

/// Pulses behind a fiber of four modes.
#[derive(Clone, Copy, Debug)]
struct Bench {
    scope: Scope,
    traces: usize,
    /// The paper's pulse is this many times as long.
    narrowing: f64,
    /// The delay spread, in units of T₀.
    spread: f64,
    method: TimingMethod,
}

const USUAL: Bench = Bench {
    scope: Scope { samples: 801, ..Scope::PAPER },
    traces: 40,
    narrowing: 1.0,
    spread: 0.01,
    method: TimingMethod::Moment,
};

impl Bench {
    /// With the true delays.
    fn time(&self, seed: u64) -> (Timing, Vec<f64>) {
        let mut rng = random::seeded(seed, 3);
        let powers = random::states(4, self.traces, &mut rng).unwrap().mapv(|amplitude| amplitude.norm_sqr());
        let modes = ndarray::Array1::linspace(-5.0, 5.0, 4) * self.spread / self.narrowing;
        let signal = |trace: usize, time: f64| {
            (0..4).map(|mode| powers[[trace, mode]] * gaussian(self.narrowing * (time - modes[mode]))).sum()
        };
        let array = self.scope.record(self.traces, &mut rng, signal);
        let timing = Timer::new().method(self.method).time(&array, self.scope.start(), INTERVAL).unwrap();
        (timing, powers.dot(&modes).to_vec())
    }

    /// The rms of the errors over their σ in the runs without a warning. `None` if most runs have one.
    fn scatter(&self) -> Option<f64> {
        let run = |seed| {
            let (timing, truths) = self.time(seed as u64);
            let readings = readings(&timing);
            let errors: Vec<f64> = readings.iter().zip(truths).map(|(reading, truth)| reading.delay - truth).collect();
            let offset = mean(errors.iter().copied());
            let squares =
                errors.iter().zip(&readings).map(|(error, reading)| ((error - offset) / reading.delay_std).powi(2));
            (timing.warnings().is_empty(), squares.sum::<f64>() / (self.traces - 1) as f64)
        };
        let runs: Vec<(bool, f64)> = (0..120 / (self.traces - 1)).map(run).collect();
        let trusted: Vec<f64> = runs.iter().filter(|run| run.0).map(|run| run.1).collect();
        (2 * trusted.len() >= runs.len()).then(|| mean(trusted.into_iter()).sqrt())
    }
}

fn grid() -> Vec<Bench> {
    let mut benches = Vec::new();
    for (samples, narrowing) in [(801, 1.0), (401, 1.0), (401, 3.0), (201, 12.0)] {
        for bandwidth_ghz in [None, Some(1.0), Some(0.2)] {
            for shot in [0.0, 4.0 * Scope::SHOT, 1e4 * Scope::SHOT] {
                let scope = Scope { samples, shot, bandwidth_ghz, ..Scope::PAPER };
                for traces in [4, 41] {
                    let bench = Bench { scope, traces, narrowing, ..USUAL };
                    benches.extend([0.01, 0.15, 0.4, 1.0].map(|spread| Bench { spread, ..bench }));
                    benches.push(Bench { method: TimingMethod::Template, ..bench });
                }
            }
        }
    }
    benches
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn sigma_is_true_or_doubted_over_a_grid_of_benches() {
    let benches = grid();
    let found: Vec<Option<f64>> = benches.par_iter().map(Bench::scatter).collect();
    let trusted = Vec::from_iter(benches.iter().zip(found).filter_map(|(bench, ratio)| Some((bench, ratio?))));
    let untrue = Vec::from_iter(trusted.iter().filter(|(_, ratio)| !(0.75..1.3).contains(ratio)));
    println!("{} of {} benches have no warning, and on these σ is not true: {untrue:#?}", trusted.len(), benches.len());
    assert!(untrue.is_empty() && 2 * trusted.len() > benches.len());
}

#[test]
fn each_source_is_chosen_for_its_case() {
    use NoiseSource::*;
    let with = |samples, bandwidth_ghz| Scope { samples, bandwidth_ghz, ..Scope::PAPER };
    for (bench, source, is_doubted) in [
        (USUAL, Residuals, false),
        (Bench { spread: 0.1, ..USUAL }, Residuals, false),
        (Bench { spread: 0.2, ..USUAL }, QuietSamples, false),
        (Bench { traces: 1, ..USUAL }, QuietSamples, false),
        (Bench { traces: 1, scope: with(25, None), narrowing: 20.0, ..USUAL }, SecondDifferences, false),
        (Bench { scope: Scope { thermal: 0.0, ..USUAL.scope }, ..USUAL }, SecondDifferences, false),
        // The pulse is too narrow to show its shot noise.
        (Bench { spread: 0.4, narrowing: 12.0, ..USUAL }, QuietSamples, true),
        // The filter shapes the pulse, so its shot noise cannot be told from a change of shape.
        (Bench { narrowing: 12.0, scope: Scope { shot: 1e-3, ..with(201, Some(0.2)) }, ..USUAL }, Residuals, true),
        (Bench { narrowing: 12.0, scope: Scope { shot: 1e-3, ..with(201, None) }, ..USUAL }, Residuals, false),
        (Bench { spread: 0.4, traces: 6, scope: with(301, Some(0.1)), ..USUAL }, Residuals, true),
    ] {
        let timing = bench.time(0).0;
        let found = (timing.noise_source(), timing.warnings().contains(&TimingWarning::ShapesDiffer));
        assert_eq!(found, (source, is_doubted), "{bench:?}");
    }
}
