//! What becomes of a file's blank cells, which arrive here as NaN.

use stokes_core::message::Explain;

use super::{Quantity, Readings};
use crate::Result;
use crate::error::{fault, malformed};
use crate::remark::Remark;

/// The other columns that a reading cannot be used without, where the file has them.
fn companions(measured: Quantity) -> &'static [Quantity] {
    use Quantity::{FrequencyThz, LaunchedMw, SigmaMw, SigmaPs, Step, TimeS};
    if measured == Quantity::PowerMw {
        &[FrequencyThz, Step, TimeS, SigmaMw, LaunchedMw]
    } else {
        &[FrequencyThz, Step, TimeS, SigmaPs]
    }
}

impl Readings {
    fn is_blank(&self, row: usize, quantity: Quantity) -> bool {
        self.values(quantity).is_some_and(|values| values[row].is_nan())
    }

    /// Sorts the rows into complete ones, ones that keep one of two readings, and ones that are lost.
    pub(crate) fn settle_blanks(mut self) -> Result<Self> {
        let measured = self.measured();
        let is_complete = |&row: &usize| measured.iter().all(|&quantity| !self.is_blank(row, quantity));
        let (complete, incomplete): (Vec<usize>, Vec<usize>) = (0..self.len()).partition(is_complete);
        self.require_whole_columns(&complete)?;

        let can_use = |row: usize, quantity: Quantity| {
            !self.is_blank(row, quantity) && companions(quantity).iter().all(|&other| !self.is_blank(row, other))
        };
        let (partial, lost): (Vec<usize>, Vec<usize>) =
            incomplete.iter().partition(|&&row| measured.iter().any(|&quantity| can_use(row, quantity)));
        if measured.is_empty() || lost.len() == self.len() {
            return Err(malformed("the file has a header but no complete reading"));
        }
        if incomplete.is_empty() {
            return Ok(self);
        }
        let mut readings = self.without(&incomplete)?;
        if !partial.is_empty() {
            readings.with_blanks = Some(Box::new(self.without(&lost)?));
        }
        Ok(readings)
    }

    /// A gap in a σ of the delay or in the frequency is an error. Any other column with one is left out.
    fn require_whole_columns(&mut self, rows: &[usize]) -> Result<()> {
        for quantity in Quantity::ALL {
            let Some(&row) = rows.iter().find(|&&row| self.is_blank(row, quantity)) else { continue };
            let name = quantity.header();
            // The state tells which of a folder's files the line is in.
            let cause = format!("{name} is blank for state {:?}", self.states.label(row));
            let error = self.states.error_in(row, fault(cause, "give it in every row, or remove the column"));
            if quantity.is_essential() {
                return Err(error);
            }
            self.remarks.push(Remark::FaultyColumn { name: name.to_owned(), fault: error.message() });
            self.columns[quantity as usize] = None;
        }
        Ok(())
    }

    /// A copy that lacks the rows `dropped`, which are in order, and says so.
    fn without(&self, dropped: &[usize]) -> Result<Self> {
        fn pick<T: Copy>(column: &Option<Vec<T>>, rows: &[usize]) -> Option<Vec<T>> {
            column.as_ref().map(|values| rows.iter().map(|&row| values[row]).collect())
        }
        let kept: Vec<usize> = (0..self.len()).filter(|row| dropped.binary_search(row).is_err()).collect();
        let mut remarks = self.remarks.clone();
        if !dropped.is_empty() {
            let lines = dropped.iter().map(|&row| self.lines()[row]).collect();
            let states = dropped.iter().map(|&row| self.states.label(row).to_owned()).collect();
            remarks.push(Remark::BlankRows { lines, states });
        }
        Ok(Self {
            states: self.states.select(&kept)?,
            columns: self.columns.each_ref().map(|column| pick(column, &kept)),
            fingerprints: pick(&self.fingerprints, &kept),
            remarks,
            with_blanks: None,
            response: None,
        })
    }
}
