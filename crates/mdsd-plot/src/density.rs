//! A matrix as shaded cells, with its color bar.

use ndarray::Array2;
use plotters::coord::ranged1d::Ranged;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::canvas::{self, Canvas, FINE, INK, Pixel, failed};
use crate::{Axis, Error, Result};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Density {
    pub(crate) label: String,
    pub(crate) values: Array2<f64>,
}

/// From white through blue to near black, so that lightness alone carries the value.
fn shade(share: f64) -> RGBColor {
    const STOPS: [[f64; 3]; 4] = [[255.0, 255.0, 255.0], [120.0, 190.0, 235.0], [0.0, 114.0, 178.0], [4.0, 22.0, 60.0]];
    let at = share.clamp(0.0, 1.0) * 3.0;
    let stop = (at as usize).min(2);
    let [r, g, b] =
        [0, 1, 2].map(|k| (STOPS[stop][k] + (at - stop as f64) * (STOPS[stop + 1][k] - STOPS[stop][k])) as u8);
    RGBColor(r, g, b)
}

impl Density {
    /// `bar` is the color bar's top left corner and its height.
    pub(crate) fn draw(
        &self,
        canvas: &Canvas<'_>,
        to_pixel: impl Fn(&(f64, f64)) -> Pixel,
        ((left, top), height): (Pixel, i32),
    ) -> Result<()> {
        const BANDS: i32 = 64;
        if let Some(&value) = self.values.iter().find(|value| !(0.0..=1e300).contains(*value)) {
            return Err(Error::Value { scale: self.label.clone(), value });
        }
        let largest = self.values.fold(1e-290, |largest: f64, &value| largest.max(value));
        let fill = |corners, share| canvas.draw(&Rectangle::new(corners, shade(share).filled())).map_err(failed);
        for ((row, column), value) in self.values.indexed_iter().filter(|cell| *cell.1 > 0.002 * largest) {
            fill([0.5, 1.5].map(|edge| to_pixel(&(column as f64 + edge, row as f64 + edge))), value / largest)?;
        }

        let (right, bottom) = (left + 12 * FINE, top + height);
        for band in 0..BANDS {
            let corners = [(left, bottom - band * height / BANDS), (right, bottom - (band + 1) * height / BANDS)];
            fill(corners, (f64::from(band) + 0.5) / f64::from(BANDS))?;
        }
        canvas
            .draw(&Rectangle::new([(left, top), (right, bottom)], INK.stroke_width(FINE as u32 / 2)))
            .map_err(failed)?;
        let scale = Axis::linear("").range(0.0, largest).scale(std::iter::empty())?;
        for tick in scale.ticks() {
            canvas::write(
                canvas,
                &scale.label(tick),
                (right + 5 * FINE, scale.map(&tick, (bottom, top))),
                12.0,
                HPos::Left,
            )?;
        }
        let middle = plotters::style::text_anchor::Pos::new(HPos::Center, plotters::style::text_anchor::VPos::Center);
        let style = canvas::font(13.0).transform(FontTransform::Rotate270).pos(middle);
        canvas.draw_text(&self.label, &style, (right + 54 * FINE, top + height / 2)).map_err(failed)
    }
}
