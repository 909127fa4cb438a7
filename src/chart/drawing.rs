//! Lays a chart out and draws it.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::axis::Axis;
use super::{Chart, Mark, Panel, Series};

/// Units to a pixel. plotters draws on whole units, which at one to a pixel makes curves jagged.
const UNIT: i32 = 8;
const LEGEND_ROW: i32 = 18 * UNIT;
const PANEL: (i32, i32) = (520 * UNIT, 350 * UNIT);
const TITLE_HEIGHT: i32 = 44 * UNIT;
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

impl Chart {
    pub fn svg(&self) -> Result<String, String> {
        let columns = self.panels.len().min(2);
        let rows = self.panels.len().div_ceil(columns);
        let legend_rows = self.panels.iter().map(|panel| panel.legend().len().div_ceil(2)).max().unwrap_or(0) as i32;
        let width = if columns == 1 { PANEL.0 + 200 * UNIT } else { 2 * PANEL.0 };
        let height = TITLE_HEIGHT + rows as i32 * (PANEL.1 + LEGEND_ROW * legend_rows);
        let mut svg = String::new();
        let mut draw = || -> Drawn {
            let root = SVGBackend::with_string(&mut svg, (width as u32, height as u32)).into_drawing_area();
            root.fill(&WHITE)?;
            let bold = (FONT, 21 * UNIT, FontStyle::Bold, &INK).into_text_style(&root);
            root.draw_text(&printable(&self.title, 100), &bold, (16 * UNIT, 14 * UNIT))?;
            let areas = root.split_vertically(TITLE_HEIGHT).1.split_evenly((rows, columns));
            for (panel, area) in self.panels.iter().zip(&areas) {
                let (legend, plot) = area.split_vertically(LEGEND_ROW * legend_rows + 4 * UNIT);
                panel.draw_legend(&legend).and_then(|()| panel.draw_plot(&plot))?;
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
        let x = Axis::new(all.iter().map(|point| point.0), false);
        let y = Axis::new(all.iter().map(|point| point.1), self.is_logarithmic);
        let mut chart = ChartBuilder::on(area)
            .margin(8 * UNIT)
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

    fn draw_legend(&self, area: &Area) -> Drawn {
        for (series, position) in self.legend().into_iter().zip(0..) {
            let at =
                |x: i32, y: i32| ((86 + position % 2 * 215 + x) * UNIT, position / 2 * LEGEND_ROW + (4 + y) * UNIT);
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
