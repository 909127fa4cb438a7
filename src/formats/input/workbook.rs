//! .xlsx workbooks, read cell by cell so that one far-off cell costs no memory. A cell is what its user sees.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Seek};

use calamine::{DataRef, Dimensions, Reader, SheetType, SheetVisible, Style, Xlsx, XlsxError};
use jiff::civil::Date;

use super::{Cell, Layout, Row, Visitor, archive, number};
use crate::formats::Place;
use crate::notice::{Outcome, Refusal};

const MOST_COLUMNS: u32 = 2000;
const MOST_UNCALCULATED: usize = 100_000;

/// A row and a column, from 0.
type Position = (u32, u32);

pub fn scan(place: Place, mut source: impl Read + Seek, most_unpacked: u64, visitor: &mut impl Visitor) -> Outcome<()> {
    let features = archive::check(&mut source, most_unpacked).map_err(|error| place.refusal(error))?;
    let mut workbook = Xlsx::new(source).map_err(damaged(place))?;
    for sheet in workbook.sheets_metadata().to_vec().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        let name = sheet.name.as_str();
        if sheet.visible != SheetVisible::Visible && !visitor.takes_hidden(name) {
            continue;
        }
        visitor.sheet(Some(name), Layout::Workbook)?;
        let place = Place { sheet: Some(name), ..place };
        let uncalculated = if features.formulas { uncalculated(&mut workbook, name, place)? } else { BTreeSet::new() };
        let merged = features.merged_cells.then(|| workbook.merge_cells_by_sheet_name(name));
        let mut merges = Merges::new(merged.transpose().map_err(damaged(place))?.unwrap_or_default());
        let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged(place))?;
        let formats: Vec<Format> = reader.styles().iter().map(Format::of).collect();
        let (mut row, mut cells) = (0, Vec::new());
        loop {
            let next = reader.next_cell_with_style_id().map_err(damaged(place))?;
            if next.as_ref().is_none_or(|(found, _)| found.get_position().0 != row) && !cells.is_empty() {
                merges.fill_down(row, &mut cells);
                Row::new(row as usize + 1, std::mem::take(&mut cells)).map_or(Ok(()), |row| visitor.row(row))?;
            }
            let Some((found, style)) = next else { break };
            let (position @ (_, column), format) =
                (found.get_position(), formats.get(style).copied().unwrap_or_default());
            let cell = match found.get_value() {
                DataRef::Empty if uncalculated.contains(&position) => {
                    Cell::Text("a formula with no saved result".into())
                }
                value => converted(value, format),
            };
            row = position.0;
            if !cell.is_blank() {
                if column >= MOST_COLUMNS {
                    return Err(place
                        .line(row as usize + 1)
                        .refusal(format!("there is a cell past column {MOST_COLUMNS}")));
                }
                put(&mut cells, column, cell);
            }
        }
    }
    Ok(())
}

fn damaged(place: Place) -> impl Fn(XlsxError) -> Refusal {
    move |error| place.refusal(format!("the workbook is damaged ({error})"))
}

fn put(cells: &mut Vec<Cell>, column: u32, cell: Cell) {
    cells.resize(cells.len().max(column as usize + 1), Cell::Blank);
    cells[column as usize] = cell;
}

/// Formulas that a program wrote and no spreadsheet has worked out. They must not pass for blanks.
fn uncalculated(workbook: &mut Xlsx<impl Read + Seek>, name: &str, place: Place) -> Outcome<BTreeSet<Position>> {
    let (mut reader, mut found) = (workbook.worksheet_cells_reader(name).map_err(damaged(place))?, BTreeSet::new());
    while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged(place))? {
        crate::interrupt::check();
        if cell.formula.is_some()
            && cell.value == DataRef::Empty
            && found.insert(cell.pos)
            && found.len() > MOST_UNCALCULATED
        {
            return Err(place.refusal("its formulas have no saved results; open it in a spreadsheet and save it"));
        }
    }
    Ok(found)
}

/// Cells that are merged over several rows, whose value only the top row stores.
struct Merges {
    /// The last row of each, by its top cell.
    ends: BTreeMap<Position, u32>,
    /// The last row and the value of those that have begun, by column.
    open: BTreeMap<u32, (u32, Cell)>,
}

impl Merges {
    fn new(areas: Vec<Dimensions>) -> Self {
        let tall = areas.iter().filter(|area| area.end.0 > area.start.0);
        Self { ends: tall.map(|area| (area.start, area.end.0)).collect(), open: BTreeMap::new() }
    }

    fn fill_down(&mut self, row: u32, cells: &mut Vec<Cell>) {
        self.open.retain(|_, (end, _)| *end >= row);
        self.open.iter().for_each(|(&column, (_, cell))| put(cells, column, cell.clone()));
        for (&(_, column), &end) in self.ends.range((row, 0)..(row, MOST_COLUMNS)) {
            self.open.extend(cells.get(column as usize).map(|cell| (column, (end, cell.clone()))));
        }
    }
}

/// What a number format adds to the meaning of a number.
#[derive(Clone, Copy, Default)]
enum Format {
    #[default]
    Plain,
    /// With the power of ten that makes the stored number a share: a quoted sign is only printed after it.
    Percent(i32),
    /// Padded with zeros to this many digits, as policy numbers are.
    Padded(usize),
}

impl Format {
    fn of(style: &Style) -> Self {
        match style.number_format.as_ref().map_or("", |format| &format.format_code) {
            code if code.contains("\\%") || code.contains("%\"") => Self::Percent(-2),
            code if code.contains('%') && !code.contains("_%") => Self::Percent(0),
            code if (2..40).contains(&code.len()) && code.bytes().all(|byte| byte == b'0') => Self::Padded(code.len()),
            _ => Self::Plain,
        }
    }

    fn cell(self, number: f64) -> Cell {
        match self {
            Self::Percent(exponent) => Cell::Share(number::shifted(number, exponent)),
            Self::Padded(digits) if number >= 0.0 && number.fract() == 0.0 => Cell::Text(format!("{number:0digits$}")),
            _ => Cell::Number(number),
        }
    }
}

fn converted(value: &DataRef, format: Format) -> Cell {
    match value {
        DataRef::Empty => Cell::Blank,
        DataRef::Int(number) => format.cell(*number as f64),
        DataRef::Float(number) if number.is_finite() => format.cell(*number),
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
