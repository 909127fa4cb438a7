//! The values of a row under the header of a table of policies.

use jiff::civil::Date;

use super::header::{self, Column};
use super::options::Options;
use super::vocabulary::{FUNDS, Kind};
use crate::formats::Place;
use crate::formats::input::date::Convention;
use crate::formats::input::{Cell, Layout, Notation, Row, number};
use crate::formats::sources::Sources;
use crate::notice::{Outcome, Refusal, Warnings, refuse};

pub enum Value<'a> {
    Number(f64),
    Text(String),
    Date(Date),
    /// With the request's name for its column.
    Fund(&'a str, f64),
    /// A mark such as n/a, with its refusal in case the policy needs a value.
    Missing(Refusal),
}

pub struct Columns {
    file: String,
    sheet: Option<String>,
    layout: Layout,
    header: Row,
    fields: Vec<Column>,
    pub(super) survey: Survey,
}

/// What only all the rows of a table together can show.
#[derive(Clone, Copy)]
pub(super) struct Survey {
    /// How the columns that are not money write their numbers, and how those that are do.
    numbers: Notation,
    amounts: Notation,
    dates: Convention,
    /// Rows with fewer cells than the header, and the line of the latest row if it is one.
    short_rows: u64,
    short_last_row: Option<usize>,
    /// The line in which the file broke off.
    cut_off: Option<usize>,
}

impl Survey {
    pub fn new(options: &Options, layout: Layout) -> Self {
        let (notation, dates) = (Notation::new(options.decimal_mark, layout), Convention::new(options.date_order));
        Self { numbers: notation, amounts: notation, dates, short_rows: 0, short_last_row: None, cut_off: None }
    }

    pub fn observe(&mut self, row: &Row, columns: &Columns) {
        for Column { position, kind, .. } in &columns.fields {
            match kind {
                Kind::Text => {}
                Kind::Date => self.dates.observe(row.cell(*position)),
                Kind::Money => self.amounts.observe(row.cell(*position)),
                Kind::Number | Kind::Rate => self.numbers.observe(row.cell(*position)),
            }
        }
        let is_short = columns.layout != Layout::Workbook && row.width < columns.header.cells.len();
        (self.short_rows, self.short_last_row) = (self.short_rows + u64::from(is_short), is_short.then_some(row.line));
    }

    /// For a file that stops in mid-line. Its last row is cut off if no other is short.
    pub fn suspect_last_row(&mut self) {
        self.cut_off = self.short_last_row.filter(|_| self.short_rows == 1);
    }
}

/// Units that leave the numbers under them as they are, besides the three letters of a currency.
const PLAIN_UNITS: [&str; 14] = [
    "", "years", "year", "yrs", "yr", "jahre", "ans", "pa", "peryear", "perannum", "decimal", "rate", "number", "count",
];

/// A blank, or what programs write for one: a database's NULL, the accountant's dash for an empty fund, and a maturity
/// in the year 9999.
fn says_none(cell: &Cell, column: &Column) -> bool {
    let is_endless = |text: &str| {
        ["99991231", "2958465"].contains(&text) || text.split(['-', '/', '.', ' ']).any(|part| part == "9999")
    };
    match (column.name, cell) {
        (_, Cell::Blank) => true,
        ("maturity_date", _) if is_endless(&cell.text()) => true,
        (name, Cell::Text(text)) => name == FUNDS && text == "-" || name != "id" && text.eq_ignore_ascii_case("null"),
        _ => false,
    }
}

impl Columns {
    pub(super) fn new(
        place: Place,
        layout: Layout,
        header: Row,
        options: &Options,
        survey: Survey,
        warnings: &mut Warnings,
    ) -> Outcome<Self> {
        let fields = header::columns(&header, options, place, warnings)?;
        Ok(Self { file: place.file.to_owned(), sheet: place.sheet.map(String::from), layout, header, fields, survey })
    }

    /// Whether `row`, which follows the header, gives the columns' units. A percent sign there scales a rate.
    pub(super) fn take_units(&mut self, row: &Row) -> Outcome<bool> {
        let is_plain = |cell: &Cell| {
            let is_currency = cell.text().len() == 3 && cell.text().bytes().all(|byte| byte.is_ascii_uppercase());
            is_currency || PLAIN_UNITS.contains(&cell.key().as_str())
        };
        let has_unit = |kind: Kind| !matches!(kind, Kind::Text | Kind::Date);
        let units = self.fields.iter().filter(|column| has_unit(column.kind)).map(|column| row.cell(column.position));
        let units: Vec<&Cell> = units.filter(|unit| !unit.is_blank() && is_plain(unit)).collect();
        // A dash may stand for no unit.
        if units.len() < 2 || units.iter().all(|unit| unit.is_missing()) || row.cells.iter().any(number::looks_numeric)
        {
            return Ok(false);
        }
        let place = Place { sheet: self.sheet.as_deref(), ..Place::of(&self.file) }.line(row.line);
        for Column { position, kind, is_percent, .. } in &mut self.fields {
            match (*kind, row.cell(*position)) {
                (Kind::Rate, unit) if unit.key().replace("percent", "%").contains('%') => *is_percent = true,
                (kind, unit) if !has_unit(kind) || is_plain(unit) => {}
                (_, unit) => {
                    let cause = "is not a unit that is read; give times in years, and money in whole units";
                    return Err(place.cell(*position).refusal(format!("{} {cause}", unit.quoted())));
                }
            }
        }
        Ok(true)
    }

    pub(super) fn note_source(&self, row: &Row, is_first: bool, sources: &mut Sources) {
        if is_first {
            let columns = self.fields.iter().map(|column| (column.name, column.position));
            sources.add(self.place(row, ""), row.line..=row.line, columns);
        }
        sources.extend_last(row.line);
    }

    /// Whether `row` is another header than this one.
    pub(super) fn gives_way_to(&self, row: &Row, options: &Options) -> bool {
        let is_words = |cell: &Cell| {
            cell.is_blank() || matches!(cell, Cell::Text(text) if !text.starts_with(|c: char| c.is_ascii_digit()))
        };
        row.cells.iter().all(is_words) && row.cells != self.header.cells && header::is_header(row, options)
    }

    /// Anything else that is not a policy gets an error of its own.
    pub(super) fn is_note(&self, row: &Row) -> bool {
        let mut filled = row.filled();
        let first = filled.next().map(|(_, cell)| cell.text()).unwrap_or_default();
        if filled.next().is_none() {
            return first.matches([';', ',', '\t', '|']).count() < 3
                && (first.contains(' ') || !first.starts_with(char::is_alphanumeric));
        }
        let is_total =
            ["total", "totals", "grand total", "sum", "summe"].iter().any(|word| first.eq_ignore_ascii_case(word));
        is_total
            || row.cells == self.header.cells
            || self.layout == Layout::Spaced && (first.ends_with(':') || row.is_comment())
            || row.cells.iter().all(Cell::is_missing)
    }

    pub fn id(&self, row: &Row) -> String {
        self.position("id").map(|position| row.cell(position).text().into_owned()).unwrap_or_default()
    }

    /// A fund's field is `funds/` and its name.
    fn position(&self, field: &str) -> Option<usize> {
        let fund = field.strip_prefix(FUNDS).and_then(|rest| rest.strip_prefix('/'));
        let is_it = |column: &&Column| column.fund.as_deref().map_or(column.name == field, |name| Some(name) == fund);
        self.fields.iter().find(is_it).map(|column| column.position)
    }

    /// The row's place in the file, or that of one of its fields.
    pub fn place(&self, row: &Row, field: &str) -> Place<'_> {
        let place = Place { sheet: self.sheet.as_deref(), ..Place::of(&self.file) }.line(row.line);
        self.position(field).map_or(place, |position| place.cell(position))
    }

    /// Shows `take` each field that the row has a value for. Refusals name the field but not the place.
    pub fn read(&self, row: &Row, mut take: impl FnMut(&'static str, Value)) -> Outcome<()> {
        self.check_shape(row)?;
        for column in self.fields.iter().filter(|column| !says_none(row.cell(column.position), column)) {
            let (cell, fund) = (row.cell(column.position), column.fund.as_deref());
            let value = match column.kind {
                Kind::Text => Ok(Value::Text(cell.text().into_owned())),
                Kind::Date => self.survey.dates.read(cell, Place::of("")).map(Value::Date),
                _ => self
                    .number(cell, column)
                    .map(|number| fund.map_or(Value::Number(number), |name| Value::Fund(name, number))),
            };
            let field = || fund.map_or(column.name.into(), |name| format!("{FUNDS}/{name}"));
            match value.map_err(|refusal| refusal.at(&field())) {
                Err(refusal) if cell.is_missing() && !cell.text().starts_with('#') => {
                    take(column.name, Value::Missing(refusal))
                }
                value => take(column.name, value?),
            }
        }
        Ok(())
    }

    fn check_shape(&self, row: &Row) -> Outcome<()> {
        let (cells, width) = (row.cells.len(), self.header.cells.len());
        if cells > width || self.layout == Layout::Spaced && cells < width {
            return refuse(
                "",
                format!(
                    "the row has {cells} cells, but the header has {width}; a value with the separator in it needs quotes"
                ),
            );
        }
        if self.survey.cut_off == Some(row.line) {
            return refuse(
                "",
                format!("the file ends after {} of this row's {width} cells, so it seems to be cut off", row.width),
            );
        }
        // An address may run over two lines, but has no age, term and investment in it.
        let holds_a_row = |text: &str| {
            let parts = || text.split([';', ',', '\t', '|', '\n']).map(Cell::from_text);
            text.bytes().any(|byte| byte == b'\n') && parts().filter(number::looks_numeric).count() >= 3
        };
        if row.cells.iter().any(|cell| matches!(cell, Cell::Text(text) if holds_a_row(text))) {
            return refuse("", "a stray quotation mark has joined this row and the next ones into one cell");
        }
        Ok(())
    }

    fn number(&self, cell: &Cell, &Column { kind, is_percent, .. }: &Column) -> Outcome<f64> {
        let Survey { numbers, amounts, .. } = self.survey;
        let notation = numbers.with_amounts(amounts, kind == Kind::Money);
        match notation.read(cell, Place::of(""))? {
            None => refuse("", format!("{} is not a number; for the default, leave the cell blank", cell.quoted())),
            Some(_) if cell.has_percent_sign() && kind != Kind::Rate => {
                refuse("", format!("{} is a percentage, but only a fee or a rate may be", cell.quoted()))
            }
            Some(value) => Ok(number::shifted(value, if is_percent && !cell.has_percent_sign() { -2 } else { 0 })),
        }
    }
}
