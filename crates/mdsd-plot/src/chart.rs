//! Lays out a title, a legend, two axes and the data.

use ndarray::Array2;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::canvas::{self, Canvas, FINE, INK, failed};
use crate::density::Density;
use crate::{Axis, Error, Result, Series};

/// In displayed pixels.
const LEFT: i32 = 78;
const BOTTOM: i32 = 48;
const LEGEND_ROW: i32 = 19;

/// One plot.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    density: Option<Density>,
    is_square: bool,
}

impl Chart {
    /// An empty chart.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new(), density: None, is_square: false }
    }

    /// A matrix of values from 0 up as shaded cells, with row 1 at the top. `labels` name the
    /// columns, the rows and the values.
    pub fn density(title: impl Into<String>, labels: [&str; 3], values: Array2<f64>) -> Self {
        let x = Axis::integer(labels[0]).range(0.5, values.ncols() as f64 + 0.5);
        let y = Axis::integer(labels[1]).range(values.nrows() as f64 + 0.5, 0.5);
        Self { density: Some(Density { label: labels[2].to_owned(), values }), ..Self::new(title, x, y).square() }
    }

    /// Adds a series, which is drawn over the earlier ones.
    pub fn series(mut self, series: Series) -> Self {
        let color = series.color.unwrap_or(self.series.len());
        self.series.push(series.color(color));
        self
    }

    /// Makes the two axes equally long.
    pub fn square(self) -> Self {
        Self { is_square: true, ..self }
    }

    /// The numbers behind the chart, one point or cell in each row.
    pub fn csv(&self) -> String {
        let quoted = |text: &str| {
            let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
            format!("\"{guard}{}\"", text.replace('"', "\"\""))
        };
        let last = self.density.as_ref().map_or("error", |density| &density.label);
        let mut rows = vec![["series", &self.x.label, &self.y.label, last].map(quoted).join(",")];
        for ((row, column), value) in self.density.iter().flat_map(|density| density.values.indexed_iter()) {
            rows.push(format!(",{},{},{value:?}", column + 1, row + 1));
        }
        for series in &self.series {
            for (index, (x, y)) in series.points.iter().enumerate().filter(|(_, (x, y))| !(x + y).is_nan()) {
                let error = series.errors.as_ref().and_then(|errors| errors.get(index));
                let error = error.map_or(String::new(), |error| format!("{error:?}"));
                rows.push(format!("{},{x:?},{y:?},{error}", quoted(&series.label)));
            }
        }
        rows.join("\n") + "\n"
    }

    /// The chart as a self-contained SVG, with all its text escaped.
    ///
    /// # Errors
    /// [`Error::Value`] for a value that its axis cannot show; [`Error::Length`].
    pub fn svg(&self) -> Result<String> {
        let right = if self.density.is_some() { 96 } else { 28 };
        let (plot_width, plot_height) = if self.is_square { (400, 400) } else { (610, 320) };
        let keys = self.legend(plot_width + right);
        let top = keys.last().map_or(38, |(_, (_, y))| y + 18);
        let (width, height) = (LEFT + plot_width + right, top + plot_height + BOTTOM);

        let mut svg = String::new();
        {
            let canvas =
                SVGBackend::with_string(&mut svg, ((width * FINE) as u32, (height * FINE) as u32)).into_drawing_area();
            canvas.fill(&WHITE).map_err(failed)?;
            canvas::write(&canvas, &self.title, (LEFT * FINE, 18 * FINE), 15.0, HPos::Left)?;
            for (series, (x, y)) in keys {
                series.draw_key(&canvas, (x * FINE, y * FINE))?;
                canvas::write(&canvas, &series.label, ((x + 29) * FINE, y * FINE), 12.0, HPos::Left)?;
            }
            self.draw_data(&canvas, top, right)?;
            canvas.present().map_err(failed)?;
        }
        let size = |scale| format!("width=\"{}\" height=\"{}\"", width * scale, height * scale);
        let edges = if self.density.is_some() { " shape-rendering=\"crispEdges\"" } else { "" };
        Ok(svg
            .replacen(&size(FINE), &(size(1) + edges), 1)
            .replace(" opacity=\"1\"", "")
            .replace(" stroke=\"none\"", ""))
    }

    /// Each labelled series, with the place of its key in displayed pixels.
    fn legend(&self, width: i32) -> Vec<(&Series, (i32, i32))> {
        let (mut x, mut y) = (0, 42);
        let place = |series: &Series| {
            // No font is at hand to measure, so this allows for a wide one.
            let length = 42 + 7 * series.label.chars().count().min(1000) as i32;
            if x > 0 && x + length > width + 12 {
                (x, y) = (0, y + LEGEND_ROW);
            }
            x += length;
            (LEFT + x - length, y)
        };
        let listed = || self.series.iter().filter(|series| series.is_in_legend());
        listed().zip(listed().map(place)).collect()
    }

    fn draw_data(&self, canvas: &Canvas<'_>, top: i32, right: i32) -> Result<()> {
        for Series { points, errors, .. } in &self.series {
            if let Some(errors) = errors.as_ref().filter(|errors| errors.len() != points.len()) {
                return Err(Error::Length { expected: points.len(), found: errors.len() });
            }
        }
        let points =
            || self.series.iter().flat_map(|series| series.points.iter().copied().chain(series.bars().flatten()));
        let (x, y) = (self.x.scale(points().map(|point| point.0))?, self.y.scale(points().map(|point| point.1))?);
        let mut builder = ChartBuilder::on(canvas);
        builder.margin_top(top * FINE).margin_right(right * FINE).margin_left(6 * FINE).margin_bottom(6 * FINE);
        builder.x_label_area_size((BOTTOM - 6) * FINE).y_label_area_size((LEFT - 6) * FINE);
        let mut chart = builder.build_cartesian_2d(x, y).map_err(failed)?;
        let grid = RGBColor(0xe4, 0xe4, 0xe4).stroke_width(FINE as u32 * 3 / 4);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .label_style(canvas::font(12.0))
            .axis_desc_style(canvas::font(13.0));
        mesh.bold_line_style(grid).axis_style(INK.stroke_width(FINE as u32)).set_all_tick_mark_size(4 * FINE);
        if self.density.is_some() {
            mesh.disable_mesh();
        }
        mesh.draw().map_err(failed)?;

        let to_pixel = |point: &(f64, f64)| chart.backend_coord(point);
        if let Some(density) = &self.density {
            let (columns, rows) = chart.plotting_area().get_pixel_range();
            density.draw(canvas, to_pixel, ((columns.end + 16 * FINE, rows.start), rows.end - rows.start))?;
        }
        self.series.iter().try_for_each(|series| series.draw(canvas, to_pixel))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_stay_text() {
        let series = Series::line("=1+<script>", [(0.0, 1.0), (f64::NAN, f64::NAN), (1.0, 2.0)]);
        let chart = Chart::new("</svg>", Axis::linear("a & b"), Axis::linear("y")).series(series);
        let svg = chart.svg().unwrap();
        assert!(svg.contains("=1+&lt;script&gt;") && svg.contains("a &amp; b") && svg.matches("</svg>").count() == 1);
        assert_eq!(
            chart.csv().lines().skip(1).collect::<Vec<_>>(),
            ["\"'=1+<script>\",0.0,1.0,", "\"'=1+<script>\",1.0,2.0,"]
        );
    }
}
