//! The states as they were launched, with what is still unknown of them.

use std::sync::Arc;

use ndarray::{Array1, Array2, Array3, ArrayView2, ArrayView3, Axis};
use num_complex::Complex64;
use stokes_core::{LaunchSet, jones};

use super::prior::{Deviations, inner};
use crate::error::{Range, check_length};
use crate::{Error, Result};

/// Two files of one set differ by less than this infidelity, even with four decimals.
const SAME_STATE: f64 = 1e-5;

/// What a mode converter launches for each state of one set. Clones share the arrays.
#[derive(Debug, Clone, PartialEq)]
pub struct CalibratedStates(Arc<Arrays>);

#[derive(Debug, PartialEq)]
struct Arrays {
    asked: LaunchSet,
    states: Array2<Complex64>,
    errors: Array3<Complex64>,
    common_variances: [f64; 2],
}

/// What is still unknown of them.
#[derive(Debug)]
pub(crate) struct Remaining {
    /// Draws of the unit states' errors, and their mean square.
    pub errors: Array3<Complex64>,
    pub infidelity: f64,
    /// For the matrix I + E that all the states share, the variance of an entry of E's Hermitian part and of its other part.
    pub stretch: f64,
    pub turn: f64,
}

impl CalibratedStates {
    /// From what its four accessors gave, as a file holds them.
    ///
    /// # Errors
    /// [`Error::Length`] unless the shapes agree; [`Error::Value`] or [`Error::Core`] for a state that is dark or an entry that
    /// is out of range.
    pub fn new(
        asked: Array2<Complex64>,
        states: Array2<Complex64>,
        errors: Array3<Complex64>,
        common_variances: [f64; 2],
    ) -> Result<Self> {
        for (rows, modes) in [states.dim(), (errors.dim().1, errors.dim().2)] {
            check_length("calibrated states", asked.nrows(), rows)?;
            check_length("modes in the calibrated states", asked.ncols(), modes)?;
        }
        let asked = LaunchSet::normalized(asked)?;
        check_length("draws of the states' errors, or more", errors.dim().0.max(1), errors.dim().0)?;
        let lengths = states.map_axis(Axis(1), jones::norm);
        Range::Positive.check_all("efficiency of a calibrated state", &lengths.pow2())?;
        let relative = errors.map_axis(Axis(2), jones::norm) / &lengths;
        let sizes = Array1::from_iter(relative.into_iter().chain(common_variances));
        // An error may pass the state itself in a draw, but not by this much.
        const LARGEST: f64 = 10.0;
        if let Some((index, &value)) = sizes.indexed_iter().find(|(_, size)| !(0.0..LARGEST).contains(*size)) {
            return Err(Error::Value {
                what: "calibration's relative error",
                index,
                value,
                requirement: "from 0 to 10",
            });
        }
        Ok(Self(Arc::new(Arrays { asked, states, errors, common_variances })))
    }

    /// Those that leave a measurement as it is.
    pub(super) fn as_asked(set: &LaunchSet) -> Result<Self> {
        let states = set.all_states().to_owned();
        Self::new(states.clone(), states, Array3::zeros((1, set.shots(), set.modes())), [0.0; 2])
    }

    /// The states that were asked for, in rows.
    pub fn asked(&self) -> ArrayView2<'_, Complex64> {
        self.0.asked.all_states()
    }

    /// The states that were launched for them. The square of a row's length is its relative efficiency.
    pub fn states(&self) -> ArrayView2<'_, Complex64> {
        self.0.states.view()
    }

    /// Random draws of the error that is left in those, by (draw, state, mode).
    pub fn errors(&self) -> ArrayView3<'_, Complex64> {
        self.0.errors.view()
    }

    /// No detector shows a matrix I + E that all the states share, so the draws leave it out, and the states are put as near to
    /// the asked ones as it allows. These are the variances of an entry of E's Hermitian part and of its other part.
    pub fn common_variances(&self) -> [f64; 2] {
        self.0.common_variances
    }

    /// Whether the calibration found nothing, and left the states as they were asked for.
    pub fn is_as_asked(&self) -> bool {
        self.0.common_variances == [0.0; 2] && self.0.errors.iter().all(|&error| error == Complex64::ZERO) && {
            let deviations = Deviations::new(&self.asked().to_owned(), &self.0.states);
            deviations.mean_square() < SAME_STATE * SAME_STATE
        }
    }

    /// The share of each launched state's power that is in the asked one. These four are `None` for states that were left as asked.
    pub fn fidelities(&self) -> Option<Array1<f64>> {
        (!self.is_as_asked()).then(|| 1.0 - Deviations::new(&self.asked().to_owned(), &self.0.states).infidelities())
    }

    /// Their mean.
    pub fn fidelity_before(&self) -> Option<f64> {
        self.fidelities()?.mean()
    }

    /// The same for the calibrated states in place of the asked ones, as the draws of their error predict it.
    pub fn fidelity_after(&self) -> Option<f64> {
        (!self.is_as_asked()).then(|| 1.0 - self.remaining().infidelity)
    }

    /// The relative standard deviation of the states' efficiencies.
    pub fn efficiency_scatter(&self) -> Option<f64> {
        let efficiencies = (!self.is_as_asked()).then(|| self.efficiencies())?;
        Some(efficiencies.std(0.0) / efficiencies.mean()?)
    }

    pub(crate) fn is_of(&self, set: &LaunchSet) -> bool {
        let is_same = |(own, other)| inner(own, other).norm_sqr() > 1.0 - SAME_STATE;
        set.all_states().dim() == self.asked().dim()
            && self.asked().outer_iter().zip(set.all_states().outer_iter()).all(is_same)
    }

    pub(crate) fn efficiencies(&self) -> Array1<f64> {
        self.0.states.map_axis(Axis(1), jones::norm).pow2()
    }

    pub(crate) fn remaining(&self) -> Remaining {
        let errors = &self.0.errors / &self.efficiencies().sqrt().insert_axis(Axis(1));
        let [stretch, turn] = self.0.common_variances;
        Remaining { infidelity: mean_square(&errors), errors, stretch, turn }
    }
}

/// That of a state's error, over the draws and the states.
pub(super) fn mean_square(errors: &Array3<Complex64>) -> f64 {
    errors.iter().map(Complex64::norm_sqr).sum::<f64>() / (errors.dim().0 * errors.dim().1) as f64
}
