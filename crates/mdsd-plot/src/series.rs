//! Points, and how they are drawn.

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::Result;
use crate::canvas::{self, Canvas, FINE, PALETTE, Pixel, failed};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Style {
    Line,
    Dashed,
    Markers,
    Area,
    Text,
}

/// Points (x, y) drawn in one style. A NaN breaks a line, and an empty label stays out of the legend.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Series {
    pub(crate) label: String,
    pub(crate) points: Vec<(f64, f64)>,
    pub(crate) errors: Option<Vec<f64>>,
    pub(crate) color: Option<usize>,
    style: Style,
}

impl Series {
    /// A solid line through the points.
    pub fn line(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            errors: None,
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
        Self { errors: Some(errors.into_iter().collect()), ..self }
    }

    /// Picks the color and marker, in place of the next in turn: blue, vermilion, green, purple,
    /// orange, sky blue, black and grey, from 0 and then over again.
    pub fn color(self, index: usize) -> Self {
        Self { color: Some(index), ..self }
    }

    pub(crate) fn is_in_legend(&self) -> bool {
        !self.label.is_empty() && self.style != Style::Text
    }

    /// The two ends of each error bar.
    pub(crate) fn bars(&self) -> impl Iterator<Item = [(f64, f64); 2]> {
        let pairs = self.points.iter().zip(self.errors.iter().flatten());
        pairs
            .filter(|&(&(x, y), error)| !(x + y + error).is_nan())
            .map(|(&(x, y), error)| [(x, y - error), (x, y + error)])
    }

    pub(crate) fn draw(&self, canvas: &Canvas<'_>, to_pixel: impl Fn(&(f64, f64)) -> Pixel) -> Result<()> {
        let radius = match self.points.len() {
            0..=60 => 3.6,
            61..=600 => 2.0,
            _ => 0.9,
        };
        let radius = (radius * f64::from(FINE)) as i32;
        for bar in self.bars() {
            let [(x, low), (_, high)] = bar.each_ref().map(&to_pixel);
            let cap = |y| [(x - radius, y), (x + radius, y), (x, y)];
            let path: Vec<Pixel> = cap(low).into_iter().chain(cap(high).into_iter().rev()).collect();
            canvas.draw(&PathElement::new(path, self.ink().stroke_width(FINE as u32))).map_err(failed)?;
        }
        let mut pieces = self.points.split(|(x, y)| (x + y).is_nan()).filter(|piece| !piece.is_empty());
        pieces.try_for_each(|piece| self.draw_pixels(canvas, piece.iter().map(&to_pixel).collect(), radius))
    }

    /// The sample beside the label, 24 displayed pixels wide.
    pub(crate) fn draw_key(&self, canvas: &Canvas<'_>, (left, y): Pixel) -> Result<()> {
        let (right, half) = (left + 24 * FINE, 5 * FINE);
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
            Style::Text => canvas::write(canvas, &self.label, pixels[0], 13.0, HPos::Center),
            Style::Markers => pixels.into_iter().try_for_each(|pixel| self.draw_marker(canvas, pixel, radius)),
        }
    }

    fn draw_marker(&self, canvas: &Canvas<'_>, (x, y): Pixel, radius: i32) -> Result<()> {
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
