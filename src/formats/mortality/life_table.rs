//! Makes a life table, a scale or lapse rates from the series of one table, and checks them against each other.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::choice::Parts;
use super::imported::Imported;
use super::labels::{Duration, RowAge};
use super::rates::{Column, median};
use super::select::SelectRows;
use super::series::{self, Figure, Series};
use super::vocabulary::{Quantity, Role};
use crate::formats::Place;
use crate::formats::input::{mapping, number};
use crate::formats::sources::Sources;
use crate::mortality::projection::death_probability;
use crate::mortality::{Fractional, Table};
use crate::notice::{Outcome, Warnings};

/// No published scale comes near this, but death rates at old ages pass it.
const LARGEST_IMPROVEMENT: f64 = 0.25;

/// `others` has the file's other series for the same sex and year.
pub fn interpret(
    table: &Parts,
    others: &[Series],
    sources: &mut Sources,
    warnings: &mut Warnings,
) -> Outcome<Imported> {
    let (first, place) = (table[0], table[0].origin.place);
    let mut used = table.clone();
    let imported = match first.quantity {
        _ if first.origin.axis == Role::Duration => lapses(table, place, warnings)?,
        Some(Quantity::Lapse) => {
            let example = mapping::suggestion([("duration", "<header or letter>".into())]);
            return Err(place.refusal(format!(
                "lapse rates must be by policy year, and these seem to be by age. If they are not, set {example}"
            )));
        }
        Some(Quantity::Improvement) => scale(table, place, warnings)?,
        _ if is_select(table) => Imported::Table(select(table, place, warnings)?),
        _ => {
            let (first_age, q) = checked_against_survivors(&mut used, others, place, warnings)?;
            Imported::Table(Table { first_age, q, select: None, fractional: Fractional::Uniform })
        }
    };
    series::report(used, sources, warnings);
    Ok(imported)
}

/// A column headed `q[x]` with no other beside it is a plain table.
fn is_select(table: &Parts) -> bool {
    table.iter().any(|series| matches!(series.duration, Some(Duration::Select(_))))
        && table.iter().any(|series| series.duration != table[0].duration)
}

/// The first age, and q from it on.
fn probabilities(parts: &Parts, column: &Column, place: Place, warnings: &mut Warnings) -> Outcome<(u32, Vec<f64>)> {
    let first = parts[0];
    let q = match first.quantity {
        Some(Quantity::Survivors) => column.probabilities_from_survivors(place)?,
        Some(Quantity::Survival) if !column.holds_survivors() => {
            // Rounding keeps 1 − 0.999 at 0.001.
            column.probabilities()?.iter().map(|p| ((1.0 - p) * 1e15).round() / 1e15).collect()
        }
        _ if column.holds_survivors() && column.values.len() > 2 => {
            let detail = format!(
                "{place}: column {} only falls, from {}, so it is taken as survivors l.",
                first.described(),
                column.values[0].0
            );
            warnings.add("quantity_assumed", detail);
            column.probabilities_from_survivors(place)?
        }
        Some(Quantity::Rate) => {
            let detail = format!(
                "The file's rates are taken as central death rates m, and turned into q = 2m / (2 + m). If they are already q, head them qx or set {}.",
                first.suggestion("q")
            );
            warnings.add("q_from_rates", detail);
            if let Some(&(_, place)) = column.values.get(column.values.len() / 2).filter(|(rate, _)| *rate > 2.0) {
                return Err(place.refusal(format!(
                    "this death rate is above 2 a year; if the rates are per 1000, say \"per 1000\" in their header, or set {}",
                    first.suggestion("m_per_1000")
                )));
            }
            column.values.iter().map(|&(rate, _)| death_probability(rate)).collect()
        }
        Some(_) => column.probabilities()?,
        None => {
            let detail = format!(
                "{place} does not say what column {} holds. It is taken as death probabilities q. To settle it, set {}.",
                first.described(),
                first.suggestion("q")
            );
            warnings.add("quantity_assumed", detail);
            column.probabilities()?
        }
    };
    Ok((column.first_age, q))
}

/// Reads `parts`. Survivors beside a column of q show its unit, and take its place if it was only a guess and is wrong.
fn checked_against_survivors<'s, 'a>(
    parts: &mut Parts<'s, 'a>,
    others: &'s [Series<'a>],
    place: Place,
    warnings: &mut Warnings,
) -> Outcome<(u32, Vec<f64>)> {
    let (first, figures) = (parts[0], series::figures(parts.iter().copied())?);
    let mut column = Column::new(&figures, place, warnings)?;
    if let Some(open) = figures
        .last()
        .filter(|last| last.age.last.is_none() && last.age.first < 100 && first.quantity != Some(Quantity::Survivors))
    {
        let detail = format!(
            "{}: the figure for the open group {} is taken as that of age {}, where the table ends.",
            open.place, open.age, open.age.first
        );
        warnings.add("open_age_group", detail);
    }
    let is_beside = |other: &&Series| {
        let shares_rows = |own: &&Series| {
            Rc::ptr_eq(&own.origin, &other.origin) && own.points[0].row.line == other.points[0].row.line
        };
        other.quantity == Some(Quantity::Survivors)
            && first.quantity == Some(Quantity::Probability)
            && parts.iter().any(shares_rows)
    };
    let mut survivors: Parts = others.iter().filter(is_beside).collect();
    if survivors.len() > parts.len() {
        survivors.retain(|other| other.name == first.name);
    }
    let implied = series::figures(survivors.iter().copied())
        .and_then(|figures| Column::new(&figures, place, &mut Warnings::default()))
        .and_then(|lives| Ok((lives.first_age, lives.probabilities_from_survivors(place)?)));
    if let Ok((first_age, implied)) = implied {
        let ratio = |(age, (q, _)): (u32, &(f64, Place))| Some(q / implied.get(age.checked_sub(first_age)? as usize)?);
        let ratio = median((column.first_age..).zip(&column.values).filter_map(ratio), 5).unwrap_or(1.0);
        let power = ratio.log10().round();
        let (own, other) = (first.described(), survivors[0].described());
        if (2.0..=5.0).contains(&power) && (ratio / 10f64.powf(power) - 1.0).abs() < 0.05 {
            column.values.iter_mut().for_each(|(q, _)| *q = number::shifted(*q, -power as i32));
            warnings.add(
                "unit_assumed",
                format!(
                    "{place}: the survivors in column {other} show that column {own} is per {}.",
                    10f64.powf(power)
                ),
            );
        } else if !(0.8..1.25).contains(&ratio) {
            let taken = if first.is_guess { "The survivors are read" } else { "It is read as it stands" };
            let detail = format!(
                "{place}: column {own} is typically {ratio:.2} times the q that the survivors in column {other} imply. {taken}; name q or l in columns to choose."
            );
            warnings.add("columns_disagree", detail);
            if first.is_guess {
                *parts = survivors;
                return Ok((first_age, implied));
            }
        }
    }
    probabilities(parts, &column, place, warnings)
}

fn select(table: &Parts, place: Place, warnings: &mut Warnings) -> Outcome<Table> {
    let (mut by_duration, mut ultimate) = (BTreeMap::<i32, Parts>::new(), Parts::new());
    for &series in table {
        match series.duration {
            Some(Duration::Select(duration)) => by_duration.entry(duration).or_default().push(series),
            _ => ultimate.push(series),
        }
    }
    let mut columns: Vec<usize> = table.iter().map(|series| series.column()).collect();
    columns.sort_unstable();
    columns.dedup();
    let Some(last) =
        ultimate.first().filter(|last| last.quantity.is_none_or(|quantity| quantity != Quantity::Survivors))
    else {
        let (select, last) = columns.split_at(columns.len() - 1);
        let example = mapping::suggestion([("select", mapping::letters(select)), ("ultimate", mapping::letters(last))]);
        return Err(place.refusal(format!("a select table needs a column of q for each duration and one of ultimate rates. If it has them, name them as in {example}")));
    };
    let mut figures: Vec<(i32, Figure)> = Vec::new();
    for (duration, parts) in by_duration {
        figures.extend(series::figures(parts)?.into_iter().map(|figure| (duration, figure)));
    }
    let rows = SelectRows::new(&figures, place)?;
    // Beside a single select column, a plain heading is for the same age.
    let row_age = table.iter().find_map(|series| series.row_age).or_else(|| rows.row_age());
    let Some(row_age) = row_age.or((rows.period() == 1).then_some(RowAge::Attained)) else {
        let letter = mapping::letter(last.origin.labels.first().map_or(0, |label| label.1));
        let [issue, attained] = ["issue_age", "attained_age"].map(|name| mapping::suggestion([(name, letter.clone())]));
        return Err(place.refusal_at("columns", format!("the rows of this select table could be by age at selection or by attained age; set {issue} or {attained}")));
    };
    let column = Column::new(&series::figures(ultimate.iter().copied())?, place, warnings)?;
    let follows_the_row = row_age == RowAge::AtSelection && last.duration.is_some();
    let first_age = column.first_age + if follows_the_row { rows.period() as u32 } else { 0 };
    if follows_the_row && !last.heading.contains('+') {
        let detail = format!(
            "{place}: each ultimate rate is taken to follow the select rates of its row, so the first is for age {first_age}."
        );
        warnings.add("ultimate_ages_assumed", detail);
    }
    let row_age = if rows.period() == 1 { RowAge::AtSelection } else { row_age };
    rows.join(row_age, (first_age, column.probabilities()?), place, warnings)
}

fn scale(table: &Parts, place: Place, warnings: &mut Warnings) -> Outcome<Imported> {
    let mut by_year: BTreeMap<_, Parts> = BTreeMap::new();
    table.iter().for_each(|&series| by_year.entry(series.period).or_default().push(series));
    let is_by_year = by_year.len() > 1;
    let mut columns = Vec::new();
    for (period, parts) in by_year {
        let figures = series::figures(parts.iter().copied())?;
        if let Some(large) =
            figures.iter().find(|figure| figure.value.is_some_and(|rate| rate.abs() > LARGEST_IMPROVEMENT))
        {
            return Err(large.place.refusal(format!(
                "this is too large for a yearly rate of an improvement scale. Name the column for what it holds, as in {} or {}",
                parts[0].suggestion("improvement_percent"),
                parts[0].suggestion("q")
            )));
        }
        match period.filter(|_| is_by_year) {
            Some(period) => {
                columns.extend((period.first..=period.last_or_first()).map(|year| (Some(year), figures.clone())))
            }
            None if is_by_year => {
                return Err(place.refusal(format!("column {} of the scale has no year", parts[0].described())));
            }
            None => columns.push((None, figures)),
        }
        if columns.len() > 500 {
            return Err(place.refusal("the scale has more than 500 years"));
        }
    }
    Imported::scale(&columns, place, warnings)
}

fn lapses(table: &Parts, place: Place, warnings: &mut Warnings) -> Outcome<Imported> {
    let first = table[0];
    match first.quantity {
        Some(Quantity::Lapse) => {}
        None | Some(Quantity::Rate) => {
            let detail = format!(
                "{place}: the table is by duration, so column {} is taken as lapse rates. To settle it, set {}.",
                first.described(),
                first.suggestion("lapse")
            );
            warnings.add("quantity_assumed", detail);
        }
        Some(other) => {
            return Err(place.refusal(format!(
                "the {other} are by duration, and a life table needs ages. If they are lapse rates, set {}",
                first.suggestion("lapse")
            )));
        }
    }
    Imported::lapses(&series::figures(table.iter().copied())?, place, warnings)
}
