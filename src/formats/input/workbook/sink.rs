//! Takes a workbook's cells one by one, and hands on the rows of the sheets that are wanted.

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::formats::input::allowance::Allowance;
use crate::formats::input::cell::Cell;
use crate::formats::input::row::{Layout, MOST_COLUMNS, Row, Visitor};
use crate::formats::{Place, listed};
use crate::notice::{Outcome, Refusal};

/// Stands for a formula that a program wrote and no spreadsheet has worked out. It must not pass for a blank.
pub const NO_RESULT: &str = "a formula with no saved result";

const MOST_SHEETS: usize = 2000;
const MOST_MERGES: usize = 500_000;
/// Room for the 32,767 characters that a spreadsheet allows in a cell.
const LONGEST_TEXT: usize = 1 << 17;
/// The most memory that one row may take, which is like the limit on a line of text.
const LARGEST_ROW: usize = 2 << 20;

pub fn damaged(place: Place, cause: impl Display) -> Refusal {
    place.refusal(format!("the workbook is damaged ({cause})"))
}

/// Adds a piece to the text of one cell.
pub fn append(text: &mut String, piece: &str, place: Place) -> Outcome<()> {
    if text.len() + piece.len() > LONGEST_TEXT {
        return Err(place.refusal(format!("a cell holds more than {} KiB of text", LONGEST_TEXT >> 10)));
    }
    text.push_str(piece);
    Ok(())
}

/// The texts that a workbook stores once, and its cells refer to by position.
#[derive(Default)]
pub struct SharedTexts {
    joined: String,
    ends: Vec<u32>,
}

impl SharedTexts {
    /// Returns the text's position.
    pub fn add(&mut self, text: &str, allowance: &Allowance, place: Place) -> Outcome<usize> {
        // A list that grows holds its old and its new storage for a moment.
        allowance.expand(2 * (text.len() + size_of::<u32>()), place)?;
        self.joined.push_str(text.trim());
        self.ends.push(self.joined.len() as u32);
        Ok(self.ends.len() - 1)
    }

    pub fn cell(&self, position: usize, allowance: &Allowance, place: Place) -> Outcome<Cell> {
        let end = *self.ends.get(position).ok_or_else(|| damaged(place, "a cell refers to a text that it lacks"))?;
        let start = position.checked_sub(1).map_or(0, |before| self.ends[before]);
        let text = &self.joined[start as usize..end as usize];
        let cell = Cell::from_text(text);
        // The cell's own text is paid for with its row, but not the padding that was trimmed from it.
        allowance.expand(text.len() - cell.text().len(), place)?;
        Ok(cell)
    }
}

pub struct Sink<'a> {
    pub allowance: &'a Allowance,
    pub file: Place<'a>,
    wanted: Option<&'a str>,
    visitor: &'a mut dyn Visitor,
    /// The names of the sheets so far, and whether any was wanted.
    names: Vec<String>,
    has_found: bool,
    /// The row in hand, from 0, with its cells and the memory that they take.
    row: u32,
    cells: Vec<Cell>,
    size: usize,
    /// Only the top cell of a merged area stores its value. This has each area's last row, by that cell's position.
    merges: BTreeMap<(u32, u32), u32>,
    /// The last row and the value of the areas that have begun, by column.
    open_merges: BTreeMap<u32, (u32, Cell)>,
}

impl<'a> Sink<'a> {
    pub fn new(
        file: Place<'a>,
        wanted: Option<&'a str>,
        allowance: &'a Allowance,
        visitor: &'a mut dyn Visitor,
    ) -> Self {
        let (names, cells, merges, open_merges) = Default::default();
        Self { allowance, file, wanted, visitor, names, has_found: false, row: 0, cells, size: 0, merges, open_merges }
    }

    fn place(&self) -> Place<'_> {
        Place { sheet: self.names.last().map(String::as_str), ..self.file }.line(self.row as usize + 1)
    }

    /// Starts a sheet, and returns whether its cells are wanted.
    pub fn begin_sheet(&mut self, name: &str, is_hidden: bool) -> Outcome<bool> {
        self.end_row()?;
        if self.names.len() == MOST_SHEETS {
            return Err(self.file.refusal(format!("the workbook has more than {MOST_SHEETS} sheets")));
        }
        let name: String = name.chars().take(100).collect();
        let is_named = |wanted: &str| wanted.trim().to_lowercase() == name.trim().to_lowercase();
        let is_wanted = match self.wanted {
            Some(wanted) => is_named(wanted) || wanted.split(',').any(is_named),
            None => !is_hidden || self.visitor.takes_hidden(&name),
        };
        if is_wanted {
            self.visitor.sheet(Some(&name), Layout::Workbook)?;
        }
        self.has_found |= is_wanted;
        self.names.push(name);
        (self.row, self.merges, self.open_merges) = Default::default();
        Ok(is_wanted)
    }

    /// Notes an area that is merged from this row and column down to `last_row`, before its cells come.
    pub fn merge(&mut self, (row, column): (u32, u32), last_row: u32) -> Outcome<()> {
        if last_row > row && self.merges.insert((row, column), last_row).is_none() && self.merges.len() > MOST_MERGES {
            return Err(self.place().line(0).refusal(format!("the sheet has more than {MOST_MERGES} merged areas")));
        }
        Ok(())
    }

    /// Rows and columns count from 0.
    pub fn put(&mut self, (row, column): (u32, u32), cell: Cell) -> Outcome<()> {
        if cell.is_blank() {
            return Ok(());
        }
        if row != self.row {
            self.end_row()?;
            self.row = row;
        }
        self.store(column as usize, cell)
    }

    fn store(&mut self, column: usize, cell: Cell) -> Outcome<()> {
        if column >= MOST_COLUMNS {
            return Err(self.place().refusal(format!("there is a cell past column {MOST_COLUMNS}")));
        }
        let size = cell.size() + column.saturating_sub(self.cells.len()) * size_of::<Cell>();
        self.size += size;
        if self.size > LARGEST_ROW {
            return Err(self.place().refusal(format!("the row holds more than {} MiB", LARGEST_ROW >> 20)));
        }
        self.allowance.expand(size, self.file)?;
        self.cells.resize(self.cells.len().max(column + 1), Cell::Blank);
        self.cells[column] = cell;
        Ok(())
    }

    fn end_row(&mut self) -> Outcome<()> {
        if self.cells.is_empty() {
            return Ok(());
        }
        let (row, mut open) = (self.row, std::mem::take(&mut self.open_merges));
        open.retain(|_, (last_row, _)| *last_row >= row);
        open.iter().try_for_each(|(&column, (_, cell))| self.store(column as usize, cell.clone()))?;
        for (&(_, column), &last_row) in self.merges.range((row, 0)..(row, self.cells.len() as u32)) {
            open.insert(column, (last_row, self.cells[column as usize].clone()));
        }
        (self.open_merges, self.size) = (open, 0);
        Row::new(row as usize + 1, std::mem::take(&mut self.cells)).map_or(Ok(()), |row| self.visitor.row(row))
    }

    pub fn finish(mut self) -> Outcome<()> {
        self.end_row()?;
        match self.wanted {
            Some(wanted) if !self.has_found => {
                let names = listed(self.names.iter().map(|name| format!("{name:?}")));
                Err(self.file.refusal_at("sheet", format!("there is no sheet {wanted:?}; set sheet to one of {names}")))
            }
            _ => Ok(()),
        }
    }
}
