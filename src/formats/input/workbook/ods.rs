//! OpenDocument spreadsheets (.ods): one XML part with every sheet, in which like rows and cells are written once.

use std::collections::HashSet;
use std::io::{Read, Seek};

use super::archive::Archive;
use super::format::Format;
use super::sink::{NO_RESULT, Sink, append};
use crate::formats::input::cell::Cell;
use crate::formats::input::row::MOST_COLUMNS;
use crate::formats::input::xml::{Node, Tag};
use crate::notice::Outcome;

pub const MAIN_PART: &str = "content.xml";

/// A cell as it is written: its attributes, and the text that it shows.
#[derive(Default)]
struct Written {
    kind: String,
    value: Option<f64>,
    date: Option<String>,
    has_formula: bool,
    columns: u32,
    merged_rows: u32,
    shown: String,
}

#[derive(Default)]
struct Reader {
    /// The names of the styles that hide a sheet, and the latest style.
    hiding: HashSet<String>,
    style: String,
    is_wanted: bool,
    /// The row in hand, from 0, and how many times it stands.
    row: u32,
    repeats: u32,
    column: u32,
    /// The cells of that row that are not blank, with their first columns.
    cells: Vec<(u32, Written)>,
    written: Written,
    is_in_paragraph: bool,
    /// How deep it is inside a comment or a drawing, whose text is not the cell's.
    aside: usize,
}

pub fn scan(archive: &mut Archive<impl Read + Seek>, sink: &mut Sink) -> Outcome<()> {
    let (mut xml, mut reader) = (archive.xml(MAIN_PART, 1 << 20)?, Reader::default());
    while let Some(node) = xml.next_node()? {
        match node {
            Node::Open(_) if reader.aside > 0 => reader.aside += 1,
            Node::Close(_) if reader.aside > 0 => reader.aside -= 1,
            Node::Open(tag) => reader.open(&tag, sink)?,
            Node::Close(tag) => reader.close(tag.name(), sink)?,
            Node::Text(text) if reader.is_in_paragraph && reader.aside == 0 => {
                append(&mut reader.written.shown, &text, sink.file)?;
            }
            Node::Text(_) => {}
        }
    }
    Ok(())
}

fn count(text: &str) -> u32 {
    text.parse().unwrap_or(1)
}

impl Reader {
    fn open(&mut self, tag: &Tag, sink: &mut Sink) -> Outcome<()> {
        let text = |name: &str| tag.attribute(name).unwrap_or_default();
        match tag.name() {
            "style" => self.style = text("name").chars().take(100).collect(),
            "table-properties" if text("display") == "false" && self.hiding.len() < 10_000 => {
                self.hiding.insert(self.style.clone());
            }
            "table" => {
                self.is_wanted = sink.begin_sheet(&text("name"), self.hiding.contains(&text("style-name")))?;
                (self.row, self.aside) = (0, usize::from(!self.is_wanted));
            }
            "table-row" => (self.column, self.repeats) = (0, count(&text("number-rows-repeated"))),
            "table-cell" | "covered-table-cell" => self.written = Written::of(tag),
            "p" => self.is_in_paragraph = true,
            "s" | "tab" | "line-break" if self.is_in_paragraph => append(&mut self.written.shown, " ", sink.file)?,
            "annotation" | "frame" | "shapes" | "custom-shape" | "tracked-changes" | "dde-links" => self.aside = 1,
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, sink: &mut Sink) -> Outcome<()> {
        match name {
            "p" => {
                self.is_in_paragraph = false;
                append(&mut self.written.shown, "\n", sink.file)?;
            }
            "table-cell" | "covered-table-cell" if self.is_wanted => {
                let (first, written) = (self.column, std::mem::take(&mut self.written));
                self.column = first.saturating_add(written.columns);
                if written.columns > 0 && !written.cell().is_blank() {
                    sink.allowance
                        .expand(written.shown.len() + written.date.as_ref().map_or(0, String::len), sink.file)?;
                    sink.merge((self.row, first), self.row.saturating_add(written.merged_rows.saturating_sub(1)))?;
                    // The sink refuses a cell that is past the last column, so no more of them need be kept.
                    self.cells.extend((self.cells.len() <= MOST_COLUMNS).then_some((first, written)));
                }
            }
            "table-row" => {
                let rows = self.row..self.row.saturating_add(self.repeats);
                let cells: Vec<_> =
                    self.cells.drain(..).map(|(first, written)| (first, written.columns, written.cell())).collect();
                self.row = rows.end;
                for row in rows.take_while(|_| !cells.is_empty()) {
                    for (first, columns, cell) in &cells {
                        (0..*columns).try_for_each(|step| sink.put((row, first.saturating_add(step)), cell.clone()))?;
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}

impl Written {
    fn of(tag: &Tag) -> Self {
        let mut written = Self { columns: 1, merged_rows: 1, ..Self::default() };
        for (name, value) in tag.attributes() {
            match name {
                // LibreOffice gives the type twice, and only the second tells an error from a number.
                "value-type" => written.kind = value.chars().take(20).collect(),
                "value" => written.value = value.parse().ok(),
                "date-value" => written.date = Some(value.chars().take(10).collect()),
                "formula" => written.has_formula = true,
                "number-columns-repeated" => written.columns = count(&value),
                "number-rows-spanned" => written.merged_rows = count(&value),
                _ => {}
            }
        }
        written
    }

    /// The text that a number shows tells its format.
    fn cell(&self) -> Cell {
        let shown = self.shown.trim();
        let is_padded =
            (2..40).contains(&shown.len()) && shown.starts_with('0') && shown.bytes().all(|byte| byte.is_ascii_digit());
        match (self.kind.as_str(), self.value, self.date.as_ref().and_then(|date| date.parse().ok())) {
            ("percentage", Some(number), _) => Format::Percent.cell(number),
            ("float", Some(number), _) if shown.ends_with('%') => Format::PercentSign.cell(number),
            ("float", Some(number), _) if is_padded => Format::Padded(shown.len() as u8).cell(number),
            ("float" | "currency", Some(number), _) => Format::Plain.cell(number),
            ("date", _, Some(date)) => Cell::Date(date),
            ("", ..) if self.has_formula && self.shown.is_empty() => Cell::Text(NO_RESULT.into()),
            _ => Cell::from_text(shown),
        }
    }
}
