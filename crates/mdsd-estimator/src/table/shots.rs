//! One carrier's readings, as delays and as powers at one launched power.

use std::sync::Arc;

use ndarray::Array1;

use super::columns::select;
use super::{Carrier, Measurement, Table, Timeline, phases};
use crate::observable::Observable;
use crate::solver::groups::Partition;

/// Each array has an entry for each of the carrier's rows.
pub(crate) struct Shots {
    /// As indices into the table's [states](super::States), of which there are `state_count`.
    pub states: Arc<[usize]>,
    pub state_count: usize,
    pub unknowns: usize,
    /// `None` if it was not read, or in too few states while the other was not.
    pub delays: Option<Column>,
    pub powers: Option<Column>,
    /// `None` if no drift is to be fitted.
    pub timeline: Option<Arc<Timeline>>,
}

pub(crate) struct Column {
    pub observable: Observable,
    /// A blank is NaN.
    pub values: Array1<f64>,
    pub sigmas: Option<Array1<f64>>,
}

impl Table<'_> {
    pub fn shots(&self, carrier: &Carrier) -> Shots {
        let (measurement, rows) = (&*self.measurement, &carrier.rows[..]);
        let states: Arc<[usize]> = rows.iter().map(|&row| self.state_of(row)).collect();
        let is_enough = |column: &Option<Column>| {
            let mut is_read = vec![false; self.states.set.shots()];
            let read =
                column.iter().flat_map(|column| states.iter().zip(&column.values)).filter(|(_, value)| !value.is_nan());
            read.for_each(|(&state, _)| is_read[state] = true);
            is_read[..self.states.independent].iter().filter(|&&is_read| is_read).count() >= self.unknowns
        };
        let (mut delays, mut powers) = (measurement.delay_column(rows), measurement.power_column(rows));
        match [&delays, &powers].map(is_enough) {
            [true, false] => powers = None,
            [false, true] => delays = None,
            _ => {}
        }
        let has_order = measurement.columns.times.is_some() || !measurement.columns.runs.is_empty();
        let timeline = (measurement.fits_drift && has_order).then(|| Arc::new(self.timeline(rows, &states, |_| 0.0)));
        Shots { states, state_count: self.states.set.shots(), unknowns: self.unknowns, delays, powers, timeline }
    }

    /// Whether the times were logged as the readings came, however the rows were sorted since: they ascend, or nearly every
    /// state's carriers follow each other in one direction.
    pub fn is_logged_on_one_clock(&self) -> bool {
        /// By chance, a third of them would.
        const IN_ORDER: f64 = 0.9;
        let Some(times) = &self.measurement.columns.times else { return false };
        let first_times = |carrier: &Carrier| {
            let mut firsts = Array1::from_elem(self.states.set.shots(), f64::NAN);
            carrier.rows.iter().rev().for_each(|&row| firsts[self.state_of(row)] = times[row]);
            firsts
        };
        let turns = |three: &[Carrier]| {
            let [a, b, c] = [0, 1, 2].map(|index| first_times(&three[index]));
            ((&b - a) * (c - &b)).into_iter().filter(|product| !product.is_nan())
        };
        let count = |[in_order, all]: [f64; 2], product: f64| [in_order + f64::from(product > 0.0), all + 1.0];
        times.is_sorted() || {
            let [in_order, all] = self.carriers.windows(3).flat_map(turns).fold([0.0; 2], count);
            in_order > IN_ORDER * all
        }
    }

    pub fn state_of(&self, row: usize) -> usize {
        self.states.of_index[self.measurement.columns.states[row]]
    }

    /// That of these rows in these states. Without times, a row is taken to be read `otherwise`.
    pub fn timeline(&self, rows: &[usize], states: &[usize], otherwise: fn(usize) -> f64) -> Timeline {
        let columns = &self.measurement.columns;
        let time = |&row: &usize| columns.times.as_ref().map_or(otherwise(row), |times| times[row]);
        Timeline::new(
            rows.iter().map(time).collect(),
            &Vec::from_iter(rows.iter().map(|&row| columns.run_of(row))),
            states,
        )
    }
}

impl Measurement {
    pub(super) fn delays_of(&self, rows: &[usize]) -> Option<Array1<f64>> {
        let timings = select(self.timing_column()?, rows);
        Some(match self.modulation_thz {
            Some(modulation) => phases::delays(&timings, &self.clusters_of(rows), modulation),
            None => timings.into(),
        })
    }

    /// A number for each row, which is the same in the rows of one mode group and one run.
    pub(super) fn clusters_of(&self, rows: &[usize]) -> Vec<usize> {
        let groups =
            Partition::new(&self.set, self.group_sizes()).map(|partition| partition.groups).unwrap_or_default();
        let group_of = |state| groups.iter().position(|group| group.states.binary_search(state).is_ok());
        let cluster = |&row: &usize| {
            self.columns.run_of(row) * (groups.len() + 1) + group_of(&self.columns.states[row]).unwrap_or(groups.len())
        };
        rows.iter().map(cluster).collect()
    }

    fn delay_column(&self, rows: &[usize]) -> Option<Column> {
        let values = self.delays_of(rows)?;
        let sigmas = self.columns.delay_sigma.as_ref().map(|sigma| sigma.of_rows(rows, &[]).into());
        Some(Column { observable: Observable::Delay, values, sigmas })
    }

    /// As they would be at the mean launched power of the carrier's first run.
    fn power_column(&self, rows: &[usize]) -> Option<Column> {
        let powers = select(self.columns.powers.as_deref()?, rows);
        let sigmas = self.columns.power_sigma.as_ref().map(|sigma| Array1::from(sigma.of_rows(rows, &powers)));
        let mut column = Column { observable: Observable::Power, values: powers.into(), sigmas };
        if let Some(launched) = &self.columns.launched {
            let first_run = rows.iter().map(|&row| self.columns.run_of(row)).min();
            let of_first =
                rows.iter().filter(|&&row| Some(self.columns.run_of(row)) == first_run).map(|&row| launched[row]);
            let mean = Array1::from_iter(of_first.filter(|power| power.is_finite())).mean().unwrap_or(1.0);
            let factors = mean / Array1::from(select(launched, rows));
            column.values *= &factors;
            column.sigmas = column.sigmas.map(|sigmas| sigmas * &factors);
        }
        Some(column)
    }
}
