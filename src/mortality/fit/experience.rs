//! Deaths and exposures by age and year.

use std::borrow::Cow;
use std::fmt::{self, Display};

use crate::notice::{Outcome, Warnings, refuse};

/// One age or year, or a group of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub first: i32,
    /// `None` for an open group such as 110+.
    pub last: Option<i32>,
}

impl Span {
    /// The year of data that names none.
    pub const UNNAMED_YEAR: Self = Self { first: -1, last: Some(-1) };

    pub fn single(value: i32) -> Self {
        Self { first: value, last: Some(value) }
    }

    pub fn last_or_first(self) -> i32 {
        self.last.unwrap_or(self.first)
    }

    pub fn is_group(self) -> bool {
        self.last_or_first() != self.first
    }

    /// The exact age half-way through.
    pub fn middle(self) -> f64 {
        0.5 * f64::from(self.first + self.last_or_first() + 1)
    }
}

impl Display for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.last {
            _ if *self == Self::UNNAMED_YEAR => formatter.write_str("an unnamed year"),
            None => write!(formatter, "{}+", self.first),
            Some(last) if last != self.first => write!(formatter, "{}-{last}", self.first),
            Some(_) => write!(formatter, "{}", self.first),
        }
    }
}

/// With rates alone, `deaths` holds the rate and `exposure` is 1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cell {
    pub deaths: f64,
    pub exposure: f64,
}

impl Cell {
    /// `None` without a value or without exposure.
    pub fn new(deaths: Option<f64>, exposure: Option<f64>) -> Option<Self> {
        Some(Self { deaths: deaths?, exposure: exposure.filter(|&exposure| exposure > 0.0)? })
    }

    pub fn rate(self) -> f64 {
        self.deaths / self.exposure
    }
}

#[derive(Debug, Clone)]
pub struct Experience {
    /// Ascending, as are the years.
    pub ages: Vec<Span>,
    pub years: Vec<Span>,
    /// The cells by age, then year. A cell with no value or no exposure is `None`.
    pub cells: Vec<Vec<Option<Cell>>>,
    pub has_exposures: bool,
    /// The rows and columns of the user's data that a [`Window`] cut off at the start.
    pub skipped: (usize, usize),
}

/// The ages and years to use, inclusive.
#[derive(Debug, Clone, Copy, Default)]
pub struct Window {
    pub min_age: Option<i32>,
    pub max_age: Option<i32>,
    pub first_year: Option<i32>,
    pub last_year: Option<i32>,
}

impl Experience {
    pub fn window(&self, window: Window, warnings: &mut Warnings) -> Outcome<Self> {
        let mut rows =
            select(&self.ages, [("min_age", window.min_age), ("max_age", window.max_age)], "ages", warnings)?;
        let columns = select(
            &self.years,
            [("first_year", window.first_year), ("last_year", window.last_year)],
            "years",
            warnings,
        )?;
        if let Some(open) = self.ages[rows.clone()].last().filter(|span| span.last.is_none()) {
            if window.max_age.is_some() || rows.len() == 1 {
                warnings.add(
                    "open_age_group",
                    format!("The open age group {open} is taken as the single age {}.", open.first),
                );
            } else {
                warnings.add(
                    "open_age_group",
                    format!(
                        "The open age group {open} is left out. Set max_age to {} to take it as that age.",
                        open.first
                    ),
                );
                rows.end -= 1;
            }
        }
        Ok(Self {
            ages: self.ages[rows.clone()].to_vec(),
            years: self.years[columns.clone()].to_vec(),
            cells: self.cells[rows.clone()].iter().map(|row| row[columns.clone()].to_vec()).collect(),
            has_exposures: self.has_exposures,
            skipped: (self.skipped.0 + rows.start, self.skipped.1 + columns.start),
        })
    }

    /// (row, column, cell) for each cell that has a value.
    pub fn observed(&self) -> impl Iterator<Item = (usize, usize, Cell)> + '_ {
        self.cells.iter().enumerate().flat_map(|(row, cells)| {
            cells.iter().enumerate().filter_map(move |(column, cell)| Some((row, column, (*cell)?)))
        })
    }

    /// The last year's rates. Where one has no logarithm or logit, the fitted rate stands in.
    pub fn last_rates(&self, estimate: &super::Estimate) -> Vec<f64> {
        let last = self.years.len() - 1;
        let rate = |(&age, row): (&Span, &Vec<Option<Cell>>)| {
            let observed = row[last].map(Cell::rate).filter(|&rate| rate > 0.0 && rate < 2.0);
            observed.unwrap_or_else(|| estimate.central_rate(age, self.years[last].first).clamp(1e-300, 2.0))
        };
        self.ages.iter().zip(&self.cells).map(rate).collect()
    }

    /// The data less any rates of 2 or more if `below_two`, with a warning for each kind of gap.
    pub(super) fn usable(&self, below_two: bool, warnings: &mut Warnings) -> Cow<'_, Self> {
        let mut warn = |reason: &str, is_left_out: &dyn Fn(Option<Cell>) -> bool| {
            let places = self
                .ages
                .iter()
                .zip(&self.cells)
                .flat_map(|(age, row)| self.years.iter().zip(row).map(move |(year, cell)| (age, year, *cell)));
            let mut left_out = places.filter(|place| is_left_out(place.2));
            let first = left_out.next();
            if let Some((age, year, _)) = first {
                warnings.add(
                    "cells_left_out",
                    format!(
                        "Cells with {reason} are left out: {} in all, the first at age {age} in {year}.",
                        left_out.count() + 1
                    ),
                );
            }
            first.is_some()
        };
        warn("no exposure or no value", &|cell| cell.is_none());
        if !(below_two && warn("a death rate of 2 or more", &|cell| cell.is_some_and(|cell| cell.rate() >= 2.0))) {
            return Cow::Borrowed(self);
        }
        let keep = |row: &Vec<Option<Cell>>| row.iter().map(|cell| cell.filter(|cell| cell.rate() < 2.0)).collect();
        Cow::Owned(Self { cells: self.cells.iter().map(keep).collect(), ..self.clone() })
    }

    /// Refuses data that a model with a rate for each single age and year cannot use.
    pub(super) fn require_single_steps(&self, model: &str) -> Outcome<()> {
        for (spans, field, what) in [(&self.ages, "data/ages", "age"), (&self.years, "data/years", "year")] {
            if let Some(group) = spans.iter().find(|span| span.is_group()) {
                let kind = if what == "age" { "age group" } else { "multi-year period" };
                return refuse(
                    field,
                    format!(
                        "{model} needs single {what}s, but the data has the {kind} {group}; only gompertz and makeham fit grouped data"
                    ),
                );
            }
            if let Some(pair) = spans.windows(2).find(|pair| pair[1].first != pair[0].first + 1) {
                return refuse(
                    field,
                    format!(
                        "{model} needs every {what} in its range, but the data goes from {} to {}",
                        pair[0], pair[1]
                    ),
                );
            }
            if spans.len() < 2 {
                return refuse(field, format!("{model} needs at least 2 {what}s, but only {} is left", spans[0]));
            }
        }
        Ok(())
    }
}

/// The positions of the spans that lie wholly between the named bounds.
fn select(
    spans: &[Span],
    bounds: [(&str, Option<i32>); 2],
    what: &str,
    warnings: &mut Warnings,
) -> Outcome<std::ops::Range<usize>> {
    let [(low_name, low), (high_name, high)] = bounds;
    let start = spans.partition_point(|span| low.is_some_and(|low| span.first < low));
    let end = spans.partition_point(|span| high.is_none_or(|high| span.last_or_first() <= high));
    if start >= end {
        let field = if end == 0 { high_name } else { low_name };
        return refuse(
            field,
            format!(
                "{low_name} and {high_name} leave none of the data's {what}, which run from {} to {}",
                spans[0],
                spans[spans.len() - 1]
            ),
        );
    }
    let (first, last) = (spans[start].first, spans[end - 1].last_or_first());
    if low.is_some_and(|low| low != first) || high.is_some_and(|high| high != last) {
        warnings.add(
            "range_narrowed",
            format!("Within the range asked for, the data has the {what} {first} to {last} only."),
        );
    }
    Ok(start..end)
}
