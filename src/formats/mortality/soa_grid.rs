//! One table of a file of the Society of Actuaries, as XTbML and CSV both describe it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::series::Figure;
use super::spans::OLDEST_AGE;
use crate::formats::Place;
use crate::formats::sources::Sources;
use crate::mortality::fit::Span;
use crate::notice::Outcome;

#[derive(Default)]
pub struct Grid<'a> {
    pub description: String,
    pub scaling_factor: f64,
    /// The name of the rows, and that of the columns if there are several.
    pub axis_names: Vec<String>,
    /// The last row, as the table declares it.
    pub declared_last: Option<i32>,
    /// By row, then by column.
    pub cells: BTreeMap<(i32, i32), (Option<f64>, Place<'a>)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    ByAge,
    /// By age and duration.
    Select,
    /// By age and calendar year, or year of birth.
    ByYear,
    ByDuration,
    Other,
}

impl<'a> Grid<'a> {
    pub fn insert(&mut self, row: i32, column: i32, value: Option<f64>, place: Place<'a>) -> Outcome<()> {
        match self.cells.insert((row, column), (value, place)) {
            Some((_, earlier)) => Err(place.refusal(format!("row {row} already has this value, at {earlier}"))),
            None => Ok(()),
        }
    }

    pub fn rows(&self) -> RangeInclusive<i32> {
        let row = |key: Option<&(i32, i32)>| key.map_or(0, |key| key.0);
        row(self.cells.keys().next())..=row(self.cells.keys().next_back())
    }

    pub fn columns(&self) -> RangeInclusive<i32> {
        let columns = || self.cells.keys().map(|key| key.1);
        columns().min().unwrap_or(0)..=columns().max().unwrap_or(0)
    }

    pub fn has_gaps(&self) -> bool {
        self.cells.keys().zip(self.cells.keys().skip(1)).any(|(one, next)| next.0 > one.0 + 1)
    }

    pub fn says(&self, words: &str) -> bool {
        self.description.to_lowercase().contains(words)
    }

    fn axis_is(&self, axis: usize, word: &str) -> bool {
        self.axis_names.get(axis).is_some_and(|name| name.to_lowercase().contains(word))
    }

    /// Puts ages in the rows of a table by year and age. The figures tell which axis is which, as its names may be swapped.
    pub fn orient(&mut self) {
        if self.axis_is(0, "year") && self.axis_is(1, "age") {
            if *self.rows().start() > OLDEST_AGE {
                self.cells = self.cells.iter().map(|(&(year, age), &cell)| ((age, year), cell)).collect();
                self.declared_last = None;
            }
            if *self.columns().start() > OLDEST_AGE {
                self.axis_names.swap(0, 1);
            }
        }
    }

    pub fn shape(&self) -> Shape {
        // The library misspells it in some tables.
        let is_duration =
            |axis: usize| ["duration", "duation", "policy year"].iter().any(|word| self.axis_is(axis, word));
        let is_single = self.columns().start() == self.columns().end();
        match self.axis_is(0, "age") {
            _ if *self.rows().end() > OLDEST_AGE || self.cells.is_empty() => Shape::Other,
            true if is_single => Shape::ByAge,
            true if is_duration(1) => Shape::Select,
            true if self.axis_is(1, "year") => Shape::ByYear,
            false if is_single && is_duration(0) => Shape::ByDuration,
            _ => Shape::Other,
        }
    }

    /// Each figure with its column.
    pub fn figures(&self) -> Vec<(i32, Figure<'a>)> {
        self.cells
            .iter()
            .map(|(&(row, column), &(value, place))| (column, Figure { age: Span::single(row), value, place }))
            .collect()
    }

    /// The figures in `column`, or in the only one.
    pub fn column(&self, column: Option<i32>) -> Vec<Figure<'a>> {
        let column = column.unwrap_or_else(|| *self.columns().start());
        let figure = |row: i32| {
            self.cells.get(&(row, column)).map(|&(value, place)| Figure { age: Span::single(row), value, place })
        };
        self.rows().filter_map(figure).collect()
    }

    /// Notes that `column`, or every column, was read as `name`.
    pub fn report(&self, name: &'static str, column: Option<i32>, sources: &mut Sources) {
        let read = self.cells.iter().filter(|(key, _)| column.is_none_or(|column| key.1 == column));
        let places: Vec<Place> = read.map(|(_, (_, place))| *place).collect();
        let lines = || places.iter().map(|place| place.line);
        if let (Some(first), Some(last)) = (lines().min(), lines().max()) {
            sources.add(
                places[0],
                first..=last,
                places.iter().filter_map(|place| Some((name, place.column.checked_sub(1)?))),
            );
        }
    }
}
