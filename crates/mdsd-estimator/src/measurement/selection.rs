//! Which of a carrier's rows and columns are used, and their values.

use std::collections::BTreeMap;

use ndarray::{Array1, s};

use super::carriers::Carrier;
use super::columns::select;
use super::{Measurement, Verdict, Warning, WarningKind, phases};
use crate::Observable;
use crate::estimator::groups::Partition;
use crate::noise::drift::Timeline;

/// A carrier with no blanks in what is used of it.
#[derive(Clone)]
pub(super) struct Selection {
    pub carrier: Carrier,
    /// The rows of later states, which are not among the carrier's until the first set has been fitted.
    pub later_rows: Vec<usize>,
    pub has_delays: bool,
    pub has_powers: bool,
    pub warnings: Vec<Warning>,
}

/// The rows that the others proved wrong, each with the warning that says so.
#[derive(Default)]
pub(super) struct LeftOut(BTreeMap<usize, Warning>);

impl LeftOut {
    /// Returns whether any of these warnings names a new one.
    pub fn add_proven<'a>(&mut self, warnings: impl Iterator<Item = &'a Warning>) -> bool {
        let before = self.0.len();
        for warning in warnings {
            if let (&WarningKind::Outlier { observable, score, verdict: Verdict::Kept }, Some(row)) =
                (warning.kind(), warning.place().row())
            {
                let kind = WarningKind::Outlier { observable, score, verdict: Verdict::LeftOut };
                self.0.entry(row).or_insert_with(|| kind.at(warning.place().clone()));
            }
        }
        self.0.len() > before
    }
}

/// Readings, and their σ if it was given.
pub(super) struct Values {
    pub readings: Array1<f64>,
    pub sigmas: Option<Array1<f64>>,
}

impl Measurement {
    /// A fit takes `needed` states.
    pub(super) fn select(&self, mut carrier: Carrier, needed: usize, left_out: &LeftOut) -> Selection {
        let outliers = carrier.rows.extract_if(.., |row| left_out.0.contains_key(row));
        let mut warnings: Vec<Warning> = outliers.map(|row| left_out.0[&row].clone()).collect();
        let delays = self.timing_column();
        let powers = self.columns.powers.as_deref();
        let rows_with = |columns: &[Option<&[f64]>]| {
            let is_read = |row: &usize| columns.iter().flatten().all(|column| !column[*row].is_nan());
            carrier.rows.iter().copied().filter(is_read).collect::<Vec<_>>()
        };
        let is_enough = |rows: &[usize]| self.distinct_states(rows.iter().copied()) >= needed;
        let mut kept = rows_with(&[delays, powers]);
        let mut unused = None;
        if kept.len() < carrier.rows.len() && delays.is_some() && powers.is_some() && !is_enough(&kept) {
            let alone = [(rows_with(&[delays]), Observable::Power), (rows_with(&[powers]), Observable::Delay)];
            if let Some((rows, other)) = alone.into_iter().find(|(rows, _)| is_enough(rows)) {
                kept = rows;
                unused = Some(other);
            }
        }
        warnings.extend(unused.map(|observable| WarningKind::TooFew { observable }.at(carrier.place())));
        if kept.len() < carrier.rows.len() {
            // Both lists are in one order.
            let mut remaining = kept.iter().peekable();
            let dropped = carrier.rows.iter().filter(|row| remaining.next_if_eq(row).is_none());
            warnings.extend(dropped.map(|&row| WarningKind::BlankRow.at(self.place_of_row(row))));
            carrier.rows = kept;
        }
        let first_rows = carrier.rows.partition_point(|&row| !self.is_of_later_state(row));
        Selection {
            later_rows: carrier.rows.split_off(first_rows),
            carrier,
            has_delays: delays.is_some() && unused != Some(Observable::Delay),
            has_powers: powers.is_some() && unused != Some(Observable::Power),
            warnings,
        }
    }

    fn is_of_later_state(&self, row: usize) -> bool {
        self.columns.states[row] >= self.first_set().shots()
    }

    pub(super) fn delays_of(&self, rows: &[usize]) -> Option<Array1<f64>> {
        let timings = select(self.timing_column()?, rows);
        Some(match self.modulation_thz {
            Some(modulation) => phases::delays(&timings, &self.groups_of(rows), modulation),
            None => timings.into(),
        })
    }

    /// Each row's mode group, from 1, or 0 if its state lies in none.
    fn groups_of(&self, rows: &[usize]) -> Vec<usize> {
        let groups =
            Partition::new(&self.set, self.group_sizes()).map(|partition| partition.groups).unwrap_or_default();
        let group_of = |state| groups.iter().position(|group| group.states.binary_search(state).is_ok());
        rows.iter().map(|&row| group_of(&self.columns.states[row]).map_or(0, |index| index + 1)).collect()
    }

    pub(super) fn delay_values(&self, selection: &Selection) -> Option<Values> {
        let rows = &selection.carrier.rows;
        let readings = self.delays_of(rows).filter(|_| selection.has_delays)?;
        Some(Values {
            readings,
            sigmas: self.columns.delay_sigma.as_ref().map(|sigma| sigma.of_rows(rows, &[]).into()),
        })
    }

    /// As they would be at the mean launched power of the carrier's first set.
    pub(super) fn power_values(&self, selection: &Selection) -> Option<Values> {
        let rows = &selection.carrier.rows;
        let powers = select(self.columns.powers.as_deref().filter(|_| selection.has_powers)?, rows);
        let sigmas = self.columns.power_sigma.as_ref().map(|sigma| Array1::from(sigma.of_rows(rows, &powers)));
        let mut values = Values { readings: powers.into(), sigmas };
        if let Some(launched) = &self.columns.launched {
            let launched = Array1::from(select(launched, rows));
            let first_rows = rows.partition_point(|&row| !self.is_of_later_state(row));
            let factors = launched.slice(s![..first_rows]).mean().unwrap_or(1.0) / launched;
            values.readings *= &factors;
            values.sigmas = values.sigmas.map(|sigmas| sigmas * &factors);
        }
        Some(values)
    }

    /// `None` if no drift is to be fitted.
    pub(super) fn timeline(&self, carrier: &Carrier) -> Option<Timeline> {
        let times = select(self.columns.times.as_ref().filter(|_| self.fits_drift)?, &carrier.rows);
        Some(Timeline::new(times, &self.columns.restarts, &select(&self.columns.states, &carrier.rows)))
    }
}
