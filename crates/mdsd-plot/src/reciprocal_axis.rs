//! A second axis along a chart's top, such as the wavelength over the frequency.

use std::ops::Range;

use plotters::coord::ranged1d::Ranged;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::axis::Scale;
use crate::canvas::{self, Canvas, FINE, INK, LABEL_SIZE, Pixel, SMALL_SIZE, failed};
use crate::{Axis, Result};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ReciprocalAxis {
    pub axis: Axis,
    pub numerator: f64,
}

impl ReciprocalAxis {
    /// In displayed pixels: the room that it takes, and the heights of its ticks, their labels and its own.
    pub const HEIGHT: i32 = 34;
    const ABOVE: [i32; 3] = [4, 13, 31];

    /// Over the plot that has this scale of x, and these pixels.
    pub fn draw(&self, canvas: &Canvas<'_>, x: Scale, (columns, rows): (Range<i32>, Range<i32>)) -> Result<()> {
        let [tick_end, of_ticks, of_label] = Self::ABOVE.map(|height| rows.start - height * FINE);
        let line = |from: Pixel, to: Pixel| {
            canvas.draw(&PathElement::new([from, to], INK.stroke_width(FINE as u32))).map_err(failed)
        };
        let own = self
            .axis
            .clone()
            .range(self.numerator / x.range().start, self.numerator / x.range().end)
            .scale([].into_iter())?;
        for tick in own.ticks() {
            let column = x.map(&(self.numerator / tick), (columns.start, columns.end));
            line((column, rows.start), (column, tick_end))?;
            canvas::write(canvas, &own.label(tick), (column, of_ticks), SMALL_SIZE, HPos::Center)?;
        }
        line((columns.start, rows.start), (columns.end, rows.start))?;
        canvas::write(canvas, &self.axis.label, ((columns.start + columns.end) / 2, of_label), LABEL_SIZE, HPos::Center)
    }
}
