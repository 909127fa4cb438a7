//! What the header of a table of policies says, and the values of a row under it.

use crate::formats::input::{Cell, Layout, Mapping, Notation, Row, mapping, number};
use crate::formats::sources::Sources;
use crate::formats::{Place, listed};
use crate::notice::{Outcome, Refusal, Warnings, refuse};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Text,
    Number,
    Money,
    /// May be written as a percentage.
    Rate,
}

/// Each field, and its other names.
const FIELDS: [(&str, Kind, &[&str]); 13] = [
    ("id", Kind::Text, &["policy", "policyid", "policynumber", "policyno"]),
    ("age", Kind::Number, &[]),
    ("term", Kind::Number, &[]),
    ("investment", Kind::Money, &[]),
    ("guarantee", Kind::Money, &["guaranteeamount"]),
    ("guarantee_rate", Kind::Rate, &[]),
    ("guarantee_base", Kind::Money, &[]),
    ("fee", Kind::Rate, &[]),
    ("benefit", Kind::Text, &[]),
    ("best_of", Kind::Text, &[]),
    ("mortality", Kind::Text, &[]),
    ("duration", Kind::Number, &[]),
    // Like money, a count has thousands and no three decimals.
    ("lives", Kind::Money, &[]),
];

pub enum Value {
    Number(f64),
    Text(String),
}

pub struct Columns {
    file: String,
    sheet: Option<String>,
    layout: Layout,
    header: Row,
    /// (column, position in [`FIELDS`], whether the header says that it is in percent).
    fields: Vec<(usize, usize, bool)>,
    pub(super) survey: Survey,
}

/// What only all the rows of a table together can show.
#[derive(Clone, Copy)]
pub(super) struct Survey {
    /// How the columns that are not money write their numbers, and how those that are do.
    numbers: Notation,
    amounts: Notation,
    /// Rows with fewer cells than the header, and the line of the latest row if it is one.
    short_rows: u64,
    short_last_row: Option<usize>,
    /// The line in which the file broke off.
    cut_off: Option<usize>,
}

impl Survey {
    pub fn new(notation: Notation) -> Self {
        Self { numbers: notation, amounts: notation, short_rows: 0, short_last_row: None, cut_off: None }
    }

    pub fn observe(&mut self, row: &Row, columns: &Columns) {
        for &(column, field, _) in columns.fields.iter().filter(|(_, field, _)| FIELDS[*field].1 != Kind::Text) {
            if FIELDS[field].1 == Kind::Money { &mut self.amounts } else { &mut self.numbers }
                .observe(row.cell(column));
        }
        let is_short = columns.layout != Layout::Workbook && row.width < columns.header.cells.len();
        (self.short_rows, self.short_last_row) = (self.short_rows + u64::from(is_short), is_short.then_some(row.line));
    }

    /// For a file that stops in mid-line. Its last row is cut off if no other is short.
    pub fn suspect_last_row(&mut self) {
        self.cut_off = self.short_last_row.filter(|_| self.short_rows == 1);
    }
}

/// The position in [`FIELDS`] of a header cell, and whether it says percent.
fn field_of(cell: &Cell) -> Option<(usize, bool)> {
    let key = cell.key();
    let bare = key.strip_suffix("in%").or(key.strip_suffix('%'));
    let field = FIELDS.iter().position(|(name, _, others)| {
        name.replace('_', "") == bare.unwrap_or(&key) || others.contains(&key.as_str())
    })?;
    (bare.is_none() || FIELDS[field].1 == Kind::Rate).then_some((field, bare.is_some()))
}

/// The columns of `header` that each of the user's names stands for.
fn mapped<'a>(header: &'a Row, names: &'a Mapping) -> impl Iterator<Item = (&'a str, Vec<usize>)> {
    names
        .pairs()
        .map(|(name, wanted)| (name, mapping::find(wanted, header.cells.iter().enumerate(), header.cells.len())))
}

pub(super) fn is_header(row: &Row, names: &Mapping) -> bool {
    let known = row.cells.iter().filter_map(field_of).count();
    let found = mapped(row, names).filter(|(_, columns)| !columns.is_empty()).count();
    // A letter fits any row that is wide enough, so a title must not pass on the strength of a few.
    !row.is_comment() && (known > 2 || known + found > 3 && row.filled().count() > 4)
}

/// Units that leave the numbers under them as they are, besides the three letters of a currency.
const PLAIN_UNITS: [&str; 14] = [
    "", "years", "year", "yrs", "yr", "jahre", "ans", "pa", "peryear", "perannum", "decimal", "rate", "number", "count",
];

impl Columns {
    pub(super) fn new(
        place: Place,
        layout: Layout,
        header: Row,
        ignored: &[String],
        names: &Mapping,
        survey: Survey,
        warnings: &mut Warnings,
    ) -> Outcome<Self> {
        let (mut fields, mut unused) = (Vec::new(), Vec::new());
        for (name, columns) in mapped(&header, names) {
            let known = || listed(FIELDS.iter().map(|field| field.0));
            let (field, is_percent) = field_of(&Cell::from_text(name))
                .ok_or_else(|| Mapping::refusal(name, format!("is not a policy column; those are {}", known())))?;
            let &[column] = columns.as_slice() else {
                let detail = format!("must name one column of {place}, which has {}", mapping::headers(&header));
                return Err(Mapping::refusal(name, detail));
            };
            let says_percent = FIELDS[field].1 == Kind::Rate && header.cell(column).text().contains('%');
            fields.push((column, field, is_percent || says_percent));
        }
        let named = fields.clone();
        let is_settled = |column: usize, cell: &Cell| {
            named.iter().any(|&(taken, field, _)| taken == column || field_of(cell).is_some_and(|own| own.0 == field))
                || ignored.iter().any(|name| Cell::from_text(name).key() == cell.key())
        };
        for (column, cell) in header.filled().filter(|(column, cell)| !is_settled(*column, cell)) {
            let key = cell.key();
            // A slip such as "fees" must not leave a policy priced without its fee.
            let resembles = |name: &&str| {
                let name = name.replace('_', "");
                name.len() > 2
                    && (strsim::jaro_winkler(&key, &name) > 0.85
                        || strsim::damerau_levenshtein(&key, &name) == 1
                        || name != "age" && key.contains(&name))
            };
            let nearest =
                FIELDS.iter().map(|field| field.0).filter(resembles).min_by_key(|name| strsim::levenshtein(&key, name));
            match (field_of(cell), nearest) {
                (Some((field, _)), _) if fields.iter().any(|&(_, earlier, _)| earlier == field) => {
                    return Err(place.cell(column).refusal(format!("a second column is headed {}", FIELDS[field].0)));
                }
                (Some((field, is_percent)), _) => fields.push((column, field, is_percent)),
                (None, Some(name)) => {
                    return Err(place.cell(column).refusal(format!(
                        "{} is not a policy column. Did you mean {name:?}? Then set {}. If not, list it in ignore_columns",
                        cell.quoted(),
                        mapping::suggestion([(name, cell.text().into_owned())])
                    )));
                }
                (None, None) => unused.push(cell.quoted()),
            }
        }
        let has = |name: &str| fields.iter().any(|&(_, field, _)| FIELDS[field].0 == name);
        let lacking = ["id", "age", "term", "investment"]
            .into_iter()
            .find(|name| !has(name))
            .or((!has("guarantee") && !has("guarantee_rate")).then_some("guarantee or guarantee_rate"));
        if let Some(name) = lacking {
            let example = mapping::suggestion([(name.split(' ').next().unwrap_or(name), "<header or letter>".into())]);
            let found = mapping::headers(&header);
            return Err(place.refusal(format!("the header has no column {name}. It has {found}; set {example}")));
        }
        if !unused.is_empty() {
            warnings.add(
                "columns_left_out",
                format!("{place}: these columns play no part in the price: {}.", listed(unused)),
            );
        }
        Ok(Self { file: place.file.to_owned(), sheet: place.sheet.map(String::from), layout, header, fields, survey })
    }

    /// Whether `row`, which follows the header, gives the columns' units. A percent sign there scales a rate.
    pub(super) fn take_units(&mut self, row: &Row) -> Outcome<bool> {
        let is_plain = |cell: &Cell| {
            let is_currency = cell.text().len() == 3 && cell.text().bytes().all(|byte| byte.is_ascii_uppercase());
            is_currency || PLAIN_UNITS.contains(&cell.key().as_str())
        };
        let numeric = || self.fields.iter().filter(|(_, field, _)| FIELDS[*field].1 != Kind::Text);
        let units = numeric().filter(|(column, ..)| !row.cell(*column).is_missing() && is_plain(row.cell(*column)));
        if units.count() < 2 || row.cells.iter().any(number::looks_numeric) {
            return Ok(false);
        }
        let place = Place { sheet: self.sheet.as_deref(), ..Place::of(&self.file) }.line(row.line);
        for (column, field, is_percent) in &mut self.fields {
            match (FIELDS[*field].1, row.cell(*column)) {
                (Kind::Rate, unit) if unit.key().replace("percent", "%").contains('%') => *is_percent = true,
                (kind, unit) if kind == Kind::Text || is_plain(unit) => {}
                (_, unit) => {
                    let cause = "is not a unit that is read; give times in years, and money in whole units";
                    return Err(place.cell(*column).refusal(format!("{} {cause}", unit.quoted())));
                }
            }
        }
        Ok(true)
    }

    pub(super) fn note_source(&self, row: &Row, is_first: bool, sources: &mut Sources) {
        if is_first {
            let columns = self.fields.iter().map(|&(column, field, _)| (FIELDS[field].0, column));
            sources.add(self.place(row, ""), row.line..=row.line, columns);
        }
        sources.extend_last(row.line);
    }

    /// Whether `row` is another header than this one.
    pub(super) fn gives_way_to(&self, row: &Row, names: &Mapping) -> bool {
        let is_words = |cell: &Cell| {
            cell.is_blank() || matches!(cell, Cell::Text(text) if !text.starts_with(|c: char| c.is_ascii_digit()))
        };
        row.cells.iter().all(is_words) && row.cells != self.header.cells && is_header(row, names)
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
        self.fields
            .iter()
            .find(|(_, field, _)| *field == 0)
            .map(|(column, ..)| row.cell(*column).text().into_owned())
            .unwrap_or_default()
    }

    /// The row's place in the file, or that of one of its fields.
    pub fn place(&self, row: &Row, field: &str) -> Place<'_> {
        let place = Place { sheet: self.sheet.as_deref(), ..Place::of(&self.file) }.line(row.line);
        self.fields
            .iter()
            .find(|(_, known, _)| FIELDS[*known].0 == field)
            .map_or(place, |(column, ..)| place.cell(*column))
    }

    /// Shows `take` each field that the row has a value for. Refusals name the field but not the place.
    pub fn read(&self, row: &Row, mut take: impl FnMut(&'static str, Value)) -> Outcome<()> {
        self.check_shape(row)?;
        for &(column, field, is_percent) in &self.fields {
            let ((name, kind, _), cell) = (FIELDS[field], row.cell(column));
            match kind {
                _ if cell.is_blank() => {}
                Kind::Text => take(name, Value::Text(cell.text().into_owned())),
                _ => take(
                    name,
                    Value::Number(self.number(cell, kind, is_percent).map_err(|detail| Refusal::new(name, detail))?),
                ),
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

    fn number(&self, cell: &Cell, kind: Kind, is_percent: bool) -> Result<f64, String> {
        let Survey { numbers, amounts, .. } = self.survey;
        let notation = numbers.with_amounts(amounts, kind == Kind::Money);
        match notation.read(cell, Place::of("")).map_err(|refusal| refusal.detail)? {
            None => Err(format!("{} is not a number; for the default, leave the cell blank", cell.quoted())),
            Some(_) if cell.has_percent_sign() && kind != Kind::Rate => {
                Err(format!("{} is a percentage, but only fee and guarantee_rate are", cell.quoted()))
            }
            Some(value) => Ok(number::shifted(value, if is_percent && !cell.has_percent_sign() { -2 } else { 0 })),
        }
    }
}
