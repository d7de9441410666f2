//! The pulse's shape: the aligned average of the traces, or a given pulse, as a spline.
//!
//! Positions count blocks from the template's origin, which is near its main lobe.

mod fit;
mod learn;
mod locate;
mod spline;

use std::ops::Range as Span;

pub(super) use fit::{Fit, Term};
pub(super) use learn::{Aligned, Learned, learn};
pub(super) use locate::Lobe;

use fit::Model;
use spline::{Extent, Spline};

/// A pulse that rises from 0 to a peak of 1.
pub(super) struct Template {
    pub spline: Spline,
    /// The main lobe, with its width in blocks.
    pub lobe: Lobe,
    /// Where the spline is known.
    pub known: Extent,
    /// What is fitted: the pulse's edges, and some baseline on both sides.
    window: Extent,
    /// The first moment of the square, which is the point that a delay names. Unlike the pulse's own
    /// first moment, it is also well defined for a bipolar pulse and under droop.
    pub center: f64,
    /// ∫ |p| over the window.
    pub area: f64,
    /// ∫ p′² over the window, which is where the information on the delay lies.
    pub slope_energy: f64,
    pub is_unipolar: bool,
}

impl Template {
    /// Finds the pulse among the blocks `within`, and fits it. `None` if there is nothing to fit.
    /// For a pulse's peak, `profile` gives the noise's variance against the height.
    pub fn fit<P: Fn(f64) -> f64>(
        &self,
        values: &[f64],
        within: Span<usize>,
        profile: impl Fn(f64) -> P,
    ) -> Option<Fit> {
        let first_guess = learn::first_guess(self.lobe, values, within)?;
        let model = Model { spline: &self.spline, extent: self.window, width: self.lobe.width as f64 };
        // Weights follow the noise only where the trace's height is the light's power.
        if self.is_unipolar {
            model.fit(values, first_guess, profile(first_guess.amplitude.abs()))
        } else {
            model.fit(values, first_guess, |_| 1.0)
        }
    }
}
