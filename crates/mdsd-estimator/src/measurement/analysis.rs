//! Fits each carrier by the method that its readings allow.

use std::collections::HashMap;

use ndarray::Array1;
use rayon::prelude::*;

use super::carriers::Carrier;
use super::columns::select;
use super::{Loss, Measurement, Observable, Point, Results, Warning, WarningKind};
use crate::{Error, Estimator, Fit, LossFit, Noise, PrincipalModes, PulseFit, Result, Sweep};

/// Below this MDL, the delays from one frequency are as good as exact.
const NEGLIGIBLE_MDL_DB: f64 = 0.1;

#[derive(Default)]
struct Fits {
    delays: Option<Fit>,
    loss: Option<LossFit>,
    pulses: Option<PulseFit>,
    modes: Option<PrincipalModes>,
    tracks: Option<Vec<usize>>,
}

pub(super) fn analyze(measurement: &Measurement) -> Result<Results> {
    let note = |text: &String| WarningKind::Note { text: text.clone() }.everywhere();
    let mut warnings: Vec<Warning> = measurement.notes.iter().map(note).collect();
    let carriers = measurement.carriers();
    let estimators = measurement.estimators(&carriers)?;
    let fit = |(carrier, estimator): (&Carrier, &Estimator)| {
        measurement.fit(carrier, estimator).map_err(|error| error.at(carrier.place()))
    };
    let mut fits: Vec<Fits> = carriers.par_iter().zip(&estimators).map(fit).collect::<Result<_>>()?;
    combine(&carriers, &mut fits, &mut warnings)?;
    let points: Vec<Point> =
        carriers.par_iter().zip(fits).map(|(carrier, fits)| measurement.point(carrier, fits)).collect::<Result<_>>()?;
    match points[0].delay_noise {
        Some(Noise::FromResiduals { degrees_of_freedom, .. }) => {
            warnings.push(WarningKind::SigmaFromResiduals { degrees_of_freedom }.everywhere());
        }
        Some(Noise::Unknown) => warnings.push(WarningKind::NoErrorBars.everywhere()),
        _ => {}
    }
    Ok(Results::new(points, warnings))
}

fn combine(carriers: &[Carrier], fits: &mut [Fits], warnings: &mut Vec<Warning>) -> Result<()> {
    let frequencies: Vec<f64> = carriers.iter().filter_map(|carrier| carrier.frequency_thz).collect();
    let pulses: Vec<PulseFit> = fits.iter_mut().filter_map(|fits| fits.pulses.take()).collect();
    let mut warn = |kind: WarningKind| {
        let warning = kind.everywhere();
        if warnings.iter().all(|earlier| earlier.to_string() != warning.to_string()) {
            warnings.push(warning);
        }
    };
    if pulses.len() > 1 && pulses.iter().all(|fit| fit.loss().is_positive_definite()) {
        let sweep = Sweep::one_pass(&frequencies, &pulses)?;
        sweep.warnings().into_iter().for_each(|warning| warn(WarningKind::Sweep(warning)));
        for ((fits, modes), tracks) in fits.iter_mut().zip(sweep.points()).zip(sweep.tracks().outer_iter()) {
            fits.modes = Some(modes.clone());
            fits.tracks = Some(tracks.to_vec());
        }
        return Ok(());
    }
    for (fits, pulses) in fits.iter_mut().zip(pulses).filter(|(_, fit)| fit.loss().is_positive_definite()) {
        if pulses.loss().mdl_db()? > NEGLIGIBLE_MDL_DB {
            warn(WarningKind::ApproximateDelays);
        }
        fits.modes = Some(pulses.approximate_modes()?);
    }
    Ok(())
}

impl Measurement {
    /// One for each carrier. Carriers that read the same states share a plan.
    fn estimators(&self, carriers: &[Carrier]) -> Result<Vec<Estimator>> {
        let mut builder = Estimator::builder(&self.set).method(self.method);
        if let Some(converter) = &self.converter {
            builder = builder.converter(converter);
        }
        let mut planned: HashMap<Vec<usize>, Estimator> = HashMap::new();
        let mut estimators = Vec::new();
        for carrier in carriers {
            let schedule = select(&self.columns.states, &carrier.rows);
            if !planned.contains_key(&schedule) {
                let estimator = builder.clone().schedule(schedule.clone()).build();
                planned.insert(schedule.clone(), estimator.map_err(|error| self.explain(error, carrier))?);
            }
            estimators.push(planned[&schedule].clone());
        }
        Ok(estimators)
    }

    fn explain(&self, error: Error, carrier: &Carrier) -> Error {
        let labels = self.unread(carrier);
        match error {
            Error::Core(_) => error,
            _ if labels.is_empty() => error.at(carrier.place()),
            _ => Error::UnreadStates { labels, total: self.set.shots(), cause: Box::new(error) }.at(carrier.place()),
        }
    }

    fn unread(&self, carrier: &Carrier) -> Vec<String> {
        let schedule = select(&self.columns.states, &carrier.rows);
        let unread = (0..self.set.shots()).filter(|state| schedule.binary_search(state).is_err());
        unread.map(|state| self.label_of(state)).collect()
    }

    fn fit(&self, carrier: &Carrier, estimator: &Estimator) -> Result<Fits> {
        let mut estimator = estimator.clone();
        if let Some(sigma) = &self.columns.delay_sigma {
            estimator = estimator.with_sigmas(&sigma.of_rows(&carrier.rows))?;
        }
        if let Some(sigma) = &self.columns.power_sigma {
            estimator = estimator.with_power_sigmas(&sigma.of_rows(&carrier.rows))?;
        }
        let values = |column: &Option<Vec<f64>>| column.as_ref().map(|column| select(column, &carrier.rows));
        let mut fits = Fits::default();
        match (values(&self.columns.delays), values(&self.columns.powers)) {
            (Some(delays), Some(powers)) => {
                let pulses = estimator.pulses(&delays, &powers)?;
                fits.delays = Some(pulses.fit().clone());
                fits.loss = Some(pulses.loss().clone());
                fits.pulses = Some(pulses);
            }
            (Some(delays), None) => {
                let fit = estimator.delays(&delays)?;
                fits.modes = Some(fit.principal_modes()?);
                fits.delays = Some(fit.fit().clone());
            }
            (None, Some(powers)) => fits.loss = Some(estimator.powers(&powers)?),
            (None, None) => return Err(Error::NoReadings),
        }
        Ok(fits)
    }

    fn point(&self, carrier: &Carrier, fits: Fits) -> Result<Point> {
        let mut point = Point { frequency_thz: carrier.frequency_thz, tracks: fits.tracks, ..Point::default() };
        point.rows = carrier.rows.clone();
        let labels = self.unread(carrier);
        if !labels.is_empty() {
            point.warnings.push(WarningKind::UnreadStates { labels, total: self.set.shots() }.at(carrier.place()));
        }
        if let Some(loss) = &fits.loss {
            if let Err(Error::NotPositiveDefinite { smallest, largest }) = loss.mdl_db() {
                point.warnings.push(WarningKind::LossPastNoise { smallest, largest }.at(carrier.place()));
            }
            if fits.delays.is_none() || self.columns.power_sigma.is_some() {
                point.warnings.extend(self.misfits(carrier, loss.fit(), Observable::Power)?);
            }
            point.loss = Some(Loss::of(loss)?);
            point.power_residuals = Some(loss.fit().residuals().to_owned());
            point.spare_readings = loss.fit().degrees_of_freedom();
        }
        if let Some(modes) = fits.modes {
            point.error_bars = modes.error_bars()?.cloned();
            point.subspaces = modes.subspaces()?;
            point.modes = Some(modes);
        }
        if let Some(fit) = &fits.delays {
            point.delay_noise = Some(fit.noise()?);
            point.warnings.extend(self.misfits(carrier, fit, Observable::Delay)?);
            let mut residuals = fit.residuals().to_owned();
            if let Some(powers) = &self.columns.powers {
                // With powers the fit is of power × delay.
                residuals /= &Array1::from(select(powers, &carrier.rows));
            }
            point.delay_residuals = Some(residuals);
            point.spare_readings = fit.degrees_of_freedom();
        }
        Ok(point)
    }
}
