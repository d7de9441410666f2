//! A matrix as shaded cells, with its color bar.

use ndarray::Array2;
use plotters::coord::ranged1d::Ranged;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::axis::{LARGEST_VALUE, SMALLEST_SPAN};
use crate::canvas::{self, Canvas, FINE, INK, LABEL_SIZE, Pixel, SMALL_SIZE, failed};
use crate::{Axis, Error, Result};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Density {
    pub(crate) label: String,
    pub(crate) values: Array2<f64>,
}

/// From white through blue to near black, so that lightness alone carries the value.
fn shade(share: f64) -> RGBColor {
    const STOPS: [[f64; 3]; 4] = [[255.0, 255.0, 255.0], [120.0, 190.0, 235.0], [0.0, 114.0, 178.0], [4.0, 22.0, 60.0]];
    let position = share.clamp(0.0, 1.0) * (STOPS.len() - 1) as f64;
    let stop = (position as usize).min(STOPS.len() - 2);
    let blend = |channel: usize| {
        let from = STOPS[stop][channel];
        let to = STOPS[stop + 1][channel];
        (from + (position - stop as f64) * (to - from)) as u8
    };
    RGBColor(blend(0), blend(1), blend(2))
}

fn fill(canvas: &Canvas<'_>, corners: [Pixel; 2], share: f64) -> Result<()> {
    canvas.draw(&Rectangle::new(corners, shade(share).filled())).map_err(failed)
}

/// Where the color bar stands.
pub(crate) struct BarPlace {
    pub(crate) left: i32,
    pub(crate) top: i32,
    pub(crate) bottom: i32,
}

impl Density {
    pub(crate) fn draw(
        &self,
        canvas: &Canvas<'_>,
        to_pixel: impl Fn(&(f64, f64)) -> Pixel,
        bar: BarPlace,
    ) -> Result<()> {
        /// A cell below this share of the largest looks white, so the file can do without it.
        const FAINTEST: f64 = 0.002;
        if let Some(&value) = self.values.iter().find(|value| !(0.0..=LARGEST_VALUE).contains(*value)) {
            return Err(Error::Value { scale: self.label.clone(), value });
        }
        let largest = self.values.iter().copied().fold(SMALLEST_SPAN, f64::max);
        for ((row, column), value) in self.values.indexed_iter().filter(|&(_, &value)| value > FAINTEST * largest) {
            // The cell of index k is centered on k + 1.
            let corners = [0.5, 1.5].map(|edge| to_pixel(&(column as f64 + edge, row as f64 + edge)));
            fill(canvas, corners, value / largest)?;
        }
        self.draw_color_bar(canvas, bar, largest)
    }

    fn draw_color_bar(&self, canvas: &Canvas<'_>, place: BarPlace, largest: f64) -> Result<()> {
        const BANDS: i32 = 64;
        let BarPlace { left, top, bottom } = place;
        let right = left + 12 * FINE;
        let height = bottom - top;
        for band in 0..BANDS {
            let corners = [(left, bottom - band * height / BANDS), (right, bottom - (band + 1) * height / BANDS)];
            fill(canvas, corners, (f64::from(band) + 0.5) / f64::from(BANDS))?;
        }
        let frame = Rectangle::new([(left, top), (right, bottom)], INK.stroke_width(FINE as u32 / 2));
        canvas.draw(&frame).map_err(failed)?;
        let scale = Axis::linear("").range(0.0, largest).scale(std::iter::empty())?;
        for tick in scale.ticks() {
            let at = (right + 5 * FINE, scale.map(&tick, (bottom, top)));
            canvas::write(canvas, &scale.label(tick), at, SMALL_SIZE, HPos::Left)?;
        }
        let upright = canvas::font(LABEL_SIZE).transform(FontTransform::Rotate270);
        let style = upright.pos(Pos::new(HPos::Center, VPos::Center));
        canvas.draw_text(&self.label, &style, (right + 54 * FINE, top + height / 2)).map_err(failed)
    }
}
