//! Labelled series, to be drawn as SVG. It knows nothing of what they mean.

mod axis;
mod drawing;

pub struct Chart {
    pub title: String,
    pub panels: Vec<Panel>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Layout {
    /// Two panels abreast.
    Wide,
    /// One panel below another, for a phone.
    Narrow,
}

pub struct Panel {
    /// The name of each axis includes its unit.
    pub x_name: String,
    pub y_name: String,
    /// Whether the vertical axis is logarithmic, as suits rates that span several powers of ten.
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
