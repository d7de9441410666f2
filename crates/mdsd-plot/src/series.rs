//! Points, and how they are drawn.

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::canvas::{self, Canvas, FINE, LABEL_SIZE, PALETTE, Pixel, failed};
use crate::{Error, Result};

/// The width of a series' sample in the legend, in displayed pixels.
pub(crate) const KEY_WIDTH: i32 = 24;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Style {
    Line,
    Dashed,
    Markers,
    Area,
    Text,
}

/// The uncertainty in y of each point.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Uncertainty {
    None,
    Errors(Vec<f64>),
    Intervals(Vec<(f64, f64)>),
}

/// One point's error bar. An end that is infinite is open.
pub(crate) struct Bar {
    pub(crate) x: f64,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

/// Points (x, y) drawn in one style. A NaN breaks a line, and an empty label stays out of the legend.
///
/// ```
/// use mdsd_plot::{Axis, Chart, Series};
///
/// // The second MDL has a lower bound and no upper one.
/// let mdl = Series::markers("MDL", [(1.0, 3.0), (2.0, 15.0)]).intervals([(2.8, 3.4), (14.0, f64::INFINITY)]);
/// let chart = Chart::new("Loss", Axis::integer("Carrier"), Axis::linear("MDL (dB)")).series(mdl);
/// assert!(chart.csv().ends_with("2.0,15.0,,14.0,inf\n"));
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Series {
    pub(crate) label: String,
    pub(crate) points: Vec<(f64, f64)>,
    pub(crate) uncertainty: Uncertainty,
    pub(crate) color: Option<usize>,
    style: Style,
}

pub(crate) fn is_gap(&(x, y): &(f64, f64)) -> bool {
    x.is_nan() || y.is_nan()
}

impl Series {
    /// A solid line through the points.
    pub fn line(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            uncertainty: Uncertainty::None,
            color: None,
            style: Style::Line,
        }
    }

    /// A dashed line through the points.
    pub fn dashed(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { style: Style::Dashed, ..Self::line(label, points) }
    }

    /// A marker at each point. The more there are, the smaller they get.
    pub fn markers(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { style: Style::Markers, ..Self::line(label, points) }
    }

    /// A pale polygon with these corners.
    pub fn area(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { style: Style::Area, ..Self::line(label, points) }
    }

    /// A note centered on a point.
    pub fn text(text: impl Into<String>, point: (f64, f64)) -> Self {
        Self { style: Style::Text, ..Self::line(text, [point]) }
    }

    /// Adds a bar of ± this much in y to each point. NaN leaves one out.
    pub fn errors(self, errors: impl IntoIterator<Item = f64>) -> Self {
        Self { uncertainty: Uncertainty::Errors(errors.into_iter().collect()), ..self }
    }

    /// Adds a bar from `(low, high)` in y to each point, in place of any [`errors`](Self::errors). The
    /// bar need not hold its point. An infinite end runs to the chart's edge, and NaN leaves a bar out.
    pub fn intervals(self, intervals: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { uncertainty: Uncertainty::Intervals(intervals.into_iter().collect()), ..self }
    }

    /// Picks the color and marker, in place of the next in turn: blue, vermilion, green, purple,
    /// orange, sky blue, black and grey, from 0 and then over again.
    pub fn color(self, index: usize) -> Self {
        Self { color: Some(index), ..self }
    }

    pub(crate) fn is_in_legend(&self) -> bool {
        !self.label.is_empty() && self.style != Style::Text
    }

    /// The error bars that are not left out.
    pub(crate) fn bars(&self) -> Result<Vec<Bar>> {
        let ends = match &self.uncertainty {
            Uncertainty::None => return Ok(Vec::new()),
            Uncertainty::Intervals(intervals) => {
                self.check_count(intervals.len())?;
                intervals.clone()
            }
            Uncertainty::Errors(errors) => {
                self.check_count(errors.len())?;
                self.points.iter().zip(errors).map(|((_, y), error)| (y - error, y + error)).collect()
            }
        };
        let shown = self
            .points
            .iter()
            .zip(ends)
            .filter(|(point, (low, high))| !is_gap(point) && !low.is_nan() && !high.is_nan());
        Ok(shown.map(|(&(x, _), (low, high))| Bar { x, low, high }).collect())
    }

    fn check_count(&self, found: usize) -> Result<()> {
        let expected = self.points.len();
        if found == expected { Ok(()) } else { Err(Error::Length { expected, found }) }
    }

    pub(crate) fn draw(&self, canvas: &Canvas<'_>, to_pixel: impl Fn(&(f64, f64)) -> Pixel) -> Result<()> {
        // In displayed pixels. Crowded markers shrink, so that they stay apart.
        let radius = match self.points.len() {
            0..=60 => 3.6,
            61..=600 => 2.0,
            _ => 0.9,
        };
        let radius = (radius * f64::from(FINE)) as i32;
        for bar in self.bars()? {
            // An end's cap, drawn so that the pen stops in its middle. An open end has none.
            let cap = |end: f64| {
                let (x, y) = to_pixel(&(bar.x, end));
                let half_width = if end.is_finite() { radius } else { 0 };
                [(x - half_width, y), (x + half_width, y), (x, y)]
            };
            let path: Vec<Pixel> = cap(bar.low).into_iter().chain(cap(bar.high).into_iter().rev()).collect();
            canvas.draw(&PathElement::new(path, self.ink().stroke_width(FINE as u32))).map_err(failed)?;
        }
        let mut pieces = self.points.split(is_gap).filter(|piece| !piece.is_empty());
        pieces.try_for_each(|piece| self.draw_pixels(canvas, piece.iter().map(&to_pixel).collect(), radius))
    }

    /// The sample beside the label.
    pub(crate) fn draw_key(&self, canvas: &Canvas<'_>, (left, y): Pixel) -> Result<()> {
        let right = left + KEY_WIDTH * FINE;
        let half = 5 * FINE;
        let pixels = match self.style {
            Style::Markers => vec![((left + right) / 2, y)],
            Style::Area => vec![(left, y - half), (right, y - half), (right, y + half), (left, y + half)],
            _ => vec![(left, y), (right, y)],
        };
        self.draw_pixels(canvas, pixels, 7 * FINE / 2)
    }

    fn ink(&self) -> RGBColor {
        PALETTE[self.color.unwrap_or(0) % PALETTE.len()]
    }

    fn draw_pixels(&self, canvas: &Canvas<'_>, mut pixels: Vec<Pixel>, radius: i32) -> Result<()> {
        let stroke = self.ink().stroke_width(3 * FINE as u32 / 2);
        pixels.dedup();
        match self.style {
            Style::Line => canvas.draw(&PathElement::new(pixels, stroke)).map_err(failed),
            Style::Dashed => canvas.draw(&DashedPathElement::new(pixels, 6 * FINE, 3 * FINE, stroke)).map_err(failed),
            Style::Area => canvas.draw(&Polygon::new(pixels, self.ink().mix(0.25).filled())).map_err(failed),
            Style::Text => canvas::write(canvas, &self.label, pixels[0], LABEL_SIZE, HPos::Center),
            Style::Markers => pixels.into_iter().try_for_each(|pixel| self.draw_marker(canvas, pixel, radius)),
        }
    }

    fn draw_marker(&self, canvas: &Canvas<'_>, (x, y): Pixel, radius: i32) -> Result<()> {
        // In radii: a square, a diamond and triangles of about the area of the first color's disc.
        let corners: &[(f64, f64)] = match self.color.unwrap_or(0) % PALETTE.len() {
            1 => &[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
            2 | 7 => &[(0.0, -1.3), (1.15, 0.8), (-1.15, 0.8)],
            3 => &[(0.0, -1.3), (1.3, 0.0), (0.0, 1.3), (-1.3, 0.0)],
            4 => &[(0.0, 1.3), (1.15, -0.8), (-1.15, -0.8)],
            5 => &[(1.3, 0.0), (-0.8, 1.15), (-0.8, -1.15)],
            6 => {
                return canvas
                    .draw(&Circle::new((x, y), radius + FINE, BLACK.stroke_width(FINE as u32)))
                    .map_err(failed);
            }
            _ => return canvas.draw(&Circle::new((x, y), radius, self.ink().filled())).map_err(failed),
        };
        let offset = |share: f64| (share * f64::from(radius)) as i32;
        let corners: Vec<Pixel> = corners.iter().map(|&(dx, dy)| (x + offset(dx), y + offset(dy))).collect();
        canvas.draw(&Polygon::new(corners, self.ink().filled())).map_err(failed)
    }
}
