//! One carrier's way through stages 3 and 4.

use std::sync::Arc;

use super::Analysis;
use crate::place::Place;
use crate::repeats::{Averaged, Repeats};
use crate::solve::Solution;
use crate::solver::Design;
use crate::states::{Given, IndependentFit};
use crate::table::converter::Calibration;
use crate::table::{Measurement, Shape};
use crate::uncertainty::{FALSE_ALARMS, UnreadLoss};
use crate::{Error, Method, Result, Warning, WarningKind};

/// What its stages start from.
#[derive(Clone)]
pub(super) struct Carrier<'a> {
    pub analysis: &'a Analysis<'a>,
    pub measurement: &'a Measurement,
    pub index: usize,
    pub frequency_thz: Option<f64>,
    /// The measurement's row of each reading.
    pub rows: &'a [usize],
    pub repeats: &'a Repeats,
    pub calibration: &'a Calibration,
    pub design: Arc<Design>,
}

/// What they give.
pub(super) struct Estimated<'a> {
    pub carrier: Carrier<'a>,
    /// Of the delays and of the powers.
    pub fits: [Option<IndependentFit>; 2],
    pub solution: Arc<Solution>,
}

impl Analysis<'_> {
    pub(super) fn carrier<'a>(&'a self, index: usize, repeats: &'a Repeats) -> Result<Carrier<'a>> {
        let own = &self.table.carriers[index];
        let calibration = self.calibrations[index].as_deref().map_err(|error| error.clone().at(own.place()))?;
        let design = self
            .table
            .design(calibration)
            .map_err(|error| if lacks_states(&error) { error.at(own.place()) } else { error })?;
        Ok(Carrier {
            analysis: self,
            measurement: &self.table.measurement,
            frequency_thz: own.frequency_thz,
            rows: &own.rows,
            repeats,
            index,
            calibration,
            design,
        })
    }

    /// Plans what the carriers share before their threads start, each of which would do it for itself. A failure comes again there.
    pub(super) fn plan_ahead(&self, first: &Repeats) {
        if let Some(Carrier { design, .. }) = self.carrier(0, first).ok().filter(|_| self.table.carriers.len() > 1) {
            let mut weights = design.even.clone();
            weights.iter_mut().skip(design.independent).for_each(|weight| *weight = 0.0);
            _ = design.plan(&weights, Method::LeastSquares);
        }
    }
}

/// Whether the readings' states do not determine the fiber.
fn lacks_states(error: &Error) -> bool {
    use Error::*;
    matches!(error, TooFewStates { .. } | RankDeficient { .. } | References { .. } | InGroup { .. })
}

impl<'a> Carrier<'a> {
    pub fn place(&self) -> Place {
        Place::carrier(self.frequency_thz)
    }

    pub fn warning(&self, kind: WarningKind) -> Warning {
        kind.at(self.place())
    }

    /// Those of the delays and of the powers.
    pub fn averaged(&self) -> [Option<&'a Averaged>; 2] {
        [self.repeats.delays.as_ref(), self.repeats.powers.as_ref()]
    }

    /// It is none where powers are read.
    pub fn unread_loss(&self) -> UnreadLoss {
        UnreadLoss::up_to(if self.repeats.powers.is_some() { 0.0 } else { self.analysis.most_mdl_db })
    }

    /// Zero unless the fit is by groups, as the gates were.
    pub fn gate_weight(&self) -> f64 {
        self.measurement
            .shape_of(Shape::GateWeight, self.rows)
            .mean()
            .filter(|_| !self.design.partition.is_whole())
            .unwrap_or(0.0)
    }

    pub fn has_turn(&self) -> bool {
        let of_delays = self.repeats.delays.as_ref().and_then(|delays| delays.turn);
        self.analysis.turn.chance < FALSE_ALARMS
            || of_delays.is_some_and(|signs| signs.chance < self.analysis.false_alarms)
    }

    fn given(&self) -> Given<'_> {
        let apparent = self.design.partition.sizes.iter().map(|&size| self.unread_loss().apparent_infidelity(size));
        Given {
            design: &self.design,
            calibration: self.calibration,
            remaining: self.measurement.remaining.as_deref(),
            gate_weight: self.gate_weight(),
            stated_infidelity: self.measurement.stated_fidelity.map(|fidelity| 1.0 - fidelity),
            apparent_infidelity: apparent.fold(0.0, f64::max),
            has_turn: self.has_turn(),
            keeps_outliers: self.measurement.keeps_outliers,
            false_alarms: self.analysis.false_alarms,
        }
    }

    /// The labels of those of the first `count` states that are `unread`.
    pub fn labels(&self, count: usize, unread: impl Fn(usize) -> bool) -> Vec<String> {
        let states = &self.analysis.table.states;
        let unread = (0..count).filter(|&state| unread(state) && states.is_distinct(state));
        unread.map(|state| self.measurement.label_of(states.indices[state])).collect()
    }

    fn with_unread(&self, cause: Error, averaged: &Averaged) -> Error {
        let total = self.design.independent;
        let labels = self.labels(total, |state| !averaged.means.is_read(state));
        if labels.is_empty() || !lacks_states(&cause) {
            cause
        } else {
            Error::UnreadStates { labels, total, cause: Box::new(cause) }
        }
    }

    /// `None` if no powers are used.
    pub fn fit_powers(&self) -> Result<Option<IndependentFit>> {
        let fit = |own: &Averaged| self.given().fit_powers(&own.means).map_err(|cause| self.with_unread(cause, own));
        self.repeats.powers.as_ref().map(fit).transpose()
    }

    pub fn estimated(&self) -> Result<Estimated<'a>> {
        let (given, powers) = (self.given(), self.fit_powers()?);
        if let Some(value) = self
            .repeats
            .delays
            .as_ref()
            .and(powers.as_ref())
            .map(|own| own.fit.operator.mean())
            .filter(|&mean| mean <= 0.0)
        {
            return Err(Error::Parameter { name: "the mean power", value, requirement: "positive beside delays" });
        }
        let fit = |own: &Averaged| {
            given.fit_delays(&own.means, powers.as_ref()).map_err(|cause| self.with_unread(cause, own))
        };
        let delays = self.repeats.delays.as_ref().map(fit).transpose()?;
        let mut fits = [delays, powers];
        let launch = given.launch(&mut fits)?;
        let either =
            self.repeats.delays.as_ref().or(self.repeats.powers.as_ref()).expect("a carrier has delays or powers");
        let solution = Solution::new(fits.each_ref().map(Option::as_ref), launch, given.false_alarms);
        Ok(Estimated {
            carrier: self.clone(),
            solution: Arc::new(solution.map_err(|cause| self.with_unread(cause, either))?),
            fits,
        })
    }
}
