//! The one input layer: any text file or workbook as rows of cells, within limits that hold for a whole request.

mod allowance;
mod cell;
pub mod date;
pub mod encoding;
pub mod mapping;
pub mod number;
mod row;
mod text;
mod workbook;
pub mod xml;

use std::io::{Cursor, Read, Seek, SeekFrom};

pub use allowance::Allowance;
pub use cell::Cell;
pub use mapping::Mapping;
pub use number::{DecimalMark, Notation};
pub use row::{Layout, Row, Sheet, Visitor};

use super::{File, Place};
use crate::notice::{Outcome, Refusal};

/// The cells of all the files that one request holds whole. The longest national series has 150,000.
const MOST_CELLS: usize = 2_000_000;
const MOST_HELD_BYTES: usize = 128 << 20;

/// Streams the rows of `source`, in constant memory. `sheet` names the sheets to read, and the default is all.
pub fn stream(
    name: &str,
    mut source: impl Read + Seek,
    sheet: Option<&str>,
    visitor: &mut impl Visitor,
) -> Outcome<()> {
    let place = Place::of(name);
    let size = source.seek(SeekFrom::End(0)).map_err(|error| place.refusal(error))?;
    let is_workbook = scan(place, source, sheet, &Allowance::for_stream(size), visitor)?;
    check_sheet_applies(sheet, is_workbook)
}

/// For each of a request's files, the sheets that have rows.
pub fn sheets(files: &[File], sheet: Option<&str>) -> Outcome<Vec<Vec<Sheet>>> {
    let (allowance, mut has_workbook, mut by_file) = (Allowance::default(), false, Vec::new());
    let mut collector = Collector { place: Place::of(""), sheets: Vec::new(), cells: 0, bytes: 0 };
    for file in files {
        collector.place = Place::of(file.name);
        has_workbook |= scan(collector.place, Cursor::new(file.bytes), sheet, &allowance, &mut collector)?;
        collector.sheets.retain(|sheet| !sheet.rows.is_empty());
        if collector.sheets.is_empty() {
            let what = if sheet.is_some() && has_workbook { "sheet" } else { "file" };
            return Err(collector.place.refusal(format!("the {what} is empty")));
        }
        by_file.push(std::mem::take(&mut collector.sheets));
    }
    check_sheet_applies(sheet, has_workbook).map(|()| by_file)
}

pub fn check_sheet_applies(sheet: Option<&str>, has_workbook: bool) -> Outcome<()> {
    match sheet {
        Some(_) if !has_workbook => Err(Refusal::new("sheet", "applies only to a workbook, and none was sent")),
        _ => Ok(()),
    }
}

/// Shows `visitor` the rows of `source`, and returns whether it is a workbook.
fn scan(
    place: Place,
    mut source: impl Read + Seek,
    sheet: Option<&str>,
    allowance: &Allowance,
    visitor: &mut impl Visitor,
) -> Outcome<bool> {
    let mut start = Vec::new();
    source
        .rewind()
        .and_then(|()| (&mut source).take(8).read_to_end(&mut start))
        .and_then(|_| source.rewind())
        .map_err(|error| place.refusal(error))?;
    let foreign: [(&[u8], &str); 3] = [
        (b"%PDF", "a PDF document; send the table as text or a workbook"),
        (b"\x1F\x8B", "compressed with gzip; unpack it first"),
        (b"\x89PNG", "a picture; send the table as text or a workbook"),
    ];
    if let Some((_, what)) = foreign.iter().find(|(mark, _)| start.starts_with(mark)) {
        return Err(place.refusal(format!("the file is {what}")));
    }
    match workbook::Container::of(&start) {
        Some(container) => container.scan(place, source, sheet, allowance, visitor).map(|()| true),
        None => text::scan(place, source, visitor).map(|()| false),
    }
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
        self.cells += row.cells.len();
        self.bytes += row.size();
        if self.cells > MOST_CELLS || self.bytes > MOST_HELD_BYTES {
            return Err(self.place.refusal(format!(
                "the upload has more than {MOST_CELLS} cells in all its files, or they take more than {} MiB; send \
                 only the rows that are needed, or set sheet",
                MOST_HELD_BYTES >> 20
            )));
        }
        if row.cells.len() > row::MOST_COLUMNS {
            return Err(self
                .place
                .line(row.line)
                .refusal(format!("there is a cell past column {}", row::MOST_COLUMNS)));
        }
        if let Some(sheet) = self.sheets.last_mut() {
            sheet.rows.push(row);
        }
        Ok(())
    }
}
