//! `mdsd estimate`: groups the readings by frequency, and picks the method that they allow.

mod point;

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use mdsd_estimator::{Estimator, Fit, Method, Sweep, SweepWarning};
use mdsd_io::{LabelledSet, Reading};
use ndarray::Axis;

use crate::files;
use crate::output::Output;
use point::Point;

#[derive(clap::Args)]
pub struct Arguments {
    /// The launch file
    launch: PathBuf,
    /// The readings file
    readings: PathBuf,
    /// The standard deviation of one delay, in place of the file's or the residuals'
    #[arg(long)]
    sigma_ps: Option<f64>,
    /// Use the paper's two-step estimator in place of least squares
    #[arg(long)]
    two_step: bool,
    /// The mode converter's measured matrix (.npy or .npz), to correct its crosstalk
    #[arg(long)]
    converter: Option<PathBuf>,
}

type Row<'a> = (usize, &'a Reading);

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    let launch = files::read_set(&arguments.launch, output)?;
    let readings = files::read(&arguments.readings, mdsd_io::read_readings)?;
    let points =
        estimate(arguments, &launch, &readings, output).with_context(|| arguments.readings.display().to_string())?;
    output.field("modes", launch.set.modes());
    let reported: Vec<_> = points.iter().map(|point| point.report(output)).collect::<Result<_>>()?;
    output.data("points", reported);
    Ok(())
}

fn estimate(
    arguments: &Arguments,
    launch: &LabelledSet,
    readings: &[Reading],
    output: &mut Output,
) -> Result<Vec<Point>> {
    let indices: HashMap<&str, usize> = launch.labels.iter().map(String::as_str).zip(0..).collect();
    let index_of = |reading: &Reading| {
        let unknown = || format!("line {}: the launch file has no state {:?}", reading.line, reading.state);
        indices.get(reading.state.as_str()).copied().with_context(unknown)
    };
    let mut rows: Vec<Row<'_>> =
        readings.iter().map(|reading| Ok((index_of(reading)?, reading))).collect::<Result<_>>()?;
    rows.sort_by_key(|(state, reading)| (reading.frequency_thz.map(f64::to_bits), *state));
    let mut builder =
        Estimator::builder(&launch.set).method(if arguments.two_step { Method::TwoStep } else { Method::LeastSquares });
    if let Some(path) = &arguments.converter {
        let matrices = files::read(path, |file| mdsd_io::read_transfer_matrices(file, None))?;
        anyhow::ensure!(matrices.len_of(Axis(0)) == 1, "{} must hold one matrix", path.display());
        builder = builder.converter(matrices.index_axis(Axis(0), 0));
    }

    let (mut points, mut pulses, mut plans) = (Vec::new(), Vec::new(), HashMap::new());
    for rows in rows.chunk_by(|a, b| a.1.frequency_thz == b.1.frequency_thz) {
        let mut point = Point { frequency_thz: rows[0].1.frequency_thz, modes: None, loss: None, track: None };
        let schedule: Vec<usize> = rows.iter().map(|row| row.0).collect();
        if !plans.contains_key(&schedule) {
            let plan = builder
                .clone()
                .schedule(schedule.clone())
                .build()
                .with_context(|| point.place() + &unread(launch, &schedule))?;
            plans = HashMap::from([(schedule.clone(), plan)]);
        }
        let plan = &plans[&schedule];
        let column =
            |get: &dyn Fn(&Reading) -> Option<f64>| rows.iter().map(|row| get(row.1)).collect::<Option<Vec<f64>>>();
        let timed = column(&|reading| arguments.sigma_ps.or(reading.sigma_ps))
            .map_or(Ok(plan.clone()), |sigmas| plan.with_sigmas(&sigmas))?;
        match (column(&|reading| reading.delay_ps), column(&|reading| reading.power_mw)) {
            (Some(delays), Some(powers)) => {
                let fit = timed.pulses(&delays, &powers)?;
                check_fit(fit.fit(), rows, &point, output)?;
                point.loss = Some(fit.loss().clone());
                pulses.push(fit);
            }
            (Some(delays), None) => {
                let fit = timed.delays(&delays)?;
                check_fit(fit.fit(), rows, &point, output)?;
                point.modes = Some(fit.principal_modes()?);
            }
            (None, powers) => point.loss = powers.map(|powers| plan.powers(&powers)).transpose()?,
        }
        points.push(point);
    }

    let frequencies: Vec<f64> = points.iter().filter_map(|point| point.frequency_thz).collect();
    if pulses.len() > 1 && pulses.iter().all(|fit| fit.loss().is_positive_definite()) {
        let sweep = Sweep::one_pass(&frequencies, &pulses)?;
        for warning in sweep.warnings() {
            output.warn(match warning {
                SweepWarning::CoarseStep { .. } => {
                    "the frequency step is too coarse for this MDL: make it well below 1 / (2π × delay spread)"
                }
                _ => "the modes change too much between some frequencies to be tracked",
            });
        }
        for ((point, modes), track) in points.iter_mut().zip(sweep.points()).zip(sweep.tracks().outer_iter()) {
            (point.modes, point.track) = (Some(modes.clone()), Some(track.to_vec()));
        }
    } else {
        for (point, fit) in points.iter_mut().zip(&pulses).filter(|(_, fit)| fit.loss().is_positive_definite()) {
            if fit.loss().mdl_db()? > 0.1 {
                output.warn(
                    "with MDL, the delays from one frequency are approximate: sweep the frequency for exact ones",
                );
            }
            point.modes = Some(fit.approximate_modes()?);
        }
    }
    Ok(points)
}

fn unread(launch: &LabelledSet, schedule: &[usize]) -> String {
    let missing = launch.labels.iter().enumerate().filter(|(state, _)| schedule.binary_search(state).is_err());
    let missing: Vec<&String> = missing.map(|(_, label)| label).collect();
    format!("{} states have no reading {:?}", missing.len(), &missing[..missing.len().min(20)])
}

fn check_fit(fit: &Fit, rows: &[Row<'_>], point: &Point, output: &mut Output) -> Result<()> {
    if let mdsd_estimator::Noise::FromResiduals { degrees_of_freedom, .. } = fit.noise()? {
        output.warn(format!(
            "σ comes from the residuals, with {degrees_of_freedom} degrees of freedom: pass --sigma-ps if you know it"
        ));
    }
    let Some(goodness) = fit.goodness_of_fit()? else { return Ok(()) };
    if goodness.p_value().is_some_and(|p| p < 1e-3) {
        output.warn(format!("{}the residuals are too large for the given σ", point.place()));
    }
    for &(index, score) in goodness.suspects() {
        let reading = rows[index].1;
        output.warn(format!(
            "line {}: the reading of state {:?} is {score:.1} standard deviations off",
            reading.line, reading.state
        ));
    }
    Ok(())
}
