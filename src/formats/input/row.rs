//! Rows and sheets, which every format of file is read into.

use super::cell::Cell;
use crate::formats::Place;
use crate::notice::Outcome;

/// As many as a spreadsheet has.
pub const MOST_COLUMNS: usize = 16_384;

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

impl Layout {
    /// The likely cause of a cell too many, for the end of a refusal.
    pub fn stray_cell_hint(self) -> &'static str {
        match self {
            Self::Delimited(b',') => "; a number with a comma in it needs quotes",
            Self::Spaced => "; between spaces, a header must be one word, and a missing value a dot",
            _ => "",
        }
    }
}

impl Row {
    pub(super) fn new(line: usize, mut cells: Vec<Cell>) -> Option<Self> {
        let width = cells.len();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_blank())? + 1);
        cells.shrink_to_fit();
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
        2 * size_of::<Self>() + self.cells.iter().map(Cell::size).sum::<usize>()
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
