//! Price histories, as Yahoo, Stooq and FRED lay them out.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::input::date::{self, DateOrder};
use super::input::{self, Cell, DecimalMark, Layout, Notation, Row, Sheet, number};
use super::{File, Place, listed};
use crate::market::fit::History;
use crate::notice::{Outcome, Warnings};

/// Best first: adjusted prices include dividends and undo splits.
const PRICE_HEADERS: [&[&str]; 3] = [
    &["adjclose", "adjustedclose", "closeadj", "closeadjusted"],
    &["close", "closelast", "closingprice", "closeprice", "last", "zamkniecie", "schluss", "schlusskurs", "nav"],
    &["price", "value", "kurs"],
];
const DATE_HEADERS: [&str; 7] = ["date", "observationdate", "datetime", "timestamp", "datum", "data", "day"];
const OTHER_HEADERS: [&str; 5] = ["open", "high", "low", "volume", "vol"];

#[derive(Clone, Copy)]
pub struct Conventions {
    pub decimal_mark: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
}

/// One history, or several from a file with a column for each series.
pub fn read(file: &File, conventions: Conventions, warnings: &mut Warnings) -> Outcome<Vec<History>> {
    let sheets = input::sheets(file)?;
    let tables: Vec<(&Sheet, usize)> =
        sheets.iter().filter_map(|sheet| Some((sheet, first_data_row(sheet)?))).collect();
    match tables.as_slice() {
        &[(sheet, start)] => read_sheet(file.name, sheet, start, conventions, warnings),
        [] => Err(Place::of(file.name).refusal("found no rows with a date and a price")),
        several => {
            let names = listed(several.iter().filter_map(|(sheet, _)| sheet.name.as_ref()));
            Err(Place::of(file.name)
                .refusal(format!("several sheets hold prices ({names}); send each as a file of its own")))
        }
    }
}

/// With no header to say so, a bare number is not taken for a spreadsheet's count of days.
fn has_date_and_number(row: &Row) -> bool {
    let is_date = |cell: &Cell| date::looks_like_date(cell) && !number::looks_numeric(cell);
    !row.is_comment()
        && row.cells.iter().any(is_date)
        && row.filled().any(|(_, cell)| number::looks_numeric(cell) || cell.is_missing())
}

/// After the header if there is a known one, else where three rows of data follow each other.
fn first_data_row(sheet: &Sheet) -> Option<usize> {
    let is_header = |row: &Row| {
        row.filled().any(|(_, cell)| DATE_HEADERS.contains(&&*cell.key()))
            && !row.filled().any(|(_, cell)| number::looks_numeric(cell))
    };
    let has_date = |row: &Row| row.filled().any(|(_, cell)| date::looks_like_date(cell));
    let heads = |position: usize| {
        is_header(&sheet.rows[position])
            && !sheet.rows[position].is_comment()
            && sheet.rows[position + 1..].iter().take(3).any(has_date)
    };
    let first_date = sheet
        .rows
        .iter()
        .enumerate()
        .position(|(position, row)| has_date(row) && (position.saturating_sub(3)..position).any(heads));
    let after_header = first_date.and_then(|first| (0..first).rfind(|&position| heads(position)));
    after_header
        .map(|header| header + 1)
        .or_else(|| sheet.rows.windows(3).position(|rows| rows.iter().all(has_date_and_number)))
}

/// The keys of a header. Spaces split "Adj Close" in two, so it is joined again.
fn keys(header: &Row, layout: Layout) -> Vec<String> {
    // Copied from Yahoo's page, a header has its explanation after it.
    let key =
        |cell: &Cell| Some(cell.key()).filter(|key| !key.starts_with("adjcloseadjusted")).unwrap_or("adjclose".into());
    let mut keys: Vec<String> = header.cells.iter().map(key).collect();
    if let Some(column) = keys.windows(2).position(|pair| pair == ["adj", "close"]).filter(|_| layout == Layout::Spaced)
    {
        keys.splice(column..column + 2, ["adjclose".to_owned()]);
    }
    keys
}

fn read_sheet(
    file: &str,
    sheet: &Sheet,
    start: usize,
    conventions: Conventions,
    warnings: &mut Warnings,
) -> Outcome<Vec<History>> {
    let place = sheet.place(file);
    let priced =
        |row: &&Row| keys(row, sheet.layout).iter().any(|key| PRICE_HEADERS[..2].concat().contains(&key.as_str()));
    // The yfinance library puts two more rows under the one that names the columns.
    let header = sheet.rows[..start].iter().rev().take(3).find(priced).or(sheet.rows[..start].last());
    let header = header
        .ok_or_else(|| place.line(sheet.rows[0].line).refusal("the file has no header; add one, such as Date,Close"))?;
    let keys = keys(header, sheet.layout);
    let named = keys.iter().position(|key| DATE_HEADERS.contains(&key.as_str()));
    let date_column = named.or_else(|| sheet.rows[start].cells.iter().position(date::looks_like_date)).unwrap_or(0);
    let stem =
        file.rsplit(['/', '\\']).next().map_or(file, |name| name.rsplit_once('.').map_or(name, |(stem, _)| stem));
    let columns =
        price_columns(header, &keys, date_column, stem).map_err(|cause| place.line(header.line).refusal(cause))?;

    let is_data = |row: &&Row| {
        let is_priced = columns.iter().any(|(column, _)| number::looks_numeric(row.cell(*column)));
        !row.is_comment()
            && (date::looks_like_date(row.cell(date_column))
                || is_priced && row.cell(date_column).text().starts_with(|c: char| c.is_ascii_digit()))
    };
    let end = sheet.rows.iter().rposition(|row| is_data(&row)).map_or(start, |last| (last + 1).max(start));
    // Between the first row of data and the last, a row with a price must have a date.
    let rows: Vec<&Row> = sheet.rows[start..end]
        .iter()
        .filter(|row| is_data(row) || !row.is_comment() && number::looks_numeric(row.cell(columns[0].0)))
        .collect();
    let misfit =
        |row: &&&Row| row.cells.len() > keys.len() || sheet.layout == Layout::Spaced && row.cells.len() < keys.len();
    if let Some(row) = rows.iter().find(misfit) {
        return Err(place.line(row.line).refusal(format!(
            "the row has {} cells, but the header has {}; a number with a comma in it needs quotes",
            row.cells.len(),
            keys.len()
        )));
    }
    let dated: Vec<(&Cell, Place)> =
        rows.iter().map(|row| (row.cell(date_column), place.line(row.line).cell(date_column))).collect();
    let dates = date::read_all(&dated, conventions.date_order)?;
    let mut notation = Notation::new(conventions.decimal_mark, sheet.layout);
    rows.iter()
        .flat_map(|row| row.filled())
        .filter(|(column, _)| *column != date_column)
        .for_each(|(_, cell)| notation.observe(cell));
    let history = |(column, name): (usize, String)| {
        Ok(History { prices: prices(&rows, &dates, column, &notation, place, warnings)?, name })
    };
    columns.into_iter().map(history).collect()
}

/// Each series' column and name.
fn price_columns(
    header: &Row,
    keys: &[String],
    date_column: usize,
    file_stem: &str,
) -> Result<Vec<(usize, String)>, String> {
    let others = || keys.iter().enumerate().filter(|(column, key)| *column != date_column && !key.is_empty());
    for known in PRICE_HEADERS {
        match others().filter(|(_, key)| known.contains(&key.as_str())).collect::<Vec<_>>().as_slice() {
            [] => {}
            &[(column, _)] => return Ok(vec![(column, file_stem.to_owned())]),
            [(column, _), ..] => {
                return Err(format!(
                    "several columns are headed {}; send one asset in each file",
                    header.cell(*column).quoted()
                ));
            }
        }
    }
    if others().next().is_none() || others().any(|(_, key)| OTHER_HEADERS.contains(&key.as_str())) {
        return Err("no column is headed Adj Close or Close".into());
    }
    Ok(others().map(|(column, _)| (column, header.cell(column).text().into_owned())).collect())
}

fn prices(
    rows: &[&Row],
    dates: &[Date],
    column: usize,
    notation: &Notation,
    place: Place,
    warnings: &mut Warnings,
) -> Outcome<BTreeMap<Date, f64>> {
    let (mut prices, mut missing) = (BTreeMap::new(), 0);
    for (row, &date) in rows.iter().zip(dates) {
        let (cell, place) = (row.cell(column), place.line(row.line).cell(column));
        match notation.read(cell, place)? {
            None => missing += 1,
            Some(price) if price <= 0.0 || cell.has_percent_sign() => {
                return Err(place.refusal(format!("{} is no price: a price is an amount above 0", cell.quoted())));
            }
            Some(price) => {
                if let Some(other) = prices.insert(date, price).filter(|&other| other != price) {
                    return Err(place.refusal(format!("{date} has two prices, {other} and {price}")));
                }
            }
        }
    }
    if missing > 0 {
        warnings.add("prices_missing", format!("{place}: dates without a price are left out, {missing} in all."));
    }
    Ok(prices)
}
