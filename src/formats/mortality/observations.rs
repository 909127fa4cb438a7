//! Reads any table by age: the layouts of the Human Mortality Database and of statistical offices,
//! long tables, and grids of ages by years. A sheet may hold several, each under its own title.

use super::Observation;
use super::header::{self, Column, Header};
use super::labels::{self, Quantity, Sex};
use super::spans;
use super::title::Title;
use crate::formats::input::{Cell, DecimalMark, Layout, Notation, Row, Sheet, number};
use crate::formats::{Place, listed};
use crate::mortality::fit::Span;
use crate::notice::{Outcome, Warnings};

pub struct Contents<'a> {
    pub observations: Vec<Observation<'a>>,
    /// The first line of text above the first table.
    pub title: Option<String>,
}

/// A header, and the rows of data that it and one title govern.
struct Block<'a> {
    header: Header,
    title: Title,
    rows: Vec<&'a Row>,
}

pub fn read<'a>(
    file: &'a str,
    sheets: &'a [Sheet],
    decimal_mark: Option<DecimalMark>,
    warnings: &mut Warnings,
) -> Outcome<Contents<'a>> {
    let mut contents = Contents { observations: Vec::new(), title: None };
    for sheet in sheets {
        let (place, mut notation) = (sheet.place(file), Notation::new(decimal_mark, sheet.layout));
        let blocks = blocks(sheet, place, warnings)?;
        for Block { header, rows, .. } in &blocks {
            rows.iter()
                .flat_map(|row| header.values.iter().map(|column| row.cell(column.index)))
                .for_each(|cell| notation.observe(cell));
        }
        for block in &blocks {
            block.report_unknown_columns(place, warnings)?;
            block.observe(place, sheet.layout, &notation, &mut contents.observations)?;
        }
        let title =
            blocks.first().filter(|block| sheet.rows[0].line < block.header.line).map(|_| sheet.rows[0].joined());
        contents.title = contents.title.or(title);
    }
    if contents.observations.is_empty() {
        let cause = "found no table by age. It needs a header with Age and one of Deaths, Exposure, mx, qx or lx, or with Age and a column for each sex or each year";
        return Err(Place::of(file).refusal(cause));
    }
    Ok(contents)
}

fn blocks<'a>(sheet: &'a Sheet, place: Place, warnings: &mut Warnings) -> Outcome<Vec<Block<'a>>> {
    let is_value = |cell: &Cell| {
        number::looks_numeric(cell) || cell.is_missing() || spans::age(cell).or(spans::period(cell)).is_some()
    };
    let (mut blocks, mut above): (Vec<Block>, Vec<&Row>) = (Vec::new(), Vec::new());
    let mut title = sheet.name.as_deref().map(Title::read).unwrap_or_default();
    for row in sheet.rows.iter().filter(|row| !row.cells.iter().all(Cell::is_missing)) {
        crate::interrupt::check();
        let (filled, values) = (row.filled().count(), row.filled().filter(|(_, cell)| is_value(cell)).count());
        let current = blocks.last().map(|block| &block.header);
        // A spoilt first row of data must be refused, not taken for a part of the title.
        let upcoming = (values > 0 && filled > 1).then(|| Header::find(&above, row)).flatten();
        let governing = upcoming.as_ref().map(|(header, _)| header).or(current);
        let starts_with_age = governing
            .and_then(|header| header.age)
            .is_some_and(|column| spans::age(row.cell(column)).is_some() && 2 * values >= filled);
        let has_values = governing
            .is_some_and(|header| header.values.iter().any(|column| number::looks_numeric(row.cell(column.index))));
        let is_data = starts_with_age
            || !row.is_comment()
                && (values > 1 || has_values && filled > 1)
                && (sheet.layout != Layout::Spaced || 2 * values >= filled);
        // A grid's row of ages or years is the one heading that is made of numbers.
        if !is_data || !starts_with_age && header::is_heading(row) {
            above.push(row);
            continue;
        }
        if !above.is_empty() {
            let (Some(header), used) = (governing.cloned(), upcoming.map_or(0..0, |(_, used)| used)) else {
                above.push(row);
                continue;
            };
            // Between the rows of one table only a short line is a title; a longer one is a remark.
            let is_title = |(position, row): &(usize, &&Row)| {
                !used.contains(position) && (!used.is_empty() || row.joined().split(' ').count() < 4)
            };
            title = above
                .iter()
                .enumerate()
                .filter(is_title)
                .fold(title, |title, (_, row)| Title::read(&row.joined()).or(title));
            blocks.push(Block { header, title, rows: Vec::new() });
            above.clear();
        }
        match blocks.last_mut() {
            Some(block) if block.is_summary(row) => warnings.add(
                "rows_left_out",
                format!(
                    "{}: the row {:?} is not for one age, so it is left out.",
                    place.line(row.line),
                    row.cell(0).text()
                ),
            ),
            Some(block) => block.rows.push(row),
            None => above.push(row),
        }
    }
    Ok(blocks)
}

impl<'a> Block<'a> {
    /// A row of totals, or a footer with a number in it: words where its age belongs.
    fn is_summary(&self, row: &Row) -> bool {
        const WORDS: [&str; 12] = [
            "total",
            "tot",
            "sum",
            "all",
            "grand",
            "mean",
            "average",
            "insgesamt",
            "summe",
            "gesamt",
            "source",
            "rows",
        ];
        let starts_with_word = |cell: &Cell| {
            cell.text()
                .to_lowercase()
                .split(|c: char| !c.is_alphabetic())
                .next()
                .is_some_and(|word| WORDS.contains(&word))
        };
        let index = self.header.age.or(self.header.period).unwrap_or(0);
        let is_placed = spans::age(row.cell(index)).or(spans::period(row.cell(index))).is_some();
        let has_no_year = self.header.period.is_some_and(|column| starts_with_word(row.cell(column)));
        has_no_year || !is_placed && (starts_with_word(row.cell(index)) || starts_with_word(row.cell(0)))
    }

    fn report_unknown_columns(&self, place: Place, warnings: &mut Warnings) -> Outcome<()> {
        let has_numbers = |index: usize| self.rows.iter().take(5).any(|row| number::looks_numeric(row.cell(index)));
        let unread: Vec<&(usize, Cell)> = self.header.unknown.iter().filter(|(index, _)| has_numbers(*index)).collect();
        let is_select = |heading: &Cell| heading.text().starts_with(['q', 'l']) && heading.text().contains('+');
        if let Some((index, heading)) = unread.iter().find(|(_, heading)| is_select(heading)) {
            let cause = "is a column of a select table, which is read only in the formats of the Society of Actuaries, or as JSON";
            return Err(place.line(self.header.line).cell(*index).refusal(format!("{} {cause}", heading.quoted())));
        }
        if !unread.is_empty() {
            let headings = listed(unread.iter().map(|(_, heading)| heading.quoted()));
            warnings.add(
                "columns_left_out",
                format!("{}: these columns are not known, and are left out: {headings}.", place.file),
            );
        }
        Ok(())
    }

    /// A column's quantity and power of ten, from its header or else the title.
    fn quantity(&self, column: &Column) -> Option<(Quantity, i32)> {
        let unit = |quantity: Quantity| {
            self.title.unit.filter(|&unit| {
                quantity.takes_unit(unit) && (unit < 0 || self.title.quantity == Some((quantity, unit)))
            })
        };
        match column.quantity {
            Some((quantity, 0)) => Some((quantity, unit(quantity).unwrap_or(0))),
            own => own.or(self.title.quantity),
        }
    }

    /// Whether ages are written 0–1, 1–2, so that each range stops short of its end.
    fn has_exact_ages(&self) -> bool {
        let age = |row: usize| spans::age(self.rows.get(row)?.cell(self.header.age?));
        age(0).zip(age(1)).is_some_and(|(first, second)| first.is_group() && first.last == Some(second.first))
    }

    fn observe(
        &self,
        place: Place<'a>,
        layout: Layout,
        notation: &Notation,
        observations: &mut Vec<Observation<'a>>,
    ) -> Outcome<()> {
        let (header, has_exact_ages) = (&self.header, self.has_exact_ages());
        // A label that is written once holds for the rows below it.
        let (mut sex, mut period): (Option<Sex>, Option<Span>) = (None, None);
        for row in &self.rows {
            let place = place.line(row.line);
            self.check_alignment(row, place, layout)?;
            sex = labelled(row, header.sex, place, "a sex: write male, female or total", labels::sex)?.or(sex);
            period = labelled(row, header.period, place, "a year or a period", spans::period)?.or(period);
            let age = labelled(row, header.age, place, "a whole age from 0 to 130, or a group of them", spans::age)?;
            let age = age.map(|age| Span {
                last: age.last.map(|last| last - i32::from(has_exact_ages && age.is_group())),
                ..age
            });
            for column in &header.values {
                let place = place.cell(column.index);
                let (cell, quantity) = (row.cell(column.index), self.quantity(column));
                let exponent = quantity.filter(|_| !cell.has_percent_sign()).map_or(0, |(_, exponent)| exponent);
                let value = notation.read(cell, place)?.map(|value| number::shifted(value, exponent));
                if value.is_some_and(|value| !(0.0..=1e12).contains(&value)) {
                    return Err(place.refusal(format!("{} must be from 0 to 1e12", cell.quoted())));
                }
                observations.push(Observation {
                    quantity: quantity.map(|(quantity, _)| quantity),
                    sex: column.sex.or(sex).or(self.title.sex),
                    period: column.period.or(period).or(self.title.period),
                    age: column
                        .age
                        .or(age)
                        .ok_or_else(|| place.cell(header.age.unwrap_or(0)).refusal("the age is blank"))?,
                    value,
                    place,
                });
            }
        }
        Ok(())
    }

    /// Cells that have slipped under another header must not be read as that column's.
    fn check_alignment(&self, row: &Row, place: Place, layout: Layout) -> Outcome<()> {
        let is_headed = &self.header.is_headed;
        if layout == Layout::Spaced && row.cells.len() != is_headed.len() {
            let cause = format!(
                "the row has {} cells, but the header on line {} has {}; between spaces, write . for a missing value",
                row.cells.len(),
                self.header.line,
                is_headed.len()
            );
            return Err(place.refusal(cause));
        }
        let first_headed = is_headed.iter().position(|&is_headed| is_headed).unwrap_or(0);
        match row.filled().find(|&(index, cell)| {
            index > first_headed && is_headed.get(index) != Some(&true) && number::looks_numeric(cell)
        }) {
            Some((index, cell)) => Err(place.cell(index).refusal(format!(
                "{} stands under no header; a number with a comma in it needs quotes",
                cell.quoted()
            ))),
            None => Ok(()),
        }
    }
}

/// The label in `column` of a row, or `None` if there is no such column or the cell is blank.
fn labelled<T>(
    row: &Row,
    column: Option<usize>,
    place: Place,
    what: &str,
    read: fn(&Cell) -> Option<T>,
) -> Outcome<Option<T>> {
    let Some((index, cell)) = column.map(|index| (index, row.cell(index))).filter(|(_, cell)| !cell.is_blank()) else {
        return Ok(None);
    };
    let hint = if matches!(cell, Cell::Date(_)) {
        ". A spreadsheet turns 1-4 into a date unless the column is text"
    } else {
        ""
    };
    read(cell).map(Some).ok_or_else(|| place.cell(index).refusal(format!("{} is not {what}{hint}", cell.quoted())))
}
