//! Policy files: a table with a header, or one JSON object on each line. Both are streamed, once to
//! check and count them and once to read them.

use std::io::{BufRead, BufReader, Read, Seek};
use std::sync::Arc;

use super::input::{self, Cell, DecimalMark, Layout, Notation, Row, Visitor, encoding, number};
use super::{Place, listed};
use crate::notice::{Outcome, Refusal, Warnings};

/// Enough for the million rows that a sheet can have.
const MOST_UNPACKED_BYTES: u64 = 1 << 30;
const LONGEST_LINE: u64 = 1 << 20;
/// A header this far down is no header.
const LONGEST_TITLE: usize = 100;

/// Each field, whether it is a number, and its other names.
const FIELDS: [(&str, bool, &[&str]); 13] = [
    ("id", false, &["policy", "policyid", "policynumber", "policyno"]),
    ("age", true, &[]),
    ("term", true, &[]),
    ("investment", true, &[]),
    ("guarantee", true, &["guaranteeamount"]),
    ("guarantee_rate", true, &[]),
    ("guarantee_base", true, &[]),
    ("fee", true, &[]),
    ("benefit", false, &[]),
    ("best_of", false, &[]),
    ("mortality", false, &[]),
    ("duration", true, &[]),
    ("lives", true, &[]),
];

pub enum Value {
    Number(f64),
    Text(String),
}

/// One policy as the file has it. Reading its values is left to whoever prices it, on many threads.
pub enum Record {
    Cells(Row, Arc<Columns>),
    /// The line's number, and its text unless that is too long.
    Json(usize, Option<String>),
}

impl Record {
    /// Roughly the memory that it takes.
    pub fn size(&self) -> usize {
        match self {
            Self::Cells(row, _) => row.size(),
            Self::Json(_, line) => line.as_ref().map_or(0, String::len),
        }
    }
}

/// What a sheet's header says.
pub struct Columns {
    file: String,
    sheet: Option<String>,
    layout: Layout,
    header: Row,
    /// (column, position in [`FIELDS`], whether the header says that it is in percent).
    fields: Vec<(usize, usize, bool)>,
    notation: Notation,
}

pub struct Options {
    pub decimal_mark: Option<DecimalMark>,
    pub ignored_columns: Vec<String>,
}

/// A file that has been checked and counted.
pub struct PolicyFile<R> {
    name: String,
    source: R,
    options: Options,
    /// For each sheet with policies. `None` for lines of JSON.
    notations: Option<Vec<Notation>>,
    pub count: u64,
}

impl<R: Read + Seek> PolicyFile<R> {
    pub fn survey(name: String, mut source: R, options: Options, warnings: &mut Warnings) -> Outcome<Self> {
        let (place, mut count) = (Place::of(&name), 0);
        let notations = if is_json(place, &mut source)? {
            json_lines(place, &mut source, &mut |_| {
                count += 1;
                Ok(())
            })?;
            None
        } else {
            let mut notations: Vec<Notation> = Vec::new();
            scan(&name, &mut source, &options, None, warnings, &mut |row, columns, table| {
                notations.resize(notations.len().max(table + 1), columns.notation);
                columns.numeric_cells(&row).for_each(|cell| notations[table].observe(cell));
                count += 1;
                Ok(())
            })?;
            Some(notations)
        };
        Ok(Self { name, source, options, notations, count })
    }

    pub fn read(mut self, take: &mut dyn FnMut(Record) -> Outcome<()>) -> Outcome<()> {
        match &self.notations {
            None => json_lines(Place::of(&self.name), &mut self.source, take),
            Some(notations) => scan(
                &self.name,
                &mut self.source,
                &self.options,
                Some(notations),
                &mut Warnings::default(),
                &mut |row, columns, _| take(Record::Cells(row, columns.clone())),
            ),
        }
    }
}

fn is_json(place: Place, source: &mut (impl Read + Seek)) -> Outcome<bool> {
    let mut start = Vec::new();
    source
        .rewind()
        .and_then(|()| source.take(512).read_to_end(&mut start))
        .and_then(|_| source.rewind())
        .map_err(|error| place.refusal(error))?;
    let text = encoding::whole_text(&start).unwrap_or_default();
    let opening: String = text.chars().filter(|c| !c.is_whitespace()).take(2).collect();
    if opening == "[{" || text.lines().next().is_some_and(|line| line.trim() == "{") {
        return Err(place.refusal(
            "the file is one JSON document; write one policy on each line, or send JSON as the body with policies",
        ));
    }
    Ok(opening.starts_with('{'))
}

fn json_lines(place: Place, source: impl Read + Seek, take: &mut dyn FnMut(Record) -> Outcome<()>) -> Outcome<()> {
    let mut reader = BufReader::new(encoding::text(source).map_err(|error| place.refusal(error))?);
    for line in 1.. {
        crate::interrupt::check();
        let mut bytes = Vec::new();
        let length = (&mut reader)
            .take(LONGEST_LINE)
            .read_until(b'\n', &mut bytes)
            .map_err(|error| place.line(line).refusal(error))?;
        if length == 0 {
            break;
        } else if length as u64 == LONGEST_LINE && bytes.last() != Some(&b'\n') {
            reader.skip_until(b'\n').map_err(|error| place.line(line).refusal(error))?;
            take(Record::Json(line, None))?;
        } else if !bytes.trim_ascii().is_empty() {
            take(Record::Json(line, Some(String::from_utf8_lossy(&bytes).into_owned())))?;
        }
    }
    Ok(())
}

/// Takes a policy's row, its sheet's columns, and the position of that sheet among those with a header.
type Take<'a> = &'a mut dyn FnMut(Row, &Arc<Columns>, usize) -> Outcome<()>;

fn scan(
    name: &str,
    source: &mut (impl Read + Seek),
    options: &Options,
    notations: Option<&[Notation]>,
    warnings: &mut Warnings,
    take: Take,
) -> Outcome<()> {
    let mut table = Table {
        file: name,
        sheet: None,
        layout: Layout::Workbook,
        columns: None,
        headers: 0,
        skipped: 0,
        notes: 0,
        options,
        notations,
        warnings,
        take,
    };
    source.rewind().map_err(|error| Place::of(name).refusal(error))?;
    input::scan(name, source, MOST_UNPACKED_BYTES, &mut table)?;
    table.end_sheet();
    if table.headers == 0 {
        Err(Place::of(name)
            .refusal("found no header; it needs id, age, term, investment, and guarantee or guarantee_rate"))
    } else {
        Ok(())
    }
}

struct Table<'a> {
    file: &'a str,
    sheet: Option<String>,
    layout: Layout,
    columns: Option<Arc<Columns>>,
    headers: usize,
    /// Rows of this sheet before its header.
    skipped: usize,
    notes: usize,
    options: &'a Options,
    notations: Option<&'a [Notation]>,
    warnings: &'a mut Warnings,
    take: Take<'a>,
}

/// The position in [`FIELDS`] of a header cell, and whether it says percent.
fn field_of(cell: &Cell) -> Option<(usize, bool)> {
    let key = cell.key();
    let bare = key.strip_suffix("in%").or(key.strip_suffix('%'));
    let field = FIELDS.iter().position(|(name, _, others)| {
        name.replace('_', "") == bare.unwrap_or(&key) || others.contains(&key.as_str())
    })?;
    (bare.is_none() || matches!(FIELDS[field].0, "fee" | "guarantee_rate")).then_some((field, bare.is_some()))
}

impl Table<'_> {
    fn place(&self) -> Place<'_> {
        Place { sheet: self.sheet.as_deref(), ..Place::of(self.file) }
    }

    fn end_sheet(&mut self) {
        if self.columns.take().is_none() && self.skipped > 0 && self.sheet.is_some() {
            self.warnings
                .add("sheet_left_out", format!("{} has no header of policies, so it is left out.", self.place()));
        }
        self.skipped = 0;
    }

    fn read_header(&mut self, header: Row) -> Outcome<Columns> {
        let (place, mut fields, mut unused) = (self.place().line(header.line), Vec::new(), Vec::new());
        for (column, cell) in header.filled().filter(|(_, cell)| {
            !self.options.ignored_columns.iter().any(|name| Cell::from_text(name).key() == cell.key())
        }) {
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
                        "{} is not a policy column. Did you mean {name:?}? If not, list it in ignore_columns",
                        cell.quoted()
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
            return Err(place.refusal(format!("the header has no column {name}")));
        }
        if !unused.is_empty() {
            self.warnings.add(
                "columns_left_out",
                format!("{place}: these columns play no part in the price: {}.", listed(unused)),
            );
        }
        let notation = self
            .notations
            .and_then(|notations| notations.get(self.headers).copied())
            .unwrap_or(Notation::new(self.options.decimal_mark, self.layout));
        Ok(Columns {
            file: self.file.to_owned(),
            sheet: self.sheet.clone(),
            layout: self.layout,
            header,
            fields,
            notation,
        })
    }
}

impl Visitor for Table<'_> {
    fn sheet(&mut self, name: Option<&str>, layout: Layout) -> Outcome<()> {
        self.end_sheet();
        (self.sheet, self.layout) = (name.map(String::from), layout);
        Ok(())
    }

    fn row(&mut self, row: Row) -> Outcome<()> {
        crate::interrupt::check();
        match &self.columns {
            Some(columns) if !columns.is_note(&row) => return (self.take)(row, columns, self.headers - 1),
            Some(_) if self.notes >= 20 => self.warnings.add("rows_left_out", "Further rows are notes too."),
            Some(_) => {
                self.notes += 1;
                self.warnings.add(
                    "rows_left_out",
                    format!(
                        "{}: {} is a note, a total or a repeated header, and no policy.",
                        self.place().line(row.line),
                        Cell::Text(row.joined()).quoted()
                    ),
                );
            }
            None if self.skipped < LONGEST_TITLE
                && !row.is_comment()
                && row.cells.iter().filter_map(field_of).count() > 2 =>
            {
                self.columns = Some(Arc::new(self.read_header(row)?));
                self.headers += 1;
            }
            None => self.skipped += 1,
        }
        Ok(())
    }
}

impl Columns {
    fn numeric_cells<'a>(&'a self, row: &'a Row) -> impl Iterator<Item = &'a Cell> {
        self.fields.iter().filter(|(_, field, _)| FIELDS[*field].1).map(|(column, ..)| row.cell(*column))
    }

    /// Anything else that is not a policy gets an error of its own.
    fn is_note(&self, row: &Row) -> bool {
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
        let width = self.header.cells.len();
        if row.cells.len() > width || self.layout == Layout::Spaced && row.cells.len() < width {
            return Err(Refusal::new(
                "",
                format!(
                    "the row has {} cells, but the header has {width}; a value with the separator in it needs quotes",
                    row.cells.len()
                ),
            ));
        }
        if row.cells.iter().any(|cell| matches!(cell, Cell::Text(text) if text.contains('\n') && text.matches([';', ',', '\t', '|']).count() + 1 >= width)) {
            return Err(Refusal::new("", "a stray quotation mark has joined this row and the next ones into one cell"));
        }
        for &(column, field, is_percent) in &self.fields {
            let ((name, is_number, _), cell) = (FIELDS[field], row.cell(column));
            if cell.is_blank() {
                continue;
            }
            if !is_number {
                take(name, Value::Text(cell.text().into_owned()));
                continue;
            }
            let read = self.notation.read(cell, Place::of("")).map_err(|refusal| Refusal::new(name, refusal.detail))?;
            let value = read.ok_or_else(|| {
                Refusal::new(name, format!("{} is not a number; for the default, leave the cell blank", cell.quoted()))
            })?;
            let has_sign = matches!(cell, Cell::Text(text) if text.ends_with(['%', '‰']));
            if has_sign && !matches!(name, "fee" | "guarantee_rate") {
                return Err(Refusal::new(
                    name,
                    format!("{} is a percentage, but only fee and guarantee_rate are", cell.quoted()),
                ));
            }
            take(name, Value::Number(number::shifted(value, if is_percent && !has_sign { -2 } else { 0 })));
        }
        Ok(())
    }
}
