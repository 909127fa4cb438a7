//! Joins select rates to their ultimate ones, and checks that the one runs into the other.
//!
//! Publishers index both in two ways. A row of select rates is for an age at selection, q[x]+t, or for an attained
//! age, q[x−t]+t. With a select period of n years, the ultimate rate beside it is for age x + n, or for age x.

use std::collections::BTreeMap;

use super::labels::RowAge;
use super::rates::{self, median};
use super::series::Figure;
use crate::formats::Place;
use crate::mortality::table::Select;
use crate::mortality::{Fractional, Table};
use crate::notice::{Outcome, Warnings};

/// The last select rate over the ultimate one at the same age. For select periods of five years or more, the Society
/// of Actuaries' library has medians from 0.63 to 1.16, and its misaligned tables are at about 0.25.
const USUAL_RATIO: std::ops::Range<f64> = 0.5..2.0;
/// Selection is strong in the first years, so a short period may end far from the ultimate rates.
const SHORT_PERIOD_RATIO: std::ops::Range<f64> = 0.1..10.0;
/// Below this age mortality does not rise steadily, so the rates show nothing about their alignment.
const FIRST_AGEING: i32 = 35;

/// Select rates as they are laid out: by the age of the row, then by whole years since selection.
pub struct SelectRows {
    rows: BTreeMap<i32, Vec<Option<f64>>>,
    period: usize,
}

impl SelectRows {
    /// `figures` has each figure with its duration, which may count from 0 or from 1.
    pub fn new(figures: &[(i32, Figure)], table: Place) -> Outcome<Self> {
        let durations = || figures.iter().map(|(duration, _)| *duration);
        let (first, last) = (durations().min().unwrap_or(0), durations().max().unwrap_or(0));
        if first > 1 || last > 150 {
            return Err(
                table.refusal(format!("the select durations run from {first} to {last}, but must start at 0 or 1"))
            );
        }
        let period = (last - first + 1) as usize;
        let mut rows = BTreeMap::new();
        for (duration, figure) in figures {
            if figure.age.is_group() {
                return Err(figure.place.refusal(format!(
                    "the select rates are for groups of ages, such as {}, but a table needs every age",
                    figure.age
                )));
            }
            let rate = figure.value.map(|q| rates::probability(q, figure.place)).transpose()?;
            rows.entry(figure.age.first).or_insert_with(|| vec![None; period])[(duration - first) as usize] = rate;
        }
        match rows.keys().zip(rows.keys().skip(1)).find(|(age, next)| **next != *age + 1) {
            Some((age, next)) => {
                Err(table.refusal(format!("the select ages go from {age} to {next}, but a table needs every age")))
            }
            None => Ok(Self { rows, period }),
        }
    }

    pub fn period(&self) -> usize {
        self.period
    }

    /// What the rates themselves show about the age of their rows.
    pub fn row_age(&self) -> Option<RowAge> {
        let last = self.period - 1;
        let ages =
            |duration: usize| self.rows.iter().filter(move |(_, row)| row[duration].is_some()).map(|(age, _)| *age);
        // By attained age, each later duration starts or ends a year later.
        let lags = [ages(0).next().zip(ages(last).next()), ages(0).next_back().zip(ages(last).next_back())];
        if last > 0 && lags.into_iter().flatten().any(|(early, late)| late - early == last as i32) {
            return Some(RowAge::Attained);
        }
        if self.period < 10 {
            return None;
        }
        // Late in a long select period, a step along a row adds a year of ageing only if the life grows older by it.
        let adults = || self.rows.range(FIRST_AGEING..);
        let along = median(adults().filter_map(|(_, row)| Some(row[last]? / row[last - 1]?)), 5)?;
        let down = median(adults().filter_map(|(age, row)| Some(self.rows.get(&(age + 1))?[last]? / row[last]?)), 5)?;
        match along.ln() / down.ln() {
            _ if down < 1.03 => None,
            0.75.. => Some(RowAge::AtSelection),
            ..0.4 => Some(RowAge::Attained),
            _ => None,
        }
    }

    /// The table with these select rates and the `ultimate` ones, which start at `first_age`.
    pub fn join(
        self,
        row_age: RowAge,
        (first_age, ultimate): (u32, Vec<f64>),
        table: Place,
        warnings: &mut Warnings,
    ) -> Outcome<Table> {
        let rows = match row_age {
            RowAge::AtSelection => self,
            RowAge::Attained => {
                let detail = format!(
                    "{table}: the rows of select rates are by attained age, and are rearranged by age at selection."
                );
                warnings.add("select_rearranged", detail);
                self.by_age_at_selection()
            }
        };
        let first_age = first_age + rows.ultimate_lag(first_age as i32, &ultimate, table, warnings)?;
        let first_selected = rows.rows.keys().next().ok_or_else(|| table.refusal("the select rates are all blank"))?;
        let trimmed =
            |row: &Vec<Option<f64>>| row[..row.iter().rposition(Option::is_some).map_or(0, |last| last + 1)].to_vec();
        let select = Select { first_age: *first_selected as u32, q: rows.rows.values().map(trimmed).collect() };
        Ok(Table { first_age, q: ultimate, select: Some(select), fractional: Fractional::Uniform })
    }

    fn by_age_at_selection(self) -> Self {
        let row = |age: i32| (0..self.period).map(|years| self.rows.get(&(age + years as i32))?[years]).collect();
        let last = self.rows.iter().rfind(|(_, row)| row[0].is_some()).map_or(-1, |(age, _)| *age);
        Self { rows: self.rows.range(..=last).map(|(&age, _)| (age, row(age))).collect(), period: self.period }
    }

    /// The years to add to the ages of the ultimate rates: none, or the select period if they are by age at selection.
    fn ultimate_lag(&self, first_age: i32, ultimate: &[f64], table: Place, warnings: &mut Warnings) -> Outcome<u32> {
        let period = self.period as i32;
        let ratio = |lag: i32| {
            let ratio = |(age, row): (&i32, &Vec<Option<f64>>)| {
                let attained = Some(age + period - 1).filter(|&age| age >= FIRST_AGEING)?;
                let q = ultimate.get(usize::try_from(attained - lag - first_age).ok()?).filter(|&&q| q < 0.5)?;
                Some(row[self.period - 1]? / q)
            };
            median(self.rows.iter().filter_map(ratio), 3)
        };
        let usual = if period < 5 { SHORT_PERIOD_RATIO } else { USUAL_RATIO };
        let starts_with_the_rows = self.rows.keys().next() == Some(&first_age);
        let fits_if_moved = starts_with_the_rows && ratio(period).is_some_and(|ratio| (0.7..1.3).contains(&ratio));
        let ends_with_the_rows = ultimate.len() == self.rows.len();
        match ratio(0) {
            Some(ratio) if usual.contains(&ratio) && !(fits_if_moved && ends_with_the_rows && period >= 5 && ratio < 0.7) => Ok(0),
            None => Ok(0),
            Some(_) if fits_if_moved && self.row_age() == Some(RowAge::AtSelection) => {
                let detail = format!("{table}: the ultimate rates follow the select ones only if they are by age at selection, so their ages are raised by {period}.");
                warnings.add("select_rearranged", detail);
                Ok(period as u32)
            }
            Some(ratio) => Err(table.refusal(format!(
                "the select rates do not run into the ultimate ones: in the last select year they are typically {ratio:.2} times \
                 the ultimate rate at the same age. One of the two may be by age at selection and the other by attained age"
            ))),
        }
    }
}
