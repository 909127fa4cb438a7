//! Price histories: one asset to a file as Yahoo, Stooq and FRED lay them out, or several in columns or in rows.

mod header;

use std::collections::{BTreeMap, HashSet};

use jiff::civil::Date;

use super::input::date::{self, DateOrder};
use super::input::{self, Cell, DecimalMark, Layout, Mapping, Notation, Row, Sheet, mapping, number};
use super::sources::Sources;
use super::{File, Place, listed};
use crate::market::fit::History;
use crate::notice::{Outcome, Refusal, Warnings};
use header::Header;

/// As many as a market may have assets.
const MOST_HISTORIES: usize = 20;

/// What the user said about the files.
#[derive(Default)]
pub struct Choices {
    pub decimal_mark: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
    pub sheet: Option<String>,
    pub columns: Mapping,
}

/// The histories of all the files, each with a name of its own.
pub fn read(files: &[File], choices: &Choices, warnings: &mut Warnings) -> Outcome<(Vec<History>, Sources)> {
    let mut reader = Reader { choices, warnings, histories: Vec::new(), sources: Sources::default() };
    for (file, sheets) in files.iter().zip(input::sheets(files, choices.sheet.as_deref())?) {
        let tables: Vec<(&Sheet, usize)> =
            sheets.iter().filter_map(|sheet| Some((sheet, header::first_data_row(sheet, &choices.columns)?))).collect();
        let name = file.name.rsplit(['/', '\\']).next().unwrap_or(file.name);
        let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
        match tables.as_slice() {
            [] => return Err(no_prices(file, &sheets, &choices.columns)),
            &[(sheet, start)] => reader.read_sheet(sheet, start, stem, sheet.place(file.name))?,
            several if choices.sheet.is_some() => several.iter().try_for_each(|&(sheet, start)| {
                reader.read_sheet(sheet, start, sheet.name.as_deref().unwrap_or(stem), sheet.place(file.name))
            })?,
            several => {
                let names = listed(several.iter().filter_map(|(sheet, _)| sheet.name.as_ref()));
                let cause = format!("several sheets hold prices; set sheet to one or more of {names}");
                return Err(Place::of(file.name).refusal_at("sheet", cause));
            }
        }
    }
    Ok((reader.histories, reader.sources))
}

fn no_prices(file: &File, sheets: &[Sheet], names: &Mapping) -> Refusal {
    let rows = || sheets.iter().flat_map(|sheet| sheet.rows.iter().take(100).map(move |row| (sheet, row)));
    let header = rows().find(|(_, row)| header::names_dates(row, names));
    let widest = rows().min_by_key(|(_, row)| std::cmp::Reverse(row.cells.len()));
    match (header, widest) {
        (Some((sheet, row)), _) if sheet.rows.last().is_some_and(|last| last.line == row.line) => {
            sheet.place(file.name).line(row.line).refusal("the header has no rows under it")
        }
        (Some((sheet, row)), _) | (_, Some((sheet, row))) => sheet.place(file.name).line(row.line).refusal(format!(
            "found no rows with a date and a price. This row has {}; write dates like 2024-01-31, and name their \
             column as in {}",
            mapping::headers(row),
            mapping::suggestion([("date", "A".into()), ("price", "B".into())])
        )),
        _ => Place::of(file.name).refusal("the file is empty"),
    }
}

struct Reader<'a> {
    choices: &'a Choices,
    warnings: &'a mut Warnings,
    histories: Vec<History>,
    sources: Sources,
}

impl Reader<'_> {
    /// `name` serves an asset that the sheet does not name.
    fn read_sheet(&mut self, sheet: &Sheet, start: usize, name: &str, place: Place) -> Outcome<()> {
        let header = Header::read(sheet, start, &self.choices.columns, place)?;
        if header.prices.len() > MOST_HISTORIES {
            return Err(too_many(place));
        }
        let rows = self.data_rows(sheet, start, &header, place)?;
        let dated: Vec<(&Cell, Place)> =
            rows.iter().map(|row| (row.cell(header.date), place.line(row.line).cell(header.date))).collect();
        let dates = date::read_all(&dated, self.choices.date_order)?;
        drop(dated);
        let mut notation = Notation::new(self.choices.decimal_mark, sheet.layout);
        rows.iter()
            .flat_map(|row| row.filled())
            .filter(|(column, _)| *column != header.date)
            .for_each(|(_, cell)| notation.observe(cell));

        // A ticker that changes while no date repeats is one asset under a new name.
        let ticker = header.ticker.filter(|_| dates.iter().collect::<HashSet<_>>().len() < dates.len());
        let groups = by_ticker(rows.iter().copied().zip(dates), ticker, place)?;
        for (ticker, rows) in &groups {
            for (column, headed) in &header.prices {
                let name = match (ticker.filter(|_| groups.len() > 1), headed) {
                    (Some(ticker), Some(headed)) if header.prices.len() > 1 => format!("{} {headed}", ticker.text()),
                    (Some(ticker), _) => ticker.text().into_owned(),
                    (None, headed) => headed.clone().unwrap_or_else(|| name.to_owned()),
                };
                let prices = prices(rows, *column, &notation, place, self.warnings)?;
                self.add(History { name, prices }, place)?;
            }
        }
        if let (Some(first), Some(last)) = (rows.first(), rows.last()) {
            let labels = [("date", header.date)].into_iter().chain(ticker.map(|column| ("ticker", column)));
            let prices = header.prices.iter().map(|(column, _)| ("price", *column));
            self.sources.add(place, first.line..=last.line, labels.chain(prices));
        }
        Ok(())
    }

    fn data_rows<'s>(
        &mut self,
        sheet: &'s Sheet,
        start: usize,
        header: &Header,
        place: Place,
    ) -> Outcome<Vec<&'s Row>> {
        let is_data = |row: &Row| {
            crate::interrupt::check();
            let is_priced = header.prices.iter().any(|(column, _)| number::looks_numeric(row.cell(*column)));
            let date = row.cell(header.date);
            !row.is_comment()
                && (date::looks_like_date(date) || is_priced && date.text().starts_with(|c: char| c.is_ascii_digit()))
        };
        let end = sheet.rows.iter().rposition(is_data).map_or(start, |last| (last + 1).max(start));
        // Between the first row of data and the last, a row with a price must have a date.
        let mut rows: Vec<&Row> = sheet.rows[start..end]
            .iter()
            .filter(|row| is_data(row) || !row.is_comment() && number::looks_numeric(row.cell(header.prices[0].0)))
            .collect();
        // An exchange shows the day's latest price with its time, at the recent end of the history.
        for end in [rows.len().saturating_sub(1), 0] {
            if let Some(row) = rows.get(end).filter(|row| date::is_time_of_day(row.cell(header.date))) {
                let detail =
                    format!("{}: the row has a time of day and no date, so it is left out.", place.line(row.line));
                self.warnings.add("rows_left_out", detail);
                rows.remove(end);
            }
        }
        let is_misfit = |row: &&&Row| {
            row.cells.len() > header.width || sheet.layout == Layout::Spaced && row.cells.len() < header.width
        };
        match rows.iter().find(is_misfit) {
            None => Ok(rows),
            Some(row) => Err(place.line(row.line).refusal(format!(
                "the row has {} cells, but the header has {}{}",
                row.cells.len(),
                header.width,
                sheet.layout.stray_cell_hint()
            ))),
        }
    }

    fn add(&mut self, mut history: History, place: Place) -> Outcome<()> {
        if self.histories.len() == MOST_HISTORIES {
            return Err(too_many(place));
        }
        if self.histories.iter().any(|earlier| earlier.name == history.name) {
            history.name = format!("{}_{}", history.name, self.histories.len() + 1);
        }
        self.histories.push(history);
        Ok(())
    }
}

fn too_many(place: Place) -> Refusal {
    let example = mapping::suggestion([("price", "B:D".into())]);
    place.refusal(format!(
        "the files hold more than {MOST_HISTORIES} price series; send fewer, or choose columns as in {example}"
    ))
}

type Dated<'a> = Vec<(&'a Row, Date)>;

/// The rows of each ticker, in the order of its first.
fn by_ticker<'a>(
    rows: impl Iterator<Item = (&'a Row, Date)>,
    column: Option<usize>,
    place: Place,
) -> Outcome<Vec<(Option<&'a Cell>, Dated<'a>)>> {
    let mut groups: Vec<(Option<&Cell>, Dated)> = Vec::new();
    let mut ticker = None;
    for (row, date) in rows {
        // A ticker that is written once holds for the rows below it.
        ticker = column.map(|column| row.cell(column)).filter(|cell| !cell.is_blank()).or(ticker);
        match groups.iter().position(|(known, _)| *known == ticker) {
            Some(position) => groups[position].1.push((row, date)),
            None if groups.len() == MOST_HISTORIES => return Err(too_many(place)),
            None => groups.push((ticker, vec![(row, date)])),
        }
    }
    if groups.is_empty() { Err(place.refusal("the header has no rows with a date under it")) } else { Ok(groups) }
}

fn prices(
    rows: &Dated,
    column: usize,
    notation: &Notation,
    place: Place,
    warnings: &mut Warnings,
) -> Outcome<BTreeMap<Date, f64>> {
    let (mut prices, mut missing) = (BTreeMap::new(), 0);
    for &(row, date) in rows {
        crate::interrupt::check();
        let (cell, place) = (row.cell(column), place.line(row.line).cell(column));
        match notation.read(cell, place)? {
            None => missing += 1,
            Some(price) if price <= 0.0 || cell.has_percent_sign() => {
                return Err(place.refusal(format!("{} is no price: a price is an amount above 0", cell.quoted())));
            }
            Some(price) => {
                if let Some(other) = prices.insert(date, price).filter(|&other| other != price) {
                    let example = mapping::suggestion([("ticker", "<header or letter>".into())]);
                    return Err(place.refusal(format!(
                        "{date} has two prices, {other} and {price}. If a column tells assets apart, set {example}"
                    )));
                }
            }
        }
    }
    if prices.is_empty() {
        return Err(place.cell(column).refusal("the column of prices is empty"));
    }
    if missing > 0 {
        warnings.add("prices_missing", format!("{place}: dates without a price are left out, {missing} in all."));
    }
    Ok(prices)
}
