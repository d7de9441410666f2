//! The jobs that are timed, with seeded inputs. Criterion and the comparison with Python share them.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use figures::Result;
use launch_opt::{CostFunction, Objective, Optimizer};
use mdsd_estimator::{Estimator, Sweep};
use ndarray::{Array1, Array2, ArrayD, Axis, arr0};
use special_sets::{Branch, closed_form};
use stokes_core::{Complex64, LaunchSet, linalg, operator, random};

/// Each job with its numbers of modes.
pub const JOBS: [(&str, &[usize]); 8] = [
    ("gemm", &[40]),
    ("optimal", &[40]),
    ("cost", &[40]),
    ("descent", &[30, 40]),
    ("estimate-catalog", &[110]),
    ("estimate-arbitrary", &[110]),
    ("sweep", &[12, 30]),
    ("stokes", &[2, 12, 40]),
];

pub type Arrays = Vec<(&'static str, ArrayD<Complex64>)>;

/// Runs a job once. Gives the time of the job alone, and its answer.
pub type Run = Box<dyn FnMut() -> Result<(Duration, Arrays)>>;

fn timed<T>(job: impl FnOnce() -> Result<T>) -> Result<(Duration, T)> {
    let began = Instant::now();
    let answer = std::hint::black_box(job()?);
    Ok((began.elapsed(), answer))
}

fn scalar(value: f64) -> ArrayD<Complex64> {
    arr0(value.into()).into_dyn()
}

/// A copy that has not yet worked out its structure.
fn unexamined(set: &LaunchSet) -> Result<LaunchSet> {
    Ok(LaunchSet::new(set.states().to_owned())?.with_references(set.references())?)
}

/// Noisy delays of `count` random operators, one in each row.
fn readings(set: &LaunchSet, count: usize) -> Result<Array2<f64>> {
    let (mut rng, mut readings) = (random::seeded(2, 0), Array2::zeros((count, set.shots())));
    for mut row in readings.outer_iter_mut() {
        let exact = operator::expectations(&random::hermitian(set.modes(), &mut rng)?, set.all_states())?;
        row.assign(&exact.mapv(|delay| delay + 0.1 * random::normal(&mut rng)));
    }
    Ok(readings)
}

fn with_readings(set: &LaunchSet, readings: &Array2<f64>) -> Arrays {
    vec![("states", set.all_states().to_owned().into_dyn()), ("readings", readings.mapv(Complex64::from).into_dyn())]
}

/// A job's inputs, and the way to run it.
pub fn prepare(job: &str, modes: usize) -> Result<(Arrays, Run)> {
    let states = |set: &LaunchSet| vec![("states", set.states().to_owned().into_dyn())];
    let mut rng = random::seeded(1, 0);
    Ok(match job {
        "gemm" => {
            let matrix = Array2::from_shape_simple_fn([modes * modes - 1; 2], || random::normal(&mut rng));
            let mut product = matrix.clone();
            let run = move || {
                timed(|| {
                    Ok(linalg::product_into(product.view_mut(), matrix.view(), matrix.view()).map(|()| Vec::new())?)
                })
            };
            (Vec::new(), Box::new(run))
        }
        "optimal" => {
            let run = move || {
                let (time, set) = timed(|| Ok(special_sets::optimal(modes)?))?;
                Ok((time, states(&set)))
            };
            (states(&special_sets::sic(modes)?), Box::new(run))
        }
        "cost" => {
            let set = launch_opt::perturbed(&special_sets::optimal(modes)?, 0.05, &mut rng)?;
            let (inputs, mut function) = (states(&set), CostFunction::new(Objective::Jones, &set)?);
            let run = move || {
                let (time, (cost, gradient)) = timed(|| Ok(function.evaluate(&set)?))?;
                Ok((time, vec![("cost", scalar(cost)), ("gradient", gradient.into_dyn())]))
            };
            (inputs, Box::new(run))
        }
        "descent" => {
            let (start, goal) =
                (special_sets::sic(modes)?, closed_form::optimal(modes, Branch::Attenuated)?.penalty_db() + 1e-6);
            let mut inputs = states(&start);
            inputs.push(("goal_db", scalar(goal)));
            let stop = move |progress: &launch_opt::Progress<'_>| {
                if progress.cost_db() < goal { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            let run = move || {
                let (time, outcome) = timed(|| Ok(Optimizer::new().run_observed(&start, stop)?))?;
                Ok((time, states(outcome.set())))
            };
            (inputs, Box::new(run))
        }
        "estimate-catalog" | "estimate-arbitrary" => {
            let mut set = special_sets::optimal(modes)?;
            if job == "estimate-arbitrary" {
                // What a mode converter with a little uneven loss makes of the optimal set.
                let gains =
                    Array1::from_shape_simple_fn(modes, || Complex64::from(1.0 + 0.005 * random::normal(&mut rng)));
                set = set.transformed(&(random::unitary(modes, &mut rng)? * gains))?;
            }
            let delays = readings(&set, 1)?;
            let inputs = with_readings(&set, &delays);
            let run = move || {
                let set = unexamined(&set)?;
                timed(|| Ok(vec![("operator", Estimator::new(&set)?.delays(delays.row(0))?.operator().into_dyn())]))
            };
            (inputs, Box::new(run))
        }
        "sweep" => {
            let set = special_sets::optimal(modes)?;
            let (delays, frequencies) = (readings(&set, 1000)?, Array1::linspace(193.0, 194.0, 1000).to_vec());
            let inputs = with_readings(&set, &delays);
            let run = move || {
                let set = unexamined(&set)?;
                let (time, sweep) =
                    timed(|| Ok(Sweep::lossless(&frequencies, &Estimator::new(&set)?.delays_batch(&delays)?)?))?;
                let (dmgds, vectors): (Vec<_>, Vec<_>) =
                    sweep.points().iter().map(|point| (point.delays(), point.vectors())).unzip();
                let dmgds = ndarray::stack(Axis(0), &dmgds)?.mapv(Complex64::from);
                Ok((
                    time,
                    vec![("dmgds", dmgds.into_dyn()), ("vectors", ndarray::stack(Axis(0), &vectors)?.into_dyn())],
                ))
            };
            (inputs, Box::new(run))
        }
        "stokes" => {
            let jones = random::states(modes, 100_000, &mut rng)?;
            let inputs = vec![("states", jones.clone().into_dyn())];
            let run = move || {
                let (time, stokes) = timed(|| Ok(stokes_core::jones_to_stokes_batch(&jones)?))?;
                Ok((
                    time,
                    vec![("every_100th", stokes.slice(ndarray::s![..;100, ..]).mapv(Complex64::from).into_dyn())],
                ))
            };
            (inputs, Box::new(run))
        }
        other => return Err(format!("there is no job {other:?}: see {JOBS:?}").into()),
    })
}
