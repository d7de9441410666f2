//! Stage 1: a measurement's columns → each carrier's shots.
//!
//! It settles the carriers and their one grid, the distinct states and which of them are independent, the delays that
//! phases stand for, and what is known of the converter.

mod calibrated;
mod carriers;
mod columns;
pub(crate) mod converter;
mod interpretation;
mod join;
mod measurement;
mod own_grids;
mod phases;
mod shots;
mod states;
mod timeline;
mod timing;

use std::borrow::Cow;

use stokes_core::message::Message;

use crate::solver::groups::{check_sizes, unknowns};
use crate::{Error, Result, Warning, WarningKind};
pub(crate) use carriers::Carrier;
pub use interpretation::Interpretation;
pub use measurement::Measurement;
pub(crate) use shots::{Column, Shots};
pub(crate) use states::{States, most_chosen_states};
pub(crate) use timeline::Timeline;
pub use timing::Shape;

pub(crate) struct Table<'a> {
    /// On one grid.
    pub measurement: Cow<'a, Measurement>,
    pub states: States,
    /// By ascending frequency.
    pub carriers: Vec<Carrier>,
    /// The real numbers in the operator.
    pub unknowns: usize,
    /// Those on the whole input.
    pub warnings: Vec<Warning>,
}

impl<'a> Table<'a> {
    pub fn new(measurement: &'a Measurement) -> Result<Self> {
        measurement.check()?;
        let sizes = measurement.group_sizes();
        check_sizes(&sizes, measurement.set.modes())?;
        if measurement.columns.shapes[Shape::GateWeight as usize].is_some()
            && measurement.sets_of_runs.is_empty()
            && sizes != measurement.set.group_sizes()
        {
            return Err(Error::Groups { problem: "the pulses were timed in the gates of other groups" });
        }
        let mut found = measurement.carriers();
        let measurement = measurement.on_one_grid(&found.0)?.map_or(Cow::Borrowed(measurement), |regridded| {
            found = regridded.carriers();
            Cow::Owned(regridded)
        });
        let (carriers, joined) = found;
        let remark = |message: &Message| WarningKind::Remark { message: message.clone() }.everywhere();
        let mut warnings = Vec::from_iter(measurement.remarks.iter().map(remark));
        warnings.extend(joined.into_iter().chain(measurement.regridding.warning.clone()));
        warnings.extend(measurement.has_unused_phases().then(|| WarningKind::PhasesUnused.everywhere()));
        Ok(Self { states: States::of(&measurement)?, unknowns: unknowns(&sizes), measurement, carriers, warnings })
    }
}
