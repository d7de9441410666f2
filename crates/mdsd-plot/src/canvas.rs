//! The drawing surface and its shared style.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::Error;

pub(crate) type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(crate) type Pixel = (i32, i32);

/// plotters rounds to whole pixels, so we draw at this many to each displayed one.
pub(crate) const FINE: i32 = 8;

pub(crate) const INK: RGBColor = RGBColor(0x22, 0x22, 0x22);

/// Okabe and Ito's palette without its yellow, which is faint on white; then grey.
pub(crate) const PALETTE: [RGBColor; 8] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x00, 0x00),
    RGBColor(0x88, 0x88, 0x88),
];

/// Font sizes, in displayed pixels.
pub(crate) const TITLE_SIZE: f64 = 15.0;
pub(crate) const LABEL_SIZE: f64 = 13.0;
pub(crate) const SMALL_SIZE: f64 = 12.0;

/// `size` is in displayed pixels.
pub(crate) fn font(size: f64) -> TextStyle<'static> {
    /// plotters divides a font's size by this when it writes SVG.
    const SVG_SHRINKAGE: f64 = 1.24;
    ("sans-serif", SVG_SHRINKAGE * size * f64::from(FINE)).into_font().color(&INK)
}

pub(crate) fn write(canvas: &Canvas<'_>, text: &str, at: Pixel, size: f64, align: HPos) -> crate::Result<()> {
    canvas.draw_text(text, &font(size).pos(Pos::new(align, VPos::Center)), at).map_err(failed)
}

pub(crate) fn failed(error: impl std::fmt::Display) -> Error {
    Error::Drawing(error.to_string())
}
