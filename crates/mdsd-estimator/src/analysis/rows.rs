//! What one carrier's fits say of each of its rows: the residuals and the drift.

use ndarray::{Array1, Axis};

use super::carrier::Estimated;
use crate::observable::Observable;
use crate::repeats::Averaged;
use crate::results::{Drift, DriftStatus, Movement, Visits};
use crate::solve::Solved;

pub(super) struct Rows {
    /// Those that gave a delay or a power.
    pub used: Vec<usize>,
    /// Of their delays and of their powers. A value that was not used has NaN.
    pub residuals: [Option<Array1<f64>>; 2],
    pub drift: Drift,
    /// The fitted readings beyond the unknowns.
    pub spare: usize,
}

impl Estimated<'_> {
    /// The readings and the fit of the delays, and those of the powers.
    fn both(&self) -> [Option<(&Averaged, &Solved)>; 2] {
        let [delays, powers] = self.carrier.averaged();
        [delays.zip(self.solution.delays.as_deref()), powers.zip(self.solution.powers.as_deref())]
    }

    pub fn rows(&self) -> Rows {
        let (carrier, design) = (&self.carrier, &self.carrier.design);
        let states = Vec::from_iter(carrier.rows.iter().map(|&row| carrier.analysis.table.state_of(row)));
        let residuals = self.both().map(|own| {
            own.map(|(averaged, solved)| {
                let means = &solved.values.means;
                // What takes a reading to the value that was fitted.
                let gains = match means.observable {
                    Observable::Delay => solved.values.scales().sqrt(),
                    Observable::Power => carrier.calibration.delivered_powers(design).recip(),
                };
                let residual = |(&state, miss): (&usize, &f64)| {
                    if means.is_read(state) { miss + solved.fit.residuals[state] / gains[state] } else { f64::NAN }
                };
                Array1::from_iter(states.iter().zip(&averaged.misses).map(residual))
            })
        });
        let is_used = |residuals: &Array1<f64>, reading: usize| !residuals[reading].is_nan();
        let readings = Vec::from_iter(
            (0..states.len()).filter(|&reading| residuals.iter().flatten().any(|own| is_used(own, reading))),
        );
        let first = residuals.iter().flatten().next().expect("a carrier has delays or powers");
        let fitted =
            (0..states.len()).filter(|&reading| is_used(first, reading) && design.even[states[reading]] > 0.0).count();
        let spare = fitted.saturating_sub(design.partition.unknowns());
        Rows {
            used: readings.iter().map(|&reading| carrier.rows[reading]).collect(),
            residuals: residuals.map(|own| own.map(|own| own.select(Axis(0), &readings))),
            drift: self.drift(&readings, spare),
            spare,
        }
    }

    /// At these readings. Its status is that of the delays, if there are any.
    fn drift(&self, readings: &[usize], spare: usize) -> Drift {
        let (measurement, timeline) = (self.carrier.measurement, self.carrier.repeats.timeline.as_deref());
        let [delays_ps, log_powers] = self.both().map(|own| {
            let (Averaged { means, .. }, solved) = own?;
            means.drift.as_ref()?.with_sizes(&solved.fit.sizes, means.observable == Observable::Power)
        });
        let power_factors = log_powers.map(|own| own.exp());
        let either = self.solution.either();
        let status = if either.values.means.drift.as_ref().is_some_and(|drift| drift.is_revealed(&either.fit.sizes)) {
            DriftStatus::Removed
        } else if !measurement.fits_drift {
            DriftStatus::NotSought
        } else if measurement.columns.times.is_some() || spare == 0 {
            DriftStatus::Hidden
        } else {
            DriftStatus::NoTimes
        };
        let timeline = timeline.filter(|_| measurement.columns.times.is_some());
        let range = |values: &Option<Array1<f64>>| Some(timeline?.widest_range(values.as_ref()?.as_slice()?));
        let at_readings = |values: &Option<Array1<f64>>| values.as_ref().map(|all| all.select(Axis(0), readings));
        let jumps = self.carrier.repeats.delays.as_ref().map_or(&[][..], |delays| &delays.jumps);
        Drift {
            movement: Movement {
                delay_ps: range(&delays_ps),
                power_share: range(&power_factors),
                has_steps: timeline.is_some_and(|timeline| timeline.stretches.len() > 1),
            },
            visits: timeline
                .map(|timeline| Visits::new(timeline, delays_ps.as_ref(), jumps, status == DriftStatus::Removed)),
            times: timeline
                .filter(|_| delays_ps.is_some() || power_factors.is_some())
                .map(|own| own.times_of(readings).into()),
            delays_ps: at_readings(&delays_ps),
            power_factors: at_readings(&power_factors),
            status,
        }
    }
}
