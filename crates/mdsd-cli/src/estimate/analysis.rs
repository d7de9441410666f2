//! Groups the readings by frequency, and picks the method that they allow.

use std::collections::HashMap;

use anyhow::{Context, Result};
use mdsd_estimator::{Error, Estimator, EstimatorBuilder, Fit, Noise, PulseFit, Sweep};
use mdsd_io::{LabelledSet, Quantity, Readings};
use ndarray::Array2;
use rayon::prelude::*;

use super::Arguments;
use super::point::Point;
use crate::output::Output;

pub struct Measurement<'a> {
    pub arguments: &'a Arguments,
    pub launch: &'a LabelledSet,
    pub readings: &'a Readings,
    /// The state of each row of the readings.
    pub states: Vec<usize>,
}

impl Measurement<'_> {
    pub fn estimate(&self, builder: &EstimatorBuilder, output: &mut Output) -> Result<Vec<Point>> {
        let mut points = self.points();
        let (mut plans, mut pulses, mut unread) = (HashMap::new(), Vec::new(), Vec::new());
        // Neighbors that read the same states with the same noise share one estimator.
        let is_alike = |a: &Point, b: &Point| self.schedule(a) == self.schedule(b) && self.sigmas(a) == self.sigmas(b);
        for batch in points.chunk_by_mut(is_alike) {
            let (schedule, place) = (self.schedule(&batch[0]), batch[0].place());
            if !plans.contains_key(&schedule) {
                let missing = self.unread(&schedule).map(|missing| place + &missing);
                let plan = match (builder.clone().schedule(schedule.clone()).build(), &missing) {
                    (Err(error), Some(missing)) if !matches!(error, Error::Core(_)) => {
                        Err(error).context(missing.clone())?
                    }
                    (plan, _) => plan?,
                };
                unread.extend(missing);
                plans.insert(schedule.clone(), plan);
            }
            let plan = plans[&schedule].clone();
            let plan = self.sigmas(&batch[0]).iter().try_fold(plan, |plan, sigmas| plan.with_sigmas(sigmas))?;
            let plan = self.arguments.sigma_mw.iter().try_fold(plan, |plan, &sigma| plan.with_power_sigma(sigma))?;
            pulses.extend(self.fit(&plan, batch)?);
        }
        output.warn_of_some("frequencies with states that were not read", unread);
        combine(&mut points, &pulses, output)?;
        drop(pulses);
        let doubts: Vec<_> = points.par_iter_mut().map(|point| self.finish(point)).collect::<Result<_>>()?;
        if let Some(Noise::FromResiduals { degrees_of_freedom, .. }) = points[0].noise {
            output.warn(format!(
                "σ comes from the residuals, with {degrees_of_freedom} degrees of freedom: pass --sigma-ps if you know it"
            ));
        } else if points[0].noise == Some(Noise::Unknown) {
            output.warn("there are no spare readings and no σ, so there are no error bars: pass --sigma-ps");
        }
        output.warn_of_some("doubts about the fit", doubts.into_iter().flatten());
        Ok(points)
    }

    /// One for each frequency, ascending, with its rows in the order of their states.
    fn points(&self) -> Vec<Point> {
        let frequency = |row: usize| self.readings.values(Quantity::FrequencyThz).map(|values| values[row]);
        let mut rows: Vec<usize> = (0..self.readings.len()).collect();
        rows.sort_by_key(|&row| (frequency(row).map(f64::to_bits), self.states[row]));
        let groups = rows.chunk_by(|&a, &b| frequency(a) == frequency(b));
        groups
            .map(|rows| Point { frequency_thz: frequency(rows[0]), rows: rows.to_vec(), ..Point::default() })
            .collect()
    }

    fn schedule(&self, point: &Point) -> Vec<usize> {
        point.rows.iter().map(|&row| self.states[row]).collect()
    }

    fn values(&self, point: &Point, quantity: Quantity) -> Option<Vec<f64>> {
        self.readings.values(quantity).map(|values| point.rows.iter().map(|&row| values[row]).collect())
    }

    fn sigmas(&self, point: &Point) -> Option<Vec<f64>> {
        let given = self.arguments.sigma_ps.map(|sigma| vec![sigma; point.rows.len()]);
        given.or_else(|| self.values(point, Quantity::SigmaPs))
    }

    fn unread(&self, schedule: &[usize]) -> Option<String> {
        const SHOWN: usize = 50;
        let missing =
            self.launch.labels().iter().enumerate().filter(|(state, _)| schedule.binary_search(state).is_err());
        let missing: Vec<String> = missing.map(|(_, label)| format!("{label:?}")).collect();
        let (count, total) = (missing.len(), self.launch.labels().len());
        let (shown, rest) = (missing[..count.min(SHOWN)].join(", "), if count > SHOWN { ", …" } else { "" });
        (count > 0).then(|| format!("{count} of the {total} states have no reading ({shown}{rest})"))
    }

    /// Fits each point. Delays with powers still need their neighbors, so those fits are returned.
    fn fit(&self, plan: &Estimator, batch: &mut [Point]) -> Result<Vec<PulseFit>> {
        let table = |quantity| {
            let shape = (batch.len(), plan.reading_count());
            self.readings
                .values(quantity)
                .map(|values| Array2::from_shape_fn(shape, |(k, at)| values[batch[k].rows[at]]))
        };
        match (table(Quantity::DelayPs), table(Quantity::PowerMw)) {
            (Some(delays), Some(powers)) => {
                let fit = |(k, point): (usize, &mut Point)| {
                    let fit = plan
                        .pulses(delays.row(k), powers.row(k))
                        .with_context(|| point.place() + "cannot fit the pulses")?;
                    (point.loss, point.delay_fit) = (Some(fit.loss().clone()), Some(fit.fit().clone()));
                    Ok(fit)
                };
                return batch.par_iter_mut().enumerate().map(fit).collect();
            }
            (Some(delays), None) => {
                batch.par_iter_mut().zip(plan.delays_batch(&delays)?).try_for_each(|(point, fit)| {
                    (point.modes, point.delay_fit) = (Some(fit.principal_modes()?), Some(fit.fit().clone()));
                    anyhow::Ok(())
                })?
            }
            (None, Some(powers)) => {
                batch.iter_mut().zip(plan.powers_batch(&powers)?).for_each(|(point, fit)| point.loss = Some(fit));
            }
            (None, None) => {}
        }
        Ok(Vec::new())
    }

    /// Computes a point's error bars, and returns the reasons to doubt it.
    fn finish(&self, point: &mut Point) -> Result<Vec<String>> {
        let mut doubts = Vec::new();
        if let Some(loss) = &point.loss {
            match loss.mdl_db() {
                Ok(mdl) => (point.mdl_db, point.mdl_std_db) = (Some(mdl), loss.mdl_std_db()?),
                Err(error) => doubts.push(format!("{}{error}", point.place())),
            }
            if point.delay_fit.is_none() || self.arguments.sigma_mw.is_some() {
                doubts.extend(self.misfits(point, loss.fit(), "power")?);
            }
        }
        if let Some(modes) = &point.modes {
            point.errors = modes.error_bars()?.cloned();
            point.subspaces = modes.subspaces()?.iter().map(|subspace| subspace.indices()).collect();
        }
        if let Some(fit) = &point.delay_fit {
            point.noise = Some(fit.noise()?);
            doubts.extend(self.misfits(point, fit, "delay")?);
        }
        Ok(doubts)
    }

    fn misfits(&self, point: &Point, fit: &Fit, quantity: &str) -> Result<Vec<String>> {
        let Some(goodness) = fit.goodness_of_fit()? else { return Ok(Vec::new()) };
        // A sweep makes many tests, and should raise no more false alarms than one frequency does.
        let tests = (self.readings.len() as f64 / point.rows.len() as f64).max(1.0);
        let too_large = goodness.p_value().filter(|&p| p < 1e-3 / tests);
        let is_lone_or_clear = tests < 2.0 || goodness.p_value().is_none() || too_large.is_some();
        let overall =
            too_large.map(|_| format!("{}the {quantity}s' residuals are too large for the given σ", point.place()));
        let suspects = goodness.suspects().iter().filter(|_| is_lone_or_clear).map(|&(index, score)| {
            let row = point.rows[index];
            let (line, state) = (self.readings.lines()[row], &self.launch.labels()[self.states[row]]);
            format!("line {line}: the {quantity} of state {state:?} is {score:.1} standard deviations off")
        });
        Ok(overall.into_iter().chain(suspects).collect())
    }
}

/// Gives the points their modes from the pulse fits, if any, and tracks the modes of a sweep.
fn combine(points: &mut [Point], pulses: &[PulseFit], output: &mut Output) -> Result<()> {
    let frequencies: Vec<f64> = points.iter().filter_map(|point| point.frequency_thz).collect();
    if pulses.len() > 1 && pulses.iter().all(|fit| fit.loss().is_positive_definite()) {
        let sweep = Sweep::one_pass(&frequencies, pulses)?;
        sweep.warnings().iter().for_each(|warning| output.warn(warning.to_string()));
        for ((point, modes), track) in points.iter_mut().zip(sweep.points()).zip(sweep.tracks().outer_iter()) {
            (point.modes, point.track) = (Some(modes.clone()), Some(track.to_vec()));
        }
        return Ok(());
    }
    for (point, fit) in points.iter_mut().zip(pulses).filter(|(_, fit)| fit.loss().is_positive_definite()) {
        if fit.loss().mdl_db()? > 0.1 {
            output.warn("with MDL, the delays from one frequency are approximate: sweep the frequency for exact ones");
        }
        point.modes = Some(fit.approximate_modes()?);
    }
    Ok(())
}
