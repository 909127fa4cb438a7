//! .xlsx workbooks, read cell by cell so that one far-off cell costs no memory.

use std::io::{self, Read, Seek};

use calamine::{DataRef, Reader, SheetType, Xlsx};
use jiff::civil::Date;

use super::{Cell, Layout, Row, Visitor};
use crate::formats::Place;
use crate::notice::Outcome;

const MOST_PARTS: usize = 5000;
/// Of all but the sheets, which are streamed. The shared strings are held whole.
const MOST_HELD_BYTES: u64 = 64 << 20;
const MOST_COLUMNS: u32 = 2000;

pub fn scan(place: Place, mut source: impl Read + Seek, most_unpacked: u64, visitor: &mut impl Visitor) -> Outcome<()> {
    let damaged = |error: &dyn std::fmt::Display| place.refusal(format!("the workbook is damaged ({error})"));
    check_archive(&mut source, most_unpacked).map_err(|error| place.refusal(error))?;
    let mut workbook = Xlsx::new(source).map_err(|error| damaged(&error))?;
    let is_table = |sheet: &&calamine::Sheet| sheet.typ == SheetType::WorkSheet;
    let names: Vec<String> =
        workbook.sheets_metadata().iter().filter(is_table).map(|sheet| sheet.name.clone()).collect();
    for name in &names {
        visitor.sheet(Some(name), Layout::Workbook)?;
        let mut reader = workbook.worksheet_cells_reader(name).map_err(|error| damaged(&error))?;
        let (mut line, mut cells) = (0, Vec::new());
        loop {
            let next = reader.next_cell().map_err(|error| damaged(&error))?;
            let next_line = next.as_ref().map(|cell| cell.get_position().0 as usize + 1);
            if next_line != Some(line) {
                Row::new(line, std::mem::take(&mut cells)).map_or(Ok(()), |row| visitor.row(row))?;
            }
            let Some((found, next_line)) = next.zip(next_line) else { break };
            let (column, cell) = (found.get_position().1, converted(found.get_value()));
            line = next_line;
            if !cell.is_blank() {
                if column >= MOST_COLUMNS {
                    return Err(Place { sheet: Some(name), ..place }
                        .line(line)
                        .refusal(format!("there is a cell past column {MOST_COLUMNS}")));
                }
                cells.resize(cells.len().max(column as usize + 1), Cell::Blank);
                cells[column as usize] = cell;
            }
        }
    }
    Ok(())
}

/// Unpacks every part into nothing, since the sizes that an archive declares may be false.
fn check_archive(source: impl Read + Seek, most_unpacked: u64) -> io::Result<()> {
    let damaged = |error: &dyn std::fmt::Display| io::Error::other(format!("the workbook is damaged ({error})"));
    let mut archive = zip::ZipArchive::new(source).map_err(|error| damaged(&error))?;
    if archive.len() > MOST_PARTS || archive.index_for_name("xl/workbook.xml").is_none() {
        return Err(io::Error::other(
            "the file is a zip archive but no .xlsx workbook; unpack it, or save it as .xlsx or CSV",
        ));
    }
    let (mut total, mut held) = (0, 0);
    for index in 0..archive.len() {
        crate::interrupt::check();
        let part = archive.by_index(index).map_err(|error| damaged(&error))?;
        let is_sheet = part.name_raw().starts_with(b"xl/worksheets/");
        let room = if is_sheet { most_unpacked - total } else { (most_unpacked - total).min(MOST_HELD_BYTES - held) };
        let size = if part.size() > room {
            part.size()
        } else {
            io::copy(&mut part.take(room + 1), &mut io::sink()).map_err(|error| damaged(&error))?
        };
        if size > room {
            let limits = (most_unpacked >> 20, MOST_HELD_BYTES >> 20);
            return Err(io::Error::other(format!(
                "the workbook unpacks to more than {} MiB, or {} MiB besides its sheets; save it as CSV",
                limits.0, limits.1
            )));
        }
        total += size;
        held += if is_sheet { 0 } else { size };
    }
    Ok(())
}

fn converted(value: &DataRef) -> Cell {
    match value {
        DataRef::Empty => Cell::Blank,
        DataRef::Int(number) => Cell::Number(*number as f64),
        DataRef::Float(number) if number.is_finite() => Cell::Number(*number),
        DataRef::Float(number) => Cell::Text(number.to_string()),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => Cell::from_text(text),
        DataRef::SharedString(text) => Cell::from_text(text),
        DataRef::Bool(truth) => Cell::Text(truth.to_string()),
        DataRef::Error(error) => Cell::Text(error.to_string()),
        DataRef::DateTime(moment) if moment.is_datetime() && (1.0..3e5).contains(&moment.as_f64()) => {
            let (year, month, day, ..) = moment.to_ymd_hms_milli();
            Date::new(year as i16, month as i8, day as i8).map_or(Cell::Number(moment.as_f64()), Cell::Date)
        }
        DataRef::DateTime(moment) => Cell::Text(format!("a time of {} days", moment.as_f64())),
    }
}
