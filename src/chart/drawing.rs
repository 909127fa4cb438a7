//! Lays a chart out and draws it.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::axis::Axis;
use super::{Chart, Layout, Mark, Panel, Series};

/// Units to a pixel. plotters draws on whole units, which at one to a pixel makes curves jagged.
const UNIT: i32 = 8;
const LEGEND_ROW: i32 = 18 * UNIT;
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

/// plotters escapes markup, but not the control characters that XML forbids.
fn printable(text: &str, longest: usize) -> String {
    let mut shown: String =
        text.chars().filter(|&c| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}')).take(longest).collect();
    shown.extend(text.chars().nth(longest).map(|_| '…'));
    shown
}

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

fn font(pixels: i32, area: &Area) -> TextStyle<'static> {
    (FONT, pixels * UNIT, &INK).into_text_style(area)
}

/// The measures of a layout. Lengths are in pixels.
struct Sheet {
    columns: usize,
    width: i32,
    plot_height: i32,
    title_size: i32,
    /// The most characters in a line of the title.
    title_length: usize,
    legend_columns: usize,
}

impl Sheet {
    fn new(layout: Layout, panels: usize) -> Self {
        let wide =
            Self { columns: 2, width: 1040, plot_height: 356, title_size: 21, title_length: 90, legend_columns: 2 };
        match layout {
            Layout::Wide if panels > 1 => wide,
            Layout::Wide => Self { columns: 1, width: 720, title_length: 60, ..wide },
            Layout::Narrow => {
                Self { columns: 1, width: 380, plot_height: 306, title_size: 18, title_length: 38, legend_columns: 1 }
            }
        }
    }

    fn title_lines(&self, title: &str) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        for word in printable(title, 100).split(' ') {
            match lines.last_mut().filter(|line| line.chars().count() + word.chars().count() < self.title_length) {
                Some(line) => line.extend([" ", word]),
                None => lines.push(word.into()),
            }
        }
        lines
    }

    /// Panels abreast leave the same room for their legends, so that their plots line up.
    fn legend_height(&self, row: &[Panel]) -> i32 {
        let lines = row.iter().map(|panel| panel.legend().len().div_ceil(self.legend_columns)).max().unwrap_or(0);
        LEGEND_ROW * lines as i32 + 4 * UNIT
    }
}

impl Chart {
    pub fn svg(&self, layout: Layout) -> Result<String, String> {
        let sheet = Sheet::new(layout, self.panels.len());
        let (title, rows) = (sheet.title_lines(&self.title), self.panels.chunks(sheet.columns));
        let title_height = |lines: usize| (14 + lines as i32 * (sheet.title_size + 2)) * UNIT;
        let row_height = |row: &[Panel]| sheet.legend_height(row) + sheet.plot_height * UNIT;
        let top = title_height(title.len()) + 7 * UNIT;
        let (width, height) = (sheet.width * UNIT, top + rows.clone().map(row_height).sum::<i32>());
        let mut svg = String::new();
        let mut draw = || -> Drawn {
            let root = SVGBackend::with_string(&mut svg, (width as u32, height as u32)).into_drawing_area();
            root.fill(&WHITE)?;
            let bold = (FONT, sheet.title_size * UNIT, FontStyle::Bold, &INK).into_text_style(&root);
            for (above, line) in title.iter().enumerate() {
                root.draw_text(line, &bold, (16 * UNIT, title_height(above)))?;
            }
            let mut rest = root.split_vertically(top).1;
            for row in rows.clone() {
                let (band, below) = rest.split_vertically(row_height(row));
                for (panel, area) in row.iter().zip(band.split_evenly((1, row.len()))) {
                    let (legend, plot) = area.split_vertically(sheet.legend_height(row));
                    panel.draw_legend(&legend, sheet.legend_columns as i32).and_then(|()| panel.draw_plot(&plot))?;
                }
                rest = below;
            }
            root.present()
        };
        draw().map_err(|error| error.to_string())?;
        let size = |unit: i32| format!(r#"width="{}" height="{}""#, width / unit, height / unit);
        Ok(svg.replacen(&size(1), &size(UNIT), 1))
    }
}

impl Series {
    fn paint(&self) -> RGBColor {
        COLOURS[self.colour % COLOURS.len()]
    }
}

impl Panel {
    fn legend(&self) -> Vec<&Series> {
        self.series.iter().filter(|series| !series.name.is_empty()).take(20).collect()
    }

    fn draw_plot(&self, area: &Area) -> Drawn {
        let plotted = |series: &Series| -> Vec<(f64, f64)> {
            let scaled = series.points.iter().map(|&(x, y)| (x, if self.is_logarithmic { y.log10() } else { y }));
            scaled.filter(|(x, y)| x.abs() < 1e300 && y.abs() < 1e300).collect()
        };
        let all: Vec<(f64, f64)> = self.series.iter().flat_map(plotted).collect();
        let most_steps = if area.dim_in_pixel().0 < 450 * UNIT as u32 { 4 } else { 7 };
        let x = Axis::new(all.iter().map(|point| point.0), false, most_steps);
        let y = Axis::new(all.iter().map(|point| point.1), self.is_logarithmic, 7);
        let mut chart = ChartBuilder::on(area)
            .margin(8 * UNIT)
            .margin_bottom(14 * UNIT)
            .margin_right(30 * UNIT)
            .x_label_area_size(46 * UNIT)
            .y_label_area_size(78 * UNIT)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .bold_line_style(GRID.stroke_width(UNIT as u32))
            .light_line_style(TRANSPARENT)
            .axis_style(INK.mix(0.6).stroke_width(UNIT as u32))
            .set_all_tick_mark_size(4 * UNIT)
            .label_style(font(15, area))
            .axis_desc_style(font(16, area))
            .x_desc(&self.x_name)
            .y_desc(&self.y_name)
            .draw()?;
        for series in &self.series {
            let (colour, points) = (series.paint(), plotted(series));
            let radius = UNIT * if points.len() > 30 { 2 } else { 3 + i32::from(points.len() < 10) };
            match series.mark {
                Mark::Line if points.len() > 1 => {
                    chart.draw_series([PathElement::new(points, colour.stroke_width(2 * UNIT as u32))])
                }
                Mark::Area => chart.draw_series([Polygon::new(points, colour.mix(0.2).filled())]),
                _ => {
                    chart.draw_series(points.iter().map(|&point| Circle::new(point, radius, colour.mix(0.75).filled())))
                }
            }?;
        }
        Ok(())
    }

    fn draw_legend(&self, area: &Area, columns: i32) -> Drawn {
        for (series, position) in self.legend().into_iter().zip(0..) {
            let at = |x: i32, y: i32| {
                ((86 + position % columns * 215 + x) * UNIT, position / columns * LEGEND_ROW + (4 + y) * UNIT)
            };
            let colour = series.paint();
            match series.mark {
                Mark::Line => area.draw(&Rectangle::new([at(0, 4), at(16, 7)], colour.filled())),
                Mark::Dots => area.draw(&Circle::new(at(8, 5), 4 * UNIT, colour.filled())),
                Mark::Area => area.draw(&Rectangle::new([at(0, 0), at(16, 11)], colour.mix(0.25).filled())),
            }?;
            area.draw_text(&printable(&series.name, 32), &font(15, area), at(21, 0))?;
        }
        Ok(())
    }
}
