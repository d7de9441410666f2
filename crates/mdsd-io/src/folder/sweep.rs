//! A sweep that was saved state by state: as a folder with a table for each state, or as arrays with a row for each.

use std::path::Path;

use rayon::prelude::*;
use stokes_core::message::Remedy;

use super::{Matching, TraceFiles};
use crate::error::malformed;
use crate::file::load::{load, load_table};
use crate::readings::{Arrays, find_scan_header, read_scan, read_table};
use crate::text::Text;
use crate::{FileKind, Quantity, Readings, Result, TraceReader};

impl Matching {
    /// Loads readings in any of their forms.
    ///
    /// - A table, as text or a workbook, names each row's state itself.
    /// - A folder has a table for each state, with no column of states. Its files are matched as traces are.
    /// - An `.npz` or a `.mat` has [arrays](Readings::of_arrays) that are named like the columns. Their rows are those of an
    ///   array `state`, or else follow the order of launch.
    ///
    /// In the last two, a [schedule](Self::schedule) gives each reading its step.
    ///
    /// # Errors
    /// [`File`](crate::Error::File), around those of [`read_readings`](crate::read_readings), [`files`](Self::files) and
    /// [`Readings::of_arrays`], or for a schedule beside a table.
    pub fn readings(&self, path: impl AsRef<Path>) -> Result<Readings> {
        let path = path.as_ref();
        if path.is_dir() {
            return self.readings_of_folder(path);
        }
        let from_text = |text: &mut dyn std::io::Read| match self.targets()?.is_schedule() {
            true => Err(malformed("a table has its own states and steps, so it takes no schedule")),
            false => read_table(text, &self.renames),
        };
        load(path, None, FileKind::Readings, from_text, |file| {
            self.readings_of_arrays(Arrays::read(file, &self.renames)?)
        })?
        .with_response_beside(path)
    }

    fn readings_of_arrays(&self, mut arrays: Arrays) -> Result<Readings> {
        let targets = self.targets()?;
        let places = match arrays.states.take() {
            Some(labels) if !targets.is_schedule() => return arrays.readings(&labels),
            Some(labels) => targets.of_labels(labels)?,
            None => {
                let remedy = Remedy::new(
                    "make the arrays (state, carrier), with an array state if their rows are in another order",
                );
                targets.in_order(arrays.shape()?.0, "rows", remedy)?
            }
        };
        let steps: Option<Vec<f64>> = places.iter().map(|place| Some(place.step? as f64)).collect();
        if let Some(steps) = steps.filter(|_| !arrays.has(Quantity::Step)) {
            arrays.quantities.push((Quantity::Step, ndarray::Array1::from(steps).into_dyn()));
        }
        arrays.readings(&Vec::from_iter(places.iter().map(|place| &place.state)))
    }

    fn readings_of_folder(&self, folder: &Path) -> Result<Readings> {
        let is_scan = |path: &Path| find_scan_header(&Text::new(crate::open(path)?)?, &self.renames).map(|_| true);
        let files = TraceFiles::of_folder(folder, "tables with a frequency and a reading", is_scan)?;
        let matched = self.files(&files, &TraceReader::new()).map_err(|error| error.in_file(folder))?;
        let paths: Vec<&Path> = matched.paths().collect();
        let places = matched.traces(&vec![1; paths.len()]).map_err(|error| error.in_file(folder))?;
        let read = |(path, place): (&&Path, &super::MatchedTrace)| {
            load_table(path, |text| read_scan(text, place.state(), place.step(), &self.renames))
        };
        let scans: Vec<Readings> = paths.par_iter().zip(&places).map(read).collect::<Result<_>>()?;
        let mut readings = Readings::default();
        readings.remarks.extend(matched.remarks().iter().cloned());
        for (scan, path) in scans.into_iter().zip(paths) {
            readings.append(scan).map_err(|error| error.in_file(path))?;
        }
        readings.settle_blanks().map_err(|error| error.in_file(folder))
    }
}
