//! What the header of a table with a column for each time says of its steps.

use crate::formats::input::date::{self, Convention};
use crate::formats::input::{Cell, Notation};
use crate::formats::{Place, listed};
use crate::notice::Outcome;

/// The words for a unit of time, and how many of it a year has.
const UNITS: [(&[&str], f64); 3] = [
    (&["m", "month", "months", "monat", "mois"], 12.0),
    (&["q", "quarter", "quartal"], 4.0),
    (&["y", "yr", "year", "years", "j", "jahr"], 1.0),
];

pub enum Steps {
    /// The header at most counts them.
    Unsaid,
    InAYear(u32),
    /// They are in a unit that it does not name.
    Unclear,
}

/// The first of `numbers` and their step, if they rise evenly as times do.
fn even(numbers: &[f64]) -> Option<(f64, f64)> {
    let (first, last) = (*numbers.first()?, *numbers.last()?);
    let step = (last - first) / (numbers.len() - 1) as f64;
    let is_even = |(number, count): (&f64, u32)| (number - first - step * f64::from(count)).abs() < 0.07 * step;
    numbers.iter().zip(0..).all(is_even).then_some((first, step))
}

fn numbers(cells: &[Cell], notation: &Notation) -> Option<Vec<f64>> {
    cells.iter().map(|cell| notation.read(cell, Place::of("")).ok()?).collect()
}

pub fn even_steps(cells: &[Cell], notation: &Notation) -> Option<(f64, f64)> {
    even(&numbers(cells, notation)?)
}

/// The numbers in headers such as `month 1` or `t_2`, if all have one word, and how many of that a year has.
fn counted(cells: &[Cell]) -> Option<(Vec<f64>, Option<f64>)> {
    let word = |cell: &Cell| cell.key().replace(|c: char| c.is_ascii_digit(), "");
    let own_word = word(cells.first()?);
    let number = |cell: &Cell| {
        cell.text().trim_matches(|c: char| !c.is_ascii_digit()).parse().ok().filter(|_| word(cell) == own_word)
    };
    let in_a_year = UNITS.iter().find(|(words, _)| words.contains(&own_word.as_str())).map(|(_, count)| *count);
    Some((cells.iter().map(number).collect::<Option<_>>()?, in_a_year))
}

/// The calendar months of dates, if they can be read and no two share one.
fn months(cells: &[Cell]) -> Option<Vec<f64>> {
    let mut convention = Convention::default();
    cells.iter().for_each(|cell| convention.observe(cell));
    let month = |cell| convention.read(cell, Place::of("")).ok().map(|day| (day.year(), day.month()));
    let months: Vec<_> = cells.iter().map(month).collect::<Option<_>>()?;
    let count = |&(year, month): &(i16, i8)| 12.0 * f64::from(year) + f64::from(month);
    months.windows(2).all(|pair| pair[0] != pair[1]).then(|| months.iter().map(count).collect())
}

/// Refuses columns that are out of order, as when `m10` is sorted before `m2`, or that skip some times.
pub fn steps(header: &[Cell], notation: &Notation, place: Place) -> Outcome<Steps> {
    let (times, in_a_year) = match counted(header) {
        _ if header.len() < 2 => return Ok(Steps::Unsaid),
        Some((times, Some(in_a_year))) => (times, Some(in_a_year)),
        _ if header.iter().all(date::looks_like_date) => match months(header) {
            Some(months) => (months, Some(12.0)),
            None => return Ok(Steps::Unclear),
        },
        counted => match numbers(header, notation).or(counted.map(|(times, _)| times)) {
            Some(times) => (times, None),
            None => return Ok(Steps::Unsaid),
        },
    };
    let Some((first, step)) = even(&times) else {
        let found = listed(header.iter().map(Cell::text));
        return Err(place.refusal(format!("the columns' times must rise in equal steps, but are {found}")));
    };
    Ok(match in_a_year.map(|count| count / step) {
        Some(yearly) if (yearly / yearly.round() - 1.0).abs() < 0.01 && yearly < 366.5 => {
            Steps::InAYear(yearly.round() as u32)
        }
        None if step == 1.0 && first < 1900.0 => Steps::Unsaid,
        _ => Steps::Unclear,
    })
}
