//! Lays out a title, a legend, two axes and the data.

use ndarray::Array2;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::canvas::{self, Canvas, FINE, INK, LABEL_SIZE, SMALL_SIZE, TITLE_SIZE, failed};
use crate::density::{BarPlace, Density};
use crate::reciprocal_axis::ReciprocalAxis;
use crate::series::{KEY_WIDTH, Uncertainty, is_gap};
use crate::{Axis, Result, Series};

// The layout, in displayed pixels. Heights count down from the top.
const LEFT: i32 = 78;
const BOTTOM: i32 = 48;
const RIGHT: i32 = 28;
const RIGHT_WITH_COLOR_BAR: i32 = 96;
const TOP_WITHOUT_LEGEND: i32 = 38;
const TITLE_HEIGHT: i32 = 18;
const LEGEND_HEIGHT: i32 = 42;
const LEGEND_ROW: i32 = 19;
const WIDE_PLOT: (i32, i32) = (610, 320);
const SQUARE_PLOT: (i32, i32) = (400, 400);

/// A series' entry in the legend, at a place in displayed pixels.
struct Key<'a> {
    series: &'a Series,
    x: i32,
    y: i32,
}

/// One plot.
///
/// ```
/// use mdsd_plot::{Axis, Chart, Series};
///
/// let chart = Chart::new("Sweep", Axis::linear("Frequency (THz)"), Axis::linear("Delay (ps)"))
///     .series(Series::line("fast", [(193.0, -1.0), (194.0, -1.2)]))
///     .series(Series::dashed("slow", [(193.0, 1.0), (194.0, 1.2)]));
/// assert!(chart.svg()?.contains("Sweep"));
/// assert_eq!(chart.csv().lines().count(), 5);
/// # Ok::<(), mdsd_plot::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    density: Option<Density>,
    is_square: bool,
    top_axis: Option<ReciprocalAxis>,
}

impl Chart {
    /// An empty chart.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new(), density: None, is_square: false, top_axis: None }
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

    /// Adds an axis along the top, which shows `numerator` over the positive x, as a wavelength is of a frequency.
    pub fn reciprocal_axis(self, label: impl Into<String>, numerator: f64) -> Self {
        Self { top_axis: Some(ReciprocalAxis { axis: Axis::linear(label), numerator }), ..self }
    }

    /// Makes the two axes equally long.
    pub fn square(self) -> Self {
        Self { is_square: true, ..self }
    }

    /// The numbers behind the chart, one point or cell in each row. If a series has
    /// [`intervals`](Series::intervals), the columns `low` and `high` come last.
    pub fn csv(&self) -> String {
        let has_intervals = self.series.iter().any(|series| matches!(series.uncertainty, Uncertainty::Intervals(_)));
        let fourth = self.density.as_ref().map_or("error", |density| &density.label);
        let header = ["series", &self.x.label, &self.y.label, fourth, "low", "high"].map(quoted);
        let columns = if has_intervals { header.len() } else { header.len() - 2 };
        let mut rows = vec![header.to_vec()];
        if let Some(density) = &self.density {
            for ((row, column), &value) in density.values.indexed_iter() {
                rows.push(vec![String::new(), (column + 1).to_string(), (row + 1).to_string(), number(value)]);
            }
        }
        for series in &self.series {
            for (index, &(x, y)) in series.points.iter().enumerate().filter(|(_, point)| !is_gap(point)) {
                let mut cells = vec![quoted(&series.label), number(x), number(y)];
                match &series.uncertainty {
                    Uncertainty::None => {}
                    Uncertainty::Errors(errors) => cells.extend(errors.get(index).copied().map(number)),
                    Uncertainty::Intervals(intervals) => {
                        if let Some(&(low, high)) = intervals.get(index) {
                            cells.extend([String::new(), number(low), number(high)]);
                        }
                    }
                }
                rows.push(cells);
            }
        }
        let line = |mut cells: Vec<String>| {
            cells.resize(columns, String::new());
            cells.join(",") + "\n"
        };
        rows.into_iter().map(line).collect()
    }

    /// The chart as a self-contained SVG, with all its text escaped.
    ///
    /// # Errors
    /// [`Value`](crate::Error::Value) for a value that its axis cannot show; [`Length`](crate::Error::Length).
    pub fn svg(&self) -> Result<String> {
        let right = if self.density.is_some() { RIGHT_WITH_COLOR_BAR } else { RIGHT };
        let (plot_width, plot_height) = if self.is_square { SQUARE_PLOT } else { WIDE_PLOT };
        let keys = self.legend(plot_width + right);
        let top = keys.last().map_or(TOP_WITHOUT_LEGEND, |key| key.y + LEGEND_ROW - 1)
            + if self.top_axis.is_some() { ReciprocalAxis::HEIGHT } else { 0 };
        let width = LEFT + plot_width + right;
        let height = top + plot_height + BOTTOM;

        let mut svg = String::new();
        {
            let fine_size = ((width * FINE) as u32, (height * FINE) as u32);
            let canvas = SVGBackend::with_string(&mut svg, fine_size).into_drawing_area();
            canvas.fill(&WHITE).map_err(failed)?;
            canvas::write(&canvas, &self.title, (LEFT * FINE, TITLE_HEIGHT * FINE), TITLE_SIZE, HPos::Left)?;
            for Key { series, x, y } in keys {
                series.draw_key(&canvas, (x * FINE, y * FINE))?;
                canvas::write(&canvas, &series.label, ((x + KEY_WIDTH + 5) * FINE, y * FINE), SMALL_SIZE, HPos::Left)?;
            }
            self.draw_data(&canvas, top, right)?;
            canvas.present().map_err(failed)?;
        }
        // The view box keeps the fine pixels, and the displayed size goes in its place. Attributes that
        // state a default are dropped, since every marker has them.
        let size = |scale| format!("width=\"{}\" height=\"{}\"", width * scale, height * scale);
        let edges = if self.density.is_some() { " shape-rendering=\"crispEdges\"" } else { "" };
        Ok(svg
            .replacen(&size(FINE), &(size(1) + edges), 1)
            .replace(" opacity=\"1\"", "")
            .replace(" stroke=\"none\"", ""))
    }

    /// The labelled series, in rows of this `width`.
    fn legend(&self, width: i32) -> Vec<Key<'_>> {
        /// No font is at hand to measure, so this allows for a wide one.
        const CHARACTER_WIDTH: i32 = 7;
        /// The room around a label, of which the last in a row needs only a part.
        const PADDING: i32 = 18;
        const OVERHANG: i32 = 12;
        let mut keys = Vec::new();
        let mut used = 0;
        let mut y = LEGEND_HEIGHT;
        for series in self.series.iter().filter(|series| series.is_in_legend()) {
            let characters = series.label.chars().take(width as usize).count() as i32;
            let length = KEY_WIDTH + PADDING + CHARACTER_WIDTH * characters;
            if used > 0 && used + length > width + OVERHANG {
                used = 0;
                y += LEGEND_ROW;
            }
            keys.push(Key { series, x: LEFT + used, y });
            used += length;
        }
        keys
    }

    fn draw_data(&self, canvas: &Canvas<'_>, top: i32, right: i32) -> Result<()> {
        let mut bar_ends = Vec::new();
        for series in &self.series {
            bar_ends.extend(series.bars()?.iter().flat_map(|bar| [bar.low, bar.high]).filter(|end| end.is_finite()));
        }
        let points = || self.series.iter().flat_map(|series| &series.points);
        let x = self.x.scale(points().map(|&(x, _)| x))?;
        let y = self.y.scale(points().map(|&(_, y)| y).chain(bar_ends))?;
        let mut builder = ChartBuilder::on(canvas);
        builder.margin_top(top * FINE).margin_right(right * FINE).margin_left(6 * FINE).margin_bottom(6 * FINE);
        builder.x_label_area_size((BOTTOM - 6) * FINE).y_label_area_size((LEFT - 6) * FINE);
        let mut chart = builder.build_cartesian_2d(x, y).map_err(failed)?;
        let grid = RGBColor(0xe4, 0xe4, 0xe4).stroke_width(FINE as u32 * 3 / 4);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .label_style(canvas::font(SMALL_SIZE))
            .axis_desc_style(canvas::font(LABEL_SIZE));
        mesh.bold_line_style(grid).axis_style(INK.stroke_width(FINE as u32)).set_all_tick_mark_size(4 * FINE);
        if self.density.is_some() {
            mesh.disable_mesh();
        }
        mesh.draw().map_err(failed)?;

        let to_pixel = |point: &(f64, f64)| chart.backend_coord(point);
        if let Some(axis) = &self.top_axis {
            axis.draw(canvas, x, chart.plotting_area().get_pixel_range())?;
        }
        if let Some(density) = &self.density {
            let (columns, rows) = chart.plotting_area().get_pixel_range();
            let bar = BarPlace { left: columns.end + 16 * FINE, top: rows.start, bottom: rows.end };
            density.draw(canvas, to_pixel, bar)?;
        }
        self.series.iter().try_for_each(|series| series.draw(canvas, to_pixel))
    }
}

/// A text cell, with an apostrophe before what a spreadsheet would take for a formula.
fn quoted(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}

fn number(value: f64) -> String {
    format!("{value:?}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    fn chart(y: Axis, series: Series) -> Chart {
        Chart::new("", Axis::linear("x"), y).series(series)
    }

    /// The corners of the last line that was drawn.
    fn last_path(svg: &str) -> Vec<(f64, f64)> {
        let polyline = svg.rsplit("<polyline").next().unwrap();
        let corners = polyline.split("points=\"").nth(1).unwrap().split('"').next().unwrap();
        let pairs = corners.split_whitespace().map(|corner| corner.split_once(',').unwrap());
        pairs.map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).collect()
    }

    #[test]
    fn an_interval_ends_where_a_line_through_its_ends_does() {
        let point = || Series::markers("", [(0.0, 2.0)]);
        for axis in [Axis::linear("y").range(1.0, 9.0), Axis::log("y").range(1.0, 9.0)] {
            let path = |series| last_path(&chart(axis.clone(), series).svg().unwrap());
            let line = path(Series::line("", [(0.0, 1.0), (0.0, 1.5), (0.0, 7.0), (0.0, 9.0)]));
            let bar = path(point().intervals([(1.5, 7.0)]));
            assert_eq!(bar[2..4], line[1..3]);
            assert!(bar[0].0 < bar[1].0 && bar[4].0 > bar[5].0, "both ends have caps");

            let open = path(point().intervals([(f64::NEG_INFINITY, f64::INFINITY)]));
            assert_eq!(open, [line[0], line[0], line[0], line[3], line[3], line[3]]);
            assert_eq!(path(point().errors([0.5])), path(point().intervals([(1.5, 2.5)])));
        }
    }

    #[test]
    fn intervals_are_counted_and_listed() {
        let points = || Series::markers("a", [(0.0, 2.0), (1.0, 3.0)]);
        let short = chart(Axis::linear("y"), points().intervals([(1.0, 4.0)]));
        assert_eq!(short.svg(), Err(Error::Length { expected: 2, found: 1 }));
        let both = chart(Axis::linear("y"), points().intervals([(1.0, 4.0), (2.5, f64::INFINITY)]))
            .series(Series::line("b", [(0.0, 1.0)]).errors([0.5]));
        let expected = [
            r#""series","x","y","error","low","high""#,
            r#""a",0.0,2.0,,1.0,4.0"#,
            r#""a",1.0,3.0,,2.5,inf"#,
            r#""b",0.0,1.0,0.5,,"#,
        ];
        assert_eq!(both.csv().lines().collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_density_shades_its_cells_and_refuses_a_negative_one() {
        let density = |values| Chart::density("", ["column", "row", "value"], values);
        let chart = density(ndarray::array![[0.0, 2.0]]);
        assert_eq!(chart.svg().unwrap().matches("#04163C").count(), 1, "the largest cell has the darkest shade");
        assert!(chart.csv().ends_with(",1,1,0.0\n,2,1,2.0\n"));
        assert!(matches!(density(ndarray::array![[-1.0]]).svg(), Err(Error::Value { .. })));
    }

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
