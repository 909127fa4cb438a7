//! Draws labelled series as SVG. It knows nothing of what they mean.

mod axis;

use plotters::coord::Shift;
use plotters::prelude::*;

use axis::Axis;

const PANEL: (u32, u32) = (520, 350);
const TITLE_HEIGHT: u32 = 44;
const FONT: &str = "sans-serif";
const INK: RGBColor = RGBColor(0x22, 0x2b, 0x35);
const GRID: RGBColor = RGBColor(0xe3, 0xe7, 0xeb);
/// Apart also for readers with the common kinds of colour blindness.
const COLOURS: [RGBColor; 9] = [
    RGBColor(0x00, 0x63, 0xa6),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x87, 0x62),
    RGBColor(0xb3, 0x5c, 0x95),
    RGBColor(0xc9, 0x94, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x44, 0x44, 0x44),
    RGBColor(0x88, 0x22, 0x55),
    RGBColor(0x99, 0x99, 0x33),
];

pub struct Chart {
    pub title: String,
    pub panels: Vec<Panel>,
}

pub struct Panel {
    /// Each with its unit.
    pub x_name: String,
    pub y_name: String,
    /// For rates, which span several powers of ten.
    pub is_logarithmic: bool,
    pub series: Vec<Series>,
}

pub struct Series {
    /// Empty for no entry in the legend.
    pub name: String,
    pub mark: Mark,
    /// Series that belong together share one.
    pub colour: usize,
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Line,
    Dots,
    /// The points go round its outline.
    Area,
}

impl Panel {
    pub fn new(x_name: &str, y_name: &str, series: impl IntoIterator<Item = Series>) -> Self {
        Self {
            x_name: x_name.into(),
            y_name: y_name.into(),
            is_logarithmic: false,
            series: series.into_iter().collect(),
        }
    }

    pub fn logarithmic(self) -> Self {
        Self { is_logarithmic: true, ..self }
    }
}

impl Series {
    pub fn new(
        mark: Mark,
        name: impl Into<String>,
        colour: usize,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self { name: name.into(), mark, colour, points: points.into_iter().collect() }
    }

    pub fn band(name: impl Into<String>, colour: usize, x: &[f64], lower: &[f64], upper: &[f64]) -> Self {
        let edge = |y: &[f64]| x.iter().copied().zip(y.iter().copied()).collect::<Vec<_>>();
        Self::new(Mark::Area, name, colour, edge(lower).into_iter().chain(edge(upper).into_iter().rev()))
    }
}

/// plotters escapes markup, but not the control characters that XML forbids.
fn printable(text: &str, longest: usize) -> String {
    let mut shown: String =
        text.chars().filter(|&c| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}')).take(longest).collect();
    shown.extend(text.chars().nth(longest).map(|_| '…'));
    shown
}

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

impl Chart {
    pub fn svg(&self) -> Result<String, String> {
        let columns = self.panels.len().min(2);
        let rows = self.panels.len().div_ceil(columns);
        let legend_rows = self.panels.iter().map(|panel| panel.legend().len().div_ceil(2)).max().unwrap_or(0) as u32;
        let width = if columns == 1 { PANEL.0 + 200 } else { 2 * PANEL.0 };
        let mut svg = String::new();
        let mut draw = || -> Drawn {
            let root =
                SVGBackend::with_string(&mut svg, (width, TITLE_HEIGHT + rows as u32 * (PANEL.1 + 18 * legend_rows)))
                    .into_drawing_area();
            root.fill(&WHITE)?;
            root.draw_text(
                &printable(&self.title, 100),
                &(FONT, 21, FontStyle::Bold, &INK).into_text_style(&root),
                (16, 14),
            )?;
            let areas = root.split_vertically(TITLE_HEIGHT).1.split_evenly((rows, columns));
            self.panels.iter().zip(&areas).try_for_each(|(panel, area)| panel.draw(area, legend_rows))?;
            root.present()
        };
        draw().map_err(|error| error.to_string())?;
        Ok(svg)
    }
}

impl Panel {
    fn legend(&self) -> Vec<&Series> {
        self.series.iter().filter(|series| !series.name.is_empty()).take(20).collect()
    }

    fn draw(&self, area: &DrawingArea<SVGBackend, Shift>, legend_rows: u32) -> Drawn {
        let plotted = |series: &Series| -> Vec<(f64, f64)> {
            let scaled = series.points.iter().map(|&(x, y)| (x, if self.is_logarithmic { y.log10() } else { y }));
            scaled.filter(|(x, y)| x.abs() < 1e300 && y.abs() < 1e300).collect()
        };
        let all: Vec<(f64, f64)> = self.series.iter().flat_map(plotted).collect();
        let (x, y) = (
            Axis::new(all.iter().map(|point| point.0), false),
            Axis::new(all.iter().map(|point| point.1), self.is_logarithmic),
        );
        let (legend, plot) = area.split_vertically(18 * legend_rows + 4);
        let mut chart = ChartBuilder::on(&plot)
            .margin(8)
            .margin_right(26)
            .x_label_area_size(46)
            .y_label_area_size(78)
            .build_cartesian_2d(x, y)?;
        let (ticks, names) = ((FONT, 15, &INK).into_text_style(area), (FONT, 16, &INK).into_text_style(area));
        let mut mesh = chart.configure_mesh();
        mesh.bold_line_style(GRID)
            .light_line_style(TRANSPARENT)
            .axis_style(INK.mix(0.6))
            .label_style(ticks.clone())
            .axis_desc_style(names);
        mesh.x_desc(&self.x_name).y_desc(&self.y_name).draw()?;
        for series in &self.series {
            let (colour, points) = (COLOURS[series.colour % COLOURS.len()], plotted(series));
            match series.mark {
                Mark::Line if points.len() > 1 => {
                    chart.draw_series([PathElement::new(points, colour.stroke_width(2))])?
                }
                Mark::Area => chart.draw_series([Polygon::new(points, colour.mix(0.2).filled())])?,
                _ => chart.draw_series(points.iter().map(|&point| {
                    Circle::new(point, if points.len() > 12 { 2 } else { 4 }, colour.mix(0.8).filled())
                }))?,
            };
        }
        for (series, position) in self.legend().into_iter().zip(0..) {
            let (left, top, colour) =
                (86 + position % 2 * 215, 4 + position / 2 * 18, COLOURS[series.colour % COLOURS.len()]);
            match series.mark {
                Mark::Line => legend.draw(&Rectangle::new([(left, top + 4), (left + 16, top + 7)], colour.filled())),
                Mark::Dots => legend.draw(&Circle::new((left + 8, top + 5), 4, colour.filled())),
                Mark::Area => {
                    legend.draw(&Rectangle::new([(left, top), (left + 16, top + 11)], colour.mix(0.25).filled()))
                }
            }?;
            legend.draw_text(&printable(&series.name, 32), &ticks, (left + 21, top))?;
        }
        Ok(())
    }
}
