//! From an estimator and readings to fits.

use ndarray::{ArrayView2, AsArray, Axis, Ix2};

use crate::error::{Range, check_length};
use crate::estimator::solver::FULL_ACCURACY;
use crate::{DelayFit, Estimator, Fit, LossFit, Observable, Result, parallel};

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
        Ok(self.fits(Observable::Delay, delays)?.into_iter().map(DelayFit::new).collect())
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
        check_length("readings", self.reading_count(), powers.ncols())?;
        Range::MeasuredPower.check_all("power", powers)?;
        let per_launched = &powers / &*self.launched_powers;
        Range::NotNegative.check_all("power over launched power", &per_launched)?;
        parallel::try_map(self.of_powers().fits(Observable::Power, per_launched.view())?, LossFit::new)
    }

    pub(crate) fn fits(&self, observable: Observable, readings: ArrayView2<'_, f64>) -> Result<Vec<Fit>> {
        check_length("readings", self.reading_count(), readings.ncols())?;
        let fit_rows = |rows: ArrayView2<'_, f64>| {
            let estimates = self.plan.estimate(rows, FULL_ACCURACY)?;
            let parts =
                estimates.means.iter().zip(estimates.vectors.outer_iter()).zip(estimates.residuals.outer_iter());
            Ok(parts
                .map(|((&mean, vector), residuals)| {
                    Fit::new(self, observable, mean, vector.to_owned(), residuals.to_owned())
                })
                .collect())
        };
        let batches: Result<Vec<Vec<Fit>>> =
            parallel::try_map(readings.axis_chunks_iter(Axis(0), self.plan.rows_at_once()), fit_rows);
        Ok(batches?.into_iter().flatten().collect())
    }
}
