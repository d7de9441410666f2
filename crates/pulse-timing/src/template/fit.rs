//! One trace against the template p, by Gauss–Newton steps on b + a p(t − τ) + c p″(t − τ).
//!
//! A fiber widens the pulse by the variance κ₂ of the delays that a state excites, which adds
//! a κ₂ p″/2. Without that term the widening would pass for a change of area, and for one of delay
//! if the pulse is asymmetric. It costs the delay next to nothing, since ∫ p′ p″ dt = 0.

use std::ops::Range as Span;

use stokes_core::simd::vectorized;

use super::spline::{Extent, Jet, Spline};
use crate::cholesky::{Banded, Factor};

/// The terms of the linearized model: 1, p, −p′ and p″.
const TERMS: usize = 4;
const MOST_STEPS: usize = 30;
/// After this many steps the samples stay the same, so that one at an end cannot go in and out for ever.
const STEPS_THAT_MOVE_THE_SPAN: usize = 3;
/// The longest step, in widths of the lobe: the linear model holds no further.
const LONGEST_STEP: f64 = 0.5;
/// A step this short, in widths, is the last. The error that it leaves is far smaller still.
const LAST_STEP: f64 = 1e-5;
/// A fit whose last step was longer than this, in widths, has found no pulse.
const UNSETTLED_STEP: f64 = 0.02;

/// How the template lies on a trace. Positions count the trace's blocks.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    pub baseline: f64,
    pub amplitude: f64,
    /// Where the template's origin is.
    pub position: f64,
    /// The coefficient of p″.
    pub curvature: f64,
}

impl Placement {
    /// The trace's value where the template has this jet.
    pub fn predict(&self, jet: Jet) -> f64 {
        self.baseline + self.amplitude * jet.value + self.curvature * jet.curvature
    }

    /// The blocks, of `count`, that lie within an extent of the template.
    pub fn span(&self, extent: Extent, count: usize) -> Span<usize> {
        let end = ((self.position + extent.to + 1.0) as usize).min(count);
        ((self.position + extent.from).ceil() as usize).min(end)..end
    }
}

/// A result that is linear in the trace.
#[derive(Clone, Copy)]
pub(crate) enum Term {
    Amplitude = 1,
    /// The amplitude times the shift.
    Shift = 2,
    Curvature = 3,
}

pub(crate) struct Fit {
    pub placement: Placement,
    /// The blocks that were fitted.
    pub span: Span<usize>,
    /// The template at each of them.
    pub jets: Vec<Jet>,
    pub is_settled: bool,
    weights: Vec<f64>,
    normal: Factor,
}

fn terms(jet: &Jet) -> [f64; TERMS] {
    [1.0, jet.value, -jet.slope, jet.curvature]
}

/// What a fit needs of a template.
#[derive(Clone, Copy)]
pub(super) struct Model<'a> {
    pub spline: &'a Spline,
    pub extent: Extent,
    /// The width of the main lobe, in blocks.
    pub width: f64,
}

impl Model<'_> {
    /// Refines a placement. `variance` gives the noise at a height over the baseline, at any scale.
    pub fn fit(self, values: &[f64], placement: Placement, variance: impl Fn(f64) -> f64) -> Option<Fit> {
        vectorized(
            #[inline(always)]
            || self.take_steps(values, placement, variance),
        )
    }

    #[inline(always)]
    fn take_steps(self, values: &[f64], mut placement: Placement, variance: impl Fn(f64) -> f64) -> Option<Fit> {
        let mut span = 0..0;
        let mut jets = Vec::new();
        let mut weights = Vec::new();
        for step in 1.. {
            if step <= STEPS_THAT_MOVE_THE_SPAN {
                span = placement.span(self.extent, values.len());
            }
            jets.resize(span.len(), Jet::default());
            for (jet, index) in jets.iter_mut().zip(span.clone()) {
                *jet = self.spline.at(index as i64 as f64 - placement.position);
            }
            weights.clear();
            weights.extend(jets.iter().map(|jet| variance((placement.amplitude * jet.value).abs()).recip()));

            let mut products = [[0.0; TERMS]; TERMS];
            let mut solution = [0.0; TERMS];
            for ((jet, weight), value) in jets.iter().zip(&weights).zip(&values[span.clone()]) {
                let terms = terms(jet);
                for row in 0..TERMS {
                    let weighted = weight * terms[row];
                    solution[row] += weighted * (value - placement.baseline);
                    for column in 0..TERMS {
                        products[row][column] += weighted * terms[column];
                    }
                }
            }
            let normal = Banded::full(TERMS, |row, column| products[row][column]).factor()?;
            normal.solve(&mut solution);
            let [baseline_change, amplitude, scaled_shift, curvature] = solution;
            let shift = scaled_shift / amplitude / self.width;
            if !shift.is_finite() {
                break;
            }
            placement = Placement {
                baseline: placement.baseline + baseline_change,
                amplitude,
                position: placement.position + self.width * shift.clamp(-LONGEST_STEP, LONGEST_STEP),
                curvature,
            };
            if shift.abs() < LAST_STEP || step == MOST_STEPS {
                return Some(Fit { placement, span, jets, is_settled: shift.abs() < UNSETTLED_STEP, weights, normal });
            }
        }
        None
    }
}

impl Fit {
    /// What a unit of noise in each fitted block adds to a result.
    pub fn influence(&self, term: Term) -> Vec<f64> {
        let mut row = [0.0; TERMS];
        row[term as usize] = 1.0;
        self.normal.solve(&mut row);
        let of_block = |jet| terms(jet).iter().zip(row).map(|(term, factor)| term * factor).sum::<f64>();
        self.jets.iter().zip(&self.weights).map(|(jet, weight)| weight * of_block(jet)).collect()
    }

    /// The trace less the model, in each fitted block.
    pub fn residuals(&self, values: &[f64]) -> Vec<f64> {
        values[self.span.clone()]
            .iter()
            .zip(&self.jets)
            .map(|(value, &jet)| value - self.placement.predict(jet))
            .collect()
    }
}
