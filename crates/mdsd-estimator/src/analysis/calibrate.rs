//! A sweep as the detectors of a calibration: each carrier's power, and its power × delay.

use ndarray::{Array1, Array2};
use stokes_core::message::Explain;

use crate::calibration::{CalibrationFit, Detectors, check_set, detectors_needed};
use crate::repeats::{AllRepeats, Means, Repeats};
use crate::results::ErrorSource;
use crate::table::Table;
use crate::{Error, Measurement, Point, Result, Results};

/// One detector's reading of each state of the set, and the stated variance of a typical one.
type Detector = (Array1<f64>, f64);

impl Measurement {
    /// Finds the states that were really launched, from this sweep and from any back-to-back run.
    ///
    /// The set needs [copies](crate::LaunchSet::with_copies), and the fiber must change over the band: it holds about
    /// 2 × band × delay spread independent detectors, and two copies need 5N. Drift is removed first, and shots may be lost.
    ///
    /// # Errors
    /// Those of [`analyze`](Self::analyze) for the columns, and of [`CalibrationFit::of_detectors`] for the set;
    /// [`Error::Columns`] without powers.
    pub fn calibrate(&self) -> Result<CalibrationFit> {
        self.calibrate_with_progress(|_, _| {})
    }

    /// The same for a large set. `progress` gets how many steps are done, and about how many there are.
    ///
    /// # Errors
    /// As [`calibrate`](Self::calibrate).
    pub fn calibrate_with_progress(&self, progress: impl Fn(usize, usize)) -> Result<CalibrationFit> {
        check_set(&self.set)?;
        let table = Table::new(self)?;
        if self.columns.powers.is_none() {
            return Err(Error::columns(
                "a calibration needs powers, since a delay is linear in the state only times its power",
            ));
        }
        let mut all = detectors_of(&table)?;
        if let Some(run) = self.back_to_back.as_deref() {
            let of_run = || detectors_of(&Table::new(&self.companion_in_all_states(run)?)?);
            all.extend(of_run().map_err(|cause| Error::InBackToBack { cause: Box::new(cause) })?);
        }
        let detectors = Detectors {
            readings: Array2::from_shape_fn((self.set.shots(), all.len()), |(state, own)| all[own].0[state]),
            stated: all.iter().map(|own| own.1).collect(),
            has_dark_level: false,
        };
        let fit = CalibrationFit::new(&self.set, &detectors, &progress)?;
        let labels = (0..self.set.shots()).map(|state| self.label_of(state));
        Ok(fit.with_labels(labels).after(table.warnings.iter().map(Explain::message)))
    }

    /// Whether the launch limits these results of it, and its own sweep could calibrate that.
    pub(super) fn could_calibrate(&self, results: &Results) -> bool {
        let (points, middle) = (results.points(), results.middle());
        let ends = [&points[0], &points[points.len() - 1]].map(|point| Point::frequency_thz(point).unwrap_or(0.0));
        let held = (2.0 * (ends[1] - ends[0]) * middle.delay_spread_ps().estimate().unwrap_or(0.0))
            .min(2.0 * points.len() as f64);
        let distinct =
            || self.set.first_occurrences().into_iter().enumerate().filter(|(state, first)| state == first).count();
        self.remaining.is_none()
            && self.calibration.is_none()
            && middle.loss().is_some()
            && middle.error_budget().is_some_and(|budget| budget.largest() == ErrorSource::Launch)
            && check_set(&self.set).is_ok()
            && detectors_needed(distinct(), self.set.modes()).is_some_and(|needed| held >= needed as f64)
    }
}

fn detectors_of(table: &Table<'_>) -> Result<Vec<Detector>> {
    let read = |means: &Means| -> Detector {
        let value = |&state: &usize| if means.is_read(state) { means.values[state] } else { f64::NAN };
        let variances = Array1::from_iter(means.variances.iter().copied().filter(|&variance| variance > 0.0));
        (
            table.states.of_index.iter().map(value).collect(),
            variances.mean().filter(|_| means.is_sigma_given).unwrap_or(0.0),
        )
    };
    let mean = |values: Array1<f64>| {
        Array1::from_iter(values.into_iter().filter(|value| !value.is_nan())).mean().unwrap_or(0.0)
    };
    let mut all = Vec::new();
    for Repeats { delays, powers, .. } in AllRepeats::of(table)?.carriers {
        let Some((powers, of_powers)) = powers.map(|own| read(&own.means)) else { continue };
        if let Some((delays, of_delays)) = delays.map(|own| read(&own.means)) {
            let delays = &delays - mean(delays.clone());
            let of_products = of_delays * mean(powers.pow2()) + of_powers * mean(delays.pow2());
            all.push((delays * &powers, if of_delays > 0.0 { of_products } else { 0.0 }));
        }
        all.push((powers, of_powers));
    }
    Ok(all)
}
