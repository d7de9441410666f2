//! What the light passes through: a virtual fiber, or the user's transfer matrices.

use std::path::Path;

use anyhow::{Result, ensure};
use fiber_sim::{Channel, TransferStack};
use ndarray::{Array2, Axis};
use num_complex::Complex64;

use super::Arguments;
use crate::files;
use crate::output::Output;

pub enum Source {
    /// One matrix, which gives powers and no delays.
    Matrix(Array2<Complex64>),
    Sweep(Sweep),
}

pub struct Sweep {
    pub channel: Box<dyn Channel>,
    pub carriers_thz: Vec<f64>,
}

impl Source {
    pub fn new(arguments: &Arguments, modes: usize, output: &mut Output) -> Result<Self> {
        if let Some(path) = &arguments.transfer_matrix {
            return Self::from_file(arguments, path, output);
        }
        let fiber = arguments.fiber.build(modes, arguments.seed, output)?;
        Ok(Self::Sweep(Sweep { channel: Box::new(fiber), carriers_thz: arguments.fiber.carriers_thz() }))
    }

    pub fn carriers(&self) -> usize {
        match self {
            Self::Matrix(_) => 1,
            Self::Sweep(sweep) => sweep.carriers_thz.len(),
        }
    }

    fn from_file(arguments: &Arguments, path: &Path, output: &mut Output) -> Result<Self> {
        let file = files::read_matrices(path, arguments.key.as_deref(), arguments.band_thz.as_deref(), output)?;
        let own_frequencies = file.frequencies_thz().unwrap_or_default().to_vec();
        let matrices = file.into_matrices();
        if matrices.len_of(Axis(0)) == 1 {
            ensure!(
                arguments.receiver.is_none() && arguments.truth.is_none() && !arguments.bench.concerns_delays(),
                "one transfer matrix has no delays: drop --truth, the receiver's options and those in ps or GHz"
            );
            return Ok(Self::Matrix(matrices.index_axis_move(Axis(0), 0)));
        }
        let stack = match &arguments.band_thz {
            Some(band) => TransferStack::evenly_spaced(band[0], band[1], matrices)?,
            None => TransferStack::in_any_order(own_frequencies, matrices)?,
        };
        output.explain(stack.warnings());
        output.field("mean_delay_modulo_ps", stack.mean_delay_period_ps());
        let carriers_thz = carriers_with_room(arguments, &stack, output)?;
        Ok(Self::Sweep(Sweep { channel: Box::new(stack), carriers_thz }))
    }
}

/// A pulse or a modulation needs the stack on both sides of its carrier.
fn carriers_with_room(arguments: &Arguments, stack: &TransferStack, output: &mut Output) -> Result<Vec<f64>> {
    let reach_thz = match &arguments.receiver {
        Some(receiver) => receiver.pulse()?.reach_thz(),
        None => arguments.bench.modulation_ghz.unwrap_or(0.0) * 1e-3,
    };
    let carriers_thz = stack.carriers_thz(reach_thz);
    let need = || format!("the signal needs {:.3} GHz of the stack on either side of a carrier", reach_thz * 1e3);
    ensure!(!carriers_thz.is_empty(), "{}, and no frequency has that", need());
    let left_out = stack.frequencies_thz().len() - carriers_thz.len();
    if left_out > 0 {
        output.note(format!("{}, so {left_out} frequencies at its ends are left out", need()));
    }
    Ok(carriers_thz)
}
