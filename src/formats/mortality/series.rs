//! A series is the figures of one quantity by age, for one sex, year and table. Every layout is read into these.

use std::rc::Rc;

use super::labels::{Duration, RowAge};
use super::vocabulary::{self, Quantity, Role, Sex};
use crate::formats::Place;
use crate::formats::input::{Notation, Row, mapping, number};
use crate::formats::sources::Sources;
use crate::mortality::fit::Span;
use crate::notice::{Outcome, Refusal, Warning, Warnings};

/// A file of thousands of tables must not make an answer with as many warnings.
const MOST_WARNINGS: usize = 20;

#[derive(Clone)]
pub struct Series<'a> {
    /// `None` if nothing says what the figures are.
    pub quantity: Option<Quantity>,
    /// The power of ten that the figures are multiplied by.
    pub exponent: i32,
    /// Whether the quantity is only likely, and whether the user named it.
    pub is_guess: bool,
    pub is_named: bool,
    pub sex: Option<Sex>,
    pub period: Option<Span>,
    pub duration: Option<Duration>,
    pub row_age: Option<RowAge>,
    /// The headings and labels that tell its table from others.
    pub name: Vec<Rc<str>>,
    pub heading: Rc<str>,
    pub origin: Rc<Origin<'a>>,
    /// Not empty.
    pub points: Vec<Point<'a>>,
}

/// What the series of one panel share.
pub struct Origin<'a> {
    pub place: Place<'a>,
    pub notation: Notation,
    pub caption: String,
    /// Whether the series are by age or by duration.
    pub axis: Role,
    /// Our names for the columns that label its rows.
    pub labels: Vec<(&'static str, usize)>,
    /// What to say if one of the series is used.
    pub warnings: Vec<Warning>,
}

/// Where a figure is. It is read only if its series is chosen.
#[derive(Clone, Copy)]
pub struct Point<'a> {
    pub age: Span,
    pub row: &'a Row,
    pub column: u32,
}

/// A figure at an age, or a blank.
#[derive(Clone, Copy)]
pub struct Figure<'a> {
    pub age: Span,
    pub value: Option<f64>,
    pub place: Place<'a>,
}

impl<'a> Series<'a> {
    pub fn place_of(&self, point: &Point) -> Place<'a> {
        self.origin.place.line(point.row.line).cell(point.column as usize)
    }

    pub fn column(&self) -> usize {
        self.points[0].column as usize
    }

    /// Its column's letter and heading.
    pub fn described(&self) -> String {
        let letter = mapping::letter(self.column());
        if self.heading.is_empty() { letter } else { format!("{letter} {:?}", self.heading) }
    }

    /// The field that would read its column as `name`.
    pub fn suggestion(&self, name: &str) -> String {
        mapping::suggestion([(name, mapping::letter(self.column()))])
    }

    pub fn figure(&self, point: &Point) -> Outcome<Figure<'a>> {
        crate::interrupt::check();
        let (cell, place) = (point.row.cell(point.column as usize), self.place_of(point));
        let value = if vocabulary::is_missing(cell) { None } else { self.origin.notation.read(cell, place)? };
        let value = value.map(|value| number::shifted(value, if cell.has_percent_sign() { 0 } else { self.exponent }));
        match value {
            Some(..0.0) if self.quantity != Some(Quantity::Improvement) => {
                let hint = if self.quantity.is_some() {
                    String::new()
                } else {
                    format!(". If these are improvement rates, say so as in {}", self.suggestion("improvement"))
                };
                Err(place.refusal(format!("{} is below 0{hint}", cell.quoted())))
            }
            Some(value) if value.abs() > 1e12 => Err(place.refusal(format!("{} is above 1e12", cell.quoted()))),
            _ => Ok(Figure { age: point.age, value, place }),
        }
    }
}

/// The figures of the parts of one column, by age.
pub fn figures<'s, 'a: 's>(parts: impl IntoIterator<Item = &'s Series<'a>>) -> Outcome<Vec<Figure<'a>>> {
    let mut by_age = std::collections::BTreeMap::new();
    let mut first = None;
    for series in parts {
        first = first.or(Some(series));
        for point in &series.points {
            let figure = series.figure(point)?;
            if let Some(earlier) = by_age.insert(point.age.first, figure) {
                return Err(repeated(&figure, series.period, earlier.place));
            }
        }
    }
    match first {
        Some(series) if by_age.values().all(|figure| figure.value.is_none()) => Err(empty(series)),
        _ => Ok(by_age.into_values().collect()),
    }
}

pub fn empty(series: &Series) -> Refusal {
    let what = series.quantity.map_or(String::new(), |quantity| format!(" of {quantity}"));
    series.origin.place.refusal(format!("the column{what}, {}, is empty", series.described()))
}

/// The refusal of a second value for the same age and year.
pub fn repeated(second: &Figure, period: Option<Span>, first: Place) -> Refusal {
    let when = period.map_or(String::new(), |period| format!(" in {period}"));
    let example = mapping::suggestion([("table", "<header or letter>".into())]);
    second.place.refusal(format!(
        "age {}{when} already has a value, at {first}. Each may appear once; if a column tells tables apart, set {example}",
        second.age
    ))
}

/// Notes the rows and columns of the series that an answer rests on, and what was assumed in reading them.
pub fn report<'s, 'a: 's>(
    used: impl IntoIterator<Item = &'s Series<'a>>,
    sources: &mut Sources,
    warnings: &mut Warnings,
) {
    let mut said = Vec::new();
    for series in used {
        crate::interrupt::check();
        let (origin, last) = (&series.origin, &series.points[series.points.len() - 1]);
        let name = match series.duration {
            Some(Duration::Select(_)) => "select",
            Some(Duration::Ultimate) => "ultimate",
            None => series.quantity.map_or("q", Quantity::name),
        };
        let columns = (series.column()..=last.column as usize).map(|column| (name, column));
        sources.add(
            origin.place,
            series.points[0].row.line..=last.row.line,
            origin.labels.iter().copied().chain(columns),
        );
        let guess = series.quantity.filter(|_| series.is_guess).map(|quantity| Warning {
            code: "quantity_assumed",
            detail: format!(
                "{}: column {} is taken as {quantity}. To settle it, set {}.",
                origin.place,
                series.described(),
                series.suggestion(name)
            ),
        });
        for warning in origin.warnings.iter().chain(&guess) {
            if said.len() < MOST_WARNINGS && !said.contains(warning) {
                said.push(warning.clone());
            }
        }
    }
    said.into_iter().for_each(|warning| warnings.add(warning.code, warning.detail));
}
