//! The one input layer: any text file or workbook as rows of cells.

mod archive;
mod cell;
pub mod date;
pub mod encoding;
pub mod number;
mod text;
mod workbook;

use std::io::{Cursor, Read, Seek};

pub use cell::Cell;
pub use number::{DecimalMark, Notation};

use super::{File, Place};
use crate::notice::Outcome;

/// Of a file that is held whole. The longest national series has 150,000.
const MOST_CELLS: usize = 2_000_000;
const MOST_BYTES: usize = 128 << 20;
const MOST_UNPACKED_BYTES: u64 = 128 << 20;

/// A row with at least one cell that is not blank. Blank cells at its end are dropped.
#[derive(Debug, Clone)]
pub struct Row {
    pub line: usize,
    pub cells: Vec<Cell>,
    /// The number of cells as written, with the blank ones at the end.
    pub width: usize,
}

/// How a file separates its cells.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Layout {
    Delimited(u8),
    /// Runs of spaces, so a blank cell leaves no trace.
    Spaced,
    Workbook,
}

/// Takes the rows of a file in order.
pub trait Visitor {
    /// Before the rows of each sheet. A text file is one sheet without a name.
    fn sheet(&mut self, name: Option<&str>, layout: Layout) -> Outcome<()>;
    fn row(&mut self, row: Row) -> Outcome<()>;
    /// Whether to be shown a sheet that the workbook hides.
    fn takes_hidden(&mut self, _name: &str) -> bool {
        true
    }
}

pub struct Sheet {
    pub name: Option<String>,
    pub layout: Layout,
    pub rows: Vec<Row>,
}

impl Row {
    fn new(line: usize, mut cells: Vec<Cell>) -> Option<Self> {
        let width = cells.len();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_blank())? + 1);
        Some(Self { line, cells, width })
    }

    pub fn cell(&self, column: usize) -> &Cell {
        self.cells.get(column).unwrap_or(&Cell::Blank)
    }

    /// The cells that are not blank, with their columns.
    pub fn filled(&self) -> impl Iterator<Item = (usize, &Cell)> {
        self.cells.iter().enumerate().filter(|(_, cell)| !cell.is_blank())
    }

    /// Roughly the memory that it takes.
    pub fn size(&self) -> usize {
        self.cells.iter().map(|cell| size_of::<Cell>() + if let Cell::Text(text) = cell { text.len() } else { 0 }).sum()
    }

    pub fn is_comment(&self) -> bool {
        self.cell(0).text().starts_with('#') && !self.cell(0).is_missing()
    }

    /// The row as one line of words.
    pub fn joined(&self) -> String {
        self.filled().map(|(_, cell)| cell.text()).collect::<Vec<_>>().join(" ")
    }
}

impl Sheet {
    pub fn place<'a>(&'a self, file: &'a str) -> Place<'a> {
        Place { sheet: self.name.as_deref(), ..Place::of(file) }
    }
}

/// Streams the rows of `source`, in constant memory. A workbook may unpack to `most_unpacked` bytes.
pub fn scan(name: &str, mut source: impl Read + Seek, most_unpacked: u64, visitor: &mut impl Visitor) -> Outcome<()> {
    let place = Place::of(name);
    let mut start = Vec::new();
    (&mut source)
        .take(8)
        .read_to_end(&mut start)
        .and_then(|_| source.rewind())
        .map_err(|error| place.refusal(error))?;
    let foreign: [(&[u8], &str); 4] = [
        (b"\xD0\xCF\x11\xE0", "an old .xls workbook, or one with a password; save it as .xlsx or CSV"),
        (b"%PDF", "a PDF document; send the table as text or .xlsx"),
        (b"\x1F\x8B", "compressed with gzip; unpack it first"),
        (b"\x89PNG", "a picture; send the table as text or .xlsx"),
    ];
    match foreign.iter().find(|(mark, _)| start.starts_with(mark)) {
        Some((_, what)) => Err(place.refusal(format!("the file is {what}"))),
        None if start.starts_with(b"PK\x03\x04") => workbook::scan(place, source, most_unpacked, visitor),
        None => text::scan(place, source, visitor),
    }
}

/// The sheets of `file` that have rows.
pub fn sheets(file: &File) -> Outcome<Vec<Sheet>> {
    let mut collector = Collector { place: Place::of(file.name), sheets: Vec::new(), cells: 0, bytes: 0 };
    scan(file.name, Cursor::new(file.bytes), MOST_UNPACKED_BYTES, &mut collector)?;
    collector.sheets.retain(|sheet| !sheet.rows.is_empty());
    if collector.sheets.is_empty() { Err(collector.place.refusal("the file is empty")) } else { Ok(collector.sheets) }
}

struct Collector<'a> {
    place: Place<'a>,
    sheets: Vec<Sheet>,
    cells: usize,
    bytes: usize,
}

impl Visitor for Collector<'_> {
    fn sheet(&mut self, name: Option<&str>, layout: Layout) -> Outcome<()> {
        self.sheets.push(Sheet { name: name.map(String::from), layout, rows: Vec::new() });
        Ok(())
    }

    fn row(&mut self, row: Row) -> Outcome<()> {
        crate::interrupt::check();
        self.cells += row.cells.len();
        self.bytes += row.size();
        if self.cells > MOST_CELLS || self.bytes > MOST_BYTES {
            return Err(self.place.refusal(format!(
                "the file has more than {MOST_CELLS} cells, or they take more than {} MiB",
                MOST_BYTES >> 20
            )));
        }
        if let Some(sheet) = self.sheets.last_mut() {
            sheet.rows.push(row);
        }
        Ok(())
    }
}
