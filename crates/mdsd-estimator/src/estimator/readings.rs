//! From an estimator and readings to fits.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, AsArray, Axis, Ix2};

use super::{DelayFit, Estimator, Fit, LossFit};
use crate::error::{Range, check_length};
use crate::observable::Observable;
use crate::solver::Plan;
use crate::states::{IndependentFit, Values};
use crate::table::converter::Calibration;
use crate::table::{Column, Shots};
use crate::{Method, Result, parallel};

impl Estimator {
    /// Estimates the group-delay operator T of a fiber without MDL, from delays ⟨s|T|s⟩.
    ///
    /// # Errors
    /// [`Length`](crate::Error::Length), or [`Value`](crate::Error::Value) for a reading that is not
    /// finite: to leave a reading out, use [`EstimatorBuilder::schedule`](crate::EstimatorBuilder::schedule).
    /// [`NoConvergence`](crate::Error::NoConvergence), or [`Core`](crate::Error::Core) if memory runs out.
    pub fn delays<'a>(&self, delays: impl AsArray<'a, f64>) -> Result<DelayFit> {
        Ok(self.delays_batch(delays.into().insert_axis(Axis(0)))?.remove(0))
    }

    /// [`delays`](Self::delays) for each row, for example one row for each frequency.
    ///
    /// # Errors
    /// As [`delays`](Self::delays).
    pub fn delays_batch<'a>(&self, delays: impl AsArray<'a, f64, Ix2>) -> Result<Vec<DelayFit>> {
        let delays = delays.into();
        Range::Measured.check_all("delay", delays)?;
        self.fits(Observable::Delay, delays, |first, misses| {
            Fit::new(self, [Some(&first), None], misses).map(DelayFit::new)
        })
    }

    /// Estimates W = H†H from linear powers, or pulse energies, ⟨s|W|s⟩, at any common scale.
    ///
    /// # Errors
    /// As [`delays`](Self::delays), or [`Value`](crate::Error::Value) for a negative power.
    pub fn powers<'a>(&self, powers: impl AsArray<'a, f64>) -> Result<LossFit> {
        Ok(self.powers_batch(powers.into().insert_axis(Axis(0)))?.remove(0))
    }

    /// [`powers`](Self::powers) for each row.
    ///
    /// # Errors
    /// As [`powers`](Self::powers).
    pub fn powers_batch<'a>(&self, powers: impl AsArray<'a, f64, Ix2>) -> Result<Vec<LossFit>> {
        let powers = powers.into();
        Range::MeasuredPower.check_all("power", powers)?;
        self.fits(Observable::Power, powers, |first, misses| {
            LossFit::new(Fit::new(self, [None, Some(&first)], misses)?)
        })
    }

    /// What is `made` of each row's fit, and of its readings' misses of their states' means.
    pub(super) fn fits<T: Send>(
        &self,
        observable: Observable,
        readings: ArrayView2<'_, f64>,
        made: impl Fn(IndependentFit, Array1<f64>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        check_length("readings", self.reading_count(), readings.ncols())?;
        let Some(first) = readings.outer_iter().next() else { return Ok(Vec::new()) };
        let weights = self.values(observable, first, None)?.0.weights(&self.design);
        let plan = self.design.plan(&weights, Method::LeastSquares)?;
        let fit_rows = |rows: ArrayView2<'_, f64>| {
            let all = rows.outer_iter().map(|row| self.values(observable, row, None)).collect::<Result<Vec<_>>>()?;
            let mut means = Array2::zeros((all.len(), self.design.states()));
            means.outer_iter_mut().zip(&all).for_each(|(mut row, own)| row.assign(&own.0.means.values));
            let of_row = |((values, misses), fit): ((Values, _), _)| {
                made(IndependentFit::new(values, weights.clone(), fit), misses)
            };
            all.into_iter().zip(plan.fits(means.view(), &[])?).map(of_row).collect::<Result<Vec<T>>>()
        };
        Ok(parallel::try_map(readings.axis_chunks_iter(Axis(0), plan.rows_at_once()), fit_rows)?
            .into_iter()
            .flatten()
            .collect())
    }

    /// Each state's value, and each reading less its state's mean. Delays may come with their `powers` and the fit of those.
    pub(super) fn values(
        &self,
        observable: Observable,
        readings: ArrayView1<'_, f64>,
        powers: Option<(ArrayView1<'_, f64>, &IndependentFit)>,
    ) -> Result<(Values, Array1<f64>)> {
        let column = |observable: Observable, values: ArrayView1<'_, f64>| Column {
            sigmas: self.sigmas[observable as usize].as_deref().cloned(),
            values: values.to_owned(),
            observable,
        };
        let mut columns = [None, powers.map(|own| column(Observable::Power, own.0))];
        columns[observable as usize] = Some(column(observable, readings));
        let ([of_delays, of_powers], design) = (columns, &self.design);
        let (states, state_count, unknowns) = (self.schedule.clone(), design.states(), design.partition.unknowns());
        let shots = Shots { states, state_count, unknowns, delays: of_delays, powers: of_powers, timeline: None };
        let averaged = shots.plainly_averaged(observable)?.expect("it has this column");
        let values = match observable {
            Observable::Delay => {
                Values::of_delays(design, &Calibration::default(), averaged.means, powers.map(|own| own.1))?
            }
            Observable::Power => Values::of_powers(design, &Calibration::default(), averaged.means),
        };
        Ok((values, averaged.misses))
    }

    /// The plan of an observable, and the variance of each state's mean under its σ.
    pub(super) fn plan(&self, observable: Observable) -> Result<(Plan, Array1<f64>)> {
        // Readings that differ, so that a σ which is not given has a scale.
        let (values, _) = self.values(observable, Array1::range(0.0, self.reading_count() as f64, 1.0).view(), None)?;
        Ok((self.design.plan(&values.weights(&self.design), self.design.method)?, values.means.variances))
    }
}
