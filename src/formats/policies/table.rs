//! Finds the headers and the policies among the rows of a file.

use std::io::{Read, Seek};
use std::sync::Arc;

use super::columns::{Columns, Survey};
use super::header;
use super::options::Options;
use crate::formats::input::{self, Cell, Layout, Row, Visitor, mapping};
use crate::formats::{Place, listed};
use crate::notice::{Outcome, Warnings};

/// A header this far down is no header.
const LONGEST_TITLE: usize = 100;

/// Takes a policy's row, its columns, and the position of their header among the file's.
type Take<'a> = &'a mut dyn FnMut(Row, &Arc<Columns>, usize) -> Outcome<()>;

pub fn scan(
    name: &str,
    source: &mut (impl Read + Seek),
    options: &Options,
    surveys: &[Survey],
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
        widest: None,
        follows_header: false,
        options,
        surveys,
        warnings,
        take,
    };
    input::stream(name, source, options.sheet.as_deref(), &mut table)?;
    table.end_sheet();
    if table.headers == 0 {
        let found =
            table.widest.map_or(String::new(), |row| format!(". Line {} has {}", row.line, mapping::headers(&row)));
        let example = mapping::suggestion([("id", "A".into()), ("age", "B".into())]);
        Err(Place::of(name).refusal(format!(
            "found no header; it needs {}{found}. Name other headers or column letters as in {example}",
            listed(options.vocabulary.needs.iter().map(|names| names.join(" or ")))
        )))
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
    /// The first of the widest rows that were skipped, which a refusal shows as the likely header.
    widest: Option<Row>,
    follows_header: bool,
    options: &'a Options,
    surveys: &'a [Survey],
    warnings: &'a mut Warnings,
    take: Take<'a>,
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

    fn take_header(&mut self, header: Row) -> Outcome<()> {
        let fresh = Survey::new(self.options, self.layout);
        let survey = self.surveys.get(self.headers).copied().unwrap_or(fresh);
        let place = Place { sheet: self.sheet.as_deref(), ..Place::of(self.file) }.line(header.line);
        if (1..20).contains(&self.headers) {
            self.warnings
                .add("several_tables", format!("{place} heads a further table of policies, which is valued too."));
        }
        let columns = Columns::new(place, self.layout, header, self.options, survey, self.warnings)?;
        self.follows_header = true;
        (self.columns, self.headers) = (Some(Arc::new(columns)), self.headers + 1);
        Ok(())
    }
}

impl Visitor for Table<'_> {
    fn sheet(&mut self, name: Option<&str>, layout: Layout) -> Outcome<()> {
        self.end_sheet();
        (self.sheet, self.layout) = (name.map(String::from), layout);
        Ok(())
    }

    fn takes_hidden(&mut self, name: &str) -> bool {
        let place = Place { sheet: Some(name), ..Place::of(self.file) };
        self.warnings.add("sheet_left_out", format!("{place} is hidden, so it is left out."));
        false
    }

    fn row(&mut self, row: Row) -> Outcome<()> {
        crate::interrupt::check();
        if std::mem::take(&mut self.follows_header)
            && let Some(columns) = self.columns.as_mut().and_then(Arc::get_mut)
            && columns.take_units(&row)?
        {
            return Ok(());
        }
        match &self.columns {
            // Joined extracts need not have their columns in one order.
            Some(columns) if columns.gives_way_to(&row, self.options) => self.take_header(row)?,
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
            None if self.skipped < LONGEST_TITLE && header::is_header(&row, self.options) => {
                let has_data = row.cells.iter().any(input::number::looks_numeric)
                    && !header::is_header_by_its_words(&row, self.options);
                if has_data {
                    let cause = "the table has no header; put a line of headers above it, in any words";
                    return Err(self.place().line(row.line).refusal(cause));
                }
                self.take_header(row)?;
            }
            None => {
                self.skipped += 1;
                if self.widest.as_ref().is_none_or(|widest| widest.cells.len() < row.cells.len()) {
                    self.widest = Some(row);
                }
            }
        }
        Ok(())
    }
}
