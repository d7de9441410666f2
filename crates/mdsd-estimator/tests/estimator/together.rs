//! All the features together, on benches that are drawn at random.

use mdsd_estimator::results::ErrorSource;
use mdsd_estimator::{Point, Results, Warning, WarningKind};
use rayon::prelude::*;

use crate::gate::{Coverage, Trial};
use crate::random_bench::{Features, Sweep};

const BENCHES: u64 = 300;
/// A bench's error is the rms over this many fibers.
const FIBERS: u64 = 4;

struct Outcome {
    trial: Trial,
    squared_error: f64,
    half_width: f64,
    largest_source: ErrorSource,
    /// The intervals' width after a round, over that before it.
    widening: f64,
    false_warnings: Vec<String>,
}

fn mean_half_width(point: &Point) -> f64 {
    let all = point.intervals().unwrap().delays();
    all.iter().map(|own| 0.5 * (own.high() - own.low())).sum::<f64>() / all.len() as f64
}

/// Whether it names a fault that the bench has.
fn is_true(warning: &Warning, features: Features) -> bool {
    match warning.kind() {
        WarningKind::UnreadStates { .. } => features.loses_shots,
        // A jump in the first or last few shots cannot be told from glitches.
        WarningKind::Outlier { .. } | WarningKind::Jump { .. } => features.glitches || features.jumps,
        // A glitch in a check state cannot be told from coupling.
        WarningKind::Coupling { may_be_launch, .. } => features.glitches || (*may_be_launch && features.fidelity < 1.0),
        WarningKind::InBackToBack { warning, .. } => {
            is_true(warning, Features { glitches: false, jumps: false, loses_shots: false, ..features })
        }
        _ => false,
    }
}

fn outcome(features: Features, seed: u64) -> mdsd_estimator::Result<Outcome> {
    let setup = features.set_up(seed);
    let measurement = setup.first_run(&setup.rows(false));
    let mut results = measurement.analyze()?;
    let carrier = results.middle().frequency_thz().unwrap();
    let width = |results: &Results| {
        let distance = |point: &&Point| (point.frequency_thz().unwrap() - carrier).abs();
        mean_half_width(results.points().iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap())
    };
    let before = width(&results);
    if features.has_round {
        let next = results.next_round(0.15 * before)?;
        if let Some(set) = next.set() {
            let rows = setup.read(&setup.fiber, set, next.states(), &[carrier], 2);
            results = measurement.join(setup.measurement(set, &rows))?.analyze()?;
        }
    }
    let (mut trial, mut squares) = (Trial::default(), Vec::new());
    for point in results.points() {
        let (truth, loss) = (setup.truth(point.frequency_thz().unwrap()), point.loss().unwrap());
        trial = trial.with_modes(point.modes(), &truth).with_mdl(loss.mdl_interval_db(), loss.transmissions(), &truth);
        squares.extend(point.modes().iter().flat_map(|modes| (&modes.delays() - &truth.dmgd_ps()).pow2()));
    }
    let warnings = results.warnings().iter().filter(|warning| !is_true(warning, features));
    Ok(Outcome {
        trial,
        squared_error: squares.iter().sum::<f64>() / squares.len() as f64,
        half_width: mean_half_width(results.middle()),
        largest_source: results.middle().error_budget().unwrap().largest(),
        widening: width(&results) / before,
        false_warnings: warnings.map(ToString::to_string).collect(),
    })
}

/// Whether the readings of such a bench cannot rule out a large error from this source.
fn is_open(source: ErrorSource, features: Features) -> bool {
    match source {
        ErrorSource::UnmeasuredLaunch => features.copies == 1,
        // Two copies of two modes have four spare states, which bound the infidelity only loosely.
        ErrorSource::Launch => features.modes == 2 && features.fidelity < 1.0,
        ErrorSource::Coupling => features.by_groups,
        // The few monitor readings of two modes cannot rule out a small turn from one carrier to the next.
        ErrorSource::Slope => {
            features.sweep == Sweep::None || (features.sweep == Sweep::ByCarrier && features.modes == 2)
        }
        // No monitor says on which side of a jump the shots next to it lie, and no spare state does. A glitch in the first or last
        // monitor reading may be such a jump.
        ErrorSource::Drift => (features.jumps || features.glitches) && features.copies == 1,
        _ => false,
    }
}

#[test]
#[ignore = "Monte Carlo"]
fn the_features_work_together() {
    let of_bench = |bench: u64| {
        let features = Features::drawn(bench);
        (features, Vec::from_iter((0..FIBERS).map(|fiber| outcome(features, FIBERS * bench + fiber))))
    };
    let benches: Vec<_> = (0..BENCHES).into_par_iter().map(of_bench).collect();
    let (mut faults, mut trials, mut warned) = (Vec::new(), Vec::new(), 0);
    for (bench, (features, outcomes)) in benches.iter().enumerate() {
        let mut fail = |fault: String| faults.push(format!("bench {bench}: {fault}; {features:?}"));
        outcomes.iter().filter_map(|own| own.as_ref().err()).for_each(|error| fail(format!("refused: {error}")));
        let outcomes = Vec::from_iter(outcomes.iter().flatten());
        let error = (outcomes.iter().map(|own| own.squared_error).sum::<f64>() / outcomes.len() as f64).sqrt();
        for own in outcomes {
            if own.widening > 1.2 {
                fail(format!("a round widens by {:.2}", own.widening));
            }
            if own.half_width > 10.0 * error && !is_open(own.largest_source, *features) {
                fail(format!("± {:.2} ps for an error of {error:.2}, from {}", own.half_width, own.largest_source));
            }
            if let Some(warning) = own.false_warnings.first() {
                println!("bench {bench}: {warning}");
                warned += 1;
            }
            trials.push(own.trial.clone());
        }
    }
    println!("{warned} of {} runs got a warning", trials.len());
    let coverage = Coverage::pooled(trials.len() as u64, |seed| trials.get(seed as usize).cloned().unwrap_or_default());
    faults.extend(coverage.shortfalls("random benches", f64::INFINITY));
    assert!(faults.is_empty() && 20 * warned <= trials.len(), "{warned} warned\n{}", faults.join("\n"));
}
