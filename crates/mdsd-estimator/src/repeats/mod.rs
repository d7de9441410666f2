//! Stage 2: a carrier's shots → each state's mean.
//!
//! A state's repeats differ by noise, drift and faults of the bench alone, since the launch makes the same error in all of
//! them. So they settle the [`drift`], its jumps, σ and the [glitches](faults) together. What they cannot fix of the drift
//! goes on as free columns.

mod drift;
mod faults;
mod levels;
mod likelihood;
mod means;
mod series;
mod shapes;
mod shared;
mod turn;
mod walk;

use std::sync::Arc;

use ndarray::Array1;

use crate::observable::Observable;
use crate::table::{Shots, Table, Timeline};
use crate::uncertainty::FALSE_ALARMS;
use crate::{Result, parallel};
use drift::MODEST_SIGMA_FACTOR;
pub(crate) use drift::{FittedDrift, SharedError};
use faults::Findings;
pub(crate) use faults::Suspect;
pub(crate) use means::Means;
use series::{Series, Steadied};
pub(crate) use turn::TurnSigns;

/// One observable at one carrier.
pub(crate) struct Averaged {
    pub means: Means,
    /// Each reading less the drift and its state's mean. It is NaN if the reading is not used.
    pub misses: Array1<f64>,
    /// By their readings.
    pub suspects: Vec<Suspect>,
    pub jumps: Vec<RemovedJump>,
    /// `None` without several monitors.
    pub turn: Option<TurnSigns>,
    findings: Findings,
}

#[derive(Clone, Copy)]
pub(crate) struct RemovedJump {
    /// The first one that is surely past it.
    pub reading: usize,
    /// In ps, or of the power's logarithm.
    pub step: f64,
}

/// One carrier's.
pub(crate) struct Repeats {
    pub delays: Option<Averaged>,
    pub powers: Option<Averaged>,
    pub timeline: Option<Arc<Timeline>>,
}

/// All the carriers'.
pub(crate) struct AllRepeats {
    pub carriers: Vec<Repeats>,
    /// If the carriers were read at the same times and have one drift, the factor by which its fast part raises the
    /// variance of a mean over them.
    pub shared_drift: Option<f64>,
}

impl AllRepeats {
    pub fn of(table: &Table<'_>) -> Result<Self> {
        let level = FALSE_ALARMS / table.carriers.len() as f64;
        let of_carrier = |carrier| {
            let shots = table.shots(carrier);
            let averaged = |observable| {
                let Some(series) = Series::new(&shots, observable) else { return Ok(None) };
                let (findings, steadied) = series.screened(level, table.measurement.keeps_outliers)?;
                Result::Ok(Some(series.averaged(findings, steadied)))
            };
            let mut both = parallel::try_map([Observable::Delay, Observable::Power], averaged)?;
            Result::Ok(Repeats { delays: both[0].take(), powers: both[1].take(), timeline: shots.timeline.clone() })
        };
        let mut carriers = parallel::try_map(&table.carriers, of_carrier)?;
        let of_delays = shared::share_drift(table, &mut carriers, Observable::Delay)?;
        let of_powers = shared::share_drift(table, &mut carriers, Observable::Power)?;
        Ok(Self { carriers, shared_drift: of_delays.into_iter().chain(of_powers).reduce(f64::max) })
    }
}

impl Repeats {
    fn of(&mut self, observable: Observable) -> &mut Option<Averaged> {
        if observable == Observable::Delay { &mut self.delays } else { &mut self.powers }
    }
}

impl Shots {
    /// With every reading taken as it is. `None` if this observable was not read.
    pub fn plainly_averaged(&self, observable: Observable) -> Result<Option<Averaged>> {
        let Some(series) = Series::new(self, observable) else { return Ok(None) };
        let steadied = series.steadied(&[], None)?;
        Ok(Some(series.averaged(Findings::default(), steadied)))
    }

    /// Whether a smooth drift over their timeline makes these readings fit their σ.
    pub fn fit_with_a_drift(&self, observable: Observable) -> Result<bool> {
        let Some(series) = Series::new(self, observable) else { return Ok(false) };
        let Steadied { drift, squares, repeats, .. } = series.steadied(&[], None)?;
        let is_modest = |drift: FittedDrift| {
            drift.largest_sigma_factor() < MODEST_SIGMA_FACTOR
                && (f64::EPSILON..0.5 * repeats as f64).contains(&drift.parameters)
        };
        Ok(drift.is_some_and(is_modest) && squares.chance() > FALSE_ALARMS)
    }
}
