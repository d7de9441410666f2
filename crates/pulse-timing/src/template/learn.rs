//! Learns a template by turns: average the aligned traces, then align each with the average.

use std::f64::consts::{SQRT_2, TAU};
use std::ops::Range as Span;

use num_complex::Complex64;

use super::Template;
use super::fit::{Model, Placement};
use super::locate::Lobe;
use super::spline::{Extent, Jet, Knots, Point, Spline};
use crate::record::{Blocks, mean, quantile};
use crate::sums::scatter;
use stokes_core::parallel;

/// The template reaches this many widths of its lobe to each side, which holds a long tail.
const REACH_IN_WIDTHS: usize = 4;
/// It also reaches this many blocks, so that a narrow pulse has samples around it to show the noise.
const LEAST_REACH: usize = 128;
/// Fewer blocks leave nothing over after a fit.
const LEAST_BLOCKS: f64 = 8.0;
/// The share of the traces that may end within the template, on each side.
const SHORT_SHARE: f64 = 0.1;
/// Turns before the knots are chosen, and after. The first alignment is within a tenth of a width.
const TURNS: usize = 2;
/// The knots in a width until they are chosen: enough for a smooth pulse.
const FIRST_KNOTS_IN_A_WIDTH: f64 = 6.0;
/// Choosing the knots takes no more traces than this. More would hardly change the choice.
const MOST_TRACES_FOR_KNOTS: usize = 48;
/// Knots closer than the samples need this many traces, or a trace would align with its own samples.
const TRACES_FOR_CLOSE_KNOTS: usize = 24;

/// A pulse that dips below its baseline by more than this share of its peak is bipolar.
const DEEPEST_UNDERSHOOT: f64 = 0.2;
/// Slopes under this share of the steepest do not count as the pulse's edges.
const LEAST_SLOPE: f64 = 3e-3;

/// A trace, and how the template lies on it.
#[derive(Clone, Copy)]
pub(crate) struct Aligned<'a> {
    pub values: &'a [f64],
    pub placement: Placement,
    /// The length of its blocks, in those of the template.
    stretch: f64,
}

impl<'a> Aligned<'a> {
    /// By the lobe alone, which is sought among the blocks `within`.
    pub fn roughly(lobe: Lobe, values: &'a [f64], within: Span<usize>) -> Option<Self> {
        Some(Self { values, placement: first_guess(lobe, values, within)?, stretch: 1.0 })
    }

    /// A given pulse, of any sample rate and sign, for traces whose blocks are `step` apart.
    pub fn given(pulse: &'a Blocks, step: f64) -> Option<Self> {
        let aligned = Self::roughly(Lobe::of(&[&pulse.values])?, &pulse.values, 0..pulse.values.len())?;
        Some(Self { stretch: pulse.step / step, ..aligned })
    }

    fn points(self, extent: Extent) -> impl Iterator<Item = Point> + 'a {
        let Placement { baseline, amplitude, position, .. } = self.placement;
        let own_extent = Extent { from: extent.from / self.stretch, to: extent.to / self.stretch };
        self.placement.span(own_extent, self.values.len()).map(move |index| Point {
            position: (index as f64 - position) * self.stretch,
            value: (self.values[index] - baseline) / amplitude,
            weight: amplitude * amplitude,
        })
    }

    fn extent(&self) -> Extent {
        let from = -self.placement.position * self.stretch;
        Extent { from, to: from + (self.values.len() - 1) as f64 * self.stretch }
    }
}

pub(super) fn first_guess(lobe: Lobe, values: &[f64], within: Span<usize>) -> Option<Placement> {
    let spot = lobe.find(&values[within.clone()])?;
    let position = within.start as f64 + spot.position;
    Some(Placement { baseline: spot.level, amplitude: spot.contrast, position, curvature: 0.0 })
}

pub(crate) struct Learned<'a> {
    pub template: Template,
    /// The traces that it fits.
    pub traces: Vec<Aligned<'a>>,
    /// The distance between its knots, in blocks.
    pub spacing: f64,
}

/// How much the traces differ in width, as the rms size of that term of their fits.
pub(crate) struct Widening {
    /// Against the size of the pulse.
    pub relative: f64,
    /// As the root of a sum of squares over the blocks.
    pub absolute: f64,
    /// The typical peak.
    pub peak: f64,
}

impl Learned<'_> {
    pub(crate) fn widening(&self) -> Widening {
        let Template { spline, window, .. } = &self.template;
        let norm =
            |part: fn(Jet) -> f64| (0.5 * window.grid().map(|at| part(spline.at(at)).powi(2)).sum::<f64>()).sqrt();
        let placements = self.traces.iter().map(|trace| trace.placement);
        let widths: Vec<f64> = placements.clone().map(|placed| placed.curvature / placed.amplitude).collect();
        let size = (scatter(&widths) / widths.len() as f64).sqrt() * norm(|jet| jet.curvature);
        let peak = quantile(placements.map(|placed| placed.amplitude.abs()), 0.5);
        Widening { relative: size / norm(|jet| jet.value), absolute: size * peak, peak }
    }
}

impl Extent {
    /// The part of this extent that nearly all the traces cover.
    pub(crate) fn shared_by(self, traces: &[Aligned<'_>]) -> Self {
        Self {
            from: quantile(traces.iter().map(|trace| trace.extent().from), 1.0 - SHORT_SHARE).max(self.from),
            to: quantile(traces.iter().map(|trace| trace.extent().to), SHORT_SHARE).min(self.to),
        }
    }

    /// Positions half a block apart, which is as close as knots come.
    fn grid(self) -> impl Iterator<Item = f64> + Clone {
        (0..=(2.0 * (self.to - self.from)) as usize).map(move |index| self.from + 0.5 * index as f64)
    }
}

/// `None` if the traces hold no pulse, or too few samples around it.
pub(crate) fn learn<'a>(lobe: Lobe, mut traces: Vec<Aligned<'a>>, given: Option<Aligned<'_>>) -> Option<Learned<'a>> {
    let width = lobe.width as f64;
    let reach = (REACH_IN_WIDTHS * lobe.width).max(LEAST_REACH) as f64;
    let mut known = Extent { from: -reach, to: reach }.shared_by(&traces);
    if let Some(given) = given {
        known = known.shared_by(&[given]);
    }
    if known.to - known.from < LEAST_BLOCKS {
        return None;
    }
    let shape = |traces: &[Aligned<'_>], spacing| match given {
        Some(given) => average(&[given], known, spacing),
        None => average(traces, known, spacing),
    };
    let turns = |traces: &mut Vec<Aligned<'a>>, spacing| {
        for _ in 0..TURNS {
            let spline = shape(traces, spacing)?;
            *traces = alike(align(traces, Model { spline: &spline, extent: known, width }, lobe), &spline, known);
        }
        Some(())
    };

    let mut choice = Choice { spacing: (width / FIRST_KNOTS_IN_A_WIDTH).max(1.0), slope_noise: 0.0 };
    turns(&mut traces, choice.spacing)?;
    if let Some(better) = choose_knots(&traces, given, known, width) {
        choice = better;
    }
    turns(&mut traces, choice.spacing)?;

    let mut spline = shape(&traces, choice.spacing)?;
    let window = window(&spline, known, choice.slope_noise);
    // The level before the pulse is the baseline: after it there may be droop.
    let heights: Vec<f64> = window.grid().map(|position| spline.at(position).value).collect();
    let zero = mean(&heights[..heights.len().div_ceil(20)]);
    let peak = heights.iter().map(|height| (height - zero).abs()).fold(0.0, f64::max);
    spline.rescale(zero, peak);
    let is_unipolar = heights.iter().all(|height| height - zero > -DEEPEST_UNDERSHOOT * peak);
    let traces = align(&traces, Model { spline: &spline, extent: known, width }, lobe);

    let integral = |term: &dyn Fn(f64) -> f64| 0.5 * window.grid().map(term).sum::<f64>();
    let energy = integral(&|position| spline.at(position).value.powi(2));
    let center = integral(&|position| position * spline.at(position).value.powi(2)) / energy;
    let area = integral(&|position| spline.at(position).value.abs());
    let slope_energy = integral(&|position| spline.at(position).slope.powi(2));
    let template = Template { spline, lobe, known, window, center, area, slope_energy, is_unipolar };
    (!traces.is_empty()).then_some(Learned { template, traces, spacing: choice.spacing })
}

/// Drops the traces that the model does not fit.
fn align<'a>(traces: &[Aligned<'a>], model: Model<'_>, lobe: Lobe) -> Vec<Aligned<'a>> {
    let refit = |trace: &Aligned<'a>| {
        let fit = model.fit(trace.values, trace.placement, |_| 1.0)?;
        (fit.is_settled && fit.placement.amplitude * lobe.sign > 0.0)
            .then_some(Aligned { placement: fit.placement, ..*trace })
    };
    parallel::map(traces, refit).into_iter().flatten().collect()
}

/// Drops the traces that differ far more from the template than most do. They hold a glitch or a reshaped pulse, and would spoil both the
/// template and the noise for the others.
fn alike<'a>(traces: Vec<Aligned<'a>>, spline: &Spline, extent: Extent) -> Vec<Aligned<'a>> {
    /// Noise of a few degrees of freedom seldom passes this many times its median square.
    const MOST_OVER_MEDIAN: f64 = 9.0;
    /// So few know their median poorly, and get twice the room.
    const FEW_TRACES: f64 = 20.0;
    let usual_height = quantile(traces.iter().map(|trace| trace.placement.amplitude.abs()), 0.5);
    let misfits = parallel::map(&traces, |trace| {
        let squares =
            trace.points(extent).map(|point| point.weight * (point.value - spline.at(point.position).value).powi(2));
        squares.sum::<f64>() / trace.placement.amplitude.abs().max(usual_height).powi(2)
    });
    let most = MOST_OVER_MEDIAN * (1.0 + FEW_TRACES / traces.len() as f64) * quantile(misfits.iter().copied(), 0.5);
    traces.into_iter().zip(misfits).filter(|own| own.1 <= most).map(|own| own.0).collect()
}

/// The mean of e^{2πi x} over the positions x of the traces' samples.
fn sampling_phasor(traces: &[Aligned<'_>]) -> Complex64 {
    traces.iter().map(|trace| Complex64::cis(TAU * trace.extent().from)).sum::<Complex64>() / traces.len() as f64
}

fn average(traces: &[Aligned<'_>], extent: Extent, spacing: f64) -> Option<Spline> {
    if traces.is_empty() {
        return None;
    }
    // Knots one block apart must lie on the samples: samples midway between them miss a zigzag.
    let knots = Knots::new(extent, spacing, sampling_phasor(traces).arg() / TAU);
    Spline::fit(knots, traces.iter().flat_map(|trace| trace.points(extent)))
}

struct Choice {
    spacing: f64,
    /// The mean square of the noise in the template's slope.
    slope_noise: f64,
}

/// The spacing with which some traces best predict the others. Traces share no noise, so unlike a
/// count of parameters this holds for noise of any color.
fn choose_knots(traces: &[Aligned<'_>], given: Option<Aligned<'_>>, extent: Extent, width: f64) -> Option<Choice> {
    let traces = &traces[..traces.len().min(MOST_TRACES_FOR_KNOTS)];
    let (first_half, second_half) = traces.split_at(traces.len() / 2);
    let closest = match given {
        Some(given) => given.stretch.max(1.0),

        None if traces.len() >= TRACES_FOR_CLOSE_KNOTS => 0.5,
        None => 1.0,
    };
    let spacings: Vec<f64> =
        (0..).map(|power| closest * SQRT_2.powi(power)).take_while(|&gap| gap < 1.1 * width).collect();

    let misfit = |spline: &Spline, others: &[Aligned<'_>]| -> f64 {
        let points = others.iter().flat_map(|trace| trace.points(extent));
        points.map(|point| point.weight * (point.value - spline.at(point.position).value).powi(2)).sum()
    };
    let try_spacing = |&spacing: &f64| {
        if let Some(given) = given {
            return Some((misfit(&average(&[given], extent, spacing)?, traces), Choice { spacing, slope_noise: 0.0 }));
        }
        let first = average(first_half, extent, spacing)?;
        let second = average(second_half, extent, spacing)?;
        // The mean of two halves has half the noise of their difference.
        let noise =
            extent.grid().map(|position| (0.5 * (first.at(position).slope - second.at(position).slope)).powi(2));
        let slope_noise = mean(&noise.collect::<Vec<_>>());
        // Pulses of unlike shapes predict each other about as badly at any spacing, and close knots turn that into ripples.
        let curvatures = extent.grid().map(|position| [&first, &second].map(|half| half.at(position).curvature));
        let are_alike = curvatures.map(|[one, other]| one * other - 0.25 * (one - other).powi(2)).sum::<f64>() > 0.0;
        are_alike.then(|| (misfit(&first, second_half) + misfit(&second, first_half), Choice { spacing, slope_noise }))
    };
    let trials = parallel::map(&spacings, try_spacing).into_iter().flatten();
    trials.min_by(|(misfit, _), (other, _)| misfit.total_cmp(other)).map(|(_, choice)| choice)
}

/// The stretch in which the slope stands out of its noise, and half as much again on each side.
fn window(spline: &Spline, known: Extent, slope_noise: f64) -> Extent {
    let square = |position: f64| spline.at(position).slope.powi(2);
    let threshold = (3.0 * slope_noise).max(LEAST_SLOPE.powi(2) * known.grid().map(square).fold(0.0, f64::max));
    // The run with the largest sum over the threshold, by Kadane's scan.
    let mut edges = known;
    let mut best_sum = 0.0;
    let mut from = known.from;
    let mut sum = 0.0;
    for position in known.grid() {
        if sum <= 0.0 {
            from = position;
            sum = 0.0;
        }
        sum += square(position) - threshold;
        if sum > best_sum {
            edges = Extent { from, to: position };
            best_sum = sum;
        }
    }
    let margin = (0.5 * (edges.to - edges.from)).max(LEAST_BLOCKS);
    Extent { from: known.from.max(edges.from - margin), to: known.to.min(edges.to + margin) }
}
