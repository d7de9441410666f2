//! Saves the traces as they come: a file for each, or one array for each channel.

use std::path::Path;

use anyhow::{Result, ensure};
use fiber_sim::Trace;
use mdsd_io::limits::MAX_ARRAY_ENTRIES;
use mdsd_io::{FileFormat, FileKind, Outputs, Saver, TraceFolder};
use ndarray::ArrayView2;

use super::shots::Shots;
use crate::output::Output;

#[derive(Clone, Copy, Default)]
pub struct Destinations<'a> {
    pub folder: Option<&'a Path>,
    pub array: Option<&'a Path>,
}

pub struct Writer<'a> {
    shots: &'a Shots<'a>,
    saver: Saver,
    folder: Option<TraceFolder>,
    array_path: Option<&'a Path>,
    currents_a: Vec<f64>,
    reference_a: Vec<f64>,
}

impl Destinations<'_> {
    /// Adds the traces' files to those that are checked before any work.
    pub fn declare(self, mut files: Outputs, shots: &Shots<'_>, saver: Saver) -> Result<Outputs> {
        if let Some(folder) = self.folder.map(|folder| TraceFolder::new(folder, saver)) {
            files = files.writes(FileKind::Trace, shots.steps().map(|step| folder.path(step)));
        }
        if let Some(path) = self.array {
            let is_array = FileFormat::of(path).is_some_and(|format| !format.is_text());
            ensure!(is_array, "{}: for an array of traces, the name must end in .npy, .npz or .mat", path.display());
            // In a file, an array of traces looks like one matrix.
            files = files.writes(FileKind::TransferMatrices, [path]);
        }
        Ok(files)
    }
}

impl<'a> Writer<'a> {
    pub fn new(
        destinations: Destinations<'a>,
        has_reference: bool,
        shots: &'a Shots<'a>,
        saver: Saver,
    ) -> Result<Self> {
        let array_path = destinations.array;
        if let Some(path) = array_path {
            let holds_one_array = FileFormat::of(path) == Some(FileFormat::Npy);
            ensure!(
                !(has_reference && holds_one_array),
                "an .npy holds one channel: use .npz or .mat with a reference"
            );
            ensure!(
                shots.len() == shots.at_a_carrier(),
                "an array of traces holds one carrier: use --traces for a sweep"
            );
        }
        let folder = destinations.folder.map(|folder| TraceFolder::new(folder, saver));
        Ok(Self { shots, saver, folder, array_path, currents_a: Vec::new(), reference_a: Vec::new() })
    }

    pub fn prepare(&mut self, output: &mut Output) -> Result<()> {
        if let Some(folder) = &mut self.folder {
            let staying = folder.prepare(self.shots.steps())?;
            if let Some(first) = staying.first() {
                let others = if staying.len() > 1 { format!(" and {} more", staying.len() - 1) } else { String::new() };
                output.warn(format!("left among the new traces, and not of this run: {}{others}", first.display()));
            }
        }
        Ok(())
    }

    pub fn add(&mut self, trace: &Trace) -> Result<()> {
        if self.array_path.is_some() {
            let entries = self.shots.len() as u64 * trace.currents_a().len() as u64;
            ensure!(
                entries <= MAX_ARRAY_ENTRIES,
                "the traces have {entries} samples, and the limit is {MAX_ARRAY_ENTRIES}"
            );
            append(&mut self.currents_a, trace.currents_a())?;
            append(&mut self.reference_a, trace.reference_a().unwrap_or_default())?;
        }
        if let Some(folder) = &self.folder {
            let step = self.shots.step(trace.shot().step());
            folder.write(step, trace.start_s(), trace.interval_s(), trace.currents_a(), trace.reference_a())?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        let Some(path) = self.array_path else { return Ok(()) };
        let shape = (self.shots.len(), self.currents_a.len() / self.shots.len());
        let mut arrays = vec![("current_a", ArrayView2::from_shape(shape, &self.currents_a)?)];
        if !self.reference_a.is_empty() {
            arrays.push(("reference_a", ArrayView2::from_shape(shape, &self.reference_a)?));
        }
        Ok(self.saver.arrays(path, arrays)?)
    }
}

fn append(array: &mut Vec<f64>, samples: &[f64]) -> Result<()> {
    stokes_core::limits::reserve("the array of traces", array, samples.len())?;
    array.extend_from_slice(samples);
    Ok(())
}
